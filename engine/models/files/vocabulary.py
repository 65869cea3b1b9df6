"""What the signs and the built-in functions of a formula mean. Every value is a number: a test is 1 or 0."""

import functools
import math
import operator
from collections.abc import Callable, Sequence

from ...errors import InputError
from ...symbolic import ONE, ZERO, Expr, apply, equal, log, max_along, maximum, minimum, total, where
from ...symbolic.power import power

CONSTANTS = {"pi": math.pi, "e": math.e}
# No file may declare these. It may declare any other word of the language, and then means its own.
RESERVED = ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "min", "max", "pi")


def holds(x: Expr) -> Expr:
    """A number as a condition."""
    return x.args[0] if x.op == "where" and x.args[1:] == (ONE, ZERO) else ~equal(x, 0)


def as_number(condition: Expr) -> Expr:
    return where(condition, 1, 0)


OPERATORS: dict[str, Callable[[Expr, Expr], Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": lambda a, b: a - b * apply("floor", a / b),
    "^": power,
    "and": lambda a, b: as_number(holds(a) & holds(b)),
    "or": lambda a, b: as_number(holds(a) | holds(b)),
}
PREFIXES: dict[str, Callable[[Expr], Expr]] = {
    "+": lambda x: x,
    "-": operator.neg,
    "not": lambda x: as_number(~holds(x)),
}
TESTS: dict[str, Callable[[Expr, Expr], Expr]] = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": lambda a, b: (a < b) | equal(a, b),
    ">=": lambda a, b: (a > b) | equal(a, b),
    "==": equal,
    "!=": lambda a, b: ~equal(a, b),
}
_OF_ONE: dict[str, Callable[[Expr], Expr]] = {
    **{op: functools.partial(apply, op) for op in ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "floor", "atan")},
    "ln": log,
    "log10": lambda x: log(x) / math.log(10),
    "ceil": lambda x: 0 - apply("floor", -x),
    "sign": lambda x: where(x > 0, 1, where(x < 0, -1, where(equal(x, 0), 0, math.nan))),
    "tan": lambda x: apply("sin", x) / apply("cos", x),
}
_OF_MANY: dict[str, Callable[[Expr, Expr], Expr]] = {"min": minimum, "max": maximum}
ALONG_AN_INDEX = {"sum": total, "largest": max_along, "smallest": lambda x, dim: 0 - max_along(-x, dim)}
RANDOM = ("normal", "uniform")
FUNCTIONS = (*_OF_ONE, *_OF_MANY, "if", *ALONG_AN_INDEX, *RANDOM)


def called(name: str, arguments: Sequence[Expr]) -> Expr:
    """A function that needs only its arguments' values."""
    if name in _OF_ONE:
        if len(arguments) != 1:
            raise InputError(f"{name} takes one argument")
        return _OF_ONE[name](arguments[0])
    if name in _OF_MANY:
        if len(arguments) < 2:
            raise InputError(f"{name} takes two or more arguments; along an index, use largest or smallest")
        return functools.reduce(_OF_MANY[name], arguments)
    if len(arguments) != 3:
        raise InputError("if takes three arguments; write if(test, value if so, value if not)")
    return where(holds(arguments[0]), *arguments[1:])
