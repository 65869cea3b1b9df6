"""This module reads the claims, which are the numbers that the papers state and that `preyscope verify` recomputes.

The file claims/PAPER.toml has an experiment in each table [sweep.NAME], and a [[claim]] for each statement.
docs/reference/verify.md describes the keys. A claim also records the verdict that it is known to get, so that a change
shows.

Many numbers depend on chance, such as the moment at which a predator enters a chaotic prey population. Such a claim
names an axis of its experiment, and the number is read at each value of that axis. Each reading is a draw.

An experiment is a model with a sweep of its parameters. An axis is one swept parameter, and a cell is one point of the
sweep. A preset is a ready-made experiment for one of a paper's figures.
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
STANDARD_ERRORS = 3  # Our sample's mean may differ from the paper's by this many standard errors.
LEAST_DRAWS = 16  # A claim that depends on chance needs this many draws to show its spread.
# A claim's `basis` is one of these, and says how its tolerance was chosen.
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
    """A verdict says how our number compares with the paper's.

    It agrees if it is within the tolerance, and is consistent if it depends on chance and our spread covers the paper's
    value. Otherwise it differs, unless there is evidence that the paper has a misprint.
    """

    AGREES = "agrees"
    CONSISTENT = "consistent"
    MISPRINT = "misprint"
    DIFFERS = "differs"


@dataclass(frozen=True)
class Claim:
    """A claim is a number that a paper states, with the way to read our own from an experiment.

    `says` is the statement, `section` is where the paper makes it, and `paper` is the paper's value. `take` and `where`
    are a query, as `query.py` describes, that reads ours from the result.
    """

    says: str
    section: str
    experiment: Experiment
    take: str
    paper: float
    basis: str
    where: str = ""
    against: str = ""  # If these other conditions are given, the value is the change from them to `where`, in percent.
    over: str = ""  # This axis stands for chance, and the number is read at each of its values.
    steady: bool = False  # This is true if the number is on record as the same in every draw.
    given: Claim | None = None  # If this is set, a draw is used only where this other claim counts at least one cell.
    tolerance: float = 0.0
    paper_runs: int = 0  # This is the size of the paper's random sample. If it is set, the tolerance follows from it.
    fails_as: Verdict | None = None  # This is the verdict on record, for a claim that is known not to reproduce.
    # This is a remark on the claim, with the number that must come out for the remark to stand.
    evidence: Claim | None = None

    @property
    def holds_as(self) -> Verdict:
        """This is the verdict if the claim holds: "consistent" where chance moves the number, or else "agrees"."""
        return Verdict.CONSISTENT if (self.over and not self.steady) or self.paper_runs else Verdict.AGREES

    @property
    def recorded(self) -> Verdict:
        """This is the verdict on record, which `verify` expects to find again."""
        return self.fails_as or self.holds_as

    def nudged(self, bits: int) -> Claim:
        """Return the claim with `r_max` and the starting values moved by `bits` units in the last place.

        This imitates other rounding, to test that a verdict does not depend on one chaotic orbit. Values that are swept
        or zero are left alone.

        `r_max` sets the highest prey growth rate in the models that have many prey types. The names of starting values
        end in 0, as N0 does.
        """
        experiment = self.experiment
        starts = [parameter.name for parameter in experiment.parameters if parameter.name.endswith("0")]
        moved = {
            name: value + bits * math.ulp(value)
            for name in ("r_max", *starts)
            if name not in experiment.swept and isinstance(value := experiment.values.get(name), float) and value
        }
        given, evidence = (part.nudged(bits) if part else None for part in (self.given, self.evidence))
        return replace(self, experiment=experiment.edit(set=moved), given=given, evidence=evidence)


def claims_of(paper: str) -> list[Claim]:
    """Return the claims in a paper's file, in their order there."""
    document = tomllib.loads((FOLDER / f"{paper}.toml").read_text("utf-8"))
    with within(f"claims of {paper}"):
        sweeps = {name: _base_experiment(**keys) for name, keys in document["sweep"].items()}
        return [_parse_claim(keys, sweeps) for keys in document["claim"]]


def _base_experiment(preset: str = "", **keys: Any) -> Experiment:
    """Return the experiment of a [sweep.NAME] table. With a preset, it starts from that one's model and values."""
    if not preset:
        return Experiment(**keys)
    figure = find(preset).experiment()
    return Experiment(figure.model, set=figure.settings).edit(**keys)


def _parse_claim(keys: Mapping[str, Any], sweeps: Mapping[str, Experiment]) -> Claim:
    """Return the claim that a [[claim]] table describes. `sweeps` holds the file's experiments by name.

    Its tables `evidence` and `given` become claims too, which inherit the keys that they do not set themselves.
    """
    with within(keys["says"]):
        arguments = dict(keys)
        lookup(arguments["basis"], BASES, "basis")
        if verdict := arguments.pop("verdict", None):
            arguments["fails_as"] = Verdict(lookup(verdict, [Verdict.MISPRINT.value, Verdict.DIFFERS.value], "verdict"))
        if "evidence" in keys:
            evidence = dict(keys["evidence"])
            evidence["paper"] = evidence.pop("expect")
            arguments["evidence"] = _parse_claim(
                _subclaim_keys(keys, evidence, ("verdict", "evidence", "steady")), sweeps
            )
        elif verdict == Verdict.MISPRINT:
            raise InputError("a misprint needs its evidence")
        if "given" in keys:
            counted = {**keys["given"], "take": "count"}
            arguments["given"] = _parse_claim(_subclaim_keys(keys, counted, ("verdict", "evidence", "given")), sweeps)
        experiment = _with_values(sweeps[lookup(arguments.pop("sweep"), sweeps, "sweep")], arguments.pop("at", {}))
        if arguments.get("over") and experiment.axis(arguments["over"]).count < LEAST_DRAWS:
            raise InputError(f"a spread needs at least {LEAST_DRAWS} values of {arguments['over']}")
        return Claim(experiment=experiment, **arguments)


def _subclaim_keys(claim: Mapping[str, Any], changes: Mapping[str, Any], dropped: tuple[str, ...]) -> dict[str, Any]:
    """Return the keys of a claim's `evidence` or `given`: the claim's keys, less those `dropped`, with `changes`.

    The two `at` tables, which set parameter values, are merged.
    """
    kept = {key: value for key, value in claim.items() if key not in dropped}
    return {**kept, **changes, "at": claim.get("at", {}) | changes.get("at", {})}


def _with_values(experiment: Experiment, values: Mapping[str, Any]) -> Experiment:
    """Return the experiment with a claim's `at` table applied: ranges and lists are swept, and other values are set."""
    swept = {name: given for name, given in values.items() if isinstance(given, list) or ":" in str(given)}
    return experiment.edit(sweep=swept, set={name: given for name, given in values.items() if name not in swept})
