"""This module chooses where computing happens: on this machine, on a Dask cluster, or in a background process.

A `Plan` is an experiment made ready to compute. A saved run is a folder that holds an experiment and its results so
far.
"""

import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from ...engine.api import local_executor
from ...engine.execution import Executor, Plan
from ...engine.execution.executors.cluster import Cluster
from ...engine.storage.saved_run import SavedRun
from .model_names import words_to_resume


@dataclass(frozen=True)
class WorkerOptions:
    """These are the options --workers and --scheduler, as they were typed."""

    workers: str | None = None
    scheduler: str | None = None

    def executor(self, plan: Plan | None = None) -> Executor:
        """Return the executor that will do the computing: a Dask cluster if there is a scheduler, or else a local one.

        Give `plan` if it is the only one to be computed, so that a local executor can be sized to it.
        """
        return Cluster(self.scheduler) if self.scheduler else local_executor(self.workers, plan)

    def words(self) -> list[str]:
        """Return these options as command-line words, to pass on to another `preyscope` command."""
        return [f"--{name}={value}" for name, value in vars(self).items() if value]


def detach(saved: SavedRun, words: Sequence[str]) -> int:
    """Start `preyscope resume` on a saved run in the background, with `words` as options. Return its process id.

    The process has a session of its own, so a logout does not end it. Its output goes to the run's log.
    """
    words = [*words, *words_to_resume(saved.experiment().model)]
    with saved.open_log() as log:
        command = [sys.executable, "-P", "-m", "preyscope.tui", "resume", str(saved.folder), *words]
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True).pid
