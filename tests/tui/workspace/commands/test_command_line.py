"""The command line that the app shows computes what the app shows."""

import os
import shlex
import subprocess
from pathlib import Path

import pytest
from helpers import LOGISTIC, model_file
from hypothesis import given
from hypothesis import strategies as st
from preyscope import presets
from preyscope.engine import Experiment, InputError
from preyscope.engine.experiment import dumps
from preyscope.tui.cli.arguments import parse
from preyscope.tui.cli.request import Request
from preyscope.tui.plots.views import pages
from preyscope.tui.shared.sources import Source, find_target
from preyscope.tui.workspace.commands.command_line import command_for, wrapped_command
from preyscope.tui.workspace.state.opening import scene_of_target
from preyscope.tui.workspace.state.scene import Scene
from rich.cells import cell_len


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


@given(st.lists(st.text("ab' -=é漢*$", min_size=1, max_size=90), max_size=6), st.integers(40, 90))
def test_a_wrapped_command_fills_its_lines_and_has_the_same_words(words, width):
    words = ["preyscope", *words]
    text = wrapped_command(shlex.join(words), width)
    *lines, last = text.split("\n")
    assert all(cell_len(line) == width and line.endswith("\\") for line in lines) and cell_len(last) <= width
    assert shlex.split(text.replace("\\\n", "")) == words


def test_a_shell_reads_a_wrapped_command_as_it_was():
    words = ["--where", "it's " * 30, "--model", "/long" * 30]
    text = wrapped_command(shlex.join(["printf", "%s|", *words]), 50)
    assert subprocess.check_output(text, shell=True, text=True) == "|".join([*words, ""])


def test_an_example_is_named_by_its_name():
    assert command_for(scene_of_target("henon")[0]).startswith("preyscope run --model henon ")
