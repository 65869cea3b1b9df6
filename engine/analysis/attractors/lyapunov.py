"""Lyapunov exponents, from tangent vectors carried along the orbit (Benettin et al. 1980).

An exponent is -inf where a derivative is truly 0, and NaN where rounding has lost it.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ...dynamics import Batch
from ...dynamics.advance import advance_detecting_return
from ...dynamics.bounding_box import SMALLEST_SCALE
from ...dynamics.keys import LOG2_SCALE, Prefix
from ...dynamics.tangent import (
    advance_tangents,
    generic_vectors,
    jacobian_product,
    log_length,
    normalised,
    sum_in_order,
    with_tangents,
)
from ...support import limits
from ...support.arrays import ArrayRecord
from ..numerics import tolerances
from .superstability import count_acyclic_species, count_unreachable_species

_PROBES = (96, 2048)  # steps spent looking for an exact cycle
_LEAST_STEPS_TO_SHORTEN = 20_000
_MOST_SPECIES_TO_SHORTEN = 32


@dataclass(frozen=True)
class LyapunovProblem(ArrayRecord):
    """Tangent vectors take `alignment_steps` to turn to their lasting directions, and then grow for `steps`."""

    batch: Batch
    alignment_steps: np.ndarray
    steps: int

    @classmethod
    def from_scale(cls, batch: Batch, alignment_steps: np.ndarray, steps: int, scale: np.ndarray) -> "LyapunovProblem":
        """Lengths are measured with each variable in its own `scale` [species, run]."""
        scale = np.where((scale > SMALLEST_SCALE) & np.isfinite(scale), scale, 1.0)
        weights = np.maximum(scale.min(axis=0) / scale, tolerances.LEAST_TANGENT_WEIGHT)
        return cls(batch.with_changes(batch.unstacked(weights, Prefix.WEIGHT)), alignment_steps, steps)


@dataclass(frozen=True)
class LogGrowth:
    """The logarithm of how much one vector grew, in each run."""

    total: np.ndarray
    first_half: np.ndarray
    end: Batch


def largest_log_growth(problem: LyapunovProblem) -> LogGrowth:
    start = _aligned(problem)
    log_growth = _log_growth(start, problem.steps, rescale_every_step=False)
    total, first_half, size = log_growth.total, log_growth.first_half, start.system.size
    vanished = np.flatnonzero(~np.isfinite(total) & ~log_growth.end.diverged)
    truly = _is_extinct(log_growth.end.take(vanished))
    truly |= count_unreachable_species(start.take(vanished), problem.steps, np.where(truly, 0, size)) == size
    total[vanished[truly]] = -np.inf
    if len(lost := vanished[~truly]):
        again = _log_growth(
            _aligned(problem.take(lost), rescale_every_step=True), problem.steps, rescale_every_step=True
        )
        total[lost], first_half[lost] = np.where(np.isfinite(again.total), again.total, np.nan), again.first_half
    tiny = np.flatnonzero(np.isfinite(total) & (total < tolerances.SUPERSTABLE_EXPONENT * problem.steps))
    if len(tiny) and size <= limits.SPECTRUM_VARIABLES:
        total[tiny[count_acyclic_species(log_growth.end.take(tiny)) == size]] = -np.inf
    return log_growth


def spectrum(problem: LyapunovProblem) -> tuple[np.ndarray, Batch]:
    """All exponents [rank, run], and the batch at the end. The first is that of `largest_log_growth`, to the bit."""
    size, steps = problem.batch.system.size, problem.steps
    if size == 1:
        log_growth = largest_log_growth(problem)
        return log_growth.total[None] / steps, log_growth.end
    start, end, growth = _frame_growth(problem, rescale_every_step=False)
    doubtful = np.flatnonzero(~(growth > tolerances.SUPERSTABLE_EXPONENT * steps).all(axis=0) & ~end.diverged)
    if len(doubtful):
        growth[:, doubtful] = _resolved(
            problem.take(doubtful), start.take(doubtful), end.take(doubtful), growth[:, doubtful]
        )
    # The frame's first vector is the one that `largest_log_growth` carries, unless that took a shortcut or extra care.
    if len(special := np.union1d(doubtful, np.flatnonzero(np.isfinite(_exact_periods(start, steps))))):
        growth[0, special] = largest_log_growth(problem.take(special)).total
    return growth / steps, end


def _is_extinct(batch: Batch) -> np.ndarray:
    """Whether the threshold has set every population to 0."""
    if not batch.system.nonnegative_rows.all():
        return np.zeros(batch.runs, bool)
    return ~batch.stacked().any(axis=0) & (batch.each("threshold") > 0)


def _aligned(problem: LyapunovProblem, whole_frame: bool = False, rescale_every_step: bool = False) -> Batch:
    """After the lead. Any vector that vanishes on the way starts again."""
    size, weights = problem.batch.system.size, problem.batch.stacked(Prefix.WEIGHT)
    fresh = (generic_vectors(size, size) if whole_frame else generic_vectors(size)) / weights
    batch = advance_tangents(
        with_tangents(problem.batch, fresh), problem.alignment_steps, whole_frame, rescale_every_step
    )
    vectors = batch.stacked(Prefix.TANGENT)
    lengths = np.abs(vectors).max(axis=-2, keepdims=True)
    vectors, _ = normalised(np.where((lengths > 0) & np.isfinite(lengths), vectors, fresh), (-2,))
    return with_tangents(batch, _orthogonal(vectors, weights) if whole_frame else vectors)


def _orthogonal(frame: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[direction, species, run], with the first vector as it was."""
    for k in range(len(frame) - 1):
        weighted = frame[k] * weights**2
        shares = sum_in_order(frame[k + 1 :] * weighted) / sum_in_order(frame[k] * weighted)
        frame[k + 1 :] -= shares[:, None] * frame[k]
    return frame


def _log_growth(start: Batch, steps: int, rescale_every_step: bool) -> LogGrowth:
    period = _exact_periods(start, 0 if rescale_every_step else steps)
    before, end = log_length(start), start
    total, first_half = np.full(start.runs, np.nan), np.full(start.runs, np.nan)
    if len(cycling := np.flatnonzero(np.isfinite(period))):
        ended = _around_cycle(start.take(cycling), period[cycling].astype(np.int64), steps)
        total[cycling] = log_length(ended) - before[cycling]
        first_half[cycling] = total[cycling] / 2
        end = end.put(cycling, ended.populations)
    if len(stepped := np.flatnonzero(np.isnan(total) & ~start.diverged)):
        middle = advance_tangents(start.take(stepped), steps // 2, rescale_every_step=rescale_every_step)
        ended = advance_tangents(middle, steps - steps // 2, rescale_every_step=rescale_every_step)
        first_half[stepped], total[stepped] = log_length(middle) - before[stepped], log_length(ended) - before[stepped]
        end = end.put(stepped, ended.populations)
    return LogGrowth(total, first_half, end)


def _frame_growth(problem: LyapunovProblem, rescale_every_step: bool) -> tuple[Batch, Batch, np.ndarray]:
    """The batch before the steps and after them, and each vector's growth: the first's, then the rest falling."""
    start = _aligned(problem, whole_frame=True, rescale_every_step=rescale_every_step)
    middle = advance_tangents(start, problem.steps // 2, whole_frame=True, rescale_every_step=rescale_every_step)
    end = advance_tangents(
        middle, problem.steps - problem.steps // 2, whole_frame=True, rescale_every_step=rescale_every_step
    )
    growth = log_length(end) - log_length(start)
    growth[~np.isfinite(growth)] = np.nan
    growth[1:] = -np.sort(-growth[1:], axis=0)
    return start, end, growth


def _resolved(problem: LyapunovProblem, start: Batch, end: Batch, growth: np.ndarray) -> np.ndarray:
    """For frames in which vectors vanished or nearly did: -inf for as many as truly must, and the rest tried again."""
    vanished, zeros = np.isnan(growth).sum(axis=0), count_acyclic_species(end)
    zeros = np.maximum(zeros, count_unreachable_species(start, problem.steps, np.where(zeros < vanished, vanished, 0)))
    if len(lost := np.flatnonzero(zeros < vanished)):
        _, _, growth[:, lost] = _frame_growth(problem.take(lost), rescale_every_step=True)
    growth = np.where(np.isnan(growth[0]), -np.sort(-growth, axis=0), growth)
    from_last = np.arange(len(growth))[::-1, None]
    return np.where((from_last < zeros) & ~(growth > tolerances.SUPERSTABLE_EXPONENT * problem.steps), -np.inf, growth)


def _exact_periods(batch: Batch, steps: int) -> np.ndarray:
    """inf where there is none, or where using it would not pay."""
    period = np.full(batch.runs, np.inf)
    size = batch.system.size
    if batch.skips_cycles and steps >= _LEAST_STEPS_TO_SHORTEN and size <= _MOST_SPECIES_TO_SHORTEN:
        for length in _PROBES:
            if len(unknown := np.flatnonzero(np.isinf(period))):
                _, period[unknown] = advance_detecting_return(batch.take(unknown), length)
    return np.where(2 * size * period < steps, period, np.inf)


def _product(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of matrices [row, column, run], normalised. BLAS would round differently from machine to machine."""
    return normalised(functools.reduce(np.add, (a[:, k, None] * b[k] for k in range(len(b)))), (0, 1))


def _around_cycle(batch: Batch, period: np.ndarray, steps: int) -> Batch:
    """`advance_tangents` on an exact cycle: the same product of Jacobians, with the whole turns taken by squaring."""
    _, matrix, power = jacobian_product(batch, period)
    vector, log2_scale = batch.stacked(Prefix.TANGENT)[:, None], np.zeros(batch.runs)
    whole_periods = steps // period
    while whole_periods.any():
        moved, gained = _product(matrix, vector)
        odd = whole_periods % 2 == 1
        vector, log2_scale = np.where(odd, moved, vector), np.where(odd, log2_scale + power + gained, log2_scale)
        matrix, gained = _product(matrix, matrix)
        power, whole_periods = 2 * power + gained, whole_periods // 2
    # Squaring can lose a weak direction to underflow. NaN has that run stepped instead.
    lost = ~vector.any(axis=(0, 1)) & matrix.any(axis=(0, 1))
    ended = with_tangents(batch, vector[:, 0]).with_changes({LOG2_SCALE: np.where(lost, np.nan, log2_scale)})
    return advance_tangents(ended, steps % period)
