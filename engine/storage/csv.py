"""A result as CSV."""

from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from ..measuring import Column, Measure
from ..parameters import format_value
from .table import RunTable

_LINES_AT_ONCE = 1 << 14


def write_csv(table: RunTable, file: BinaryIO) -> None:
    """One line for each cell, or for each row of a measure that has several. Cells not yet known are left out."""
    experiment = table.experiment
    headings = {key: _heading(key) for key in table.columns}
    swept = [each.name for axis in experiment.kept_axes for each in experiment.along(axis)]
    header = list(dict.fromkeys([*swept, *headings.values()]))
    file.write((",".join(header) + "\n").encode())
    for cells, values in _blocks(table):
        for first in range(0, len(cells), _LINES_AT_ONCE):
            lines = slice(first, first + _LINES_AT_ONCE)
            texts = _coordinates(table, cells[lines])
            for key, numbers in values.items():
                text, heading = _texts(table.field(key).column, numbers[lines], experiment.averaged), headings[key]
                # Measures share the state's columns, and a bifurcation lies between the cells of its axes.
                texts[heading] = np.where(text == "", texts[heading], text) if heading in texts else text
            rows = map(",".join, zip(*(texts[heading].tolist() for heading in header)))
            file.write("".join((row or '""') + "\n" for row in rows).encode())


def _heading(key: str) -> str:
    return key.partition(".")[2] if "." in key else key


def _coordinates(table: RunTable, cells: np.ndarray) -> dict[str, np.ndarray]:
    """The swept parameters' values at these cells, as text."""
    experiment, texts = table.experiment, {}
    distinct, which = np.unique(cells, return_inverse=True)
    places = np.unravel_index(distinct, table.shape) if table.shape else ()
    for axis, place in zip(experiment.kept_axes, places):
        for each in experiment.along(axis):
            texts[each.name] = np.array([format_value(x) for x in each.at(place).tolist()], object)[which]
    return texts


def _texts(column: Column, numbers: np.ndarray, averaged: bool) -> np.ndarray:
    defined = ~np.isnan(numbers)
    values = numbers[defined]
    texts = np.full(len(numbers), "", object)
    if column.labels:
        texts[defined] = np.array(column.labels, object)[values.astype(int)]
    elif column.whole and (column.same_in_every_run or not averaged):
        texts[defined] = list(map(format_value, values.tolist()))
    else:
        texts[defined] = list(map(repr, values.tolist()))
    return texts


def _blocks(table: RunTable) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
    """Some lines at a time: the cell of each, and every column's value on it."""
    layout, columns = table.experiment.layout, table.columns
    single: list[str] = []
    several: dict[Measure, list[str]] = {}
    for key in columns:
        if (field := table.field(key)).rows:
            several.setdefault(field.measure, []).append(key)
        else:
            single.append(key)
    for cells in table.chunks(layout.width * layout.segments):
        if table.share < 1:
            cells = cells[table.known(cells)]
        of_cells = {key: table.read(key, cells)[:, 0] for key in single}
        if not several:
            yield cells, of_cells
            continue
        for segment in range(layout.segments):
            groups = [keys for measure, keys in several.items() if segment == 0 or measure in layout.segmented]
            owner, values = _lines(table, groups, cells, segment, every_cell=segment == 0 and bool(single))
            values |= {key: numbers[owner] for key, numbers in of_cells.items()}
            blank = np.full(len(owner), np.nan)
            yield cells[owner], {key: values.get(key, blank) for key in columns}


def _lines(
    table: RunTable, groups: Sequence[Sequence[str]], cells: np.ndarray, segment: int, every_cell: bool
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The used rows of each measure, one measure after the other within a cell, and the place of each one's cell."""
    widths = [table.field(keys[0]).rows for keys in groups]
    values: dict[str, np.ndarray] = {}
    used = np.zeros((len(cells), sum(widths)), bool)
    for keys, start, width in zip(groups, np.cumsum([0, *widths]), widths):
        for key in keys:
            values[key] = np.full(used.shape, np.nan)
            values[key][:, start : start + width] = table.read(key, cells, segment)
        used |= ~np.isnan(values[keys[0]])
    if every_cell:
        used[~used.any(axis=1), 0] = True
    return np.nonzero(used)[0], {key: numbers[used] for key, numbers in values.items()}
