"""This module lays out the text that `preyscope verify` prints: a summary by paper, and then each claim.

A claim is a number that a paper states, and a finding is what we computed for it. A claim that depends on chance is
computed several times, and each value is a draw. Every claim has a verdict on record in its file, and the report marks
any that has changed.
"""

import math
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

from ...presets.catalogue import papers
from ...presets.claim import BASES, Verdict
from ...presets.finding import Finding
from ..text.formats import counted, duration, short

_WIDTH = 79
_STATEMENT_WIDTH = 29
_CLAIM_ROW = "{:<5} {:<29} {:>8} {:>8} {:>7} {:<6} {}"
_SUMMARY_ROW = "{:<14}{:>7}{:>8}{:>12}{:>10}{:>9}"
_INDENT = " " * 6
_VERDICT_MEANINGS = {
    Verdict.AGREES: "ours is the paper's value, within the tolerance",
    Verdict.CONSISTENT: "chance moves it, and the paper's value is within our spread",
    Verdict.MISPRINT: "the printed value fails, and there is evidence of a slip",
    Verdict.DIFFERS: "none of those; a reason is given only if it was tested",
}
# These say what the draws are, by the axis that they are taken along. Any other axis varies a starting value.
_DRAW_NOUNS = {"warmup": "moments of invasion", "seed": "seeds"}


def report(by_paper: Mapping[str, Sequence[Finding]], is_listed: Callable[[Finding], bool], seconds: float) -> str:
    """Return the whole report: the summary, a table for each paper, and a key to the tolerances.

    The summary counts every finding, but the tables show only those that `is_listed` accepts. `seconds` is how long the
    computing took.

    A tolerance's basis is the rule that set it, such as one unit of the paper's last digit.
    """
    listed = {paper: list(filter(is_listed, findings)) for paper, findings in by_paper.items()}
    parts = [
        _summary(by_paper, seconds),
        *(_paper_table(paper, findings) for paper, findings in listed.items() if findings),
    ]
    if bases_used := {finding.claim.basis for findings in listed.values() for finding in findings}:
        key = [f"  {name:<7}{meaning}" for name, meaning in BASES.items() if name in bases_used]
        parts.append("\n".join(["The basis of a tolerance:", *key]))
    return "\n\n".join(parts)


def _summary(by_paper: Mapping[str, Sequence[Finding]], seconds: float) -> str:
    """Return a table that counts each paper's verdicts, a key to them, and a line that says how many have changed."""
    everything = [finding for findings in by_paper.values() for finding in findings]
    lines = [_SUMMARY_ROW.format("paper", "claims", *Verdict)]
    rows = {**by_paper, "all": everything} if len(by_paper) > 1 else by_paper
    for paper, findings in rows.items():
        counts = Counter(finding.verdict for finding in findings)
        lines.append(_SUMMARY_ROW.format(paper, len(findings), *(counts[verdict] for verdict in Verdict)))
    changed = sum(finding.changed for finding in everything)
    record = f"{changed} CHANGED from the record" if changed else "all as on record"
    key = [f"  {verdict:<12}{meaning}" for verdict, meaning in _VERDICT_MEANINGS.items()]
    return "\n".join([*lines, "", *key, "", f"{counted(len(everything), 'claim')} in {duration(seconds)}; {record}"])


def _paper_table(paper: str, findings: Sequence[Finding]) -> str:
    """Return the table of one paper's findings, under its citation."""
    heading = textwrap.wrap(f"{paper}: {papers()[paper]['citation']}", _WIDTH)
    columns = _CLAIM_ROW.format("part", "statement", "paper", "ours", "within", "basis", "verdict")
    body = [line for finding in findings for line in _claim_lines(finding)]
    return "\n".join([*heading, columns, "-" * _WIDTH, *body])


def _claim_lines(finding: Finding) -> Iterator[str]:
    """Yield a finding's row of the table, and then the rest of its statement, its spread and its notes."""
    claim = finding.claim
    first, *rest = textwrap.wrap(claim.says, _STATEMENT_WIDTH)
    numbers = short(claim.paper, 6), _format_value(finding, finding.ours), short(finding.tolerance, 2)
    yield _CLAIM_ROW.format(claim.section, first, *numbers, claim.basis, finding.verdict)
    yield from (_INDENT + line for line in rest)
    if claim.over and finding.values:
        yield f"{_INDENT}  {_describe_spread(finding)}"
    for note in _notes(finding):
        yield from textwrap.wrap(note, _WIDTH, initial_indent=_INDENT + "> ", subsequent_indent=_INDENT + "> ")


def _format_value(finding: Finding, value: float) -> str:
    """Return one of our values as text: to 6 digits if the claim is exact, to 4 if not, and "none" for NaN."""
    return "none" if math.isnan(value) else short(value, 6 if finding.claim.basis == "exact" else 4)


def _describe_spread(finding: Finding) -> str:
    """Return a phrase that gives the range of a finding's draws, and how many of them gave a number."""
    low, high = _format_value(finding, finding.low), _format_value(finding, finding.high)
    count, tried = len(finding.values), len(finding.draws)
    draws = f"{tried} {_DRAW_NOUNS.get(finding.claim.over, 'starts')}"
    among = draws if count == tried else f"{count} of {draws}"
    return f"the same for {among}" if low == high else f"median of {among}; range {low} to {high}"


def _notes(finding: Finding) -> Iterator[str]:
    """Yield the notes for a finding: a change of verdict, and its supporting remark or the failure of that remark.

    A claim's evidence is a second computed number, which must come out as recorded for the remark to be printed.
    """
    if finding.verdict != finding.claim.recorded:
        yield f"CHANGED: the verdict on record is '{finding.claim.recorded}'"
    if finding.remark:
        yield finding.remark
    elif evidence := finding.evidence:
        expected, ours = short(evidence.claim.paper, 7), _format_value(evidence, evidence.ours)
        yield f"CHANGED: its evidence gives {ours}, where {expected} is on record"
