"""What an experiment would take, found out in a few seconds."""

import math
import threading
import time
from dataclasses import dataclass

from ..execution import Executor, Plan, Sweep
from ..experiment import Experiment
from ..measures.base import Comparison
from ..parameters import PROTOCOL
from ..storage.spill import MOST_BYTES_IN_MEMORY

SECONDS = 3.0
_PATIENCE = 0.5  # seconds for a tile
_LONGEST_SAMPLED = 2e8  # instructions in one run
_SHORTER = 8
_BYTES_OF_A_PROCESS = 100e6


@dataclass(frozen=True)
class Room:
    """In bytes, roughly."""

    processes: float  # memory, whatever the size of the result
    held: float  # memory, for the result
    temporary: float  # in TMPDIR
    saved: float  # if the run is saved

    @classmethod
    def of(cls, experiment: Experiment, workers: int, whole_columns: bool) -> "Room":
        """A picture or an array holds `whole_columns` in memory, as a table does not."""
        layout = experiment.layout
        table = 8 * experiment.runs * (layout.width + 1)
        cells = math.prod(axis.count for axis in experiment.kept_axes)
        for_a_cell = 0
        if any(isinstance(measure, Comparison) for measure in layout.measures):
            for_a_cell = 3 * layout.width
        elif whole_columns:
            for_a_cell = 5 * max(1, *(measure.length(experiment.setup) for measure in layout.measures))
        held = min(table, MOST_BYTES_IN_MEMORY) + 8 * cells * for_a_cell
        return cls(_BYTES_OF_A_PROCESS * (1 + workers), held, table if table > MOST_BYTES_IN_MEMORY else 0, table)


def estimate(plan: Plan, executor: Executor, stop: threading.Event | None = None) -> float | None:
    """The seconds of computing, from its first tiles. None if they have not told within `SECONDS`.

    Runs that are too long to wait for are timed at two shorter lengths.
    """
    deadline, experiment = time.monotonic() + SECONDS, plan.experiment
    share = _LONGEST_SAMPLED / (plan.cost * sum(map(experiment.most, PROTOCOL)) or 1)
    if share >= 1:
        return _sampled(plan, executor, deadline, stop)
    short = _sampled(_shortened(experiment, share / _SHORTER), executor, deadline, stop)
    long = short and _sampled(_shortened(experiment, share), executor, deadline, stop)
    if not short or not long:
        return None
    if long < 2 * short:  # orbits that repeat exactly are not stepped, so their length hardly matters
        return long if long < 1.3 * short else None
    return long + (long - short) * (1 / share - 1) / (1 - 1 / _SHORTER)


def _shortened(experiment: Experiment, share: float) -> Plan:
    def mean(name: str) -> float:
        axis = experiment.swept.get(name)
        return float(axis.values.mean() if axis else experiment.values[name])

    return Plan(experiment.edit(set={name: math.ceil(share * mean(name)) for name in PROTOCOL}))


def _sampled(plan: Plan, executor: Executor, deadline: float, stop: threading.Event | None) -> float | None:
    sweep = Sweep(plan, executor, patience=_PATIENCE)
    for _ in sweep:
        if sweep.pace.seconds_a_run or time.monotonic() > deadline or (stop and stop.is_set()):
            break
    if sweep.pace.seconds_a_run is None:
        return None
    return sweep.pace.seconds_a_run * plan.grid.size / max(1, min(executor.workers, plan.grid.size))
