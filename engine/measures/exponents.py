"""Lyapunov exponents."""

from collections.abc import Iterator, Mapping

import numpy as np

from .. import limits
from ..dynamics import Batch, tangent
from ..errors import InputError
from ..measuring import Column, Measure, Orbits, Setup, Style

# Abernethy & McCartney (2016), section 2.2.
ZERO_EXPONENT = 1e-3
_LAST_WINDOW = 10_000
_FEW_STEPS = 100


def last_window(orbits: Orbits) -> int:
    return min(orbits.steps, _LAST_WINDOW)


def largest(orbits: Orbits) -> tuple[np.ndarray, Batch, Batch]:
    """The exponents [rank, run], the batch as the last window begins, and the batch at the end."""
    exponent, late, end = tangent.largest_exponent(orbits.approach, orbits.lead, orbits.steps, last_window(orbits))
    return exponent[None], late, orbits.checked(end)


def whole_spectrum(orbits: Orbits) -> tuple[np.ndarray, Batch, Batch]:
    exponents, late, end = tangent.spectrum(orbits.approach, orbits.lead, orbits.steps, last_window(orbits))
    return exponents, late, orbits.checked(end)


class FromExponents(Measure):
    """A measure that means little over a few steps."""

    def warnings(self, setup: Setup) -> Iterator[str]:
        if setup.steps < _FEW_STEPS:
            yield f"an exponent over {setup.steps} step(s) says little about the long run; raise steps"


class Lyapunov(FromExponents):
    name = "lyapunov"
    meaning = "the largest Lyapunov exponent"

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("lyapunov", style=Style.SIGNED)]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        return {"lyapunov": orbits.once(largest)[0][0]}


class Spectrum(FromExponents):
    name = "spectrum"
    meaning = "all Lyapunov exponents, and the Kaplan-Yorke dimension"
    groups = {"lyapunov_*": "exponents"}

    def columns(self, setup: Setup) -> list[Column]:
        exponents = [Column(f"lyapunov_{k + 1}", style=Style.SIGNED) for k in range(len(setup.labels))]
        return [*exponents, Column("kaplan_yorke")]

    def check(self, setup: Setup) -> None:
        if len(setup.labels) > limits.SPECTRUM_VARIABLES:
            raise InputError(f"spectrum has a limit of {limits.SPECTRUM_VARIABLES} species; use lyapunov")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        exponents = orbits.once(whole_spectrum)[0]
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
