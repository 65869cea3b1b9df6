"""Newton's method on all the points of a cycle at once, which is multiple shooting.

A guess need not be an orbit: it may jump. So the method does not have to start within the tiny distance from which a
very unstable cycle's own turn comes back, and every point is as exact as the first.
"""

import functools

import numpy as np

from ...dynamics import Batch
from ...models import TIME
from ..numerics import tolerances
from ..numerics.linear import Linearised, eigenvalues, linearise, solve, without_species
from ..numerics.newton import NewtonUpdate, run_newton

_ITERATIONS = 12


def multiple_shooting(batch: Batch, time: np.ndarray, guess: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return the periodic orbit [species, step, run] that each guess leads to, or NaN. `scale` is [species, run]."""

    def step(active: np.ndarray, points: np.ndarray, iteration: int) -> NewtonUpdate:
        following = np.roll(points, -1, axis=1)
        at = _along(batch.take(active), time[active], points, following)
        jumps, local_scale = at.image.reshape(points.shape) - following, at.local_scale.reshape(points.shape)
        moves = _moves(at.jacobian, points, jumps, local_scale[:, -1])
        moved = points + moves
        moved[np.abs(moved) <= tolerances.CANCELLED_TO_ZERO * np.abs(points)] = 0
        residual = (np.abs(jumps) / local_scale).max(axis=(0, 1))
        # Far from the origin, rounding could excuse any jump, so jumps are also compared with the points themselves.
        allowed_jumps = tolerances.MULTIPLE_SHOOTING_JUMP * np.maximum(np.abs(following), scale[:, None, active])
        is_orbit = (np.abs(jumps) <= allowed_jumps).all(axis=(0, 1))
        has_settled = is_orbit & (residual <= tolerances.MULTIPLE_SHOOTING_JUMP)
        near = np.flatnonzero(has_settled)
        allowed_moves = tolerances.MULTIPLE_SHOOTING_CONVERGED_STEP * local_scale[..., near].max(axis=1)
        has_settled[near] = (np.abs(moves[..., near]).max(axis=1) <= allowed_moves).all(axis=0)
        # At a multiple root, the last step is rounding error divided by next to nothing, so it is not taken.
        is_multiple_root = is_orbit & ~has_settled & (residual <= tolerances.ROUNDING_RESIDUAL)
        solution = np.where(is_multiple_root, points, moved) if is_multiple_root.any() else moved
        in_range = (np.abs(moved).max(axis=1) <= tolerances.FAR_OUT * scale[:, active]).all(axis=0)
        return NewtonUpdate(moved, has_settled | is_multiple_root, in_range, solution)

    return run_newton(step, guess, _ITERATIONS, contiguous=True)


def _along(batch: Batch, time: np.ndarray, points: np.ndarray, following: np.ndarray) -> Linearised:
    """The map at each of the points, with the step varying slowest."""
    size, steps, _ = points.shape
    copies = batch.repeated(steps)
    if batch.system.drive.time:
        copies = copies.with_changes({TIME.detail: (time + np.arange(steps)[:, None]).ravel()})
    return linearise(copies, points.reshape(size, -1), following.reshape(size, -1))


def _moves(jacobian: np.ndarray, points: np.ndarray, jumps: np.ndarray, local_scale: np.ndarray) -> np.ndarray:
    """Those that would mend every jump if the map were linear. An absent population that stays so is left at 0."""
    size, steps, _ = points.shape
    slopes, carried = _by_step(jacobian, points), jumps[:, 0]
    for step in range(1, steps):
        carried = np.einsum("rik,kr->ir", slopes[step], carried) + jumps[:, step]
    absent = ~(np.any(points, axis=1) | np.any(jumps, axis=1))
    moves = np.empty_like(points)
    moves[:, 0] = np.where(
        absent, 0, solve(np.eye(size) - without_species(_product(slopes), absent.T), carried, local_scale)
    )
    for step in range(1, steps):
        moves[:, step] = np.einsum("rik,kr->ir", slopes[step - 1], moves[:, step - 1]) + jumps[:, step - 1]
    return moves


def _by_step(jacobian: np.ndarray, points: np.ndarray) -> np.ndarray:
    """[step, run, row, column]"""
    size, steps, runs = points.shape
    return jacobian.T.reshape(size, size, steps, runs).transpose(2, 3, 1, 0)


def _product(slopes: np.ndarray) -> np.ndarray:
    return functools.reduce(lambda so_far, later: np.einsum("rik,rkj->rij", later, so_far), slopes)


def multipliers(batch: Batch, time: np.ndarray, points: np.ndarray) -> np.ndarray:
    """[run, rank], of cycles [species, step, run]. NaN for one so far below the greatest that it is unknown."""
    slopes = _by_step(_along(batch, time, points, points).jacobian, points)
    values = eigenvalues(_product(slopes))
    if len(points) == 2:  # the lesser is lost in the greater's rounding, but not in the steps' determinants
        (a, b), (c, d) = slopes.transpose(2, 3, 0, 1)
        lost = (np.abs(values[:, 1]) < tolerances.MULTIPLIER_FROM_DETERMINANT * np.abs(values[:, 0])) & np.isfinite(
            values[:, 0]
        )
        values[lost, 1] = (a * d - b * c).prod(axis=0)[lost] / values[lost, 0]
    elif len(points) > 2:
        noise = tolerances.MULTIPLIER_NOISE * np.abs(values[:, :1])
        values[(noise > 1) & (np.abs(values) < noise)] = np.nan
    return values
