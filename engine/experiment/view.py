"""How an experiment asks to be drawn. Whatever it leaves out is chosen from its axes and measures."""

from __future__ import annotations

import fnmatch
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from ..errors import InputError, lookup, within
from .entries import interval, names, table

KINDS = ("heatmap", "bifurcation", "curves", "phase", "series", "table")
SURVIVORS = "survivors"  # not a column: both, prey, predators or none, drawn from the survival columns
PAGES = "show"  # as `panels`: every entry of `show` at once


@dataclass(frozen=True)
class View:
    kind: str = ""
    x: str = ""  # an axis; in a phase portrait, a population
    y: str = ""
    show: tuple[str, ...] = ()  # one page each: a column, or several as "a, b" or "mean_*"
    panels: str = ""  # an axis with a panel for each value
    envelope: str = ""  # an axis drawn as its minimum, mean and maximum
    beneath: str = ""  # columns drawn as curves under the figure
    where: str = ""  # cells are hidden where this column is 0
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # by column or page

    @classmethod
    def parse(cls, given: object, axes: Sequence[str], columns: Sequence[str]) -> View:
        if "prey_survival" in columns:
            columns = [*columns, SURVIVORS]
        known = {
            "kind": KINDS,
            "x": [*axes, *columns],
            "panels": [*axes, PAGES],
            "envelope": axes,
            "where": columns,
        }
        known["y"] = known["x"]
        parsed: dict[str, Any] = {}
        for key, value in table(given, [each.name for each in fields(cls)]).items():
            with within(key):
                if key == "show":
                    pages = value if isinstance(value, list | tuple) else [value]
                    parsed[key] = tuple(_page(page, columns) for page in pages)
                elif key == "limits":
                    parsed[key] = {_page(page, columns): interval(ends) for page, ends in table(value).items()}
                elif value != "":
                    parsed[key] = _page(value, columns) if key == "beneath" else lookup(value, known[key], "name")
        return cls(**parsed)

    def document(self) -> dict[str, Any]:
        plain = {
            **vars(self),
            "show": list(self.show),
            "limits": {k: list(v) for k, v in self.limits.items()},
        }
        return {key: value for key, value in plain.items() if value}


def columns_of(page: str, columns: Sequence[str]) -> list[str]:
    """The columns that one entry of `show` names."""
    patterns = [pattern.strip() for pattern in page.split(",")]
    return [name for pattern in patterns for name in columns if fnmatch.fnmatchcase(name, pattern)]


def _page(given: object, columns: Sequence[str]) -> str:
    parts = [
        part if "*" in part and columns_of(part, columns) else lookup(part, columns, "column") for part in names(given)
    ]
    if not parts:
        raise InputError("needs the name of a column")
    return ", ".join(parts)
