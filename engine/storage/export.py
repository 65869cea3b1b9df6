"""Files for other programs, each with the experiment that makes it again."""

import io
import zipfile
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
from .table import RunTable


def companion(path: Path) -> Path:
    """The file beside a table."""
    return path.with_name(path.name + ".toml")


def experiment_text(experiment: Experiment, numerics: int | None = None) -> str:
    return dumps(experiment.complete().replace(scout=None), numerics)


def _is_ours(beside: Path) -> bool:
    """Whether preyscope wrote it beside a table, and nobody has added to it since."""
    try:
        text = read_text(beside)
        document = parse_toml(text)
    except InputError:
        return False
    is_as_written = tomli_w.dumps(document, multiline_strings=True) == text
    return not text or (is_as_written and numerics_of(document, beside) is not None)


def _describes(beside: Path, experiment: Experiment) -> bool:
    try:
        return experiment_text(loads(read_text(beside), beside.parent)) == experiment_text(experiment)
    except InputError:
        return False


def check_csv(path: Path, experiment: Experiment) -> bool:
    """Whether to write the file beside it. One of the user's own stays, and must then describe this very table."""
    check_writable(path)
    beside = companion(path)
    if is_stream(path):
        return False
    if not beside.is_file() or _is_ours(beside):
        check_writable(beside)
        return True
    if path.is_file() and _describes(beside, experiment):
        return False
    raise InputError(f"the file beside {path} would replace your {beside}; give the table another name")


def save_csv(table: RunTable, path: Path) -> None:
    with_companion = check_csv(path, table.experiment)
    with replacing(path) as file:
        write_csv(table, file)
    if with_companion:
        with replacing(companion(path)) as file:
            file.write(experiment_text(table.experiment, NUMERICS).encode())


class _Onward(io.RawIOBase):
    """A stream that cannot seek, and does not pretend to, as /dev/null does."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream

    def write(self, data: Any, /) -> int:
        return self._stream.write(data)


def save_npz(table: RunTable, path: Path) -> None:
    with replacing(path) as file, zipfile.ZipFile(_Onward(file) if is_stream(path) else file, "w") as archive:

        def add(name: str, array: np.ndarray) -> None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array.astype(str) if array.dtype == object else array)

        add("experiment.toml", np.array(experiment_text(table.experiment, NUMERICS)))
        for axis in table.experiment.kept_axes:
            for each in table.experiment.along(axis):
                add(each.name, each.values)
        for column in table.columns:
            add(column, table.array(column))
