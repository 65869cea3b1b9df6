"""This module draws what surrounds a panel on matplotlib's axes: its ticks, labels, title, colour bar and legend.

A panel is what one pair of axes shows. A `Wording` words and typesets its text. `room` is about the width and the
height of the axes, in points, from which the labels are fitted. A `Ramp` is a continuous colour scale.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.transforms import ScaledTranslation

from .. import palette
from ..figure import Panel, Ramp, Scale
from ..sharing import coloured_layer
from .axis import set_ticks
from .layers import Room, colour_map, legend_handle
from .wording import Wording, best_fitting, text_width, verbatim, wrapped

SMALL = 0.875  # Ticks and legends have this share of the size of the labels' font.
_MOST_LEGEND_ENTRIES = 24
# These lengths in a legend are in units of its font's size.
_LEGEND_SPACING = {"handlelength": 1.8, "handletextpad": 0.4, "columnspacing": 1.0, "labelspacing": 0.3}
_LEGEND_ROW = 1.4
_LINE_SPACING = 1.25


def draw_frame(axes: Any, panel: Panel, wording: Wording, room: Room) -> None:
    """Give the axes a panel's limits, ticks and labels, in their own font. This may be done again for other room."""
    if panel.table:
        axes.set_axis_off()
        return
    size = axes.xaxis.label.get_fontsize()
    axes.set(xscale="log" if panel.x.log else "linear", yscale="log" if panel.y.log else "linear")
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high), autoscale_on=False)
    if panel.aspect:
        axes.set_box_aspect(1 / panel.aspect)
    for scale, axis, length in zip((panel.x, panel.y), (axes.xaxis, axes.yaxis), room):
        names = tuple(map(wording.typeset, scale.names))
        set_ticks(axis, Scale("", 0, 1, names, log=scale.log, whole=scale.whole), SMALL * size, length)
        _set_label(axis, scale.label, scale.text, wording, length + size)


def draw_title(axes: Any, title: str, room: float, letter: str = "", lines: int = 1) -> int:
    """Write a typeset title above the axes, in lines of `room` points, and return how many lines it needs.

    After a plot's letter it takes at least `lines` lines, so that the letters of a row can stand level.
    """
    size = axes.xaxis.label.get_fontsize()
    if not letter:
        return axes.set_title(wrapped(title, room, size), fontsize=size).get_text().count("\n") + 1
    indent = text_width(f"({letter})", size) + 0.8 * size
    title = wrapped(title, room - indent, size)
    needed = title.count("\n") + 1
    lines, placing = max(lines, needed), {"fontsize": size, "va": "top", "y": 1}
    placing["pad"] = 2.5 + _LINE_SPACING * size * lines
    axes.set_title(f"({letter})", loc="left", fontweight="bold", **placing)
    heading = axes.set_title(title, x=0, ha="left", **placing)
    heading.set_transform(heading.get_transform() + ScaledTranslation(indent / 72, 0, axes.figure.dpi_scale_trans))
    return needed


def _set_label(axis: Any, name: str, text: str | None, wording: Wording, room: float) -> None:
    """Label an axis with the user's `text`, or else with the fullest words for `name` that fit in `room` points."""
    labels = wording.labels(name) if text is None else [verbatim(text)]
    label = best_fitting(labels, room, axis.label.get_fontsize())
    is_letter = re.fullmatch(r"\$\w\$", label)  # A lone letter stays plain text, which is easier to edit afterwards.
    axis.set_label_text(label.strip("$") if is_letter else label, fontstyle="italic" if is_letter else "normal")


def ramp_of(panel: Panel) -> Ramp | None:
    """Return the colour scale of the numbers in a panel, if it has any."""
    layer = coloured_layer(panel)
    return layer.colours if layer and isinstance(layer.colours, Ramp) else None


def draw_colour_bar(axes: Any, panels: Sequence[Panel], bar_axes: Any = None) -> Any:
    """Draw the colour bar that the panels share, in `bar_axes` or else beside `axes`, and return its axes.

    An arrow marks an end that some values exceed.
    """
    ramp, size = ramp_of(panels[0]), axes.xaxis.label.get_fontsize()
    assert ramp
    values = np.concatenate([layer.values.ravel() for layer in map(coloured_layer, panels) if layer])
    values = values[values > 0] if ramp.log else values
    ends = ("neither", "min", "max", "both")[int((values < ramp.low).any()) + 2 * int((values > ramp.high).any())]
    bar = axes.figure.colorbar(ScalarMappable(**colour_map(ramp)), bar_axes, axes, extend=ends)
    bar.ax.yaxis.label.set_fontsize(size)
    set_ticks(bar.ax.yaxis, Scale("", 0, 1, log=ramp.log), SMALL * size, is_diverging=ramp.diverging)
    return bar.ax


def label_colour_bar(bar_axes: Any, panel: Panel, wording: Wording, room: float) -> None:
    """Say what the colours stand for, in lines of `room` points."""
    _set_label(bar_axes.yaxis, panel.quantity, panel.colour_text, wording, room)


@dataclass(frozen=True)
class Legend:
    """A legend holds samples and their typeset names, and can measure itself."""

    handles: list[Any]
    names: list[str]
    size: float  # This is the size of its font.

    @classmethod
    def of(cls, panels: Sequence[Panel], wording: Wording, size: float) -> "Legend":
        """Return the legend for all that the panels name. Of very many species, it names an even sample."""
        entries = {name: (panel, style) for panel in panels for name, style in panel.legend.items()}
        series = [name for name, (_, style) in entries.items() if not palette.is_category(style.family)]
        if len(series) > _MOST_LEGEND_ENTRIES:
            kept = {series[round(index)] for index in np.linspace(0, len(series) - 1, _MOST_LEGEND_ENTRIES // 2)}
            entries = {name: entry for name, entry in entries.items() if name in kept or name not in series}
        handles = [legend_handle(*entry) for entry in entries.values()]
        return cls(handles, [wording.typeset(name) for name in entries], SMALL * size)

    def width(self, columns: int) -> float:
        """Return the legend's width in points, if it has so many columns."""
        widths = np.array_split([text_width(name, self.size) for name in self.names], columns)
        beside_each = sum(_LEGEND_SPACING[key] for key in ("handlelength", "handletextpad", "columnspacing"))
        return sum(each.max() + beside_each * self.size for each in widths if len(each)) - self.size

    def columns(self, room: float) -> int:
        """Return the fewest columns that give the fewest rows in `room` points."""
        most = next((n for n in range(len(self.names), 1, -1) if self.width(n) <= room), 1)
        return math.ceil(len(self.names) / math.ceil(len(self.names) / most)) if self.names else 1

    def height(self, columns: int) -> float:
        """Return the legend's height in points, if it has so many columns."""
        return math.ceil(len(self.names) / columns) * _LEGEND_ROW * self.size

    def draw(self, axes: Any, **placing: Any) -> Any:
        """Give the legend to the axes, with matplotlib's keywords for its place, and return matplotlib's."""
        options = {"frameon": False, "borderpad": 0, "borderaxespad": 0, "fontsize": self.size, **_LEGEND_SPACING}
        return axes.legend(self.handles, self.names, **options | placing)
