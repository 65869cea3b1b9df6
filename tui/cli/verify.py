"""This module holds the command `verify`, which recomputes the numbers in the papers and compares them with ours.

A claim is one number that a paper states, and a finding is what we computed for it. Each claim has a verdict on record,
such as "agrees" or "differs", so the command also shows whether a result has changed.
"""

import json
import math
import time
from typing import Any

from ...engine.errors import lookup, within
from ...engine.experiment import entries
from ...engine.parameters import Parameter
from ...presets.catalogue import papers
from ...presets.claim import Verdict, claims_of
from ...presets.finding import Finding, check
from .messages import ProgressLine, say
from .request import Request
from .verify_report import report

# This parses --nudge, which moves some inputs by so many units in the last place to imitate other rounding.
_NUDGE = Parameter("--nudge", "", 0, -1000, 1000, whole=True)


def verify(request: Request) -> int:
    """Check the claims of one paper or of all, and print a report or JSON.

    Return the exit status, which is 1 if any finding differs from what is on record.
    """
    chosen = list(papers()) if request.subject is None else [lookup(request.subject, papers(), "paper")]
    with within("--only"):
        wanted = {entries.member(name, Verdict, "verdict") for name in entries.names(",".join(request.only))}
    began = time.monotonic()
    by_paper = _check_papers(chosen, request)

    def is_listed(finding: Finding) -> bool:
        """Return whether --only lets the finding be shown. One that has changed is always shown."""
        return not wanted or finding.verdict in wanted or finding.changed

    if request.json:
        records = [
            _json_record(paper, finding)
            for paper, findings in by_paper.items()
            for finding in findings
            if is_listed(finding)
        ]
        print(json.dumps(records, indent=1))
    else:
        print(report(by_paper, is_listed, time.monotonic() - began))
    return 1 if any(finding.changed for findings in by_paper.values() for finding in findings) else 0


def _check_papers(chosen: list[str], request: Request) -> dict[str, list[Finding]]:
    """Compute every claim of the chosen papers under a progress bar, and return the findings by paper.

    With --nudge, some inputs are first moved in their last bits, to show whether a verdict depends on rounding.
    """
    bits = int(_NUDGE.parse(request.nudge))
    claims = {paper: [claim.nudged(bits) for claim in claims_of(paper)] for paper in chosen}
    by_paper: dict[str, list[Finding]] = {paper: [] for paper in chosen}
    done, total, progress = 0, sum(map(len, claims.values())), ProgressLine()
    with request.computing.executor() as executor:
        if not executor.workers:
            say("waiting for Dask workers")
        try:
            for paper in chosen:
                for finding in check(claims[paper], executor):
                    by_paper[paper].append(finding)
                    done += 1
                    progress.show(done / total, f"{done} of {total} claims, {paper}")
        finally:
            progress.clear()
    return by_paper


def _json_record(paper: str, finding: Finding) -> dict[str, Any]:
    """Return a finding as plain data, for --json. docs/reference/verify.md describes the keys.

    A claim that depends on chance is computed at each value of the axis `over`, and each result is a draw. `basis`
    names the rule that set the tolerance.
    """
    claim = finding.claim
    return {
        "paper": paper,
        "section": claim.section,
        "statement": claim.says,
        "paper_value": _json_number(claim.paper),
        "ours": _json_number(finding.ours),
        "low": _json_number(finding.low),
        "high": _json_number(finding.high),
        "over": claim.over or None,
        "draws": [_json_number(draw) for draw in finding.draws],
        "tolerance": _json_number(finding.tolerance),
        "basis": claim.basis,
        "verdict": finding.verdict,
        "recorded": claim.recorded,
        "changed": finding.changed,
        "reason": finding.remark or None,
    }


def _json_number(number: float) -> float | str | None:
    """Return a number in a form that JSON allows: None for NaN, and the text "inf" or "-inf" for an infinity."""
    if math.isnan(number):
        return None
    return number if math.isfinite(number) else str(number)
