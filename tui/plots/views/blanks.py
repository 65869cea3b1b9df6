"""Why a figure has nothing to draw, or nothing to see."""

import math

import numpy as np

from ....engine.measures.base import Row
from ...text.formats import short
from ..figure import Columns, Heat, Line, Panel, Ramp
from .data import Data

_UNSEEN = 0.01  # of a ramp


def why_blank(data: Data, columns: list[str]) -> str:
    """A few words for its title; none if it lacks nothing, or is still filling in."""
    field, experiment = data.field(columns[0]), data.experiment
    if data.view.where or not data.known.all():
        return ""
    if field.measure.row.is_overlay:
        kinds = data.numbers(data.fields(field.measure)[field.measure.tag].key, 1)
        return f"{field.measure.name}: none was found" if np.isnan(kinds).all() else ""
    values = [data.numbers(column, len(columns)) for column in columns]
    if field.measure.row is Row.STEP and len(experiment.shapes) == 1:  # with several, a cell may lack a species
        times = data.numbers(data.fields(field.measure)[field.measure.tag].key, len(columns))
        rows = min(times.shape[-1], values[0].shape[-1])
        diverged = (np.isnan(values[0][..., :rows]) & ~np.isnan(times[..., :rows])).any(axis=-1)
        if diverged.all():
            return "diverged: the orbit overflowed"
        return f"diverged in {diverged.sum():,} of {diverged.size:,} cells" if diverged.any() else ""
    return "no values: diverged, or undefined here" if all(np.isnan(each).all() for each in values) else ""


def if_constant(data: Data, panel: Panel) -> str:
    """A few words for a finished panel that has one value, or one colour, all over."""
    layers = [layer for layer in panel.layers if isinstance(layer, Heat | Line | Columns)]
    arrays = [layer.values if isinstance(layer, Heat) else layer.y for layer in layers]
    if data.result.share < 1 or not arrays or min(each.size for each in arrays) < 2:
        return ""
    low, high = np.min([each.min() for each in arrays]), np.max([each.max() for each in arrays])
    colours = layers[0].colours if isinstance(layers[0], Heat) else None
    if math.isclose(low, high, rel_tol=1e-12):  # which they are not if any cell is blank
        is_category = colours is not None and not isinstance(colours, Ramp)
        return f"{next(iter(panel.legend)) if is_category else short(high)} everywhere"
    if isinstance(colours, Ramp) and np.ptp(colours.fraction(np.array([low, high]))) < _UNSEEN:
        digits = next(digits for digits in range(3, 18) if short(low, digits) != short(high, digits))
        return f"{short(low, digits)} to {short(high, digits)} everywhere"
    return ""
