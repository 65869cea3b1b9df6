"""This module measures the rhythm of the populations: their autocorrelation, power spectrum, period and lag.

`analysis/series` has the methods and their limits. They describe the recorded steps as one stationary series, so a
transient that has not died away shows as power at low frequencies.

A run is one orbit, and a label names a species, an output or a total. `orbits.start` holds the runs after the
transient, and `orbits.diverged` marks those that have overflowed. `shared_handle` gives the key of a column that is
named after a population.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.numerics import tolerances
from ..analysis.series.peaks import PeakFinder
from ..analysis.series.spectra import autocorrelation, transform_length, welch
from ..analysis.series.windows import Windows
from ..errors import InputError
from ..models import TOTALS, Role
from ..support import limits
from ..support.arrays import keep_freed_memory
from .base import Caveat, Column, Measure, Orbits, Reader, Row, Setup, shared_handle
from .populations import PARTIAL, omitted_from_mean

DEFAULT_LAGS = 50
_GROUP_VALUES = 1 << 17  # Runs are analysed in groups whose windows hold about this many numbers.
_LEAST_GROUP = 16  # A kernel steps up to this many runs for the cost of one.
_MOST_GROUP_VALUES = 1 << 20  # A group is smaller than that only if it would otherwise hold more numbers than this.
_MOST_SERIES_DRAWN = 6  # With more species than this, the app asks for their totals.
# A dominant period is sought in segments of at least this many steps, if there are so many, and of at most the second.
_SHORTEST_SEGMENT, _LONGEST_SEGMENT = 2048, 1 << 17
_FEWEST_STEPS = 16

# The first of these columns holds the lag from minus to plus half a period. The second is above 0 if that is within a
# quarter of a period of 0.
_SIGNED_LAG, _NEAR_0 = ":signed lag", ":near 0"

_NO_PEAK = Caveat(
    "without a dominant period",
    "see the measure power, or record more steps if the cycle is slow",
    "the prey fluctuate, but their spectrum has no clear peak",
)
_SOME_WITHOUT = replace(PARTIAL, reason="some of their runs have no period or no lag")


class _FromWindows(Measure):
    """This is the base of the measures that come from Fourier transforms of windows of the recorded steps."""

    step_cost_factor = 8.0

    @abstractmethod
    def _window_length(self, setup: Setup, steps: int) -> int:
        """Return the length of the transforms, for a run of so many steps."""

    @abstractmethod
    def _analyse(self, windows: Windows, setup: Setup) -> np.ndarray:
        """Return the numbers for one group of runs, in an array whose first axis is the runs."""

    def _labels(self, setup: Setup) -> Sequence[str]:
        """Return the labels of the series to analyse."""
        return setup.variables

    def check(self, setup: Setup) -> None:
        if len(labels := self._labels(setup)) * self._window_length(setup, setup.steps) > limits.WINDOW_VALUES:
            cause = f"{self.name} of {len(labels):,} variables would take too much memory"
            raise InputError(f"{cause}; name fewer, as in --variables {labels[0]},{Role.PREY.total}")

    def _in_groups(self, orbits: Orbits) -> np.ndarray:
        """Return `_analyse` for all the runs, which are along the last axis, and note those that overflow."""
        start, labels, parts = orbits.start, self._labels(orbits.setup), []
        values = len(labels) * self._window_length(orbits.setup, orbits.steps)
        size = max(1, _GROUP_VALUES // values, min(_LEAST_GROUP, _MOST_GROUP_VALUES // values))
        keep_freed_memory()
        for chosen in np.split(np.arange(start.runs), range(size, start.runs, size)):
            windows = Windows(start.take(chosen), orbits.steps, labels)
            parts.append(self._analyse(windows, orbits.setup))
            orbits.diverged[chosen] |= windows.end.diverged
        return np.moveaxis(np.concatenate(parts), 0, -1)


class _Function(_FromWindows):
    """This is the base of the measures that give a function for each population, with a row for each of its points."""

    row = Row.FUNCTION
    survives_overflow = True  # The lags or frequencies are still listed, beside empty values.

    def columns(self, setup: Setup) -> list[Column]:
        points = Column(self.tag, whole=self.points(setup).dtype != float, same_in_every_run=True)
        return [points, *(Column(label, subject=label, borrows_name=True) for label in setup.variables)]

    def rows(self, setup: Setup) -> int:
        return len(self.points(setup))

    def suited_options(self, setup: Setup) -> dict[str, Any]:
        """Return options that leave only the totals, if there are too many species to draw."""
        totals = max((shape.totals for shape in setup.shapes), key=len)
        return {"variables": totals} if len(setup.variables) > _MOST_SERIES_DRAWN else {}

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        values = self._in_groups(orbits)
        values[..., orbits.diverged] = np.nan
        points = np.repeat(self.points(orbits.setup)[:, None], orbits.start.runs, axis=1)
        return {self.tag: points, **dict(zip(map(shared_handle, orbits.setup.variables), values))}


class Autocorrelation(_Function):
    """This measure gives each population's correlation with its own past. It is undefined for a constant one."""

    name = "autocorrelation"
    tag = "lag"
    options = ("variables", "lags")

    def points(self, setup: Setup) -> np.ndarray:
        return np.arange((setup.lags or min(DEFAULT_LAGS, setup.steps - 1)) + 1)

    def _window_length(self, setup: Setup, steps: int) -> int:
        return transform_length(min(self.rows(setup), steps) - 1)

    def check(self, setup: Setup) -> None:
        if (longest := setup.lags or 1) >= setup.steps:
            cause = f"a lag of {longest:,} needs more than the {setup.steps:,} step(s) that are recorded"
            raise InputError(f"{cause}; raise steps{', or lower lags' if setup.lags else ''}")
        super().check(setup)

    def _analyse(self, windows: Windows, setup: Setup) -> np.ndarray:
        values = np.full((*windows.scale.shape[:2], self.rows(setup)), np.nan)
        if lags := min(self.rows(setup), windows.steps) - 1:
            values[..., : lags + 1] = autocorrelation(windows, lags)
        return values


class Power(_Function):
    """This measure gives each population's variance per unit of frequency, at `bins` frequencies above 0, and at 0."""

    name = "power"
    tag = "frequency"
    options = ("variables", "bins")
    is_logarithmic = True

    def points(self, setup: Setup) -> np.ndarray:
        return np.arange(setup.bins + 1) / (2 * setup.bins)

    def _window_length(self, setup: Setup, steps: int) -> int:
        return 2 * setup.bins

    def _analyse(self, windows: Windows, setup: Setup) -> np.ndarray:
        length = self._window_length(setup, windows.steps)
        power = welch(windows, min(length, windows.steps), length).power / windows.scale / windows.scale
        return np.where(windows.fluctuates, power, 0 * power)


class Oscillation(_FromWindows):
    """This measure gives the period at which the prey's total has most power, and the predators' lag at that period."""

    name = "oscillation"
    joint = True
    groups = {"dominant_period, predator_lag": "steps"}

    def columns(self, setup: Setup) -> list[Column]:
        return [
            Column("dominant_period", subject=Role.PREY.total, brief="period"),
            Column("predator_lag", subject=Role.PREDATOR.total, brief="lag", is_judged_from_means=True),
            *(Column(name, hidden=True) for name in (_SIGNED_LAG, _NEAR_0, ":no peak")),
        ]

    def map_pages(self, setup: Setup) -> list[str]:
        return ["dominant_period", "predator_lag"]

    def _labels(self, setup: Setup) -> Sequence[str]:
        return TOTALS

    def _window_length(self, setup: Setup, steps: int) -> int:
        """Return a power of two. A long run gets at least three segments, since a window wastes the ends of each."""
        if steps <= _SHORTEST_SEGMENT:
            return max(_FEWEST_STEPS, 1 << (steps - 1).bit_length())
        return min(_LONGEST_SEGMENT, max(_SHORTEST_SEGMENT, 1 << (steps.bit_length() - 2)))

    def warnings(self, setup: Setup) -> list[str]:
        too_few = (
            f"a dominant period needs at least five cycles, and only {setup.steps} step(s) are recorded; raise steps"
        )
        return [too_few] if setup.steps < _FEWEST_STEPS else []

    def _analyse(self, windows: Windows, setup: Setup) -> np.ndarray:
        length = self._window_length(setup, windows.steps)
        segment = min(length, windows.steps)
        period, lag = PeakFinder(welch(windows, segment, length), segment, windows.steps).period_and_lag()
        prey_vary, predators_vary = windows.fluctuates[..., 0].T
        columns = np.where(prey_vary, period, np.nan), np.where(prey_vary & predators_vary, lag, np.nan)
        return np.stack([*columns, prey_vary & np.isnan(period)], axis=1)

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        period, lag, has_no_peak = self._in_groups(orbits)
        signed = np.where(lag > period / 2, lag - period, lag)
        hidden = {_SIGNED_LAG: signed, _NEAR_0: 1 / 4 - np.abs(signed) / period, ":no peak": has_no_peak}
        return {"dominant_period": period, "predator_lag": lag, **hidden}

    def judge_means(self, name: str, read: Reader, error_of: Reader, setup: Setup) -> np.ndarray:
        """Return the mean lag. Lags lie on a circle, so those near 0 are averaged as leads and lags, with signs."""
        signed, period = read(_SIGNED_LAG), read("dominant_period")
        near_0 = np.where(signed < -tolerances.LEAD_ALLOWED * period, signed + period, signed)
        return np.where(read(_NEAR_0) > 0, near_0, read(name))

    def judge_errors(self, name: str, read: Reader, error_of: Reader) -> np.ndarray:
        return np.where(read(_NEAR_0) > 0, error_of(_SIGNED_LAG), error_of(name))

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        """Return notices for the runs that have no clear peak, and for those that a mean over replicates leaves out."""
        omitted = omitted_from_mean(read("dominant_period")) | omitted_from_mean(read("predator_lag"))
        return {_NO_PEAK: (read(":no peak") == 1) & ~omitted, _SOME_WITHOUT: omitted}
