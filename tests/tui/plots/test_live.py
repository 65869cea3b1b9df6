import numpy as np
import pytest
from helpers import model_file
from preyscope.engine import Experiment, run
from preyscope.engine.jobs.trace import OrbitHistory, Trace
from preyscope.engine.result import table_of
from preyscope.tui.plots import views
from preyscope.tui.plots.draw import draw
from preyscope.tui.plots.figure import Figure, Line, Panel, Scale, SeriesStyle
from preyscope.tui.plots.live import Framing, LiveFigures, LiveView, views_of
from preyscope.tui.terminal.look import Colours, Glyphs, Look


def traces(model, t, log=False, **values):
    trace = Trace.start(Experiment(model, set=values), {}).at(t)
    history = OrbitHistory.behind(trace).extended(40)
    return history, LiveFigures(trace.shape).figure(history, Framing(LiveView.TRACES, (), log, 60, 3)).panels


def test_the_living_types_are_followed_and_faint_predators_have_their_own_scale():
    # abernethy2018, section 4.1.3: here only types 9 and 10 live, and barely.
    _, (prey, predators) = traces("twin-lattice", 100_000, competition=9, c=2, p=0.353)
    assert list(predators.legend) == ["P9", "P10"]
    assert predators.y.high < 1e-4 and prey.y.high > 0.5


def test_a_type_in_the_middle_of_the_lattice_is_followed_if_it_is_the_one_alive():
    _, (_, predators) = traces("twin-lattice", 10_000, scenario="one-mutating", invader=5, q=0)
    assert list(predators.legend) == ["P5"]


def test_a_logarithmic_scale_spans_the_values_above_zero():
    history, (_, predator) = traces("mutant-3", 0, log=True, r=3)
    sizes = history.column("y")[-30:]
    assert predator.y.log and 0 < predator.y.low < sizes.min() and sizes.max() < predator.y.high


@pytest.mark.parametrize(("heights", "marks"), [([0, 1] * 10, 20), (np.linspace(0, 1, 20), 40)])
def test_in_ascii_a_zigzag_is_its_points_and_a_smooth_trace_is_a_line(heights, marks):
    panel = Panel(Scale("", 0, 19), Scale("", 0, 1), [Line(np.arange(20.0), np.array(heights, float), SeriesStyle())])
    text = draw(Figure([panel]), 44, 9, Look(Glyphs.ASCII, Colours.NONE)).canvas.text()
    assert marks <= text.count("*") <= (20 if marks == 20 else 46)


def live(model, view=None, steps=5, **values):
    trace = Trace.start(Experiment(model, set=values), {})
    history, view = OrbitHistory.behind(trace).extended(steps), view or views_of(trace.shape)[0]
    figure = LiveFigures(trace.shape).figure(history, Framing(view, (), False, 60, 3))
    for size in ((60, 20), (24, 6), (5, 2)):
        draw(figure, *size, Look())
    return figure.panels


SHIFTING = """
[parameters]
n = 50
[lattices]
i = { size = "n", edge = "periodic" }
j = 3
[state]
"%s" = "i"
[next]
"%s" = "%s"
"""
LINE, GRID = SHIFTING % ("x[i]", "x[i]", "x[i-1]"), SHIFTING % ("x[i,j]", "x[i,j]", "x[i-1,j]*j")


@pytest.mark.parametrize("n", [50, 5000])
def test_a_grid_is_a_picture_of_its_sites_now(n):
    (panel,) = live(GRID, steps=2, n=n)
    np.testing.assert_array_equal(panel.layers[0].values, np.outer(np.roll(np.arange(1, n + 1), 2), [1, 4, 9]))
    assert list(live(GRID, LiveView.TRACES, n=n)[0].legend) == ["prey_total"]


@pytest.mark.parametrize("n", [50, 5000])
def test_a_line_is_a_picture_of_its_sites_against_time(n):
    (panel,) = live(LINE, n=n)
    np.testing.assert_array_equal(panel.layers[0].values[:, 5], (panel.y.cells - 6) % n + 1)
    assert panel.x.cells[5] == 5 and len(panel.y.cells) <= 500


def test_traits_and_outputs_have_their_own_scale_and_the_past_is_not_shown():
    text = 'predators = ["y"]\n' + model_file({"x": "x[t-1] + 1", "y": "y"}, {"x": 1, "y": 2}) + '[outputs]\nz = "x*y"'
    prey, _, other = live(text, steps=3)
    assert prey.layers[0].y.tolist() == [1, 2, 2, 3] and other.layers[0].y.tolist() == [2, 4, 4, 6]


def test_a_lone_driven_species_is_drawn_against_its_last_size():
    (panel,) = live(model_file({"x": "x + t"}, {"x": 1}), LiveView.PHASE, steps=3)
    assert (panel.layers[0].x.tolist(), panel.layers[0].y.tolist()) == ([1, 1, 2], [1, 2, 4])


def test_a_figure_shows_a_grid_unasked_and_a_line_when_asked():
    for text, view, expected in [(GRID, {}, [[4, 8, 12], [1, 2, 3]]), (LINE, {"kind": "sites"}, [[4, 3], [1, 4]])]:
        experiment = Experiment(text, set={"n": 4, "transient": 0, "steps": 2}, view=view)
        figure = views.figure(views.Data(table_of(run(experiment)), experiment), views.pages(experiment)[0])
        assert figure.panels[0].layers[0].values[:2].tolist() == expected
