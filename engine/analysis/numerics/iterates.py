"""A cycle is a fixed point of its turn: the map, taken as many times as the cycle needs to come round.

A batch made by `as_iterate` stands for that map, in every method that seeks or follows fixed points.
Under a forcing, a turn is a whole number of seasons, and begins at the batch's own time.
"""

import math
from collections.abc import Hashable
from typing import Final

import numpy as np

from ...compiler import Program
from ...dynamics import Batch, System
from ...dynamics.keys import CLOCK
from ...dynamics.system import ProgramWriter
from ...models import TIME
from ...symbolic import variable, where

# In a batch that stands for an iterate f^n of its map, this key holds each run's n.
ITERATE_PERIOD: Final = ":turn"


def forcing_period_of(batch: Batch) -> int:
    return batch.system.drive.forcing_period


def iterate_period_of(period: int, forcing_period: int) -> int:
    return math.lcm(period, forcing_period)


def as_iterate(batch: Batch, iterate_period: np.ndarray | int, time: np.ndarray | float = 0.0) -> Batch:
    return batch.with_changes(
        {name: np.full(batch.runs, x, float) for name, x in ((ITERATE_PERIOD, iterate_period), (TIME.detail, time))}
    )


def is_iterate(batch: Batch) -> bool:
    """Return whether the batch stands for an iterate f^n of its map, as `as_iterate` makes it, and not for f itself."""
    return ITERATE_PERIOD in batch.values


def apply_iterate(batch: Batch, write: ProgramWriter, *options: Hashable) -> Batch:
    """After each run's turn of a program, which is one step where the batch has no turns."""
    if not is_iterate(batch):
        return batch.with_changes(batch.changes(1, write, *options))
    steps = int(batch[ITERATE_PERIOD].max())
    return batch.with_changes(batch.with_changes({CLOCK.detail: 0.0}).changes(steps, _stopping_program, write, options))


def _stopping_program(system: System, write: ProgramWriter, options: tuple[Hashable, ...]) -> Program:
    free = {**write(system, *options).updates, **({TIME: TIME + 1} if system.drive.time else {})}
    return Program({x: where(variable(ITERATE_PERIOD) > CLOCK, new, x) for x, new in free.items()} | {CLOCK: CLOCK + 1})


def _smooth_step_program(system: System) -> Program:
    return Program(dict(zip(system.state, system.smooth)))


def image(batch: Batch, state: np.ndarray) -> np.ndarray:
    """Of each run's `state` after its turn, without the threshold."""
    return apply_iterate(batch.at(state), _smooth_step_program).stacked() if batch.runs else state


def has_shorter_period(batch: Batch, state: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """Whether each run's `state` is back within `tolerance` after some whole seasons that are less than its turn."""
    forcing_period = forcing_period_of(batch)
    if not is_iterate(batch) or not batch.runs or (half := int(batch[ITERATE_PERIOD].max()) // 2) < forcing_period:
        return np.zeros(batch.runs, bool)
    later = orbit_points(batch, state, half + 1)[:, forcing_period::forcing_period]
    back = (np.abs(later - state[:, None]) <= tolerance[:, None]).all(axis=0)
    return np.any(
        back & (2 * np.arange(forcing_period, half + 1, forcing_period)[:, None] <= batch[ITERATE_PERIOD]), axis=0
    )


def _recording_program(system: System) -> Program:
    return Program({**dict(zip(system.state, system.smooth)), TIME: TIME + 1}, tuple(system.state))


def orbit_points(batch: Batch, state: np.ndarray, count: int) -> np.ndarray:
    """[species, step, run]: the state and those that follow it, without the threshold."""
    if not batch.runs:
        return np.empty((len(state), count, 0))
    return batch.at(state).changes(count, _recording_program)["record"].swapaxes(0, 1)
