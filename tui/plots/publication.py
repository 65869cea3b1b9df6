"""A figure as PNG or SVG, through matplotlib."""

import importlib.util
import math
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import PreyscopeError
from ...engine.storage.atomic import replacing
from ..terminal.look import Look, Theme
from . import palette
from .draw import table_lines
from .figure import Cloud, Columns, Curve, Figure, Heat, Ink, Line, Marks, Panel, Ramp, Rule, Stroke, Table

MOST_POINTS = 20_000_000
_PAPER = Look(theme=Theme.LIGHT)
_PIXELS = 900
_LINE_STYLES = {Stroke.SOLID: "-", Stroke.BROKEN: "--", Stroke.DOTTED: ":"}
_MOST_LABELS = 4  # of one kind


def require_matplotlib() -> None:
    if not importlib.util.find_spec("matplotlib"):
        raise PreyscopeError("PNG, SVG and plot need matplotlib; from the source folder: pip install '.[figures]'")


def save_figure(figure: Figure, title: str, path: Path, format: str) -> None:
    require_matplotlib()
    import matplotlib.figure
    import matplotlib.style

    # The same figure gives the same bytes whatever the user's matplotlibrc.
    with matplotlib.style.context(["default", {"svg.hashsalt": "preyscope", "font.size": 9}]):
        sheet = draw_on(matplotlib.figure.Figure(), figure, title)
        with replacing(path) as file:
            sheet.savefig(file, format=format, dpi=250, metadata={"Date": None} if format == "svg" else None)


def draw_on(sheet: Any, figure: Figure, title: str) -> Any:
    """`sheet` is an empty matplotlib Figure."""
    count = len(figure.panels)
    across = 1 if figure.stacked else min(count, 2 if count == 4 else 3)
    down = math.ceil(count / across)
    sheet.set_size_inches(_inches(figure, across, down))
    sheet.set_layout_engine("constrained")
    heights = [2, 1] if figure.stacked else None
    grid = sheet.subplots(down, across, squeeze=False, sharex=bool(figure.stacked), height_ratios=heights).ravel()
    for axes, panel in zip(grid, figure.panels):
        _panel(axes, panel)
    if figure.stacked:
        grid[0].set_xlabel("")
    for axes in grid[count:]:
        axes.remove()
    sheet.suptitle(title, parse_math=False)  # a user's title is not mathematics
    return sheet


def _inches(figure: Figure, across: int, down: int) -> tuple[float, float]:
    if figure.stacked:
        return 7.2, 6
    return (7.2, 4.8) if len(figure.panels) == 1 else (4.8 * across, 3.6 * down)


def _rgb(colours: Any) -> np.ndarray:
    return np.stack([np.asarray(colours) >> shift & 255 for shift in (16, 8, 0)], axis=-1) / 255


def _ink(ink: Ink) -> np.ndarray:
    return _rgb(palette.colour(ink, _PAPER))


def _panel(axes: Any, panel: Panel) -> None:
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high), autoscale_on=False)
    axes.set(xscale="log" if panel.x.log else "linear", yscale="log" if panel.y.log else "linear")
    for layer in panel.layers:
        match layer:
            case Heat():
                _heat(axes, panel, layer)
            case Columns() | Cloud():
                _density(axes, panel, layer)
            case Line():
                _line(axes, layer)
            case Curve():
                style = _style(layer)
                axes.plot(layer.x, layer.y, **style, path_effects=_halo(style["linewidth"] + 0.8))
            case Marks():
                _marks(axes, layer)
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
            stride = math.ceil(len(scale.names) / 14)
            axis.set_ticks(range(0, len(scale.names), stride), scale.names[::stride])
        elif scale.whole:
            axis.get_major_locator().set_params(integer=True)
    if panel.legend:
        keys = [_key(panel, ink) for ink in panel.legend.values()]
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        axes.legend(keys, list(panel.legend), ncols=math.ceil(len(keys) / 24), fontsize=8, **place)


def _style(layer: Curve | Marks) -> dict[str, Any]:
    colour, stroke = tuple(_ink(layer.ink)), layer.ink.stroke
    if isinstance(layer, Curve):
        return {"color": colour, "linestyle": _LINE_STYLES[stroke], "linewidth": 0.6 if layer.fine else 1.2}
    dots = {"color": colour, "linestyle": "", "marker": "o", "markersize": 5 if layer.large else 1}
    if layer.label:
        return dots | {"markersize": 6, "markeredgecolor": "white", "markeredgewidth": 0.7}
    return dots | {"markerfacecolor": "white" if layer.large and stroke is not Stroke.SOLID else colour}


def _key(panel: Panel, ink: Ink) -> Any:
    from matplotlib.lines import Line2D

    for layer in panel.layers:
        if isinstance(layer, Curve | Marks) and layer.ink == ink:
            style = _style(layer)
            return Line2D([], [], **style | {"markersize": max(3, style.get("markersize", 0)), "linewidth": 1.2})
    return Line2D([], [], color=tuple(_ink(ink)), marker="s", linestyle="")


def _halo(width: float) -> list[Any]:
    """So that it shows on any colour."""
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=width, foreground="white")]


def _marks(axes: Any, layer: Marks) -> None:
    axes.plot(layer.x, layer.y, **_style(layer))
    if layer.label and len(layer.x) <= _MOST_LABELS:
        for place in zip(layer.x, layer.y):
            axes.annotate(layer.label, place, (4, 4), textcoords="offset points", fontsize=7, path_effects=_halo(2))


def _heat(axes: Any, panel: Panel, layer: Heat) -> None:
    from matplotlib import colors

    scale = layer.colours
    if isinstance(scale, Ramp):
        table = _rgb(palette.ramp(np.linspace(0, 1, 65), scale.diverging, _PAPER))
        if scale.diverging:
            norm = colors.TwoSlopeNorm(0, scale.low, scale.high)
        else:
            norm = (colors.LogNorm if scale.log else colors.Normalize)(scale.low, scale.high)
        values = np.where(np.isnan(scale.fraction(layer.values)), np.nan, np.clip(layer.values, scale.low, scale.high))
    else:
        table = np.array([_ink(ink) for ink in scale or [Ink()]])
        norm, values = colors.Normalize(-0.5, len(table) - 0.5), layer.values
    assert panel.x.cells is not None and panel.y.cells is not None
    ordered = values[np.ix_(np.argsort(panel.y.cells), np.argsort(panel.x.cells))]
    image = _show(axes, (0, 1, 0, 1), ordered, cmap=colors.ListedColormap(table), norm=norm)
    if isinstance(scale, Ramp):
        axes.figure.colorbar(image, ax=axes, label=panel.quantity, location="bottom" if panel.legend else "right")


def _line(axes: Any, layer: Line) -> None:
    """A point with no neighbour to be joined to gets a dot, as do all those of a short line."""
    gaps = np.pad(np.isnan(layer.y), 1, constant_values=True)
    dots = (gaps[:-2] & gaps[2:]) | (len(layer.x) < 30)
    axes.plot(layer.x, layer.y, ".-", color=_ink(layer.ink), linewidth=1, markersize=3, markevery=dots.tolist())


def _edges(values: np.ndarray, most: int, gridded: bool) -> np.ndarray:
    """Of the pixels. Values on a grid get one each, since any other spacing would show as stripes."""
    places = np.unique(values) if gridded else values[:0]
    if len(places) > 1 and (step := np.diff(places).min()) * 2 * most > places[-1] - places[0]:
        return places[0] + step * (np.arange(round((places[-1] - places[0]) / step) + 2) - 0.5)
    return np.linspace(0, 1, most + 1)


def _density(axes: Any, panel: Panel, layer: Columns | Cloud) -> None:
    columns, binned = isinstance(layer, Columns), layer.weights is not None
    places, y = panel.x.fraction(layer.x), panel.y.fraction(layer.y)
    x = np.broadcast_to(places[:, None], y.shape) if columns else places
    seen = np.isfinite(y) & np.isfinite(x)
    if not seen.any():
        return
    across = _edges(places if columns else x[seen], _PIXELS, gridded=columns or binned)
    up = _edges(y[seen], _PIXELS * 2 // 3, gridded=binned)
    weights = None if layer.weights is None else layer.weights[seen]
    counts = np.histogram2d(y[seen], x[seen], (up, across), weights=weights)[0]
    if counts.any():
        visits = counts / counts[counts > 0].min() if binned else counts
        strength = np.minimum(1, np.log1p(visits) / np.log1p(np.quantile(visits[visits > 0], 0.95)))
        opacity = np.where(counts > 0, 0.25 + 0.75 * strength, 0)
        image = np.dstack([np.broadcast_to(_ink(layer.ink) * 0.8, (*counts.shape, 3)), opacity])
        _show(axes, (across[0], across[-1], up[0], up[-1]), (255 * image).astype(np.uint8))


def _show(axes: Any, box: tuple[float, float, float, float], image: np.ndarray, **colours: Any) -> Any:
    """`box` is in shares of the panel, so that the image is even on a logarithmic scale too."""
    placing = {"extent": box, "origin": "lower", "aspect": "auto", "transform": axes.transAxes}
    return axes.imshow(image, interpolation="nearest", **placing, **colours)
