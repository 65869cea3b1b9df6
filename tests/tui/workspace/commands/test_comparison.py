import pytest
from preyscope.engine import Experiment, InputError, run
from preyscope.engine.models import find_model
from preyscope.engine.result import table_of
from preyscope.tui.plots.views import kind_of
from preyscope.tui.shared import edits
from preyscope.tui.shared.sources import Origin, Source
from preyscope.tui.terminal.look import Graphics, Look, Protocol
from preyscope.tui.workspace.commands import comparison, display, navigation, view_kinds
from preyscope.tui.workspace.state.cursor import Side
from preyscope.tui.workspace.state.memory import Memory
from preyscope.tui.workspace.state.rendered_figure import RenderedFigure
from preyscope.tui.workspace.state.scene import Scene
from preyscope.tui.workspace.state.workspace import Workspace

SHORT = {"transient": 200, "steps": 50}
PLANE = Experiment("mutant-3", set=SHORT, sweep={"c": "0:2:9", "r": "2:3:5"}, measures="mean")


def drawn(workspace):
    results = [table_of(run(side.shown)) for side in workspace.scene.sides]
    workspace.accept_rendered(RenderedFigure.of(workspace.scene, results, (52, 19), workspace.look))
    return workspace.rendered


def pinned_and_changed(experiment=PLANE, look=Look()):  # noqa: B008
    workspace = Workspace(Scene(experiment, Source(Origin.PRESET, "test")), look)
    comparison.toggle_pin(workspace)
    workspace.change(experiment.edit(set={"p": 0.2}))
    drawn(workspace)
    return workspace


@pytest.mark.parametrize("look", [Look(), Look(graphics=Graphics(Protocol.KITTY, 4, 8))])
def test_the_two_stand_level_with_one_cursor_and_one_colour_scale(look):
    workspace = pinned_and_changed(look=look)
    workspace.move_cursor(1, 1)
    now, pinned = workspace.rendered, workspace.rendered.pinned
    (left,), (right,) = (each.picture.areas.values() for each in (pinned, now))
    assert (left.top, left.height, left.width) == (right.top, right.height, right.width) and left.width > 19
    assert left.left + left.width < right.left and "pinned: p=0.001" in now.picture.canvas.text()
    assert pinned.figure.panels[0].layers[0].colours == now.figure.panels[0].layers[0].colours
    assert workspace.pinned_cell == workspace.cell
    alone = run(Experiment("mutant-3", set=SHORT | workspace.cell, measures="mean"))
    assert f"mean_x={float(alone['mean_x']):.4g}" in workspace.pinned_cursor.readout(pinned.figure, pinned.data)


def test_a_zoom_a_pan_a_change_of_scale_and_going_back_act_on_both():
    workspace = pinned_and_changed()
    for change in (lambda x: navigation.zoom(x, 0.5), lambda x: navigation.pan(x, Side.X, 1), display.toggle_log):
        before = workspace.scene.beside.shown
        change(workspace)
        drawn(workspace)
        now, beside = (side.shown for side in workspace.scene.sides)
        assert beside != before and (beside.axes, beside.view) == (now.axes, now.view) and beside.values["p"] == 0.001
    navigation.back(workspace, all_the_way=True)
    assert workspace.scene.beside.shown.axes == PLANE.axes


@pytest.mark.parametrize(("name", "axes"), [("mutant-2", ["c", "r"]), ("henon", ["a"])])
def test_a_model_that_is_opened_beside_a_pin_gets_the_same_sweep_if_it_can(name, axes):
    workspace = pinned_and_changed()
    workspace.open(Scene(edits.default_experiment(find_model(name)), Source.of_model(name)))
    now, beside = (side.shown for side in workspace.scene.sides)
    assert (now.model.name, list(now.swept), beside) == (name, axes, PLANE)
    assert f"now: {name}" in drawn(workspace).picture.canvas.text()


def test_the_difference_gives_way_to_both_figures_while_there_is_none():
    workspace = pinned_and_changed()
    comparison.toggle_difference(workspace)
    expected = run(PLANE.edit(set={"p": 0.2}))["mean_x"] - run(PLANE)["mean_x"]
    assert (drawn(workspace).figure.panels[0].layers[0].values == expected.T).all()
    workspace.change(edits.with_measure(workspace.scene.experiment, "lyapunov"))
    assert "the same measure" in drawn(workspace).remark and workspace.rendered.pinned.picture.areas
    comparison.toggle_difference(workspace)
    drawn(workspace)
    with pytest.raises(InputError, match="the same measure"):
        comparison.toggle_difference(workspace)
    comparison.measure_alike(workspace)
    comparison.toggle_difference(workspace)
    assert drawn(workspace).figure.panels[0].quantity == "difference in lyapunov"


def test_a_swap_an_undo_and_the_next_start_keep_both():
    workspace = pinned_and_changed()
    memory = Memory(workspace, first_counts=True)
    comparison.swap(workspace)
    assert [side.shown.values["p"] for side in workspace.scene.sides] == [0.001, 0.2]
    memory.pending_write()()
    comparison.toggle_pin(workspace)
    workspace.undo()
    later = Workspace(Scene(PLANE, Source(Origin.PRESET, "test")), Look())
    Memory(later, first_counts=False).restore()
    assert [side.shown for side in later.scene.sides] == [side.shown for side in workspace.scene.sides]


@pytest.mark.parametrize(("sweep", "measures"), [({"c": [0.5, 1], "r": "2:3:5"}, "orbit"), ({"r": "2:3:5"}, "mean")])
def test_overlays_are_split_into_panels_and_put_back(sweep, measures):
    scene = Scene(Experiment("mutant-3", set=SHORT, sweep=sweep, measures=measures), Source(Origin.PRESET, "test"))
    workspace, counts = Workspace(scene, Look()), []
    for _ in range(3):
        counts.append(len(drawn(workspace).figure.panels))
        (scene,) = view_kinds.split_options(workspace.scene).values()
        workspace.show(scene)
    assert counts == [1, 2, 1]


def test_only_the_kinds_of_view_that_can_be_drawn_are_offered():
    def offered(experiment):
        options = view_kinds.view_options(Scene(experiment, Source(Origin.PRESET, "test")))
        assert all(line.split()[0] == kind_of(scene.shown, scene.page) for line, scene in options.items())
        return [line.split()[0] for line in options]

    assert offered(PLANE) == ["curves", "table"]
    assert offered(Experiment("mutant-3")) == ["series"] and offered(Experiment("single-prey")) == ["cobweb"]
