"""What a newcomer meets: the tour, the menu of questions, the help and the picker of the current folder."""

from pathlib import Path

import pytest
from driving import PLANE, drive
from helpers import LOGISTIC
from preyscope.engine import Experiment
from preyscope.engine.execution import InProcess
from preyscope.presets.catalogue import find
from preyscope.tui.app.app import Preyscope
from preyscope.tui.app.help import FIRST_KEYS
from preyscope.tui.shared.sources import Origin, Source
from preyscope.tui.terminal.look import Look
from preyscope.tui.workspace.state.scene import Scene
from preyscope.tui.workspace.tour import STEPS, is_first_start

LINE = Experiment(LOGISTIC, sweep={"r": "2:4:11"}, measures="mean", set={"transient": 2000, "steps": 100})


def test_the_first_start_is_noted():
    assert [is_first_start(), is_first_start()] == [True, False]


@drive(LINE, size=(80, 24), offers_tour=True)
async def test_any_other_key_skips_the_tour_and_still_acts(user):
    assert "New here?" in user.screen
    await user.press("+")
    assert "New here?" not in user.screen and user.axis("r") != "2:4:11"


@pytest.mark.slow
@drive(LINE, size=(80, 24), offers_tour=True)
async def test_each_step_of_the_tour_does_what_it_says(user):
    workspace, before = user.workspace, user.workspace.scene
    await user.press("y")
    steps = [
        (["right"], lambda: "Here: " in user.screen),
        (["+"], lambda: workspace.scene.earlier_zooms),
        (["b"], lambda: not workspace.scene.earlier_zooms),
        (["M"], lambda: "Who survives?" in user.screen),
        ([*"cycle", "enter"], lambda: workspace.scene.page == "period"),
        (["c"], lambda: list(workspace.scene.shown.sweep) == ["c"]),
        (["A"], lambda: "copied" in user.screen),
        (["escape"], lambda: user.app.screen is user.main),
        (["|"], lambda: workspace.scene.pinned),
        (["P"], lambda: user.main.parameters.parameter.name == "r"),
        (["right"], lambda: workspace.scene.shown.values["r"] > workspace.scene.pinned.shown.values["r"]),
        (["|"], lambda: not workspace.scene.pinned),
        (["E"], lambda: "[next]" in user.screen),
        (["escape"], lambda: not user.main.is_editing),
        (["e"], lambda: "Export" in user.screen),
        (["enter"], lambda: list(Path().glob("*.csv"))),
        (["enter"], lambda: workspace.scene is before),
    ]
    for step, (keys, has_worked) in zip(STEPS, steps, strict=True):
        await user.until(lambda step=step: user.app.tour.step is step)
        await user.until(
            lambda step=step: step.text.split()[-1].strip("[].") in "".join(user.screen.split("\n")[-4:-2])
        )
        await user.pilot.press(*keys)
        await user.until(lambda has_worked=has_worked: workspace.is_complete and has_worked())
    assert user.app.tour.step is None


@drive(LINE, size=(80, 24))
async def test_the_menu_explains_prices_and_refuses(user):
    await user.pilot.press("M", *"how long")
    await user.until(lambda: "It takes 11 runs of 2,100 steps, in about" in user.screen)
    assert "A steady state has period 1" in user.screen
    await user.pilot.press("escape", "M", *"synchrony", "enter")
    await user.until(lambda: "This does not apply: synchrony compares the sites" in user.screen)
    await user.press("escape", "M", *"period", "enter")
    await user.press("left")
    assert "The length of the cycle, for each r" in user.screen and "Here: " in user.screen


@drive(Experiment("henon", sweep={"a": "0.1:0.3:5"}, measures="mean", set={"transient": 100, "steps": 10}))
async def test_which_parameters_matter_needs_no_setting(user):
    await user.pilot.press("M", *"sensitivity", "enter")
    await user.until(lambda: "The ranges were a=0.1:0.3, b=0.15:0.45" in user.screen)


def test_the_help_of_each_pane_starts_with_ten_keys_that_work_there():
    keymap = Preyscope(Scene(PLANE, Source(Origin.PRESET, "test")), InProcess(), Look()).keymap
    for pane, first in FIRST_KEYS.items():
        actions = [each for group in keymap.groups for each in group.actions if not each.local or group.pane is pane]
        assert len(first) == 10
        assert set(" ".join(first).split()) <= {key for action in actions for key in action.keys.split()}


@drive(LINE)
async def test_an_export_appears_in_the_picker_and_opens_and_a_preset_keeps_its_note(user):
    await user.pilot.press("e", *"mine.csv", "enter")
    await user.until(Path("mine.csv.toml").exists)
    await user.press("/", *"mine.csv", "enter")
    assert user.workspace.scene.source.origin is Origin.TABLE and user.axis("r") == "2:4:11"
    await user.press("S", *"calm: before the first flip", "enter")
    assert find("mine/calm").about("description") == "before the first flip"
