"""Moving through parameter space: zoom, pan, cut."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...engine import InputError
from ...engine.experiment import ViewKind, with_view
from .. import edits
from ..plots.figure import Scale
from ..plots.views import plane
from .cursor import Cursor, Side
from .workspace import Workspace

_PAN = 0.3


@dataclass(frozen=True)
class _Range:
    """A scale of the cursor's panel that can be given other ends."""

    side: Side
    scale: Scale
    low: float
    high: float

    def over(self, low: float, high: float) -> "_Range":
        return replace(self, low=low, high=high)


def _ranges(workspace: Workspace) -> list[_Range]:
    """The ends come from the scene, as the picture may be a few keys behind it."""
    if not workspace.sight:
        return []
    panel, experiment = workspace.sight.figure.panels[workspace.cursor.panel], workspace.scene.experiment
    ranges = []
    for side, scale in ((Side.X, panel.x), (Side.Y, panel.y)):
        if scale.cells is not None:
            axis = experiment.swept.get(scale.key)
            if axis and axis.span and axis.name not in experiment.linked:
                ranges.append(_Range(side, scale, min(axis.span), max(axis.span)))
        elif scale.key:
            ranges.append(_Range(side, scale, *experiment.view.limits.get(scale.key, (scale.low, scale.high))))
    return ranges


def _reframe(workspace: Workspace, ranges: Iterable[_Range]) -> None:
    before = experiment = workspace.scene.experiment
    for each in ranges:
        edit = edits.with_limits if each.scale.cells is None else edits.with_range
        experiment = edit(experiment, each.scale.key, each.low, each.high)
    if experiment is before:
        raise InputError("this figure has no range to move along in that direction")
    if experiment != before:
        workspace.show(workspace.scene.zoomed_to(experiment))


def _on_curves(workspace: Workspace) -> bool:
    if not workspace.sight:
        return False
    figure = workspace.sight.figure
    return figure.kind is ViewKind.CURVES or (figure.stacked and workspace.cursor.panel == 1)


def zoom(workspace: Workspace, factor: float, centred: bool = True) -> None:
    """About the cursor. A curve's height goes on fitting its values."""
    zoomed = []
    for each in _ranges(workspace):
        if each.side is Side.X or not _on_curves(workspace):
            at, width = workspace.cursor.along(each.side), each.high - each.low
            below = width / 2 if centred else at - each.low
            zoomed.append(each.over(at - below * factor, at + (width - below) * factor))
    _reframe(workspace, zoomed)


def zoom_to(workspace: Workspace, corner: Cursor, opposite: Cursor, vertically: bool) -> None:
    wanted = [each for each in _ranges(workspace) if each.side is Side.X or vertically]
    _reframe(workspace, [each.over(*sorted([corner.along(each.side), opposite.along(each.side)])) for each in wanted])


def pan(workspace: Workspace, side: Side, direction: int) -> None:
    panned = []
    for each in _ranges(workspace):
        if each.side is side:
            shift = direction * _PAN * (each.high - each.low)
            workspace.carry_cursor(side, shift)
            panned.append(each.over(each.low + shift, each.high + shift))
    _reframe(workspace, panned)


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
