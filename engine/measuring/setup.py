"""All that a measure may know of an experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..models import Model, Shape
from ..parameters import Axis


@dataclass(frozen=True, eq=False)
class Setup:
    model: Model
    axes: Sequence[Axis]
    linked: Mapping[str, Sequence[Axis]]  # those that move with each
    shapes: Sequence[Shape]  # for each choice, the least and the greatest
    labels: Sequence[str]  # every species that any cell has
    steps: int  # the most that any cell records
    averaged: bool
    measures: Sequence[str]
    # The options, each for the measures that name it in `Measure.options`.
    variables: Sequence[str]
    keep: int | None
    bins: int
    window: Mapping[str, tuple[float, float]]
