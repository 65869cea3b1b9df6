"""Filling in a result: from a saved run where there is one, and from the workers for the rest."""

import contextlib
import time
from collections.abc import Iterator
from functools import cached_property

from ..errors import PreyscopeError
from ..execution import Executor, Plan, Progress, Sweep
from ..storage.saved_run import SavedRun
from ..storage.table import RunTable

_POLL_SECONDS = 0.25


class Job:
    """Iterate to do the work, which begins with planning it. While another process has the saved run, this watches."""

    def __init__(
        self,
        result: RunTable,
        executor: Executor,
        patience: float,
        saved: SavedRun | None = None,
        save_over: float | None = None,  # seconds: a run estimated at more is saved from then on
        label: str = "",
    ) -> None:
        self.result, self.saved = result, saved
        self.watching = False  # whether another process is doing the computing
        self.unsaved_because = ""
        self._executor, self._patience, self._save_over, self._label = executor, patience, save_over, label
        self._sweep: Sweep | None = None
        self._cancelled = False

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self.result.experiment)

    def cancel(self) -> None:
        """From any thread."""
        self._cancelled = True
        if self._sweep:
            self._sweep.cancel()

    def __iter__(self) -> Iterator[Progress]:
        if not self.saved:
            yield from self._compute()
        while self.saved and self.result.share < 1 and not self._cancelled:
            yield from self._load(self.saved)
            if self.result.share < 1:
                with self.saved.claimed() as free:
                    self.watching = not free
                    if free:
                        yield from self._load(self.saved)
                        self.saved.check_numerics(self._plan)
                        yield from self._compute()
            if self.result.share < 1 and not self._cancelled:
                yield Progress(self.result.share, 0, None)
                time.sleep(_POLL_SECONDS)

    def _load(self, saved: SavedRun) -> Iterator[Progress]:
        for tile in saved.new_tiles(self.result.experiment.layout):
            if self._cancelled:
                return
            self.result.add(tile)
            yield Progress(self.result.share, 0, None)

    def _compute(self) -> Iterator[Progress]:
        self._sweep = Sweep(self._plan, self._executor, self.result.done, self._patience)
        if self._cancelled:
            return
        with contextlib.ExitStack() as lock:
            for tile in self._sweep:
                if tile:
                    self.result.add(tile)
                    if self.saved:
                        self.saved.write(tile)
                progress = self._sweep.progress
                if not self.saved and self._worth_saving(progress) and (saved := self._start_saving()):
                    lock.enter_context(saved.claimed())
                yield progress

    def _worth_saving(self, progress: Progress) -> bool:
        if self._save_over is None or progress.share == 1 or progress.seconds < self._save_over / 5:
            return False  # the very first estimates run high
        return progress.seconds + (progress.seconds_left or 0) > self._save_over

    def _start_saving(self) -> SavedRun | None:
        self._save_over = None
        try:
            saved = SavedRun.create(self._plan, self._label or self.result.experiment.model.name)
            for start, stop in self.result.done:
                saved.write(self.result.tile(start, stop))
        except PreyscopeError as error:  # nobody asked for it to be saved, so it goes on without
            self.unsaved_because = str(error)
            return None
        self.saved = saved
        return saved
