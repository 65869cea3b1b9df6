"""Cycles, stable or not, and their multipliers."""

from collections.abc import Mapping, Sequence
from typing import Final

import numpy as np

from ..analysis.numerics.iterates import as_iterate, iterate_period_of
from ..analysis.orbits.periodic_orbits import PeriodicOrbits
from ..analysis.orbits.search import SearchEffort, find_periodic_orbits
from ..dynamics import Batch
from ..errors import InputError
from ..support import limits
from .base import Caveat, CellMap, Column, Markers, Measure, Orbits, Reader, Row, Setup, shared_columns, traced
from .equilibrium import (
    CUT_COLUMN,
    STABILITY,
    check_searchable,
    complex_columns,
    complex_values,
    into_rows,
    populations_at,
    search_hints,
    stability_of,
)
from .period import period_map

TOO_MANY_CYCLES = Caveat(
    "incomplete",
    "ask for fewer periods, or fewer cells",
    "there are more cycles than were listed; stable and short ones come first",
)
_USUAL_PERIODS, _USUAL_SEASONS = 8, 4
# A few cells may each have many rows, and a broad search. These are for all cells together.
_ROWS_IN_ALL, _POINTS_IN_ALL, _BREADTH_IN_ALL = 400_000, 600_000, 4096
_LEAST_ROWS, _MOST_ROWS, _MOST_BREADTH = 96, 4096, 8
_LEAST_TILE, _FEWEST_TILES = 256, 8
# While rows are being gathered, this key holds the run that each belongs to.
RUN_KEY: Final = ":run"
_COUNT = "cycles_found"


def periods_of(setup: Setup) -> Sequence[int]:
    forcing_period = setup.drive.forcing_period
    usual = range(
        forcing_period, forcing_period * (_USUAL_SEASONS if forcing_period > 1 else _USUAL_PERIODS) + 1, forcing_period
    )
    return setup.periods or [period for period in usual if period <= max(forcing_period, limits.TURN)]


def check_periods(measure: Measure, setup: Setup) -> None:
    check_searchable(measure, setup)
    if not setup.drive.is_periodic:
        raise InputError(
            f"{measure.name} needs equations that repeat in t; if they do, add forcing = PERIOD to the model"
        )
    forcing_period = setup.drive.forcing_period
    for period in periods_of(setup):
        if (iterate_period := iterate_period_of(period, forcing_period)) > limits.TURN:
            fix = (
                f"give --periods that are multiples of {forcing_period}"
                if forcing_period <= limits.TURN
                else "try period"
            )
            raise InputError(
                f"a cycle of period {period} meets the forcing again after {iterate_period:,} steps, "
                f"which is over the limit of {limits.TURN:,}; {fix}"
            )


def search_effort(setup: Setup, searches: int) -> SearchEffort:
    """Return the effort of one search. Unless the user has chosen it, it falls as the number of searches rises."""
    affordable = _BREADTH_IN_ALL // (searches * max(2, setup.size) ** 2)
    guess_multiplier = setup.effort or int(np.clip(affordable, 1, _MOST_BREADTH))
    return SearchEffort(int(np.clip(_ROWS_IN_ALL // searches, _LEAST_ROWS, _MOST_ROWS)), guess_multiplier)


def time_columns(setup: Setup) -> list[Column]:
    """Under a forcing, a point of a cycle belongs to a time in the season."""
    return [Column("cycle_time", whole=True)] if setup.drive.time else []


def merge_into_rows(parts: Sequence[Mapping[str, np.ndarray]], rows: int, runs: int) -> dict[str, np.ndarray]:
    """As `into_rows`, for parts that each give their rows' runs under `RUN_KEY`."""
    order = np.argsort(np.concatenate([part[RUN_KEY] for part in parts]), kind="stable")
    columns = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    return into_rows(columns.pop(RUN_KEY), columns, rows, runs)


class Cycles(Measure):
    name = "cycles"
    meaning = "the cycles of the given periods, stable or not, with their multipliers"
    row, tag = Row.POINT, "stability"
    options = ("periods", "effort")
    survives_overflow = True
    averages = False
    cost = 5e6
    derived = (Column(_COUNT, whole=True),)

    def columns(self, setup: Setup) -> list[Column]:
        points = self._points(setup)
        return [
            Column("cycle_period", whole=True, brief="period"),
            *shared_columns(setup.labels),
            Column("spectral_radius"),
            Column("stability", STABILITY),
            *complex_columns("multiplier", setup.size),
            *time_columns(setup),
            Column(CUT_COLUMN, hidden=True, rows=1),
            *(Column(traced(x.handle), hidden=True, rows=points) for x in shared_columns(setup.labels) if points),
            *(Column(traced(name), hidden=True, rows=points) for name in ("stability", "cycle_period") if points),
        ]

    def rows(self, setup: Setup) -> int:
        return search_effort(setup, setup.cells).max_orbits

    def least_tile(self, setup: Setup) -> int:
        return min(_LEAST_TILE, setup.cells // _FEWEST_TILES)

    def _points(self, setup: Setup) -> int:
        """Rows for every point of every cycle, which only a portrait or a diagram draws."""
        if sum(axis.span is not None for axis in setup.axes) > 1:
            return 0
        share = 2 * _POINTS_IN_ALL // (setup.cells * max(2, len(setup.labels)))
        return min(self.rows(setup) * max(periods_of(setup)), max(2 * _LEAST_ROWS, share))

    def check(self, setup: Setup) -> None:
        check_periods(self, setup)

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        setup, batch = orbits.setup, orbits.entered
        result = find_periodic_orbits(
            batch, orbits.once(search_hints), periods_of(setup), search_effort(setup, setup.cells)
        )
        found = result.by_period.items()
        columns = merge_into_rows(
            [_rows(batch, period, cycles) for period, cycles in found], self.rows(setup), batch.runs
        )
        if points := self._points(setup):
            stable = [_every_point(batch, period, cycles.take(cycles.spectral_radius < 1)) for period, cycles in found]
            others = [
                _every_point(batch, period, cycles.take(~(cycles.spectral_radius < 1))) for period, cycles in found
            ]
            columns |= merge_into_rows([*stable, *others], points, batch.runs)
        return columns | {CUT_COLUMN: result.incomplete}

    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        return {TOO_MANY_CYCLES: read(CUT_COLUMN) == 1}

    def derive(self, name: str, read: Reader) -> np.ndarray:
        return np.where(np.isnan(read(CUT_COLUMN)[..., 0]), np.nan, np.isfinite(read("cycle_period")).sum(axis=-1))

    def map_pages(self, setup: Setup) -> list[str]:
        return ["cycle_period", _COUNT]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Of the longest stable cycle."""
        if column.name == _COUNT:
            return CellMap(read(_COUNT))
        period = np.where(read("stability") == STABILITY.index("stable"), read("cycle_period"), np.nan)
        longest = np.nan_to_num(period).argmax(axis=-1, keepdims=True)
        values = np.take_along_axis(np.where(np.isnan(period), np.nan, read(column.handle)), longest, axis=-1)[..., 0]
        if column.handle == "cycle_period":
            return period_map(values, known, "stable cycle")
        return CellMap(values, column.labels or None)

    def markers(self, read: Reader, setup: Setup) -> Markers:
        def at_every_point(handle: str) -> np.ndarray:
            return read(traced(handle) if self._points(setup) else handle)

        return Markers(at_every_point, at_every_point(self.tag), at_every_point("cycle_period"))


def _rows(batch: Batch, period: int, cycles: PeriodicOrbits) -> dict[str, np.ndarray]:
    return {
        RUN_KEY: cycles.run,
        "cycle_period": np.full(len(cycles), period),
        **populations_at(as_iterate(batch.take(cycles.run), cycles.iterate_period, cycles.time), cycles.points[:, 0]),
        "spectral_radius": cycles.spectral_radius,
        "stability": stability_of(cycles.multipliers.T),
        **complex_values("multiplier", cycles.multipliers.T),
        "cycle_time": cycles.time % (batch.system.drive.forcing_period),
    }


def _every_point(batch: Batch, period: int, cycles: PeriodicOrbits) -> dict[str, np.ndarray]:
    cycle, step = np.divmod(np.arange(len(cycles) * period), period)
    at_points = as_iterate(batch.take(cycles.run[cycle]), cycles.iterate_period, cycles.time[cycle] + step)
    columns = {
        **populations_at(at_points, cycles.points[:, step, cycle]),
        "stability": stability_of(cycles.multipliers.T)[cycle],
        "cycle_period": np.full(len(cycle), period),
    }
    return {RUN_KEY: cycles.run[cycle], **{traced(name): values for name, values in columns.items()}}
