"""All that a measure may know of an experiment."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...models import Drive, Model, Shape
from ...parameters import Axis


@dataclass(frozen=True, eq=False)
class Setup:
    model: Model
    axes: Sequence[Axis]
    linked: Mapping[str, Sequence[Axis]]  # those that move with each
    shapes: Sequence[Shape]  # for each choice, the least and the greatest
    labels: Sequence[str]  # every species and output that any cell has
    steps: int  # the most that any cell records
    averaged: bool
    measures: Sequence[str]
    # The options, each for the measures that name it in `Measure.options`.
    variables: Sequence[str]
    keep: int | None
    bins: int
    window: Mapping[str, tuple[float, float]]
    periods: Sequence[int]  # none unless the user has named some
    effort: int | None

    @property
    def size(self) -> int:
        """The most numbers in the state of any cell."""
        return max(shape.size for shape in self.shapes)

    @property
    def cells(self) -> int:
        return math.prod(axis.count for axis in self.axes)

    @property
    def drive(self) -> Drive:
        """Of the shape that is driven most."""
        return max((shape.drive for shape in self.shapes), key=lambda drive: (drive.noise, drive.time))
