"""Newton's method for a fixed point at which further tests are 0, with as many parameters free as there are tests."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ...dynamics import Batch
from ..numerics import tolerances
from ..numerics.linear import Linearised, eigenvalues, linearise, solve
from ..numerics.newton import NewtonUpdate, run_newton
from .branches import Bracket, Continuation

BatchAt: TypeAlias = Callable[[np.ndarray, np.ndarray], Batch]  # the runs for some points, at places [line, point]
TestFunctions: TypeAlias = Callable[
    [Batch, np.ndarray, Linearised, np.ndarray], np.ndarray
]  # of states, for some points

_ITERATIONS = 12
_PLACE_UNIT = 10.0  # steps
_NEAR_ONE = 0.1


def solve_extended_system(
    batch_at: BatchAt,
    tests: TestFunctions,
    state: np.ndarray,
    position: np.ndarray,
    scale: np.ndarray,
    reach: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The states and places that it arrives at within `reach` [line, 1] of each start, or NaN.

    The tests are exact, so their slopes need only be differences. A root that is not simple is not reached.
    """
    size, count = state.shape
    unknowns = size + len(position)
    at_start = linearise(batch_at(np.arange(count), position), state)
    state_scale = np.maximum(at_start.local_scale, tolerances.EXTENDED_LEAST_SCALE * scale)
    local_scale = np.concatenate([state_scale, np.full(position.shape, _PLACE_UNIT)])
    absent = np.concatenate([(state == 0) & (at_start.image == 0), np.zeros(position.shape, bool)])
    # The first trial is the point itself, and each later one nudges one unknown, for a forward difference.
    nudges = tolerances.EXTENDED_DIFFERENCE_STEP * np.eye(unknowns, unknowns + 1, 1)[..., None]
    previous_step_size = np.full(count, np.inf)

    def step(active: np.ndarray, point: np.ndarray, iteration: int) -> NewtonUpdate:
        active_scale, frozen = local_scale[:, active], absent[:, active]
        trials = (point[:, None] + nudges * (active_scale * ~frozen)[:, None]).reshape(unknowns, -1)
        chosen = np.tile(active, unknowns + 1)
        batch, states = batch_at(chosen, trials[size:]), trials[:size]
        at = linearise(batch, states)
        residuals = np.concatenate([(at.image - states) / local_scale[:size, chosen], tests(batch, states, at, chosen)])
        residuals = residuals.reshape(unknowns, -1, len(active))
        jacobian = ((residuals[:, 1:] - residuals[:, :1]) / tolerances.EXTENDED_DIFFERENCE_STEP).transpose(2, 0, 1)
        jacobian = np.where(frozen.T[:, :, None] | frozen.T[:, None], np.eye(unknowns), jacobian)
        move = np.where(frozen, 0, solve(jacobian, -residuals[:, 0], np.ones_like(active_scale)))
        moved, step_size = point + move * active_scale, np.abs(move).max(axis=0)
        in_reach = (np.abs(moved[size:] - position[:, active]) <= reach).all(axis=0) & np.isfinite(step_size)
        is_converging_fast = (step_size <= tolerances.EXTENDED_FAST_STEP) & (
            step_size < previous_step_size[active] / 30
        )
        previous_step_size[active] = step_size
        return NewtonUpdate(
            moved, in_reach & ((step_size <= tolerances.EXTENDED_CONVERGED_STEP) | is_converging_fast), in_reach
        )

    found = run_newton(step, np.concatenate([state, position]), _ITERATIONS)
    return found[:size], found[size:]


def refine_folds(continuation: Continuation, bracket: Bracket) -> Bracket:
    """With each branch that ends beside a fold moved onto it, as its state is off by the root of its place's error."""
    before = bracket.before
    ends = np.isnan(bracket.after.state).any(axis=0) & (np.abs(before.eigenvalues - 1).min(axis=0) < _NEAR_ONE)
    number = before.start_index[ends]

    def batch_at(chosen: np.ndarray, position: np.ndarray) -> Batch:
        return continuation.batch_at(number[chosen], position[0])

    def tests(batch: Batch, state: np.ndarray, at: Linearised, chosen: np.ndarray) -> np.ndarray:
        return np.real((1 - eigenvalues(at.jacobian)).prod(axis=1))[None]

    start = before.state[:, ends], before.position[None, ends], continuation.scale[:, number]
    state, (position,) = solve_extended_system(batch_at, tests, *start, np.array(tolerances.FOLD_REACH))
    moved = replace(
        before, state=before.state.copy(), position=before.position.copy(), eigenvalues=before.eigenvalues.copy()
    )
    moved.state[:, ends], moved.position[ends] = state, position
    moved.eigenvalues[:, ends] = eigenvalues(linearise(continuation.batch_at(number, position), state).jacobian).T
    return Bracket(moved.where(np.isfinite(moved.position), before), bracket.after)
