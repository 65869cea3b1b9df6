"""Special points, and the places where they change, drawn over other figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ....engine.measures.base import Markers, Measure, Row, own_values
from ....engine.models import Role
from ..figure import Curve, Ink, Marks, Stroke
from .data import Data, along
from .polylines import Dots, chains, links

_MOST_LETTERS = 60  # of the cycles on a portrait; more are drawn as dots


@dataclass(frozen=True)
class _Shown:
    """A measure's signs at fixed places on some axes, as flat arrays."""

    data: Data
    measure: Measure
    markers: Markers
    at: Mapping[str, int]
    used: np.ndarray

    @classmethod
    def of(cls, data: Data, measure: Measure, at: Mapping[str, int], interior: bool = False) -> _Shown:
        markers = measure.markers(data.reader(measure), data.experiment.setup)
        used = ~np.isnan(data.section(markers.kind, at))
        if interior:
            for species in {label for x in data.experiment.shapes for role in Role for label in x.labels_of(role)}:
                used &= data.section(markers.read(own_values(species)), at) != 0
        for name, place in at.items():  # a crossing along another axis lies beside this picture
            if own_values(name) in data.fields(measure):
                used &= data.section(markers.read(own_values(name)), at) == data.axes[name].value(place)
        return cls(data, measure, markers, at, used)

    def flat(self, values: np.ndarray | float) -> np.ndarray:
        return self.data.section(np.broadcast_to(values, self.markers.kind.shape), self.at)[self.used]

    def along(self, name: str) -> np.ndarray:
        """An axis or a population."""
        if self.has(name):
            return self.flat(self.markers.read(own_values(name)))
        return np.asarray(along(self.data.axes[name]).cells)[np.nonzero(self.used)[0]]

    def has(self, name: str) -> bool:
        return own_values(name) in self.data.fields(self.measure)

    @property
    def kinds(self) -> tuple[str, ...]:
        return self.data.fields(self.measure)[self.measure.tag].column.labels

    def groups(self) -> Iterator[tuple[str, Ink, np.ndarray]]:
        """The name and the ink of each kind and manner, with the signs that have it."""
        kind, line_style = self.flat(self.markers.kind), np.nan_to_num(self.flat(self.markers.line_style), nan=-1)
        for code, style in np.unique(np.array([kind, line_style], int), axis=1).T.tolist():
            name = self.kinds[code] if style < 0 else f"{self.kinds[code]} ({self.measure.line_styles[style]})"
            yield name, Ink(self.kinds[code], stroke=Stroke(max(0, style))), (kind == code) & (line_style == style)


def _crossings(data: Data, at: Mapping[str, int], x: str, y: str, interior: bool = False) -> _Shown | None:
    """Of two measures that find them, the one that tells more."""
    measures = [each for each in data.measures(Row.BIFURCATION) if {*map(own_values, (x, y))} <= {*data.fields(each)}]
    return _Shown.of(data, max(measures, key=lambda each: len(data.fields(each))), at, interior) if measures else None


def crossing_marks(data: Data, at: Mapping[str, int], x: str, y: str) -> Iterator[tuple[str, Marks]]:
    """On a diagram of the population `y` along the axis `x`."""
    if shown := _crossings(data, at, x, y):
        across, up = shown.along(x), shown.along(y)
        for name, ink, own in shown.groups():
            yield name, Marks(across[own], up[own], ink, large=True)


def crossing_curves(
    data: Data, at: Mapping[str, int], x: str, y: str, interior: bool
) -> Iterator[tuple[str, Curve | Marks]]:
    """Over a plane. With `interior`, only those of points at which all species live."""
    if not (shown := _crossings(data, at, x, y, interior)) or not shown.used.any():
        return
    across, up, dots = shown.along(x), shown.along(y), _dots(shown, x, y)
    pairs, is_cycle = links(dots), shown.flat(shown.markers.period) > 1
    oddness = 2 * dots.is_lone + (shown.flat(shown.markers.line_style) == Stroke.DOTTED)
    owner = np.where(oddness[pairs[0]] > oddness[pairs[1]], pairs[1], pairs[0])  # a link is drawn as this end is
    unjoined = ~np.isin(np.arange(len(across)), pairs)
    for name, ink, own in shown.groups():
        if ink.family in shown.measure.isolated_kinds:
            yield name, Marks(across[own], up[own], ink, large=True, label=name.removeprefix("resonance-"))
            continue
        for fine in (True, False):
            stretches = chains(pairs[:, own[owner] & (is_cycle[owner] == fine)])
            if path := [point for chain in stretches for point in (*chain, -1)]:
                yield name, Curve(np.append(across, np.nan)[path], np.append(up, np.nan)[path], ink, fine)
        if data.result.share < 1 and (own & unjoined).any():  # their neighbours are still to come
            yield name, Marks(across[own & unjoined], up[own & unjoined], ink)


def _dots(shown: _Shown, x: str, y: str) -> Dots:
    data, place, counts = shown.data, [], []
    for axis in (data.axes[x], data.axes[y]):
        lines = shown.measure.searched(data.experiment.setup, axis)
        place.append(np.interp(axis.position(shown.along(axis.name)), lines, np.arange(len(lines))))
        counts.append(len(lines))
    state = np.nan_to_num([shown.along(label) for label in data.experiment.labels])
    state /= np.maximum(np.abs(state).max(axis=1, keepdims=True), 1e-300)
    kind = shown.flat(shown.markers.kind)
    is_lone = np.isin(shown.kinds, shown.measure.isolated_kinds)[kind.astype(int)]
    family = kind + len(shown.kinds) * shown.flat(shown.markers.period)
    return Dots(tuple(counts), np.array(place), state, family, is_lone)


def point_marks(data: Data, at: Mapping[str, int], x: str, y: str) -> Iterator[tuple[str, Marks]]:
    """Branches where `x` is an axis; single points where it is a population. The first kind is drawn on top."""
    for measure in data.measures(Row.POINT):
        shown = _Shown.of(data, measure, at)
        if not shown.has(y) or not (shown.has(x) or x in data.axes):
            continue
        across, up, is_cycle = shown.along(x), shown.along(y), shown.flat(shown.markers.period) > 1
        for name, ink, own in reversed(list(shown.groups())):
            if x in data.axes:
                yield name, Marks(across[own], up[own], ink)
                continue
            if (cycles := own & is_cycle).any():
                large = is_cycle.sum() <= _MOST_LETTERS or name == shown.kinds[0]
                yield f"{name} cycle", Marks(across[cycles], up[cycles], Ink(name, stroke=Stroke.BROKEN), large)
            if (points := own & ~is_cycle).any():
                yield name, Marks(across[points], up[points], ink, large=True)
