"""This module holds an experiment's numbers as they are computed, and averages them when they are read.

A run is one orbit, and the table stores a row of numbers for each. Runs arrive in tiles, each of which is a range of
positions in the order of computing. The table is read by cell, which here is one value of each axis that is not
averaged away. A cell's value is the mean over its runs, or their most common value if the column is a category.

A measure may give several values of a column for one cell, such as the steps of an orbit, and these are the column's
"rows". A long orbit is cut into segments, each of which is stored as a run of its own.

A measure is a quantity that is computed from each run, such as a Lyapunov exponent. A hidden column is one that it
stores for its own use. An axis is a swept parameter, and replicates are runs that differ only in their random numbers.
The grid is the array of all runs, with a dimension for each axis, then the replicate and then the segment. Cells are
identified by their row-major (flat) indices in the table's `shape`, and runs, as in `tile.cells`, by theirs in the
grid.

The uncertainty of a mean is the standard error of the mean over the replicates, s / sqrt(n), where s is the sample
standard deviation; see Wasserman (2004). It assumes independent replicates, is undefined for a single one, and is
unreliable when there are few or their distribution has heavy tails.
"""

import functools
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, lookup
from ..execution import Grid, Tile
from ..experiment import FORMULA_KEYS, Experiment
from ..measures.base import Caveat, Comparison, Field, Measure
from ..measures.base.draws import FAULT_CAVEATS, FAULT_COLUMN
from .overlap import shared_runs
from .spill import SpillingArray

_CHUNK_VALUES = 1 << 17  # About this many numbers are read at a time.
_MOST_VALUES_TOUCHED = 64 * _CHUNK_VALUES  # The stored rows that they lie in hold no more than this many.
_MOST_TOUCHED_IN_A_ROW = 8192  # Reading from a wider row is taken to bring only this many of its numbers into memory.


class RunTable:
    """A run table has a row of numbers for each run. It is read by cell, with the runs of each cell averaged."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.shape = tuple(axis.count for axis in experiment.kept_axes)
        self.done: list[tuple[int, int]] = []  # These are the ranges of the tiles that have been added.
        self.share = 0.0  # This is the fraction of the positions that they cover, not counting copied runs.
        self.copied = np.empty(0, np.int64)  # These are the sorted positions of the runs that other tables supplied.
        self._grid, self._fields = Grid(experiment), experiment.layout.fields
        self._missing = [(0, self._grid.positions)]
        # An extra last column is 1 in the rows of the runs that have been computed.
        self._table = SpillingArray(self._grid.size, experiment.layout.width + 1)
        # Each cache starts with the number of tiles that it was computed from, and is stale once there are more.
        self._comparison_cache: tuple[int, dict[str, np.ndarray]] = (-1, {})
        self._repeated_cache = -1, np.empty(0, bool)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the table as its experiment, which makes an empty table, and the contents to fill that with."""
        return type(self), (self.experiment,), self.__getstate__()

    def __getstate__(self) -> tuple[Any, ...]:
        """Return the contents as plain arrays, since a table that has moved to a file cannot be pickled as it is."""
        return self.done, self._missing, self.share, self._table.array

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        """Restore the contents that `__getstate__` returned, into a new and empty table."""
        done, self._missing, self.share, rows = state
        self.done = list(done)
        known = np.flatnonzero(rows[:, -1])
        self._table.put(known, rows[known, :-1])

    def with_formulas(self, experiment: Experiment) -> "RunTable":
        """Return a table of the same stored numbers that has the formulas of `experiment`, such as its test."""
        formulas = {key: experiment.arguments()[key] for key in FORMULA_KEYS}
        if formulas == {key: self.experiment.arguments()[key] for key in FORMULA_KEYS}:
            return self
        other = object.__new__(type(self))
        vars(other).update(vars(self), experiment=self.experiment.with_changes(**formulas), done=list(self.done))
        return other

    @property
    def columns(self) -> list[str]:
        """These are the names of the columns. For a random model, each mean is followed by its standard error."""
        layout = self.experiment.layout
        return [name for key in layout.keys for name in (key, layout.error_keys.get(key)) if name]

    @property
    def axes(self) -> dict[str, np.ndarray]:
        """These are the values along each axis that was not averaged away."""
        return {axis.name: axis.values for axis in self.experiment.kept_axes}

    @property
    def caveat(self) -> str:
        """This line counts the cells that are undecided or incomplete, and says what to try. It is "" if none is."""
        cells, parts = math.prod(self.shape), []
        for caveat, count in self.caveats().items():
            which = "the result is" if cells == 1 else f"{count:,} of {cells:,} cells {'is' if count == 1 else 'are'}"
            parts.append(f"{which} {caveat.state} ({caveat.reason}): {caveat.remedy}")
        return "; ".join(parts)

    def __contains__(self, column: object) -> bool:
        try:
            return bool(lookup(column, self.columns, "column"))
        except InputError:
            return False

    def __getitem__(self, column: str) -> np.ndarray:
        return self.array(lookup(column, self.columns, "column"))

    def add(self, tile: Tile) -> None:
        """Store a tile's runs, and remove its range from those that are missing."""
        self._table.put(tile.cells, tile.values)
        self.done.append((tile.start, tile.stop))
        missing = []
        for start, stop in self._missing:
            if start < tile.start:
                missing.append((start, min(stop, tile.start)))
            if tile.stop < stop:
                missing.append((max(start, tile.stop), stop))
        self._missing = missing
        self.share = 1 - sum(stop - start for start, stop in missing) / self._grid.positions

    def copy_from(self, other: "RunTable") -> None:
        """Copy the runs that another table has computed and this one lacks, so that a job need not compute them."""
        own, others = shared_runs(self.experiment, other.experiment)
        is_wanted = (other._table.array[others, -1] == 1) & (self._table.array[own, -1] != 1)
        if is_wanted.any():
            own, others = own[is_wanted], others[is_wanted]
            step = max(1, _CHUNK_VALUES // self.experiment.layout.width)
            for part in (slice(first, first + step) for first in range(0, len(own), step)):
                self._table.put(own[part], other._table.array[others[part], :-1])
            self.copied = np.sort(np.concatenate([self.copied, self._grid.positions_of(own)]))

    def tile(self, start: int, stop: int) -> Tile:
        """Return the stored runs at the positions from `start` up to `stop` as a tile, so that they can be saved."""
        cells = self._grid.cells(start, stop)
        return Tile(start, stop, cells, self._table.array[cells, :-1])

    @property
    def bytes(self) -> int:
        """This is the size of the stored numbers, whether they are in memory or in a temporary file."""
        return self._table.bytes

    def field(self, column: str) -> Field:
        """Return the `Field` of a column or a standard error, which gives its measure and its offset in a row."""
        return self._fields.get(column) or self.experiment.layout.errors[column]

    def array(self, column: str) -> np.ndarray:
        """Return a column over all cells as users see it, with categories as strings that are empty where undefined."""
        numbers, labels = self.numbers(column), self.field(column).column.labels
        return np.array([*labels, ""])[np.nan_to_num(numbers, nan=-1).astype(int)] if labels else numbers

    def known(self, cells: np.ndarray | None = None) -> np.ndarray:
        """Return a mask of which of these cells, or of all, have a value yet. A mean has one from its first run on."""
        cells = np.arange(math.prod(self.shape)).reshape(self.shape) if cells is None else cells
        if self.share == 1:
            return np.ones(cells.shape, bool)
        first_runs = self._runs_of(cells.ravel(), only_first=True)
        return (self._table.array[first_runs, -1] == 1).reshape(cells.shape)

    def numbers(self, column: str, most_rows: int | None = None) -> np.ndarray:
        """Return a column over all cells, with categories as their numeric codes.

        A column with several rows has a last dimension for them, with its segments joined and cut to `most_rows`.
        """
        field = self.field(column)
        rows = (field.column.rows or field.measure.length(self.experiment.setup)) if field.rows else 1
        rows = min(rows, most_rows or rows)
        values = np.empty((math.prod(self.shape), rows))
        for cells in self.chunks(max(1, field.rows)):
            for segment, first in enumerate(range(0, rows, max(1, field.rows))):
                part = self.read(column, cells, segment, rows - first)
                values[cells, first : first + part.shape[1]] = part
        return values.reshape((*self.shape, rows) if field.rows else self.shape)

    def block(self, columns: Sequence[str], most_rows: int) -> np.ndarray:
        """Return several columns of one measure as [*cell, column, row], averaged as the experiment says.

        For the thousands of columns of a lattice, this is much quicker than reading them one by one.
        """
        field = self.field(columns[0])
        segment, row = np.divmod(np.arange(min(most_rows, field.measure.length(self.experiment.setup))), field.rows)
        offsets = np.array([self.field(column).start for column in columns])[:, None] + row
        cells = np.arange(math.prod(self.shape))
        sums, counts = np.zeros((2, len(cells), *offsets.shape))
        for first_runs in self._runs_of(cells).T:
            runs = first_runs[:, None, None] + segment
            values = self._table.array[runs, offsets]
            is_defined = (self._table.array[runs, -1] == 1) & ~np.isnan(values)
            sums += np.where(is_defined, values, 0)
            counts += is_defined
        return (sums / np.where(counts > 0, counts, np.nan)).reshape(*self.shape, *offsets.shape)

    def chunks(self, width: int) -> Iterator[np.ndarray]:
        """Yield the flat indices of all cells in groups, each small enough to read `width` values of every run.

        Reading from a table that lies in a file brings neighbouring numbers into memory too, which also limits a group.
        """
        count = math.prod(self.shape)
        runs_per_cell = self._grid.size // count
        touched_per_cell = runs_per_cell * min(self.experiment.layout.width, _MOST_TOUCHED_IN_A_ROW)
        most_cells = max(1, _MOST_VALUES_TOUCHED // touched_per_cell)
        step = max(1, min(_CHUNK_VALUES // (width * runs_per_cell), most_cells))
        return (np.arange(first, min(count, first + step)) for first in range(0, count, step))

    def read(self, column: str, cells: np.ndarray, segment: int = 0, most_rows: int | None = None) -> np.ndarray:
        """Return one segment of a column at these cells as [cell, row], averaged over each cell's runs.

        The column of a measure that compares cells is computed from all those known so far. A row that another cell
        also gives, such as a bifurcation that was found from both sides, is NaN in all cells but one.
        """
        field = self.field(column)
        if isinstance(field.measure, Comparison) and not field.column.hidden:
            return self._comparison(field.measure)[field.column.name][cells, None]
        if field.column.is_judged_from_means and (self.experiment.averaged or field.error_of):
            return self._judged_from_means(field, cells)
        values = self._read_stored(column, cells, segment, most_rows)
        if field.measure.overlaps and not field.column.hidden:
            values[self._repeated(field.measure)[cells, : values.shape[1]]] = np.nan
        return values

    def unaveraged(self, column: str) -> np.ndarray:
        """Return the first row of a stored column in every run, as [cell, run]. The replicate changes fastest.

        It is NaN in a run that has not been computed.
        """
        field = self.field(column)
        return self._first_row(self._runs_of(np.arange(math.prod(self.shape))), field.measure, field.column.handle)

    def computed_runs(self) -> np.ndarray:
        """Return a mask [cell, run] of the runs that have been computed."""
        return self._table.array[self._runs_of(np.arange(math.prod(self.shape))), -1] == 1

    def unaveraged_rows(self, column: str, cell: int, count: int) -> Iterator[np.ndarray]:
        """Yield the first `count` rows of a column in each computed run of one cell, a few at a time, as [row, run]."""
        field, first_runs = self.field(column), self._runs_of(np.array([cell]))[0]
        stride = max(1, _CHUNK_VALUES // len(first_runs))
        for first in range(0, count, stride):
            segment, row = np.divmod(np.arange(first, min(count, first + stride))[:, None], field.rows)
            runs = first_runs + segment
            yield np.where(self._table.array[runs, -1] == 1, self._table.array[runs, field.start + row], np.nan)
            self._table.release()

    def _judged_from_means(self, field: Field, cells: np.ndarray) -> np.ndarray:
        """Return [cell, 1] of a column, or of its error, that its measure works out from the averages of others."""
        layout = self.experiment.layout
        keys = {handle: each.key for handle, each in layout.of(field.measure).items()}

        def mean_of(handle: str) -> np.ndarray:
            """Return the average of one of the measure's columns."""
            return self._read_stored(keys[handle], cells)

        def error_of(handle: str) -> np.ndarray:
            """Return the standard error of that average, or NaN if the model has no replicates."""
            if "replicates" not in self.experiment.model.defaults:
                return np.full((len(cells), 1), np.nan)
            return self._read_stored(keys[handle], cells, is_error=True)

        if field.error_of:
            return field.measure.judge_errors(field.column.handle, mean_of, error_of)
        return field.measure.judge_means(field.column.handle, mean_of, error_of, self.experiment.setup).astype(float)

    def _read_stored(
        self, column: str, cells: np.ndarray, segment: int = 0, most_rows: int | None = None, is_error: bool = False
    ) -> np.ndarray:
        """Return [cell, row] of a column from the stored numbers alone, reducing the runs of each cell to one value.

        That value is their mean, their most common category, or their standard error if the column names that or
        `is_error`. Runs that are undefined or not yet computed are ignored.
        """
        field = self.field(column)
        runs = self._runs_of(cells) + segment
        part = slice(field.start, min(field.part.stop, field.start + (most_rows or field.part.stop)))
        values = self._table.array[runs, part]
        if self.share < 1:
            values[self._table.array[runs, -1] != 1] = np.nan
        self._table.release()
        is_error |= bool(field.error_of)
        if runs.shape[1] == 1:
            return np.full_like(values[:, 0], np.nan) if is_error else values[:, 0]
        values = np.ascontiguousarray(values.swapaxes(1, 2))  # This makes it [cell, row, run].
        if field.column.labels:
            return _most_common(values, len(field.column.labels))
        with warnings.catch_warnings(action="ignore"):  # numpy warns of a mean over no values, which is NaN.
            return _standard_error(values, self.experiment.replicates) if is_error else np.nanmean(values, axis=-1)

    def caveats(self, cells: np.ndarray | None = None) -> Counter[Caveat]:
        """Count, for each caveat, the cells that have a run to which it applies, among `cells` or among all.

        A caveat is a way in which a measure's answer is undecided or incomplete.
        """
        counts: Counter[Caveat] = Counter()
        for chunk in self.chunks(1) if cells is None else [cells]:
            affected = self.caveat_masks(chunk, self.experiment.layout.measures)
            counts.update({caveat: int(mask.sum()) for caveat, mask in affected.items() if mask.any()})
            self._table.release()
        return counts

    def caveat_masks(self, cells: np.ndarray, measures: Iterable[Measure]) -> dict[Caveat, np.ndarray]:
        """Return, for each caveat of these measures, a mask of the cells that have a run to which it applies."""
        runs = self._runs_of(cells)
        known, affected = self._table.array[runs, -1] == 1, {}
        if field := self._fields.get(FAULT_COLUMN.name):
            # A later segment of an orbit may meet a fault that the first did not reach.
            segments = runs[..., None] + np.arange(self.experiment.layout.segments)
            codes = np.where(self._table.array[segments, -1] == 1, self._table.array[segments, field.start], 0)
            affected |= {caveat: (codes == fault).any(axis=(1, 2)) for fault, caveat in FAULT_CAVEATS.items()}
        for measure in measures:
            read = functools.partial(self._first_row, runs, measure)
            for caveat, mask in measure.caveats(read, self.experiment.setup).items():
                affected[caveat] = affected.get(caveat, False) | (mask & known).any(axis=1)
            for field in self.experiment.layout.of(measure).values() if measure.label_caveats else ():
                for code, label in enumerate(field.column.labels):
                    if caveat := measure.label_caveats.get(label):
                        affected[caveat] = affected.get(caveat, False) | (self.read(field.key, cells)[:, 0] == code)
        return affected

    def _first_row(self, runs: np.ndarray, measure: Measure, name: str) -> np.ndarray:
        """Return the first row of the column that a measure calls `name`, for each of these runs and unaveraged.

        It is NaN in a run that has not been computed.
        """
        values = self._table.array[runs, self.experiment.layout.of(measure)[name].start]
        return values if self.share == 1 else np.where(self._table.array[runs, -1] == 1, values, np.nan)

    def _runs_of(self, cells: np.ndarray, only_first: bool = False) -> np.ndarray:
        """Return the runs that are averaged into each cell, as [cell, run] indices of stored rows.

        These are the runs of the first segment, and adding a segment's number gives its runs. The replicate changes
        fastest along the second dimension. With `only_first`, each cell has just its first run.
        """
        grid = self._grid
        strides = [math.prod(grid.shape[axis + 1 :]) for axis in range(len(grid.shape))]
        first = np.zeros_like(cells)
        for axis in reversed(grid.kept):
            cells, index = np.divmod(cells, grid.shape[axis])
            first += index * strides[axis]
        offsets = np.zeros(1, np.int64)
        for axis in [] if only_first else grid.averaged:
            offsets = np.add.outer(offsets, np.arange(grid.shape[axis]) * strides[axis]).ravel()
        return first[:, None] + offsets

    def _repeated(self, measure: Measure) -> np.ndarray:
        """Return a [cell, row] mask of the measure's rows to hide, because another known cell gives them too."""
        if self._repeated_cache[0] != (tiles := len(self.done)):
            fields = self.experiment.layout.of(measure)

            def read(name: str) -> np.ndarray:
                """Return the measure's column `name` over all cells, with a last dimension for its rows."""
                parts = [self._read_stored(fields[name].key, cells) for cells in self.chunks(fields[name].rows)]
                return np.concatenate(parts).reshape(*self.shape, -1)

            repeated = measure.repeated(read, self.experiment.setup)
            self._repeated_cache = tiles, repeated.reshape(-1, repeated.shape[-1])
        return self._repeated_cache[1]

    def _comparison(self, measure: Comparison) -> dict[str, np.ndarray]:
        """Return the columns of a measure that compares cells with each other, by name and over all cells.

        They are computed from the cells known so far, and are NaN elsewhere. They are cached until a tile is added.
        """
        if self._comparison_cache[0] != (tiles := len(self.done)):
            known = np.flatnonzero(self.known())
            rows, fields = self._runs_of(known)[:, 0], self.experiment.layout.of(measure)
            compared = measure.compare({name: self._table.array[rows, field.start] for name, field in fields.items()})
            columns = {name: np.full(math.prod(self.shape), np.nan) for name in compared}
            for name, values in compared.items():
                columns[name][known] = values
            self._comparison_cache = tiles, columns
        return self._comparison_cache[1]


def _most_common(categories: np.ndarray, count: int) -> np.ndarray:
    """Return the mode along the last axis of category codes, which are below `count`.

    A tie goes to the lowest code, and the result is NaN where every code is NaN.
    """
    votes = np.stack([(categories == code).sum(axis=-1) for code in range(count)])
    return np.where(votes.any(axis=0), votes.argmax(axis=0), np.nan)


def _standard_error(values: np.ndarray, replicates: int) -> np.ndarray:
    """Return the standard error of the mean over the replicates, s / sqrt(n), as [cell, row].

    `values` is [cell, row, run], with the replicate changing fastest. Each replicate is first averaged along any
    averaged axes, because its runs share their random numbers and so are not independent. Undefined replicates are left
    out of both s and n.
    """
    replicate_means = np.nanmean(values.reshape(*values.shape[:2], -1, replicates), axis=2)
    # Dividing by a power of two rounds nothing, and keeps the squares of huge or tiny numbers within range.
    power = np.frexp(np.nanmax(np.abs(replicate_means), axis=-1))[1]
    deviation = np.ldexp(np.nanstd(np.ldexp(replicate_means, -power[..., None]), axis=-1, ddof=1), power)
    return deviation / np.sqrt(np.isfinite(replicate_means).sum(axis=-1))
