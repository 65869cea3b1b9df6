"""This module changes part of an experiment, and drops whatever the change makes invalid.

For example, fixing a swept parameter also stops averaging over it and drawing along it. `Experiment.replace` would
refuse the same change. The app, the command line and `Experiment.edit` use these functions.

A swept parameter is an axis. A linked parameter moves in step with an axis, and along the followed axis each orbit
starts where the one before ended. `scout` holds the reductions, such as fewer points, that make a quick preview.
`variables` are the species to record, `window` gives their ranges in a histogram, and `choices` are values that the app
offers. The view says how to draw the result's columns, and a page of it is one figure, named by its columns.
"""

from collections.abc import Mapping
from typing import Any, TypeVar

from ..errors import InputError, within
from ..models import TOTALS, find_model
from ..parameters import Axis, Numbering, Range, Value
from . import entries
from .cases import parse_cases
from .cells import Cells
from .description import Description
from .formulas import OBJECTIVE_KEYS
from .view import LABELS, PAGE_LISTS

D = TypeVar("D", bound=Description)


def revised(
    experiment: D,
    fixed: Mapping[str, Value] = {},
    swept: Mapping[str, Axis] = {},
    varied: Mapping[str, Range] = {},
    **changes: Any,
) -> D:
    """Return a copy in which some parameters are `fixed` (or tied), `swept` or `varied`, and other arguments replaced.

    Links, averages, the followed axis, the preview's reductions, recorded variables, invaders and parts of the view are
    dropped where they no longer apply. An argument that is given in `changes` is checked as usual instead.
    """
    old = experiment.arguments()
    if changes.get("cases") is not None:
        with within("cases"):
            changes["cases"] = parse_cases(find_model(changes.get("model", experiment.model)), changes["cases"])
    changed_names = {*fixed, *swept, *varied, *(changes.get("cases") or ())}
    sweep = {name: x for name, x in (old["sweep"] | dict(swept)).items() if name not in changed_names - swept.keys()}
    vary = {name: x for name, x in (old["vary"] | dict(varied)).items() if name not in changed_names - varied.keys()}
    cases = {name: axis for name, axis in experiment.cases.items() if name not in changed_names}
    numbered = [
        axis.name
        for axis in experiment.axes
        if isinstance(axis, Numbering) and any(each.name in vary | cases for each in experiment.along(axis))
    ]
    linked, unlinked = _remaining_links(experiment, fixed, changed_names)
    new = old | {
        "set": {**old["set"], **unlinked, **fixed},
        "sweep": sweep,
        "vary": vary,
        "samples": experiment.samples if vary else None,
        "cases": cases,
        "linked": linked,
        "average": [name for name in experiment.average if name in sweep or name in numbered],
        "follow": experiment.follow if experiment.follow and experiment.follow.axis in sweep else None,
        "scout": {name: reduced for name, reduced in experiment.scout.items() if name not in changed_names},
    }
    if "variables" in changes:
        new["window"] = None
    if not changes.keys().isdisjoint(OBJECTIVE_KEYS):
        new |= dict.fromkeys(OBJECTIVE_KEYS)
    new |= changes
    if "model" in changes:
        known = find_model(changes["model"]).defaults
        new["choices"] = {name: values for name, values in experiment.choices.items() if name in known}
        new["scout"] = {name: reduced for name, reduced in (new["scout"] or {}).items() if name in known}
    new |= {key: value for key, value in _for_existing_species(new).items() if key not in changes}
    if "view" in changes:
        return experiment.with_changes(**new)
    if (sweep.keys(), bool(vary)) != (old["sweep"].keys(), bool(old["vary"])) or new["measures"] != old["measures"]:
        # Other axes or measures may call for another kind of figure, on which the user's labels could be false.
        new["view"] = {key: value for key, value in new["view"].items() if key not in ("kind", *LABELS)}
    try:
        return experiment.with_changes(**new)
    except InputError:
        # The view may name an axis or a column that has gone. If it is not to blame, this raises the error again.
        return with_view(experiment.with_changes(**new | {"view": None}), new["view"])


def with_view(experiment: D, view: Mapping[str, Any]) -> D:
    """Return a copy with those entries of `view` that are valid for the experiment's axes and columns.

    This carries a view over to a changed experiment. The entries that list several pages are filtered page by page.
    """

    def applies(key: str, value: object) -> bool:
        """Say whether a view with this one entry would be accepted."""
        try:
            experiment.parse_view({key: value})
        except InputError:
            return False
        return True

    kept = {key: value for key, value in view.items() if key not in (*PAGE_LISTS, "limits") and applies(key, value)}
    kept |= {key: [page for page in view.get(key, ()) if applies(key, page)] for key in PAGE_LISTS}
    kept["limits"] = {page: ends for page, ends in view.get("limits", {}).items() if applies("limits", {page: ends})}
    return experiment.with_changes(view=kept)


def _remaining_links(
    experiment: Description, fixed: Mapping[str, Value], changed_names: set[str]
) -> tuple[dict[str, dict[str, Axis]], dict[str, Value]]:
    """Return the links that survive a change, and fixed values for the parameters whose link it breaks.

    A linked parameter moves in step with an axis. If that axis is fixed or swept anew, the parameter is fixed too: at
    the value that went with the axis's new value if that was in its list, and otherwise at its first.
    """
    linked: dict[str, dict[str, Axis]] = {}
    unlinked: dict[str, Value] = {}
    for name, others in experiment.linked.items():
        remaining = {axis.name: axis for axis in others if axis.name not in changed_names}
        if name in changed_names:
            listed = experiment.axis(name).listed
            index = listed.index(fixed[name]) if fixed.get(name) in listed else 0
            unlinked |= {other: axis.value(index) for other, axis in remaining.items()}
        elif remaining:
            linked[name] = remaining
    return linked, unlinked


def _for_existing_species(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that name a species which the model lacks in these arguments' cells, with that put right."""
    variables, invaders, window = (arguments[key] for key in ("variables", "invaders", "window"))
    if not (variables or invaders or window):
        return {}
    cells = Cells({**arguments, "average": None, "follow": None})
    known, mended = {*cells.labels, *cells.species_names, *cells.lattices, *TOTALS}, {}
    if not known.issuperset(entries.names(variables)):
        mended |= {"variables": None, "window": None}
    elif isinstance(window, Mapping):
        mended["window"] = {name: ends for name, ends in window.items() if name in known}
    if not known.issuperset(stage for invader in entries.names(invaders) for stage in invader.split("+")):
        mended["invaders"] = None
    return mended
