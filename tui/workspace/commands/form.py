"""This module decides what the parameter form lists, and what its edits do.

A parameter is either fixed at a value or swept along an axis. Edits act on the scene, which is all that the user has
chosen to see. A scene's experiment has two sizes, the full "paper" size and a quick "scout" size, and an axis may have
a different number of points in each.

`scene.shown` is the experiment at the chosen size, and `workspace.point` holds the parameter values at the cursor. An
axis's `span` is the two ends of its range, while a parameter's is the range that is usually worth sweeping. A `whole`
parameter takes only integers.
"""

import math
import re
import sys

from ....engine import Experiment, InputError
from ....engine.experiment import revised, with_view
from ....engine.experiment.entries import parameter_changes
from ....engine.parameters import Axis, Parameter, Value
from ...plots.views import plane
from ...shared import edits, zooming
from ..state.cursor import Side
from ..state.scene import Scene
from ..state.workspace import Workspace
from . import sampling

# A coarse nudge multiplies or divides these parameters by a factor, since their useful values span many decades.
_NUDGE_FACTORS = {"warmup": 2, "transient": 2, "steps": 2, "replicates": 2, "threshold": 10}
_MIN_NUDGES_ACROSS_RANGE = 20  # A coarse step is the largest power of ten that fits this often into the usual range.


def listed(experiment: Experiment) -> list[Parameter]:
    """Return the parameters to list, which are those that are swept or that have an effect in some cell.

    A cell is one value of each swept parameter. `only_when` names the parameters whose values decide whether this one
    has an effect, so it is listed if any of those is swept.
    """
    swept = experiment.swept.keys()
    return [
        parameter
        for parameter in experiment.parameters
        if parameter.name in swept or parameter.applies(experiment.values) or swept & parameter.only_when.keys()
    ]


def typed(scene: Scene, parameter: Parameter, text: str) -> Scene:
    """Return the scene with the value, tie, axis or range that the user typed for `parameter`, or raise InputError.

    This runs at every keystroke, so it must be quick. Text such as "1,5" may have a decimal comma, so it is not taken
    for a list.
    """
    experiment, name = scene.experiment, parameter.name
    perhaps_a_decimal_comma = re.fullmatch(r"\s*\d+,\d+\s*", text)
    if perhaps_a_decimal_comma or not re.search("[:,]", text) or ("(" in text and ":" not in text):
        fixed, _, _ = parameter_changes(experiment.model, {name: text}, None, None)
        return scene.edited_to(edits.with_parameters(experiment, fixed))
    if re.fullmatch(r"[^:]*:[^:]*(:\s*log\s*)?", text, re.IGNORECASE) or (experiment.vary and ":" not in text):
        _, _, varied = parameter_changes(experiment.model, None, None, {name: text})
        return scene.edited_to(sampling.with_varied(experiment, varied, scene.cell_near({})))
    axis, before = Axis.parse(parameter, text), scene.shown.swept.get(name)
    only_ends_changed = axis.span and before and before.span and before.count == axis.count
    if only_ends_changed and not parameter.whole:
        axis = axis.with_count(experiment.swept[name].count)  # Both sizes keep their numbers of points.
        return scene.edited_to(revised(experiment, {}, {name: axis}, scout=experiment.scout))
    return scene.edited_to(edits.with_parameters(experiment, {}, {name: axis}))


def nudge(workspace: Workspace, parameter: Parameter, direction: int, fine: bool = False) -> None:
    """Move a fixed parameter one step up (`direction` 1) or down (-1). Raise InputError if it is swept.

    A step to one of the values that the preset itself offers does not mark the scene as edited.
    """
    scene, name = workspace.scene, parameter.name
    if name in scene.shown.swept:
        raise InputError(f"{name} is an axis: Enter edits its range, and a fixes it at the cursor")
    if name in scene.shown.ties:
        raise InputError(f"{name} follows its formula: Enter edits that, or gives it a number")
    offered = scene.experiment.choices.get(name, ())
    value = nudged(parameter, scene.shown.values[name], direction, offered, fine)
    workspace.change(revised(scene.experiment, {name: value}), quietly=value in offered and not scene.edited)


def reset(workspace: Workspace, parameter: Parameter) -> None:
    """Fix the parameter at the model's default."""
    workspace.change(edits.with_parameters(workspace.scene.experiment, {parameter.name: parameter.default}))


def toggle_log(workspace: Workspace, parameter: Parameter) -> None:
    """Switch the parameter's axis between even and logarithmic spacing."""
    workspace.change(zooming.with_other_spacing(workspace.scene.experiment, parameter.name))


def toggle_axis(workspace: Workspace, parameter: Parameter) -> None:
    """Fix a swept parameter at its value under the cursor, or make a fixed one an axis, or vary it among samples."""
    scene, name = workspace.scene, parameter.name
    if name in scene.shown.swept:
        workspace.change(edits.with_parameters(scene.experiment, {name: workspace.point[name]}))
    elif scene.shown.is_sampled:
        sampling.toggle_varied(workspace, parameter)
    else:
        x, _ = plane(scene.shown)
        make_axis(workspace, parameter, Side.Y if x else Side.X)


def make_axis(workspace: Workspace, parameter: Parameter, side: Side) -> None:
    """Make the parameter the figure's x or y axis.

    The axis that it displaces is fixed at its value under the cursor. If the parameter was already the other axis, the
    two swap. Among samples, it becomes that axis of a scatter plot.
    """
    if workspace.scene.shown.is_sampled:
        if parameter.name not in workspace.scene.shown.changing:
            sampling.toggle_varied(workspace, parameter)
        sampling.show_scatter(workspace, **{side.value: parameter.name})
        return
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
    experiment = edits.with_parameters(experiment, fixed, swept)
    workspace.point[name] = value
    # The user's labels were for the old axes.
    workspace.change(with_view(experiment, experiment.view.document() | axes | {"xlabel": None, "ylabel": None}))


def nudged(parameter: Parameter, value: Value, direction: int, offered: tuple[Value, ...], fine: bool) -> Value:
    """Return the value that is one key press up (`direction` 1) or down (-1) from `value`.

    That is the next of the parameter's choices or of the values `offered` by a preset, or else a small step within the
    parameter's limits. A `fine` step ignores the offered values, and is smaller. A value of "auto" becomes a number.
    """
    if parameter.choices or (offered and not fine):
        return _next_option(parameter.choices or offered, value, direction)
    low, high = _usual_range(parameter)
    if isinstance(value, str):
        return low if parameter.span else min(max(high, parameter.low), parameter.high)
    if math.isinf(value):
        return value if direction > 0 else high
    if parameter.name in _NUDGE_FACTORS and not fine:
        moved = value * _NUDGE_FACTORS[parameter.name] ** direction
        if value == 0 and direction > 0:
            moved = float(parameter.default) or 1
        moved = round(moved) if parameter.whole else float(f"{moved:.12g}")
    else:
        width = min(max(high - low, sys.float_info.min), sys.float_info.max)
        power = math.floor(math.log10(width / _MIN_NUDGES_ACROSS_RANGE))
        step = 1 if parameter.whole else 10.0 ** (power - 1 if fine else power)
        decimals = max(12, 3 - power)  # Rounding keeps floating-point noise out of the value.
        moved = round(value + direction * step, decimals)
    return min(max(moved, parameter.low), parameter.high)


def _usual_range(parameter: Parameter) -> tuple[float, float]:
    """Return the range that sets the size of a step. It is the span, or else it runs from 0 to the default's size."""
    if parameter.span and parameter.span[0] != parameter.span[1]:
        return min(parameter.span), max(parameter.span)
    size = 0 if isinstance(parameter.default, str) else abs(parameter.default)
    return 0, size if 0 < size < math.inf else 1


def _next_option(options: tuple[Value, ...], value: Value, direction: int) -> Value:
    """Return the option after or before `value`, going round at the ends.

    For a number that is not among the options, return the nearest option in that direction, or the number itself if
    there is none.
    """
    if value in options:
        return options[(options.index(value) + direction) % len(options)]
    if isinstance(value, str):
        return options[0]
    beyond = [option for option in options if not isinstance(option, str) and (option - value) * direction > 0]
    return min(beyond, key=lambda option: option * direction, default=value)
