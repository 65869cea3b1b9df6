"""This module renders a figure with matplotlib, for PNG and SVG files and for plotting from Python.

The figure, its panels and their layers are defined in `figure`. matplotlib is optional, so it is imported only inside
the functions that use it.

A panel is one plot, made of layers. `Heat` is a heatmap, `Columns` is a bifurcation diagram and `Cloud` is a scatter
plot. A `Rule` is a reference line, and a `Ramp` is a continuous colour scale. A panel's `x` and `y` are scales, whose
`fraction` maps a value to the range from 0 to 1, and whose `cells` are the positions of a heatmap's columns or rows. A
`stacked` figure has its panels one above another, with a common x axis.
"""

import importlib.util
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import PreyscopeError
from ...engine.storage.atomic import replacing
from ..terminal.look import Look, Theme
from ..text.formats import short
from . import palette
from .draw import table_lines
from .figure import (
    BAND_OPACITY,
    DOTTED_SHARE,
    Band,
    Cloud,
    Columns,
    Curve,
    Dots,
    Figure,
    Heat,
    Line,
    LineStyle,
    Marks,
    Panel,
    Ramp,
    Rule,
    SeriesStyle,
    Table,
)
from .ticks import ticks

MAX_POINTS = 20_000_000  # An exported figure reads about this many points of orbits at most.
_PAPER_LOOK = Look(theme=Theme.LIGHT)
_DENSITY_BINS = 900  # A density image usually has this many bins across, and two thirds as many up.
_LINE_STYLES = {LineStyle.SOLID: "-", LineStyle.BROKEN: "--", LineStyle.DOTTED: ":", LineStyle.LONG_DASHES: "-."}
_MAX_LABELLED_MARKS = 4  # A layer with more marks than this gets no labels beside them.
_MAX_NAMED_TICKS = 14
_MAX_NAMED_ROWS = 25
_FEW_DECADES = 100
_MAX_LEGEND_ROWS = 24
_SHORT_LINE = 30  # A line with fewer points than this has a marker at each.


def require_matplotlib() -> None:
    """Raise an error that says how to install matplotlib, if it is missing."""
    if not importlib.util.find_spec("matplotlib"):
        raise PreyscopeError("PNG, SVG and plot need matplotlib; from the source folder: pip install '.[figures]'")


def save_figure(figure: Figure, title: str, path: Path, format: str) -> None:
    """Write the figure to `path` in the format "png" or "svg", replacing any file there atomically."""
    require_matplotlib()
    import matplotlib.figure
    import matplotlib.style

    # The same figure gives the same bytes whatever the user's matplotlibrc.
    with matplotlib.style.context(["default", {"svg.hashsalt": "preyscope", "font.size": 9}]):
        mpl_figure = draw_on(matplotlib.figure.Figure(), figure, title)
        with replacing(path) as file:
            mpl_figure.savefig(file, format=format, dpi=250, metadata={"Date": None} if format == "svg" else None)


def draw_on(mpl_figure: Any, figure: Figure, title: str) -> Any:
    """Draw the figure's panels in a grid on `mpl_figure`, which is an empty matplotlib Figure, and return that."""
    count = len(figure.panels)
    across = 1 if figure.stacked else min(count, 2 if count == 4 else 4 if figure.shares_y and count > 6 else 3)
    down = math.ceil(count / across)
    mpl_figure.set_size_inches(_size_in_inches(figure, across, down))
    mpl_figure.set_layout_engine("constrained")
    heights = [2, 1] if figure.stacked else None
    sharing = {"sharex": bool(figure.stacked), "sharey": figure.shares_y}
    grid = mpl_figure.subplots(down, across, squeeze=False, height_ratios=heights, **sharing).ravel()
    for index, (axes, panel) in enumerate(zip(grid, figure.panels)):
        _draw_panel(axes, _without_repeated_labels(panel, index, across) if figure.shares_y else panel)
    if figure.stacked:
        grid[0].set_xlabel("")
    for axes in grid[count:]:
        axes.remove()
    mpl_figure.suptitle(title, parse_math=False)  # A dollar sign in a user's title must not start a formula.
    return mpl_figure


def _without_repeated_labels(panel: Panel, index: int, across: int) -> Panel:
    """Return a panel that shares its y axis, named only at the left, and with a legend only at the top right."""
    y = panel.y if index % across == 0 else replace(panel.y, label="")
    return replace(panel, y=y, legend=panel.legend if index == across - 1 else {})


def _size_in_inches(figure: Figure, across: int, down: int) -> tuple[float, float]:
    """Return the width and height of a figure that has so many panels across and down."""
    if figure.stacked:
        return 7.2, 6
    if figure.shares_y:
        return 1.8 + 2 * across, 0.6 + 1.9 * down
    return (7.2, 4.8) if len(figure.panels) == 1 else (4.8 * across, 3.6 * down)


def _rgb(colours: Any) -> np.ndarray:
    """Return colours given as 0xRRGGBB as red, green and blue from 0 to 1, along a new last dimension."""
    return np.stack([np.asarray(colours) >> shift & 255 for shift in (16, 8, 0)], axis=-1) / 255


def _style_rgb(style: SeriesStyle) -> np.ndarray:
    """Return the red, green and blue of a series on white paper."""
    return _rgb(palette.colour(style, _PAPER_LOOK))


def _draw_panel(axes: Any, panel: Panel) -> None:
    """Draw a panel's layers, labels, ticks and legend on matplotlib's axes."""
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high), autoscale_on=False)
    axes.set(xscale="log" if panel.x.log else "linear", yscale="log" if panel.y.log else "linear")
    for layer in panel.layers:
        match layer:
            case Heat():
                _draw_heatmap(axes, panel, layer)
            case Columns() | Cloud():
                _draw_density(axes, panel, layer)
            case Dots():
                _draw_dots(axes, panel, layer)
            case Line():
                _draw_line(axes, layer)
            case Band():
                colour = _style_rgb(layer.style)
                axes.fill_between(layer.x, layer.low, layer.high, color=colour, alpha=BAND_OPACITY, linewidth=0)
            case Curve():
                options = _plot_options(layer)
                axes.plot(layer.x, layer.y, **options, path_effects=_halo(options["linewidth"] + 0.8))
            case Marks():
                _draw_marks(axes, layer)
            case Rule():
                rule = axes.axvline if layer.vertical else axes.axhline
                rule(layer.at, color="grey", linewidth=0.5)
            case Table():
                axes.text(0, 1, "\n".join(table_lines(layer)), family="monospace", va="top")
                axes.set_axis_off()
                return
    axes.set(xlabel=panel.x.label, ylabel=panel.y.label, title=f"{panel.title} {panel.constant}".strip())
    if panel.aspect:
        axes.set_box_aspect(1 / panel.aspect)
    for scale, axis in ((panel.x, axes.xaxis), (panel.y, axes.yaxis)):
        if scale.names:
            stride = math.ceil(len(scale.names) / (_MAX_NAMED_TICKS if axis is axes.xaxis else _MAX_NAMED_ROWS))
            axis.set_ticks(range(0, len(scale.names), stride), scale.names[::stride])
        elif scale.log and scale.high < _FEW_DECADES * scale.low:  # matplotlib's own labels would overprint.
            axis.set_ticks(*zip(*ticks(scale, 6)))
            axis.set_ticks([], minor=True)
        elif scale.whole:
            axis.get_major_locator().set_params(integer=True)
    if panel.legend:
        handles = [_legend_handle(panel, style) for style in panel.legend.values()]
        placement = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        axes.legend(
            handles, list(panel.legend), ncols=math.ceil(len(handles) / _MAX_LEGEND_ROWS), fontsize=8, **placement
        )


def _plot_options(layer: Curve | Marks) -> dict[str, Any]:
    """Return the keyword arguments with which matplotlib's `plot` draws this curve or these marks."""
    colour, line_style = tuple(_style_rgb(layer.style)), layer.style.line_style
    if isinstance(layer, Curve):
        return {"color": colour, "linestyle": _LINE_STYLES[line_style], "linewidth": 0.6 if layer.fine else 1.2}
    markers = {"color": colour, "linestyle": "", "marker": "o", "markersize": 5 if layer.large else 1}
    if layer.label:
        return markers | {"markersize": 6, "markeredgecolor": "white", "markeredgewidth": 0.7}
    return markers | {"markerfacecolor": "white" if layer.large and line_style is not LineStyle.SOLID else colour}


def _legend_handle(panel: Panel, style: SeriesStyle) -> Any:
    """Return the legend's sample for a style. It looks like the curve or marks in that style, or else is a square."""
    from matplotlib.lines import Line2D

    for layer in panel.layers:
        if isinstance(layer, Curve | Marks) and layer.style == style:
            options = _plot_options(layer)
            legible = {"markersize": max(3, options.get("markersize", 0)), "linewidth": 1.2}
            return Line2D([], [], **options | legible)
    return Line2D([], [], color=tuple(_style_rgb(style)), marker="s", linestyle="")


def _halo(width: float) -> list[Any]:
    """Return the path effects that outline a line or a text in white, so that it shows on any colour."""
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=width, foreground="white")]


def _draw_marks(axes: Any, layer: Marks) -> None:
    """Draw the marks, and write their label beside each if they are few."""
    axes.plot(layer.x, layer.y, **_plot_options(layer))
    if layer.label and len(layer.x) <= _MAX_LABELLED_MARKS:
        for point in zip(layer.x, layer.y):
            axes.annotate(layer.label, point, (4, 4), textcoords="offset points", fontsize=7, path_effects=_halo(2))


def _colouring(layer: Heat | Dots) -> tuple[np.ndarray, dict[str, Any]]:
    """Return the values to colour, and the keyword arguments with which matplotlib gives them the layer's colours."""
    from matplotlib import colors

    scale = layer.colours
    if isinstance(scale, Ramp):
        table = _rgb(palette.ramp(np.linspace(0, 1, 65), scale.diverging, _PAPER_LOOK))
        if scale.diverging:
            norm = colors.TwoSlopeNorm(0, scale.low, scale.high)
        else:
            norm = (colors.LogNorm if scale.log else colors.Normalize)(scale.low, scale.high)
        is_blank = np.isnan(scale.fraction(layer.values))
        values = np.where(is_blank, np.nan, np.clip(scale.apart_from_zero(layer.values), scale.low, scale.high))
    else:
        table = np.array([_style_rgb(style) for style in scale or [SeriesStyle()]])
        norm, values = colors.Normalize(-0.5, len(table) - 0.5), layer.values
    return values, {"cmap": colors.ListedColormap(table), "norm": norm}


def _draw_heatmap(axes: Any, panel: Panel, layer: Heat) -> None:
    """Draw a heatmap over the whole panel."""
    values, colouring = _colouring(layer)
    assert panel.x.cells is not None and panel.y.cells is not None
    ordered = values[np.ix_(np.argsort(panel.y.cells), np.argsort(panel.x.cells))]
    _draw_colour_bar(axes, panel, layer, _draw_image(axes, (0, 1, 0, 1), ordered, **colouring))


def _draw_dots(axes: Any, panel: Panel, layer: Dots) -> None:
    """Draw dots, which are smaller when there are many. Many are one image in an SVG file, to keep it small."""
    values, colouring = _colouring(layer)
    count = sum(len(each.x) for each in panel.layers if isinstance(each, Dots))
    area = axes.bbox.width * axes.bbox.height * (72 / axes.figure.dpi) ** 2  # matplotlib sizes dots in square points.
    size = np.clip(DOTTED_SHARE * area / max(1, count), 0.3, 25)
    dots = axes.scatter(layer.x, layer.y, size, values, linewidths=0, rasterized=count > 5000, **colouring)
    _draw_colour_bar(axes, panel, layer, dots)


def _draw_colour_bar(axes: Any, panel: Panel, layer: Heat | Dots, drawn: Any) -> None:
    """Draw the key to a layer that matplotlib has `drawn`, if its values are numbers and not categories."""
    from matplotlib import ticker

    if isinstance(scale := layer.colours, Ramp):
        bar = axes.figure.colorbar(drawn, ax=axes, label=panel.quantity, location="bottom" if panel.legend else "right")
        if scale.diverging:  # Each half has a scale of its own, and so needs ticks of its own.
            halves = (ticker.MaxNLocator(3).tick_values(*ends) for ends in ((scale.low, 0), (0, scale.high)))
            values = sorted({tick for half in halves for tick in half if scale.low <= tick <= scale.high})
            bar.set_ticks(values, labels=[short(value) for value in values])


def _draw_line(axes: Any, layer: Line) -> None:
    """Draw a line, with a marker at each point that has no neighbour to join, or at every point if it is short."""
    gaps = np.pad(np.isnan(layer.y), 1, constant_values=True)
    is_isolated = gaps[:-2] & gaps[2:]
    has_marker = is_isolated | (len(layer.x) < _SHORT_LINE)
    axes.plot(
        layer.x, layer.y, ".-", color=_style_rgb(layer.style), linewidth=1, markersize=3, markevery=has_marker.tolist()
    )


def _bin_edges(values: np.ndarray, count: int, gridded: bool) -> np.ndarray:
    """Return the edges of a density image's bins, for values that run from 0 to 1 across the panel.

    There are usually `count` equal bins. Values that lie on a grid get one bin for each step of the grid, since any
    other spacing would show as stripes, unless that would take more than about twice as many bins.
    """
    if gridded and len(distinct := np.unique(values)) > 1:
        step, span = np.diff(distinct).min(), distinct[-1] - distinct[0]
        if step * 2 * count > span:
            return distinct[0] + step * (np.arange(round(span / step) + 2) - 0.5)
    return np.linspace(0, 1, count + 1)


def _draw_density(axes: Any, panel: Panel, layer: Columns | Cloud) -> None:
    """Draw a bifurcation diagram or a scatter plot as a two-dimensional histogram in the series' colour.

    A bin's opacity grows with the logarithm of its count. A layer that has weights holds points that are already bins.
    """
    is_diagram, is_binned = isinstance(layer, Columns), layer.weights is not None
    x_positions, y = panel.x.fraction(layer.x), panel.y.fraction(layer.y)
    x = np.broadcast_to(x_positions[:, None], y.shape) if is_diagram else x_positions
    finite = np.isfinite(y) & np.isfinite(x)
    if not finite.any():
        return
    x_edges = _bin_edges(x_positions if is_diagram else x[finite], _DENSITY_BINS, gridded=is_diagram or is_binned)
    y_edges = _bin_edges(y[finite], _DENSITY_BINS * 2 // 3, gridded=is_binned)
    weights = None if layer.weights is None else layer.weights[finite]
    counts = np.histogram2d(y[finite], x[finite], (y_edges, x_edges), weights=weights)[0]
    if counts.any():
        visits = counts / counts[counts > 0].min() if is_binned else counts
        # The fullest 5% of the occupied bins are opaque, so that a few very full ones do not make the rest pale.
        saturation = np.quantile(visits[visits > 0], 0.95)
        strength = np.minimum(1, np.log1p(visits) / np.log1p(saturation))
        opacity = np.where(counts > 0, 0.25 + 0.75 * strength, 0)
        image = np.dstack([np.broadcast_to(_style_rgb(layer.style) * 0.8, (*counts.shape, 3)), opacity])
        _draw_image(axes, (x_edges[0], x_edges[-1], y_edges[0], y_edges[-1]), (255 * image).astype(np.uint8))


def _draw_image(axes: Any, box: tuple[float, float, float, float], image: np.ndarray, **colours: Any) -> Any:
    """Draw an image in `box`, and return matplotlib's object for it.

    `box` is (left, right, bottom, top) in fractions of the panel, so the pixels are even on a logarithmic scale too.
    """
    placing = {"extent": box, "origin": "lower", "aspect": "auto", "transform": axes.transAxes}
    return axes.imshow(image, interpolation="nearest", **placing, **colours)
