"""This pass computes sums over a two-dimensional table of powers without building the table.

Where predator i prefers prey j in proportion to x_j^i, the summand separates into terms f_i g_j x_j^(k i). The sum of
such a term over i is a polynomial in x_j^k, and its sum over j is a moment of x^k. Both take about one multiply-add
for each pair (i, j).

The rewriting is our own. It multiplies the exponents by k, which could overflow or underflow unless the greatest x_j
is 1. So it applies only where x has been divided by its maximum, and leaves any other sum as it is.

The equations are an expression graph, in which a node is an array along its `dims`. `rewritten` replaces each node by
what a rule returns for it. `Op.TOTAL` is a sum, and `Op.POWERS` of (a, b) is a, a b, a b^2 ..., each along the
dimension in the node's `detail`. polynomial(f, x, i) is the sum over i of f_i x^i, and moments(g, x, j, i) is the sum
over j of g_j x_j^i. `CONSTANT_MAX` and `MAX_ALONG` are both an array's maximum.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..dims import Dim
from ..graph import ONE, ZERO, Expr, maximum, moments, polynomial, total, where
from ..operations import Op
from ..power import by_squaring
from ..traversal import rewritten

# A sum is left as it is if its summand has more terms than this, since each term needs its own pass over (i, j).
_MAX_TERMS = 4
# It is also left if its summand has more two-dimensional nodes than this, which bounds the time to expand it.
_MAX_TABLE_NODES = 40


class _Term(NamedTuple):
    """A term is f_i g_j x_j^(k i), where i runs along the exponent's dimension and j along the base's."""

    f: Expr
    g: Expr
    k: int


def separated(outputs: Sequence[Expr]) -> list[Expr]:
    """Return the outputs with each sum over a table of powers rewritten as polynomials or moments if that is safe."""
    return rewritten(outputs, _separate_sum)


def _separate_sum(node: Expr, uses: Counter[Expr]) -> Expr:
    """Return a sum over a table of powers as polynomials or moments, and any other node unchanged."""
    if node.op != Op.TOTAL or len(node.args[0].dims) != 2 or node.detail not in node.args[0].dims:
        return node
    table = _table_nodes(node.args[0])
    bases = {(entry.args[1], entry.detail) for entry in table if entry.op == Op.POWERS}
    if len(bases) != 1 or len(table) > _MAX_TABLE_NODES:
        return node
    ((x, i),) = bases
    if len(x.dims) != 1 or i in x.dims or not _is_divided_by_maximum(x) or not (terms := _terms(node.args[0], i)):
        return node
    if node.detail == i:
        return sum((g * polynomial(f, by_squaring(x, k), i) if k else g * total(f, i) for f, g, k in terms), ZERO)
    (j,) = x.dims
    return sum((f * (moments(g, by_squaring(x, k), j, i) if k else total(g, j)) for f, g, k in terms), ZERO)


def _table_nodes(node: Expr) -> set[Expr]:
    """Return the node and those that it is built from, going down only through nodes with the same dimensions."""
    nodes, unvisited = {node}, [node]
    while unvisited:
        new = {arg for arg in unvisited.pop().args if arg.dims == node.dims} - nodes
        nodes |= new
        unvisited += new
    return nodes


def _is_divided_by_maximum(x: Expr) -> bool:
    """Return whether `x` is an array divided by its own maximum, with or without a guard against dividing by 0."""
    if x.op not in (Op.MUL, Op.DIV):
        return False
    sizes, divisor = x.args if x.op == Op.DIV or x.args[0].dims else reversed(x.args)
    if x.op == Op.MUL:
        # The other factor must be 1 / m, or where(condition, 1 / m, 0).
        inverse = divisor.args[1] if divisor.op == Op.WHERE and divisor.args[2] is ZERO else divisor
        if inverse.op != Op.DIV or inverse.args[0] is not ONE:
            return False
        divisor = inverse.args[1]
    if divisor.op == Op.WHERE and divisor is maximum(divisor.args[2], divisor.args[1]):
        # The divisor is maximum(m, lower bound).
        divisor = divisor.args[2]
    return divisor.op in (Op.CONSTANT_MAX, Op.MAX_ALONG) and divisor.args[0] is sizes


def _terms(node: Expr, i: Dim) -> list[_Term] | None:
    """Return the node expanded into a sum of terms f_i g_j x_j^(k i), or None if it is no short sum of that form."""
    if len(node.dims) < 2:
        return [_Term(node, ONE, 0) if not node.dims or i in node.dims else _Term(ONE, node, 0)]
    if node.op == Op.POWERS:
        return [_Term(ONE, node.args[0], 1)] if i not in node.args[0].dims else None
    if node.op == Op.WHERE and node.args[2] is ZERO and i not in node.args[0].dims:
        terms = _terms(node.args[1], i)
        return terms and [term._replace(g=where(node.args[0], term.g, 0)) for term in terms]
    if node.op == Op.DIV and len(node.args[1].dims) < 2:
        return _terms(node.args[0] * (1 / node.args[1]), i)
    if node.op not in (Op.ADD, Op.SUB, Op.MUL):
        return None
    left, right = (_terms(arg, i) for arg in node.args)
    if not (left and right):
        return None
    if node.op == Op.MUL:
        terms = [_Term(a.f * b.f, a.g * b.g, a.k + b.k) for a in left for b in right]
    else:
        terms = left + [term if node.op == Op.ADD else term._replace(f=-term.f) for term in right]
    return terms if len(terms) <= _MAX_TERMS else None
