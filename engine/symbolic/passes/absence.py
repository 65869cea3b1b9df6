"""This pass makes a term that vanishes with a population exactly 0 when that population is absent.

A ratio-dependent attack, a N P / (N + P), is 0/0 once both species are extinct, and P exp(c N) is 0 times infinity if
the predator is extinct and the exponential overflows. Floating point makes both NaN. The graph's own algebra makes both
0, which is how the kernel without predators comes to do less work. The guards give the full equations the same rule, so
that every kernel gives the same result.

It changes a value only where that would have been NaN, and adds nothing to equations in which that cannot happen. It
does not take limits: (1 - exp(-P)) / P is 0 at P = 0, although it tends to 1. A guard has the form
where(is_nan(term), where(factor == 0, 0, term), term), which derivative.py and corners.py recognise.
"""

import math
from collections.abc import Collection, Iterable, Sequence

from ..graph import ONE, ZERO, Expr, as_expr, dot, equal, is_nan, walk, where, with_args

_PRODUCTS = ("mul", "fma", "dot")  # The first two arguments of these are multiplied together.


def with_absence_guarded(outputs: Sequence[Expr], populations: Sequence[Expr], predators: Sequence[Expr]) -> list[Expr]:
    """Return the outputs with a guard on each product and quotient that absent populations could make NaN."""
    nodes = walk(outputs)
    at_risk = _at_risk(outputs, nodes, predators, overflowing=populations) if predators else {}
    if any(node.op in ("div", "log") for node in nodes):
        for absent in (populations, *([each] for each in populations)):
            for node, factors in _at_risk(outputs, nodes, absent).items():
                at_risk.setdefault(node, set()).update(factors)
    new: dict[Expr, Expr] = {}
    for node in nodes:
        args = tuple(new[arg] for arg in node.args)
        new[node] = node if args == node.args else with_args(node, *args)
        if node in at_risk:
            new[node] = _guarded(new[node], [args[place] for place in sorted(at_risk[node])])
    return [new[output] for output in outputs]


def _guarded(node: Expr, factors: Sequence[Expr]) -> Expr:
    """Return the node, with its product or quotient taken as 0 where that is NaN and one of the factors is 0."""
    if node.op == "dot":  # Each term of the sum needs its own guard, which goes on the other factor.
        a, b = node.args
        is_undefined = is_nan(a * b)
        if a in factors:
            b = where(is_undefined, where(equal(a, 0), 0, b), b)
        if node.args[1] in factors:
            a = where(is_undefined, where(equal(node.args[1], 0), 0, a), a)
        return dot(a, b, node.detail)
    mended = node
    for factor in factors:
        mended = where(equal(factor, 0), node.args[2] if node.op == "fma" else ZERO, mended)
    return where(is_nan(node), mended, node)


def _at_risk(
    outputs: Sequence[Expr], nodes: Sequence[Expr], absent: Collection[Expr], overflowing: Iterable[Expr] = ()
) -> dict[Expr, set[int]]:
    """Return the nodes that multiply 0 by what may not be finite, or divide 0 by 0, when these populations are absent.

    With each comes the place of its argument that is 0. An exponential of any of the `overflowing` populations may
    be infinite. A branch that the model's own tests rule out, as in if(P > 0, N / P, 0), is not at risk.
    """
    simplified: dict[Expr, Expr] = {}
    for node in nodes:
        simplified[node] = ZERO if node in absent else _simplified(node, [simplified[arg] for arg in node.args])
    non_finite = _overflowing_exponentials(nodes, simplified, overflowing)  # These nodes may be infinite or NaN.
    found: dict[Expr, set[int]] = {}
    for node in nodes:
        is_zero = [simplified[arg] is ZERO for arg in node.args]
        inherits_from = _arguments_used(node, simplified)[1:] if node.op == "where" else node.args
        if node.op == "div" and is_zero[0]:
            if is_zero[1] or node.args[1] in non_finite:
                found[node] = {0}
            inherits_from = ()
        elif node.op in _PRODUCTS and any(is_zero[:2]):
            if not non_finite.isdisjoint(node.args[:2]):
                found[node] = {is_zero.index(True)}
            inherits_from = node.args[2:]
        elif (node.op in ("div", "log") and is_zero[-1]) or (node.op == "const" and math.isinf(node.detail)):
            non_finite.add(node)
        if not non_finite.isdisjoint(inherits_from):
            non_finite.add(node)
    used = _nodes_used(outputs, nodes, simplified)
    return {node: places for node, places in found.items() if node in used}


def _overflowing_exponentials(
    nodes: Sequence[Expr], simplified: dict[Expr, Expr], populations: Iterable[Expr]
) -> set[Expr]:
    """Return the exponentials whose argument can be as large as these populations.

    A logarithm is never that large. This leaves out powers, which are written as exp(y log x).
    """
    large = {each for each in populations if simplified.get(each) is not ZERO}
    for node in nodes:
        if (
            node.op != "log"
            and simplified[node] is not ZERO
            and not large.isdisjoint(_arguments_used(node, simplified))
        ):
            large.add(node)
    return {node for node in large if node.op == "exp"}


def _nodes_used(outputs: Sequence[Expr], nodes: Sequence[Expr], simplified: dict[Expr, Expr]) -> set[Expr]:
    """Return the nodes that the outputs need, without those in branches that are known not to be taken."""
    used = set(outputs)
    for node in reversed(nodes):
        if node in used:
            used.update(_arguments_used(node, simplified))
    return used


def _simplified(node: Expr, args: Sequence[Expr]) -> Expr:
    """Return the node on simpler arguments. A test of constants becomes 1 or 0, which the graph's algebra leaves."""
    if node.op in ("lt", "eq") and all(arg.op == "const" for arg in args):
        a, b = (arg.detail for arg in args)
        return as_expr(a < b if node.op == "lt" else a == b)
    if node.op == "not" and args[0].op == "const":
        return as_expr(args[0] is ZERO)
    if node.op in ("and", "or") and (decisive := ZERO if node.op == "and" else ONE) in args:
        return decisive
    if node.op == "sqrt" and args[0] is ZERO:
        return ZERO
    return with_args(node, *args) if args else node


def _arguments_used(node: Expr, simplified: dict[Expr, Expr]) -> Sequence[Expr]:
    """Return a node's arguments, without the branch of a choice that is known not to be taken."""
    if node.op == "where" and (test := simplified[node.args[0]]).op == "const":
        return node.args[0], node.args[2 if test is ZERO else 1]
    return node.args
