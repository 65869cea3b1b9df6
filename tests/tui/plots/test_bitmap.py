"""Figures in pixels."""

import numpy as np
import pytest
from preyscope.engine import Experiment, run
from preyscope.engine.result import table_of
from preyscope.tui.plots import palette, views
from preyscope.tui.plots.draw import draw
from preyscope.tui.terminal.look import PIXEL_PLACEHOLDER, Graphics, Look, Protocol

LOOK = Look(graphics=Graphics(Protocol.SIXEL, 10, 20))
LOGISTIC = {"model": "single-prey", "set": {"growth": "logistic", "transient": 5000, "steps": 200}}


def inked(experiment):
    """The panel, and the data's values at every pixel that is drawn."""
    picture = draw(
        views.figure(views.Data(table_of(run(experiment)), experiment), views.pages(experiment)[0]), 60, 20, LOOK
    )
    (panel,), area = picture.figure.panels, picture.areas[0]
    assert (picture.canvas.part(area).glyphs == ord(PIXEL_PLACEHOLDER)).all()
    pixels = picture.pixels[area.times(10, 20).slices][::-1]
    rows, columns = np.nonzero(pixels != palette.background(LOOK))
    return panel.x.value((columns + 0.5) / pixels.shape[1]), panel.y.value((rows + 0.5) / pixels.shape[0])


@pytest.mark.parametrize("measure", ["orbit", "density"])
def test_a_bifurcation_diagram_is_on_its_branches_to_a_few_pixels(measure):
    r, size = inked(Experiment(**LOGISTIC, sweep={"r": "2.1:2.4:600"}, measures=measure))
    cycle = [(r + 2 + sign * np.sqrt(r**2 - 4)) / (2 * r) for sign in (-1, 1)]
    assert np.abs(size - cycle).min(axis=0).max() < 0.006 and len(np.unique(r)) > 500


def test_a_histogram_with_fewer_bins_than_pixels_has_no_gaps():
    # Just before it collapses, at r = 3, the orbit fills the interval up to 4/3.
    experiment = Experiment(**LOGISTIC, sweep={"r": "2.998:2.999:2"}, measures="density", bins=50).edit(
        set={"steps": 9000}
    )
    heights = np.unique(inked(experiment)[1])
    assert np.ptp(np.diff(heights)) < 1e-9 and np.ptp(heights) > 1.3
