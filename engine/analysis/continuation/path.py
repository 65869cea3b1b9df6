"""This module turns a swept axis into a parameter path, along which fixed points and periodic orbits are continued.

An *axis* is the list of values that one parameter takes in a sweep, and a *cell* is one of those values. A *position*
is the continuation parameter: it runs from 0 at the first cell to `length` at the last, and is counted in *full steps*,
the longest steps that continuation takes.

A *restart point* is a position at which fixed points or periodic orbits are sought afresh, to be continued from there
to the restart points on either side. Restart points avoid the cells, because a round value of a parameter is often a
bifurcation itself. Each belongs to a cell nearby, so that the cells can be computed independently.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...parameters import Axis
from ...support.arrays import rank_within_run
from ..numerics import tolerances

# A path has at least this many full steps, however few its restart points are.
_MIN_STEPS = 64
# A restart point lies this share of an interval before the interval's end. The number is 2 minus the golden ratio,
# which is far from every simple fraction.
_RESTART_OFFSET = 0.3819660112501051
# The restart points at the ends of the path miss them by this much of a full step.
_END_OFFSET = 0.0061803


@dataclass(frozen=True)
class ParameterPath:
    """A parameter path is a swept axis, with the `linked` axes whose parameters change together with it."""

    axis: Axis
    linked: tuple[Axis, ...]
    # The path is cut into this many equal intervals, each with a restart point inside it.
    intervals: int

    @property
    def steps_per_interval(self) -> int:
        """This is the length of one interval, in full steps."""
        return math.ceil(_MIN_STEPS / self.intervals)

    @property
    def length(self) -> int:
        """This is the position of the last cell, in full steps."""
        return self.steps_per_interval * self.intervals

    @property
    def steps_per_cell(self) -> float:
        """This is the distance between neighbouring cells, in full steps."""
        return self.length / (self.axis.count - 1)

    def parameters_at(self, position: np.ndarray) -> dict[str, np.ndarray]:
        """Return each parameter's values at the positions, linear between the cells and beyond the ends."""
        fractional_cell = position / self.steps_per_cell
        cell = np.clip(np.floor(np.nan_to_num(fractional_cell)), 0, self.axis.count - 2).astype(int)
        values = {}
        for name, at_cells in self._values_at_cells.items():
            below, above = at_cells[cell], at_cells[cell + 1]
            values[name] = below + (above - below) * (fractional_cell - cell)
        return values

    @cached_property
    def _values_at_cells(self) -> dict[str, np.ndarray]:
        """These are the values that each of the path's parameters takes at the cells."""
        return {axis.name: axis.values for axis in (self.axis, *self.linked)}

    def cell_of(self, values: np.ndarray) -> np.ndarray:
        """Return the index of the cell that is nearest to each value of the axis's parameter.

        This tells a run, which knows only its parameters' values, where on the path it lies.
        """
        return np.rint(self.axis.position(values)).astype(int)

    def contains(self, position: np.ndarray) -> np.ndarray:
        """Return whether each position lies on the path, allowing for numerical error at its ends."""
        return (position > -tolerances.PATH_END_SLACK) & (position < self.length + tolerances.PATH_END_SLACK)

    def restart_point(self, number: np.ndarray) -> np.ndarray:
        """Return the positions of the restart points with the given numbers.

        Numbers 1 to `intervals` lie one in each interval. Numbers -1 and 0 lie just either side of the start, and
        `intervals + 1` lies just beyond the end, so that a bifurcation exactly at an end is found too.
        """
        cases = [number < 0, number == 0, number > self.intervals]
        at_ends = [-_END_OFFSET, _END_OFFSET, self.length + _END_OFFSET]
        return np.select(cases, at_ends, (number - _RESTART_OFFSET) * self.steps_per_interval)

    def restart_points_of(self, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the restart points that belong to the cells, as each one's owner (an index into `cell`) and number.

        The search for bifurcations starts from these, so each restart point is searched once, by the cell that owns it.
        """
        first = self._first_restart_point(cell)
        counts = self._first_restart_point(cell + 1) - first
        owner = np.repeat(np.arange(len(cell)), counts)
        return owner, first[owner] + rank_within_run(owner)

    def _first_restart_point(self, cell: np.ndarray) -> np.ndarray:
        """Return the number of each cell's first restart point. A cell owns all from there to the next cell's first.

        A restart point belongs to the cell nearest to the end of its interval. The first and last cells also own
        those beyond the ends of the path.
        """
        last_cell = self.axis.count - 1
        # This is ceil((cell - 1/2) * intervals / last_cell), in exact integer arithmetic.
        interior = -((1 - 2 * cell) * self.intervals // (2 * last_cell))
        return np.select([cell == 0, cell > last_cell], [-1, self.intervals + 2], interior)
