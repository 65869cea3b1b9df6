"""This module shows a result as a table of numbers, where there is no axis to plot it on or a table is asked for.

An axis is a swept parameter, a cell is one combination of the axes' values, and `at` holds a cell's indices. A measure
is one analysis. It gives either one row for each cell or several, such as one for each fixed point. A `Field` describes
one column, and its `rows` is 0 if the column has a single value for each cell.

A column's `subject` is the population or swept parameter that it describes, and it is `shared` if it holds that
subject's own values. Its `labels` name its categories, if it has any. Replicates are repeated runs of one cell.
`data.section` takes one cell's part of a column, and `data.result.share` is the fraction of the work that is done.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ....engine.measures.base import Field
from ...text.formats import short
from ..figure import Panel, Scale, Table
from .data import Data, spelled
from .page_list import sample_note, thinned

_MAX_CELLS = 200
_MAX_TRANSPOSED_ROWS = 12  # With nothing swept, a table of up to this many rows is transposed.
_DIGITS = 6  # Numbers usually have this many significant digits.
_MIN_DIGITS = 3  # A mean has at least this many, however large its standard error is.
_PARAMETER_DIGITS = 10  # The parameter value at which a bifurcation was located has this many.


def cell_text(data: Data, column: str, value: float, digits: int = _DIGITS) -> str:
    """Return one value of a column as text: the name of its category, or else the number to so many digits."""
    labels = data.field(column).column.labels
    return labels[int(value)] if labels and not np.isnan(value) else short(value, digits)


def table(data: Data, wanted: Field) -> Panel:
    """Return a panel that holds a table, with the swept parameters in its first columns.

    If the `wanted` column has several rows for each cell, the table lists its measure alone. Otherwise it lists all the
    measures that have one row for each cell.
    """
    layout = data.experiment.layout
    if wanted.column in wanted.measure.derived:  # Such a column is only for figures, so its measure is listed.
        wanted = data.fields(wanted.measure).get(wanted.measure.tag) or next(iter(data.fields(wanted.measure).values()))
    fields = [layout.fields[key] for key in layout.keys]
    fields = [field for field in fields if bool(field.rows) == bool(wanted.rows)]
    fields = [field for field in fields if field.measure is wanted.measure or not wanted.rows]
    every_key = [field.key for field in fields]
    fields = [layout.fields[key] for key in thinned(data.experiment, every_key)]
    cells, row_count = _listed_cells(data, fields[0] if wanted.rows else None)
    names = [field.column.name if field.column.is_named_by_subject else field.key for field in fields]
    # Each axis is listed with its own parameter and with any others that move with it.
    axes = [(name, parameter) for name, axis in data.axes.items() for parameter in data.experiment.along(axis)]
    is_swept = bool(axes)
    # A bifurcation has a column for its exact parameter value, which replaces the value at its cell.
    axes = [(name, parameter) for name, parameter in axes if parameter.name not in names]
    is_between_cells = wanted.rows and wanted.measure.row.is_between_cells
    tied = [name for name in data.experiment.changing if name in data.experiment.ties and not is_between_cells]
    rows, row_cells = [], []
    for at in cells:
        coordinates = [spelled(parameter.value(at[name])) for name, parameter in axes]
        coordinates += [spelled(data.experiment.values_at(data.experiment.cell_at(at))[name]) for name in tied]
        for values in zip(*(_column_texts(data, field.key, at) for field in fields)):
            is_unused = wanted.rows and values[0].split()[0] == "-"  # It starts with NaN, which is written as "-".
            if not is_unused:
                rows.append([*coordinates, *values])
                row_cells.append(at)
    swept = [*(parameter.name for _, parameter in axes), *tied]
    header = [*swept, *names]
    brief = [*swept, *(field.column.brief or name for field, name in zip(fields, names))]
    drawn = Table(header, rows, brief, row_count - len(rows))
    if not is_swept and len(rows) <= _MAX_TRANSPOSED_ROWS:
        drawn = replace(transposed(header, rows), more=len(every_key) - len(fields))
    if not rows and data.result.share == 1:
        drawn = Table(
            ["no row passes the test" if data.experiment.where else f"{wanted.measure.name}: none was found"], []
        )
    count = max(1, len(drawn.rows))
    y_scale = Scale("", -0.5, count - 0.5, cells=np.arange(count, dtype=float))
    # The cursor's y counts rows from the bottom, and each row leads back to its cell.
    cells_from_bottom = row_cells[::-1] if is_swept and row_cells else [dict.fromkeys(data.axes, 0)] * count
    omitted = sample_note(len(fields), len(every_key))
    return Panel(
        Scale("", 0, 1), y_scale, [drawn], locate=lambda x, y: cells_from_bottom[y_scale.nearest(y)], omitted=omitted
    )


def _listed_cells(data: Data, rows_of: Field | None) -> tuple[list[dict[str, int]], int]:
    """Return the indices of the first cells to list, and the number of rows that a table of all cells would have.

    `rows_of` is a column with several rows for each cell, if that is being listed. Cells that lack any are skipped,
    and so are those that fail the experiment's `where`.
    """
    if rows_of is None and not data.experiment.where:
        return list(data.combinations(data.axes, most=_MAX_CELLS)), math.prod(data.result.shape)
    used = ~np.isnan(data.numbers(rows_of.key)) if rows_of else data.passing.cells[..., None]
    indices = np.argwhere(used.any(axis=-1))[:_MAX_CELLS].tolist()
    return [dict(zip(data.axes, index)) for index in indices], int(used.sum())


def _column_texts(data: Data, column: str, at: Mapping[str, int]) -> list[str]:
    """Return the text of each row of a column in one cell. A mean over replicates is followed by its standard error."""
    values = np.atleast_1d(data.section(data.numbers(column), at)).tolist()
    if data.experiment.replicates > 1 and (error_key := data.experiment.layout.error_keys.get(column)):
        errors = np.atleast_1d(data.section(data.numbers(error_key), at)).tolist()
        means = [cell_text(data, column, mean, _digits_beside(mean, error)) for mean, error in zip(values, errors)]
        return [mean if mean == "-" else f"{mean} +-{short(error, 1)}" for mean, error in zip(means, errors)]
    digits = _PARAMETER_DIGITS if data.field(column).column.subject in data.experiment.swept else _DIGITS
    return [cell_text(data, column, value, digits) for value in values]


def _digits_beside(mean: float, error: float) -> int:
    """Return the significant digits with which a mean reaches the first digit of its standard error."""
    if not 0 < error < abs(mean) < math.inf:
        return _MIN_DIGITS
    digits = math.floor(math.log10(abs(mean))) - math.floor(math.log10(error)) + 1
    return min(max(digits, _MIN_DIGITS), _DIGITS)


def transposed(header: list[str], rows: list[list[str]]) -> Table:
    """Return the table with its headings down the side, which fits better when there are many columns and few rows."""
    titles = ["value"] if len(rows) == 1 else [f"#{number}" for number in range(1, len(rows) + 1)]
    return Table(["", *titles], list(zip(header, *rows)))
