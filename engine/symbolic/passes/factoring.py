"""This pass moves work out of the loops over a lattice, in the manner of loop-invariant code motion (Aho et al. 2006).

A lattice is a population with many species, and a site is one of its elements. Equations as they are written often
repeat at every site what could be done once, such as multiplying two parameters. A scalar here is a node that has no
dimensions, and so is the same at all sites. The pass reorders products, so it may change the last bits of a result.

The equations are an expression graph. `rewritten` replaces each node by what a rule returns for it, from the inputs up,
and gives the rule `uses`, which counts each node's users. A choice is where(condition, yes, no), with its `args` in
that order. `Op.TOTAL` is a sum along the dimension in the node's `detail`.
"""

import functools
import operator
from collections import Counter
from collections.abc import Iterable, Sequence

from ..graph import ONE, ZERO, Expr, apply, total, where
from ..operations import Op
from ..traversal import rewritten


def factored(outputs: Sequence[Expr]) -> list[Expr]:
    """Return the outputs, rewritten so that arithmetic which is the same at every site is done once."""
    return rewritten(rewritten(outputs, _move_into_branches), _extract_common_factors)


def _product(factors: Iterable[Expr]) -> Expr:
    """Return the product of the factors, taken from left to right, or 1 if there are none."""
    return functools.reduce(operator.mul, factors, ONE)


def _is_choice_of_scalars(node: Expr) -> bool:
    """Return whether the node chooses between two scalars by a condition that varies from site to site."""
    return node.op == Op.WHERE and bool(node.dims) and not (node.args[1].dims or node.args[2].dims)


def _move_into_branches(node: Expr, uses: Counter[Expr]) -> Expr:
    """Return the node with its arithmetic moved inside a choice of scalars, or unchanged if that does not apply.

    For example, 1 - where(c, a, b) becomes where(c, 1 - a, 1 - b), whose subtractions are done once for all sites.
    """
    arrays = [arg for arg in node.args if arg.dims]
    if node.op not in (Op.ADD, Op.SUB, Op.MUL) or not arrays or not all(map(_is_choice_of_scalars, arrays)):
        return node
    if len({arg.args[0] for arg in arrays}) > 1:
        return node
    yes, no = (apply(node.op, *(arg.args[branch] if arg.dims else arg for arg in node.args)) for branch in (1, 2))
    return where(arrays[0].args[0], yes, no)


def _extract_common_factors(node: Expr, uses: Counter[Expr]) -> Expr:
    """Return a product with its scalar factors multiplied together first, or a sum with its constant factors outside.

    Any other node is returned unchanged. `uses` counts each node's users.
    """
    is_sum = node.op == Op.TOTAL and node.detail in node.args[0].dims
    if not (is_sum or (node.op == Op.MUL and node.dims)):
        return node
    factors = [factor for arg in node.args for factor in _factors(arg, uses)]
    if is_sum:
        common = [factor for factor in factors if node.detail not in factor.dims]
    else:
        common = [factor for factor in factors if not factor.dims]
    varying = _product(factor for factor in factors if factor not in common)
    if len(set(common)) < len(common):
        # A repeated factor stays put. In (N / max N)^2, for example, it is what keeps the power from overflowing.
        return node
    if is_sum:
        return _product(common) * total(varying, node.detail) if common else node
    return varying * _product(common) if len(common) > 1 else node


def _factors(node: Expr, uses: Counter[Expr]) -> list[Expr]:
    """Return the factors of a node, splitting it only as far as that makes no work be done twice.

    A product of two arrays that has other users stays whole. where(c, a, 0) splits into where(c, 1, 0) and a scalar a.
    """
    if _is_choice_of_scalars(node) and node.args[2] is ZERO and node.args[1] is not ONE:
        return [where(node.args[0], 1, 0), node.args[1]]
    if node.op == Op.MUL and node.dims and (uses[node] <= 1 or not all(arg.dims for arg in node.args)):
        return [factor for arg in node.args for factor in _factors(arg, uses)]
    return [node]
