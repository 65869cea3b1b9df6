"""This module writes one step of a small program as straight-line code, with no loops.

A program is one step of a map, as an expression graph over arrays. A block is the runs (orbits) that share a SIMD
vector, and each block has its own `ElementWriter`.

The order of the instructions matters, since there are few registers, and LLVM is told to keep it for a program with
arrays. The code is arranged in passes over the elements of an array. A pass does all that it can for one element before
it goes on to the next, so that few values are live at once. Where there are two blocks they take turns, so that the
processor has work to do while one waits for a sum. The schedule is a heuristic of our own, and affects only speed.

A round is a set of passes that need no sum or other whole-array result of that same round. The `constant` nodes are the
same at every step, and `Stages` chooses those that are worth keeping. `deep_nodes` are computed early to keep recursion
shallow. A program's `updates` map its variables to their new values, and its `outputs` are those values and the record,
which is the values that are saved at every step. `ARRAY_OPERATIONS` are Python calls and Gram-Schmidt.

`block.value` writes the code for a node's element at the indices `at`, unless `code.known` has that value already, and
`block.remember` puts a value there. `block.accumulate` adds one term to a reduction, such as a sum, along the dimension
in the node's `detail`. Assigning to an element of `block.buffers[node]` writes a store.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..symbolic import Dim, Expr, Op
from ..symbolic.operations import ELEMENTARY_FUNCTIONS, REDUCTIONS
from .array_operations import ARRAY_OPERATIONS
from .elements import ElementWriter
from .indices import Indices
from .loops import LoopWriter
from .maths import implementation
from .program import Program
from .stages import Stages, deep_nodes

# This many independent chains of operations fill the processor's pipelines, and still fit in its registers.
_GROUP_SIZE = 5
# Within a round, the nodes with passes of their own come first, then the shared passes over arrays, then the scalars.
_SEPARATE_PASS, _ARRAY_PASS, _SCALAR_PASS = range(3)


class UnrolledStepWriter:
    """This writes a step as straight-line code, for one or two blocks of runs."""

    def __init__(self, blocks: Sequence[ElementWriter], loops: LoopWriter) -> None:
        self.blocks, self.loops, self.code = blocks, loops, loops.code

    def prepare(self, program: Program, constant: set[Expr]) -> None:
        """Write the code, run once before the first step, that computes the `constant` nodes that are kept."""
        for node, block in itertools.product(Stages(program).reads, self.blocks):
            if node in constant:
                self._write_pass(block, [node])

    def step(self, program: Program, constant: set[Expr], record: Callable[[], None]) -> None:
        """Write one step: compute the new values, call `record` to write the record, and update the variables."""
        first_line = self.code.line
        for passes in _rounds(program, constant):
            for block, nodes in itertools.product(self.blocks, passes):
                self._write_pass(block, nodes)
        record()
        new = [
            (block, target, at, block.value(node, at))
            for block, (target, node) in itertools.product(self.blocks, program.updates.items())
            for at in _all_indices(target.dims)
        ]
        # Each store is moved up to just after its value is ready and the old value is loaded, which frees a register.
        for block, target, at, value in new:
            old = self.code.known.get(block.key(target, at), value)
            with self.code.inserting_after(max(first_line, value.line, old.line)):
                block.buffers[target][at] = value

    def _write_pass(self, block: ElementWriter, nodes: Sequence[Expr]) -> None:
        """Write one pass, which computes every element of `nodes` for one block."""
        node = nodes[0]
        if not _needs_separate_pass(node):
            _element_by_element(block, nodes)
        elif node.op in ARRAY_OPERATIONS:
            block.buffers[node] = ARRAY_OPERATIONS[node.op](block, self.loops, node)
        elif node.op == Op.MOMENTS:
            _moments(block, node)
        else:
            _in_groups(block, node)


def _rounds(program: Program, constant: set[Expr]) -> list[list[list[Expr]]]:
    """Return the schedule of a step: a list of rounds, each a list of passes, each a list of nodes.

    The sums and outputs along the same dimensions in a round share a pass. A node that is in no pass is computed where
    it is first used.
    """
    round_of: dict[Expr, int] = {}
    passes: defaultdict[Any, list[Expr]] = defaultdict(list)
    outputs, deep = set(program.outputs), deep_nodes(program)
    for node in program.nodes:
        if node in constant:
            continue
        # A node comes a round later than any argument that is ready only when a whole pass has finished.
        changing_args = (arg for arg in node.args if arg in round_of)
        earliest = (round_of[arg] + (arg.op in REDUCTIONS or _needs_separate_pass(arg)) for arg in changing_args)
        round_of[node] = max(earliest, default=0)
        if _needs_separate_pass(node) or node in deep:
            passes[round_of[node], _SEPARATE_PASS, node].append(node)
        elif node.op in REDUCTIONS or node in outputs:
            dims = _pass_dims(node)
            passes[round_of[node], _ARRAY_PASS if dims else _SCALAR_PASS, dims].append(node)
    ordered = sorted(passes, key=lambda key: key[:2])
    return [[passes[key] for key in keys] for _, keys in itertools.groupby(ordered, lambda key: key[0])]


def _needs_separate_pass(node: Expr) -> bool:
    """Return whether the node is an array whose elements take so long that they are computed in a pass of their own."""
    return bool(node.dims) and node.op in (*REDUCTIONS, *ELEMENTARY_FUNCTIONS, *ARRAY_OPERATIONS, Op.MOMENTS)


def _pass_dims(node: Expr) -> tuple[Dim, ...]:
    """Return the dimensions that a pass goes along to compute the node. For a reduction, that is the one reduced."""
    return (node.detail,) if node.op in REDUCTIONS else node.dims


def _all_indices(dims: Sequence[Dim]) -> list[Indices]:
    """Return the indices of every element of an array with these dimensions, in row-major order."""
    return [dict(zip(dims, indices)) for indices in itertools.product(*(range(dim.size) for dim in dims))]


def _groups(dims: Sequence[Dim]) -> Iterator[list[Indices]]:
    """Return the indices of every element, in groups of nearly equal size and of at most `_GROUP_SIZE`."""
    elements = _all_indices(dims)
    count = math.ceil(len(elements) / _GROUP_SIZE)
    return (elements[k * len(elements) // count : (k + 1) * len(elements) // count] for k in range(count))


def _element_by_element(block: ElementWriter, nodes: Sequence[Expr]) -> None:
    """Write a pass that computes all these nodes at one element before the next. Its reductions give scalars."""
    sums = {}
    for at, node in itertools.product(_all_indices(_pass_dims(nodes[0])), nodes):
        if node.op in REDUCTIONS:
            sums[node] = block.accumulate(node, sums.get(node), {}, at[node.detail])
        else:
            block.value(node, at)
    for node, value in sums.items():
        block.remember(node, {}, value)


def _in_groups(block: ElementWriter, node: Expr) -> None:
    """Write an array of reductions or of elementary functions, interleaving the instructions of a few elements."""
    for group in _groups(node.dims):
        if node.op in REDUCTIONS:
            values = [block.accumulate(node, None, at, 0) for at in group]
            for count in range(1, node.detail.size):
                values = [block.accumulate(node, so_far, at, count) for so_far, at in zip(values, group)]
        else:
            arguments = [block.value(node.args[0], at) for at in group]
            values = block.code.interleaved(implementation(node.op), arguments)
        for at, value in zip(group, values):
            block.remember(node, at, value)


def _moments(block: ElementWriter, node: Expr) -> None:
    """Write the moments, which are the sums over j of w_j x_j^k for each order k.

    The orders are taken two at a time, as in looped.py, so that both round in the same way.
    """
    over, order = node.detail
    for at in _all_indices([dim for dim in node.dims if dim != order]):
        sums = [block.code.number(-0.0)] * order.size
        for along in _all_indices([over]):
            term, x = (block.value(arg, {**at, **along}) for arg in node.args)
            square = x * x
            for k in range(0, order.size, 2):
                sums[k] = sums[k] + term
                if k + 1 < order.size:
                    sums[k + 1] = term.fma(x, sums[k + 1])
                term = term * square
        for k, value in enumerate(sums):
            block.remember(node, {**at, order: k}, value)
