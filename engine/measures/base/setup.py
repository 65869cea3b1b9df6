"""This module defines `Setup`, the part of an experiment's description that measures may read.

A cell is one point of the sweep. A shape is the model with its sizes and choices fixed, which may differ between cells.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...formulas import Ties
from ...models import Drive, Model, Shape
from ...models.census import Census
from ...parameters import Axis, Value


@dataclass(frozen=True, eq=False)
class Setup:
    """A setup tells a measure about the model, the sweep and the options, before anything is computed."""

    model: Model
    values: Mapping[str, Value]  # These are the values of the parameters, where no axis gives another.
    axes: Sequence[Axis]
    # By an axis's name, these are the parameters that change along it: its own and any linked to it, or those sampled.
    along: Mapping[str, Sequence[Axis]]
    ties: Ties
    shapes: Sequence[Shape]  # These are the smallest and largest shapes for each of the model's choices.
    labels: Sequence[str]  # These name every species and output that any cell has.
    steps: int  # This is the most steps that any cell records.
    averaged: bool  # This says whether each value in the result is an average over several runs.
    measures: Sequence[str]
    # The remaining fields are options, each for the measures that name it in `Measure.options`.
    # docs/reference/experiments.md describes them.
    variables: Sequence[str]
    keep: int | None
    bins: int
    window: Mapping[str, tuple[float, float]]
    periods: Sequence[int]  # This is empty unless the user has named some periods.
    effort: int | None
    invaders: Sequence[tuple[str, ...]]  # Each entry names the stages of one species.
    trait: Sequence[str]  # This is empty, or else names the resident's parameter and then the mutant's.
    starts: int | None
    lags: int | None
    include_start: bool
    data: Census | None
    particles: int | None

    @property
    def skeleton(self) -> "Setup":
        """This is the same setup for the model's deterministic skeleton."""
        return replace(self, model=self.model.skeleton, shapes=[shape.skeleton for shape in self.shapes])

    @property
    def size(self) -> int:
        """This is the largest dimension that the state has in any cell."""
        return max(shape.size for shape in self.shapes)

    @property
    def cells(self) -> int:
        """This is the number of points in the sweep."""
        return math.prod(axis.count for axis in self.axes)

    @property
    def drive(self) -> Drive:
        """This says whether noise or the time enters the equations. A noisy shape decides it, or else a forced one."""
        return max((shape.drive for shape in self.shapes), key=lambda drive: (drive.jumps, drive.noise, drive.time))
