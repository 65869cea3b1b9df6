"""This module reads one number from a result, by the small query language in which the papers' claims are written.

The result is seen as a table whose columns are its axes and its measures. A cell is one point of the grid of
parameters, and has one row or several. `where` is a list of conditions, as in "alpha = 0, predator_survival > 0".
`take` is one of these:

    count                     It counts the rows that meet the conditions.
    min c, max c, mean c      These reduce the column c over those rows.
    low edge c, top edge c    These give an edge, in c, of the ragged region that those rows make.
    p at max mean_P1          It gives the p whose rows have the highest (or with min, the lowest) mean of a column.

A ragged region's last stray cell goes ever further out as the grid is refined. So, by a heuristic of our own, its edge
is the furthest value at which it fills `EDGE_SHARE` of the cross-section. Along an axis, the cross-section is the cells
at that value. For a measured column, such as a population, it is all the rows that meet the conditions.
"""

import math
import re
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from ..engine import InputError
from ..engine.errors import lookup, quoted
from ..engine.storage.table import RunTable

EDGE_SHARE = Fraction(1, 20)
_REDUCTIONS = {"min": np.min, "max": np.max, "mean": np.mean}
_EXTREME_INDEX = {"min": np.argmin, "max": np.argmax}
_COMPARISONS = {
    "=": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def read(result: RunTable, take: str, where: str = "") -> float:
    """Return the number that `take` asks for, from the rows that meet `where`. It is NaN if no row has a value.

    Raise `InputError` if the query is malformed, or if its conditions on the axes match no cell of the grid.
    """
    conditions = [_parse_condition(text) for text in where.split(",") if text.strip()]
    scope = _rows_meeting(result, (condition for condition in conditions if condition[0] in result.axes))
    if not scope.any():  # This is an error, since a count would otherwise be 0 whatever the model did.
        raise InputError(f"no cell of the grid has {quoted(where)}")
    chosen = _rows_meeting(result, conditions)
    match take.split():
        case ["count"]:
            return float(chosen.sum())
        case [reduction, name] if reduction in _REDUCTIONS:
            (values,) = _defined_values(result, chosen, name)
            return float(_REDUCTIONS[reduction](values)) if values.size else np.nan
        case ["low" | "top" as side, "edge", name]:
            if name in result.axes:
                inside = _filled_axis_values(result, scope, chosen, name)
            else:
                inside = _without_strays(result, chosen, name, side)
            return float(inside.min() if side == "low" else inside.max()) if inside.size else np.nan
        case [group, "at", reduction, name] if reduction in _EXTREME_INDEX:
            groups, values = _defined_values(result, chosen, group, name)
            distinct, member = np.unique(groups, return_inverse=True)
            means = np.bincount(member, values) / np.bincount(member)
            return float(distinct[_EXTREME_INDEX[reduction](means)]) if values.size else np.nan
    raise InputError(f"cannot take {quoted(take)}; write it like count, max c, top edge c, or p at max mean_P1")


def _filled_axis_values(result: RunTable, scope: np.ndarray, chosen: np.ndarray, axis: str) -> np.ndarray:
    """Return the values of an axis at which the chosen cells are at least `EDGE_SHARE` of the cells in scope.

    Both masks are [*axes, row]. `scope` meets the conditions on the axes alone, and `chosen` meets all of them.
    """
    other_axes = tuple(index for index, name in enumerate(result.axes) if name != axis)
    cells, members = (mask.any(axis=-1).sum(axis=other_axes) for mask in (scope, chosen))
    is_filled = members * EDGE_SHARE.denominator >= cells * EDGE_SHARE.numerator
    return result.axes[axis][(members > 0) & is_filled]


def _without_strays(result: RunTable, chosen: np.ndarray, column: str, side: str) -> np.ndarray:
    """Return a column's sorted values in the chosen rows, less the outliers on the "low" or "top" side.

    The most extreme value that remains is one that at least `EDGE_SHARE` of the rows reach.
    """
    values = np.sort(_defined_values(result, chosen, column)[0])
    strays = max(0, math.ceil(EDGE_SHARE * len(values)) - 1)
    return values[strays:] if side == "low" else values[: len(values) - strays]


def _column(result: RunTable, name: str) -> np.ndarray:
    """Return the values of an axis or a measured column, shaped to broadcast to [*axes, row]."""
    axes = result.axes
    if lookup(name, [*axes, *result.columns], "column") in axes:
        return axes[name].reshape([*(-1 if axis == name else 1 for axis in axes), 1])
    return result[name].reshape(*result.shape, -1)


def _parse_condition(text: str) -> tuple[str, ...]:
    """Return the column's name, the comparison and the value in a condition such as "c > 2", all as text."""
    parts = re.fullmatch(r"\s*([\w.]+)\s*(=|!=|<=?|>=?)\s*([\w.-]+)\s*", text)
    if not parts:
        raise InputError(f"{quoted(text)} is not a condition; write it like c > 2")
    return parts.groups()


def _rows_meeting(result: RunTable, conditions: Iterable[tuple[str, ...]]) -> np.ndarray:
    """Return a mask, which broadcasts to [*axes, row], of the rows that meet all the parsed conditions."""
    chosen = np.ones((*result.shape, 1), bool)
    for name, comparison, value in conditions:
        values = _column(result, name)
        # A category is looked up, so that a misspelt one does not pass for one that never occurs.
        if values.dtype.kind in "OU":
            known = result.axes[name] if name in result.axes else result.field(name).column.labels
            chosen = chosen & _COMPARISONS[comparison](values, lookup(value, known, name))
        else:
            chosen = chosen & _COMPARISONS[comparison](values, float(value))
    return chosen


def _defined_values(result: RunTable, chosen: np.ndarray, *names: str) -> list[np.ndarray]:
    """Return a flat array for each named column, with the chosen rows in which none of these columns is NaN."""
    chosen, *columns = np.broadcast_arrays(chosen, *(_column(result, name) for name in names))
    defined = chosen & ~np.isnan(columns).any(axis=0)
    return [column[defined] for column in columns]
