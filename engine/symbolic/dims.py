"""This module defines the dimensions of a lattice of species, and the subscripts that index them.

A lattice is a population with many species or patches, such as N[i]. A `Subscript` is the i + 1 in N[i + 1].
"""

from dataclasses import dataclass
from enum import StrEnum


@dataclass(frozen=True, order=True)
class Dim:
    """A dimension is a named axis along which a population has many species. Arrays order theirs by name."""

    name: str
    size: int


class Edge(StrEnum):
    """An edge is a boundary condition, which says what lies past the ends of a dimension."""

    PERIODIC = "periodic"
    """The indices wrap round to the other end."""
    ZERO = "zero"
    """Every value past the end is 0."""
    MIRROR = "mirror"
    """The indices reflect: past the end comes the last element again, and then those before it."""


@dataclass(frozen=True)
class Subscript:
    """A subscript gives an index along `dim`, counted from 0, as an affine function of the indices of the result.

    The index is `offset` plus, for each (dimension, factor) in `terms`, the factor times the index along that
    dimension. `edge` applies where that falls outside `dim`.
    """

    dim: Dim
    terms: tuple[tuple[Dim, int], ...]
    offset: int
    edge: Edge = Edge.ZERO

    @property
    def bounds(self) -> tuple[int, int]:
        """These are the least index and the greatest, before the boundary condition is applied.

        They tell the compiler which ends of `dim` the index can pass, and so which checks it must write.
        """
        spans = [factor * (along.size - 1) for along, factor in self.terms]
        low = self.offset + sum(min(0, span) for span in spans)
        high = self.offset + sum(max(0, span) for span in spans)
        return low, high

    @property
    def stays_inside(self) -> bool:
        """This is true if the index is always within `dim`, so that the boundary condition never applies."""
        low, high = self.bounds
        return low >= 0 and high < self.dim.size

    @property
    def is_shift(self) -> bool:
        """This is true if the subscript has the form i + offset, where i runs along `dim` itself.

        Such a subscript moves an array along `dim`, and with an offset of 0 it changes nothing.
        """
        return self.terms == ((self.dim, 1),)

    def resolve(self, index: int) -> int | None:
        """Return the index within `dim` that the boundary condition maps `index` to, or None if the value is 0."""
        size = self.dim.size
        match self.edge:
            case Edge.PERIODIC:
                return index % size
            case Edge.MIRROR:
                return min(index % (2 * size), -(index + 1) % (2 * size))
            case Edge.ZERO:
                return index if 0 <= index < size else None
