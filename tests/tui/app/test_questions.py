"""The palette's ecological questions, in the app."""

from pathlib import Path

import pytest
from driving import command, drive
from helpers import model_file
from maps import WELLS
from preyscope.engine import Experiment, run


@drive(Experiment(WELLS.text, set={"transient": 500, "steps": 200}, sweep={"y0": "0.1:1:5"}, measures="attractors"))
async def test_a_wider_window_shows_another_attractor_which_the_live_pane_plays(user):
    await command(user, "window", "x=-1:1")
    assert "x about -1" in user.screen
    await command(user, "another attr", "x -1")
    assert user.main.live.playback.playback_target.start["x"] < 0 and "nother start" in str(user.main.live.border_title)


@drive(
    Experiment(
        "evolving-trait", set={"transient": 500, "steps": 200}, sweep={"u": "0:2:9", "v": "0:2:9"}, measures="mean"
    )
)
async def test_a_contour_and_a_strategy_are_laid_over_a_heatmap(user):
    await command(user, "zero contour", "invasion_y")
    assert "invasion_y = 0" in user.screen and user.workspace.scene.page == "mean_x"
    await command(user, "evolution stops", "u:v")
    assert "branching at u=1" in user.screen


BOWL = "transient = 1\nsteps = 1\n" + model_file(
    {"x": "-(a - 0.3)^2 - 4*(c - 0.6)^2 + 0.01*b"}, {"x": 0}, a=1, b=1, c=1
)
SAMPLES = Experiment(BOWL, vary=dict.fromkeys("abc", "0:1"), samples=256, measures="mean")


async def from_palette(user, words, *keys):
    await user.pilot.press(":", *words, "enter", *keys)


@drive(SAMPLES, (80, 24))
async def test_the_cursor_finds_the_greatest_sample_which_is_played_and_adopted(user):
    await from_palette(user, "greatest value")
    await user.press("n")
    result = run(SAMPLES)
    best = {name: result[name][result["mean_x"].argmax()] for name in "abc"}
    assert user.main.live.playback.playback_target.cell == best and user.workspace.cursor.x == best["b"]
    await user.press("enter")
    assert user.workspace.scene.shown.values.items() >= best.items() and not user.workspace.scene.shown.axes


@drive(SAMPLES, (80, 24))
async def test_sensitivity_opens_the_plane_of_the_two_that_matter_and_its_greatest_cell_is_found(user):
    await from_palette(user, "sensitivity", "enter")
    await user.until(lambda: "Enter opens c by a" in user.screen)
    await user.press("enter")
    await user.until(lambda: list(user.workspace.scene.shown.sweep) == ["c", "a"])
    await user.settle()
    await from_palette(user, "greatest value")
    assert user.workspace.cell == pytest.approx({"c": 0.6, "a": 0.3}, abs=0.005)


@drive(SAMPLES, (80, 24))
async def test_the_optimum_within_the_test_is_exported_and_adopted(user):
    await from_palette(user, "keep only", *"a>0.5", "enter")
    await user.until(lambda: "50% pass" in user.screen)
    await from_palette(user, "optimise greatest", "enter")
    await user.until(lambda: "Enter makes these" in user.screen)
    await user.pilot.press("e", "enter")
    await user.until(lambda: Path("test-optimise.csv.toml").exists() and "Enter makes these" in user.screen)
    await user.pilot.press("enter")
    await user.until(lambda: not user.workspace.scene.shown.axes)
    assert [user.workspace.scene.shown.values[name] for name in "abc"] == pytest.approx([0.5, 1, 0.6], abs=1e-3)


@drive(Experiment(BOWL, sweep={"a": "0:1:9", "b": "0:1:9"}, measures="mean"), (80, 24))
async def test_the_form_varies_and_ties_and_a_scatter_plot_zooms(user):
    await user.press("P", "down", "down", "V")
    assert user.workspace.scene.shown.document()["vary"] == {"a": "0:1", "b": "0:1", "c": "0.5:1.5"}
    await user.press("y", "up", "enter", *"2*a", "enter", "escape", "+")
    shown, panel = user.workspace.scene.shown, user.workspace.rendered.figure.panels[0]
    assert (panel.x.label, panel.y.label) == ("a", "c") and "= b" in user.screen
    assert shown.vary["a"].high - shown.vary["a"].low == pytest.approx(0.5)
    assert user.main.live.playback.playback_target.values["b"] == 2 * user.workspace.cell["a"]
    await user.press("b")
    assert user.workspace.scene.shown.vary["a"].text == "0:1"
