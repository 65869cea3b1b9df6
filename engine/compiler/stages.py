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
from collections.abc import Collection
from typing import Any

from ..symbolic import Dim, Expr, Op
from ..symbolic.operations import LEAVES, NONLOCAL, REARRANGEMENTS, REDUCTIONS
from .program import Program, cost_of

# Inlined nodes are written by recursion, so a chain of them is cut at this depth to stay within Python's limit.
_MAX_INLINING_DEPTH = 40
# An array that no step changes is a large table if it has more elements than this.
MAX_SMALL_TABLE = 4096


class Stages:
    """This holds a program's stages, and the dependencies between them.

    `reads` has the stages as its keys, each after those that it needs. It maps each to the stages and the inputs that
    it reads, directly or through inlined nodes.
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
            reads[node] = set().union(*({arg} if self._is_stored(arg) else reads[arg] for arg in node.args))
            if node.op in NONLOCAL or node.op == Op.READ:
                self._nonlocal_reads[node] = reads[node]
            else:
                self._nonlocal_reads[node] = self._nonlocal_reads_within(node)
            if node in required or self._worth_keeping(node, users[node]):
                self.reads[node] = reads[node]

    def _is_stored(self, node: Expr) -> bool:
        return node in self.reads or node.op in (Op.VARIABLE, Op.SHARED)

    def in_loops(self, nodes: list[Expr], term_by_term: Collection[Expr] = ()) -> list[list[Expr]]:
        """Return these stages grouped into loops, in the order in which the loops must run (loop fusion).

        Stages with the same dimensions share a loop, unless one needs another's values at other indices, as a
        neighbour or in a sum. A nonlocal operation has a loop to itself, but for a sum that is taken `term_by_term`
        in the loop that computes its terms.
        """
        level: dict[Expr, int] = {}
        loops: defaultdict[Any, list[Expr]] = defaultdict(list)
        for node in nodes:
            dims, at_other_indices = node.dims, self._nonlocal_reads[node]
            if node in term_by_term:
                dims, at_other_indices = loop_dims(node), self._nonlocal_reads_within(node)
            levels = (
                level[read] + (read.dims != dims or read.op in NONLOCAL or read in at_other_indices)
                for read in self.reads[node]
                if read in level
            )
            level[node] = max(levels, default=0)
            loops[level[node], node if node.op in NONLOCAL and node not in term_by_term else dims].append(node)
        return [loops[key] for key in sorted(loops, key=lambda key: key[0])]

    def updates_in_place(self, loops: list[list[Expr]]) -> dict[Expr, Expr]:
        """Return the stages that can be written straight over the variables that they update, with those variables.

        Nothing later in the step may need the old value, nor may the same loop need it at other indices.
        """
        program, in_place = self._program, {}
        targets = {new: target for target, new in program.updates.items() if new.dims == target.dims}
        read_later = set(program.outputs)
        for loop in reversed(loops):
            read_later.update(*(self._nonlocal_reads[node] for node in loop))
            for node in reversed(loop):
                if node in targets and targets[node] not in read_later and node.op not in NONLOCAL:
                    in_place[node] = targets[node]
                read_later |= self.reads[node]
        return in_place

    def _nonlocal_reads_within(self, node: Expr) -> set[Expr]:
        """Return the stages and inputs that a node's inlined arguments read at indices other than their own."""
        return set().union(*(self._nonlocal_reads[arg] for arg in node.args if arg not in self.reads))

    def _worth_keeping(self, node: Expr, users: list[Expr]) -> bool:
        """Return whether a node should be a stage, rather than be inlined into its `users`."""
        program = self._program
        if node.op in LEAVES or node.op in REARRANGEMENTS:
            return False
        if node.op in (Op.CALL, Op.MOMENTS, Op.ORTHOGONAL):
            return True
        if self._is_cheap_table(node):
            return False
        is_common_table = node in program.common and node.size > MAX_SMALL_TABLE
        if program.recomputes_matrices and len(node.dims) > 1 and not is_common_table:
            # It is cheaper to compute these again in registers than to fetch them from a large array.
            return False
        if node.op in NONLOCAL or len(users) > 1:
            return True
        user = users[0]
        # With one user, the node is kept only if inlining would compute an element repeatedly, or at every step.
        repeated = user.op == Op.READ or not set(user.dims) <= set(node.dims)
        at_every_step = user in program.changing or self._is_cheap_table(user)
        return repeated or (at_every_step and node not in program.changing)

    def _is_cheap_table(self, node: Expr) -> bool:
        """Return whether a large array is better computed at every step than stored for each run of a vector.

        A rate times a shared matrix is one.
        """
        program = self._program
        is_per_run = not (node in program.changing or node in program.common or program.along_sites)
        return is_per_run and node.size > MAX_SMALL_TABLE and cost_of(node) <= node.size


def loop_dims(node: Expr) -> tuple[Dim, ...]:
    """Return the dimensions of the loop that computes a node, which for a reduction are those of its terms."""
    return tuple(sorted([*node.dims, node.detail])) if node.op in REDUCTIONS else node.dims


def deep_nodes(program: Program) -> set[Expr]:
    """Return nodes at regular depths of the graph. Computing them ahead of their users keeps recursion shallow."""
    depth: dict[Expr, int] = {}
    for node in program.nodes:
        depth[node] = (1 + max((depth[arg] for arg in node.args), default=0)) % _MAX_INLINING_DEPTH
    return {node for node in program.nodes if not depth[node] and node.op not in REARRANGEMENTS}
