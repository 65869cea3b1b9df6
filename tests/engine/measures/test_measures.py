import math

import numpy as np
import pytest
from helpers import LOGISTIC, measure, model_file
from preyscope.engine import Experiment, run

GOLDEN = (math.sqrt(5) - 1) / 2


def test_statistics_are_those_of_the_orbit():
    measures = "orbit,mean,range,total,survival,expectation"
    result = measure("twin-lattice", measures, competition=10, p=0.49, c=3, transient=500, steps=1000)
    for role, letter in (("prey", "N"), ("predator", "P")):
        sizes = np.array([result[f"{letter}{j}"] for j in range(1, 11)])
        assert result[f"{role}_total"] == pytest.approx(sizes.sum(axis=0).mean(), rel=1e-12)
        assert result[f"{role}_survival"] == pytest.approx((sizes > 0).mean(), rel=1e-12)
        assert result[f"{role}_expectation"] == pytest.approx((np.arange(1, 11) @ sizes / sizes.sum(axis=0)).mean())
    assert result["predator_survival"] < 1
    assert result["mean_N7"] == pytest.approx(result["N7"].mean(), rel=1e-12)
    assert (result["min_N7"], result["max_N7"]) == (result["N7"].min(), result["N7"].max())


def test_logistic_exponents():
    exponents = measure(LOGISTIC, "lyapunov,spectrum", {"r": [2, 2.5, 3.2, 4]}, steps=1e6)
    expected = [-math.inf, math.log(0.5), math.log(abs(4 + 2 * 3.2 - 3.2**2)) / 2, math.log(2)]
    np.testing.assert_allclose(exponents["lyapunov"], expected, atol=1e-4)
    np.testing.assert_allclose(exponents["lyapunov_1"], expected, atol=1e-4)
    np.testing.assert_array_equal(exponents["kaplan_yorke"], [0, 0, 0, 1])


def test_henon_spectrum():
    result = measure("henon", "spectrum,lyapunov", steps=1e7)
    assert result["lyapunov_1"] + result["lyapunov_2"] == pytest.approx(math.log(0.3), abs=1e-12)
    assert result["lyapunov_1"] == pytest.approx(0.419, abs=1e-3)
    assert result["lyapunov"] == result["lyapunov_1"]
    assert result["kaplan_yorke"] == pytest.approx(1.258, abs=1e-3)


def test_exponents_come_in_falling_order():
    text = model_file({"x": "0.2*x", "y": "0.9*y", "z": "-0.5*z"}, {"x": 1, "y": 1, "z": 1})
    result = measure(text, "spectrum")
    np.testing.assert_allclose([result[f"lyapunov_{k}"] for k in (1, 2, 3)], np.log([0.9, 0.5, 0.2]))


def test_a_very_short_run():
    result = measure(LOGISTIC, "lyapunov,spectrum,period,regime,mean", transient=0, steps=1)
    assert result["lyapunov"] == pytest.approx(math.log(4 * 0.4)) == result["lyapunov_1"]
    assert result["mean_x"] == pytest.approx(0.84) and np.isnan(result["period"])


def test_a_lattice_at_a_fixed_point_has_the_exponents_of_its_eigenvalues():
    result = measure("twin-lattice", "spectrum,equilibrium", scenario="none", r_max=1.5, p=0.1, steps=1e5)
    (stable,) = np.flatnonzero(result["stability"] == "stable")
    for k in range(1, 11):
        modulus = math.hypot(result[f"eigenvalue_{k}_re"][stable], result[f"eigenvalue_{k}_im"][stable])
        assert result[f"lyapunov_{k}"] == pytest.approx(math.log(modulus), abs=1e-3)


def test_a_dead_population_has_no_derivative():
    result = measure("mutant-3", "spectrum,lyapunov,regime", c=3, r=4.5)
    assert result["lyapunov"] == pytest.approx(math.log(abs(2 - 4.5 / 2)))
    assert (result["lyapunov_2"], result["regime"], result["alive"]) == (-math.inf, "fixed", "predators")


def test_regimes_and_periods_of_mutant_3():
    result = measure("mutant-3", "regime,period", {"r": [0.5, 3, 3.6, 3.775, 3.785, 3.94]})
    assert result["regime"].tolist() == ["extinct", "fixed", "quasiperiodic", "periodic", "periodic", "chaotic"]
    np.testing.assert_array_equal(result["period"], [1, 1, np.nan, 7, 14, np.nan])
    assert measure("mutant-3", "regime,spectrum", c=0.082, r=3.846)["regime"] == "hyperchaotic"


def test_cells_that_overflow_leave_their_neighbours_alone():
    measures = "regime,lyapunov,spectrum,mean,period,orbit,survival"
    grid, alone = measure("henon", measures, {"a": [3, 1.4, 5]}), measure("henon", measures)
    assert grid["regime"].tolist() == ["diverged", "chaotic", "diverged"]
    for column in ("lyapunov", "lyapunov_2", "mean_x", "x", "prey_survival"):
        assert np.isnan(grid[column][[0, 2]]).all()
        np.testing.assert_array_equal(grid[column][1], alone[column])


def test_the_threshold_does_not_hide_an_overflow():
    text = "threshold = 1e-6\n" + model_file({"x": "exp(x) - 2*y", "y": "max(x - 1000, 0)^2"}, {"x": 800, "y": 0})
    assert measure(text, "regime")["regime"] == "diverged"


@pytest.mark.parametrize("turn", [GOLDEN, 0.1234567, 2 / 7])
def test_rotation_number_of_a_rigid_rotation(turn):
    rotation = {"x": "3 + (x - 3)*cos(w) - y*sin(w)", "y": "(x - 3)*sin(w) + y*cos(w)"}
    result = measure(model_file(rotation, {"x": 4, "y": 0}, w=0), "rotation", w=2 * math.pi * turn)
    assert result["rotation"] == (turn if turn == 2 / 7 else pytest.approx(turn, abs=1e-4))


def test_density_of_the_logistic_map_is_the_arcsine_law():
    result = run(Experiment(LOGISTIC, set={"steps": 1e6}, measures="density", bins=10, window={"x": "0:1"}))
    np.testing.assert_allclose(result["x"], np.arange(0.05, 1, 0.1))
    np.testing.assert_allclose(
        result["density"], np.diff(np.arcsin(np.sqrt(np.linspace(0, 1, 11)))) * 2 / np.pi, atol=2e-3
    )


def test_following_shows_hysteresis():
    # Both branches of this cusp exist for |h| < 2 / sqrt(27) = 0.385.
    text = model_file({"x": "x + (h + x - x^3)/4"}, {"x": 0.5}, h=0)
    ends = {}
    for follow in (None, "h:up", "h:down"):
        ends[follow] = run(Experiment(text, sweep={"h": "-0.5:0.5:11"}, measures="mean", follow=follow))["mean_x"] > 0
    assert [int(ends[follow].sum()) for follow in ("h:up", "h:down")] == [2, 9]
    assert ends[None][5]
