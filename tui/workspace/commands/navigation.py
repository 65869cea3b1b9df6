"""This module holds the commands that move through parameter space: zoom, pan, back, cut and adopt.

A `Scale` is one direction of a figure's panel. If it has `cells`, it shows a swept parameter, and zooming it sweeps a
new range. A varied parameter likewise gets a new range. Otherwise it shows a measured value, and zooming it changes the
limits of the view.

A scale's `key` names that parameter or value. The workspace is the app's state: `scene` is what the user has chosen to
see, `rendered` is its latest picture, and `cell` holds the swept parameters' values at the cursor.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ....engine import InputError
from ....engine.experiment import ViewKind, with_view
from ...plots.figure import Dots, Heat, Layer, Line, Panel, Ramp, Scale
from ...plots.views import plane
from ...plots.views.samples import FAILING
from ...shared import edits, zooming
from ..state.cursor import Cursor, Side
from ..state.workspace import Workspace

_PAN_FRACTION = 0.3  # One pan moves the view by this fraction of its width or height.


def _zoomable_scales(workspace: Workspace) -> dict[Side, Scale]:
    """Return the scales of the cursor's panel that can be zoomed or panned.

    Their ends are taken from the current experiment, because the picture may not have caught up with the last zoom.
    """
    if not workspace.rendered:
        return {}
    panel, experiment = workspace.rendered.figure.panels[workspace.cursor.panel], workspace.scene.experiment
    ranges = {}
    for side, scale in ((Side.X, panel.x), (Side.Y, panel.y)):
        if scale.cells is not None:
            axis = experiment.swept.get(scale.key)
            if axis and axis.span and axis.name not in experiment.linked:
                ranges[side] = replace(scale, low=min(axis.span), high=max(axis.span), log=axis.log)
        elif varied := experiment.vary.get(scale.key):
            if not varied.listed:
                ranges[side] = replace(scale, low=varied.low, high=varied.high, log=varied.log)
        elif scale.key:
            low, high = experiment.view.limits.get(scale.key, (scale.low, scale.high))
            ranges[side] = replace(scale, low=low, high=high) if low > 0 or not scale.log else scale
    return ranges


def _part_of(scale: Scale, start: float, stop: float) -> Scale:
    """Return the part of the scale between two fractions of its length, which may lie outside 0 to 1."""
    return replace(scale, low=scale.value(min(start, stop)), high=scale.value(max(start, stop)))


def _cursor_fraction(scale: Scale, side: Side, cursor: Cursor) -> float:
    """Return the fraction of the way along the scale at which the cursor lies."""
    return float(np.nan_to_num(scale.fraction(cursor.along(side))))


def _show_ranges(workspace: Workspace, ranges: Iterable[Scale]) -> None:
    """Show the figure over the given ranges, as a zoom that can be gone back from.

    Raise InputError if there are none.
    """
    before = experiment = workspace.scene.experiment
    for scale in ranges:
        if scale.cells is None and scale.key not in experiment.vary:
            experiment = zooming.with_limits(experiment, scale.key, scale.low, scale.high)
        else:
            shown = workspace.scene.shown.sweep.get(scale.key)
            experiment = zooming.with_range(experiment, scale.key, scale.low, scale.high, scale.log, shown)
    if experiment is before:
        raise InputError("this figure has no range to move along in that direction")
    if experiment != before:
        workspace.show(workspace.scene.zoomed_to(experiment))


def _on_curves(workspace: Workspace) -> bool:
    """Return whether the cursor's panel shows curves, like the Lyapunov exponent beneath a bifurcation diagram."""
    if not workspace.rendered:
        return False
    figure = workspace.rendered.figure
    return figure.kind in (ViewKind.CURVES, ViewKind.MARGINAL) or (bool(figure.stacked) and workspace.cursor.panel > 0)


def zoom(workspace: Workspace, factor: float, centred: bool = True) -> None:
    """Multiply the ranges by `factor` around the cursor, so that a factor below 1 zooms in.

    The cursor ends up in the middle if `centred` is set, and otherwise stays where it is on the screen. A panel of
    curves zooms only in x, so that its height goes on fitting the values.
    """
    zoomed = []
    for side, scale in _zoomable_scales(workspace).items():
        if side is Side.X or not _on_curves(workspace):
            cursor_fraction = _cursor_fraction(scale, side, workspace.cursor)
            anchor = 0.5 if centred else cursor_fraction
            zoomed.append(_part_of(scale, cursor_fraction - anchor * factor, cursor_fraction + (1 - anchor) * factor))
    _show_ranges(workspace, zoomed)


def zoom_to(workspace: Workspace, corner: Cursor, opposite: Cursor, vertically: bool) -> None:
    """Zoom to the box between two corners. The y range changes only if `vertically` is set."""
    wanted = {side: scale for side, scale in _zoomable_scales(workspace).items() if side is Side.X or vertically}
    boxed = [
        _part_of(scale, _cursor_fraction(scale, side, corner), _cursor_fraction(scale, side, opposite))
        for side, scale in wanted.items()
    ]
    _show_ranges(workspace, boxed)


def pan(workspace: Workspace, side: Side, direction: int) -> None:
    """Shift the x or y range up (`direction` 1) or down (-1), taking the cursor along."""
    scale, shift = _zoomable_scales(workspace).get(side), direction * _PAN_FRACTION
    if scale:
        workspace.carry_cursor(side, scale.value(_cursor_fraction(scale, side, workspace.cursor) + shift))
    _show_ranges(workspace, [_part_of(scale, shift, 1 + shift)] if scale else [])


def back(workspace: Workspace, all_the_way: bool = False) -> None:
    """Return to the ranges before the last zoom or pan, or before all of them, keeping any other edits made since.

    The `window`, which is the range over which a density is binned, is restored too if the same variables are recorded.
    The saved run, which holds results on disk, is used again only if the experiment is exactly the old one.
    """
    scene = workspace.scene
    index = 0 if all_the_way else len(scene.earlier_zooms) - 1
    earlier = scene.earlier_zooms[index]
    old = earlier.experiment
    experiment = scene.experiment.replace(sweep=old.sweep, vary=old.vary)
    if experiment.recorded == old.recorded:
        experiment = experiment.replace(window=old.window)
    experiment = with_view(experiment, experiment.view.document() | {"limits": old.view.limits})
    saved = earlier.saved if experiment == old else None
    workspace.show(replace(scene, experiment=experiment, earlier_zooms=scene.earlier_zooms[:index], saved=saved))


def cut(workspace: Workspace, side: Side) -> None:
    """Show a bifurcation diagram through the cursor, along the x or y axis of a two-parameter figure."""
    scene = workspace.scene
    x, y = plane(scene.shown)
    workspace.change(
        edits.diagram_through_cell(scene.experiment, workspace.cell, scene.shown.axis(x if side is Side.X else y))
    )


def to_extreme(workspace: Workspace, sign: int) -> None:
    """Move the cursor to the greatest (`sign` 1) or least (-1) value on show, in any panel of the same quantity."""
    if not workspace.rendered:
        return
    panels, best = workspace.rendered.figure.panels, []
    own = panels[workspace.cursor.panel]
    for number, panel in enumerate(panels):
        if (panel.quantity, panel.y.label) == (own.quantity, own.y.label):
            for x, y, values in filter(None, (_numbers_in(layer, panel) for layer in panel.layers)):
                if len(shown := np.flatnonzero(~np.isnan(values + x + y))):
                    at = shown[np.argmax(sign * values[shown])]
                    best.append((sign * values[at], panel is own, Cursor(number, float(x[at]), float(y[at]))))
    if not best:
        raise InputError("this figure shows no numbers to compare; press M and choose a column such as a mean")
    workspace.place_cursor(max(best, key=lambda each: each[:2])[2])


def _numbers_in(layer: Layer, panel: Panel) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Return the x, the y and the number of each point that a layer shows, or None if it shows no measured numbers."""
    match layer:
        case Heat(values, Ramp()) if panel.x.cells is not None and panel.y.cells is not None:
            x, y = np.meshgrid(panel.x.cells, panel.y.cells)
            return x.ravel(), y.ravel(), values.ravel()
        case Dots(x, y, values, colours) if colours != [FAILING]:
            is_height = not (panel.y.names or panel.quantity)
            return (x, y, values) if isinstance(colours, Ramp) else (x, y, y) if is_height else None
        case Line(x, y):
            return x, y, y
    return None


def adopt(workspace: Workspace) -> None:
    """Fix every swept parameter at its value under the cursor, and show that single orbit."""
    workspace.change(edits.at_cell(workspace.scene.experiment, workspace.cell))
