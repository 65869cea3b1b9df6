"""How an experiment asks to be drawn. Whatever it leaves out is chosen from its axes and measures."""

from __future__ import annotations

import fnmatch
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any

from ..errors import InputError, lookup, within
from .entries import interval, member, names, table

PAGES = "show"  # as `panels`: every entry of `show` at once


class ViewKind(StrEnum):
    HEATMAP = "heatmap"
    BIFURCATION = "bifurcation"
    CURVES = "curves"
    PHASE = "phase"
    SERIES = "series"
    SITES = "sites"
    TABLE = "table"

    @property
    def of_one_orbit(self) -> bool:
        return self in (ViewKind.PHASE, ViewKind.SERIES, ViewKind.SITES)


@dataclass(frozen=True)
class View:
    """The table [view] of an experiment."""

    kind: ViewKind | None = None
    x: str = ""  # an axis; in a phase portrait, a population
    y: str = ""
    show: tuple[str, ...] = ()  # one page each: a column, or several as "a, b" or "mean_*"
    panels: str = ""  # an axis with a panel for each value
    envelope: str = ""  # an axis drawn as its minimum, mean and maximum
    beneath: str = ""  # columns drawn as curves under the figure
    where: str = ""  # cells are hidden where this column is 0
    log: tuple[str, ...] = ()  # the columns or pages whose colours or heights are logarithmic
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # by column or page

    @classmethod
    def parse(cls, given: object, axes: Sequence[str], columns: Sequence[str]) -> View:
        parsed: dict[str, Any] = {}
        for key, value in table(given, [each.name for each in fields(cls)]).items():
            with within(key):
                if key in ("show", "limits") or value != "":
                    parsed[key] = _entry(key, value, axes, columns)
        return cls(**parsed)

    @property
    def of_one_orbit(self) -> bool:
        return self.kind is not None and self.kind.of_one_orbit

    def is_logarithmic(self, page: str) -> bool:
        """Whether `log` names the page, or all its columns."""
        named = [part.strip() for each in self.log for part in each.split(",")]
        return all(any(fnmatch.fnmatchcase(part.strip(), name) for name in named) for part in page.split(","))

    def document(self) -> dict[str, Any]:
        plain = {
            **vars(self),
            "kind": self.kind and self.kind.value,
            "show": list(self.show),
            "log": list(self.log),
            "limits": {page: list(ends) for page, ends in self.limits.items()},
        }
        return {key: value for key, value in plain.items() if value}


def _entry(key: str, value: object, axes: Sequence[str], columns: Sequence[str]) -> Any:
    match key:
        case "kind":
            return member(value, ViewKind, "name")
        case "show" | "log":
            pages = value if isinstance(value, list | tuple) else [value]
            return tuple(_page(page, columns) for page in pages)
        case "limits":
            return {_page(page, columns): interval(ends) for page, ends in table(value).items()}
        case "beneath":
            return _page(value, columns)
        case "where":
            return lookup(value, columns, "name")
        case "envelope":
            return lookup(value, axes, "name")
        case "panels":
            return lookup(value, [*axes, PAGES], "name")
    return lookup(value, [*axes, *columns], "name")


def columns_of(page: str, columns: Sequence[str]) -> list[str]:
    """The columns that one entry of `show` names."""
    return [name for pattern in page.split(",") for name in fnmatch.filter(columns, pattern.strip())]


def _page(given: object, columns: Sequence[str]) -> str:
    parts = []
    for part in names(given):
        is_pattern = "*" in part and any(fnmatch.fnmatchcase(name, part) for name in columns)
        parts.append(part if is_pattern else lookup(part, columns, "column"))
    if not parts:
        raise InputError("needs the name of a column")
    return ", ".join(parts)
