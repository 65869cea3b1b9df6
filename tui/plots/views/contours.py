"""This module finds where a signed quantity, such as a growth rate, is 0, so that a line can be drawn there.

For a log-likelihood, the line is instead the edge of its 95% region, which confidence.py gives.

The method is marching squares, from ContourPy, with linear interpolation between the cells. Tiny closed loops are left
out. A cell is one combination of the swept parameters' values, and a panel is one plot. A scale's `cells` are the
positions of the cells along it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ....engine.experiment.view import NOTHING
from ....engine.measures.base import Style
from ..figure import Curve, LineStyle, Scale, SeriesStyle
from .confidence import confidence_margin
from .data import Data

# A loop that spans less than this share of the panel each way is left out. In chaos, such loops would hide the colours.
_SMALLEST_LOOP = 0.06
_MOST_CROSSINGS = 8  # Along one axis, a column that crosses 0 more often than this gets no lines.
OUTLINED_STYLES = (Style.SIGNED, Style.LOG_LIKELIHOOD)


class Outline(NamedTuple):
    """An outline has values that change their sign on a line, and the line's name for a legend."""

    values: np.ndarray
    name: str
    is_region: bool = False  # If this is true, the line matters however small a loop it makes.


def outlined_columns(data: Data, shown: str) -> list[str]:
    """Return the columns whose zeros are drawn over a figure of the column `shown`.

    They are that column itself if it is signed, and the one that the view names. If it names none, they include those
    that the measures offer. A signed column gets no other's zeros, but does get the likelihood's region.
    """
    if data.view.contour == NOTHING:
        return []
    own = [shown] if data.field(shown).column.style in OUTLINED_STYLES else []
    if data.view.contour and not data.field(data.view.contour).rows:
        return list(dict.fromkeys([data.view.contour, *own]))
    fields = data.experiment.layout.fields
    is_other_measure = (key for key, field in fields.items() if field.measure is not data.field(shown).measure)
    offered = [key for key in is_other_measure if fields[key].column.is_outlined][::-1]
    return [*own, *(key for key in offered if not own or fields[key].column.style is Style.LOG_LIKELIHOOD)]


def outline(data: Data, column: str, part: Callable[[np.ndarray], np.ndarray]) -> Outline:
    """Return a column's outline in one panel, whose values `part` takes from those of all the cells.

    Its values are above 0 where the column counts as above 0, and infinities are made finite.
    """
    if data.field(column).column.style is Style.LOG_LIKELIHOOD:
        values, error = part(data.numbers(column, hides_failing=False)), f"{column}_se"
        errors = (
            part(data.numbers(error, hides_failing=False)) if error in data.result.columns else np.zeros(values.shape)
        )
        return Outline(*confidence_margin(values, errors), is_region=True)
    values = data.numbers(column) - data.field(column).column.resolution
    largest = np.abs(values[np.isfinite(values)]).max(initial=1)
    return Outline(part(values.clip(-largest, largest)), f"{column} = 0")


def zero_contours(outlines: list[Outline], x: Scale, y: Scale) -> Iterator[tuple[str, Curve]]:
    """Yield a legend name and a curve for each outline [y, x] that changes its sign."""
    import contourpy  # This is imported here, so that a command that draws no contour starts sooner.

    drawn = 0
    for plane, name, is_region in outlines:
        if min(plane.shape) < 2 or not ((plane > 0).any() and (plane <= 0).any()):
            continue
        lines = contourpy.contour_generator(z=np.ma.masked_invalid(plane), line_type="Separate").lines(0)
        smallest = (0 if is_region else _SMALLEST_LOOP) * (np.array(plane.shape[::-1]) - 1)
        lines = [
            line
            for line in map(np.asarray, lines)
            if (np.ptp(line, axis=0) >= smallest).any() or (line[0] != line[-1]).any()
        ]
        if lines:
            column, row = np.concatenate([np.vstack([line, [np.nan, np.nan]]) for line in lines]).T
            yield name, Curve(_at_index(x, column), _at_index(y, row), _style(drawn))
            drawn += 1


def upright_zero_lines(outlines: list[Outline], x: Scale, y: Scale) -> Iterator[tuple[str, Curve]]:
    """Yield a legend name and upright lines for each outline along `x` that changes its sign a few times."""
    drawn = 0
    for values, name, _ in outlines:
        before = np.flatnonzero(((values[:-1] > 0) != (values[1:] > 0)) & ~np.isnan(values[:-1] + values[1:]))
        if 0 < len(before) <= _MOST_CROSSINGS:
            places = _at_index(x, before + values[before] / (values[before] - values[before + 1]))
            heights = np.tile([y.low, y.high, np.nan], len(places))
            yield name, Curve(np.repeat(places, 3), heights, _style(drawn))
            drawn += 1


def _style(number: int) -> SeriesStyle:
    """Return the style of a panel's first, second or later line of zeros."""
    return SeriesStyle("zero", line_style=LineStyle(number % len(LineStyle)))


def _at_index(scale: Scale, index: np.ndarray) -> np.ndarray:
    """Return the positions along a scale of these fractional indices of its cells."""
    assert scale.cells is not None
    return np.interp(index, np.arange(len(scale.cells)), scale.cells)
