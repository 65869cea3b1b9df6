"""This module decides, before anything is computed, which kind of figure a page gets and what goes with it.

A page is what one figure shows. It is a string that names one column of the result, or several as in "a, b" or
"mean_*". A measure is one analysis, which gives some of the columns, and an axis is a swept parameter. The experiment's
`view` holds the user's wishes about drawing. `plane` names the axes that run across and up, with "" for one that is
missing. A measure's `row.traces_orbit` is true if it gives an orbit's steps or histogram, and a column has `labels` if
it holds categories.
"""

from ....engine import Experiment
from ....engine.experiment import ViewKind
from ....engine.experiment.view import LABELS, NOTHING, columns_of
from ....engine.measures import MEASURES
from ....engine.measures.base import Row, Style
from ....engine.measures.extinction import STILL_ALIVE
from .one_orbit import has_known_map
from .page_list import drawn_lattices, function_axis, pages, plane, side_by_side, site_keys, thinned
from .samples import sample_kind

_MOST_BENEATH = 3


def kind_of(experiment: Experiment, page: str) -> ViewKind:
    """Return the kind of figure that a page gets. It is the one asked for, as far as the axes and the measure allow."""
    if experiment.is_sampled:
        return sample_kind(experiment)
    page = side_by_side(experiment, page)[0]
    if page in drawn_lattices(experiment):
        return ViewKind.SITES
    view, columns, (x, y) = experiment.view, page_columns(experiment, page), plane(experiment)
    first = experiment.layout.field(columns[0])
    if is_function(experiment, columns[0]) and view.kind is not ViewKind.TABLE:
        return ViewKind.HEATMAP if function_axis(experiment) else ViewKind.SERIES
    if first.measure.row.traces_orbit:
        if x and not (view.of_one_orbit or experiment.is_beside_data):
            return ViewKind.BIFURCATION
        is_state = first.measure.row is Row.STEP and [first.column.subject] == experiment.shapes[0].state_labels
        if view.kind is ViewKind.COBWEB and is_state and has_known_map(experiment, 1):
            return ViewKind.COBWEB
        is_planar = len(portrait_columns(experiment, page)) == 2
        # The mean of replicates is no orbit, and data have their years, so these get a phase portrait only if asked.
        needs_time = first.measure.row is Row.STEP and (experiment.is_replicated or experiment.is_beside_data)
        is_phase = view.kind is ViewKind.PHASE or (not needs_time and view.kind is not ViewKind.SERIES)
        return ViewKind.PHASE if is_planar and is_phase else ViewKind.SERIES
    if not x or view.kind is ViewKind.TABLE or view.of_one_orbit or first.measure.row is Row.FUNCTION:
        return ViewKind.TABLE
    if first.rows and first.measure.row is Row.SHARE:
        return ViewKind.BANDS if first.column.style is Style.FRACTION else ViewKind.TABLE
    if first.rows and not y and first.measure.row is Row.STRATEGY:
        return ViewKind.TABLE
    return ViewKind.HEATMAP if y or first.column.labels else ViewKind.CURVES


def is_function(experiment: Experiment, column: str) -> bool:
    """Return whether a column stands for a whole function in each cell, such as a spectrum or a survival curve."""
    field = experiment.layout.field(column)
    has_points = field.measure.row is Row.FUNCTION and field.column.is_named_by_subject
    return has_points or (column == STILL_ALIVE and column in experiment.layout.derived)


def page_columns(experiment: Experiment, page: str) -> list[str]:
    """Return the columns that a page draws, which are those it names that have as many rows per cell as the first."""
    layout = experiment.layout
    if lattice := drawn_lattices(experiment).get(page):
        return site_keys(experiment, lattice.labels[:1])  # The first site's column stands for them all.
    columns = thinned(experiment, columns_of(page, layout.drawable))
    kinds = [(layout.field(column).rows, is_function(experiment, column)) for column in columns]
    return [column for column, kind in zip(columns, kinds) if kind == kinds[0]]


def portrait_columns(experiment: Experiment, page: str) -> list[str]:
    """Return the columns for a phase portrait, which can be drawn only if there are exactly two.

    On the first page they are the view's `x` and `y`, if both are recorded. Otherwise they are the page's own columns.
    """
    named = [name for name in (experiment.view.x, experiment.view.y) if name in experiment.recorded]
    return named if len(named) == 2 and page == pages(experiment)[0] else page_columns(experiment, page)


def pages_beneath(experiment: Experiment, page: str) -> list[str]:
    """Return the pages to stack under a single diagram or line chart.

    That is the one that the view names. If it names none, a diagram gets the first page of each other measure.
    """
    view, kind = experiment.view, kind_of(experiment, page)
    has_panels = view.panels not in ("", plane(experiment)[0])
    if kind not in (ViewKind.BIFURCATION, ViewKind.CURVES) or has_panels or view.beneath in (NOTHING, page):
        return []
    if view.beneath or kind is ViewKind.CURVES:
        return [view.beneath] if view.beneath else []
    is_line = len(experiment.kept_axes) == 1  # Along several axes, a strip of categories would need several panels.
    allowed = (ViewKind.CURVES, ViewKind.BIFURCATION, *([ViewKind.HEATMAP] if is_line else []))
    unasked = experiment.replace(view={"x": plane(experiment)[0]})
    firsts = [
        each
        for measure, each in first_pages(unasked).items()
        if MEASURES[measure].row is Row.CELL
        and measure not in _measures_at_work(experiment)
        and kind_of(unasked, each) in allowed
    ]
    return firsts[:_MOST_BENEATH]


def _measures_at_work(experiment: Experiment) -> set[str]:
    """Return the measures that a figure already uses to hide cells or to draw a line, and so need not show."""
    columns = [experiment.view.where, experiment.view.contour, *(experiment.where.names if experiment.where else ())]
    return {experiment.layout.field(key).measure.name for key in columns if key in experiment.layout.drawable}


def first_pages(experiment: Experiment) -> dict[str, str]:
    """Return the first page of each measure that has one, by the measure's name."""
    firsts: dict[str, str] = {}
    for page in pages(experiment):
        name = side_by_side(experiment, page)[0]
        if name not in experiment.changing:
            firsts.setdefault(experiment.layout.field(page_columns(experiment, name)[0]).measure.name, page)
    return firsts


def pages_in_a_picture(experiment: Experiment) -> list[str]:
    """Return the pages that a picture file draws: the first, and one for each measure that it leaves out.

    If the view says what to show, that is all. A page that would be a table is not added.
    """
    first = pages(experiment)[0]
    if experiment.view.show or kind_of(experiment, first) is ViewKind.TABLE:
        return [first]
    firsts = {name: page for name, page in first_pages(experiment).items() if name not in _measures_at_work(experiment)}
    drawn = [first, *(page for page in firsts.values() if kind_of(experiment, page) is not ViewKind.TABLE)]
    beneath = {each for page in drawn for each in pages_beneath(experiment, page)}
    has_marks = any(kind_of(experiment, page) in (ViewKind.BIFURCATION, ViewKind.HEATMAP) for page in drawn)
    marked = {page for name, page in firsts.items() if MEASURES[name].row.is_overlay and has_marks and page != first}
    return [page for page in dict.fromkeys(drawn) if page not in beneath | marked]


def starting_on(experiment: Experiment, page: str) -> Experiment:
    """Return the experiment with `page` as the only one that it asks for, and without the labels of another."""
    view = experiment.view.document()
    if side_by_side(experiment, page) != [page]:
        return experiment
    if page != pages(experiment)[0]:
        still_true = [key for key, axis in zip(LABELS, plane(experiment)) if axis]
        view = {key: value for key, value in view.items() if key not in LABELS or key in still_true}
        if kind_of(experiment, page) is not ViewKind.SCATTER:  # The populations of a portrait belong to the first page.
            view = {key: value for key, value in view.items() if key not in ("x", "y") or value in experiment.swept}
    return experiment.replace(view=view | {"show": [page]})
