"""This module holds the commands that choose what a figure shows.

A figure has pages, each of which shows some of the measured columns. A scene is an experiment at one size and on one
page.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from ....engine import Experiment, InputError
from ....engine.experiment import Direction, Follow, ViewKind
from ....engine.experiment.view import NOTHING
from ...plots.figure import Dots, Heat, Ramp
from ...plots.views import plane
from ...plots.views.contours import OUTLINED_STYLES
from ...shared import zooming
from ..state.scene import Scene
from ..state.workspace import Workspace

T = TypeVar("T")
_MOST_CONTOURS = 24


def next_in_cycle(options: Sequence[T], current: T) -> T:
    """Return the option after `current`, going round from the last to the first."""
    return options[(options.index(current) + 1) % len(options)]


def next_page(workspace: Workspace) -> None:
    """Show the figure's next page."""
    scene = workspace.scene
    workspace.show(replace(scene, page_wanted=next_in_cycle(scene.pages, scene.page)))


def next_follow(workspace: Workspace) -> Direction | None:
    """Switch to the next way of starting the runs along the x axis, and return its direction, if it has one.

    Runs start afresh, or follow the attractor upward, or follow it downward. Following starts each run where its
    neighbour ended, which reveals hysteresis.
    """
    experiment = workspace.scene.experiment
    direction = next_in_cycle([None, *Direction], experiment.follow.direction if experiment.follow else None)
    x, _ = plane(experiment)
    workspace.change(experiment.replace(follow=Follow(x, direction) if direction else None))
    return direction


def toggle_log(workspace: Workspace) -> None:
    """Switch the cursor's panel between a linear and a logarithmic scale of values.

    This applies to the colours of a heatmap, or else to the scales that are not swept parameters.

    The view keeps this setting under the name of the quantity that is drawn, so `pages` gathers those names. A picture
    of a lattice's sites goes by the name of its page.
    """
    if not workspace.rendered:
        return
    panel = workspace.rendered.figure.panels[workspace.cursor.panel]
    if workspace.rendered.figure.kind is ViewKind.SITES:
        pages = [workspace.scene.page]
    elif any(isinstance(layer, Heat | Dots) and isinstance(layer.colours, Ramp) for layer in panel.layers):
        pages = [panel.quantity]
    else:
        scales = (panel.x, panel.y) if workspace.rendered.figure.kind is ViewKind.PHASE else (panel.y,)
        pages = [scale.key for scale in scales if scale.key and scale.cells is None]
    if not pages:
        raise InputError(
            "this figure has no scale of values; for a logarithmic axis, press G on it in the parameters (P)"
        )
    workspace.change(zooming.with_other_scale(workspace.scene.experiment, pages), quietly=not workspace.scene.edited)


def contour_options(scene: Scene) -> dict[str, Scene]:
    """Return the menu of columns whose zeros can be drawn over the page, as the scene that each line leads to.

    It includes the rates of invasion, the Lyapunov exponent and the likelihood, whose line is the edge of its 95%
    region. They are measured as well if they are chosen.
    """
    experiment, options = scene.experiment, {}

    def with_contour(base: Experiment, column: str) -> Scene:
        """Return the scene on the same page of `base`, with this contour."""
        changed = base.replace(view=experiment.view.document() | {"contour": column})
        return replace(scene.edited_to(changed), page_wanted=scene.page)

    for more in ([], ["invasion"], ["lyapunov"], ["likelihood"]):
        with contextlib.suppress(InputError):
            base = experiment.replace(measures=[*experiment.measures, *more])
            signed = [key for key in base.layout.keys if base.layout.fields[key].column.style in OUTLINED_STYLES]
            options |= {key: with_contour(base, key) for key in signed[:_MOST_CONTOURS] if key not in options}
    return options | {"no line": with_contour(experiment, NOTHING)}
