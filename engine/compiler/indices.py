"""This module writes the arithmetic of array indices, including the boundary conditions of a lattice.

It runs while code is being generated, so its functions write LLVM instructions rather than compute values. An index is
an int, the name of a value that is known only at run time, or `Sites`, which has an index for each element of a vector.

`at` gives the indices of one array element. code.offset(a, i, s) is the index a + i s, and `code.let` writes an
instruction and returns its value's name. A subscript is `offset` plus a multiple of each index in `terms`, and its
`edge` is the boundary condition, which `resolve` applies to a known index.
"""

from collections.abc import Mapping, Sequence

from ..symbolic import Dim, Edge, Subscript
from .lanes import Code, Index, Lane, Sites

# This gives the index of one array element along each dimension.
Indices = Mapping[Dim, Index]


def flat_index(code: Code, dims: Sequence[Dim], at: Indices) -> Index:
    """Return the offset of the element `at` in a row-major array with these dimensions."""
    index: Index = 0
    for dim in dims:
        index = code.offset(at[dim], index, dim.size)
    return index


def as_number(code: Code, index: Index) -> Lane:
    """Return an index as a vector of doubles."""
    if isinstance(index, Sites):
        offsets = [code.let(f"sitofp i64 {offset} to double") for offset in index.offsets]
        return as_number(code, index.base) + code.assembled("double", offsets)
    return code.number(index) if isinstance(index, int) else code.broadcast(code.let(f"sitofp i64 {index} to double"))


def subscript_index(code: Code, subscript: Subscript, at: Indices) -> tuple[Index, bool | str | Lane]:
    """Return the index that a subscript such as i + 1 reads for the element `at`, and whether to use the value there.

    The index is always within the dimension. The second result is false where the subscript falls past an edge beyond
    which values are 0. It is a bool if that is known now, and otherwise a flag at run time, or a vector of flags.
    """
    if subscript.is_shift and isinstance(sites := at[subscript.dim], Sites) and abs(subscript.offset) <= sites.margin:
        offsets = tuple(code.offset(subscript.offset, offset) for offset in sites.offsets)
        return Sites(sites.base, offsets, sites.margin - abs(subscript.offset)), True
    index: Index = subscript.offset
    for along, factor in subscript.terms:
        index = at[along] if (index, factor) == (0, 1) else code.offset(index, at[along], factor)
    if not isinstance(index, Sites):
        return _within_edges(code, subscript, index)
    if subscript.stays_inside:
        return Sites(index.base, index.offsets), True
    indices, flags = zip(*(_within_edges(code, subscript, code.offset(index.base, each)) for each in index.offsets))
    if all(flag is True for flag in flags):
        return Sites(0, indices), True
    return Sites(0, indices), code.mask(flags)


def _within_edges(code: Code, subscript: Subscript, index: Index) -> tuple[Index, bool | str]:
    """Return one index after the subscript's boundary condition has been applied, and whether to use its value."""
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


def _wrapped(code: Code, index: Index, period: int, bounds: tuple[int, int]) -> Index:
    """Return `index` modulo `period`, with only the instructions that its least and greatest values, `bounds`, need."""
    low, high = bounds
    if low < -period or high >= 2 * period:
        index = code.let(f"srem i64 {index}, {period}")
    if low < 0:
        index = code.select(code.let(f"icmp slt i64 {index}, 0"), code.offset(period, index), index)
    if high >= period:
        index = code.select(code.let(f"icmp sge i64 {index}, {period}"), code.offset(-period, index), index)
    return index
