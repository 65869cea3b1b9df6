"""Reads one number from a result, seen as a table whose columns are its axes and its measures.

`where` is a list of conditions, as in "alpha = 0, predator_survival > 0". `take` is one of:

    count                     how many rows meet them
    min c, max c, mean c      of a column over those rows
    p at max mean_P1          the p whose rows have the highest (or with min, the lowest) mean of a column
"""

import re

import numpy as np

from ..engine import InputError, Result
from ..engine.errors import lookup, quoted

_FOLDS = {"min": np.min, "max": np.max, "mean": np.mean}
_PLACES = {"min": np.argmin, "max": np.argmax}
_TESTS = {"=": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


def read(result: Result, take: str, where: str = "") -> float:
    """NaN where there is nothing to take it from."""
    chosen = np.ones((*result.shape, 1), bool)
    for condition in filter(str.strip, where.split(",")):
        chosen = chosen & _meets(result, condition)
    match take.split():
        case ["count"]:
            return float(chosen.sum())
        case [fold, name] if fold in _FOLDS:
            (values,) = _rows(result, chosen, name)
            return float(_FOLDS[fold](values)) if values.size else np.nan
        case [group, "at", fold, name] if fold in _PLACES:
            groups, values = _rows(result, chosen, group, name)
            distinct, member = np.unique(groups, return_inverse=True)
            means = np.bincount(member, values) / np.bincount(member)
            return float(distinct[_PLACES[fold](means)]) if values.size else np.nan
    raise InputError(f"cannot take {quoted(take)}; write it like count, max c, or p at max mean_P1")


def _column(result: Result, name: str) -> np.ndarray:
    """It broadcasts to [*axes, row]."""
    axes = result.axes
    if lookup(name, [*axes, *result.columns], "column") in axes:
        return axes[name].reshape([*(-1 if each == name else 1 for each in axes), 1])
    return result[name].reshape(*result.shape, -1)


def _meets(result: Result, condition: str) -> np.ndarray:
    parts = re.fullmatch(r"\s*([\w.]+)\s*(=|!=|<=?|>=?)\s*([\w.-]+)\s*", condition)
    if not parts:
        raise InputError(f"{quoted(condition)} is not a condition; write it like c > 2")
    name, test, value = parts.groups()
    values = _column(result, name)
    if values.dtype.kind in "OU":  # a misspelt category must not pass for one that never occurs
        known = result.axes[name] if name in result.axes else result.field(name).column.labels
        return _TESTS[test](values, lookup(value, known, name))
    return _TESTS[test](values, float(value))


def _rows(result: Result, chosen: np.ndarray, *names: str) -> list[np.ndarray]:
    """The chosen rows at which all these columns are defined."""
    chosen, *columns = np.broadcast_arrays(chosen, *(_column(result, name) for name in names))
    defined = chosen & ~np.isnan(columns).any(axis=0)
    return [column[defined] for column in columns]
