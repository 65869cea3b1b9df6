"""Choices that depend on parameters alone. Where all runs make the same one, the other branch need not be computed."""

import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .graph import ONE, ZERO, Expr, walk

# These round alike in numpy and in a kernel.
_EXACT: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "floor": np.floor,
    "lt": operator.lt,
    "eq": operator.eq,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
}
_MOST = 16


def switches(outputs: Sequence[Expr], parameters: Collection[str]) -> list[Expr]:
    """The conditions on `parameters` that choose something at every site."""
    fixed: set[Expr] = set()
    conditions: dict[Expr, None] = {}
    for node in walk(outputs):
        is_input = node.op == "const" or (node.op == "variable" and node.detail in parameters)
        if is_input or (node.op in _EXACT and fixed.issuperset(node.args)):
            fixed.add(node)
        # A branch of 0 would fold into what follows, and could change the sign of a 0.
        elif node.op == "where" and node.dims and node.args[0] in fixed and ZERO not in node.args:
            conditions[node.args[0]] = None
    return list(conditions)[:_MOST]


def outcome(condition: Expr, values: Mapping[str, Any]) -> Expr | None:
    """1 or 0 where it is the same in every run."""
    found: dict[Expr, Any] = {}
    for node in walk([condition]):
        if node.args:
            found[node] = _EXACT[node.op](*(found[arg] for arg in node.args))
        else:
            found[node] = node.detail if node.op == "const" else values[node.detail]
    if np.all(found[condition]):
        return ONE
    return None if np.any(found[condition]) else ZERO
