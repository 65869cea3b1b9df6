"""Moving through parameter space: zoom, pan, cut."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ...engine import Experiment, InputError
from ...engine.experiment import with_view
from .. import edits
from ..plots.figure import Scale
from ..plots.views import plane
from .cursor import Cursor

if TYPE_CHECKING:
    from .app import Preyscope
    from .scene import Scene

_PAN = 0.3


def _zoomable(app: Preyscope) -> Iterator[tuple[str, Scale, float, float]]:
    """The ends come from the scene, as the picture may be a few keys behind it."""
    panel, picture, experiment = app.figure.panel, app.figure.picture, app.scene.experiment
    for name, scale in (("x", panel.x), ("y", panel.y)) if panel and picture else ():
        axis = experiment.swept.get(scale.key) if scale.cells is not None else None
        if axis and axis.span and axis.name not in experiment.linked:
            yield name, scale, min(axis.span), max(axis.span)
        elif scale.key and scale.cells is None:
            yield name, scale, *experiment.view.limits.get(scale.key, (scale.low, scale.high))


def _reframe(app: Preyscope, ends: Callable[[str, Scale, float, float], tuple[float, float] | None]) -> None:
    experiment: Experiment = app.scene.experiment
    for name, scale, low, high in _zoomable(app):
        if new := ends(name, scale, low, high):
            experiment = (edits.with_limits if scale.cells is None else edits.with_range)(experiment, scale.key, *new)
    if experiment is app.scene.experiment:
        raise InputError("this figure has no range to move along in that direction")
    if experiment != app.scene.experiment:
        app.show(app.scene.with_experiment(experiment, zoomed=True))


def zoom(app: Preyscope, factor: float, centred: bool = True) -> None:
    """About the cursor. A curve's height goes on fitting its values."""
    picture, cursor = app.figure.picture, app.figure.cursor
    curves = bool(picture) and (picture.figure.kind == "curves" or (picture.figure.stacked and cursor.panel == 1))

    def ends(name: str, scale: Scale, low: float, high: float) -> tuple[float, float] | None:
        at = getattr(cursor, name)
        before = (high - low) / 2 if centred else at - low
        return None if curves and name == "y" else (at - before * factor, at + (high - low - before) * factor)

    _reframe(app, ends)


def zoom_to(app: Preyscope, corner: Cursor, opposite: Cursor, vertically: bool) -> None:
    def ends(name: str, scale: Scale, low: float, high: float) -> tuple[float, float] | None:
        both = getattr(corner, name), getattr(opposite, name)
        return (min(both), max(both)) if name == "x" or vertically else None

    _reframe(app, ends)


def pan(app: Preyscope, along: str, direction: int) -> None:
    def ends(name: str, scale: Scale, low: float, high: float) -> tuple[float, float] | None:
        if name != along:
            return None
        shift = direction * _PAN * (high - low)
        app.figure.cursor = replace(app.figure.cursor, **{name: getattr(app.figure.cursor, name) + shift})
        app.figure.moved = True
        return low + shift, high + shift

    _reframe(app, ends)


def back(app: Preyscope, all_the_way: bool = False) -> None:
    """To earlier ranges, keeping any other edits made since."""
    scene = app.scene
    place = 0 if all_the_way else len(scene.wider) - 1
    earlier: Scene = scene.wider[place]
    old = earlier.experiment.document()
    experiment = scene.experiment.replace(sweep=old.get("sweep"))
    if experiment.recorded == earlier.experiment.recorded:
        experiment = experiment.replace(window=old.get("window"))
    experiment = with_view(experiment, experiment.view.document() | {"limits": earlier.experiment.view.limits})
    saved = earlier.saved if experiment == earlier.experiment else None
    app.show(replace(scene, experiment=experiment, wider=scene.wider[:place], saved=saved))


def cut(app: Preyscope, which: int) -> None:
    """Along the x axis (0) or the y axis (1)."""
    axis = app.scene.shown.axis(plane(app.scene.shown)[which])
    app.change(edits.cut(app.scene.experiment, app.cell, axis))


def adopt(app: Preyscope) -> None:
    app.change(edits.adopted(app.scene.experiment, app.cell))
