"""This module estimates the likelihood of a census by the bootstrap particle filter (Doucet and Johansen 2011).

A particle is one possible history of the population. All of them take a step with their own random numbers, and each is
weighed by the probability of what was then counted. The mean weight estimates that count's likelihood, given the
earlier ones. The particles are then resampled systematically, in proportion to their weights.

The particles are divided among a few independent filters. Their likelihoods are averaged, which is unbiased, and the
jackknife over them gives the standard error of its logarithm. That logarithm is too low by about half of its variance.
The filter fails where the counts are far more precise than the model's own steps, or lie far from what it predicts,
since only a few particles then have any weight. A model without noise needs one particle, and its likelihood is exact.

A run is one set of parameter values, and a batch holds several. Arrays are [filter, particle]. Filters in the same
place of runs with the same seed use the same random numbers, which makes a sweep smoother and faster. The elementary
functions are the kernels' own, so that the bits are the same on every processor.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...compiler import Kernel, LoadedRuns, Program, evaluated
from ...dynamics import Batch
from ...models import Shape
from ...models.census import Census
from ...support.arrays import keep_freed_memory, ordered_sum
from ...symbolic import Op, exp, log, variable, walk
from ...symbolic.random_numbers import hashed_uniform
from ..numerics.jackknife import jackknife_error
from .weighing import weighed

FILTERS = 8
_GROUP_VALUES = 1 << 15  # About this many numbers of state are stepped at a time, so that they stay in the cache.
# Particles take replicate numbers above any that a user can ask for, so that their random numbers are their own.
_REPLICATE_STRIDE = 2.0**25
_X = variable("x")
_COUNTERS = [variable(name) for name in ("seed", "filter", "t")]


class Estimate(NamedTuple):
    """This holds what the filters found, for each run."""

    log_likelihood: np.ndarray
    error: np.ndarray
    # This is the time at which the likelihood became 0, or else at which the fewest particles had any weight.
    worst_time: np.ndarray
    effective_particles: np.ndarray  # This is the mean effective sample size of a filter at that time.


def needs_particles(shape: Shape) -> bool:
    """Return whether a model's steps or its start are random, so that one orbit does not decide its likelihood."""
    return shape.drive.noise or any(
        node.op == Op.SCRAMBLE for node in walk(shape.model.start_formulas(shape.k).values())
    )


def exact(batch: Batch, census: Census) -> Estimate:
    """Return the log-likelihood of runs that have no noise, which is a sum along each one's orbit."""
    total, worst_time = np.zeros(batch.runs), np.full(batch.runs, np.nan)
    for t, log_weights, _ in weighed(batch, census, np.zeros(1)):
        worst_time[(log_weights == -np.inf) & (total > -np.inf)] = t
        total += log_weights
    return Estimate(total, np.zeros(batch.runs), worst_time, np.full(batch.runs, np.inf))


def filtered(batch: Batch, census: Census, particles: int) -> Estimate:
    """Return the estimate from so many particles in each run, rounded up to a multiple of `FILTERS`."""
    keep_freed_memory()
    size, count = -(-particles // FILTERS), batch.runs * FILTERS
    at_once = max(1, _GROUP_VALUES // (size * batch.system.size))
    groups = [
        _filter(batch, census, chosen, size) for chosen in np.split(np.arange(count), range(at_once, count, at_once))
    ]
    # Each of these is [filter, time, run].
    increments, effective = (
        np.concatenate(parts, axis=1).reshape(-1, FILTERS, batch.runs).transpose(1, 0, 2) for parts in zip(*groups)
    )
    so_far = np.cumsum(increments, axis=1)
    log_likelihood = _log_mean(so_far[:, -1])
    error = jackknife_error(np.array([_log_mean(np.delete(so_far[:, -1], k, axis=0)) for k in range(FILTERS)]))
    # If one filter alone has any weight left, the jackknife has nothing to compare it with.
    error[np.isnan(error) & (log_likelihood > -np.inf)] = np.inf
    mean_effective, has_failed = ordered_sum(effective) / FILTERS, (so_far == -np.inf).all(axis=0)
    worst_time = np.where(has_failed[-1], has_failed.argmax(axis=0), mean_effective.argmin(axis=0))
    return Estimate(log_likelihood, error, worst_time, mean_effective[worst_time, np.arange(batch.runs)])


def _log_mean(logarithms: np.ndarray) -> np.ndarray:
    """Return the logarithm of the mean along the first axis, of the numbers that have these logarithms."""
    greatest = np.nan_to_num(logarithms.max(axis=0))
    mean = ordered_sum(evaluated(exp(_X), {"x": logarithms - greatest})) / len(logarithms)
    return greatest + evaluated(log(_X), {"x": mean})


@functools.cache
def _exponential() -> Kernel:
    return Kernel(Program({_X: exp(_X)}))


def _filter(batch: Batch, census: Census, filters: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Run some filters of `size` particles, each of which is numbered by its place among `FILTERS` and then by its run.

    Return the log-likelihood of each time's counts, and the effective sample size then, both as [time, filter].
    """
    runs, count = batch.take(filters % batch.runs), len(filters)
    first_replicates = (runs.per_run("replicate") + 1) * _REPLICATE_STRIDE + filters // batch.runs * size
    replicates = (first_replicates[:, None] + np.arange(size)).ravel()
    particles = runs.take(np.arange(count).repeat(size)).with_changes({"replicate": replicates}).at_start()
    counters = runs.per_run("seed") % 2**52, first_replicates, np.arange(census.steps + 1.0)[:, None]
    offsets = evaluated(hashed_uniform(0.25, _COUNTERS), {x.detail: each for x, each in zip(_COUNTERS, counters)})

    streams = np.unique([runs.per_run("seed"), first_replicates], axis=1, return_inverse=True)[1].ravel()
    exponential = LoadedRuns(_exponential(), {"x": 0.0}, count * size)
    weights = exponential.rows["x"].reshape(count, size)
    greatest, sums, squares = np.zeros_like(offsets), np.full_like(offsets, size), np.full_like(offsets, size)
    for t, log_weights, state in weighed(particles, census, streams):
        log_weights = log_weights.reshape(count, size)
        greatest[t] = log_weights.max(axis=1)
        np.subtract(log_weights, greatest[t, :, None], out=weights)
        # A filter with no weight left has failed for good, and equal weights let it go on harmlessly.
        weights[greatest[t] == -np.inf] = 0
        exponential.step({})
        _compiled_resample()(weights, offsets[t], sums[t], squares[t], state)
    effective = np.where(greatest == -np.inf, 0, sums * sums / squares)
    return greatest + evaluated(log(_X), {"x": sums / size}), effective


def _resample(
    weights: np.ndarray, offsets: np.ndarray, sums: np.ndarray, squares: np.ndarray, state: np.ndarray
) -> None:
    """Replace the particles in `state` [row, particle] by systematic resampling, with one uniform offset for a filter.

    This also fills in each filter's sum of weights and of their squares, and overwrites the `weights`.
    """
    count, size = weights.shape
    parents, old = np.empty(size + 1, np.uint32), np.empty(size)
    for each in range(count):
        cumulative, total, total_of_squares = weights[each], 0.0, 0.0
        for i in range(size):
            total_of_squares += cumulative[i] * cumulative[i]
            total += cumulative[i]
            cumulative[i] = total
        sums[each], squares[each] = total, total_of_squares
        # Each particle is written at the place of its first child, where a later one replaces it if it has none. A
        # running maximum then fills in the other children. This way there is no branch to mispredict.
        parents[:] = 0
        scale, offset = size / total, offsets[each]
        for i in range(size - 1):
            parents[np.uint32(min(cumulative[i] * scale + offset, size))] = i + 1
        for row in range(len(state)):
            values, parent = state[row, each * size : (each + 1) * size], np.uint32(0)
            for i in range(size):
                old[i] = values[i]
            for i in range(size):
                parent = max(parent, parents[i])
                values[i] = old[parent]


@functools.cache
def _compiled_resample() -> Callable[..., None]:
    """Return `_resample` compiled by numba."""
    import numba  # This is imported here because it is slow to load.

    return numba.njit(nogil=True, error_model="numpy")(_resample)
