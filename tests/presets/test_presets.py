import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure as Sheet
from preyscope import presets
from preyscope.engine import Experiment, run
from preyscope.engine.result import table_of
from preyscope.presets.catalogue import catalogue, collections
from preyscope.tui.plots import views
from preyscope.tui.plots.draw import draw
from preyscope.tui.plots.figure import Cloud, Columns, Curve, Heat, Line, Marks, Table
from preyscope.tui.plots.publication.sheet import Part, draw_sheet
from preyscope.tui.plots.publication.wording import Wording
from preyscope.tui.terminal.look import Glyphs, Look

PUBLISHED = [name for name, preset in catalogue().items() if preset.paper in collections()]
ROOM_AT_80_BY_24 = 52, 18
# For each paper, its figures and their panels.
EXPECTED = {
    "mullan2013": {1: [".1", ".2", ".3"], 2: [".1", ".2", ".3"], 3: [""], 4: [""], 5: "ab", 6: "ab"},
    "mullan2016": {n: "ab" if n in (5, 6, 8, 9, 13) else "abcdef" for n in range(1, 14)},
    "abernethy2016": {n: "abc" if n in (1, 3, 4) else [""] for n in range(1, 10)},
    "abernethy2018": {n: [""] for n in range(1, 23) if n != 8},  # Fig. 8 is a legend
}


def tiny(experiment):
    """The same experiment, on a few short runs."""
    most = {"warmup": 200, "transient": 200, "steps": 200, "replicates": 2, "prey": 10, "predators": 10}
    fixed = {name: min(experiment.values[name], x) for name, x in most.items() if name in experiment.values}
    if experiment.model.name == "mutating-prey":  # its warmup may have been chosen for the predator to establish
        del fixed["warmup"]
    document = experiment.document()
    sweep, linked = document.get("sweep", {}), document.get("linked", {})
    for axis in experiment.axes:
        if axis.span:
            points = 2 if axis.name in ("warmup", "competition", "n") else 9
            sweep[axis.name] = f"{axis.span[0]}:{axis.span[1]}:{points}"
        else:
            sweep[axis.name] = axis.listed[:2]
    linked = {name: {x: values[:2] for x, values in others.items()} for name, others in linked.items()}
    fixed = {name: x for name, x in fixed.items() if name not in experiment.swept}
    return experiment.replace(set=experiment.settings | fixed, sweep=sweep, linked=linked, bins=20, scout=None)


def shows_something(layer):
    match layer:
        case Table():
            return bool(layer.rows)
        case Heat():
            return not np.isnan(layer.values).all()
        case Columns() | Cloud() | Line() | Curve() | Marks():
            return not np.isnan(layer.y).all()
    return False


def emptied(layer):
    """With no data, but still with its axes, legend and colour bar."""
    match layer:
        case Table():
            return replace(layer, rows=[[""] * len(row) for row in layer.rows])
        case Heat():
            return replace(layer, values=np.full_like(layer.values, np.nan))
        case Columns() | Cloud() | Line() | Curve() | Marks():
            return replace(layer, y=np.full_like(layer.y, np.nan))
    return layer


def test_every_figure_has_its_id():
    figures = {
        f"{paper}/fig{n}{panel}" for paper, own in EXPECTED.items() for n, panels in own.items() for panel in panels
    }
    assert {name for name in PUBLISHED if "/fig" in name} == figures
    assert "mullan2013/table1" in PUBLISHED


@pytest.mark.parametrize("name", PUBLISHED)
def test_loads_at_both_sizes_and_describes_itself(name):
    paper, scout = presets.load(name), presets.load(name, "scout")
    assert scout.runs <= paper.runs
    assert scout.computation() != paper.computation()
    assert not list(paper.warnings())
    assert 0 < len(paper.about["title"]) <= 40
    assert paper.about["description"] and paper.about["citation"]
    for parameter, values in paper.choices.items():
        assert paper.values[parameter] in values


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] if k % 4 else []) for k, name in enumerate(PUBLISHED)]
)
def test_runs_and_draws_every_page(name):
    experiment = tiny(presets.load(name))
    data = views.Data(table_of(run(experiment)), experiment)
    for page in views.pages(experiment):
        figure = views.figure(data, page)
        assert figure.panels, page
        for panel in figure.panels:
            assert any(map(shows_something, panel.layers)), page
        assert draw(figure, 100, 30, Look(Glyphs.ASCII)).canvas.text().strip(), page
    first = views.figure(data, views.pages(experiment)[0])
    areas = draw(first, *ROOM_AT_80_BY_24, Look()).areas.values()
    is_square = first.panels[0].aspect == 1
    share = sum(area.width * area.height for area in areas) / math.prod(ROOM_AT_80_BY_24)
    assert first.panels[0].table or is_square or share > 0.55


@pytest.mark.parametrize(
    "name", ["mullan2013/table1", "mullan2016/fig5a", "abernethy2016/fig3c", "abernethy2016/fig8", "abernethy2018/fig9"]
)
def test_an_exported_picture_has_more_than_its_axes(name, tmp_path):
    image = pytest.importorskip("matplotlib.image")
    experiment = tiny(presets.load(name))
    figure = views.figure(views.Data(table_of(run(experiment)), experiment), views.pages(experiment)[0])
    bare = replace(figure, panels=[replace(panel, layers=list(map(emptied, panel.layers))) for panel in figure.panels])
    pixels = []
    for each in (figure, bare):
        draw_sheet(Sheet(), [Part(each, Wording(experiment))]).savefig(tmp_path / "figure.png", dpi=250)
        pixels.append(image.imread(tmp_path / "figure.png"))
    assert (pixels[0] != pixels[1]).any(axis=-1).sum() > 500


def test_fig6_reaches_the_strange_attractor_from_all_around_its_start():
    experiment = presets.load("mullan2016/fig6a")
    starts = [name for name in experiment.settings if name.endswith("0")]
    beside = {name: [experiment.values[name] + shift for shift in (-1e-5, 1e-5)] for name in starts[::3]}
    short = {"transient": 20_000, "steps": 100_000}
    result = run(Experiment("mutating-prey", set=experiment.settings | short, sweep=beside, measures="lyapunov, range"))
    np.testing.assert_allclose(result["lyapunov"], 0.0217, atol=0.001)
    low, high = presets.load("mullan2016/fig6b").window["N5"]
    assert ((low < result["min_N5"]) & (result["min_N5"] < high)).all()


def test_the_warmup_of_fig8_is_the_first_at_which_the_predator_establishes():
    experiment, rates = presets.load("mullan2016/fig8a"), [3.5, 4, 4.5]
    warmups = list(range(1000, int(experiment.values["warmup"]) + 1))
    short = experiment.settings | {"transient": 9000, "steps": 1}
    sweep = {"warmup": warmups, "c": rates}
    result = run(Experiment(experiment.model.name, set=short, sweep=sweep, measures="survival"))
    assert result["predator_survival"].all(axis=1).tolist() == [False] * (len(warmups) - 1) + [True]


def test_an_overview_comes_first_and_then_each_of_its_panels():
    experiment = tiny(presets.load("abernethy2018/fig1"))
    data = views.Data(table_of(run(experiment)), experiment)
    assert [len(views.figure(data, page).panels) for page in views.pages(experiment)] == [4, 1, 1, 1, 1]


def test_the_axis_that_ran_up_runs_across_when_it_is_alone():
    experiment = presets.load("abernethy2016/fig1c").replace(sweep={"r": "3:4:5"}, view={"y": "r"}, scout=None)
    assert views.plane(experiment) == ("r", "")


def test_a_superstable_point_does_not_flatten_an_exponents_curve():
    experiment = Experiment("single-prey", sweep={"r": "0.0001:3.0001:301"}, measures="lyapunov")
    result = run(experiment)
    height = views.figure(views.Data(table_of(result), experiment), "lyapunov").panels[0].y
    assert result["lyapunov"].min() / 2 < height.low < np.quantile(result["lyapunov"], 0.05)
    assert height.high > result["lyapunov"].max()


def test_the_stability_map_draws_only_the_interior_points_curves():
    experiment = tiny(presets.load("abernethy2016/fig8"))
    data = views.Data(table_of(run(experiment)), experiment)
    interior, everything = (views.figure(data, page).panels[0].legend for page in ("stability", "bifurcation"))
    assert "neimark-sacker" in interior and "transcritical" not in interior
    assert "flip (boundary: prey only)" in everything
