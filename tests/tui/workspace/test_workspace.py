"""The app's state, with no screen."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import LOGISTIC
from preyscope import presets
from preyscope.engine import Experiment, InputError, run
from preyscope.engine.dynamics import System, system_for
from preyscope.engine.experiment import Direction, Follow
from preyscope.engine.models import BUILT_IN
from preyscope.engine.result import table_of
from preyscope.tui.shared import edits
from preyscope.tui.shared.captions import captions
from preyscope.tui.shared.sources import Origin, Source
from preyscope.tui.terminal.look import Look
from preyscope.tui.workspace.commands import display, form, navigation
from preyscope.tui.workspace.commands.command_line import command_for
from preyscope.tui.workspace.playback.controls import Moment, PlaybackControls, PlaybackTarget
from preyscope.tui.workspace.state.cursor import Side
from preyscope.tui.workspace.state.rendered_figure import RenderedFigure
from preyscope.tui.workspace.state.scene import Scene
from preyscope.tui.workspace.state.workspace import Change, Workspace
from preyscope.tui.workspace.workers.model_watcher import ModelWatcher

SOURCE = Source(Origin.PRESET, "test")
PLANE = Experiment("mutant-3", set={"transient": 100, "steps": 100}, sweep={"c": "0:4:9", "r": "1:5:5"})


def paint(workspace):
    workspace.accept_rendered(
        RenderedFigure.of(
            workspace.scene, [table_of(run(side.shown)) for side in workspace.scene.sides], (60, 20), Look()
        )
    )


@pytest.fixture
def changes():
    return []


@pytest.fixture
def workspace(changes):
    workspace = Workspace(Scene(PLANE, SOURCE), Look(), changes.append)
    paint(workspace)
    return workspace


def spans(workspace):
    return [axis.span for axis in workspace.scene.shown.axes]


def test_the_cursor_starts_near_the_defaults_and_stops_at_the_edge(workspace, changes):
    assert workspace.cell == {"c": 0.5, "r": 4}
    for _ in range(3):
        workspace.move_cursor(-1, -1)
    assert workspace.cell == {"c": 0, "r": 1}
    assert changes == [Change.RENDERED, *[Change.CURSOR] * 3]


def test_the_readout_says_that_a_cell_is_undecided_and_what_to_try():
    workspace = Workspace(Scene(Experiment(LOGISTIC, sweep={"r": [2.5, 3, 3.5]}, measures="regime"), SOURCE), Look())
    paint(workspace)
    readout = workspace.cursor.readout(workspace.rendered.figure, workspace.rendered.data)
    assert readout == "r=3  unsettled: raise transient or steps  alive=prey"


def test_a_zoom_is_about_the_cursor_and_no_edit(workspace):
    workspace.move_cursor(3, -1)
    navigation.zoom(workspace, 0.5)
    assert spans(workspace) == [(1, 3), (2, 4)] and not workspace.scene.edited and not workspace.is_complete
    paint(workspace)
    assert workspace.cell == {"c": 2, "r": 3} and workspace.is_complete


def test_going_back_keeps_an_edit_made_while_zoomed(workspace):
    navigation.zoom(workspace, 0.5)
    form.nudge(workspace, PLANE.model.parameter("x0"), 1)
    navigation.back(workspace)
    assert spans(workspace) == [(0, 4), (1, 5)] and workspace.scene.shown.values["x0"] == 0.11


def test_a_pan_carries_the_cursor(workspace):
    navigation.pan(workspace, Side.X, 1)
    paint(workspace)
    assert spans(workspace)[0] == (1, 5) and workspace.cell == {"c": 1.5, "r": 4}


def test_a_new_change_ends_what_could_be_redone(workspace):
    first = workspace.scene
    display.next_page(workspace)
    second = workspace.scene
    workspace.undo()
    assert workspace.scene is first
    workspace.redo()
    assert workspace.scene is second
    workspace.undo()
    navigation.adopt(workspace)
    assert not workspace.history.undone and workspace.history.earlier == [first]


def test_a_warning_is_new_only_once(workspace):
    workspace.change(PLANE.replace(set={"steps": 5}))
    assert len(workspace.new_warnings) == 1
    display.next_page(workspace)
    assert not workspace.new_warnings


def test_following_goes_up_then_down_then_off(workspace):
    navigation.cut(workspace, Side.Y)
    follows = []
    for _ in range(3):
        display.next_follow(workspace)
        follows.append(workspace.scene.shown.follow)
    assert follows == [Follow("r", Direction.UP), Follow("r", Direction.DOWN), None]


def test_a_model_file_is_followed_and_a_mistake_is_told_once():
    path = Path("m.toml")
    path.write_text(LOGISTIC)
    workspace = Workspace(Scene(Experiment(path, set={"r": 3, "x0": 0.2}), Source.of_model("m.toml")), Look())
    watcher = ModelWatcher(workspace)
    assert not watcher.reload()
    path.write_text(LOGISTIC.replace("r*x", "r*y"))
    os.utime(path, (1, 1))
    with pytest.raises(InputError, match="unknown name 'y'"):
        watcher.reload()
    assert not watcher.reload()
    path.write_text(LOGISTIC.replace("4.0", "3.5"))
    assert watcher.reload() and (workspace.scene.shown.values["r"], workspace.scene.shown.values["x0"]) == (3.5, 0.2)


@pytest.mark.parametrize(("name", "text"), [("prey", "1:1000:1000"), ("predators", "7"), ("alpha", "0:10:1000")])
def test_nothing_that_the_ui_thread_does_traces_a_model(monkeypatch, name, text):
    system_for.cache_clear()
    monkeypatch.setattr(System, "__init__", lambda *arguments, **options: pytest.fail("it was traced"))
    scene = Scene(presets.load("abernethy2018/fig22"), SOURCE)
    workspace = Workspace(scene, Look())
    workspace.show(form.typed(scene, scene.shown.model.parameter(name), text))
    assert workspace.scene.pages and captions(workspace.scene.shown, workspace.scene.page)
    assert PlaybackControls(PlaybackTarget(workspace.scene.shown, workspace.cell, Moment.ENTRY)).species_options([])
    assert all(map(edits.default_experiment, BUILT_IN.values()))


def test_playback_counts_steps_by_the_clock_from_the_first_frame_on():
    now = [0.0]
    playback = PlaybackControls(PlaybackTarget(PLANE, {"c": 1, "r": 3}, Moment.START), clock=lambda: now[0])

    def after(seconds):
        now[0] += seconds
        return playback.frame_request().steps

    assert after(9) == 0
    playback.started()
    assert after(0.5) == 10
    playback.change_speed(1)
    assert after(1) == 60
    playback.single_step()
    assert after(1) == 61
    playback.toggle_pause()
    assert after(3600) == 161  # a stall is not made up for
    playback.play(replace(playback.playback_target, cell={"c": 2, "r": 3}))
    assert after(1) == 0


def test_a_logarithmic_axis_stays_so_through_zoom_pan_and_cut():
    workspace = Workspace(Scene(PLANE.edit(set={"c": 1}, sweep={"p": "1e-7:0.1:7:log"}), SOURCE), Look())
    paint(workspace)

    def p():
        return workspace.scene.shown.axis("p")

    side = Side.X if workspace.rendered.figure.panels[0].x.label == "p" else Side.Y
    assert workspace.cell["p"] == 0.001
    navigation.zoom(workspace, 1 / 3)
    assert p().text == "0.0001:0.01:7:log"
    navigation.pan(workspace, side, -1)
    assert p().span == pytest.approx((10**-4.6, 10**-2.6), rel=0.01)
    navigation.cut(workspace, side)
    assert p().log and p().count == edits.POINTS_ON_A_LINE


@pytest.mark.parametrize(
    ("name", "even", "log"), [("c", "0:4:9", "4e-06:4:9:log"), ("warmup", "0:100:5", "1:100:5:log")]
)
def test_a_key_makes_a_range_logarithmic(workspace, name, even, log):
    workspace.change(PLANE.edit(sweep={name: even}))
    form.toggle_log(workspace, PLANE.model.parameter(name))
    assert workspace.scene.shown.axis(name).text == log
    form.toggle_log(workspace, PLANE.model.parameter(name))
    assert not workspace.scene.shown.axis(name).log


def test_logarithmic_colours_span_the_values_above_zero(workspace):
    workspace.change(PLANE.edit(measures="mean", view={"show": "mean_y"}))
    paint(workspace)
    display.toggle_log(workspace)
    paint(workspace)
    (heat,) = workspace.rendered.figure.panels[0].layers
    low, high = heat.values[heat.values > 0].min(), heat.values.max()
    assert heat.colours.fraction(np.array([0, low, (low * high) ** 0.5])) == pytest.approx(
        [np.nan, 0, 0.5], nan_ok=True
    )
    assert "--view log=mean_y" in command_for(workspace.scene)
    display.toggle_log(workspace)
    assert not workspace.scene.shown.view.log
