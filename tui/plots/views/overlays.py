"""This module makes the layers that show fixed points, periodic orbits and bifurcations on top of other figures.

A measure is one analysis of an experiment. Some measures give markers, which are points to draw. Each marker has a kind
such as "saddle" or "flip", a period, and perhaps a line style that tells a supercritical bifurcation from a subcritical
one. An axis is a swept parameter, and `at` holds the indices along the axes that a panel does not show.
`shared_handle(name)` is the name of the column in which a measure stores the values of that population or parameter.

A cell is one combination of the axes' values, and a panel is one plot. Each marker is one row of its cell, and unused
rows have NaN as their kind. `data.section` takes the part of an array at `at`. A measure's `tag` is its column of
kinds, and its `isolated_kinds` are the codimension-two points, which do not form curves.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ....engine.measures.base import Markers, Measure, Row, shared_handle
from ....engine.models import Role
from ...text.formats import short
from ..figure import Curve, LineStyle, Marks, SeriesStyle
from .data import Data, axis_scale
from .polylines import CurvePoints, adjacent_pairs, polylines

_MAX_LARGE_MARKS = 60  # If a phase portrait has more periodic points, only those of the first kind are drawn large.
_BOUNDARIES = ("", "nobody", "prey only", "predators only", "some absent")  # The first is the interior.
_NEGLIGIBLE = 1e-6
_STRATEGY_DIGITS = 5
_TINY = 1e-300  # This keeps a species that is 0 everywhere from being divided by 0.


@dataclass(frozen=True)
class _PanelMarkers:
    """These are the markers of one measure that belong in one panel. The methods give flat arrays over them."""

    data: Data
    measure: Measure
    source: Markers  # These are all the markers of the measure, as arrays [*axes, row].
    at: Mapping[str, int]
    selected: np.ndarray  # This mask is [*axes not in `at`, row], and is true for the markers to draw.

    @classmethod
    def select(cls, data: Data, measure: Measure, at: Mapping[str, int], interior: bool = False) -> _PanelMarkers:
        """Return the measure's markers at the indices `at`. With `interior`, keep those at which no species is 0."""
        markers = measure.markers(data.reader(measure), data.experiment.setup)
        selected = ~np.isnan(data.section(markers.kind, at))
        if interior:
            for species in (label for role in Role for label in _species(data, role)):
                selected &= data.section(markers.read(shared_handle(species)), at) != 0
        # A bifurcation that was located along one of the fixed axes lies between its values, and so off this panel.
        for name, index in at.items():
            if shared_handle(name) in data.fields(measure):
                selected &= data.section(markers.read(shared_handle(name)), at) == data.axes[name].value(index)
        return cls(data, measure, markers, at, selected)

    def pick(self, values: np.ndarray | float) -> np.ndarray:
        """Return the entry for each selected marker, from an array over all the markers or from a constant."""
        return self.data.section(np.broadcast_to(values, self.source.kind.shape), self.at)[self.selected]

    def coordinate(self, name: str) -> np.ndarray:
        """Return each marker's value of a population or a swept parameter.

        If the measure does not store it, it must be a free axis of the panel, and the marker's cell gives the value.
        """
        if self.stores(name):
            return self.pick(self.source.read(shared_handle(name)))
        dimension = [axis for axis in self.data.axes if axis not in self.at].index(name)
        return np.asarray(axis_scale(self.data.axes[name]).cells)[np.nonzero(self.selected)[dimension]]

    def stores(self, name: str) -> bool:
        """Return whether the measure has a column for the value of this population or parameter at each marker."""
        return shared_handle(name) in self.data.fields(self.measure)

    @property
    def kinds(self) -> tuple[str, ...]:
        """These are the names of all the kinds of marker that the measure can give, in the order of their codes."""
        return self.data.fields(self.measure)[self.measure.tag].column.labels

    def groups(self) -> Iterator[tuple[str, SeriesStyle, np.ndarray]]:
        """Yield a legend name, a style and a mask of the markers for each pair of kind and line style that occurs.

        The bifurcations of points at which a species is absent have groups of their own, whatever their criticality.
        """
        kinds = self.pick(self.source.kind)
        line_styles = np.nan_to_num(self.pick(self.source.line_style), nan=-1)
        boundaries = self._boundaries() if self.measure.row is Row.BIFURCATION else np.zeros(len(kinds))
        line_styles[boundaries > 0] = LineStyle.LONG_DASHES
        for kind, line_style in np.unique(np.array([kinds, line_styles], int), axis=1).T.tolist():
            name, in_group = self.kinds[kind], (kinds == kind) & (line_styles == line_style)
            style = SeriesStyle(name, line_style=LineStyle(max(0, line_style)))
            if line_style == LineStyle.LONG_DASHES:
                present = [_BOUNDARIES[code] for code in np.unique(boundaries[in_group]).astype(int)]
                name = f"{name} (boundary: {present[0]})" if len(present) == 1 else f"{name} (boundary)"
            elif line_style >= 0:
                name = f"{name} ({self.measure.line_styles[line_style]})"
            yield name, style, in_group

    def _boundaries(self) -> np.ndarray:
        """Return an index into `_BOUNDARIES` for each marker, which says who is present at its point."""
        sizes = [[self.coordinate(label) for label in _species(self.data, role)] for role in Role]
        prey, predators = (np.reshape(each, (len(each), self.selected.sum())) for each in sizes)
        has_prey, has_predators = ((np.abs(each) > 0).any(axis=0) for each in (prey, predators))
        is_interior = (np.vstack([prey, predators]) != 0).all(axis=0)
        cases = [is_interior, ~has_prey & ~has_predators, ~has_predators & bool(len(predators)), ~has_prey]
        return np.select(cases, range(len(cases)), len(cases))


def _species(data: Data, role: Role) -> set[str]:
    """Return the labels of the prey or of the predators, in any of the sizes of the model that are swept."""
    return {label for shape in data.experiment.shapes for label in shape.labels_of(role)}


def _bifurcations(data: Data, at: Mapping[str, int], x: str, y: str, interior: bool = False) -> _PanelMarkers | None:
    """Return the panel's bifurcations, or None if no measure gives their `x` and `y`.

    If several measures do, the one with the most columns is used, since it tells the most about them.
    """
    needed = {shared_handle(x), shared_handle(y)}
    measures = [measure for measure in data.measures(Row.BIFURCATION) if needed <= set(data.fields(measure))]
    if not measures:
        return None
    fullest = max(measures, key=lambda measure: len(data.fields(measure)))
    return _PanelMarkers.select(data, fullest, at, interior)


def strategy_marks(data: Data, at: Mapping[str, int], x: str, y: str = "") -> Iterator[tuple[str, Marks]]:
    """Yield a legend name and marks for each kind of singular strategy, in the plane of two axes or along `x` alone.

    Along one axis they lie at a height of 0. A kind that occurs once has its value in its name.
    """
    for measure in data.measures(Row.STRATEGY):
        markers = _PanelMarkers.select(data, measure, at)
        if traits := [name for name in (x, y) if markers.stores(name)]:
            xs = markers.coordinate(x)
            ys = markers.coordinate(y) if y else np.zeros_like(xs)
            for name, style, in_group in markers.groups():
                if in_group.sum() == 1:
                    name += f" at {traits[0]}={_rounded(markers.coordinate(traits[0])[in_group][0], data, traits[0])}"
                yield name, Marks(xs[in_group], ys[in_group], style, large=True)


def _rounded(value: float, data: Data, axis: str) -> str:
    """Return a value of a swept parameter as text, with 0 for one that is negligible beside a linear range."""
    low, high = data.axes[axis].span or (0, 0)
    is_negligible = not data.axes[axis].log and abs(value) < _NEGLIGIBLE * abs(high - low)
    return short(0 if is_negligible else value, _STRATEGY_DIGITS)


def bifurcation_marks(data: Data, at: Mapping[str, int], x: str, y: str) -> Iterator[tuple[str, Marks]]:
    """Yield a legend name and marks for each type of bifurcation on a diagram of population `y` against axis `x`."""
    if markers := _bifurcations(data, at, x, y):
        xs, ys = markers.coordinate(x), markers.coordinate(y)
        for name, style, in_group in markers.groups():
            yield name, Marks(xs[in_group], ys[in_group], style, large=True)


def bifurcation_curves(
    data: Data, at: Mapping[str, int], x: str, y: str, interior: bool
) -> Iterator[tuple[str, Curve | Marks]]:
    """Yield legend names and layers for the bifurcation curves and codimension-two points in the plane of two axes.

    The curves of periodic orbits are drawn finer than those of fixed points. With `interior`, only bifurcations at
    which all species are present are included.
    """
    if not (markers := _bifurcations(data, at, x, y, interior)) or not markers.selected.any():
        return
    xs, ys, points = markers.coordinate(x), markers.coordinate(y), _curve_points(markers, x, y)
    pairs, is_cycle = adjacent_pairs(points), markers.pick(markers.source.period) > 1
    # A segment takes the style of its more generic end. A degenerate point, whose style is dotted, is less generic
    # than an ordinary one, and a codimension-two point is the least generic.
    degeneracy = 2 * points.is_isolated + (markers.pick(markers.source.line_style) == LineStyle.DOTTED)
    generic_end = np.where(degeneracy[pairs[0]] > degeneracy[pairs[1]], pairs[1], pairs[0])
    unjoined = ~np.isin(np.arange(len(xs)), pairs)
    for name, style, in_group in markers.groups():
        if style.family in markers.measure.isolated_kinds:
            label = style.family.removeprefix("resonance-")
            yield name, Marks(xs[in_group], ys[in_group], style, large=True, label=label)
            continue
        for fine in (True, False):
            segments = pairs[:, in_group[generic_end] & (is_cycle[generic_end] == fine)]
            # The index -1 picks the appended NaN, which leaves a gap after each polyline.
            if path := [point for polyline in polylines(segments) for point in (*polyline, -1)]:
                yield name, Curve(np.append(xs, np.nan)[path], np.append(ys, np.nan)[path], style, fine)
        # While the result is still being computed, points whose neighbours are yet to come are drawn singly.
        if data.result.share < 1 and (single := in_group & unjoined).any():
            yield name, Marks(xs[single], ys[single], style)


def _curve_points(markers: _PanelMarkers, x: str, y: str) -> CurvePoints:
    """Return the bifurcations in the form in which they can be joined into curves.

    Their positions are given on the grid of lines along which the measure searched. Two of them may be joined if they
    have the same kind and the same period.
    """
    data, position, line_counts = markers.data, [], []
    for axis in (data.axes[x], data.axes[y]):
        lines = markers.measure.searched(data.experiment.setup, axis)
        position.append(np.interp(axis.position(markers.coordinate(axis.name)), lines, np.arange(len(lines))))
        line_counts.append(len(lines))
    state = np.nan_to_num([markers.coordinate(label) for label in data.experiment.labels])
    state /= np.maximum(np.abs(state).max(axis=1, keepdims=True), _TINY)
    kind = markers.pick(markers.source.kind)
    is_isolated = np.isin(markers.kinds, markers.measure.isolated_kinds)[kind.astype(int)]
    family = kind + len(markers.kinds) * markers.pick(markers.source.period)
    return CurvePoints(tuple(line_counts), np.array(position), state, family, is_isolated)


def point_marks(data: Data, at: Mapping[str, int], x: str, y: str) -> Iterator[tuple[str, Marks]]:
    """Yield legend names and marks for the fixed points and periodic orbits, with population `y` running up.

    If `x` is an axis, the marks are small and merge into branches. If it is a population, they are separate points of a
    phase portrait. The measure's first kind is yielded last, so that it is drawn on top.
    """
    for measure in data.measures(Row.POINT):
        markers = _PanelMarkers.select(data, measure, at)
        if not markers.stores(y) or not (markers.stores(x) or x in data.axes):
            continue
        xs, ys, is_cycle = markers.coordinate(x), markers.coordinate(y), markers.pick(markers.source.period) > 1
        for name, style, in_group in reversed(list(markers.groups())):
            if x in data.axes:
                yield name, Marks(xs[in_group], ys[in_group], style)
                continue
            if (cycles := in_group & is_cycle).any():
                large = is_cycle.sum() <= _MAX_LARGE_MARKS or name == markers.kinds[0]
                hollow = SeriesStyle(name, line_style=LineStyle.BROKEN)
                yield f"{name} cycle", Marks(xs[cycles], ys[cycles], hollow, large)
            if (fixed := in_group & ~is_cycle).any():
                yield name, Marks(xs[fixed], ys[fixed], style, large=True)
