"""This module writes the loops along the dimensions of an array.

It runs while code is being generated, so its functions write LLVM instructions rather than compute values. Each array
element is a SIMD vector (a `Lane`) that holds one number for each of several runs. A loop is either unrolled, with its
body written once for each index, or a real loop, whose index is known only at run time.

`at` gives the indices of one element. code.offset(a, i, s) is the index a + i s, `code.let` writes an instruction and
returns its value's name, and `code.known` holds the values that later code may reuse. `code.allocate` reserves an array
of vectors, each of `code.width` numbers.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..symbolic import Dim
from .buffers import Buffer
from .indices import Indices
from .lanes import Code, Index

# This many independent sums are accumulated in one loop, so that the processor can overlap their additions.
_GROUP_SIZE = 8


class LoopWriter:
    """A loop writer writes loops along dimensions. It unrolls those along `unrolled_dims`, and no others."""

    def __init__(self, code: Code, unrolled_dims: frozenset[Dim]) -> None:
        self.code = code
        self.unrolled_dims = unrolled_dims
        # For a dimension whose extinct species are skipped, this holds the addresses of the list of indices that are
        # still visited, and of that list's length.
        self._living: dict[Dim, tuple[str, str]] = {}

    def buffer(self, dims: Sequence[Dim]) -> Buffer:
        """Return a new buffer for temporary values. If its dimensions are unrolled, LLVM can keep it in registers."""
        code, size = self.code, math.prod(dim.size for dim in dims)
        is_unrolled = self.unrolled_dims.issuperset(dims)
        base = code.stack_slot(f"[{size} x {code.doubles}]") if is_unrolled else code.allocate(size)
        return Buffer(code, base, tuple(dims))

    def array(self, dims: Sequence[Dim], base: str = "") -> Buffer:
        """Return a buffer for an array that lasts, in new scratch memory or in that of one as large, at `base`."""
        return Buffer(self.code, base or self.code.allocate(math.prod(dim.size for dim in dims)), tuple(dims))

    @contextmanager
    def repeat(self, start: Index, stop: Index, stride: int = 1) -> Iterator[str]:
        """Write a real loop around this context, and yield its counter. Its values are not reused after it."""
        with self.code.loop(start, stop, stride) as counter:
            self.code.known = self.code.known.new_child()
            yield counter
            self.code.known = self.code.known.parents

    def over(self, dims: Sequence[Dim], at: Indices | None = None, start: Index = 0) -> Iterator[Indices]:
        """Write nested loops along `dims`, and yield the indices for which the caller must write the body.

        An unrolled dimension yields each of its indices in turn. A real loop yields once, with the name of its index.
        `at` gives indices along other dimensions to include, and the outermost loop begins at `start`.
        """
        at = at or {}
        dims = sorted(dims, key=lambda dim: dim in self.unrolled_dims)  # Real loops go outside unrolled ones.
        if not dims:
            yield at
        elif dims[0] in self.unrolled_dims:
            assert isinstance(start, int)
            for index in range(start, dims[0].size):
                yield from self.over(dims[1:], {**at, dims[0]: index})
        else:
            with self.repeat(start, self.length(dims[0])) as counter:
                yield from self.over(dims[1:], {**at, dims[0]: self.index(dims[0], counter)})

    def across(self, dims: Sequence[Dim], at: Indices | None = None) -> Iterator[Indices]:
        """Loop along `dims` as `over` does, for a body in which no element depends on another."""
        return self.over(dims, at)

    def in_groups(self, dims: Sequence[Dim]) -> Iterator[list[Indices]]:
        """Loop along `dims` as `over` does, but yield several elements at once, so that their sums can overlap in time.

        The last group of a real loop is filled up by repeating its last element.
        """
        if self.unrolled_dims.issuperset(dims):
            yield list(self.over(dims))
            return
        code, inner = self.code, dims[-1]
        for at in self.over(dims[:-1]):
            length = self.length(inner)
            last = code.offset(-1, length)
            with self.repeat(0, length, _GROUP_SIZE) as counter:
                members = (code.min_index(code.offset(member, counter), last) for member in range(_GROUP_SIZE))
                yield [{**at, inner: self.index(inner, member)} for member in members]

    @contextmanager
    def skipping_extinct(self, dims: Sequence[Dim]) -> Iterator[None]:
        """Make the loops along `dims` within this context skip the species that `drop_extinct` has dropped."""
        code = self.code
        for dim in dims:
            living_list, length = code.allocate(dim.size // code.width + 1), code.stack_slot("i64")
            for at in self.over([dim]):
                code.do(f"store i64 {at[dim]}, ptr {code.address('i64', living_list, at[dim])}")
            code.do(f"store i64 {dim.size}, ptr {length}")
            self._living[dim] = living_list, length
        yield
        self._living.clear()

    def drop_extinct(self, dim: Dim, population: Buffer) -> None:
        """Write code that drops from later loops along `dim` each species whose population is 0 in every run."""
        code = self.code
        living_list, length = self._living[dim]
        counter = code.stack_slot("i64")
        code.do(f"store i64 0, ptr {counter}")
        for at in self.over([dim]):
            kept = code.let(f"load i64, ptr {counter}")
            with code.when(population[at].differs(0.0).any()):
                code.do(f"store i64 {at[dim]}, ptr {code.address('i64', living_list, kept)}")
                code.do(f"store i64 {code.offset(1, kept)}, ptr {counter}")
        # If all are extinct, one stays on the list, so that their maximum is 0 and not that of nothing.
        kept = code.let(f"load i64, ptr {counter}")
        code.do(f"store i64 {code.select(code.let(f'icmp eq i64 {kept}, 0'), 1, kept)}, ptr {length}")

    def length(self, dim: Dim) -> Index:
        """Return the number of iterations of a real loop along `dim`, which is less if extinct species are skipped."""
        return self.code.let(f"load i64, ptr {self._living[dim][1]}") if dim in self._living else dim.size

    def index(self, dim: Dim, counter: str) -> str:
        """Return the index along `dim` that iteration `counter` of a real loop visits."""
        if dim not in self._living:
            return counter
        return self.code.let(f"load i64, ptr {self.code.address('i64', self._living[dim][0], counter)}")
