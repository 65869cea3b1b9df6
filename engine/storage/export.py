"""This module exports a result as CSV or NPZ, each with the experiment that computes it again.

An NPZ archive holds the experiment's text. A CSV file has a companion, an experiment file that lies beside it.

The `numerics` is a number that rises whenever a release changes the bits of any result. It is recorded only in an
experiment that accompanies results, so it also marks a file as a companion. A stream is a pipe or a device.
"""

import io
import itertools
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tomli_w

from ..errors import InputError
from ..experiment import Experiment, dumps, loads
from ..experiment.file import numerics_of
from ..support.textfile import parse_toml, read_text
from ..support.version import NUMERICS
from .atomic import check_writable, is_stream, replacing
from .csv import write_csv
from .selection import PASSED, parameter_arrays, passed
from .table import RunTable

EXPERIMENT_ARRAY = "experiment.toml"  # An NPZ file has the text of its experiment under this name.


def companion(path: Path) -> Path:
    """Return the path of the experiment file that goes with the table at `path`, such as out.csv.toml."""
    return path.with_name(path.name + ".toml")


def experiment_text(experiment: Experiment, numerics: int | None = None) -> str:
    """Return the experiment as TOML that reproduces it: with every default written out, and no reduced preview."""
    return dumps(experiment.complete().replace(scout=None), numerics)


def _is_unedited_companion(companion_path: Path) -> bool:
    """Say whether a file is safe to replace: it is empty, or preyscope wrote it beside a table and it is unedited.

    A file counts as unedited if writing its contents again gives the same text, which a comment would prevent.
    """
    try:
        text = read_text(companion_path)
        document = parse_toml(text)
    except InputError:
        return False
    is_as_written = tomli_w.dumps(document, multiline_strings=True) == text
    return not text or (is_as_written and numerics_of(document, companion_path) is not None)


def _describes(companion_path: Path, experiment: Experiment) -> bool:
    """Say whether the file can be read, and holds this same experiment."""
    try:
        described = loads(read_text(companion_path), companion_path.parent)
        return described.complete().replace(scout=None) == experiment.complete().replace(scout=None)
    except InputError:
        return False


def check_csv(path: Path, experiment: Experiment) -> bool:
    """Check that a table can be written to `path`, and return whether its companion file should be written too.

    A stream gets no companion. A file of the user's own at the companion's path is never replaced. It is accepted if
    the table exists already and the file describes this same experiment, and otherwise `InputError` is raised.
    """
    check_writable(path)
    companion_path = companion(path)
    if is_stream(path):
        return False
    if not companion_path.is_file() or _is_unedited_companion(companion_path):
        check_writable(companion_path)
        return True
    if path.is_file() and _describes(companion_path, experiment):
        return False
    raise InputError(f"the file beside {path} would replace your {companion_path}; give the table another name")


def save_csv(table: RunTable, path: Path) -> None:
    """Write the table as CSV, and beside it the experiment file that reproduces it."""
    save_with_companion(path, table.experiment, lambda file: write_csv(table, file))


def save_with_companion(path: Path, experiment: Experiment, write: Callable[[BinaryIO], object]) -> None:
    """Let `write` fill the file at `path`, and put beside it the experiment file that reproduces it."""
    with_companion = check_csv(path, experiment)
    with replacing(path) as file:
        write(file)
    if with_companion:
        with replacing(companion(path)) as file:
            file.write(experiment_text(experiment, NUMERICS).encode())


class _UnseekableStream(io.RawIOBase):
    """This wraps a stream so that it refuses to seek, which makes `zipfile` write strictly in order.

    Some devices, such as /dev/null, accept a seek without moving, and `zipfile` would trust their offsets.
    """

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream

    def write(self, data: Any, /) -> int:
        return self._stream.write(data)


def save_npz(table: RunTable, path: Path) -> None:
    """Write a NumPy .npz archive with the experiment's text, the values of each parameter, and each column."""
    save_arrays(path, table.experiment, _arrays_of(table))


def _arrays_of(table: RunTable) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the parameters that change along an axis, the tied ones and the mask of `where`, and then the columns."""
    experiment = table.experiment
    yield from ((member.name, member.values) for axis in experiment.kept_axes for member in experiment.along(axis))
    yield from parameter_arrays(table, experiment.ties.formulas).items()
    if experiment.where:
        yield PASSED, passed(table)
    yield from ((column, table.array(column)) for column in table.columns)


def save_arrays(path: Path, experiment: Experiment, arrays: Iterable[tuple[str, np.ndarray]]) -> None:
    """Write an experiment's text and these arrays as an archive, one at a time, so only one need be in memory.

    Objects are stored as strings, so that loading needs no pickle.
    """
    text = EXPERIMENT_ARRAY, np.array(experiment_text(experiment, NUMERICS))
    with replacing(path) as file, zipfile.ZipFile(_UnseekableStream(file) if is_stream(path) else file, "w") as archive:
        for name, array in itertools.chain([text], arrays):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array.astype(str) if array.dtype == object else array)
