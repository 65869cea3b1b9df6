"""Whether the engine bears a claim out."""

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

_ROUNDING = 1e-9  # 4.8 - 4.7 is within 0.1


@dataclass(frozen=True)
class Finding:
    """What we got for a claim."""

    claim: Claim
    draws: tuple[float, ...]  # one for each value of the axis that stands for chance; NaN where there is no number
    tolerance: float
    evidence: Finding | None = None

    @property
    def values(self) -> list[float]:
        return [draw for draw in self.draws if not math.isnan(draw)]

    @property
    def ours(self) -> float:
        """The median, and always a value that occurred."""
        return statistics.median_low(self.values or [math.nan])

    @property
    def low(self) -> float:
        return min(self.values, default=math.nan)

    @property
    def high(self) -> float:
        return max(self.values, default=math.nan)

    @property
    def holds(self) -> bool:
        if self.claim.basis == "above":
            return self.high > self.claim.paper + self.tolerance
        margin = self.tolerance + _ROUNDING
        if self.claim.steady:
            return all(math.isclose(draw, self.claim.paper, abs_tol=margin) for draw in self.draws)
        return self.low - margin <= self.claim.paper <= self.high + margin

    @property
    def remark(self) -> str:
        """What the claim's evidence says, if that has been borne out too."""
        return self.evidence.claim.says if self.evidence and self.evidence.holds else ""

    @property
    def verdict(self) -> Verdict:
        if self.holds:
            return self.claim.holds_as
        return Verdict.MISPRINT if self.claim.fails_as is Verdict.MISPRINT and self.remark else Verdict.DIFFERS

    @property
    def changed(self) -> bool:
        return self.verdict != self.claim.recorded or bool(self.evidence and not self.remark)


def judge(claim: Claim, result_of: Callable[[Experiment], RunTable]) -> Finding:
    experiment, tolerance = claim.experiment, claim.tolerance
    if claim.given:
        met = np.array(judge(claim.given, result_of).draws) > 0
        experiment = experiment.edit(sweep={claim.over: experiment.axis(claim.over).values[met]})
    result = result_of(experiment)
    chances = [f"{claim.over} = {value}" for value in result.axes[claim.over].tolist()] if claim.over else [""]
    if claim.paper_runs:  # the paper's runs scatter as ours do
        error = read(result, f"{claim.take}_se", claim.where)
        tolerance = STANDARD_ERRORS * error * math.sqrt(1 + experiment.replicates / claim.paper_runs)
    draws = tuple(_number(claim, result, chance) for chance in chances)
    return Finding(claim, draws, tolerance, judge(claim.evidence, result_of) if claim.evidence else None)


def _number(claim: Claim, result: RunTable, chance: str) -> float:
    ours = read(result, claim.take, f"{claim.where}, {chance}")
    if not claim.against:
        return ours
    base = read(result, claim.take, f"{claim.against}, {chance}")
    return 100 * (ours / base - 1) if base else math.nan


def check(claims: Sequence[Claim], executor: Executor) -> Iterator[Finding]:
    """In order. Claims on one experiment share its result."""
    results: dict[Experiment, RunTable] = {}

    def result_of(experiment: Experiment) -> RunTable:
        if experiment not in results:
            results[experiment] = compute(Plan(experiment), executor)
        return results[experiment]

    return (judge(claim, result_of) for claim in claims)
