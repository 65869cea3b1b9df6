"""This module refines periodic orbits by multiple shooting.

Multiple shooting (Stoer and Bulirsch 2002; Cvitanovic et al., ChaosBook) applies Newton's method to all n points of an
orbit at once. It solves f(x_k) = x_(k+1) for every k, with x_n = x_0. A guess need not be an orbit: each point's image
may miss the next point, and that miss is called a jump. So, unlike Newton's method on f^n, it does not have to start
extremely close to a very unstable orbit, and every point of the result is as accurate as the first.

The linear equations are condensed to one small system in the monodromy matrix, which is the product of the n Jacobians.
That loses accuracy as the product grows, so the method can still fail on a long and very unstable orbit. It converges
slowly, if at all, when a multiplier is 1. It may also converge to an orbit whose period divides n.

A batch is many runs of one model side by side, and here each run has one orbit. Orbits are [species, step, run], and
`time` [run] is the time of the first point, which matters if the map is forced. `scale` is each variable's typical size
in a run. Its local scale is its size at one point or, if it is a difference of larger terms, about theirs.
"""

import numpy as np

from ...dynamics import Batch
from ..numerics import tolerances
from ..numerics.iterates import at_each_step
from ..numerics.linear import Linearised, by_step, linearise, monodromy_matrix, solve, without_species
from ..numerics.newton import NewtonUpdate, run_newton

_MAX_ITERATIONS = 12


def multiple_shooting(batch: Batch, time: np.ndarray, guess: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return the periodic orbit [species, step, run] that each guess leads to, or NaN. `scale` is [species, run]."""

    def step(active: np.ndarray, points: np.ndarray, iteration: int) -> NewtonUpdate:
        """Take one Newton step in the active runs. An orbit converges when its jumps and corrections are both tiny.

        `active` holds the indices of the runs that are still being solved, and `points` their present guesses.
        """
        successors = np.roll(points, -1, axis=1)
        linearised = _linearise_each_point(batch.take(active), time[active], points, scale_at=successors)
        jumps = linearised.image.reshape(points.shape) - successors
        local_scale = linearised.local_scale.reshape(points.shape)
        corrections = _newton_corrections(linearised.jacobian, points, jumps, local_scale[:, -1])
        next_guess = points + corrections
        # A variable that the step all but cancels is set to exactly 0, so that an orbit on a boundary lies on it.
        next_guess[np.abs(next_guess) <= tolerances.CANCELLED_TO_ZERO * np.abs(points)] = 0

        residual = (np.abs(jumps) / local_scale).max(axis=(0, 1))
        # Far from the origin, rounding could excuse any jump, so jumps are also compared with the points themselves.
        allowed_jumps = tolerances.MULTIPLE_SHOOTING_JUMP * np.maximum(np.abs(successors), scale[:, None, active])
        is_orbit = (np.abs(jumps) <= allowed_jumps).all(axis=(0, 1))
        has_settled = is_orbit & (residual <= tolerances.MULTIPLE_SHOOTING_JUMP)
        close = np.flatnonzero(has_settled)
        allowed_corrections = tolerances.MULTIPLE_SHOOTING_CONVERGED_STEP * local_scale[..., close].max(axis=1)
        has_settled[close] = (np.abs(corrections[..., close]).max(axis=1) <= allowed_corrections).all(axis=0)
        # At a multiple root, the last step is rounding error divided by next to nothing, so it is not taken.
        is_multiple_root = is_orbit & ~has_settled & (residual <= tolerances.ROUNDING_RESIDUAL)
        solution = np.where(is_multiple_root, points, next_guess) if is_multiple_root.any() else next_guess
        in_range = (np.abs(next_guess).max(axis=1) <= tolerances.FAR_OUT * scale[:, active]).all(axis=0)
        return NewtonUpdate(next_guess, has_settled | is_multiple_root, in_range, solution)

    return run_newton(step, guess, _MAX_ITERATIONS, contiguous=True)


def _linearise_each_point(batch: Batch, time: np.ndarray, points: np.ndarray, scale_at: np.ndarray) -> Linearised:
    """Return one step of the map, linearised at every point of every orbit, with the sizes of `scale_at` as scales.

    The result has a single axis for both step and run, along which the step varies slowest.
    """
    size, steps, _ = points.shape
    return linearise(at_each_step(batch, time, steps), points.reshape(size, -1), scale_at.reshape(size, -1))


def _newton_corrections(
    jacobian: np.ndarray, points: np.ndarray, jumps: np.ndarray, local_scale: np.ndarray
) -> np.ndarray:
    """Return the corrections [species, step, run] to the points that would close every jump if the map were linear.

    They satisfy d_(k+1) = J_k d_k + jump_k. Going once round the orbit gives (I - M) d_0 = r, where M is the monodromy
    matrix and r is the sum of the jumps, each carried forward to the end by the Jacobians. The other corrections then
    follow from d_0. A population that is absent all along the orbit is left out of that system, and its d_0 is 0.
    """
    size, steps, _ = points.shape
    absent = ~(np.any(points, axis=1) | np.any(jumps, axis=1))
    jacobians = without_species(by_step(jacobian, steps), absent.T)
    carried_jumps = jumps[:, 0]
    for step in range(1, steps):
        carried_jumps = _matrix_times_vector(jacobians[step], carried_jumps) + jumps[:, step]
    matrix = np.eye(size) - monodromy_matrix(jacobians)
    corrections = np.empty_like(points)
    corrections[:, 0] = np.where(absent, 0, solve(matrix, carried_jumps, local_scale))
    for step in range(1, steps):
        corrections[:, step] = _matrix_times_vector(jacobians[step - 1], corrections[:, step - 1]) + jumps[:, step - 1]
    return corrections


def _matrix_times_vector(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Return each run's product [species, run] of a matrix [run, row, column] and a vector [species, run]."""
    return np.einsum("rik,kr->ir", matrix, vector)
