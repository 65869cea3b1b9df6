"""Bifurcation diagrams and curves: one axis across, and any others as overlays or panels."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ....engine.measures.base import Column, Style
from ..figure import Columns, Ink, Layer, Line, Marks, Panel, Rule
from .data import MOST_CURVES, Data, along
from .overlays import crossing_marks, point_marks

_ENVELOPE = {"max": np.max, "mean": np.mean, "min": np.min}
_LATTICES = {"N*": "prey", "P*": "predators"}
_MOST_IN_A_LEGEND, _SAMPLE_IN_A_LEGEND = 24, 8


@dataclass(frozen=True)
class _Series:
    """One curve, or one orbit's columns, with its place along the other axes."""

    name: str
    ink: Ink
    at: dict[str, int]
    y: np.ndarray  # [x], or [x, row]
    weights: np.ndarray | None = None


def along_axis(data: Data, page: str, columns: list[str], x: str) -> Iterator[Panel]:
    panels = data.view.panels
    for at in data.combinations([panels] if panels in data.axes and panels != x else []):
        yield _panel(data, page, columns, x, at)


def _panel(data: Data, page: str, columns: list[str], x: str, at: Mapping[str, int]) -> Panel:
    across, field = along(data.axes[x]), data.field(columns[0])
    assert across.cells is not None
    series = list(_series(data, columns, x, at))
    layers: list[Layer] = []
    heights = [each.y if each.weights is None else each.y[each.weights > 0] for each in series]
    if field.column.style is Style.SIGNED:
        layers.append(Rule(0, vertical=False))
        heights = [_without_spikes(each) for each in heights]
    for each in series:
        known = data.section(data.known, each.at, x)
        if each.y.ndim == 1:
            layers.append(Line(across.cells[known], each.y[known], each.ink))
        elif field.measure.row.traces_orbit:
            weights = None if each.weights is None else each.weights[known]
            layers.append(Columns(across.cells[known], each.y[known], each.ink, weights))
    legend = _legend(series)
    for name, marks in _special_points(data, series, x, field.column):
        layers.append(marks)
        legend[name] = marks.ink
        heights.append(marks.y)
    label = {**_LATTICES, **field.measure.groups}.get(page, "populations") if "*" in page else page
    up = data.vertical(page, heights, label)

    def locate(px: float, py: float) -> dict[str, int]:
        place = across.nearest(px)
        offsets = (up.fraction(np.ravel(each.y[place])) - up.fraction(py) for each in series)
        gaps = [np.fmin.reduce(np.abs(each), initial=np.inf) for each in offsets]
        return {**series[int(np.argmin(gaps))].at, x: place}

    omitted = data.omitted(at) or data.omitted(_overlaid(data, columns, x, at), MOST_CURVES, "curves")
    return Panel(across, up, layers, legend, data.caption(at), locate=locate, omitted=omitted)


def _legend(series: list[_Series]) -> dict[str, Ink]:
    """Return the series' names and inks. Many series have colours along a ramp, so an even sample of them will do."""
    drawn = [each for each in series if len(series) > 1 and not np.isnan(each.y).all()]
    if len(drawn) > _MOST_IN_A_LEGEND and drawn[0].ink.family == "any":
        drawn = [drawn[place] for place in np.linspace(0, len(drawn) - 1, _SAMPLE_IN_A_LEGEND).round().astype(int)]
    return {each.name: each.ink for each in drawn}


def _special_points(data: Data, series: list[_Series], x: str, column: Column) -> Iterator[tuple[str, Marks]]:
    """Yield the fixed points, cycles and bifurcations that belong to each series, if the column is a population."""
    if column.shared:
        for at in {tuple(each.at.items()): each.at for each in series}.values():
            yield from point_marks(data, at, x, column.subject)
            yield from crossing_marks(data, at, x, column.subject)


def _without_spikes(exponents: np.ndarray) -> np.ndarray:
    """An exponent plunges near a superstable point. A few such cells must not flatten the rest of the curve."""
    finite = exponents[np.isfinite(exponents)]
    if not finite.size:
        return finite
    low = np.quantile(finite, 0.05)
    return np.maximum(finite, low - (finite.max() - low) / 2)


def _envelope(data: Data, columns: list[str], x: str) -> str:
    """Return the axis that is drawn as its minimum, mean and maximum, or "" if there is none."""
    return "" if data.field(columns[0]).rows or data.view.envelope == x else data.view.envelope


def _overlaid(data: Data, columns: list[str], x: str, at: Mapping[str, int]) -> list[str]:
    """Return the axes whose values each have a series of their own in the panel."""
    return [name for name in data.axes if name not in (x, _envelope(data, columns, x), *at)]


def _series(data: Data, columns: list[str], x: str, at: Mapping[str, int]) -> Iterator[_Series]:
    envelope = _envelope(data, columns, x)
    overlays = data.combinations(_overlaid(data, columns, x, at), MOST_CURVES)
    everything = list(itertools.product(overlays, columns, _ENVELOPE if envelope else [""]))
    if len(everything) > _MOST_IN_A_LEGEND:  # Each column then gets a stretch of the ramp to itself.
        ranks = {column: rank for rank, column in enumerate(columns)}
        everything.sort(key=lambda each: ranks[each[1]])
    for rank, (overlay, column, edge) in enumerate(everything):
        here = {**at, **overlay}
        y, weights = data.section(data.numbers(column, len(columns)), here, x), data.weights(column)
        if edge:
            y, here = _ENVELOPE[edge](y, axis=1), {**here, envelope: 0}
        if weights is not None:
            weights = data.section(weights, here, x)
        brief = column.removeprefix(f"{data.field(column).measure.name}_")
        name = " ".join(filter(None, [brief if len(columns) > 1 else "", data.caption(overlay), edge]))
        ink = data.ink(column, columns) if len(everything) == len(columns) else Ink("any", rank, len(everything))
        yield _Series(name or column, ink, here, y, weights)
