"""The unit of work: a range of an experiment's cells, computed anywhere."""

import functools
import pickle
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..compiler import native
from ..dynamics import Batch, advance, warm_up
from ..experiment import Direction, Follow
from ..measures.base import SEGMENT, Layout, Orbits
from ..models import TIME
from .plan import Plan


@dataclass(frozen=True)
class Tile:
    """The runs at positions `start` to `stop` of a grid's order, with their numbers."""

    start: int
    stop: int
    cells: np.ndarray  # flat indices
    values: np.ndarray  # [cell, place in the layout]
    seconds: float = 0.0  # of computing, without any compiling


@functools.lru_cache(maxsize=4)
def _planned(experiment: bytes) -> Plan:
    return Plan(pickle.loads(experiment))


def compute_pickled(experiment: bytes, start: int, stop: int) -> Tile:
    """For workers, which then check and plan an experiment once and not for every tile."""
    return compute_tile(_planned(experiment), start, stop)


def compute_tile(plan: Plan, start: int, stop: int, shortcuts: bool = True) -> Tile:
    began = time.perf_counter() - native.seconds_loading()
    cells, layout, follow = plan.grid.cells(start, stop), plan.experiment.layout, plan.experiment.follow
    values = np.full((len(cells), layout.width), np.nan)
    if len(cells):
        with np.errstate(all="ignore"):
            groups = _followed(plan, cells, shortcuts, follow) if follow else _fresh(plan, cells, shortcuts)
            for chosen, orbits in groups:
                _measure(orbits, layout, values, chosen)
    return Tile(start, stop, cells, values, time.perf_counter() - native.seconds_loading() - began)


def _fresh(plan: Plan, cells: np.ndarray, shortcuts: bool) -> Iterator[tuple[np.ndarray, Orbits]]:
    for chosen, batch in plan.batches(cells, shortcuts):
        yield chosen, Orbits(warm_up(batch), plan.experiment.setup)


def _followed(plan: Plan, cells: np.ndarray, shortcuts: bool, follow: Follow) -> Iterator[tuple[np.ndarray, Orbits]]:
    """Each column starts where the one before ended, or afresh if that one diverged or died out."""
    column = np.unravel_index(cells, plan.grid.shape)[plan.grid.followed or 0]
    rising = np.argsort(plan.experiment.axis(follow.axis).values, kind="stable")
    ends: dict[int, Batch] = {}
    for place in rising if follow.direction is Direction.UP else rising[::-1]:
        members = np.flatnonzero(column == place)
        for chosen, orbits in _fresh(plan, cells[members], shortcuts):
            if end := ends.get(chosen[0]):
                going = np.flatnonzero(~end.diverged & end.stacked().any(axis=0))
                state = end.unstacked(_in_season(end.take(going), orbits.entered.take(going)).stacked())
                orbits = Orbits(orbits.entered.put(going, state), orbits.setup)
            yield members[chosen], orbits
            ends[chosen[0]] = orbits.end


def _in_season(end: Batch, start: Batch) -> Batch:
    """Stepped on to the point of its forcing at which the next column begins, as that counts its own time."""
    period = end.system.drive.period
    return advance(end, (start[TIME.detail] - end[TIME.detail]) % period) if period else end


def _measure(orbits: Orbits, layout: Layout, values: np.ndarray, chosen: np.ndarray) -> None:
    """Write the measures of these runs into the chosen rows of `values`."""
    later_segment = orbits.entered.each(SEGMENT)[0] > 0
    for measure in layout.segmented if later_segment else layout.measures:
        fields = layout.of(measure)
        for name, column in measure.compute(orbits).items():
            if name in fields:
                rows = np.atleast_2d(column if measure.survives_overflow else np.where(orbits.diverged, np.nan, column))
                values[chosen, fields[name].start : fields[name].start + len(rows)] = rows.T
