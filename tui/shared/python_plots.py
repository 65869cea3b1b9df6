"""This module checks the arguments of the public `plot` and `save_plot`, and carries them out."""

import warnings
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

from ...engine import InputError, Result, SearchResult
from ...engine.errors import PreyscopeWarning, quoted, within
from ...engine.experiment import View
from ...engine.result import table_of
from ...engine.storage.atomic import check_writable
from ...engine.support.folders import output_path
from ..plots.views import pages
from ..plots.views.kinds import pages_in_a_picture, starting_on
from ..plots.views.unused import unused_entries
from . import pictures
from .picture_file import COLUMNS, SHEET_KEYS, SUFFIXES, Arrangement
from .pictures import Subject


def plot(results: object, ax: Any, columns: object, difference: bool, view: Mapping[str, Any]) -> Any:
    """Return a matplotlib Figure. A new one is made through pyplot, so that `plt.show()` and notebooks display it."""
    pictures.require_matplotlib()
    subjects, arrangement = _checked(results, columns, difference, view, every_measure=False)
    if ax is not None:
        if len(subjects) > 1 or columns or difference or view.get("size"):
            raise InputError("ax takes one result, and no size, columns or difference; call plot once for each result")
        return pictures.draw_into_axes(subjects[0], ax)
    from matplotlib import pyplot

    sheet = pyplot.figure()
    try:
        pictures.draw_subjects(sheet, subjects, arrangement, every_measure=False)
    except BaseException:
        pyplot.close(sheet)
        raise
    return sheet


def save_plot(results: object, path: object, columns: object, difference: bool, view: Mapping[str, Any]) -> None:
    """Write a picture in the format that the path's ending names."""
    file = output_path(fspath(path)) if isinstance(path, str | PathLike) else None
    if not file or file.suffix.lower() not in SUFFIXES:
        raise InputError(f"{quoted(str(path))} is not a picture's name; end it in {', '.join(SUFFIXES)}")
    check_writable(file)
    subjects, arrangement = _checked(results, columns, difference, view, every_measure=True)
    pictures.save_picture(file, file.suffix.lower()[1:], subjects, arrangement)


def _checked(
    results: object, columns: object, difference: bool, view: Mapping[str, Any], every_measure: bool
) -> tuple[list[Subject], Arrangement]:
    """Return the results with the view's entries applied, and their arrangement. Warn of entries with no effect."""
    listed = list(results) if isinstance(results, list | tuple) else [results]
    if not listed or not all(isinstance(each, Result | SearchResult) for each in listed):
        raise InputError(f"plot takes a Result or a list of them, not {quoted(results)}; write plot(run(experiment))")
    view = {key: value for key, value in view.items() if value is not None}
    of_sheet = {key: view.pop(key) for key in SHEET_KEYS if key in view and len(listed) > 1}
    with within("view"):
        sheet_view = View.parse(of_sheet, (), ())
    arrangement = Arrangement(None if columns is None else int(COLUMNS.parse(columns)), bool(difference), sheet_view)
    return [_subject(each, view, every_measure) for each in listed], arrangement


def _subject(result: Any, view: Mapping[str, Any], every_measure: bool) -> Subject:
    """Return a result with these entries laid over its view."""
    experiment = result.experiment
    if "show" in view:  # The labels in the experiment's own view belong to its first page.
        experiment = starting_on(experiment, pages(experiment.edit(view={"show": view["show"]}))[0])
    experiment = experiment.edit(view=view) if view else experiment
    if isinstance(result, SearchResult):
        return Subject(result, experiment)
    drawn = pages_in_a_picture(experiment)[: None if every_measure else 1]
    inherited = experiment.view.document().keys() - view.keys()
    for warning in (
        *unused_entries(experiment, drawn, view),
        *unused_entries(experiment, pages(experiment), inherited),
    ):
        warnings.warn(warning, PreyscopeWarning, stacklevel=5)
    return Subject(table_of(result), experiment)
