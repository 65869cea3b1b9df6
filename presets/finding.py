"""This module computes our number for each claim, and judges whether it bears the paper out.

A claim (see `claim.py`) is a number that a paper states, and a finding is our result for it. A number that depends on
chance is read at every value of one axis, such as the seed or the moment of invasion. Each reading is a draw, and any
other claim has just one.

A claim's `over` names that axis, and `paper` is the paper's value. `take` and `where` are the query by which `read`
gets our number from a result. A claim is `steady` if its number is on record as the same in every draw. Its `given` and
`evidence` are further claims: one picks the draws to use, and the other supports a remark, such as that the paper has a
misprint. `paper_runs` is the size of the paper's random sample, if it has one.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..engine import Experiment
from ..engine.api import compute
from ..engine.execution import Executor, Plan
from ..engine.storage.table import RunTable
from .claim import STANDARD_ERRORS, Claim, Verdict
from .query import read

_ROUNDING_MARGIN = 1e-9  # This is added to a tolerance, so that rounding cannot put 4.8 more than 0.1 from 4.7.


@dataclass(frozen=True)
class Finding:
    """A finding holds the numbers that we computed for a claim, and the tolerance by which they are judged."""

    claim: Claim
    draws: tuple[float, ...]  # A draw is NaN where the result has no such number.
    tolerance: float
    evidence: Finding | None = None  # This is the finding for the number that supports the claim's remark.

    @property
    def values(self) -> list[float]:
        """These are the draws that gave a number."""
        return [draw for draw in self.draws if not math.isnan(draw)]

    @property
    def ours(self) -> float:
        """This is our value: the lower median of the draws, so that it is always one that occurred."""
        return statistics.median_low(self.values or [math.nan])

    @property
    def low(self) -> float:
        """This is the least of our draws, or NaN if none gave a number."""
        return min(self.values, default=math.nan)

    @property
    def high(self) -> float:
        """This is the greatest of our draws, or NaN if none gave a number."""
        return max(self.values, default=math.nan)

    @property
    def holds(self) -> bool:
        """This is true if the paper's value lies within the range of our draws, widened by the tolerance.

        A steady claim must match in every draw. Where the paper gives only a lower bound, our highest draw must pass it
        by the tolerance.
        """
        if self.claim.basis == "above":
            return self.high > self.claim.paper + self.tolerance
        margin = self.tolerance + _ROUNDING_MARGIN
        if self.claim.steady:
            return all(math.isclose(draw, self.claim.paper, abs_tol=margin) for draw in self.draws)
        return self.low - margin <= self.claim.paper <= self.high + margin

    @property
    def remark(self) -> str:
        """This is the remark that the claim's evidence makes, or "" if there is none or its number did not come out."""
        return self.evidence.claim.says if self.evidence and self.evidence.holds else ""

    @property
    def verdict(self) -> Verdict:
        """This is the verdict now. A failed claim is a misprint only if that is on record and its evidence holds."""
        if self.holds:
            return self.claim.holds_as
        return Verdict.MISPRINT if self.claim.fails_as is Verdict.MISPRINT and self.remark else Verdict.DIFFERS

    @property
    def changed(self) -> bool:
        """This is true if the verdict is not the one on record, or if the claim's evidence no longer holds."""
        return self.verdict != self.claim.recorded or bool(self.evidence and not self.remark)


def judge(claim: Claim, result_of: Callable[[Experiment], RunTable]) -> Finding:
    """Return the finding for a claim. `result_of` computes an experiment, or returns its earlier result.

    If the claim has a `given` condition, only the draws that meet it are computed.
    """
    experiment, tolerance = claim.experiment, claim.tolerance
    if claim.given:
        met = np.array(judge(claim.given, result_of).draws) > 0
        experiment = experiment.edit(sweep={claim.over: experiment.axis(claim.over).values[met]})
    result = result_of(experiment)
    draw_conditions = [f"{claim.over} = {value}" for value in result.axes[claim.over].tolist()] if claim.over else [""]
    # The paper's runs are assumed to scatter as ours do, which gives the standard error of the difference between the
    # two means.
    if claim.paper_runs:
        standard_error = read(result, f"{claim.take}_se", claim.where)
        tolerance = STANDARD_ERRORS * standard_error * math.sqrt(1 + experiment.replicates / claim.paper_runs)
    draws = tuple(_read_draw(claim, result, condition) for condition in draw_conditions)
    return Finding(claim, draws, tolerance, judge(claim.evidence, result_of) if claim.evidence else None)


def _read_draw(claim: Claim, result: RunTable, draw_condition: str) -> float:
    """Return the claim's number in one draw, which `draw_condition` selects, as in "seed = 3".

    If the claim has `against` conditions, the number is the percentage change from the value under those.
    """
    ours = read(result, claim.take, f"{claim.where}, {draw_condition}")
    if not claim.against:
        return ours
    base = read(result, claim.take, f"{claim.against}, {draw_condition}")
    return 100 * (ours / base - 1) if base else math.nan


def check(claims: Sequence[Claim], executor: Executor) -> Iterator[Finding]:
    """Return an iterator that judges the claims in order. Claims on the same experiment share its result."""
    results: dict[Experiment, RunTable] = {}

    def result_of(experiment: Experiment) -> RunTable:
        """Return an experiment's result, computing it only the first time."""
        if experiment not in results:
            results[experiment] = compute(Plan(experiment), executor)
        return results[experiment]

    return (judge(claim, result_of) for claim in claims)
