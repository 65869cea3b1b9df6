"""This module writes the loads and stores of arrays in memory.

Indexing a buffer writes LLVM instructions, and computes nothing. A `Lane` is a SIMD vector in the code being written,
and `at` gives an element's index along each dimension. `flat_index` is that element's row-major position, which is
`Sites` if the vector's elements are different sites of one array.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..symbolic import Dim
from .indices import Indices, flat_index
from .lanes import Code, Index, Lane, Sites


@dataclass(frozen=True)
class Buffer:
    """A buffer is memory at `base` with a vector for each element along `dims`, which has a number for each run."""

    code: Code
    base: str
    dims: tuple[Dim, ...]

    def _address(self, at: Indices) -> str:
        return self.code.address(self.code.doubles, self.base, flat_index(self.code, self.dims, at))

    def __getitem__(self, at: Indices) -> Lane:
        return self.code.load(self._address(at))

    def __setitem__(self, at: Indices, value: Lane) -> None:
        self.code.store(self._address(at), value)


class PlainBuffer(Buffer):
    """A plain buffer has one number for each element, as the array of a single run does, or a table that runs share.

    A vector is read from it at several `Sites`, or else is one number repeated.
    """

    def __getitem__(self, at: Indices) -> Lane:
        code, index = self.code, flat_index(self.code, self.dims, at)
        if not isinstance(index, Sites):
            return code.broadcast(code.let(f"load double, ptr {code.address('double', self.base, index)}"))
        parts = [self._load(index, stretch) for stretch in _stretches(index.offsets)]
        value = parts[0][1]
        for is_covered, part in parts[1:]:
            value = is_covered.choose(part, value)
        return value

    def _load(self, sites: Sites, stretch: Sequence[Index]) -> tuple[Lane, Lane]:
        """Load one stretch of neighbouring numbers. Return flags for the elements that it covers, and their values."""
        code = self.code
        loaded = code.let(f"load <{len(stretch)} x double>, ptr {self._start(sites, stretch)}, align 8")
        is_covered = code.mask(offset in stretch for offset in sites.offsets)
        positions = [stretch.index(offset) if offset in stretch else 0 for offset in sites.offsets]
        return is_covered, code.shuffled(loaded, len(stretch), positions)

    def __setitem__(self, at: Indices, value: Lane) -> None:
        code, index = self.code, flat_index(self.code, self.dims, at)
        sites = index if isinstance(index, Sites) else Sites(index, (0,))
        for stretch in _stretches(sites.offsets):
            part = code.shuffled(value, code.width, [sites.offsets.index(offset) for offset in stretch])
            code.do(f"store <{len(stretch)} x double> {part}, ptr {self._start(sites, stretch)}, align 8")

    def _start(self, sites: Sites, stretch: Sequence[Index]) -> str:
        return self.code.address("double", self.code.address("double", self.base, sites.base), stretch[0])


def _stretches(offsets: Sequence[Index]) -> Iterator[Sequence[Index]]:
    """Yield the distinct offsets in stretches of consecutive numbers, each of which is one load or store."""
    known = sorted({offset for offset in offsets if isinstance(offset, int)})
    for _, stretch in itertools.groupby(enumerate(known), lambda pair: pair[1] - pair[0]):
        yield [offset for _, offset in stretch]
    yield from ([offset] for offset in dict.fromkeys(offsets) if not isinstance(offset, int))
