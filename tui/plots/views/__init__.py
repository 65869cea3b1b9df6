"""Chooses a view for a page of a result, and builds its figure. No preset or measure has code of its own."""

from ....engine.experiment import ViewKind
from ....engine.experiment.view import columns_of
from ..figure import Figure, Panel
from .along_axis import along_axis
from .data import Data
from .heatmap import heatmap
from .one_orbit import phase, series
from .paging import pages, plane, together
from .table import table

__all__ = ["Data", "figure", "pages", "plane"]


def figure(data: Data, page: str) -> Figure:
    kinds, panels, columns = [], [], []
    for part in together(data.experiment, page):
        kind, own = _panels(data, part)
        kinds.append(kind)
        panels += own
        columns += _columns(data, part)
    beneath = data.view.beneath
    if beneath and beneath != page and kinds[0] in (ViewKind.BIFURCATION, ViewKind.CURVES) and len(panels) == 1:
        _, lower = _panels(data, beneath)
        return Figure([*panels, *lower], kinds[0], stacked=True, columns=columns)
    return Figure(panels, kinds[0], columns=columns)


def _columns(data: Data, page: str) -> list[str]:
    """A page holds columns of one shape: those like its first."""
    columns = columns_of(page, data.experiment.layout.drawable)
    return [column for column in columns if data.field(column).rows == data.field(columns[0]).rows]


def _panels(data: Data, page: str) -> tuple[ViewKind, list[Panel]]:
    view, columns, (x, y) = data.view, _columns(data, page), plane(data.experiment)
    first = data.field(columns[0])
    if first.measure.row.traces_orbit:
        if x and not view.of_one_orbit:
            return ViewKind.BIFURCATION, list(along_axis(data, page, columns, x))
        named = [name for name in (view.x, view.y) if name in data.experiment.recorded]
        pair = named if len(named) == 2 and page == pages(data.experiment)[0] else columns
        if len(pair) == 2 and view.kind is not ViewKind.SERIES:
            return ViewKind.PHASE, list(phase(data, *pair))
        return ViewKind.SERIES, list(series(data, page, columns))
    if not x or view.kind is ViewKind.TABLE or view.of_one_orbit:
        return ViewKind.TABLE, [table(data, first)]
    if y or first.column.labels:
        return ViewKind.HEATMAP, list(heatmap(data, columns, x, y))
    return ViewKind.CURVES, list(along_axis(data, page, columns, x))
