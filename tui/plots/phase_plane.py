"""This module draws a map itself: the graph of a map of one variable, and the nullclines of a map of two.

A variable's nullcline is the curve on which one step leaves that variable unchanged, so the fixed points lie where
two nullclines cross. It is found by marching squares, from ContourPy, and each of its points is then confirmed by
bisection, which drops the changes of sign at a jump or a pole. A curve that only touches 0 is missed, and so is a
loop that fits within one square of the grid.

A `Step` takes states, as [variable, state], to the next ones. A `Scale` is one direction of a plot.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from ...engine.models import Shape
from .figure import Curve, Layer, Line, LineStyle, Scale, SeriesStyle, fitted_scale

Step: TypeAlias = Callable[[np.ndarray], np.ndarray]

ORBIT, APPROACH = SeriesStyle("orbit"), SeriesStyle("approach")
_MAP, _DIAGONAL = SeriesStyle("any", 0, 2), SeriesStyle("diagonal")
_NULLCLINES = SeriesStyle("any", 0, 2), SeriesStyle("any", 1, 2, LineStyle.BROKEN)
_GRAPH_POINTS = 1000
_GRID_POINTS = 96
_BISECTIONS = 12
_LEAST_SHRINKING = 30  # Over the bisections, the change across a zero shrinks by more than this factor.
_BESIDE_THE_AXIS = 1e-4  # The grid keeps this share of a scale away from 0, where a change per head is 0/0.
_ROOM = 1.25  # The window reaches this many times as far from 0 as the orbit does.


def is_autonomous(shape: Shape, variables: int) -> bool:
    """Return whether a model is a map of just so many variables, with no delay, noise or dependence on the time."""
    return shape.size == len(shape.state_labels) == variables and not shape.drive.is_driven


def window(values: Sequence[np.ndarray]) -> np.ndarray:
    """Return the ends of a range that shows the map round an orbit, from 0 to well beyond it on either side."""
    finite = np.concatenate([np.zeros(1), *(each[np.isfinite(each)] for each in values)])
    with np.errstate(over="ignore"):
        return _ROOM * np.array([finite.min(), finite.max() if finite.any() else 1])


def cobweb_scale(step: Step, name: str, orbits: Sequence[np.ndarray], log: bool = False) -> Scale:
    """Return a scale for both directions of a cobweb, which shows the orbits and the hump of the map between them."""
    ends = window(orbits)
    hump = np.clip(step(np.linspace(ends[0], ends[1], _GRID_POINTS)[None])[0], *(2 * ends))
    return fitted_scale(name, [ends, hump, *orbits], name, log)


def cobweb(orbit: np.ndarray, style: SeriesStyle = ORBIT) -> Line:
    """Return an orbit's path, which goes up or down to the map's graph and then across to the diagonal."""
    corners = np.repeat(orbit, 2)
    return Line(corners[:-1], corners[1:], style)


def graph(step: Step, is_positive: bool) -> tuple[dict[str, SeriesStyle], Callable[[Scale, Scale], list[Layer]]]:
    """Return the legend of a map's graph and the diagonal, and a function that draws them on any scales."""

    def layers(x: Scale, y: Scale) -> list[Layer]:
        """Return the diagonal, and the graph with a gap wherever it jumps."""
        across = _spread(x, _GRAPH_POINTS, is_positive)
        up = step(across[None])[0]
        rises = np.abs(np.diff(y.fraction(up), prepend=np.nan, append=np.nan))
        is_jump = rises[1:-1] > np.fmax(0.01, 3 * np.fmax(rises[:-2], rises[2:]))
        gaps = np.flatnonzero(is_jump) + 1
        return [
            Line(across, across, _DIAGONAL),
            Line(np.insert(across, gaps, np.nan), np.insert(up, gaps, np.nan), _MAP, name="map"),
        ]

    return {"map": _MAP, "diagonal": _DIAGONAL}, layers


def nullclines(
    step: Step, variables: Sequence[str], shown: Sequence[str], is_positive: bool
) -> tuple[dict[str, SeriesStyle], Callable[[Scale, Scale], list[Layer]]]:
    """Return the legend of a map's nullclines, and a function that draws them on any scales.

    `shown` has the map's two `variables` in the order across, up. With `is_positive`, negative sizes are left out.
    """
    order = [variables.index(name) for name in shown]

    def in_plane(states: np.ndarray) -> np.ndarray:
        """Return the next states, with the variables in the order of the plot."""
        return step(states[order])[order]

    def layers(x: Scale, y: Scale) -> list[Layer]:
        """Return a curve for each variable."""
        grid = np.array(np.meshgrid(*(_spread(scale, _GRID_POINTS, is_positive) for scale in (x, y))))
        with np.errstate(all="ignore"):
            return [Curve(*_nullcline(in_plane, grid, which), style) for which, style in enumerate(_NULLCLINES)]

    return {f"{name} unchanged": style for name, style in zip(shown, _NULLCLINES)}, layers


def _spread(scale: Scale, count: int, is_positive: bool) -> np.ndarray:
    """Return values that are evenly spread along a scale, or along its part above 0."""
    if scale.log:
        return np.geomspace(scale.low, scale.high, count)
    is_cut = is_positive and scale.low <= 0 < scale.high
    return np.linspace(_BESIDE_THE_AXIS * scale.high if is_cut else scale.low, scale.high, count)


def _nullcline(step: Step, grid: np.ndarray, which: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the x and the y of one variable's nullcline, with NaN between its pieces. `grid` is [2, row, column]."""
    import contourpy  # This is imported here, so that a command that draws no contour starts sooner.

    # A population that is absent usually stays so. That axis is drawn apart, as a contour would cut its corners.
    axis = np.array(grid[:, :, 0] if which == 0 else grid[:, 0, :])
    axis[which] = 0
    is_invariant = not step(axis)[which].any()
    change = partial(_change, step, which, is_invariant)
    changes = np.ma.masked_invalid(change(grid.reshape(2, -1)).reshape(grid.shape[1:]))
    lines = contourpy.contour_generator(z=changes, line_type="Separate", corner_mask=False).lines(0)
    gap = np.full((1, 2), np.nan)
    # Each point is a fractional column and row, and lies on an edge between two points of the grid.
    indices = np.concatenate([gap, *(piece for line in lines for piece in (np.asarray(line), gap))])
    is_point = ~np.isnan(indices[:, 0])
    on_edges = np.round(indices[is_point], 9)
    ends = [grid[:, *rounded(on_edges).astype(int).T[::-1]] for rounded in (np.floor, np.ceil)]
    points = np.full((2, len(indices)), np.nan)
    points[:, is_point] = _zeros_between(change, *ends)
    x, y = np.hstack([points, axis]) if is_invariant else points
    return x, y


def _change(step: Step, which: int, per_head: bool, states: np.ndarray) -> np.ndarray:
    """Return by how much one step changes a variable in each state, in all or as a share of its size."""
    change = step(states)[which] - states[which]
    return change / states[which] if per_head else change


def _zeros_between(change: Step, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the point between each pair at which `change` is 0, by bisection, or NaN if it only jumps across 0."""
    if not first.size:
        return first
    at_first, at_second = change(first), change(second)
    initial = np.abs(at_first - at_second)
    for _ in range(_BISECTIONS):
        middle = (first + second) / 2
        at_middle = change(middle)
        is_beyond = (at_middle > 0) == (at_first > 0)
        first, at_first = np.where(is_beyond, middle, first), np.where(is_beyond, at_middle, at_first)
        second, at_second = np.where(is_beyond, second, middle), np.where(is_beyond, at_second, at_middle)
    return np.where(_LEAST_SHRINKING * np.abs(at_first - at_second) <= initial, (first + second) / 2, np.nan)
