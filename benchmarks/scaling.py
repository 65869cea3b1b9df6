"""This benchmark measures how time and memory scale with more workers and bigger jobs, and with a model from a file."""

import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from preyscope.engine import Experiment
from preyscope.engine.execution import Plan, Pool, Sweep
from preyscope.engine.jobs.job import Job
from preyscope.engine.models import BUILT_IN
from preyscope.engine.models.files.as_file import as_file
from preyscope.engine.storage.saved_run import SavedRun
from preyscope.engine.storage.table import RunTable

from .timing import command, heading, in_turn, ratio, row

_NOWHERE = "--csv=/dev/null"


def _lattice(cells: int = 1, steps: int = 1, prey: int = 10, scenario: str = "all-mutating") -> str:
    """Return the options for a sweep of `twin-lattice`, in which `cells` and `steps` multiply the base size.

    Its orbits are mostly chaotic, so few steps are skipped at any size.
    """
    plane = f"--sweep=c=3:4:{32 * cells} --sweep=p=0.01:0.05:16 --set=prey={prey} --set=scenario={scenario}"
    return f"--model=twin-lattice {plane} --warmup=1000 --transient={20_000 * steps} --steps={2000 * steps} {_NOWHERE}"


def _side_by_side(words: str) -> float:
    """Return the seconds for two copies of a command at once, which shows the most that a second core can give."""
    with ThreadPoolExecutor(2) as threads:
        return max(usage.seconds for usage in threads.map(command, [words, words]))


def _parents_share(experiment: Experiment, folder: Path) -> float:
    """Return the parent process's processor time, saving included, as a share of the two workers' time."""
    with Pool(2) as pool:
        saved, before = SavedRun.create(Plan(experiment), "benchmark", folder), time.process_time()
        began = time.perf_counter()
        result = RunTable(experiment)
        list(Job(result, pool, 0.4, saved))
        result.tile(0, 1)  # Reading a tile makes the table write what is waiting.
        return (time.process_time() - before) / (2 * (time.perf_counter() - began))


def _cancelling() -> float:
    """Return the longest time, over several tries, from cancelling a sweep until its worker is free again."""
    endless = Experiment("twin-lattice", set={"steps": 1e12}, sweep={"c": "3:4:999"}, measures="lyapunov")
    worst = 0.0
    with Pool(1) as pool:
        for wait in (3, *[0.3] * 10):
            sweep = Sweep(Plan(endless), pool)
            threading.Timer(wait, sweep.cancel).start()
            asked = time.perf_counter() + wait
            list(sweep)
            pool.submit(int).result()
            worst = max(worst, time.perf_counter() - asked)
    return worst


def _workers(rounds: int) -> None:
    """Print the gain from a second worker, the parent's overhead, the cost of a model file and the time to cancel."""
    heading("Scaling", "What", "Measured")
    words = f"--model=twin-lattice --sweep=c=0.025:6:80 --sweep=p=0.0025:0.5:50 {_NOWHERE}"
    one, two, apart = in_turn(
        rounds, lambda: command(words, 1).seconds, lambda: command(words, 2).seconds, lambda: _side_by_side(words) / 2
    )
    row("Two workers over one", ratio(one, two))
    row("For comparison, two separate commands side by side", ratio(one, apart))
    with tempfile.TemporaryDirectory() as folder:
        lattice = Experiment("twin-lattice", sweep={"c": "0.025:6:80", "p": "0.0025:0.5:50"})
        small, large = (Experiment("mutant-3", sweep={"c": f"0:10:{n}", "r": "0:5:500"}) for n in (1000, 4000))
        for name, experiment in (("lattice heatmap", lattice), ("regime map", small), ("one of 48 MB", large)):
            row(f"The parent's share of the work, {name}", f"{_parents_share(experiment, Path(folder, name)):.2%}")
        Path(folder, "copy.toml").write_text(as_file(BUILT_IN["mutant-3"], "copy"))
        rest = f"--sweep=c=0:2:64 --sweep=r=3:4:64 --transient=1e5 --steps=1e6 --measure=lyapunov {_NOWHERE}"
        timers = [
            lambda model=model: command(f"--model={model} {rest}").seconds
            for model in (f"{folder}/copy.toml", "mutant-3")
        ]
        row("`mutant-3` as a model file, over the built-in", ratio(*in_turn(rounds, *timers)))
    row("Cancelling, at worst", f"{1000 * _cancelling():.0f} ms")


def _ten_times(rounds: int) -> None:
    """Print how time and memory grow when a job has ten times the cells, steps, species or rows."""
    heading("Ten times the job", "What", "Time", "Memory, MB")
    orbit = f"--model=henon --measure=orbit {_NOWHERE} --steps="
    pairs = {
        "Cells": (_lattice(), _lattice(cells=10)),
        "Steps": (_lattice(), _lattice(steps=10)),
        "Prey types, 10 to 100, ten predators": (_lattice(), _lattice(prey=100)),
        "Prey types, 100 to 1000, one predator": tuple(_lattice(prey=n, scenario="one-fixed") for n in (100, 1000)),
        "CSV rows, 1e6 to 1e7": (orbit + "1e6", orbit + "1e7"),
    }
    for name, both in pairs.items():
        # The first round is dropped, as it may compile.
        runs = [[command(words) for words in both] for _ in range(1 + rounds)][1:]
        small, large = ([usage.seconds for usage in each] for each in zip(*runs))
        row(name, ratio(large, small), " to ".join(f"{usage.megabytes:.0f}" for usage in runs[-1]))


def main(rounds: int, only: str) -> None:
    """Print the tables that have `only` in their name."""
    for name, part in (("workers", _workers), ("ten times", _ten_times)):
        if only in name:
            part(rounds)
