"""The app through Textual's pilot. UPDATE_SNAPSHOTS=1 rewrites the screens in snapshots/."""

import csv
import os
import shlex
import threading
from pathlib import Path
from unittest import mock

import pytest
from driving import PLANE, drive
from helpers import preyscope
from preyscope import presets
from preyscope.engine import Experiment
from preyscope.engine.execution import InProcess
from preyscope.engine.models import user_model_folder
from preyscope.engine.storage.saved_run import SavedRun
from preyscope.tui.app.app import Preyscope
from preyscope.tui.app.panes.base import PaneId
from preyscope.tui.shared.sources import Origin, Source
from preyscope.tui.terminal.look import Colours, Glyphs, Look
from preyscope.tui.workspace.state.scene import Scene
from textual.widget import Widget

LATTICE = Experiment("mutating-prey", set={"steps": 60, "c": 2.5}, sweep={"p": "0:0.5:101"}, variables="P1")


@pytest.mark.parametrize(
    ("name", "experiment", "size", "look", "keys"),
    [
        ("regimes-ascii", PLANE, (80, 24), Look(Glyphs.ASCII, Colours.NONE), []),
        ("regimes-large", PLANE, (180, 50), Look(Glyphs.BRAILLE, Colours.NONE), []),
        ("cut", PLANE, (120, 40), Look(), ["C"]),
        ("phase-blocks", PLANE, (80, 24), Look(Glyphs.BLOCKS, Colours.SIXTEEN), ["enter"]),
        ("lattice", LATTICE, (100, 30), Look(), []),
        ("help", PLANE, (80, 24), Look(), ["?"]),
        ("too-small", PLANE, (79, 24), Look(), []),
    ],
)
def test_screens(name, experiment, size, look, keys):
    @drive(experiment, size, look)
    async def story(user):
        await user.press(*keys)
        path = Path(__file__).parent / f"snapshots/{name}.txt"
        if os.environ.get("UPDATE_SNAPSHOTS"):
            await user.pilot.pause(1)
            path.write_text(user.screen, "utf-8")
        await user.until(lambda: user.screen == path.read_text("utf-8"))
        assert user.screen.isascii() or look.glyphs != "ascii"

    story()


@drive()
async def test_the_live_pane_follows_the_cursor_and_enter_adopts_it(user):
    await user.press("right", "down", "down")
    assert user.main.live.playback.playback_target.cell == {"c": 1.0, "r": 3.2} and "c=1 r=3.2  fixed" in user.screen
    await user.press("enter")
    assert not user.workspace.scene.shown.axes and user.workspace.scene.shown.values["r"] == 3.2
    assert user.workspace.rendered.picture.figure.kind == "phase"


@drive()
async def test_zoom_pan_back_and_undo_recompute_only_what_is_new(user):
    await user.press("+")
    assert (user.axis("c"), user.axis("r")) == ("0:5:41", "2.35:4.85:26")
    await user.press("L")
    assert user.axis("c") == "1.5:6.5:41"
    tiles = user.app.computer.executor.tiles
    await user.press("b")
    assert user.axis("c") == "0:5:41"
    await user.press("0", "m", "m", "o", "g", "t")
    assert user.axis("c") == "0:10:41" and user.workspace.scene.page == "lyapunov"
    await user.press("u", "u", "u", "u")
    assert user.axis("c") == "1.5:6.5:41" and user.app.computer.executor.tiles == tiles


@drive()
async def test_the_mouse_places_the_cursor_and_drags_a_zoom(user):
    view, area = user.main.figure.view, user.workspace.rendered.picture.areas[0]
    await user.pilot.click(view, (area.left + area.width - 1, area.top))
    assert user.workspace.cell == {"c": 10, "r": 5} or user.workspace.cell == {"c": 10, "r": 4.8}
    await user.pilot.mouse_down(view, (area.left, area.top))
    await user.pilot.mouse_up(view, (area.left + area.width // 2, area.top + area.height // 2))
    await user.settle()
    assert user.workspace.scene.shown.axis("c").span == pytest.approx((0, 5), abs=0.3)
    assert user.workspace.scene.shown.axis("r").span == pytest.approx((2.5, 5), abs=0.3)


@drive()
async def test_the_form_validates_in_place_nudges_and_makes_axes(user):
    await user.pilot.press("P", "down", "down", "2", "enter")
    assert "from 0 to 1" in str(user.main.parameters.hint.content) and not user.workspace.scene.edited
    await user.press("backspace", *"1/10", "enter", "right")
    assert user.workspace.scene.shown.values["p"] == 0.11
    await user.press("x")
    assert [axis.name for axis in user.workspace.scene.shown.axes] == ["r", "p"] and user.workspace.scene.shown.values[
        "c"
    ] == 0.75
    await user.press("a")
    assert user.workspace.rendered.picture.figure.kind == "bifurcation"


@drive()
async def test_an_edit_cancels_stale_work_and_the_old_picture_stays_meanwhile(user):
    workspace, before = user.workspace, user.workspace.rendered
    workspace.change(PLANE.replace(model="henon", sweep={"a": "1.39:1.4:4"}, set={"steps": 1e12}, scout=None))
    await user.pilot.pause(0.5)
    assert workspace.rendered is before
    workspace.change(PLANE.replace(set={"p": 0.2}))
    await user.settle()
    assert workspace.rendered.data.result.experiment.values["p"] == 0.2


@drive(LATTICE)
async def test_live_controls(user):
    live = user.main.live
    assert "predators enter" in user.screen
    await user.press("r", ".", ".")
    await user.until(lambda: live.history.trace.t == 2)
    await user.press("]", "space")
    await user.until(lambda: live.history.trace.t > 10)
    await user.press("space", "s", *"totals", "enter")
    await user.until(lambda: "prey_total" in user.screen)
    await user.press("v", "v")
    await user.until(lambda: "population" in user.screen and live.playback.speed == 50)


@drive()
async def test_export_asks_before_overwriting(user):
    Path("test.csv").write_text("precious")
    await user.pilot.press("e", "enter")
    await user.until(lambda: "Overwrite?" in user.screen)
    await user.press("n")
    assert Path("test.csv").read_text() == "precious"
    await user.pilot.press("e", "enter")
    await user.until(lambda: "Overwrite?" in user.screen)
    await user.pilot.press("y")
    await user.until(Path("test.csv.toml").exists)
    assert len(list(csv.DictReader(Path("test.csv").read_text().splitlines()))) == 41 * 26


@drive(PLANE.replace(about={"title": "[red]x[/] \x1b[2J"}))
async def test_a_saved_preset_shows_in_the_picker_and_its_text_is_not_markup(user):
    await user.press("+", "S", *"own", "enter")
    assert presets.load("mine/own").axis("c").text == "0:5:41"
    await user.press("0", "/", *"mine/own", "enter")
    assert user.workspace.scene.name == "mine/own" and "[red]x[/]" in user.screen and "\x1b" not in user.screen


@drive()
async def test_a_new_model_file_is_reloaded_when_it_changes(user):
    await user.pilot.press("N", *"neubert", "enter")
    await user.until(lambda: "Name your model" in user.screen)
    await user.press("enter")
    path = user_model_folder() / "my-neubert-kot.toml"
    good = path.read_text()
    path.write_text(good.replace("c*N*P", "c*N*Q"))
    await user.until(lambda: "unknown name 'Q'" in " ".join(each.message for each in user.app._notifications))
    path.write_text(good.replace("c*N*P", "c*N*P/(1 + N)"))
    await user.until(lambda: "(1 + N)" in user.workspace.scene.shown.model.equations)


@drive()
async def test_a_background_run_is_listed_and_opens_with_a_cursor(user):
    await user.press("B", "down", "enter", "escape")
    assert not SavedRun.all()
    await user.press("B", "y")
    await user.until(lambda: [run.state for run in SavedRun.all()] == ["done"])
    tiles = user.app.computer.executor.tiles
    await user.pilot.press("R")
    await user.until(lambda: "Saved runs" in user.screen)
    await user.press("enter")
    assert user.workspace.scene.shown.values["steps"] == 1e6 and user.app.computer.executor.tiles == tiles
    assert "quasiperiodic" in user.main.figure.line.left


@drive()
async def test_the_palette_runs_an_action_and_maximising_fills_the_screen(user):
    await user.press(":", *"maximise", "enter")
    await user.until(lambda: user.workspace.rendered.picture.canvas.width == 98)
    assert "Models & figures" not in user.screen and "? help" in user.screen


@drive()
async def test_the_command_on_show_gives_the_figures_table(user):
    await user.press("+", "e", "enter")
    await user.until(Path("test-edited.csv.toml").exists)
    await user.press("$")
    assert "--sweep c=0:5:41" in user.screen
    _, *words = shlex.split(user.app.clipboard)
    assert preyscope(*words, "--csv=-").stdout == Path("test-edited.csv").read_text()


@drive()
async def test_the_report_on_the_cursors_cell_is_shown_and_copied(user):
    await user.press("right", "down", "down", "A")
    await user.until(lambda: "copied" in user.screen)
    assert user.app.clipboard.startswith("mutant-3 c=1 r=3.2\n\nWhat happens from this start\n  a steady state; both")
    assert "neimark-sacker, supercritical" in user.app.clipboard and "from other starts" in user.screen


@drive(Experiment("henon", set={"a": 1, "steps": 99}, measures="orbit"))
async def test_periods_bring_their_cycles_onto_a_portrait(user):
    await user.pilot.press("T", "0", "enter")
    await user.until(lambda: "periods:" in user.screen)
    await user.press("backspace", "4", "enter")
    assert user.workspace.scene.shown.periods == (4,) and "s stable cycle" in user.screen


@drive(PLANE.replace(sweep={"r": "3:4:5"}))
async def test_p_switches_to_a_short_paper_size_unasked_and_f_follows(user):
    await user.pilot.press("p")
    await user.until(lambda: "full size" in user.screen)
    await user.press()
    assert user.workspace.rendered.data.result.experiment.values["steps"] == 1e6
    await user.press("p", "f")
    computed = user.workspace.rendered.data.result.experiment
    assert (computed.values["steps"], str(computed.follow)) == (3000, "r:up") and "going up" in user.screen


@drive(Experiment("henon", sweep={"a": "1.3:1.4:5e6"}, set={"steps": 1e6}, measures="lyapunov", scout={"a": 3}))
async def test_p_shows_the_time_of_a_long_run_before_it_starts(user):
    with mock.patch("preyscope.engine.jobs.estimate.SECONDS", 50):  # on a busy machine, the sample may need longer
        await user.pilot.press("p")
        await user.until(lambda: "5,000,000 runs will take about" in user.screen)
    await user.press("escape")
    assert user.workspace.scene.shown.axis("a").count == 3


@drive(Experiment("henon", set={"x0": 0, "y0": 0, "steps": 10}))
async def test_with_the_live_pane_in_focus_its_steps_are_exported(user):
    await user.press("tab", "r", ".", ".")
    await user.until(lambda: user.main.live.history.trace.t == 2)
    await user.press("e", "enter")
    await user.until(Path("test-trace.csv").exists)
    table = list(csv.DictReader(Path("test-trace.csv").read_text().splitlines()))
    assert [float(row[name]) for row in table for name in "txy"] == pytest.approx([0, 0, 0, 1, 1, 0, 2, -0.4, 0.3])


@drive(size=(80, 24))
async def test_the_smallest_screen_has_four_panes_and_room_for_the_figure(user):
    def area():
        return sum(each.width * each.height for each in user.workspace.rendered.picture.areas.values())

    assert all(name in user.screen for name in ("Models & figures", "mutant-3", "Live traces")) and area() >= 700
    await user.press("C")
    assert area() >= 700
    seen = []
    for _ in range(4):
        await user.press("tab")
        seen.append((user.main.pane, user.main.focused.size.height >= 8))
    assert seen == [(pane, True) for pane in (PaneId.LIVE, PaneId.PICKER, PaneId.PARAMETERS, PaneId.FIGURE)]


@drive()
async def test_the_tree_is_walked_by_arrows_and_remembers_what_was_opened(user):
    await user.press("tab", "tab", "left", "down", "right", "right", "right", "right", "down", "enter")
    assert user.workspace.scene.name == "mullan2013/fig1.2"
    await user.press("tab", "tab", "left", "left", "left", "left", "up", "enter")
    assert "mullan2013/fig1.2 logistic" in user.screen


@drive(PLANE.edit(sweep={"c": "0:10:51"}), size=(160, 40))
async def test_a_pause_refines_the_picture_but_not_the_table(user):
    def drawn():
        return user.workspace.rendered.data.result.shape

    await user.until(lambda: drawn() == (201, 26) and "refined to 201x26" in user.screen)
    await user.press(">")
    assert user.workspace.cell == {"c": 0.65, "r": 3.6} == user.main.live.playback.playback_target.cell
    await user.pilot.press("m")
    await user.until(lambda: user.workspace.is_complete)
    assert drawn() == (201, 26)
    await user.press("e", "enter")
    await user.until(Path("test.csv.toml").exists)
    assert len(Path("test.csv").read_text().splitlines()) == 1 + 51 * 26


def test_no_other_thread_touches_a_widget(monkeypatch):
    touched = set()

    def spy(widget, name):
        if threading.current_thread() is not threading.main_thread() and name in (
            "size",
            "region",
            "refresh",
            "styles",
        ):
            touched.add((type(widget).__name__, name))
        return object.__getattribute__(widget, name)

    monkeypatch.setattr(Widget, "__getattribute__", spy, raising=False)

    @drive()
    async def story(user):
        await user.press("space", "right", "+", "z", "z", "v", "g")
        await user.until(lambda: user.main.live.playback.frame_request().steps > 5)

    story()
    assert not touched


def test_no_key_has_two_meanings_at_once():
    every_group = Preyscope(Scene(PLANE, Source(Origin.PRESET, "test")), InProcess(), Look()).keymap.groups
    for pane in PaneId:
        groups = [group for group in every_group if pane is not PaneId.EDITOR or group.pane is pane]
        actions = [each for group in groups for each in group.actions if not each.local or group.pane is pane]
        keys = [key for action in actions for key in action.keys.split()]
        assert len(keys) == len(set(keys))
