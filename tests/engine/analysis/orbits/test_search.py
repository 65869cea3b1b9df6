import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_same_bits, in_tiles, model_file
from maps import BEETLES, DELAYED, HENON, HUNTED, LOGISTIC, RICKER, SPIRAL, Map
from preyscope.engine import Experiment, InputError, run
from preyscope.engine.analysis.orbits import effort
from preyscope.engine.analysis.orbits.effort import SearchEffort

FULL_SHIFT = [2, 1, 2, 3, 6, 9, 18, 30, 56, 99]  # binary necklaces that do not repeat
SEASONS = Map({"x": "2*(1 + a*cos(pi*t))*x/(1 + a*cos(pi*t) + x)"}, {"x": 0.3}, {"a": 0.5}, preamble="forcing = 2\n")


def cycles(model, periods, **values):
    """The used rows of each column."""
    result = run(Experiment(getattr(model, "text", model), set=values, measures="cycles", periods=periods))
    used = ~np.isnan(result["cycle_period"])
    return {column: result[column][used] for column in result.columns} | {"caveat": result.caveat}


def counts(found, longest):
    return np.bincount(found["cycle_period"].astype(int), minlength=longest + 1)[1:].tolist()


@pytest.mark.parametrize(
    ("model", "r", "expected"),
    [
        (LOGISTIC, 4, FULL_SHIFT),
        (LOGISTIC, 4.5, FULL_SHIFT),  # nearly every orbit escapes
        (HENON, 6, FULL_SHIFT),  # a horseshoe
        (HENON, 1.4, [2, 1, 0, 1, 0, 2, 4, 7, 6, 10]),  # Biham & Wenzel (1989), and the fixed point outside
        (LOGISTIC, 3.83, [2, 1, 2, 1, 2, 2, 4, 5, 8, 11]),  # the golden-mean shift, and the stable 3-cycle
        (LOGISTIC, 3.5, [2, 1, 0, 1, 0, 0, 0, 0, 0, 0]),
        (LOGISTIC, 3, [2, 0, 0, 0, 0, 0, 0, 0, 0, 0]),  # at a flip, the fixed point must not pass for a 2-cycle
        (LOGISTIC, 1 + math.sqrt(6), [2, 1, 0, 0, 0, 0, 0, 0, 0, 0]),
        (LOGISTIC, 1 + math.sqrt(8), [2, 1, 1, 1, 2, 2, 4, 5, 8, 11]),  # at the fold, the two 3-cycles are one
    ],
)
def test_each_cycle_is_found_once_where_the_counts_are_known(model, r, expected):
    found = cycles(model, "1:10", r=r)
    assert counts(found, 10) == expected and not found["caveat"]


def test_the_cycles_of_the_full_logistic_map_are_those_of_the_tent():
    found = cycles(LOGISTIC, 7, r=4)
    least = set()
    for base in (2**7 - 1, 2**7 + 1):
        orbits = ([math.sin(math.pi * k * 2**n / base) ** 2 for n in range(7)] for k in range(1, base))
        least |= {round(min(orbit), 11) for orbit in orbits if np.ptp(orbit) > 1e-9}
    np.testing.assert_allclose(found["x"], sorted(least), atol=1e-11)
    np.testing.assert_allclose(found["spectral_radius"], 2**7, rtol=1e-9)
    assert set(found["stability"]) == {"unstable"}


def test_multipliers_hold_where_one_dwarfs_the_other():
    found = cycles(HENON, 12, r=6)
    assert found["spectral_radius"].max() > 1e8 and set(found["stability"]) == {"saddle"}
    np.testing.assert_allclose(found["multiplier_1_re"] * found["multiplier_2_re"], 0.3**12, rtol=1e-9)


def test_a_tongue_holds_a_stable_cycle_and_a_saddle():
    found = cycles(DELAYED, 7, r=2.19)
    assert sorted(found["stability"]) == ["saddle", "stable"]
    step = DELAYED.stepper(r=2.19)
    for point in zip(found["x"], found["y"]):
        orbit = [point]
        for _ in range(7):
            orbit.append(step(*orbit[-1]))
        np.testing.assert_allclose(orbit[-1], point, atol=1e-12)
        assert point[0] == pytest.approx(min(x for x, _ in orbit))


def test_a_long_cycle_of_a_cascade_is_found_without_the_shorter_ones():
    found = cycles(LOGISTIC, "32,64", r=3.5698)
    assert list(zip(found["cycle_period"], found["stability"])) == [(32, "unstable"), (64, "stable")]


def test_cycles_without_the_predator_are_found_beside_those_with_it():
    alone, hunted = cycles(RICKER, "1:6", r=3.3), cycles("neubert-kot", "1:6", r=3.3, c=1.5)
    assert counts({"cycle_period": hunted["cycle_period"][hunted["P"] == 0]}, 6) == counts(alone, 6)
    assert hunted["P"].max() > 0 and min(hunted["N"].min(), hunted["P"].min()) == 0


def test_a_resonant_fixed_point_is_no_cycle():
    found = cycles(HUNTED, 4, r=5, b=0.4)
    assert (np.hypot(found["x"] - 0.4, found["y"] - 2) > 0.05).all()


@pytest.mark.parametrize(("model", "name", "r"), [(HENON, "y", 1.4), (RICKER, "x", 3.4), (BEETLES, "z", 0.9)])
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_units_change_no_cycle(model, name, r, factor):
    plain, scaled = (cycles(model.rescaled(name, each), "1:5", r=r) for each in (1.0, factor))
    assert scaled["stability"].tolist() == plain["stability"].tolist() and len(plain["stability"]) > 2
    np.testing.assert_allclose(scaled[name], plain[name] * factor, rtol=1e-8)


def test_a_forced_model_has_cycles_of_whole_seasons():
    found = cycles(SEASONS, "1:4")
    assert found["cycle_period"].tolist() == [1, 2] and found["stability"].tolist() == ["unstable", "stable"]
    np.testing.assert_allclose(found["x"], [0, 9 / 14], rtol=1e-12)
    assert found["spectral_radius"][1] == pytest.approx(1 / 4) and found["cycle_time"][1] == 0
    assert cycles(SEASONS, None, a=-0.5)["cycle_time"].tolist() == [1]


def test_a_forcing_of_no_strength_leaves_the_cycles_as_they_were():
    forced = replace(
        LOGISTIC, equations={"x": "r*x*(1 - x) + a*sin(pi*t/2)"}, parameters={"r": 4, "a": 0}, preamble="forcing = 4\n"
    )
    assert counts(cycles(forced, "1,2,3,4,8"), 8) == [2, 1, 2, 3, 0, 0, 0, 30]


def test_a_forcing_that_was_declared_wrongly_gives_no_cycle():
    wrong = Map({"x": "x/2 + cos(t)"}, {"x": 0.3}, preamble="forcing = 6\n")
    assert not len(cycles(wrong, 6)["x"])


def test_a_plane_full_of_cycles_is_said_to_be_incomplete():
    found = cycles(SPIRAL, 5, w=2 * math.pi / 5)
    assert "incomplete" in found["caveat"] and set(found["stability"]) == {"marginal"}


def test_of_too_many_cycles_the_stable_and_the_short_are_kept(monkeypatch):
    monkeypatch.setattr(
        "preyscope.engine.measures.cycles.search_effort", lambda setup, searches: SearchEffort(max_orbits=8)
    )
    found = cycles(LOGISTIC, "1:5", r=3.9057)
    assert counts(found, 5) == [2, 1, 2, 1, 2] and "stable" in found["stability"] and "incomplete" in found["caveat"]


def test_a_cell_has_the_same_cycles_in_any_tile():
    experiment = Experiment(HENON.text, sweep={"r": "1:1.4:6"}, measures="cycles", periods="1:6")
    assert_same_bits(in_tiles(experiment), in_tiles(experiment, 2))


@pytest.mark.parametrize(
    ("given", "text"),
    [("1:8", "1:8"), ("4, 2,1", "1,2,4"), ([7, 14], "7,14"), (3, "3"), (range(2, 6), "2:5"), ("1:3,8", "1:3,8")],
)
def test_periods_may_be_lists_or_ranges(given, text):
    experiment = Experiment("henon", measures="cycles", periods=given)
    assert experiment.document()["periods"] == text and Experiment(**experiment.document()) == experiment


@pytest.mark.parametrize(
    ("model", "periods", "message"),
    [
        ("henon", "0", "from 1 to 1000"),
        ("henon", "8:1", "like 1:8"),
        ("henon", "1-8", "like 1:8"),
        ("henon", "1:100", "name fewer"),
        ("henon", {"a": 1}, "periods"),
        (model_file({"x": "x/2 + sin(t)"}, {"x": 1}), 2, "add forcing = PERIOD"),
        (model_file({"x": "x/2 + normal()"}, {"x": 1}), 2, "without noise"),
        ("forcing = 365\n" + model_file({"x": "x/2 + sin(2*pi*t/365)"}, {"x": 1}), 3, "multiples of 365"),
    ],
)
def test_what_cannot_be_searched_is_refused_with_the_fix(model, periods, message):
    with pytest.raises(InputError, match=message):
        Experiment(model, measures="cycles", periods=periods)


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"x": "(2*x) % 1"}, [1, 1, 2, 3, 6]),
        ({"x": "(3*x) % 1"}, [2, 3, 8, 18, 48]),  # 1/8, 3/8 and 1/4, 3/4 differ only in size
        ({"x": "(2*x + y) % 1", "y": "(x + y) % 1"}, [1, 2, 5, 10, 24]),  # the cat map fixes tr(A^n) - 2 points
        ({"x": "(x + 0.5 - 0.9/(2*pi)*sin(2*pi*x)) % 1"}, [0, 2, 0, 0, 0]),
    ],
)
def test_a_cycle_on_the_seam_of_a_remainder_is_found_once(equations, expected):
    assert counts(cycles(model_file(equations, dict(zip(equations, (0.1, 0.27)))), "1:5"), 5) == expected


def test_an_orbit_that_is_flung_too_far_for_rounding_to_follow_is_no_cycle():
    """Beyond a radius of 3 every step leads outward, and within it the angle turns by about 1.9."""
    g, angle = "(5 - x^2 - y^2)/4", "1.9 + y/50"
    turned = {"x": f"{g}*(x*cos({angle}) - y*sin({angle}))", "y": f"{g}*(x*sin({angle}) + y*cos({angle}))"}
    found = cycles(model_file(turned, {"x": 1, "y": 0}), "1:4")
    assert np.hypot(found["x"], found["y"]).max() <= 3 and not found["caveat"]


def test_at_a_given_effort_a_cell_has_the_same_cycles_alone_as_in_a_sweep():
    """This sweep is large enough to have an effort of 1 by default. The cells tried are those that miss most then."""
    sweep = Experiment("mutant-3", sweep={"c": "0:2:24", "r": "3:4:24"}, measures="cycles", effort=2)
    result, by_default = in_tiles(sweep), in_tiles(sweep.replace(effort=None))
    missed = np.isfinite(result["x"]).sum(axis=-1) - np.isfinite(by_default["x"]).sum(axis=-1)
    assert missed.max() > 0
    for c, r in np.argwhere(missed == missed.max())[:2]:
        alone = run(sweep.edit(set={"c": result.axes["c"][c], "r": result.axes["r"][r]}))
        np.testing.assert_array_equal(alone["x"][: result["x"].shape[-1]], result["x"][c, r])


def test_a_search_that_spends_its_budget_stops_and_says_so(monkeypatch):
    monkeypatch.setattr(effort, "_BUDGET_SECONDS", 2e-4)
    found = cycles(LOGISTIC, "1:12", r=4)
    assert counts(found, 12)[:5] == FULL_SHIFT[:5] and counts(found, 12)[-1] < 335 and "incomplete" in found["caveat"]


@pytest.mark.slow
def test_a_full_list_ends_the_search_for_longer_cycles():
    """Galias (2001) proves these numbers of cycles of the periods from 14 to 20."""
    found = cycles(HENON, "1:64", r=1.4)
    assert counts(found, 64)[13:20] == [44, 72, 102, 166, 233, 364, 535] and "incomplete" in found["caveat"]


def test_a_long_search_says_beforehand_what_it_will_cost():
    def warnings(measure, periods):
        return " ".join(Experiment("henon", sweep={"a": "1:1.4:50"}, measures=measure, periods=periods).warnings())

    assert "minutes of one core" in warnings("cycles", "1:64") and "minutes" in warnings("bifurcations", "1:64")
    assert not warnings("cycles", "1:8") and not warnings("bifurcations", "1:8")


def test_a_huge_multiplier_is_not_cut_off():
    steep = Map({"x": "r*x", "y": "y/2"}, {"x": 0, "y": 0}, {"r": 1e150})
    assert cycles(steep, 1)["spectral_radius"] == pytest.approx([1e150])


@pytest.mark.slow
def test_a_search_for_one_long_period_ends():
    """Every cycle of the full logistic map has a multiplier of 2 for each of its steps."""
    found = cycles(LOGISTIC, 400, r=4)
    assert "incomplete" in found["caveat"] and np.median(found["spectral_radius"]) == pytest.approx(2.0**400, rel=1e-6)
