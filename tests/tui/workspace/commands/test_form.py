"""Every key of the form is tried on every sort of parameter and value."""

import contextlib
import math
from functools import partial

import pytest
from preyscope.engine import Experiment, InputError
from preyscope.engine.models import BUILT_IN, examples, find_model
from preyscope.engine.parameters import AUTO, Parameter
from preyscope.tui.shared.sources import Origin, Source
from preyscope.tui.terminal.look import Look
from preyscope.tui.workspace.commands import form
from preyscope.tui.workspace.commands.form import nudged
from preyscope.tui.workspace.state.cursor import Side
from preyscope.tui.workspace.state.scene import Scene
from preyscope.tui.workspace.state.workspace import Workspace

NUDGES = [partial(form.nudge, direction=direction, fine=fine) for direction in (1, -1) for fine in (False, True)]
AXES = [partial(form.make_axis, side=side) for side in Side]
KEYS = [*NUDGES, *AXES, form.toggle_axis, form.toggle_log, form.reset]
TEXTS = ["auto", "inf", "-inf", "0", "-1", "2", "5e-324", "1.7e308", "1:3:3", "1:4:3:log", "auto, 1", "1, inf", "2, 1"]


def one_of_each_sort():
    sorts = {}
    for name in [*BUILT_IN, *examples().values()]:
        model = find_model(name)
        for each in model.parameters:
            bounds = math.isinf(each.low), math.isinf(each.high), bool(each.span)
            sort = each.default == AUTO, bool(each.choices), each.whole, each.infinite, bool(each.structure_of), bounds
            sorts.setdefault(sort, pytest.param(model, each, id=f"{model.name}-{each.name}"))
    return list(sorts.values())


@pytest.mark.parametrize(("model", "parameter"), one_of_each_sort())
def test_no_key_fails_except_by_a_refusal_that_changes_nothing(model, parameter):
    first = Scene(Experiment(model), Source(Origin.BUILT_IN_MODEL, model.name))
    scenes = [first]
    for text in [*parameter.choices, ", ".join(parameter.choices)] if parameter.choices else TEXTS:
        with contextlib.suppress(InputError):
            scenes.append(form.typed(first, parameter, text))
    for scene in scenes:
        for key in KEYS:
            workspace = Workspace(scene, Look())
            try:
                key(workspace, parameter)
            except InputError as refusal:
                assert str(refusal) and workspace.scene == scene
        if parameter.name not in scene.shown.swept:
            for direction, fine in ((1, False), (-1, False), (1, True), (-1, True)):
                parameter.parse(nudged(parameter, scene.shown.values[parameter.name], direction, (), fine))


def test_a_start_that_is_auto_becomes_a_number_and_then_moves():
    workspace = Workspace(Scene(Experiment(find_model("spirals")), Source(Origin.MODEL_FILE, "spirals")), Look())
    parameter, values = workspace.scene.shown.model.parameter("H0"), []
    for _ in range(2):
        form.nudge(workspace, parameter, 1)
        values.append(workspace.scene.shown.values["H0"])
    assert 0 < values[0] < values[1]


@pytest.mark.parametrize(
    "parameter",
    [
        Parameter("a", "", 1.0, span=(1, 1)),
        Parameter("a", "", 1.0, span=(2, 0)),
        Parameter("a", "", math.inf, infinite=True),
        Parameter("a", "", 5e-324),
        Parameter("a", "", 0.0, -math.inf, span=(-1e308, 1e308)),
        Parameter("a", "", 1e-15),
        Parameter("a", "", 1, whole=True, span=(1, 1)),
    ],
)
def test_a_nudge_moves_a_parameter_that_is_declared_oddly(parameter):
    assert parameter.parse(nudged(parameter, parameter.default, -1, (), False)) < parameter.default
