"""Reads one number from a result, seen as a table whose columns are its axes and its measures.

`where` is a list of conditions, as in "alpha = 0, predator_survival > 0". `take` is one of:

    count                     how many rows meet them
    min c, max c, mean c      of a column over those rows
    low edge c, top edge c    of the ragged region that those rows make
    p at max mean_P1          the p whose rows have the highest (or with min, the lowest) mean of a column

A ragged region's last stray cell goes ever further out as the grid is refined. So its edge is the furthest place at
which it fills `EDGE_SHARE` of the cross-section: of the cells at that value of an axis; or, for a band of populations,
of the cells that have a band.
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
_FOLDS = {"min": np.min, "max": np.max, "mean": np.mean}
_PLACES = {"min": np.argmin, "max": np.argmax}
_TESTS = {"=": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


def read(result: RunTable, take: str, where: str = "") -> float:
    """NaN where there is nothing to take it from."""
    conditions = [_condition(text) for text in where.split(",") if text.strip()]
    scope = _meeting(result, (each for each in conditions if each[0] in result.axes))
    if not scope.any():  # or a count would be 0 whatever the model did
        raise InputError(f"no cell of the grid has {quoted(where)}")
    chosen = _meeting(result, conditions)
    match take.split():
        case ["count"]:
            return float(chosen.sum())
        case [fold, name] if fold in _FOLDS:
            (values,) = _rows(result, chosen, name)
            return float(_FOLDS[fold](values)) if values.size else np.nan
        case ["low" | "top" as side, "edge", name]:
            inside = (
                _filled(result, scope, chosen, name) if name in result.axes else _reached(result, chosen, name, side)
            )
            return float(inside.min() if side == "low" else inside.max()) if inside.size else np.nan
        case [group, "at", fold, name] if fold in _PLACES:
            groups, values = _rows(result, chosen, group, name)
            distinct, member = np.unique(groups, return_inverse=True)
            means = np.bincount(member, values) / np.bincount(member)
            return float(distinct[_PLACES[fold](means)]) if values.size else np.nan
    raise InputError(f"cannot take {quoted(take)}; write it like count, max c, top edge c, or p at max mean_P1")


def _filled(result: RunTable, scope: np.ndarray, chosen: np.ndarray, axis: str) -> np.ndarray:
    """The values of an axis at which the chosen cells are enough of those in scope."""
    across = tuple(place for place, name in enumerate(result.axes) if name != axis)
    cells, members = (each.any(axis=-1).sum(axis=across) for each in (scope, chosen))
    return result.axes[axis][(members > 0) & (members * EDGE_SHARE.denominator >= cells * EDGE_SHARE.numerator)]


def _reached(result: RunTable, chosen: np.ndarray, column: str, side: str) -> np.ndarray:
    """A column's values, without those on one side that too few cells reach."""
    values = np.sort(_rows(result, chosen, column)[0])
    strays = max(0, math.ceil(EDGE_SHARE * len(values)) - 1)
    return values[strays:] if side == "low" else values[: len(values) - strays]


def _column(result: RunTable, name: str) -> np.ndarray:
    """It broadcasts to [*axes, row]."""
    axes = result.axes
    if lookup(name, [*axes, *result.columns], "column") in axes:
        return axes[name].reshape([*(-1 if each == name else 1 for each in axes), 1])
    return result[name].reshape(*result.shape, -1)


def _condition(text: str) -> tuple[str, ...]:
    """A name, a test and a value."""
    parts = re.fullmatch(r"\s*([\w.]+)\s*(=|!=|<=?|>=?)\s*([\w.-]+)\s*", text)
    if not parts:
        raise InputError(f"{quoted(text)} is not a condition; write it like c > 2")
    return parts.groups()


def _meeting(result: RunTable, conditions: Iterable[tuple[str, ...]]) -> np.ndarray:
    chosen = np.ones((*result.shape, 1), bool)
    for name, test, value in conditions:
        values = _column(result, name)
        if values.dtype.kind in "OU":  # a misspelt category must not pass for one that never occurs
            known = result.axes[name] if name in result.axes else result.field(name).column.labels
            chosen = chosen & _TESTS[test](values, lookup(value, known, name))
        else:
            chosen = chosen & _TESTS[test](values, float(value))
    return chosen


def _rows(result: RunTable, chosen: np.ndarray, *names: str) -> list[np.ndarray]:
    """The chosen rows at which all these columns are defined."""
    chosen, *columns = np.broadcast_arrays(chosen, *(_column(result, name) for name in names))
    defined = chosen & ~np.isnan(columns).any(axis=0)
    return [column[defined] for column in columns]
