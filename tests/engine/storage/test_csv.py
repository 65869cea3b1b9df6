"""Every column has its own heading, and every value belongs to its row."""

import csv
import pickle
from pathlib import Path

import pytest
from helpers import assert_same_bits, measure, model_file
from preyscope.engine import Experiment, load, run
from preyscope.engine.result import table_of


def table(result):
    result.to_csv("out.csv")
    header, *rows = csv.reader(Path("out.csv").read_text().splitlines())
    assert len(set(header)) == len(header)
    return [dict(zip(header, row)) for row in rows]


def logistic(variable="x", rate="r"):
    return model_file({variable: f"{rate}*{variable}*(1 - {variable})"}, {variable: 0.3}, **{rate: 3.2})


def test_an_axis_with_a_columns_name():
    rows = table(measure(logistic(rate="period"), "period", {"period": [3.2, 3.5, 3.9]}))
    assert [(row["period"], row["period.period"]) for row in rows] == [("3.2", "2"), ("3.5", "4"), ("3.9", "")]


@pytest.mark.parametrize(
    ("name", "measures"),
    [("density", "density"), ("stability", "equilibrium"), ("type", "orbit,equilibrium"), ("period", "period,orbit"),
     ("lyapunov", "orbit,lyapunov"), ("bifurcation", "bifurcations"), ("prey_total", "orbit,total")],
)  # fmt: skip
def test_a_variable_with_a_columns_name_gives_the_same_table(name, measures):
    def values(variable):
        experiment = Experiment(
            logistic(variable), set={"steps": 100}, sweep={"r": "2.9:3.2:2"}, measures=measures, bins=4
        )
        return [list(row.values()) for row in table(run(experiment))]

    assert values(name) == values("x") != []


def test_an_orbit_over_replicates_has_each_population_and_then_its_error():
    values = {"sigma": 0, "replicates": 2, "steps": 2}
    first, _ = table(measure("noisy-ricker", "orbit", **values))
    assert list(first) == ["t", "N", "N_se", "P", "P_se"] and float(first["N_se"]) == 0
    # At the fixed point, the prey's equation gives r (1 - N) = a P.
    assert float(first["N"]) == pytest.approx(0.55005, abs=1e-5) == 1 - 2.5 * float(first["P"]) / 1.5


def test_a_single_noisy_orbit_has_no_empty_columns():
    assert list(table(measure("noisy-ricker", "orbit", steps=1))[0]) == ["t", "N", "P"]


def test_a_histogram_over_replicates_has_the_centres_of_its_bins():
    options = {"variables": "N", "bins": 3, "window": {"N": "0:1"}}
    rows = table(run(Experiment("noisy-ricker", set={"replicates": 3}, measures="density", **options)))
    assert [float(row["N"]) for row in rows] == pytest.approx([1 / 6, 1 / 2, 5 / 6])


def test_a_population_with_the_name_of_anothers_error():
    model = model_file({"x": "normal()", "x_se": "7"}, {"x": 1, "x_se": 7})
    (row,) = table(measure(model, "mean", replicates=100, steps=1))
    assert list(row) == ["mean_x", "mean.mean_x_se", "mean_x_se", "mean_x_se_se"]
    assert [float(x) for x in row.values()][1:] == [pytest.approx(0.1, rel=0.2), 7, 0]


def test_a_total_at_each_step_is_not_its_mean():
    first, second = table(run(Experiment(logistic(), measures="orbit,total", variables="prey_total", keep=2)))
    assert first["prey_total"] != second["prey_total"] and first["total.prey_total"] == second["total.prey_total"]


def test_a_bifurcation_has_a_row_apart_from_the_cells():
    rows = table(measure("henon", "bifurcations,lyapunov", {"a": "0.1:1:3"}))
    cells = table(measure("henon", "lyapunov", {"a": "0.1:1:3"}))
    (flip,) = (row for row in rows if row["bifurcation"])
    assert float(flip["a"]) == pytest.approx(0.3675) and flip["lyapunov"] == ""
    assert [{"a": row["a"], "lyapunov": row["lyapunov"]} for row in rows if row is not flip] == cells


def test_a_start_whose_usual_name_is_taken():
    model = model_file({"x1": "x1", "x10": "x10"}, {"x1": 0.3, "x10": 0.4})
    for values in ({"x1_0": 1, "x100": 2}, {"x1_0": 1, "x10_0": 2}):
        assert table(measure(model, "mean", **values)) == [{"mean_x1": "1.0", "mean_x10": "2.0"}]


def test_a_result_is_a_container_and_pickles_at_any_size():
    result = measure("henon", "orbit,mean", steps=1.1e6)
    assert table_of(result).bytes > 24 << 20 and "x" in result and "z" not in result and list(result) == result.columns
    assert_same_bits(result, pickle.loads(pickle.dumps(result)))


def test_paths_may_begin_with_a_tilde(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    measure("henon", "mean").to_csv("~/home.csv")
    assert load("~/home.csv.toml").measures == ("mean",)
