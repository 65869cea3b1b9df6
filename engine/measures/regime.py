"""This module measures an orbit's regime, which is its kind of long-run behaviour, such as periodic or chaotic.

The method combines period detection with the largest Lyapunov exponent (Parker and Chua 1989). Each regime needs
evidence of its own, and an orbit with none is unsettled. The tests are heuristics of our own, which
docs/reference/regimes.md lists. A chaotic transient that outlasts the recorded steps is called chaotic.

A run is one orbit. `box_before` and `box_after` are bounding boxes of about 64 steps, from the start and from the end
of the recorded ones. They give each variable's peak (its greatest absolute value), its extent, and its local scale,
which is about its size. A role is either the prey or the predators.

The recorded steps follow a transient, and `orbits.start` and `orbits.end` hold the runs before and after them.
`orbits.once(f)` computes `f(orbits)` once for all measures. `period_verdict` says what cycle, if any, each run has
settled on. A system's `drive` says whether noise or the time enters its equations. `read` returns one of the measure's
columns over all cells, which are the points of the sweep.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..analysis.attractors.drift import OrbitWindow, is_steady, is_unbounded
from ..analysis.attractors.lyapunov import envelope_growth
from ..analysis.attractors.revolutions import can_go_round, count_revolutions, is_slow
from ..analysis.attractors.time_invariance import equations_repeat
from ..analysis.numerics import tolerances
from ..models import Role
from .base import Caveat, CellMap, Column, Orbits, Reader, Setup, Style
from .exponents import FromExponents, Spectrum, resident_log_growth, resident_problem, resident_spectrum
from .period import UNSETTLED, UNSTABLE, living_roles, living_species, period_verdict
from .populations import ALIVE


class RegimeKind(IntEnum):
    """These are the regimes. Saved runs hold their numbers, so a new kind goes at the end."""

    EXTINCT = 0
    FIXED = 1
    PERIODIC = 2
    QUASIPERIODIC = 3
    CHAOTIC = 4
    HYPERCHAOTIC = 5
    DIVERGED = 6
    UNSETTLED = 7
    UNSTABLE = 8
    NOISY = 9
    DRIVEN = 10  # The orbit follows equations that change with time and do not repeat.


class Regimes(NamedTuple):
    """These are the regimes of a batch's runs."""

    kind: np.ndarray  # This is a `RegimeKind` for each run.
    # For an orbit that is unsettled because it is slow, this is about how many steps would do. It is otherwise NaN.
    steps_needed: np.ndarray


REGIMES = tuple(kind.name.lower() for kind in RegimeKind)
_DRIVEN = Caveat(
    "driven",
    "if the equations repeat, give the model their period as forcing",
    "it follows equations that change with t",
)
_LEAST_STEPS_FOR_QUASIPERIODICITY = 100
# A slow orbit gets a regime only if it goes round this often in the recorded steps. The user is advised to allow more.
_LEAST_REVOLUTIONS = 6
_ADVISED_REVOLUTIONS = 20
# On a closed curve, the logarithms of the vector's peaks differ by less than this, which allows for one doubling.
_SAME_PEAK = 1.0
# No change of speed can stretch a tangent vector by e to this power, as the largest double is smaller.
_MOST_GROWTH_FROM_SPEED = 710


def neutral_growth_bound(steps: int) -> float:
    """Return the most that the logarithm of a tangent vector's length is taken to change if its exponent is 0.

    The change is over `steps` steps. The bound is a heuristic, which allows growth by a factor of e^3 or of the square
    root of the steps, whichever is more.
    """
    return max(3.0, math.log(steps) / 2)


def classify_regimes(orbits: Orbits) -> Regimes:
    """Return each run's regime. This uses only the largest exponent, so it never says hyperchaotic.

    Overflows and cycles are recognised first. The remaining runs are tested in turn for noise, unbounded growth, chaos,
    dependence on the time and quasiperiodicity.
    """
    log_growth, verdict, steps = orbits.once(resident_log_growth), orbits.once(period_verdict), orbits.steps
    system = orbits.entered.system
    has_role = system.shape.rows_of(*Role)
    none_alive = ~orbits.once(living_species)[has_role].any(axis=0) & has_role.any()
    # A variable with no role, such as a trait, may keep moving after every population has reached 0.
    only_traits_remain = ~orbits.box_after.peak[has_role].any(axis=0) & ~has_role.all()
    # An orbit that overflows just after the recorded steps may have been bounded throughout them.
    overflows = np.isnan(orbits.box_after.peak).any(axis=0)
    last_size, first_size = (np.abs(batch.stacked()).max(axis=0) for batch in (orbits.end, orbits.entered))
    cases = {
        RegimeKind.DIVERGED: orbits.end.diverged | (overflows & (last_size > tolerances.EXPLODED_ORBIT * first_size)),
        RegimeKind.UNSTABLE: verdict.unstable,
        RegimeKind.EXTINCT: none_alive & (verdict.periodic | only_traits_remain),
        RegimeKind.FIXED: verdict.periodic & (verdict.cycles.period == 1),
        RegimeKind.PERIODIC: verdict.periodic,
    }
    kind = np.select(list(cases.values()), list(cases), RegimeKind.UNSETTLED)

    def undecided(condition: np.ndarray) -> np.ndarray:
        """Return the indices of the runs that meet the condition, have no regime yet and are near no stable cycle."""
        return np.flatnonzero((kind == RegimeKind.UNSETTLED) & ~verdict.unsettled & ~overflows & condition)

    before, after = orbits.box_before, orbits.box_after
    window = OrbitWindow(orbits.start, orbits.end, steps, before, after)
    driven = _is_driven(orbits, np.flatnonzero(kind == RegimeKind.UNSETTLED))
    if system.drive.noise:
        kind[driven] = RegimeKind.NOISY
    indices = undecided(~driven)
    kind[indices[is_unbounded(window.take(indices))]] = RegimeKind.DIVERGED

    # In chaos a tangent vector grows in both halves of the steps, and by far more than the orbit itself has grown.
    bound = neutral_growth_bound(steps)
    lesser_half_growth = np.minimum(log_growth.first_half, log_growth.total - log_growth.first_half)
    is_chaotic = (lesser_half_growth > bound) & (log_growth.total > 2 * _orbit_log_growth(window))
    is_neutral = np.abs(log_growth.total) < bound

    revolutions = np.full(len(kind), np.nan)
    if len(slow := undecided(is_slow(window) & ~(lesser_half_growth > _MOST_GROWTH_FROM_SPEED))):
        revolutions[slow] = count_revolutions(window.take(slow))
        is_chaotic[slow], is_neutral[slow] = _judge_slow_orbits(orbits, slow, revolutions[slow], is_chaotic[slow])
    kind[undecided(is_chaotic)] = RegimeKind.CHAOTIC
    kind[driven & (kind == RegimeKind.UNSETTLED)] = RegimeKind.DRIVEN

    if steps >= _LEAST_STEPS_FOR_QUASIPERIODICITY:
        # An orbit that all but returns is creeping past a cycle, and has not had time to go round.
        has_moved = verdict.nearest_return * steps > (after.extent / after.local_scale).max(axis=0)
        indices = undecided(is_neutral & has_moved)
        indices = indices[can_go_round(window.take(indices))]
        kind[indices[is_steady(window.take(indices))]] = RegimeKind.QUASIPERIODIC
    is_too_slow = (kind == RegimeKind.UNSETTLED) & (revolutions < _LEAST_REVOLUTIONS)
    return Regimes(kind, np.where(is_too_slow, steps * _ADVISED_REVOLUTIONS / revolutions, np.nan))


def _judge_slow_orbits(
    orbits: Orbits, indices: np.ndarray, revolutions: np.ndarray, seems_chaotic: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each slow orbit at `indices` is chaotic, and whether its largest exponent is 0.

    Its tangent vector swings with the orbit's speed, so the vector's extremes over several revolutions decide.
    """
    bound, rise = neutral_growth_bound(orbits.steps), np.full((2, len(indices)), np.nan)
    if (has_gone_round := revolutions >= _LEAST_REVOLUTIONS).any():
        rise[:, has_gone_round] = envelope_growth(resident_problem(orbits, indices[has_gone_round]))
    rise_of_least, rise_of_greatest = rise
    is_chaotic = seems_chaotic & (rise_of_least > bound) & (rise_of_greatest > bound)
    # The least length may be the first, from before the vector has turned along the curve.
    return is_chaotic, np.abs(rise_of_greatest) < _SAME_PEAK


def _orbit_log_growth(window: OrbitWindow) -> np.ndarray:
    """Return the logarithm of the most that any variable has grown over the window, in size or in amplitude."""
    before, after = window.box_before, window.box_after
    in_size = np.log(after.local_scale / before.local_scale).max(axis=0, where=before.peak > 0, initial=0)
    in_amplitude = np.log(after.extent / before.extent).max(axis=0, where=before.extent > 0, initial=0)
    return np.maximum(in_size, in_amplitude)


def _is_driven(orbits: Orbits, indices: np.ndarray) -> np.ndarray:
    """Return a mask of the runs that are moved by noise, or by the time other than through a periodic forcing.

    Only the runs at `indices` are tested, from both ends of the recorded steps, and the rest are false.
    """
    drive, driven = orbits.entered.system.drive, np.zeros(orbits.entered.runs, bool)
    if drive.is_driven and len(indices):
        steps = drive.period if drive.is_periodic else orbits.steps
        local_scale = np.fmax(orbits.box_before.local_scale, orbits.box_after.local_scale)[:, indices]
        for batch in (orbits.start, orbits.end):
            driven[indices] |= ~equations_repeat(batch.take(indices), drive.forcing_period, steps, local_scale)
    return driven


def unsettled_with_advice(steps_needed: np.ndarray) -> Caveat:
    """Return the caveat for unsettled runs, with a round number of steps that suits the slowest if any is too slow."""
    if np.isnan(steps_needed).all():
        return UNSETTLED
    needed = float(np.nanmax(steps_needed))
    power_of_ten = 10 ** math.floor(math.log10(needed))
    advised = next(digit * power_of_ten for digit in (1, 2, 5, 10) if digit * power_of_ten >= needed)
    return replace(UNSETTLED, remedy=f"raise transient and steps to {advised:,} or more")


def alive_codes_of(orbits: Orbits) -> np.ndarray:
    """Return which roles are alive at the end of each run, as indices into `ALIVE`, or NaN if the run diverged."""
    is_unknown = (orbits.once(classify_regimes).kind == RegimeKind.DIVERGED) | np.isnan(orbits.box_after.peak[0])
    return np.where(is_unknown, np.nan, living_roles(orbits))


class Regime(FromExponents):
    """This measure gives each orbit's regime, and says whether prey and predators are alive at its end."""

    name = "regime"
    survives_overflow = True

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("regime", REGIMES, style=Style.VERDICT), Column("alive", ALIVE), Column(":needed", hidden=True)]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Return the regimes and survivors. If `spectrum` is measured too, two positive exponents mean hyperchaos."""
        kind, steps_needed = orbits.once(classify_regimes)
        if Spectrum.name in orbits.setup.measures and orbits.entered.system.size > 1:
            least_positive = max(tolerances.ZERO_EXPONENT, 2 * neutral_growth_bound(orbits.steps) / orbits.steps)
            has_two_positive = (orbits.once(resident_spectrum)[:2] > least_positive).all(axis=0)
            kind = np.where((kind == RegimeKind.CHAOTIC) & has_two_positive, RegimeKind.HYPERCHAOTIC, kind)
        return {"regime": kind, "alive": alive_codes_of(orbits), ":needed": steps_needed}

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        """Return advice for the user on each regime that leaves the question open, with a mask of its runs."""
        unsettled = unsettled_with_advice(read(":needed"))
        caveats = {unsettled: RegimeKind.UNSETTLED, UNSTABLE: RegimeKind.UNSTABLE, _DRIVEN: RegimeKind.DRIVEN}
        return {caveat: read("regime") == kind for caveat, kind in caveats.items()}

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Return the heatmap. If the model has prey and predators, fixed points that lack one are told apart."""
        if column.labels is not REGIMES:
            return super().on_map(column, read, known, setup)
        regime, alive = read("regime"), read("alive")
        if all(any(shape.of(role) for shape in setup.shapes) for role in Role):
            fixed = regime == RegimeKind.FIXED
            one_role_only = [fixed & (alive == ALIVE.index(role)) for role in ("prey", "predators")]
            regime = np.select(one_role_only, [len(REGIMES), len(REGIMES) + 1], regime)
        return CellMap(regime, [*REGIMES, "fixed, prey only", "fixed, predators only"])
