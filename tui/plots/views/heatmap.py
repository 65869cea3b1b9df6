"""A colour for each cell of a plane."""

from collections.abc import Iterator, Mapping

import numpy as np

from ....engine.measures.equilibrium import STABILITY
from ....engine.measures.exponents import ALIVE, REGIMES
from .. import palette
from ..figure import Heat, Ink, Layer, Panel, Ramp, Scale
from .data import Data, along
from .overlays import bifurcation_marks

_MOST_PERIODS = 7


def heatmap(data: Data, columns: list[str], x: str, y: str) -> Iterator[Panel]:
    """With no `y`, a strip."""
    free = [name for name in (y, x) if name]
    across = along(data.axes[x])
    up = along(data.axes[y]) if y else Scale("", -0.5, 0.5, ("",), np.zeros(1))
    for column in columns:
        values, names = _values(data, column)
        colours = _ramp(data, column, values) if names is None else _inks(names, values)
        for at in data.combinations(name for name in data.axes if name not in free):
            plane, known = (np.atleast_2d(data.section(each, at, *free)) for each in (values, data.known))
            layers: list[Layer] = [Heat(_filled_in(plane, known), colours)]
            legend = {}
            if names and not isinstance(colours, Ramp):
                legend = {names[code]: colours[code] for code in np.unique(plane[~np.isnan(plane)]).astype(int)}
            interior = data.measure(column) == "equilibrium"  # the colours are of that point alone
            for name, marks in bifurcation_marks(data, at, x, y, interior=interior) if y else ():
                layers.append(marks)
                legend[name] = marks.ink

            def locate(px: float, py: float, at: Mapping[str, int] = at) -> dict[str, int]:
                return {**at, x: across.nearest(px), **({y: up.nearest(py)} if y else {})}

            title = {"stability": "interior fixed point"}.get(column, column if names and len(columns) > 1 else "")
            yield Panel(across, up, layers, legend, f"{title} {data.caption(at)}".strip(), column, locate)


def _values(data: Data, column: str) -> tuple[np.ndarray, list[str] | None]:
    """One number for each cell, and their names if they are categories."""
    values = data.numbers(column)
    if column == "regime":
        alive, fixed = data.numbers("alive"), values == REGIMES.index("fixed")
        if (alive == ALIVE.index("both")).any():
            lone = [fixed & (alive == ALIVE.index(who)) for who in ("prey", "predators")]
            values = np.select(lone, [len(REGIMES), len(REGIMES) + 1], values)
        return values, [*REGIMES, "fixed, prey only", "fixed, predators only"]
    if column == "period" and not data.experiment.averaged:
        periods, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        commonest = np.sort(periods[np.argsort(-counts, kind="stable")[:_MOST_PERIODS]])
        codes = np.where(np.isin(values, commonest), np.searchsorted(commonest, values) + 2, 1.0 - np.isnan(values))
        return np.where(data.known, codes, np.nan), ["none", "other", *(f"period {each:.0f}" for each in commonest)]
    if data.measure(column) == "bifurcations":
        return np.full(data.known.shape, np.nan), []
    if data.measure(column) == "equilibrium":
        interior = np.where(data.of("equilibrium", "position") == 0, values, np.nan)
        best = np.fmin.reduce(interior, axis=-1)
        if column == "stability":
            return np.where(data.known & np.isnan(best), len(STABILITY), best), [*STABILITY, "none"]
        values = best
    return values, list(data.labels(column)) or None


def _inks(names: list[str], values: np.ndarray) -> list[Ink]:
    present = np.unique(values[~np.isnan(values)]).astype(int)
    series = [code for code in present if not palette.is_category(names[code])]
    ranks = {code: Ink("any", rank, len(series)) for rank, code in enumerate(series)}
    return [Ink(name) if palette.is_category(name) else ranks.get(code, Ink()) for code, name in enumerate(names)]


def _ramp(data: Data, column: str, values: np.ndarray) -> Ramp:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    if column.startswith("lyapunov"):  # a few cells near a superstable point must not pale all the others
        low, high = min(float(np.quantile(finite, 0.05)) if finite.size else 0, -0.01), max(high, 0.01)
    if data.measure(column) == "survival":  # or one step in a thousand without a species would fill the scale
        low = 0.0
    low, high = data.view.limits.get(column, (low, high))
    if high - low < 1e-12 * max(1, abs(high)):
        low, high = min(0.0, low), max(1.0, high)
    return Ramp(low, high, diverging=column.startswith("lyapunov") and low < 0 < high)


def _filled_in(plane: np.ndarray, known: np.ndarray) -> np.ndarray:
    """A cell not yet computed shows the coarser one that came before it."""
    plane = plane.copy()
    for level in reversed(range(max(plane.shape).bit_length())):
        fine, coarse = slice(None, None, 1 << level), slice(None, None, 2 << level)
        for values, seen in ((plane[coarse, fine].T, known[coarse, fine].T), (plane[fine, fine], known[fine, fine])):
            later = len(values) // 2
            np.copyto(values[1::2], values[::2][:later], where=~seen[1::2])
    return plane
