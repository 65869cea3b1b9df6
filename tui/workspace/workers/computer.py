"""This module computes a figure's numbers off the UI thread, and caches the results.

A scene is all that the user has chosen to see. Its result is a `RunTable`, which a `Job` fills in one tile (a range of
runs) at a time. A cached result may be incomplete, and is then resumed. A new result starts with the cells that it
shares with the latest ones, as after a pan.

`scene.shown` is the experiment to compute, and `scene.saved` is a folder that may already hold its tiles. A result's
`share` is the fraction that has been computed. A job is `watching` while another process computes that folder's tiles,
and it only reads them.
"""

import threading
import time
from collections.abc import Callable

from ....engine import Experiment
from ....engine.execution import UNWATCHED_TILE_SECONDS, Executor
from ....engine.jobs.job import Job
from ....engine.storage.table import RunTable
from ...shared.summaries import status
from ..state.scene import Scene

_FIRST_TILE_SECONDS = 0.03  # The first tiles are short, so that a coarse picture appears at once.
_TILES_REPORTED_AT_ONCE = 3  # This many tiles at the start are each reported without delay.
_SECONDS_BETWEEN_REPORTS = 0.05
_SAVE_OVER_SECONDS = 60  # Shorter runs are not saved, since they would only litter the list of runs.
_MAX_REFINING_SECONDS = 60  # A longer step of refinement is abandoned, since others may be using the machine.
_MAX_CACHED_BYTES = 600_000_000
_MAX_CACHED_RESULTS = 200
_RESULTS_COPIED_FROM = 24  # Comparing a new result with more would delay its first picture.


class Computer:
    """The computer plans and computes one scene at a time, on a thread of its own."""

    def __init__(self, executor: Executor) -> None:
        self.executor = executor
        self._results: list[RunTable] = []  # The most recently used result comes last.
        self._stop = threading.Event()
        self._job: Job | None = None
        self._thread: threading.Thread | None = None

    def start(
        self, scene: Scene, report: Callable[[RunTable, str], object], fail: Callable[[Exception], object]
    ) -> None:
        """Cancel any earlier work, and start computing `scene`.

        `report` is called with the result as it fills in, and with a short text on its progress. `fail` is called with
        any error. Both are called on the computing thread.
        """
        self._begin(lambda stop: self._compute(scene, stop, report), fail)

    def refine(self, experiment: Experiment, report: Callable[[RunTable], object]) -> None:
        """Cancel any earlier work, and start computing `experiment`, which is the figure with more points.

        `report` is called only with a complete result. The user did not ask for this work, so errors are ignored.
        """
        self._begin(lambda stop: self._refine(experiment, stop, report), lambda error: None)

    def _begin(self, task: Callable[[threading.Event], None], fail: Callable[[Exception], object]) -> None:
        """Cancel the current task, and run `task` on a new thread once the old one has ended.

        The task is given an event that is set when it is cancelled in its turn.
        """
        self.cancel()
        self._stop = stop = threading.Event()
        previous = self._thread

        def work() -> None:
            """Wait for the previous task to end, and then run this one unless it has been cancelled meanwhile."""
            if previous:
                previous.join()  # The previous thread may still be adding to the result that is wanted now.
            try:
                if not stop.is_set():
                    task(stop)
            except Exception as error:
                if not stop.is_set():
                    fail(error)

        self._thread = threading.Thread(target=work, daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        """Tell the current task to stop, without waiting for it."""
        self._stop.set()
        if self._job:
            self._job.cancel()

    def known(self, experiment: Experiment) -> RunTable | None:
        """Return a cached result, complete or not, with the experiment's cells and measures, or None.

        A cell is one value of each swept parameter, and a measure is something computed for each cell. `computation()`
        is equal for experiments that step the same orbits, and `layout.keys` names the result's columns.
        """
        for result in reversed(self._results):
            cached = result.experiment
            same_setup = cached.axes == experiment.axes and cached.measure_options() == experiment.measure_options()
            has_columns = set(experiment.layout.keys) <= set(cached.layout.keys)
            if same_setup and has_columns and cached.computation() == experiment.computation():
                return result if set(experiment.measures) <= set(cached.measures) else None
        return None

    def _compute(self, scene: Scene, stop: threading.Event, report: Callable[[RunTable, str], object]) -> None:
        """Compute whatever the cache lacks of the scene's result, reporting progress on the way."""
        result = self.known(scene.shown)
        if not result or (scene.saved and result.experiment.measures != scene.shown.measures):
            result = RunTable(scene.shown) if scene.saved else self._new_result(scene.shown)
        self._remember(result)
        self._job = job = Job(result, self.executor, _FIRST_TILE_SECONDS, scene.saved, _SAVE_OVER_SECONDS, scene.name)
        if stop.is_set():
            return
        report(result, f"{result.share:.0%}")
        next_report_time = 0.0
        for progress in job:
            if len(result.done) <= _TILES_REPORTED_AT_ONCE or time.monotonic() > next_report_time:
                next_report_time = time.monotonic() + _SECONDS_BETWEEN_REPORTS
                text = status(progress, self.executor, job.watching)
                report(result, f"{text}, saving" if job.saved and not job.watching else text)
        if result.share == 1:
            report(result, "100%")

    def _refine(self, experiment: Experiment, stop: threading.Event, report: Callable[[RunTable], object]) -> None:
        """Compute a refined experiment and report it, unless it would take too long."""
        result = self.known(experiment) or self._new_result(experiment)
        self._remember(result)
        self._job = job = Job(result, self.executor, UNWATCHED_TILE_SECONDS)
        if stop.is_set():
            return
        for progress in job:
            if progress.seconds + (progress.seconds_left or 0) > _MAX_REFINING_SECONDS:
                job.cancel()
        if result.share == 1:
            report(result)

    def _new_result(self, experiment: Experiment) -> RunTable:
        """Return a table for the experiment that holds whatever cells it shares with the latest results."""
        result = RunTable(experiment)
        for cached in self._results[-_RESULTS_COPIED_FROM:]:
            result.copy_from(cached)
        return result

    def _remember(self, result: RunTable) -> None:
        """Cache `result` as the most recently used, and evict the oldest results to stay within the limits."""
        results = [*(cached for cached in self._results[-_MAX_CACHED_RESULTS:] if cached is not result), result]
        while len(results) > 1 and sum(cached.bytes for cached in results) > _MAX_CACHED_BYTES:
            del results[0]
        self._results = results
