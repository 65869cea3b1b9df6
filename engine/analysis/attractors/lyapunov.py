"""Lyapunov exponents, from tangent vectors carried along the orbit (Benettin et al. 1980).

An exponent is -inf where a derivative is truly 0, and NaN where rounding has lost it.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ...dynamics import Batch
from ...dynamics.advance import probe
from ...dynamics.survey import NOTHING
from ...dynamics.tangent import (
    DOUBLINGS,
    VECTOR,
    WEIGHT,
    carry,
    generic,
    in_order,
    jacobian_product,
    log_length,
    normalised,
    with_vectors,
)
from ...support import limits
from .superstability import idle, unreached

_PERHAPS_ROUNDING = math.log(2.0**-40)  # an exponent below this may be that of a derivative that should be 0
_PROBES = (96, 2048)  # steps spent looking for an exact cycle
_LEAST_STEPS_TO_SHORTEN = 20_000
_MOST_SPECIES_TO_SHORTEN = 32


@dataclass(frozen=True)
class Course:
    """Where exponents are taken: `lead` steps to turn the vectors to their lasting directions, then `steps`."""

    batch: Batch
    lead: np.ndarray
    steps: int

    @classmethod
    def of(cls, batch: Batch, lead: np.ndarray, steps: int, scale: np.ndarray) -> "Course":
        """Lengths are measured with each variable in its own `scale` [species, run]."""
        scale = np.where((scale > NOTHING) & np.isfinite(scale), scale, 1.0)
        weights = np.maximum(scale.min(axis=0) / scale, 1e-60)
        return cls(batch.with_changes(batch.unstacked(weights, WEIGHT)), lead, steps)

    def take(self, chosen: np.ndarray) -> "Course":
        return Course(self.batch.take(chosen), self.lead[chosen], self.steps)


@dataclass(frozen=True)
class Stretch:
    """The logarithm of how much one vector grew, in each run."""

    whole: np.ndarray
    first_half: np.ndarray
    end: Batch


def largest(course: Course) -> Stretch:
    start = _aligned(course)
    stretch = _stretch(start, course.steps, carefully=False)
    whole, first_half, size = stretch.whole, stretch.first_half, start.system.size
    vanished = np.flatnonzero(~np.isfinite(whole) & ~stretch.end.diverged)
    truly = _is_extinct(stretch.end.take(vanished))
    truly |= unreached(start.take(vanished), course.steps, np.where(truly, 0, size)) == size
    whole[vanished[truly]] = -np.inf
    if len(lost := vanished[~truly]):
        again = _stretch(_aligned(course.take(lost), carefully=True), course.steps, carefully=True)
        whole[lost], first_half[lost] = np.where(np.isfinite(again.whole), again.whole, np.nan), again.first_half
    tiny = np.flatnonzero(np.isfinite(whole) & (whole < _PERHAPS_ROUNDING * course.steps))
    if len(tiny) and size <= limits.SPECTRUM_VARIABLES:
        whole[tiny[idle(stretch.end.take(tiny)) == size]] = -np.inf
    return stretch


def spectrum(course: Course) -> tuple[np.ndarray, Batch]:
    """All exponents [rank, run], and the batch at the end. The first is that of `largest`, to the bit."""
    size, steps = course.batch.system.size, course.steps
    if size == 1:
        stretch = largest(course)
        return stretch.whole[None] / steps, stretch.end
    start, end, growth = _frame_growth(course, carefully=False)
    doubtful = np.flatnonzero(~(growth > _PERHAPS_ROUNDING * steps).all(axis=0) & ~end.diverged)
    if len(doubtful):
        growth[:, doubtful] = _resolved(
            course.take(doubtful), start.take(doubtful), end.take(doubtful), growth[:, doubtful]
        )
    # The frame's first vector is the one that `largest` carries, unless that took a shortcut or extra care.
    if len(special := np.union1d(doubtful, np.flatnonzero(np.isfinite(_exact_periods(start, steps))))):
        growth[0, special] = largest(course.take(special)).whole
    return growth / steps, end


def _is_extinct(batch: Batch) -> np.ndarray:
    """Whether the threshold has set every population to 0."""
    if not batch.system.floored_rows.all():
        return np.zeros(batch.runs, bool)
    return ~batch.stacked().any(axis=0) & (batch.each("threshold") > 0)


def _aligned(course: Course, whole_frame: bool = False, carefully: bool = False) -> Batch:
    """After the lead. Any vector that vanishes on the way starts again."""
    size, weights = course.batch.system.size, course.batch.stacked(WEIGHT)
    fresh = (generic(size, size) if whole_frame else generic(size)) / weights
    batch = carry(with_vectors(course.batch, fresh), course.lead, whole_frame, carefully)
    vectors = batch.stacked(VECTOR)
    lengths = np.abs(vectors).max(axis=-2, keepdims=True)
    vectors, _ = normalised(np.where((lengths > 0) & np.isfinite(lengths), vectors, fresh), (-2,))
    return with_vectors(batch, _orthogonal(vectors, weights) if whole_frame else vectors)


def _orthogonal(frame: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[direction, species, run], with the first vector as it was."""
    for k in range(len(frame) - 1):
        weighted = frame[k] * weights**2
        shares = in_order(frame[k + 1 :] * weighted) / in_order(frame[k] * weighted)
        frame[k + 1 :] -= shares[:, None] * frame[k]
    return frame


def _stretch(start: Batch, steps: int, carefully: bool) -> Stretch:
    period = _exact_periods(start, 0 if carefully else steps)
    before, end = log_length(start), start
    whole, first_half = np.full(start.runs, np.nan), np.full(start.runs, np.nan)
    if len(cycling := np.flatnonzero(np.isfinite(period))):
        ended = _around_cycle(start.take(cycling), period[cycling].astype(np.int64), steps)
        whole[cycling] = log_length(ended) - before[cycling]
        first_half[cycling] = whole[cycling] / 2
        end = end.put(cycling, ended.populations)
    if len(stepped := np.flatnonzero(np.isnan(whole) & ~start.diverged)):
        middle = carry(start.take(stepped), steps // 2, carefully=carefully)
        ended = carry(middle, steps - steps // 2, carefully=carefully)
        first_half[stepped], whole[stepped] = log_length(middle) - before[stepped], log_length(ended) - before[stepped]
        end = end.put(stepped, ended.populations)
    return Stretch(whole, first_half, end)


def _frame_growth(course: Course, carefully: bool) -> tuple[Batch, Batch, np.ndarray]:
    """The batch before the steps and after them, and each vector's growth: the first's, then the rest falling."""
    start = _aligned(course, whole_frame=True, carefully=carefully)
    middle = carry(start, course.steps // 2, whole_frame=True, carefully=carefully)
    end = carry(middle, course.steps - course.steps // 2, whole_frame=True, carefully=carefully)
    growth = log_length(end) - log_length(start)
    growth[~np.isfinite(growth)] = np.nan
    growth[1:] = -np.sort(-growth[1:], axis=0)
    return start, end, growth


def _resolved(course: Course, start: Batch, end: Batch, growth: np.ndarray) -> np.ndarray:
    """For frames in which vectors vanished or nearly did: -inf for as many as truly must, and the rest tried again."""
    vanished, zeros = np.isnan(growth).sum(axis=0), idle(end)
    zeros = np.maximum(zeros, unreached(start, course.steps, np.where(zeros < vanished, vanished, 0)))
    if len(lost := np.flatnonzero(zeros < vanished)):
        _, _, growth[:, lost] = _frame_growth(course.take(lost), carefully=True)
    growth = np.where(np.isnan(growth[0]), -np.sort(-growth, axis=0), growth)
    from_last = np.arange(len(growth))[::-1, None]
    return np.where((from_last < zeros) & ~(growth > _PERHAPS_ROUNDING * course.steps), -np.inf, growth)


def _exact_periods(batch: Batch, steps: int) -> np.ndarray:
    """inf where there is none, or where using it would not pay."""
    period = np.full(batch.runs, np.inf)
    size = batch.system.size
    if batch.skips_cycles and steps >= _LEAST_STEPS_TO_SHORTEN and size <= _MOST_SPECIES_TO_SHORTEN:
        for length in _PROBES:
            if len(unknown := np.flatnonzero(np.isinf(period))):
                _, period[unknown] = probe(batch.take(unknown), length)
    return np.where(2 * size * period < steps, period, np.inf)


def _product(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of matrices [row, column, run], normalised. BLAS would round differently from machine to machine."""
    return normalised(functools.reduce(np.add, (a[:, k, None] * b[k] for k in range(len(b)))), (0, 1))


def _around_cycle(batch: Batch, period: np.ndarray, steps: int) -> Batch:
    """`carry` on an exact cycle: the same product of Jacobians, with the whole turns taken by squaring."""
    _, matrix, power = jacobian_product(batch, period)
    vector, doublings = batch.stacked(VECTOR)[:, None], np.zeros(batch.runs)
    turns = steps // period
    while turns.any():
        moved, gained = _product(matrix, vector)
        odd = turns % 2 == 1
        vector, doublings = np.where(odd, moved, vector), np.where(odd, doublings + power + gained, doublings)
        matrix, gained = _product(matrix, matrix)
        power, turns = 2 * power + gained, turns // 2
    # Squaring can lose a weak direction to underflow. NaN has that run stepped instead.
    lost = ~vector.any(axis=(0, 1)) & matrix.any(axis=(0, 1))
    ended = with_vectors(batch, vector[:, 0]).with_changes({DOUBLINGS: np.where(lost, np.nan, doublings)})
    return carry(ended, steps % period)
