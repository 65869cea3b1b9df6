"""This module measures how often an orbit visits each region of its state space.

The method is a histogram with equal bins over a window of one or two variables. It estimates the density of the
attractor's natural measure (Ott 2002). It hides structure that is finer than a bin, and steps outside the window fall
in no bin. A run is one orbit.

`setup` describes the experiment and its options. `orbits.start` holds the runs after the transient, and
`orbits.checked` notes those that have overflowed. Each bin takes one row of the result, with its centre in the columns
that `shared_handle` names for the variables.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..analysis.numerics import tolerances
from ..dynamics.record import record
from ..errors import InputError
from .base import Column, Measure, Orbits, Row, Setup, shared_columns, shared_handle


def _add_to_histogram(chunk: np.ndarray, low: np.ndarray, width: np.ndarray, bins: int, counts: np.ndarray) -> None:
    """Add each step of `chunk` that lies inside the window to `counts`, in place.

    `chunk` is [step, variable, run] and `counts` is [run, bin]. The window's lower edge `low` and its `width` are
    [variable, run]. Each variable has `bins` bins, which are numbered with the last variable changing fastest.
    """
    steps, variables, runs = chunk.shape
    for run in range(runs):
        for step in range(steps):
            bin_index = 0
            for variable in range(variables):
                fraction = (chunk[step, variable, run] - low[variable, run]) / width[variable, run]
                if not 0 <= fraction <= 1:
                    break
                bin_index = bin_index * bins + min(int(fraction * bins), bins - 1)
            else:
                counts[run, bin_index] += 1


@functools.cache
def _compiled_add_to_histogram() -> Callable[..., None]:
    """Return `_add_to_histogram` compiled by numba."""
    import numba  # This is imported here because it is slow to load, and no other measure needs it.

    return numba.njit(nogil=True, error_model="numpy")(_add_to_histogram)


class Density(Measure):
    """This measure is a histogram of one or two variables, for orbits that are too long to keep."""

    name = "density"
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
        """Return options that keep at most one variable if there is a sweep to plot it against, and otherwise two."""
        most = 1 if setup.axes else 2
        return {"variables": setup.variables[:most]} if len(setup.variables) > most else {}

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Return the centre of each bin and the share of the recorded steps that fall in it, as [bin, run]."""
        labels, bins = orbits.setup.variables, orbits.setup.bins
        low, width = _window(orbits)
        counts = np.zeros((orbits.start.runs, bins ** len(labels)))
        end = orbits.start
        for chunk, end in record(orbits.start, orbits.steps, labels):  # noqa: B007
            _compiled_add_to_histogram()(np.ascontiguousarray(chunk), low, width, bins, counts)
        orbits.checked(end)
        # These are the bins' centres as fractions of the window, in an array [variable, bin, 1].
        centres = (np.indices([bins] * len(labels)).reshape(len(labels), -1, 1) + 0.5) / bins
        return {
            **dict(zip(map(shared_handle, labels), low[:, None] + centres * width[:, None])),
            "density": counts.T / orbits.steps,
        }


def _window(orbits: Orbits) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower edge and the width of the histogram's window, each as [variable, run].

    A variable for which the user gave no window gets the orbit's own range, which takes an extra pass over the steps.
    """
    labels, window = orbits.setup.variables, orbits.setup.window
    low = np.full((len(labels), orbits.start.runs), np.inf)
    high = -low
    if not set(labels) <= set(window):
        for chunk, _ in record(orbits.start, orbits.steps, labels):
            low, high = np.minimum(low, chunk.min(axis=0)), np.maximum(high, chunk.max(axis=0))
    for row, label in enumerate(labels):
        if label in window:
            low[row], high[row] = window[label]
    # A fixed point has no extent, but the width must be fit to divide by.
    least_width = np.maximum(tolerances.LEAST_HISTOGRAM_WIDTH * np.abs(high), tolerances.LEAST_DIVISOR)
    return low, np.maximum(high - low, least_width)
