"""Random numbers that are functions of where and when they are drawn, so that no generator has a state."""

import math
from collections.abc import Iterable

from .graph import Expr, Operand, apply, log


def scrambled(key: Operand, counters: Iterable[Operand]) -> Expr:
    """Uniform on (0, 1), and independent for each key and each list of whole numbers below 2^52."""
    for counter in counters:
        key = apply("scramble", key, counter)
    assert isinstance(key, Expr)
    return key


def normal(first: Expr, second: Expr) -> Expr:
    """From two uniform numbers below 1 (Box and Muller 1958)."""
    return apply("sqrt", -2 * log(1 - first)) * apply("cos", 2 * math.pi * second)
