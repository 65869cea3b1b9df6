"""This module holds the commands that draw the same result in another way.

A scene is all that the user has chosen to see, and its page names the columns of the figure on show. The experiment's
view holds the wishes about drawing. A panel is one plot, and an axis is a swept parameter.
"""

import math
from dataclasses import replace
from typing import Any

from ....engine.experiment import ViewKind, with_view
from ....engine.experiment.view import LABELS, PAGES
from ...plots.views import kind_of, pages, plane
from ...plots.views.kinds import page_columns, starting_on
from ...plots.views.unused import acts
from ..state.scene import Scene

_MOST_PANELS = 36  # A kind of view is not offered if it would give more panels than this.
MEANINGS = {
    ViewKind.HEATMAP: "colours over two parameters",
    ViewKind.BIFURCATION: "the orbit along a parameter",
    ViewKind.CURVES: "a curve along a parameter",
    ViewKind.BANDS: "the attractors' shares along a parameter",
    ViewKind.PHASE: "one population against the other",
    ViewKind.COBWEB: "the map, and the orbit's steps on it",
    ViewKind.SERIES: "the populations against time",
    ViewKind.SITES: "a picture of the lattice",
    ViewKind.SCATTER: "one parameter against another",
    ViewKind.MARGINAL: "a small panel for each parameter",
    ViewKind.TABLE: "the numbers",
}


def _with_entries(scene: Scene, entries: dict[str, Any], page: str | None = None) -> Scene:
    """Return the scene with these entries in its view, and on `page`. The result stays that of the same preset."""
    experiment = with_view(scene.experiment, scene.experiment.view.document() | entries)
    return replace(scene.edited_to(experiment), edited=scene.edited, page_wanted=scene.page if page is None else page)


def view_options(scene: Scene) -> dict[ViewKind, Scene]:
    """Return the other kinds of view that suit the result, with the scene that each leads to."""
    options, present = {}, kind_of(scene.shown, scene.page)
    cells = math.prod(axis.count for axis in scene.shown.kept_axes)
    for kind in MEANINGS:
        if kind is present or (kind.of_one_orbit and cells > _MOST_PANELS):
            continue
        changed = _with_entries(scene, {"kind": kind.value, **dict.fromkeys(LABELS)})
        if suitable := [page for page in (changed.page, changed.pages[0]) if kind_of(changed.shown, page) is kind]:
            options[kind] = replace(changed, page_wanted=suitable[0])
    return options


def split_options(scene: Scene) -> dict[str, Scene]:
    """Return the ways of giving overlaid curves or diagrams a panel each, or of overlaying them again."""
    experiment, page, options = scene.shown, scene.page, {}
    kind, view = kind_of(experiment, page), experiment.view
    if view.panels == PAGES:
        joined = ", ".join(view.show)
        return {"overlay them again": _with_entries(scene, {"panels": "", "show": [joined]}, joined)}
    if view.panels:
        options["overlay them again"] = _with_entries(scene, {"panels": "", "x": plane(experiment)[0]})
    if kind in (ViewKind.BIFURCATION, ViewKind.CURVES):
        x = plane(experiment)[0]
        for axis in experiment.kept_axes:
            if axis.name not in (x, view.panels):
                entries = {"panels": axis.name, "x": x, **({"envelope": ""} if view.envelope == axis.name else {})}
                options[f"a panel for each {axis.name}"] = _with_entries(scene, entries)
    if kind in (ViewKind.BIFURCATION, ViewKind.CURVES, ViewKind.SERIES) and not view.panels:
        columns = page_columns(experiment, page)
        if 1 < len(columns) <= _MOST_PANELS:
            entries = {"panels": PAGES, "show": columns, "kind": kind.value, "ylabel": None}
            options[f"a panel for each of {page}"] = _with_entries(scene, entries, "")
    return options


def can_set(scene: Scene, key: str) -> bool:
    """Return whether an entry of the view, such as `nullclines`, would change the figure on show."""
    return acts(scene.shown, scene.page, key)


def toggled_nullclines(scene: Scene) -> Scene:
    return _with_entries(scene, {"nullclines": not scene.experiment.view.nullclines})


def styled(scene: Scene, style: str) -> Scene:
    """Return the scene with its steps drawn as "points" or as "lines"."""
    return _with_entries(scene, {"style": style})


def with_text(scene: Scene, key: str, text: str) -> Scene:
    """Return the scene with the user's title, label or size, or raise `InputError`. An empty text unsets it.

    Labels belong to the first page, so the page on show becomes that.
    """
    experiment = scene.experiment
    if key in LABELS and scene.page != pages(scene.shown)[0]:
        others = [page for page in experiment.view.show if page != scene.page]
        experiment = starting_on(experiment, scene.page).edit(view={"show": [scene.page, *others]})
    value = None if not text else "" if text == "-" and key != "size" else text
    view = {name: entry for name, entry in (experiment.view.document() | {key: value}).items() if entry is not None}
    return replace(scene.edited_to(experiment.replace(view=view)), edited=scene.edited)
