"""verify: the papers' numbers beside ours."""

import json
import math
import textwrap
import time
from collections.abc import Sequence
from typing import Any

from ...engine.errors import lookup
from ...presets.catalogue import papers
from ...presets.claim import BASES, Finding, Verdict, check, claims_of
from ..wording import duration, short
from .printing import say
from .request import Request

_WIDTH = 79
_ROW = "{:<5} {:<31} {:>8} {:>8} {:>8} {:<6} {}"
_STATEMENT = 31


def verify(request: Request) -> int:
    """The exit status is 1 when any claim has left its recorded verdict."""
    chosen = list(papers()) if request.subject is None else [lookup(request.subject, papers(), "paper")]
    began = time.monotonic()
    found: list[tuple[str, Finding]] = []

    def show(text: str) -> None:
        if not request.json:
            print(text, flush=True)

    with request.computing.executor() as executor:
        if not executor.workers:
            say("waiting for Dask workers")
        for paper in chosen:
            show(_heading(paper))
            for finding in check(claims_of(paper), executor):
                found.append((paper, finding))
                show(_report(finding))
            show("")
    findings = [finding for _, finding in found]
    if request.json:
        print(json.dumps([_record(*each) for each in found], indent=1))
    show(_summary(findings, time.monotonic() - began))
    return 1 if any(finding.changed for finding in findings) else 0


def _heading(paper: str) -> str:
    columns = _ROW.format("part", "statement", "paper", "ours", "within", "basis", "verdict")
    return "\n".join([textwrap.fill(f"{paper}: {papers()[paper]['citation']}", _WIDTH), columns, "-" * _WIDTH])


def _report(finding: Finding) -> str:
    claim = finding.claim
    first, *rest = textwrap.wrap(claim.says, _STATEMENT)
    ours = "none" if math.isnan(finding.ours) else short(finding.ours, 7 if claim.basis == "exact" else 4)
    numbers = short(claim.paper, 7), ours, short(finding.tolerance, 2)
    lines = [_ROW.format(claim.section, first, *numbers, claim.basis, finding.verdict), *(" " * 6 + x for x in rest)]
    note = f"CHANGED: on record, it {claim.recorded}" if finding.changed else claim.differs
    return "\n".join(lines + textwrap.wrap(note, _WIDTH, initial_indent="      > ", subsequent_indent="      > "))


def _summary(findings: Sequence[Finding], seconds: float) -> str:
    used = {finding.claim.basis for finding in findings}
    key = [f"  {name:<7}{meaning}" for name, meaning in BASES.items() if name in used]
    agreeing = sum(finding.verdict is Verdict.AGREES for finding in findings)
    changed = sum(finding.changed for finding in findings)
    tally = f"{len(findings)} claims in {duration(seconds)}: {agreeing} agree, {len(findings) - agreeing} differ"
    record = f"{changed} CHANGED from the record" if changed else "all as on record"
    return "\n".join(["The basis of a tolerance:", *key, "", f"{tally}; {record}"])


def _record(paper: str, finding: Finding) -> dict[str, Any]:
    claim = finding.claim
    numbers = {"paper_value": claim.paper, "ours": finding.ours, "tolerance": finding.tolerance}
    return {
        "paper": paper,
        "section": claim.section,
        "statement": claim.says,
        **{name: value if math.isfinite(value) else None for name, value in numbers.items()},
        "basis": claim.basis,
        "verdict": finding.verdict,
        "recorded": claim.recorded,
        "reason": claim.differs or None,
    }
