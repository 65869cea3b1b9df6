"""Whether an orbit is still on its way somewhere: creeping, or growing without bound."""

import math
from dataclasses import dataclass

import numpy as np

from ...dynamics import Batch, advance
from ...dynamics.bounding_box import Box, ScaledBox, bounding_box
from ...dynamics.keys import LOG2_SCALE, Prefix
from ...dynamics.tally import species_quantities, tally
from ...dynamics.tangent import advance_tangents, generic_vectors, with_tangents
from ...support.arrays import ArrayRecord
from ..numerics import tolerances

_GROWN = 1.2
_STEPS_COMPARED = 16
_SECOND_LOOK = 240  # steps


@dataclass(frozen=True)
class OrbitWindow(ArrayRecord):
    """Orbits at both ends of some steps, with a survey from each."""

    start: Batch
    end: Batch
    steps: int
    box_before: ScaledBox
    box_after: ScaledBox


def is_steady(window: OrbitWindow) -> np.ndarray:
    """Whether each orbit fills the same box from the start of the steps as from their end.

    A short look may not go all the way round a curve, so one that seems to differ gets longer ones.
    """
    half, local_scale = window.steps // 2, window.box_after.local_scale
    steady, length = _same_box(window.box_before, window.box_after, local_scale), _SECOND_LOOK
    while len(unsure := np.flatnonzero(~steady)):
        first, last = (_box(batch.take(unsure), min(length, half)) for batch in (window.start, window.end))
        steady[unsure] = _same_box(first, last, local_scale[:, unsure])
        if length >= half:
            break
        length *= 8
    return steady


def _box(batch: Batch, steps: int) -> Box:
    seen = tally(batch, steps, species_quantities)
    return Box(seen.stacked(Prefix.MIN), seen.stacked(Prefix.MAX))


def _same_box(before: Box, after: Box, local_scale: np.ndarray) -> np.ndarray:
    """A variable that is fading away does not count against the others, so long as one of them keeps moving."""
    same = before.distance(after) <= tolerances.STEADY_BOX * after.extent + tolerances.DRIFT_NOISE * local_scale
    faded, moving = after.peak < tolerances.FADED * before.peak, after.extent > tolerances.DRIFT_NOISE * local_scale
    return np.all(same | faded, axis=0) & np.any(same & moving, axis=0)


def is_unbounded(window: OrbitWindow) -> np.ndarray:
    """Whether each orbit grows for ever: the map is no different at far greater sizes, and it has not slowed."""
    growth = np.log(window.box_after.peak / window.box_before.peak).clip(max=700)
    growing = growth > math.log(_GROWN)
    unbounded = np.any(growing, axis=0)
    if len(indices := np.flatnonzero(unbounded)):
        rate = np.where(growing, growth, 0)[:, indices].max(axis=0) / window.steps
        local_scale = window.box_after.local_scale[:, indices]
        unbounded[indices] = _is_scale_free(window.end.take(indices), local_scale, growing[:, indices], rate)
    if len(indices := np.flatnonzero(unbounded)):
        unbounded[indices] = (_is_no_slower(window.take(indices)) & growing[:, indices]).any(axis=0)
    return unbounded


def _is_no_slower(window: OrbitWindow) -> np.ndarray:
    """[species, run]: whether it rises as fast in the second half of the steps as in the first."""
    half = window.steps // 2
    first, middle, last = window.box_before.peak, bounding_box(advance(window.start, half)).peak, window.box_after.peak
    return (last - middle) * half >= (middle - first) * (window.steps - half) * (1 - tolerances.STEADY_GROWTH_SLACK)


def _is_scale_free(batch: Batch, local_scale: np.ndarray, growing: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Whether the derivative changes by much less than the `rate` of growth, as the growing variables are enlarged."""

    def response(factor: np.ndarray | float) -> np.ndarray:
        factors = np.where(growing, factor, 1.0)
        enlarged = batch.at(batch.stacked() * factors)
        end = advance_tangents(
            with_tangents(enlarged, generic_vectors(len(local_scale)) * local_scale * factors), _STEPS_COMPARED
        )
        return (
            np.ldexp(end.stacked(Prefix.TANGENT), end[LOG2_SCALE].clip(-2000, 2000).astype(np.int32))
            / factors
            / local_scale
        )

    here = response(1.0)
    tolerance = 0.1 * np.minimum(rate * _STEPS_COMPARED, 1) * np.abs(here).max(axis=0)
    greatest = np.clip(tolerances.GREATEST_ENLARGEMENT / local_scale.max(axis=0), 1, tolerances.GREATEST_ENLARGEMENT)
    return np.all([np.abs(response(factor) - here) <= tolerance for factor in (greatest**0.03, greatest)], axis=(0, 1))
