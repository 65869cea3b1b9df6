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
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ....engine import Experiment
from ....engine.execution import UNWATCHED_TILE_SECONDS, Executor, Progress
from ....engine.jobs.job import Job
from ....engine.storage.table import RunTable
from ...shared.summaries import status
from ..state.rendered_figure import share_of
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
        self._jobs: list[Job] = []
        self._thread: threading.Thread | None = None

    def start(
        self, scene: Scene, report: Callable[[list[RunTable], str], object], fail: Callable[[Exception], object]
    ) -> None:
        """Cancel any earlier work, and start computing `scene`.

        `report` is called with the results of its `sides` as they fill in, and with a short text on their progress.
        `fail` is called with any error. Both are called on the computing thread.
        """
        self._begin(lambda stop: self._compute(scene, stop, report), fail)

    def refine(self, experiments: Sequence[Experiment], report: Callable[[list[RunTable]], object]) -> None:
        """Cancel any earlier work, and start computing `experiments`, which are the scene's sides with more points.

        `report` is called only with complete results. The user did not ask for this work, so errors are ignored.
        """
        self._begin(lambda stop: self._refine(experiments, stop, report), lambda error: None)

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
        for job in self._jobs:
            job.cancel()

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

    def _compute(self, scene: Scene, stop: threading.Event, report: Callable[[list[RunTable], str], object]) -> None:
        """Compute whatever the cache lacks of the results of the scene's sides, reporting progress on the way."""
        results = [self._result_for(side.shown, bool(side.saved)) for side in scene.sides]
        jobs = [
            Job(result, self.executor, _FIRST_TILE_SECONDS, side.saved, _SAVE_OVER_SECONDS, side.name)
            for result, side in zip(results, scene.sides)
        ]
        report(results, f"{share_of(results):.0%}")
        next_report_time = 0.0
        for job, progress in self._in_turns(jobs, stop):
            if len(job.result.done) <= _TILES_REPORTED_AT_ONCE or time.monotonic() > next_report_time:
                next_report_time = time.monotonic() + _SECONDS_BETWEEN_REPORTS
                if scene.pinned:
                    progress = replace(progress, share=share_of(results))
                text = status(progress, self.executor, job.watching)
                report(results, f"{text}, saving" if job.saved and not job.watching else text)
        if share_of(results) == 1:
            report(results, "100%")

    def _refine(
        self, experiments: Sequence[Experiment], stop: threading.Event, report: Callable[[list[RunTable]], object]
    ) -> None:
        """Compute refined experiments and report them, unless that would take too long."""
        results = [self._result_for(experiment, False) for experiment in experiments]
        jobs = [Job(result, self.executor, UNWATCHED_TILE_SECONDS) for result in results]
        for _, progress in self._in_turns(jobs, stop):
            if progress.seconds + (progress.seconds_left or 0) > _MAX_REFINING_SECONDS:
                for job in jobs:
                    job.cancel()
        if share_of(results) == 1:
            report(results)

    def _in_turns(self, jobs: list[Job], stop: threading.Event) -> Iterator[tuple[Job, Progress]]:
        """Yield the progress of each job in turn, so that two figures fill in together. A table gets only one job."""
        self._jobs = jobs = list({id(job.result): job for job in jobs}.values())
        unfinished = {} if stop.is_set() else {job: iter(job) for job in jobs}
        while unfinished:
            for job, steps in list(unfinished.items()):
                if (progress := next(steps, None)) is None:
                    del unfinished[job]
                else:
                    yield job, progress

    def _result_for(self, experiment: Experiment, is_saved: bool) -> RunTable:
        """Return the cached table for an experiment, or else a new one. A saved run's must have just its columns."""
        result = self.known(experiment)
        if not result or (is_saved and result.experiment.measures != experiment.measures):
            result = RunTable(experiment) if is_saved else self._new_result(experiment)
        self._remember(result)
        return result

    def _new_result(self, experiment: Experiment) -> RunTable:
        """Return a table for the experiment that holds whatever cells it shares with the latest results."""
        result = RunTable(experiment)
        for cached in self._results[-_RESULTS_COPIED_FROM:]:
            result.copy_from(cached)
        return result

    def _remember(self, result: RunTable) -> None:
        """Cache `result` as the most recently used, and evict the oldest results to stay within the limits."""
        results = [*(cached for cached in self._results[-_MAX_CACHED_RESULTS:] if cached is not result), result]
        while len(results) > 2 and sum(cached.bytes for cached in results) > _MAX_CACHED_BYTES:
            del results[0]
        self._results = results
