"""This benchmark times whole commands beside those of an earlier commit, which the variable RELEASE names."""

import functools
import io
import json
import os
import re
import statistics
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from .timing import command, heading, in_turn, one_core, ratio, row

_FIRST_RELEASE = "37962f0"
_PLANE = "--model=mutant-3 --sweep=c=0:10:500 --sweep=r=0:5:300"
_TONGUES = "--model=mutant-3 --sweep=c=0:2:300 --sweep=r=3.3:4:200 --transient=2e4 --steps=2e4"
_HENON = "--model=henon --sweep=a=0:1.5:400 --sweep=b=-0.5:0.5:300"
_LATTICE = "--model=mutating-prey --sweep=c=0:6:120 --sweep=p=0:0.5:100"
_TWINS = "--model=twin-lattice --set=competition=5 --measure=survival,total"
_LONE = f"{_TWINS} --set=scenario=one-fixed --sweep=c=0.025:6:160 --sweep=p=0.0025:0.5:100"
_RICKER = "--model=mutating-prey --set=growth=ricker --set=alpha=1 --measure=total"
_CHAOS = "--model=mutant-3 --sweep=c=0.07:0.09:32 --sweep=r=3.85:3.87:64"
_SHORT_LATTICE = "--model=twin-lattice --set=competition=5 --warmup=1e3 --transient=1e3 --sweep=p=0.0025:0.5:16"
_WEB = "--model=community --set=prey=200 --set=predators=200 --set=replicates=1"
JOBS = {
    "`twin-lattice`, ten predators": f"{_TWINS} --sweep=c=0.025:6:80 --sweep=p=0.0025:0.5:50",
    **{f"`twin-lattice`, one predator, alpha = {alpha}": f"{_LONE} --set=alpha={alpha}" for alpha in (0, 2, "inf")},
    "`mutating-prey`, Ricker": f"{_RICKER} --sweep=c=0:10:300 --sweep=p=0:0.5:200",
    "largest exponent, `mutant-3`": "--model=mutant-3 --measure=lyapunov --sweep=c=0:2:120 --sweep=r=3:4:100",
    "largest exponent, `twin-lattice`": f"{_SHORT_LATTICE} --sweep=c=0.025:6:128 --measure=lyapunov",
    "spectrum, `mutant-3`": f"{_CHAOS} --measure=spectrum",
    "spectrum, `twin-lattice`": f"{_SHORT_LATTICE} --sweep=c=2:4:8 --measure=spectrum",
    "`community`, 200 x 200": f"{_WEB} --sweep=max_c=0:14:50 --sweep=max_r=0:10:30",
} | {
    f"{measure}, {name}": f"{words} --measure={measure}"
    for measure in ("regime", "period")
    for name, words in {
        "`mutant-3`": _PLANE,
        "the tongues": _TONGUES,
        "`henon`": _HENON,
        "`mutating-prey`": _LATTICE,
    }.items()
}
# These presets take the longest to scout.
SCOUTS = ("abernethy2016/tongues", "mullan2013/table1", "mullan2013/fig2.2", "mullan2013/fig2.3")
JOBS |= {f"scout of `{preset}`": f"{preset} --quality=scout" for preset in SCOUTS}


_HUNTED = {"c": "2:3.4:16", "p": "0.05:0.15:16"}  # The predators survive in this region.
KERNELS = {
    "ten predators": ("twin-lattice", {"competition": 5}),
    **{
        f"one predator, alpha = {alpha}": ("twin-lattice", {"competition": 5, "scenario": "one-fixed", "alpha": alpha})
        for alpha in (0, 2, "inf")
    },
    "Ricker": ("mutating-prey", {"growth": "ricker", "alpha": 1}),
}
# This script prints the seconds for 256 runs with no step skipped. It also works in the first release, which has no
# `Plan`.
_KERNEL_TIMER = """
import importlib, json, os, sys, time
from preyscope import engine
from preyscope.engine import Experiment
def module(*names):
    name = next(name for name in names if os.path.isdir(os.path.join(engine.__path__[0], name)))
    return importlib.import_module(f"preyscope.engine.{name}")
compute_tile = module("execution", "sweep").compute_tile
model, values, sweep = json.loads(sys.argv[1])
job = Experiment(model, set=values | {"warmup": 1000, "transient": 50_000, "steps": 1}, sweep=sweep, measures="total")
if not hasattr(job, "grid"):
    job = module("execution", "plan").Plan(job)
compute_tile(job, 0, 16, False)
began = time.perf_counter()
compute_tile(job, 0, 256, False)
print(time.perf_counter() - began)
"""


def _kernel_seconds(model: str, values: dict[str, object], **environment: str) -> float:
    """Return the seconds that a model's AVX2 kernel takes, in a new process with these environment variables."""
    line = [sys.executable, "-P", "-c", _KERNEL_TIMER, json.dumps([model, values, _HUNTED])]
    return float(subprocess.check_output(line, env={**os.environ, "PREYSCOPE_CPU": "haswell", **environment}))


def _ring(size: int) -> str:
    """Return a model file for a ring of coupled logistic maps, each written out as a variable of its own."""
    sites = range(size)
    lines = ["[state]", *(f"s{k}x = {0.1 + k / 100}" for k in sites)]
    lines += ["[let]", *(f'f{k} = "3.8*s{k}x*(1 - s{k}x)"' for k in sites)]
    lines += ["[next]", *(f's{k}x = "0.9*f{k} + 0.05*(f{(k - 1) % size} + f{(k + 1) % size})"' for k in sites)]
    return "\n".join(lines)


def unpack(commit: str, folder: Path) -> None:
    """Extract a commit into `folder`, as a package that shadows the installed one when it is on PYTHONPATH."""
    root = Path(__file__).parents[1]
    archive = subprocess.run(["git", "archive", commit, "engine", "presets", "tui"], cwd=root, stdout=subprocess.PIPE)
    assert not archive.returncode, f"{commit} is needed from the repository's history; run git fetch --unshallow"
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "preyscope", filter="data")


def _cold(line: str, **environment: str) -> float:
    """Return the seconds that a command takes with an empty cache, so that compiling is included."""
    with tempfile.TemporaryDirectory() as cache:
        return command(line, XDG_CACHE_HOME=cache, **environment).seconds


def main(rounds: int, only: str) -> None:
    """Print the table, on one core, for the jobs whose names match the regular expression `only`."""
    commit = os.environ.get("RELEASE", _FIRST_RELEASE)
    heading(f"Beside commit {commit}", "Job", "Then, s", "Now, s", "Gain")

    def report(name: str, then: list[float], now: list[float]) -> None:
        row(name, f"{statistics.median(then):.3g}", f"{statistics.median(now):.3g}", ratio(then, now))

    with tempfile.TemporaryDirectory() as folder:
        unpack(commit, Path(folder))
        for name, words in JOBS.items():
            if re.search(only, name):
                line = f"{words} --npz={folder}/out.npz"
                timers = [lambda x=line: command(x, PYTHONPATH=folder).seconds, lambda x=line: command(x).seconds]
                for environment in ({"PYTHONPATH": folder}, {}):  # These first runs compile the kernels.
                    command(line, workers=2, **environment)
                with one_core():
                    report(name, *in_turn(rounds, *timers))
        for name, kernel in KERNELS.items():
            if re.search(only, name := f"AVX2 kernel, {name}"):
                timer = functools.partial(_kernel_seconds, *kernel)
                with one_core():
                    report(name, *in_turn(3 * rounds, functools.partial(timer, PYTHONPATH=folder), timer))
        if re.search(only, name := "cold cache, a ring of 64 with `spectrum`"):
            Path(folder, "ring.toml").write_text(_ring(64))
            line = f"--model={folder}/ring.toml --measure=spectrum --steps=100 --npz={folder}/out.npz"
            with one_core():
                report(name, *in_turn(1, lambda: _cold(line, PYTHONPATH=folder), lambda: _cold(line)))
