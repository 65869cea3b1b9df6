"""This module draws one result or several with matplotlib, into a file, onto the screen or into the user's own axes.

A `Subject` is a result with the experiment that says how to draw it. It gives one figure for each of its pages, and a
page is the string that names a figure's columns. matplotlib is optional, so it is imported only when it is needed.
"""

import importlib.util
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import Experiment, InputError, PreyscopeError, SearchResult
from ...engine.errors import PreyscopeWarning
from ...engine.storage.atomic import replacing
from ...engine.storage.table import RunTable
from ..plots import views
from ..plots.difference import difference
from ..plots.figure import Figure
from ..plots.sharing import matched
from ..plots.views.kinds import pages_in_a_picture, starting_on
from ..plots.views.searches import labelled, search_figure
from .picture_file import Arrangement, Contents, metadata
from .summaries import distinctions, question

_MAX_POINTS = 20_000_000  # An exported figure reads about this many points of orbits at most.
# Text stays text in a PDF or an SVG, and the same figure gives the same bytes whatever the user's matplotlibrc.
_FILE_STYLE = ["default", {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "preyscope"}]
_DOTS_AN_INCH = {"png": 300, "svg": 300, "pdf": 600}  # In a PDF or an SVG, only heatmaps and dense plots are images.
_MOST_PIXELS_ACROSS = 7200
_saving = threading.Lock()  # matplotlib has one set of styles and one parser of mathtext, so threads must take turns.


@dataclass(frozen=True)
class Subject:
    """A subject is a result, with an experiment that has the same cells and says how to draw them."""

    result: RunTable | SearchResult
    experiment: Experiment

    def figures(self, every_measure: bool = True) -> list[Figure]:
        """Return the figure of the first page, and perhaps those of the other measures. Warn of what is left out."""
        if isinstance(self.result, SearchResult):
            return [labelled(search_figure(self.result), self.experiment.view)]
        data = views.Data(self.result, self.experiment, _MAX_POINTS)
        figures = [
            views.figure(data, page) for page in pages_in_a_picture(self.experiment)[: None if every_measure else 1]
        ]
        for omitted in filter(None, (figure.omitted for figure in figures)):
            warnings.warn(omitted, PreyscopeWarning, stacklevel=5)
        return figures

    @property
    def title(self) -> str:
        """This is the title of a picture that has no other subject."""
        experiment = self.experiment
        usual = f"{experiment.model.name}: {question(experiment)}" if experiment.search else experiment.model.name
        return experiment.about.get("title", usual) if experiment.view.title is None else experiment.view.title


def require_matplotlib() -> None:
    """Raise an error that says how to install matplotlib, if it is missing."""
    if not importlib.util.find_spec("matplotlib"):
        raise PreyscopeError("PNG, SVG, PDF and plot need matplotlib; from the source folder: pip install '.[figures]'")


def figures_of(
    subjects: Sequence[Subject], arrangement: Arrangement, every_measure: bool = True
) -> list[tuple[int, Figure]]:
    """Return the figures to draw, with common limits and colours, each with the index of its subject.

    A difference comes last, and belongs to the second subject.
    """
    if arrangement.difference:
        check_difference(len(subjects))
        subjects, every_measure = _on_one_page(*subjects), False
    drawn = [(index, figure) for index, each in enumerate(subjects) for figure in each.figures(every_measure)]
    figures = matched([figure for _, figure in drawn], compared=arrangement.difference)
    indexed = [(index, figure) for (index, _), figure in zip(drawn, figures)]
    if not arrangement.difference:
        return indexed
    return [*indexed, (1, difference(*figures))]


def _on_one_page(first: Subject, second: Subject) -> list[Subject]:
    """Return two subjects on the first one's page, if the second has it and asks for no other. Warn of other pages."""
    page, *others = pages_in_a_picture(first.experiment)
    if others:
        fix = f"for another, add --view show={others[0]}"
        warnings.warn(f"a difference shows only {page}; {fix}", PreyscopeWarning, stacklevel=5)
    if second.experiment.view.show or page not in views.pages(second.experiment)[1:]:
        return [first, second]
    return [first, replace(second, experiment=starting_on(second.experiment, page))]


def check_difference(count: int) -> None:
    """Raise `InputError` unless there are two things to take the difference of."""
    if count != 2:
        raise InputError(f"a difference is between two results, not {count}; give the first and then the second")


def draw_subjects(
    sheet: Any, subjects: Sequence[Subject], arrangement: Arrangement, every_measure: bool = True
) -> Contents:
    """Draw the subjects on an empty matplotlib Figure, and return what a file of it should carry."""
    from ..plots.publication.sheet import Part, draw_sheet, letters_of
    from ..plots.publication.wording import Wording, verbatim

    experiments = [subject.experiment for subject in subjects]
    wordings, titles = [Wording(each) for each in experiments], [""]
    title, size = subjects[0].title, experiments[0].view.size
    if len(subjects) > 1:
        title, size = arrangement.view.title or "", arrangement.view.size
        titles = [
            wording.typeset(words) if each.view.title is None else verbatim(each.view.title)
            for each, wording, words in zip(experiments, wordings, distinctions(experiments))
        ]
    figures = figures_of(subjects, arrangement, every_measure)
    parts = [Part(figure, wordings[index], titles[index]) for index, figure in figures]
    own = [(index, "".join(each)) for (index, _), each in zip(figures, letters_of(parts))]
    own = own[:-1] if arrangement.difference else own
    letters = ["".join(each for index, each in own if index == wanted) for wanted in range(len(subjects))]
    if arrangement.difference:
        is_plain = all(len(each) == 1 for each in letters)
        parts[-1] = replace(parts[-1], title="from ({}) to ({})".format(*letters) if is_plain else "second less first")
    draw_sheet(sheet, parts, title, size, arrangement.columns)
    return Contents(experiments, letters, arrangement)


def save_picture(path: Path, kind: str, subjects: Sequence[Subject], arrangement: Arrangement) -> None:
    """Write the subjects to `path` as "png", "svg" or "pdf", with their experiments, replacing any file atomically."""
    require_matplotlib()
    import matplotlib.figure
    import matplotlib.style

    with _saving, matplotlib.style.context(_FILE_STYLE):
        sheet = matplotlib.figure.Figure()
        contents = draw_subjects(sheet, subjects, arrangement)
        dpi = min(_DOTS_AN_INCH[kind], _MOST_PIXELS_ACROSS // max(sheet.get_size_inches()))
        with replacing(path) as file:
            sheet.savefig(file, format=kind, dpi=dpi, metadata=metadata(contents, kind))


def draw_into_axes(subject: Subject, given: Any) -> Any:
    """Draw a subject into the user's matplotlib axes, of which it needs one for each panel, and return their Figure."""
    from matplotlib.axes import Axes

    from ..plots.publication.sheet import Part, draw_into
    from ..plots.publication.wording import Wording, verbatim

    grid = list(np.ravel(np.array(given, object)))
    if not (grid and all(isinstance(axes, Axes) for axes in grid)):
        raise InputError("ax takes matplotlib's Axes, or a list of them; make them with pyplot.subplots()")
    (figure,) = subject.figures(every_measure=False)
    if (count := len(figure.panels)) > len(grid):
        advice = f"this figure has {count} panels and ax has {len(grid)}; give it a list of {count} axes"
        if not figure.stacked:
            raise InputError(advice)
        warnings.warn(f"{advice}, or beneath='none'", PreyscopeWarning, stacklevel=4)
    draw_into(grid, Part(figure, Wording(subject.experiment), verbatim(subject.experiment.view.title or "")))
    sheet = grid[0].figure
    while sheet.figure is not sheet:  # The axes may be in a subfigure.
        sheet = sheet.figure
    return sheet
