"""The command line that the app shows computes what the app shows."""

import os
import shlex
from pathlib import Path

import pytest
from helpers import LOGISTIC, model_file
from preyscope import presets
from preyscope.engine import Experiment, InputError
from preyscope.engine.experiment import dumps
from preyscope.tui.cli.arguments import parse
from preyscope.tui.cli.request import Request
from preyscope.tui.plots.views import pages
from preyscope.tui.shared.sources import Source, find_target
from preyscope.tui.workspace.commands.command_line import command_for
from preyscope.tui.workspace.state.scene import Scene


def assert_reproduced(scene):
    request = Request.of(parse(shlex.split(command_for(scene))[1:]))
    Path("elsewhere").mkdir()
    os.chdir("elsewhere")
    base = find_target(request.subject).experiment.at(request.quality) if request.subject else None
    again, shown = request.experiment.applied_to(base), scene.shown
    assert (again.computation(), again.measures, pages(again)[0]) == (shown.computation(), shown.measures, scene.page)
    assert again.measure_options() == shown.measure_options()


def opened(given):
    target = find_target(given)
    return Scene(target.experiment, target.source)


@pytest.mark.parametrize("preset", presets.ids())
def test_a_preset(preset):
    assert_reproduced(opened(preset))


@pytest.mark.parametrize("file", ["models/m.toml", "models/mutant-3.toml"])
def test_a_model_file_with_a_built_ins_name(file):
    Path("models").mkdir()
    Path(file).write_text('name = "mutant-3"\n' + LOGISTIC)
    assert_reproduced(Scene(Experiment(file, sweep={"r": "3:4:5"}), Source.of_model(file)))


def test_a_file_that_carries_its_model_is_named_with_its_folder_and_its_changes():
    Path("proj").mkdir()
    Path("proj/e.toml").write_text(dumps(Experiment('name = "mutant-3"\n' + model_file({"x": "r*x"}, {"x": 1}, r=1))))
    scene = opened("proj/e.toml")
    with pytest.raises(InputError, match="save it as a preset"):
        command_for(scene.edited_to(scene.experiment.edit(measures="mean")))
    assert_reproduced(scene.edited_to(scene.experiment.edit(set={"r": 0.5})))
