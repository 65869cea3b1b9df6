"""Bifurcation curves and cycles, drawn over other figures."""

import numpy as np
import pytest
from maps import HENON, HUNTED, LOGISTIC
from preyscope.engine import Experiment, run
from preyscope.engine.result import table_of
from preyscope.tui.plots import palette, views
from preyscope.tui.plots.draw import draw
from preyscope.tui.plots.figure import Curve, Figure, Heat, LineStyle, Marks, Panel, Scale, SeriesStyle
from preyscope.tui.plots.publication.sheet import Part, draw_sheet
from preyscope.tui.plots.publication.wording import Wording
from preyscope.tui.plots.views.polylines import CurvePoints, adjacent_pairs, polylines
from preyscope.tui.shared import edits
from preyscope.tui.terminal.look import Colours, Glyphs, Graphics, Look, Protocol


def panel_of(experiment):
    return views.figure(views.Data(table_of(run(experiment)), experiment), views.pages(experiment)[0]).panels[0]


def joined(places, states=0, lone=()):
    count, place = len(places), np.array(places, float).T
    is_isolated = np.isin(np.arange(count), lone)
    points = CurvePoints((3, 3), place, np.full((1, count), states, float), is_isolated.astype(int), is_isolated)
    return sorted(min(chain, chain[::-1]) for chain in polylines(adjacent_pairs(points)))


def test_a_curve_is_followed_from_square_to_square_and_a_ring_is_closed():
    assert joined([(0, 0.2), (2, 1.5), (1, 0.9), (1.2, 1)]) == [[0, 2, 3, 1]]
    (ring,) = joined([(1, 0.5), (1.5, 1), (1, 1.5), (0.5, 1)])
    assert len(ring) == 5 and ring[0] == ring[-1]


def test_a_curve_along_a_line_of_the_grid_or_through_a_corner_is_unbroken():
    assert joined([(1, 0), (1, 1), (1, 2)]) == [[0, 1, 2]]
    assert joined([(0, 0.5), (1, 1), (1 + 1e-9, 1), (2, 1.5)]) == [[0, 1, 3]]


def test_curves_that_cross_are_told_apart_by_their_states():
    places = [(x, y) for x in range(3) for y in (0.4, 0.6)]
    assert joined(places, [0.1, 0.5, 0.5, 0.1, 0.5, 0.1]) == [[0, 3, 5], [1, 2, 4]]


def test_two_curves_end_at_a_point_rather_than_turn_back_into_each_other():
    assert joined([(2, 0.2), (1, 0.4), (0.5, 0.5), (1, 0.6), (2, 0.8)], lone=[2]) == [[0, 1, 2, 3, 4]]


@pytest.fixture(scope="module")
def plane():
    sweep = {"r": "3.5:10:14", "b": "0.3:0.55:9"}
    return panel_of(Experiment(HUNTED.text, sweep=sweep, measures="normal-form,bifurcations"))


def test_each_curve_is_one_line_that_ends_at_its_resonance(plane):
    curves = {layer.style: layer for layer in plane.layers if isinstance(layer, Curve)}
    circle, hard = curves[SeriesStyle("neimark-sacker")], curves[SeriesStyle("flip", line_style=LineStyle.BROKEN)]
    assert np.isnan(circle.x).sum() == np.isnan(hard.x).sum() == 1
    np.testing.assert_allclose(circle.y[:-1], (circle.x[:-1] - 1) / (2 * circle.x[:-1]), atol=1e-8)
    assert sorted(circle.x[[0, -2]]) == pytest.approx([3.5, 9]) and np.nanmax(hard.x) == pytest.approx(9)
    assert {"flip (sub)", "flip (super)", "resonance-1:2"} <= plane.legend.keys() and "flip" not in plane.legend


def test_a_picture_for_a_paper_has_dashes_and_names_its_resonances(plane):
    sheet = pytest.importorskip("matplotlib.figure").Figure()
    (axes,) = draw_sheet(sheet, [Part(Figure([plane]), Wording(Experiment("mutant-3")))]).axes
    assert {"-", "--"} <= {line.get_linestyle() for line in axes.lines}
    assert [text.get_text() for text in axes.texts] == ["1:2", "1:3", "1:4"]


def drawn_columns(line_style, look):
    """For each column of the plot area, what a level curve has put there."""
    scale, curve = (
        Scale("", 0, 1),
        Curve(np.array([0, 0.3, 1]), np.full(3, 0.5), SeriesStyle("flip", line_style=line_style)),
    )
    picture = draw(Figure([Panel(scale, scale, [curve])]), 46, 8, look)
    if look.graphics:
        return (picture.pixels[picture.areas[0].times(*picture.grain).slices] != palette.background(look)).any(axis=0)
    return picture.canvas.part(picture.areas[0]).glyphs.max(axis=0) - ord(" ")


@pytest.mark.parametrize("look", [Look(), Look(Glyphs.BLOCKS), Look(graphics=Graphics(Protocol.KITTY, 10, 20))])
def test_a_broken_curve_has_gaps_and_a_dotted_one_more(look):
    solid, broken, dotted, long = ((drawn_columns(line_style, look) > 0).mean() for line_style in LineStyle)
    assert broken < long < solid
    assert solid == 1 > broken > dotted > 0


def test_without_colour_a_broken_curve_is_in_small_letters():
    look = Look(Glyphs.ASCII, Colours.NONE)
    assert [set(drawn_columns(x, look) + ord(" ")) for x in (LineStyle.SOLID, LineStyle.BROKEN)] == [
        {ord("F")},
        {ord("f")},
    ]


def test_a_portrait_marks_every_point_of_each_cycle():
    experiment = Experiment(HENON.text, set={"r": 1, "steps": 99}, measures="orbit,equilibrium,cycles", periods="2,4")
    panel = panel_of(experiment)
    counts = {name: [len(x.x) for x in panel.layers if x.style == style] for name, style in panel.legend.items()}
    assert counts == {"saddle": [2], "saddle cycle": [2], "stable cycle": [4]}


def test_a_diagram_has_both_branches_of_a_cycle_stable_and_then_not():
    panel = panel_of(Experiment(LOGISTIC.text, sweep={"r": "3.1:3.9:9"}, measures="orbit,cycles", periods=2, keep=9))
    branches = {layer.style.family: layer for layer in panel.layers if isinstance(layer, Marks)}
    assert branches["stable"].x.max() < 1 + np.sqrt(6) < branches["unstable"].x.min()
    r, x = (np.concatenate([getattr(each, side) for each in branches.values()]) for side in "xy")
    assert len(r) == 18 and np.allclose(np.abs(2 * r * x - r - 1), np.sqrt((r - 3) * (r + 1)))


@pytest.mark.parametrize("look", [Look(), Look(colours=Colours.SIXTEEN)])
def test_a_curve_shows_on_its_own_colour(look):
    scale, style = Scale("", 0, 1, cells=np.arange(2.0)), SeriesStyle("fold")
    layers = [Heat(np.zeros((2, 2)), [style]), Curve(np.arange(2.0), np.full(2, 0.5), style)]
    picture = draw(Figure([Panel(scale, scale, layers)]), 46, 8, look)
    area = picture.canvas.part(picture.areas[0])
    assert (area.foregrounds != area.backgrounds).any(axis=0).all()


def test_a_cut_keeps_the_bifurcations_and_a_portrait_their_cycles():
    sweep = {"r": "3.5:10:14", "b": "0.3:0.55:9"}
    plane = Experiment(HUNTED.text, sweep=sweep, measures="regime,normal-form", periods="1,5")
    cut = edits.diagram_through_cell(plane, {"r": 4, "b": 0.4}, plane.axis("r"))
    assert "normal-form" in cut.measures and "cycles" in edits.at_cell(cut, {"r": 4}).measures
    timed = plane.edit(sweep={"steps": "10:30:3"})
    assert (
        "normal-form"
        not in edits.diagram_through_cell(timed, {"r": 4, "b": 0.4, "steps": 10}, timed.axis("steps")).measures
    )


@pytest.mark.parametrize(("high", "title"), [(2.9, "bifurcations: none was found"), (3.1, "")])
def test_an_empty_search_says_so(high, title):
    assert panel_of(Experiment(LOGISTIC.text, sweep={"r": f"2:{high}:5"}, measures="bifurcations")).title == title
