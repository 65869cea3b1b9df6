"""This module estimates, within a few seconds, the time, memory and disk space that an experiment would need.

The time estimate is a heuristic of our own. It times the first tiles (groups of runs, where a run is one orbit) and
scales up to all the runs. Tiles come in a coarse-to-fine order, so the first ones sample the whole sweep. Runs that are
too long to wait for are timed at two shorter lengths, and the time is extrapolated linearly in the length.

The estimate is poor if a few cells cost far more than the rest, or if long orbits behave unlike their beginnings. It
does not include compiling.

A cell is one point of the sweep, and a measure is a quantity that is computed from each run. The result stores a row of
`layout.width` numbers for each run, in named columns. A plan is an experiment prepared for computing, and its `cost`
bounds the instructions in one step of a run.
"""

import math
import threading
import time
from dataclasses import dataclass

from ..execution import Executor, Plan, Sweep
from ..experiment import Experiment
from ..measures.base import Comparison
from ..parameters import PROTOCOL
from ..storage.spill import MOST_BYTES_IN_MEMORY

SECONDS = 3.0  # Sampling stops after about this long.
_TILE_SECONDS = 0.5  # The sampled tiles should each take about this long.
_MOST_SAMPLED_INSTRUCTIONS = 2e8  # A run with more instructions than this is shortened before it is timed.
_LENGTH_RATIO = 8  # The longer of the two shortened runs has this many times the steps of the shorter.
_LEAST_RATIO_TO_EXTRAPOLATE = 2  # The time is extrapolated only if the longer run takes this many times as long.
_MOST_RATIO_IF_CONSTANT = 1.3  # Below this ratio, the time is taken not to depend on the length.
_BYTES_OF_A_PROCESS = 100e6
_BYTES_OF_A_NUMBER = 8
_COPIES_TO_COMPARE = 3  # A measure that compares cells with each other holds about this many copies of all columns.
_COPIES_OF_A_COLUMN = 5  # Making a picture or an array holds about this many copies of one column.


@dataclass(frozen=True)
class ResourceNeeds:
    """This is a rough estimate of the memory and the disk space that an experiment needs, in bytes."""

    processes: float  # The processes take this much memory, whatever the size of the result.
    held: float  # The result takes this much memory.
    temporary: float  # A result that is too large for memory takes this much disk space in TMPDIR.
    saved: float  # The run takes this much disk space if it is saved.

    @classmethod
    def of(cls, experiment: Experiment, workers: int, whole_columns: bool) -> "ResourceNeeds":
        """Return the needs of an experiment that is computed by `workers` local processes.

        `whole_columns` says that an output needs a whole column in memory at once, as a picture or an array does. A CSV
        file does not.
        """
        layout = experiment.layout
        table = _BYTES_OF_A_NUMBER * experiment.runs * (layout.width + 1)  # One more number marks a run as done.
        cells = math.prod(axis.count for axis in experiment.kept_axes)  # These axes are not averaged away.
        numbers_per_cell = 0
        if any(isinstance(measure, Comparison) for measure in layout.measures):
            numbers_per_cell = _COPIES_TO_COMPARE * layout.width
        elif whole_columns:
            longest_column = max(1, *(measure.length(experiment.setup) for measure in layout.measures))
            numbers_per_cell = _COPIES_OF_A_COLUMN * longest_column
        return cls(
            processes=_BYTES_OF_A_PROCESS * (1 + workers),
            held=min(table, MOST_BYTES_IN_MEMORY) + _BYTES_OF_A_NUMBER * cells * numbers_per_cell,
            temporary=table if table > MOST_BYTES_IN_MEMORY else 0,
            saved=table,
        )


def estimate(plan: Plan, executor: Executor, stop: threading.Event | None = None) -> float | None:
    """Return the seconds that the whole plan would take on the executor, or None if a short sample cannot tell.

    Sampling ends after about `SECONDS`, or as soon as `stop` is set.
    """
    deadline, experiment = time.monotonic() + SECONDS, plan.experiment
    longest_run_steps = experiment.most_steps
    fraction = _MOST_SAMPLED_INSTRUCTIONS / (plan.cost * plan.orbits_per_run * longest_run_steps or 1)
    if fraction >= 1:
        return _sampled_seconds(plan, executor, deadline, stop)
    short = _sampled_seconds(_shortened_plan(experiment, fraction / _LENGTH_RATIO), executor, deadline, stop)
    long = short and _sampled_seconds(_shortened_plan(experiment, fraction), executor, deadline, stop)
    if not short or not long:
        return None
    if long < _LEAST_RATIO_TO_EXTRAPOLATE * short:
        # An orbit that repeats exactly is not stepped any further, so its length may hardly matter.
        return long if long < _MOST_RATIO_IF_CONSTANT * short else None
    # The line through the two timings is extended to the full length.
    return long + (long - short) * (1 / fraction - 1) / (1 - 1 / _LENGTH_RATIO)


def _shortened_plan(experiment: Experiment, fraction: float) -> Plan:
    """Return a plan whose runs have only this fraction of the warmup, the transient and the recorded steps.

    A length that is swept is fixed at that fraction of its mean.
    """

    def mean(name: str) -> float:
        """Return a parameter's fixed value, or its mean if it is swept."""
        axis = experiment.swept.get(name)
        return float(axis.values.mean() if axis else experiment.values[name])

    return Plan(experiment.edit(set={name: math.ceil(fraction * mean(name)) for name in PROTOCOL}))


def _sampled_seconds(plan: Plan, executor: Executor, deadline: float, stop: threading.Event | None) -> float | None:
    """Compute tiles until the time of one run is known, and return the time that all the runs would take.

    The result is None if the `deadline`, on the monotonic clock, passes first, or if `stop` is set first.
    """
    sweep = Sweep(plan, executor, tile_seconds=_TILE_SECONDS)
    for _ in sweep:
        if sweep.pace.seconds_per_run or time.monotonic() > deadline or (stop and stop.is_set()):
            break
    if sweep.pace.seconds_per_run is None:
        return None
    busy_workers = max(1, min(executor.workers, plan.grid.size))
    return sweep.pace.seconds_per_run * plan.grid.size / busy_workers
