"""This module describes a figure in the data's own units, before it is rendered for a terminal or for matplotlib.

A `Figure` is a list of panels. A `Panel` has two scales and a list of layers, such as a heatmap or a line. A cell is
one combination of values of the swept parameters, and an axis is one swept parameter.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from ...engine.experiment import ViewKind

DOTTED_SHARE = 0.3  # Dots are sized to cover about this share of a panel.
BAND_OPACITY = 0.2
_MAX_EXPONENT = 705  # A double holds exp(x) without overflow or underflow while |x| is at most this.
# The ends of a fitted scale stay within these magnitudes, which leaves room for its margin and its length.
_HUGE = 1e300
_TINY = 1e-300
_CONSTANT_TOLERANCE = 1e-9
_MIN_MAGNITUDE = 1e-290  # The test for a constant takes the magnitude to be at least this, against underflow.
_LEAST_SIGNED = 1 / 30  # This share of the way along either half of a diverging ramp is clear of its middle colour.
_MARGIN = 0.03  # A fitted scale extends past the data by this share of their range.
_CONSTANT_MARGIN = 0.1  # A scale extends either side of a constant by this share of its magnitude.


@dataclass(frozen=True)
class Scale:
    """A scale is the horizontal or vertical direction of a panel, with its label and the values at its ends."""

    label: str
    low: float
    high: float
    names: tuple[str, ...] = ()  # If the values are a list of items, these label the positions 0, 1, 2 and so on.
    cells: np.ndarray | None = None  # These are the positions of the cells, if the scale shows a swept axis.
    key: str = ""  # This names the axis, or the entry in the view's limits, that a zoom changes.
    log: bool = False
    whole: bool = False  # If this is true, only whole numbers get ticks.
    text: str | None = None  # If the user has labelled the scale, this is shown in place of `label`.
    # If the scale was fitted to values, this has the least and the greatest, or nothing if there were none.
    extent: tuple[float, ...] | None = None

    @property
    def caption(self) -> str:
        """This is what a terminal writes beside the scale."""
        return self.label if self.text is None else " ".join(self.text.split())

    def fraction(self, value: np.ndarray | float) -> np.ndarray:
        """Return where a value lies, from 0 at `low` to 1 at `high`. A logarithmic scale gives NaN at 0 and below."""
        value, low, high = (_transformed(number, self.log) for number in (value, self.low, self.high))
        return (value - low) / (high - low)

    def value(self, fraction: float) -> float:
        """Return the value that lies this fraction of the way from `low` to `high`."""
        if not self.log:
            return self.low + fraction * (self.high - self.low)
        exponent = math.log(self.low) + fraction * (math.log(self.high) - math.log(self.low))
        return math.exp(min(max(exponent, -_MAX_EXPONENT), _MAX_EXPONENT))

    def widened(self, share: float) -> "Scale":
        """Return the scale extended at each end by this share of its length."""
        return replace(self, low=self.value(-share), high=self.value(1 + share))

    def nearest(self, value: float) -> int:
        """Return the index of the cell that is drawn nearest to the value, or 0 if the scale has no cells.

        This finds the computed cell under the cursor.
        """
        if self.cells is None:
            return 0
        return int(np.abs(self.fraction(self.cells) - self.fraction(value)).argmin())


def _transformed(value: np.ndarray | float, log: bool) -> np.ndarray:
    """Return the value as a float array, or with `log` its logarithm, which is NaN unless the value is positive."""
    value = np.asarray(value, float)
    return np.log(np.where(value > 0, value, np.nan)) if log else value


class LineStyle(IntEnum):
    """This is how a curve is dashed. A large mark that is not solid is drawn as a ring, or as a lower-case letter."""

    SOLID = 0
    BROKEN = 1
    DOTTED = 2
    LONG_DASHES = 3


@dataclass(frozen=True)
class SeriesStyle:
    """A series style identifies what is drawn, so that `palette` can choose its colour and symbol for any terminal.

    It stands for series number `rank` of the `count` series in a family, which is "any", "prey" or "predator".
    Alternatively, `family` is the name of a category that has a colour of its own, such as "chaotic" or "flip".
    """

    family: str = "any"
    rank: int = 0
    count: int = 1
    line_style: LineStyle = LineStyle.SOLID


@dataclass(frozen=True)
class Ramp:
    """A ramp is a continuous colour scale, given by the values at its two ends."""

    low: float
    high: float
    diverging: bool = False  # If this is true, 0 has the middle colour, and each sign is scaled to its own half.
    log: bool = False
    # A diverging ramp gives its middle colour only to the values within this of 0, so that every other shows its sign.
    # With None, small values are simply pale.
    resolution: float | None = 0
    is_users: bool = False  # If this is true, the user chose its ends.

    def apart_from_zero(self, values: np.ndarray) -> np.ndarray:
        """Return the values with small ones moved far enough from 0 to get the colour of their sign, if it diverges."""
        if not self.diverging or self.resolution is None:
            return values
        moved = np.where(
            values > 0, np.maximum(values, _LEAST_SIGNED * self.high), np.minimum(values, _LEAST_SIGNED * self.low)
        )
        return np.where(np.abs(values) <= self.resolution, 0, moved)

    def fraction(self, values: np.ndarray) -> np.ndarray:
        """Return where each value lies along the colours, clipped to the range from 0 to 1."""
        if self.diverging:
            values = self.apart_from_zero(values)
            signed = np.where(values < 0, values / -self.low, values / self.high)
            return np.clip(0.5 + 0.5 * signed, 0, 1)
        return np.clip(Scale("", self.low, self.high, log=self.log).fraction(values), 0, 1)


@dataclass(frozen=True)
class Heat:
    """This layer is a heatmap. `values` is [y, x] over the cells of the panel's scales, and NaN is left blank.

    The values are numbers if `colours` is a ramp. Otherwise they are categories, given as indices into `colours`.
    """

    values: np.ndarray
    colours: Ramp | Sequence[SeriesStyle]
    names: Sequence[str] = ()  # These name the categories, if the same names mean the same in another figure.


@dataclass(frozen=True)
class Columns:
    """This layer is a bifurcation diagram. Above each x it shows the values of an orbit, coloured by their density.

    `y` is [x, sample]. If the samples are the centres of a histogram's bins, `weights` holds the weight of each.
    """

    x: np.ndarray
    y: np.ndarray
    style: SeriesStyle
    weights: np.ndarray | None = None


@dataclass(frozen=True)
class Cloud:
    """This layer is a scatter plot coloured by density. If the points are bins, `weights` holds the weight of each."""

    x: np.ndarray
    y: np.ndarray
    style: SeriesStyle
    weights: np.ndarray | None = None


@dataclass(frozen=True)
class Dots:
    """This layer is a scatter plot in which each point has a value, which is coloured as in a `Heat` layer."""

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    colours: Ramp | Sequence[SeriesStyle]


@dataclass(frozen=True)
class Line:
    """This layer joins points in order, or shows only the points if it is not `joined`. NaN leaves a gap."""

    x: np.ndarray
    y: np.ndarray
    style: SeriesStyle
    joined: bool = True
    name: str = ""  # Among several curves, this says which it is, even if the legend has no room for it.


@dataclass(frozen=True)
class Band:
    """This layer is the area between two curves, in a pale tint. Bands that overlap are deeper. NaN leaves a gap."""

    x: np.ndarray
    low: np.ndarray
    high: np.ndarray
    style: SeriesStyle


@dataclass(frozen=True)
class Curve:
    """This layer is a line that stands out over the others and may be dashed, such as a bifurcation curve."""

    x: np.ndarray  # NaN leaves a gap.
    y: np.ndarray
    style: SeriesStyle
    fine: bool = False  # If this is true, the curve is drawn at half the width where that is possible.


@dataclass(frozen=True)
class Marks:
    """This layer has points that stand out over the others. They are large, or small enough to merge into a curve."""

    x: np.ndarray
    y: np.ndarray
    style: SeriesStyle
    large: bool = False
    label: str = ""  # This is written beside each point, where there is room.


@dataclass(frozen=True)
class Rule:
    """This layer is a horizontal or vertical reference line right across a panel."""

    at: float
    vertical: bool
    label: str = ""


@dataclass(frozen=True)
class Table:
    """This layer is a table of text, which takes the place of a plot."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    brief_header: Sequence[str] = ()  # These shorter headings are used where there is little room.
    more: int = 0  # This many further rows are left out.


Layer: TypeAlias = Heat | Columns | Cloud | Dots | Line | Band | Curve | Marks | Rule | Table


@dataclass(frozen=True)
class Panel:
    """A panel is one plot. It has two scales, and layers that are listed from the back to the front."""

    x: Scale
    y: Scale
    layers: list[Layer]
    legend: dict[str, SeriesStyle] = field(default_factory=dict)
    title: str = ""
    quantity: str = ""  # This says what a heatmap's colours stand for.
    # This returns the cell at a point (x, y), as its index along each axis that was not averaged away.
    locate: Callable[[float, float], dict[str, int]] = lambda x, y: {}
    constant: str = ""  # This describes the panel's value, if that is the same all over.
    aspect: float = 0  # This is the plot area's width divided by its height, or 0 if any proportions will do.
    omitted: str = ""  # This says how many panels or curves there was no room for, if there are any.
    # Where the cells lie on no grid, this undoes `locate`. It returns the point at which a cell is drawn, if it is.
    place: Callable[[Mapping[str, int]], tuple[float, float] | None] = lambda indices: None
    # If the panel has one, this returns the words that describe what is drawn at a point (x, y), for the cursor.
    reading: Callable[[float, float], str] | None = None
    colour_text: str | None = None  # If there is such a label for the colours, it is shown in place of `quantity`.
    # This returns layers that fill whatever two scales the panel ends up with, as nullclines do.
    guides: Callable[[Scale, Scale], list[Layer]] | None = None

    def with_guides(self) -> "Panel":
        """Return the panel with its guides made into layers, ready to be drawn.

        Curves go behind the other layers. Lines go in front of all but the marks, since a cobweb would hide them.
        """
        if not self.guides:
            return self
        layers = [*self.layers, *self.guides(self.x, self.y)]
        depths = {Curve: -1, Marks: 1}
        return replace(self, layers=sorted(layers, key=lambda layer: depths.get(type(layer), 0)), guides=None)

    @property
    def table(self) -> Table | None:
        """This is the panel's table, if it has one. A table takes the whole panel."""
        return next((layer for layer in self.layers if isinstance(layer, Table)), None)


@dataclass(frozen=True)
class Figure:
    """A figure is the set of panels that are shown together."""

    panels: list[Panel]
    kind: ViewKind | None = None
    # If this is not 0, the panels share their x scale and lie one above another. Each panel but the top one then
    # has this share of the height.
    stacked: float = 0
    columns: Sequence[str] = ()  # These are the columns of the result that the figure shows.
    shares_y: bool = False  # If this is true, the panels are small, and have one y scale and one legend between them.
    measure: str = ""  # This names the measure that gives the columns.
    # These are the swept parameters that have a panel or a curve for each value, with those values as text.
    other_axes: Sequence[tuple[str, str]] = ()

    @property
    def omitted(self) -> str:
        """This is a warning if some of what was computed is not drawn, and is empty otherwise."""
        note = next((panel.omitted for panel in self.panels if panel.omitted), "")
        return note and f"{note}; choose fewer, or write a table, which has them all"


def fitted_scale(
    label: str, arrays: Sequence[np.ndarray], key: str = "", log: bool = False, tolerance: float = _CONSTANT_TOLERANCE
) -> Scale:
    """Return a scale that spans the arrays' finite values with a margin. With `log`, only positive values count.

    Values whose range is at most `tolerance` times their magnitude are drawn as a constant.
    """
    drawable = [array[np.isfinite(_transformed(array, log))] for array in arrays]
    low = min((float(array.min()) for array in drawable if array.size), default=0.1 if log else 0.0)
    high = max((float(array.max()) for array in drawable if array.size), default=1.0)
    low = max(low, _TINY if log else -_HUGE)
    high = min(max(high, _TINY) if log else high, _HUGE)
    extent = (low, high) if any(array.size for array in drawable) else ()
    if high - low <= tolerance * max(abs(low), abs(high), _MIN_MAGNITUDE):
        margin = (abs(high) or 1.0) * _CONSTANT_MARGIN
        return Scale(label, low - margin, high + margin, key=key, log=log, extent=extent)
    return Scale(label, low, high, key=key, log=log, extent=extent).widened(_MARGIN)
