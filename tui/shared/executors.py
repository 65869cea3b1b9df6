"""Where the computing happens: here, on a cluster, or in a process that outlives this one."""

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
    workers: str | None = None
    scheduler: str | None = None

    def executor(self, plan: Plan | None = None) -> Executor:
        """For one plan, or for any number to come."""
        return Cluster(self.scheduler) if self.scheduler else local_executor(self.workers, plan)

    def words(self) -> list[str]:
        return [f"--{name}={value}" for name, value in vars(self).items() if value]


def detach(saved: SavedRun, words: Sequence[str]) -> int:
    """Resume a run in a session of its own, which a logout does not reach. Returns the process id."""
    words = [*words, *words_to_resume(saved.experiment().model)]
    with saved.open_log() as log:
        command = [sys.executable, "-P", "-m", "preyscope.tui", "resume", str(saved.folder), *words]
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True).pid
