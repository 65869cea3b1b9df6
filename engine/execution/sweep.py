"""This module feeds an executor with tiles, and chooses their sizes from how long earlier ones took.

An experiment's runs (its orbits) are put in a coarse-to-fine order, and a tile is a range of positions in that order.
Some positions are padding and hold no run. Sizes here are counted in positions, leaving out those whose runs were
copied from another result.

The sizing is a heuristic of our own. Tiles start small, so that a picture appears at once, and grow until their
overhead is negligible. They shrink again near the end, so that the workers finish together. Sizes never affect the
results.

A plan holds the experiment and that order, and an executor has the workers that compute. `Pace` estimates the time of
one run from the finished tiles.
"""

import math
import pickle
import queue
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np

from .executors.executor import Executor
from .pace import Pace
from .plan import Plan
from .tile import Tile, compute_pickled

UNWATCHED_TILE_SECONDS = 0.4  # A tile should take this many seconds when nobody is watching a picture fill in.
_SHORTEST_TILE_SECONDS = 0.05
_LONGEST_TILE_SECONDS = 20.0
_POLL_SECONDS = 0.1
_TIMER_RESOLUTION_SECONDS = 1e-4
_RUNS_TO_FILL_A_VECTOR = 16  # The widest compiled kernel steps this many runs at once.
_RUNS_WITH_SHARED_DRAWS = 8  # This replaces it for a model that has one table of random numbers for a whole batch.
_FEW_SHAPES = 8  # The first tile may need this many variants of the equations to be compiled.
_GROWTH_WHILE_COMPILING = 1.2  # With more variants, tiles grow by this factor in each round of the workers.
_MOST_OVERSIZE = 4  # A measure with a large overhead may have tiles of this many times the usual limit.
_LEAST_GROWTH = 2.0
_MOST_GROWTH = 16.0


@dataclass(frozen=True)
class Progress:
    """This says how far a computation has come."""

    share: float  # This is the fraction that is done, from 0 to 1.
    seconds: float  # This is the time since the computing began.
    seconds_left: float | None  # This is None until there is an estimate.


class Sweep:
    """A sweep computes the tiles of a plan on an executor, as it is iterated."""

    def __init__(
        self,
        plan: Plan,
        executor: Executor,
        done: Iterable[tuple[int, int]] = (),
        tile_seconds: float = _SHORTEST_TILE_SECONDS,
        starts_small: bool = True,
        copied: np.ndarray | None = None,
    ) -> None:
        """Prepare to compute every position outside the ranges in `done`, except the sorted ones in `copied`.

        `tile_seconds` is the time in seconds that a tile should take at first. Tiles grow longer as the sweep goes on.
        Unless `starts_small`, the first tiles share all the work, which suits a search's many short sweeps.
        """
        self.experiment, self.executor = plan.experiment, executor
        self._grid = grid = plan.grid
        self._copied = np.empty(0, np.int64) if copied is None else copied
        # This is the number of positions to be computed that come before each copied one.
        self._work_before = self._copied - np.arange(len(self._copied))
        self._gaps = deque(gaps(done, grid.positions))
        self._unfinished = self._unsent = sum(self._size(start, stop) for start, stop in self._gaps)
        self._tile_seconds = tile_seconds
        self._began = time.monotonic()
        self._computed = 0  # This counts positions, as `_unfinished` and `_unsent` do.
        self._pending: set[Future[Tile]] = set()
        self._finished: queue.SimpleQueue[Future[Tile] | None] = queue.SimpleQueue()
        self._cancelled = False
        positions_per_run = grid.positions / grid.size
        # An efficient tile fills the SIMD vectors for every shape (variant of the equations), and outweighs each
        # measure's overhead. It must still leave work for all the workers.
        runs_per_shape = _RUNS_WITH_SHARED_DRAWS if plan.shares_draws else _RUNS_TO_FILL_A_VECTOR
        runs_for_measures = max(each.least_tile(self.experiment.setup) for each in self.experiment.layout.measures)
        least_runs = max(math.ceil(runs_per_shape / plan.orbits_per_run) * len(plan.shapes), runs_for_measures)
        most_runs = np.clip(runs_for_measures, plan.most_runs_in_a_tile, _MOST_OVERSIZE * plan.most_runs_in_a_tile)
        self._largest = max(1, int(most_runs * positions_per_run))
        # The runs along a followed axis take turns, so the vectors are filled by different lines.
        least_runs = max(least_runs, runs_per_shape * grid.line * (grid.line > 1))
        equal_share = math.ceil(self._unfinished / self._workers)
        self._efficient_size = min(math.ceil(least_runs * positions_per_run), self._largest, equal_share)
        if not starts_small:
            self._efficient_size = min(self._largest, equal_share)
        # Each shape is compiled when it is first met, so the first tiles must not meet them all.
        has_few_shapes = len(plan.shapes) <= _FEW_SHAPES
        self._smallest = self._efficient_size if has_few_shapes else min(self._efficient_size, _FEW_SHAPES)
        self._next_size = self._smallest
        self._worthwhile_size = 0  # A tile of this size is just worth the cost of sending and saving it.
        self.pace = Pace(math.ceil(self._unfinished / positions_per_run), math.ceil(self._largest / positions_per_run))

    @property
    def _workers(self) -> int:
        """This is the number of workers to size tiles for, which is 1 while a cluster has none yet."""
        return max(1, self.executor.workers)

    @property
    def progress(self) -> Progress:
        """This is the progress so far. The time left is the number of runs left, times the estimated time for each."""
        elapsed = time.monotonic() - self._began
        seconds_left, pace = None, self.pace
        if pace.seconds_per_run is not None:
            # Past halfway the elapsed time is the better guide, as it includes waiting and other people's load.
            is_late = pace.done > pace.runs / 2
            seconds_each = elapsed / pace.done if is_late else pace.seconds_per_run / self._workers
            seconds_left = max(0, pace.runs - pace.done) * seconds_each
        return Progress(1 - self._unfinished / self._grid.positions, elapsed, seconds_left)

    def cancel(self) -> None:
        """Make the iteration end promptly. Any thread may call this."""
        self._cancelled = True
        self._finished.put(None)

    def __iter__(self) -> Iterator[Tile | None]:
        """Yield the tiles as they finish, and None now and then while waiting. Leaving the loop cancels the rest."""
        experiment = pickle.dumps(self.experiment)
        try:
            while (self._gaps or self._pending) and not self._cancelled:
                # A spare tile for each worker keeps it busy, once it is known how large they should be.
                while self._gaps and len(self._pending) < self._workers * (2 if self._computed else 1):
                    start, stop = self._next_range()
                    future = self.executor.submit(
                        compute_pickled, experiment, start, stop, self._copied_in(start, stop)
                    )
                    self._pending.add(future)
                    future.add_done_callback(self._finished.put)
                try:
                    finished = self._finished.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    yield None
                    continue
                if finished and not self._cancelled:
                    self._pending.remove(finished)
                    tile = finished.result()
                    self._note_finished(tile)
                    yield tile
        finally:
            # Queued tiles are cancelled first, or they would start as the running ones stopped.
            for future in sorted(self._pending, key=Future.running):
                future.cancel()

    def _copied_in(self, start: int, stop: int) -> np.ndarray:
        """Return the positions in a range whose runs were copied."""
        return self._copied[slice(*np.searchsorted(self._copied, [start, stop]))]

    def _size(self, start: int, stop: int) -> int:
        """Return the number of positions in a range whose runs were not copied."""
        return stop - start - len(self._copied_in(start, stop))

    def _next_range(self) -> tuple[int, int]:
        """Take the next tile's range of positions from those that have not been sent, and return it."""
        start, stop = self._gaps.popleft()
        # Near the end, tiles shrink with the work that is left, so that no worker is left with a long last one.
        tapered_size = max(self._worthwhile_size, self._unsent // (2 * self._workers))
        size = max(self._smallest, min(self._next_size, tapered_size))
        # Where cells continue from each other along an axis, the size is rounded up to whole lines of that axis.
        work = self._size(0, start) + math.ceil(size / self._grid.line) * self._grid.line
        end = min(stop, work + int(np.searchsorted(self._work_before, work, "right")))
        if end < stop:
            self._gaps.appendleft((end, stop))
        self._unsent -= self._size(start, end)
        return start, end

    def _note_finished(self, tile: Tile) -> None:
        """Count a finished tile, and use its time to choose the size of the next ones."""
        size = self._size(tile.start, tile.stop)
        self._unfinished -= size
        self._computed += size
        self.pace.add_tile(len(tile.cells), tile.seconds)
        # A tile may take a quarter of the time that the sweep has lasted so far.
        wanted_seconds = min(_LONGEST_TILE_SECONDS, max(self._tile_seconds, (time.monotonic() - self._began) / 4))
        # A small tile is mostly overhead, so sizes at least double until one takes long enough.
        growth = min(_MOST_GROWTH, wanted_seconds / max(tile.seconds, _TIMER_RESOLUTION_SECONDS))
        if growth > 1:
            growth = max(_LEAST_GROWTH, growth)
        if self._smallest < self._efficient_size:
            # Shapes are still being compiled, which a tile's time does not include, so the size grows slowly.
            grown = math.ceil(self._smallest * _GROWTH_WHILE_COMPILING ** (1 / self._workers))
            self._next_size = self._smallest = min(self._efficient_size, grown)
        else:
            self._next_size = min(self._largest, max(self._smallest, int(size * growth)))
        # This is the size that would take a quarter of `tile_seconds`, but no more than this tile's size.
        self._worthwhile_size = int(size * self._tile_seconds / 4 / max(tile.seconds, self._tile_seconds / 4))


def gaps(done: Iterable[tuple[int, int]], positions: int) -> Iterator[tuple[int, int]]:
    """Yield, in order, the ranges (start, stop) between 0 and `positions` that the ranges in `done` do not cover.

    These are the positions that remain to be computed when a sweep is resumed.
    """
    reached = 0
    for start, stop in [*sorted(done), (positions, positions)]:
        if start > reached:
            yield reached, start
        reached = max(reached, stop)
