"""Changes to an experiment that keep the rest of it sensible. Each returns a new one, or raises InputError."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...engine import Experiment, InputError
from ...engine.experiment import revised
from ...engine.measures import MEASURES
from ...engine.measures.base import Comparison, Measure, Row
from ...engine.measures.orbit import STEPS_FOR_A_COLUMN, STEPS_FOR_A_PORTRAIT
from ...engine.models import Model, Shape
from ...engine.parameters import Axis, Parameter, Value
from ...engine.parameters.geometric import most_whole_points

POINTS_ON_A_LINE, POINTS_ON_A_PLANE = 400, 120  # along each axis
_POINTS_ON_A_RANDOM_PLANE = 40
_MOST_SPECIES_RECORDED = 22
_MOST_STEPS_OF_A_FIRST_LOOK = 20_000
_MOST_SITE_STEPS = 50_000_000


def reshaped(experiment: Experiment, fixed: Mapping[str, Value] = {}, swept: Mapping[str, Axis] = {}) -> Experiment:
    """As `revised`, with measures that suit the number of axes that are left."""
    before = {axis.name for axis in experiment.kept_axes if axis.span}
    ranges = before - {*fixed, *swept}
    ranges |= {name for name, axis in swept.items() if axis.span and name not in experiment.average}
    if len(ranges) == len(before):
        return revised(experiment, fixed, swept)
    view = {key: name for key, name in (("x", experiment.view.x), ("y", experiment.view.y)) if name in ranges}
    measures = [x.name for x in experiment.layout.measures if x.row is Row.CELL and not isinstance(x, Comparison)]
    if experiment.averaged or experiment.model.is_ensemble:
        return revised(experiment, fixed, swept, measures=measures or ["survival"], view=view)
    if len(ranges) > 1:
        return revised(experiment, fixed, swept, measures=measures, view=view)
    return _diagram(experiment, fixed, swept, view) if ranges else _portrait(experiment, fixed, swept)


def _variables(experiment: Experiment) -> list[str]:
    """Those worth recording, where there are too many species for one picture."""
    labels = experiment.labels
    if len(labels) <= 2:
        return []
    totals = max((shape.totals for shape in experiment.shapes), key=len)
    return [*totals, *labels] if len(labels) <= _MOST_SPECIES_RECORDED else totals


def _diagram(
    experiment: Experiment, fixed: Mapping[str, Value], swept: Mapping[str, Axis], view: Mapping[str, str]
) -> Experiment:
    """A bifurcation diagram over its Lyapunov exponent."""
    options = {"keep": STEPS_FOR_A_COLUMN, "variables": _variables(experiment), "view": {**view, "beneath": "lyapunov"}}
    axes = [axis for name, axis in {**experiment.swept, **swept}.items() if name not in fixed]
    has_rate = any(axis.span and experiment.model.parameter(axis.name).is_rate for axis in axes)
    analyses = [x.name for x in _reading_periods(experiment) if has_rate or x.row is not Row.BIFURCATION]
    return revised(experiment, fixed, swept, measures=["orbit", "lyapunov", *analyses], **options)


def _reading_periods(experiment: Experiment) -> list[Measure]:
    return [measure for measure in experiment.layout.measures if "periods" in measure.options]


def _portrait(experiment: Experiment, fixed: Mapping[str, Value], swept: Mapping[str, Axis]) -> Experiment:
    """A picture of a lattice; or else a phase portrait, with its fixed points if it is planar."""
    shape = Shape.at(experiment.model, {**experiment.values, **fixed})
    if shape.is_spatial:
        options = {"keep": 1 if shape.has_grid else STEPS_FOR_A_COLUMN, "variables": [], "view": {"kind": "sites"}}
        return revised(experiment, fixed, swept, measures=["orbit"], **options)
    variables = _variables(experiment)
    measures = ["orbit", "equilibrium"] if shape.size == len(shape.labels) == 2 and not shape.drive.acts else ["orbit"]
    if experiment.periods and _reading_periods(experiment):
        measures.append("cycles")
    view = {"show": [", ".join(variables[:2])]} if variables else {}
    return revised(
        experiment, fixed, swept, measures=measures, keep=STEPS_FOR_A_PORTRAIT, variables=variables, view=view
    )


def one_run(experiment: Experiment, cell: Mapping[str, Value]) -> dict[str, Any]:
    """What to fix to get the orbit of a cell: of a random model, its first replicate, for long enough to see."""
    if "replicates" not in experiment.values:
        return dict(cell)
    return {**cell, "replicates": 1, "steps": max(1000, experiment.most("steps"))}


def adopted(experiment: Experiment, cell: Mapping[str, Value]) -> Experiment:
    """With every axis fixed at a cell's values."""
    return _portrait(experiment, one_run(experiment, cell), {})


def cut(experiment: Experiment, cell: Mapping[str, Value], axis: Axis) -> Experiment:
    """A bifurcation diagram through a cell."""
    fixed = {name: value for name, value in one_run(experiment, cell).items() if name != axis.name}
    if axis.span and not experiment.model.parameter(axis.name).whole:
        axis = axis.with_count(POINTS_ON_A_LINE)
    return _diagram(experiment, fixed, {axis.name: axis}, {"x": axis.name})


def usual_axis(parameter: Parameter, value: Value, count: int) -> Axis:
    """For a parameter that is being turned into an axis."""
    if parameter.choices:
        return Axis.of(parameter, parameter.choices)
    number = 1.0 if isinstance(value, str) else float(value)
    if parameter.whole:
        low, high = parameter.span or (max(parameter.low, number), number + count - 1)
        count = int(high - low) + 1
    else:
        low, high = parameter.span or sorted((0.0, 2 * number or 1.0))
    return Axis.over(parameter, max(low, parameter.low), min(high, parameter.high), count)


def first_look(model: Model) -> Experiment:
    """Over the model's usual axes, at a size that is quick."""
    count = POINTS_ON_A_PLANE if len(model.plane) == 2 else POINTS_ON_A_LINE
    shape = Shape.at(model, model.defaults)
    most = min(_MOST_STEPS_OF_A_FIRST_LOOK, _MOST_SITE_STEPS // shape.size)
    quick = {name: most for name in ("transient", "steps") if int(model.defaults[name]) > most}
    if shape.is_spatial:
        one_run: dict[str, Value] = {"replicates": 1} if model.is_ensemble else {}
        return _portrait(Experiment(model, measures="total", scout=quick), one_run, {})
    if model.is_ensemble:
        count, quick["replicates"] = _POINTS_ON_A_RANDOM_PLANE, 8
    sweep = {name: usual_axis(model.parameter(name), model.defaults[name], count) for name in model.plane}
    experiment = Experiment(model, sweep=sweep, scout=quick)
    if len(sweep) == 2 or (sweep and experiment.averaged):
        return experiment
    return _diagram(experiment, {}, {}, {}) if sweep else _portrait(experiment, {}, {})


def with_range(experiment: Experiment, name: str, low: float, high: float, log: bool) -> Experiment:
    """An axis over other ends, kept within what the parameter allows. Both sizes keep their points."""
    parameter, axis = experiment.model.parameter(name), experiment.axis(name)
    if high - low < 1e-12 * max(0.0 if log else 1.0, abs(low)) * axis.count:
        raise InputError(f"{name} is as finely resolved as double precision allows")
    low, high = (_round_log_ends if log else _round_ends)(parameter, low, high)
    count, scout = axis.count, dict(experiment.scout)
    if parameter.whole:
        scout.pop(name, None)
        if log:
            count = min(count, most_whole_points(low, high))
        else:
            stride = max(1, math.ceil((high - low) / (count - 1)))
            count = max(2, int(high - low) // stride + 1)
            high = low + stride * (count - 1)
    return revised(experiment, {}, {name: Axis.over(parameter, low, high, count, log=log)}, scout=scout)


def _round_ends(parameter: Parameter, low: float, high: float) -> tuple[float, float]:
    width = min(high - low, parameter.high - parameter.low)
    low = min(max(low, parameter.low), parameter.high - width)
    digits = 0 if parameter.whole else 2 - math.floor(math.log10(width))
    return max(parameter.low, round(low, digits)), min(parameter.high, round(low + width, digits))


def _round_log_ends(parameter: Parameter, low: float, high: float) -> tuple[float, float]:
    least = 1 if parameter.whole else max(parameter.low, sys.float_info.min)
    factor = min(max(1, least / low), parameter.high / high)
    digits = max(2, 3 - math.floor(math.log10(math.log(high) - math.log(low))))
    low, high = (round(end * factor) if parameter.whole else float(f"{end * factor:.{digits}g}") for end in (low, high))
    return max(least, low), min(parameter.high, max(high, low + 1) if parameter.whole else high)


def with_other_spacing(experiment: Experiment, name: str) -> Experiment:
    """An even range made logarithmic, or the reverse. One that starts at 0 is given six decades."""
    axis = experiment.swept.get(name)
    if not (axis and axis.span) or name in experiment.linked or axis not in experiment.axes:
        raise InputError(f"{name} is not a range of its own; type one like 1e-6:0.1:200:log")
    low, high = sorted(axis.span)
    if not axis.log and high <= 0:
        raise InputError(f"{name} cannot be logarithmic, as it is nowhere above 0")
    if low <= 0:
        low = 1 if experiment.model.parameter(name).whole else high / 1e6
    return with_range(experiment, name, low, high, log=not axis.log)


def with_other_scale(experiment: Experiment, pages: Sequence[str]) -> Experiment:
    """With the colours or heights of these pages made logarithmic, or linear again."""
    view = experiment.view
    if any(map(view.is_logarithmic, pages)):
        log = [each for each in view.log if not any(replace(view, log=(each,)).is_logarithmic(x) for x in pages)]
    else:
        log = [*view.log, *pages]
    limits = {page: list(ends) for page, ends in view.limits.items() if page not in pages}
    return experiment.replace(view=view.document() | {"log": log, "limits": limits})


def with_limits(experiment: Experiment, page: str, low: float, high: float) -> Experiment:
    """A closer look at a column's values. A density is binned again, over the new window."""
    if high - low < 1e-13 * max(1e-290, abs(low)):
        raise InputError(f"{page} is as finely resolved as double precision allows")
    view = experiment.view.document()
    view["limits"] = {**view.get("limits", {}), page: [low, high]}
    window = dict(experiment.window)
    if page in experiment.recorded and any("window" in measure.options for measure in experiment.layout.measures):
        window[page] = low, high
    return experiment.replace(view=view, window=window)


def with_periods(experiment: Experiment, periods: str) -> Experiment:
    """If nothing on the figure has a use for them, it gains their bifurcations; or with no plane, their cycles."""
    measures = list(experiment.measures)
    if periods and not _reading_periods(experiment):
        measures.append("bifurcations" if sum(bool(axis.span) for axis in experiment.kept_axes) > 1 else "cycles")
    return revised(experiment, measures=measures, periods=periods or None)


def with_measure(experiment: Experiment, name: str) -> Experiment:
    """An overlay is added to a figure, or taken off it. Any other measure replaces the figure."""
    measure, present = MEASURES[name], experiment.measures
    if measure.row.is_overlay:
        rivals = {name, *(x.name for x in experiment.layout.measures if x.row is measure.row is Row.BIFURCATION)}
        others = [other for other in present if other not in rivals]
        return revised(experiment, measures=others if name in present else [*others, name])
    lasting = [other.name for other in experiment.layout.measures if other.lasting]
    measures = list(dict.fromkeys([name, *measure.companions, *lasting]))
    return revised(experiment, measures=measures, **measure.suited_options(experiment.setup))
