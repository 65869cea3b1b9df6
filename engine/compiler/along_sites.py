"""This module writes one step of a large program with neighbouring sites of one run in each SIMD vector.

Otherwise a vector holds one site of several runs (orbits). That wastes most of it if there are few runs, and multiplies
the memory that a step passes through. Both layouts do the same operations in the same order, so they give the same
bits. layouts.py chooses between them.

Here every array has one number for each element, and the lanes run along its last dimension in memory. An array that
is too short for that, and anything that looped.py writes by `over`, has one number repeated in the whole vector.

A stage is a node whose values are kept in a buffer, and `stages.reads` has the stages and inputs that each one needs. A
reduction, such as a sum, runs along the dimension in its `detail`. `at` maps dimensions to the indices of one element,
or of several `Sites`. `elements.accumulate` writes the code that adds a term to a reduction.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..symbolic import Dim, Expr, Op
from ..symbolic.operations import REDUCTIONS
from .buffers import Buffer, PlainBuffer
from .elements import ElementWriter, merged, reducer
from .indices import Indices
from .lanes import Code, Index, Sites
from .looped import LoopedStepWriter
from .loops import LoopWriter
from .program import PARTIAL_SUMS, Program, has_partial_sums
from .stages import loop_dims

_LONG_ENOUGH = 64  # The lanes run as well along a dimension of this size as along any longer one.
# Arrays are kept this many vectors apart. Without that, those of 2^n sites would compete for places in the cache.
_GAP = 25
_TERMS_PER_PASS = 4  # This many terms are added to an array of sums in one pass over it.


class SiteLoopWriter(LoopWriter):
    """This writes the loops of a program whose vectors hold neighbouring sites."""

    def __init__(self, code: Code, program: Program) -> None:
        super().__init__(code, frozenset())
        nodes = program.nodes
        shifts = [each for node in nodes if node.op == Op.READ for each in node.detail if each.is_shift]
        self._shifted = {each.dim for each in shifts if each.offset}
        # Sums add whole vectors only if the lanes run along a dimension that they keep.
        sums = [node for node in nodes if node.op in REDUCTIONS and node in program.changing and program.along_sites]
        self._kept = {dim for node in sums for dim in node.dims if dim.size >= code.width}

    def in_memory_order(self, dims: Sequence[Dim]) -> list[Dim]:
        """Return the dimensions with the one that best suits the lanes last."""
        return sorted(dims, key=lambda dim: (dim in self._kept, min(dim.size, _LONG_ENOUGH)))

    def lane_dim(self, dims: Sequence[Dim]) -> Dim | None:
        """Return the dimension along which the lanes run in a loop across `dims`, or None if all are too short."""
        return next((dim for dim in self.in_memory_order(dims)[-1:] if dim.size >= self.code.width), None)

    def array(self, dims: Sequence[Dim], base: str = "") -> Buffer:
        vectors = math.ceil(math.prod(dim.size for dim in dims) / self.code.width)
        base = base or self.code.allocate(vectors + _GAP * (vectors > _GAP))
        return PlainBuffer(self.code, base, tuple(self.in_memory_order(dims)))

    def across(self, dims: Sequence[Dim], at: Indices | None = None) -> Iterator[Indices]:
        """Loop along `dims`, and yield the indices of a whole vector of sites at a time."""
        if not (lane_dim := self.lane_dim(dims)):
            yield from self.over(dims, at)
            return
        for outer in self.over(self.in_memory_order(dims)[:-1], at):
            yield from ({**outer, lane_dim: sites} for sites in self.vectors_along(lane_dim))

    def vectors_along(self, dim: Dim) -> Iterator[Sites]:
        """Loop along a dimension in order, and yield each vector's sites. The last is filled up with the last site.

        The vectors at the two ends are written apart, so that the loop between them needs no boundary condition.
        """
        width, size = self.code.width, dim.size
        margin = width if dim in self._shifted else 0
        stop = max(margin, (size - margin) // width * width)
        if margin:
            yield Sites(0, tuple(range(width)))
        if margin < stop:
            with self.repeat(margin, stop, width) as first:
                yield Sites(first, tuple(range(width)), margin)
        for first in range(stop, size, width):
            yield Sites(0, tuple(min(first + lane, size - 1) for lane in range(width)))


class SiteStepWriter(LoopedStepWriter):
    """This writes a step as loops, as its base does, with its reductions arranged for vectors of sites."""

    loops: SiteLoopWriter

    def __init__(self, elements: ElementWriter, loops: SiteLoopWriter) -> None:
        super().__init__(elements, loops)
        # By a matrix and a dimension, this holds a copy of the matrix in which that dimension is the last.
        self._transposed: dict[tuple[Expr, Dim | None], Buffer] = {}

    def prepare(self, program: Program, constant: set[Expr]) -> None:
        """Compute the `constant` stages, and transpose any matrix that a sum would otherwise read against its rows."""
        super().prepare(program, constant)
        for node, reads in self._stages_of(program).reads.items() if program.along_sites else ():
            if node.op in REDUCTIONS and node in program.changing and (lane_dim := self.loops.lane_dim(node.dims)):
                for matrix in (each for each in program.nodes if each in reads and each in constant):
                    order = self.elements.buffers[matrix].dims if matrix in self.elements.buffers else matrix.dims
                    if lane_dim in order[:-1] and (matrix, lane_dim) not in self._transposed:
                        self._transposed[matrix, lane_dim] = self._with_last(matrix, lane_dim)

    def _with_last(self, matrix: Expr, last: Dim) -> Buffer:
        """Write a loop that copies an array into a buffer whose last dimension is `last`, and return the buffer."""
        others = [dim for dim in matrix.dims if dim != last]
        buffer = PlainBuffer(self.code, self.loops.array(matrix.dims).base, (*others, last))
        for outer in self.loops.over(others):
            for at in self.loops.across([last], outer):
                buffer[at] = self.elements.value(matrix, at)
        return buffer

    def _reduction(self, node: Expr) -> Buffer:
        """Write the loops for a reduction that takes its terms in order, and return its buffer."""
        if not (lane_dim := self.loops.lane_dim(node.dims)):
            is_long = self.loops.lane_dim([node.detail]) and node.op != Op.POLYNOMIAL
            return self._reduction_within_vectors(node) if is_long else super()._reduction(node)
        code, buffer, usual = self.code, self._buffer(node.dims), self.elements.buffers
        self.elements.buffers = usual | {x: copy for (x, last), copy in self._transposed.items() if last == lane_dim}
        grouped = node.detail.size - node.detail.size % _TERMS_PER_PASS
        for at in self.loops.over([dim for dim in node.dims if dim != lane_dim]):
            for sites in self.loops.across([lane_dim], at):
                buffer[sites] = code.number(reducer(node.op).initial)
            with self.loops.repeat(0, grouped, _TERMS_PER_PASS) as first:
                self._add_terms(node, buffer, at, [code.offset(k, first) for k in range(_TERMS_PER_PASS)])
            if grouped < node.detail.size:
                with self.loops.repeat(grouped, node.detail.size) as count:
                    self._add_terms(node, buffer, at, [count])
        self.elements.buffers = usual
        return buffer

    def _add_terms(self, node: Expr, results: Buffer, at: Indices, counts: Sequence[Index]) -> None:
        """Write one pass along a row of a reduction's `results`, which adds the terms with these numbers to each."""
        for sites in self.loops.across(results.dims[-1:], at):
            so_far = results[sites]
            for count in counts:
                so_far = self.elements.accumulate(node, so_far, sites, count)
            results[sites] = so_far

    def _reduction_within_vectors(self, node: Expr) -> Buffer:
        """Write the loops for a reduction that computes a vector of terms at a time, and adds them one by one."""
        code, buffer, (initial, combine) = self.code, self._buffer(node.dims), reducer(node.op)
        so_far = code.stack_slot(code.doubles)
        for at in self.loops.over(node.dims):
            code.store(so_far, code.number(initial))
            for sites in self.loops.vectors_along(node.detail):
                terms = [self.elements.value(arg, {**at, node.detail: sites}) for arg in node.args]
                for lane in range(sum(sites.are_distinct)):
                    code.store(so_far, combine(code.load(so_far), *(term.element(lane) for term in terms)))
            buffer[at] = code.load(so_far)
        return buffer

    def _reduction_in_parts(self, node: Expr) -> Buffer:
        """Write the loop for a long reduction to one number, and return its buffer."""
        if self.code.width != PARTIAL_SUMS:  # This writer also fills the common memory of kernels with other widths.
            return super()._reduction_in_parts(node)
        self._elementwise_loop({node: self._buffer(())})
        return self.elements.buffers[node]

    def _term_by_term(self, program: Program) -> set[Expr]:
        """Return the long reductions of a line, and those of a grid's rows to one row, which are as cheap as a store.

        A reduction of a constant matrix keeps a loop of its own, in which the matrix may be transposed.
        """
        return {
            node
            for node, reads in self._stages_of(program).reads.items()
            if node.op in REDUCTIONS and node.op != Op.POLYNOMIAL
            if has_partial_sums(node) or node.dims == (self.loops.lane_dim(loop_dims(node)),)
            if all(read in program.changing for read in reads if len(read.dims) > 1)
        }

    def _elementwise_loop(self, buffers: Mapping[Expr, Buffer]) -> None:
        """Write one loop that computes these stages. A reduction to one number keeps a part of it in each lane."""
        code, reductions = self.code, [node for node in buffers if node.op in REDUCTIONS]
        so_far = {x: buffers[x] if x.dims else Buffer(code, code.stack_slot(code.doubles), ()) for x in reductions}
        for node in reductions:
            for at in self.loops.across(node.dims):
                so_far[node][at] = code.number(reducer(node.op).initial)
        for at in self.loops.across(loop_dims(next(iter(buffers)))):
            for node, buffer in buffers.items():
                if node in so_far:
                    self._add_term(node, so_far[node], at)
                else:
                    self._store(node, buffer, at)
        for node in reductions:
            if not node.dims:
                buffers[node][{}] = merged(node, map(so_far[node][{}].element, range(PARTIAL_SUMS)))
            self.elements.buffers[node] = buffers[node]

    def _add_term(self, node: Expr, so_far: Buffer, at: Indices) -> None:
        """Write the code that adds a vector of terms to a reduction, without those that only fill the vector up."""
        index, before = at[node.detail], so_far[at]
        after = self.elements.accumulate(node, before, at, index)
        so_far[at] = self.code.mask(index.are_distinct).choose(after, before) if isinstance(index, Sites) else after
