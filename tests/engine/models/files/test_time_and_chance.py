"""Forcing, delays and noise."""

import math

import numpy as np
import pytest
from helpers import assert_same_bits, in_tiles, measure, model_file
from preyscope.engine import Experiment, InputError, run

ALTERNATING = model_file({"x": "2*if(t % 2 == 0, 1.5, 0.5)*x / (if(t % 2 == 0, 1.5, 0.5) + x)"}, {"x": 0.3})
SEASONAL = model_file({"x": "x*exp(r*(1 + b*sin(2*pi*t/12) - x))"}, {"x": 0.3}, r=0.5, b=0.3)
NOISY = model_file({"x": "x*exp(r*(1 - x) + s*normal())"}, {"x": 1.0}, r=0.5, s=0.1)
DELAYED = model_file({"x": "r*x*(1 - x[t-d])"}, {"x": 0.3}, r=1.5, d=1)


def verdict(model, **values):
    result = measure(model, "regime,period", **values)
    return result["regime"], None if np.isnan(result["period"]) else result["period"]


@pytest.mark.parametrize("heading", ["forcing = 2\n", "forcing = 6\n", ""])
def test_a_forced_cycle_is_periodic(heading):
    assert verdict(heading + ALTERNATING) == ("periodic", 2)
    np.testing.assert_allclose(measure(heading + ALTERNATING, "orbit", steps=2)["x"], [9 / 10, 9 / 14])


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({}, ("periodic", 12)),
        ({"transient": 1e7}, ("periodic", 12)),
        ({"b": 0}, ("fixed", 1)),
        ({"b": 0, "r": 2.2}, ("periodic", 2)),
        ({"b": 0, "r": 2.92}, ("periodic", 5)),
        ({"r": 3, "b": 0.01}, ("chaotic", None)),
        ({"x0": 0}, ("unstable", None)),
    ],
    ids=str,
)
def test_the_least_period_of_a_seasonal_model(values, expected):
    assert verdict("forcing = 12\n" + SEASONAL, **values) == expected


def test_a_pause_between_pulses_is_no_fixed_point():
    pulsed = model_file({"x": "if(t % 365 == 100, 0.1, 2*x*(1 - x))"}, {"x": 0.3})
    assert verdict("forcing = 365\n" + pulsed) == ("periodic", 365)
    assert verdict(pulsed) == ("driven", None)
    assert measure(pulsed, "range", transient=10**5)["min_x"] == 0.1


@pytest.mark.parametrize("heading", ["forcing = 12\n", ""])
def test_a_trend_or_a_second_frequency_is_driven_whatever_is_declared(heading):
    for formula in ("2*x*(1 - x) + 1e-7*t", "x/2 + sin(t)"):
        assert verdict(heading + model_file({"x": formula}, {"x": 0.3})) == ("driven", None)


def test_no_shortcut_skips_a_late_change():
    late = "forcing = 2\n" + model_file({"x": "x/2 + (t >= 70000)"}, {"x": 0.0})
    result = measure(late, "mean,lyapunov", transient=60_000, steps=40_000)
    assert result["mean_x"] == pytest.approx(1.5, abs=1e-4) and result["lyapunov"] == pytest.approx(-math.log(2))


def test_the_time_runs_through_the_warmup():
    model = 'predators = ["y"]\n' + model_file({"x": "t", "y": "y + x[t-2] + y[t-1]"}, {"x": 0.0, "y": 100.0})
    result = measure(model, "orbit", warmup=7, transient=0, steps=2)
    np.testing.assert_array_equal([result["t"], result["x"], result["y"]], [[8, 9], [7, 8], [204, 309]])


def test_a_followed_column_begins_in_its_season():
    experiment = Experiment(
        "forcing = 2\n" + ALTERNATING,
        set={"transient": 0, "steps": 101},
        sweep={"x0": [1, 2]},
        follow="x0",
        measures="orbit",
    )
    assert run(experiment)["x"][1, 0] == pytest.approx(9 / 10)


def test_the_past_before_the_start_is_the_start():
    x = [0.3] * 4
    for _ in range(9):
        x.append(1.5 * x[-1] * (1 - x[-4]))
    result = measure(DELAYED, "orbit", d=3, transient=0, steps=9)
    assert result.columns == ["t", "x"]
    np.testing.assert_allclose(result["x"], x[4:], rtol=1e-15)


def test_a_delay_moves_the_neimark_sacker_point_as_levin_and_may_found():
    result = measure(DELAYED, "bifurcations", {"d": [1, 2, 3], "r": "1.1:2.2:12"})
    found = result["bifurcations.r"][result["bifurcation"] == "neimark-sacker"]
    np.testing.assert_allclose(found, [1 + 2 * math.cos(d * math.pi / (2 * d + 1)) for d in (1, 2, 3)], rtol=1e-8)
    result = measure(DELAYED, "regime,spectrum", r=2.1)
    assert result["regime"] == "quasiperiodic" and result["lyapunov_2"] < -0.01


def test_a_noisy_ricker_map_has_its_known_moments():
    model = NOISY + '[outputs]\nlog_x = "ln(x)"\nsquare = "log_x^2"\n'
    result = measure(model, "mean,lyapunov,regime", replicates=16, steps=100_000)
    assert result["mean_x"] == pytest.approx(1, abs=6e-4) and 5e-5 < result["mean_x_se"] < 3e-4
    assert result["mean_square"] - result["mean_log_x"] ** 2 == pytest.approx(0.0134, abs=1e-4)
    assert result["lyapunov"] == pytest.approx(-0.700, abs=1e-3) and result["regime"] == "noisy"


def test_noise_is_never_taken_for_a_curve_or_for_chaos():
    result = measure(NOISY, "regime", {"s": [0, 1e-6, 0.3], "r": [0.5, 2.2, 3, 3.13]}, x0=0.3)
    assert result["regime"].tolist() == [["fixed", "periodic", "chaotic", "periodic"], ["noisy"] * 4, ["noisy"] * 4]
    assert measure(NOISY, "regime", r=0)["regime"] == "noisy"
    assert measure("threshold = 1e-3\n" + NOISY, "regime", s=3)["regime"] == "extinct"
    rare = model_file({"x": "2*x*(1 - x)*if(uniform() < 0.001, 0.5, 1)"}, {"x": 0.3})
    assert measure(rare, "regime")["regime"] == "noisy"


DRAWS = """
[lattices]
i = 3
[functions]
"kick()" = "normal()"
[state]
"a[i]" = "uniform()"
b = 0
c = 0
u = 0
[let]
once = "normal()"
[next]
"a[i]" = "normal()"
b = "(kick() + kick())/sqrt(2) + once - once"
c = "sum(i, normal())/sqrt(3)"
u = "uniform()"
"""


def test_each_use_site_step_seed_and_replicate_draws_anew():
    result = measure(DRAWS, "orbit", {"seed": [0, 1, 2**53]}, transient=0, steps=40_000)
    normals = np.concatenate([result[name] for name in ("a1", "a2", "a3", "b", "c")])
    series = np.concatenate([normals, (result["u"] - 0.5) * math.sqrt(12)])
    assert np.abs(np.cov(np.concatenate([series[:, 1:], series[:, :-1]])) - np.eye(36)).max() < 0.025
    assert abs(normals.mean()) < 0.005 and np.mean(normals**4) == pytest.approx(3, abs=0.05)
    assert np.mean(np.abs(normals) > 3) == pytest.approx(0.0027, abs=3e-4)
    assert 0 < result["u"].min() < 1e-4 and 1 - 1e-4 < result["u"].max() < 1
    assert measure(DRAWS, "mean", replicates=900, steps=1)["mean_b_se"] == pytest.approx(1 / 30, rel=0.1)


@pytest.mark.parametrize("model", [NOISY, "forcing = 12\n" + SEASONAL], ids=["noisy", "seasonal"])
def test_the_same_bits_come_in_any_lane_tile_and_worker(model):
    values = {"transient": 700, "steps": 500} | ({"replicates": 3} if "normal" in model else {})
    experiment = Experiment(model, set=values, sweep={"r": "0.5:3:7"}, measures="mean,lyapunov,regime,orbit")
    whole = in_tiles(experiment)
    for other in (in_tiles(experiment, size=2), in_tiles(experiment, shortcuts=False), run(experiment, workers=2)):
        assert_same_bits(whole, other)


@pytest.mark.parametrize(
    ("model", "name", "reason"),
    [
        *((NOISY, name, "without noise") for name in ("period", "equilibrium", "bifurcations", "basin", "rotation")),
        (SEASONAL, "equilibrium", "without t"),
        (SEASONAL, "basin", "forcing = "),
    ],
    ids=lambda value: value[:12],
)
def test_a_measure_that_makes_no_sense_is_refused_with_the_reason(model, name, reason):
    with pytest.raises(InputError, match=f"{name} needs .*{reason}"):
        Experiment(model, sweep={"x0": "0:1:3"}, measures=name)
