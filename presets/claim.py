"""The papers' quantitative statements.

claims/PAPER.toml has an experiment in each table [sweep.NAME], and a [[claim]] for each statement. docs/verify.md
describes the keys.
"""

from __future__ import annotations

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Any

from ..engine import Experiment, InputError
from ..engine.errors import lookup, within
from .catalogue import find

FOLDER = Path(__file__).parent / "claims"
STANDARD_ERRORS = 3
LEAST_DRAWS = 16
BASES = {
    "digits": "one unit of the paper's last digit, and at most a tenth of the value",
    "grid": "the step of the grid, where that is coarser",
    "rough": "5 points, on a percentage that the paper rounds to fives",
    "range": "half the width of a range that the paper gives",
    "sample": f"{STANDARD_ERRORS} standard errors of the difference between two random samples",
    "exact": "a count, a listed value, or a closed form to 1e-6",
    "above": "ours must be over the paper's bound by this much",
}


class Verdict(StrEnum):
    AGREES = "agrees"
    CONSISTENT = "consistent"
    MISPRINT = "misprint"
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
    over: str = ""  # the axis that stands for chance: the number is read at each of its values
    steady: bool = False  # whether it is on record as the same at all of them
    given: Claim | None = None  # only the values of that axis at which this one counts some cell
    tolerance: float = 0.0
    paper_runs: int = 0  # the size of the paper's sample, from which the tolerance then follows
    fails_as: Verdict | None = None  # where it is on record as not reproducing
    evidence: Claim | None = None  # a remark on it, with the number that must come out for the remark to stand

    @property
    def holds_as(self) -> Verdict:
        return Verdict.CONSISTENT if (self.over and not self.steady) or self.paper_runs else Verdict.AGREES

    @property
    def recorded(self) -> Verdict:
        return self.fails_as or self.holds_as

    def nudged(self, bits: int) -> Claim:
        """With `r_max` and the starting values moved by so many of their last bits, as other rounding would."""
        experiment = self.experiment
        starts = [each.name for each in experiment.parameters if each.name.endswith("0")]
        moved = {
            name: value + bits * math.ulp(value)
            for name in ("r_max", *starts)
            if name not in experiment.swept and isinstance(value := experiment.values.get(name), float) and value
        }
        given, evidence = (part.nudged(bits) if part else None for part in (self.given, self.evidence))
        return replace(self, experiment=experiment.edit(set=moved), given=given, evidence=evidence)


def claims_of(paper: str) -> list[Claim]:
    document = tomllib.loads((FOLDER / f"{paper}.toml").read_text("utf-8"))
    with within(f"claims of {paper}"):
        sweeps = {name: _sweep(**keys) for name, keys in document["sweep"].items()}
        return [_claim(keys, sweeps) for keys in document["claim"]]


def _sweep(preset: str = "", **keys: Any) -> Experiment:
    """With a preset, it has that one's model and values."""
    if not preset:
        return Experiment(**keys)
    figure = find(preset).experiment()
    return Experiment(figure.model, set=figure.settings).edit(**keys)


def _claim(keys: Mapping[str, Any], sweeps: Mapping[str, Experiment]) -> Claim:
    with within(keys["says"]):
        own = dict(keys)
        lookup(own["basis"], BASES, "basis")
        if verdict := own.pop("verdict", None):
            own["fails_as"] = Verdict(lookup(verdict, [Verdict.MISPRINT.value, Verdict.DIFFERS.value], "verdict"))
        if "evidence" in keys:
            evidence = dict(keys["evidence"])
            evidence["paper"] = evidence.pop("expect")
            own["evidence"] = _claim(_varied(keys, evidence, ("verdict", "evidence", "steady")), sweeps)
        elif verdict == Verdict.MISPRINT:
            raise InputError("a misprint needs its evidence")
        if "given" in keys:
            counted = {**keys["given"], "take": "count"}
            own["given"] = _claim(_varied(keys, counted, ("verdict", "evidence", "given")), sweeps)
        experiment = _at(sweeps[lookup(own.pop("sweep"), sweeps, "sweep")], own.pop("at", {}))
        if own.get("over") and experiment.axis(own["over"]).count < LEAST_DRAWS:
            raise InputError(f"a spread needs at least {LEAST_DRAWS} values of {own['over']}")
        return Claim(experiment=experiment, **own)


def _varied(claim: Mapping[str, Any], changes: Mapping[str, Any], dropped: tuple[str, ...]) -> dict[str, Any]:
    """The keys of a part of a claim, which is read as the claim is but for its own."""
    kept = {key: value for key, value in claim.items() if key not in dropped}
    return {**kept, **changes, "at": claim.get("at", {}) | changes.get("at", {})}


def _at(experiment: Experiment, values: Mapping[str, Any]) -> Experiment:
    """With ranges and lists swept, and other values set."""
    swept = {name: given for name, given in values.items() if isinstance(given, list) or ":" in str(given)}
    return experiment.edit(sweep=swept, set={name: given for name, given in values.items() if name not in swept})
