"""What the parameter form lists, and what its edits do."""

import re

from ....engine import Experiment, InputError
from ....engine.experiment import revised, with_view
from ....engine.parameters import Axis, Parameter
from ...plots.views import plane
from ...shared import edits
from ..state.cursor import Side
from ..state.scene import Scene
from ..state.workspace import Workspace
from .nudge import nudged


def listed(experiment: Experiment) -> list[Parameter]:
    """The parameters that are swept, or that have an effect in some cell."""
    swept = experiment.swept.keys()
    return [
        each
        for each in experiment.parameters
        if each.name in swept or each.applies(experiment.values) or swept & each.only_when.keys()
    ]


def typed(scene: Scene, parameter: Parameter, text: str) -> Scene:
    """With a value or an axis that the user typed. Raises InputError; it runs at every keystroke."""
    experiment, name = scene.experiment, parameter.name
    perhaps_a_decimal_comma = re.fullmatch(r"\s*\d+,\d+\s*", text)
    if perhaps_a_decimal_comma or not re.search("[:,]", text):
        return scene.edited_to(edits.reshaped(experiment, {name: parameter.parse(text)}))
    axis, before = Axis.parse(parameter, text), scene.shown.swept.get(name)
    if axis.span and before and before.span and before.count == axis.count and not parameter.whole:
        axis = axis.with_count(experiment.swept[name].count)  # only the ends changed, so both sizes keep their points
        return scene.edited_to(revised(experiment, {}, {name: axis}, scout=experiment.scout))
    return scene.edited_to(edits.reshaped(experiment, {}, {name: axis}))


def nudge(workspace: Workspace, parameter: Parameter, direction: int, fine: bool = False) -> None:
    scene, name = workspace.scene, parameter.name
    if name in scene.shown.swept:
        raise InputError(f"{name} is an axis: Enter edits its range, and a fixes it at the cursor")
    offered = scene.experiment.choices.get(name, ())
    value = nudged(parameter, scene.shown.values[name], direction, offered, fine)
    workspace.change(revised(scene.experiment, {name: value}), quietly=value in offered and not scene.edited)


def reset(workspace: Workspace, parameter: Parameter) -> None:
    workspace.change(edits.reshaped(workspace.scene.experiment, {parameter.name: parameter.default}))


def toggle_log(workspace: Workspace, parameter: Parameter) -> None:
    workspace.change(edits.with_other_spacing(workspace.scene.experiment, parameter.name))


def toggle_axis(workspace: Workspace, parameter: Parameter) -> None:
    scene, name = workspace.scene, parameter.name
    if name in scene.shown.swept:
        workspace.change(edits.reshaped(scene.experiment, {name: workspace.point[name]}))
    else:
        x, _ = plane(scene.shown)
        make_axis(workspace, parameter, Side.Y if x else Side.X)


def make_axis(workspace: Workspace, parameter: Parameter, side: Side) -> None:
    """The axis that it displaces is fixed at the cursor; or if both were axes, they change places."""
    experiment, name = workspace.scene.experiment, parameter.name
    axes = dict(zip(Side, plane(experiment)))
    other = Side.Y if side is Side.X else Side.X
    displaced = axes[side] if axes[side] != name else ""
    if axes[other] == name:
        axes[other], displaced = displaced, ""
    axes[side] = name
    value = workspace.point.get(name, workspace.scene.shown.values[name])
    count = edits.POINTS_ON_A_PLANE if axes[other] else edits.POINTS_ON_A_LINE
    fixed = {displaced: workspace.point[displaced]} if displaced else {}
    swept = {} if name in experiment.swept else {name: edits.usual_axis(parameter, value, count)}
    experiment = edits.reshaped(experiment, fixed, swept)
    workspace.point[name] = value
    workspace.change(with_view(experiment, experiment.view.document() | axes))
