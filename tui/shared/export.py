"""This module exports a result as a table, as arrays or as a picture, for the command line and the app."""

import math
from enum import StrEnum
from pathlib import Path

from ...engine import Experiment, SearchResult
from ...engine.jobs.trace import OrbitHistory
from ...engine.storage.atomic import check_writable, is_stream, replacing
from ...engine.storage.export import check_csv, companion, save_arrays, save_csv, save_npz
from . import pictures
from .picture_file import Arrangement
from .pictures import Subject


class FileKind(StrEnum):
    """These are the formats that a result can be written in. Each value is also an option's name and a file suffix."""

    CSV = "csv"
    NPZ = "npz"
    PNG = "png"
    SVG = "svg"
    PDF = "pdf"

    @property
    def is_picture(self) -> bool:
        return self not in (FileKind.CSV, FileKind.NPZ)


def written(kind: FileKind, path: Path) -> list[Path]:
    """Return the files that writing to `path` creates. A CSV file has a companion that describes its experiment."""
    return [path, companion(path)] if kind is FileKind.CSV and not is_stream(path) else [path]


def check(kind: FileKind, path: Path, experiment: Experiment) -> None:
    """Raise an error if this kind of file cannot be written to `path`, or if it needs a missing matplotlib."""
    if kind is FileKind.CSV:
        check_csv(path, experiment)
    else:
        check_writable(path)
    if kind.is_picture:
        pictures.require_matplotlib()


def write(kind: FileKind, path: Path, subject: Subject) -> None:
    """Write a result to a file. The subject's experiment gives the test `where`, and says how to draw a picture."""
    result = subject.result
    if kind.is_picture:
        pictures.save_picture(path, kind.value, [subject], Arrangement())
    elif not isinstance(result, SearchResult):
        (save_csv if kind is FileKind.CSV else save_npz)(result.with_formulas(subject.experiment), path)
    elif kind is FileKind.CSV:
        result.to_csv(path)
    else:
        save_arrays(path, result.experiment, ((name, result[name]) for name in result))


def write_history(path: Path, history: OrbitHistory) -> None:
    """Write the latest steps of an orbit as CSV, with a row for each time. A value that is not finite is left empty.

    This exports what the app's live pane, which animates one run, is showing.
    """
    lines = [",".join(["t", *history.trace.labels])]
    for t, row in zip(history.times.tolist(), history.rows.tolist()):
        lines.append(",".join([str(t), *(str(value) if math.isfinite(value) else "" for value in row)]))
    with replacing(path) as file:
        file.write("".join(f"{line}\n" for line in lines).encode())
