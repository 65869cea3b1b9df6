"""Experiments, runs and progress in a few words."""

import math
import time
from collections.abc import Iterable

from ...engine import Experiment
from ...engine.execution import Executor, Progress
from ...engine.experiment import Quality
from ...engine.parameters import PROTOCOL
from ...engine.storage.saved_run import SavedRun
from ..plots.figure import Table
from ..text.formats import duration, exact, size

_UNSAID = (*PROTOCOL, "threshold")
_MOST_STARTS_SAID = 3


def reductions(experiment: Experiment, brief: bool = False) -> str:
    """What the scout size leaves out."""
    scout, parts = experiment.at(Quality.SCOUT), []
    if points(scout) != points(experiment):
        parts.append("points" if brief else f"{points(scout)} of {points(experiment)}")
    for name in experiment.scout:
        if name not in experiment.swept:
            parts.append(name if brief else f"{name} {exact(scout.values[name])} of {exact(experiment.values[name])}")
    return f"reduced {', '.join(parts)}" if brief else ", ".join(parts)


def points(experiment: Experiment) -> str:
    return "x".join(str(axis.count) for axis in experiment.axes)


def changed_values(experiment: Experiment) -> str:
    defaults = {each.name: each.default for each in experiment.parameters}
    changed = {name: x for name, x in experiment.settings.items() if x != defaults[name] and name not in _UNSAID}
    starts = changed.keys() - experiment.model.defaults.keys()
    crowded = len(starts) > _MOST_STARTS_SAID
    words = [f"{name}={exact(value)}" for name, value in changed.items() if not (crowded and name in starts)]
    return " ".join([*words, f"and {len(starts)} starts"] if crowded else words)


def runs_table(runs: Iterable[SavedRun]) -> Table:
    rows = []
    for run in runs:
        started = time.strftime("%Y-%m-%d %H:%M", time.localtime(run.started))
        rows.append([run.name, run.state, f"{math.floor(100 * run.share)}%", size(run.size), started])
    return Table(["run", "state", "done", "size", "started"], rows)


def status(progress: Progress, executor: Executor, watching: bool = False) -> str:
    if watching:
        return f"{progress.share:.0%}, computed by another process"
    if executor.compiling:
        return "compiling"
    if executor.workers == 0:
        return "waiting for Dask workers"
    left = "" if progress.seconds_left is None else f", {duration(progress.seconds_left)} left"
    if not left and progress.seconds > 2:
        left = ", time not known yet"
    return f"{min(progress.share, 0.99):.0%}{left}"
