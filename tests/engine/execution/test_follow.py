"""Along a followed axis, each run must start exactly where the one before it ended."""

import numpy as np
import pytest
from helpers import in_tiles
from preyscope.engine import Experiment
from preyscope.engine.execution import plan

# Sums and halvings of small whole numbers are exact, so plain Python gives the same bits.
DRIFT = 'parameters = { a = 0, b = 0 }\nstate.x = 1\nnext.x = "x/2 + a + b"'


@pytest.mark.parametrize("tile_values", [40, 1 << 19])
@pytest.mark.parametrize("direction", ["up", "down"])
def test_each_line_is_one_unbroken_orbit(direction, tile_values, monkeypatch):
    monkeypatch.setattr(plan, "_TILE_VALUES", tile_values)
    sweep, steps = {"b": "1:3:3", "a": "6:0:7"}, {"transient": 2, "steps": 2}
    result = in_tiles(Experiment(DRIFT, set=steps, sweep=sweep, measures="mean", follow=f"a:{direction}"))
    expected = np.empty((3, 7))
    for b in (1, 2, 3):
        x = 1
        for a in range(7) if direction == "up" else reversed(range(7)):
            orbit = [x := x / 2 + a + b for _ in range(4)]
            expected[b - 1, 6 - a] = np.mean(orbit[2:])
    np.testing.assert_array_equal(result["mean_x"], expected)


def test_a_seed_that_needs_a_batch_of_its_own_can_be_followed():
    values = {"prey": 100, "predators": 100, "transient": 5, "replicates": 2}
    experiment = Experiment("community", set=values, sweep={"seed": "0:3:4"}, measures="total")
    fresh, followed = (in_tiles(x)["prey_total"] for x in (experiment, experiment.replace(follow="seed")))
    assert followed[0] == fresh[0] and (followed[1:] != fresh[1:]).all()
