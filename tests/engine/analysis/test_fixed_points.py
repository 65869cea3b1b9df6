"""Against the closed forms of Abernethy & McCartney (2016), section 4, with eq. 28 corrected."""

import numpy as np
import pytest
from helpers import LOGISTIC, measure, model_file


def interior(c, r):
    root = np.sqrt(4 * r**2 - 4 * (1 + c) * r + c**2 + 10 * c + 1)
    return (root - c - 1) / (2 * r), (2 * r + c - 1 - root) / (2 * c)


def trace_and_determinant(c, r, x, y):
    a, b, d, e = r * (1 - 2 * x) - c * y, -c * x, r / 2 * y * (1 - y), r / 2 * (1 + x) * (1 - 2 * y)
    return a + e, a * e - b * d


def test_all_four_fixed_points_with_their_stability():
    result = measure("mutant-3", "equilibrium", p=0, c=2, r=2.8)
    found = result["stability"] != ""
    points = np.column_stack([result["x"][found], result["y"][found]])
    np.testing.assert_allclose(points, [(0, 0), (0, 1 - 2 / 2.8), interior(2, 2.8), (1 - 1 / 2.8, 0)], atol=1e-12)
    assert result["stability"][found].tolist() == ["unstable", "saddle", "stable", "saddle"]
    assert result["position"][found].tolist() == ["boundary", "boundary", "interior", "boundary"]
    assert (result["eigenvalue_1_re"][3], result["eigenvalue_2_re"][3]) == pytest.approx((2.8 - 0.5, 2 - 2.8))
    trace, determinant = trace_and_determinant(2, 2.8, *interior(2, 2.8))
    jury = [result[f"jury_{name}"][2] for name in ("fold", "flip", "neimark_sacker")]
    assert jury == pytest.approx([1 - trace + determinant, 1 + trace + determinant, 1 - determinant])


def test_the_interior_point_is_found_wherever_it_exists():
    result = measure("mutant-3", "equilibrium", {"c": "0.1:9.9:15", "r": "0.55:4.95:23"}, p=0)
    x, y = interior(*np.meshgrid(*result.axes.values(), indexing="ij"))
    exists = (x > 1e-9) & (y > 1e-9)
    np.testing.assert_array_equal((result["position"] == "interior").sum(axis=-1), exists)
    np.testing.assert_allclose(result["x"][result["position"] == "interior"], x[exists], atol=1e-10)


def test_curves_lie_on_the_closed_forms():
    result = measure("mutant-3", "bifurcations", {"c": "0.05:2:14", "r": "1.2:4.4:15"}, p=0)
    kind, c, r, x, y = (result[name] for name in ("bifurcation", "bifurcations.c", "bifurcations.r", "x", "y"))
    inside = (x > 0) & (y > 0)
    for name, condition in (("neimark-sacker", lambda t, d: 1 - d), ("flip", lambda t, d: 1 + t + d)):
        on = (kind == name) & inside
        assert on.sum() >= (14 if name == "neimark-sacker" else 1)
        np.testing.assert_allclose(
            condition(*trace_and_determinant(c[on], r[on], *interior(c[on], r[on]))), 0, atol=1e-8
        )
    assert set(np.round(r[kind == "transcritical"], 8)) == {1.5, 2}


@pytest.mark.parametrize("sweep", ["-0.4:0.9:12", "0.9:-0.4:12"])
def test_henon_fold_and_flip(sweep):
    result = measure("henon", "bifurcations", {"a": sweep})
    found = {kind: a for kind, a in zip(result["bifurcation"].ravel(), result["bifurcations.a"].ravel()) if kind}
    assert found == pytest.approx({"fold": -(0.7**2) / 4, "flip": 3 * 0.7**2 / 4}, abs=1e-8)


def test_a_one_dimensional_map():
    result = measure(LOGISTIC, "bifurcations", {"r": "0.45:3.45:7"})
    found = result["bifurcation"] != ""
    assert set(zip(result["bifurcation"][found], np.round(result["bifurcations.r"][found], 6))) == {
        ("transcritical", 1),
        ("flip", 3),
    }


def test_a_map_with_no_fixed_point():
    result = measure(model_file({"x": "x + a"}, {"x": 0}, a=1), "equilibrium,bifurcations", {"a": "1:2:3"})
    assert np.isnan(result["x"]).all() and set(result["bifurcation"].ravel()) == {""}


def test_nicholson_bailey_is_always_unstable():
    result = measure("nicholson-bailey", "equilibrium")
    (row,) = np.flatnonzero(result["position"] == "interior")
    assert result["P"][row] == pytest.approx(np.log(1.05) / 0.05)
    assert (result["stability"][row], result["type"][row]) == ("unstable", "focus")
