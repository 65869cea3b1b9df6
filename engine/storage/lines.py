"""This module arranges a result as the lines of one flat table, which the CSV file and the data frame share.

A cell is one value of each swept axis. Most measures give one value for a cell, but some give several rows, such as the
steps of an orbit or the fixed points. Each such row gets a line, and a cell with no rows gets a single line. A long
orbit is stored in several segments, whose rows are read one segment at a time.

A measure is a quantity that is computed from the orbits. Each of its columns has a unique key, and a `Field` that gives
its measure and its number of `rows`, which is 0 for a single value. The `kept_axes` are those that are not averaged
away, and a parameter that is linked to one moves in step with it. A flat index numbers the cells in row-major order.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..measures.base import ERROR_SUFFIX, Measure
from .selection import passing_rows
from .table import RunTable

_COLUMNS_COUNTED = 4096  # The size of a block is chosen as if the table had at most this many columns.


def headings_of(table: RunTable) -> dict[str, str]:
    """Return the heading of each column of the table, by the column's key.

    Measures that give the values of the same population or axis share one heading for them, and another for their
    standard errors. One orbit of a noisy model is not an average, so its empty standard errors are left out, unless the
    model is usually run as many replicates.
    """
    experiment, layout = table.experiment, table.experiment.layout
    is_single_orbit = experiment.replicates == 1 and not experiment.model.is_ensemble
    # A column's subject is the population or the axis whose values it gives.
    subject_headings = {name: name for name in experiment.changing}
    error_headings, headings = {}, {}
    for key in layout.keys:
        column = layout.fields[key].column
        heading = headings[key] = subject_headings.setdefault(column.subject, key) if column.shared else key
        if key in layout.error_keys and not (column.is_named_by_subject and is_single_orbit):
            error_key, usual = layout.error_keys[key], heading + ERROR_SUFFIX
            is_taken = usual in layout.fields or usual in experiment.swept or usual in experiment.ties
            headings[error_key] = error_headings.setdefault(heading, error_key if is_taken else usual)
    return headings


def blocks(table: RunTable) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
    """Yield the lines a block at a time, as (the cell of each line, each column's value on each line).

    Cells that are not yet computed are left out, and so are lines that fail the experiment's `where`. A column with one
    value for a cell repeats it on each of that cell's lines, except on a line for a bifurcation, which lies between
    cells. A value that does not apply is NaN.
    """
    layout, columns = table.experiment.layout, list(headings_of(table))
    scalar_keys: list[str] = []
    row_keys: dict[Measure, list[str]] = {}
    for key in columns:
        if (field := table.field(key)).rows:
            row_keys.setdefault(field.measure, []).append(key)
        else:
            scalar_keys.append(key)
    # Each column of a block has an overhead, so a lattice's many columns must not leave room for only one cell.
    for cells in table.chunks(layout.width * layout.segments // math.ceil(len(columns) / _COLUMNS_COUNTED)):
        if table.share < 1:
            cells = cells[table.known(cells)]
        if table.experiment.where and not row_keys:
            cells = cells[passing_rows(table, cells)[:, 0]]
        scalars = {key: table.read(key, cells)[:, 0] for key in scalar_keys}
        if not row_keys:
            yield cells, scalars
            continue
        for segment in range(layout.segments):
            groups = [keys for measure, keys in row_keys.items() if segment == 0 or measure in layout.segmented]
            every_cell = segment == 0 and bool(scalar_keys)
            cell_indices, at_cell, values = _row_lines(table, groups, cells, segment, every_cell)
            values |= {key: np.where(at_cell, numbers[cell_indices], np.nan) for key, numbers in scalars.items()}
            blank = np.full(len(cell_indices), np.nan)
            yield cells[cell_indices], {key: values.get(key, blank) for key in columns}


def _row_lines(
    table: RunTable, groups: Sequence[Sequence[str]], cells: np.ndarray, segment: int, every_cell: bool
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """Return the lines for the measures that have several rows, with one measure after another within each cell.

    `groups` has the keys of each measure's columns, and a row is in use if its first column is not NaN. With
    `every_cell`, a cell that has no row at its own parameter values gets an empty line first, to carry its other
    columns.

    The result has three parts, each with an element for each line: the index of its cell in `cells`, whether it lies at
    that cell and not between cells as a bifurcation does, and the columns' values by key.
    """
    fields = [table.field(keys[0]) for keys in groups]
    # Each cell has a slot for every line that it could have: first the empty line, then each measure's rows.
    widths = [1, *(field.rows for field in fields)]
    at_cell = np.repeat([True, *(not field.measure.row.is_between_cells for field in fields)], widths)
    values: dict[str, np.ndarray] = {}
    used = np.zeros((len(cells), len(at_cell)), bool)
    for keys, start, width in zip(groups, np.cumsum(widths), widths[1:]):
        for key in keys:
            values[key] = np.full(used.shape, np.nan)
            values[key][:, start : start + width] = table.read(key, cells, segment)
        used |= ~np.isnan(values[keys[0]])
    used[:, 0] = every_cell & ~used[:, at_cell].any(axis=1)
    if table.experiment.where:
        passing = [passing_rows(table, cells, measure, segment) for measure in (None, *(x.measure for x in fields))]
        used &= np.hstack([np.broadcast_to(mask, (len(cells), width)) for mask, width in zip(passing, widths)])
    cell_indices, slots = np.nonzero(used)
    return cell_indices, at_cell[slots], {key: numbers[used] for key, numbers in values.items()}
