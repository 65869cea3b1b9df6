"""This module computes a tile, which is the unit of work that is sent to a worker and saved to disk.

An experiment's runs (its orbits) are put in a coarse-to-fine order, and a tile is a range of positions in that order. A
tile's runs are split into batches, which are stepped side by side. Each batch is
wrapped in an `Orbits`, from which the measures compute their columns.

The warmup is the first steps of a run, which the prey take alone. An `Orbits` holds a batch at each later stage:
`entered` as the predators enter, and `end` after the last recorded step. A measure is a quantity such as a Lyapunov
exponent, and the layout says where its columns lie in a run's row of numbers. `cells` identify runs by their row-major
(flat) indices in the grid, which is the array of all runs with a dimension for each axis (swept parameter).
"""

import functools
import pickle
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..compiler import native
from ..measures.base import SEGMENT, Layout, Measure, Orbits, ScaleFree
from ..measures.base.draws import FAULT_COLUMN, faults_met
from .follow import followed_orbits
from .plan import Plan


@dataclass(frozen=True)
class Tile:
    """A tile holds the results of the runs at the positions from `start` up to `stop`."""

    start: int
    stop: int
    cells: np.ndarray  # These are the runs, as flat indices into the experiment's grid.
    values: np.ndarray  # Each run has a row here, with the measures' columns side by side.
    seconds: float = 0.0  # This is the time of the computing, without any compiling.


@functools.lru_cache(maxsize=4)
def _cached_plan(experiment: bytes) -> Plan:
    """Return the plan for a pickled experiment. The bytes are the key of the cache."""
    return Plan(pickle.loads(experiment))


def compute_pickled(experiment: bytes, start: int, stop: int, copied: np.ndarray | None = None) -> Tile:
    """Compute a tile of a pickled experiment. Workers call this, so that they plan it once and not for every tile."""
    return compute_tile(_cached_plan(experiment), start, stop, copied=copied)


def compute_tile(plan: Plan, start: int, stop: int, shortcuts: bool = True, copied: np.ndarray | None = None) -> Tile:
    """Return the tile of the positions from `start` up to `stop`, with NaN for every undefined value.

    `shortcuts` allows steps to be skipped where their outcome is already known, which changes no result. The tile
    leaves out the positions in `copied`, whose runs the caller has already.
    """
    began = time.perf_counter() - native.seconds_loading()
    cells, layout, follow = plan.grid.cells(start, stop, copied), plan.experiment.layout, plan.experiment.follow
    values = np.full((len(cells), layout.width), np.nan)
    if len(cells):
        with np.errstate(all="ignore"):
            if follow:
                groups = followed_orbits(plan, cells, shortcuts, follow)
            else:
                groups = _independent_orbits(plan, cells, shortcuts)
            for chosen, orbits in groups:
                values[chosen] = _measured(orbits, layout).T
    return Tile(start, stop, cells, values, time.perf_counter() - native.seconds_loading() - began)


def _independent_orbits(plan: Plan, cells: np.ndarray, shortcuts: bool) -> Iterator[tuple[np.ndarray, Orbits]]:
    """Yield (indices into `cells`, orbits) for each batch, with every run begun from its own starting values."""
    for chosen, batch in plan.batches(cells, shortcuts):
        yield chosen, Orbits(batch, plan.experiment.setup)


def _measured(orbits: Orbits, layout: Layout) -> np.ndarray:
    """Compute the measures of these runs, and return all their numbers as [number, run].

    A long recorded orbit is cut into segments, each of which is a run. Only the first segment computes every measure.
    """
    values = np.full((layout.width, orbits.initial.runs), np.nan)
    later_segment = orbits.initial.per_run(SEGMENT)[0] > 0
    for measure in layout.segmented if later_segment else layout.measures:
        fields = layout.of(measure)
        own_orbits = orbits.skeleton if measure.uses_skeleton(orbits.setup) else orbits
        for name, column in _columns_of(measure, own_orbits).items():
            if field := fields.get(name):
                values[field.start : field.start + (len(column) if np.ndim(column) == 2 else 1)] = column
    if field := layout.fields.get(FAULT_COLUMN.name):
        values[field.start] = faults_met(orbits)
    return values


def _columns_of(measure: Measure, orbits: Orbits) -> dict[str, np.ndarray]:
    """Return a measure's columns, with NaN for a run that diverged, unless the measure is still meaningful then.

    A matrix model that has overflowed or underflowed still has those columns that do not depend on its total size.
    """
    columns = dict(measure.compute(orbits))
    if not measure.survives_overflow and orbits.diverged.any():
        columns = {name: np.where(orbits.diverged, np.nan, column) for name, column in columns.items()}
    if isinstance(measure, ScaleFree):
        indices, rescaled = orbits.rescaled
        if len(indices) and (scale_free := measure.scale_free(rescaled)):
            again = measure.compute(rescaled)
            for name, holds in scale_free.items():
                columns[name] = np.array(columns[name], float)  # Another measure may share the original.
                columns[name][indices] = np.where(holds & ~rescaled.diverged, again[name], columns[name][indices])
    return columns
