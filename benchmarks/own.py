"""This benchmark times model files beside the built-in models, and Python functions beside pynamicalsys."""

import functools
import math
import statistics
from collections.abc import Callable
from typing import Any

import numpy as np
from preyscope.engine import Experiment, model
from preyscope.engine.execution import Plan, Tile, compute_tile
from preyscope.engine.models import BUILT_IN
from preyscope.engine.models.files.as_file import as_file

from .timing import heading, in_turn, one_core, ratio, row, seconds

_LATTICE, _WEB = {"c": "0.025:6:12", "p": "0.0025:0.5:12"}, {"max_c": "0.1:7:4", "max_r": "0.1:3:4"}
_FILES = [
    ("twin-lattice", {"competition": 5}, _LATTICE),
    ("twin-lattice", {"prey": 100, "transient": 10_000}, {"c": "0.025:6:4", "p": "0.0025:0.5:8"}),
    ("mutating-prey", {}, {"c": "0:10:48", "p": "0:0.5:48"}),
    ("mutating-prey", {"alpha": 1}, {"c": "0:10:48", "p": "0:0.5:48"}),
    ("mutating-prey", {"alpha": 2.5}, {"c": "0:10:48", "p": "0:0.5:48"}),
    ("community", {}, _WEB),
    ("community", {"prey": 200, "predators": 200, "replicates": 2}, _WEB),
    ("community", {"prey": 1000, "predators": 1000, "replicates": 1, "transient": 200}, _WEB),
]
_STEPS, _RATES = 10_000, np.linspace(2.0, 3.0, 32)


def implicit(x: float, y: float, r: float) -> tuple[float, float]:
    """The prey eaten come from Rogers's random predator equation, by Newton's method."""
    eaten, change = 0.0, 1.0
    while abs(change) > 1e-12:
        escaping = x * math.exp(-3 * (y - 0.2 * eaten))
        change = (eaten - x + escaping) / (1 + 0.6 * escaping)
        eaten -= change
    return (x - eaten) * math.exp(r * (1 - x)), eaten


def season(x: float, y: float, r: float) -> tuple[float, float]:
    """A summer of Lotka-Volterra by the classical Runge-Kutta method, in more steps where there are more animals."""
    steps = 10 + int(10 * min(x + y, 10.0))
    h = 1 / steps
    for _ in range(steps):
        a, b = -2 * x * y, 2 * x * y - y
        u, v = x + h / 2 * a, y + h / 2 * b
        c, d = -2 * u * v, 2 * u * v - v
        u, v = x + h / 2 * c, y + h / 2 * d
        e, f = -2 * u * v, 2 * u * v - v
        u, v = x + h * e, y + h * f
        x, y = x + h / 6 * (a + 2 * c + 2 * e - 2 * u * v), y + h / 6 * (b + 2 * d + 2 * f + 2 * u * v - v)
    return x * math.exp(r * (1 - x)), y


def refuge(x: float, y: float, r: float) -> tuple[float, float]:
    """Few operations, and a branch."""
    escaping = 1.0 if x < 0.1 else math.exp(-3 * y)
    return x * math.exp(r * (1 - x)) * escaping, x * (1 - escaping) + 1e-3


def plain(x: float, y: float, r: float) -> tuple[float, float]:
    """This one is traced."""
    escaping = math.exp(-3 * y)
    return x * math.exp(r * (1 - x)) * escaping, x * (1 - escaping)


def _whole(experiment: Experiment, shortcuts: bool) -> Callable[[], Tile]:
    """Return a function that computes all of an experiment in this process. `shortcuts` lets it skip steps."""
    plan = Plan(experiment)
    return functools.partial(compute_tile, plan, 0, plan.grid.positions, shortcuts)


def _compared(rounds: int, *works: Callable[[], object]) -> list[list[float]]:
    """Return the times of each function on one core. Each is run once beforehand, to compile it."""
    for work in works:
        work()
    with one_core():
        return in_turn(rounds, *(functools.partial(seconds, work) for work in works))


def _peer(function: Callable[..., tuple[float, float]]) -> Any:
    """Return a planar map with one parameter as a pynamicalsys system, compiled by numba."""
    import numba
    from pynamicalsys import DiscreteDynamicalSystem

    compiled = numba.njit(function)

    @numba.njit
    def mapping(u: np.ndarray, k: np.ndarray) -> np.ndarray:
        x, y = compiled(u[0], u[1], k[0])
        return np.array([x, y])

    return DiscreteDynamicalSystem(mapping=mapping, system_dimension=2, number_of_parameters=1)


def _functions(rounds: int, only: str) -> None:
    """Print the table that compares our speed on Python functions with that of pynamicalsys."""
    heading("Python functions, with nothing skipped", "Function", "Job", "pynamicalsys, ns a step", "Ours", "Ratio")
    for function in (each for each in (implicit, season, refuge, plain) if only in each.__name__):
        own, peer = model({"x": 0.5, "y": 0.2}, {"r": 2})(function), _peer(function)
        jobs = {
            "orbit": (
                {"transient": _STEPS - 200, "steps": 200},
                lambda peer=peer: peer.bifurcation_diagram([0.5, 0.2], 0, _RATES, _STEPS, transient_time=_STEPS - 200),
            ),
            "spectrum": (
                {"transient": 0, "steps": _STEPS},
                lambda peer=peer: [peer.lyapunov([0.5, 0.2], _STEPS, [r], "ER") for r in _RATES],
            ),
        }
        for job, (lengths, theirs) in jobs.items():
            ours = _whole(Experiment(own, set=lengths, sweep={"r": _RATES}, measures=job), shortcuts=False)
            other, mine = _compared(rounds, theirs, ours)
            each_step = (f"{1e9 * statistics.median(times) / _STEPS / len(_RATES):.0f}" for times in (other, mine))
            row(f"`{function.__name__}`", f"`{job}`", *each_step, ratio(other, mine))


def main(rounds: int, only: str) -> None:
    """Print the table for model files, and then the one for Python functions."""
    heading("A built-in model as a file", "Model", "Built-in, s", "The file's time over that")
    for name, values, sweep in (each for each in _FILES if only in each[0]):
        both = (
            Experiment(x, set=values, sweep=sweep, measures="survival") for x in (name, as_file(BUILT_IN[name], "f"))
        )
        built_in, file = _compared(rounds, *(_whole(each, shortcuts=True) for each in both))
        settings = "".join(f", {key} = {value:,}" for key, value in values.items())
        row(f"`{name}`{settings}", f"{statistics.median(built_in):.2f}", ratio(file, built_in))
    _functions(rounds, only)
