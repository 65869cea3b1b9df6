"""Walking along dimensions, and the memory that is walked over."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from ..symbolic import Dim, Edge, Subscript
from .lanes import Code, Index, Lane

Place = Mapping[Dim, Index]  # where a walk has got to, along each dimension
_SIDE_BY_SIDE = 4


def flat(code: Code, dims: Sequence[Dim], at: Place) -> Index:
    place: Index = 0
    for dim in dims:
        place = code.offset(at[dim], place, dim.size)
    return place


def located(code: Code, subscript: Subscript, at: Place) -> tuple[Index, bool | str]:
    """The place that a subscript reads, and whether its value counts: known now, or a flag at run time."""
    place: Index = subscript.offset
    for along, factor in subscript.terms:
        place = at[along] if (place, factor) == (0, 1) else code.offset(place, at[along], factor)
    if isinstance(place, int):
        inside = subscript.inside(place)
        return inside or 0, inside is not None
    if subscript.stays_inside:
        return place, True
    size = subscript.dim.size
    match subscript.edge:
        case Edge.PERIODIC:
            return _wrapped(code, place, size, subscript.reach), True
        case Edge.MIRROR:
            there_and_back = _wrapped(code, place, 2 * size, subscript.reach)
            return code.lesser(there_and_back, code.offset(2 * size - 1, there_and_back, -1)), True
        case Edge.ZERO:
            counts = code.let(f"icmp ult i64 {place}, {size}")
            return code.select(counts, place, 0), counts


def _wrapped(code: Code, place: str, period: int, reach: tuple[int, int]) -> str:
    low, high = reach
    if low < -period or high >= 2 * period:
        place = code.let(f"srem i64 {place}, {period}")
    if low < 0:
        place = code.select(code.let(f"icmp slt i64 {place}, 0"), code.offset(period, place), place)
    if high >= period:
        place = code.select(code.let(f"icmp sge i64 {place}, {period}"), code.offset(-period, place), place)
    return place


@dataclass(frozen=True)
class Buffer:
    """Memory with a lane for each place along `dims`. Indexing it writes a load or a store."""

    code: Code
    base: str
    dims: tuple[Dim, ...]

    def _address(self, at: Place) -> str:
        return self.code.address(self.code.doubles, self.base, flat(self.code, self.dims, at))

    def __getitem__(self, at: Place) -> Lane:
        return self.code.load(self._address(at))

    def __setitem__(self, at: Place, value: Lane) -> None:
        self.code.store(self._address(at), value)


class Loops:
    """Yields places along dimensions: each in turn when unrolled, else once from inside a real loop."""

    def __init__(self, code: Code, unrolled_dims: frozenset[Dim]) -> None:
        self.code = code
        self.unrolled_dims = unrolled_dims
        self._living: dict[Dim, tuple[str, str]] = {}  # the list of places to visit, and its length

    def buffer(self, dims: Sequence[Dim]) -> Buffer:
        """For work in hand. If it is unrolled, LLVM can keep it in registers."""
        code, size = self.code, math.prod(dim.size for dim in dims)
        is_unrolled = self.unrolled_dims.issuperset(dims)
        return Buffer(
            code, code.local(f"[{size} x {code.doubles}]") if is_unrolled else code.allocate(size), tuple(dims)
        )

    @contextmanager
    def repeat(self, start: Index, stop: Index, stride: int = 1) -> Iterator[str]:
        with self.code.loop(start, stop, stride) as counter:
            self.code.known = self.code.known.new_child()
            yield counter
            self.code.known = self.code.known.parents

    def over(self, dims: Sequence[Dim], at: Place | None = None, start: Index = 0) -> Iterator[Place]:
        """`start` applies to the first dimension."""
        at = at or {}
        dims = sorted(dims, key=lambda dim: dim in self.unrolled_dims)  # real loops go outside
        if not dims:
            yield at
        elif dims[0] in self.unrolled_dims:
            assert isinstance(start, int)
            for place in range(start, dims[0].size):
                yield from self.over(dims[1:], {**at, dims[0]: place})
        else:
            with self.repeat(start, self._length(dims[0])) as counter:
                yield from self.over(dims[1:], {**at, dims[0]: self._place(dims[0], counter)})

    def in_groups(self, dims: Sequence[Dim]) -> Iterator[list[Place]]:
        """Several places at once, so that their sums overlap. The last group may repeat a place."""
        if self.unrolled_dims.issuperset(dims):
            yield list(self.over(dims))
            return
        code, inner = self.code, dims[-1]
        for at in self.over(dims[:-1]):
            length = self._length(inner)
            last = code.offset(-1, length)
            with self.repeat(0, length, _SIDE_BY_SIDE) as counter:
                members = (code.lesser(code.offset(member, counter), last) for member in range(_SIDE_BY_SIDE))
                yield [{**at, inner: self._place(inner, member)} for member in members]

    @contextmanager
    def skipping(self, dims: Sequence[Dim]) -> Iterator[None]:
        """Within this, loops along `dims` visit only what `keep_living` has left."""
        code = self.code
        for dim in dims:
            places, length = code.allocate(dim.size // code.width + 1), code.local("i64")
            for at in self.over([dim]):
                code.do(f"store i64 {at[dim]}, ptr {code.address('i64', places, at[dim])}")
            code.do(f"store i64 {dim.size}, ptr {length}")
            self._living[dim] = places, length
        yield
        self._living.clear()

    def keep_living(self, dim: Dim, population: Buffer) -> None:
        """Strike from the list the species that are dead in every lane."""
        code = self.code
        places, length = self._living[dim]
        counter = code.local("i64")
        code.do(f"store i64 0, ptr {counter}")
        for at in self.over([dim]):
            kept = code.let(f"load i64, ptr {counter}")
            with code.when(population[at].differs(0.0).any()):
                code.do(f"store i64 {at[dim]}, ptr {code.address('i64', places, kept)}")
                code.do(f"store i64 {code.offset(1, kept)}, ptr {counter}")
        code.do(f"store i64 {code.let(f'load i64, ptr {counter}')}, ptr {length}")

    def _length(self, dim: Dim) -> Index:
        return self.code.let(f"load i64, ptr {self._living[dim][1]}") if dim in self._living else dim.size

    def _place(self, dim: Dim, counter: str) -> str:
        if dim not in self._living:
            return counter
        return self.code.let(f"load i64, ptr {self.code.address('i64', self._living[dim][0], counter)}")
