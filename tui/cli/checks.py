"""This module holds what every command that computes does first: it checks the options, and gives the warnings.

A target is the preset, experiment file or saved run that the command was given, if any.
"""

import warnings
from collections.abc import Iterator

from ...engine import Experiment
from ...engine.api import WORKERS
from ...engine.errors import PreyscopeWarning
from ...engine.measures import MEASURES
from ..plots import views
from ..shared.sources import Target
from . import outputs
from .messages import say
from .request import Request


def check(request: Request, experiment: Experiment, target: Target | None) -> None:
    """Raise an error for a bad --workers or an output that cannot be written, before any computing is wasted."""
    if request.computing.workers is not None:
        WORKERS.parse(request.computing.workers)
    outputs.check(request, experiment, target)


def give_warnings_and_notes(request: Request, experiment: Experiment) -> None:
    """Tell the user what may not be as they meant it, and what they must know to read the result."""
    for warning in _warnings(request, experiment):
        warnings.warn(warning, PreyscopeWarning, stacklevel=1)
    for note in experiment.notes():
        say(note)


def _warnings(request: Request, experiment: Experiment) -> Iterator[str]:
    """Yield the experiment's own warnings, and one for each option or kind of view that will have no effect."""
    yield from experiment.warnings()
    for key in request.experiment.unused(experiment):
        *others, last = (name for name, measure in MEASURES.items() if key in measure.options)
        readers = f"{', '.join(others)} and {last}" if others else last
        option = key.replace("_", "-")
        yield f"--{option} has no effect: it is for {readers}, and the measures are {', '.join(experiment.measures)}"
    asked, drawn = experiment.view.kind, views.kind_of(experiment, views.pages(experiment)[0])
    if asked and asked is not drawn and not experiment.search:
        yield f"kind={asked} cannot be drawn from these axes and measures, so the view is {drawn}"
