"""Choosing what to see, and how."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from ...engine import InputError
from ...engine.measures import MEASURES
from .. import edits
from ..look import COLOURS, GLYPHS
from ..plots.views import plane
from .dialogs import Choose, Read
from .panes.about import describe
from .panes.live import species_groups
from .scene import Scene

if TYPE_CHECKING:
    from .app import Preyscope

T = TypeVar("T")


def _after(options: Sequence[T], current: T) -> T:
    return options[(options.index(current) + 1) % len(options)]


def next_page(app: Preyscope) -> None:
    app.show(replace(app.scene, page_wanted=_after(app.scene.pages, app.scene.page)))


async def choose_measure(app: Preyscope) -> None:
    scene = app.scene
    options = {f"{page[:24]:<24} show it": replace(scene, page_wanted=page) for page in scene.pages}
    for name, measure in MEASURES.items():
        try:
            other: Scene = scene.with_experiment(edits.with_measure(scene.experiment, name))
        except InputError:
            continue  # it does not apply to this experiment
        if name not in other.experiment.measures:
            options[f"{name:<24} take them off the figure"] = other
        elif name not in scene.experiment.measures:
            options[f"{name:<24} {measure.meaning}"] = other
    if chosen := await app.ask(Choose("Show or measure", options)):
        app.show(chosen)


def next_follow(app: Preyscope) -> None:
    """Fresh starts, then the attractor followed upward, then downward."""
    experiment = app.scene.experiment
    direction = _after(("", "up", "down"), experiment.follow.direction if experiment.follow else "")
    app.change(experiment.replace(follow=direction and f"{plane(experiment)[0]}:{direction}"))
    app.tell(
        f"Each column starts where the last ended, going {direction}" if direction else "Each column starts afresh"
    )


async def choose_species(app: Preyscope) -> None:
    live = app.live
    options = species_groups(live.system)
    for label in live.system.labels[:500]:
        others = [each for each in live.species if each != label]
        shown = label in live.species
        options[f"{label}: {'hide' if shown else 'add'}"] = others if shown else [*others, label]
        options[f"{label}: alone"] = [label]
    if chosen := await app.ask(Choose("Species in the live pane", options)):
        live.species = chosen
        live.update()


async def details(app: Preyscope) -> None:
    await app.ask(Read(app.scene.name, describe(app.scene.experiment)))


def next_glyphs(app: Preyscope) -> None:
    app.set_look(replace(app.look, glyphs=_after(GLYPHS, app.look.glyphs)))
    app.tell(f"Glyphs: {app.look.glyphs}", seconds=2)


def next_colours(app: Preyscope) -> None:
    app.set_look(replace(app.look, colours=_after(COLOURS, app.look.colours)))
    app.tell(f"Colours: {app.look.colours}", seconds=2)


def toggle_theme(app: Preyscope) -> None:
    app.set_look(replace(app.look, light=not app.look.light))


def toggle_bandwidth(app: Preyscope) -> None:
    app.low_bandwidth = not app.low_bandwidth
    app.tell(f"Low-bandwidth mode is {'on' if app.low_bandwidth else 'off'}", seconds=2)
