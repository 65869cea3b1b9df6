"""This module measures the cycles (periodic orbits) of given periods, stable or not, with their multipliers.

The method is Newton's, from many initial guesses, finished by multiple shooting (Stoer and Bulirsch 2002). It is in
`analysis/orbits`. Every cycle that is listed exists, but the search may miss some.

A cell is one point of the sweep, and has one run in the batch being computed. Each cycle takes one of the cell's rows.
A tile is a range of cells that is computed as one piece. A forced model's equations repeat in time with its forcing
period, which is 1 for any other model.

A cycle is a fixed point of the iterate f^n, where n, its iterate period, is the least common multiple of its period and
the forcing period. `as_iterate` sets a batch to apply f^n from a given time. `orbits.entered` is the batch before the
transient, and `search_hints` are states and scales from its orbits that guide the search.

`read` returns one of the measure's columns over all cells, given its handle, which is the measure's key for it.
`traced` gives the handle of a hidden column that holds every point of each cycle. `CUT_COLUMN` marks a cell whose list
may be incomplete.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Final

import numpy as np

from ..analysis.numerics.iterates import as_iterate, iterate_period_of
from ..analysis.orbits.effort import SearchEffort
from ..analysis.orbits.periodic_orbits import PeriodicOrbits
from ..analysis.orbits.search import find_periodic_orbits
from ..dynamics import Batch
from ..errors import InputError
from ..support import limits
from .base import Caveat, CellMap, Column, Markers, Measure, Orbits, Reader, Row, Setup, shared_columns, traced
from .equilibrium import (
    AT_CORNER,
    CORNER_COLUMN,
    CUT_COLUMN,
    STABILITY,
    check_searchable,
    complex_columns,
    complex_values,
    has_corner,
    into_rows,
    populations_at,
    search_hints,
    stability_of,
)
from .period import period_map

TOO_MANY_CYCLES = Caveat(
    "incomplete",
    "ask for fewer periods, or fewer cells or species",
    "there are more cycles than were listed; of those found, stable and short ones come first",
)
# Unless the user names the periods, this many are sought. A forced model's are multiples of its forcing period.
_DEFAULT_PERIODS = 8
_DEFAULT_FORCED_PERIODS = 4
# All cells share these budgets, so that in a small sweep each may have many rows and many initial guesses.
_ROWS_FOR_ALL_CELLS = 400_000
_POINTS_FOR_ALL_CELLS = 600_000
_EFFORT_FOR_ALL_CELLS = 4096
# These bound one cell's share of the budgets.
_LEAST_ROWS = 96
_MOST_ROWS = 4096
_MOST_DEFAULT_EFFORT = 8
# A tile should have this many cells, so long as that leaves this many tiles to share among the workers.
_LEAST_TILE = 256
_FEWEST_TILES = 8
# The user is told the cost beforehand if one search may take this many seconds, and all of them this many minutes.
_SLOW_SEARCH_SECONDS = 0.5
_LONG_MINUTES = 2
# While rows are being gathered, this key holds the run that each belongs to.
RUN_KEY: Final = ":run"
_COUNT_COLUMN = "cycles_found"


def periods_of(setup: Setup) -> Sequence[int]:
    """Return the periods to search for: the user's, or else the first few multiples of the forcing period."""
    forcing_period = setup.drive.forcing_period
    count = _DEFAULT_FORCED_PERIODS if forcing_period > 1 else _DEFAULT_PERIODS
    multiples = range(forcing_period, forcing_period * count + 1, forcing_period)
    longest = max(forcing_period, limits.ITERATE_STEPS)
    return setup.periods or [period for period in multiples if period <= longest]


def check_periods(measure: Measure, setup: Setup) -> None:
    """Raise `InputError` unless the model can be searched for cycles of the wanted periods.

    Its equations must repeat in time, and each cycle must come back into phase with the forcing within
    `limits.ITERATE_STEPS` steps.
    """
    check_searchable(measure, setup)
    if not setup.drive.is_periodic:
        raise InputError(
            f"{measure.name} needs equations that repeat in t; if they do, add forcing = PERIOD to the model"
        )
    forcing_period = setup.drive.forcing_period
    for period in periods_of(setup):
        if (iterate_period := iterate_period_of(period, forcing_period)) > limits.ITERATE_STEPS:
            fix = (
                f"give --periods that are multiples of {forcing_period}"
                if forcing_period <= limits.ITERATE_STEPS
                else "try period"
            )
            raise InputError(
                f"a cycle of period {period} meets the forcing again after {iterate_period:,} steps, "
                f"which is over the limit of {limits.ITERATE_STEPS:,}; {fix}"
            )


def search_effort(setup: Setup, searches: int) -> SearchEffort:
    """Return the effort of one search. Unless the user has chosen it, it falls as the number of searches rises.

    The effort is the most cycles that a search may return, and a factor on its number of initial guesses.
    """
    affordable = _EFFORT_FOR_ALL_CELLS // (searches * max(2, setup.size) ** 2)
    guess_multiplier = setup.effort or int(np.clip(affordable, 1, _MOST_DEFAULT_EFFORT))
    return SearchEffort(int(np.clip(_ROWS_FOR_ALL_CELLS // searches, _LEAST_ROWS, _MOST_ROWS)), guess_multiplier)


def long_search_minutes(setup: Setup, periods: Sequence[int], searches: int, is_followed: bool = False) -> int:
    """Return roughly the minutes of one core that so many searches for cycles may take, or 0 if they are not long.

    Many quick searches do not count as long, since the progress bar soon tells their time.
    """
    iterate_periods = {iterate_period_of(period, setup.drive.forcing_period) for period in periods} - {1}
    seconds = search_effort(setup, searches).seconds_if_chaotic(setup.size, iterate_periods, is_followed)
    minutes = round(searches * seconds / 60)
    return minutes if seconds >= _SLOW_SEARCH_SECONDS and minutes >= _LONG_MINUTES else 0


def cost_warnings(minutes: int) -> list[str]:
    """Return a warning that the search for cycles may take so many minutes, unless that is 0."""
    cost = f"if the model has very many cycles, searching for them will take roughly {minutes:,} minutes of one core"
    return [f"{cost}; to save time, ask for fewer or shorter periods, less effort or fewer cells"] if minutes else []


def time_columns(setup: Setup) -> list[Column]:
    """Return, for a forced model only, the column that gives a point's time within the forcing period."""
    return [Column("cycle_time", whole=True)] if setup.drive.time else []


def merge_into_rows(parts: Sequence[Mapping[str, np.ndarray]], rows: int, runs: int) -> dict[str, np.ndarray]:
    """Join several sets of the same columns, and return each column as [row, run], padded with NaN.

    Each part gives the run of each of its entries under `RUN_KEY`. Within a run, the entries of earlier parts come
    first, and any beyond `rows` are dropped.
    """
    order = np.argsort(np.concatenate([part[RUN_KEY] for part in parts]), kind="stable")
    columns = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    return into_rows(columns.pop(RUN_KEY), columns, rows, runs)


class Cycles(Measure):
    """This measure lists each cycle's period, one of its points, its multipliers and its stability."""

    name = "cycles"
    describes_dynamics = True
    row, tag = Row.POINT, "stability"
    options = ("periods", "effort")
    survives_overflow = True
    averages = False
    cost = 5e6
    derived = (Column(_COUNT_COLUMN, whole=True),)

    def columns(self, setup: Setup) -> list[Column]:
        """Return the columns that describe each cycle, and hidden ones that hold all its points for drawing."""
        point_rows = self._point_rows(setup)
        drawn = [*(column.handle for column in shared_columns(setup.labels)), "stability", "cycle_period"]
        return [
            Column("cycle_period", whole=True, brief="period"),
            *shared_columns(setup.labels),
            Column("spectral_radius"),
            Column("stability", STABILITY),
            *complex_columns("multiplier", setup.size),
            *time_columns(setup),
            Column(CUT_COLUMN, hidden=True, rows=1),
            Column(CORNER_COLUMN, hidden=True, rows=1),
            *(Column(traced(handle), hidden=True, rows=point_rows) for handle in drawn if point_rows),
        ]

    def rows(self, setup: Setup) -> int:
        """Return the number of cycles that a cell has room for."""
        return search_effort(setup, setup.cells).max_orbits

    def least_tile(self, setup: Setup) -> int:
        """Return the number of cells below which a tile's time would be mostly the search's overhead."""
        return min(_LEAST_TILE, setup.cells // _FEWEST_TILES)

    def agrees_between(self, setup: Setup, other: Setup) -> bool:
        """Return whether the search is as thorough in both sweeps, which depends on their numbers of cells."""
        return search_effort(setup, setup.cells) == search_effort(other, other.cells)

    def _point_rows(self, setup: Setup) -> int:
        """Return the number of hidden rows that a cell has for all the points of its cycles.

        Only a phase portrait or a bifurcation diagram draws them, so a sweep over two or more ranges has none.
        """
        if sum(axis.span is not None for axis in setup.axes) > 1:
            return 0
        share = 2 * _POINTS_FOR_ALL_CELLS // (setup.cells * max(2, len(setup.labels)))
        return min(self.rows(setup) * max(periods_of(setup)), max(2 * _LEAST_ROWS, share))

    def check(self, setup: Setup) -> None:
        check_periods(self, setup)

    def warnings(self, setup: Setup) -> Iterable[str]:
        return cost_warnings(long_search_minutes(setup, periods_of(setup), setup.cells))

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Search for each cell's cycles, and return their columns as [row, run]."""
        setup, batch = orbits.setup, orbits.entered
        hints, effort = orbits.once(search_hints), search_effort(setup, setup.cells)
        result = find_periodic_orbits(batch, hints, periods_of(setup), effort)
        parts = [_cycle_columns(batch, period, cycles) for period, cycles in result.by_period.items()]
        columns = merge_into_rows(parts, self.rows(setup), batch.runs)
        if point_rows := self._point_rows(setup):
            # The points of stable cycles come first, so that they are kept if the rows run out.
            stable, others = [], []
            for period, cycles in result.by_period.items():
                is_stable = cycles.spectral_radius < 1
                stable.append(_point_columns(batch, period, cycles.take(is_stable)))
                others.append(_point_columns(batch, period, cycles.take(~is_stable)))
            columns |= merge_into_rows([*stable, *others], point_rows, batch.runs)
        at_corner = [has_corner(cycles.run, cycles.stability, batch.runs) for cycles in result.by_period.values()]
        return columns | {CUT_COLUMN: result.incomplete, CORNER_COLUMN: np.any(at_corner, axis=0)}

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        return {TOO_MANY_CYCLES: read(CUT_COLUMN) == 1, AT_CORNER: read(CORNER_COLUMN) == 1}

    def derive(self, name: str, read: Reader) -> np.ndarray:
        """Return the number of cycles found in each cell, or NaN for a cell that has not been computed."""
        not_computed = np.isnan(read(CUT_COLUMN)[..., 0])
        return np.where(not_computed, np.nan, np.isfinite(read("cycle_period")).sum(axis=-1))

    def map_pages(self, setup: Setup) -> list[str]:
        """Return the names of the columns that are offered as heatmaps."""
        return ["cycle_period", _COUNT_COLUMN]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Return a heatmap of the number of cycles, or of the column's value for each cell's longest stable cycle."""
        if column.name == _COUNT_COLUMN:
            return CellMap(read(_COUNT_COLUMN))
        stable_period = np.where(read("stability") == STABILITY.index("stable"), read("cycle_period"), np.nan)
        longest = np.nan_to_num(stable_period).argmax(axis=-1, keepdims=True)
        stable_values = np.where(np.isnan(stable_period), np.nan, read(column.handle))
        values = np.take_along_axis(stable_values, longest, axis=-1)[..., 0]
        if column.handle == "cycle_period":
            return period_map(values, known, "stable cycle")
        return CellMap(values, column.labels or None)

    def markers(self, read: Reader, setup: Setup) -> Markers:
        """Return every point of each cycle to be drawn, or one point of each if the others were not stored."""

        def at_every_point(handle: str) -> np.ndarray:
            return read(traced(handle) if self._point_rows(setup) else handle)

        return Markers(at_every_point, at_every_point(self.tag), at_every_point("cycle_period"))


def _cycle_columns(batch: Batch, period: int, cycles: PeriodicOrbits) -> dict[str, np.ndarray]:
    """Return the visible columns for cycles of one period, each as [cycle], with their runs under `RUN_KEY`."""
    at_cycles = as_iterate(batch.take(cycles.run), cycles.iterate_period, cycles.time)
    return {
        RUN_KEY: cycles.run,
        "cycle_period": np.full(len(cycles), period),
        **populations_at(at_cycles, cycles.points[:, 0]),
        "spectral_radius": cycles.spectral_radius,
        "stability": stability_of(cycles.stability),
        **complex_values("multiplier", cycles.stability.eigenvalues.T),
        "cycle_time": cycles.time % batch.system.drive.forcing_period,
    }


def _point_columns(batch: Batch, period: int, cycles: PeriodicOrbits) -> dict[str, np.ndarray]:
    """Return the hidden columns that hold every point of the cycles of one period, with their runs under `RUN_KEY`."""
    cycle, step = np.divmod(np.arange(len(cycles) * period), period)
    at_points = as_iterate(batch.take(cycles.run[cycle]), cycles.iterate_period, cycles.time[cycle] + step)
    columns = {
        **populations_at(at_points, cycles.points[:, step, cycle]),
        "stability": stability_of(cycles.stability)[cycle],
        "cycle_period": np.full(len(cycle), period),
    }
    return {RUN_KEY: cycles.run[cycle], **{traced(name): values for name, values in columns.items()}}
