"""This module checks that a traced or compiled function gives what the user's own function gives in Python.

Tracing and numba both run the function in their own way. Neither takes an `except` branch where Python would, and a
test such as `np.isscalar` sees a symbol. So the two are compared at a few hundred states and parameters, which is
differential testing. The samples are our own choice: points of the orbit, round numbers, and points scattered
about the starting values. A difference that shows only elsewhere is missed.

The function takes its arguments as one sequence, and returns the next state. Samples are [sample, argument].
"""

import contextlib
import gc
import itertools
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import FrameType
from typing import Any

import numpy as np

from ...compiler import Kernel, Program
from ...errors import InputError
from ...support.functions import has_while_loop, is_library
from ...symbolic import variable
from ..files.user_model import UserModel
from ..model import TIME, Symbols

_KEEPS_A_STATE = (
    "it gives different results for the same arguments, so it must keep a state between calls; "
    "make what it remembers a variable of its own, in state"
)
# The orbit is followed for this many steps, and is sampled at its first few and then at intervals of as many.
_ORBIT_STEPS = 256
_EARLY_STEPS = 16
_SCATTERED_SAMPLES = 200
# Variables are scattered up to this many decades from their starts, and parameters this many from their defaults.
_VARIABLE_DECADES = 4
_PARAMETER_DECADES = 1
# Rounding decides a floor or a comparison only at special values, which scattered ones would miss.
_ROUND_NUMBERS = (0.0, 0.001, 0.1, 0.3, 0.5, 1.0, 2.0, 3.0, 8.0, 10.0, 49.0, 100.0, 1000.0)
_LATEST_TIME = 400
# A call that runs more lines than this is given up, since a loop may never end at a state that no orbit reaches.
_MOST_LINES = 20_000
# Results may differ by this share of the terms that could have cancelled in them.
_CANCELLATION = 1e-13


class _TooLong(BaseException):
    """This stops a call. It is no `Exception`, so that a user's `except Exception` misses it."""


class Reference:
    """A reference holds what a function gives in plain Python at many samples, for a model to be compared with."""

    def __init__(self, function: Callable[[Any], Any], arguments: Sequence[str], declared: Mapping[str, Any]) -> None:
        """Call the function at the samples. Raise `InputError` if its results depend on the order of the calls."""
        self._state = list(declared["state"])
        # The time and any variable that the function does not take are sampled too, so every run has a whole state.
        self._names = list(dict.fromkeys([*self._state, *arguments]))
        self._positions = [self._names.index(name) for name in arguments]
        self._function = function
        self._samples, self._orbit_samples = self._choose_samples(declared)
        # numpy's floats give NaN where Python's raise an exception. A user may have written for either.
        self._results = np.array(
            [[self._call(sample, kind) for sample in self._samples] for kind in (np.float64, float)]
        )
        in_reverse = np.array([self._call(sample, np.float64) for sample in self._samples[::-1]])[::-1]
        if (np.isfinite(in_reverse + self._results[0]) & (in_reverse != self._results[0])).any():
            raise InputError(_KEEPS_A_STATE)

    def difference(self, model: UserModel, tolerance: float) -> str:
        """Return words for the first sample at which the model's step differs by the share `tolerance`, or ""."""
        defined = np.all(np.isfinite(self._results), axis=2)
        if model.file.python and has_while_loop(self._function):
            # Compiled code cannot be stopped, and one bit may decide whether a loop ends at some unusual state.
            defined[:, self._orbit_samples :] = False
        samples, expected = self._samples[defined.any(axis=0)], self._results[:, defined.any(axis=0)]
        if not len(samples):
            return ""
        state = [variable(name) for name in self._state]
        kernel = Kernel(Program(dict(zip(state, model.step(Symbols({}), state)))))
        values = dict(zip(self._names, samples.T))
        if "t" not in self._state and "t" not in model.defaults:
            values[TIME.detail] = values.get("t", 0.0)
        stepped = kernel(values, len(samples), 1)
        found = np.array([stepped[name] for name in self._state]).T

        sizes, count = 1 + np.abs(samples), len(state)
        terms = sizes[:, :count].max(axis=1) * sizes[:, count:].max(axis=1, initial=1)
        with np.errstate(all="ignore"):
            agree = np.abs(found - expected) <= tolerance * np.abs(expected) + _CANCELLATION * terms[:, None]
        agree &= np.isfinite(expected)
        if agree.any(axis=0).all():
            return ""
        sample, result = np.argwhere(~agree.any(axis=0))[0]
        in_python = next(value for value in expected[:, sample, result] if np.isfinite(value))
        at = ", ".join(f"{self._names[k]} = {samples[sample, k]:.6g}" for k in self._positions)
        return f"at {at} the next {self._state[result]} is {found[sample, result]:.6g}, but {in_python:.6g} in Python"

    def _choose_samples(self, declared: Mapping[str, Any]) -> tuple[np.ndarray, int]:
        """Return the samples, which are the same at every call, and how many of the first are steps of the orbit."""
        known = {"t": 0.0, **declared["state"], **declared["parameters"]}
        start, count = np.array([known[name] for name in self._names]), len(self._state)
        is_time = np.array([name not in declared["state"] | declared["parameters"] for name in self._names])
        orbit = [start]
        for _ in range(_ORBIT_STEPS):
            orbit.append(np.concatenate([self._call(orbit[-1], np.float64), (orbit[-1] + is_time)[count:]]))
        sizes = np.abs(np.array(orbit))
        # An orbit that explodes soon reaches sizes at which no model is meant to work.
        is_bounded = np.all(sizes[-1, :count] <= 10**_VARIABLE_DECADES * sizes[: _ORBIT_STEPS // 2, :count].max(axis=0))
        is_usual = is_bounded | (sizes <= 10**_VARIABLE_DECADES * np.maximum(np.abs(start), 1)).all(axis=1)
        step = np.arange(len(orbit))
        on_orbit = np.array(orbit)[is_usual & ((step < _EARLY_STEPS) | (step % _EARLY_STEPS == 0))]

        generator = np.random.default_rng(0)
        shape = (_SCATTERED_SAMPLES, len(start))
        decades = np.where(np.arange(len(start)) < count, _VARIABLE_DECADES, _PARAMETER_DECADES)
        # The cube keeps most samples near the start.
        scattered = np.where(start == 0, 1, start) * 10 ** (decades * generator.uniform(-1, 1, shape) ** 3)
        scattered[::2, count:] = start[count:]
        scattered[:, is_time] = generator.integers(_LATEST_TIME, size=(shape[0], 1))
        is_round = generator.random((shape[0], count)) < 1 / 4
        scattered[:, :count][is_round] = generator.choice(_ROUND_NUMBERS, is_round.sum())
        if "threshold" not in declared:
            scattered[:, :count] *= np.where(generator.random((shape[0], count)) < 1 / 8, -1, 1)
        all_round = np.tile(start, (len(_ROUND_NUMBERS), 1))
        all_round[:, :count] = np.array(_ROUND_NUMBERS)[:, None]
        return np.concatenate([on_orbit, all_round, scattered]), len(on_orbit)

    def _call(self, sample: np.ndarray, kind: Callable[[float], float]) -> np.ndarray:
        """Return the function's results for arguments of this type, or NaN if it fails or takes too long."""
        if np.isfinite(sample).all():
            arguments = [kind(sample[k]) for k in self._positions]
            with contextlib.suppress(Exception, _TooLong), np.errstate(all="ignore"), _limit_on_lines():
                # A complex result, as from a root of a negative float, cannot be cast in this way.
                return np.array(self._function(arguments)).astype(float, casting="same_kind")
        return np.full(len(self._state), np.nan)


@contextlib.contextmanager
def _limit_on_lines() -> Iterator[None]:
    """Make the user's functions raise `_TooLong` once they have run `_MOST_LINES` lines within this context."""
    lines, previous, was_collecting = itertools.count(), sys.gettrace(), gc.isenabled()

    def count_line(frame: FrameType, *_: Any) -> Any:
        """Count one event of Python's tracing, and return this function so that it sees the frame's next one too."""
        if is_library(frame.f_globals.get("__name__")):
            return None
        if next(lines) == _MOST_LINES:
            raise _TooLong
        return count_line

    # The collector may run some object's `__del__`, which would swallow the exception, and so lift the limit.
    gc.disable()
    sys.settrace(count_line)
    try:
        yield
    finally:
        sys.settrace(previous)
        if was_collecting:
            gc.enable()
