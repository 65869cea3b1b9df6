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
from ....engine.experiment.view import LABELS, PlotStyle, columns_of
from ....engine.measures.base import Row
from ..figure import Figure, Line, Panel
from ..sharing import with_shared_limits, with_users_colours
from .along_axis import along_axis
from .bands import bands
from .blanks import blank_note, constant_note, share_passing
from .data import Data
from .functions import curves, measured_functions, pictures
from .heatmap import heatmap
from .kinds import is_function, kind_of, page_columns, pages_beneath, portrait_columns
from .lattice import sites
from .one_orbit import cobwebs, phase, series
from .page_list import (
    drawn_lattices,
    pages,
    plane,
    populations_left_out,
    sample_note,
    side_by_side,
    thinned,
)
from .quantiles import quantile_series
from .samples import sample_figure
from .survival import survival_curves
from .table import table

__all__ = ["Data", "figure", "kind_of", "pages", "plane"]

# With one, two or three panels beneath the main one, each of them gets this share of the height.
_BENEATH_HEIGHT_SHARES = (0.37, 0.26, 0.2)


def figure(data: Data, page: str) -> Figure:
    """Return the figure of a page, with any pages that go beneath it and with the user's labels."""
    experiment = data.experiment
    kind, panels, columns = kind_of(experiment, page), [], []
    if kind in (ViewKind.SCATTER, ViewKind.MARGINAL):
        drawn = sample_figure(data, page)
        if experiment.where:
            first, *others = drawn.panels
            share = share_passing(data) + (" in all" if first.title else "")
            drawn = replace(drawn, panels=[replace(first, title=f"{first.title}  {share}".strip()), *others])
        return _labelled(drawn, experiment, page)
    for part in side_by_side(experiment, page):
        panels += with_shared_limits(_panels(data, part))
        columns += page_columns(experiment, part)
    on_scales = [scale.label for scale in (panels[0].x, panels[0].y) if scale.cells is not None]
    others = [(name, axis.text) for name, axis in data.axes.items() if name not in on_scales]
    drawn = Figure(panels, kind, columns=columns, measure=data.field(columns[0]).measure.name, other_axes=others)
    if len(panels) == 1 and (beneath := [_panels(data, each)[0] for each in pages_beneath(experiment, page)]):
        drawn = replace(drawn, panels=[*panels, *beneath], stacked=_BENEATH_HEIGHT_SHARES[len(beneath) - 1])
    return _labelled(drawn, experiment, page)


def _labelled(drawn: Figure, experiment: Experiment, page: str) -> Figure:
    """Return the figure with the view's labels. On any page but the first, only a swept parameter keeps its label."""
    view = experiment.view
    if all(getattr(view, key) is None for key in LABELS):
        return drawn
    is_first, panels = page == pages(experiment)[0], []
    for index, panel in enumerate(drawn.panels):
        is_main = not (drawn.stacked and index)
        x = replace(panel.x, text=view.xlabel) if is_first or panel.x.key in experiment.swept else panel.x
        y = replace(panel.y, text=view.ylabel) if (is_first and is_main) or panel.y.key in experiment.swept else panel.y
        colour_text = view.clabel if is_first and is_main and view.clabel is not None else panel.colour_text
        panels.append(replace(panel, x=x, y=y, colour_text=colour_text))
    return replace(drawn, panels=panels)


def _panels(data: Data, page: str) -> list[Panel]:
    """Return the panels of one page, with notes on any that are blank, constant or incomplete."""
    experiment = data.experiment
    columns, (x, y) = page_columns(experiment, page), plane(experiment)
    match kind := kind_of(experiment, page):
        case ViewKind.SERIES | ViewKind.HEATMAP if is_function(experiment, columns[0]):
            functions = measured_functions(data, columns) if data.field(columns[0]).rows else survival_curves(data)
            panels = curves(data, page, functions) if kind is ViewKind.SERIES else pictures(data, page, functions, x)
        case ViewKind.SERIES if experiment.is_replicated and data.field(columns[0]).measure.row is Row.STEP:
            panels = quantile_series(data, page, columns)
        case ViewKind.BIFURCATION | ViewKind.CURVES:
            panels = along_axis(data, page, columns, x)
        case ViewKind.PHASE:
            panels = phase(data, *portrait_columns(experiment, page))
        case ViewKind.COBWEB:
            panels = cobwebs(data, columns[0])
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
        if data.view.style is PlotStyle.POINTS and kind is not ViewKind.COBWEB:
            layers = [replace(layer, joined=False) if isinstance(layer, Line) else layer for layer in panel.layers]
            panel = replace(panel, layers=layers)
        if panel.quantity in data.view.limits or (kind is ViewKind.SITES and page in data.view.limits):
            panel = with_users_colours(panel)
        finished.append(replace(panel, title=title, constant=constant_note(data, panel), omitted=omitted))
    return finished
