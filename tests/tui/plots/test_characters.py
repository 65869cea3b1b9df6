import numpy as np
import pytest
from preyscope.engine.experiment import ViewKind
from preyscope.tui.plots import legend
from preyscope.tui.plots.draw import draw
from preyscope.tui.plots.figure import Columns, Figure, Line, Panel, Rule, Scale, SeriesStyle
from preyscope.tui.terminal.look import Colours, Glyphs, Look

UNIT = Scale("r", 0, 1)


def area_of(panel, look, height=12, kind=None):
    picture = draw(Figure([panel], kind), 40, height, look)
    return picture.canvas.part(picture.areas[0]).glyphs


@pytest.mark.parametrize("kind", [ViewKind.CURVES, ViewKind.BIFURCATION])
@pytest.mark.parametrize(("glyphs", "on_the_line"), [(Glyphs.BRAILLE, "⠒"), (Glyphs.BLOCKS, "━"), (Glyphs.ASCII, "*")])
def test_an_exponent_of_zero_lies_on_the_zero_line(glyphs, on_the_line, kind):
    x = np.linspace(0, 0.5, 50)
    for height, high in zip(range(6, 30), np.linspace(0.05, 2, 24)):
        layers = [Rule(0, vertical=False), Line(x, 1e-5 * (-1) ** np.arange(50), SeriesStyle())]
        area = area_of(Panel(UNIT, Scale("", -1, high), layers), Look(glyphs), height, kind)
        (row,) = area[(area != ord(" ")).any(axis=1)]
        assert chr(row[5]) == on_the_line and chr(row[-1]) in "⠂┄"


def test_a_dense_diagram_has_more_dots_where_the_orbit_goes_more_often_even_without_colour():
    heights = np.tile(np.sqrt(np.linspace(0, 1, 4000)), (80, 1))  # The density rises in proportion to the height.
    layer = Columns(np.linspace(0, 1, 80), heights, SeriesStyle())
    area = area_of(Panel(UNIT, UNIT, [layer]), Look(colours=Colours.NONE), 18)
    dots = np.bitwise_count(np.maximum(area - 0x2800, 0)).mean(axis=1) / 8
    np.testing.assert_allclose(dots[1:-1], 1 - (np.arange(16)[1:-1] + 0.5) / 16, atol=0.1)


@pytest.mark.parametrize("name", ["N", "predator_total"])
def test_the_name_of_the_y_axis_stands_apart_from_the_legend(name):
    legend = {key: SeriesStyle("any", rank, 2) for rank, key in enumerate(("first", "second"))}
    text = draw(Figure([Panel(UNIT, Scale(name, 0, 1), [], legend)]), 60, 12, Look()).canvas.text()
    (line,) = (line for line in text.split("\n") if name in line)
    assert line.split() == ["N", "│"] or line.startswith(f"↑ {name}{' ' * 6}")


def test_a_legend_that_is_cut_short_counts_what_it_leaves_out():
    entries = [[(f"period {number}", 0, 0)] for number in range(1, 8)]
    lines = legend.wrap(entries, 22, 0, most_lines=2)
    assert ["".join(text for text, *_ in line).split("  ")[:2] for line in lines] == [
        ["period 1", "period 2"],
        ["period 3", "+4 more"],
    ]
