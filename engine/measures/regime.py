"""The kinds of long-run behaviour. Each needs evidence of its own, and an orbit with none is unsettled."""

import math
from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from ..analysis.attractors.drift import Passage, is_steady, is_unbounded
from ..analysis.attractors.time_invariance import repeats
from ..dynamics.survey import survey
from ..models import Role
from ..symbolic import walk
from .base import Caveat, CellMap, Column, Orbits, Reader, Setup, Style
from .exponents import ZERO_EXPONENT, FromExponents, Spectrum, largest, whole_spectrum
from .period import UNSETTLED, UNSTABLE, ending
from .populations import ALIVE, who_lives


class Kind(IntEnum):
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


REGIMES = tuple(kind.name.lower() for kind in Kind)
_DRIVEN = Caveat(
    "driven",
    "if the equations repeat, give the model their period as forcing",
    "it follows equations that change with t",
)
_ABSENT = 1e-12  # of a variable's unit
_LEAST_STEPS_FOR_A_CURVE = 100


def chance_growth(steps: int) -> float:
    """The logarithm of the most that a vector is taken to grow or shrink over so many steps, if its exponent is 0."""
    return max(3.0, math.log(steps) / 2)


def living(orbits: Orbits) -> np.ndarray:
    """[species, run]. One that is fading away on a cycle is not among them."""
    end, after = orbits.once(ending), orbits.after
    alive = after.peak > _ABSENT * after.unit
    if len(places := np.flatnonzero(end.periodic & (alive & (end.cycles.state == 0)).any(axis=0))):
        on_cycle = survey(orbits.end.take(places).at(end.cycles.state[:, places]))
        alive[:, places] &= on_cycle.peak > _ABSENT * after.unit[:, places]
    return alive


def kinds(orbits: Orbits) -> np.ndarray:
    """From the largest exponent alone, so never hyperchaotic."""
    stretch, end, steps = orbits.once(largest), orbits.once(ending), orbits.steps
    system = orbits.entered.system
    populations = system.shape.rows_of(*Role)
    none_alive = ~orbits.once(living)[populations].any(axis=0) & populations.any()
    gone = ~orbits.after.peak[populations].any(axis=0) & ~populations.all()  # though a trait goes on
    cases = {
        Kind.DIVERGED: np.isnan(orbits.after.peak).any(axis=0),
        Kind.UNSTABLE: end.unstable,
        Kind.EXTINCT: none_alive & (end.periodic | gone),
        Kind.FIXED: end.periodic & (end.cycles.period == 1),
        Kind.PERIODIC: end.periodic,
    }
    kind = np.select(list(cases.values()), list(cases), Kind.UNSETTLED)

    def undecided(condition: np.ndarray) -> np.ndarray:
        return np.flatnonzero((kind == Kind.UNSETTLED) & ~end.unsettled & condition)

    before, after = orbits.before, orbits.after
    passage = Passage(orbits.start, orbits.end, steps, before, after)
    driven = _is_driven(orbits, np.flatnonzero(kind == Kind.UNSETTLED))
    if system.drive.noise:
        kind[driven] = Kind.NOISY
    places = undecided(~driven)
    kind[places[is_unbounded(passage.take(places))]] = Kind.DIVERGED

    # Chaos stretches all along, and by more than the orbit itself has grown.
    halves = np.minimum(stretch.first_half, stretch.whole - stretch.first_half)
    swelling = np.log(after.unit / before.unit).max(axis=0, where=before.peak > 0, initial=0)
    kind[undecided((halves > chance_growth(steps)) & (stretch.whole > 2 * swelling))] = Kind.CHAOTIC
    kind[driven & (kind == Kind.UNSETTLED)] = Kind.DRIVEN

    if _can_be_quasiperiodic(orbits):
        # An orbit that all but returns is creeping past a cycle, and has not had time to go round.
        has_moved = end.nearest_return * steps > (after.extent / after.unit).max(axis=0)
        places = undecided((np.abs(stretch.whole) < chance_growth(steps)) & has_moved)
        steady = is_steady(passage.take(places))
        kind[places[steady]] = Kind.QUASIPERIODIC
    return kind


def _is_driven(orbits: Orbits, places: np.ndarray) -> np.ndarray:
    """For each run, if it is among `places`: whether chance or the time moves it, other than by its seasons."""
    drive, driven = orbits.entered.system.drive, np.zeros(orbits.entered.runs, bool)
    if drive.acts and len(places):
        steps, unit = (
            drive.period if drive.is_periodic else orbits.steps,
            np.fmax(orbits.before.unit, orbits.after.unit),
        )
        for batch in (orbits.start, orbits.end):
            driven[places] |= ~repeats(batch.take(places), drive.forcing_period, steps, unit[:, places])
    return driven


def _can_be_quasiperiodic(orbits: Orbits) -> bool:
    """One variable can only be if it wraps round a circle."""
    system = orbits.entered.system
    wraps = any(node.op in ("floor", "call") for node in walk(system.smooth))
    return orbits.steps >= _LEAST_STEPS_FOR_A_CURVE and (system.size > 1 or wraps)


def who_is_alive(orbits: Orbits) -> np.ndarray:
    """Places in `ALIVE`."""
    shape, alive = orbits.entered.system.shape, orbits.once(living)
    prey, predators = (np.any(alive[shape.rows_of(role)], axis=0) for role in Role)
    return np.where(orbits.once(kinds) == Kind.DIVERGED, np.nan, who_lives(prey, predators))


class Regime(FromExponents):
    name = "regime"
    meaning = "the kind of behaviour, and who is alive"
    survives_overflow = True

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("regime", REGIMES, style=Style.VERDICT), Column("alive", ALIVE)]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        kind = orbits.once(kinds)
        if Spectrum.name in orbits.setup.measures and orbits.entered.system.size > 1:
            least = max(ZERO_EXPONENT, 2 * chance_growth(orbits.steps) / orbits.steps)
            twice = (orbits.once(whole_spectrum)[:2] > least).all(axis=0)
            kind = np.where((kind == Kind.CHAOTIC) & twice, Kind.HYPERCHAOTIC, kind)
        return {"regime": kind, "alive": who_is_alive(orbits)}

    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        caveats = {UNSETTLED: Kind.UNSETTLED, UNSTABLE: Kind.UNSTABLE, _DRIVEN: Kind.DRIVEN}
        return {caveat: read("regime") == kind for caveat, kind in caveats.items()}

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Where prey and predators can live together, a fixed point without one of them is told apart."""
        if column.labels is not REGIMES:
            return super().on_map(column, read, known, setup)
        regime, alive = read("regime"), read("alive")
        if (alive == ALIVE.index("both")).any():
            fixed = regime == Kind.FIXED
            lone = [fixed & (alive == ALIVE.index(who)) for who in ("prey", "predators")]
            regime = np.select(lone, [len(REGIMES), len(REGIMES) + 1], regime)
        return CellMap(regime, [*REGIMES, "fixed, prey only", "fixed, predators only"])
