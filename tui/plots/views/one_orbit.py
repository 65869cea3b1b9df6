"""This module draws single orbits, as phase portraits or as time series.

There is a panel for each cell, which is one combination of values of the swept parameters, and `at` holds that cell's
indices. An orbit is stored either as its steps or as the bins of a histogram, which have weights.

`data.section` takes one cell's part of a column. A measure is the analysis that stored the orbit, and its tag is the
column of times or of weights. A page is the string that names the columns of a figure. A panel is one plot, whose
`locate` gives the cell under the cursor, and a `Cloud` is a scatter plot coloured by density.
"""

from collections.abc import Iterator

import numpy as np

from ....engine.measures.base import Row
from ..figure import Cloud, Layer, Line, Marks, Panel
from .census import dated, marks_beside, phase_marks
from .data import Data
from .overlays import point_marks

_FEW_POINTS = 24  # An orbit that ends on at most this many distinct points has them drawn large.
_FINAL_STEPS = 1000  # The distinct points are counted among this many last steps.


def phase(data: Data, x: str, y: str) -> Iterator[Panel]:
    """Yield a phase portrait of the columns `x` and `y` for each cell, with any fixed points and cycles marked."""
    populations = [data.field(column).column.subject for column in (x, y)]
    for at in data.combinations(data.axes):
        xs, ys = (data.section(data.numbers(column, 2), at) for column in (x, y))
        style, weights = data.series_styles([y])[y], data.weights(x)
        if weights is not None:
            weights = data.section(weights, at)
            xs, ys, weights = (array[weights > 0] for array in (xs, ys, weights))
        layers: list[Layer] = [Cloud(xs, ys, style, weights)]
        if _has_few_distinct(xs[-_FINAL_STEPS:]):  # The few pixels of a short cycle would be hard to see.
            layers.append(Marks(xs[-_FEW_POINTS:], ys[-_FEW_POINTS:], style, large=True))
        # Large marks come last, so that they are drawn on top.
        points = sorted(point_marks(data, at, *populations), key=lambda named: named[1].large)
        points += phase_marks(data.experiment.data, *populations).items()
        layers += [marks for _, marks in points]
        yield Panel(
            data.value_scale(x, [xs, *(marks.x for _, marks in points)]),
            data.value_scale(y, [ys, *(marks.y for _, marks in points)]),
            layers,
            {name: marks.style for name, marks in points},
            data.caption(at),
            locate=lambda px, py, at=at: at,
            omitted=data.omitted(at),
        )


def _has_few_distinct(values: np.ndarray) -> bool:
    """Return whether there are few distinct values, after rounding to a millionth of the largest magnitude."""
    scale = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
    return len(np.unique(np.round(values / scale, 6))) <= _FEW_POINTS


def series(data: Data, page: str, columns: list[str]) -> Iterator[Panel]:
    """Yield a panel for each cell, with the columns against time, or the first one's histogram if it has bins."""
    measure = data.field(columns[0]).measure
    x = tag = data.tag_key(measure)
    if measure.row is Row.BIN:
        # A histogram has the population across and the bins' weights up.
        x, columns, page = columns[0], [tag], tag
    for at in data.combinations(data.axes):
        xs, *all_ys = (data.section(data.numbers(column, len(columns)), at) for column in (x, *columns))
        styles = data.series_styles(columns)
        (label, xs), points = (
            ((x, xs), {}) if measure.row is Row.BIN else (dated(data, x, xs), marks_beside(data, styles))
        )
        layers: list[Layer] = [*(Line(xs, ys, style) for ys, style in zip(all_ys, styles.values())), *points.values()]
        heights = [*all_ys, *(marks.y for marks in points.values())]
        legend = styles if len(styles) > 1 or points else {}
        yield Panel(
            data.value_scale(label, [xs, *(marks.x for marks in points.values())]),
            data.value_scale(page, heights, columns[0] if len(columns) == 1 else "populations"),
            layers,
            legend | {name: marks.style for name, marks in points.items()},
            data.caption(at),
            locate=lambda px, py, at=at: at,
            omitted=data.omitted(at),
        )
