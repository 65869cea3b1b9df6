"""This module prints expression graphs as the formulas of a model file, which is the reverse of parsing them.

It serves built-in models and traced Python functions. Besides the graph's own arithmetic, a node may name any operator
or function of the formula language, such as "^" or "if", because tracing a Python function makes such nodes.

A node applies its `op` to its `args`, and its `detail` holds a variable's name, a constant's value or the name of such
an operator. The [let] section of a model file gives names to intermediate terms.
"""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Sequence
from enum import IntEnum
from typing import NamedTuple

from ...symbolic import Expr, Op, walk
from .vocabulary import COMPARISONS


class _Precedence(IntEnum):
    """A precedence says how tightly a formula's outermost operator binds. An atom never needs brackets."""

    CONDITION = 0
    SUM = 1
    PRODUCT = 2
    POWER = 3
    ATOM = 4


# This gives the text and the precedence of each operation that is written between its two operands.
_INFIX: dict[str, tuple[str, _Precedence]] = {
    **{symbol: (f" {symbol} ", _Precedence.CONDITION) for symbol in (*COMPARISONS, "and", "or")},
    Op.ADD: (" + ", _Precedence.SUM),
    Op.SUB: (" - ", _Precedence.SUM),
    Op.MUL: ("*", _Precedence.PRODUCT),
    Op.DIV: ("/", _Precedence.PRODUCT),
    "%": (" % ", _Precedence.PRODUCT),
    "^": ("^", _Precedence.POWER),
}
# A part of a formula with more characters than this is moved to [let], to keep the lines readable.
_MAX_TERM_LENGTH = 90


class _Formula(NamedTuple):
    """A formula is a piece of text with the precedence of its outermost operator."""

    text: str
    precedence: _Precedence = _Precedence.ATOM

    def as_operand(self, min_precedence: int) -> str:
        """Return the text, in brackets if it binds less tightly than `min_precedence`."""
        return self.text if self.precedence >= min_precedence else f"({self.text})"


def formulas(values: Sequence[Expr], taken: Collection[str]) -> tuple[dict[str, str], list[str]]:
    """Return the entries of a [let] section by name, and a formula for each of `values` that may use them.

    A subexpression goes under [let] if it is long or is used more than once. It is named term1, term2 and so on,
    skipping the names in `taken`. The order of operations is kept, so the formulas round as the graphs do.
    """
    nodes = walk(values)
    uses = Counter(arg for node in nodes for arg in node.args)
    free_names = (name for number in itertools.count(1) if (name := f"term{number}") not in taken)
    formula_of: dict[Expr, _Formula] = {}
    let_terms: dict[str, str] = {}
    for node in nodes:
        formula = _format_node(node, [formula_of[arg] for arg in node.args])
        is_subexpression = bool(node.args) and uses[node] > 0
        if is_subexpression and (uses[node] > 1 or len(formula.text) > _MAX_TERM_LENGTH):
            name = next(free_names)
            let_terms[name] = formula.text
            formula = _Formula(name)
        formula_of[node] = formula
    return let_terms, [formula_of[value].text for value in values]


def _format_node(node: Expr, args: Sequence[_Formula]) -> _Formula:
    """Return the formula for one node, given the formulas for its arguments."""
    if node.op == Op.VARIABLE:
        return _Formula(node.detail)
    if node.op == Op.CONST:
        return _format_number(node.detail)
    if node.op == Op.NEG:
        return _Formula(f"-{args[0].as_operand(_Precedence.POWER)}", _Precedence.SUM)
    name = node.detail if node.op == Op.FORMULA else node.op
    if name not in _INFIX:
        return _Formula(f"{name}({', '.join(arg.text for arg in args)})")
    symbol, precedence = _INFIX[name]
    left, right = args
    # Sums and products group from the left, so (a*b)*c needs no brackets. a*(b*c) keeps them, as it rounds differently.
    groups_from_left = precedence in (_Precedence.SUM, _Precedence.PRODUCT)
    left_text = left.as_operand(precedence if groups_from_left else precedence + 1)
    return _Formula(left_text + symbol + right.as_operand(precedence + 1), precedence)


def _format_number(value: float) -> _Formula:
    """Return a formula that reads back as exactly this number.

    The language has no word for infinity or NaN, so they are written with 1e999, which overflows to infinity.
    """
    if math.isnan(value):
        return _Formula("1e999 - 1e999", _Precedence.SUM)
    text = repr(value).removesuffix(".0").replace("inf", "1e999")
    return _Formula(text, _Precedence.SUM if value < 0 else _Precedence.ATOM)
