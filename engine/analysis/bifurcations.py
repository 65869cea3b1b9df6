"""The bifurcations of fixed points along an axis, each found once.

Fixed points are sought at stations along the axis, and followed to the stations either side. These lie between
the cells, since a round value of a parameter is often a bifurcation itself.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..dynamics import Batch
from ..parameters import Axis
from .branches import Continuation
from .crossings import Crossing, crossings
from .fixed_points import fixed_points
from .starts import Hints

_LEAST_STEPS = 64  # along an axis, however few its cells
_BEFORE_A_CELL = 0.3819660112501051  # of the way back to the cell before: far from any simple fraction
_BEYOND_AN_END, _AT_AN_END = 0.0061803, 1e-6  # in steps
_MOST_FOLLOWED = 256
_SAME_PLACE, _SAME_STATE = 0.25, 1e-3  # in steps, and in units


@dataclass(frozen=True)
class Line:
    """An axis with those linked to it. Places along it are counted in steps of the continuation."""

    axis: Axis
    linked: tuple[Axis, ...]

    @property
    def steps_per_cell(self) -> int:
        return math.ceil(_LEAST_STEPS / (self.axis.count - 1))

    @property
    def length(self) -> int:
        return self.steps_per_cell * (self.axis.count - 1)

    def values(self, place: np.ndarray) -> dict[str, np.ndarray]:
        """Between the cells, and beyond the ends, they go in straight lines."""
        along = place / self.steps_per_cell
        cell = np.clip(np.floor(along), 0, self.axis.count - 2).astype(int)
        values = {}
        for axis in (self.axis, *self.linked):
            below, above = axis.at(cell), axis.at(cell + 1)
            values[axis.name] = below + (above - below) * (along - cell)
        return values

    def cell_of(self, values: np.ndarray) -> np.ndarray:
        return np.rint(self.axis.position(values)).astype(int)

    def station(self, number: np.ndarray) -> np.ndarray:
        """The place of station -1 to `count`. Number k is before cell k, but 0 and -1 lie either side of the first."""
        cases = [number < 0, number == 0, number == self.axis.count]
        ends = [-_BEYOND_AN_END, _BEYOND_AN_END, self.length + _BEYOND_AN_END]
        return np.select(cases, ends, (number - _BEFORE_A_CELL) * self.steps_per_cell)


@dataclass(frozen=True)
class Found:
    """Bifurcations. The last axis of every array is the bifurcation."""

    run: np.ndarray
    kind: np.ndarray
    place: np.ndarray
    state: np.ndarray

    def take(self, chosen: np.ndarray) -> "Found":
        return Found(self.run[chosen], self.kind[chosen], self.place[chosen], self.state[:, chosen])


def bifurcations(batch: Batch, hints: Hints, line: Line) -> Found:
    """Each cell answers for the branches at its own station, and the end cells for those beyond the ends too."""
    last = line.axis.count
    cell = line.cell_of(batch.each(line.axis.name))
    firsts, lasts = np.flatnonzero(cell == 0), np.flatnonzero(cell == last - 1)
    owner = np.concatenate([np.arange(batch.runs), firsts, lasts])
    number = np.concatenate([cell, cell[firsts] - 1, cell[lasts] + 1])
    hints = hints.take(owner)
    points = fixed_points(batch.take(owner).but(line.values(line.station(number))), hints, _MOST_FOLLOWED)
    scale = hints.scale.copy()
    np.maximum.at(scale.T, points.run, np.abs(points.state.T))
    # Every point sets out both ways, where there is a station to go to.
    onward, back = np.flatnonzero(number[points.run] < last), np.flatnonzero(number[points.run] >= 0)
    point, way = np.concatenate([onward, back]), np.repeat([1, -1], [len(onward), len(back)])
    station = points.run[point]
    run, scale = owner[station], scale[:, station]
    continuation = Continuation(batch.take(run), line.values, scale)
    found = _follow(
        continuation, points.state[:, point], line.station(number[station]), line.station(number[station] + way), scale
    )
    found = found.take((found.place > -_AT_AN_END) & (found.place < line.length + _AT_AN_END))
    of_runs = Found(run[found.run], found.kind, np.clip(found.place, 0, line.length), found.state)
    return _distinct(of_runs, scale[:, found.run])


def _follow(
    continuation: Continuation, state: np.ndarray, place: np.ndarray, target: np.ndarray, scale: np.ndarray
) -> Found:
    """With each branch's number as its run.

    A branch that gets back to the station before has been followed from there already. So going back, only one
    that ends on the way counts, and not for crossing another, which tells of that itself.
    """
    parts = [Found(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty((len(state), 0)))]
    counts = target > place
    for halt in continuation.halts(state, place, target):
        before, batch = halt.before, continuation.at(halt.before.number, halt.before.place)
        kind = crossings(batch, halt, scale[:, before.number])
        gone = np.isnan(halt.after.state).any(axis=0)
        floored = batch.system.floored_rows
        gone |= (halt.after.state[floored] < 0).any(axis=0)
        kind[(before.state < -_SAME_STATE * scale[:, before.number])[floored].any(axis=0)] = Crossing.NONE
        counts[before.number[gone]] = True
        meets = np.isin(kind, (Crossing.TRANSCRITICAL, Crossing.PITCHFORK))
        wanted = (kind != Crossing.NONE) & ~(meets & (before.target < before.place))
        parts.append(Found(before.number, kind, before.place, before.state).take(wanted))
    found = Found(*(np.concatenate([vars(part)[name] for part in parts], axis=-1) for name in vars(parts[0])))
    return found.take(counts[found.run])


def _distinct(found: Found, scale: np.ndarray) -> Found:
    """Two branches tell of the point where they meet. The one with more absent populations has it exactly."""
    order = np.lexsort([found.kind == Crossing.FOLD, (found.state != 0).sum(axis=0), found.run])
    found, scale = found.take(order), scale[:, order]
    family = np.where(np.isin(found.kind, (Crossing.FLIP, Crossing.NEIMARK_SACKER)), found.kind, Crossing.FOLD)
    repeated = np.zeros(len(order), bool)
    for gap in range(1, int(np.bincount(found.run, minlength=1).max())):
        a, b = slice(None, -gap), slice(gap, None)
        same = (found.run[a] == found.run[b]) & (family[a] == family[b])
        same &= np.abs(found.place[a] - found.place[b]) < _SAME_PLACE
        repeated[b] |= same & (np.abs(found.state[:, a] - found.state[:, b]) < _SAME_STATE * scale[:, a]).all(axis=0)
    found = found.take(~repeated)
    return found.take(np.lexsort([found.place, found.run]))
