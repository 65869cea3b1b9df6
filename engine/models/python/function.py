"""A function with its variables and parameters, and the model that it makes."""

import contextlib
import functools
import inspect
import traceback
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any

import numpy as np
import tomli_w

from ...errors import InputError, printable, quoted, within
from ...support.functions import LocalFunction
from ...symbolic.calls import FUNCTIONS
from ..files.declarations import FORMAT
from ..files.unparse import formulas
from ..files.user_model import UserModel, parse_model
from .snapshot import NO_CHANCE, snapshot
from .tracing import traced


class ModelFunction:
    """What `@model` gives. It can still be called as the function that it was."""

    def __init__(self, function: FunctionType, arguments: Sequence[str], declared: Mapping[str, Any]) -> None:
        """`declared` is all of a model file but its equations."""
        functools.update_wrapper(self, function)
        self.py_func = function  # as numba's decorator calls it
        self._arguments, self._declared = list(arguments), declared

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.py_func(*arguments, **named)

    def __repr__(self) -> str:
        return f"<model {self._declared['name']}>"

    def as_model(self) -> UserModel:
        """With the values that its helpers and constants have now."""
        with within(self.py_func.__name__):
            function, digest = snapshot(self._uniform())
            if results := traced(function, self._arguments):
                state = self._declared["state"]
                terms, following = formulas(results, [*state, *self._declared["parameters"]])
                with contextlib.suppress(InputError):  # it is more than a file can hold
                    return self._parsed(let=terms, next=dict(zip(state, following)))
            FUNCTIONS[digest] = LocalFunction(function)
            return self._parsed(python={"function": self.py_func.__name__, "of": self._arguments, "digest": digest})

    def _parsed(self, **equations: Any) -> UserModel:
        try:
            return parse_model(tomli_w.dumps({"format": FORMAT, **self._declared, **equations}))
        except InputError as error:  # the user has seen no file, so its lines would mean nothing
            raise InputError(error.cause, *(place.partition(", ")[2] or place for place in error.places)) from None

    def _uniform(self) -> Callable[[Any], Any]:
        """The function, made to take one sequence of numbers and give a tuple of them."""
        parameters, state = inspect.signature(self.py_func).parameters, self._declared["state"]
        given = [
            f"values[{place}]"
            if parameters[name].kind is inspect.Parameter.POSITIONAL_ONLY
            else f"{name}=values[{place}]"
            for place, name in enumerate(self._arguments)
        ]
        call = f"function({', '.join(given)})"
        names: dict[str, Any] = {"function": self.py_func}
        sample = self._tried(eval(f"lambda values: {call}", names))
        if isinstance(sample, Mapping):
            parts = [f"new[{name!r}]" for name in state]
        else:
            parts = [f"new[{place}]" for place in range(len(state))] if np.ndim(sample) else ["new"]
        exec(f"def uniform(values):\n    new = {call}\n    return {', '.join(parts)},", names)
        return names["uniform"]

    def _tried(self, function: Callable[[Any], Any]) -> Any:
        """What it returns at the starting values, in plain Python, where a mistake is easiest to explain."""
        known = {"t": 0, **self._declared["state"], **self._declared["parameters"]}
        values = [np.float64(known[name]) for name in self._arguments]
        try:
            with np.errstate(all="ignore"):
                first, second = function(values), function(values)
        except Exception as error:
            raise InputError(_failure(error)) from None
        if not np.array_equal(self._numbers(first), self._numbers(second), equal_nan=True):
            raise InputError(NO_CHANCE)
        return first

    def _numbers(self, returned: Any) -> np.ndarray:
        state = self._declared["state"]
        is_named = isinstance(returned, Mapping) and returned.keys() == state.keys()
        listed: Any = [returned[name] for name in state] if is_named else returned
        with contextlib.suppress(TypeError, ValueError):
            numbers = np.atleast_1d(listed)
            if numbers.shape == (len(state),) and numbers.dtype.kind in "bif":
                return numbers.astype(float)
        raise InputError(
            f"it returned {quoted(returned)}; return a number for each of {', '.join(state)}, in that order"
        )


def _failure(error: Exception) -> str:
    """With the last line of the user's own that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)[2:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    at = f" on line {own[-1].lineno}" if own else ""
    is_float = "cannot be interpreted as an integer" in str(error)
    fix = "parameters are floats, so write int(n)" if is_float else "mend it, or give other starting values"
    return printable(f"{type(error).__name__}{at}, at the starting values: {str(error)[:200]}; {fix}")
