"""Where fixed points bifurcate.

Each cell's fixed points are continued towards the neighbouring cells. Where one vanishes on the way, or
an eigenvalue crosses the unit circle, bisection finds the place. Over two axes these points trace curves.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..dynamics import Batch
from ..dynamics.fixed_points import SAME_POINT, eigenvalues, linearise, newton, on_boundary
from ..errors import InputError
from ..measuring import CellMap, Column, Orbits, Reader, Row, Setup, shared_columns
from ..parameters import Axis
from .equilibrium import Equilibrium, into_rows, points_of

KINDS = ("flip", "fold", "transcritical", "neimark-sacker")
_MOST_ROWS = 8
_HALVINGS = 36


def _smooth_axes(setup: Setup) -> list[Axis]:
    """Those along which the equations keep their shape."""
    parameters = {axis.name: setup.model.parameter(axis.name) for axis in setup.axes if axis.span}
    smooth = [name for name, each in parameters.items() if not (each.form or each.whole)]
    return [axis for axis in setup.axes if axis.name in smooth and axis.count > 1]


class Bifurcations(Equilibrium):
    name = "bifurcations"
    meaning = "the flip, fold, transcritical and Neimark-Sacker points between the cells"
    row, tag = Row.CROSSING, "bifurcation"
    lasting = True

    def columns(self, setup: Setup) -> list[Column]:
        places = [axis.name for axis in _smooth_axes(setup)]
        return [Column("bifurcation", KINDS), *shared_columns([*places, *setup.labels])]

    def rows(self, setup: Setup) -> int:
        return _MOST_ROWS

    def check(self, setup: Setup) -> None:
        super().check(setup)
        if not _smooth_axes(setup):
            raise InputError("bifurcations needs a rate swept over a range, as in --sweep r=1:4:100")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        points, axes = orbits.once(points_of), _smooth_axes(orbits.setup)
        batch = orbits.entered.take(points.run)
        found = [np.empty((2 + len(axes) + len(points.state), 0))]
        for axis in axes:
            for direction in (1, -1):
                target = axis.beside(batch.each(axis.name), direction)
                inside = np.flatnonzero(np.isfinite(target))
                branches = _Branches(batch.take(inside), axis.name, points.state[:, inside])
                which, kind, ended = branches.bifurcations(target[inside], vanishing_only=direction < 0)
                place = [ended.batch.each(each.name) for each in axes]
                found.append(np.vstack([points.run[inside[which]], kind, *place, ended.state]))
        table = np.concatenate(found, axis=1)
        table = table[:, np.argsort(table[0], kind="stable")]
        names = ["bifurcation", *(axis.name for axis in axes), *batch.system.labels]
        return into_rows(table[0].astype(int), dict(zip(names, table[1:])), _MOST_ROWS, orbits.entered.runs)

    def map_pages(self, setup: Setup) -> list[str]:
        return [self.tag]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """A blank, for the curves to be drawn on."""
        return CellMap(np.full(known.shape, np.nan), [])


@dataclass(frozen=True)
class _Branches:
    """Fixed points, one a run, that are followed as the parameter `name` moves."""

    batch: Batch
    name: str
    state: np.ndarray

    def take(self, chosen: np.ndarray) -> _Branches:
        return _Branches(self.batch.take(chosen), self.name, self.state[:, chosen])

    def eigenvalues(self) -> np.ndarray:
        if not self.batch.runs:
            return np.empty((0, len(self.state)), complex)
        return eigenvalues(linearise(self.batch, self.state)[1])

    def unstable(self) -> np.ndarray:
        """How many eigenvalues lie outside the unit circle; -1 where the point is gone."""
        return np.where(np.isnan(self.state[0]), -1, (np.abs(self.eigenvalues()) > 1).sum(axis=1))

    def moved(self, to: np.ndarray) -> _Branches:
        """NaN where Newton's method fails, or lands on another branch, from which it does not lead back."""
        there = self.batch.but({self.name: to})
        state = newton(there, self.state)
        returned = np.abs(newton(self.batch, state) - self.state) < SAME_POINT * (1 + np.abs(self.state))
        return _Branches(there, self.name, np.where(returned.all(axis=0), state, np.nan))

    def bifurcations(self, target: np.ndarray, vanishing_only: bool) -> tuple[np.ndarray, np.ndarray, _Branches]:
        """The runs that bifurcate before `target`, the kinds, and the branches at those places."""
        before, after = self.unstable(), self.moved(target).unstable()
        which = np.flatnonzero(after < 0 if vanishing_only else after != before)
        low, high, before = self.take(which), target[which], before[which]
        onward = np.sign(high - low.batch.each(self.name)) * 1e-5
        for _ in range(_HALVINGS if len(which) else 0):
            here = low.batch.each(self.name)
            middle = low.moved((here + high) / 2)
            same = middle.unstable() == before
            moved = low.batch.but({self.name: np.where(same, middle.batch[self.name], here)})
            low = _Branches(moved, self.name, np.where(same, middle.state, low.state))
            high = np.where(same, high, middle.batch[self.name])
        values = low.eigenvalues()
        at_one = (np.abs(values - 1) < 1e-3).any(axis=1)
        goes_on = np.abs(newton(low.batch.but({self.name: high + onward}), low.state) - low.state).max(axis=0) < 1e-3
        circling = (np.abs(np.abs(values) - 1) < 1e-6) & (np.abs(np.imag(values)) > 1e-6)
        cases = [(np.abs(values + 1) < 1e-6).any(axis=1), circling.any(axis=1), at_one & ~goes_on, at_one]
        kind = np.select(cases, [KINDS.index(k) for k in ("flip", "neimark-sacker", "fold", "transcritical")], -1)
        wanted = kind == KINDS.index("fold") if vanishing_only else kind >= 0
        if self.batch.system.floored:
            # Two branches cross at a transcritical point; the one that lies on the boundary reports it.
            entering = (np.abs(low.state) < 1e-4) & (on_boundary(self.state[:, which]) != 0)
            wanted &= (low.state > -1e-9).all(axis=0) & ~(at_one & entering.any(axis=0))
        low = _Branches(low.batch, self.name, on_boundary(low.state)).take(np.flatnonzero(wanted))
        return which[wanted], kind[wanted], low
