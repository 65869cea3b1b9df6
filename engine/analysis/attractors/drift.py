"""Whether an orbit is still on its way somewhere: creeping, or growing without bound."""

import math
from dataclasses import dataclass

import numpy as np

from ...dynamics import Batch, advance
from ...dynamics.survey import Box, Survey, survey
from ...dynamics.tally import by_species, tally
from ...dynamics.tangent import DOUBLINGS, VECTOR, carry, generic, with_vectors

_STEADY = 0.005  # of a variable's extent
_NOISE = 1e-9  # of its unit
_FADED = 1e-3
_GROWN = 1.2
_STEPS_COMPARED = 16
_SECOND_LOOK = 240  # steps


@dataclass(frozen=True)
class Passage:
    """Orbits at both ends of some steps, with a survey from each."""

    start: Batch
    end: Batch
    steps: int
    before: Survey
    after: Survey

    def take(self, chosen: np.ndarray) -> "Passage":
        start, end = self.start.take(chosen), self.end.take(chosen)
        return Passage(start, end, self.steps, self.before.take(chosen), self.after.take(chosen))


def is_steady(passage: Passage) -> np.ndarray:
    """Whether each orbit fills the same box from the start of the steps as from their end.

    A short look may not go all the way round a curve, so one that seems to differ gets longer ones.
    """
    half, unit = passage.steps // 2, passage.after.unit
    steady, length = _same_box(passage.before, passage.after, unit), _SECOND_LOOK
    while len(unsure := np.flatnonzero(~steady)):
        first, last = (_box(batch.take(unsure), min(length, half)) for batch in (passage.start, passage.end))
        steady[unsure] = _same_box(first, last, unit[:, unsure])
        if length >= half:
            break
        length *= 8
    return steady


def _box(batch: Batch, steps: int) -> Box:
    seen = tally(batch, steps, by_species)
    return Box(seen.stacked(":min:"), seen.stacked(":max:"))


def _same_box(before: Box, after: Box, unit: np.ndarray) -> np.ndarray:
    """A variable that is fading away does not count against the others, so long as one of them keeps moving."""
    same = before.distance(after) <= _STEADY * after.extent + _NOISE * unit
    faded, moving = after.peak < _FADED * before.peak, after.extent > _NOISE * unit
    return np.all(same | faded, axis=0) & np.any(same & moving, axis=0)


def is_unbounded(passage: Passage) -> np.ndarray:
    """Whether each orbit grows for ever: the map is no different at far greater sizes, and it has not slowed."""
    growth = np.log(passage.after.peak / passage.before.peak).clip(max=700)
    growing = growth > math.log(_GROWN)
    unbounded = np.any(growing, axis=0)
    if len(places := np.flatnonzero(unbounded)):
        rate = np.where(growing, growth, 0)[:, places].max(axis=0) / passage.steps
        unit = passage.after.unit[:, places]
        unbounded[places] = _is_scale_free(passage.end.take(places), unit, growing[:, places], rate)
    if len(places := np.flatnonzero(unbounded)):
        unbounded[places] = (_is_no_slower(passage.take(places)) & growing[:, places]).any(axis=0)
    return unbounded


def _is_no_slower(passage: Passage) -> np.ndarray:
    """[species, run]: whether it rises as fast in the second half of the steps as in the first."""
    half = passage.steps // 2
    first, middle, last = passage.before.peak, survey(advance(passage.start, half)).peak, passage.after.peak
    return (last - middle) * half >= (middle - first) * (passage.steps - half) * (1 - 1e-6)


def _is_scale_free(batch: Batch, unit: np.ndarray, growing: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Whether the derivative changes by much less than the `rate` of growth, as the growing variables are enlarged."""

    def response(factor: np.ndarray | float) -> np.ndarray:
        factors = np.where(growing, factor, 1.0)
        enlarged = batch.at(batch.stacked() * factors)
        end = carry(with_vectors(enlarged, generic(len(unit)) * unit * factors), _STEPS_COMPARED)
        return np.ldexp(end.stacked(VECTOR), end[DOUBLINGS].clip(-2000, 2000).astype(np.int32)) / factors / unit

    here = response(1.0)
    tolerance = 0.1 * np.minimum(rate * _STEPS_COMPARED, 1) * np.abs(here).max(axis=0)
    greatest = np.clip(1e250 / unit.max(axis=0), 1, 1e250)
    return np.all([np.abs(response(factor) - here) <= tolerance for factor in (greatest**0.03, greatest)], axis=(0, 1))
