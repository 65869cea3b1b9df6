"""Whole commands beside those of an earlier commit, on one core. RELEASE names the commit."""

import io
import os
import statistics
import subprocess
import tarfile
import tempfile
from pathlib import Path

from .timing import command, heading, in_turn, one_core, ratio, row

_FIRST_RELEASE = "37962f0"
_PLANE = "--model=mutant-3 --sweep=c=0:10:500 --sweep=r=0:5:300"
_TONGUES = "--model=mutant-3 --sweep=c=0:2:300 --sweep=r=3.3:4:200 --transient=2e4 --steps=2e4"
_HENON = "--model=henon --sweep=a=0:1.5:400 --sweep=b=-0.5:0.5:300"
_LATTICE = "--model=mutating-prey --sweep=c=0:6:120 --sweep=p=0:0.5:100"
JOBS = {
    f"{measure}, {name}": f"{words} --measure={measure}"
    for measure in ("regime", "period")
    for name, words in {
        "`mutant-3`, the paper's steps": _PLANE,
        "`mutant-3`, the tongues": _TONGUES,
        "`henon`": _HENON,
        "`mutating-prey`": _LATTICE,
    }.items()
}


def _unpack(commit: str, folder: Path) -> None:
    """As a package that shadows the installed one."""
    root = Path(__file__).parents[1]
    archive = subprocess.check_output(["git", "archive", commit, "engine", "presets", "tui"], cwd=root)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "preyscope", filter="data")


def main(rounds: int, only: str) -> None:
    commit = os.environ.get("RELEASE", _FIRST_RELEASE)
    heading(f"Beside commit {commit}", "Map", "Then, s", "Now, s", "Cost")
    with tempfile.TemporaryDirectory() as folder:
        _unpack(commit, Path(folder))
        for name, words in JOBS.items():
            if only in name:
                line = f"{words} --npz={folder}/out.npz"
                timers = [lambda x=line: command(x, PYTHONPATH=folder).seconds, lambda x=line: command(x).seconds]
                in_turn(1, *timers)  # compiles
                with one_core():
                    then, now = in_turn(rounds, *timers)
                row(name, f"{statistics.median(then):.1f}", f"{statistics.median(now):.1f}", ratio(now, then))
