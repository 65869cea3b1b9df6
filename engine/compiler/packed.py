"""This module writes one step of a single run of a large food web, many of whose species are extinct.

The loops visit only the living species, one at a time (see loops.py). A matrix would then be read at scattered places,
a number at a time. So its living rows and columns are copied side by side, and are multiplied in whole SIMD vectors.
This is the packing of Goto and van de Geijn (2008). Each sum takes the same terms in the same order as it does in
looped.py, so the bits are the same. Everywhere else in the step, a vector must hold a single number.

A product is a DOT node that multiplies a constant matrix by a vector. It sums along the dimension in its `detail`, and
has one result for each index along its other dimension. A panel is the part of the copy for `_PANEL` results.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from ..symbolic import Expr, Op
from .buffers import Buffer
from .elements import ElementWriter
from .looped import LoopedStepWriter
from .loops import LoopWriter
from .program import Program

_PANEL = 32  # This many sums stay in registers, and are enough to overlap their additions.


def matrix_products(program: Program) -> dict[Expr, tuple[Expr, Expr]]:
    """Return the products that a step takes, each with its matrix and its vector."""
    products = {}
    for node in program.nodes:
        if node.op == Op.DOT and node in program.changing and len(node.dims) == 1 and node.size >= _PANEL:
            vector, matrix = sorted(node.args, key=lambda arg: len(arg.dims))
            if vector.dims == (node.detail,) and len(matrix.dims) == 2 and matrix not in program.changing:
                products[node] = matrix, vector
    return products


@dataclass(frozen=True)
class _Packed:
    """This is a product's factors, and the addresses of the memory that its packed matrix needs."""

    matrix: Expr
    vector: Expr
    panels: str
    sums: str  # The results lie side by side here, before they go to their species' places.
    # This counts the entries that are packed. It is -1 until a call of the kernel has taken its first step, and then 0
    # until the matrix is first packed.
    entries: str


class PackedStepWriter(LoopedStepWriter):
    """This writes a step as loops, as its base does, but multiplies by packed copies of the constant matrices."""

    def __init__(self, elements: ElementWriter, loops: LoopWriter) -> None:
        super().__init__(elements, loops)
        self._packed: dict[Expr, _Packed] = {}

    def prepare(self, program: Program, constant: set[Expr]) -> None:
        """Compute the `constant` stages, and reserve room for the packed matrices."""
        super().prepare(program, constant)
        code = self.code
        for node, factors in matrix_products(program).items():
            results = node.size + -node.size % _PANEL
            panels, sums = code.allocate(results * node.detail.size), code.allocate(results)
            self._packed[node] = _Packed(*factors, panels, sums, code.stack_slot("i64"))
            code.do(f"store i64 -1, ptr {self._packed[node].entries}")

    def _reduction(self, node: Expr) -> Buffer:
        """Write the loops for a reduction, and return its buffer.

        The first step of each call visits every species, so packing for it would not pay. After that the lists of the
        living only shrink, so a matrix is out of date exactly when its number of living entries has changed.
        """
        if not (packed := self._packed.get(node)):
            return super()._reduction(node)
        code, loops = self.code, self.loops
        before = code.let(f"load i64, ptr {packed.entries}")
        with code.when(code.let(f"icmp slt i64 {before}, 0")):
            buffer = super()._reduction(node)
            code.do(f"store i64 0, ptr {packed.entries}")
        with code.when(code.let(f"icmp sge i64 {before}, 0")):
            entries = code.let(f"mul i64 {loops.length(node.dims[0])}, {loops.length(node.detail)}")
            with code.when(code.let(f"icmp ne i64 {before}, {entries}")):
                self._pack(node, packed)
                code.do(f"store i64 {entries}, ptr {packed.entries}")
            self._multiply(node, packed, buffer)
        return buffer

    def _rows(self, node: Expr, packed: _Packed, first: str) -> Iterator[tuple[str, str]]:
        """Loop over the terms of the panel whose first result is `first`. Yield each one's index and row's address."""
        code, terms = self.code, self.loops.length(node.detail)
        panel = code.address("double", packed.panels, code.offset(0, first, terms))
        with self.loops.repeat(0, terms) as count:
            yield self.loops.index(node.detail, count), code.address("double", panel, code.offset(0, count, _PANEL))

    def _pack(self, node: Expr, packed: _Packed) -> None:
        """Write the loops that copy the living entries. The last panel is filled up by repeating its last column."""
        code, loops, dim = self.code, self.loops, node.dims[0]
        last = code.offset(-1, loops.length(dim))
        with loops.repeat(0, loops.length(dim), _PANEL) as first:
            for term, row in self._rows(node, packed, first):
                with loops.repeat(0, _PANEL) as column:
                    at = {node.detail: term, dim: loops.index(dim, code.min_index(code.offset(first, column), last))}
                    code.store(code.address("double", row, column), self.elements.value(packed.matrix, at))

    def _multiply(self, node: Expr, packed: _Packed, buffer: Buffer) -> None:
        """Write the loops that multiply each panel by the vector, and then put the results in `buffer`."""
        code, wide, loops, dim = self.code, self.code.with_width(_PANEL), self.loops, node.dims[0]
        so_far = code.stack_slot(wide.doubles)
        with loops.repeat(0, loops.length(dim), _PANEL) as first:
            wide.store(so_far, wide.number(0.0))
            for term, row in self._rows(node, packed, first):
                factor = wide.shuffled(self.elements.value(packed.vector, {node.detail: term}), 1, [0] * _PANEL)
                wide.store(so_far, wide.load(row).fma(factor, wide.load(so_far)))
            wide.store(code.address("double", packed.sums, first), wide.load(so_far))
        with loops.repeat(0, loops.length(dim)) as count:
            buffer[{dim: loops.index(dim, count)}] = code.load(code.address("double", packed.sums, count))
