"""The papers' quantitative statements, and whether the engine bears them out.

claims/PAPER.toml has an experiment in each table [sweep.NAME], and a [[claim]] for each statement.
"""

import math
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from ..engine import Experiment, Result
from ..engine.api import compute
from ..engine.errors import lookup, within
from ..engine.plan import Plan
from ..engine.sweep import Executor
from .query import read

FOLDER = Path(__file__).parent / "claims"
STANDARD_ERRORS = 3
BASES = {
    "digits": "one unit of the last digit that the paper gives",
    "grid": "the step of the grid, where that is coarser",
    "rough": "5 points, on a percentage that the paper rounds to fives",
    "range": "half the width of a range that the paper gives",
    "sample": f"{STANDARD_ERRORS} standard errors of the difference between two random samples",
    "exact": "a count, a listed value, or a closed form to 1e-6",
}
_ROUNDING = 1e-9  # 4.8 - 4.7 is within 0.1


class Verdict(StrEnum):
    AGREES = "agrees"
    DIFFERS = "differs"


@dataclass(frozen=True)
class Claim:
    """A number that a paper states, and how to read ours from an experiment."""

    says: str
    section: str
    experiment: Experiment
    take: str
    paper: float
    basis: str
    where: str = ""
    against: str = ""  # other conditions: the value is then the change from there, in percent
    tolerance: float = 0.0
    paper_runs: int = 0  # the size of the paper's sample, from which the tolerance then follows
    differs: str = ""  # the likely reason, if it is on record as not reproducing

    @property
    def recorded(self) -> Verdict:
        return Verdict.DIFFERS if self.differs else Verdict.AGREES


@dataclass(frozen=True)
class Finding:
    """What we got for a claim."""

    claim: Claim
    ours: float
    tolerance: float

    @property
    def verdict(self) -> Verdict:
        near = math.isclose(self.ours, self.claim.paper, abs_tol=self.tolerance + _ROUNDING)
        return Verdict.AGREES if near else Verdict.DIFFERS

    @property
    def changed(self) -> bool:
        return self.verdict != self.claim.recorded


def claims_of(paper: str) -> list[Claim]:
    document = tomllib.loads((FOLDER / f"{paper}.toml").read_text("utf-8"))
    with within(f"claims of {paper}"):
        sweeps = {name: Experiment(**keys) for name, keys in document["sweep"].items()}
        claims = []
        for keys in document["claim"]:
            lookup(keys["basis"], BASES, "basis")
            claims.append(Claim(experiment=sweeps[lookup(keys.pop("sweep"), sweeps, "sweep")], **keys))
        return claims


def judge(claim: Claim, result: Result) -> Finding:
    ours, tolerance = read(result, claim.take, claim.where), claim.tolerance
    if claim.against:
        base = read(result, claim.take, claim.against)
        ours = 100 * (ours / base - 1) if base else math.nan
    if claim.paper_runs:  # the paper's runs scatter as ours do
        error = read(result, f"{claim.take}_se", claim.where)
        tolerance = STANDARD_ERRORS * error * math.sqrt(1 + claim.experiment.replicates / claim.paper_runs)
    return Finding(claim, ours, tolerance)


def check(claims: Iterable[Claim], executor: Executor) -> Iterator[Finding]:
    """In order. Claims on one experiment share its result."""
    results: dict[Experiment, Result] = {}
    for claim in claims:
        if claim.experiment not in results:
            results[claim.experiment] = compute(Plan(claim.experiment), executor)
        yield judge(claim, results[claim.experiment])
