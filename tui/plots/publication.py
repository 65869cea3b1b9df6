"""A figure as PNG or SVG, through matplotlib."""

import importlib.util
import math
from pathlib import Path
from typing import Any

import numpy as np

from ...engine import PreyscopeError
from ...engine.storage.atomic import replacing
from ..look import Look
from . import palette
from .draw import table_lines
from .figure import Cloud, Columns, Figure, Heat, Ink, Line, Marks, Panel, Ramp, Rule, Table

MOST_POINTS = 20_000_000
_PAPER = Look(light=True)
_PIXELS = 900


def require_matplotlib() -> None:
    if not importlib.util.find_spec("matplotlib"):
        raise PreyscopeError("PNG and SVG need matplotlib; from the source folder: pip install '.[figures]'")


def save_figure(figure: Figure, title: str, path: Path, kind: str) -> None:
    require_matplotlib()
    import matplotlib
    import matplotlib.figure

    count = len(figure.panels)
    across = 1 if figure.stacked else min(count, 2 if count == 4 else 3)
    down = math.ceil(count / across)
    # A user's title is not mathematics, and the same figure gives the same bytes.
    with matplotlib.rc_context({"text.parse_math": False, "svg.hashsalt": "preyscope", "font.size": 9}):
        size = (7.2, 6) if figure.stacked else (7.2, 4.8) if count == 1 else (4.8 * across, 3.6 * down)
        sheet = matplotlib.figure.Figure(size, layout="constrained")
        heights = [2, 1] if figure.stacked else None
        grid = sheet.subplots(down, across, squeeze=False, sharex=figure.stacked, height_ratios=heights).ravel()
        for axes, panel in zip(grid, figure.panels):
            _panel(axes, panel)
        for axes in grid[count:]:
            axes.remove()
        sheet.suptitle(title)
        with replacing(path) as file:
            sheet.savefig(file, format=kind, dpi=250, metadata={"Date": None} if kind == "svg" else None)


def _rgb(colours: Any) -> np.ndarray:
    return np.stack([np.asarray(colours) >> shift & 255 for shift in (16, 8, 0)], axis=-1) / 255


def _ink(ink: Ink) -> np.ndarray:
    return _rgb(palette.colour(ink, _PAPER))


def _panel(axes: Any, panel: Panel) -> None:
    from matplotlib.lines import Line2D

    for layer in panel.layers:
        match layer:
            case Heat():
                _heat(axes, panel, layer)
            case Columns() | Cloud():
                _density(axes, panel, layer)
            case Line():
                axes.plot(layer.x, layer.y, color=_ink(layer.ink), linewidth=1, marker="." * (len(layer.x) < 30))
            case Marks():
                axes.plot(layer.x, layer.y, "o", color=_ink(layer.ink), markersize=5 if layer.large else 1)
            case Rule():
                (axes.axvline if layer.vertical else axes.axhline)(layer.at, color="grey", linewidth=0.5)
            case Table():
                axes.text(0, 1, "\n".join(table_lines(layer)), family="monospace", va="top")
                axes.set_axis_off()
                return
    axes.set(xlabel=panel.x.label, ylabel=panel.y.label, title=panel.title)
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high))
    for scale, axis in ((panel.x, axes.xaxis), (panel.y, axes.yaxis)):
        if scale.names:
            stride = math.ceil(len(scale.names) / 14)
            axis.set_ticks(range(0, len(scale.names), stride), scale.names[::stride])
    if panel.legend:
        keys = [Line2D([], [], color=_ink(ink), marker="s", linestyle="") for ink in panel.legend.values()]
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        axes.legend(keys, list(panel.legend), ncols=math.ceil(len(keys) / 24), fontsize=8, **place)


def _heat(axes: Any, panel: Panel, layer: Heat) -> None:
    from matplotlib import colors

    scale = layer.colours
    if isinstance(scale, Ramp):
        table = _rgb(palette.ramp(np.linspace(0, 1, 65), scale.diverging, _PAPER))
        norm = (
            colors.TwoSlopeNorm(0, scale.low, scale.high)
            if scale.diverging
            else colors.Normalize(scale.low, scale.high)
        )
        values = np.clip(layer.values, scale.low, scale.high)
    else:
        table = np.array([_ink(ink) for ink in scale or [Ink()]])
        norm, values = colors.Normalize(-0.5, len(table) - 0.5), layer.values
    assert panel.x.cells is not None and panel.y.cells is not None
    ordered = values[np.ix_(np.argsort(panel.y.cells), np.argsort(panel.x.cells))]
    image = _show(axes, panel, ordered, cmap=colors.ListedColormap(table), norm=norm)
    if isinstance(scale, Ramp):
        axes.figure.colorbar(image, ax=axes, label=panel.quantity, location="bottom" if panel.legend else "right")


def _density(axes: Any, panel: Panel, layer: Columns | Cloud) -> None:
    x = np.broadcast_to(layer.x[:, None], layer.y.shape) if isinstance(layer, Columns) else layer.x
    seen = np.isfinite(layer.y) & np.isfinite(x)
    across = min(len(layer.x), 2 * _PIXELS) if isinstance(layer, Columns) else _PIXELS
    up = _PIXELS * 2 // 3
    if layer.weights is not None:  # pixels finer than the bins would show gaps between them
        across, up = (min(most, max(1, int(len(np.unique(z[seen])) * 0.7))) for most, z in ((across, x), (up, layer.y)))
    limits = [(panel.y.low, panel.y.high), (panel.x.low, panel.x.high)]
    weights = None if layer.weights is None else layer.weights[seen]
    counts = np.histogram2d(layer.y[seen], x[seen], (up, max(1, across)), limits, weights=weights)[0]
    if counts.any():
        least = counts[counts > 0].min()
        strength = np.log(np.maximum(counts, least) / least) / max(
            1e-9, np.log(np.quantile(counts[counts > 0], 0.98) / least)
        )
        opacity = np.where(counts > 0, 0.3 + 0.7 * np.minimum(1, strength if strength.any() else 1), 0)
        _show(axes, panel, np.dstack([np.broadcast_to(_ink(layer.ink) * 0.8, (*counts.shape, 3)), opacity]))


def _show(axes: Any, panel: Panel, image: np.ndarray, **colours: Any) -> Any:
    box = (panel.x.low, panel.x.high, panel.y.low, panel.y.high)
    return axes.imshow(image, extent=box, origin="lower", aspect="auto", interpolation="nearest", **colours)
