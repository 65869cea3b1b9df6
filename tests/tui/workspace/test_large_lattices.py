"""A lattice with thousands of sites must not hold the app up."""

import threading

import pytest
from preyscope.engine import Experiment, run
from preyscope.engine.result import table_of
from preyscope.tui.cli import main
from preyscope.tui.plots import views
from preyscope.tui.shared import edits
from preyscope.tui.workspace.workers.painter import Painter

GRID = Experiment("mutation-grid", set={"n": 70, "warmup": 0, "transient": 5, "steps": 5}, measures="mean")


def test_curves_of_too_many_sites_are_a_sample_from_all_over_the_grid():
    experiment = GRID.edit(sweep={"p": "0:0.1:3"})
    figure = views.figure(views.Data(table_of(run(experiment)), experiment), "mean_*")
    sites = [column.removeprefix("mean_N").split("_") for column in figure.columns if column != "mean_P"]
    assert "mean_P" in figure.columns and f"only {len(sites) + 1} of 4,901 columns" in figure.omitted
    assert {((int(i) - 1) // 18, (int(j) - 1) // 18) for i, j in sites} == {(i, j) for i in range(4) for j in range(4)}


def test_a_table_of_too_many_sites_keeps_the_other_columns():
    result = run(experiment := GRID.replace(measures="mean,total"))
    figure = views.figure(views.Data(table_of(result), experiment), views.pages(experiment)[0])
    rows = dict(figure.panels[0].table.rows)
    assert len(rows) < 300 and {"mean_P", "prey_total"} <= rows.keys() and "of 4,903 columns" in figure.omitted
    assert all(float(text) == pytest.approx(float(result[name]), rel=1e-5) for name, text in rows.items())
    assert len(rows) + figure.panels[0].table.more == 4903


@pytest.mark.parametrize("sweep", [[], ["--sweep=p=0,0.1", "--view=kind=table"]])
def test_a_printed_table_warns_that_it_has_only_some_sites(sweep, capsys):
    words = "run --model=mutation-grid --set=n=70 --warmup=0 --transient=5 --steps=5 --measure=mean --workers=1"
    assert not main([*words.split(), *sweep])
    assert "of 4,901 columns are drawn" in capsys.readouterr().err


def test_an_edit_keeps_the_layout_unless_the_columns_change():
    assert GRID.edit(set={"c": 1}).layout is GRID.edit(set={"c": 2}).layout
    assert len(GRID.edit(set={"n": 71}).layout.keys) == 71 * 71 + 1


def test_a_drawing_that_is_dropped_makes_way_for_the_next():
    data, failures = views.Data(table_of(run(GRID)), GRID), []
    began, drawn, painter = threading.Event(), threading.Event(), Painter(failures.append)

    def endless():
        began.set()
        while True:
            data.numbers("mean_P")

    painter.submit(endless, urgent=True)
    began.wait(10)
    painter.drop()
    painter.submit(lambda: data.numbers("mean_P") is None or drawn.set() or 0, urgent=True)
    assert drawn.wait(10) and not failures
    painter.close()


def test_a_lattice_is_recorded_by_its_name():
    values = {"n": 3, "transient": 2, "steps": 2}
    everything = run(Experiment("spirals", set=values, measures="orbit"))
    hosts = run(experiment := Experiment("spirals", set=values, measures="orbit", variables="H,H1_1,predator_total"))
    sites = [f"H{i}_{j}" for i in (1, 2, 3) for j in (1, 2, 3)]
    assert list(experiment.recorded) == [*sites, "predator_total"] and "P1_1" not in hosts
    assert all((hosts[site] == everything[site]).all() for site in sites)
    assert len(edits.revised(experiment, {"n": 4}).recorded) == 17 and views.pages(experiment) == ["H*"]
