"""This module describes experiments, saved runs and progress in a few words, for headings and status lines.

An experiment has two sizes: its full one, and a reduced "scout" size for a quick look.
"""

import math
import textwrap
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...engine import Experiment, PreyscopeError
from ...engine.errors import printable
from ...engine.execution import Executor, Progress
from ...engine.experiment import Quality, Search
from ...engine.parameters import PROTOCOL, Value
from ...engine.storage.saved_run import SavedRun
from ...engine.storage.selection import select
from ...engine.storage.table import RunTable
from ...engine.support.numbers import percent
from ..plots.figure import Table
from ..text.formats import duration, exact, size

_LEFT_OUT_OF_HEADINGS = (*PROTOCOL, "threshold")  # These are the lengths of a run and the extinction threshold.
_MOST_STARTS_LISTED = 3
_MOST_DISTINCTIONS = 4
_SECONDS_BEFORE_TIME_IS_EXPECTED = 2  # After this long, a status line admits that it has no estimate.


def reductions(experiment: Experiment, brief: bool = False) -> str:
    """Return a phrase that says what the scout size reduces, as in "50x50 of 400x400, steps 100 of 1000".

    With `brief`, it has only the names, as in "reduced points, steps".
    """
    scout, parts = experiment.at(Quality.SCOUT), []
    if points(scout) != points(experiment):
        parts.append("points" if brief else f"{points(scout)} of {points(experiment)}")
    for name in experiment.scout:
        if name not in experiment.swept:
            parts.append(name if brief else f"{name} {exact(scout.values[name])} of {exact(experiment.values[name])}")
    return f"reduced {', '.join(parts)}" if brief else ", ".join(parts)


def points(experiment: Experiment) -> str:
    """Return the number of values along each axis of the sweep, as in "400x300"."""
    return "x".join(str(axis.count) for axis in experiment.axes)


def changed_values(experiment: Experiment) -> str:
    """Return the fixed parameters that differ from their defaults, as in "r=3.8 c=0.5", for a figure's heading.

    If many starting values of individual species have been set, they are counted and not listed.
    """
    defaults = {parameter.name: parameter.default for parameter in experiment.parameters}
    changed = {
        name: value
        for name, value in experiment.settings.items()
        if value != defaults[name] and name not in _LEFT_OUT_OF_HEADINGS
    }
    starts = changed.keys() - experiment.model.defaults.keys()
    crowded = len(starts) > _MOST_STARTS_LISTED
    words = [f"{name}={exact(value)}" for name, value in changed.items() if not (crowded and name in starts)]
    words += [f"{name}={text}" for name, text in experiment.ties.texts.items()]
    return " ".join([*words, f"and {len(starts)} starts"] if crowded else words)


def distinctions(experiments: Sequence[Experiment]) -> list[str]:
    """Return for each experiment the words that tell it from the others, as in "mutant-2 p=0.1", which may be none.

    They give its model, its followed axis, its test, and the parameters that it fixes otherwise than some other
    experiment. The lengths of a run are given only if nothing else differs.
    """
    values = [
        {name: each.ties.texts.get(name) or value for name, value in each.values.items() if name not in each.swept}
        for each in experiments
    ]
    names = _model_names(experiments)
    tests = [each.formulas["where"].text if "where" in each.formulas else "" for each in experiments]

    def differs(own: dict[str, Value], name: str) -> bool:
        """Return whether another experiment sweeps the parameter, or fixes it at another value."""
        pairs = zip(experiments, values)
        return any(name in other.swept or fixed.get(name, own[name]) != own[name] for other, fixed in pairs)

    differing = [[name for name in own if differs(own, name)] for own in values]
    is_alike = len({(each.model.name, each.measures, tuple(each.swept)) for each in experiments}) == 1
    if not is_alike or any(name not in _LEFT_OUT_OF_HEADINGS for each in differing for name in each):
        differing = [
            [name for name in each if name not in (*_LEFT_OUT_OF_HEADINGS, "replicates")] for each in differing
        ]
    phrases = []
    for experiment, name, test, own, listed in zip(experiments, names, tests, values, differing):
        words = [f"{each}={exact(own[each])}" for each in listed[:_MOST_DISTINCTIONS]]
        more = [f"and {len(listed) - len(words)} more"] if len(listed) > len(words) else []
        model = [name] if len(set(names)) > 1 else []
        is_followed = experiment.follow and any(each.follow != experiment.follow for each in experiments)
        follow = [f"following {experiment.follow}".replace(":", " ")] if is_followed else []
        where = [f"where {test}"] if test and len(set(tests)) > 1 else []
        phrases.append(", ".join([*model, *follow, *words, *more, *where]))
    return phrases


def _model_names(experiments: Sequence[Experiment]) -> list[str]:
    """Return the models' names. Those of one name with different equations are numbered, as after an edit."""
    versions = defaultdict[str, list[object]](list)
    for model in (each.model for each in experiments):
        if model.equations not in versions[model.name]:
            versions[model.name].append(model.equations)
    return [
        f"{model.name}, version {own.index(model.equations) + 1}"
        if len(own := versions[model.name]) > 1
        else model.name
        for model in (each.model for each in experiments)
    ]


def question(experiment: Experiment) -> str:
    """Return what a search asks, as in "the greatest mean_catch where min_x > 0.1"."""
    formulas = {key: formula.text for key, formula in experiment.formulas.items()}
    if experiment.search is Search.FIT:
        return "the best fit to the data"
    if experiment.search is Search.BOUNDARY:
        return f"where {formulas['where']} changes"
    if experiment.search is Search.SENSITIVITY:
        return f"what matters to {formulas['of']}"
    best = f"the greatest {formulas['max']}" if "max" in formulas else f"the least {formulas['min']}"
    return f"{best} where {formulas['where']}" if "where" in formulas else best


def share_passing(result: RunTable) -> str:
    """Return a line that says how many rows pass the experiment's `where`."""
    selection, experiment = select(result), result.experiment
    has_rows = any(experiment.layout.fields[key].rows for key in experiment.layout.keys)
    noun = "cells" if not experiment.is_sampled else "samples" if experiment.vary else "cases"
    share = percent(selection.passing / max(1, selection.lines))
    return f"{selection.passing:,} of {selection.lines:,} {'rows' if has_rows else noun} ({share}) pass the test"


def runs_table(runs: Iterable[SavedRun]) -> Table:
    """Return a table of saved runs, with the state, progress, size on disk and starting time of each, and its sweep."""
    rows = []
    for run in runs:
        started = time.strftime("%Y-%m-%d %H:%M", time.localtime(run.started))
        rows.append([run.name, run.state, f"{math.floor(100 * run.share)}%", size(run.size), started, swept_by(run)])
    return Table(["run", "state", "done", "size", "started", "swept"], rows)


def swept_by(run: SavedRun) -> str:
    """Return what a saved run sweeps and measures, as in "c=0:2:400 r=3:4:300: regime", or "" if it cannot be read."""
    try:
        experiment = run.experiment()
    except PreyscopeError:
        return ""
    ranges = [f"{name}={each.text}" for name, each in (experiment.sweep | experiment.vary).items()]
    ranges = [textwrap.shorten(each.replace(",", ", "), 30, placeholder="...").replace(" ", "") for each in ranges]
    swept = " ".join([*ranges, *["cases"] * bool(experiment.cases)]) or "one cell"
    return printable(f"{swept}: {', '.join(experiment.measures)} of {experiment.model.name}")


def status(progress: Progress, executor: Executor, watching: bool = False) -> str:
    """Return a computation's status, as in "42%, 3.0 min left". The share stops at 99%, as work remains.

    `watching` says that another process is computing the saved run, and this one only reads it.
    """
    if watching:
        return f"{progress.share:.0%}, computed by another process"
    if executor.compiling:
        return "compiling"
    if executor.workers == 0:
        return "waiting for Dask workers"
    left = "" if progress.seconds_left is None else f", {duration(progress.seconds_left)} left"
    if not left and progress.seconds > _SECONDS_BEFORE_TIME_IS_EXPECTED:
        left = ", time not known yet"
    return f"{min(progress.share, 0.99):.0%}{left}"
