"""A picture in the data's own units, before it meets a screen or a page."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from ...engine.experiment import ViewKind

_LARGEST_EXPONENT = 705  # of e, in a double


@dataclass(frozen=True)
class Scale:
    """One direction of a panel: its name, and the values at its ends."""

    label: str
    low: float
    high: float
    names: tuple[str, ...] = ()  # of the places 0, 1, 2 ..., where the values are a list
    cells: np.ndarray | None = None  # where the cells lie, along a swept axis
    key: str = ""  # the axis or the view's limit that a zoom changes
    log: bool = False
    whole: bool = False  # only whole numbers are marked

    def fraction(self, value: np.ndarray | float) -> np.ndarray:
        """Of the way from `low` to `high`. On a logarithmic scale it is NaN for what is not above 0."""
        value, low, high = (_warped(each, self.log) for each in (value, self.low, self.high))
        return (value - low) / (high - low)

    def value(self, fraction: float) -> float:
        if not self.log:
            return self.low + fraction * (self.high - self.low)
        exponent = math.log(self.low) + fraction * (math.log(self.high) - math.log(self.low))
        return math.exp(min(max(exponent, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))

    def widened(self, share: float) -> "Scale":
        """By that share of its length at each end."""
        return replace(self, low=self.value(-share), high=self.value(1 + share))

    def nearest(self, value: float) -> int:
        return 0 if self.cells is None else int(np.abs(self.fraction(self.cells) - self.fraction(value)).argmin())


def _warped(value: np.ndarray | float, log: bool) -> np.ndarray:
    value = np.asarray(value, float)
    return np.log(np.where(value > 0, value, np.nan)) if log else value


class Stroke(IntEnum):
    """Of a curve. A mark that is not solid is a ring, or a small letter."""

    SOLID = 0
    BROKEN = 1
    DOTTED = 2


@dataclass(frozen=True)
class Ink:
    """Number `rank` of `count` series of one family: "any", "prey" or "predator". Else a category's name."""

    family: str = "any"
    rank: int = 0
    count: int = 1
    stroke: Stroke = Stroke.SOLID


@dataclass(frozen=True)
class Ramp:
    """The values at the ends of a run of colours."""

    low: float
    high: float
    diverging: bool = False  # about 0
    log: bool = False

    def fraction(self, values: np.ndarray) -> np.ndarray:
        if self.diverging:
            return np.clip(0.5 + 0.5 * np.where(values < 0, values / -self.low, values / self.high), 0, 1)
        return np.clip(Scale("", self.low, self.high, log=self.log).fraction(values), 0, 1)


@dataclass(frozen=True)
class Heat:
    """[y, x] at the scales' cells: numbers on a ramp, or places in a list of inks. NaN is blank."""

    values: np.ndarray
    colours: Ramp | Sequence[Ink]


@dataclass(frozen=True)
class Columns:
    """For each x, the values [x, row] that an orbit takes, shaded by how often."""

    x: np.ndarray
    y: np.ndarray
    ink: Ink
    weights: np.ndarray | None = None


@dataclass(frozen=True)
class Cloud:
    """Points, shaded by how many fall together."""

    x: np.ndarray
    y: np.ndarray
    ink: Ink
    weights: np.ndarray | None = None


@dataclass(frozen=True)
class Line:
    """Points joined in order. NaN leaves a gap."""

    x: np.ndarray
    y: np.ndarray
    ink: Ink


@dataclass(frozen=True)
class Curve:
    """A line that stands out over the rest, in its ink's stroke. NaN leaves a gap."""

    x: np.ndarray
    y: np.ndarray
    ink: Ink
    fine: bool = False


@dataclass(frozen=True)
class Marks:
    """Points that stand out over the rest: large, or small enough to run together as a curve."""

    x: np.ndarray
    y: np.ndarray
    ink: Ink
    large: bool = False
    label: str = ""  # to write beside each, where there is room


@dataclass(frozen=True)
class Rule:
    """A straight line right across a panel."""

    at: float
    vertical: bool
    label: str = ""


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    brief_header: Sequence[str] = ()  # for where there is little room
    more: int = 0  # rows that are left out


Layer: TypeAlias = Heat | Columns | Cloud | Line | Curve | Marks | Rule | Table


@dataclass(frozen=True)
class Panel:
    """One plot: two scales, and layers from the back to the front."""

    x: Scale
    y: Scale
    layers: list[Layer]
    legend: dict[str, Ink] = field(default_factory=dict)
    title: str = ""
    quantity: str = ""  # what a heatmap's colours stand for
    # The cell at a point: its place along each kept axis.
    locate: Callable[[float, float], dict[str, int]] = lambda x, y: {}
    constant: str = ""  # what it shows, if that is the same all over
    aspect: float = 0  # the plot area's width over its height, where that matters
    omitted: str = ""  # This says how many panels or curves there was no room for, if there are any.

    @property
    def table(self) -> Table | None:
        """A table takes the whole panel."""
        return next((layer for layer in self.layers if isinstance(layer, Table)), None)


@dataclass(frozen=True)
class Figure:
    """The panels of one page."""

    panels: list[Panel]
    kind: ViewKind | None = None
    # With panels on the same x, one above another: the share of the height that each but the top one has.
    stacked: float = 0
    columns: Sequence[str] = ()

    @property
    def omitted(self) -> str:
        """This is a warning if some of what was computed is not drawn, and is empty otherwise."""
        note = next((panel.omitted for panel in self.panels if panel.omitted), "")
        return note and f"{note}; choose fewer, or write a table, which has them all"


def extent(label: str, arrays: Sequence[np.ndarray], key: str = "", log: bool = False) -> Scale:
    """A scale that holds every value that it can, with a margin."""
    shown = [x[np.isfinite(_warped(x, log))] for x in arrays]
    low = min((float(x.min()) for x in shown if x.size), default=0.1 if log else 0.0)
    high = max((float(x.max()) for x in shown if x.size), default=1.0)
    low, high = max(low, 1e-300 if log else -1e300), min(max(high, 1e-300) if log else high, 1e300)
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-290):
        margin = (abs(high) or 1.0) * 0.1
        return Scale(label, low - margin, high + margin, key=key, log=log)
    return Scale(label, low, high, key=key, log=log).widened(0.03)
