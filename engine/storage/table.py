"""An experiment's numbers, which fill in tile by tile."""

import functools
import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import InputError, lookup
from ..execution import Grid, Tile
from ..experiment import Experiment
from ..measures.base import Caveat, Comparison, Field, Measure
from .spill import Spill

_CHUNK_VALUES = 1 << 17


class RunTable:
    """A row of numbers for each run. It is read by cell, with the runs of a cell averaged."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.shape = tuple(axis.count for axis in experiment.kept_axes)
        self.done: list[tuple[int, int]] = []  # the tiles' ranges
        self.share = 0.0  # how much is known, 0-1
        self._grid, self._fields = Grid(experiment), experiment.layout.fields
        self._missing = [(0, self._grid.positions)]
        self._table = Spill(self._grid.size, experiment.layout.width + 1)  # the last place marks a known cell
        self._compared: tuple[int, dict[str, np.ndarray]] = (-1, {})  # after so many tiles
        self._repeats = -1, np.empty(0, bool)  # likewise

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.experiment,), self.__getstate__()

    def __getstate__(self) -> tuple[Any, ...]:
        """Return the contents as plain arrays, since a table that has moved to a file cannot be pickled as it is."""
        return self.done, self._missing, self.share, self._table.array

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        done, self._missing, self.share, rows = state
        self.done = list(done)
        known = np.flatnonzero(rows[:, -1])
        self._table.put(known, rows[known, :-1])

    @property
    def columns(self) -> list[str]:
        """The measures' columns. For a random model, each mean is followed by its standard error."""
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
        for each, count in self.caveats().items():
            which = "the result is" if cells == 1 else f"{count:,} of {cells:,} cells {'is' if count == 1 else 'are'}"
            parts.append(f"{which} {each.state} ({each.reason}): {each.remedy}")
        return "; ".join(parts)

    def __contains__(self, column: object) -> bool:
        try:
            return bool(lookup(column, self.columns, "column"))
        except InputError:
            return False

    def __getitem__(self, column: str) -> np.ndarray:
        return self.array(lookup(column, self.columns, "column"))

    def add(self, tile: Tile) -> None:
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

    def tile(self, start: int, stop: int) -> Tile:
        cells = self._grid.cells(start, stop)
        return Tile(start, stop, cells, self._table.array[cells, :-1])

    @property
    def bytes(self) -> int:
        return self._table.bytes

    def field(self, column: str) -> Field:
        return self._fields.get(column) or self.experiment.layout.errors[column]

    def array(self, column: str) -> np.ndarray:
        """A column over all cells, with categories as strings."""
        numbers, labels = self.numbers(column), self.field(column).column.labels
        return np.array([*labels, ""])[np.nan_to_num(numbers, nan=-1).astype(int)] if labels else numbers

    def known(self, cells: np.ndarray | None = None) -> np.ndarray:
        """Which cells have a value yet. An average has one from its first run on."""
        cells = np.arange(math.prod(self.shape)).reshape(self.shape) if cells is None else cells
        if self.share == 1:
            return np.ones(cells.shape, bool)
        return (self._table.array[self._runs(cells.ravel(), only_first=True), -1] == 1).reshape(cells.shape)

    def numbers(self, column: str, most_rows: int | None = None) -> np.ndarray:
        """A column over all cells, with categories as numbers, and no more than the first `most_rows` rows."""
        field = self.field(column)
        rows = field.column.rows or max(1, field.measure.length(self.experiment.setup))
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
        places = np.array([self.field(column).start for column in columns])[:, None] + row
        cells = np.arange(math.prod(self.shape))
        sums, counts = np.zeros((2, len(cells), *places.shape))
        for first_runs in self._runs(cells).T:
            runs = first_runs[:, None, None] + segment
            values = self._table.array[runs, places]
            is_defined = (self._table.array[runs, -1] == 1) & ~np.isnan(values)
            sums += np.where(is_defined, values, 0)
            counts += is_defined
        return (sums / np.where(counts > 0, counts, np.nan)).reshape(*self.shape, *places.shape)

    def chunks(self, width: int) -> Iterator[np.ndarray]:
        """Flat indices of the cells, a few at a time, for reading `width` values of each."""
        count = math.prod(self.shape)
        runs = self._grid.size // count
        most_pages = max(1, 64 * _CHUNK_VALUES // (runs * min(self.experiment.layout.width, 8192)))
        step = max(1, min(_CHUNK_VALUES // (width * runs), most_pages))
        return (np.arange(first, min(count, first + step)) for first in range(0, count, step))

    def read(self, column: str, cells: np.ndarray, segment: int = 0, most_rows: int | None = None) -> np.ndarray:
        """[cell, row] of one column, averaged as the experiment says."""
        field = self.field(column)
        if isinstance(field.measure, Comparison) and not field.column.hidden:
            return self._comparison(field.measure)[field.column.name][cells, None]
        values = self._stored(column, cells, segment, most_rows)
        if field.measure.overlaps and not field.column.hidden:
            values[self._repeated(field.measure)[cells, : values.shape[1]]] = np.nan
        return values

    def _stored(self, column: str, cells: np.ndarray, segment: int = 0, most_rows: int | None = None) -> np.ndarray:
        field = self.field(column)
        runs = self._runs(cells) + segment
        part = slice(field.start, min(field.part.stop, field.start + (most_rows or field.part.stop)))
        values = self._table.array[runs, part]
        if self.share < 1:
            values[self._table.array[runs, -1] != 1] = np.nan
        self._table.release()
        is_error = bool(field.error_of)
        if runs.shape[1] == 1:
            return np.full_like(values[:, 0], np.nan) if is_error else values[:, 0]
        values = np.ascontiguousarray(values.swapaxes(1, 2))  # [cell, row, run]
        if field.column.labels:
            return _commonest(values, len(field.column.labels))
        with warnings.catch_warnings(action="ignore"):  # of means over nothing
            return _standard_error(values, self.experiment.replicates) if is_error else np.nanmean(values, axis=-1)

    def caveats(self, cells: np.ndarray | None = None) -> Counter[Caveat]:
        """How many of the cells, or of all, have a run that each doubt is about."""
        counts: Counter[Caveat] = Counter()
        for part in self.chunks(1) if cells is None else [cells]:
            runs = self._runs(part)
            known, affected = self._table.array[runs, -1] == 1, {}
            for measure in self.experiment.layout.measures:
                for caveat, which in measure.caveats(functools.partial(self._first_row, runs, measure)).items():
                    affected[caveat] = affected.get(caveat, False) | (which & known).any(axis=1)
            counts.update({caveat: int(which.sum()) for caveat, which in affected.items() if which.any()})
            self._table.release()
        return counts

    def _first_row(self, runs: np.ndarray, measure: Measure, name: str) -> np.ndarray:
        return self._table.array[runs, self.experiment.layout.of(measure)[name].start]

    def _runs(self, cells: np.ndarray, only_first: bool = False) -> np.ndarray:
        """[cell, run averaged into it], as rows of the table."""
        grid = self._grid
        strides = [math.prod(grid.shape[axis + 1 :]) for axis in range(len(grid.shape))]
        first = np.zeros_like(cells)
        for axis in reversed(grid.kept):
            cells, place = np.divmod(cells, grid.shape[axis])
            first += place * strides[axis]
        offsets = np.zeros(1, np.int64)
        for axis in [] if only_first else grid.averaged:
            offsets = np.add.outer(offsets, np.arange(grid.shape[axis]) * strides[axis]).ravel()
        return first[:, None] + offsets

    def _repeated(self, measure: Measure) -> np.ndarray:
        """[cell, row], among the cells known so far."""
        if self._repeats[0] != (tiles := len(self.done)):
            fields = self.experiment.layout.of(measure)

            def read(name: str) -> np.ndarray:
                parts = [self._stored(fields[name].key, cells) for cells in self.chunks(fields[name].rows)]
                return np.concatenate(parts).reshape(*self.shape, -1)

            repeated = measure.repeated(read, self.experiment.setup)
            self._repeats = tiles, repeated.reshape(-1, repeated.shape[-1])
        return self._repeats[1]

    def _comparison(self, measure: Comparison) -> dict[str, np.ndarray]:
        if self._compared[0] != (tiles := len(self.done)):
            known = np.flatnonzero(self.known())
            rows, fields = self._runs(known)[:, 0], self.experiment.layout.of(measure)
            found = measure.compare({name: self._table.array[rows, field.start] for name, field in fields.items()})
            columns = {name: np.full(math.prod(self.shape), np.nan) for name in found}
            for name, values in found.items():
                columns[name][known] = values
            self._compared = tiles, columns
        return self._compared[1]


def _commonest(categories: np.ndarray, count: int) -> np.ndarray:
    votes = np.stack([(categories == code).sum(axis=-1) for code in range(count)])
    return np.where(votes.any(axis=0), votes.argmax(axis=0), np.nan)


def _standard_error(values: np.ndarray, replicates: int) -> np.ndarray:
    """Over the replicates, each of which is first averaged along any other axes."""
    each = np.nanmean(values.reshape(*values.shape[:2], -1, replicates), axis=2)
    return np.nanstd(each, axis=-1, ddof=1) / np.sqrt(np.isfinite(each).sum(axis=-1))
