"""This benchmark times a few runs of a large model, beside the plain loop that a user would write."""

import functools
import math
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
from preyscope.engine import Experiment
from preyscope.engine.api import compute
from preyscope.engine.execution import InProcess, Plan

from .ecology import compare
from .timing import heading, in_turn, one_core, ratio, row, seconds

_SIDE, _LINE_SITES, _SPECIES = 256, 10_000, 1000
_GRID = f"""
parameters.r = 3.7
lattices.i = {{ size = {_SIDE}, edge = "periodic" }}
lattices.j = {{ size = {_SIDE}, edge = "periodic" }}
state."x[i,j]" = "0.2 + 0.5*uniform()"
let."b[i,j]" = "r*x[i,j]*(1 - x[i,j])"
next."x[i,j]" = "0.8*b[i,j] + 0.05*(b[i-1,j] + b[i+1,j] + b[i,j-1] + b[i,j+1])"
"""
_LINE = f"""
parameters.r = 3.7
lattices.i = {{ size = {_LINE_SITES}, edge = "periodic" }}
state."x[i]" = "0.2 + 0.5*uniform()"
let."b[i]" = "r*x[i]*(1 - x[i])"
next."x[i]" = "0.8*b[i] + 0.1*(b[i-1] + b[i+1])"
"""
_WEB = f"""
parameters.r = 3.2
lattices = {{ i = {_SPECIES}, j = {_SPECIES} }}
tables."A[i,j]" = "TABLE"
state."x[i]" = "0.2 + 0.0001*i"
next."x[i]" = "x[i]*exp(r*(1 - sum(j, A[i,j]*x[j])))"
"""


# Each peer takes the transient and then as many recorded steps, and returns the mean total over those.


@numba.njit
def _grid(r: float, steps: int) -> float:
    n, total = _SIDE, 0.0
    x, b = 0.2 + 0.5 * np.random.random((n, n)), np.empty((n, n))
    for step in range(2 * steps):
        for i in range(n):
            for j in range(n):
                b[i, j] = r * x[i, j] * (1 - x[i, j])
        for i in range(n):
            up, down = b[i - 1], b[(i + 1) % n]
            for j in range(1, n - 1):
                x[i, j] = 0.8 * b[i, j] + 0.05 * (up[j] + down[j] + b[i, j - 1] + b[i, j + 1])
            for j in (0, n - 1):
                x[i, j] = 0.8 * b[i, j] + 0.05 * (up[j] + down[j] + b[i, j - 1] + b[i, (j + 1) % n])
        if step >= steps:
            total += x.sum()
    return total / steps


@numba.njit
def _line(r: float, steps: int) -> float:
    n, total = _LINE_SITES, 0.0
    x, b = 0.2 + 0.5 * np.random.random(n), np.empty(n + 2)
    for step in range(2 * steps):
        for i in range(n):
            b[i + 1] = r * x[i] * (1 - x[i])
        b[0], b[n + 1] = b[n], b[1]
        for i in range(n):
            x[i] = 0.8 * b[i + 1] + 0.1 * (b[i] + b[i + 2])
        if step >= steps:
            total += x.sum()
    return total / steps


@numba.njit
def _spirals(steps: int) -> float:
    n, total = _SIDE, 0.0
    sizes = math.log(2) * (0.5 + np.random.random((2, n, n)))
    sizes[0] *= 2
    born = np.zeros((2, n + 2, n + 2))
    for step in range(2 * steps):
        for i in range(n):
            for j in range(n):
                hosts, escaping = sizes[0, i, j], math.exp(-sizes[1, i, j])
                born[0, i + 1, j + 1], born[1, i + 1, j + 1] = 2 * hosts * escaping, hosts * (1 - escaping)
        for k, mu in enumerate((1.0, 0.89)):
            for i in range(n):
                up, own, down = born[k, i], born[k, i + 1], born[k, i + 2]
                for j in range(n):
                    around = up[j] + up[j + 1] + up[j + 2] + own[j] + own[j + 2] + down[j] + down[j + 1] + down[j + 2]
                    size = (1 - mu) * own[j + 1] + mu / 8 * around
                    sizes[k, i, j] = size if size >= 1e-9 else 0.0
        if step >= steps:
            total += sizes[0].sum()
    return total / steps


def _matrix() -> np.ndarray:
    numbers = np.arange(1, _SPECIES + 1)
    return np.where(np.eye(_SPECIES), 1, 0.0005 * (1 + np.sin(np.outer(numbers, numbers))))


def _web(matrix: np.ndarray, steps: int) -> float:
    x, total = 0.2 + 0.0001 * np.arange(1, _SPECIES + 1), 0.0
    for step in range(2 * steps):
        x = x * np.exp(3.2 * (1 - matrix @ x))
        total += x.sum() if step >= steps else 0
    return total / steps


class _Job(NamedTuple):
    """A job is a model with its settings, and a peer that is given the steps and does the same work."""

    model: str | Path
    steps: int
    peer: Callable[[int], float]
    values: dict[str, object] = {}
    sweep: dict[str, object] = {}


def _jobs(folder: Path) -> dict[str, _Job]:
    """Return the jobs by name. The files of one of them are written in `folder`."""
    rates, web = np.linspace(3.7, 3.8, 16), functools.partial(_web, _matrix())
    np.savetxt(folder / "A.csv", _matrix(), delimiter=",")
    (folder / "web.toml").write_text(_WEB.replace("TABLE", "A.csv"))
    return {
        "One run of a 256 x 256 grid": _Job(_GRID, 10_000, functools.partial(_grid, 3.7)),
        "16 runs of that grid": _Job(
            _GRID, 1000, lambda steps: np.mean([_grid(r, steps) for r in rates]), {}, {"r": rates}
        ),
        "One run of a line of 10,000 sites": _Job(_LINE, 50_000, functools.partial(_line, 3.7)),
        "One run of `spirals` at 256 x 256": _Job("spirals", 2000, _spirals, {"n": _SIDE}),
        "1,000 species, the table from a formula": _Job(
            _WEB.replace("TABLE", "if(i == j, 1, 0.0005*(1 + sin(i*j)))"), 5000, web
        ),
        "1,000 species, the table from a CSV": _Job(folder / "web.toml", 5000, web),
    }


def main(rounds: int, only: str) -> None:
    """Print the tables, for the jobs that have `only` in their name."""
    heading("One large model, on one core", "Job", "Peer, µs a step", "Ours", "Times as fast", "Their mean totals")
    with tempfile.TemporaryDirectory() as folder, one_core():
        for name, job in _jobs(Path(folder)).items():
            if only in name:
                values = {"transient": job.steps, "steps": job.steps, **job.values}
                experiment = Experiment(job.model, set=values, sweep=job.sweep, measures="total")
                sides = functools.partial(job.peer, job.steps), functools.partial(_mean_total, experiment)
                answers = [side() for side in sides]  # This also compiles both.
                theirs, ours = in_turn(rounds, *(functools.partial(seconds, side) for side in sides))
                each_step = (
                    f"{1e6 * statistics.median(x) / (2 * job.steps * experiment.runs):.1f}" for x in (theirs, ours)
                )
                row(name, *each_step, ratio(theirs, ours), " and ".join(f"{x:.4g}" for x in answers))
        if only in (name := "`mutant-3`, 16 x 100 cells, `mean` and `lyapunov`"):
            heading("Following an axis, on one core", "Job", "Without `--follow`, s", "With it")
            plane = Experiment("mutant-3", sweep={"c": "0:2:16", "r": "3:3.9:100"}, measures="mean,lyapunov")
            compare(rounds, name, plane, plane.replace(follow="r:up"))


def _mean_total(experiment: Experiment) -> float:
    return float(compute(Plan(experiment), InProcess()).array("prey_total").mean())
