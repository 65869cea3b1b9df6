"""Heatmaps with many more cells than pixels."""

import numpy as np
import pytest
from preyscope.tui.plots import palette
from preyscope.tui.plots.draw import draw
from preyscope.tui.plots.figure import Figure, Heat, Panel, Ramp, Scale, SeriesStyle
from preyscope.tui.terminal.look import Colours, Glyphs, Look

STYLES = [SeriesStyle("fixed"), SeriesStyle("periodic"), SeriesStyle("chaotic")]
LOOKS = [Look(), Look(Glyphs.BLOCKS), Look(Glyphs.ASCII, Colours.SIXTEEN)]


def plot_area(values, look=LOOKS[0], colours=STYLES):
    x, y = (Scale("", -0.5, count - 0.5, cells=np.arange(float(count))) for count in values.shape[::-1])
    picture = draw(Figure([Panel(x, y, [Heat(values.astype(float), colours)])]), 44, 13, look)
    return picture.canvas.part(picture.areas[0])


def showing(value, values, look, colours):
    """The characters in which that value's colour can be seen."""
    colour = (
        palette.colour(STYLES[value], look) if colours is STYLES else palette.ramp(np.array(value / 2), False, look)
    )
    area = plot_area(values, look, colours)
    return (area.backgrounds == colour) | ((area.foregrounds == colour) & (area.glyphs != ord(" ")))


@pytest.mark.parametrize("colours", [STYLES, Ramp(0, 2)], ids=["categories", "ramp"])
@pytest.mark.parametrize("look", LOOKS, ids=lambda look: look.glyphs)
class TestNothingIsLost:
    def test_a_stripe_one_cell_wide_shows_all_along_wherever_it_lies(self, look, colours):
        for column in range(200, 210):
            values = np.zeros((300, 400))
            values[:, 205:], values[:, column] = 2, 1
            values[:, 190:220] = np.where(values[:, 190:220] == 1, 1, 0)
            seen = showing(1, values, look, colours)
            rows = seen.any(axis=1)
            assert (rows[1:] | rows[:-1]).all() and seen.any(axis=0).sum() == 1

    @pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
    def test_a_ragged_region_shows_both_sides_everywhere(self, look, colours, share):
        values = 2 * (np.random.default_rng(0).random((600, 800)) < share)
        for value in (0, 2):
            seen = showing(value, values, look, colours)
            assert np.lib.stride_tricks.sliding_window_view(seen, (3, 3)).any(axis=(2, 3)).all()

    def test_a_clean_border_stays_clean(self, look, colours):
        values = 2 * (np.add.outer(np.arange(300), np.arange(400)) > 333)
        inner = showing(2, values, look, colours)[1:-1]  # at the frame, the wedge is a thin stripe
        assert (np.diff(inner.astype(int), axis=1) >= 0).all()


def test_lone_strays_are_not_blown_up():
    values = np.random.default_rng(0).random((600, 800)) < 0.002
    assert showing(1, values, LOOKS[0], STYLES).mean() < 0.03


def test_a_character_shows_four_cells():
    values = np.zeros((22, 80))
    values[-1, 0] = values[-1, 3] = values[-2, 2] = values[-2, 4:6] = 1
    assert plot_area(values).text().startswith("▘▞▄\n")
    assert set(plot_area(values, Look(Glyphs.BLOCKS)).text()) <= set(" ▀▄\n")
