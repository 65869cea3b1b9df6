"""This module writes one step of a large program as loops over the elements of its arrays.

A program is one step of a map, as an expression graph. A stage is a node whose values are kept in a buffer, rather than
computed where they are used (see stages.py). Each value is a SIMD vector with one number for each of several runs, or
of several sites in the subclass in along_sites.py. The functions here write LLVM instructions; indexing a `Buffer`
writes a load or a store.

`stages.reads` maps each stage to the stages and inputs that it needs. The `constant` nodes are the same at every step.
A program's `updates` map its variables to their new values, and its `outputs` are those values and the record, which is
the values that are saved at every step. A nonlocal node computes across the dimension in its `detail`, or across a
whole array.

`at` maps dimensions to the indices of one element. A `for` over `loops.over(dims)` writes a loop along `dims`.
`elements.compute` writes the code for an element, and `elements.value` first looks for it in `code.known`, the values
in registers, and then in `elements.buffers`. code.offset(a, i) is the index a + i. The halt flag is what another thread
sets to cancel the computation.
"""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from ..symbolic import Dim, Expr, Op
from ..symbolic.operations import CONDITIONS, NONLOCAL, REDUCTIONS
from .array_operations import ARRAY_OPERATIONS
from .buffers import Buffer
from .elements import ElementWriter, merged, reducer
from .indices import Indices
from .lanes import Index
from .loops import LoopWriter
from .program import PARTIAL_SUMS, Program, has_partial_sums
from .stages import Stages

# This many terms are added to the moments in one pass, so that each moment is loaded and stored less often.
_MOMENT_TERMS_PER_PASS = 4
# Straight-line code is broken up after about this many instructions.
_MAX_BASIC_BLOCK = 300


class LoopedStepWriter:
    """This writes a step as loops. Each stage is kept in a buffer, which is reused once its last reader has run."""

    def __init__(self, elements: ElementWriter, loops: LoopWriter) -> None:
        self.elements, self.loops, self.code = elements, loops, elements.code
        self._stages_of = functools.cache(Stages)
        self._last_break = 0
        # This holds the addresses of the buffers that may be reused, by size.
        self._free_buffers: defaultdict[int, list[str]] = defaultdict(list)

    def prepare(self, program: Program, constant: set[Expr]) -> None:
        """Write the code, run once before the first step, that computes the stages among the `constant` nodes."""
        stages = self._stages_of(program)
        nodes = [node for node in stages.reads if node in constant and node.args]
        needed_later = {read for node, reads in stages.reads.items() if node not in constant for read in reads}
        self._compute_stages(stages, stages.in_loops(nodes), {*needed_later, *program.outputs}, {})
        self._free_buffers.clear()  # The steps must not write to a table's memory, which may be shared.

    def step(self, program: Program, constant: set[Expr], record: Callable[[], None]) -> None:
        """Write one step: compute the stages, call `record` to write the record, and only then update the variables."""
        elements, stages = self.elements, self._stages_of(program)
        nodes = [node for node in stages.reads if node not in constant and node.args]
        # An output that is an input is copied, as the updates must not overwrite it.
        copies = {node: self._copy(node) for node in dict.fromkeys(program.outputs) if node.op == Op.VARIABLE}
        loops = stages.in_loops(nodes, self._term_by_term(program))
        in_place = stages.updates_in_place(loops)
        self._compute_stages(stages, loops, set(program.outputs), in_place)
        record()
        targets: defaultdict[tuple[Dim, ...], list[Expr]] = defaultdict(list)
        for target, new in program.updates.items():
            if in_place.get(new) is not target:
                targets[target.dims].append(target)
        for dims, variables in targets.items():
            for at in self.loops.across(dims):
                for target in variables:
                    new = program.updates[target]
                    elements.buffers[target][at] = copies[new][at] if new in copies else elements.value(new, at)
                    self._break_if_long()

    def _term_by_term(self, program: Program) -> set[Expr]:
        """Return the reductions that `_elementwise_loop` can take in the same loop as their terms, if any."""
        return set()

    def _compute_stages(
        self, stages: Stages, loops: list[list[Expr]], needed_later: set[Expr], in_place: Mapping[Expr, Expr]
    ) -> None:
        """Write the `loops` of stages, and free each buffer after its last reader unless it is `needed_later`.

        A stage that is `in_place` is written over the variable that it updates.
        """
        buffers = self.elements.buffers
        last_read = {read: number for number, loop in enumerate(loops) for node in loop for read in stages.reads[node]}
        freed_after: defaultdict[int, list[Expr]] = defaultdict(list)
        for number, loop in enumerate(loops):
            loop_local = {node for node in loop if last_read.get(node) == number} - needed_later
            if len(loop) == 1 and loop[0].op in NONLOCAL:
                buffers[loop[0]] = self._nonlocal(loop[0])
            else:
                # A stage that is read only within its loop needs room for just one element.
                homes = {node: Buffer(self.code, self.code.allocate(1), ()) for node in loop if node in loop_local}
                homes |= {node: buffers[in_place[node]] for node in loop if node in in_place}
                self._elementwise_loop({node: homes.get(node) or self._buffer(node.dims) for node in loop})
            for node in (stage for stage in loop if stage not in needed_later):
                freed_after[last_read.get(node, number)].append(node)
            for done in (buffers.pop(node) for node in freed_after[number]):
                self._free_buffers[math.prod(dim.size for dim in done.dims)].append(done.base)

    def _elementwise_loop(self, buffers: Mapping[Expr, Buffer]) -> None:
        """Write one loop that computes these stages, which have the same dimensions, and stores each in its buffer."""
        for at in self.loops.across(next(iter(buffers)).dims):
            for node, buffer in buffers.items():
                self._store(node, buffer, at)

    def _store(self, node: Expr, buffer: Buffer, at: Indices) -> None:
        """Write the code that computes one element of a stage, and stores it in its buffer."""
        value = self.elements.compute(node, at)
        buffer[at] = value.choose(1.0, 0.0) if node.op in CONDITIONS else value
        self.elements.buffers[node] = buffer
        self.elements.remember(node, at, value)
        self._break_if_long()

    def _nonlocal(self, node: Expr) -> Buffer:
        """Write the code for a stage that computes across a whole dimension, such as a sum, and return its buffer."""
        if node.op in ARRAY_OPERATIONS:
            return ARRAY_OPERATIONS[node.op](self.elements, self.loops, node)
        if node.op == Op.MOMENTS:
            return self._moments(node)
        if node.detail in self.loops.unrolled_dims:
            self._elementwise_loop({node: self._buffer(node.dims)})
            return self.elements.buffers[node]
        if has_partial_sums(node):
            return self._reduction_in_parts(node)
        return self._reduction(node) if node.op in REDUCTIONS else self._powers(node)

    def _break_if_long(self) -> None:
        """End the current stretch of straight-line code if it is long, by a check of the halt flag, which is a branch.

        LLVM's compile time grows with the square of the length of such a stretch, and of the number of values that
        live across it. So the values in registers are forgotten too, and are loaded or computed again when needed.
        """
        if self.code.line - self._last_break > _MAX_BASIC_BLOCK:
            self.code.stop_if_halted()
            self.code.known.maps[0].clear()
            self._last_break = self.code.line

    def _buffer(self, dims: tuple[Dim, ...]) -> Buffer:
        """Return a buffer with these dimensions, reusing a free one of the same size if there is one."""
        free = self._free_buffers[math.prod(dim.size for dim in dims)]
        return self.loops.array(dims, free.pop() if free else "")

    def _copy(self, node: Expr) -> Buffer:
        """Write a loop that copies a node's values, and return the buffer that holds the copy."""
        buffer = self._buffer(node.dims)
        for at in self.loops.across(node.dims):
            buffer[at] = self.elements.value(node, at)
        return buffer

    def _reduction(self, node: Expr) -> Buffer:
        """Write the loops for a sum or other reduction, with several results accumulated at once. Return its buffer."""
        code, buffer, initial = self.code, self._buffer(node.dims), reducer(node.op).initial
        for group in self.loops.in_groups(node.dims):
            sums = [code.stack_slot(code.doubles) for _ in group]
            for address in sums:
                code.store(address, code.number(initial))
            for along in self.loops.over([node.detail]):
                for at, address in zip(group, sums):
                    code.store(address, self.elements.accumulate(node, code.load(address), at, along[node.detail]))
            for at, address in zip(group, sums):
                buffer[at] = code.load(address)
        return buffer

    def _reduction_in_parts(self, node: Expr) -> Buffer:
        """Write the loop for a long reduction to one number, with each term added to its part. Return its buffer."""
        code, part, buffer = self.code, Dim("part", PARTIAL_SUMS), self._buffer(())
        parts = Buffer(code, code.allocate(PARTIAL_SUMS), (part,))
        for number in range(PARTIAL_SUMS):
            parts[{part: number}] = code.number(reducer(node.op).initial)
        for along in self.loops.over([node.detail]):
            at = {part: code.let(f"urem i64 {along[node.detail]}, {PARTIAL_SUMS}")}
            parts[at] = self.elements.accumulate(node, parts[at], {}, along[node.detail])
        buffer[{}] = merged(node, (parts[{part: number}] for number in range(PARTIAL_SUMS)))
        return buffer

    def _powers(self, node: Expr) -> Buffer:
        """Write the loops for a geometric sequence, each element from the one before it, and return its buffer."""
        dim, (first, ratio) = node.detail, node.args
        value, buffer = self.elements.value, self._buffer(node.dims)
        others = [other for other in node.dims if other != dim]
        for at in self.loops.over(others, {dim: 0}):
            buffer[at] = value(first, at)
        for at in self.loops.over([dim, *others], start=1):
            buffer[at] = buffer[{**at, dim: self.code.offset(-1, at[dim])}] * value(ratio, at)
        return buffer

    def _moments(self, node: Expr) -> Buffer:
        """Write the loops for the moments, the sums over j of w_j x_j^k for each k, and return their buffer."""
        (over, order), buffer = node.detail, self._buffer(node.dims)
        for at in self.loops.over(node.dims):
            buffer[at] = self.code.number(-0.0)  # Adding -0 leaves every number as it is, even -0.
        grouped = over.size - over.size % _MOMENT_TERMS_PER_PASS
        for at in self.loops.over([dim for dim in node.dims if dim != order]):
            with self.loops.repeat(0, grouped, _MOMENT_TERMS_PER_PASS) as first:
                group = [self.code.offset(member, first) for member in range(_MOMENT_TERMS_PER_PASS)]
                self._add_moments(node, buffer, at, group)
            if grouped < over.size:
                self._add_moments(node, buffer, at, range(grouped, over.size))
        return buffer

    def _add_moments(self, node: Expr, sums: Buffer, at: Indices, group: Sequence[Index]) -> None:
        """Write a loop that adds w_j x_j^k to moment k in `sums`, for every order k and each index j in `group`.

        It takes two orders at a time: the term w x^k is added to moment k, its product with x is added to moment k + 1,
        and it is then multiplied by x^2. unrolled.py rounds in the same way.
        """
        code, (over, order) = self.code, node.detail
        weights, xs = ([self.elements.value(arg, {**at, over: index}) for index in group] for arg in node.args)
        squares = [x * x for x in xs]
        term_slots = [code.stack_slot(code.doubles) for _ in group]
        for address, weight in zip(term_slots, weights):
            code.store(address, weight)
        with self.loops.repeat(0, order.size - 1, 2) as k:
            even, odd = {**at, order: k}, {**at, order: code.offset(1, k)}
            terms = list(map(code.load, term_slots))
            sums[even] = sum(terms, sums[even])
            odd_sum = sums[odd]
            for term, x in zip(terms, xs):
                odd_sum = term.fma(x, odd_sum)
            sums[odd] = odd_sum
            for address, term, square in zip(term_slots, terms, squares):
                code.store(address, term * square)
        if order.size % 2:
            last = {**at, order: order.size - 1}
            sums[last] = sum(map(code.load, term_slots), sums[last])
