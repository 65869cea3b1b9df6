"""The editor beside the figure."""

from pathlib import Path

import pytest
from driving import drive
from helpers import LOGISTIC
from preyscope.tui.shared.options import ExperimentOptions
from preyscope.tui.workspace.state.draft import Draft
from preyscope.tui.workspace.state.opening import scene_of_target

QUICK = ExperimentOptions(sweep=["r=2:2.5:2"], measure=["mean"], transient="500", steps="10")
FUNCTION = """from preyscope.engine import model

@model(state={"x": 0.3}, parameters={"r": 2.0})
def voles(x, r):
    return r * x * (1 - x)
"""


def scene_of(name, text=None, **others):
    def make():
        for file, contents in ({name: text} if text else {}).items() | others.items():
            Path(file.replace("_", ".")).write_text(contents)
        return scene_of_target(name, QUICK)[0]

    return make


def mean_at_2(user):
    """The logistic map rests at 1 - 1/r."""
    return user.workspace.is_complete and round(float(user.workspace.rendered.data.numbers("mean_x")[0]), 6)


@drive(scene_of("m.toml", LOGISTIC), size=(80, 24))
async def test_the_figure_follows_and_a_mistake_is_marked_and_one_undo_takes_it_back(user):
    await user.pilot.press("E", *"*1.25")
    await user.until(lambda: mean_at_2(user) == 0.6)
    await user.pilot.press(*"*q")
    await user.until(lambda: "Line 6: unknown name 'q'" in user.screen)
    assert user.main.editor.view.marked == 5 and mean_at_2(user) == 0.6
    await user.pilot.press("backspace", *"0.64")
    await user.until(lambda: mean_at_2(user) == 0.375)
    assert Path("m.toml").read_text() == LOGISTIC
    await user.press("tab", "u")
    assert mean_at_2(user) == 0.5 and "The figure now shows other" in user.screen


@drive(scene_of("m.toml", LOGISTIC))
async def test_changes_are_saved_or_discarded_and_never_lost_unasked(user):
    await user.pilot.press("E", *"*1.25", "ctrl+c")
    await user.until(lambda: "changes that are not saved" in user.screen)
    await user.pilot.press("escape", "tab", "/", *"henon", "enter")
    await user.until(lambda: user.workspace.scene.name == "henon" and not user.main.is_editing)
    await user.pilot.press("u", "E")
    assert "*1.25" in user.main.editor.view.text
    await user.pilot.press("escape", "n")
    await user.until(lambda: mean_at_2(user) == 0.5)
    await user.pilot.press("E", *"*0.8")
    Path("m.toml").write_text(f"# changed elsewhere\n{LOGISTIC}")
    await user.pilot.press("ctrl+s")
    await user.until(lambda: "changed elsewhere since" in user.screen)
    await user.pilot.press("y", "escape")
    await user.until(lambda: mean_at_2(user) == 0.375 and not user.main.is_editing)
    assert Path("m.toml").read_text() == LOGISTIC.replace("(1 - x)", "(1 - x)*0.8")


@drive(scene_of("m.toml", LOGISTIC))
async def test_a_change_from_elsewhere_stays_when_the_editor_closes(user):
    await user.press("E")
    Path("m.toml").write_text(LOGISTIC.replace("r*x", "1.25*r*x"))
    await user.until(lambda: "1.25" in user.main.editor.view.text)
    await user.press("escape")
    assert mean_at_2(user) == 0.6


@drive(scene_of("m.toml", LOGISTIC))
async def test_unsaved_changes_outlast_the_app(user):
    await user.pilot.press("E", *"*1.25")
    await user.until(lambda: mean_at_2(user) == 0.6)
    assert "*1.25" in Draft.of(scene_of_target(str(Path("m.toml").absolute()))[0]).text
    await user.press("escape", "n")
    assert not Draft.of(scene_of_target("m.toml")[0]).is_changed


@drive(scene_of("mutant-3"))
async def test_a_built_in_model_is_edited_as_a_copy(user):
    await user.pilot.press("E", *"*0", "ctrl+s", "enter")
    await user.until(lambda: user.workspace.scene.source.model_file == Path("my-mutant-3.toml").absolute())
    await user.until(lambda: mean_at_2(user) == round(1 - 1 / (2 * 0.999), 6))  # Nothing is eaten.


@drive(scene_of("e.toml", 'model = "m.toml"\n', m_toml=LOGISTIC))
async def test_the_model_file_that_an_experiment_names_is_the_one_edited(user):
    await user.pilot.press("E", *"*1.25", "ctrl+s")
    await user.until(lambda: mean_at_2(user) == 0.6)
    assert "*1.25" in Path("m.toml").read_text()


@pytest.mark.slow
@drive(scene_of("v.py", FUNCTION))
async def test_a_python_model_is_run_again_when_it_is_saved(user):
    Path("v.py").write_text(FUNCTION.replace("return", "return 1.25 *"))
    await user.until(lambda: mean_at_2(user) == 0.6)
    await user.pilot.press("E", "home", *"open('ran', 'w');")
    await user.until(lambda: "follows when you save" in user.screen)
    await user.pilot.pause(0.5)
    assert not Path("ran").exists()
    await user.pilot.press("ctrl+s")
    await user.until(Path("ran").exists)
