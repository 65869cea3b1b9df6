"""Bifurcation diagrams and curves: one axis across, and any others as overlays or panels."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..figure import Columns, Ink, Layer, Line, Panel, Rule
from .data import Data, along
from .overlays import bifurcation_marks, equilibrium_marks

_ENVELOPE = {"max": np.max, "mean": np.mean, "min": np.min}
_GROUPS = {"mean_*": "mean", "lyapunov_*": "exponents", "N*": "prey", "P*": "predators"}


@dataclass(frozen=True)
class _Series:
    name: str
    ink: Ink
    at: dict[str, int]
    y: np.ndarray  # [x], or [x, row]
    weights: np.ndarray | None = None


def along_axis(data: Data, page: str, columns: list[str], x: str) -> Iterator[Panel]:
    across, view = along(data.axes[x]), data.view
    assert across.cells is not None
    for at in data.combinations([view.panels] if view.panels in data.axes and view.panels != x else []):
        series = list(_series(data, columns, x, at))
        layers: list[Layer] = [Rule(0, vertical=False)] if page.startswith("lyapunov") else []
        seen = [each for each in series if not np.isnan(each.y).all()]
        legend = {each.name: each.ink for each in seen} if len(series) > 1 else {}
        for each in series:
            known = data.section(data.known, each.at, x)
            if each.y.ndim == 1:
                layers.append(Line(across.cells[known], each.y[known], each.ink))
            elif data.measure(columns[0]) in ("orbit", "density"):
                weights = None if each.weights is None else each.weights[known]
                layers.append(Columns(across.cells[known], each.y[known], each.ink, weights))
        heights = [each.y if each.weights is None else each.y[each.weights > 0] for each in series]
        if page.startswith("lyapunov"):
            heights = [_without_spikes(each) for each in heights]
        species = data.result.field(columns[0]).column.name
        for name, marks in (
            *equilibrium_marks(data, series[0].at, x, species),
            *bifurcation_marks(data, series[0].at, x, species, large=True),
        ):
            layers.append(marks)
            legend[name] = marks.ink
            heights.append(marks.y)

        def locate(px: float, py: float, series: list[_Series] = series) -> dict[str, int]:
            place = across.nearest(px)
            gaps = [np.fmin.reduce(np.abs(np.ravel(each.y[place]) - py), initial=np.inf) for each in series]
            return {**series[int(np.argmin(gaps))].at, x: place}

        label = _GROUPS.get(page, "populations") if "*" in page else page
        yield Panel(across, data.vertical(page, heights, label), layers, legend, data.caption(at), locate=locate)


def _without_spikes(exponents: np.ndarray) -> np.ndarray:
    """An exponent plunges near a superstable point. A few such cells must not flatten the rest of the curve."""
    finite = exponents[np.isfinite(exponents)]
    if not finite.size:
        return finite
    low = np.quantile(finite, 0.05)
    return np.maximum(finite, low - (finite.max() - low) / 2)


def _series(data: Data, columns: list[str], x: str, at: Mapping[str, int]) -> Iterator[_Series]:
    envelope = data.view.envelope if not data.result.field(columns[0]).rows and data.view.envelope != x else ""
    overlays = list(data.combinations(name for name in data.axes if name not in (x, envelope, *at)))
    shapes = list(_ENVELOPE) if envelope else [""]
    count = len(overlays) * len(columns) * len(shapes)
    everything = ((o, column, shape) for o in overlays for column in columns for shape in shapes)
    for rank, (overlay, column, shape) in enumerate(everything):
        here = {**at, **overlay}
        y, weights = data.section(data.numbers(column, len(columns)), here, x), None
        if shape:
            y, here = _ENVELOPE[shape](y, axis=1), {**here, envelope: 0}
        if data.measure(column) == "density":
            weights = data.section(data.numbers("density"), here, x)
        name = " ".join(filter(None, [column if len(columns) > 1 else "", data.caption(overlay), shape]))
        ink = data.ink(column, columns) if count == len(columns) else Ink("any", rank, count)
        yield _Series(name.removeprefix("mean_") or column, ink, here, y, weights)
