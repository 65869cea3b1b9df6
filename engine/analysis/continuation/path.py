"""An axis as a path to follow, with the stations on it at which fixed points or cycles are sought.

Stations lie between the cells, since a round value of a parameter is often a bifurcation itself.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...parameters import Axis
from ...support.arrays import rank_within_run
from ..numerics import tolerances

_LEAST_STEPS = 64  # along an axis, however few its stations
_BEFORE_A_CELL = 0.3819660112501051  # of the way back to the cell before: far from any simple fraction
_BEYOND_AN_END = 0.0061803  # in steps


@dataclass(frozen=True)
class ParameterPath:
    """An axis with those linked to it. Places along it are counted in steps of the continuation."""

    axis: Axis
    linked: tuple[Axis, ...]
    intervals: int  # into which the stations cut it

    @property
    def steps_per_interval(self) -> int:
        return math.ceil(_LEAST_STEPS / self.intervals)

    @property
    def length(self) -> int:
        return self.steps_per_interval * self.intervals

    @property
    def steps_per_cell(self) -> float:
        return self.length / (self.axis.count - 1)

    def parameters_at(self, position: np.ndarray) -> dict[str, np.ndarray]:
        """Between the cells, and beyond the ends, they go in straight lines."""
        along = position / self.steps_per_cell
        cell = np.clip(np.floor(np.nan_to_num(along)), 0, self.axis.count - 2).astype(int)
        values = {}
        for name, at_cells in self._at_cells.items():
            below, above = at_cells[cell], at_cells[cell + 1]
            values[name] = below + (above - below) * (along - cell)
        return values

    @cached_property
    def _at_cells(self) -> dict[str, np.ndarray]:
        return {axis.name: axis.values for axis in (self.axis, *self.linked)}

    def cell_of(self, values: np.ndarray) -> np.ndarray:
        return np.rint(self.axis.position(values)).astype(int)

    def contains(self, position: np.ndarray) -> np.ndarray:
        return (position > -tolerances.PATH_END_SLACK) & (position < self.length + tolerances.PATH_END_SLACK)

    def restart_point(self, number: np.ndarray) -> np.ndarray:
        """The place of a station. Numbers -1 and 0 lie either side of the start, and the last beyond the end."""
        cases = [number < 0, number == 0, number > self.intervals]
        ends = [-_BEYOND_AN_END, _BEYOND_AN_END, self.length + _BEYOND_AN_END]
        return np.select(cases, ends, (number - _BEFORE_A_CELL) * self.steps_per_interval)

    def restart_points_of(self, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those for which the cells answer, as the nearest: each one's place in `cell`, and its number."""
        first, counts = (
            self._first_restart_point(cell),
            self._first_restart_point(cell + 1) - self._first_restart_point(cell),
        )
        owner = np.repeat(np.arange(len(cell)), counts)
        return owner, first[owner] + rank_within_run(owner)

    def _first_restart_point(self, cell: np.ndarray) -> np.ndarray:
        last = self.axis.count - 1
        return np.select(
            [cell == 0, cell > last], [-1, self.intervals + 2], -((1 - 2 * cell) * self.intervals // (2 * last))
        )
