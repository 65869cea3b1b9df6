"""This module writes the loops along the dimensions of an array, and the addressing of the memory that holds it.

It runs while code is being generated, so its functions write LLVM instructions rather than compute values. Each array
element is a SIMD vector (a `Lane`) that holds one number for each of several runs. A loop is either unrolled, with its
body written once for each index, or a real loop, whose index is known only at run time.

`at` gives the indices of one element. code.offset(a, i, s) is the index a + i s, `code.let` writes an instruction and
returns its value's name, and `code.known` holds the values that later code may reuse. `code.allocate` reserves an array
of vectors, each of `code.width` numbers. A subscript is `offset` plus a multiple of each index in `terms`, and its
`edge` is the boundary condition, which `resolve` applies to a known index.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from ..symbolic import Dim, Edge, Subscript
from .lanes import Code, Index, Lane

# This gives the index of one array element along each dimension.
Indices = Mapping[Dim, Index]
# This many independent sums are accumulated in one loop, so that the processor can overlap their additions.
_GROUP_SIZE = 4


def flat_index(code: Code, dims: Sequence[Dim], at: Indices) -> Index:
    """Return the offset of the element `at` in a row-major array with these dimensions."""
    index: Index = 0
    for dim in dims:
        index = code.offset(at[dim], index, dim.size)
    return index


def subscript_index(code: Code, subscript: Subscript, at: Indices) -> tuple[Index, bool | str]:
    """Return the index that a subscript such as i + 1 reads for the element `at`, and whether to use the value there.

    The index is always within the dimension. The second result is false where the subscript falls past an edge beyond
    which values are 0. It is a bool if that is known now, and otherwise the name of a flag at run time.
    """
    index: Index = subscript.offset
    for along, factor in subscript.terms:
        index = at[along] if (index, factor) == (0, 1) else code.offset(index, at[along], factor)
    if isinstance(index, int):
        inside = subscript.resolve(index)
        return inside or 0, inside is not None
    if subscript.stays_inside:
        return index, True
    size = subscript.dim.size
    match subscript.edge:
        case Edge.PERIODIC:
            return _wrapped(code, index, size, subscript.bounds), True
        case Edge.MIRROR:
            # Reflection has a period of twice the size, and the second half of that period runs backwards.
            folded = _wrapped(code, index, 2 * size, subscript.bounds)
            return code.min_index(folded, code.offset(2 * size - 1, folded, -1)), True
        case Edge.ZERO:
            # As an unsigned number a negative index is huge, so one comparison checks both ends.
            is_inside = code.let(f"icmp ult i64 {index}, {size}")
            return code.select(is_inside, index, 0), is_inside


def _wrapped(code: Code, index: str, period: int, bounds: tuple[int, int]) -> str:
    """Return `index` modulo `period`, with only the instructions that its least and greatest values, `bounds`, need."""
    low, high = bounds
    if low < -period or high >= 2 * period:
        index = code.let(f"srem i64 {index}, {period}")
    if low < 0:
        index = code.select(code.let(f"icmp slt i64 {index}, 0"), code.offset(period, index), index)
    if high >= period:
        index = code.select(code.let(f"icmp sge i64 {index}, {period}"), code.offset(-period, index), index)
    return index


@dataclass(frozen=True)
class Buffer:
    """A buffer is memory at `base` with a vector for each element along `dims`. Indexing it writes a load or store."""

    code: Code
    base: str
    dims: tuple[Dim, ...]

    def _address(self, at: Indices) -> str:
        return self.code.address(self.code.doubles, self.base, flat_index(self.code, self.dims, at))

    def __getitem__(self, at: Indices) -> Lane:
        return self.code.load(self._address(at))

    def __setitem__(self, at: Indices, value: Lane) -> None:
        self.code.store(self._address(at), value)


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
            with self.repeat(start, self._length(dims[0])) as counter:
                yield from self.over(dims[1:], {**at, dims[0]: self._index(dims[0], counter)})

    def in_groups(self, dims: Sequence[Dim]) -> Iterator[list[Indices]]:
        """Loop along `dims` as `over` does, but yield several elements at once, so that their sums can overlap in time.

        The last group of a real loop is filled up by repeating its last element.
        """
        if self.unrolled_dims.issuperset(dims):
            yield list(self.over(dims))
            return
        code, inner = self.code, dims[-1]
        for at in self.over(dims[:-1]):
            length = self._length(inner)
            last = code.offset(-1, length)
            with self.repeat(0, length, _GROUP_SIZE) as counter:
                members = (code.min_index(code.offset(member, counter), last) for member in range(_GROUP_SIZE))
                yield [{**at, inner: self._index(inner, member)} for member in members]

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
        code.do(f"store i64 {code.let(f'load i64, ptr {counter}')}, ptr {length}")

    def _length(self, dim: Dim) -> Index:
        """Return the number of iterations of a real loop along `dim`, which is less if extinct species are skipped."""
        return self.code.let(f"load i64, ptr {self._living[dim][1]}") if dim in self._living else dim.size

    def _index(self, dim: Dim, counter: str) -> str:
        """Return the index along `dim` that iteration `counter` of a real loop visits."""
        if dim not in self._living:
            return counter
        return self.code.let(f"load i64, ptr {self.code.address('i64', self._living[dim][0], counter)}")
