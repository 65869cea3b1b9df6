"""This module makes the app's edits to an experiment, and adjusts the rest of it so that it still gives a good figure.

For example, fixing one of two swept parameters turns a heatmap into a bifurcation diagram, which needs other measures.
Experiments are immutable, so an edit returns a new one, or raises `InputError` if it is not possible.

An axis is a swept parameter, and is a range if it has a `span` and otherwise a list. A cell is one value of each axis.
A measure is something computed for each cell, and a page is one figure of the result, named after the columns that it
shows. The scout size is a reduced version of an experiment, for a quick look. An ensemble is a model that is usually
run as many random replicates.

`revised` copies an experiment with changes, and drops the settings that no longer apply. The `kept_axes` are those that
are not averaged over, and `model.plane` names the parameters that a model usually sweeps. A measure's `row` says what
one row of its result stands for, such as a whole cell or a bifurcation. A `Shape` is a model with its numbers of
species fixed, and its `labels` name them. The option `keep` is the number of an orbit's steps that are stored.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...engine import Experiment, InputError
from ...engine.experiment import FORMULA_KEYS, revised
from ...engine.measures import MEASURES, check_measures
from ...engine.measures.base import Comparison, Measure, Row
from ...engine.measures.orbit import STEPS_FOR_A_COLUMN, STEPS_FOR_A_PORTRAIT
from ...engine.measures.singular import Singular
from ...engine.models import Model, Shape, UserModel
from ...engine.parameters import PROTOCOL, Axis, Parameter, Value
from ..plots.phase_plane import is_autonomous
from ..text.formats import exact

# A new axis gets this many points, in a sweep of one parameter, of two, and of an ensemble.
POINTS_ON_A_LINE = 400
POINTS_ON_A_PLANE = 120
_POINTS_ON_A_RANDOM_PLANE = 40

_MOST_SPECIES_RECORDED = 22  # With more species than this, only their totals are recorded.
_LEAST_STEPS_OF_ONE_RUN = 1000  # A single replicate is run for at least this long, so that its orbit can be seen.

# These limits keep the first sweep of a model quick.
_MOST_DEFAULT_STEPS = 20_000
_MOST_SITE_STEPS = 50_000_000  # This bounds the steps times the number of state variables.
_DEFAULT_REPLICATES = 8
_REPLICATES_FOR_BANDS = 200
REPLICATES_FOR_A_RISK = 100

NO_FORMULAS = dict.fromkeys(FORMULA_KEYS)  # These changes drop an experiment's test and its objective.


def with_parameters(
    experiment: Experiment, fixed: Mapping[str, Value] = {}, swept: Mapping[str, Axis] = {}
) -> Experiment:
    """Return the experiment with some parameters `fixed` and others `swept`, and with measures that suit the result.

    If there are still samples, or as many ranges, the measures stay. Otherwise the figure becomes a single orbit if
    there are no ranges, and a bifurcation diagram if there is one. With two or more ranges, or with any averaging, only
    the measures that have one value for each cell are kept.
    """
    if (experiment.vary | experiment.cases).keys() - {*fixed, *swept}:
        return revised(experiment, fixed, swept)
    if experiment.is_beside_data and any(axis.span for axis in swept.values()):
        experiment = _without_bands(experiment)
    before = {axis.name for axis in experiment.kept_axes if axis.span}
    ranges = before - {*fixed, *swept}
    ranges |= {name for name, axis in swept.items() if axis.span and name not in experiment.average}
    if len(ranges) == len(before) and not experiment.is_sampled:
        return revised(experiment, fixed, swept)
    view = {key: name for key, name in (("x", experiment.view.x), ("y", experiment.view.y)) if name in ranges}
    measures = measures_for_cells(experiment)
    if "likelihood" in measures and len(ranges) > 1:
        return revised(experiment, fixed, swept, measures=list(dict.fromkeys(["regime", *measures])), view=view)
    if (experiment.averaged or experiment.model.is_ensemble) and (ranges or not experiment.data):
        return revised(experiment, fixed, swept, measures=measures or ["survival"], view=view)
    if len(ranges) > 1:
        return revised(experiment, fixed, swept, measures=measures, view=view)
    return (
        _bifurcation_diagram(experiment, fixed, swept, view) if ranges else _single_orbit_view(experiment, fixed, swept)
    )


def is_continuous(experiment: Experiment, axis: Axis) -> bool:
    """Return whether an axis is a range of a parameter that can vary continuously."""
    return axis.span is not None and experiment.model.parameter(axis.name).is_continuous


def _without_bands(experiment: Experiment) -> Experiment:
    """Return an orbit beside data made ready for a sweep, with one replicate and with any likelihood."""
    one_run = {"replicates": 1} if "replicates" in experiment.values else {}
    return revised(experiment, one_run, measures=["orbit", *["likelihood"] * bool(experiment.shapes[0].observations)])


def measures_for_cells(experiment: Experiment) -> list[str]:
    """Return those of the experiment's measures that describe each cell by itself, and so suit a map or a sample."""
    return [
        measure.name
        for measure in experiment.layout.measures
        if measure.row in (Row.CELL, Row.SHARE) and not isinstance(measure, Comparison)
    ]


def _variables_to_record(experiment: Experiment) -> list[str]:
    """Return the variables that an orbit should record. An empty list means all of them.

    With more than two species the prey and predator totals come first, and with very many only the totals are kept.

    A sweep of the numbers of species has several `shapes`, so the totals come from one with predators, if any has them.
    """
    labels = experiment.labels
    if len(labels) <= 2:
        return []
    totals = max((shape.totals for shape in experiment.shapes), key=len)
    return [*totals, *labels] if len(labels) <= _MOST_SPECIES_RECORDED else totals


def _bifurcation_diagram(
    experiment: Experiment, fixed: Mapping[str, Value], swept: Mapping[str, Axis], view: Mapping[str, str]
) -> Experiment:
    """Return the experiment, with `fixed` and `swept` applied, as a bifurcation diagram above its Lyapunov exponent.

    Measures of periodic orbits are kept, but those that locate bifurcations need a range that varies continuously. A
    model that draws whole individuals has no exponent.
    """
    exponent = "" if experiment.setup.drive.jumps else "lyapunov"
    options = {
        "keep": STEPS_FOR_A_COLUMN,
        "variables": _variables_to_record(experiment),
        "view": {**view, "beneath": exponent},
        **NO_FORMULAS,
    }
    axes = [axis for name, axis in {**experiment.swept, **swept}.items() if name not in fixed]
    has_continuous_range = any(is_continuous(experiment, axis) for axis in axes)
    analyses = [
        measure.name
        for measure in _measures_using_periods(experiment)
        if has_continuous_range or measure.row is not Row.BIFURCATION
    ]
    analyses += ["likelihood"] if "likelihood" in experiment.measures else []
    return revised(experiment, fixed, swept, measures=["orbit", *filter(None, [exponent]), *analyses], **options)


def _measures_using_periods(experiment: Experiment) -> list[Measure]:
    """Return those of the experiment's measures that read the option `periods`, such as the search for cycles."""
    return [measure for measure in experiment.layout.measures if "periods" in measure.options]


def _single_orbit_view(experiment: Experiment, fixed: Mapping[str, Value], swept: Mapping[str, Axis]) -> Experiment:
    """Return the experiment, with `fixed` and `swept` applied, set up to show one orbit.

    A spatial model gets a picture of its sites. Any other gets a phase portrait. An autonomous map with no noise
    has its fixed points marked, with its nullclines if it has two variables, and on a cobweb if it has one. Cycles are
    marked too if particular periods were being studied.
    """
    if experiment.data:
        return beside_data(experiment, fixed, swept)
    # A size may be tied to what is now fixed. The measures are left out, because some need the axes that are gone.
    shape = Shape.at(experiment.model, revised(experiment, fixed, swept, measures=["total"], **NO_FORMULAS).values)
    if shape.is_spatial:
        options = {"keep": 1 if shape.has_grid else STEPS_FOR_A_COLUMN, "variables": [], "view": {"kind": "sites"}}
        return revised(experiment, fixed, swept, measures=["orbit"], **options, **NO_FORMULAS)
    variables = _variables_to_record(experiment)
    is_scalar, is_planar = (is_autonomous(shape, size) and not variables for size in (1, 2))
    measures = ["orbit", "equilibrium"] if is_scalar or is_planar else ["orbit"]
    if experiment.periods and _measures_using_periods(experiment):
        measures.append("cycles")
    view: dict[str, Any] = {"show": [", ".join(variables[:2])]} if variables else {"nullclines": is_planar}
    if is_scalar:
        view = {"kind": "cobweb", "show": shape.state_labels}
    return revised(
        experiment,
        fixed,
        swept,
        measures=measures,
        keep=STEPS_FOR_A_PORTRAIT,
        variables=variables,
        view=view,
        **NO_FORMULAS,
    )


def beside_data(experiment: Experiment, fixed: Mapping[str, Value] = {}, swept: Mapping[str, Axis] = {}) -> Experiment:
    """Return the experiment, with `fixed` and `swept` applied, set up to show its orbit over the years of its data.

    A model with noise gets enough replicates for bands.
    """
    replicates = {"replicates": _REPLICATES_FOR_BANDS} if experiment.setup.drive.noise else {}
    changed = revised(experiment, fixed, swept, measures=["total"], view={}, scout={}, **NO_FORMULAS)
    settings = {name: value for name, value in changed.arguments()["set"].items() if name not in PROTOCOL} | replicates
    variables = (
        []
        if len(changed.labels) <= _MOST_SPECIES_RECORDED or not changed.data
        else [*dict.fromkeys(changed.data.labels.values())]
    )
    return revised(changed, set=settings, measures=["orbit"], keep=None, variables=variables, search=None)


def at_estimate(fitted: Experiment) -> Experiment:
    """Return the experiment of a fit as its orbit beside the data, at the estimates that its `choices` record.

    Those are then dropped, since a parameter that has choices cannot be nudged.
    """
    estimates = {name: float(f"{fitted.choices[name][0]:.6g}") for name in fitted.vary}
    others = {name: values for name, values in fitted.choices.items() if name not in estimates}
    return beside_data(fitted.with_changes(choices=others), estimates)


def single_orbit_values(experiment: Experiment, cell: Mapping[str, Value]) -> dict[str, Any]:
    """Return the parameter values to fix in order to get a single orbit of a cell.

    For a random model, they select the first replicate and enough steps to see it, if its tables are long enough.
    """
    if "replicates" not in experiment.values:
        return dict(cell)
    if any(shape.table_end for shape in experiment.shapes):
        return {**cell, "replicates": 1}
    return {**cell, "replicates": 1, "steps": max(_LEAST_STEPS_OF_ONE_RUN, experiment.greatest_value("steps"))}


def at_cell(experiment: Experiment, cell: Mapping[str, Value]) -> Experiment:
    """Return the experiment with every axis fixed at a cell's values, set up to show that cell's orbit."""
    return _single_orbit_view(experiment, single_orbit_values(experiment, cell), {})


def diagram_through_cell(experiment: Experiment, cell: Mapping[str, Value], axis: Axis) -> Experiment:
    """Return a bifurcation diagram along `axis`, with the other axes fixed at a cell's values."""
    fixed = {name: value for name, value in single_orbit_values(experiment, cell).items() if name != axis.name}
    if axis.span and not experiment.model.parameter(axis.name).whole:
        axis = axis.with_count(POINTS_ON_A_LINE)
    return _bifurcation_diagram(experiment, fixed, {axis.name: axis}, {"x": axis.name})


def usual_axis(parameter: Parameter, value: Value, count: int) -> Axis:
    """Return a default axis for a parameter that is now fixed at `value` and is about to be swept.

    The axis takes all of the parameter's choices, or `count` points of its usual span, or else runs from 0 to twice the
    value. An integer parameter takes every integer in its span, or else `count` of them from the value upwards.
    """
    if parameter.choices:
        return Axis.of(parameter, parameter.choices)
    number = 1.0 if isinstance(value, str) else float(value)
    if parameter.whole:
        low, high = parameter.span or (max(parameter.low, number), number + count - 1)
        count = int(high - low) + 1
    else:
        low, high = parameter.span or sorted((0.0, 2 * number or 1.0))
    return Axis.over(parameter, max(low, parameter.low), min(high, parameter.high), count)


def default_experiment(model: Model) -> Experiment:
    """Return the experiment that a model opens with: a sweep of its usual parameters, with a quick scout size.

    Two parameters give a heatmap, and one gives a bifurcation diagram unless it is averaged over replicates. A spatial
    model, or one with no usual parameters, shows a single orbit.
    """
    count = POINTS_ON_A_PLANE if len(model.plane) == 2 else POINTS_ON_A_LINE
    shape = Shape.at(model, model.defaults)
    most_steps = min(_MOST_DEFAULT_STEPS, _MOST_SITE_STEPS // shape.size)
    scout = {name: most_steps for name in ("transient", "steps") if int(model.defaults[name]) > most_steps}
    if shape.is_spatial:
        one_replicate: dict[str, Value] = {"replicates": 1} if model.is_ensemble else {}
        return _single_orbit_view(Experiment(model, measures="total", scout=scout), one_replicate, {})
    if model.is_ensemble:
        count, scout["replicates"] = _POINTS_ON_A_RANDOM_PLANE, _DEFAULT_REPLICATES
    sweep = {name: usual_axis(model.parameter(name), model.defaults[name], count) for name in model.plane}
    experiment = Experiment(model, sweep=sweep, scout=scout)
    if len(sweep) == 2 or (sweep and experiment.averaged):
        return experiment
    return _bifurcation_diagram(experiment, {}, {}, {}) if sweep else _single_orbit_view(experiment, {}, {})


def is_same_model(first: Model, second: Model) -> bool:
    """Return whether two models are one built-in, or have the same text and tables."""
    if isinstance(first, UserModel) and isinstance(second, UserModel):
        return (first.text, first.warnings) == (second.text, second.warnings)
    return first is second


def with_model(experiment: Experiment, model: Model, to_compare: bool = False) -> Experiment:
    """Return the experiment with another model, keeping the settings and axes that apply, or else its default one.

    For a model file that has been edited, a new default replaces the value that was set in the app. With
    `to_compare`, the model is instead another one, which must have every axis, and takes every value that was set.
    """
    old = experiment.model.defaults
    kept = {name for name, value in model.defaults.items() if to_compare or old.get(name) == value}
    if to_compare and not kept.issuperset(experiment.swept):
        return default_experiment(model)
    try:
        return revised(
            experiment,
            model=model,
            set={name: value for name, value in experiment.arguments()["set"].items() if name in kept},
            sweep={name: axis.plain() for name, axis in experiment.sweep.items() if name in model.defaults},
            vary={name: each.text for name, each in experiment.vary.items() if name in model.defaults},
            scout={name: reduced for name, reduced in experiment.scout.items() if name in model.defaults},
        )
    except InputError:  # The figure makes no sense for the model.
        return default_experiment(model)


def with_periods(experiment: Experiment, periods: str) -> Experiment:
    """Return the experiment set to study cycles of these periods, given as in "1,2,4" or "1:8". "" unsets them.

    If no measure uses periods yet, one is added: bifurcations for a sweep of two or more ranges, and otherwise cycles.
    """
    measures = list(experiment.measures)
    if periods and not _measures_using_periods(experiment):
        range_count = sum(bool(axis.span) for axis in experiment.kept_axes)
        measures.append("bifurcations" if range_count > 1 else "cycles")
    return revised(experiment, measures=measures, periods=periods or None)


def option_text(experiment: Experiment, name: str) -> str:
    """Return the value of an option such as `invaders` as a user would type it, or "" if it is not set."""
    if name == "data":
        return experiment.data.path if experiment.data else ""
    value = "" if name == "cases" else experiment.document().get(name, "")
    if isinstance(value, dict):
        value = [f"{key}={exact(low)}:{exact(high)}" for key, (low, high) in value.items()]
    return ", ".join(value) if isinstance(value, list) else str(value)


def with_option(experiment: Experiment, name: str, text: str, cell: Mapping[str, Value] = {}) -> Experiment:
    """Return the experiment with an option set from what the user has typed. "" unsets it.

    A trait brings the measure of singular strategies with it, and takes it away again. Cases replace every axis,
    and what they leave open is fixed as in `cell`.
    """
    if name == "cases":
        single = revised(experiment, cell, measures=measures_for_cells(experiment), view={})
        return (
            revised(single, cases=text, measures=measures_for_cells(experiment)) if text else at_cell(experiment, cell)
        )
    if name == "data" and text:
        changed = revised(experiment, data=text)
        return changed if any(axis.span for axis in changed.axes) or changed.is_sampled else beside_data(changed)
    if name == "data":
        return revised(experiment, data=None, measures=[each for each in experiment.measures if each != "likelihood"])
    if name == "window":
        ranges = (part.partition("=") for part in re.sub(r"\s*([=:])\s*", r"\1", text).replace(",", " ").split())
        return experiment.replace(window={variable: ends for variable, _, ends in ranges})
    if name != "trait":
        return revised(experiment, {}, {}, {}, **{name: text or None})
    others = [measure for measure in experiment.measures if measure != Singular.name]
    if not text:
        return revised(experiment, trait=None, measures=others)
    return revised(experiment, trait=text, measures=[*others, Singular.name])


def with_measure(experiment: Experiment, name: str) -> Experiment:
    """Return the experiment after the user has picked the measure `name` in the app.

    An overlay, which is drawn on top of a figure, is switched on or off, and only one overlay of bifurcations is kept.
    Any other measure replaces the present ones, except those that set `stays_selected`, and brings the
    companions that cost nothing more to compute.
    """
    measure, present = MEASURES[name], experiment.measures
    if measure.row.is_overlay:
        displaced = {name}
        if measure.row is Row.BIFURCATION:
            displaced |= {other.name for other in experiment.layout.measures if other.row is Row.BIFURCATION}
        others = [other for other in present if other not in displaced]
        return revised(experiment, measures=others if name in present else [*others, name])
    lasting = [other.name for other in experiment.layout.measures if other.stays_selected]
    companions = [other for other in measure.companions if _applies(experiment, other)]
    measures = list(dict.fromkeys([name, *companions, *lasting]))
    return revised(experiment, measures=measures, **measure.suited_options(experiment.setup))


def check_measure(experiment: Experiment, name: str) -> None:
    """Raise `InputError` unless a measure can be taken of the experiment's model and sweep."""
    check_measures(replace(experiment.setup, measures=[name]))


def _applies(experiment: Experiment, name: str) -> bool:
    try:
        check_measure(experiment, name)
    except InputError:
        return False
    return True
