"""Doing once what a lattice's equations, as they are written, do at every site."""

import functools
import operator
from collections import Counter
from collections.abc import Iterable, Sequence

from ..graph import ONE, ZERO, Expr, apply, rewritten, total, where


def factored(outputs: Sequence[Expr]) -> list[Expr]:
    return rewritten(rewritten(outputs, _choice_last), _common_factors_first)


def product(factors: Iterable[Expr]) -> Expr:
    return functools.reduce(operator.mul, factors, ONE)


def _is_choice_of_numbers(node: Expr) -> bool:
    return node.op == "where" and bool(node.dims) and not (node.args[1].dims or node.args[2].dims)


def _choice_last(node: Expr, uses: Counter[Expr]) -> Expr:
    """1 - where(c, a, b) is where(c, 1 - a, 1 - b)."""
    along = [arg for arg in node.args if arg.dims]
    if node.op not in ("add", "sub", "mul") or not along or not all(map(_is_choice_of_numbers, along)):
        return node
    if len({arg.args[0] for arg in along}) > 1:
        return node
    yes, no = (apply(node.op, *(arg.args[side] if arg.dims else arg for arg in node.args)) for side in (1, 2))
    return where(along[0].args[0], yes, no)


def _common_factors_first(node: Expr, uses: Counter[Expr]) -> Expr:
    """Factors that all sites share are multiplied together, and are taken out of sums."""
    is_sum = node.op == "total" and node.detail in node.args[0].dims
    if not (is_sum or (node.op == "mul" and node.dims)):
        return node
    factors = [each for arg in node.args for each in _factors(arg, uses)]
    common = [each for each in factors if (node.detail not in each.dims if is_sum else not each.dims)]
    own = product(each for each in factors if each not in common)
    if len(set(common)) < len(common):  # as in (N / top)^2, where the division is what keeps the power in range
        return node
    if is_sum:
        return product(common) * total(own, node.detail) if common else node
    return own * product(common) if len(common) > 1 else node


def _factors(node: Expr, uses: Counter[Expr]) -> list[Expr]:
    """As far as taking it apart repeats no work."""
    if _is_choice_of_numbers(node) and node.args[2] is ZERO and node.args[1] is not ONE:
        return [where(node.args[0], 1, 0), node.args[1]]
    if node.op == "mul" and node.dims and (uses[node] <= 1 or not all(arg.dims for arg in node.args)):
        return [each for arg in node.args for each in _factors(arg, uses)]
    return [node]
