"""Experiments and progress in a few words."""

from ..engine import Experiment
from ..engine.sweep import Executor, Progress
from .wording import duration, exact


def reductions(experiment: Experiment, brief: bool = False) -> str:
    """What the scout size leaves out."""
    scout = experiment.at("scout")
    axes = [(scout.axis(axis.name).count, axis.count) for axis in experiment.axes]
    points = [" of ".join("x".join(map(str, counts)) for counts in zip(*axes))] * any(a != b for a, b in axes)
    fixed = [name for name in experiment.scout if name not in experiment.swept]
    if brief:
        return "reduced " + ", ".join(["points"] * len(points) + fixed)
    return ", ".join(points + [f"{x} {exact(scout.values[x])} of {exact(experiment.values[x])}" for x in fixed])


def changed_values(experiment: Experiment) -> str:
    protocol = ("warmup", "transient", "steps", "threshold")
    defaults = experiment.model.defaults
    changed = {name: x for name, x in experiment.settings.items() if x != defaults[name] and name not in protocol}
    return " ".join(f"{name}={exact(value)}" for name, value in changed.items())


def status(progress: Progress, executor: Executor, watching: bool = False) -> str:
    if watching:
        return f"{progress.share:.0%}, computed by another process"
    if executor.compiling:
        return "compiling"
    if executor.workers == 0:
        return "waiting for Dask workers"
    left = "" if progress.seconds_left is None else f", {duration(progress.seconds_left)} left"
    return f"{min(progress.share, 0.99):.0%}{left}"
