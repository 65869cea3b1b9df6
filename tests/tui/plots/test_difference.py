import numpy as np
import pytest
from helpers import model_file
from preyscope.engine import Experiment, InputError, run
from preyscope.engine.result import table_of
from preyscope.tui.plots import views
from preyscope.tui.plots.difference import difference
from preyscope.tui.plots.figure import Line
from preyscope.tui.plots.sharing import matched

# The mean is 1 - 1/(k r) while k r < 3, and there is a 2-cycle just beyond that.
SCALED = model_file({"x": "k*r*x*(1 - x)"}, {"x": 0.3}, r=2.0, k=1.0)
PLANE = {"r": "1.5:2.8:3", "x0": "0.2:0.3:2"}
R = np.array([1.5, 2.15, 2.8])


def figure_of(k, measures, sweep=PLANE, **values):
    values = {"k": k, "transient": 2000, "steps": 100, **values}
    experiment = Experiment(SCALED, sweep=sweep, measures=measures, set=values)
    return views.figure(views.Data(table_of(run(experiment)), experiment), views.pages(experiment)[0])


def test_numbers_are_the_second_less_the_first_on_one_colour_scale():
    first, second = matched([figure_of(0.8, "mean"), figure_of(1, "mean")])
    ramps = [each.panels[0].layers[0].colours for each in (first, second)]
    assert ramps[0] == ramps[1] and (ramps[0].low, ramps[0].high) == pytest.approx((1 - 1 / 1.2, 1 - 1 / 2.8))
    (panel,) = difference(first, second).panels
    np.testing.assert_allclose(panel.layers[0].values, [0.25 / R] * 2)
    assert panel.reading(1.5, 0.2) == "difference=0.1667"


def test_categories_are_compared_by_name_and_not_by_their_codes():
    first, second = matched([figure_of(1.15, "period", {**PLANE, "r": "2.7:2.8:2"}), figure_of(1, "period")])
    assert first.panels[0].legend["period 2"] != second.panels[0].legend["period 1"]
    (panel,) = difference(figure_of(1, "period"), figure_of(1.15, "period")).panels
    assert [panel.reading(r, 0.2).strip(" ;") for r in R] == ["unchanged", "unchanged", "period 1 → period 2"]


def test_a_cell_that_is_undecided_on_one_side_has_not_changed_nor_stayed():
    short = figure_of(1, "regime", {"r": "2:3.9:2", "x0": "0.2:0.3:2"}, steps=3)
    (panel,) = difference(short, figure_of(1, "regime", {"r": "2:3.9:2", "x0": "0.2:0.3:2"})).panels
    assert [panel.reading(r, 0.2).strip(" ;") for r in (2, 3.9)] == ["unchanged", "undecided"]


def test_two_diagrams_give_the_difference_of_the_exponents_beneath_them():
    pair = (figure_of(k, "orbit,lyapunov", {"r": PLANE["r"]}) for k in (0.8, 1))
    (line,) = (layer for layer in difference(*pair).panels[0].layers if isinstance(layer, Line))
    np.testing.assert_allclose(line.y, np.log(np.abs((2 - R) / (2 - 0.8 * R))), atol=1e-9)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (("lyapunov",), "the same measure"),
        (("mean", {**PLANE, "r": "1.5:2.9:3"}), "the same grid"),
        (("mean", {"r": PLANE["r"]}), "kind of figure"),
    ],
)
def test_unlike_figures_have_no_difference(other, message):
    with pytest.raises(InputError, match=message):
        difference(figure_of(1, "mean"), figure_of(1, *other))


def test_basins_have_none_since_each_map_numbers_its_own_attractors():
    basins = figure_of(1, "basin", {"x0": "0.1:0.9:4"})
    with pytest.raises(InputError, match="mean something else"):
        difference(basins, basins)


def drawn(experiment):
    return views.figure(views.Data(table_of(run(experiment)), experiment), views.pages(experiment)[0])


def test_curves_are_paired_by_name_and_only_at_the_same_values():
    pair = (drawn(Experiment("neubert-kot", variables=each, view={"kind": "series"})) for each in ("N,P", "P,N"))
    lines = [layer for layer in difference(*pair).panels[0].layers if isinstance(layer, Line)]
    assert len(lines) == 2 and not any(line.y.any() for line in lines)
    with pytest.raises(InputError, match="the same grid"):
        difference(*(figure_of(1, "mean", {"x0": starts, "r": PLANE["r"]}) for starts in ([0.1, 0.2], [0.2, 0.3])))


def test_the_users_own_colour_limits_are_kept():
    own = drawn(Experiment(SCALED, sweep=PLANE, measures="mean", view={"limits": {"mean_x": [0.4, 0.5]}}))
    ramp = matched([own, figure_of(1, "mean")])[0].panels[0].layers[0].colours
    assert (ramp.low, ramp.high) == (0.4, 0.5)


def test_different_columns_of_one_measure_are_not_subtracted():
    for sweep in (PLANE, {"r": PLANE["r"]}):
        renamed = model_file({"y": "r*y*(1 - y)*x0"}, {"y": 0.3}, r=2.0, x0=1.0)
        pair = (drawn(Experiment(model, sweep=sweep, measures="mean")) for model in (SCALED, renamed))
        with pytest.raises(InputError, match="these show mean_x and mean_y"):
            difference(*pair)


def test_rounding_error_is_no_difference_and_a_small_one_keeps_its_size():
    (panel,) = difference(figure_of(1, "mean"), figure_of(1 + 2e-16, "mean")).panels
    assert panel.constant == "0 everywhere"
    ramp = difference(figure_of(0.8, "mean"), figure_of(1, "mean")).panels[0].layers[0].colours
    assert ramp.fraction(np.array([1e-9])) == pytest.approx(0.5)


def test_a_histogram_keeps_its_own_window_beside_a_wider_one():
    whole, corner = (
        drawn(Experiment("henon", measures="density", window=window))
        for window in (None, {"x": "0.63:0.632", "y": "0.189:0.19"})
    )
    assert 0.629 < matched([whole, corner])[1].panels[0].x.low < 0.631
