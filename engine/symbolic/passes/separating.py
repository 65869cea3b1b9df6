"""Sums over a table of powers, without the table.

Where predator i has a taste for x_j^i, every term is f_i g_j x_j^(k i). Its sum over i is a polynomial in x_j^k, and
its sum over j is a moment of x^k. That multiplies the exponents by k, which is safe only where the greatest x_j is 1:
so x must have been divided by its largest value.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..dims import Dim
from ..graph import ONE, ZERO, Expr, maximum, moments, polynomial, rewritten, total, where
from ..power import by_squaring

_MOST_TERMS, _MOST_NODES = 4, 40


class _Term(NamedTuple):
    f: Expr  # along the exponent's dimension
    g: Expr  # along the base's
    k: int


def separated(outputs: Sequence[Expr]) -> list[Expr]:
    return rewritten(outputs, _separated)


def _separated(node: Expr, uses: Counter[Expr]) -> Expr:
    if node.op != "total" or len(node.args[0].dims) != 2 or node.detail not in node.args[0].dims:
        return node
    table = _table_within(node.args[0])
    bases = {(each.args[1], each.detail) for each in table if each.op == "powers"}
    if len(bases) != 1 or len(table) > _MOST_NODES:
        return node
    ((x, i),) = bases
    if len(x.dims) != 1 or i in x.dims or not _is_relative(x) or not (terms := _terms(node.args[0], i)):
        return node
    if node.detail == i:
        return sum((g * polynomial(f, by_squaring(x, k), i) if k else g * total(f, i) for f, g, k in terms), ZERO)
    (j,) = x.dims
    return sum((f * (moments(g, by_squaring(x, k), j, i) if k else total(g, j)) for f, g, k in terms), ZERO)


def _table_within(node: Expr) -> set[Expr]:
    """The nodes from which it is made that have all its dimensions."""
    found, waiting = {node}, [node]
    while waiting:
        new = {arg for arg in waiting.pop().args if arg.dims == node.dims} - found
        found |= new
        waiting += new
    return found


def _is_relative(x: Expr) -> bool:
    """Whether it is a lattice over its own largest value, with or without a guard against dividing by 0."""
    if x.op not in ("mul", "div"):
        return False
    sizes, top = x.args if x.op == "div" or x.args[0].dims else reversed(x.args)
    if x.op == "mul":
        inverse = top.args[1] if top.op == "where" and top.args[2] is ZERO else top
        if inverse.op != "div" or inverse.args[0] is not ONE:
            return False
        top = inverse.args[1]
    if top.op == "where" and top is maximum(top.args[2], top.args[1]):
        top = top.args[2]
    return top.op in ("largest", "greatest") and top.args[0] is sizes


def _terms(node: Expr, i: Dim) -> list[_Term] | None:
    if len(node.dims) < 2:
        return [_Term(node, ONE, 0) if not node.dims or i in node.dims else _Term(ONE, node, 0)]
    if node.op == "powers":
        return [_Term(ONE, node.args[0], 1)] if i not in node.args[0].dims else None
    if node.op == "where" and node.args[2] is ZERO and i not in node.args[0].dims:
        terms = _terms(node.args[1], i)
        return terms and [term._replace(g=where(node.args[0], term.g, 0)) for term in terms]
    if node.op == "div" and len(node.args[1].dims) < 2:
        return _terms(node.args[0] * (1 / node.args[1]), i)
    if node.op not in ("add", "sub", "mul"):
        return None
    left, right = (_terms(arg, i) for arg in node.args)
    if not (left and right):
        return None
    if node.op == "mul":
        terms = [_Term(a.f * b.f, a.g * b.g, a.k + b.k) for a in left for b in right]
    else:
        terms = left + [term if node.op == "add" else term._replace(f=-term.f) for term in right]
    return terms if len(terms) <= _MOST_TERMS else None
