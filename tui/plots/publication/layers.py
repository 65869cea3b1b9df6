"""This module draws a panel's layers on matplotlib's axes, with marks that are sized by how many there are.

The layers are defined in `figure`. `Heat` is a heatmap, `Columns` is a bifurcation diagram and `Cloud` is a scatter
plot. A `Rule` is a reference line, and a `Ramp` is a continuous colour scale. A panel's `x` and `y` are scales, whose
`fraction` maps a value to the range from 0 to 1, and whose `cells` are the positions of a heatmap's columns or rows.
`room` is about the width and the height of the axes, in points.
"""

from typing import Any, TypeAlias

import numpy as np
from matplotlib import colors
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from ...terminal.look import Look, Theme
from .. import palette
from ..draw import table_lines
from ..figure import (
    BAND_OPACITY,
    DOTTED_SHARE,
    Band,
    Cloud,
    Columns,
    Curve,
    Dots,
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
from .wording import verbatim

Room: TypeAlias = tuple[float, float]

_PAPER_LOOK = Look(theme=Theme.LIGHT)
_LINE_STYLES = {LineStyle.SOLID: "-", LineStyle.BROKEN: "--", LineStyle.DOTTED: ":", LineStyle.LONG_DASHES: "-."}
# These kinds of mark have shapes of their own, so that they can be told apart in grey too.
_SHAPES = {"saddle": "X", "unstable": "^", "marginal": "D", "start": "s", "fold": "s", "transcritical": "D"}
_SHAPES |= {"neimark-sacker": "^", "pitchfork": "v"}
_MAX_LABELLED_MARKS = 4  # A layer with more marks than this gets no labels beside them.
_MOST_DOTS = 30_000  # More distinct points than this are drawn as an image of their density.
_MOST_VECTOR_DOTS = 5000  # More dots than this are one image in a PDF or SVG file, to keep it small.
_FEW_BINS = 300  # A histogram with at most this many full bins is drawn as dots.
_FINEST = 2000  # Points are distinct if they differ by one part in this many of a panel.
_BIN_POINTS = 0.4  # A bin of a density image is about this many points across.
_FEW_COLUMNS = 100  # A diagram with at most this many columns is all dots.
_SHORT_CYCLE = 16  # In a larger diagram, only the columns with at most this many distinct points are dots.


@np.errstate(all="ignore")
def draw_layers(axes: Any, panel: Panel, room: Room) -> None:
    """Draw a panel's layers, from the back to the front."""
    for layer in panel.layers:
        match layer:
            case Table():
                text = verbatim("\n".join(table_lines(layer)))
                axes.text(0, 1, text, family="monospace", va="top", transform=axes.transAxes)
            case Heat():
                _draw_heatmap(axes, panel, layer)
            case Columns():
                _draw_diagram(axes, panel, layer, room)
            case Cloud():
                _draw_cloud(axes, panel, layer, room)
            case Dots():
                _draw_dots(axes, panel, layer, room)
            case Line():
                _draw_line(axes, panel, layer, room)
            case Band():
                axes.fill_between(layer.x, layer.low, layer.high, color=_ink(layer.style), alpha=BAND_OPACITY, lw=0)
            case Curve():
                options = _plot_options(layer)
                axes.plot(layer.x, layer.y, **options, path_effects=_halo(options["linewidth"] + 0.7))
            case Marks():
                _draw_marks(axes, layer)
            case Rule():
                (axes.axvline if layer.vertical else axes.axhline)(layer.at, color="grey", linewidth=0.5)


def _channels(colours: Any) -> np.ndarray:
    """Return colours given as 0xRRGGBB as red, green and blue from 0 to 1, along a new last dimension."""
    return np.stack([np.asarray(colours) >> shift & 255 for shift in (16, 8, 0)], axis=-1) / 255


def _rgb(style: SeriesStyle) -> tuple[float, float, float]:
    """Return the red, green and blue of a series on white paper."""
    red, green, blue = _channels(palette.colour(style, _PAPER_LOOK)).tolist()
    return red, green, blue


def _ink(style: SeriesStyle) -> tuple[float, float, float]:
    """Return the colour of a series' lines and dots. A lone prey's usual colour suits areas, and is too pale here."""
    return _rgb(SeriesStyle("any", 0, 2) if (style.family, style.count) == ("prey", 1) else style)


def _dot_diameter(count: int, room: Room) -> float:
    """Return the size in points of each of so many dots: about 7 for one, 4.4 for seven and 1.3 for a thousand."""
    return max(0.5, 7 * max(1, count) ** -0.24 * float(np.clip((min(room) / 200) ** 0.5, 0.75, 1.1)))


def _plot_options(layer: Curve | Marks) -> dict[str, Any]:
    """Return the keyword arguments with which matplotlib's `plot` draws this curve or these marks."""
    colour, line_style = _ink(layer.style), layer.style.line_style
    if isinstance(layer, Curve):
        return {"color": colour, "linestyle": _LINE_STYLES[line_style], "linewidth": 0.5 if layer.fine else 1}
    shape = _SHAPES.get(layer.style.family, "o") if layer.large else "o"
    markers = {"color": colour, "linestyle": "", "marker": shape, "markeredgewidth": 0.7 if layer.large else 0}
    markers["markersize"] = 1.4 if not layer.large else 4 if shape in "osD" else 5
    if layer.label:
        return markers | {"markersize": 5.5, "markeredgecolor": "white"}
    return markers | {"markerfacecolor": "white" if layer.large and line_style is not LineStyle.SOLID else colour}


def legend_handle(panel: Panel, style: SeriesStyle) -> Line2D:
    """Return the legend's sample for a style. It looks like the lines or marks in that style, or else is a square."""
    for layer in panel.layers:
        if isinstance(layer, Curve | Marks) and layer.style == style:
            options = _plot_options(layer)
            return Line2D([], [], **options | {"markersize": max(3, options.get("markersize", 0)), "linewidth": 1.1})
        if isinstance(layer, Line) and layer.style == style and layer.joined:
            return Line2D([], [], color=_ink(style), linewidth=1.4)
    colour = _rgb(style) if any(isinstance(layer, Heat | Dots) for layer in panel.layers) else _ink(style)
    return Line2D([], [], color=colour, marker="s", markersize=6, ls="", markeredgecolor="0.4", markeredgewidth=0.3)


def _halo(width: float) -> list[Any]:
    """Return the path effects that outline a line in white, so that it shows on any colour."""
    return [withStroke(linewidth=width, foreground="white")]


def _draw_marks(axes: Any, layer: Marks) -> None:
    """Draw the marks, and write their label beside each if they are few."""
    axes.plot(layer.x, layer.y, **_plot_options(layer), rasterized=len(layer.x) > _MOST_VECTOR_DOTS)
    if layer.label and len(layer.x) <= _MAX_LABELLED_MARKS:
        backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
        for point in zip(layer.x, layer.y):
            axes.annotate(layer.label, point, (4, 4), textcoords="offset points", fontsize="small", bbox=backing)


def colour_map(colours: Ramp) -> dict[str, Any]:
    """Return the keyword arguments with which matplotlib colours numbers as a ramp does."""
    table = _channels(palette.ramp(np.linspace(0, 1, 65), colours.diverging, _PAPER_LOOK))
    if colours.diverging:
        norm = colors.TwoSlopeNorm(0, colours.low, colours.high)
    else:
        norm = (colors.LogNorm if colours.log else colors.Normalize)(colours.low, colours.high)
    return {"cmap": colors.ListedColormap(table), "norm": norm}


def _colouring(layer: Heat | Dots) -> tuple[np.ndarray, dict[str, Any]]:
    """Return the values to colour, and the keyword arguments with which matplotlib gives them the layer's colours."""
    if isinstance(ramp := layer.colours, Ramp):
        values = np.clip(ramp.apart_from_zero(layer.values), ramp.low, ramp.high)
        return np.where(np.isnan(ramp.fraction(layer.values)), np.nan, values), colour_map(ramp)
    table = np.array([_rgb(style) for style in ramp or [SeriesStyle()]])
    return layer.values, {"cmap": colors.ListedColormap(table), "norm": colors.Normalize(-0.5, len(table) - 0.5)}


def _draw_heatmap(axes: Any, panel: Panel, layer: Heat) -> None:
    """Draw a heatmap over the whole panel."""
    values, colouring = _colouring(layer)
    assert panel.x.cells is not None and panel.y.cells is not None
    ordered = values[np.ix_(np.argsort(panel.y.cells), np.argsort(panel.x.cells))]
    _draw_image(axes, panel, (0, 1, 0, 1), ordered, **colouring)


def _draw_dots(axes: Any, panel: Panel, layer: Dots, room: Room) -> None:
    """Draw dots that have colours of their own, and that are smaller when there are many."""
    values, colouring = _colouring(layer)
    count = sum(len(each.x) for each in panel.layers if isinstance(each, Dots))
    area = np.clip(DOTTED_SHARE * room[0] * room[1] / max(1, count), 0.3, 25)  # This is in square points.
    axes.scatter(layer.x, layer.y, area, values, linewidths=0, rasterized=count > _MOST_VECTOR_DOTS, **colouring)


def _draw_points(axes: Any, x: np.ndarray, y: np.ndarray, style: SeriesStyle, diameter: float) -> None:
    """Draw round dots of one colour."""
    options = {"color": _ink(style), "markersize": diameter, "markeredgewidth": 0}
    axes.plot(x, y, "o", **options, rasterized=len(x) > _MOST_VECTOR_DOTS)


def _draw_line(axes: Any, panel: Panel, layer: Line, room: Room) -> None:
    """Draw a line, which is finer the more it has to turn. Its points are marked if they are few, or stand alone."""
    count = int(np.isfinite(layer.y).sum())
    if not layer.joined:
        _draw_points(axes, layer.x, layer.y, layer.style, min(4, _dot_diameter(count, room)))
        return
    x, y = panel.x.fraction(layer.x).clip(0, 1), panel.y.fraction(layer.y).clip(0, 1)
    length = np.nansum(np.hypot(np.diff(x) * room[0], np.diff(y) * room[1]))
    width = float(np.clip(0.12 * room[0] * room[1] / max(1, length), 0.25, 1))  # So the ink covers little of the panel.
    if not layer.name and any(isinstance(other, Cloud) for other in panel.layers):  # It leads the eye from dot to dot.
        axes.plot(layer.x, layer.y, color=_ink(layer.style), linewidth=min(width, 0.45))
        return
    gaps = np.pad(np.isnan(layer.y), 1, constant_values=True)
    has_marker = (gaps[:-2] & gaps[2:]) | (6 * count < room[0])
    markers = {"marker": "o", "markersize": 2.4, "markeredgewidth": 0, "markevery": has_marker.tolist()}
    axes.plot(layer.x, layer.y, color=_ink(layer.style), linewidth=width, **(markers if has_marker.any() else {}))


def _distinct(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the index of one point for each spot of a panel that has any, given their positions from 0 to 1."""
    inside = np.flatnonzero((x >= 0) & (x <= 1) & (y >= 0) & (y <= 1))
    first = np.full((_FINEST + 1) ** 2, -1, np.int32)
    first[(x[inside] * _FINEST).astype(int) * (_FINEST + 1) + (y[inside] * _FINEST).astype(int)] = inside
    return np.sort(first[first >= 0])


def _draw_cloud(axes: Any, panel: Panel, layer: Cloud, room: Room) -> None:
    """Draw a scatter plot as dots, or as an image of its density if it has very many points or is a histogram."""
    x, y = panel.x.fraction(layer.x), panel.y.fraction(layer.y)
    distinct = _distinct(x, y)
    if len(distinct) <= (_MOST_DOTS if layer.weights is None else _FEW_BINS):
        _draw_points(axes, layer.x[distinct], layer.y[distinct], layer.style, _dot_diameter(len(distinct), room))
        return
    is_binned = layer.weights is not None
    edges = [_bin_edges(each[np.isfinite(each)], length, is_binned) for each, length in zip((x, y), room)]
    _draw_density(axes, panel, layer.style, (x, y), edges, layer.weights)


def _draw_diagram(axes: Any, panel: Panel, layer: Columns, room: Room) -> None:
    """Draw a bifurcation diagram, with dots for its fixed points and short cycles, and an image for the rest."""
    x, y = panel.x.fraction(layer.x), panel.y.fraction(layer.y)
    if layer.weights is not None:
        y = np.where(layer.weights > 0, y, np.nan)
    order = np.argsort(y, axis=1)
    spots = np.floor(np.take_along_axis(y, order, axis=1) * _FINEST)
    is_new = (np.diff(spots, axis=1, prepend=-1) != 0) & (spots >= 0) & (spots <= _FINEST)
    is_sparse = is_new.sum(axis=1) <= _SHORT_CYCLE
    if len(x) <= _FEW_COLUMNS and is_new.sum() <= _MOST_DOTS and layer.weights is None:
        is_sparse[:] = True
    if not is_sparse.all():
        dense = y[~is_sparse]
        edges = [
            _bin_edges(x, room[0], True),
            _bin_edges(dense[np.isfinite(dense)], room[1], layer.weights is not None),
        ]
        weights = None if layer.weights is None else layer.weights[~is_sparse]
        _draw_density(
            axes, panel, layer.style, (np.broadcast_to(x[~is_sparse, None], dense.shape), dense), edges, weights
        )
    columns, ranks = np.nonzero(is_new & is_sparse[:, None])
    diameter = min(4, max(0.9, _dot_diameter(int(is_new.sum()), room)))
    across, up = layer.x[columns], layer.y[columns, order[columns, ranks]]
    _draw_points(axes, across, up, layer.style, diameter)
    # Where the columns lie far apart, a fixed point or a short cycle has room for larger dots than the rest.
    if (larger := min(3.5, 0.3 * room[0] / max(1, len(x)))) > diameter:
        is_short = (is_new.sum(axis=1) <= _SHORT_CYCLE)[columns]
        _draw_points(axes, across[is_short], up[is_short], layer.style, larger)


def _bin_edges(values: np.ndarray, length: float, gridded: bool) -> np.ndarray:
    """Return the edges of a density image's bins, for values that run from 0 to 1 along `length` points.

    Values that lie on a grid get one bin for each step of the grid, since any other spacing would show as stripes. If
    those bins would be too fine to see, each takes the same number of steps.
    """
    count = max(1, round(length / _BIN_POINTS))
    if gridded and len(distinct := np.unique(values)) > 1:
        step, span = np.diff(distinct).min(), distinct[-1] - distinct[0]
        if step * 10 * count > span:
            stride = max(1, int(1 / (step * count)))
            return distinct[0] + step * (np.arange(0, round(span / step) + stride + 1, stride) - 0.5)
    return np.linspace(0, 1, count + 1)


def _draw_density(
    axes: Any,
    panel: Panel,
    style: SeriesStyle,
    points: tuple[np.ndarray, np.ndarray],
    edges: list[np.ndarray],
    weights: np.ndarray | None,
) -> None:
    """Draw a two-dimensional histogram in the series' colour, whose opacity grows with the square root of the count."""
    x, y = points
    finite = np.isfinite(x + y)
    counts = np.histogram2d(y[finite], x[finite], edges[::-1], weights=None if weights is None else weights[finite])[0]
    if counts.any():
        # The fullest 5% of the occupied bins are opaque, so that a few very full ones do not make the rest pale.
        strength = np.minimum(1, np.sqrt(counts / np.quantile(counts[counts > 0], 0.95)))
        opacity = np.where(counts > 0, 0.15 + 0.85 * strength, 0)
        image = np.dstack([np.broadcast_to(_ink(style), (*counts.shape, 3)), opacity])
        _draw_image(axes, panel, (*edges[0][[0, -1]], *edges[1][[0, -1]]), (255 * image).astype(np.uint8))


def _draw_image(axes: Any, panel: Panel, box: tuple[float, ...], image: np.ndarray, **colours: Any) -> None:
    """Draw an image in `box`, which is (left, right, bottom, top) in fractions of the panel.

    On linear scales it is placed in the data's units, so that it stays true if the user sets other limits. matplotlib
    cannot do that for an image whose pixels are even on a logarithmic scale.
    """
    placing: dict[str, Any] = {"extent": box, "transform": axes.transAxes}
    if not (panel.x.log or panel.y.log):
        placing = {"extent": (*map(panel.x.value, box[:2]), *map(panel.y.value, box[2:]))}
    axes.imshow(image, interpolation="nearest", origin="lower", aspect="auto", **placing, **colours)
