"""The unit of work: a range of an experiment's cells, computed anywhere."""

from __future__ import annotations

import functools
import pickle
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..compiler import native
from ..dynamics import Batch, advance, warm_up
from ..experiment import Experiment
from ..measures import MEASURES, Orbits


@dataclass(frozen=True)
class Tile:
    start: int
    stop: int
    cells: np.ndarray  # flat indices
    values: np.ndarray  # [cell, place in the layout]
    seconds: float = 0.0  # of computing, without any compiling


@functools.lru_cache(maxsize=4)
def _unpickled(data: bytes) -> Experiment:
    return pickle.loads(data)


def compute_pickled(experiment: bytes, start: int, stop: int) -> Tile:
    """For workers, which then check an experiment once and not for every tile."""
    return compute_tile(_unpickled(experiment), start, stop)


def compute_tile(experiment: Experiment, start: int, stop: int, shortcuts: bool = True) -> Tile:
    began = time.perf_counter() - native.seconds_loading()
    cells = experiment.grid.cells(start, stop)
    values = np.full((len(cells), experiment.layout.width), np.nan)
    with np.errstate(all="ignore"):
        if len(cells):
            for chosen, orbits in (_followed if experiment.follow[0] else _fresh)(experiment, cells, shortcuts):
                _measure(orbits, values, chosen)
    return Tile(start, stop, cells, values, time.perf_counter() - native.seconds_loading() - began)


def _fresh(experiment: Experiment, cells: np.ndarray, shortcuts: bool) -> Iterator[tuple[np.ndarray, Orbits]]:
    for chosen, values in experiment.grid.groups(cells):
        batch = Batch.fresh(experiment.system(values), values, len(chosen), shortcuts)
        yield chosen, Orbits(warm_up(batch), experiment)


def _followed(experiment: Experiment, cells: np.ndarray, shortcuts: bool) -> Iterator[tuple[np.ndarray, Orbits]]:
    """Each column starts where the one before ended, or afresh if that one diverged or died out."""
    grid, (name, direction) = experiment.grid, experiment.follow
    column = np.unravel_index(cells, grid.shape)[grid.followed or 0]
    rising = np.argsort(experiment.axis(name).values, kind="stable")
    ends: dict[int, Batch] = {}
    for place in rising if direction == "up" else rising[::-1]:
        members = np.flatnonzero(column == place)
        for chosen, orbits in _fresh(experiment, cells[members], shortcuts):
            if end := ends.get(chosen[0]):
                going = np.flatnonzero(~end.diverged & end.stacked().any(axis=0))
                orbits = Orbits(orbits.entered.put(going, end.take(going).populations), experiment)
            yield members[chosen], orbits
            ends[chosen[0]] = advance(orbits.start, orbits.steps)


def _measure(orbits: Orbits, values: np.ndarray, chosen: np.ndarray) -> None:
    experiment = orbits.experiment
    later_segment = orbits.entered.each(":segment")[0] > 0
    for measure in (MEASURES[name] for name in (["orbit"] if later_segment else experiment.measures)):
        fields = experiment.layout.of(measure.name)
        for name, column in measure.compute(orbits).items():
            if name in fields:
                rows = np.atleast_2d(column if measure.survives_overflow else np.where(orbits.diverged, np.nan, column))
                values[chosen, fields[name].start : fields[name].start + len(rows)] = rows.T
