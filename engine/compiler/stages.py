"""Which of a program's nodes are kept, and in which loop each is computed. The rest are fused into their users."""

from collections import defaultdict
from typing import Any

from ..symbolic import Expr
from ..symbolic.graph import REARRANGEMENTS, REDUCTIONS
from .program import LEAVES, Program, cost_of

_DEEPEST_FUSION = 40
_LARGE = 4096  # elements
_ACROSS = frozenset({*REDUCTIONS, "powers", "moments", "call", "orthogonal"})  # they need more than their own site


class Stages:
    """The nodes that are worth keeping, in order."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.reads: dict[Expr, set[Expr]] = {}  # by stage, the stages that it reads
        self._elsewhere: dict[Expr, set[Expr]] = {}  # those of them that it reads at other sites
        users: dict[Expr, list[Expr]] = {node: [] for node in program.nodes}
        for node in program.nodes:
            for arg in dict.fromkeys(node.args):
                users[arg].append(node)
        needed, reads = {*program.outputs, *deep_nodes(program)}, {}
        for node in program.nodes:
            reads[node] = set().union(*({arg} if arg in self.reads else reads[arg] for arg in node.args))
            within = (self._elsewhere[arg] for arg in node.args if arg not in self.reads)
            self._elsewhere[node] = reads[node] if node.op in (*_ACROSS, "read") else set().union(*within)
            if node in needed or self._worth_keeping(node, users[node]):
                self.reads[node] = reads[node]

    def in_loops(self, nodes: list[Expr]) -> list[list[Expr]]:
        """Those of the same dimensions share a loop, unless one needs another's neighbours, or its sum."""
        level: dict[Expr, int] = {}
        loops: defaultdict[Any, list[Expr]] = defaultdict(list)
        for node in nodes:
            earlier = (read for read in self.reads[node] if read in level)
            level[node] = max((level[read] + self._must_wait(node, read) for read in earlier), default=0)
            loops[level[node], node if goes_across(node) else node.dims].append(node)
        return [loops[key] for key in sorted(loops, key=lambda key: key[0])]

    def _must_wait(self, node: Expr, read: Expr) -> bool:
        return read.dims != node.dims or goes_across(read) or read in self._elsewhere[node]

    def _worth_keeping(self, node: Expr, users: list[Expr]) -> bool:
        program = self._program
        if node.op in LEAVES or node.op in REARRANGEMENTS:
            return False
        if node.op in ("call", "moments", "orthogonal"):
            return True
        if node not in program.changing and node.size > _LARGE and cost_of(node) <= node.size:
            return False  # such as a rate times a shared matrix, which would be a matrix for every lane
        if program.is_lopsided and len(node.dims) > 1:
            return False  # cheaper to compute again in registers than to fetch from a large table
        if goes_across(node) or len(users) > 1:
            return True
        user = users[0]
        repeated = user.op == "read" or not set(user.dims) <= set(node.dims)
        return repeated or (user in program.changing and node not in program.changing)


def goes_across(node: Expr) -> bool:
    return node.op in _ACROSS


def deep_nodes(program: Program) -> set[Expr]:
    """Nodes to compute ahead of their users, as those are written by recursion."""
    depth: dict[Expr, int] = {}
    for node in program.nodes:
        depth[node] = (1 + max((depth[arg] for arg in node.args), default=0)) % _DEEPEST_FUSION
    return {node for node in program.nodes if not depth[node] and node.op not in REARRANGEMENTS}
