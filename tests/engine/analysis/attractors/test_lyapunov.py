import math

import numpy as np
import pytest
from helpers import measure
from maps import BEETLES, DELAYED, HENON, RICKER, Map


def exponents(result):
    return np.array([result[name] for name in result.columns if name.startswith("lyapunov_")])


def test_a_derivative_of_1e_170_is_not_lost():
    result = RICKER.measure("spectrum,lyapunov,orbit", r=7, transient=0)
    x = np.concatenate([[0.3], result["x"][:-1]])
    assert result["lyapunov"] == result["lyapunov_1"] == pytest.approx(np.mean(7 * (1 - x) + np.log(abs(1 - 7 * x))))


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"x": "1e-60*x + 1"}, [math.log(1e-60)]),
        ({"x": "1e-60*x + 1", "y": "1e-70*y + 1"}, [math.log(1e-60), math.log(1e-70)]),
        ({"x": "tanh(50*x)"}, [math.log(200) - 100]),
        ({"x": "1 + exp(-1000*x)"}, [math.nan]),  # about -993, which has underflowed
        ({"x": "2*x*(1 - x)"}, [-math.inf]),
        ({"x": "2*x*(1 - x)", "y": "y/2 + x"}, [math.log(0.5), -math.inf]),
        ({"x": "min(3*x, 1)"}, [-math.inf]),
        ({"x": "x/2 + 1", "y": "x", "z": "y"}, [math.log(0.5), -math.inf, -math.inf]),  # y and z affect nothing
    ],
    ids=str,
)
def test_minus_infinity_is_a_derivative_that_is_truly_zero(equations, expected):
    result = Map(equations, dict.fromkeys(equations, 0.3)).measure("spectrum,lyapunov")
    np.testing.assert_allclose(exponents(result), expected, rtol=1e-9)
    np.testing.assert_array_equal(result["lyapunov"], result["lyapunov_1"])
    assert ("short of an exponent" in result.caveat) == math.isnan(expected[-1])


@pytest.mark.parametrize(
    ("model", "r", "determinant"),
    [
        (HENON, 1.4, lambda x, y: 0.3),
        (DELAYED, 1.9, lambda x, y: 1.9 * x),
        (DELAYED, 2.1, lambda x, y: 2.1 * x),
        (BEETLES, 0.05, None),
        (BEETLES, 0.5, None),
    ],
)
@pytest.mark.parametrize("unit", [1, 1e12])
def test_the_exponents_sum_to_the_mean_logarithm_of_the_determinant_or_one_is_empty(model, r, determinant, unit):
    def of_beetles(x, y, z):
        eggs, adults = 6.598 * np.exp(-0.01209 * x - 0.01155 * z), np.exp(-r * z)
        return 0.7945 * eggs * (1 - 0.01155 * z) * adults

    scaled = model.rescaled("y", unit)
    result, orbit = scaled.measure("spectrum", r=r), scaled.measure("orbit", r=r, transient=9999)
    states = [orbit[name] / (unit if name == "y" else 1) for name in model.start]
    if r == 0.5:
        assert np.isnan(exponents(result)).tolist() == [False, False, True] and "left empty" in result.caveat
    else:
        assert exponents(result).sum() == pytest.approx(np.mean(np.log(np.abs((determinant or of_beetles)(*states)))))


@pytest.mark.parametrize("root", ["sqrt(y)", "y^0.5", "y^0.3", "sqrt(x*y)"])
@pytest.mark.parametrize("preamble", ["", "threshold = 1e-6\n"])
def test_a_dead_population_under_a_root_poisons_nothing(root, preamble):
    model = Map({"x": f"x*exp(2.9*(1 - x) - 0.5*{root})", "y": "0.5*x*y"}, {"x": 0.5, "y": 0.2}, preamble=preamble)
    result, alone = model.measure("lyapunov,spectrum,regime"), RICKER.measure("lyapunov", r=2.9, steps=1e6)
    assert result["lyapunov"] == result["lyapunov_1"] == pytest.approx(float(alone["lyapunov"]), abs=0.015)
    assert result["regime"] == "chaotic" and not result.caveat


@pytest.mark.parametrize("steps", [50, 30_000])
def test_the_largest_is_the_first_of_the_spectrum_to_the_bit(steps):
    result = measure("mutant-3", "lyapunov,spectrum", {"c": "0:4:9", "r": "0.5:4.5:11"}, transient=3000, steps=steps)
    np.testing.assert_array_equal(result["lyapunov"], result["lyapunov_1"])
    assert not result.caveat


def test_a_large_frame_has_the_multipliers_of_the_living_and_nothing_for_the_dead():
    text = 'threshold = 1e-6\n[lattices]\ni = 30\n[state]\n"N[i]" = 0.5\n[next]\n'
    text += '"N[i]" = "N[i]*exp(if(i > 20, -1, i/21*(1 - N[i])))"'
    result = measure(text, "spectrum", transient=3, steps=20_000)
    found = [result[f"lyapunov_{rank}"] for rank in range(1, 31)]
    assert found[:20] == pytest.approx([math.log(1 - i / 21) for i in range(1, 21)], abs=2e-3)
    assert found[20:] == [-math.inf] * 10
