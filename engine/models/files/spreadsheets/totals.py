"""This module looks for a row or a column that holds totals or means, and so is not a site or a species.

A user's table that includes such a row would be misread as data, so the caller warns of it. Default names
(`are_default`) are those that only count the rows, such as 1, 2, 3 or V1, V2, V3.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ....errors import quoted
from .names import are_default

_TOTAL = r"(grand |sub-?|row ?|col ?|column )?(totals?|sums?)|totale|totaal|gesamt|summe|somme|suma"
_MEAN = r"(row ?|col ?|column )?(means?|averages?|avg)|median|all|overall|mittelwert|moyenne|media|promedio"
_IS_TOTAL = re.compile(rf"\W*({_TOTAL}|(?-i:\u03a3)|\u2211)\W*", re.IGNORECASE)
_IS_MEAN = re.compile(rf"\W*({_MEAN})\W*", re.IGNORECASE)
_MENTIONS_ONE = re.compile(rf"(?<![^\W_])({_TOTAL}|{_MEAN})(?![^\W_])", re.IGNORECASE)
# A row whose name suggests a total may have been rounded. Any other row must be an all but exact sum.
_TOLERANCE_IF_ROUNDED = 5e-3
_TOLERANCE_IF_EXACT = 1e-6
# A chance sum is common among a few small whole numbers, so a row is suspected only after this many additions.
_ADDITIONS_IF_UNNAMED = 2
_ADDITIONS_IF_NAMED = 6


def find_totals(numbers: np.ndarray, names: Sequence[str], kind: str) -> Iterator[str]:
    """Yield a description of each row of `numbers` that seems, by its name or its values, to sum up the others.

    `kind` is "row", or "column" if the caller has transposed the table. The rules are heuristics of our own.
    """
    count = len(numbers)
    if count < 2:
        return
    rows = numbers.reshape(count, -1)
    has_named_total = False
    for position, name in enumerate(names):
        is_certain = _IS_TOTAL.fullmatch(name) or (_IS_MEAN.fullmatch(name) and position == count - 1 > 1)
        if is_certain or (position in (0, count - 1) and _MENTIONS_ONE.search(name) and _sums_up(rows, position)):
            has_named_total = True
            yield f"{kind} {position + 1}, {quoted(name)}, seems to hold totals or means"
    if has_named_total:
        return
    if names and not names[-1]:
        is_total = _sums_up(rows, count - 1)
    else:
        needed = _ADDITIONS_IF_NAMED if names and not are_default(names) else _ADDITIONS_IF_UNNAMED
        additions = np.maximum(np.count_nonzero(rows[:-1], axis=0) - 1, 0).sum()
        with np.errstate(all="ignore"):
            is_sum = np.allclose(rows[:-1].sum(axis=0), rows[-1], rtol=_TOLERANCE_IF_EXACT, atol=0)
        is_total = is_sum and additions >= needed
    if is_total:
        yield f"{kind} {count} seems to be the total or the mean of the others"


def _sums_up(rows: np.ndarray, position: int) -> bool:
    """Return whether a row is the sum or the mean of the others, to within a spreadsheet's rounding."""
    with np.errstate(all="ignore"):
        total = np.delete(rows, position, axis=0).sum(axis=0)
        summaries = total, total / (len(rows) - 1)
        is_close = any(
            np.allclose(summary, rows[position], rtol=_TOLERANCE_IF_ROUNDED, atol=0) for summary in summaries
        )
    return len(rows) > 2 and is_close
