"""This module freezes a user's function, so that later changes to its helpers and constants do not affect a model.

It also computes a digest of the code and values that decide the function's results. A saved run identifies a compiled
function by that digest, so the text that is hashed must not change.

`rebound(function, record)` does the copying. It passes each global, closure variable and default that the function uses
through `record`, and treats the user's helper functions in the same way.
"""

import hashlib
import random
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from ...errors import InputError
from ...support.functions import code_within, rebound

NO_RANDOMNESS = "a model's function cannot draw random numbers or keep a state; for noise, use normal() in a model file"
_RANDOM_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
_DIGEST_LENGTH = 24  # This many hexadecimal digits of the SHA-256 hash are kept.


def snapshot(function: Any) -> tuple[Any, str]:
    """Return a frozen copy of the function and its digest. Raise `InputError` if it uses a random generator."""
    digest = hashlib.sha256()

    def record(value: Any) -> Any:
        """Add a value that the function uses to the digest, and return it, or a copy of it if it is an array."""
        if isinstance(value, _RANDOM_GENERATORS) or isinstance(getattr(value, "__self__", None), _RANDOM_GENERATORS):
            raise InputError(NO_RANDOMNESS)
        digest.update(_digest_text(value).encode())
        return value.copy() if isinstance(value, np.ndarray) else value

    return rebound(function, record), digest.hexdigest()[:_DIGEST_LENGTH]


def _digest_text(value: Any) -> str:
    """Return the text that stands for a value in the digest.

    It is the same in any process, and does not depend on a function's comments or position in its file. An object of a
    type that is not handled here contributes only its name, or its type's.
    """
    if isinstance(value, FunctionType):
        return repr([_code_summary(code) for code in code_within(value.__code__)])
    if isinstance(value, np.ndarray):
        return f"{value.shape} {value.dtype} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple | list):
        return repr(list(map(_digest_text, value)))
    if isinstance(value, frozenset):
        return repr(sorted(map(_digest_text, value)))
    if isinstance(value, int | float | complex | str | np.generic):
        return repr(value)
    return str(getattr(value, "__name__", type(value).__name__))


def _code_summary(code: CodeType) -> tuple[Any, ...]:
    """Return a code object's bytecode, names, arguments and constants. Raise `InputError` if it names `random`."""
    if "random" in code.co_names:
        raise InputError(NO_RANDOMNESS)
    constants = [_digest_text(constant) for constant in code.co_consts if not isinstance(constant, CodeType)]
    return code.co_code, code.co_names, code.co_varnames[: code.co_argcount], constants
