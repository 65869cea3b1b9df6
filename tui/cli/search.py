"""This module holds the commands `sensitivity`, `optimise`, `boundary` and `fit`, which search the ranges of --vary.

Each prints its answer as a table or a curve, or writes the files that were asked for. What it found in words, and what
cannot be relied on, go to standard error. A search is not saved as it goes, so an interrupted one starts again.
"""

import sys
import time

from ...engine import Experiment, InputError, SearchResult
from ...engine.execution import Plan, Progress
from ...engine.experiment import Search
from ...engine.search import prepared, search
from ..shared.pictures import Subject
from ..shared.sources import Target, find_target
from ..shared.summaries import status
from . import outputs
from .checks import check, experiment_of, give_warnings_and_notes, say_caveats
from .messages import ProgressLine
from .picture import Printer
from .request import Request


def run_search(request: Request) -> None:
    """Carry out the search that the request's command names, on its target and options."""
    target = find_target(request.subject) if request.subject else None
    compute_search(request, experiment_of(request, target), target, Search(request.command))


def compute_search(request: Request, experiment: Experiment, target: Target | None, kind: Search) -> None:
    """Search an experiment's ranges, and print or write the result. `run` calls this for the file of a search."""
    if request.out or request.detach or request.estimate:
        raise InputError(f"{kind} is neither saved nor estimated; leave out --out, --detach and --estimate")
    experiment = prepared(experiment, kind)
    check(request, experiment, target)
    give_warnings_and_notes(request, experiment, target)
    with Printer(request) as printer:
        result = searched(request, experiment)
        if request.outputs:
            outputs.write(request, Subject(result, result.experiment))
        else:
            printer.print_search(result, target.source.name if target else experiment.model.name)
    sys.stdout.flush()
    say_caveats(result)


def searched(request: Request, experiment: Experiment) -> SearchResult:
    """Carry out a prepared experiment's search under a progress bar."""
    line, began = ProgressLine(), time.monotonic()
    with request.computing.executor(Plan(experiment)) as executor:

        def report(share: float) -> None:
            """Show the share done. A search may converge early, so no time is promised."""
            line.show(share, f"{status(Progress(share, 0, None), executor)} after {time.monotonic() - began:.0f} s")

        try:
            return search(experiment, executor, report)
        finally:
            line.clear()
