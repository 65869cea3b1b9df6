"""Experiments and progress in a few words."""

from ..engine import Experiment
from ..engine.sweep import Progress
from .wording import duration, exact


def reductions(experiment: Experiment) -> str:
    """What the scout size leaves out."""
    scout, parts = experiment.at("scout"), []
    axes = [(scout.axis(axis.name).count, axis.count) for axis in experiment.axes]
    if any(few != many for few, many in axes):
        parts.append(" of ".join("x".join(map(str, counts)) for counts in zip(*axes)))
    fixed = [name for name in experiment.scout if name not in experiment.swept]
    parts += [f"{name} {exact(scout.values[name])} of {exact(experiment.values[name])}" for name in fixed]
    return ", ".join(parts)


def changed_values(experiment: Experiment) -> str:
    protocol = ("warmup", "transient", "steps", "threshold")
    defaults = experiment.model.defaults
    changed = {name: x for name, x in experiment.settings.items() if x != defaults[name] and name not in protocol}
    return " ".join(f"{name}={exact(value)}" for name, value in changed.items())


def status(progress: Progress, executor: object, watching: bool = False) -> str:
    if watching:
        return f"{progress.share:.0%}, computed by another process"
    if getattr(executor, "compiling", False):
        return "compiling"
    if getattr(executor, "workers", 1) == 0:
        return "waiting for Dask workers"
    left = "" if progress.seconds_left is None else f", {duration(progress.seconds_left)} left"
    return f"{min(progress.share, 0.99):.0%}{left}"
