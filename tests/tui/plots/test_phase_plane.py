import numpy as np
import pytest
from helpers import LOGISTIC, model_file
from preyscope.engine import Experiment, run
from preyscope.engine.jobs.trace import OrbitHistory, Trace
from preyscope.engine.result import table_of
from preyscope.tui.plots import views
from preyscope.tui.plots.figure import Curve, Line
from preyscope.tui.plots.live import Framing, LiveFigures, LiveView

# x is unchanged where x = 0 or y = r (1 - x) - 1, and y where y = 0 or x = 1/c.
HUNT = model_file({"x": "r*x*(1 - x) - x*y", "y": "c*x*y"}, {"x": 0.4, "y": 0.1}, r=2.5, c=3.0)


def panels_of(model, sweep=None, **view):
    experiment = Experiment(model, sweep=sweep, set={"transient": 100, "steps": 50}, measures="orbit", view=view)
    figure = views.figure(views.Data(table_of(run(experiment)), experiment), views.pages(experiment)[0])
    return [panel.with_guides() for panel in figure.panels]


def points_of(panel, name, kind=Curve):
    (layer,) = (each for each in panel.layers if isinstance(each, kind) and each.style == panel.legend[name])
    defined = ~np.isnan(layer.x)
    return layer.x[defined], layer.y[defined]


def assert_nullclines(panel, r, c, order=slice(None)):
    x, y = points_of(panel, "x unchanged")[order]
    assert (x == 0).any() and (x > 0).sum() > 20
    np.testing.assert_allclose(y[x > 0], r * (1 - x[x > 0]) - 1, atol=1e-4)
    x, y = points_of(panel, "y unchanged")[order]
    assert (y == 0).any() and (y > 0).sum() > 20
    np.testing.assert_allclose(x[y > 0], 1 / c, atol=1e-4)


def test_each_panel_has_the_nullclines_of_its_own_parameters_over_the_shared_limits():
    panels = panels_of(HUNT, {"c": [2.2, 3]}, kind="phase", nullclines=True)
    for panel, c in zip(panels, (2.2, 3), strict=True):
        assert_nullclines(panel, 2.5, c)
        assert points_of(panel, "y unchanged")[1].max() == pytest.approx(panels[1].y.high)


def test_nullclines_follow_the_populations_when_the_axes_are_swapped():
    assert_nullclines(panels_of(HUNT, x="y", y="x", nullclines=True)[0], 2.5, 3, slice(None, None, -1))


def test_the_live_pane_has_them_too():
    experiment = Experiment(HUNT, set={"r": 2.2})
    history = OrbitHistory.behind(Trace.start(experiment, {})).extended(50)
    figure = LiveFigures(history.trace.shape).figure(history, Framing(LiveView.NULLCLINES, (), False, 60, 1))
    assert_nullclines(figure.panels[0].with_guides(), 2.2, 3)


@pytest.mark.parametrize("change", ["if(x < 0.71, 0.1*(x - 0.3), -0.05)", "0.01*(x - 0.3)/(0.71 - x)"])
def test_a_jump_or_a_pole_is_no_nullcline(change):
    model = model_file({"x": f"x + ({change})", "y": "0.5*y + 0.2"}, {"x": 0.3, "y": 0.4}, a=1)
    x, _ = points_of(panels_of(model, nullclines=True, limits={"x": [0.1, 1]})[0], "x unchanged")
    assert len(x) and x == pytest.approx(0.3, abs=1e-4)


def test_a_cobweb_has_the_maps_graph_and_steps_between_that_and_the_diagonal():
    (panel,) = panels_of(LOGISTIC, {"r": [3.2]}, kind="cobweb")
    x, y = points_of(panel, "map", Line)
    np.testing.assert_allclose(y, 3.2 * x * (1 - x), atol=1e-12)
    for name in ("orbit", "first steps"):
        x, y = points_of(panel, name, Line)
        assert (x[::2] == y[::2]).all() and y[1::2] == pytest.approx(3.2 * x[1::2] * (1 - x[1::2]))
    assert x[0] == 0.3 and panel.x.low < 0 and panel.y.high > 0.8
