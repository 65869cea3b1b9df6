"""The language that models and measures are written in: arithmetic that records itself."""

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
    equal,
    exp,
    greatest,
    index,
    largest,
    log,
    maximum,
    minimum,
    pick,
    powers,
    read,
    shared,
    shift,
    smallest,
    spread,
    substituted,
    total,
    variable,
    walk,
    where,
)  # fmt: skip

__all__ = [
    "ONE", "ZERO", "Dim", "Edge", "Expr", "Operand", "Shared", "Subscript", "apply", "as_expr", "derivative", "equal",
    "exp", "greatest", "index", "largest", "log", "maximum", "minimum", "pick", "powers", "read", "shared", "shift",
    "smallest", "spread", "substituted", "total", "variable", "walk", "where",
]  # fmt: skip
