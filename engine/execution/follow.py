"""This module carries each run's final state on to the next value of an axis, to track an attractor as that changes.

A run is one orbit, and a line is the runs that differ only along the followed axis. They must be stepped one after
another, so only as many can share a batch as there are lines. Such a narrow batch is slow, so it takes just the plain
steps. Once every run's start is known, the measures get all the runs at once.

An `Orbits` holds a batch at each stage: `entered` after the warmup, and `end` after the last recorded step. `cells`
identify runs by their row-major (flat) indices in the grid, which is the array of all runs. `stacked` gives a batch's
state as [species, run], `take` selects some of its runs, and `put` replaces values in them.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..dynamics import Batch, advance
from ..experiment import Direction, Follow
from ..measures.base import Orbits
from ..models import TIME
from .plan import Plan


def followed_orbits(
    plan: Plan, cells: np.ndarray, shortcuts: bool, follow: Follow
) -> Iterator[tuple[np.ndarray, Orbits]]:
    """Yield (indices into `cells`, orbits) for each batch of the runs `cells`, which are whole lines."""
    axis_indices = np.unravel_index(cells, plan.grid.shape)[plan.grid.followed or 0]
    rising = np.argsort(plan.experiment.axis(follow.axis).values, kind="stable")
    members = np.argsort(axis_indices, kind="stable").reshape(len(rising), -1)  # This is [value, line].
    members = members[rising if follow.direction is Direction.UP else rising[::-1]]
    # Every value of the axis splits into the same batches, so a batch's first line identifies it.
    last_ends: dict[int, Batch] = {}
    for part in np.array_split(members, min(len(members), _number_of_parts(plan, follow, len(cells)))):
        for chosen, batch in plan.batches(cells[part.ravel()], shortcuts):
            rows = np.arange(batch.runs).reshape(len(part), -1)
            orbits = _chained(Orbits(batch, plan.experiment.setup), rows, last_ends.get(chosen[0]))
            last_ends[chosen[0]] = orbits.end.take(rows[-1])
            yield part.ravel()[chosen], orbits


def _number_of_parts(plan: Plan, follow: Follow, runs: int) -> int:
    """Return the number of parts in which to take the lines, so that each fits in memory and in one batch."""
    moving = next(group for group in plan.experiment.axis_groups if group[0].name == follow.axis)
    splits_batches = any(plan.splits_batches(member.name) for member in moving)
    return runs if splits_batches else math.ceil(runs / plan.most_runs_in_a_tile)


def _chained(independent: Orbits, rows: np.ndarray, end: Batch | None) -> Orbits:
    """Return the orbits with each of the `rows` [value, line] of runs started where the row before it ended.

    `end` is the end of the row before the first, if there is one.
    """
    parts = []
    for row in rows:
        entered = independent.entered.take(row)
        parts.append(Orbits(entered, independent.setup, _continued(entered, end) if end else entered))
        end = parts[-1].end
    entered = _joined(independent.entered, [part.entered for part in parts])
    orbits = Orbits(independent.initial, independent.setup, entered)
    # These stages are known now, so the measures need not step to them again.
    orbits.alignment_start = _joined(entered, [part.alignment_start for part in parts])
    orbits.end = _joined(entered, [part.end for part in parts])
    return orbits


def _continued(entered: Batch, end: Batch) -> Batch:
    """Return the runs with the state of `end`. One whose forerunner diverged or died out entirely keeps its own."""
    surviving = np.flatnonzero(~end.diverged & end.stacked().any(axis=0))
    carried = _in_phase(end.take(surviving), entered.take(surviving))
    return entered.put(surviving, end.unstacked(carried.stacked()))


def _in_phase(end: Batch, start: Batch) -> Batch:
    """Return `end`, stepped on until its periodic forcing has the same phase as at `start`.

    Each run counts its own time, so a state that is carried over to the next run would otherwise meet a jump in the
    forcing. Without periodic forcing, `end` is returned as it is.
    """
    period = end.system.drive.period  # This is in steps, and `batch[TIME.detail]` is the time of each run.
    return advance(end, (start[TIME.detail] - end[TIME.detail]) % period) if period else end


def _joined(whole: Batch, parts: Sequence[Batch]) -> Batch:
    """Return a batch with the populations of its consecutive parts."""
    return whole.with_changes({name: np.concatenate([x[name] for x in parts], -1) for name in whole.populations})
