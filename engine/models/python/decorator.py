"""`@model`, and the checks of its arguments."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any

import numpy as np

from ...errors import InputError, quoted, within
from ...support.numbers import parse_number
from .function import ModelFunction

_EXAMPLE = '@model(state={"x": 0.3}, parameters={"r": 3.2})'


def model(
    state: Mapping[str, float],
    parameters: Mapping[str, float] | None = None,
    *,
    predators: Sequence[str] | str = (),
    traits: Sequence[str] | str = (),
    threshold: float | None = None,
    forcing: int | str | None = None,
    name: str | None = None,
) -> Callable[[Callable[..., Any]], ModelFunction]:
    """Make a model of a function that returns the next state, in the order of `state`.

    Its arguments are matched by name: variables, parameters, and `t` for the time. One with a default value is a
    parameter too. The keywords are those of a model file; docs/python.md says more.
    """
    starts, rates = _numbers("state", state), _numbers("parameters", {} if parameters is None else parameters)
    settings = {"predators": predators, "traits": traits, "threshold": threshold, "forcing": forcing}

    def decorate(given: Callable[..., Any]) -> ModelFunction:
        function = getattr(given, "py_func", given)
        if not isinstance(function, FunctionType):
            raise InputError(f"a model is made from a plain function, not {quoted(given)}; wrap it in one with def")
        with within(function.__name__):
            arguments, defaults = _arguments(function, [*starts, *rates, "t"])
            declared = {
                "name": name or function.__name__.strip("<>"),
                "description": (inspect.getdoc(function) or "Your own function").splitlines()[0],
                **{key: np.asarray(value).tolist() for key, value in settings.items() if value is not None},
                "parameters": rates | defaults,
                "state": starts,
            }
        return ModelFunction(function, arguments, declared)

    return decorate


def _numbers(what: str, given: object) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be a dictionary of names and numbers; write {_EXAMPLE}")
    numbers = {}
    for name, value in given.items():
        with within(f"{what} {quoted(name)}"):
            if isinstance(value, list | tuple | np.ndarray):
                raise InputError("must be one number; a lattice needs a model file, and a constant array no entry")
            numbers[str(name)] = parse_number(value)
    return numbers


def _arguments(function: FunctionType, known: Sequence[str]) -> tuple[list[str], dict[str, float]]:
    """Those to pass, and the further parameters among them."""
    arguments, defaults = [], {}
    for name, argument in inspect.signature(function).parameters.items():
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            raise InputError(f"its arguments are matched by name, so {argument} would get nothing; name each one")
        if name in known:
            arguments.append(name)
        elif isinstance(argument.default, int | float):
            arguments.append(name)
            defaults[name] = float(argument.default)
        elif argument.default is argument.empty:
            raise InputError(f"its argument {name} is in neither state nor parameters; add it to one")
    if not arguments:
        raise InputError("it takes no arguments; give it one for each variable and parameter that it uses")
    return arguments, defaults
