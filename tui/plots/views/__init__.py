"""This package chooses how to draw a page of a result, and builds its figure. No preset or measure has code of its own.

A page is what one figure shows. It is a string that names one column of the result, or several as in "a, b" or
"mean_*". A measure is one analysis, which gives some of the columns, and an axis is a swept parameter. The experiment's
`view` holds the user's wishes about drawing, and whatever it leaves open is decided from the axes and the measure.

A cell is one combination of the axes' values, and a panel is one plot of a figure. `plane` names the axes that run
across and up, with "" for one that is missing. A measure's `row.traces_orbit` is true if it gives an orbit's steps or
histogram, and a column has `labels` if it holds categories. A lattice is a population with many sites. `side_by_side`
splits an overview page into the pages that it combines, and leaves any other page whole.
"""

from dataclasses import replace

from ....engine import Experiment
from ....engine.experiment import ViewKind
from ....engine.experiment.view import columns_of
from ....engine.measures.base import Row, Style
from ....engine.measures.extinction import STILL_ALIVE
from ..figure import Figure, Panel
from .along_axis import along_axis
from .bands import bands
from .blanks import blank_note, constant_note, share_passing
from .data import Data
from .functions import curves, measured_functions, pictures
from .heatmap import heatmap
from .lattice import sites
from .one_orbit import phase, series
from .page_list import (
    drawn_lattices,
    function_axis,
    pages,
    plane,
    populations_left_out,
    sample_note,
    side_by_side,
    site_keys,
    thinned,
)
from .quantiles import quantile_series
from .samples import sample_figure, sample_kind
from .survival import survival_curves
from .table import table

__all__ = ["Data", "figure", "kind_of", "pages", "plane"]

_BENEATH_HEIGHT_SHARE = 0.37  # A panel that the view puts beneath the main one gets this share of the height.


def figure(data: Data, page: str) -> Figure:
    """Return the figure of a page. A single diagram or line chart gets the view's `beneath` page stacked under it."""
    kind, panels, columns = kind_of(data.experiment, page), [], []
    if kind in (ViewKind.SCATTER, ViewKind.MARGINAL):
        drawn = sample_figure(data, page)
        if not data.experiment.where:
            return drawn
        first, *others = drawn.panels
        share = share_passing(data) + (" in all" if first.title else "")
        return replace(drawn, panels=[replace(first, title=f"{first.title}  {share}".strip()), *others])
    for part in side_by_side(data.experiment, page):
        panels += _panels(data, part)
        columns += _columns(data.experiment, part)
    beneath = data.view.beneath
    if beneath and beneath != page and kind in (ViewKind.BIFURCATION, ViewKind.CURVES) and len(panels) == 1:
        return Figure([*panels, *_panels(data, beneath)], kind, stacked=_BENEATH_HEIGHT_SHARE, columns=columns)
    return Figure(panels, kind, columns=columns)


def kind_of(experiment: Experiment, page: str) -> ViewKind:
    """Return the kind of figure that a page gets. It is the one asked for, as far as the axes and the measure allow."""
    if experiment.is_sampled:
        return sample_kind(experiment)
    page = side_by_side(experiment, page)[0]
    if page in drawn_lattices(experiment):
        return ViewKind.SITES
    view, columns, (x, y) = experiment.view, _columns(experiment, page), plane(experiment)
    first = experiment.layout.field(columns[0])
    if _is_function(experiment, columns[0]) and view.kind is not ViewKind.TABLE:
        return ViewKind.HEATMAP if function_axis(experiment) else ViewKind.SERIES
    if first.measure.row.traces_orbit:
        if x and not (view.of_one_orbit or experiment.is_beside_data):
            return ViewKind.BIFURCATION
        is_planar = len(_phase_plane(experiment, page)) == 2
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


def _is_function(experiment: Experiment, column: str) -> bool:
    """Return whether a column stands for a whole function in each cell, such as a spectrum or a survival curve."""
    field = experiment.layout.field(column)
    has_points = field.measure.row is Row.FUNCTION and field.column.is_named_by_subject
    return has_points or (column == STILL_ALIVE and column in experiment.layout.derived)


def _columns(experiment: Experiment, page: str) -> list[str]:
    """Return the columns that a page draws, which are those it names that have as many rows per cell as the first."""
    layout = experiment.layout
    if lattice := drawn_lattices(experiment).get(page):
        return site_keys(experiment, lattice.labels[:1])  # The first site's column stands for them all.
    columns = thinned(experiment, columns_of(page, layout.drawable))
    kinds = [(layout.field(column).rows, _is_function(experiment, column)) for column in columns]
    return [column for column, kind in zip(columns, kinds) if kind == kinds[0]]


def _phase_plane(experiment: Experiment, page: str) -> list[str]:
    """Return the columns for a phase portrait, which can be drawn only if there are exactly two.

    On the first page they are the view's `x` and `y`, if both are recorded. Otherwise they are the page's own columns.
    """
    named = [name for name in (experiment.view.x, experiment.view.y) if name in experiment.recorded]
    return named if len(named) == 2 and page == pages(experiment)[0] else _columns(experiment, page)


def _panels(data: Data, page: str) -> list[Panel]:
    """Return the panels of one page, with notes on any that are blank, constant or incomplete."""
    experiment = data.experiment
    columns, (x, y) = _columns(experiment, page), plane(experiment)
    match kind := kind_of(experiment, page):
        case ViewKind.SERIES | ViewKind.HEATMAP if _is_function(experiment, columns[0]):
            functions = measured_functions(data, columns) if data.field(columns[0]).rows else survival_curves(data)
            panels = curves(data, page, functions) if kind is ViewKind.SERIES else pictures(data, page, functions, x)
        case ViewKind.SERIES if experiment.is_replicated and data.field(columns[0]).measure.row is Row.STEP:
            panels = quantile_series(data, page, columns)
        case ViewKind.BIFURCATION | ViewKind.CURVES:
            panels = along_axis(data, page, columns, x)
        case ViewKind.PHASE:
            panels = phase(data, *_phase_plane(experiment, page))
        case ViewKind.SERIES:
            panels = series(data, page, columns)
        case ViewKind.SITES:
            panels = sites(data, page, drawn_lattices(experiment)[page])
        case ViewKind.HEATMAP:
            panels = heatmap(data, columns, x, y)
        case ViewKind.BANDS:
            panels = bands(data, data.field(columns[0]).measure, x)
        case ViewKind.TABLE:
            panels = [table(data, data.field(columns[0]))]
        case ViewKind.SCATTER | ViewKind.MARGINAL:
            raise AssertionError("samples have a figure of their own")
    why_blank, too_many = blank_note(data, columns), populations_left_out(experiment, page)
    if kind is not ViewKind.SITES and len(named := columns_of(page, experiment.layout.drawable)) > len(columns):
        too_many = too_many or sample_note(len(thinned(experiment, named)), len(named))
    finished = []
    for panel in panels:
        omitted = panel.omitted or too_many
        title = " ".join(filter(None, [panel.title, why_blank, omitted and f"({omitted})"]))
        finished.append(replace(panel, title=title, constant=constant_note(data, panel), omitted=omitted))
    return finished
