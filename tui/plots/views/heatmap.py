"""This module draws a column of a result as a heatmap over a plane of two swept parameters.

An axis is a swept parameter, and a cell is one combination of the axes' values. A column holds either numbers, which
are coloured along a `Ramp` (a continuous colour scale), or categories, which are stored as integer codes.

A measure is the analysis that gives a column. Its `on_map` returns the values to colour, with the names of their
categories if they have any. `maps_the_interior` says that they describe only states with every species present. `at`
holds the indices along the axes that a plot does not show. The view holds the user's drawing options. A column's style
is `SIGNED` for a growth rate such as a Lyapunov exponent, and `FRACTION` for a value from 0 to 1.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from ....engine.measures.base import Comparison, Style
from ..categories import category_legend, category_styles, numbered_styles
from ..figure import Heat, Layer, Panel, Ramp, Scale
from .confidence import SHOWN_DROP
from .contours import outline, outlined_columns, zero_contours
from .data import Data, axis_scale
from .overlays import bifurcation_curves, strategy_marks

_MIN_SIGNED_LIMIT = 0.01  # The colour scale of a growth rate reaches at least this far on each side of 0.
_CONSTANT_TOLERANCE = 1e-12  # A range narrower than this is taken to be rounding error, and is widened.


def heatmap(data: Data, columns: list[str], x: str, y: str) -> Iterator[Panel]:
    """Yield a heatmap for each column and each combination of the other axes, with any curves and marks on top.

    If `y` is empty, the heatmap is a strip along `x`.
    """
    free = [name for name in (y, x) if name]
    x_scale = axis_scale(data.axes[x])
    y_scale = axis_scale(data.axes[y]) if y else Scale("", -0.5, 0.5, ("",), np.zeros(1))
    for column in columns:
        field = data.field(column)
        cells = field.measure.on_map(field.column, data.reader(field.measure), data.known, data.experiment.setup)
        values, names = np.where(data.hidden_cells(field), np.nan, cells.values), cells.names
        is_numbered = isinstance(field.measure, Comparison)  # Its categories are numbered afresh in each sweep.
        if names is None:
            colours = fitted_ramp(data, column, values)
        else:
            colours = numbered_styles(names, values) if is_numbered else category_styles([(names, values)])[0]
        title = cells.title or (column if names and len(columns) > 1 else "")
        for at in data.combinations(name for name in data.axes if name not in free):
            plane = _plane_of(data, at, free, values)
            layers: list[Layer] = [Heat(plane, colours, () if is_numbered else names or ())]
            legend = {}
            if names and not isinstance(colours, Ramp):
                legend = category_legend(names, plane, colours)
            part = partial(_plane_of, data, at, free)
            planes = [outline(data, name, part) for name in outlined_columns(data, column)]
            curves = bifurcation_curves(data, at, x, y, field.measure.maps_the_interior)
            for name, layer in (*zero_contours(planes, x_scale, y_scale), *curves, *strategy_marks(data, at, x, y)):
                layers.append(layer)
                legend[name] = layer.style

            def locate(px: float, py: float, at: Mapping[str, int] = at) -> dict[str, int]:
                """Return the indices of the cell nearest to the cursor, which is at the parameter values `px`, `py`."""
                return {**at, x: x_scale.nearest(px), **({y: y_scale.nearest(py)} if y else {})}

            heading = f"{title} {data.caption(at)}".strip()
            yield Panel(x_scale, y_scale, layers, legend, heading, column, locate, omitted=data.omitted(at))


def _plane_of(data: Data, at: Mapping[str, int], free: Sequence[str], values: np.ndarray) -> np.ndarray:
    """Return one panel's part of the values of all the cells, with those that are not yet computed filled in."""
    return filled_in(*(np.atleast_2d(data.section(array, at, *free)) for array in (values, data.known)))


def fitted_ramp(data: Data, column: str, values: np.ndarray) -> Ramp:
    """Return the colour scale for a column, fitted to its values unless the view sets limits for it."""
    style = data.field(column).column.style
    finite = values[np.isfinite(values)]
    if data.experiment.is_logarithmic(column):
        positive = finite[finite > 0]
        low, high = (positive.min(), positive.max()) if positive.size else (0.1, 1)
        low, high = data.limits(column, low, high)
        return Ramp(float(low if low < high else low / 10), float(high), log=True)
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    if style is Style.SIGNED:
        # An exponent plunges near a superstable point, and a few such cells must not make all the others pale.
        low = float(np.quantile(finite[finite < 0], 0.05)) if low < 0 else 0
        low, high = min(low, -_MIN_SIGNED_LIMIT), max(high, _MIN_SIGNED_LIMIT)
    if style is Style.LOG_LIKELIHOOD:
        low = max(low, high - SHOWN_DROP)
    if style is Style.FRACTION:
        # Starting at 0 keeps a tiny difference, such as between 0.999 and 1, from filling the whole scale.
        low = 0.0
    low, high = data.view.limits.get(column, (low, high))
    if high - low < _CONSTANT_TOLERANCE * max(1, abs(high)):
        low, high = min(0.0, low), max(1.0, high)
    return Ramp(
        low, high, diverging=style is Style.SIGNED and low < 0 < high, resolution=data.field(column).column.resolution
    )


def filled_in(plane: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return a copy of the plane in which each cell that is not yet `known` copies a nearby cell of a coarser grid.

    Cells are computed from coarse to fine, on grids whose spacing halves each time. So an unfinished heatmap looks like
    a complete one at a lower resolution.
    """
    plane = plane.copy()
    for level in reversed(range(max(plane.shape).bit_length())):
        fine, coarse = slice(None, None, 1 << level), slice(None, None, 2 << level)
        _copy_to_odd_rows(plane[coarse, fine].T, known[coarse, fine].T)
        _copy_to_odd_rows(plane[fine, fine], known[fine, fine])
    return plane


def _copy_to_odd_rows(values: np.ndarray, known: np.ndarray) -> None:
    """Overwrite each entry of an odd row that is not `known` with the entry in the row before, in place."""
    np.copyto(values[1::2], values[::2][: len(values) // 2], where=~known[1::2])
