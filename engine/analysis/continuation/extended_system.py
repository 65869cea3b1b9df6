"""Newton's method for a fixed point at which further tests are 0, with as many parameters free as there are tests."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ...dynamics import Batch
from ..numerics.linear import Linearised, eigenvalues, linearise, solve
from .branches import Bracket, Continuation

BatchAt: TypeAlias = Callable[[np.ndarray, np.ndarray], Batch]  # the runs for some points, at places [line, point]
TestFunctions: TypeAlias = Callable[
    [Batch, np.ndarray, Linearised, np.ndarray], np.ndarray
]  # of states, for some points

_ITERATIONS = 12
_NUDGE, _ARRIVED, _CLOSING_IN = 1e-7, 1e-10, 1e-7  # in units
_PLACE_UNIT = 10.0  # steps
_LEAST_UNIT = 1e-2  # of the scale
_NEAR_ONE, _NEAR_A_FOLD = 0.1, 1e-4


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
    size, searching = len(state), np.arange(state.shape[1])
    at = linearise(batch_at(searching, position), state)
    local_scale = np.concatenate(
        [np.maximum(at.local_scale, _LEAST_UNIT * scale), np.full(position.shape, _PLACE_UNIT)]
    )
    absent = np.concatenate([(state == 0) & (at.image == 0), np.zeros(position.shape, bool)])
    point, before = np.concatenate([state, position]), np.full(len(searching), np.inf)
    found, nudges = np.full(point.shape, np.nan), _NUDGE * np.eye(len(point), len(point) + 1, 1)[..., None]
    for _ in range(_ITERATIONS):
        if not len(searching):
            break
        own, still = local_scale[:, searching], absent[:, searching]
        trials = (point[:, None] + nudges * (own * ~still)[:, None]).reshape(len(point), -1)
        chosen = np.tile(searching, len(point) + 1)
        batch, states = batch_at(chosen, trials[size:]), trials[:size]
        at = linearise(batch, states)
        errors = np.concatenate([(at.image - states) / local_scale[:size, chosen], tests(batch, states, at, chosen)])
        errors = errors.reshape(len(point), -1, len(searching))
        slopes = ((errors[:, 1:] - errors[:, :1]) / _NUDGE).transpose(2, 0, 1)
        slopes = np.where(still.T[:, :, None] | still.T[:, None], np.eye(len(point)), slopes)
        move = np.where(still, 0, solve(slopes, -errors[:, 0], np.ones_like(own)))
        point, moved = point + move * own, np.abs(move).max(axis=0)
        near = (np.abs(point[size:] - position[:, searching]) <= reach).all(axis=0) & np.isfinite(moved)
        arrived = near & ((moved <= _ARRIVED) | ((moved <= _CLOSING_IN) & (moved < before / 30)))
        found[:, searching[arrived]] = point[:, arrived]
        going = near & ~arrived
        searching, point, before = searching[going], point[:, going], moved[going]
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
    state, (position,) = solve_extended_system(batch_at, tests, *start, np.array(_NEAR_A_FOLD))
    moved = replace(
        before, state=before.state.copy(), position=before.position.copy(), eigenvalues=before.eigenvalues.copy()
    )
    moved.state[:, ends], moved.position[ends] = state, position
    moved.eigenvalues[:, ends] = eigenvalues(linearise(continuation.batch_at(number, position), state).jacobian).T
    return Bracket(moved.where(np.isfinite(moved.position), before), bracket.after)
