"""This module decides which of a program's nodes are stages, and which stages share a loop.

A program is one step of a map, as an expression graph over arrays. A stage is a node whose values are computed ahead of
their users and kept. Every other node is inlined: it is computed where it is used, and needs no memory. The choice is a
heuristic of our own, which affects only speed.

A node is an array along its `dims`. A leaf is an input, an index or a constant, and a rearrangement only moves or
repeats values, as the READ x[i + 1] does. A nonlocal operation, such as a sum, computes across a whole dimension.
`program.nodes` has each node after its arguments, and `program.changing` holds those that differ from step to step.
`cost_of` estimates a node's instructions. `recomputes_matrices` is set where a row of a matrix fits in registers. A run
is one of the orbits that are stepped together.
"""

from collections import defaultdict
from typing import Any

from ..symbolic import Expr, Op
from ..symbolic.operations import LEAVES, NONLOCAL, REARRANGEMENTS
from .program import Program, cost_of

# Inlined nodes are written by recursion, so a chain of them is cut at this depth to stay within Python's limit.
_MAX_INLINING_DEPTH = 40
# A cheap array that no step changes is not stored if it has more elements than this.
_MAX_CHEAP_STAGE_SIZE = 4096


class Stages:
    """This holds a program's stages, and the dependencies between them.

    `reads` has the stages as its keys, each after those that it needs. It maps each to the stages that it reads,
    directly or through inlined nodes.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self.reads: dict[Expr, set[Expr]] = {}
        # For each node, this holds the stages that it reads at indices other than its own.
        self._nonlocal_reads: dict[Expr, set[Expr]] = {}
        users: dict[Expr, list[Expr]] = {node: [] for node in program.nodes}
        for node in program.nodes:
            for arg in dict.fromkeys(node.args):
                users[arg].append(node)
        required = {*program.outputs, *deep_nodes(program)}
        reads: dict[Expr, set[Expr]] = {}
        for node in program.nodes:
            reads[node] = set().union(*({arg} if arg in self.reads else reads[arg] for arg in node.args))
            if node.op in NONLOCAL or node.op == Op.READ:
                self._nonlocal_reads[node] = reads[node]
            else:
                inlined_args = (arg for arg in node.args if arg not in self.reads)
                self._nonlocal_reads[node] = set().union(*(self._nonlocal_reads[arg] for arg in inlined_args))
            if node in required or self._worth_keeping(node, users[node]):
                self.reads[node] = reads[node]

    def in_loops(self, nodes: list[Expr]) -> list[list[Expr]]:
        """Return these stages grouped into loops, in the order in which the loops must run (loop fusion).

        Stages with the same dimensions share a loop, unless one needs another's values at other indices, as a
        neighbour or in a sum. A nonlocal operation, such as a sum, has a loop to itself.
        """
        level: dict[Expr, int] = {}
        loops: defaultdict[Any, list[Expr]] = defaultdict(list)
        for node in nodes:
            earlier = (read for read in self.reads[node] if read in level)
            level[node] = max((level[read] + self._needs_later_loop(node, read) for read in earlier), default=0)
            loops[level[node], node if node.op in NONLOCAL else node.dims].append(node)
        return [loops[key] for key in sorted(loops, key=lambda key: key[0])]

    def _needs_later_loop(self, node: Expr, read: Expr) -> bool:
        """Return whether `node` can start only once the loop that computes the stage `read` has finished."""
        return read.dims != node.dims or read.op in NONLOCAL or read in self._nonlocal_reads[node]

    def _worth_keeping(self, node: Expr, users: list[Expr]) -> bool:
        """Return whether a node should be a stage, rather than be inlined into its `users`."""
        program = self._program
        if node.op in LEAVES or node.op in REARRANGEMENTS:
            return False
        if node.op in (Op.CALL, Op.MOMENTS, Op.ORTHOGONAL):
            return True
        if node not in program.changing and node.size > _MAX_CHEAP_STAGE_SIZE and cost_of(node) <= node.size:
            # A rate times a shared matrix, for example, would otherwise be stored as a whole matrix for every run.
            return False
        if program.recomputes_matrices and len(node.dims) > 1:
            # It is cheaper to compute these again in registers than to fetch them from a large array.
            return False
        if node.op in NONLOCAL or len(users) > 1:
            return True
        user = users[0]
        # With one user, the node is kept only if inlining would compute an element repeatedly, or at every step.
        repeated = user.op == Op.READ or not set(user.dims) <= set(node.dims)
        return repeated or (user in program.changing and node not in program.changing)


def deep_nodes(program: Program) -> set[Expr]:
    """Return nodes at regular depths of the graph. Computing them ahead of their users keeps recursion shallow."""
    depth: dict[Expr, int] = {}
    for node in program.nodes:
        depth[node] = (1 + max((depth[arg] for arg in node.args), default=0)) % _MAX_INLINING_DEPTH
    return {node for node in program.nodes if not depth[node] and node.op not in REARRANGEMENTS}
