"""Fixed points, stable or not, by Newton's method from many starts.

The map is taken without its threshold. The eigenvalues of a boundary point then say whether the
missing species could invade, as in a linear stability analysis.
"""

from dataclasses import dataclass

import numpy as np

from ...dynamics import Batch
from ...support.arrays import rank_within_run
from ...symbolic import Op, walk
from ..numerics import tolerances
from ..numerics.linear import eigenvalues, linearise
from ..numerics.newton import is_fixed, newton
from .fixed_point_guesses import SearchHints, for_each_guess, initial_guesses, may_miss_boundary_points

_BETWEEN = 0.382  # of the way from one point to another: not the middle, where a symmetric map has a third
_STARTS_AT_ONCE = 1 << 21  # times the entries of a Jacobian


@dataclass(frozen=True)
class FixedPoints:
    """The fixed points of a batch's runs, in order of the run and then of the state."""

    run: np.ndarray
    state: np.ndarray  # [species, point]
    eigenvalues: np.ndarray  # [point, rank]
    incomplete: np.ndarray  # [run]: whether there are likely to be more


def is_multiple_root(values: np.ndarray) -> np.ndarray:
    return np.any(np.abs(values - 1) < tolerances.MULTIPLE_ROOT_EIGENVALUE, axis=1)


def is_marginal(values: np.ndarray) -> np.ndarray:
    """Whether any of each point's eigenvalues is on the unit circle, as nearly as it is known."""
    return (np.abs(np.abs(values) - 1) < tolerances.MARGINAL_MODULUS).any(axis=1) | is_multiple_root(values)


def fixed_points(batch: Batch, hints: SearchHints, max_points: int) -> FixedPoints:
    """Up to `max_points` for each run. A population may be negative only in a model with no threshold.

    Of more, the one that the orbit approaches is kept first, then the stable ones, then the least unstable.
    """
    roots = _roots(batch, hints)
    run, state, own, incomplete = _distinct(batch, roots, hints.scale)
    values = eigenvalues(_jacobian(batch.take(run), state, hints.scale[:, run]))
    by_worth = np.lexsort([np.abs(values[:, 0]), (np.abs(values) >= 1).sum(axis=1), ~own, run])
    rank = rank_within_run(run[by_worth])
    incomplete |= may_miss_boundary_points(batch, hints)
    incomplete[run[by_worth[rank >= max_points]]] = True
    kept = by_worth[rank < max_points]
    kept = kept[np.lexsort([*state[::-1, kept].astype(np.float32), run[kept]])]  # last bits must not decide the order
    return FixedPoints(run[kept], state[:, kept], values[kept], incomplete)


def _roots(batch: Batch, hints: SearchHints) -> np.ndarray:
    """[species, start, run], a few runs at a time so that memory stays flat."""
    stride, parts = max(1, _STARTS_AT_ONCE // (100 * batch.system.size**2)), []
    for first in range(0, batch.runs, stride):
        chosen = np.arange(first, min(batch.runs, first + stride))
        part = batch.take(chosen)
        roots = for_each_guess(part, initial_guesses(part, hints.take(chosen)), newton)
        parts.append(np.where(_are_false(part, roots, hints.scale[:, chosen]), np.nan, roots))
    roots = np.concatenate(parts, axis=2)
    return np.where((roots[batch.system.nonnegative_rows] < 0).any(axis=0), np.nan, roots)


def _are_false(batch: Batch, roots: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """[start, run]. Far out, rounding could excuse any step at all, and Newton's method may come to rest there."""
    start, run = np.nonzero(np.isfinite(roots).all(axis=0))
    state, false = roots[:, start, run], np.zeros(roots.shape[1:], bool)
    at = linearise(batch.take(run), state)
    allowed = np.minimum(tolerances.SAME_FIXED_POINT * at.local_scale, np.maximum(np.abs(state), scale[:, run]))
    false[start, run] = (np.abs(at.image - state) > allowed).any(axis=0)
    return false


def _distinct(
    batch: Batch, roots: np.ndarray, scale: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each point's run, its state, and whether the orbit led to it; and the runs that have whole lines of points."""
    left = np.all(np.isfinite(roots), axis=0)
    runs, points, owns = [np.empty(0, int)], [np.empty((len(roots), 0))], [np.empty(0, bool)]
    lines = np.zeros(batch.runs, bool)
    while len(run := np.flatnonzero(left.any(axis=0))):
        part, others = batch.take(run), roots[:, :, run]
        point = roots[:, left[:, run].argmax(axis=0), run]
        at, gap = linearise(part, point), np.abs(others - point[:, None])
        same = np.all(gap <= tolerances.SAME_FIXED_POINT * at.local_scale[:, None], axis=0)
        real = np.ones(len(run), bool)
        if len(flat := np.flatnonzero(is_multiple_root(eigenvalues(at.jacobian)))):
            joined = _fixed_between(part.take(flat), point[:, flat], others[:, :, flat])
            far = (gap[:, :, flat] > 0.01 * scale[:, None, run[flat]]).any(axis=0)
            same[:, flat] |= joined & ~far
            same[:-1, flat] |= joined[:-1]  # on a line, the orbit's own point is listed too
            # So far out, a map that only drifts has its step rounded away.
            real[flat] = (np.abs(point[:, flat]) < tolerances.FAR_OUT * scale[:, run[flat]]).all(axis=0)
            lines[run[flat]] |= (joined & far).any(axis=0) & real[flat]
        runs.append(run[real])
        points.append(point[:, real])
        owns.append(same[-1, real])
        left[:, run] &= ~same
    return np.concatenate(runs), np.concatenate(points, axis=1), np.concatenate(owns), lines


def _fixed_between(batch: Batch, point: np.ndarray, others: np.ndarray) -> np.ndarray:
    """[start, run]: whether the way to another point is fixed too. They are then one multiple root, or on a line."""
    between = point[:, None] + _BETWEEN * (others - point[:, None])
    copies = batch.repeated(others.shape[1])
    return is_fixed(copies, between.reshape(len(point), -1), roundings=8).reshape(others.shape[1:])


def _jacobian(batch: Batch, state: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return the Jacobian at each point. Where an absent population's slopes are singular, they are limits from inside.

    That is so under a root or a fractional power, and where its equation is 0/0. If 0/0 comes from several absent
    populations, the limit depends on the direction of approach, and the slopes stay undefined.
    """
    jacobian = linearise(batch, state).jacobian.copy()
    has_roots = any(node.op in (Op.SQRT, Op.LOG) for node in walk(batch.system.smooth))
    is_undefined = np.isnan(jacobian).any(axis=(1, 2))
    needs_limits = np.where(is_undefined, (state == 0).sum(axis=0) == 1, has_roots)
    for species, sizes in enumerate(state):
        absent = np.flatnonzero((sizes == 0) & needs_limits)
        columns = []
        for share in (tolerances.BOUNDARY_LIMIT_NEAR, tolerances.BOUNDARY_LIMIT_FAR):
            inside = state[:, absent]
            inside[species] = share * scale[species, absent]
            columns.append(linearise(batch.take(absent), inside).jacobian[:, :, species])
        near, far = columns
        growing, steady = (
            np.abs(near) > 1.01 * np.abs(far),
            np.abs(near - far) <= tolerances.BOUNDARY_LIMIT_AGREEMENT * np.abs(far),
        )
        limit = np.select([growing, steady], [np.copysign(np.inf, near), near], jacobian[absent, :, species])
        jacobian[absent, :, species] = limit
    return jacobian
