"""Files from a result, for the command line and the app alike."""

import math
from enum import StrEnum
from pathlib import Path

from ..engine import Experiment, Result
from ..engine.storage.atomic import check_writable, is_stream, replacing
from ..engine.storage.export import check_csv, companion, save_csv, save_npz
from ..engine.trace import Trail
from .plots import publication, views


class FileKind(StrEnum):
    CSV = "csv"
    NPZ = "npz"
    PNG = "png"
    SVG = "svg"


def written(kind: FileKind, path: Path) -> list[Path]:
    """The files that an output takes."""
    return [path, companion(path)] if kind is FileKind.CSV and not is_stream(path) else [path]


def check(kind: FileKind, path: Path, experiment: Experiment) -> None:
    if kind is FileKind.CSV:
        check_csv(path, experiment)
    else:
        check_writable(path)
    if kind in (FileKind.PNG, FileKind.SVG):
        publication.require_matplotlib()


def write(kind: FileKind, path: Path, result: Result, experiment: Experiment, page: str) -> None:
    """`experiment` and `page` say how to draw it."""
    if kind is FileKind.CSV:
        save_csv(result, path)
    elif kind is FileKind.NPZ:
        save_npz(result, path)
    else:
        figure = views.figure(views.Data(result, experiment, publication.MOST_POINTS), page)
        publication.save_figure(figure, experiment.about.get("title", experiment.model.name), path, kind.value)


def write_trail(path: Path, trail: Trail) -> None:
    """As CSV."""
    lines = [",".join(["t", *trail.trace.labels])]
    for t, row in zip(trail.times.tolist(), trail.rows.tolist()):
        lines.append(",".join([str(t), *(str(value) if math.isfinite(value) else "" for value in row)]))
    with replacing(path) as file:
        file.write("".join(f"{line}\n" for line in lines).encode())
