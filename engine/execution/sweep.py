"""Feeds an executor with tiles, sized from how long the last ones took."""

import math
import pickle
import queue
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass

from .executors.executor import Executor
from .pace import Pace
from .plan import Plan
from .tile import Tile, compute_pickled

_FULL_BLOCK = 16  # runs that fill the widest kernel
_FEW_SHAPES, _WHILE_COMPILING = 8, 1.2  # and the growth of tiles, in a round of the workers
BATCH_PATIENCE = 0.4  # seconds for a tile when nobody is watching a picture fill in
_SHORTEST_TILE, _LONGEST_TILE = 0.05, 20.0  # seconds; tiles grow with the time that a run has lasted


@dataclass(frozen=True)
class Progress:
    """How far a run has come."""

    share: float  # 0-1
    seconds: float
    seconds_left: float | None  # None until it is known


class Sweep:
    """Iterate for the tiles as they finish, and `None` while waiting. Leaving the loop cancels the rest."""

    def __init__(
        self,
        plan: Plan,
        executor: Executor,
        done: Iterable[tuple[int, int]] = (),
        patience: float = _SHORTEST_TILE,
    ) -> None:
        self.experiment, self.executor = plan.experiment, executor
        self._grid = grid = plan.grid
        self._gaps = deque(gaps(done, grid.positions))
        self._left = self._unsent = sum(stop - start for start, stop in self._gaps)
        self._patience = patience
        self._began = time.monotonic()
        self._computed = 0  # positions
        self._pending: set[Future[Tile]] = set()
        self._finished: queue.SimpleQueue[Future[Tile] | None] = queue.SimpleQueue()
        self._cancelled = False
        spacing = grid.positions / grid.size  # not every position holds a run
        self._largest = max(1, int(plan.most_runs_in_a_tile * spacing))
        blocks = (8 if plan.shares_draws else _FULL_BLOCK) * len(plan.shapes)
        least = max(blocks, *(each.least_tile(plan.experiment.setup) for each in plan.experiment.layout.measures))
        self._full = min(math.ceil(least * spacing), self._largest, math.ceil(self._left / self._workers))
        # Each shape is compiled when it is first met, so the first tiles must not meet them all.
        self._size = self._smallest = self._full if len(plan.shapes) <= _FEW_SHAPES else min(self._full, _FEW_SHAPES)
        self._brief = 0  # the size of a tile that is just worth its sending and saving
        self.pace = Pace(math.ceil(self._left / spacing), math.ceil(self._largest / spacing))

    @property
    def _workers(self) -> int:
        return max(1, self.executor.workers)

    @property
    def progress(self) -> Progress:
        elapsed = time.monotonic() - self._began
        left, pace = None, self.pace
        if pace.seconds_a_run is not None:
            # Late in a run the clock knows best, as it includes waiting and other people's load.
            late = pace.done > pace.runs / 2
            left = max(0, pace.runs - pace.done) * (elapsed / pace.done if late else pace.seconds_a_run / self._workers)
        return Progress(1 - self._left / self._grid.positions, elapsed, left)

    def cancel(self) -> None:
        """From any thread."""
        self._cancelled = True
        self._finished.put(None)

    def __iter__(self) -> Iterator[Tile | None]:
        experiment = pickle.dumps(self.experiment)
        try:
            while self._left and not self._cancelled:
                # A spare tile for each worker keeps it busy, once it is known how large they should be.
                while self._gaps and len(self._pending) < self._workers * (2 if self._computed else 1):
                    future = self.executor.submit(compute_pickled, experiment, *self._next_range())
                    self._pending.add(future)
                    future.add_done_callback(self._finished.put)
                try:
                    finished = self._finished.get(timeout=0.1)
                except queue.Empty:
                    yield None
                    continue
                if finished and not self._cancelled:
                    self._pending.remove(finished)
                    tile = finished.result()
                    self._learn(tile)
                    yield tile
        finally:
            for future in sorted(self._pending, key=Future.running):  # the queued first, or they would start
                future.cancel()

    def _next_range(self) -> tuple[int, int]:
        start, stop = self._gaps.popleft()
        size = max(self._smallest, min(self._size, max(self._brief, self._unsent // (2 * self._workers))))
        end = min(stop, start + math.ceil(size / self._grid.line) * self._grid.line)
        if end < stop:
            self._gaps.appendleft((end, stop))
        self._unsent -= end - start
        return start, end

    def _learn(self, tile: Tile) -> None:
        size = tile.stop - tile.start
        self._left -= size
        self._computed += size
        self.pace.learn(len(tile.cells), tile.seconds)
        wanted = min(_LONGEST_TILE, max(self._patience, (time.monotonic() - self._began) / 4))
        # A small tile is mostly overhead and idle lanes, so sizes at least double until one takes long enough.
        growth = min(16.0, wanted / max(tile.seconds, 1e-4))
        if growth > 1:
            growth = max(2.0, growth)
        if self._smallest < self._full:  # shapes are still being compiled, which a tile's time does not show
            grown = math.ceil(self._smallest * _WHILE_COMPILING ** (1 / self._workers))
            self._size = self._smallest = min(self._full, grown)
        else:
            self._size = min(self._largest, max(self._smallest, int(size * growth)))
        self._brief = int(size * self._patience / 4 / max(tile.seconds, self._patience / 4))


def gaps(done: Iterable[tuple[int, int]], positions: int) -> Iterator[tuple[int, int]]:
    """The ranges of positions that `done` does not cover."""
    reached = 0
    for start, stop in [*sorted(done), (positions, positions)]:
        if start > reached:
            yield reached, start
        reached = max(reached, stop)
