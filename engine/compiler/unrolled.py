"""One step of a small program, as straight code.

Its order is kept by LLVM, and matters, as there are few registers. Each sweep along a lattice does all that it can at
a site, and stores what is finished, before it goes on. Two blocks of runs take turns, so that neither waits for a sum.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..symbolic import Dim, Expr
from .elements import FOLDS, Elements
from .loops import Loops, Place
from .maths import OPERATIONS, POLYNOMIALS
from .program import Program
from .stages import Stages, deep_nodes
from .whole import WHOLE

_SIDE_BY_SIDE = 5  # chains of operations that fill the pipelines, and fit in the registers


class Unrolled:
    def __init__(self, blocks: Sequence[Elements], loops: Loops) -> None:
        self.blocks, self.loops, self.code = blocks, loops, loops.code

    def prepare(self, program: Program, constant: set[Expr]) -> None:
        """Compute what no step changes."""
        for node, block in itertools.product(Stages(program).reads, self.blocks):
            if node in constant:
                self._sweep(block, [node])

    def step(self, program: Program, constant: set[Expr], record: Callable[[], None]) -> None:
        begun = self.code.position
        for sweeps in _rounds(program, constant):
            for block, nodes in itertools.product(self.blocks, sweeps):
                self._sweep(block, nodes)
        record()
        new = [
            (block, target, at, block.value(node, at))
            for block, (target, node) in itertools.product(self.blocks, program.updates.items())
            for at in _places(target.dims)
        ]
        for block, target, at, value in new:
            old = self.code.known.get(block.key(target, at), value)
            with self.code.earlier(max(begun, value.position, old.position)):
                block.buffers[target][at] = value

    def _sweep(self, block: Elements, nodes: Sequence[Expr]) -> None:
        node = nodes[0]
        if not _goes_alone(node):
            _site_by_site(block, nodes)
        elif node.op in WHOLE:
            block.buffers[node] = WHOLE[node.op](block, self.loops, node)
        elif node.op == "moments":
            _moments(block, node)
        else:
            _in_groups(block, node)


def _rounds(program: Program, constant: set[Expr]) -> list[list[list[Expr]]]:
    """The sweeps, in rounds that each need only those before. Sums and outputs along one lattice share a sweep."""
    depth: dict[Expr, int] = {}
    sweeps: defaultdict[Any, list[Expr]] = defaultdict(list)
    outputs, deep = set(program.outputs), deep_nodes(program)
    for node in (each for each in program.nodes if each not in constant):
        waits = (depth[arg] + (arg.op in FOLDS or _goes_alone(arg)) for arg in node.args if arg in depth)
        depth[node] = max(waits, default=0)
        if _goes_alone(node) or node in deep:
            sweeps[depth[node], 0, node].append(node)
        elif node.op in FOLDS or node in outputs:
            sweeps[depth[node], 1 if _along(node) else 2, _along(node)].append(node)
    ordered = sorted(sweeps, key=lambda key: key[:2])
    return [[sweeps[key] for key in keys] for _, keys in itertools.groupby(ordered, lambda key: key[0])]


def _goes_alone(node: Expr) -> bool:
    return bool(node.dims) and node.op in (*FOLDS, *POLYNOMIALS, *WHOLE, "moments")


def _along(node: Expr) -> tuple[Dim, ...]:
    return (node.detail,) if node.op in FOLDS else node.dims


def _places(dims: Sequence[Dim]) -> list[Place]:
    return [dict(zip(dims, each)) for each in itertools.product(*(range(dim.size) for dim in dims))]


def _groups(dims: Sequence[Dim]) -> Iterator[list[Place]]:
    places = _places(dims)
    count = math.ceil(len(places) / _SIDE_BY_SIDE)
    return (places[k * len(places) // count : (k + 1) * len(places) // count] for k in range(count))


def _site_by_site(block: Elements, nodes: Sequence[Expr]) -> None:
    sums = {}
    for at, node in itertools.product(_places(_along(nodes[0])), nodes):
        if node.op in FOLDS:
            sums[node] = block.folded(node, sums.get(node), {}, at[node.detail])
        else:
            block.value(node, at)
    for node, value in sums.items():
        block.remember(node, {}, value)


def _in_groups(block: Elements, node: Expr) -> None:
    for group in _groups(node.dims):
        if node.op in FOLDS:
            values = [block.folded(node, None, at, 0) for at in group]
            for count in range(1, node.detail.size):
                values = [block.folded(node, so_far, at, count) for so_far, at in zip(values, group)]
        else:
            values = block.code.together(OPERATIONS[node.op], [block.value(node.args[0], at) for at in group])
        for at, value in zip(group, values):
            block.remember(node, at, value)


def _moments(block: Elements, node: Expr) -> None:
    """Two orders at a time, as in a loop."""
    over, order = node.detail
    for at in _places([dim for dim in node.dims if dim != order]):
        sums = [block.code.number(-0.0)] * order.size
        for along in _places([over]):
            term, x = (block.value(arg, {**at, **along}) for arg in node.args)
            square = x * x
            for k in range(0, order.size, 2):
                sums[k] = sums[k] + term
                if k + 1 < order.size:
                    sums[k + 1] = term.fma(x, sums[k + 1])
                term = term * square
        for k, value in enumerate(sums):
            block.remember(node, {**at, order: k}, value)
