"""This module defines the `@model` decorator, which makes a model of a Python function, and checks its arguments."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any

import numpy as np

from ...errors import InputError, quoted, within
from ...support.numbers import parse_number
from .function import ModelFunction

_USAGE_EXAMPLE = '@model(state={"x": 0.3}, parameters={"r": 3.2})'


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
    """Return a decorator that makes a model of a function that returns the next state, in the order of `state`.

    `state` gives each variable's starting value, and `parameters` gives each parameter's default. The function's
    arguments are matched by name: variables, parameters, and `t` for the time. One with a default value is a parameter
    too.

    The keywords are those of a model file, the TOML form of a model. `predators` names the variables that are
    predators, and `traits` those that are neither prey nor predator. A prey or predator below `threshold` is set to 0
    after each step. `forcing` is the period of the equations in t. docs/reference/python.md says more.
    """
    starts, rates = (
        _parse_numbers("state", state),
        _parse_numbers("parameters", {} if parameters is None else parameters),
    )
    settings = {"predators": predators, "traits": traits, "threshold": threshold, "forcing": forcing}

    def decorate(given: Callable[..., Any]) -> ModelFunction:
        """Return the function together with its declarations, which are laid out as the keys of a model file."""
        function = getattr(given, "py_func", given)  # This unwraps a function that numba or `@model` has decorated.
        if not isinstance(function, FunctionType):
            raise InputError(f"a model is made from a plain function, not {quoted(given)}; wrap it in one with def")
        with within(function.__name__):
            _refuse_sequences(function, starts, rates)
            arguments, defaults = _match_arguments(function, [*starts, *rates, "t"])
            declared = {
                "name": name or function.__name__.strip("<>"),
                "description": (inspect.getdoc(function) or "Your own function").splitlines()[0],
                **{key: np.asarray(value).tolist() for key, value in settings.items() if value is not None},
                "parameters": rates | defaults,
                "state": starts,
            }
        return ModelFunction(function, arguments, declared)

    return decorate


def _parse_numbers(what: str, given: object) -> dict[str, float]:
    """Return a user's dictionary with its values as floats. `what` names the dictionary in error messages."""
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be a dictionary of names and numbers; write {_USAGE_EXAMPLE}")
    numbers = {}
    for name, value in given.items():
        with within(f"{what} {quoted(name)}"):
            if isinstance(value, list | tuple | np.ndarray):
                raise InputError("must be one number; a lattice needs a model file, and a constant array no entry")
            numbers[str(name)] = parse_number(value)
    return numbers


def _refuse_sequences(function: FunctionType, state: Mapping[str, float], parameters: Mapping[str, float]) -> None:
    """Raise `InputError`, with a wrapper to copy, if the function seems to take its state as one argument.

    Solvers of differential equations take functions in that form, such as f(state, parameters) or f(t, u).
    """
    required = [name for name, given in inspect.signature(function).parameters.items() if given.default is given.empty]
    unknown = [name for name in required if name not in (*state, *parameters, "t")]
    is_plain = not function.__code__.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    if is_plain and 0 < len(unknown) <= 2 and not state.keys() <= set(required):
        sequences = dict(zip(unknown, (f"[{', '.join(names)}]" for names in (state, parameters))))
        names = [*state, *parameters, *({"t"} & set(required) - {*state, *parameters})]
        call = f"{function.__name__}({', '.join(sequences.get(name, name) for name in required)})"
        cause = f"arguments are matched by name, and {unknown[0]} is in neither state nor parameters"
        wrapper = f"def step({', '.join(names)}): return {call}"
        raise InputError(f"{cause}; add it to one or, if {unknown[0]} is the whole state, put @model above `{wrapper}`")


def _match_arguments(function: FunctionType, known: Sequence[str]) -> tuple[list[str], dict[str, float]]:
    """Return the names of the arguments to pass to the function, and the defaults of the parameters that they add.

    An argument that is not among the `known` names becomes a parameter if its default is a number. One with any other
    default is left to that default, and one with none raises `InputError`.
    """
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
