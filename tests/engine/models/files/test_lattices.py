"""Model files with lattices, against plain numpy."""

import numpy as np
import pytest
from helpers import assert_same_bits, in_tiles, measure
from preyscope.engine import Experiment, InputError, run
from preyscope.engine.models import Shape, parse_model

PADDING = {"periodic": "wrap", "zero": "constant", "mirror": "symmetric"}
RING = """
[parameters]
n = 5
[lattices]
i = { size = "n", edge = "periodic" }
[functions]
"f(v)" = "1 - 2*v^2"
[state]
"x[i]" = 0.3
[next]
"x[i]" = "0.7*f(x[i]) + 0.15*(f(x[i-1]) + f(x[i+1]))"
"""


def line(formula, size, edge="periodic", more=""):
    return f"""
[parameters]
n = {size}
d = 3
a = 2
[lattices]
i = {{ size = "n", edge = "{edge}" }}
j = {{ size = "n" }}
{more}
[state]
"x[i]" = "sin(i)"
[next]
"x[i]" = "{formula}"
"""


def first_step(model, **values):
    result = measure(model, "mean", transient=0, steps=1, **values)
    return np.array([result[column] for column in result.columns])


@pytest.mark.parametrize("size", [2, 7, 3000])  # the last is stepped in loops
@pytest.mark.parametrize("edge", PADDING)
def test_each_edge_is_numpys_padding(edge, size):
    x = np.pad(np.sin(np.arange(1, size + 1)), 5, PADDING[edge])
    expected = x[4:-6] + 2 * x[6:-4] + 3 * x[8:-2] + 5 * x[:-10]
    np.testing.assert_allclose(
        first_step(line("x[i-1] + 2*x[i+1] + 3*x[i+d] + 5*x[i-5]", size, edge)), expected, atol=1e-14
    )


@pytest.mark.parametrize("size", [4, 90])
@pytest.mark.parametrize(
    ("formula", "reference"),
    [
        ("x[n+1-i] + x[1] + x[n] + x[n/2]", lambda x, i, n: x[::-1] + x[0] + x[-1] + x[n // 2 - 1]),
        ("x[i]/sum(i, x[i]^2)", lambda x, i, n: x / (x**2).sum()),
        ("sum(j, exp(-(i - j)^2)*x[j])", lambda x, i, n: np.exp(-((i[:, None] - i) ** 2)) @ x),
        ("sum(j, x[i-j]/j)", lambda x, i, n: x[(i[:, None] - i - 1) % n] @ (1 / i)),
        ("largest(j, x[j] - 5) + smallest(j, x[j]) + sum(j, 1)", lambda x, i, n: 0 * x + x.max() - 5 + x.min() + n),
        ("sum(j, x[j]^(i - 1)) + x[i]^a", lambda x, i, n: (x ** (i[:, None] - 1)).sum(axis=1) + x**2),
        ("sum(j, scaled(x[j]))", lambda x, i, n: 0 * x + x.sum() * i.sum()),
        ("bend(x)", lambda x, i, n: np.roll(x, 1) - 2 * x + np.roll(x, -1)),
        ("7", lambda x, i, n: 0 * x + 7),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_sums_and_subscripts(formula, reference, size):
    functions = '[functions]\n"scaled(v)" = "sum(j, j*v)"\n"bend(u)" = "u[i-1] - 2*u[i] + u[i+1]"'
    i = np.arange(1, size + 1)
    found = first_step(line(formula, size, more=functions))
    np.testing.assert_allclose(found, reference(np.sin(i), i, size), rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize(("rows", "columns"), [(3, 4), (8, 300), (70, 60)])
@pytest.mark.parametrize("order", ["i,j", "j,i"])
def test_a_grid_has_its_sites_in_the_order_written(rows, columns, order):
    a, b = order.split(",")
    model = f"""
[lattices]
i = {{ size = {rows if a == "i" else columns}, edge = "{"zero" if a == "i" else "periodic"}" }}
j = {{ size = {columns if a == "i" else rows}, edge = "{"periodic" if a == "i" else "zero"}" }}
[state]
"N[{order}]" = "{a} + {b}/1000"
[let]
"B[{b},{a}]" = "exp(-N[{order}]/9)"
[next]
"N[{order}]" = "B[{b},{a}-1] + 2*B[{b}+1,{a}] + sum({b}, N[{order}])"
"""
    N = np.add.outer(np.arange(1, rows + 1), np.arange(1, columns + 1) / 1000)
    B = np.exp(-N / 9)
    expected = np.pad(B, ((1, 0), (0, 0)))[:-1] + 2 * np.roll(B, -1, axis=1) + N.sum(axis=1, keepdims=True)
    result = measure(model, "mean", transient=0, steps=1)
    assert result.columns[:2] == ["mean_N1_1", "mean_N1_2"] and result["mean_N3_2"] == pytest.approx(expected[2, 1])
    np.testing.assert_allclose([result[column] for column in result.columns], expected.ravel(), rtol=1e-13)


def test_a_ring_of_equal_sites_has_the_exponents_of_its_fourier_modes():
    result = measure(RING, "spectrum", steps=200_000)
    expected = np.sort(np.log(2 * np.abs(0.7 + 0.3 * np.cos(2 * np.pi * np.arange(5) / 5))))[::-1]
    np.testing.assert_allclose([result[f"lyapunov_{k}"] for k in range(1, 6)], expected, atol=1e-3)


@pytest.mark.parametrize(
    "formula", ["0.5*x[i+1]*x[i-2] + largest(j, x[j]*j)/9", "sum(j, x[j]^i)/5 + atan(x[n+1-i])", "tan(x[i]/2)^a + x[1]"]
)
def test_derivatives_along_a_lattice_are_finite_differences(formula):
    model, x = line(formula, 4, "mirror"), np.sin(np.arange(1, 5))

    def step(x):
        return first_step(model, **{f"x{k + 1}_0": value for k, value in enumerate(x)})

    jacobian = np.array([(step(x + h) - step(x - h)) / 2e-6 for h in 1e-6 * np.eye(4)])
    result = measure(model, "spectrum", transient=0, steps=1)
    assert sum(result[f"lyapunov_{k}"] for k in range(1, 5)) == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-6)


def test_a_size_can_be_swept_and_a_start_set():
    result = measure(line("x[i] + n", 3), "mean", {"n": [2, 3]}, transient=0, steps=1, x_0=0.5, x2_0=-1)
    np.testing.assert_array_equal([result[f"mean_x{k}"] for k in (1, 2, 3)], [[2.5, 3.5], [1, 2], [np.nan, 3.5]])


def test_a_whole_exponent_has_the_same_bits_beside_others_and_alone():
    model = line("0.9*abs(x[i])^a + 0.1*x[i+1]", 6)
    experiment = Experiment(model, set={"transient": 9, "steps": 9}, sweep={"a": "0:3:7"}, measures="mean,lyapunov")
    assert_same_bits(in_tiles(experiment), in_tiles(experiment, size=1))


TRAIT = """
threshold = 1e-6
predators = ["P"]
traits = ["u"]
[state]
N = 0.1
P = 0
u = 0
[let]
brood = "2*N*(1 - N)"
[next]
N = "brood"
P = "P/2"
u = "u/2 - N"
[outputs]
births = "brood + t"
double = "2*births"
"""


def test_a_trait_is_never_floored_and_is_neither_prey_nor_predator():
    result = measure(TRAIT.replace(" + t", ""), "total,equilibrium,regime")
    assert (result["prey_total"], result["predator_total"], result["alive"]) == (0.5, 0, "prey")
    stable = result["stability"] == "stable"
    assert (result["u"][stable], result["double"][stable]) == (-1, 1)


def test_an_output_is_of_the_state_and_the_time_on_its_own_row():
    result = measure(TRAIT, "orbit,mean,range,spectrum", transient=2, steps=600)
    np.testing.assert_allclose(result["births"], 2 * result["N"] * (1 - result["N"]) + result["t"])
    assert result["mean_double"] == pytest.approx(result["double"].mean()) and result["max_births"] == 602.5
    assert "lyapunov_3" in result and "lyapunov_4" not in result


WEB = """
threshold = 1e-6
[lattices]
i = 90
j = 90
[tables]
"A[i,j]" = "if(i == j, 1, 1.4*uniform())"
[state]
"N[i]" = 0.1
[next]
"N[i]" = "N[i]*exp(1 - sum(j, A[i,j]*N[j])) MORE"
"""


@pytest.mark.parametrize(
    ("more", "final"), [("", True), ("+ 1e-5", False), ("+ 0.01*N[1]", False), ("*sum(i, exp(-N[i])/90)", False)]
)
@pytest.mark.parametrize("threshold", [1e-6, 0])
def test_dead_species_are_skipped_only_where_that_changes_nothing(more, final, threshold, monkeypatch):
    text = WEB.replace("MORE", more)
    values = {"transient": 300, "steps": 50, "threshold": threshold, "N7_0": 0}
    model, skipping = parse_model(text), run(Experiment(text, set=values, measures="mean,lyapunov"))
    assert model.extinction_is_final(Shape.at(model, model.defaults).k) is final
    monkeypatch.setattr(type(model), "extinction_is_final", lambda self, k: False)
    assert_same_bits(skipping, run(Experiment(text + "\n", set=values, measures="mean,lyapunov")))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("f(x[i]) +", "f(x[k]) +"), ["line 11", "unknown name 'k'"]),
        (("0.7*f(x[i])", "0.7*x"), ["line 11", "x[i]", "sum(i"]),
        (("0.7*f(x[i])", "x[i,i]"), ["line 11", "x[i]"]),
        (("0.7*f(x[i])", "x[0]"), ["line 11", "no site 0", "1 to 5"]),
        (("0.7*f(x[i])", "x[i/2]"), ["line 11", "whole number"]),
        (("0.7*f(x[i])", "x[x[i]]"), ["line 11", "whole number"]),
        (("0.7*f(x[i])", "n[i]"), ["line 11", "one number"]),
        (("0.7*f(x[i])", "f(x[i], 2)"), ["line 11", "1 argument"]),
        (("0.7*f(x[i])", "sum(x[i])"), ["line 11", "sum(i, ...)"]),
        (("0.7*f(x[i])", "if(x[i] = 1, 2, 3)"), ["line 11", "write =="]),
        (("0.7*f(x[i])", "x[i][t+1]"), ["line 11", "x[t-1]"]),
        (("1 - 2*v^2", "f(v)"), ["line 7", "calls itself"]),
        (("1 - 2*v^2", "1 - w"), ["line 7", "unknown name 'w'"]),
        ((', edge = "periodic"', ""), ["line 11", "past the end", "mirror"]),
        (("periodic", "wrap"), ["line 5", "periodic"]),
        (("n = 5", "n = 5.5"), ["line 3", "whole number"]),
        (("n = 5", "n = 0"), ["line 5", "from 1"]),
        (("n = 5", "n = 5\nx2 = 1"), ["x2", "site of x"]),
        (('"x[i]" = 0.3', '"x[k]" = 0.3'), ["line 9", "[lattices]"]),
        (('"x[i]" = 0.3', '"x[i]" = "t"'), ["line 9", "cannot depend on t"]),
        (('"x[i]" = "0.7', 'x = "0.7'), ["line 11", "spells it x[i]"]),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_mistake_gets_its_line_its_cause_and_a_fix(change, words):
    with pytest.raises(InputError) as caught:
        Experiment(RING.replace(*change))
    assert [word for word in words if word not in str(caught.value)] == [], caught.value


def test_a_size_past_the_limit_is_refused_before_anything_is_made():
    with pytest.raises(InputError, match="limit of 4,200,000"):
        Experiment(line("sum(j, x[i]*x[j])", 4), set={"n": 10_000})


def test_keys_need_no_quotes():
    assert (
        parse_model(RING.replace('"x[i]"', "x[i]").replace('"f(v)"', "f(v)")).equations == parse_model(RING).equations
    )
