"""This module draws a result that is a function in each cell: a spectrum, an autocorrelation or a survival curve.

Along a swept range it is a heatmap, with the parameter across and the frequency, lag or time up. Otherwise each cell
has a curve. A cell is one combination of the swept parameters' values, and `at` holds indices along the axes. A page is
the string that names the columns of a figure, and a panel is one plot.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...text.formats import short
from ..figure import Heat, Layer, Line, Panel, Ramp, Rule, Scale, SeriesStyle
from .along_axis import sampled_legend
from .data import MAX_CURVES, Data, axis_scale
from .heatmap import filled_in

# A logarithmic scale reaches down to this share of the greatest value. What lies below is mostly leakage and rounding.
_LEAST_SHARE = 1e-9
_MOST_READINGS = 4


@dataclass(frozen=True)
class Functions:
    """These are some functions of one variable, each of which is given at the same points in every cell."""

    variable: Scale  # Its `cells` are the points, and its `key` names the view's limits for it.
    quantity: str  # This says what the functions' values are.
    values: Mapping[str, np.ndarray]  # By name, each is [*axes, point].
    styles: Mapping[str, SeriesStyle]
    ends: tuple[float, float] | None = None  # These are the least and the greatest possible value, if there are such.
    note: str = ""
    floor: float = -np.inf  # A value below this is drawn at it.


def measured_functions(data: Data, columns: list[str]) -> Functions:
    """Return the functions in a measure's columns, whose rows are its lags or frequencies."""
    measure = data.field(columns[0]).measure
    tag, points = data.tag_key(measure), measure.points(data.experiment.setup)
    variable = Scale(measure.tag, points[0], points[-1], cells=points, key=tag, whole=points.dtype != float)
    values = {data.field(column).column.name: data.numbers(column) for column in columns}
    styles = {data.field(column).column.name: style for column, style in data.series_styles(columns).items()}
    return Functions(variable, measure.name, values, styles, None if measure.is_logarithmic else (-1, 1))


def curves(data: Data, page: str, functions: Functions) -> Iterator[Panel]:
    """Yield panels of curves. One cell's functions share a panel. With several cells, each function has its own."""
    functions, panel_axis = _as_drawn(data, page, functions), data.view.panels
    for at in data.combinations([panel_axis] if panel_axis in data.axes else []):
        overlaid = [name for name in data.axes if name not in at]
        for names in [[name] for name in functions.values] if overlaid else [list(functions.values)]:
            yield _curve_panel(data, page, functions, names, at, overlaid)


def _curve_panel(
    data: Data, page: str, functions: Functions, names: list[str], at: dict[str, int], overlaid: list[str]
) -> Panel:
    """Return a panel with a curve for each named function, in each cell along the `overlaid` axes."""
    points = _points(functions)
    cells = [{**at, **overlay} for overlay in data.combinations(overlaid, MAX_CURVES)]
    drawn = [
        (name, cell, np.maximum(data.section(functions.values[name], cell), functions.floor))
        for name in names
        for cell in cells
    ]
    styles = [SeriesStyle("any", k, len(cells)) if overlaid else functions.styles[x[0]] for k, x in enumerate(drawn)]
    captions = [data.caption({axis: cell[axis] for axis in overlaid}) or name for name, cell, _ in drawn]
    layers: list[Layer] = [Rule(0, vertical=False)] if functions.ends and functions.ends[0] < 0 else []
    layers += [Line(points, y, style, name=caption) for (_, _, y), style, caption in zip(drawn, styles, captions)]
    heights = [np.array(functions.ends)] if functions.ends else []
    if not heights or data.experiment.is_logarithmic(page):
        heights = [y for _, _, y in drawn]
    y_scale = data.value_scale(page, heights, functions.quantity)

    def index_at(px: float) -> int:
        """Return the index of the point that is nearest to the cursor."""
        return int(np.abs(points - px).argmin())

    def locate(px: float, py: float) -> dict[str, int]:
        """Return the indices of the cell whose curve passes nearest to the cursor."""
        gaps = np.abs(y_scale.fraction(np.array([y[index_at(px)] for _, _, y in drawn])) - y_scale.fraction(py))
        return drawn[np.nan_to_num(gaps, nan=np.inf).argmin()][1]

    def reading(px: float, py: float) -> str:
        """Return the point nearest to the cursor, and the functions' values there."""
        return _reading(data, functions, names, locate(px, py), index_at(px))

    legend = sampled_legend(dict(zip(captions, styles))) if len(drawn) > 1 else {}
    title = " ".join(filter(None, [names[0] if len(names) == 1 else "", data.caption(at), functions.note]))
    omitted = data.omitted(at) or data.omitted(overlaid, MAX_CURVES, "curves")
    x_scale = replace(functions.variable, cells=None).widened(0.01)
    return Panel(x_scale, y_scale, layers, legend, title, locate=locate, omitted=omitted, reading=reading)


def pictures(data: Data, page: str, functions: Functions, x: str) -> Iterator[Panel]:
    """Yield a heatmap of each function along the axis `x`, for each combination of the other axes."""
    functions = _as_drawn(data, page, functions)
    for name in functions.values:
        for at in data.combinations(other for other in data.axes if other != x):
            yield _picture(data, page, functions, name, x, at)


def _picture(data: Data, page: str, functions: Functions, name: str, x: str, at: dict[str, int]) -> Panel:
    """Return the heatmap of one function at the indices `at`."""
    points, values = _points(functions), np.maximum(functions.values[name], functions.floor)
    known = data.section(data.known, at, x)
    plane = data.section(values, at, x)[filled_in(np.arange(len(known))[None], known[None])[0]].T
    is_log = data.experiment.is_logarithmic(page)
    drawable = values[values > 0 if is_log else ~np.isnan(values)]
    low, high = (float(drawable.min()), float(drawable.max())) if drawable.size else (1.0, 1.0)
    if functions.ends and not is_log:
        low, high = functions.ends
    low, high = data.limits(page, low if low < high else high / 10, high or 1.0)
    x_scale = axis_scale(data.axes[x])
    y_scale = replace(functions.variable, key="").widened(0.5 / max(1, len(points) - 1))

    def locate(px: float, py: float) -> dict[str, int]:
        """Return the indices of the cell nearest to the cursor, which is at the parameter value `px`."""
        return {**at, x: x_scale.nearest(px)}

    def reading(px: float, py: float) -> str:
        """Return the point nearest to the cursor, and the function's value there."""
        return _reading(data, functions, [name], locate(px, py), y_scale.nearest(py))

    layer = Heat(plane, Ramp(low, high, diverging=low < 0 < high, log=is_log))
    title = " ".join(filter(None, [f"{name}: {functions.quantity}", data.caption(at), functions.note]))
    panel = Panel(x_scale, y_scale, [layer], {}, title, page, locate, omitted=data.omitted(at), reading=reading)
    return replace(panel, colour_text=functions.quantity)


def _points(functions: Functions) -> np.ndarray:
    assert functions.variable.cells is not None
    return functions.variable.cells


def _as_drawn(data: Data, page: str, functions: Functions) -> Functions:
    """Return the functions within the view's limits, and with a floor under them if their scale is logarithmic."""
    points, variable = _points(functions), functions.variable
    low, high = data.view.limits.get(variable.key, (variable.low, variable.high))
    kept = (low <= points) & (points <= high)
    kept = kept if kept.sum() > 1 else np.ones_like(kept)
    variable = replace(variable, low=points[kept][0], high=max(points[kept][-1], points[0] + 1e-9), cells=points[kept])
    values = {name: each[..., kept] for name, each in functions.values.items()}
    floor = functions.floor
    if data.experiment.is_logarithmic(page) and not functions.ends:
        floor = _LEAST_SHARE * max(np.fmax.reduce(each, axis=None, initial=0) for each in values.values())
        floor = min(floor, data.limits(page, floor, np.inf)[0])
    return replace(functions, variable=variable, values=values, floor=floor)


def _reading(data: Data, functions: Functions, names: list[str], cell: Mapping[str, int], index: int) -> str:
    """Return the words for one point of the named functions in a cell. A frequency is given as a period too."""
    point, label = _points(functions)[index], functions.variable.label
    period = f" (period {short(1 / point)})" if label == "frequency" and point else ""
    values = (f"{name} {short(data.section(functions.values[name], cell)[index])}" for name in names[:_MOST_READINGS])
    return f"{label}={short(point, 6)}{period}  {functions.quantity}: {', '.join(values)}"
