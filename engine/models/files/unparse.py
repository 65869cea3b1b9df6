"""Expression graphs as the formulas of a model file.

Beside the graph's own arithmetic, a node's `op` may be any sign or function of the formulas' language.
"""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...symbolic import Expr, walk
from .syntax import COMPARISONS

_TEST, _SUM, _PRODUCT, _POWER, _ATOM = range(5)  # how tightly a formula binds
_SIGNS = {
    **{sign: (f" {sign} ", _TEST) for sign in (*COMPARISONS, "and", "or")},
    **{"add": (" + ", _SUM), "sub": (" - ", _SUM), "mul": ("*", _PRODUCT), "div": ("/", _PRODUCT)},
    **{"%": (" % ", _PRODUCT), "^": ("^", _POWER)},
}
_LONGEST_TERM = 90


class _Text(NamedTuple):
    text: str
    binds: int = _ATOM

    def inside(self, least: int) -> str:
        return self.text if self.binds >= least else f"({self.text})"


def formulas(values: Sequence[Expr], taken: Collection[str]) -> tuple[dict[str, str], list[str]]:
    """The terms for [let], under names that are not `taken`, and a formula for each value. They round as it does."""
    nodes = walk(values)
    uses = Counter(arg for node in nodes for arg in node.args)
    names = (name for number in itertools.count(1) if (name := f"term{number}") not in taken)
    texts: dict[Expr, _Text] = {}
    terms: dict[str, str] = {}
    for node in nodes:
        texts[node] = written = _written(node, [texts[arg] for arg in node.args])
        if node.args and uses[node] and (uses[node] > 1 or len(written.text) > _LONGEST_TERM):
            name = next(names)
            terms[name], texts[node] = written.text, _Text(name)
    return terms, [texts[value].text for value in values]


def _written(node: Expr, args: Sequence[_Text]) -> _Text:
    if node.op == "variable":
        return _Text(node.detail)
    if node.op == "const":
        return _number(node.detail)
    if node.op == "neg":
        return _Text(f"-{args[0].inside(_POWER)}", _SUM)
    if node.op not in _SIGNS:
        return _Text(f"{node.op}({', '.join(each.text for each in args)})")
    (sign, binds), (left, right) = _SIGNS[node.op], args
    chains = binds in (_SUM, _PRODUCT)  # but only from the left: a*(b*c) rounds differently
    return _Text(left.inside(binds if chains else binds + 1) + sign + right.inside(binds + 1), binds)


def _number(value: float) -> _Text:
    if math.isnan(value):
        return _Text("1e999 - 1e999", _SUM)
    text = repr(value).removesuffix(".0").replace("inf", "1e999")
    return _Text(text, _SUM if value < 0 else _ATOM)
