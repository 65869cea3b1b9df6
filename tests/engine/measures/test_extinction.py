import numpy as np
import pytest
from helpers import assert_same_bits, in_tiles, measure, model_file
from preyscope.engine import Experiment, run

HEADING = 'threshold = 1e-3\npredators = ["y"]\n'
HALVING = HEADING + model_file({"x": "a*x", "y": "b*y"}, {"x": 1.0, "y": 1.0}, a=0.5, b=0.25)


def times(model, **values):
    result = measure(model, "extinction", **values)
    return [None if np.isnan(result[column]) else result[column] for column in result.columns]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({}, [10, 5]),
        ({"a": 1}, [None, 5]),
        ({"transient": 0, "steps": 9}, [None, 5]),
        ({"transient": 0, "steps": 10}, [10, 5]),
        ({"warmup": 4}, [10, 9]),
        ({"warmup": 10}, [10, 15]),
        ({"warmup": 100}, [10, 105]),
        ({"x0": 0, "y0": 0}, [0, 0]),
        ({"a": 0.999}, [6905, 5]),
        ({"a": 2}, [None, 5]),
    ],
    ids=str,
)
def test_a_population_that_shrinks_by_a_factor_dies_when_it_passes_the_threshold(values, expected):
    assert times(HALVING, **values) == expected


def test_a_population_that_comes_back_is_not_extinct():
    broods = HEADING + model_file({"x": "x", "y": "if(t % 5 == 0 and t < last, x, 0)"}, {"x": 1.0, "y": 0.0}, last=1e9)
    assert times(broods) == [None, None] and times(broods, last=1002) == [None, 1002]


def test_it_is_where_the_orbit_ends():
    values = {"warmup": 50, "transient": 0, "steps": 3000}
    experiment = Experiment(
        "twin-lattice", set=values, sweep={"c": "0.5:6:12"}, measures="extinction,orbit", variables="predator_total"
    )
    result = in_tiles(experiment)
    gone = result["predator_total"] == 0
    assert 2 < gone[:, -1].sum() < 12
    np.testing.assert_array_equal(
        result["predator_extinct_at"], np.where(gone[:, -1], 51 + gone.argmax(axis=1), np.nan)
    )
    assert_same_bits(result, in_tiles(experiment, size=1, shortcuts=False))


def test_over_replicates_survival_is_a_probability_and_this_a_mean_time():
    risky = "threshold = 0.5\n" + model_file({"x": "x*(uniform() > 0.02)"}, {"x": 1.0})
    result = measure(risky, "extinction", replicates=4000, transient=0, steps=2000)
    assert result["prey_extinct_at"] == pytest.approx(50, abs=3 * result["prey_extinct_at_se"])
    assert measure(risky, "survival", replicates=4000, transient=29, steps=1)["prey_survival"] == pytest.approx(
        0.98**30, abs=0.025
    )


def test_a_predator_that_dies_before_its_prey_overflows_has_its_time():
    text = 'threshold = 0.1\npredators = ["y"]\n' + model_file({"x": "2*x", "y": "y*k*x/x"}, {"x": 1, "y": 1}, k=0.5)
    result = measure(text, "extinction,survival", {"k": [0.5, 1]})
    np.testing.assert_array_equal(result["predator_extinct_at"], [4, np.nan])
    assert np.isnan(result["prey_extinct_at"]).all() and np.isnan(result["prey_survival"]).all()


def test_a_mean_that_leaves_runs_out_says_so():
    text = "threshold = 0.1\n" + model_file({"x": "k*x"}, {"x": 1}, k=0.5)
    for rates, word in [([0.5, 1], "censored"), ([1, 2], "partial"), ([0.5, 0.4], "")]:
        caveat = run(Experiment(text, sweep={"k": rates}, average="k", measures="extinction,survival")).caveat
        assert word in caveat if word else not caveat
