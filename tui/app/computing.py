"""The figure's numbers, computed off the UI thread and remembered."""

import threading
from collections.abc import Callable

from ...engine import Experiment, Result
from ...engine.job import Job
from ...engine.sweep import Executor
from ..describing import status
from .scene import Scene

_FIRST_TILE_SECONDS = 0.03
_SAVE_OVER_SECONDS = 60  # scouts would only litter the list of runs
_MOST_BYTES, _MOST_RESULTS = 600_000_000, 200


class Computer:
    def __init__(self, executor: Executor) -> None:
        self.executor = executor
        self._results: list[Result] = []  # the most recently used last
        self._stop = threading.Event()
        self._job: Job | None = None
        self._thread: threading.Thread | None = None

    def start(self, scene: Scene, report: Callable[[Result, str], None], fail: Callable[[Exception], None]) -> None:
        """Cancels what went before. `report` gets the result as it fills in, and a word on its progress."""
        self.cancel()
        self._stop = stop = threading.Event()
        previous = self._thread

        def work() -> None:
            if previous:
                previous.join()  # it may be adding to the very result that is wanted now
            try:
                if not stop.is_set():
                    self._compute(scene, stop, report)
            except Exception as error:
                if not stop.is_set():
                    fail(error)

        self._thread = threading.Thread(target=work, daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        self._stop.set()
        if self._job:
            self._job.cancel()

    def known(self, experiment: Experiment) -> Result | None:
        """A result that has all these measures for the same cells, however much of it is done."""
        for result in reversed(self._results):
            own = result.experiment
            alike = (own.axes, own.measuring()) == (experiment.axes, experiment.measuring())
            if (
                alike
                and set(experiment.layout.keys) <= set(own.layout.keys)
                and own.computation() == experiment.computation()
            ):
                return result if set(experiment.measures) <= set(own.measures) else None
        return None

    def _compute(self, scene: Scene, stop: threading.Event, report: Callable[[Result, str], None]) -> None:
        result = self.known(scene.shown)
        if not result or (scene.saved and result.experiment.measures != scene.shown.measures):
            result = Result(scene.shown)
        self._results = [*(each for each in self._results[-_MOST_RESULTS:] if each is not result), result]
        while len(self._results) > 1 and sum(each.bytes for each in self._results) > _MOST_BYTES:
            self._results = self._results[1:]
        self._job = job = Job(result, self.executor, _FIRST_TILE_SECONDS, scene.saved, _SAVE_OVER_SECONDS, scene.name)
        if stop.is_set():
            return
        report(result, f"{result.share:.0%}")
        for progress in job:
            report(
                result,
                status(progress, self.executor, job.watching) + ", saving" * bool(job.saved and not job.watching),
            )
        if result.share == 1:
            report(result, "100%")
