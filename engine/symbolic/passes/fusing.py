"""Products fused into the sums that use them.

It is done once, to a model's whole step. Left to LLVM, the choice would differ between kernels, and so would the bits.
"""

from collections import Counter
from collections.abc import Collection, Sequence

from ..graph import Expr, dot, fma, rewritten


def fused(outputs: Sequence[Expr], state: Collection[Expr]) -> list[Expr]:
    """Only a product that has no other use, and that changes with the state."""
    moving = set(state)

    def rule(node: Expr, uses: Counter[Expr]) -> Expr:
        if moving.isdisjoint(node.args):
            return node
        new = _fused(node, [arg.op == "mul" and arg in moving and uses[arg] == 1 for arg in node.args])
        moving.add(new)
        return new

    return rewritten(outputs, rule)


def _fused(node: Expr, are_free: list[bool]) -> Expr:
    first, last = node.args[0], node.args[-1]
    if node.op == "total" and are_free[0] and node.detail in first.dims:
        return dot(first.args[0], first.args[1], node.detail)
    if node.op not in ("add", "sub"):
        return node
    if first.op == last.op == "mul" and not node.dims:
        return node  # a x + b y and b x + a y must stay equal where x = y, or twin patches would drift apart
    if are_free[1] and last.dims == node.dims:
        a, b = last.args
        return fma(a if node.op == "add" else -a, b, first)
    if are_free[0] and first.dims == node.dims:
        return fma(first.args[0], first.args[1], last if node.op == "add" else -last)
    return node
