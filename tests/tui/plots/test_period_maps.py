import numpy as np
from helpers import model_file
from preyscope.engine import Experiment, run
from preyscope.engine.result import table_of
from preyscope.tui.plots import views
from preyscope.tui.plots.categories import category_legend, category_styles
from preyscope.tui.plots.figure import Curve

# Alone, the prey settle at 1 - 1/r for 1 < r < 3, and then on a 2-cycle. The predator invades once c (1 - 1/r) > 1.
HUNT = 'predators = ["y"]\nthreshold = 1e-9\n' + model_file(
    {"x": "r*x*(1 - x) - x*y", "y": "c*x*y"}, {"x": 0.4, "y": 0.01}, r=2.0, c=1.0
)


def panel_of(model, sweep, measures, **keys):
    experiment = Experiment(model, sweep=sweep, measures=measures, set={"transient": 2000, "steps": 200}, **keys)
    return views.figure(views.Data(table_of(run(experiment)), experiment), views.pages(experiment)[0]).panels[0]


def names_in(panel):
    heat = panel.layers[0]
    return [["" if np.isnan(code) else heat.names[int(code)] for code in row] for row in heat.values]


def test_a_period_map_tells_extinction_and_prey_alone_from_coexistence():
    panel = panel_of(HUNT, {"r": "0.8:3.2:3", "c": "0.5:2.3:2"}, "period")
    assert names_in(panel) == [
        ["extinct", "period 1, prey only", "period 2, prey only"],
        ["extinct", "period 1", "period 1"],
    ]
    assert len(set(panel.legend.values())) == 4


def test_a_model_with_no_predators_has_plain_periods_and_says_where_it_diverges():
    logistic = model_file({"x": "r*x*(1 - x)"}, {"x": 0.3}, r=2.0)
    panel = panel_of(logistic, {"r": "2.5:4.6:4", "x0": "0.2:0.3:2"}, "period")
    assert names_in(panel)[0] == ["period 1", "period 2", "no period", "diverged"]
    assert list(panel_of(logistic, {"r": "5:6:2", "x0": "0.2:0.3:2"}, "period").legend) == ["diverged"]


def test_a_cell_that_fails_the_test_is_blank_and_not_without_a_period():
    panel = panel_of(HUNT, {"r": "0.8:3.2:3", "c": "0.5:2.3:2"}, "period", where="period == 2")
    assert names_in(panel) == [["", "", "period 2, prey only"], ["", "", ""]]


def test_only_the_commonest_periods_get_colours_and_they_are_the_same_in_every_map():
    names = [f"period {number}" for number in range(1, 13)]
    common = np.repeat(np.arange(12.0), np.arange(12, 0, -1))
    left, right = category_styles([(names, common), (names[::-1], np.array([11.0, 0.0]))])
    assert left == right[::-1]
    assert list(category_legend(names, common, left)) == [*names[:8], "other periods"]


def test_a_bifurcation_curve_says_when_it_belongs_to_a_boundary_point():
    panel = panel_of(HUNT, {"r": "2.1:3.4:12", "c": "1.9:3.9:12"}, "regime,bifurcations")
    curves = {layer.style: layer for layer in panel.layers if isinstance(layer, Curve)}
    flip = curves[panel.legend["flip (boundary: prey only)"]]
    assert np.allclose(flip.x[~np.isnan(flip.x)], 3)
    interior = curves[panel.legend["neimark-sacker"]]  # Its determinant is 1 at r = c / (c - 2).
    assert np.allclose(interior.x, interior.y / (interior.y - 2), equal_nan=True)
