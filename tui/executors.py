"""Where the computing happens: here, on a cluster, or in a process that outlives this one."""

import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Sequence

from ..engine.api import local_executor
from ..engine.plan import Plan
from ..engine.storage.saved_run import SavedRun
from ..engine.sweep import BATCH_PATIENCE, Executor, Sweep

_SAMPLE_SECONDS = 1.5


def executor_for(arguments: Namespace, plan: Plan | None = None) -> Executor:
    """For one plan, or for any number to come."""
    if arguments.scheduler:
        from ..engine.sweep.cluster import Cluster

        return Cluster(arguments.scheduler)
    return local_executor(arguments.workers, plan)


def worker_options(arguments: Namespace) -> list[str]:
    return [f"--{name}={value}" for name in ("workers", "scheduler") if (value := getattr(arguments, name))]


def detach(saved: SavedRun, options: Sequence[str]) -> int:
    """Resume a run in a session of its own, which a logout does not reach. Returns the process id."""
    with (saved.folder / "log").open("ab") as log:
        command = [sys.executable, "-P", "-m", "preyscope.tui", "resume", str(saved.folder), *options]
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True).pid


def estimate(sweep: Sweep) -> float | None:
    """The seconds that a sweep would take, from its first tiles. None if it is cancelled."""
    first_tile = None
    for tile in sweep:
        first_tile = first_tile or (tile and time.monotonic())
        if first_tile and time.monotonic() - first_tile > _SAMPLE_SECONDS:
            break
    progress = sweep.progress
    return None if progress.seconds_left is None else progress.seconds + progress.seconds_left


def sample(plan: Plan, executor: Executor) -> Sweep:
    return Sweep(plan, executor, patience=BATCH_PATIENCE)
