"""Lyapunov exponents, and the regimes that they tell apart."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .. import limits
from ..dynamics import Batch, advance, tangent
from ..dynamics.tally import tally
from ..errors import InputError
from ..models import Role
from .measure import Column, Measure, Orbits
from .populations import by_species

if TYPE_CHECKING:
    from ..experiment import Experiment

# Abernethy & McCartney (2016), section 2.2.
ZERO_EXPONENT = 1e-3
_FIXED_WINDOW, _FIXED_TOLERANCE = 10_000, 1e-6

REGIMES = ("extinct", "fixed", "periodic", "quasiperiodic", "chaotic", "hyperchaotic", "diverged")
ALIVE = ("none", "prey", "predators", "both")


def _window(orbits: Orbits) -> int:
    return min(orbits.steps, _FIXED_WINDOW)


def largest(orbits: Orbits) -> tuple[np.ndarray, Batch, Batch]:
    """The exponents [rank, run], the batch as the last window begins, and the batch at the end."""
    exponent, late, end = tangent.largest_exponent(orbits.approach, orbits.lead, orbits.steps, _window(orbits))
    return exponent[None], late, orbits.checked(end)


def _all(orbits: Orbits) -> tuple[np.ndarray, Batch, Batch]:
    exponents, late, end = tangent.spectrum(orbits.approach, orbits.lead, orbits.steps, _window(orbits))
    return exponents, late, orbits.checked(end)


class Lyapunov(Measure):
    name = "lyapunov"
    meaning = "the largest Lyapunov exponent"

    def columns(self, experiment: Experiment) -> list[Column]:
        return [Column("lyapunov")]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        return {"lyapunov": orbits.once(largest)[0][0]}


class Spectrum(Measure):
    name = "spectrum"
    meaning = "all Lyapunov exponents, and the Kaplan-Yorke dimension"

    def columns(self, experiment: Experiment) -> list[Column]:
        return [*(Column(f"lyapunov_{k + 1}") for k in range(len(experiment.labels))), Column("kaplan_yorke")]

    def check(self, experiment: Experiment) -> None:
        if len(experiment.labels) > limits.SPECTRUM_VARIABLES:
            raise InputError(f"spectrum has a limit of {limits.SPECTRUM_VARIABLES} species; use lyapunov")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        exponents = orbits.once(_all)[0]
        columns = {f"lyapunov_{rank}": row for rank, row in enumerate(exponents, 1)}
        return {**columns, "kaplan_yorke": kaplan_yorke(exponents)}


def kaplan_yorke(exponents: np.ndarray) -> np.ndarray:
    """j + (the sum of the first j) / |the next|, for the most j whose sum is not negative.

    An exponent within the error of a finite run counts as 0; otherwise a closed curve would have
    dimension 0 or 1 by chance.
    """
    exponents = np.where(np.abs(exponents) < ZERO_EXPONENT, 0.0, exponents)
    edge = np.zeros_like(exponents[:1])
    sums = np.concatenate([edge, np.cumsum(exponents, axis=0)])
    whole = (sums[1:] >= 0).sum(axis=0, keepdims=True)
    following = np.take_along_axis(np.concatenate([exponents, edge - np.inf]), whole, axis=0)
    return (whole + np.take_along_axis(sums, whole, axis=0) / np.abs(following))[0]


class Regime(Measure):
    name = "regime"
    meaning = "the kind of behaviour, and who is alive"
    survives_overflow = True

    def columns(self, experiment: Experiment) -> list[Column]:
        return [Column("regime", REGIMES), Column("alive", ALIVE)]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        exponents, late, end = orbits.once(_all if "spectrum" in orbits.experiment.measures else largest)
        after = advance(end, 1)  # a mutant can be absent for one step and be born again at the next
        prey, predators = (end.alive(role) | after.alive(role) for role in Role)
        ordered, fixed = exponents[0] < -ZERO_EXPONENT, np.zeros(end.runs, bool)
        if ordered.any():
            seen = tally(late.take(np.flatnonzero(ordered)), _window(orbits), by_species)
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
            "alive": np.where(end.diverged, np.nan, prey + 2.0 * predators),
        }
