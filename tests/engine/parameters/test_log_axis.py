import numpy as np
import pytest
from helpers import LOGISTIC, measure
from preyscope.engine import Experiment, InputError
from preyscope.engine.experiment import dumps, loads


def axis(text, name="p", model="mutating-prey"):
    return Experiment(model, sweep={name: text}, measures="period").axis(name)


def test_decades_are_the_numbers_as_typed():
    assert axis("1e-6:0.1:6:log").values.tolist() == [1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1]
    assert axis("0.3:3e-4:4: LOG").values.tolist() == [0.3, 0.03, 0.003, 0.0003]


@pytest.mark.parametrize("count", [1, 2, 200, 4096, 4097, 1_000_003])
def test_values_are_evenly_spaced_in_the_logarithm(count):
    found = axis(f"1e-300:0.37:{count}:log")
    np.testing.assert_allclose(found.values, np.geomspace(1e-300, 0.37, count), rtol=1e-12)
    np.testing.assert_allclose(found.position(found.values), np.arange(count), atol=1e-6)


def test_whole_numbers_are_rounded():
    assert axis("1:100:5:log", "prey").values.tolist() == [1, 3, 10, 32, 100]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("0:0.1:5:log", "p", "both ends above 0"),
        ("1e-6:0.1:log", "p", "not an axis"),
        ("1e-6:0.1:5:lg", "p", "1e-6:0.1:200:log"),
        ("1:100:50:log", "prey", "try 1:100:7:log"),
    ],
)
def test_a_mistake_names_its_fix(text, name, message):
    with pytest.raises(InputError, match=message):
        axis(text, name)


def test_it_survives_a_file_and_the_scout_size_and_is_another_computation():
    experiment = Experiment("mutant-3", sweep={"p": "1e-6:0.1:201:log"}, scout={"p": 6}, view={"log": "x"})
    assert loads(dumps(experiment)) == experiment
    assert experiment.at("scout").axis("p").text == "1e-06:0.1:6:log"
    assert experiment.computation() != experiment.edit(sweep={"p": "1e-6:0.1:201"}).computation()


def test_bifurcations_are_found_between_logarithmic_cells():
    found = measure(LOGISTIC, "bifurcations", {"r": "0.01:3.9:12:log"})["bifurcations.r"]
    assert sorted(found[~np.isnan(found)]) == pytest.approx([1, 3], abs=1e-8)
