"""This module holds what every command that computes does: it applies and checks the options, and gives the warnings.

A target is the preset, model, file or saved run that the command was given, if any.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace

from ...engine import Experiment, InputError, SearchResult
from ...engine.api import WORKERS
from ...engine.errors import PreyscopeWarning
from ...engine.measures import MEASURES
from ...engine.search.result import caveats_of
from ...engine.storage.table import RunTable
from ..plots import views
from ..plots.views.kinds import pages_in_a_picture
from ..plots.views.unused import unused_entries
from ..shared.sources import Target
from ..shared.summaries import share_passing
from . import outputs
from .messages import say
from .request import Request


def check(request: Request, experiment: Experiment, target: Target | None) -> None:
    """Raise an error for a bad --workers or an output that cannot be written, before any computing is wasted."""
    if request.computing.workers is not None:
        WORKERS.parse(request.computing.workers)
    outputs.check(request, experiment, target)


def experiment_of(request: Request, target: Target | None) -> Experiment:
    """Return the target's experiment at the size that was asked for, with the request's options applied."""
    if target and target.model:
        if request.experiment.model:
            raise InputError(f"there are two models, {target.model} and --model {request.experiment.model}; give one")
        return replace(request.experiment, model=target.model).applied_to(None)
    return request.experiment.applied_to(target.experiment.at(request.quality) if target else None)


def give_warnings_and_notes(request: Request, experiment: Experiment, target: Target | None) -> None:
    """Tell the user what may not be as they meant it, and what they must know to read the result."""
    for warning in (*_warnings(request, experiment), *view_warnings(request, experiment, target)):
        warnings.warn(warning, PreyscopeWarning, stacklevel=1)
    for note in experiment.notes():
        say(note)


def _warnings(request: Request, experiment: Experiment) -> Iterator[str]:
    """Yield the experiment's own warnings, and one for each option that will have no effect."""
    yield from experiment.warnings()
    for key in request.experiment.unused(experiment):
        *others, last = (name for name, measure in MEASURES.items() if key in measure.options)
        readers = f"{', '.join(others)} and {last}" if others else last
        option = key.replace("_", "-")
        yield f"--{option} has no effect: it is for {readers}, and the measures are {', '.join(experiment.measures)}"


def view_warnings(request: Request, experiment: Experiment, target: Target | None) -> Iterator[str]:
    """Yield a warning for each entry of the view that will have no effect.

    One that was typed must change what this command draws. One from the target may serve any page, and is not
    questioned if the options have changed the target's axes or measures.
    """
    typed = {text.partition("=")[0].partition(".")[0].strip().lower() for text in request.experiment.view}
    has_picture, is_app = any(kind.is_picture for kind, _ in request.outputs), request.command == "open"
    if "size" in typed and not (has_picture or is_app):
        yield "size has no effect: it is for a picture file; add --pdf FILE, --png FILE or --svg FILE"
    if experiment.search:
        ignored = sorted(typed - {"title", "size", "xlabel", "ylabel"})
        yield from (
            f"{key} has no effect: the figure of a search takes only a title, labels and a size" for key in ignored
        )
        return
    every_page = views.pages(experiment)
    drawn = every_page if is_app else pages_in_a_picture(experiment)[: None if has_picture else 1]
    yield from unused_entries(experiment, drawn, typed)
    base = target.experiment if target else None
    if base and (base.measures, list(base.swept)) == (experiment.measures, list(experiment.swept)):
        yield from unused_entries(experiment, every_page, experiment.view.document().keys() - typed)


def say_caveats(result: RunTable | SearchResult, about: str = "") -> None:
    """Say what a search found or how much passed the test, and warn of what is undecided. Each line has `about`."""
    if isinstance(result, SearchResult):
        notes, caveats = result.notes, caveats_of(result)
    else:
        notes, caveats = [share_passing(result)] if result.experiment.where else [], filter(None, [result.caveat])
    for line in (*(about + note for note in notes), *(f"warning: {about}{caveat}" for caveat in caveats)):
        say(line)
