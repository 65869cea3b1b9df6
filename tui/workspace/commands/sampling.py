"""This module holds the commands that vary parameters, choose how their samples are drawn, and set up searches.

A varied parameter has a range, and the figure then shows samples of all such ranges together. The workspace's `cell`
holds the values at the cursor of the parameters that are swept or varied, and `scene.shown` is the experiment on show.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ....engine import Experiment, InputError
from ....engine.experiment import FORMULA_KEYS, Search, ViewKind, revised, with_view
from ....engine.experiment.view import LABELS
from ....engine.parameters import Axis, Parameter, Range, Value
from ....engine.search import prepared
from ...plots.views.samples import scatter_axes
from ...shared import edits
from ..state.scene import Scene
from ..state.workspace import Workspace

_MOST_VARIED = 16  # No more parameters than this are varied unless the user asks.
_USUAL_SHARE = 0.5  # A parameter with no usual span is varied by this share of its value each way.


def _usual_range(parameter: Parameter, value: Value) -> Range:
    """Return a range for a parameter now fixed at `value`: its choices, its usual span, or one round the value."""
    if parameter.choices:
        return Range.parse(parameter, parameter.choices)
    if parameter.span or parameter.whole or isinstance(value, str) or not value:
        return Range.parse(parameter, edits.usual_axis(parameter, value, edits.POINTS_ON_A_PLANE).span)
    return _range_about(parameter, value)


def _range_about(parameter: Parameter, value: float) -> Range:
    """Return a range about a value, which reaches the usual share of it each way."""
    low, high = sorted(float(f"{value * (1 + sign * _USUAL_SHARE):.12g}") for sign in (-1, 1))
    return Range.parse(parameter, (max(low, parameter.low), min(high, parameter.high)))


def _range_of(experiment: Experiment, axis: Axis) -> Range | None:
    """Return the range that a swept axis covers, or None if it is a list, is averaged, or has others linked to it."""
    if not axis.span or axis.span[0] == axis.span[1] or axis.name in (*experiment.linked, *experiment.average):
        return None
    return Range.parse(experiment.model.parameter(axis.name), [*sorted(axis.span), *["log"] * axis.log])


def with_varied(experiment: Experiment, varied: Mapping[str, Range], cell: Mapping[str, Value]) -> Experiment:
    """Return the experiment with these parameters varied too.

    If it was a sweep, its ranges are varied as well, its lists are fixed as in `cell`, and it gets suitable measures.
    """
    if experiment.is_sampled:
        return revised(experiment, {}, {}, varied)
    ranges = {axis.name: each for axis in experiment.kept_axes if (each := _range_of(experiment, axis))} | dict(varied)
    fixed = {name: cell[name] for name in experiment.changing if name in cell and name not in ranges}
    measures = edits.measures_for_cells(experiment) if len(experiment.kept_axes) > 1 else []
    return revised(experiment, fixed, {}, ranges, measures=measures, view={}, follow=None)


def toggle_varied(workspace: Workspace, parameter: Parameter) -> None:
    """Fix a varied parameter at its value under the cursor, or else vary it."""
    experiment, name, cell = workspace.scene.experiment, parameter.name, workspace.cell
    if name in experiment.vary:
        workspace.change(edits.with_parameters(experiment, {name: cell[name]}))
        return
    swept = _range_of(experiment, experiment.sweep[name]) if name in experiment.sweep else None
    varied = swept or _usual_range(parameter, workspace.scene.shown.values_at(cell)[name])
    workspace.change(with_varied(experiment, {name: varied}, cell))


def plottable(scene: Scene) -> list[str]:
    """Return the parameters and columns that a scatter plot of the scene's samples can show."""
    return list(dict.fromkeys([*scene.shown.changing, *scene.pages]))


def show_scatter(workspace: Workspace, colour: str = "", **axes: str) -> None:
    """Show a scatter plot with this `x` or `y`, and this colour. If the new axis was the other one, the two swap."""
    scene = workspace.scene
    old = dict(zip("xy", scatter_axes(scene.shown, scene.page)))
    new = old | axes
    if new["x"] == new["y"] and len(axes) == 1:
        new = {"x": old["y"], "y": old["x"]}
    view = scene.experiment.view.document() | new | {"kind": ViewKind.SCATTER.value} | dict.fromkeys(LABELS)
    if colour and colour not in scene.pages:
        view["show"] = [*view.get("show", ()), colour]
    workspace.show(replace(scene.edited_to(with_view(scene.experiment, view)), page_wanted=colour or scene.page))


def open_plane(workspace: Workspace, ranges: Sequence[Range], page: str = "", where: str | None = None) -> None:
    """Sweep one or two ranges, with the other parameters as at the cursor. `page` names a column to show if it can."""
    experiment, model = workspace.scene.experiment, workspace.scene.experiment.model
    count = edits.POINTS_ON_A_PLANE if len(ranges) > 1 else edits.POINTS_ON_A_LINE
    swept = {each.name: _axis_over(model.parameter(each.name), each, count) for each in ranges}
    fixed = {name: value for name, value in workspace.cell.items() if name not in swept}
    changes = {**dict.fromkeys(FORMULA_KEYS), "where": where, "of": page or None}
    measures = edits.measures_for_cells(experiment)
    # Naming the page as an objective has its measure added, if the scene lacks it.
    plane = revised(experiment, fixed, swept, measures=measures, view=dict(zip("xy", swept)), **changes)
    workspace.show(replace(workspace.scene.edited_to(plane.replace(of=None)), page_wanted=page or workspace.scene.page))


def _axis_over(parameter: Parameter, varied: Range, count: int) -> Axis:
    """Return an axis that covers a range with about `count` points."""
    if varied.listed:
        return Axis.of(parameter, varied.listed)
    if not varied.whole:
        return Axis.over(parameter, varied.low, varied.high, count, log=varied.log)
    stride = -(-int(varied.high - varied.low) // count)
    steps = int(varied.high - varied.low) // stride
    return Axis.over(parameter, varied.low, varied.low + stride * steps, steps + 1)


def ranges_on_show(workspace: Workspace) -> dict[str, Range]:
    """Return the ranges that a search would cover: those that are varied, or else those that are swept."""
    experiment = workspace.scene.shown
    ranges = {axis.name: each for axis in experiment.sweep.values() if (each := _range_of(experiment, axis))}
    if not (experiment.vary or ranges):
        raise InputError("there is no range to search; in the parameters (P), press V on each parameter that may vary")
    return experiment.vary or ranges


def all_ranges(workspace: Workspace) -> dict[str, Range]:
    """Return the ranges that are varied, or else those that are swept and usual ones for the model's other rates.

    Starting sizes, whole numbers, choices, and parameters that are tied to others or are 0 stay as they are.
    """
    experiment, model = workspace.scene.shown, workspace.scene.shown.model
    if experiment.vary:
        return experiment.vary
    values = experiment.values_at(workspace.cell)
    ranges = {axis.name: each for axis in experiment.kept_axes if (each := _range_of(experiment, axis))}
    left_alone = {*ranges, *model.starting_values, *experiment.ties.texts, *experiment.average, "threshold"}
    for parameter in model.parameters:
        value = values[parameter.name]
        is_rate = parameter.is_continuous and not isinstance(value, str) and 0 < abs(value) < math.inf
        if is_rate and parameter.name not in left_alone and len(ranges) < _MOST_VARIED:
            ranges[parameter.name] = _range_about(parameter, float(value))
    return ranges or ranges_on_show(workspace)


def search_experiment(workspace: Workspace, kind: Search, ranges: Mapping[str, Range], **formulas: str) -> Experiment:
    """Return the experiment that searches these ranges, with any other parameters as they are at the cursor."""
    experiment = workspace.scene.shown
    fixed = {name: x for name, x in workspace.cell.items() if name not in ranges and name not in experiment.average}
    changes = {**dict.fromkeys(FORMULA_KEYS), **formulas, "samples": None, "follow": None, "view": {}, "scout": {}}
    return prepared(revised(experiment, fixed, {}, ranges, measures=[], **changes), kind)


def usual_formula(workspace: Workspace, as_test: bool = False) -> str:
    """Return a formula to start from: the column on show, or a test that it is as it is at the cursor."""
    rendered, layout = workspace.rendered, workspace.scene.shown.layout
    columns = [key for key in (rendered.figure.columns if rendered else ()) if key in layout.fields]
    if not (rendered and (key := next((key for key in columns if not layout.fields[key].rows), ""))):
        return "regime == fixed" if as_test else f"mean_{workspace.scene.shown.labels[-1]}"
    if not (labels := layout.fields[key].column.labels):
        return f"{key} > 0" if as_test else key
    indices = rendered.figure.panels[workspace.cursor.panel].locate(workspace.cursor.x, workspace.cursor.y)
    code = rendered.data.numbers(key, hides_failing=False)[tuple(indices.get(name, 0) for name in rendered.data.axes)]
    return f"{key} == {labels[int(code) if code >= 0 else 0]}"
