import numpy as np
import pytest
from preyscope.engine import Experiment
from preyscope.engine.trace import Trace, Trail
from preyscope.tui.look import Colours, Glyphs, Look
from preyscope.tui.plots.draw import draw
from preyscope.tui.plots.figure import Figure, Ink, Line, Panel, Scale
from preyscope.tui.plots.live import Framing, LiveFigures, LiveView


def traces(model, t, log=False, **values):
    trace = Trace.start(Experiment(model, set=values), {}).at(t)
    trail = Trail.behind(trace).extended(40)
    return trail, LiveFigures(trace.shape).figure(trail, Framing(LiveView.TRACES, (), log, 60, 3)).panels


def test_the_living_types_are_followed_and_faint_predators_have_their_own_scale():
    # abernethy2018, section 4.1.3: here only types 9 and 10 live, and barely.
    _, (prey, predators) = traces("twin-lattice", 100_000, competition=9, c=2, p=0.353)
    assert list(predators.legend) == ["P9", "P10"]
    assert predators.y.high < 1e-4 and prey.y.high > 0.5


def test_a_type_in_the_middle_of_the_lattice_is_followed_if_it_is_the_one_alive():
    _, (_, predators) = traces("twin-lattice", 10_000, scenario="one-mutating", invader=5, q=0)
    assert list(predators.legend) == ["P5"]


def test_a_logarithmic_scale_spans_the_values_above_zero():
    trail, (_, predator) = traces("mutant-3", 0, log=True, r=3)
    sizes = trail.column("y")[-30:]
    assert predator.y.log and 0 < predator.y.low < sizes.min() and sizes.max() < predator.y.high


@pytest.mark.parametrize(("heights", "marks"), [([0, 1] * 10, 20), (np.linspace(0, 1, 20), 40)])
def test_in_ascii_a_zigzag_is_its_points_and_a_smooth_trace_is_a_line(heights, marks):
    panel = Panel(Scale("", 0, 19), Scale("", 0, 1), [Line(np.arange(20.0), np.array(heights, float), Ink())])
    text = draw(Figure([panel]), 44, 9, Look(Glyphs.ASCII, Colours.NONE)).canvas.text()
    assert marks <= text.count("*") <= (20 if marks == 20 else 46)
