"""This module measures the period of the cycle that an orbit settles on. Over two axes, it shows Arnold tongues.

A close return of the orbit gives a candidate period, and Newton's method confirms the cycle (Parker and Chua 1989).
That is done in `analysis/attractors/period_detection.py`. No period is found if it is too long for the recorded steps,
or if the orbit is still far from its cycle when they end.

A run is one orbit, and a cell is one point of the sweep. A bounding box holds each variable's range over about 64
steps, and its local scale, which is about its size there.

The recorded steps follow a transient. `orbits.start` and `orbits.end` hold the runs before and after them, and
`box_before` and `box_after` are the boxes that begin at those two states. `orbits.once(f)` computes `f(orbits)` once
for all measures. `read` returns one of the measure's columns over all cells.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..analysis.attractors.kinks import judge_at_kinks
from ..analysis.attractors.period_detection import SHORT_PERIOD, CycleStatus, DetectedCycles, detect_cycles
from ..analysis.attractors.seams import with_seams_moved
from ..analysis.numerics import tolerances
from ..dynamics import Batch, advance
from ..dynamics.bounding_box import bounding_box
from ..models import Role
from .absence import absent_populations, with_removals_final
from .base import Caveat, CellMap, Column, Measure, Orbits, Reader, Setup
from .exponents import log_growth_of
from .populations import ALIVE, alive_code

UNSETTLED = Caveat("unsettled", "raise transient or steps", "the steps were too few to tell", is_undecided=True)
UNSTABLE = Caveat(
    "unstable",
    "try another start",
    "at rest on something that repels, which rounding or underflow can cause",
    is_undecided=True,
)
# Periods up to this are sought if they fit twice into the recorded steps. A longer one must fit this many times.
_USUAL_LONGEST_PERIOD = 2048
_REPEATS_OF_A_LONGER_PERIOD = 32
# An orbit that is on its cycle after this many recorded steps has reached it early. In each of those steps, the
# logarithm of a tangent vector's length is taken to grow by less than the second number.
_EARLY_STEPS = 256
_MOST_LOG_GROWTH_PER_STEP = 2
# A cycle clearly attracts if the logarithm of a tangent vector's length falls by this much over the recorded steps.
_CLEAR_CONTRACTION = 10


@dataclass(frozen=True)
class PeriodVerdict:
    """A verdict says, for each run, whether the orbit has settled on a cycle, and which one."""

    cycles: DetectedCycles
    # This holds each run at a point of its cycle, under the equations in which the cycle was found.
    on_cycle: Batch
    # This is how near the orbit comes back to its last state within a short period, as a share of its local scale.
    nearest_return: np.ndarray
    # This marks the runs that reached their cycle only after recorded steps that were chaotic on the whole.
    reached_late: np.ndarray

    @property
    def periodic(self) -> np.ndarray:
        """This marks the runs that have settled in good time on an attracting or neutral cycle."""
        return np.isin(self.cycles.status, (CycleStatus.ATTRACTING, CycleStatus.NEUTRAL)) & ~self.reached_late

    @property
    def unstable(self) -> np.ndarray:
        """This marks the runs that rest on a repelling cycle."""
        return self.cycles.status == CycleStatus.REPELLING

    @property
    def unsettled(self) -> np.ndarray:
        """This marks the runs that are near a stable cycle but not confirmed on it, or that reached it late."""
        return (self.cycles.status == CycleStatus.UNCONFIRMED) | self.reached_late


def period_verdict(orbits: Orbits) -> PeriodVerdict:
    """Return what cycle, if any, each orbit has settled on by the end of its recorded steps."""
    steps, end = orbits.steps, with_removals_final(orbits, orbits.checked(orbits.end))
    before, after = orbits.box_before, orbits.box_after
    if end.system.wrapped_rows.any():
        start, end = with_seams_moved(orbits.start, end)
        before, after = bounding_box(start), bounding_box(end)
    longest = max(min(steps // 2, _USUAL_LONGEST_PERIOD), steps // _REPEATS_OF_A_LONGER_PERIOD)
    cycles, nearest_return = detect_cycles(end, before, after, longest, steps)
    judge_at_kinks(cycles, orbits.entered, end, after.local_scale)
    return PeriodVerdict(cycles, end.at(cycles.state), nearest_return, _reached_cycle_late(orbits, cycles))


def _reached_cycle_late(orbits: Orbits, cycles: DetectedCycles) -> np.ndarray:
    """Return a mask of the runs that end on a cycle, but have a positive exponent over their recorded steps.

    These get no period, so that a period does not stand beside a clearly positive Lyapunov exponent. The exponent is
    costly, so two heuristic tests of our own first rule out the runs in which it is very unlikely to be positive.
    """
    steps, before, after = orbits.steps, orbits.box_before, orbits.box_after
    # The logarithm of a tangent vector's length would fall by this much if the orbit were on its cycle throughout.
    contraction = -steps * np.log(cycles.spectral_radius) / cycles.period

    # The first test clears an orbit that was on a short, clearly attracting cycle from the start.
    same_box = (before.distance(after) <= tolerances.SAME_BOX * after.local_scale).all(axis=0)
    on_cycle_throughout = same_box & (cycles.period <= SHORT_PERIOD)
    ends_on_cycle = np.isin(cycles.status, (CycleStatus.ATTRACTING, CycleStatus.NEUTRAL))
    suspect = ends_on_cycle & ~(on_cycle_throughout & (contraction > _CLEAR_CONTRACTION))

    # The second clears one that arrived early, on a cycle whose contraction outweighs any growth before that.
    outweighs_early_growth = contraction > _MOST_LOG_GROWTH_PER_STEP * _EARLY_STEPS
    if len(indices := np.flatnonzero(suspect & outweighs_early_growth)):
        early_box = bounding_box(advance(orbits.start.take(indices), _EARLY_STEPS))
        local_scale = np.maximum(before.local_scale, after.local_scale)[:, indices]
        suspect[indices] = (early_box.distance(after.take(indices)) > tolerances.SAME_BOX * local_scale).any(axis=0)

    reached_late = np.zeros(len(suspect), bool)
    if len(indices := np.flatnonzero(suspect)):
        reached_late[indices] = log_growth_of(orbits, indices) > tolerances.ZERO_EXPONENT * steps
    return reached_late


def living_species(orbits: Orbits) -> np.ndarray:
    """Return a mask [species, run] of the species that are alive after the recorded steps.

    A species does not count if it is fading away, as the orbit approaches an attractor on which it is absent.
    """
    verdict, after = orbits.once(period_verdict), orbits.box_after
    alive = after.peak > tolerances.ABSENT_POPULATION * after.local_scale
    may_be_fading = (alive & (verdict.cycles.state == 0)).any(axis=0)
    if len(indices := np.flatnonzero(verdict.periodic & may_be_fading)):
        on_cycle = bounding_box(verdict.on_cycle.take(indices))
        alive[:, indices] &= on_cycle.peak > tolerances.ABSENT_POPULATION * after.local_scale[:, indices]
    alive &= verdict.periodic | ~orbits.once(absent_populations)
    # An angle is not extinct at 0.
    return alive | orbits.entered.system.wrapped_rows[:, None]


def living_roles(orbits: Orbits) -> np.ndarray:
    """Return whether prey and predators are alive after the recorded steps of each run, as indices into `ALIVE`."""
    shape, alive = orbits.entered.system.shape, orbits.once(living_species)
    return alive_code(*(np.any(alive[shape.rows_of(role)], axis=0) for role in Role))


def period_map(period: np.ndarray, known: np.ndarray, title: str = "") -> CellMap:
    """Return a heatmap in which each period is a category, and NaN is "no period" in the cells that are `known`."""
    distinct = np.unique(period[~np.isnan(period)])
    names = [*(f"period {value:.0f}" for value in distinct), "no period"]
    return CellMap(np.where(known, np.searchsorted(distinct, period), np.nan), names, title)


def _with_survivors(periods: CellMap, read: Reader, setup: Setup) -> CellMap:
    """Return a map of periods that tells apart the cells which lack prey or predators, diverge or are undecided."""
    assert periods.names
    alive, count = read(":alive"), len(periods.names)
    # A run that diverged has no values at all. One that an earlier release saved lacks only those of who is alive.
    if (np.isnan(alive) & ~(np.isnan(read(":unsettled")) & np.isnan(read("period")))).any():
        return periods
    has_prey, has_predators = (any(shape.of(role) for shape in setup.shapes) for role in Role)
    names = [f"{name}{who}" for who in ("", ", prey only", ", predators only") for name in periods.names]
    codes = periods.values
    if has_prey and has_predators:
        codes = codes + count * np.select([alive == ALIVE.index("prey"), alive == ALIVE.index("predators")], [1, 2])
    others = {
        "diverged": np.isnan(alive) & np.isnan(read("period")),
        "undecided": (read(":unsettled") == 1) | (read(":unstable") == 1),
        "extinct": (alive == ALIVE.index("none")) & (has_prey or has_predators),
    }
    codes = np.select(list(others.values()), len(names) + np.arange(len(others)), codes)
    return CellMap(np.where(np.isnan(periods.values), np.nan, codes), [*names, *others])


class Period(Measure):
    """This measure gives the least period of the cycle that each orbit settles on, or NaN if none is confirmed."""

    name = "period"
    describes_dynamics = True

    def columns(self, setup: Setup) -> list[Column]:
        hidden = (Column(name, hidden=True) for name in (":unsettled", ":unstable", ":alive"))
        return [Column("period", whole=True), *hidden]

    def check(self, setup: Setup) -> None:
        self.refuse_noise(setup, "a noisy orbit never repeats", "regime, lyapunov or density")

    def warnings(self, setup: Setup) -> Iterator[str]:
        if not setup.drive.is_periodic:
            yield "the equations use t, so a cycle may be missed; if they repeat, add forcing = PERIOD to the model"

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        verdict = orbits.once(period_verdict)
        period = np.where(verdict.periodic, verdict.cycles.period, np.nan)
        hidden = {":unsettled": verdict.unsettled, ":unstable": verdict.unstable, ":alive": living_roles(orbits)}
        return {"period": period, **hidden}

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        """Return the reasons that the user is given for a missing period, each with a mask of its runs."""
        return {UNSETTLED: read(":unsettled") == 1, UNSTABLE: read(":unstable") == 1}

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Return a heatmap with periods as categories, or as plain numbers if they are averages over several runs."""
        period = read("period")
        return CellMap(period) if setup.averaged else _with_survivors(period_map(period, known), read, setup)
