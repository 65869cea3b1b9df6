"""The kinds of long-run behaviour. Each needs evidence of its own, and an orbit with none is unsettled."""

import math
from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from ..analysis.attractors.drift import OrbitWindow, is_steady, is_unbounded
from ..analysis.attractors.time_invariance import equations_repeat
from ..analysis.numerics import tolerances
from ..dynamics.bounding_box import bounding_box
from ..models import Role
from ..symbolic import Op, walk
from .base import Caveat, CellMap, Column, Orbits, Reader, Setup, Style
from .exponents import FromExponents, Spectrum, leading_log_growth, whole_spectrum
from .period import UNSETTLED, UNSTABLE, period_verdict
from .populations import ALIVE, alive_code


class RegimeKind(IntEnum):
    """Saved runs hold these numbers, so a new kind goes at the end."""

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
    DRIVEN = 10  # by equations that change with time, and do not repeat


REGIMES = tuple(kind.name.lower() for kind in RegimeKind)
_DRIVEN = Caveat(
    "driven",
    "if the equations repeat, give the model their period as forcing",
    "it follows equations that change with t",
)
_LEAST_STEPS_FOR_A_CURVE = 100


def neutral_growth_bound(steps: int) -> float:
    """The logarithm of the most that a vector is taken to grow or shrink over so many steps, if its exponent is 0."""
    return max(3.0, math.log(steps) / 2)


def living(orbits: Orbits) -> np.ndarray:
    """[species, run]. One that is fading away on a cycle is not among them."""
    end, after = orbits.once(period_verdict), orbits.box_after
    alive = after.peak > tolerances.ABSENT_POPULATION * after.local_scale
    if len(indices := np.flatnonzero(end.periodic & (alive & (end.cycles.state == 0)).any(axis=0))):
        on_cycle = bounding_box(orbits.end.take(indices).at(end.cycles.state[:, indices]))
        alive[:, indices] &= on_cycle.peak > tolerances.ABSENT_POPULATION * after.local_scale[:, indices]
    return alive


def classify_regimes(orbits: Orbits) -> np.ndarray:
    """From the largest exponent alone, so never hyperchaotic."""
    log_growth, end, steps = orbits.once(leading_log_growth), orbits.once(period_verdict), orbits.steps
    system = orbits.entered.system
    populations = system.shape.rows_of(*Role)
    none_alive = ~orbits.once(living)[populations].any(axis=0) & populations.any()
    gone = ~orbits.box_after.peak[populations].any(axis=0) & ~populations.all()  # though a trait goes on
    cases = {
        RegimeKind.DIVERGED: np.isnan(orbits.box_after.peak).any(axis=0),
        RegimeKind.UNSTABLE: end.unstable,
        RegimeKind.EXTINCT: none_alive & (end.periodic | gone),
        RegimeKind.FIXED: end.periodic & (end.cycles.period == 1),
        RegimeKind.PERIODIC: end.periodic,
    }
    kind = np.select(list(cases.values()), list(cases), RegimeKind.UNSETTLED)

    def undecided(condition: np.ndarray) -> np.ndarray:
        return np.flatnonzero((kind == RegimeKind.UNSETTLED) & ~end.unsettled & condition)

    before, after = orbits.box_before, orbits.box_after
    window = OrbitWindow(orbits.start, orbits.end, steps, before, after)
    driven = _is_driven(orbits, np.flatnonzero(kind == RegimeKind.UNSETTLED))
    if system.drive.noise:
        kind[driven] = RegimeKind.NOISY
    indices = undecided(~driven)
    kind[indices[is_unbounded(window.take(indices))]] = RegimeKind.DIVERGED

    # Chaos stretches all along, and by more than the orbit itself has grown.
    halves = np.minimum(log_growth.first_half, log_growth.total - log_growth.first_half)
    swelling = np.log(after.local_scale / before.local_scale).max(axis=0, where=before.peak > 0, initial=0)
    kind[undecided((halves > neutral_growth_bound(steps)) & (log_growth.total > 2 * swelling))] = RegimeKind.CHAOTIC
    kind[driven & (kind == RegimeKind.UNSETTLED)] = RegimeKind.DRIVEN

    if _can_be_quasiperiodic(orbits):
        # An orbit that all but returns is creeping past a cycle, and has not had time to go round.
        has_moved = end.nearest_return * steps > (after.extent / after.local_scale).max(axis=0)
        indices = undecided((np.abs(log_growth.total) < neutral_growth_bound(steps)) & has_moved)
        steady = is_steady(window.take(indices))
        kind[indices[steady]] = RegimeKind.QUASIPERIODIC
    return kind


def _is_driven(orbits: Orbits, indices: np.ndarray) -> np.ndarray:
    """For each run, if it is among `indices`: whether chance or the time moves it, other than by its seasons."""
    drive, driven = orbits.entered.system.drive, np.zeros(orbits.entered.runs, bool)
    if drive.acts and len(indices):
        steps, local_scale = (
            drive.period if drive.is_periodic else orbits.steps,
            np.fmax(orbits.box_before.local_scale, orbits.box_after.local_scale),
        )
        for batch in (orbits.start, orbits.end):
            driven[indices] |= ~equations_repeat(
                batch.take(indices), drive.forcing_period, steps, local_scale[:, indices]
            )
    return driven


def _can_be_quasiperiodic(orbits: Orbits) -> bool:
    """One variable can only be if it wraps round a circle."""
    system = orbits.entered.system
    wraps = any(node.op in (Op.FLOOR, Op.CALL) for node in walk(system.smooth))
    return orbits.steps >= _LEAST_STEPS_FOR_A_CURVE and (system.size > 1 or wraps)


def alive_codes_of(orbits: Orbits) -> np.ndarray:
    """Places in `ALIVE`."""
    shape, alive = orbits.entered.system.shape, orbits.once(living)
    prey, predators = (np.any(alive[shape.rows_of(role)], axis=0) for role in Role)
    return np.where(orbits.once(classify_regimes) == RegimeKind.DIVERGED, np.nan, alive_code(prey, predators))


class Regime(FromExponents):
    name = "regime"
    meaning = "the kind of behaviour, and who is alive"
    survives_overflow = True

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("regime", REGIMES, style=Style.VERDICT), Column("alive", ALIVE)]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        kind = orbits.once(classify_regimes)
        if Spectrum.name in orbits.setup.measures and orbits.entered.system.size > 1:
            least = max(tolerances.ZERO_EXPONENT, 2 * neutral_growth_bound(orbits.steps) / orbits.steps)
            twice = (orbits.once(whole_spectrum)[:2] > least).all(axis=0)
            kind = np.where((kind == RegimeKind.CHAOTIC) & twice, RegimeKind.HYPERCHAOTIC, kind)
        return {"regime": kind, "alive": alive_codes_of(orbits)}

    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        caveats = {UNSETTLED: RegimeKind.UNSETTLED, UNSTABLE: RegimeKind.UNSTABLE, _DRIVEN: RegimeKind.DRIVEN}
        return {caveat: read("regime") == kind for caveat, kind in caveats.items()}

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Where prey and predators can live together, a fixed point without one of them is told apart."""
        if column.labels is not REGIMES:
            return super().on_map(column, read, known, setup)
        regime, alive = read("regime"), read("alive")
        if (alive == ALIVE.index("both")).any():
            fixed = regime == RegimeKind.FIXED
            lone = [fixed & (alive == ALIVE.index(who)) for who in ("prey", "predators")]
            regime = np.select(lone, [len(REGIMES), len(REGIMES) + 1], regime)
        return CellMap(regime, [*REGIMES, "fixed, prey only", "fixed, predators only"])
