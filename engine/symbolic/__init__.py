"""The language that models and measures are written in: arithmetic that records itself."""

from .derivative import derivative
from .graph import (
    ONE,
    ZERO,
    Dim,
    Expr,
    Operand,
    Shared,
    apply,
    as_expr,
    equal,
    exp,
    index,
    largest,
    log,
    maximum,
    minimum,
    pick,
    powers,
    shared,
    shift,
    smallest,
    total,
    variable,
    walk,
    where,
)

__all__ = [
    "ONE", "ZERO", "Dim", "Expr", "Operand", "Shared", "apply", "as_expr", "derivative", "equal", "exp",
    "index", "largest", "log", "maximum", "minimum", "pick", "powers", "shared", "shift", "smallest", "total",
    "variable", "walk", "where",
]  # fmt: skip
