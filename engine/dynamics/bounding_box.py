"""A short look at orbits: where each variable is, and its own scale."""

import math
from dataclasses import dataclass

import numpy as np

from ..compiler import Program
from ..support.arrays import ArrayRecord
from ..symbolic import maximum, minimum
from ..symbolic.rounding import rounding_bounds
from .batch import Batch
from .system import System

BOX_STEPS = 64
# No local scale is smaller than this, because a variable that decays for ever sticks somewhere below it.
SMALLEST_SCALE = 1e-280
_USUAL_ROUNDINGS = 64  # that a step makes in a variable, if no terms cancel
_LOW, _HIGH, _LEAST_BOUND, _MOST_BOUND = ":low:", ":high:", ":least-bound:", ":most-bound:"


@dataclass(frozen=True)
class Box(ArrayRecord):
    """The least and the greatest value [species, run] over some steps."""

    low: np.ndarray
    high: np.ndarray

    @property
    def peak(self) -> np.ndarray:
        return np.maximum(-self.low, self.high)

    @property
    def extent(self) -> np.ndarray:
        return self.high - self.low

    def distance(self, other: "Box") -> np.ndarray:
        """How far apart the two boxes' ends are."""
        return np.maximum(np.abs(self.low - other.low), np.abs(self.high - other.high))


@dataclass(frozen=True)
class ScaledBox(Box):
    """A box with its variables' own scales. Every tolerance is a share of one, so none depends on the user's units."""

    local_scale: np.ndarray
    least_local_scale: (
        np.ndarray
    )  # the least unit of any one step; far below `local_scale` for a population that crashes


def local_scale_of(size: np.ndarray, rounding_bound: np.ndarray) -> np.ndarray:
    """A variable's size; or where it is a difference of larger terms, about theirs."""
    terms = np.where(np.isfinite(rounding_bound), rounding_bound / _USUAL_ROUNDINGS, 0)
    return np.maximum(np.maximum(np.abs(size), terms), SMALLEST_SCALE)


def _bounding_box_program(system: System) -> Program:
    updates = {}
    for size, low, high in zip(system.state, system.companion_variables(_LOW), system.companion_variables(_HIGH)):
        updates |= {low: minimum(low, size), high: maximum(high, size)}
    bounds = rounding_bounds(system.next, system.state)
    for bound, least, most in zip(
        bounds, system.companion_variables(_LEAST_BOUND), system.companion_variables(_MOST_BOUND)
    ):
        updates |= {least: minimum(least, bound), most: maximum(most, bound)}
    return system.program(updates)


def bounding_box(batch: Batch) -> ScaledBox:
    """Of the present state and those that follow. It is NaN for a run that overflows."""
    empty = {}
    for prefix, value in ((_LOW, math.inf), (_HIGH, -math.inf), (_LEAST_BOUND, math.inf), (_MOST_BOUND, 0.0)):
        empty |= {prefix + each.name: value for each in batch.system.populations}
    period = batch.system.drive.forcing_period  # whole seasons, so that two surveys can be compared
    end = batch.with_changes(
        batch.with_changes(empty).changes(period * math.ceil(BOX_STEPS / period), _bounding_box_program)
    )
    low, high = (np.where(end.diverged, np.nan, end.stacked(prefix)) for prefix in (_LOW, _HIGH))
    local_scale = local_scale_of(np.maximum(-low, high), end.stacked(_MOST_BOUND))
    return ScaledBox(low, high, local_scale, local_scale_of(np.zeros_like(local_scale), end.stacked(_LEAST_BOUND)))
