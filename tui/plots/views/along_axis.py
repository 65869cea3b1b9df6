"""This module draws results against one swept parameter, as bifurcation diagrams or as curves.

An axis is a swept parameter, and a cell is one combination of the axes' values. The axis `x` runs across. Any other
axis gives a panel for each value, a series for each value, or an envelope (minimum, mean and maximum). `at` holds
indices along those other axes. A page is the string that names the columns of the result that are drawn.

A panel is one plot, and the view holds the user's drawing options. A measure is the analysis that gives a column. The
column has `rows` if it has several values for each cell, and `traces_orbit` says that they are an orbit's steps or
bins. `data.section` takes the part of a column at some indices, and `data.known` marks the cells that have been
computed. `Columns` is the layer for a bifurcation diagram, and `Style.SIGNED` marks a growth rate such as a Lyapunov
exponent. A style of the family "any" is coloured by its rank, without regard to prey and predators.
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ....engine.experiment.view import PlotStyle
from ....engine.measures.base import Column, Style
from ..figure import Columns, Layer, Line, Marks, Panel, Rule, SeriesStyle
from .confidence import SHOWN_DROP
from .contours import outline, outlined_columns, upright_zero_lines
from .data import MAX_CURVES, Data, axis_scale
from .overlays import bifurcation_marks, point_marks, strategy_marks

_ENVELOPE_STATISTICS = {"max": np.max, "mean": np.mean, "min": np.min}
_LATTICE_LABELS = {"N*": "prey", "P*": "predators"}
_MAX_LEGEND_ENTRIES = 24
_LEGEND_SAMPLE_SIZE = 8  # A legend that would be too long shows only this many series.


@dataclass(frozen=True)
class _Series:
    """A series is one curve or one bifurcation diagram within a panel, with its indices along the other axes."""

    name: str
    style: SeriesStyle
    at: dict[str, int]
    y: np.ndarray  # This is [x] for a curve, or [x, row] if each cell has several values, as an orbit does.
    weights: np.ndarray | None = None


def along_axis(data: Data, page: str, columns: list[str], x: str) -> Iterator[Panel]:
    """Yield the panels of the columns against `x`: one for each value of the view's `panels` axis, or else just one."""
    panel_axis = data.view.panels
    for at in data.combinations([panel_axis] if panel_axis in data.axes and panel_axis != x else []):
        yield _panel(data, page, columns, x, at)


def _panel(data: Data, page: str, columns: list[str], x: str, at: Mapping[str, int]) -> Panel:
    """Return the panel at the indices `at`, with its series and any fixed points, cycles and bifurcations on top."""
    x_scale, field = axis_scale(data.axes[x]), data.field(columns[0])
    assert x_scale.cells is not None
    all_series = list(_series(data, columns, x, at))
    layers: list[Layer] = []
    # The y scale is fitted to these values.
    heights = [series.y if series.weights is None else series.y[series.weights > 0] for series in all_series]
    if field.column.style is Style.SIGNED:
        layers.append(Rule(0, vertical=False))
        heights = [_without_spikes(values) for values in heights]
    if field.column.style is Style.LOG_LIKELIHOOD:
        heights = [np.maximum(y, np.fmax.reduce(y, initial=-np.inf) - SHOWN_DROP) for y in heights]
    # A line between two periods, or two other whole numbers, would suggest values that cannot occur.
    is_joined = data.view.style is PlotStyle.LINES or not field.column.stays_whole(data.experiment.averaged)
    for series in all_series:
        known = data.section(data.known, series.at, x)
        if series.y.ndim == 1:
            layers.append(Line(x_scale.cells[known], series.y[known], series.style, is_joined, series.name))
        elif field.measure.row.traces_orbit:
            weights = None if series.weights is None else series.weights[known]
            layers.append(Columns(x_scale.cells[known], series.y[known], series.style, weights))
    legend = _legend(all_series)
    for name, marks in _special_points(data, all_series, x, field.column):
        layers.append(marks)
        legend[name] = marks.style
        heights.append(marks.y)
    if field.column in field.measure.derived:
        for indices in {tuple(series.at.items()): series.at for series in all_series}.values():
            for name, marks in strategy_marks(data, indices, x):
                layers.append(marks)
                legend[name] = marks.style
    # A page such as "N*" is a pattern for many columns, so its y scale is labelled with a name for the group.
    group_labels = {**_LATTICE_LABELS, **field.measure.groups}
    label = group_labels.get(page, "populations" if "*" in page else page)
    y_scale = data.value_scale(page, heights, label)
    if not (_overlaid_axes(data, columns, x, at) or data.view.envelope):
        has_own_rule = field.column.style is Style.SIGNED
        others = [name for name in outlined_columns(data, columns[0]) if name != columns[0] or not has_own_rule]
        signed = [outline(data, name, lambda values: data.section(values, at, x)) for name in others]
        for name, line in upright_zero_lines(signed, x_scale, y_scale):
            layers.append(line)
            legend[name] = line.style

    def locate(px: float, py: float) -> dict[str, int]:
        """Return the indices of the cell nearest to `px`, in the series that comes closest to `py` there.

        The point (`px`, `py`) is the cursor's position, in the units of the data.
        """
        index = x_scale.nearest(px)
        offsets = (y_scale.fraction(np.ravel(series.y[index])) - y_scale.fraction(py) for series in all_series)
        gaps = [np.fmin.reduce(np.abs(offset), initial=np.inf) for offset in offsets]
        return {**all_series[int(np.argmin(gaps))].at, x: index}

    omitted = data.omitted(at) or data.omitted(_overlaid_axes(data, columns, x, at), MAX_CURVES, "curves")
    return Panel(x_scale, y_scale, layers, legend, data.caption(at), locate=locate, omitted=omitted)


def _legend(all_series: list[_Series]) -> dict[str, SeriesStyle]:
    """Return the names and styles of the series that have any value, if there are several series."""
    drawn = [series for series in all_series if len(all_series) > 1 and not np.isnan(series.y).all()]
    return sampled_legend({series.name: series.style for series in drawn})


def sampled_legend(legend: dict[str, SeriesStyle]) -> dict[str, SeriesStyle]:
    """Return a legend that is not too long. Many series are coloured along a gradient, so an even sample will do."""
    entries = list(legend.items())
    if len(entries) <= _MAX_LEGEND_ENTRIES or entries[0][1].family != "any":
        return legend
    return dict(entries[index] for index in np.linspace(0, len(entries) - 1, _LEGEND_SAMPLE_SIZE).round().astype(int))


def _special_points(data: Data, all_series: list[_Series], x: str, column: Column) -> Iterator[tuple[str, Marks]]:
    """Yield the fixed points, cycles and bifurcations that belong to each series, if the column is a population."""
    if column.shared:  # The column then holds the values of the population that `subject` names.
        distinct_indices = {tuple(series.at.items()): series.at for series in all_series}
        for at in distinct_indices.values():
            yield from point_marks(data, at, x, column.subject)
            yield from bifurcation_marks(data, at, x, column.subject)


def _without_spikes(exponents: np.ndarray) -> np.ndarray:
    """Return the finite exponents with the deepest dips raised, for fitting the y scale.

    A Lyapunov exponent plunges near a superstable point, and a few such cells must not flatten the rest of the curve.
    """
    finite = exponents[np.isfinite(exponents)]
    if not finite.size:
        return finite
    low = np.quantile(finite, 0.05)
    return np.maximum(finite, low - (finite.max() - low) / 2)


def _envelope_axis(data: Data, columns: list[str], x: str) -> str:
    """Return the axis that is drawn as its minimum, mean and maximum, or "" if there is none."""
    return "" if data.field(columns[0]).rows or data.view.envelope == x else data.view.envelope


def _overlaid_axes(data: Data, columns: list[str], x: str, at: Mapping[str, int]) -> list[str]:
    """Return the axes whose values each have a series of their own in the panel."""
    return [name for name in data.axes if name not in (x, _envelope_axis(data, columns, x), *at)]


def _series(data: Data, columns: list[str], x: str, at: Mapping[str, int]) -> Iterator[_Series]:
    """Yield a series for each combination of a column, values of the overlaid axes, and a statistic of the envelope."""
    envelope = _envelope_axis(data, columns, x)
    overlays = data.combinations(_overlaid_axes(data, columns, x, at), MAX_CURVES)
    combinations = list(itertools.product(overlays, columns, _ENVELOPE_STATISTICS if envelope else [""]))
    if len(combinations) > _MAX_LEGEND_ENTRIES:  # Each column then gets its own range of colours.
        ranks = {column: rank for rank, column in enumerate(columns)}
        combinations.sort(key=lambda combination: ranks[combination[1]])
    styles = data.series_styles(columns)
    for rank, (overlay, column, statistic) in enumerate(combinations):
        indices = {**at, **overlay}
        y, weights = data.section(data.numbers(column, len(columns)), indices, x), data.weights(column)
        if statistic:
            y, indices = _ENVELOPE_STATISTICS[statistic](y, axis=1), {**indices, envelope: 0}
        if weights is not None:
            weights = data.section(weights, indices, x)
        brief = column.removeprefix(f"{data.field(column).measure.name}_")
        name = " ".join(filter(None, [brief if len(columns) > 1 else "", data.caption(overlay), statistic]))
        style = styles[column] if len(combinations) == len(columns) else SeriesStyle("any", rank, len(combinations))
        yield _Series(name or column, style, indices, y, weights)
