"""A measure that nothing else has heard of gets tables, figures and the app's edits from what it declares."""

from pathlib import Path

import numpy as np
import pytest
from helpers import LOGISTIC
from preyscope.engine import Experiment, run
from preyscope.engine.dynamics import advance
from preyscope.engine.measures import MEASURES
from preyscope.engine.measures.base import Column, Measure, Row, shared_columns, shared_handle
from preyscope.engine.result import table_of
from preyscope.tui.plots import views
from preyscope.tui.plots.figure import Marks
from preyscope.tui.shared import edits


class FirstSteps(Measure):
    name = "first-steps"
    row, tag = Row.POINT, "which"

    def columns(self, setup):
        return [*shared_columns(setup.labels), Column("which", ("stable", "saddle"))]

    def rows(self, setup):
        return 2

    def compute(self, orbits):
        x = np.array([orbits.entered["x"], advance(orbits.entered, 1)["x"]])
        return {shared_handle("x"): x, "which": np.broadcast_to([[0], [1]], x.shape)}


@pytest.fixture
def experiment(monkeypatch):
    monkeypatch.setitem(MEASURES, FirstSteps.name, FirstSteps())
    diagram = Experiment(LOGISTIC, set={"x0": 0.5, "transient": 0}, sweep={"r": "1:2:2"}, measures="orbit", keep=1)
    return edits.with_measure(diagram, FirstSteps.name)


def test_its_rows_share_the_populations_columns(experiment):
    run(experiment).to_csv("out.csv")
    assert Path("out.csv").read_text().split()[:4] == ["r,t,x,which", "1,1,0.25,", "1,,0.5,stable", "1,,0.25,saddle"]


def test_it_is_drawn_over_the_figure_and_can_be_taken_off(experiment):
    (panel,) = views.figure(views.Data(table_of(run(experiment)), experiment), "x").panels
    assert [layer.y.tolist() for layer in panel.layers if isinstance(layer, Marks)] == [[0.25, 0.5], [0.5, 0.5]]
    assert edits.with_measure(experiment, FirstSteps.name).measures == ("orbit",)
