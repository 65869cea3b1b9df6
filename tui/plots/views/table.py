"""Numbers as numbers, where there is no axis to plot them on."""

import math
from collections.abc import Mapping

import numpy as np

from ....engine.measures.base import Field
from ...text.formats import short
from ..figure import Panel, Scale, Table
from .data import Data, spelled

_MOST_CELLS, _MOST_ACROSS = 200, 12
_LEAST_DIGITS, _DIGITS, _DIGITS_OF_A_PLACE = 3, 6, 10


def cell_text(data: Data, column: str, value: float, digits: int = _DIGITS) -> str:
    labels = data.field(column).column.labels
    return labels[int(value)] if labels and not np.isnan(value) else short(value, digits)


def table(data: Data, wanted: Field) -> Panel:
    """Of the wanted column's measure if that has several rows, and else of every measure that has one."""
    layout = data.experiment.layout
    fields = [layout.fields[key] for key in layout.keys]
    fields = [field for field in fields if (field.measure is wanted.measure if wanted.rows else not field.rows)]
    cells, in_all = _cells(data, fields[0] if wanted.rows else None)
    names = [field.column.name if field.column.shared else field.key for field in fields]
    axes = [(name, each) for name, axis in data.axes.items() for each in data.experiment.along(axis)]
    is_swept = bool(axes)
    axes = [(name, each) for name, each in axes if each.name not in names]  # a bifurcation has its own place
    rows, owners = [], []
    for at in cells:
        coordinates = [spelled(each.value(at[name])) for name, each in axes]
        for values in zip(*(_texts(data, field.key, at) for field in fields)):
            if values[0] != "-" or not wanted.rows:
                rows.append([*coordinates, *values])
                owners.append(at)
    swept = [each.name for _, each in axes]
    header = [*swept, *names]
    brief = [*swept, *(field.column.brief or name for field, name in zip(fields, names))]
    drawn = Table(header, rows, brief, in_all - len(rows))
    if not is_swept and len(rows) <= _MOST_ACROSS:
        drawn = _turned(header, rows)
    if not rows and data.result.share == 1:
        drawn = Table([f"{wanted.measure.name}: none was found"], [])
    count = max(1, len(drawn.rows))
    down = Scale("", -0.5, count - 0.5, cells=np.arange(count, dtype=float))
    upward = owners[::-1] if is_swept and owners else [dict.fromkeys(data.axes, 0)] * count
    return Panel(Scale("", 0, 1), down, [drawn], locate=lambda x, y: upward[down.nearest(y)])


def _cells(data: Data, rows_of: Field | None) -> tuple[list[dict[str, int]], int]:
    """The first of those that have something to list, and the rows of them all."""
    if rows_of is None:
        return list(data.combinations(data.axes, most=_MOST_CELLS)), math.prod(data.result.shape)
    used = ~np.isnan(data.numbers(rows_of.key))
    places = np.argwhere(used.any(axis=-1))[:_MOST_CELLS].tolist()
    return [dict(zip(data.axes, place)) for place in places], int(used.sum())


def _texts(data: Data, column: str, at: Mapping[str, int]) -> list[str]:
    """A cell's rows."""
    values = np.atleast_1d(data.section(data.numbers(column), at)).tolist()
    if data.experiment.replicates > 1 and (error_key := data.experiment.layout.error_keys.get(column)):
        error = float(data.section(data.numbers(error_key), at))
        return [f"{cell_text(data, column, values[0], _digits_beside(values[0], error))} +-{short(error, 1)}"]
    digits = _DIGITS_OF_A_PLACE if data.field(column).column.subject in data.experiment.swept else _DIGITS
    return [cell_text(data, column, value, digits) for value in values]


def _digits_beside(mean: float, error: float) -> int:
    """Return the significant digits with which a mean reaches the first digit of its standard error."""
    if not 0 < error < abs(mean) < math.inf:
        return _LEAST_DIGITS
    digits = math.floor(math.log10(abs(mean))) - math.floor(math.log10(error)) + 1
    return min(max(digits, _LEAST_DIGITS), _DIGITS)


def _turned(header: list[str], rows: list[list[str]]) -> Table:
    """For one cell, whose long way is down."""
    titles = ["value"] if len(rows) == 1 else [f"#{number}" for number in range(1, len(rows) + 1)]
    return Table(["", *titles], list(zip(header, *rows)))
