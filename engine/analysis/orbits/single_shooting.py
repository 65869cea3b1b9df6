"""A rough and quick Newton's method for a turn, to be run from very many starts."""

import numpy as np

from ...compiler import Program
from ...dynamics import Batch, System
from ...dynamics.keys import CLOCK
from ...models import TIME
from ...symbolic import ONE, ZERO, derivative, equal, variable, where
from ..numerics import tolerances
from ..numerics.iterates import ITERATE_PERIOD
from ..numerics.newton import NewtonUpdate, newton, run_newton

_STAGES = (3, 4, 7)  # moves, after which the starts that have arrived or escaped are dropped
_START, _MOVE, _COLUMNS = ":start:", ":move:", (":first-column:", ":second-column:")


def single_shooting(batch: Batch, start: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return roughly the fixed point of the batch's iterate that each run's `start` leads to, or NaN."""
    system = batch.system
    if system.size > 2 or any(x.dims for x in system.state):
        return newton(batch, start, sum(_STAGES))

    def run_stage(active: np.ndarray, guess: np.ndarray, stage: int) -> NewtonUpdate:
        """Take several Newton steps inside one kernel, and judge convergence by the last of them."""
        state, last_step = _moved(batch.take(active), guess, _STAGES[stage])
        active_scale = scale.take(active, axis=1)
        # A population that every step cuts down is on its way to 0.
        state = np.where(
            np.abs(state)
            < np.maximum(
                tolerances.SINGLE_SHOOTING_CONVERGED_STEP * last_step,
                tolerances.SINGLE_SHOOTING_VANISHED * active_scale,
            ),
            0,
            state,
        )
        size = np.maximum(np.abs(state), tolerances.SINGLE_SHOOTING_LEAST_SIZE * active_scale)
        converged = np.all(last_step <= tolerances.SINGLE_SHOOTING_CONVERGED_STEP * size, axis=0)
        return NewtonUpdate(state, converged, may_continue=np.all(last_step < active_scale, axis=0))

    return run_newton(run_stage, start, len(_STAGES), contiguous=True)


def _moved(batch: Batch, start: np.ndarray, moves: int) -> tuple[np.ndarray, np.ndarray]:
    """Where so many moves lead, and the size of the last."""
    inputs = batch.unstacked(start, _START) | batch.unstacked(start, _MOVE) | {CLOCK.detail: 0.0}
    for prefix, column in zip(_COLUMNS, np.eye(len(start))):
        inputs |= batch.unstacked(column[:, None], prefix)
    end = batch.with_changes(
        batch.at(start).with_changes(inputs).changes(moves * int(batch[ITERATE_PERIOD].max()), _shooting_program)
    )
    return end.stacked(), np.abs(end.stacked(_MOVE))


def _shooting_program(system: System) -> Program:
    """One step of a turn, and after the last, Newton's move. Up to two variables need no numpy to solve for it."""
    starts, moves = system.companion_variables(_START), system.companion_variables(_MOVE)
    columns = [system.companion_variables(prefix) for prefix in _COLUMNS[: system.size]]
    new_columns = [derivative(system.smooth, dict(zip(system.state, column))) for column in columns]
    gaps = [new - start for new, start in zip(system.smooth, starts)]
    if system.size == 1:
        solution = [gaps[0] / (1 - new_columns[0][0])]
    else:
        (a, c), (b, d) = new_columns
        share = 1 / ((1 - a) * (1 - d) - b * c)
        solution = [((1 - d) * gaps[0] + b * gaps[1]) * share, ((1 - a) * gaps[1] + c * gaps[0]) * share]
    ends = equal(CLOCK + 1, variable(ITERATE_PERIOD))
    updates = {CLOCK: where(ends, 0, CLOCK + 1)}
    if system.drive.time:
        updates[TIME] = where(ends, TIME - CLOCK, TIME + 1)
    for row, (x, start, move, by) in enumerate(zip(system.state, starts, moves, solution)):
        updates[x] = where(ends, start + by, system.smooth[row])
        updates |= {start: where(ends, start + by, start), move: where(ends, by, move)}
        for column_index, (column, new) in enumerate(zip(columns, new_columns)):
            updates[column[row]] = where(ends, ONE if column_index == row else ZERO, new[row])
    return Program(updates)
