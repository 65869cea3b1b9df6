"""A result as the lines of one table: a line for each cell, or for each row of a measure that has several."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..measures.base import ERROR_SUFFIX, Measure, Row
from .table import RunTable


def swept_names(table: RunTable) -> list[str]:
    return [each.name for axis in table.experiment.kept_axes for each in table.experiment.along(axis)]


def headings_of(table: RunTable) -> dict[str, str]:
    """Return the heading of each column of the table, by the column's key.

    Measures that give the values of the same population or axis share one heading for them, and another for their
    standard errors. One orbit of a noisy model is not an average, so its empty standard errors are left out, unless the
    model is usually run as many replicates.
    """
    experiment, layout = table.experiment, table.experiment.layout
    is_single_orbit = experiment.replicates == 1 and not experiment.model.is_ensemble
    of_subjects, of_errors, headings = {name: name for name in swept_names(table)}, {}, {}
    for key in layout.keys:
        column = layout.fields[key].column
        heading = headings[key] = of_subjects.setdefault(column.subject, key) if column.shared else key
        if key in layout.error_keys and not (column.shared and is_single_orbit):
            error_key, usual = layout.error_keys[key], heading + ERROR_SUFFIX
            is_taken = usual in layout.fields or usual in experiment.swept
            headings[error_key] = of_errors.setdefault(heading, error_key if is_taken else usual)
    return headings


def coordinates(table: RunTable, cells: np.ndarray) -> dict[str, np.ndarray]:
    """The swept parameters' values at these cells."""
    experiment = table.experiment
    places = np.unravel_index(cells, table.shape) if table.shape else ()
    return {each.name: each.at(at) for axis, at in zip(experiment.kept_axes, places) for each in experiment.along(axis)}


def blocks(table: RunTable) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
    """Some lines at a time: the cell of each, and every column's value on it."""
    layout, columns = table.experiment.layout, list(headings_of(table))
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
    at_cell = np.repeat([True, *(field.measure.row is not Row.BIFURCATION for field in fields)], widths)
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
