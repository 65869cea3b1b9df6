"""verify: the papers' numbers beside ours."""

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
from .findings import report
from .messages import ProgressLine, say
from .request import Request

_NUDGE = Parameter("--nudge", "", 0, -1000, 1000, whole=True)


def verify(request: Request) -> int:
    """The exit status is 1 when any claim has left its recorded verdict."""
    chosen = list(papers()) if request.subject is None else [lookup(request.subject, papers(), "paper")]
    with within("--only"):
        wanted = {entries.member(name, Verdict, "verdict") for name in entries.names(",".join(request.only))}
    began = time.monotonic()
    found = _findings(chosen, request)

    def is_listed(finding: Finding) -> bool:
        return not wanted or finding.verdict in wanted or finding.changed

    if request.json:
        records = [_record(paper, each) for paper, findings in found.items() for each in findings if is_listed(each)]
        print(json.dumps(records, indent=1))
    else:
        print(report(found, is_listed, time.monotonic() - began))
    return 1 if any(finding.changed for findings in found.values() for finding in findings) else 0


def _findings(chosen: list[str], request: Request) -> dict[str, list[Finding]]:
    bits = int(_NUDGE.parse(request.nudge))
    claims = {paper: [claim.nudged(bits) for claim in claims_of(paper)] for paper in chosen}
    found: dict[str, list[Finding]] = {paper: [] for paper in chosen}
    done, total, progress = 0, sum(map(len, claims.values())), ProgressLine()
    with request.computing.executor() as executor:
        if not executor.workers:
            say("waiting for Dask workers")
        try:
            for paper in chosen:
                for finding in check(claims[paper], executor):
                    found[paper].append(finding)
                    done += 1
                    progress.show(done / total, f"{done} of {total} claims, {paper}")
        finally:
            progress.clear()
    return found


def _record(paper: str, finding: Finding) -> dict[str, Any]:
    claim = finding.claim
    return {
        "paper": paper,
        "section": claim.section,
        "statement": claim.says,
        "paper_value": _plain(claim.paper),
        "ours": _plain(finding.ours),
        "low": _plain(finding.low),
        "high": _plain(finding.high),
        "over": claim.over or None,
        "draws": [_plain(draw) for draw in finding.draws],
        "tolerance": _plain(finding.tolerance),
        "basis": claim.basis,
        "verdict": finding.verdict,
        "recorded": claim.recorded,
        "changed": finding.changed,
        "reason": finding.remark or None,
    }


def _plain(number: float) -> float | str | None:
    """JSON has neither infinity nor NaN."""
    if math.isnan(number):
        return None
    return number if math.isfinite(number) else str(number)
