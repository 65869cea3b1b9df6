"""One step of a large program, as loops over its sites."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from ..symbolic import Dim, Expr
from ..symbolic.graph import CONDITIONS
from .elements import FOLDS, Elements
from .lanes import Index
from .loops import Buffer, Loops, Place
from .program import Program
from .stages import Stages, goes_across
from .whole import WHOLE

_MOMENTS_AT_ONCE = 4
_LONGEST_RUN = 300  # instructions


class Looped:
    """Each stage is kept in a buffer, which is reused after its last reader."""

    def __init__(self, elements: Elements, loops: Loops) -> None:
        self.elements, self.loops, self.code = elements, loops, elements.code
        self._stages_of = functools.cache(Stages)
        self._last_break = 0
        self._spare: defaultdict[int, list[str]] = defaultdict(list)

    def prepare(self, program: Program, constant: set[Expr]) -> None:
        """Compute what no step changes."""
        stages = self._stages_of(program)
        nodes = [node for node in stages.reads if node in constant and node.args]
        lasting = {read for node, reads in stages.reads.items() if node not in constant for read in reads}
        self._compute(stages, nodes, {*lasting, *program.outputs})

    def step(self, program: Program, constant: set[Expr], record: Callable[[], None]) -> None:
        """Compute the stages, write the record, and only then update the variables."""
        elements, stages = self.elements, self._stages_of(program)
        nodes = [node for node in stages.reads if node not in constant and node.args]
        # An output that is an input is copied, as the updates must not overwrite it.
        copies = {node: self._copy(node) for node in dict.fromkeys(program.outputs) if node.op == "variable"}
        self._compute(stages, nodes, set(program.outputs))
        record()
        targets: defaultdict[tuple[Dim, ...], list[Expr]] = defaultdict(list)
        for target in program.updates:
            targets[target.dims].append(target)
        for dims, alike in targets.items():
            for at in self.loops.over(dims):
                for target in alike:
                    new = program.updates[target]
                    elements.buffers[target][at] = copies[new][at] if new in copies else elements.value(new, at)
                    self._break_if_long()

    def _compute(self, stages: Stages, nodes: list[Expr], lasting: set[Expr]) -> None:
        loops, buffers = stages.in_loops(nodes), self.elements.buffers
        last_read = {read: number for number, loop in enumerate(loops) for node in loop for read in stages.reads[node]}
        unread: defaultdict[int, list[Expr]] = defaultdict(list)  # after each loop
        for number, loop in enumerate(loops):
            passing = {node for node in loop if last_read.get(node) == number and node not in lasting}
            if goes_across(loop[0]):
                buffers[loop[0]] = self._across(loop[0])
            else:
                self._site_by_site(loop, passing)
            for node in (each for each in loop if each not in lasting):
                unread[last_read.get(node, number)].append(node)
            for done in (buffers.pop(node) for node in unread[number]):
                self._spare[math.prod(dim.size for dim in done.dims)].append(done.base)

    def _site_by_site(self, nodes: Sequence[Expr], passing: set[Expr]) -> None:
        """Those that are `passing` are needed only in this loop, so one site's room is enough for them."""
        elements = self.elements
        buffers = {node: self._buffer(() if node in passing else node.dims) for node in nodes}
        for at in self.loops.over(nodes[0].dims):
            for node, buffer in buffers.items():
                value = elements.computed(node, at)
                buffer[at] = value.choose(1.0, 0.0) if node.op in CONDITIONS else value
                elements.buffers[node] = buffer
                elements.remember(node, at, value)
                self._break_if_long()

    def _across(self, node: Expr) -> Buffer:
        if node.op in WHOLE:
            return WHOLE[node.op](self.elements, self.loops, node)
        if node.op == "moments":
            return self._moments(node)
        if node.detail in self.loops.unrolled_dims:
            self._site_by_site([node], set())
            return self.elements.buffers[node]
        return self._folds(node) if node.op in FOLDS else self._powers(node)

    def _break_if_long(self) -> None:
        """LLVM's time grows with the square of a straight run of code, and of the values that live across it."""
        if self.code.position - self._last_break > _LONGEST_RUN:
            self.code.stop_if_halted()
            self.code.known.maps[0].clear()
            self._last_break = self.code.position

    def _buffer(self, dims: tuple[Dim, ...]) -> Buffer:
        size = math.prod(dim.size for dim in dims)
        return Buffer(self.code, self._spare[size].pop() if self._spare[size] else self.code.allocate(size), dims)

    def _copy(self, node: Expr) -> Buffer:
        buffer = self._buffer(node.dims)
        for at in self.loops.over(node.dims):
            buffer[at] = self.elements.value(node, at)
        return buffer

    def _folds(self, node: Expr) -> Buffer:
        code, buffer, (start, _) = self.code, self._buffer(node.dims), FOLDS[node.op]
        for group in self.loops.in_groups(node.dims):
            sums = [code.local(code.doubles) for _ in group]
            for address in sums:
                code.store(address, code.number(start))
            for along in self.loops.over([node.detail]):
                for at, address in zip(group, sums):
                    code.store(address, self.elements.folded(node, code.load(address), at, along[node.detail]))
            for at, address in zip(group, sums):
                buffer[at] = code.load(address)
        return buffer

    def _powers(self, node: Expr) -> Buffer:
        dim, (first, ratio), value, buffer = node.detail, node.args, self.elements.value, self._buffer(node.dims)
        others = [other for other in node.dims if other != dim]
        for at in self.loops.over(others, {dim: 0}):
            buffer[at] = value(first, at)
        for at in self.loops.over([dim, *others], start=1):
            buffer[at] = buffer[{**at, dim: self.code.offset(-1, at[dim])}] * value(ratio, at)
        return buffer

    def _moments(self, node: Expr) -> Buffer:
        (over, order), buffer = node.detail, self._buffer(node.dims)
        for at in self.loops.over(node.dims):
            buffer[at] = self.code.number(-0.0)
        whole = over.size - over.size % _MOMENTS_AT_ONCE
        for at in self.loops.over([dim for dim in node.dims if dim != order]):
            with self.loops.repeat(0, whole, _MOMENTS_AT_ONCE) as first:
                group = [self.code.offset(member, first) for member in range(_MOMENTS_AT_ONCE)]
                self._add_moments(node, buffer, at, group)
            if whole < over.size:
                self._add_moments(node, buffer, at, range(whole, over.size))
        return buffer

    def _add_moments(self, node: Expr, sums: Buffer, at: Place, group: Sequence[Index]) -> None:
        """Of a few places at once, two orders at a time."""
        code, (over, order) = self.code, node.detail
        weights, xs = ([self.elements.value(arg, {**at, over: place}) for place in group] for arg in node.args)
        squares, held = [x * x for x in xs], [code.local(code.doubles) for _ in group]
        for address, weight in zip(held, weights):
            code.store(address, weight)
        with self.loops.repeat(0, order.size - 1, 2) as k:
            even, odd = {**at, order: k}, {**at, order: code.offset(1, k)}
            terms = list(map(code.load, held))
            sums[even] = sum(terms, sums[even])
            sums[odd] = functools.reduce(lambda y, pair: pair[0].fma(pair[1], y), zip(terms, xs), sums[odd])
            for address, term, square in zip(held, terms, squares):
                code.store(address, term * square)
        if order.size % 2:
            last = {**at, order: order.size - 1}
            sums[last] = sum(map(code.load, held), sums[last])
