"""The period, which shows the Arnold tongues."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..analysis.attractors.period_detection import SHORT_PERIOD, CycleStatus, DetectedCycles, detect_cycles
from ..analysis.numerics import tolerances
from ..dynamics import advance
from ..dynamics.bounding_box import bounding_box
from .base import Caveat, CellMap, Column, Measure, Orbits, Reader, Setup
from .exponents import log_growth_of

UNSETTLED = Caveat("unsettled", "raise transient or steps", "the steps were too few to tell")
UNSTABLE = Caveat(
    "unstable",
    "try another start",
    "at rest on something that repels, which rounding or underflow can cause",
)
_LONGEST, _STEPS_FOR_EACH_LONGER = 2048, 32
_SOON = 256  # steps, in which an orbit is taken to stretch a vector by less than e^2 each
_CLEAR_SHRINKING = 10
_MOST_ON_A_MAP = 7


@dataclass(frozen=True)
class PeriodVerdict:
    """What each orbit has come to, as far as cycles tell."""

    cycles: DetectedCycles
    nearest_return: np.ndarray  # within a short period, as a share of the orbit's unit
    reached_late: np.ndarray  # it reached its cycle only after recorded steps that were chaotic on the whole

    @property
    def periodic(self) -> np.ndarray:
        return np.isin(self.cycles.status, (CycleStatus.ATTRACTING, CycleStatus.NEUTRAL)) & ~self.reached_late

    @property
    def unstable(self) -> np.ndarray:
        return self.cycles.status == CycleStatus.REPELLING

    @property
    def unsettled(self) -> np.ndarray:
        return (self.cycles.status == CycleStatus.UNCONFIRMED) | self.reached_late


def period_verdict(orbits: Orbits) -> PeriodVerdict:
    steps, end = orbits.steps, orbits.checked(orbits.end)
    longest = max(min(steps // 2, _LONGEST), steps // _STEPS_FOR_EACH_LONGER)
    cycles, nearest_return = detect_cycles(end, orbits.box_before, orbits.box_after, longest, steps)
    return PeriodVerdict(cycles, nearest_return, _too_late(orbits, cycles))


def _too_late(orbits: Orbits, cycles: DetectedCycles) -> np.ndarray:
    """So that no period stands beside a positive exponent. That is computed only where it could be positive."""
    steps, before, after = orbits.steps, orbits.box_before, orbits.box_after
    shrinking = (
        -steps * np.log(cycles.spectral_radius) / cycles.period
    )  # the logarithm, had it been on its cycle all along
    all_along = (before.distance(after) <= tolerances.SAME_BOX * after.local_scale).all(axis=0) & (
        cycles.period <= SHORT_PERIOD
    )
    doubtful = np.isin(cycles.status, (CycleStatus.ATTRACTING, CycleStatus.NEUTRAL)) & ~(
        all_along & (shrinking > _CLEAR_SHRINKING)
    )
    if len(indices := np.flatnonzero(doubtful & (shrinking > 2 * _SOON))):
        soon, local_scale = (
            bounding_box(advance(orbits.start.take(indices), _SOON)),
            np.maximum(before.local_scale, after.local_scale)[:, indices],
        )
        doubtful[indices] = (soon.distance(after.take(indices)) > tolerances.SAME_BOX * local_scale).any(axis=0)
    reached_late = np.zeros(len(doubtful), bool)
    if len(indices := np.flatnonzero(doubtful)):
        reached_late[indices] = log_growth_of(orbits, indices) > tolerances.ZERO_EXPONENT * steps
    return reached_late


def period_map(period: np.ndarray, known: np.ndarray, title: str = "") -> CellMap:
    """The commonest periods each have a colour."""
    found, counts = np.unique(period[~np.isnan(period)], return_counts=True)
    commonest = np.sort(found[np.argsort(-counts, kind="stable")[:_MOST_ON_A_MAP]])
    names = ["none", "other", *(f"period {each:.0f}" for each in commonest)]
    indices = np.select(
        [~known, np.isnan(period), ~np.isin(period, commonest)],
        [np.nan, names.index("none"), names.index("other")],
        2 + np.searchsorted(commonest, period),
    )
    return CellMap(indices, names, title)


class Period(Measure):
    name = "period"
    meaning = "the period of the cycle that the orbit settles on; empty if there is none"

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("period", whole=True), Column(":unsettled", hidden=True), Column(":unstable", hidden=True)]

    def check(self, setup: Setup) -> None:
        self.refuse_noise(setup, "a noisy orbit never repeats; try regime, lyapunov or density")

    def warnings(self, setup: Setup) -> Iterator[str]:
        if not setup.drive.is_periodic:
            yield "the equations use t, so a cycle may be missed; if they repeat, add forcing = PERIOD to the model"

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        end = orbits.once(period_verdict)
        period = np.where(end.periodic, end.cycles.period, np.nan)
        return {"period": period, ":unsettled": end.unsettled, ":unstable": end.unstable}

    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        return {UNSETTLED: read(":unsettled") == 1, UNSTABLE: read(":unstable") == 1}

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        period = read("period")
        return CellMap(period) if setup.averaged else period_map(period, known)
