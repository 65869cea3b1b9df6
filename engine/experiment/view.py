"""This module holds the [view] table of an experiment, which says how its result is to be drawn.

Whatever a view leaves out is chosen from the experiment's axes and measures. A page is one figure that the user can
turn to. It is named by the columns that it draws, as in "lyapunov", "a, b" or the pattern "mean_*".

An axis is a swept parameter, and a column is one named quantity of the result.
"""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any

from ..errors import InputError, lookup, quoted, within
from .entries import interval, member, names, table, text

PAGES = "show"  # As the value of `panels`, this draws all the pages of `show` at once, with a panel for each.
PAGE_LISTS = ("show", "log", "linear")  # These entries of a view each list some pages.
NOTHING = "none"  # As the value of `contour` or `beneath`, this leaves out what would be drawn by default.
LABELS = ("xlabel", "ylabel", "clabel")  # These entries name the two scales and the colours.
_TEXTS = ("title", *LABELS)  # Each of these holds the user's own words. An empty one is drawn as nothing at all.
_MILLIMETRES = {"": 1, "mm": 1, "cm": 10, "in": 25.4}
_LEAST_MILLIMETRES = 20
_MOST_MILLIMETRES = 1200


class ViewKind(StrEnum):
    """These are the kinds of figure that a result can be drawn as."""

    HEATMAP = "heatmap"
    BIFURCATION = "bifurcation"
    CURVES = "curves"
    BANDS = "bands"
    PHASE = "phase"
    COBWEB = "cobweb"
    SERIES = "series"
    SITES = "sites"
    SCATTER = "scatter"
    MARGINAL = "marginal"
    TABLE = "table"

    @property
    def of_one_orbit(self) -> bool:
        """This is true if the figure shows the orbit at one set of parameter values, and not a whole sweep."""
        return self in (ViewKind.PHASE, ViewKind.COBWEB, ViewKind.SERIES, ViewKind.SITES)


class PlotStyle(StrEnum):
    """A style says whether the steps of an orbit, or the cells of a curve, are joined."""

    POINTS = "points"
    LINES = "lines"


@dataclass(frozen=True)
class View:
    """A view holds the entries of an experiment's [view] table. An empty entry is left to be chosen automatically."""

    kind: ViewKind | None = None
    x: str = ""  # `x` and `y` each name an axis, a population in a phase portrait, or anything in a scatter plot.
    y: str = ""
    show: tuple[str, ...] = ()  # Each entry is one page.
    panels: str = ""  # This axis gets a panel for each of its values.
    envelope: str = ""  # The minimum, mean and maximum over this axis are drawn.
    beneath: str = ""  # These columns are drawn as curves under the figure.
    where: str = ""  # The figure hides the points of the sweep at which this column is 0.
    contour: str = ""  # The line on which this column is 0 is drawn over the figure.
    log: tuple[str, ...] = ()  # These columns or pages have logarithmic colours or heights.
    linear: tuple[str, ...] = ()  # These have linear ones, although their measure is usually drawn on a log scale.
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # A column or page may have a fixed range.
    style: PlotStyle | None = None
    nullclines: bool = False  # A phase portrait then has the curves on which each population does not change.
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    clabel: str | None = None  # This labels the colour bar.
    size: tuple[float, ...] = ()  # These are the width of an exported picture in millimetres, and perhaps its height.

    @classmethod
    def parse(cls, given: object, axes: Sequence[str], columns: Sequence[str]) -> View:
        """Return the view in a table, checking each name in it against the experiment's `axes` and `columns`."""
        parsed: dict[str, Any] = {}
        for key, value in table(given, [entry.name for entry in fields(cls)]).items():
            with within(key):
                if key in ("show", "limits", *_TEXTS) or value != "":
                    parsed[key] = _parse_entry(key, value, axes, columns)
        return cls(**parsed)

    @property
    def of_one_orbit(self) -> bool:
        """This is true if the view asks for a kind of figure that shows a single orbit."""
        return self.kind is not None and self.kind.of_one_orbit

    def document(self) -> dict[str, Any]:
        """Return the view as plain data for a file, without its empty entries."""
        plain = {
            **vars(self),
            "kind": self.kind and self.kind.value,
            "show": list(self.show),
            "log": list(self.log),
            "linear": list(self.linear),
            "limits": {page: list(ends) for page, ends in self.limits.items()},
            "style": self.style and self.style.value,
            "size": "x".join(f"{length:g}" for length in self.size),
        }
        return {key: value for key, value in plain.items() if value or (key in _TEXTS and value is not None)}


def _parse_entry(key: str, value: object, axes: Sequence[str], columns: Sequence[str]) -> Any:
    """Return the typed value of one entry of a view, or raise `InputError` if it names something unknown."""
    match key:
        case "kind":
            return member(value, ViewKind, "name")
        case "show" | "log" | "linear":
            pages = value if isinstance(value, list | tuple) else [value]
            return tuple(_parse_page(page, columns) for page in pages)
        case "limits":
            return {_parse_page(page, columns): interval(ends) for page, ends in table(value).items()}
        case "beneath":
            return NOTHING if value == NOTHING else _parse_page(value, columns)
        case "style":
            return member(value, PlotStyle, "style")
        case "nullclines":
            return lookup(str(value), ("true", "yes", "on", "false", "no", "off"), "value") in ("true", "yes", "on")
        case "size":
            return _parse_size(value)
        case _ if key in _TEXTS:
            return value if value is None else text(str(value) if isinstance(value, int | float) else value)
        case "where":
            return lookup(value, columns, "name")
        case "contour":
            return lookup(value, [*columns, NOTHING], "name")
        case "envelope":
            return lookup(value, axes, "name")
        case "panels":
            return lookup(value, [*axes, PAGES], "name")
    return lookup(value, [*axes, *columns], "name")


def _parse_size(given: object) -> tuple[float, ...]:
    """Return a width, or a width and a height, in millimetres, from a text such as "85x60" or from numbers."""
    if isinstance(given, list | tuple):
        given = "x".join(map(str, given))
    length = r"(\d+\.?\d*) *(mm|cm|in|)"
    if not (match := re.fullmatch(rf"{length}(?: *[x×*] *{length})?", str(given).strip().lower())):
        raise InputError(f"{quoted(given)} is not a size; write the width and the height in millimetres, like 85x60")
    width, unit, height, last_unit = match.groups("")
    size = (float(width) * _MILLIMETRES[unit or last_unit], float(height or 0) * _MILLIMETRES[last_unit or unit])
    size = tuple(round(each, 2) for each in size[: 2 if height else 1])
    if not all(_LEAST_MILLIMETRES <= each <= _MOST_MILLIMETRES for each in size):
        allowed = f"from {_LEAST_MILLIMETRES} to {_MOST_MILLIMETRES:,}"
        raise InputError(f"{quoted(given)} is out of range; give millimetres {allowed}, like 85x60, or write 7x5in")
    return size


def is_listed(page: str, pages: Sequence[str]) -> bool:
    """Say whether every column of a page is named in a list such as the view's `log`, or matches a pattern there."""
    patterns = [part.strip() for entry in pages for part in entry.split(",")]
    return all(any(fnmatch.fnmatchcase(part.strip(), pattern) for pattern in patterns) for part in page.split(","))


def columns_of(page: str, columns: Sequence[str]) -> list[str]:
    """Return the columns that a page draws, with its patterns expanded."""
    return [name for pattern in page.split(",") for name in fnmatch.filter(columns, pattern.strip())]


def _parse_page(given: object, columns: Sequence[str]) -> str:
    """Return a page's name in the standard form "a, b". Each part must be a column, or a pattern that matches one."""
    parts = []
    for part in names(given):
        is_pattern = "*" in part and any(fnmatch.fnmatchcase(name, part) for name in columns)
        parts.append(part if is_pattern else lookup(part, columns, "column"))
    if not parts:
        raise InputError("needs the name of a column")
    return ", ".join(parts)
