"""This pass fuses products into the sums that use them, as fused multiply-adds, which are faster and round once.

It is done once, to a model's whole step. If it were left to LLVM, the choice of what to fuse would differ between the
kernels that are compiled from one model, and so would the last bits of their results.

The step is an expression graph, in which a node with `dims` is an array. fma(a, b, c) is a b + c. `Op.TOTAL` is a sum
along the dimension in the node's `detail`, and `dot` is such a sum of fused products.
"""

from collections import Counter
from collections.abc import Collection, Sequence

from ..graph import Expr, dot, fma
from ..operations import Op
from ..traversal import rewritten


def fused(outputs: Sequence[Expr], state: Collection[Expr]) -> list[Expr]:
    """Return the outputs with products fused into the additions, subtractions and sums that use them.

    A product is fused only if it has no other use and depends on the state.
    """
    state_dependent = set(state)

    def rule(node: Expr, uses: Counter[Expr]) -> Expr:
        """Return the node with a product fused into it if one qualifies, and note whether it depends on the state.

        `rewritten` calls this for every node, after its arguments. `uses` counts how often each of those is used.
        """
        if state_dependent.isdisjoint(node.args):
            return node
        fusable = [arg.op == Op.MUL and arg in state_dependent and uses[arg] == 1 for arg in node.args]
        new = _fuse_product(node, fusable)
        state_dependent.add(new)
        return new

    return rewritten(outputs, rule)


def _fuse_product(node: Expr, fusable: list[bool]) -> Expr:
    """Return the node with one of its products fused into it, or unchanged. `fusable` marks the candidates."""
    first, last = node.args[0], node.args[-1]
    if node.op == Op.TOTAL and fusable[0] and node.detail in first.dims:
        return dot(first.args[0], first.args[1], node.detail)
    if node.op not in (Op.ADD, Op.SUB):
        return node
    if first.op == last.op == Op.MUL and not node.dims:
        # Fusing one product would round a x + b y and b x + a y differently at x = y, and two identical patches
        # that start in step would then drift apart.
        return node
    if fusable[1] and last.dims == node.dims:
        a, b = last.args
        return fma(a if node.op == Op.ADD else -a, b, first)
    if fusable[0] and first.dims == node.dims:
        return fma(first.args[0], first.args[1], last if node.op == Op.ADD else -last)
    return node
