"""Where fixed points and cycles bifurcate. Over two axes, these points trace curves."""

from collections.abc import Mapping, Sequence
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
from .base import Caveat, CellMap, Column, Markers, Measure, Orbits, Reader, Row, Setup, own_values, shared_columns
from .cycles import RUN_KEY, TOO_MANY_CYCLES, check_periods, merge_into_rows, search_effort, time_columns
from .equilibrium import CUT_COLUMN, check_fixed, max_fixed_points, populations_at, search_hints

KINDS = tuple(kind.name.lower().replace("_", "-") for kind in BifurcationType if kind is not BifurcationType.NONE)
_CROWDED = Caveat("crowded", "narrow the ranges", "there are more bifurcations than rows")
# A cycle may live between two cells, and a search is dear. So for cycles, stations do not simply follow the cells.
_LEAST_STRETCHES, _STRETCHES_OF_A_PLANE, _MOST_LINES = 256, 64, 128
_ROWS_IN_ALL, _MOST_ROWS = 400_000, 1024
_LEAST_TILE, _FEWEST_TILES = 512, 16


def _smooth_axes(setup: Setup) -> list[Axis]:
    """Those along which the equations keep their shape."""
    axes = []
    for axis in setup.axes:
        parameters = [setup.model.parameter(each.name) for each in (axis, *setup.linked.get(axis.name, ()))]
        if axis.span and axis.count > 1 and all(each.is_rate for each in parameters):
            axes.append(axis)
    return axes


def _moving(setup: Setup) -> list[str]:
    return [each.name for axis in _smooth_axes(setup) for each in (axis, *setup.linked.get(axis.name, ()))]


def paths_of(setup: Setup) -> list[ParameterPath]:
    axes = [axis for axis in _smooth_axes(setup) if axis.span and axis.span[0] != axis.span[1]]
    counts = [axis.count - 1 for axis in axes]
    if _has_cycles(setup):
        counts = [_STRETCHES_OF_A_PLANE if len(axes) > 1 else max(count, _LEAST_STRETCHES) for count in counts]
    return [ParameterPath(axis, tuple(setup.linked.get(axis.name, ())), count) for axis, count in zip(axes, counts)]


def _searched(setup: Setup, axis: Axis) -> np.ndarray:
    count = min(axis.count, _MOST_LINES) if _has_cycles(setup) else axis.count
    return np.rint(np.linspace(0, axis.count - 1, count)).astype(int)


def _has_cycles(setup: Setup) -> bool:
    return max(setup.periods, default=1) > 1 or setup.drive.time


@dataclass(frozen=True)
class LocatedBifurcations:
    """Bifurcations, with a batch that has a run at each. Their places are along every line."""

    found: PathPoints
    batch: Batch
    incomplete: np.ndarray  # [cell]


def batch_at_points(found: PathPoints, batch: Batch, paths: Sequence[ParameterPath]) -> Batch:
    """A run at each point. A parameter that is at its cell's own value keeps that exactly."""
    own = found.batch_for(batch)
    for path, position in zip(paths, found.position):
        at_cell = position == path.cell_of(own.each(path.axis.name)) * path.steps_per_cell
        own = own.with_changes(
            {name: np.where(at_cell, own.each(name), x) for name, x in path.parameters_at(position).items()}
        )
    return own


def locate_bifurcations(orbits: Orbits) -> LocatedBifurcations:
    setup, batch, paths = orbits.setup, orbits.entered, paths_of(orbits.setup)
    cells = np.array([path.cell_of(batch.each(path.axis.name)) for path in paths])
    crossed = np.array([np.isin(cell, _searched(setup, path.axis)) for path, cell in zip(paths, cells)])
    searches = sum(setup.cells * (path.intervals + 1) // path.axis.count for path in paths)
    parts, incomplete = [], np.zeros(batch.runs, bool)
    for rank, path in enumerate(paths):
        runs = np.flatnonzero(np.delete(crossed, rank, axis=0).all(axis=0))
        hints, periods = orbits.once(search_hints).take(runs), setup.periods if _has_cycles(setup) else ()
        found, cut_short = find_bifurcations(batch.take(runs), hints, path, periods, search_effort(setup, searches))
        position = cells[:, runs[found.run]] * np.array([[each.steps_per_cell] for each in paths])
        position[rank] = found.position
        parts.append(replace(found, run=runs[found.run], position=position))
        incomplete[runs] |= cut_short
    found = parts[0].joined(*parts[1:])
    return LocatedBifurcations(found, batch_at_points(found, batch, paths), incomplete)


class Bifurcations(Measure):
    name = "bifurcations"
    meaning = "the flip, fold, transcritical, pitchfork and Neimark-Sacker points between the cells"
    row, tag = Row.BIFURCATION, "bifurcation"
    options = ("periods", "effort")
    survives_overflow = lasting = True
    averages = False
    cost = 5e6
    kinds = KINDS

    def columns(self, setup: Setup) -> list[Column]:
        return [
            Column("bifurcation", self.kinds),
            *shared_columns([*_moving(setup), *setup.labels]),
            *([Column("cycle_period", whole=True, brief="period"), *time_columns(setup)] if setup.periods else ()),
            Column(CUT_COLUMN, hidden=True, rows=1),  # 1 if it is crowded, and 2 if the search was not finished
            *([Column(":repels", hidden=True)] if _has_cycles(setup) else ()),
        ]

    def rows(self, setup: Setup) -> int:
        least = 8 if setup.size <= 2 else max_fixed_points(setup)
        return int(np.clip(_ROWS_IN_ALL // setup.cells, 2 * least, _MOST_ROWS)) if _has_cycles(setup) else least

    def least_tile(self, setup: Setup) -> int:
        """Closing in takes as many steps for a few branches as for many."""
        share = setup.cells // _FEWEST_TILES
        return share if _has_cycles(setup) else min(_LEAST_TILE, share)

    def check(self, setup: Setup) -> None:
        if setup.periods:
            check_periods(self, setup)
        else:
            check_fixed(self, setup, instead=f"follow its cycles, with --periods {setup.drive.period}")
        if not _smooth_axes(setup):
            raise InputError(f"{self.name} needs a rate swept over a range, as in --sweep r=1:4:100")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        if not paths_of(orbits.setup):
            return {}
        parts, rows, runs = self._parts(orbits), self.rows(orbits.setup), orbits.entered.runs
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        run = found[RUN_KEY]
        by_worth = np.lexsort([found["cycle_period"], found[":repels"], run])
        kept = np.sort(by_worth[rank_within_run(run[by_worth]) < rows])
        cut = np.select([np.bincount(run, minlength=runs) > rows, orbits.once(locate_bifurcations).incomplete], [1, 2])
        return merge_into_rows([{name: values[kept] for name, values in found.items()}], rows, runs) | {CUT_COLUMN: cut}

    def _parts(self, orbits: Orbits) -> list[dict[str, np.ndarray]]:
        seen = orbits.once(locate_bifurcations)
        return [self._described(orbits.setup, seen.found, seen.batch)]

    def _described(self, setup: Setup, found: PathPoints, batch: Batch) -> dict[str, np.ndarray]:
        moduli = np.abs(eigenvalues(linearise(batch, found.state).jacobian))
        return {
            RUN_KEY: found.run,
            "bifurcation": found.kind,
            **{own_values(name): batch.each(name) for name in _moving(setup)},
            **populations_at(batch, found.state),
            "cycle_period": found.period,
            "cycle_time": found.time % (setup.drive.forcing_period),
            ":repels": (found.period > 1) & (moduli[:, 0] > 1 + tolerances.REPELLING_MODULUS),
        }

    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        return {_CROWDED: read(CUT_COLUMN) == 1, TOO_MANY_CYCLES: read(CUT_COLUMN) == 2}

    def map_pages(self, setup: Setup) -> list[str]:
        return [self.tag]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """A blank, for the curves to be drawn on."""
        return CellMap(np.full(known.shape, np.nan), [])

    def markers(self, read: Reader, setup: Setup) -> Markers:
        """A cycle that repels on both sides of its bifurcation is left out: in chaos, those would fill the picture."""
        if not _has_cycles(setup):
            return Markers(read, read(self.tag))
        return Markers(read, np.where(read(":repels") == 1, np.nan, read(self.tag)), read("cycle_period"))

    def searched(self, setup: Setup, axis: Axis) -> np.ndarray:
        return _searched(setup, axis)
