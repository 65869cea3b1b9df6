"""This module times commands and functions, and prints the results as Markdown tables.

Clock time drifts on a shared machine, so two things are always timed alternately and compared as a ratio.
"""

import contextlib
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Usage:
    """This is the time and memory that a command took."""

    seconds: float
    megabytes: float  # This is the peak memory of its largest process.


# A child inherits its parent's peak memory, so the command is started by a process that has next to none.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet), 0)
print(status, time.perf_counter() - began, usage.ru_maxrss)
"""


def command(words: str, workers: int = 1, **environment: str) -> Usage:
    """Run a whole `preyscope run` with these options and environment variables, and return what it used."""
    line = [sys.executable, "-m", "preyscope.tui", "run", *words.split(), f"--workers={workers}", "--no-save"]
    report = subprocess.check_output([sys.executable, "-S", "-c", _LAUNCHER, *line], env={**os.environ, **environment})
    status, elapsed, kilobytes = map(float, report.split())
    if status:
        raise RuntimeError(f"this failed: preyscope run {words}")
    return Usage(elapsed, kilobytes / 1000)


def seconds(work: Callable[[], object]) -> float:
    """Call a function, and return the seconds that it took."""
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turn(rounds: int, *timers: Callable[[], float]) -> list[list[float]]:
    """Call the timers in rotation for several rounds, and return a list of times for each timer."""
    return [list(times) for times in zip(*([timer() for timer in timers] for _ in range(rounds)))]


def ratio(slow: Sequence[float], fast: Sequence[float]) -> str:
    """Return the median and range of the ratios of each round's times, as in "4.2x (4.0-4.5)"."""
    ratios = [a / b for a, b in zip(slow, fast)]
    digits = sum(min(ratios) <= bound for bound in (3, 30))
    return f"{statistics.median(ratios):.{digits}f}x ({min(ratios):.{digits}f}-{max(ratios):.{digits}f})"


@contextlib.contextmanager
def one_core() -> Iterator[None]:
    """Pin this process and its children to one core, so that the parent's work counts against us too."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(before)})
    yield
    os.sched_setaffinity(0, before)


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title: str, *columns: str) -> None:
    """Print a title, and the head of a Markdown table with these columns."""
    print(f"\n{title}\n")
    row(*columns)
    print("|" + "---|" * len(columns))
