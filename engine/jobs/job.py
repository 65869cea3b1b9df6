"""This module fills in an experiment's table of results, from a saved run if there is one and by computing the rest.

The work is done in tiles, which are groups of orbits. A saved run is a folder that keeps each tile as it finishes, so
that a computation can be resumed, or watched from another process.

A `Plan` puts the orbits in order, and a `Sweep` has its tiles computed by an executor's workers. The table's `share` is
the fraction that is done, and its `done` lists the finished tiles as (start, stop) ranges in that order.
"""

import contextlib
import time
from collections.abc import Iterator
from functools import cached_property

from ..errors import PreyscopeError
from ..execution import Executor, Plan, Progress, Sweep
from ..storage.saved_run import SavedRun
from ..storage.table import RunTable

_POLL_SECONDS = 0.25  # A saved run that another process is computing is checked for new tiles this often.


class Job:
    """A job fills in `result` as it is iterated. Making one is cheap, as even the planning waits for the iteration."""

    def __init__(
        self,
        result: RunTable,
        executor: Executor,
        tile_seconds: float,
        saved: SavedRun | None = None,
        save_over: float | None = None,
        label: str = "",
    ) -> None:
        """Prepare a job in which the first tiles should each take about `tile_seconds` seconds.

        Tiles are read from `saved` and written to it. Without it, a job that is expected to take more than `save_over`
        seconds starts a saved run of its own, named after `label`.
        """
        self.result, self.saved = result, saved
        self.watching = False  # This is true while another process is doing the computing.
        self.unsaved_because = ""  # If the job could not start a saved run of its own, this says why.
        self._executor, self._tile_seconds, self._save_over, self._label = executor, tile_seconds, save_over, label
        self._sweep: Sweep | None = None
        self._cancelled = False

    @cached_property
    def _plan(self) -> Plan:
        """This is made on first use, because it builds the model's equations, which may be slow."""
        return Plan(self.result.experiment)

    def cancel(self) -> None:
        """Make the iteration end promptly. Any thread may call this."""
        self._cancelled = True
        if self._sweep:
            self._sweep.cancel()

    def __iter__(self) -> Iterator[Progress]:
        """Do the work, and yield the progress now and then.

        If another process holds the saved run's lock, this only loads the tiles that it writes. Should that process
        stop early, this one takes over.
        """
        if not self.saved:
            yield from self._compute()
        while self.saved and self.result.share < 1 and not self._cancelled:
            yield from self._load(self.saved)
            if self.result.share < 1:
                with self.saved.claimed() as free:
                    self.watching = not free
                    if free:
                        # Another process may have written more tiles before it released the lock.
                        yield from self._load(self.saved)
                        self.saved.check_numerics(self._plan)  # This refuses tiles that other arithmetic produced.
                        yield from self._compute()
            if self.result.share < 1 and not self._cancelled:
                yield Progress(self.result.share, 0, None)
                time.sleep(_POLL_SECONDS)

    def _load(self, saved: SavedRun) -> Iterator[Progress]:
        """Add the saved tiles that have not been read yet to the result, and yield the progress after each."""
        for tile in saved.new_tiles(self.result.experiment.layout):
            if self._cancelled:
                return
            self.result.add(tile)
            yield Progress(self.result.share, 0, None)

    def _compute(self) -> Iterator[Progress]:
        """Compute the tiles that the result lacks, save them if the job is saved, and yield the progress."""
        self._sweep = Sweep(self._plan, self._executor, self.result.done, self._tile_seconds, copied=self.result.copied)
        if self._cancelled:
            return
        with contextlib.ExitStack() as lock:
            for tile in self._sweep:
                if tile:
                    self.result.add(tile)
                    if self.saved:
                        self.saved.write(self.result.tile(tile.start, tile.stop) if len(self.result.copied) else tile)
                progress = self._sweep.progress
                if not self.saved and self._worth_saving(progress) and (saved := self._start_saving()):
                    lock.enter_context(saved.claimed())
                yield progress

    def _worth_saving(self, progress: Progress) -> bool:
        """Say whether the job is unfinished, and is expected to take more than `save_over` seconds in all."""
        if self._save_over is None or progress.share == 1 or progress.seconds < self._save_over / 5:
            return False  # The very first estimates run high, so none is trusted until a fifth of that time is up.
        return progress.seconds + (progress.seconds_left or 0) > self._save_over

    def _start_saving(self) -> SavedRun | None:
        """Create a saved run with the tiles so far, and return it, or None if that fails. This is tried only once."""
        self._save_over = None
        try:
            saved = SavedRun.create(self._plan, self._label or self.result.experiment.model.name)
            for start, stop in self.result.done:
                saved.write(self.result.tile(start, stop))
        except PreyscopeError as error:  # Nobody asked for the run to be saved, so it goes on unsaved.
            self.unsaved_because = str(error)
            return None
        self.saved = saved
        return saved
