"""A colour for each cell of a plane."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ....engine.measures.base import Style
from .. import palette
from ..figure import Heat, Ink, Layer, Panel, Ramp, Scale
from .data import Data, along
from .overlays import crossing_curves


def heatmap(data: Data, columns: list[str], x: str, y: str) -> Iterator[Panel]:
    """With no `y`, a strip."""
    free = [name for name in (y, x) if name]
    across = along(data.axes[x])
    up = along(data.axes[y]) if y else Scale("", -0.5, 0.5, ("",), np.zeros(1))
    for column in columns:
        field = data.field(column)
        cells = field.measure.on_map(field.column, data.reader(field.measure), data.known, data.experiment.setup)
        values, names = cells.values, cells.names
        colours = _ramp(data, column, values) if names is None else _inks(names, values)
        title = cells.title or (column if names and len(columns) > 1 else "")
        for at in data.combinations(name for name in data.axes if name not in free):
            plane, known = (np.atleast_2d(data.section(each, at, *free)) for each in (values, data.known))
            layers: list[Layer] = [Heat(_filled_in(plane, known), colours)]
            legend = {}
            if names and not isinstance(colours, Ramp):
                legend = {names[code]: colours[code] for code in _present(plane)}
            for name, layer in crossing_curves(data, at, x, y, field.measure.maps_the_interior):
                layers.append(layer)
                legend[name] = layer.ink

            def locate(px: float, py: float, at: Mapping[str, int] = at) -> dict[str, int]:
                return {**at, x: across.nearest(px), **({y: up.nearest(py)} if y else {})}

            heading = f"{title} {data.caption(at)}".strip()
            yield Panel(across, up, layers, legend, heading, column, locate, omitted=data.omitted(at))


def _present(categories: np.ndarray) -> list[int]:
    return np.unique(categories[~np.isnan(categories)]).astype(int).tolist()


def _inks(names: Sequence[str], values: np.ndarray) -> list[Ink]:
    series = [code for code in _present(values) if not palette.is_category(names[code])]
    ranks = {code: Ink("any", rank, len(series)) for rank, code in enumerate(series)}
    return [Ink(name) if palette.is_category(name) else ranks.get(code, Ink()) for code, name in enumerate(names)]


def _ramp(data: Data, column: str, values: np.ndarray) -> Ramp:
    style = data.field(column).column.style
    finite = values[np.isfinite(values)]
    if data.view.is_logarithmic(column):
        positive = finite[finite > 0]
        low, high = data.limits(column, *((positive.min(), positive.max()) if positive.size else (0.1, 1)))
        return Ramp(float(low if low < high else low / 10), float(high), log=True)
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    if style is Style.SIGNED:  # a few cells near a superstable point must not pale all the others
        low, high = min(float(np.quantile(finite, 0.05)) if finite.size else 0, -0.01), max(high, 0.01)
    if style is Style.FRACTION:  # or one step in a thousand without a species would fill the scale
        low = 0.0
    low, high = data.view.limits.get(column, (low, high))
    if high - low < 1e-12 * max(1, abs(high)):
        low, high = min(0.0, low), max(1.0, high)
    return Ramp(low, high, diverging=style is Style.SIGNED and low < 0 < high)


def _filled_in(plane: np.ndarray, known: np.ndarray) -> np.ndarray:
    """A cell not yet computed shows the coarser one that came before it."""
    plane = plane.copy()
    for level in reversed(range(max(plane.shape).bit_length())):
        fine, coarse = slice(None, None, 1 << level), slice(None, None, 2 << level)
        _copy_to_odd_rows(plane[coarse, fine].T, known[coarse, fine].T)
        _copy_to_odd_rows(plane[fine, fine], known[fine, fine])
    return plane


def _copy_to_odd_rows(values: np.ndarray, known: np.ndarray) -> None:
    """In place, from the row before, wherever they are not known."""
    np.copyto(values[1::2], values[::2][: len(values) // 2], where=~known[1::2])
