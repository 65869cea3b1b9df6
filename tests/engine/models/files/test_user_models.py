import contextlib
import math
import pickle
from pathlib import Path

import pytest
from helpers import assert_same_bits, measure, model_file
from hypothesis import given
from hypothesis import strategies as st
from preyscope.engine import Experiment, InputError, load, run
from preyscope.engine.dynamics import system_for
from preyscope.engine.experiment import dumps, loads
from preyscope.engine.models import BUILT_IN, model_files, parse_model
from preyscope.engine.models.files.as_file import as_file

HOLLING = model_files()["ricker-holling"].read_text()
FORMULAS = [
    "-x^2 + 2**-x - 2^3^0.5*x",
    "x - 1 - 2*x/3/4",
    "exp(-x)*log(x) + sqrt(x)*tanh(x)",
    "sin(pi*x) - cos(3*x)",
    "abs(0.2 - x) + min(x, 1, 2*x) + max(x*x, 0.1)",
    "(7*x) % 2 + (-7*x) % 2 * x",
    "x^a + a^x + (-x)^(a + 1.5) + x^-2",
    "e*log10(x) + tan(x) + atan(3*x) + floor(9*x)*x + ceil(-9*x)",
    "x*(x <= 0.8) + 2*(x >= 0.8) + 4*x*(0 < x < a) + 8*(x == a) + 16*x*(x != a)",
    "x*(not x > 1 and a > 1) + x*x*(x > 1 or not a < 1) + (x > 1 or a < 1 and x > 0)",
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_and_its_derivative_are_pythons(formula):
    def f(x):
        return eval(formula.replace("^", "**"), {**vars(math), "x": x, "a": 1.5})

    result = measure(model_file({"x": formula}, {"x": 0.7}, a=1.5), "orbit,lyapunov", transient=0, steps=1)
    assert result["x"][0] == pytest.approx(f(0.7), rel=1e-13)
    assert math.exp(result["lyapunov"]) == pytest.approx(abs(f(0.700001) - f(0.699999)) / 2e-6, rel=1e-7)


def test_a_files_own_names_win_over_the_languages():
    names = {"e": 2, "floor": 3, "sum": 5, "if": 7, "not": 11, "and": 13, "normal": 17, "seed": 19, "ln": 23}
    model = "format = 1\n" + model_file({"x": "*".join(names)}, {"x": "1/4"}, **names)
    result = measure(model, "orbit", transient=0, steps=1)
    assert result.columns == ["t", "x"] and result["x"] == math.prod(names.values())


def test_choices_and_signs():
    model = model_file(
        {"x": "if(a < 0, log(a), 5) + 10*sign(a) + 100*sign(-a) + if(a - 2, 1000, ln(e))"}, {"x": 0}, a=2
    )
    assert measure(model, "orbit", transient=0, steps=1)["x"] == -84


@pytest.mark.parametrize(
    "name", [name for name, model in BUILT_IN.items() if not any(x.structure_of for x in model.parameters)]
)
def test_a_built_in_as_a_file_gives_the_same_bits_at_the_same_cost(name):
    built_in = Experiment(name, set={"transient": 500, "steps": 500}, measures="mean,lyapunov")
    own = built_in.replace(model=as_file(BUILT_IN[name], "copy"))
    assert_same_bits(run(built_in), run(own))
    assert system_for(own.shapes[0]).program({}).fingerprint == system_for(built_in.shapes[0]).program({}).fingerprint


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("brood - eaten", "brood - eatne"), ["line 23", "[next] x", "did you mean 'eaten'"]),
        (("exp(", "epx("), ["line 19", "did you mean 'exp'"]),
        (("c*x*y /", "c x*y /"), ["line 20", "expected an operator"]),
        (("(1 - x))", "(1 - x)"), ["line 19", "')'"]),
        (("x * exp", "eaten * exp"), ["line 19", "unknown name 'eaten'"]),
        (("x * exp(r*(1 - x))", "__import__('os').system('touch hacked')"), ["line 19", "unknown function"]),
        (("x * exp(r*(1 - x))", "x.real"), ["line 19", "'.'"]),
        (("x * exp(r*(1 - x))", "(" * 500 + "x" + ")" * 500), ["limit of 40"]),
        (("x * exp(r*(1 - x))", "x+" * 5000 + "x"), ["limit of 2,000"]),
        (("x * exp(r*(1 - x))", "min(x)"), ["two or more"]),
        (('y = "p*brood + eaten"', ""), ["no equation for y"]),
        (('["y"]', '["yy"]'), ["line 6", "did you mean 'y'"]),
        (("h = 0.3", "x = 0.3"), ["already in use"]),
        (("h = 0.3", "h = nan"), ["line 11", "not a number"]),
        (("threshold", "treshold"), ["did you mean 'threshold'"]),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_mistake_gets_the_line_the_name_and_the_nearest_match(change, words):
    Path("m.toml").write_text(HOLLING.replace(*change))
    with pytest.raises(InputError) as caught:
        Experiment("m.toml")
    assert [word for word in ["m.toml", *words] if word not in str(caught.value)] == [], caught.value
    assert not Path("hacked").exists()


def test_a_table_carries_its_model():
    Path("m.toml").write_text(HOLLING)
    result = measure("m.toml", "mean")
    result.to_csv("out.csv")
    Path("m.toml").unlink()
    assert_same_bits(result, run(load("out.csv.toml")))


def test_the_longest_sum_allowed_compiles():
    result = measure(model_file({"x": "+".join(["x"] * 1000)}, {"x": 1}), "orbit,lyapunov", transient=0, steps=1)
    assert result["x"] == 1000 and result["lyapunov"] == pytest.approx(math.log(1000))


TOKENS = [*"xa01+-*/^%(),.é²'\\#e ", "2.5", "1e308", "1e999", "pi", "**", "exp(", "log(", "min(", "abs(", "sqrt("]


@given(st.lists(st.sampled_from(TOKENS), max_size=12).map("".join) | st.text(max_size=20))
def test_any_formula_gives_a_model_or_a_clear_error(formula):
    with contextlib.suppress(InputError):
        assert parse_model(model_file({"x": formula}, {"x": 1}, a=2)).name == "my-model"


@given(
    st.integers(0, len(HOLLING)), st.integers(0, 30), st.sampled_from([*TOKENS, "\n", "=", "[", "]", '"', "true", ""])
)
def test_any_damage_to_a_file_gives_a_model_or_a_clear_error(place, length, patch):
    with contextlib.suppress(InputError):
        assert Experiment(parse_model(HOLLING[:place] + patch + HOLLING[place + length :])).labels


@pytest.mark.parametrize("formula", ["0", "a", "x", "0/0", "1e999 - 1e999", "0^0", "0*x", "x % 0", "log(-x)", "x^1024"])
def test_degenerate_formulas_run(formula):
    result = measure(
        model_file({"x": formula}, {"x": 2}, a=2), "regime,spectrum,equilibrium,mean,period,orbit", steps=200
    )
    assert result["regime"] in ("extinct", "fixed", "quasiperiodic", "diverged")


def test_a_model_with_no_name_takes_its_files_and_keeps_it_wherever_it_goes(tmp_path):
    text = model_file({"x": "a*x"}, {"x": 1}, a=0.5)
    for name, heading in (("hares", ""), ("voles", ""), ("other", 'name = "own"\n')):
        (tmp_path / f"{name}.toml").write_text(heading + text)
    hares, voles, other = (Experiment(tmp_path / f"{name}.toml") for name in ("hares", "voles", "other"))
    assert [each.model.name for each in (hares, voles, other)] == ["hares", "voles", "own"]
    assert loads(dumps(hares), None).model.name == pickle.loads(pickle.dumps(hares)).model.name == "hares"
    assert hares.identity() == voles.identity()  # So renaming the file does not orphan a saved run.
