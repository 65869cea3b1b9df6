"""With workers whose tiles take a made-up time, so that no test depends on a clock."""

import pickle
from concurrent.futures import Future

import numpy as np
import pytest
from preyscope.engine import Experiment
from preyscope.engine.execution import Executor, Plan, Sweep, Tile
from preyscope.engine.jobs.estimate import ResourceNeeds, estimate


class Pretending(Executor):
    workers = 2

    def __init__(self, overhead, a_step):
        self.overhead, self.a_step, self.longest = overhead, a_step, 0

    def submit(self, function, experiment, start, stop, copied):
        plan, future = Plan(pickle.loads(experiment)), Future()
        cells, steps = (
            plan.grid.cells(start, stop),
            plan.experiment.greatest_value("steps") + plan.experiment.greatest_value("transient"),
        )
        self.longest = max(self.longest, steps)
        future.set_result(Tile(start, stop, cells, np.empty(0), self.overhead + len(cells) * steps * self.a_step))
        return future

    def shutdown(self):
        pass


def plan(points, steps):
    return Plan(
        Experiment("henon", set={"transient": 0, "steps": steps}, sweep={"a": f"1:1.4:{points}"}, measures="mean")
    )


def test_the_first_estimate_is_not_the_overhead_of_small_tiles():
    sweep = Sweep(plan(300_000, 1e4), Pretending(overhead=0.02, a_step=3e-9), tile_seconds=0.4)
    first = next(progress for _ in sweep if (progress := sweep.progress).seconds_left)
    assert 0.5 < first.seconds_left / (4.5 * (1 - first.share)) < 2


@pytest.mark.parametrize("points", [1, 5000])
def test_endless_runs_are_estimated_from_short_ones(points):
    workers = Pretending(overhead=0.001, a_step=1e-9)
    assert estimate(plan(points, 1e12), workers) == pytest.approx(1000 * points / min(2, points), rel=0.5)
    assert workers.longest < 1e8


def test_the_room_for_a_table_that_spills():
    experiment = Experiment("henon", sweep={"a": "0:1:1e4", "b": "0:1:1e4"}, measures="mean")
    assert ResourceNeeds.of(experiment, 1, whole_columns=False).temporary == 1e8 * 4 * 8
