"""A figure draws all that was computed, or says what it leaves out."""

import pytest
from helpers import LOGISTIC
from preyscope.engine import Experiment, run
from preyscope.engine.errors import PreyscopeWarning
from preyscope.engine.result import table_of
from preyscope.tui import plot
from preyscope.tui.plots import views
from preyscope.tui.plots.figure import Line, Marks


def first_page(experiment):
    return views.figure(views.Data(table_of(run(experiment)), experiment), views.pages(experiment)[0])


def with_starts(count, measures="mean", sweep=None, **view):
    starts = [0.1 + k / 2000 for k in range(count)]
    sweep = {"x0": starts} | ({"r": "2:3:2"} if sweep is None else sweep)
    return Experiment(LOGISTIC, set={"transient": 0, "steps": 2}, sweep=sweep, measures=measures, view=view)


def test_a_hundred_values_are_a_hundred_curves_with_a_short_legend():
    figure = first_page(with_starts(100))
    (panel,) = figure.panels
    assert sum(isinstance(layer, Line) for layer in panel.layers) == 100 and not figure.omitted
    first, *between, last = panel.legend
    assert (first, len(between), last) == ("x0=0.1", 6, "x0=0.1495")


@pytest.mark.parametrize(
    "choices",
    [
        {"panels": "x0"},
        {"sweep": {"r": "2:3:2", "transient": "0:1:2"}},
        {"measures": "orbit", "sweep": {}, "kind": "series"},
    ],
    ids=["curves", "heatmaps", "series"],
)
def test_every_panel_is_drawn_or_the_title_says_how_many_are(choices):
    figure = first_page(with_starts(100, **choices))
    assert len(figure.panels) == 100 and not figure.omitted
    figure = first_page(with_starts(130, **choices))
    assert len(figure.panels) == 128 and "only the first 128 of 130 panels" in figure.panels[0].title


def test_too_many_curves_get_a_warning():
    with pytest.warns(PreyscopeWarning, match="only the first 1,000 of 1,001 curves"):
        plot(run(with_starts(1001)))


def test_a_series_of_a_large_lattice_says_that_it_has_only_some_populations():
    lattice = Experiment("mutating-prey", set={"prey": 30, "warmup": 0, "transient": 0, "steps": 2}, measures="orbit")
    assert "only the first 24 of 31 populations" in first_page(lattice).omitted


def test_each_overlaid_diagram_has_its_fixed_points():
    experiment = Experiment("henon", sweep={"a": "0.2:0.3:2", "b": [0.1, 0.3]}, measures="orbit,equilibrium", keep=1)
    (panel,) = first_page(experiment).panels
    assert len({y for layer in panel.layers if isinstance(layer, Marks) for y in layer.y.tolist()}) == 8


def test_a_mean_is_shown_to_the_first_digit_of_its_error():
    experiment = Experiment("noisy-ricker", set={"replicates": 5}, measures="mean")
    mean, error = first_page(experiment).panels[0].table.rows[0][1].split(" +-")
    assert len(mean) == len(error) > len("0.123")
