"""This module applies Newton's method to an extended system: f(x) = x, with some test functions that must be 0.

One parameter is freed for each test function. This is the usual way to locate a bifurcation directly; see Kuznetsov
(2004). A free parameter is a *position* on a parameter path, counted in full continuation steps (see `path.py`). The
system's Jacobian comes from forward differences, as in Dennis and Schnabel (1996). The residuals themselves involve no
differences, so this slows the convergence a little but does not move the root.

There is no damping, so the start must be close. At a root that is not simple, convergence is too slow for the
iterations allowed. A *batch* holds copies of one map, called *runs*, each with its own parameters. A *problem* is one
starting point to be solved from. A map's linearisation holds the image of a state, the Jacobian there, and each
variable's *local scale*, the size against which its errors are judged.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ...dynamics import Batch
from ..numerics import tolerances
from ..numerics.linear import Linearised, eigenvalues, linearise, solve
from ..numerics.newton import NewtonUpdate, run_newton
from .branches import Bracket, Continuation

# Such a function takes the indices of some problems and positions [path, run], and returns their maps there.
BatchAt: TypeAlias = Callable[[np.ndarray, np.ndarray], Batch]
# Such a function takes a batch, its states, its linearisation there, and the index of each run's problem. It returns
# the values [test, run] that must be 0.
TestFunctions: TypeAlias = Callable[[Batch, np.ndarray, Linearised, np.ndarray], np.ndarray]

_ITERATIONS = 12
# A change of position is measured against this many full steps, as a change of a variable is against its size.
_POSITION_SCALE = 10.0
# Convergence counts as fast when a step is this many times shorter than the one before.
_FAST_CONTRACTION = 30
# A branch that ends with an eigenvalue this near 1 may be beside a fold.
_NEAR_ONE = 0.1


def solve_extended_system(
    batch_at: BatchAt,
    tests: TestFunctions,
    state: np.ndarray,
    position: np.ndarray,
    scale: np.ndarray,
    reach: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the fixed points at which the `tests` are 0, and their positions, with NaN where the method fails.

    It starts from `state` [species, problem] and `position` [path, problem], and gives up on a problem whose position
    moves further than `reach` [path, 1]. `scale` is each variable's typical size. A population that is absent at the
    start, and that the map keeps absent, is held at exactly 0.
    """
    size, count = state.shape
    unknowns = size + len(position)
    at_start = linearise(batch_at(np.arange(count), position), state)
    state_scale = np.maximum(at_start.local_scale, tolerances.EXTENDED_LEAST_SCALE * scale)
    unknown_scale = np.concatenate([state_scale, np.full(position.shape, _POSITION_SCALE)])
    absent = np.concatenate([(state == 0) & (at_start.image == 0), np.zeros(position.shape, bool)])
    # The first trial is the point itself, and each later one nudges one unknown, for a forward difference.
    nudges = tolerances.EXTENDED_DIFFERENCE_STEP * np.eye(unknowns, unknowns + 1, 1)[..., None]
    previous_step_size = np.full(count, np.inf)

    def step(active: np.ndarray, point: np.ndarray, iteration: int) -> NewtonUpdate:
        """Take one Newton step for the `active` problems. The rows of `point` are the state and then the position."""
        active_scale, frozen = unknown_scale[:, active], absent[:, active]
        trials = (point[:, None] + nudges * (active_scale * ~frozen)[:, None]).reshape(unknowns, -1)
        problem = np.tile(active, unknowns + 1)
        batch, states = batch_at(problem, trials[size:]), trials[:size]
        linearised = linearise(batch, states)
        displacement = (linearised.image - states) / unknown_scale[:size, problem]
        residuals = np.concatenate([displacement, tests(batch, states, linearised, problem)])
        residuals = residuals.reshape(unknowns, -1, len(active))

        jacobian = ((residuals[:, 1:] - residuals[:, :1]) / tolerances.EXTENDED_DIFFERENCE_STEP).transpose(2, 0, 1)
        jacobian = np.where(frozen.T[:, :, None] | frozen.T[:, None], np.eye(unknowns), jacobian)
        move = np.where(frozen, 0, solve(jacobian, -residuals[:, 0], np.ones_like(active_scale)))
        moved, step_size = point + move * active_scale, np.abs(move).max(axis=0)

        in_reach = (np.abs(moved[size:] - position[:, active]) <= reach).all(axis=0) & np.isfinite(step_size)
        is_contracting_fast = step_size < previous_step_size[active] / _FAST_CONTRACTION
        converged = step_size <= tolerances.EXTENDED_CONVERGED_STEP
        converged |= (step_size <= tolerances.EXTENDED_FAST_STEP) & is_contracting_fast
        previous_step_size[active] = step_size
        return NewtonUpdate(moved, in_reach & converged, may_continue=in_reach)

    solution = run_newton(step, np.concatenate([state, position]), _ITERATIONS)
    return solution[:size], solution[size:]


def refine_folds(continuation: Continuation, bracket: Bracket) -> Bracket:
    """Return the bracket (the branches just before and after their events), with ends beside folds moved onto them.

    Continuation stops just short of a fold, where the state is off by the square root of the position's error. Solving
    det(I - J) = 0 with the fixed-point equations removes that error. A branch stays as it was if this fails. A branch
    has ended if its state after the event is NaN. Its `start_index` identifies it to the `continuation`, which supplies
    its map at any position.
    """
    before = bracket.before
    has_ended = np.isnan(bracket.after.state).any(axis=0)
    near_fold = has_ended & (np.abs(before.eigenvalues - 1).min(axis=0) < _NEAR_ONE)
    start_index = before.start_index[near_fold]

    def batch_at(indices: np.ndarray, position: np.ndarray) -> Batch:
        """Return the maps of the branches with these indices, at the given positions."""
        return continuation.batch_at(start_index[indices], position[0])

    def fold_test(batch: Batch, state: np.ndarray, linearised: Linearised, indices: np.ndarray) -> np.ndarray:
        """Return det(I - J), which is 0 where the Jacobian J has an eigenvalue of 1.

        The arguments are those of `TestFunctions`, of which only the linearisation is needed.
        """
        return np.real((1 - eigenvalues(linearised.jacobian)).prod(axis=1))[None]

    state, (position,) = solve_extended_system(
        batch_at,
        fold_test,
        before.state[:, near_fold],
        before.position[None, near_fold],
        continuation.scale[:, start_index],
        np.array(tolerances.FOLD_REACH),
    )
    refined = replace(
        before, state=before.state.copy(), position=before.position.copy(), eigenvalues=before.eigenvalues.copy()
    )
    refined.state[:, near_fold], refined.position[near_fold] = state, position
    jacobian = linearise(continuation.batch_at(start_index, position), state).jacobian
    refined.eigenvalues[:, near_fold] = eigenvalues(jacobian).T
    return Bracket(refined.where(np.isfinite(refined.position), before), bracket.after)
