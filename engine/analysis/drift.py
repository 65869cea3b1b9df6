"""Whether an orbit is still on its way somewhere: creeping, or growing without bound."""

import numpy as np

from ..dynamics import Batch, advance
from ..dynamics.survey import Box, Survey, survey
from ..dynamics.tally import by_species, tally
from ..dynamics.tangent import DOUBLINGS, VECTOR, carry, generic, times_two_to, with_vectors

_STEADY = 0.005  # of a variable's extent
_NOISE = 1e-9  # of its unit
_FADED = 1e-3
_GROWN = 1.2
_STEPS_COMPARED = 16
_LONGER_LOOK = 1024


def is_steady(start: Batch, steps: int, before: Survey, after: Survey) -> np.ndarray:
    """Whether each orbit fills the same box at both ends of the steps.

    A short look may not go all the way round a curve, so one that seems to differ gets longer ones.
    """
    steady = _same_box(before, after, after.unit)
    for length in sorted({min(_LONGER_LOOK, steps // 2), steps // 2} - {0}):
        if len(unsure := np.flatnonzero(~steady)):
            first, passed = _box(start.take(unsure), length)
            last, _ = _box(advance(passed, steps - 2 * length), length)
            steady[unsure] = _same_box(first, last, after.unit[:, unsure])
    return steady


def _box(batch: Batch, steps: int) -> tuple[Box, Batch]:
    end = tally(batch, steps, by_species)
    return Box(end.stacked(":min:"), end.stacked(":max:")), batch.but(end.populations)


def _same_box(before: Box, after: Box, unit: np.ndarray) -> np.ndarray:
    """A variable that is fading away does not count against the others, so long as one of them keeps moving."""
    same = before.distance(after) <= _STEADY * after.extent + _NOISE * unit
    faded, moving = after.peak < _FADED * before.peak, after.extent > _NOISE * unit
    return np.all(same | faded, axis=0) & np.any(same & moving, axis=0)


def is_unbounded(start: Batch, end: Batch, steps: int, before: Survey, after: Survey) -> np.ndarray:
    """Whether each orbit grows for ever: it has not slowed, and the map is no different at far greater sizes."""
    growing = after.peak > _GROWN * before.peak
    unbounded = np.any(growing, axis=0)
    if len(places := np.flatnonzero(unbounded)):
        rate = np.where(growing, np.log(after.peak / before.peak), 0)[:, places].max(axis=0).clip(max=700) / steps
        unbounded[places] = _is_scale_free(end.take(places), after.unit[:, places], growing[:, places], rate)
    if len(places := np.flatnonzero(unbounded)):
        half = steps // 2
        first, middle, last = (
            before.peak[:, places],
            survey(advance(start.take(places), half)).peak,
            after.peak[:, places],
        )
        no_slower = (last - middle) * half >= (middle - first) * (steps - half) * (1 - 1e-6)
        unbounded[places] = (no_slower & growing[:, places]).any(axis=0)
    return unbounded


def _is_scale_free(batch: Batch, unit: np.ndarray, growing: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """Whether the derivative changes by much less than the `rate` of growth, as the growing variables are enlarged."""

    def response(factor: np.ndarray | float) -> np.ndarray:
        factors = np.where(growing, factor, 1.0)
        enlarged = batch.but(batch.unstacked(batch.stacked() * factors))
        end = carry(with_vectors(enlarged, generic(len(unit)) * unit * factors), _STEPS_COMPARED)
        return times_two_to(end.stacked(VECTOR), end[DOUBLINGS]) / factors / unit

    here = response(1.0)
    tolerance = 0.1 * np.minimum(rate * _STEPS_COMPARED, 1) * np.abs(here).max(axis=0)
    greatest = np.clip(1e250 / unit.max(axis=0), 1, 1e250)
    return np.all([np.abs(response(factor) - here) <= tolerance for factor in (greatest**0.03, greatest)], axis=(0, 1))
