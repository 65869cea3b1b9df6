"""Chooses a view for a page of a result, and builds its figure. No preset has code of its own."""

from ....engine.experiment.view import SURVIVORS, columns_of
from ..figure import Figure, Panel
from .along_axis import along_axis
from .data import Data
from .heatmap import heatmap
from .one_orbit import phase, series
from .pages import pages, plane, together
from .table import table

__all__ = ["Data", "figure", "pages", "plane"]


def figure(data: Data, page: str) -> Figure:
    built = [_panels(data, each) for each in together(data.experiment, page)]
    kind, panels = built[0][0], [panel for _, some in built for panel in some]
    columns = [column for each in together(data.experiment, page) for column in _columns(data, each)]
    beneath = data.view.beneath
    if beneath and beneath != page and kind in ("bifurcation", "curves") and len(panels) == 1:
        return Figure([*panels, *_panels(data, beneath)[1]], kind, stacked=True, columns=columns)
    return Figure(panels, kind, columns=columns)


def _columns(data: Data, page: str) -> list[str]:
    """A page holds columns of one shape: those like its first."""
    columns = columns_of(page, [*data.experiment.layout.keys, SURVIVORS])
    rows = [0 if column == SURVIVORS else data.result.field(column).rows for column in columns]
    return [column for column, own in zip(columns, rows) if own == rows[0]]


def _panels(data: Data, page: str) -> tuple[str, list[Panel]]:
    view, columns, (x, y) = data.view, _columns(data, page), plane(data.experiment)
    measure = data.measure(columns[0])
    if measure in ("orbit", "density"):
        if x and view.kind not in ("phase", "series"):
            return "bifurcation", list(along_axis(data, page, columns, x))
        named = [name for name in (view.x, view.y) if name in data.experiment.recorded]
        pair = named if len(named) == 2 and page == pages(data.experiment)[0] else columns
        if len(pair) == 2 and view.kind != "series":
            return "phase", list(phase(data, *pair))
        return "series", list(series(data, page, columns))
    if not x or view.kind in ("table", "phase", "series"):
        fields = data.experiment.layout.fields.values()
        several = columns[0] != SURVIVORS and data.result.field(columns[0]).rows
        alike = [f.key for f in fields if f.visible and (f.measure.name == measure if several else not f.rows)]
        return "table", [table(data, alike)]
    if y or data.labels(columns[0]):
        return "heatmap", list(heatmap(data, columns, x, y))
    return "curves", list(along_axis(data, page, columns, x))
