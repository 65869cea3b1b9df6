"""This module makes a pinned experiment follow the present one's zoom, so that the two can be compared cell by cell.

An axis is a swept parameter, and is a range if it has a `span`. A view holds the wishes about drawing, among which are
the `limits` of measured values. `revised` copies an experiment with changes.
"""

import contextlib

from ....engine import Experiment, InputError
from ....engine.experiment import revised, with_view
from ....engine.parameters import Axis


def aligned(pinned: Experiment, present: Experiment) -> Experiment:
    """Return the pinned experiment with the present one's ranges, limits and scales, wherever it has the same names.

    It keeps its own if its model does not allow them.
    """
    with contextlib.suppress(InputError):
        pinned = _with_ranges(pinned, present)
    view, wanted = pinned.view.document(), present.view.document()
    if (pinned.measures, pinned.recorded) == (present.measures, present.recorded):
        view |= {key: wanted.get(key, empty) for key, empty in (("limits", {}), ("log", []), ("linear", []))}
        with contextlib.suppress(InputError):
            pinned = pinned.replace(window=present.window)
    else:
        view["limits"] = view.get("limits", {}) | wanted.get("limits", {})
    if list(pinned.swept) and pinned.swept.keys() == present.swept.keys():
        view |= {key: wanted[key] for key in ("x", "y") if wanted.get(key) in present.swept}
    return with_view(pinned, view)


def _with_ranges(pinned: Experiment, present: Experiment) -> Experiment:
    """Return the pinned experiment over the present ranges. It takes their points too if both have the same axes."""
    tied = {*pinned.linked, *present.linked, *pinned.average, *present.average}
    is_same_grid, swept = pinned.sweep.keys() == present.sweep.keys(), {}
    for name, own in pinned.sweep.items():
        if own.span and (axis := present.sweep.get(name)) and axis.span and name not in tied:
            count = axis.count if is_same_grid else own.count
            swept[name] = Axis.over(pinned.model.parameter(name), *axis.span, count, log=axis.log)
    varied = {name: each.text for name, each in present.vary.items() if name in pinned.vary}
    return revised(pinned, {}, swept).replace(vary=pinned.vary | varied)
