"""This module holds the command `figure`, which draws several targets as the lettered panels of one picture.

A target is a preset, a model, an experiment file, a saved run or a picture. The options that describe an experiment
apply to every target, except for the view's title and size, which belong to the whole picture.
"""

import sys
from dataclasses import replace

from ...engine import Experiment
from ...engine.errors import within
from ...engine.experiment import View
from ...engine.search import prepared
from ..shared import pictures
from ..shared.picture_file import COLUMNS, SHEET_KEYS, Arrangement
from ..shared.pictures import Subject
from ..shared.sources import Target, find_targets
from . import outputs
from .checks import check, experiment_of, give_warnings_and_notes, say_caveats
from .compute import result_of
from .picture import Printer
from .request import Request
from .search import searched


def figure(request: Request) -> None:
    """Carry out `preyscope figure`: check every target, compute each in turn, and then draw them together."""
    found = [find_targets(name) for name in request.targets]
    targets = [target for each, _ in found for target in each]
    request, arrangement = _arranged(request, found[0][1] if len(found) == 1 else Arrangement(), len(targets))
    experiments = []
    for target in targets:
        with within(target.source.name):
            experiments.append(experiment := experiment_of(request, target))
            check(request, experiment, target)
            give_warnings_and_notes(request, experiment, target)
    if arrangement.difference:
        pictures.check_difference(len(targets))
    with Printer(request) as printer:
        subjects = [_computed(request, target, each) for target, each in zip(targets, experiments)]
        if request.outputs:
            outputs.write_pictures(request, subjects, arrangement)
        else:
            printer.print_together(subjects, arrangement)
    sys.stdout.flush()
    for target, subject in zip(targets, subjects):
        say_caveats(subject.result, f"{target.source.name}: ")


def _arranged(request: Request, stored: Arrangement, count: int) -> tuple[Request, Arrangement]:
    """Return the request without what belongs to the whole picture, and the arrangement that has it.

    `stored` is that of a picture which is being drawn again. A lone target keeps the title and the size for itself.
    """
    entries = [(text, *text.partition("=")[::2]) for text in request.experiment.view]
    of_sheet = {key.strip().lower(): value for text, key, value in entries if "=" in text and count > 1}
    of_sheet = {key: value for key, value in of_sheet.items() if key in SHEET_KEYS}
    others = [text for text, key, _ in entries if key.strip().lower() not in of_sheet]
    with within("view"):
        view = View.parse(stored.view.document() | of_sheet, (), ())
    columns = stored.columns if request.columns is None else int(COLUMNS.parse(request.columns))
    arrangement = Arrangement(columns, request.difference or stored.difference, view)
    return replace(request, experiment=replace(request.experiment, view=others)), arrangement


def _computed(request: Request, target: Target, experiment: Experiment) -> Subject:
    """Return a target's result, which a saved run may hold already."""
    if experiment.search:
        result = searched(request, prepared(experiment, experiment.search))
        return Subject(result, result.experiment)
    return Subject(result_of(request, experiment, target), experiment)
