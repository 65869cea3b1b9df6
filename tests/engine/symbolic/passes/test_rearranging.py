"""These tests check that the passes which rearrange equations for speed do not change what they mean."""

from fractions import Fraction

import numpy as np
import pytest
from helpers import measure, model_file
from preyscope.engine import Experiment
from preyscope.engine.dynamics import system_for
from preyscope.engine.symbolic import Op, walk

HUNT = """
[parameters]
unit = 1
[lattices]
i = %d
j = %d
[state]
"N[j]" = "unit*(1 + j)/16"
"P[i]" = "1/(i + 1)"
[let]
"x[j]" = "%s"
"h[i,j]" = "P[i]*x[j]^(i - 1)/sum(j, x[j]^(i - 1))"
[next]
"N[j]" = "sum(i, h[i,j]^2 + 3*h[i,j])"
"P[i]" = "sum(j, if(j > 1, h[i,j]^2*(2 - h[i,j]), 0)/j)"
"""


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize(("predators", "prey"), [(5, 4), (21, 70)])
@pytest.mark.parametrize(("base", "separated"), [("N[j]/largest(j, N[j])", True), ("N[j]", False)])
def test_sums_of_powers_are_those_of_exact_arithmetic_in_any_units(base, separated, predators, prey, unit):
    text, sizes = HUNT % (predators, prey, base), range(2, prey + 2)
    h = [[Fraction(n**i, sum(m**i for m in sizes) * (i + 2)) for n in sizes] for i in range(predators)]
    exact = [sum(x**2 + 3 * x for x in column) for column in zip(*h)]
    exact += [sum(x**2 * (2 - x) / j for j, x in enumerate(row, 1) if j > 1) for row in h]
    result = measure(text, "orbit", transient=0, steps=1, unit=unit)
    np.testing.assert_allclose([result[name][0] for name in result.columns[1:]], np.array(exact, float), rtol=3e-14)
    assert (Op.MOMENTS in {node.op for node in walk(system_for(Experiment(text).shapes[0]).next)}) == separated


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_a_scale_stays_with_the_power_that_it_keeps_in_range(size):
    text = f'[lattices]\nj = 2\n[state]\n"N[j]" = "j*{size}"\n'
    text += '[let]\ns = "1/sum(j, N[j])"\n[next]\n"N[j]" = "sum(j, (N[j]*s)^3)"'
    assert measure(text, "mean", transient=0, steps=1)["mean_N1"] == pytest.approx(1 / 3)


def test_twin_patches_that_start_alike_stay_alike():
    equations = {"x": "a*f(x) + b*f(y)", "y": "b*f(x) + a*f(y)"}
    text = '[functions]\n"f(v)" = "4*v*(1 - v)"\n' + model_file(equations, {"x": 0.3, "y": 0.3}, a=0.9, b=0.09)
    result = measure(text, "orbit,lyapunov", steps=100)
    assert result["lyapunov"] > 0.3 and (result["x"] == result["y"]).all()
