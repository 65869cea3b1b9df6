"""Newton's method for fixed points. Each variable is judged on its own scale."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...dynamics import Batch
from ...support.arrays import select
from . import tolerances
from .linear import Linearised, linearise, solve, without_species

_ITERATIONS, _ITERATIONS_PER_CAPITA = 48, 10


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
    active, guess = (np.arange(start.shape[-1]), start) if only is None else (only, start[..., only])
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
    at = linearise(batch, state)
    return np.all(np.abs(at.image - state) <= roundings * tolerances.ROUNDING_RESIDUAL * at.local_scale, axis=0)


def newton_step(state: np.ndarray, at: Linearised) -> np.ndarray:
    """The next guess. A population that is absent and stays so is left exactly at 0, whatever its slope."""
    absent = ((state == 0) & (at.image == 0)).T
    slope = np.eye(len(state)) - without_species(at.jacobian, absent)
    moved = np.where(absent.T, 0, state + solve(slope, at.image - state, at.local_scale))
    return np.where(
        np.abs(moved)
        <= np.maximum(tolerances.CANCELLED_TO_ZERO * np.abs(state), tolerances.ROUNDING_RESIDUAL * at.local_scale),
        0.0,
        moved,
    )


def newton(
    batch: Batch, start: np.ndarray, iterations: int = _ITERATIONS, allow_growing_steps: bool = True
) -> np.ndarray:
    """Return the fixed point [species, run] that Newton's method reaches from each run's `start`, or NaN.

    Without `allow_growing_steps`, a run is abandoned as soon as a step is no shorter than the one before it.
    """
    longest_allowed = np.full(start.shape[1], np.inf)

    def step(active: np.ndarray, state: np.ndarray, iteration: int) -> NewtonUpdate:
        at = linearise(batch.take(active), state)
        moved = newton_step(state, at)
        residual = np.max(np.abs(at.image - state) / at.local_scale, axis=0)
        step_size = np.max(np.abs(moved - state) / at.local_scale, axis=0)
        converged = (residual <= tolerances.ROUNDING_RESIDUAL) | (
            (step_size <= tolerances.NEWTON_CONVERGED_STEP) & (residual <= tolerances.NEWTON_TRUSTED_STEP)
        )
        # At a multiple root, the last step is rounding error divided by next to nothing, so it is not taken.
        solution = np.where(step_size <= tolerances.NEWTON_TRUSTED_STEP, moved, state)
        may_continue = np.all(np.isfinite(moved), axis=0)
        if not allow_growing_steps:
            may_continue &= step_size < longest_allowed[active]
            longest_allowed[active] = np.maximum(step_size, tolerances.NEWTON_TRUSTED_STEP)
        return NewtonUpdate(moved, converged, may_continue, solution)

    return run_newton(step, start, iterations, only=np.flatnonzero(np.isfinite(start).all(axis=0)))


def per_capita_newton(batch: Batch, start: np.ndarray) -> np.ndarray:
    """Better starts: each population that is present is moved to where its growth per head is 1.

    That removes the roots at 0, to which Newton's method is drawn from far and wide. It solves for the
    logarithm of the growth, which most population models have nearly linear, so the scale hardly matters.
    """
    state, searching = start.copy(), np.flatnonzero(np.isfinite(start).all(axis=0))
    for _ in range(_ITERATIONS_PER_CAPITA):
        here = state[:, searching]
        at, absent = linearise(batch.take(searching), here), here == 0
        growth = np.where(absent, 1, at.image / here)
        excess = np.where(growth > 0, at.image * np.log(growth), at.image - here)
        jacobian = without_species(at.jacobian, absent.T)
        move = solve(growth.T[:, :, None] * np.eye(len(here)) - jacobian, np.where(absent, 0, excess), at.local_scale)
        factor = np.where(absent, 1, np.maximum(1 + move / here, 1 / 16))  # none changes its sign
        state[:, searching] = here * factor
        searching = searching[np.abs(factor - 1).max(axis=0) > tolerances.PER_CAPITA_CONVERGED_STEP]
    # A population that was still being cut down has no place to settle.
    state[:, searching] = np.where(
        np.abs(state[:, searching]) < tolerances.PER_CAPITA_VANISHED * np.abs(start[:, searching]),
        0,
        state[:, searching],
    )
    return state
