"""Choosing what a figure shows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from ....engine import InputError
from ....engine.experiment import Direction, Follow, ViewKind
from ....engine.measures import MEASURES
from ...plots.figure import Heat, Ramp
from ...plots.views import plane
from ...shared import edits
from ..state.scene import Scene
from ..state.workspace import Workspace

T = TypeVar("T")


def after(options: Sequence[T], current: T) -> T:
    """The next, and after the last the first."""
    return options[(options.index(current) + 1) % len(options)]


def next_page(workspace: Workspace) -> None:
    scene = workspace.scene
    workspace.show(replace(scene, page_wanted=after(scene.pages, scene.page)))


def next_follow(workspace: Workspace) -> Direction | None:
    """Fresh starts, then the attractor followed upward, then downward."""
    experiment = workspace.scene.experiment
    direction = after([None, *Direction], experiment.follow.direction if experiment.follow else None)
    x, _ = plane(experiment)
    workspace.change(experiment.replace(follow=Follow(x, direction) if direction else None))
    return direction


def toggle_log(workspace: Workspace) -> None:
    """The colours of a heatmap, or else the scales that are not swept axes."""
    if not workspace.rendered:
        return
    panel = workspace.rendered.figure.panels[workspace.cursor.panel]
    if workspace.rendered.figure.kind is ViewKind.SITES:
        pages = [workspace.scene.page]
    elif any(isinstance(layer, Heat) and isinstance(layer.colours, Ramp) for layer in panel.layers):
        pages = [panel.quantity]
    else:
        scales = (panel.x, panel.y) if workspace.rendered.figure.kind is ViewKind.PHASE else (panel.y,)
        pages = [scale.key for scale in scales if scale.key and scale.cells is None]
    if not pages:
        raise InputError("this figure has no scale of values; for a logarithmic axis, press G on it in the form")
    workspace.change(edits.with_other_scale(workspace.scene.experiment, pages), quietly=not workspace.scene.edited)


def measure_options(scene: Scene) -> dict[str, Scene]:
    """The pages that there are and the measures that apply, each under a line that tells of it."""
    options = {f"{page[:24]:<24} show it": replace(scene, page_wanted=page) for page in scene.pages}
    for name, measure in MEASURES.items():
        try:
            other = scene.edited_to(edits.with_measure(scene.experiment, name))
        except InputError:
            continue
        if name not in other.experiment.measures:
            options[f"{name:<24} take them off the figure"] = other
        elif name not in scene.experiment.measures:
            options[f"{name:<24} {measure.meaning}"] = other
    return options
