"""What a referee would look for in a picture, checked on matplotlib's own objects."""

import itertools
import math

import numpy as np
import pytest
from helpers import LOGISTIC, model_file
from matplotlib import pyplot
from preyscope.engine import Experiment, InputError, run
from preyscope.engine.errors import PreyscopeWarning
from preyscope.tui import plot
from preyscope.tui.plots.publication.axis import number_labels
from preyscope.tui.plots.publication.wording import symbol

# Each step turns the state about (1, 1) by 1/n of a revolution, and multiplies its distance by k.
TURN = model_file(
    {
        "x": "1 + k*((x - 1)*cos(2*pi/n) - (y - 1)*sin(2*pi/n))",
        "y": "1 + k*((x - 1)*sin(2*pi/n) + (y - 1)*cos(2*pi/n))",
    },
    {"x": 1.5, "y": 1},
    n=7.0,
    k=1.0,
)
NAMED = """predators = ["P"]
[parameters]
alpha = 1.0  # attack rate: keep it above 0
cost = 1.0   # price in $ and in $ a head
[state]
N1 = 0.5  # hares
P = 0.1   # starting density
[next]
N1 = "0.5*N1 + alpha"
P = "0.5*P + cost"
"""


@pytest.fixture(autouse=True)
def closed_afterwards():
    yield
    pyplot.close("all")


def result_of(model, sweep=None, measures="orbit", transient=0, steps=60, **values):
    return run(
        Experiment(model, sweep=sweep, measures=measures, set={"transient": transient, "steps": steps, **values})
    )


def dots_in(axes):
    return next(line for line in axes.lines if line.get_marker() == "o" and line.get_linestyle() == "None")


def texts_in(figure):
    """Return the extent of every tick label, axis label, title and legend that is drawn."""
    figure.draw_without_rendering()
    artists = [*figure.texts]
    for axes in figure.axes:
        artists += [*axes.get_xticklabels(), *axes.get_yticklabels(), axes.xaxis.label, axes.yaxis.label, axes.title]
    drawn = [artist for artist in artists if artist.get_text().strip() and artist.get_visible()]
    return [each.get_window_extent() for each in (*drawn, *filter(None, (x.get_legend() for x in figure.axes)))]


def test_marks_are_sized_by_how_many_there_are():
    cases = [{"k": 0}, {"n": 7}, {"n": 60}, {"n": 2 * math.pi, "steps": 5000}]
    dots = [dots_in(plot(result_of(TURN, **case), style="points").axes[0]) for case in cases]
    assert [len(set(np.round(each.get_xydata(), 6).view(complex).ravel())) for each in dots[:3]] == [1, 7, 60]
    sizes = [each.get_markersize() for each in dots]
    assert sizes == sorted(sizes, reverse=True) and sizes[2] > 2.5 and 0.5 < sizes[3] < 2


def test_a_short_spiral_is_joined_and_has_its_start_marked():
    (axes,) = plot(result_of(TURN, n=20, k=0.97)).axes
    (path,) = (line for line in axes.lines if line.get_linestyle() == "-")
    first = 1 + 0.485 * math.cos(math.pi / 10), 1 + 0.485 * math.sin(math.pi / 10)
    assert len(path.get_xydata()) == 60 and axes.lines[-1].get_xydata().tolist() == [pytest.approx(first)]
    assert "start" in axes.get_legend().get_texts()[0].get_text()
    assert not plot(result_of(TURN, n=2.3)).axes[0].get_legend()  # Its steps leap across the circle.


@pytest.mark.parametrize("size", ["45x40", "85x60", "180x60"])
@pytest.mark.parametrize("span", ["3.1999991:3.1999996:5", "1e-9:4e-9:5", "1e-7:3:9:log", "0:4:9"])
def test_ticks_give_whole_numbers_and_nothing_overprints(span, size):
    figure = plot(result_of(LOGISTIC, {"r": span}, "mean", transient=200), size=size)
    boxes, (axes,) = texts_in(figure), figure.axes
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes)
    for axis in (axes.xaxis, axes.yaxis):
        assert not axis.get_offset_text().get_text() and len(axis.get_ticklabels())
        for value, label in zip(axis.get_ticklocs(), axis.get_ticklabels()):
            number = label.get_text().strip("$}").replace(r"{\times}10^{", "e").replace("10^{", "1e")
            assert float(number.replace("−", "-")) == pytest.approx(value, rel=1e-9, abs=0)
    assert figure.get_size_inches() * 25.4 == pytest.approx([float(length) for length in size.split("x")])


def test_numbers_on_one_axis_have_the_same_decimals():
    assert number_labels([-0.5, 0, 0.5, 1]) == ["−0.5", "0.0", "0.5", "1.0"]


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("alpha", "$α$"),
        ("Delta", "$Δ$"),
        ("N10", "$N_{\\mathrm{10}}$"),
        ("N3_4", "$N_{3,4}$"),
        ("mu_H", "$μ_{H}$"),
        ("r_max", "$r_{\\mathrm{max}}$"),
        ("birth_rate", "birth rate"),
        ("hares", "hares"),
    ],
)
def test_a_name_becomes_a_symbol(name, printed):
    assert symbol(name) == printed


def test_labels_use_the_models_own_words_which_stay_text():
    (portrait,) = plot(result_of(NAMED)).axes
    assert (portrait.get_xlabel(), portrait.get_ylabel()) == ("hares, $N_{1}$", "predators, $P$")
    plane, bar = plot(result_of(NAMED, {"alpha": "1:2:3", "cost": "1:2:3"}, "mean"), "mean_N1", x="alpha").axes
    assert (plane.get_xlabel(), bar.get_ylabel()) == ("attack rate, $α$", "mean of $N_{1}$")
    assert plane.get_ylabel() == r"price in \$ and in \$ a head"


def test_a_measures_word_is_not_given_the_meaning_of_a_parameter_with_that_name():
    assert plot(result_of(TURN, {"n": "5:9:3"}, "oscillation")).axes[0].get_ylabel() == "steps"


def test_the_users_labels_belong_to_the_first_page():
    view = {"xlabel": "Growth", "ylabel": "Size", "title": ""}
    result = run(Experiment(LOGISTIC, sweep={"r": "2:3:3"}, measures="mean,lyapunov", view=view))
    first, second = plot(result), plot(result, "lyapunov")
    assert [(each.axes[0].get_xlabel(), each.axes[0].get_ylabel()[:4]) for each in (first, second)] == [
        ("Growth", "Size"),
        ("Growth", "larg"),
    ]
    assert not first.texts


@pytest.mark.parametrize("measures", ["orbit,lyapunov", "orbit,spectrum", "density,lyapunov"])
def test_a_diagram_has_its_exponent_beneath_it(measures):
    result = result_of(LOGISTIC, {"r": "2.5:2.75:2"}, measures, transient=200)
    diagram, beneath = plot(result).axes
    assert any(list(line.get_ydata()) == pytest.approx(np.log([0.5, 0.75])) for line in beneath.lines)
    assert beneath.get_xlim() == diagram.get_xlim() and len(plot(result, beneath="none").axes) == 1


def test_panels_are_lettered_and_equal_and_share_limits_where_that_helps():
    portraits = run(Experiment(TURN, sweep={"x0": [1, 1.2, 1.4, 1.6, 1.8, 2]}, view={"kind": "phase"}))
    diagram = result_of(LOGISTIC, {"r": "2.5:4:30"}, "orbit,lyapunov")
    figure = plot([diagram, result_of(LOGISTIC, {"r": "2:4:9"}, "mean"), portraits], columns=2)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(texts_in(figure), 2))
    assert "".join(axes.get_title("left") for axes in figure.axes) == "(a)(b)(c)(d)(e)(f)(g)(h)"
    six = figure.axes[3:]
    assert len({(*np.round(axes.bbox.size, 6), axes.get_xlim(), axes.get_ylim()) for axes in six}) == 1
    assert six[0].bbox.x0 == pytest.approx(figure.axes[0].bbox.x0)
    unlike = plot(run(Experiment(TURN, sweep={"x0": [1.5, 1000]}, view={"kind": "phase"}))).axes
    assert unlike[0].get_xlim()[1] < 2 < 900 < unlike[1].get_xlim()[1]


def test_plot_draws_into_the_users_axes_and_leaves_the_rest_alone():
    figure, (other, own) = pyplot.subplots(1, 2)
    before, open_figures = own.get_position().bounds, pyplot.get_fignums()
    assert plot(result_of(TURN), ax=own, title="Mine") is figure and pyplot.get_fignums() == open_figures
    assert own.lines and not other.lines and own.get_position().bounds == before and own.get_title() == "Mine"
    stacked = result_of(LOGISTIC, {"r": "2.5:4:9"}, "orbit,lyapunov")
    with pytest.warns(PreyscopeWarning, match="a list of 2 axes"):
        plot(stacked, ax=other)
    assert all(axes.lines for axes in plot(stacked, ax=pyplot.subplots(2)[1]).axes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ax": "left"}, "takes matplotlib's Axes"),
        ({"size": "7x5"}, "give millimetres"),
        ({"size": "wide"}, "like 85x60"),
        ({"titel": "A"}, "did you mean 'title'"),
        ({"difference": True}, "between two results"),
        ({"columns": 0}, "columns"),
    ],
)
def test_a_bad_argument_is_refused_and_leaves_no_figure_open(keys, message):
    with pytest.raises(InputError, match=message):
        plot(result_of(TURN), **keys)
    assert not pyplot.get_fignums()


def test_a_long_legend_stands_beside_a_lone_map_and_stays_on_the_sheet():
    sweep = {"c": "0.5:3:25", "r": "0.5:3.5:25"}
    figure = plot(result_of("neubert-kot", sweep, "period,bifurcations", transient=1000, steps=200))
    boxes, (axes,) = texts_in(figure), figure.axes
    assert axes.get_legend().get_window_extent().x0 > axes.bbox.x1
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.get_points())
