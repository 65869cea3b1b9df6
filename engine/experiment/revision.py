"""Changing part of an experiment. What the change leaves dangling is dropped, where `replace` would refuse it."""

from collections.abc import Mapping
from typing import Any, TypeVar

from ..errors import InputError
from ..measures.populations import Total
from ..models import TOTALS, find_model
from ..parameters import Axis, Value
from .description import Description
from .view import View

D = TypeVar("D", bound=Description)


def revised(experiment: D, fixed: Mapping[str, Value] = {}, swept: Mapping[str, Axis] = {}, **changes: Any) -> D:
    """With some parameters fixed, some swept, and other arguments replaced."""
    touched = {*fixed, *swept}
    old = experiment.arguments()
    sweep = {name: axis for name, axis in {**old["sweep"], **swept}.items() if name not in fixed}
    linked, unlinked = _links(experiment, fixed, touched)
    new = old | {
        "set": {**experiment.settings, **unlinked, **fixed},
        "sweep": sweep,
        "linked": linked,
        "average": [name for name in experiment.average if name in sweep],
        "follow": experiment.follow if experiment.follow and experiment.follow.axis in sweep else None,
        "scout": {name: reduced for name, reduced in experiment.scout.items() if name not in touched},
    }
    if "variables" in changes:
        new["window"] = None
    new |= changes
    if "model" in changes:
        known = find_model(changes["model"]).defaults
        new["choices"] = {name: values for name, values in experiment.choices.items() if name in known}
        new["scout"] = {name: reduced for name, reduced in (new["scout"] or {}).items() if name in known}
    if "variables" not in changes and not _has_its_variables(new):
        new |= {"variables": None, "window": None}
    if "view" in changes:
        return experiment.with_changes(**new)
    if sweep.keys() != old["sweep"].keys() or new["measures"] != old["measures"]:
        new["view"].pop("kind", None)
    try:
        return experiment.with_changes(**new)
    except InputError:  # if the view is not to blame, this raises it again
        return with_view(experiment.with_changes(**new | {"view": None}), new["view"])


def with_view(experiment: D, view: Mapping[str, Any]) -> D:
    """With as much of a view as still applies."""

    def applies(key: str, value: object) -> bool:
        try:
            View.parse({key: value}, [axis.name for axis in experiment.kept_axes], experiment.layout.drawable)
        except InputError:
            return False
        return True

    lists = ("show", "log")
    kept = {key: value for key, value in view.items() if key not in (*lists, "limits") and applies(key, value)}
    kept |= {key: [page for page in view.get(key, ()) if applies(key, page)] for key in lists}
    kept["limits"] = {page: ends for page, ends in view.get("limits", {}).items() if applies("limits", {page: ends})}
    return experiment.with_changes(view=kept)


def _links(
    experiment: Description, fixed: Mapping[str, Value], touched: set[str]
) -> tuple[dict[str, dict[str, Axis]], dict[str, Value]]:
    """The links that remain, and the values of the parameters that have lost their axis."""
    linked: dict[str, dict[str, Axis]] = {}
    unlinked: dict[str, Value] = {}
    for name, others in experiment.linked.items():
        remaining = {axis.name: axis for axis in others if axis.name not in touched}
        if name in touched:  # they stay at the matching place, if there is one
            listed = experiment.axis(name).listed
            place = listed.index(fixed[name]) if fixed.get(name) in listed else 0
            unlinked |= {other: axis.value(place) for other, axis in remaining.items()}
        elif remaining:
            linked[name] = remaining
    return linked, unlinked


def _has_its_variables(arguments: Mapping[str, Any]) -> bool:
    if not arguments["variables"]:
        return True
    # A measure of few columns, so that no limit on the size of a result gets in the way.
    cells = {key: arguments[key] for key in ("model", "set", "sweep", "linked")}
    return set(arguments["variables"]) <= {*Description(**cells, measures=[Total.name]).labels, *TOTALS}
