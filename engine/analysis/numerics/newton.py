"""Newton's method for fixed points. Each variable is judged on its own scale."""

import numpy as np

from ...dynamics import Batch
from .linear import Linearised, linearise, solve, without_species

_ITERATIONS, _ITERATIONS_PER_CAPITA = 48, 10
# As shares of a variable's unit.
_ROUNDING = 2e-15
_ARRIVED, _SOUND_MOVE = 1e-10, 1e-6
_CANCELLED = 1e-8  # a move that leaves less than this of a variable is aiming at 0


def is_fixed(batch: Batch, state: np.ndarray, roundings: float = 1) -> np.ndarray:
    at = linearise(batch, state)
    return np.all(np.abs(at.image - state) <= roundings * _ROUNDING * at.local_scale, axis=0)


def newton_step(state: np.ndarray, at: Linearised) -> np.ndarray:
    """The next guess. A population that is absent and stays so is left exactly at 0, whatever its slope."""
    absent = ((state == 0) & (at.image == 0)).T
    slope = np.eye(len(state)) - without_species(at.jacobian, absent)
    moved = np.where(absent.T, 0, state + solve(slope, at.image - state, at.local_scale))
    return np.where(np.abs(moved) <= np.maximum(_CANCELLED * np.abs(state), _ROUNDING * at.local_scale), 0.0, moved)


def newton(
    batch: Batch, start: np.ndarray, iterations: int = _ITERATIONS, allow_growing_steps: bool = True
) -> np.ndarray:
    """Return the fixed point that each run's `start` leads to, or NaN."""
    found = np.full(start.shape, np.nan)
    searching = np.flatnonzero(np.isfinite(start).all(axis=0))
    state, longest = start[:, searching], np.inf
    for _ in range(iterations):
        if not len(searching):
            break
        at = linearise(batch.take(searching), state)
        moved = newton_step(state, at)
        error, move = (np.max(np.abs(each - state) / at.local_scale, axis=0) for each in (at.image, moved))
        arrived = (error <= _ROUNDING) | ((move <= _ARRIVED) & (error <= _SOUND_MOVE))
        # At a multiple root, the last move is rounding error divided by next to nothing.
        found[:, searching[arrived]] = np.where(move <= _SOUND_MOVE, moved, state)[:, arrived]
        going = ~arrived & np.isfinite(moved).all(axis=0)
        if not allow_growing_steps:
            going &= move < longest
            longest = np.maximum(move[going], _SOUND_MOVE)
        searching, state = searching[going], moved[:, going]
    return found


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
        searching = searching[np.abs(factor - 1).max(axis=0) > 1e-3]
    # A population that was still being cut down has no place to settle.
    state[:, searching] = np.where(
        np.abs(state[:, searching]) < 1e-9 * np.abs(start[:, searching]), 0, state[:, searching]
    )
    return state
