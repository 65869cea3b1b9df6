"""This module holds Newton's method for the fixed points of a map, and the loop that its variants share.

Each step solves (I - J) dx = f(x) - x, where J is the exact Jacobian of f at x (Dennis and Schnabel 1996). There is no
line search or trust region, so a poor initial guess may diverge, or reach a distant root. The searches make up for that
by trying many guesses. Convergence is quadratic at a simple root. At a multiple root, where J has an eigenvalue of 1,
it is linear, and a double root is found only to the square root of rounding. Every kind of failure gives NaN.

A batch is many runs of one model side by side, and f is its map. If the batch has been marked with a period n (see
`iterates.py`), f is that map applied n times. States are [species, run]. Steps and residuals are measured against each
variable's local scale, which is its size or, if it is a difference of larger terms, about theirs. So no test depends on
the user's units. `linearise` gives the image of a state, the Jacobian there, and the local scale.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...dynamics import Batch
from ...support.arrays import select
from . import tolerances
from .linear import Linearised, linearise, solve, without_species

# This leaves room for the slow, linear convergence to a multiple root.
_MAX_ITERATIONS = 48
_MAX_PER_CAPITA_ITERATIONS = 10
# A per-capita step multiplies a population by at least this, so that it cannot change sign.
_LEAST_PER_CAPITA_FACTOR = 1 / 16


class NewtonUpdate(NamedTuple):
    """This is the outcome of one iteration. The last axis of each array is the problems that are still active."""

    next_guess: np.ndarray
    converged: np.ndarray
    # A problem that has not converged is abandoned where this is false.
    may_continue: np.ndarray
    # This is the answer to each problem that has converged. If it is None, the answer is `next_guess`.
    solution: np.ndarray | None = None


def run_newton(
    step: Callable[[np.ndarray, np.ndarray, int], NewtonUpdate],
    start: np.ndarray,
    iterations: int,
    only: np.ndarray | None = None,
    contiguous: bool = False,
) -> np.ndarray:
    """Run a Newton iteration on many problems at once, and return their solutions, with NaN for any that fail.

    The last axis of `start` is the problem. `step(active, guess, iteration)` supplies the method and its stopping
    rule: it is given the indices of the problems that are still active and their current guesses. A problem drops out
    when it converges or is abandoned, so later iterations cost less. If `only` is given, just the problems with those
    indices are attempted. `contiguous` keeps the guesses in C order as problems drop out.
    """
    solutions = np.full(start.shape, np.nan)
    active, guess = (np.arange(start.shape[-1]), start) if only is None else (only, select(start, only, contiguous))
    for iteration in range(iterations):
        if not len(active):
            break
        update = step(active, guess, iteration)
        solution = update.next_guess if update.solution is None else update.solution
        solutions[..., active[update.converged]] = solution[..., update.converged]
        remaining = np.flatnonzero(update.may_continue & ~update.converged)
        active, guess = active[remaining], select(update.next_guess, remaining, contiguous)
    return solutions


def is_fixed(batch: Batch, state: np.ndarray, roundings: float = 1) -> np.ndarray:
    """Return whether each run's `state` is a fixed point, to within `roundings` times what rounding can explain."""
    linearised = linearise(batch, state)
    allowed = roundings * tolerances.ROUNDING_RESIDUAL * linearised.local_scale
    return np.all(np.abs(linearised.image - state) <= allowed, axis=0)


def newton_step(state: np.ndarray, at: Linearised) -> np.ndarray:
    """Return the guess that one Newton step makes from `state`, given the map's linearisation `at` that state.

    A population that is 0 and maps to 0 is left out of the equations, as its derivatives may be infinite or undefined.
    A variable that the step all but cancels is set to exactly 0, so that a fixed point on a boundary lies on it.
    """
    absent = ((state == 0) & (at.image == 0)).T
    matrix = np.eye(len(state)) - without_species(at.jacobian, absent)
    correction = solve(matrix, at.image - state, at.local_scale)
    next_guess = np.where(absent.T, 0, state + correction)
    negligible = np.maximum(tolerances.CANCELLED_TO_ZERO * np.abs(state), tolerances.ROUNDING_RESIDUAL * at.local_scale)
    return np.where(np.abs(next_guess) <= negligible, 0.0, next_guess)


def newton(
    batch: Batch, start: np.ndarray, iterations: int = _MAX_ITERATIONS, allow_growing_steps: bool = True
) -> np.ndarray:
    """Return the fixed point [species, run] that Newton's method reaches from each run's `start`, or NaN.

    Without `allow_growing_steps`, a run is abandoned as soon as a step is no shorter than the one before it, unless
    the step is tiny.
    """
    longest_allowed = np.full(start.shape[1], np.inf)

    def step(active: np.ndarray, state: np.ndarray, iteration: int) -> NewtonUpdate:
        """Take one step in the active runs. A run converges if its residual is only rounding, or its step is tiny."""
        linearised = linearise(batch.take(active), state)
        next_guess = newton_step(state, linearised)
        residual = np.max(np.abs(linearised.image - state) / linearised.local_scale, axis=0)
        step_size = np.max(np.abs(next_guess - state) / linearised.local_scale, axis=0)
        has_settled = (step_size <= tolerances.NEWTON_CONVERGED_STEP) & (residual <= tolerances.NEWTON_TRUSTED_STEP)
        converged = (residual <= tolerances.ROUNDING_RESIDUAL) | has_settled
        # At a multiple root, the last step is rounding error divided by next to nothing, so it is not taken.
        solution = np.where(step_size <= tolerances.NEWTON_TRUSTED_STEP, next_guess, state)
        may_continue = np.all(np.isfinite(next_guess), axis=0)
        if not allow_growing_steps:
            may_continue &= step_size < longest_allowed[active]
            longest_allowed[active] = np.maximum(step_size, tolerances.NEWTON_TRUSTED_STEP)
        return NewtonUpdate(next_guess, converged, may_continue, solution)

    return run_newton(step, start, iterations, only=np.flatnonzero(np.isfinite(start).all(axis=0)), contiguous=True)


def per_capita_newton(batch: Batch, start: np.ndarray) -> np.ndarray:
    """Return better initial guesses for `newton`, in which each population that is present nearly replaces itself.

    This is a heuristic of our own. It applies Newton's method to log(f_i(x) / x_i) = 0 for each population i that is
    not 0. Dividing by x_i removes the roots at 0, which attract the plain method from far away. In most population
    models the logarithm is nearly linear in x, so the size of the guess hardly matters. No variable changes its sign.
    The last guess is returned whether or not it has converged.
    """
    guesses = start.copy()
    active = np.flatnonzero(np.isfinite(start).all(axis=0))
    for _ in range(_MAX_PER_CAPITA_ITERATIONS):
        state = guesses[:, active]
        linearised = linearise(batch.take(active), state)
        absent = state == 0
        growth = np.where(absent, 1, linearised.image / state)
        # With each equation multiplied by f_i, the step solves (diag(growth) - J) dx = f log(growth). Where the
        # logarithm does not exist, the plain residual stands in.
        residual = np.where(growth > 0, linearised.image * np.log(growth), linearised.image - state)
        matrix = growth.T[:, :, None] * np.eye(len(state)) - without_species(linearised.jacobian, absent.T)
        correction = solve(matrix, np.where(absent, 0, residual), linearised.local_scale)
        factor = np.where(absent, 1, np.maximum(1 + correction / state, _LEAST_PER_CAPITA_FACTOR))
        guesses[:, active] = state * factor
        active = active[np.abs(factor - 1).max(axis=0) > tolerances.PER_CAPITA_CONVERGED_STEP]
    # A population that has been cut to almost nothing, in a run that has not converged, is taken to be absent.
    unconverged = guesses[:, active]
    has_vanished = np.abs(unconverged) < tolerances.PER_CAPITA_VANISHED * np.abs(start[:, active])
    guesses[:, active] = np.where(has_vanished, 0, unconverged)
    return guesses
