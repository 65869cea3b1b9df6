"""This module finds the entries of a view that have no effect, so that the user can be told.

A view holds the user's wishes about drawing. A page is the string that names the columns of one figure, and an axis
is a swept parameter. Nothing here needs a result, so the warnings come before the computing.
"""

from collections.abc import Collection, Iterator, Sequence

from ....engine import Experiment
from ....engine.experiment import ViewKind
from ....engine.experiment.view import NOTHING, PAGES, PlotStyle, is_listed
from ....engine.measures.base import Row
from .kinds import is_function, kind_of, page_columns, pages_beneath, portrait_columns
from .one_orbit import can_have_nullclines
from .page_list import plane, side_by_side

_ALONG_AN_AXIS = (ViewKind.BIFURCATION, ViewKind.CURVES)
_OF_SAMPLES = (ViewKind.SCATTER, ViewKind.MARGINAL)
_NEEDS = {
    "x": "a swept parameter, or with y a population of a phase portrait",
    "y": "a second swept parameter, or with x a population of a phase portrait",
    "panels": "a plot along another swept parameter, or several pages to show",
    "envelope": "curves along another swept parameter, from a measure such as mean",
    "beneath": "one diagram or chart along a swept parameter",
    "contour": "a heatmap, diagram or chart, and a column with one number for each cell",
    "style": "the steps of one orbit, or curves",
    "nullclines": "the phase portrait of a map of two variables, with no delay, noise or seasons",
    "xlabel": "a plot",
    "ylabel": "a plot",
    "clabel": "a colour bar",
}


def unused_entries(experiment: Experiment, drawn: Sequence[str], keys: Collection[str]) -> Iterator[str]:
    """Yield a warning for each of these `keys` of the view that changes none of the `drawn` pages."""
    view, kind = experiment.view.document(), kind_of(experiment, drawn[0])
    if "kind" in keys and view.get("kind", kind) != kind:
        yield f"kind={view['kind']} cannot be drawn from these axes and measures, so the view is {kind}"
    parts = [part for page in drawn for part in side_by_side(experiment, page)]
    for key, needs in _NEEDS.items():
        if key in keys and view.get(key) not in (None, NOTHING) and not any(acts(experiment, x, key) for x in parts):
            value = "true" if view[key] is True else view[key]
            yield f"{key}={value} has no effect: it needs {needs}, and the view is {kind}"
    scaled = [name for page in parts for name in _scaled_pages(experiment, page)]
    for key in ("log", "linear", "limits"):
        for entry in view.get(key, ()) if key in keys and kind not in _OF_SAMPLES else ():
            if not (entry in scaled if key == "limits" else any(is_listed(name, view[key]) for name in scaled)):
                names = " or ".join(f'"{name}"' for name in dict.fromkeys(scaled))
                fix = f"it may name {names}" if names else "this figure has no scale of values"
                fix += f"; the range of {entry} is set by its sweep" if entry in experiment.swept else ""
                yield f"{key} of {entry} has no effect: {fix}"


def acts(experiment: Experiment, page: str, key: str) -> bool:
    """Return whether an entry of the view changes the figure of a page."""
    page = side_by_side(experiment, page)[0]
    view, kind = experiment.view, kind_of(experiment, page)
    if key in ("title", "size"):
        return True
    if kind is ViewKind.TABLE:
        return False
    if kind in _OF_SAMPLES:
        return key in ("xlabel", "ylabel") or (kind is ViewKind.SCATTER and key in ("x", "y", "clabel"))
    field = experiment.layout.field(page_columns(experiment, page)[0])
    is_curve_in_each_cell, (x, y) = is_function(experiment, field.key), plane(experiment)
    match key:
        case "x" | "y" if kind is ViewKind.PHASE:
            return portrait_columns(experiment, page) == [view.x, view.y]
        case "x" | "y":
            return not kind.of_one_orbit and getattr(view, key) == {"x": x, "y": y}[key]
        case "panels":
            return len(view.show) > 1 if view.panels == PAGES else True
        case "envelope":
            return kind is ViewKind.CURVES and not field.rows
        case "beneath":
            return bool(pages_beneath(experiment, page))
        case "contour":
            has_room = kind in (*_ALONG_AN_AXIS, ViewKind.HEATMAP) and not is_curve_in_each_cell
            return has_room and not experiment.layout.field(view.contour).rows
        case "style" if kind is ViewKind.PHASE:
            return field.measure.row is Row.STEP or view.style is PlotStyle.POINTS
        case "style" if kind is ViewKind.BIFURCATION:
            return view.style is PlotStyle.POINTS
        case "style":
            return kind in (ViewKind.SERIES, ViewKind.CURVES)
        case "nullclines":
            return kind is ViewKind.PHASE and can_have_nullclines(experiment, portrait_columns(experiment, page))
        case "clabel":
            return kind in (ViewKind.HEATMAP, ViewKind.SITES) and bool(_scaled_pages(experiment, page))
    return True


def _scaled_pages(experiment: Experiment, page: str) -> list[str]:
    """Return the names under which the view can set the limits of a page's scales, or make them logarithmic."""
    kind = kind_of(experiment, page)
    if kind in (*_OF_SAMPLES, ViewKind.TABLE, ViewKind.BANDS):
        return []
    columns = page_columns(experiment, page)
    measure = experiment.layout.field(columns[0]).measure
    fields = experiment.layout.of(measure)
    if is_function(experiment, columns[0]):  # A survival curve has the times of extinction across.
        return [page, *([fields[measure.tag].key] if measure.tag else [field.key for field in fields.values()][:1])]
    match kind:
        case ViewKind.PHASE:
            return portrait_columns(experiment, page)
        case ViewKind.COBWEB:
            return columns[:1]
        case ViewKind.SERIES:
            return [columns[0] if measure.row is Row.BIN else page, fields[measure.tag].key]
        case ViewKind.HEATMAP:
            is_period = measure.name == "period" and not experiment.averaged
            return [key for key in columns if not (experiment.layout.field(key).column.labels or is_period)]
    return [page, *pages_beneath(experiment, page)]
