"""Running a function on symbols, to find its equations."""

import functools
import math
from collections.abc import Callable, Sequence
from types import BuiltinFunctionType
from typing import Any

import numpy as np

from ...support import limits
from ...support.functions import rebound
from ...symbolic import Expr, apply, as_expr, variable


class _Untraceable(BaseException):
    """It needs a symbol's value. This is no `Exception`, so that the function's own `try` does not catch it."""


def _op(name: str) -> Callable[..., Expr]:
    return functools.partial(apply, name)


def _expm1(x: Expr) -> Expr:
    half = apply("tanh", x / 2)  # which keeps its digits near 0
    return apply("if", apply("<", abs(x), 1), 2 * half / (1 - half), apply("exp", x) - 1)


def _log1p(x: Expr) -> Expr:
    return apply("log", 1 + x) + (x - ((1 + x) - 1)) / (1 + x)  # the second term is what the sum rounded away


# By numpy's names, in the language of model files.
_OPERATIONS: dict[str, Callable[..., Expr]] = {
    **{name: _op(name) for name in ("add", "exp", "log", "log10", "sqrt", "sin", "cos", "tan", "tanh", "sign")},
    **{"subtract": _op("sub"), "multiply": _op("mul"), "divide": _op("div"), "remainder": _op("%")},
    **{"power": _op("^"), "float_power": _op("^"), "negative": _op("neg"), "absolute": _op("abs"), "fabs": _op("abs")},
    **{"floor": _op("floor"), "ceil": _op("ceil"), "arctan": _op("atan"), "minimum": _op("min"), "maximum": _op("max")},
    **{"less": _op("<"), "less_equal": _op("<="), "greater": _op(">"), "greater_equal": _op(">=")},
    **{"equal": _op("=="), "not_equal": _op("!="), "where": _op("if"), "expm1": _expm1, "log1p": _log1p},
    **{"logical_and": _op("and"), "bitwise_and": _op("and"), "logical_or": _op("or"), "bitwise_or": _op("or")},
    **dict.fromkeys(("logical_not", "invert"), lambda x: apply("==", x, 0)),
    "positive": lambda x: x,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "floor_divide": lambda a, b: apply("floor", a / b),
    "exp2": lambda x: apply("^", 2, x),
    "log2": lambda x: apply("log", x) / math.log(2),
    "sinh": lambda x: (_expm1(x) - _expm1(-x)) / 2,
    "cosh": lambda x: (apply("exp", x) + apply("exp", -x)) / 2,
    "hypot": lambda a, b: apply("sqrt", a * a + b * b),
    "clip": lambda x, low, high: apply("min", apply("max", x, low), high),
    "heaviside": lambda x, at_0: apply("if", apply("==", x, 0), at_0, apply(">", x, 0)),
}
_IN_MATH = {"atan": "arctan", "pow": "power"}


class _Tape:
    """Counts the operations, so that a long loop is soon given up."""

    def __init__(self) -> None:
        self.operations = 0
        self.is_spoilt = False

    def give_up(self) -> Any:
        self.is_spoilt = True
        raise _Untraceable

    def each(self, name: str, *operands: Any) -> Any:
        """An operation on numbers, symbols, or arrays of them."""
        if name not in _OPERATIONS:
            self.give_up()
        elementwise = np.frompyfunc(functools.partial(self._one, name), len(operands), 1)
        return elementwise(*(np.array(each, object) for each in operands))

    def _one(self, name: str, *operands: Any) -> "_Symbol":
        self.operations += 1
        if self.operations > 2 * limits.MODEL_OPERATIONS:
            self.give_up()
        return _Symbol(self, _OPERATIONS[name](*map(_expr, operands)))


def _operator(name: str, reflected: bool = False) -> Any:
    def method(self: "_Symbol", *other: Any) -> Any:
        return self.tape.each(name, *other, self) if reflected else self.tape.each(name, self, *other)

    return method


def _operators(name: str) -> tuple[Any, Any]:
    return _operator(name), _operator(name, reflected=True)


class _Symbol:
    """It stands in for a float, to Python and to numpy."""

    def __init__(self, tape: _Tape, value: Expr) -> None:
        self.tape, self.value = tape, value

    __add__, __radd__ = _operators("add")
    __sub__, __rsub__ = _operators("subtract")
    __mul__, __rmul__ = _operators("multiply")
    __truediv__, __rtruediv__ = _operators("divide")
    __floordiv__, __rfloordiv__ = _operators("floor_divide")
    __mod__, __rmod__ = _operators("remainder")
    __pow__, __rpow__ = _operators("power")
    __and__, __rand__ = _operators("logical_and")
    __or__, __ror__ = _operators("logical_or")
    __lt__, __gt__ = _operators("less")
    __le__, __ge__ = _operators("less_equal")
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")
    __neg__, __pos__, __abs__, __invert__ = map(_operator, ("negative", "positive", "absolute", "logical_not"))

    def __bool__(self) -> bool:
        return self.tape.give_up()

    __float__ = __int__ = __index__ = __bool__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        is_plain = method == "__call__" and not options
        return self.tape.each(ufunc.__name__, *operands) if is_plain else self.tape.give_up()

    def __getattr__(self, name: str) -> Any:
        """numpy asks each element of an array for `exp` and the like."""
        if name not in _OPERATIONS:
            raise AttributeError(name)
        return functools.partial(self.tape.each, name, self)


def _expr(value: Any) -> Expr:
    return value.value if isinstance(value, _Symbol) else as_expr(value)


def _holds_symbol(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object
    return any(map(_holds_symbol, value)) if isinstance(value, list | tuple) else isinstance(value, _Symbol)


def _stand_in(tape: _Tape, original: Any) -> Any:
    """For a function that would ask a symbol for its value, one that does not."""

    def extreme(*values: Any) -> Any:
        values = tuple(values[0]) if len(values) == 1 else values
        if not _holds_symbol(values):
            return original(values)
        return functools.reduce(functools.partial(tape.each, "minimum" if original is min else "maximum"), values)

    def elementwise(*values: Any, **options: Any) -> Any:
        if options or not _holds_symbol(values):
            return original(*values, **options)
        name: str = original.__name__
        return tape.each(_IN_MATH.get(name, name), *values)

    if original is min or original is max:
        return extreme
    in_math = isinstance(original, BuiltinFunctionType) and original.__module__ == "math"
    in_numpy = any(original is each for each in (np.where, np.clip, np.minimum, np.maximum))
    return elementwise if in_math or in_numpy else original


def traced(function: Callable[[Any], Sequence[Any]], arguments: Sequence[str]) -> list[Expr] | None:
    """Its results from the named variables; None if it branches on them, or does what a model file cannot."""
    tape = _Tape()
    try:
        copy = rebound(function, functools.partial(_stand_in, tape))
        results = [_expr(each) for each in copy([_Symbol(tape, variable(name)) for name in arguments])]
    except (_Untraceable, Exception):
        return None
    return None if tape.is_spoilt else results
