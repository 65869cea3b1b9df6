"""The figure's numbers, computed off the UI thread and remembered."""

import threading
import time
from collections.abc import Callable

from ....engine import Experiment
from ....engine.execution import BATCH_PATIENCE, Executor
from ....engine.jobs.job import Job
from ....engine.storage.table import RunTable
from ...shared.summaries import status
from ..state.scene import Scene

_FIRST_TILE_SECONDS = 0.03
_TILES_REPORTED_AT_ONCE, _SECONDS_BETWEEN_REPORTS = 3, 0.05
_SAVE_OVER_SECONDS = 60  # scouts would only litter the list of runs
_MOST_SECONDS_REFINING = 60  # for one step of it, as the machine is shared
_MOST_BYTES, _MOST_RESULTS = 600_000_000, 200


class Computer:
    """Plans and computes one scene at a time, on a thread of its own."""

    def __init__(self, executor: Executor) -> None:
        self.executor = executor
        self._results: list[RunTable] = []  # the most recently used last
        self._stop = threading.Event()
        self._job: Job | None = None
        self._thread: threading.Thread | None = None

    def start(
        self, scene: Scene, report: Callable[[RunTable, str], object], fail: Callable[[Exception], object]
    ) -> None:
        """Cancels what went before. `report` gets the result as it fills in, and a word on its progress."""
        self._begin(lambda stop: self._compute(scene, stop, report), fail)

    def refine(self, experiment: Experiment, report: Callable[[RunTable], object]) -> None:
        """Likewise, but `report` gets only a whole result. Nobody asked for it, so it may just as well not come."""
        self._begin(lambda stop: self._refine(experiment, stop, report), lambda error: None)

    def _begin(self, task: Callable[[threading.Event], None], fail: Callable[[Exception], object]) -> None:
        self.cancel()
        self._stop = stop = threading.Event()
        previous = self._thread

        def work() -> None:
            if previous:
                previous.join()  # it may be adding to the very result that is wanted now
            try:
                if not stop.is_set():
                    task(stop)
            except Exception as error:
                if not stop.is_set():
                    fail(error)

        self._thread = threading.Thread(target=work, daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        self._stop.set()
        if self._job:
            self._job.cancel()

    def known(self, experiment: Experiment) -> RunTable | None:
        """A result that has all these measures for the same cells, however much of it is done."""
        for result in reversed(self._results):
            own = result.experiment
            alike = own.axes == experiment.axes and own.measuring() == experiment.measuring()
            has_columns = set(experiment.layout.keys) <= set(own.layout.keys)
            if alike and has_columns and own.computation() == experiment.computation():
                return result if set(experiment.measures) <= set(own.measures) else None
        return None

    def _compute(self, scene: Scene, stop: threading.Event, report: Callable[[RunTable, str], object]) -> None:
        result = self.known(scene.shown)
        if not result or (scene.saved and result.experiment.measures != scene.shown.measures):
            result = RunTable(scene.shown)
        self._remember(result)
        self._job = job = Job(result, self.executor, _FIRST_TILE_SECONDS, scene.saved, _SAVE_OVER_SECONDS, scene.name)
        if stop.is_set():
            return
        report(result, f"{result.share:.0%}")
        due = 0.0
        for progress in job:
            if len(result.done) <= _TILES_REPORTED_AT_ONCE or time.monotonic() > due:
                due = time.monotonic() + _SECONDS_BETWEEN_REPORTS
                text = status(progress, self.executor, job.watching)
                report(result, f"{text}, saving" if job.saved and not job.watching else text)
        if result.share == 1:
            report(result, "100%")

    def _refine(self, experiment: Experiment, stop: threading.Event, report: Callable[[RunTable], object]) -> None:
        result = self.known(experiment) or RunTable(experiment)
        self._remember(result)
        self._job = job = Job(result, self.executor, BATCH_PATIENCE)
        if stop.is_set():
            return
        for progress in job:
            if progress.seconds + (progress.seconds_left or 0) > _MOST_SECONDS_REFINING:
                job.cancel()
        if result.share == 1:
            report(result)

    def _remember(self, result: RunTable) -> None:
        results = [*(each for each in self._results[-_MOST_RESULTS:] if each is not result), result]
        while len(results) > 1 and sum(each.bytes for each in results) > _MOST_BYTES:
            del results[0]
        self._results = results
