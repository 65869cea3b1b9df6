"""A cycle is a fixed point of its turn: the map, taken as many times as the cycle needs to come round.

A batch that has `TURN` among its values stands for that map, in every method that seeks or follows fixed points.
Under a forcing, a turn is a whole number of seasons, and begins at the batch's own time.
"""

import math
from collections.abc import Hashable

import numpy as np

from ...compiler import Program
from ...dynamics import Batch, System
from ...dynamics.system import Writer
from ...models import TIME
from ...symbolic import variable, where

TURN = ":turn"  # in steps
_CLOCK = variable(":clock")


def season_of(batch: Batch) -> int:
    return batch.system.drive.forcing_period


def turn_of(period: int, season: int) -> int:
    return math.lcm(period, season)


def turning(batch: Batch, turn: np.ndarray | int, time: np.ndarray | float = 0.0) -> Batch:
    return batch.with_changes({name: np.full(batch.runs, x, float) for name, x in ((TURN, turn), (TIME.detail, time))})


def turned(batch: Batch, write: Writer, *options: Hashable) -> Batch:
    """After each run's turn of a program, which is one step where the batch has no turns."""
    if TURN not in batch.values:
        return batch.with_changes(batch.changes(1, write, *options))
    steps = int(batch[TURN].max())
    return batch.with_changes(batch.with_changes({_CLOCK.detail: 0.0}).changes(steps, _stopping, write, options))


def _stopping(system: System, write: Writer, options: tuple[Hashable, ...]) -> Program:
    free = {**write(system, *options).updates, **({TIME: TIME + 1} if system.drive.time else {})}
    return Program({x: where(variable(TURN) > _CLOCK, new, x) for x, new in free.items()} | {_CLOCK: _CLOCK + 1})


def _stepping(system: System) -> Program:
    return Program(dict(zip(system.state, system.smooth)))


def image(batch: Batch, state: np.ndarray) -> np.ndarray:
    """Of each run's `state` after its turn, without the threshold."""
    return turned(batch.at(state), _stepping).stacked() if batch.runs else state


def comes_round_sooner(batch: Batch, state: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """Whether each run's `state` is back within `tolerance` after some whole seasons that are less than its turn."""
    season = season_of(batch)
    if TURN not in batch.values or not batch.runs or (half := int(batch[TURN].max()) // 2) < season:
        return np.zeros(batch.runs, bool)
    later = points_from(batch, state, half + 1)[:, season::season]
    back = (np.abs(later - state[:, None]) <= tolerance[:, None]).all(axis=0)
    return np.any(back & (2 * np.arange(season, half + 1, season)[:, None] <= batch[TURN]), axis=0)


def _recording(system: System) -> Program:
    return Program({**dict(zip(system.state, system.smooth)), TIME: TIME + 1}, tuple(system.state))


def points_from(batch: Batch, state: np.ndarray, count: int) -> np.ndarray:
    """[species, step, run]: the state and those that follow it, without the threshold."""
    if not batch.runs:
        return np.empty((len(state), count, 0))
    return batch.at(state).changes(count, _recording)["record"].swapaxes(0, 1)
