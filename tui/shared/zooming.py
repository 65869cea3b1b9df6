"""This module changes the ranges and scales of an experiment, as when the user zooms, pans or asks for logarithms.

Experiments are immutable, so an edit returns a new one, or raises `InputError` if it is not possible. An axis is a
swept parameter, and a page is one figure of the result, named after the columns that it shows. The scout size is a
reduced version of an experiment. `revised` copies an experiment, and drops the settings that no longer apply.
"""

import math
import sys
from collections.abc import Sequence

from ...engine import Experiment, InputError
from ...engine.experiment import revised
from ...engine.experiment.view import is_listed
from ...engine.measures.base import Row
from ...engine.parameters import Axis, Parameter, Range
from ...engine.parameters.geometric import most_whole_points

# Zooming stops at these relative widths, where double precision would soon fail to tell values apart.
_FINEST_AXIS_STEP = 1e-12
_FINEST_LIMITS = 1e-13
_SMALLEST_MAGNITUDE = 1e-290  # Limits near 0 are measured against this, which keeps them clear of underflow.

_SAME_WIDTH = 1e-6  # Widths that agree to this relative tolerance differ only by rounding.
_SLACK_FOR_SHORT_ENDS = 0.05  # A range may be moved by this share of its width, to get ends with fewer digits.
_DEFAULT_LOG_RATIO = 1e6  # A range that reaches 0 spans this ratio when it is made logarithmic.


def with_range(
    experiment: Experiment, name: str, low: float, high: float, log: bool, shown: Axis | None = None
) -> Experiment:
    """Return the experiment with `name` swept or varied from about `low` to `high`, as when zooming or panning.

    The ends are rounded, and kept within what the parameter allows. The full and scout sizes keep their numbers of
    points, except that an integer axis is thinned to distinct integers and loses its scout size. `shown` is the axis as
    it is now drawn, whose points the new range passes through if it can.
    """
    parameter, axis = experiment.model.parameter(name), experiment.swept[name]
    magnitude = max(0.0 if log else 1.0, abs(low))
    if high - low < _FINEST_AXIS_STEP * magnitude * axis.count:
        raise InputError(f"{name} is as finely resolved as double precision allows")
    on_points = shown and not log and _ends_on_points(parameter, shown, low, high)
    low, high = on_points or (_round_log_ends if log else _round_ends)(parameter, low, high)
    if name in experiment.vary:
        return revised(experiment, {}, {}, {name: Range.parse(parameter, [low, high, *["log"] * log])})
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


def _ends_on_points(parameter: Parameter, axis: Axis, low: float, high: float) -> tuple[float, float] | None:
    """Return ends near `low` and `high` for a range whose points, where it overlaps `axis`, are points of that axis.

    Return None if there are none, as when its width is not a whole multiple of the axis's. Ends that are easy to read
    are preferred to the nearest ones.
    """
    first, last = sorted(axis.exact_span)
    factor = round((high - low) / (last - first)) if first < last and axis.count > 1 else 0
    width = factor * (last - first)
    if not math.isclose(high - low, width, rel_tol=_SAME_WIDTH):
        return None
    step = (last - first) / (axis.count - 1)
    wanted = round((min(max(low, parameter.low), parameter.high - width) - first) / step)
    slack = int(_SLACK_FOR_SHORT_ENDS * factor * axis.count)
    shifts = sorted(range(wanted - slack, wanted + slack + 1), key=lambda shift: abs(shift - wanted))
    ranges = [
        (float(first + shift * step), float(first + shift * step + width)) for shift in shifts if shift or factor > 1
    ]
    allowed = [ends for ends in ranges if parameter.low <= ends[0] and ends[1] <= parameter.high]
    # A pan that is stopped within a step of a bound must still be able to reach that bound.
    if not allowed or (factor == 1 and not wanted):
        return None
    return min(allowed, key=lambda ends: ends[0] != round(ends[0], readable_decimals(float(width)) + 1))


def readable_decimals(width: float) -> int:
    """Return the number of decimals that gives the ends of a range to a hundredth of its width or finer."""
    return 2 - math.floor(math.log10(width))


def _round_ends(parameter: Parameter, low: float, high: float) -> tuple[float, float]:
    """Return a linear range that is shifted into the parameter's bounds, and rounded to be easy to read.

    The ends are rounded to a hundredth of the width or finer, or to integers for an integer parameter.
    """
    width = min(high - low, parameter.high - parameter.low)
    low = min(max(low, parameter.low), parameter.high - width)
    digits = 0 if parameter.whole else readable_decimals(width)
    return max(parameter.low, round(low, digits)), min(parameter.high, round(low + width, digits))


def _round_log_ends(parameter: Parameter, low: float, high: float) -> tuple[float, float]:
    """Return a logarithmic range that is scaled into the parameter's bounds, and rounded to be easy to read.

    A narrower range keeps more significant digits. The ends of an integer parameter stay at least 1 apart, if it
    allows.
    """
    least = 1 if parameter.whole else max(parameter.low, sys.float_info.min)
    factor = min(max(1, least / low), parameter.high / high)
    log_width = math.log(high) - math.log(low)
    digits = max(2, 3 - math.floor(math.log10(log_width)))
    low, high = (round(end * factor) if parameter.whole else float(f"{end * factor:.{digits}g}") for end in (low, high))
    return max(least, low), min(parameter.high, max(high, low + 1) if parameter.whole else high)


def with_other_spacing(experiment: Experiment, name: str) -> Experiment:
    """Return the experiment with a linear axis made logarithmic, or the reverse.

    A range that reaches 0 or below is given six decades under its top, or starts at 1 for an integer parameter.
    """
    axis, varied = experiment.swept.get(name), experiment.vary.get(name)
    is_own_range = name in experiment.sweep and experiment.sweep[name].span and name not in experiment.linked
    if not (axis and (is_own_range or (varied and not varied.listed))):
        raise InputError(f"{name} is not a range of its own; type one like 1e-6:0.1:200:log")
    low, high = sorted(map(float, axis.extremes))
    if not axis.log and high <= 0:
        raise InputError(f"{name} cannot be logarithmic, as it is nowhere above 0")
    if low <= 0:
        low = 1 if experiment.model.parameter(name).whole else high / _DEFAULT_LOG_RATIO
    return with_range(experiment, name, low, high, log=not axis.log)


def with_other_scale(experiment: Experiment, pages: Sequence[str]) -> Experiment:
    """Return the experiment with the colour scale or vertical axis of these pages switched between linear and log.

    If any of them is logarithmic, all become linear. Their limits are dropped, as they may not suit the new scale.
    """
    view = experiment.view
    # An entry of these lists may be a wildcard pattern, so each is tried alone against the pages.
    log, linear = (
        [x for x in each if not any(is_listed(page, [x]) for page in pages)] for each in (view.log, view.linear)
    )
    if any(map(experiment.is_logarithmic, pages)):
        linear += filter(experiment.replace(view={}).is_logarithmic, pages)
    else:
        log += pages
    limits = {page: list(ends) for page, ends in view.limits.items() if page not in pages}
    return experiment.replace(view=view.document() | {"log": log, "linear": linear, "limits": limits})


def with_limits(experiment: Experiment, page: str, low: float, high: float) -> Experiment:
    """Return the experiment with its view of the column `page` limited to the values from `low` to `high`.

    If the column's density is measured, its window is set too, so that all the bins cover the new range.
    """
    if high - low < _FINEST_LIMITS * max(_SMALLEST_MAGNITUDE, abs(low)):
        raise InputError(f"{page} is as finely resolved as double precision allows")
    view = experiment.view.document()
    view["limits"] = {**view.get("limits", {}), page: [low, high]}
    window = dict(experiment.window)
    if page in experiment.recorded and any(measure.row is Row.BIN for measure in experiment.layout.measures):
        window[page] = low, high
    return experiment.replace(view=view, window=window)
