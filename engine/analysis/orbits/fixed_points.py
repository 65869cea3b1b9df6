"""This module finds a map's fixed points, stable or not, and the eigenvalues of the Jacobian at each.

The method is multistart Newton: Newton's method (Dennis and Schnabel 1996) runs from many initial guesses, and equal
roots are merged. It misses any fixed point to which no guess leads. A multiple root, where an eigenvalue is 1, is
found less accurately than a simple one. A continuum of fixed points is represented by only a few of its points.

The map is taken without its extinction threshold, below which a model sets a population to 0; `before_threshold` holds
its equations in that form. The eigenvalues at a boundary point then say whether the missing species could invade, as in
a linear stability analysis (Elaydi 2005). `nonnegative_rows` marks the populations that the threshold applies to.

A batch is many runs of one model side by side, each with its own parameters. `scale` [species, run] is each variable's
typical size in a run. Its local scale is its size at one point or, if it is a difference of larger terms, about theirs.
The `hints` hold that scale and some states from a simulated orbit of each run, from which guesses are made.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...dynamics import Batch
from ...support.arrays import rank_within_run
from ..numerics import tolerances
from ..numerics.linear import eigenvalues, linearise
from ..numerics.newton import is_fixed, newton
from .fixed_point_guesses import SearchHints, for_each_guess, initial_guesses, may_miss_boundary_points
from .pieces import roots_of_pieces
from .stability import Stability, is_multiple_root, stability_of_points

# The segment between two roots is tested this far along. The middle would not do, as a symmetric map may have a third
# fixed point there.
_SEGMENT_FRACTION = 0.382
# That point inherits the errors of both roots, so it is allowed this multiple of the usual residual.
_SEGMENT_ROUNDINGS = 8
# Roots that are joined by fixed points, and differ by more than this share of the scale, lie on a continuum.
_CONTINUUM_LENGTH = 0.01
# Runs are searched in groups whose Jacobians have about this many entries in all, given about this many guesses a run.
_JACOBIAN_ENTRIES_AT_ONCE = 1 << 21
_TYPICAL_GUESSES = 100


@dataclass(frozen=True)
class FixedPoints:
    """These are the fixed points of a batch's runs, sorted by run and then by state."""

    # This is the index [point] of the run that each point belongs to.
    run: np.ndarray
    # The states are [species, point].
    state: np.ndarray
    stability: Stability
    # This says, for each run, whether it is likely to have more fixed points than are listed.
    incomplete: np.ndarray


class _DistinctRoots(NamedTuple):
    """These are the roots that remain when equal ones have been merged, in no useful order."""

    # This is the index [point] of the run that each root belongs to.
    run: np.ndarray
    # The states are [species, point].
    state: np.ndarray
    # This says, for each root, whether Newton's method reached it from the end of the run's simulated orbit.
    is_from_orbit: np.ndarray
    # This says, for each run, whether it has a continuum of fixed points.
    has_continuum: np.ndarray


def fixed_points(batch: Batch, hints: SearchHints, max_points: int) -> FixedPoints:
    """Return up to `max_points` fixed points for each run. A population may be negative only if there is no threshold.

    If a run has more, the point that Newton's method reaches from the end of the simulated orbit is kept first. Then
    come those with the fewest unstable eigenvalues, and among them those with the least spectral radius.
    """
    roots = _roots_from_guesses(batch, hints)
    run, state, is_from_orbit, has_continuum = _merge_equal_roots(batch, roots, hints.scale)
    stability = _stability_in_groups(batch, run, state, hints.scale)

    unstable_count = (stability.moduli >= 1).sum(axis=0)
    by_priority = np.lexsort([stability.spectral_radius, unstable_count, ~is_from_orbit, run])
    rank = rank_within_run(run[by_priority])
    incomplete = has_continuum | may_miss_boundary_points(batch, hints)
    incomplete[run[by_priority[rank >= max_points]]] = True
    kept = by_priority[rank < max_points]
    # The states are sorted in single precision, so that their last bits do not decide the order.
    kept = kept[np.lexsort([*state[::-1, kept].astype(np.float32), run[kept]])]
    return FixedPoints(run[kept], state[:, kept], stability.take(kept), incomplete)


def _stability_in_groups(batch: Batch, run: np.ndarray, state: np.ndarray, scale: np.ndarray) -> Stability:
    """Return the stability of each point, taking so few at a time that their Jacobians need little memory."""
    count = _JACOBIAN_ENTRIES_AT_ONCE // batch.system.size**2
    groups = [slice(first, first + count) for first in range(0, max(1, len(run)), count)]
    first, *rest = (stability_of_points(batch.take(run[x]), state[:, x], scale[:, run[x]]) for x in groups)
    return first.joined(*rest)


def _roots_from_guesses(batch: Batch, hints: SearchHints) -> np.ndarray:
    """Return the root [species, guess, run] that Newton's method reaches from each initial guess.

    It is NaN if the method fails, if the root is spurious, or if a population is negative that may not be. The runs
    are taken in groups, which bounds the memory for their Jacobians.
    """
    runs_at_once = max(1, _JACOBIAN_ENTRIES_AT_ONCE // (_TYPICAL_GUESSES * batch.system.size**2))
    parts = []
    for first in range(0, batch.runs, runs_at_once):
        chosen = np.arange(first, min(batch.runs, first + runs_at_once))
        group = batch.take(chosen)
        guesses = initial_guesses(group, hints.take(chosen))
        from_pieces = roots_of_pieces(group, hints.take(chosen))
        roots = for_each_guess(group, np.concatenate([guesses[:, :-1], from_pieces, guesses[:, -1:]], axis=1), newton)
        parts.append(np.where(_are_spurious(group, roots, hints.scale[:, chosen]), np.nan, roots))
    roots = np.concatenate(parts, axis=2)
    is_negative = (roots[batch.system.nonnegative_rows] < 0).any(axis=0)
    return np.where(is_negative, np.nan, roots)


def _are_spurious(batch: Batch, roots: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return a mask [guess, run] of the roots [species, guess, run] that the map in fact moves.

    Far from the origin, terms are so large that rounding could excuse any residual, and Newton's method may stop
    there. So the residual is also compared with the variable's own size, or its scale if that is larger.
    """
    guess, run = np.nonzero(np.isfinite(roots).all(axis=0))
    state = roots[:, guess, run]
    linearised = linearise(batch.take(run), state)
    size = np.maximum(np.abs(state), scale[:, run])
    allowed = np.minimum(tolerances.SAME_FIXED_POINT * linearised.local_scale, size)
    is_spurious = np.zeros(roots.shape[1:], bool)
    is_spurious[guess, run] = (np.abs(linearised.image - state) > allowed).any(axis=0)
    return is_spurious


def _merge_equal_roots(batch: Batch, roots: np.ndarray, scale: np.ndarray) -> _DistinctRoots:
    """Return each run's distinct roots, given all of them as [species, guess, run] with NaN for the failures.

    Each pass keeps the first remaining root of every run, and strikes out the roots that equal it. Copies of a multiple
    root are scattered more widely, so they also count as equal if the segment between them consists of fixed points.
    The last guess must be the end of the simulated orbit.
    """
    remaining = np.all(np.isfinite(roots), axis=0)
    kept_runs = [np.empty(0, int)]
    kept_points = [np.empty((len(roots), 0))]
    from_orbit = [np.empty(0, bool)]
    has_continuum = np.zeros(batch.runs, bool)
    while len(run := np.flatnonzero(remaining.any(axis=0))):
        active = batch.take(run)
        others = roots[:, :, run]
        point = roots[:, remaining[:, run].argmax(axis=0), run]
        linearised = linearise(active, point)
        distance = np.abs(others - point[:, None])
        is_same = np.all(distance <= tolerances.SAME_FIXED_POINT * linearised.local_scale[:, None], axis=0)
        is_genuine = np.ones(len(run), bool)
        multiple = np.flatnonzero(is_multiple_root(eigenvalues(linearised.jacobian)))
        if len(multiple):
            is_joined = _is_segment_fixed(active.take(multiple), point[:, multiple], others[:, :, multiple])
            is_far = (distance[:, :, multiple] > _CONTINUUM_LENGTH * scale[:, None, run[multiple]]).any(axis=0)
            is_same[:, multiple] |= is_joined & ~is_far
            # One point stands for a whole continuum, except that the simulated orbit's own point is listed too.
            is_same[:-1, multiple] |= is_joined[:-1]
            # Very far out, a map that only drifts has its step rounded away, and every point seems to be fixed.
            farthest = tolerances.FAR_OUT * scale[:, run[multiple]]
            is_genuine[multiple] = (np.abs(point[:, multiple]) < farthest).all(axis=0)
            has_continuum[run[multiple]] |= (is_joined & is_far).any(axis=0) & is_genuine[multiple]
        kept_runs.append(run[is_genuine])
        kept_points.append(point[:, is_genuine])
        from_orbit.append(is_same[-1, is_genuine])
        remaining[:, run] &= ~is_same
    return _DistinctRoots(
        np.concatenate(kept_runs), np.concatenate(kept_points, axis=1), np.concatenate(from_orbit), has_continuum
    )


def _is_segment_fixed(batch: Batch, point: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return a mask [guess, run] of the roots in `others` that are joined to each run's `point` by fixed points.

    Two such roots are copies of one multiple root, or lie on a line of fixed points. Only one point of the straight
    segment is tested, so a curved continuum is not recognised.
    """
    between = point[:, None] + _SEGMENT_FRACTION * (others - point[:, None])
    copies = batch.repeated(others.shape[1])
    return is_fixed(copies, between.reshape(len(point), -1), roundings=_SEGMENT_ROUNDINGS).reshape(others.shape[1:])
