"""A function as it is now, whatever becomes of the names that it uses, and a digest of what decides its results."""

import hashlib
import random
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from ...errors import InputError
from ...support.functions import code_within, rebound

NO_CHANCE = "a model's function cannot draw random numbers or keep a state; for noise, use normal() in a model file"


def snapshot(function: Any) -> tuple[Any, str]:
    digest, generators = hashlib.sha256(), (random.Random, np.random.Generator, np.random.RandomState)

    def keep(value: Any) -> Any:
        if isinstance(value, generators) or isinstance(getattr(value, "__self__", None), generators):
            raise InputError(NO_CHANCE)
        digest.update(_described(value).encode())
        return value.copy() if isinstance(value, np.ndarray) else value

    return rebound(function, keep), digest.hexdigest()[:24]


def _described(value: Any) -> str:
    """The same in any process, and whatever the function's comments and place in its file."""
    if isinstance(value, FunctionType):
        return repr([_code(each) for each in code_within(value.__code__)])
    if isinstance(value, np.ndarray):
        return f"{value.shape} {value.dtype} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple | list):
        return repr(list(map(_described, value)))
    if isinstance(value, frozenset):
        return repr(sorted(map(_described, value)))
    if isinstance(value, int | float | complex | str | np.generic):
        return repr(value)
    return str(getattr(value, "__name__", type(value).__name__))


def _code(code: CodeType) -> tuple[Any, ...]:
    if "random" in code.co_names:
        raise InputError(NO_CHANCE)
    constants = [_described(each) for each in code.co_consts if not isinstance(each, CodeType)]
    return code.co_code, code.co_names, code.co_varnames[: code.co_argcount], constants
