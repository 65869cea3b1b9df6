"""This benchmark times a search for cycles of periods 1 to 8 over a plane, beside one for fixed points alone."""

import functools
import statistics
import time

from preyscope.engine import Experiment
from preyscope.engine.execution import InProcess, Plan, Sweep

from .timing import heading, in_turn, one_core, ratio, row

_PLANES = {
    "mutant-3": {"c": "0.15:2:100", "r": "3:4:100"},
    "neubert-kot": {"c": "1:4:100", "r": "0.5:3.5:100"},
    "henon": {"a": "0.1:1.4:100", "b": "-0.3:0.3:100"},
}
_PAIRS = [("equilibrium", "cycles"), ("bifurcations", "bifurcations"), ("normal-form", "normal-form")]


def _arrivals(experiment: Experiment) -> list[float]:
    """Compute an experiment, and return the seconds from the start at which each tile (a group of cells) is ready."""
    began = time.perf_counter()
    with InProcess() as executor:
        return [time.perf_counter() - began for tile in Sweep(Plan(experiment), executor) if tile]


def _compare(rounds: int, name: str, fixed: Experiment, periodic: Experiment) -> None:
    """Time the two experiments alternately, and print their row of the table."""
    histories: list[list[float]] = []

    def whole(experiment: Experiment) -> float:
        """Return the seconds that an experiment takes, and keep the times of its tiles."""
        histories.append(_arrivals(experiment))
        return histories[-1][-1]

    whole(fixed)  # This first run compiles the kernels.
    alone, cycles = in_turn(rounds, functools.partial(whole, fixed), functools.partial(whole, periodic))
    seconds = (f"{statistics.median(each):.1f}" for each in (alone, cycles))
    row(name, *seconds, ratio(cycles, alone), f"{histories[-1][0]:.1f}", len(histories[-1]))


def main(rounds: int, only: str) -> None:
    """Print the table, for the jobs that have `only` in their name."""
    columns = "Fixed points, s", "Periods 1 to 8, s", "Ratio", "First tile, s", "Tiles"
    heading("Cycles over 100 x 100 cells, on one core", "Job", *columns)
    with one_core():
        for model, sweep in _PLANES.items():
            for alone, measure in _PAIRS:
                if only in (name := f"`{model}`, `{measure}`"):
                    periodic = Experiment(model, sweep=sweep, measures=measure, periods="1:8")
                    _compare(rounds, name, Experiment(model, sweep=sweep, measures=alone), periodic)
