"""This module lists the nodes of an expression graph, and rebuilds a graph with some of its nodes changed."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

from .graph import Expr, with_args


def walk(roots: Iterable[Expr]) -> list[Expr]:
    """Return `roots` and every node that they depend on, each once and after its arguments (a topological order)."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return order


def substituted(roots: Sequence[Expr], changes: Mapping[Expr, Expr]) -> list[Expr]:
    """Return `roots` with the nodes in `changes` replaced, all at once, and with the result simplified.

    A condition that is replaced by 1 or 0 leaves only one branch of the choices that test it.
    """
    new: dict[Expr, Expr] = {}
    for node in walk(roots):
        args = tuple(new[arg] for arg in node.args)
        if node in changes:
            new[node] = changes[node]
        else:
            new[node] = node if args == node.args else with_args(node, *args)
    return [new[root] for root in roots]


def rewritten(roots: Sequence[Expr], rule: Callable[[Expr, Counter[Expr]], Expr]) -> list[Expr]:
    """Return `roots` with every node replaced by `rule(node, uses)`, working up from the leaves.

    The rule is given a node whose arguments have been rewritten already. `uses` counts how often each node that has
    been rewritten so far is used, as an argument or as a root.
    """
    nodes = walk(roots)
    original_uses = Counter([*roots, *(arg for node in nodes for arg in node.args)])
    uses = Counter[Expr]()
    new: dict[Expr, Expr] = {}
    for node in nodes:
        args = tuple(new[arg] for arg in node.args)
        new[node] = rule(node if args == node.args else with_args(node, *args), uses)
        uses[new[node]] += original_uses[node]
    return [new[root] for root in roots]
