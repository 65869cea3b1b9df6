"""How often an orbit visits each region of its populations."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..analysis.numerics import tolerances
from ..dynamics.record import record
from ..errors import InputError
from .base import Column, Measure, Orbits, Row, Setup, own_values, shared_columns


def _count(chunk: np.ndarray, low: np.ndarray, width: np.ndarray, bins: int, counts: np.ndarray) -> None:
    """Add the steps [step, variable, run] that lie inside the window to `counts` [run, bin]."""
    steps, variables, runs = chunk.shape
    for run in range(runs):
        for step in range(steps):
            bin_index = 0
            for variable in range(variables):
                along = (chunk[step, variable, run] - low[variable, run]) / width[variable, run]
                if not 0 <= along <= 1:
                    break
                bin_index = bin_index * bins + min(int(along * bins), bins - 1)
            else:
                counts[run, bin_index] += 1


@functools.cache
def _counter() -> Callable[..., None]:
    import numba  # slow to import, and only this measure needs it

    return numba.njit(nogil=True, error_model="numpy")(_count)


class Density(Measure):
    """A histogram of one or two variables, for orbits too long to keep."""

    name = "density"
    meaning = "the share of recorded steps in each bin of one or two populations"
    row, tag = Row.BIN, "density"
    options = ("variables", "bins", "window")

    def columns(self, setup: Setup) -> list[Column]:
        return [*shared_columns(setup.variables), Column("density")]

    def rows(self, setup: Setup) -> int:
        return setup.bins ** len(setup.variables)

    def check(self, setup: Setup) -> None:
        if len(setup.variables) > 2:
            raise InputError("density takes one or two variables; name them, as in --variables N1,P1")
        if setup.averaged and not set(setup.variables) <= set(setup.window):
            raise InputError("to be averaged, density needs a window for each variable, as in --window x=0:1")

    def suited_options(self, setup: Setup) -> dict[str, Any]:
        most = 1 if setup.axes else 2
        return {"variables": setup.variables[:most]} if len(setup.variables) > most else {}

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        labels, bins = orbits.setup.variables, orbits.setup.bins
        low, width = _window(orbits)
        counts = np.zeros((orbits.start.runs, bins ** len(labels)))
        end = orbits.start
        for chunk, end in record(orbits.start, orbits.steps, labels):  # noqa: B007
            _counter()(np.ascontiguousarray(chunk), low, width, bins, counts)
        orbits.checked(end)
        middles = (np.indices([bins] * len(labels)).reshape(len(labels), -1, 1) + 0.5) / bins
        return {
            **dict(zip(map(own_values, labels), low[:, None] + middles * width[:, None])),
            "density": counts.T / orbits.steps,
        }


def _window(orbits: Orbits) -> tuple[np.ndarray, np.ndarray]:
    """[variable, run] of the lower edge and the width: as given, or else the orbit's own extent."""
    labels, window = orbits.setup.variables, orbits.setup.window
    low = np.full((len(labels), orbits.start.runs), np.inf)
    high = -low
    if not set(labels) <= set(window):
        for chunk, _ in record(orbits.start, orbits.steps, labels):
            low, high = np.minimum(low, chunk.min(axis=0)), np.maximum(high, chunk.max(axis=0))
    for row, label in enumerate(labels):
        if label in window:
            low[row], high[row] = window[label]
    return low, np.maximum(
        high - low, np.maximum(tolerances.LEAST_HISTOGRAM_WIDTH * np.abs(high), tolerances.LEAST_DIVISOR)
    )  # a fixed point has no extent
