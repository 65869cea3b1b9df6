"""Phase portraits and time series: a panel for each cell."""

from collections.abc import Iterator

import numpy as np

from ....engine.measures.base import Row
from ..figure import Cloud, Layer, Line, Marks, Panel
from .data import Data
from .overlays import point_marks

_FEW_POINTS = 24


def phase(data: Data, x: str, y: str) -> Iterator[Panel]:
    populations = [data.field(column).column.subject for column in (x, y)]
    for at in data.combinations(data.axes):
        across, up = (data.section(data.numbers(column, 2), at) for column in (x, y))
        ink, weights = data.ink(y, [y]), data.weights(x)
        if weights is not None:
            weights = data.section(weights, at)
            across, up, weights = (each[weights > 0] for each in (across, up, weights))
        layers: list[Layer] = [Cloud(across, up, ink, weights)]
        if _are_few(across[-1000:]):  # single dots would be hard to see
            layers.append(Marks(across[-_FEW_POINTS:], up[-_FEW_POINTS:], ink, large=True))
        points = sorted(point_marks(data, at, *populations), key=lambda named: named[1].large)
        layers += [marks for _, marks in points]
        yield Panel(
            data.vertical(x, [across, *(marks.x for _, marks in points)]),
            data.vertical(y, [up, *(marks.y for _, marks in points)]),
            layers,
            {name: marks.ink for name, marks in points},
            data.caption(at),
            locate=lambda px, py, at=at: at,
            omitted=data.omitted(at),
        )


def _are_few(values: np.ndarray) -> bool:
    scale = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
    return len(np.unique(np.round(values / scale, 6))) <= _FEW_POINTS


def series(data: Data, page: str, columns: list[str]) -> Iterator[Panel]:
    """Steps against time, or bins as a histogram."""
    measure = data.field(columns[0]).measure
    x = tag = data.fields(measure)[measure.tag].key
    if measure.row is Row.BIN:
        x, columns, page = columns[0], [tag], tag
    for at in data.combinations(data.axes):
        across, *ups = (data.section(data.numbers(column, len(columns)), at) for column in (x, *columns))
        inks = {column: data.ink(column, columns) for column in columns}
        layers: list[Layer] = [Line(across, up, ink) for up, ink in zip(ups, inks.values())]
        up = data.vertical(page, ups, columns[0] if len(columns) == 1 else "populations")
        legend = inks if len(inks) > 1 else {}
        yield Panel(
            data.vertical(x, [across]),
            up,
            layers,
            legend,
            data.caption(at),
            locate=lambda px, py, at=at: at,
            omitted=data.omitted(at),
        )
