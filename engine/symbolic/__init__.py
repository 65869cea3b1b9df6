"""This package is the language that models and measures are written in: arithmetic that records itself as a graph.

Running a model's equations on `Expr` objects builds an expression graph (graph.py). The other modules traverse it and
derive new graphs from it, such as its derivative and its rounding error. `engine.compiler` turns any of them into
machine code.
"""

from .derivative import derivative
from .dims import Dim, Edge, Subscript
from .graph import (
    ONE,
    ZERO,
    Expr,
    Operand,
    Shared,
    apply,
    as_expr,
    constant_max,
    constant_min,
    equal,
    exp,
    index,
    log,
    max_along,
    maximum,
    minimum,
    pick,
    powers,
    read,
    shared,
    shift,
    spread,
    total,
    variable,
    where,
)
from .operations import Op
from .traversal import substituted, walk  # fmt: skip

__all__ = [
    "ONE",
    "ZERO",
    "Dim",
    "Edge",
    "Expr",
    "Op",
    "Operand",
    "Shared",
    "Subscript",
    "apply",
    "as_expr",
    "constant_max",
    "constant_min",
    "derivative",
    "equal",
    "exp",
    "index",
    "log",
    "max_along",
    "maximum",
    "minimum",
    "pick",
    "powers",
    "read",
    "shared",
    "shift",
    "spread",
    "substituted",
    "total",
    "variable",
    "walk",
    "where",
]  # fmt: skip
