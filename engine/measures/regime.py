"""The kinds of behaviour that exponents tell apart, after Abernethy & McCartney (2016), section 2.2."""

from collections.abc import Mapping

import numpy as np

from ..dynamics import advance
from ..dynamics.tally import tally
from ..measuring import CellMap, Column, Orbits, Reader, Setup, Style
from ..models import Role
from .exponents import ZERO_EXPONENT, FromExponents, Spectrum, largest, last_window, whole_spectrum
from .populations import ALIVE, by_species, who_lives

REGIMES = ("extinct", "fixed", "periodic", "quasiperiodic", "chaotic", "hyperchaotic", "diverged")
_FIXED_TOLERANCE = 1e-6


class Regime(FromExponents):
    name = "regime"
    meaning = "the kind of behaviour, and who is alive"
    survives_overflow = True

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("regime", REGIMES, style=Style.VERDICT), Column("alive", ALIVE)]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        exponents, late, end = orbits.once(whole_spectrum if Spectrum.name in orbits.setup.measures else largest)
        after = advance(end, 1)  # a mutant can be absent for one step and be born again at the next
        prey, predators = (end.alive(role) | after.alive(role) for role in Role)
        ordered, fixed = exponents[0] < -ZERO_EXPONENT, np.zeros(end.runs, bool)
        if ordered.any():
            seen = tally(late.take(np.flatnonzero(ordered)), last_window(orbits), by_species)
            fixed[ordered] = (seen.stacked(":max:") - seen.stacked(":min:") < _FIXED_TOLERANCE).all(axis=0)
        growing = (exponents > ZERO_EXPONENT).sum(axis=0)
        cases = {
            "diverged": end.diverged,
            "extinct": ~(prey | predators),
            "hyperchaotic": growing > 1,
            "chaotic": growing > 0,
            "fixed": fixed,
            "periodic": ordered,
            "quasiperiodic": np.isfinite(exponents[0]),
        }
        return {
            "regime": np.select(list(cases.values()), [float(REGIMES.index(name)) for name in cases], np.nan),
            "alive": np.where(end.diverged, np.nan, who_lives(prey, predators)),
        }

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Where prey and predators can live together, a fixed point without one of them is told apart."""
        if column.labels is not REGIMES:
            return super().on_map(column, read, known, setup)
        regime, alive = read("regime"), read("alive")
        if (alive == ALIVE.index("both")).any():
            fixed = regime == REGIMES.index("fixed")
            lone = [fixed & (alive == ALIVE.index(who)) for who in ("prey", "predators")]
            regime = np.select(lone, [len(REGIMES), len(REGIMES) + 1], regime)
        return CellMap(regime, [*REGIMES, "fixed, prey only", "fixed, predators only"])
