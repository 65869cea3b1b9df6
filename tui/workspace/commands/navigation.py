"""Moving through parameter space: zoom, pan, cut."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ....engine import InputError
from ....engine.experiment import ViewKind, with_view
from ...plots.figure import Scale
from ...plots.views import plane
from ...shared import edits
from ..state.cursor import Cursor, Side
from ..state.workspace import Workspace

_PAN = 0.3


def _ranges(workspace: Workspace) -> dict[Side, Scale]:
    """The cursor's scales that can be given other ends. Those come from the scene, as the picture may be behind it."""
    if not workspace.rendered:
        return {}
    panel, experiment = workspace.rendered.figure.panels[workspace.cursor.panel], workspace.scene.experiment
    ranges = {}
    for side, scale in ((Side.X, panel.x), (Side.Y, panel.y)):
        if scale.cells is not None:
            axis = experiment.swept.get(scale.key)
            if axis and axis.span and axis.name not in experiment.linked:
                ranges[side] = replace(scale, low=min(axis.span), high=max(axis.span), log=axis.log)
        elif scale.key:
            low, high = experiment.view.limits.get(scale.key, (scale.low, scale.high))
            ranges[side] = replace(scale, low=low, high=high) if low > 0 or not scale.log else scale
    return ranges


def _between(scale: Scale, start: float, stop: float) -> Scale:
    """From one share of its length to another."""
    return replace(scale, low=scale.value(min(start, stop)), high=scale.value(max(start, stop)))


def _share(scale: Scale, side: Side, cursor: Cursor) -> float:
    return float(np.nan_to_num(scale.fraction(cursor.along(side))))


def _reframe(workspace: Workspace, ranges: Iterable[Scale]) -> None:
    before = experiment = workspace.scene.experiment
    for each in ranges:
        if each.cells is None:
            experiment = edits.with_limits(experiment, each.key, each.low, each.high)
        else:
            experiment = edits.with_range(experiment, each.key, each.low, each.high, each.log)
    if experiment is before:
        raise InputError("this figure has no range to move along in that direction")
    if experiment != before:
        workspace.show(workspace.scene.zoomed_to(experiment))


def _on_curves(workspace: Workspace) -> bool:
    if not workspace.rendered:
        return False
    figure = workspace.rendered.figure
    return figure.kind is ViewKind.CURVES or (bool(figure.stacked) and workspace.cursor.panel == 1)


def zoom(workspace: Workspace, factor: float, centred: bool = True) -> None:
    """About the cursor. A curve's height goes on fitting its values."""
    zoomed = []
    for side, scale in _ranges(workspace).items():
        if side is Side.X or not _on_curves(workspace):
            at = _share(scale, side, workspace.cursor)
            below = 0.5 if centred else at
            zoomed.append(_between(scale, at - below * factor, at + (1 - below) * factor))
    _reframe(workspace, zoomed)


def zoom_to(workspace: Workspace, corner: Cursor, opposite: Cursor, vertically: bool) -> None:
    wanted = {side: scale for side, scale in _ranges(workspace).items() if side is Side.X or vertically}
    boxed = [_between(x, _share(x, side, corner), _share(x, side, opposite)) for side, x in wanted.items()]
    _reframe(workspace, boxed)


def pan(workspace: Workspace, side: Side, direction: int) -> None:
    scale, shift = _ranges(workspace).get(side), direction * _PAN
    if scale:
        workspace.carry_cursor(side, scale.value(_share(scale, side, workspace.cursor) + shift))
    _reframe(workspace, [_between(scale, shift, 1 + shift)] if scale else [])


def back(workspace: Workspace, all_the_way: bool = False) -> None:
    """To earlier ranges, keeping any other edits made since."""
    scene = workspace.scene
    place = 0 if all_the_way else len(scene.wider) - 1
    earlier = scene.wider[place]
    old = earlier.experiment
    experiment = scene.experiment.replace(sweep={axis.name: axis for axis in old.axes})
    if experiment.recorded == old.recorded:
        experiment = experiment.replace(window=old.window)
    experiment = with_view(experiment, experiment.view.document() | {"limits": old.view.limits})
    saved = earlier.saved if experiment == old else None
    workspace.show(replace(scene, experiment=experiment, wider=scene.wider[:place], saved=saved))


def cut(workspace: Workspace, side: Side) -> None:
    """A bifurcation diagram through the cursor, along one of a plane's axes."""
    scene = workspace.scene
    x, y = plane(scene.shown)
    workspace.change(edits.cut(scene.experiment, workspace.cell, scene.shown.axis(x if side is Side.X else y)))


def adopt(workspace: Workspace) -> None:
    workspace.change(edits.adopted(workspace.scene.experiment, workspace.cell))
