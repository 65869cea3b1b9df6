"""Changes to an experiment that keep the rest of it sensible. Each returns a new one, or raises InputError."""

import math
from collections.abc import Mapping
from typing import Any

from ..engine import Experiment, InputError
from ..engine.experiment import View
from ..engine.measures import MEASURES
from ..engine.models import Model, Role, find_model
from ..engine.parameters import Axis, Parameter, Value
from .wording import exact

_KEEP = {0: 20_000, 1: 200}  # steps of orbit for a phase portrait, and for a column of a bifurcation diagram
POINTS = {1: 400, 2: 120}  # along each axis, by the number of axes


def revised(
    experiment: Experiment, fixed: Mapping[str, Any] = {}, swept: Mapping[str, Any] = {}, **changes: Any
) -> Experiment:
    """With some parameters fixed, some swept, and other arguments replaced. What then dangles is dropped."""
    old, touched = experiment.document(), {*fixed, *swept}
    linked = {
        name: {other: values for other, values in others.items() if other not in touched}
        for name, others in old.get("linked", {}).items()
    }
    settings = dict(old.get("set", {}))
    for name in touched & linked.keys():  # linked parameters stay at the matching place, if there is one
        axis = experiment.axis(name)
        value = experiment.model.parameter(name).parse(fixed[name]) if name in fixed else None
        place = axis.listed.index(value) if value in axis.listed else 0
        settings |= {each.name: each.value(place) for each in experiment.linked[name] if each.name in linked[name]}
        del linked[name]
    sweep = {name: x for name, x in {**old.get("sweep", {}), **swept}.items() if name not in fixed}
    view = old.pop("view", {})
    new = old | {
        "set": {**settings, **fixed},
        "sweep": sweep,
        "linked": {name: others for name, others in linked.items() if others},
        "average": [name for name in experiment.average if name in sweep],
        "follow": old.get("follow") if experiment.follow[0] in sweep else None,
        "scout": {name: x for name, x in experiment.scout.items() if name not in touched},
    }
    if "variables" in changes:
        new["window"] = None
    new |= changes
    if "model" in changes:
        known = find_model(changes["model"]).defaults
        new["choices"] = {name: x for name, x in experiment.choices.items() if name in known}
    if "variables" not in changes and new.get("variables"):
        present = Experiment(
            new["model"], set=new["set"], sweep=new["sweep"], linked=new["linked"], measures="period"
        ).labels
        if any(name not in present and not name.endswith("_total") for name in new["variables"]):
            new |= {"variables": None, "window": None}
    if sweep.keys() != old.get("sweep", {}).keys() or new["measures"] != old["measures"]:
        view.pop("kind", None)
    return with_view(Experiment(**new), changes.get("view", view))


def with_view(experiment: Experiment, view: Mapping[str, Any]) -> Experiment:
    """With as much of a view as still applies."""

    def applies(entry: dict[str, Any]) -> bool:
        try:
            View.parse(entry, [axis.name for axis in experiment.kept_axes], experiment.layout.keys)
        except InputError:
            return False
        return True

    kept = {key: x for key, x in view.items() if key not in ("show", "limits") and applies({key: x})}
    kept["show"] = [page for page in view.get("show", ()) if applies({"show": page})]
    kept["limits"] = {page: ends for page, ends in view.get("limits", {}).items() if applies({"limits": {page: ends}})}
    return experiment.replace(view=kept)


def reshaped(experiment: Experiment, fixed: Mapping[str, Any] = {}, swept: Mapping[str, Any] = {}) -> Experiment:
    """As `revised`, with measures that suit the number of axes that are left."""
    ranges = {axis.name for axis in experiment.kept_axes if axis.span and axis.name not in {**fixed, **swept}}
    ranges |= {name for name, text in swept.items() if ":" in str(text) and name not in experiment.average}
    if len(ranges) == sum(axis.span is not None for axis in experiment.kept_axes):
        return revised(experiment, fixed, swept)
    view = {key: x for key, x in experiment.view.document().items() if key in ("x", "y") and x in ranges}
    measures = [name for name in experiment.measures if not MEASURES[name].rows(experiment) and name != "basin"]
    if "replicates" in experiment.values or experiment.average:
        return revised(experiment, fixed, swept, measures=measures or ["survival"], view=view)
    if len(ranges) > 1:
        return revised(experiment, fixed, swept, measures=measures, view=view)
    return _with_orbit(experiment, fixed, swept, len(ranges), view if ranges else {})


def _with_orbit(
    experiment: Experiment, fixed: Mapping[str, Any], swept: Mapping[str, Any], ranges: int, view: dict[str, Any]
) -> Experiment:
    """A phase portrait with its fixed points, or a bifurcation diagram over its Lyapunov exponent."""
    labels, measures = experiment.labels, ["orbit"]
    variables = [] if len(labels) <= 2 else ["prey_total", "predator_total", *labels[: 22 if len(labels) <= 22 else 0]]
    if not any(system.names(Role.PREDATOR) for system in experiment.systems):
        variables = [name for name in variables if name != "predator_total"]
    if ranges:
        measures, view = [*measures, "lyapunov"], {**view, "beneath": "lyapunov"}
    elif variables:
        view = {"show": [", ".join(variables[:2])]}
    elif len(labels) == 2:
        measures.append("equilibrium")
    return revised(experiment, fixed, swept, measures=measures, keep=_KEEP[ranges], variables=variables, view=view)


def _one_run(experiment: Experiment, cell: Mapping[str, Value]) -> dict[str, Any]:
    """What to fix to get the orbit of a cell: of a random model, its first replicate, for long enough to see."""
    if "replicates" not in experiment.values:
        return dict(cell)
    return {**cell, "replicates": 1, "steps": max(1000, experiment.most("steps"))}


def adopted(experiment: Experiment, cell: Mapping[str, Value]) -> Experiment:
    """With every axis fixed at a cell's values."""
    return _with_orbit(experiment, _one_run(experiment, cell), {}, 0, {})


def cut(experiment: Experiment, cell: Mapping[str, Value], axis: Axis) -> Experiment:
    """A bifurcation diagram through a cell."""
    fixed = {name: value for name, value in _one_run(experiment, cell).items() if name != axis.name}
    text = axis.text if not axis.span or experiment.model.parameter(axis.name).whole else _range(*axis.span, POINTS[1])
    return _with_orbit(experiment, fixed, {axis.name: text}, 1, {"x": axis.name})


def _range(low: float, high: float, count: int) -> str:
    return f"{exact(low)}:{exact(high)}:{count}"


def usual_axis(parameter: Parameter, value: Value, count: int) -> str:
    """For a parameter that is being turned into an axis."""
    if parameter.choices:
        return ", ".join(parameter.choices)
    number = 1.0 if isinstance(value, str) else float(value)
    low, high = parameter.span or sorted((0.0, 2 * number) if number else (0.0, 1.0))
    if parameter.whole:
        low, high = parameter.span or (max(parameter.low, number), number + count - 1)
        count = int(high - low) + 1
    return _range(max(low, parameter.low), min(high, parameter.high), count)


def first_look(model: Model) -> Experiment:
    count = 40 if "replicates" in model.defaults else POINTS.get(len(model.plane), 0)
    sweep = {name: usual_axis(model.parameter(name), model.defaults[name], count) for name in model.plane}
    quick = {name: 20_000 for name in ("transient", "steps") if int(model.defaults[name]) > 20_000}
    if "replicates" in model.defaults:
        quick["replicates"] = 8
    experiment = Experiment(model, sweep=sweep, scout=quick)
    return experiment if len(sweep) == 2 else _with_orbit(experiment, {}, {}, len(sweep), {})


def with_range(experiment: Experiment, name: str, low: float, high: float) -> Experiment:
    """An axis over other ends, kept within what the parameter allows. Both sizes keep their points."""
    parameter, count = experiment.model.parameter(name), experiment.axis(name).count
    width = min(high - low, parameter.high - parameter.low)
    if width < 1e-12 * max(1.0, abs(low)) * count:
        raise InputError(f"{name} is as finely resolved as double precision allows")
    low = min(max(low, parameter.low), parameter.high - width)
    digits = 0 if parameter.whole else 2 - math.floor(math.log10(width))
    low, high = max(parameter.low, round(low, digits)), min(parameter.high, round(low + width, digits))
    scout = dict(experiment.scout)
    if parameter.whole:
        stride = max(1, math.ceil((high - low) / (count - 1)))
        count = max(2, int(high - low) // stride + 1)
        high = low + stride * (count - 1)
        scout.pop(name, None)
    return revised(experiment, {}, {name: _range(low, high, count)}, scout=scout)


def with_limits(experiment: Experiment, page: str, low: float, high: float) -> Experiment:
    """A closer look at a column's values. A density is binned again, over the new window."""
    if high - low < 1e-13 * max(1e-290, abs(low)):
        raise InputError(f"{page} is as finely resolved as double precision allows")
    view = experiment.view.document()
    view["limits"] = {**view.get("limits", {}), page: [low, high]}
    binned = "density" in experiment.measures and page in experiment.recorded
    return experiment.replace(view=view, window={**experiment.window, **({page: [low, high]} if binned else {})})


def with_measure(experiment: Experiment, measure: str) -> Experiment:
    """Fixed points and their bifurcations are added to a figure, or taken off it; other measures replace it."""
    measures = list(experiment.measures)
    if measure in ("equilibrium", "bifurcations"):
        return revised(
            experiment, measures=[x for x in measures if x != measure] if measure in measures else [*measures, measure]
        )
    changes: dict[str, Any] = {}
    if measure == "orbit":
        changes["keep"] = experiment.keep or _KEEP[min(1, len(experiment.axes))]
    if measure == "density" and len(experiment.recorded) > (most := 1 if experiment.axes else 2):
        changes["variables"] = experiment.recorded[:most]
    totals = ["survival", "total", "expectation"]  # one pass over the steps gives all three
    chosen = [measure, *(name for name in totals if measure in totals and name != measure)]
    return revised(experiment, measures=chosen + ["bifurcations"] * ("bifurcations" in measures), **changes)
