"""Tables for other programs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from ..experiment import Experiment, dumps
from ..measures import Column
from ..parameters import format_value
from .atomic import replacing

if TYPE_CHECKING:
    from ..result import Result

_LINES_AT_ONCE = 1 << 14


def companion(path: Path) -> Path:
    return path.with_name(path.name + ".toml")


def experiment_text(experiment: Experiment) -> str:
    return dumps(experiment.complete().replace(scout=None))


def save_csv(result: Result, path: Path) -> None:
    with replacing(path) as file:
        write_csv(result, file)
    if path.is_file():
        with replacing(companion(path)) as file:
            file.write(experiment_text(result.experiment).encode())


def save_npz(result: Result, path: Path) -> None:
    import zipfile

    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:

        def add(name: str, array: np.ndarray) -> None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array.astype(str) if array.dtype == object else array)

        add("experiment.toml", np.array(experiment_text(result.experiment)))
        for axis in result.experiment.kept_axes:
            for each in result.experiment.along(axis):
                add(each.name, each.values)
        for column in result.columns:
            add(column, result[column])


def write_csv(result: Result, file: BinaryIO) -> None:
    """One row for each cell, or for each row of a measure that has several. Cells not yet known are left out."""
    experiment = result.experiment
    names = {key: _heading(result, key) for key in result.columns}
    axes = [(place, each) for place, axis in enumerate(experiment.kept_axes) for each in experiment.along(axis)]
    header = list(dict.fromkeys([*(each.name for _, each in axes), *names.values()]))
    file.write((",".join(header) + "\n").encode())
    for cells, values in _blocks(result):
        for first in range(0, len(cells), _LINES_AT_ONCE):
            lines = slice(first, first + _LINES_AT_ONCE)
            distinct, which = np.unique(cells[lines], return_inverse=True)
            places = np.unravel_index(distinct, result.shape) if axes else ()
            texts = {
                each.name: np.array(list(map(format_value, each.at(places[place]).tolist())), object)[which]
                for place, each in axes
            }
            for key, numbers in values.items():
                text = _texts(result.field(key).column, numbers[lines], exact=not experiment.averaged or key == "t")
                # Measures share the state's columns, and a bifurcation lies between the cells of its axes.
                texts[names[key]] = np.where(text == "", texts[names[key]], text) if names[key] in texts else text
            rows = map(",".join, zip(*(texts[name].tolist() for name in header)))
            file.write("".join((row or '""') + "\n" for row in rows).encode())


def _heading(result: Result, key: str) -> str:
    return key.partition(".")[2] if "." in key else key


def _texts(column: Column, numbers: np.ndarray, exact: bool) -> np.ndarray:
    defined = ~np.isnan(numbers)
    values = numbers[defined]
    texts = np.full(len(numbers), "", object)
    if column.labels:
        texts[defined] = np.array(column.labels, object)[values.astype(int)]
    else:
        texts[defined] = list(map(format_value if column.whole and exact else repr, values.tolist()))
    return texts


def _blocks(result: Result) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
    """The cell of each line, and every column's value on it."""
    segments = result.experiment.grid.segments
    single = [key for key in result.columns if not result.field(key).rows]
    several: dict[str, list[str]] = {}
    for key in result.columns:
        if key not in single:
            several.setdefault(result.field(key).measure.name, []).append(key)
    for cells in result.chunks(result.experiment.layout.width * segments):
        if result.share < 1:
            cells = cells[result.known(cells)]
        each_cell = {key: result.read(key, cells)[:, 0] for key in single}
        if not several:
            yield cells, each_cell
        for segment in range(segments if several else 0):
            groups = [keys for name, keys in several.items() if name == "orbit" or segment == 0]
            line, values = _lines(result, groups, cells, segment)
            blank = np.full(len(line), np.nan)
            merged = {key: each_cell[key][line] if key in single else values.get(key, blank) for key in result.columns}
            yield cells[line], merged


def _lines(
    result: Result, groups: Sequence[Sequence[str]], cells: np.ndarray, segment: int
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The used rows of each measure, one measure after the other within a cell."""
    widths = [result.field(keys[0]).rows for keys in groups]
    tables: dict[str, np.ndarray] = {}
    used = np.zeros((len(cells), sum(widths)), bool)
    for keys, start, width in zip(groups, np.cumsum([0, *widths]), widths):
        for key in keys:
            tables[key] = np.full(used.shape, np.nan)
            tables[key][:, start : start + width] = result.read(key, cells, segment)
        used |= ~np.isnan(tables[keys[0]])
    if segment == 0 and any(not result.field(key).rows for key in result.columns):
        used[~used.any(axis=1), 0] = True  # a cell with no rows still has its other measures
    return np.nonzero(used)[0], {key: table[used] for key, table in tables.items()}
