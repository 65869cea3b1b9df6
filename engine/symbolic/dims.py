"""The directions along which there are many species, and the ways to look along them."""

from dataclasses import dataclass
from enum import StrEnum


@dataclass(frozen=True, order=True)
class Dim:
    """A named direction along which a population has many species. Arrays have theirs in the order of the names."""

    name: str
    size: int


class Edge(StrEnum):
    """What lies past the end of a dimension."""

    PERIODIC = "periodic"
    ZERO = "zero"
    MIRROR = "mirror"  # the end itself, and then the places before it


@dataclass(frozen=True)
class Subscript:
    """A place along `dim`, counted from 0: `offset`, plus the place along each of `terms` times its factor."""

    dim: Dim
    terms: tuple[tuple[Dim, int], ...]
    offset: int
    edge: Edge = Edge.ZERO

    @property
    def reach(self) -> tuple[int, int]:
        """The least place and the greatest, before the edge is applied."""
        spans = [factor * (along.size - 1) for along, factor in self.terms]
        return self.offset + sum(min(0, span) for span in spans), self.offset + sum(max(0, span) for span in spans)

    @property
    def stays_inside(self) -> bool:
        low, high = self.reach
        return low >= 0 and high < self.dim.size

    @property
    def is_shift(self) -> bool:
        return self.terms == ((self.dim, 1),)

    def inside(self, place: int) -> int | None:
        """The place that stands for one which may be past the end; None if 0 does."""
        size = self.dim.size
        match self.edge:
            case Edge.PERIODIC:
                return place % size
            case Edge.MIRROR:
                return min(place % (2 * size), -(place + 1) % (2 * size))
            case Edge.ZERO:
                return place if 0 <= place < size else None
