"""Lyapunov exponents."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..analysis.attractors import lyapunov
from ..analysis.attractors.lyapunov import LogGrowth, LyapunovProblem
from ..analysis.numerics import tolerances
from ..dynamics import Batch
from ..errors import InputError
from ..support import limits
from .base import Caveat, Column, Measure, Orbits, Reader, Setup, Style

_FEW_STEPS = 100
_BYTES_OF_A_TANGENT_ENTRY = 100  # This was measured, and includes the copies that are made on the way.
_LOST = Caveat(
    "short of an exponent",
    "it is left empty",
    "a derivative is too small for double precision, and rounding has lost it",
)


def lyapunov_problem(orbits: Orbits) -> LyapunovProblem:
    scale = np.fmax(orbits.box_before.peak, np.abs(orbits.entered.stacked()))
    return LyapunovProblem.from_scale(orbits.alignment_start, orbits.alignment_steps, orbits.steps, scale)


def leading_log_growth(orbits: Orbits) -> LogGrowth:
    log_growth = lyapunov.largest_log_growth(lyapunov_problem(orbits))
    _reached(orbits, log_growth.end)
    return log_growth


def log_growth_of(orbits: Orbits, indices: np.ndarray) -> np.ndarray:
    """The whole stretch of a few runs, at the cost of those alone."""
    if orbits.has(leading_log_growth):
        return orbits.once(leading_log_growth).total[indices]
    return lyapunov.largest_log_growth(lyapunov_problem(orbits).take(indices)).total


def whole_spectrum(orbits: Orbits) -> np.ndarray:
    exponents, end = lyapunov.spectrum(lyapunov_problem(orbits))
    _reached(orbits, end)
    return exponents


def _reached(orbits: Orbits, end: Batch) -> None:
    orbits.end = orbits.checked(orbits.start.with_changes(end.populations))


class FromExponents(Measure):
    """A measure that means little over a few steps."""

    def warnings(self, setup: Setup) -> Iterator[str]:
        if setup.steps < _FEW_STEPS:
            yield f"an exponent over {setup.steps} step(s) says little about the long run; raise steps"


class _Exponents(FromExponents):
    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        return {_LOST: read(":lost") == 1}


class Lyapunov(_Exponents):
    name = "lyapunov"
    meaning = "the largest Lyapunov exponent"

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("lyapunov", style=Style.SIGNED), Column(":lost", hidden=True)]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        exponent = orbits.once(leading_log_growth).total / orbits.steps
        return {"lyapunov": exponent, ":lost": np.isnan(exponent)}


class Spectrum(_Exponents):
    name = "spectrum"
    meaning = "all Lyapunov exponents, and the Kaplan-Yorke dimension"
    groups = {"lyapunov_*": "exponents"}

    def columns(self, setup: Setup) -> list[Column]:
        exponents = [Column(f"lyapunov_{k + 1}", style=Style.SIGNED) for k in range(setup.size)]
        return [*exponents, Column("kaplan_yorke"), Column(":lost", hidden=True)]

    def check(self, setup: Setup) -> None:
        if setup.size > limits.SPECTRUM_VARIABLES:
            raise InputError(f"spectrum has a limit of {limits.SPECTRUM_VARIABLES} species; use lyapunov")

    def working_bytes(self, setup: Setup) -> float:
        return _BYTES_OF_A_TANGENT_ENTRY * setup.size**2

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        exponents = orbits.once(whole_spectrum)
        columns = {f"lyapunov_{rank}": row for rank, row in enumerate(exponents, 1)}
        return {**columns, "kaplan_yorke": kaplan_yorke(exponents), ":lost": np.isnan(exponents.sum(axis=0))}


def kaplan_yorke(exponents: np.ndarray) -> np.ndarray:
    """j + (the sum of the first j) / |the next|, for the most j whose sum is not negative.

    An exponent within the error of a finite run counts as 0; otherwise a closed curve would have
    dimension 0 or 1 by chance.
    """
    exponents = np.where(np.abs(exponents) < tolerances.ZERO_EXPONENT, 0.0, exponents)
    edge = np.zeros_like(exponents[:1])
    sums = np.concatenate([edge, np.cumsum(exponents, axis=0)])
    whole = (sums[1:] >= 0).sum(axis=0, keepdims=True)
    following = np.take_along_axis(np.concatenate([exponents, edge - np.inf]), whole, axis=0)
    return (whole + np.take_along_axis(sums, whole, axis=0) / np.abs(following))[0]
