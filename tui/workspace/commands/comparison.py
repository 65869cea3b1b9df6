"""This module holds the commands that pin a figure and compare it with the present one.

A scene is all that the user has chosen to see. It holds the `pinned` scene as it was when it was pinned, and `beside`
is that scene at the present zoom. A page is one figure of a result.
"""

from dataclasses import replace

from ....engine.experiment import revised, with_view
from ....engine.measures.base import OPTIONS
from ...plots.difference import difference
from ..state.alignment import aligned
from ..state.workspace import Workspace


def pin(workspace: Workspace) -> None:
    """Pin the present figure, in place of any that is pinned."""
    scene = workspace.scene
    workspace.show(replace(scene, pinned=scene.alone, shows_difference=False))


def toggle_pin(workspace: Workspace) -> None:
    """Pin the present figure, or take the pinned one away."""
    if workspace.scene.pinned:
        workspace.show(workspace.scene.alone)
    else:
        pin(workspace)


def swap(workspace: Workspace) -> None:
    """Pin the present figure, and make the pinned one the present one, so that it can be changed."""
    scene = workspace.scene
    if pinned := scene.pinned:
        experiment = aligned(pinned.experiment, scene.experiment).replace(scout=pinned.experiment.scout)
        zoomed = pinned if experiment == pinned.experiment else pinned.zoomed_to(experiment)
        workspace.show(replace(zoomed, pinned=scene.alone, shows_difference=scene.shows_difference))


def toggle_difference(workspace: Workspace) -> None:
    """Show the present figure less the pinned one, or both again. Raise `InputError` if they have no difference."""
    scene, rendered = workspace.scene, workspace.rendered
    if not scene.shows_difference and rendered and rendered.scene is scene and rendered.pinned:
        difference(rendered.pinned.figure, rendered.figure)  # Trying it now gives the reason at once if there is none.
    workspace.show(replace(scene, shows_difference=not scene.shows_difference))


def measure_alike(workspace: Workspace) -> None:
    """Give the pinned figure the present one's measures, their options and its view."""
    scene = workspace.scene
    if pinned := scene.pinned:
        arguments = scene.experiment.arguments()
        options = {option.name: arguments[option.name] for option in OPTIONS if option.name != "data"}
        if pinned.experiment.labels != scene.experiment.labels:  # The options that name species would not fit.
            options = {key: value for key, value in options.items() if key not in ("variables", "invaders", "window")}
        experiment = revised(pinned.experiment, measures=scene.experiment.measures, view={}, **options)
        changed = pinned.edited_to(with_view(experiment, arguments["view"]))
        workspace.show(replace(scene, pinned=replace(changed, page_wanted=scene.page, edited=pinned.edited)))
