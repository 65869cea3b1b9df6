import math

import numpy as np
import pytest
from helpers import in_tiles, rows_of
from maps import DELAYED, HUNTED, LOGISTIC, Map
from preyscope.engine import Experiment, run

SOFT, HARD = "supercritical", "subcritical"
CURVES = ("flip", "fold", "transcritical", "pitchfork", "neimark-sacker")


def experiment(model, sweep, periods=None, **values):
    return Experiment(getattr(model, "text", model), set=values, sweep=sweep, measures="normal-form", periods=periods)


def rows(*given, **values):
    return rows_of(run(experiment(*given, **values)), "bifurcation")


def only(kind, *given, **values):
    (row,) = (row for row in rows(*given, **values) if row["bifurcation"] == kind)
    return row


def line(equation, start=0.1, **parameters):
    return Map({"x": equation}, {"x": start}, {"a": 0, **parameters})


@pytest.mark.parametrize(
    ("model", "sweep", "values", "kind", "coefficient", "criticality"),
    [
        (LOGISTIC, {"r": "2.5:3.3:9"}, {}, "flip", 9, SOFT),
        (line("a*x*exp(-x)"), {"a": "5:9:9"}, {}, "flip", 1 / 6, SOFT),
        (line("-(1 + a)*x - 2*x^3"), {"a": "-0.3:0.4:9"}, {}, "flip", -2, HARD),
        (DELAYED, {"r": "1.5:2.2:9"}, {}, "neimark-sacker", -1, SOFT),
        (HUNTED, {"b": "0.25:0.35:9"}, {}, "neimark-sacker", -125 / 112, SOFT),
        ("neubert-kot", {"r": "2.5:2.8:9"}, {"c": 1.2}, "flip", -153 / 101, HARD),
        ("neubert-kot", {"c": "1.8:2.3:9"}, {"r": 1.5}, "neimark-sacker", -81 / 56, SOFT),
        (line("(1 + a)*x - 3*x^3"), {"a": "-0.3:0.4:9"}, {}, "pitchfork", -3, SOFT),
        (line("(1 + a)*x + 3*x^3"), {"a": "-0.3:0.4:9"}, {}, "pitchfork", 3, HARD),
        (line("x + a - 3*x^2"), {"a": "-0.1:0.2:9"}, {}, "fold", -3, ""),
        (LOGISTIC, {"r": "0.6:1.5:9"}, {}, "transcritical", -1, ""),
    ],
)
def test_coefficients_are_those_worked_out_on_paper(model, sweep, values, kind, coefficient, criticality):
    row = only(kind, model, sweep, **values)
    assert row["coefficient"] == pytest.approx(coefficient, rel=1e-8) and row["criticality"] == criticality


def test_the_coefficient_of_a_cycle_is_that_of_its_whole_turn():
    row = only("flip", LOGISTIC, {"r": "3.3:3.5:3"}, 2)
    step = np.polynomial.Polynomial([0, row["r"], -row["r"]])
    second, third = (step(step).deriv(order)(row["x"]) for order in (2, 3))
    assert row["coefficient"] == pytest.approx(second**2 / 4 + third / 6, rel=1e-8)


def test_ten_variables_all_bend_the_centre_manifold():
    """With z' = k z + u^2, the manifold is z = u^2 / (1 - k). A rotation of the whole then mixes the variables."""
    rates, size = np.linspace(-0.8, 0.7, 9).tolist(), 10
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(size, size)))[0]

    def mixed(matrix, terms):
        return ["(" + " + ".join(f"{x!r}*{term}" for x, term in zip(row, terms)) + ")" for row in matrix.tolist()]

    names = [f"v{letter}" for letter in "abcdefghij"]
    u, *others = unmixed = [f"w{letter}" for letter in "abcdefghij"]
    images = [f"(-(1 + a)*{u} + {u}*({' + '.join(others)}))", *(f"({k}*{z} + {u}^2)" for k, z in zip(rates, others))]
    terms = "[let]\n" + "".join(f"{name} = {text!r}\n" for name, text in zip(unmixed, mixed(rotation, names)))
    model = Map(dict(zip(names, mixed(rotation.T, images))), dict.fromkeys(names, 0.01), {"a": 0}, terms)
    (row,) = (x for x in rows(model, {"a": "-0.01:0.013:2"}) if x["bifurcation"] == "flip" and abs(x["va"]) < 1e-9)
    assert row["coefficient"] == pytest.approx(sum(1 / (1 - k) for k in rates), rel=1e-8)


@pytest.mark.parametrize("factor", [1e-9, 1e8])
def test_units_change_no_verdict(factor):
    flip = only("flip", LOGISTIC.rescaled("x", factor), {"r": "2.5:3.3:9"})
    assert flip["coefficient"] == pytest.approx(9 / factor**2, rel=1e-8) and flip["criticality"] == SOFT
    circle = only("neimark-sacker", DELAYED.rescaled("y", factor), {"r": "1.5:2.2:9"})
    assert circle["coefficient"] == pytest.approx(-2 / (1 + factor**2), rel=1e-8) and circle["criticality"] == SOFT
    balanced = line("-(1 + a)*(x - 1) + (x - 1)^2 - (x - 1)^3 + 1", start=1.1).rescaled("x", factor)
    assert only("flip", balanced, {"a": "-0.1:0.13:4"})["criticality"] == "degenerate"


def test_a_strong_resonance_has_no_coefficient():
    row = only("neimark-sacker", HUNTED, {"b": "0.37:0.45:9"}, r=5)
    assert math.isnan(row["coefficient"]) and row["criticality"] == "degenerate"


@pytest.mark.parametrize("bend", ["x*abs(x)", "max(x, 0)^2", "abs(x)^2.5"])
def test_a_map_that_is_not_smooth_at_the_point_has_no_coefficient(bend):
    result = run(experiment(line(f"-(1 + a)*x + x^3 + {bend}"), {"a": "-0.1:0.13:4"}))
    (row,) = (row for row in rows_of(result, "bifurcation") if row["bifurcation"] == "flip" and abs(row["x"]) < 1e-6)
    assert math.isnan(row["coefficient"]) and not row["criticality"] and "without a coefficient" in result.caveat


def test_a_corner_elsewhere_does_no_harm():
    assert only("flip", line("max(a*x*(1 - x), 0.01)"), {"a": "2.5:3.3:9"})["coefficient"] == pytest.approx(9)


def meetings(result, *axes):
    found = (row for row in rows_of(result, "bifurcation") if row["bifurcation"] not in CURVES)
    return sorted((row["bifurcation"], *(round(row[axis], 8) + 0 for axis in axes)) for row in found)


@pytest.mark.parametrize(("model", "tile"), [(HUNTED, 10**9), (HUNTED.rescaled("y", 1e6), 100)])
def test_each_strong_resonance_is_listed_once(model, tile):
    result = in_tiles(experiment(model, {"r": "2:10:17", "b": "0.25:0.5:11"}), tile)
    expected = [("resonance-1:2", 9, round(4 / 9, 8)), ("resonance-1:3", 7, round(3 / 7, 8)), ("resonance-1:4", 5, 0.4)]
    assert meetings(result, "r", "b") == expected


GAIN = "(1 + a + b*(x^2 + y^2) - (x^2 + y^2)^2)"


@pytest.mark.parametrize(
    ("kind", "equations"),
    [
        ("cusp", {"x": "x + a + b*x - x^3"}),
        ("generalized-flip", {"x": "-(1 + a)*x + b*x^3 + x^5"}),
        ("chenciner", {"x": f"{GAIN}*(0.6*x - 0.8*y)", "y": f"{GAIN}*(0.8*x + 0.6*y)"}),
        ("fold-flip", {"x": "x + a + x^2 + y^2", "y": "-(1 + b)*y + x*y"}),
        ("resonance-1:1", {"x": "x + y", "y": "y + a + b*y + x^2 + 3*x*y"}),
    ],
)
def test_a_normal_form_has_its_point_of_codimension_two_at_the_origin(kind, equations):
    model = Map(equations, dict.fromkeys(equations, 0.1), {"a": 0, "b": 0})
    assert meetings(run(experiment(model, {"a": "-0.02:0.03:8", "b": "-0.1:0.13:9"})), "a", "b") == [(kind, 0, 0)]


@pytest.mark.parametrize("sweep", ["2:0.5:30", "1.3:0.2:11", "0.5:2:30"])
def test_a_branch_that_meets_a_line_of_fixed_points_is_no_pitchfork(sweep):
    assert not rows("nicholson-bailey", {"k": sweep})


@pytest.mark.parametrize("theta", [0.3, 0.5, 1.5, 2.5])
def test_a_branch_that_ends_where_a_power_does_has_no_fold(theta):
    """The theta-logistic map's point leaves 0 at a = 1, and flips at 1 + 2/theta."""
    found = rows(line(f"a*x*(1 - x^{theta})"), {"a": "0.5:8:30"})
    assert [(row["bifurcation"], row["a"]) for row in found] == [
        ("transcritical", pytest.approx(1, abs=1e-8)),
        ("flip", pytest.approx(1 + 2 / theta, abs=1e-8)),
    ]
