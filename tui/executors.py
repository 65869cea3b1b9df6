"""Where the computing happens: here, on a cluster, or in a process that outlives this one."""

import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from concurrent.futures import Executor

from ..engine import Experiment
from ..engine.api import BATCH_PATIENCE, WORKERS, local_executor
from ..engine.storage.saved_run import SavedRun
from ..engine.sweep import Pool, Sweep, usable_cpus

_SAMPLE_SECONDS = 1.5


def executor_for(arguments: Namespace, experiment: Experiment | None = None) -> Executor:
    """For one experiment, or for any number to come."""
    if arguments.scheduler:
        from ..engine.sweep.cluster import Cluster

        return Cluster(arguments.scheduler)
    if experiment:
        return local_executor(experiment, arguments.workers)
    return Pool(usable_cpus() if arguments.workers is None else int(WORKERS.parse(arguments.workers)))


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


def sample(experiment: Experiment, executor: Executor) -> Sweep:
    return Sweep(experiment, executor, patience=BATCH_PATIENCE)
