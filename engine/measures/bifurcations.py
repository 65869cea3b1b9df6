"""This module measures where fixed points and cycles bifurcate. Over two axes, these points trace curves.

The method is natural-parameter continuation (Allgower and Georg 2003), which is in `analysis/continuation`. Each swept
axis is a parameter path. Fixed points or cycles are sought at restart points along it, and followed until their
stability changes. Two changes that undo each other within one step are missed, and so is a cycle that exists only
between two restart points, unless the search for narrow Arnold tongues finds it.

A cell is one point of the sweep, and has one run (orbit) in the batch being computed. It lists, one in each row, the
bifurcations that were found from the restart points nearest to it. A tile is a range of cells that is computed as one
piece.

A position on a path is counted in continuation steps from its first cell. A linked axis is a parameter that moves in
step with a swept one, and a plane is a sweep with two paths. `orbits.entered` is the batch of runs before their
transient, and `orbits.once(f)` computes `f(orbits)` once for all measures. `read` returns one of the measure's columns
over all cells. A caveat tells the user why a cell's list may be incomplete.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.continuation.bifurcations import PathPoints, find_bifurcations
from ..analysis.continuation.classification import BifurcationType
from ..analysis.continuation.path import ParameterPath
from ..analysis.numerics import tolerances
from ..analysis.numerics.linear import eigenvalues, linearise
from ..dynamics import Batch
from ..errors import InputError
from ..parameters import Axis
from ..support.arrays import rank_within_run
from .base import Caveat, CellMap, Column, Markers, Measure, Orbits, Reader, Row, Setup, shared_columns, shared_handle
from .cycles import (
    RUN_KEY,
    TOO_MANY_CYCLES,
    check_periods,
    cost_warnings,
    long_search_minutes,
    merge_into_rows,
    search_effort,
    time_columns,
)
from .equilibrium import CORNER_COLUMN, CUT_COLUMN, check_fixed, max_fixed_points, populations_at, search_hints

KINDS = tuple(kind.name.lower().replace("_", "-") for kind in BifurcationType if kind > BifurcationType.NONE)
_CROWDED = Caveat("crowded", "narrow the ranges", "there are more bifurcations than rows")
_MEETS_CORNER = Caveat(
    "beside a border collision",
    "measure equilibrium or cycles to see the change",
    "a fixed point or cycle meets a kink or a jump, where changes are not listed",
)
# `CUT_COLUMN` holds one of these if a cell's list may be incomplete, and otherwise 0.
_OUT_OF_ROWS = 1
_SEARCH_UNFINISHED = 2
# A cycle may exist only between two cells, and each search is costly, so the restart points for cycles do not simply
# follow the cells. They cut a lone path into at least the first number of intervals, and a path in a plane into the
# second.
_LEAST_INTERVALS = 256
_INTERVALS_IN_A_PLANE = 64
# Cycles are sought on at most this many paths across each axis of a plane.
_MOST_PATHS = 128
# In a model of one or two variables, a cell has this many rows for the bifurcations of fixed points.
_PLANAR_ROWS = 8
# With cycles, the cells share a budget of rows, up to a limit for each.
_ROWS_FOR_ALL_CELLS = 400_000
_MOST_ROWS = 1024
# A tile should have this many cells, so long as that leaves this many tiles to share among the workers.
_LEAST_TILE = 512
_FEWEST_TILES = 16
# Following cycles costs each tile about half a second, however few its cells, so a short job has only this many.
_TILES_WITH_CYCLES = 4


def _continuable_axes(setup: Setup) -> list[Axis]:
    """Return the axes that continuation can follow: ranges on which every parameter varies continuously."""
    axes = []
    for axis in setup.axes:
        moving = [member.name for member in setup.along[axis.name]]
        parameters = map(setup.model.parameter, [*moving, *setup.ties.following(moving)])
        if axis.span and axis.count > 1 and all(parameter.is_continuous for parameter in parameters):
            axes.append(axis)
    return axes


def _continued_parameters(setup: Setup) -> list[str]:
    """Return the names of the parameters that continuation varies, including those linked to an axis."""
    return [member.name for axis in _continuable_axes(setup) for member in setup.along[axis.name]]


def paths_of(setup: Setup) -> list[ParameterPath]:
    """Return a parameter path, with its number of intervals between restart points, for each axis to be followed."""
    axes = [axis for axis in _continuable_axes(setup) if axis.span and axis.span[0] != axis.span[1]]
    intervals = [axis.count - 1 for axis in axes]
    if _has_cycles(setup):
        intervals = [_INTERVALS_IN_A_PLANE if len(axes) > 1 else max(count, _LEAST_INTERVALS) for count in intervals]
    return [ParameterPath(axis, tuple(setup.along[axis.name][1:]), count) for axis, count in zip(axes, intervals)]


def _searched_indices(setup: Setup, axis: Axis) -> np.ndarray:
    """Return the indices along `axis` from which the other axes are searched: all, or an even sample for cycles."""
    count = min(axis.count, _MOST_PATHS) if _has_cycles(setup) else axis.count
    return np.rint(np.linspace(0, axis.count - 1, count)).astype(int)


def _searches(setup: Setup) -> int:
    """Return the number of restart points on all the paths, at each of which orbits are sought."""
    return max(1, sum(setup.cells * (path.intervals + 1) // path.axis.count for path in paths_of(setup)))


def _long_minutes(setup: Setup) -> int:
    """Return roughly the minutes that finding and following the cycles may take, or 0 if that is not long."""
    return long_search_minutes(setup, setup.periods, _searches(setup), is_followed=True)


def _has_cycles(setup: Setup) -> bool:
    """Return whether cycles are followed, as they are if a period above 1 is wanted or the model is forced."""
    return max(setup.periods, default=1) > 1 or setup.drive.time


@dataclass(frozen=True)
class LocatedBifurcations:
    """This holds the bifurcations that were found from a batch of cells."""

    points: PathPoints  # Each point has a position on every parameter path.
    batch: Batch  # This has a run with the parameters of each point.
    incomplete: np.ndarray  # This is a mask of the cells whose search may have missed some orbits.
    meets_corner: np.ndarray  # This is a mask of the cells from which a branch runs into a kink or a jump.


def batch_at_points(points: PathPoints, batch: Batch, paths: Sequence[ParameterPath]) -> Batch:
    """Return a batch with one run for each point, whose parameters are at the point's position on every path.

    `batch` holds the cells. A parameter that is still at its cell's position keeps that cell's value exactly, free of
    the rounding of interpolation.

    For points of cycles, the result is set to apply the iterate f^n of which each is a fixed point, so that its
    Jacobian gives the multipliers.
    """
    at_points = points.batch_for(batch)
    for path, position in zip(paths, points.position):
        cell_position = path.cell_of(at_points.per_run(path.axis.name)) * path.steps_per_cell
        values = {
            name: np.where(position == cell_position, at_points.per_run(name), interpolated)
            for name, interpolated in path.parameters_at(position).items()
        }
        at_points = at_points.with_changes(values)
    return at_points


def locate_bifurcations(orbits: Orbits) -> LocatedBifurcations:
    """Follow fixed points or cycles along each parameter path in turn, and return all the bifurcations found."""
    setup, batch, paths = orbits.setup, orbits.entered, paths_of(orbits.setup)
    # These arrays are [path, run]. They give each run's index along each axis, and whether that index is searched.
    cells = np.array([path.cell_of(batch.per_run(path.axis.name)) for path in paths])
    is_searched = np.array([np.isin(cell, _searched_indices(setup, path.axis)) for path, cell in zip(paths, cells)])
    periods = setup.periods if _has_cycles(setup) else ()
    parts, incomplete, meets_corner = [], np.zeros(batch.runs, bool), np.zeros(batch.runs, bool)
    for path_index, path in enumerate(paths):
        # A run takes part if it lies at a searched index of every other axis.
        runs = np.flatnonzero(np.delete(is_searched, path_index, axis=0).all(axis=0))
        hints = orbits.once(search_hints).take(runs)
        effort = search_effort(setup, _searches(setup))
        points, cut_short, collides = find_bifurcations(batch.take(runs), hints, path, periods, effort)
        # On every other path, a point lies where its cell does.
        position = cells[:, runs[points.run]] * np.array([[other.steps_per_cell] for other in paths])
        position[path_index] = points.position
        parts.append(replace(points, run=runs[points.run], position=position))
        incomplete[runs] |= cut_short
        meets_corner[runs] |= collides
    points = parts[0].joined(*parts[1:])
    return LocatedBifurcations(points, batch_at_points(points, batch, paths), incomplete, meets_corner)


class Bifurcations(Measure):
    """This measure lists each bifurcation's type, with the parameters and the populations at which it occurs."""

    name = "bifurcations"
    describes_dynamics = True
    row, tag = Row.BIFURCATION, "bifurcation"
    options = ("periods", "effort")
    survives_overflow = stays_selected = True
    averages = False
    cost = 5e6
    kinds = KINDS

    def columns(self, setup: Setup) -> list[Column]:
        return [
            Column("bifurcation", self.kinds),
            *shared_columns([*_continued_parameters(setup), *setup.labels]),
            *([Column("cycle_period", whole=True, brief="period"), *time_columns(setup)] if setup.periods else ()),
            Column(CUT_COLUMN, hidden=True, rows=1),
            Column(CORNER_COLUMN, hidden=True, rows=1),
            *([Column(":repels", hidden=True)] if _has_cycles(setup) else ()),
        ]

    def rows(self, setup: Setup) -> int:
        """Return the number of bifurcations that a cell has room for, which for cycles falls as the sweep grows."""
        fixed_point_rows = _PLANAR_ROWS if setup.size <= 2 else max_fixed_points(setup)
        if not _has_cycles(setup):
            return fixed_point_rows
        return int(np.clip(_ROWS_FOR_ALL_CELLS // setup.cells, 2 * fixed_point_rows, _MOST_ROWS))

    def least_tile(self, setup: Setup) -> int:
        """Return a large tile size, since locating a few bifurcations takes as many iterations as locating many."""
        if not _has_cycles(setup):
            return min(_LEAST_TILE, setup.cells // _FEWEST_TILES)
        return math.ceil(setup.cells / (_FEWEST_TILES if _long_minutes(setup) else _TILES_WITH_CYCLES))

    def check(self, setup: Setup) -> None:
        """Raise `InputError` unless the fixed points or cycles can be sought, and an axis can be followed."""
        if setup.periods:
            check_periods(self, setup)
        else:
            check_fixed(self, setup, instead=f"follow its cycles, with --periods {setup.drive.period}")
        if not _continuable_axes(setup):
            raise InputError(f"{self.name} needs a rate swept over a range, as in --sweep r=1:4:100")

    def warnings(self, setup: Setup) -> Iterable[str]:
        return cost_warnings(_long_minutes(setup))

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Return the bifurcations of each cell, as [row, run].

        If there are too many for its rows, those of repelling cycles are dropped first, and then those of long ones.
        """
        if not paths_of(orbits.setup):
            return {}
        groups, rows, runs = self._row_groups(orbits), self.rows(orbits.setup), orbits.entered.runs
        columns = {name: np.concatenate([group[name] for group in groups]) for name in groups[0]}
        run = columns[RUN_KEY]
        by_priority = np.lexsort([columns["cycle_period"], columns[":repels"], run])
        kept = np.sort(by_priority[rank_within_run(run[by_priority]) < rows])
        crowded = np.bincount(run, minlength=runs) > rows
        located = orbits.once(locate_bifurcations)
        cut = np.select([crowded, located.incomplete], [_OUT_OF_ROWS, _SEARCH_UNFINISHED])
        kept_columns = {name: values[kept] for name, values in columns.items()}
        return merge_into_rows([kept_columns], rows, runs) | {CUT_COLUMN: cut, CORNER_COLUMN: located.meets_corner}

    def _row_groups(self, orbits: Orbits) -> list[dict[str, np.ndarray]]:
        """Return the points to list, in groups that each give their columns by name. A subclass may add groups."""
        located = orbits.once(locate_bifurcations)
        return [self._columns_at(orbits.setup, located.points, located.batch)]

    def _columns_at(self, setup: Setup, points: PathPoints, batch: Batch) -> dict[str, np.ndarray]:
        """Return the rows of the table for these bifurcations, as one array [point] for each column.

        `batch` has a run at each point. `RUN_KEY` says which cell's run a row belongs to. `shared_handle` names a swept
        parameter's column, which here holds the bifurcation's own position. "cycle_time" is the phase of the forcing.
        The hidden column ":repels" marks a cycle that has a multiplier outside the unit circle besides the critical
        one.
        """
        moduli = np.abs(eigenvalues(linearise(batch, points.state).jacobian))
        return {
            RUN_KEY: points.run,
            "bifurcation": points.kind,
            **{shared_handle(name): batch.per_run(name) for name in _continued_parameters(setup)},
            **populations_at(batch, points.state),
            "cycle_period": points.period,
            "cycle_time": points.time % setup.drive.forcing_period,
            ":repels": (points.period > 1) & (moduli[:, 0] > 1 + tolerances.REPELLING_MODULUS),
        }

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        return {
            _CROWDED: read(CUT_COLUMN) == _OUT_OF_ROWS,
            TOO_MANY_CYCLES: read(CUT_COLUMN) == _SEARCH_UNFINISHED,
            _MEETS_CORNER: read(CORNER_COLUMN) == 1,
        }

    def map_pages(self, setup: Setup) -> list[str]:
        """Return the one column that is offered as a heatmap: the type of bifurcation."""
        return [self.tag]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Return a blank heatmap, for the curves to be drawn on."""
        return CellMap(np.full(known.shape, np.nan), [])

    def markers(self, read: Reader, setup: Setup) -> Markers:
        """Return the bifurcations to draw.

        A cycle that repels on both sides of its bifurcation is left out, since in chaos those would fill the picture.
        """
        if not _has_cycles(setup):
            return Markers(read, read(self.tag))
        return Markers(read, np.where(read(":repels") == 1, np.nan, read(self.tag)), read("cycle_period"))

    def searched(self, setup: Setup, axis: Axis) -> np.ndarray:
        """Return the indices along `axis` from which the other axes were searched, for figures that draw curves."""
        return _searched_indices(setup, axis)
