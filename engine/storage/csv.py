"""A result as CSV."""

from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from ..measuring import Column, Measure, Row
from ..parameters import format_value
from .table import RunTable

_LINES_AT_ONCE = 1 << 14


def write_csv(table: RunTable, file: BinaryIO) -> None:
    """One line for each cell, or for each row of a measure that has several. Cells not yet known are left out."""
    experiment = table.experiment
    swept = [each.name for axis in experiment.kept_axes for each in experiment.along(axis)]
    headings = _headings(table, swept)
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


def _headings(table: RunTable, swept: Sequence[str]) -> dict[str, str]:
    """By key. Only columns that hold one population's or one axis's own values share a heading."""
    of_subjects, headings = {name: name for name in swept}, {}
    for key in table.columns:
        column = table.field(key).column
        headings[key] = of_subjects.setdefault(column.subject, key) if column.shared else key
    return headings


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
            owner, at_cell, values = _lines(table, groups, cells, segment, every_cell=segment == 0 and bool(single))
            values |= {key: np.where(at_cell, numbers[owner], np.nan) for key, numbers in of_cells.items()}
            blank = np.full(len(owner), np.nan)
            yield cells[owner], {key: values.get(key, blank) for key in columns}


def _lines(
    table: RunTable, groups: Sequence[Sequence[str]], cells: np.ndarray, segment: int, every_cell: bool
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """The used rows of each measure, one measure after the other within a cell.

    With them come the place of each one's cell, and whether it lies at that cell and not between cells. With
    `every_cell`, a cell that has no row of its own gets a bare one, which comes first.
    """
    fields = [table.field(keys[0]) for keys in groups]
    widths = [1, *(field.rows for field in fields)]
    at_cell = np.repeat([True, *(field.measure.row is not Row.CROSSING for field in fields)], widths)
    values: dict[str, np.ndarray] = {}
    used = np.zeros((len(cells), len(at_cell)), bool)
    for keys, start, width in zip(groups, np.cumsum(widths), widths[1:]):
        for key in keys:
            values[key] = np.full(used.shape, np.nan)
            values[key][:, start : start + width] = table.read(key, cells, segment)
        used |= ~np.isnan(values[keys[0]])
    used[:, 0] = every_cell & ~used[:, at_cell].any(axis=1)
    owner, place = np.nonzero(used)
    return owner, at_cell[place], {key: numbers[used] for key, numbers in values.items()}
