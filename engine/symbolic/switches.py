"""This module finds switches: the conditions in a model's equations that depend on its parameters alone.

A kernel (the compiled code for a step) computes both branches of every choice. When a switch has the same outcome in
all the runs that are stepped together, a kernel can be compiled without the other branch, as in loop unswitching.

A run is one orbit, with its own parameter values. The equations are an expression graph, whose nodes `walk` lists with
each after its arguments. A choice is where(condition, yes, no), and a node with `dims` is an array. A node's `detail`
is a constant's value or a variable's name. ONE and ZERO are the constant nodes that can replace a switch.
"""

import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .graph import ONE, ZERO, Expr
from .operations import Op
from .traversal import walk

# A switch may use only these operations, which give the same bits in numpy as in a kernel.
_NUMPY_OPERATIONS: dict[Op, Callable[..., Any]] = {
    Op.ADD: np.add,
    Op.SUB: np.subtract,
    Op.MUL: np.multiply,
    Op.FLOOR: np.floor,
    Op.LT: operator.lt,
    Op.EQ: operator.eq,
    Op.AND: np.logical_and,
    Op.OR: np.logical_or,
    Op.NOT: np.logical_not,
}
# Each combination of outcomes needs a kernel of its own, so the number of switches is limited.
_MAX_SWITCHES = 16


def switches(outputs: Sequence[Expr], parameters: Collection[str]) -> list[Expr]:
    """Return the conditions on the named `parameters` that decide a choice between arrays, where skipping one pays."""
    from_parameters: set[Expr] = set()
    conditions: dict[Expr, None] = {}
    for node in walk(outputs):
        is_input = node.op == Op.CONST or (node.op == Op.VARIABLE and node.detail in parameters)
        if is_input or (node.op in _NUMPY_OPERATIONS and from_parameters.issuperset(node.args)):
            from_parameters.add(node)
        # A choice with a branch of 0 makes no switch, as that 0 would simplify later nodes and could change the sign of
        # a 0.
        elif node.op == Op.WHERE and node.dims and node.args[0] in from_parameters and ZERO not in node.args:
            conditions[node.args[0]] = None
    return list(conditions)[:_MAX_SWITCHES]


def outcome(condition: Expr, values: Mapping[str, Any]) -> Expr | None:
    """Return ONE if a switch holds in every run, ZERO if it holds in none, and None if the runs disagree.

    `values` holds each parameter's values in the runs, by name.
    """
    results: dict[Expr, Any] = {}
    for node in walk([condition]):
        if node.args:
            results[node] = _NUMPY_OPERATIONS[node.op](*(results[arg] for arg in node.args))
        else:
            results[node] = node.detail if node.op == Op.CONST else values[node.detail]
    if np.all(results[condition]):
        return ONE
    return None if np.any(results[condition]) else ZERO
