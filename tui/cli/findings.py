"""What `verify` found, as text: a summary by paper, and then each claim."""

import math
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

from ...presets.catalogue import papers
from ...presets.claim import BASES, Verdict
from ...presets.finding import Finding
from ..text.formats import counted, duration, short

_WIDTH, _STATEMENT = 79, 29
_ROW = "{:<5} {:<29} {:>8} {:>8} {:>7} {:<6} {}"
_TALLY = "{:<14}{:>7}{:>8}{:>12}{:>10}{:>9}"
_INDENT = " " * 6
_MEANINGS = {
    Verdict.AGREES: "ours is the paper's value, within the tolerance",
    Verdict.CONSISTENT: "chance moves it, and the paper's value is within our spread",
    Verdict.MISPRINT: "the printed value fails, and there is evidence of a slip",
    Verdict.DIFFERS: "none of those; a reason is given only if it was tested",
}
_DRAWS = {"warmup": "moments of invasion", "seed": "seeds"}


def report(found: Mapping[str, Sequence[Finding]], is_listed: Callable[[Finding], bool], seconds: float) -> str:
    listed = {paper: list(filter(is_listed, findings)) for paper, findings in found.items()}
    parts = [_summary(found, seconds), *(_table(paper, findings) for paper, findings in listed.items() if findings)]
    if used := {finding.claim.basis for findings in listed.values() for finding in findings}:
        key = [f"  {name:<7}{meaning}" for name, meaning in BASES.items() if name in used]
        parts.append("\n".join(["The basis of a tolerance:", *key]))
    return "\n\n".join(parts)


def _summary(found: Mapping[str, Sequence[Finding]], seconds: float) -> str:
    everything = [finding for findings in found.values() for finding in findings]
    lines = [_TALLY.format("paper", "claims", *Verdict)]
    for paper, findings in ({**found, "all": everything} if len(found) > 1 else found).items():
        counts = Counter(finding.verdict for finding in findings)
        lines.append(_TALLY.format(paper, len(findings), *(counts[verdict] for verdict in Verdict)))
    changed = sum(finding.changed for finding in everything)
    record = f"{changed} CHANGED from the record" if changed else "all as on record"
    key = [f"  {verdict:<12}{meaning}" for verdict, meaning in _MEANINGS.items()]
    return "\n".join([*lines, "", *key, "", f"{counted(len(everything), 'claim')} in {duration(seconds)}; {record}"])


def _table(paper: str, findings: Sequence[Finding]) -> str:
    heading = textwrap.wrap(f"{paper}: {papers()[paper]['citation']}", _WIDTH)
    columns = _ROW.format("part", "statement", "paper", "ours", "within", "basis", "verdict")
    return "\n".join([*heading, columns, "-" * _WIDTH, *(line for each in findings for line in _lines(each))])


def _lines(finding: Finding) -> Iterator[str]:
    claim = finding.claim
    first, *rest = textwrap.wrap(claim.says, _STATEMENT)
    numbers = short(claim.paper, 6), _number(finding, finding.ours), short(finding.tolerance, 2)
    yield _ROW.format(claim.section, first, *numbers, claim.basis, finding.verdict)
    yield from (_INDENT + line for line in rest)
    if claim.over and finding.values:
        yield f"{_INDENT}  {_spread(finding)}"
    for note in _notes(finding):
        yield from textwrap.wrap(note, _WIDTH, initial_indent=_INDENT + "> ", subsequent_indent=_INDENT + "> ")


def _number(finding: Finding, value: float) -> str:
    return "none" if math.isnan(value) else short(value, 6 if finding.claim.basis == "exact" else 4)


def _spread(finding: Finding) -> str:
    low, high = _number(finding, finding.low), _number(finding, finding.high)
    count, tried = len(finding.values), len(finding.draws)
    draws = f"{tried} {_DRAWS.get(finding.claim.over, 'starts')}"
    among = draws if count == tried else f"{count} of {draws}"
    return f"the same for {among}" if low == high else f"median of {among}; range {low} to {high}"


def _notes(finding: Finding) -> Iterator[str]:
    if finding.verdict != finding.claim.recorded:
        yield f"CHANGED: the verdict on record is '{finding.claim.recorded}'"
    if finding.remark:
        yield finding.remark
    elif evidence := finding.evidence:
        expected, ours = short(evidence.claim.paper, 7), _number(evidence, evidence.ours)
        yield f"CHANGED: its evidence gives {ours}, where {expected} is on record"
