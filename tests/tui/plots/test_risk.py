"""Replicates are drawn as quantile bands and survival curves, and a spectrum as a picture along a parameter."""

import numpy as np
import pytest
from helpers import LOGISTIC, in_tiles, model_file
from preyscope.engine import Experiment
from preyscope.engine.experiment import ViewKind
from preyscope.engine.result import table_of
from preyscope.tui.plots import views
from preyscope.tui.plots.draw import draw
from preyscope.tui.plots.figure import Band, Line
from preyscope.tui.plots.palette import DEFAULT
from preyscope.tui.shared import edits, zooming
from preyscope.tui.terminal.look import Colours, Look

WALK = model_file({"x": "x + normal()"}, {"x": 0})
# Each of two animals survives a step with the chance s.
PAIR = model_file({"x": "binomial(x, s)"}, {"x": 2}, s=0.9)


def first_figure(model, measures, sweep=None, **values):
    experiment = Experiment(model, set={"transient": 0, **values}, sweep=sweep, measures=measures)
    return views.figure(views.Data(table_of(in_tiles(experiment)), experiment), views.pages(experiment)[0])


def test_the_bands_are_the_quantiles_of_the_replicates():
    (panel,) = first_figure(WALK, "orbit", replicates=4000, steps=25).panels
    outer, inner, median = panel.layers
    assert (type(outer), type(inner), type(median)) == (Band, Band, Line)
    ends = [outer.low[-1], inner.low[-1], median.y[-1], inner.high[-1], outer.high[-1]]
    assert ends == pytest.approx(5 * np.array([-1.645, -0.674, 0, 0.674, 1.645]), abs=0.4)
    assert panel.title == "median, 50% and 90% of 4,000 runs" and panel.reading(30, 0).startswith("t=25  x ")


@pytest.mark.parametrize("colours", [Colours.NONE, Colours.TRUE])
def test_bands_show_in_characters_with_colour_or_without(colours):
    picture = draw(first_figure(WALK, "orbit", replicates=4000, steps=25), 60, 20, Look(colours=colours))
    area = picture.areas[0]
    column = picture.canvas.part(area).cells[:, :, area.width // 2]
    shades = column[0] if colours is Colours.NONE else column[2]
    empty = ord(" ") if colours is Colours.NONE else DEFAULT
    assert shades[0] == shades[-1] == empty and len(set(shades[: area.height // 2 - 1])) == 3


def test_the_share_alive_is_the_survival_function():
    (panel,) = first_figure(PAIR, "extinction", replicates=4000, steps=30).panels
    (line,) = panel.layers
    assert line.x.tolist() == list(range(31))
    np.testing.assert_allclose(line.y, 1 - (1 - 0.9**line.x) ** 2, atol=0.025)


def test_the_share_alive_along_a_range_is_a_picture():
    figure = first_figure(PAIR, "extinction", {"s": "0:1:5"}, replicates=4000, steps=30)
    (panel,) = figure.panels
    expected = 1 - (1 - panel.x.cells ** panel.y.cells[:, None]) ** 2
    assert figure.kind is ViewKind.HEATMAP
    np.testing.assert_allclose(panel.layers[0].values, expected, atol=0.025)


def test_power_along_a_range_is_a_picture_of_frequency():
    (panel,) = first_figure(LOGISTIC, "power", {"r": "3.2:3.84:2"}, transient=1000).panels
    (heat,) = panel.layers
    assert (panel.x.label, panel.y.label, heat.colours.log) == ("r", "frequency", True)
    assert panel.y.cells[heat.values.argmax(axis=0)] == pytest.approx([1 / 2, 1 / 3], abs=1e-3)
    assert "(period 2)" in panel.reading(3.2, 0.5)


def test_power_can_be_made_linear_and_logarithmic_again():
    linear = zooming.with_other_scale(Experiment(LOGISTIC, measures="power"), ["x"])
    assert not linear.is_logarithmic("x") and zooming.with_other_scale(linear, ["x"]).is_logarithmic("x")


def test_whole_individuals_get_a_diagram_without_an_exponent():
    assert edits.default_experiment(Experiment(PAIR).model).measures == ("orbit",)


@pytest.mark.parametrize("view", [{"kind": "table", "show": "still_alive"}, {"show": "mean_x", "where": "still_alive"}])
def test_the_share_alive_goes_with_other_parts_of_a_view(view):
    values = {"transient": 0, "steps": 3, "replicates": 4}
    experiment = Experiment(PAIR, set=values, sweep={"s": "0:1:2"}, measures="extinction,mean", view=view)
    data = views.Data(table_of(in_tiles(experiment)), experiment)
    assert views.figure(data, view["show"]).panels and data.numbers("still_alive").tolist() == [0, 1]
