"""Why a figure has nothing to draw."""

import numpy as np

from ....engine.measuring import Row
from .data import Data


def why_blank(data: Data, columns: list[str]) -> str:
    """A few words for its title; none if it lacks nothing, or is still filling in."""
    field, experiment = data.field(columns[0]), data.experiment
    if field.measure.row.is_overlay or data.view.where or not data.known.all():
        return ""
    values = [data.numbers(column, len(columns)) for column in columns]
    if field.measure.row is Row.STEP and len(experiment.shapes) == 1:  # with several, a cell may lack a species
        times = data.numbers(data.fields(field.measure)[field.measure.tag].key, len(columns))
        rows = min(times.shape[-1], values[0].shape[-1])
        diverged = (np.isnan(values[0][..., :rows]) & ~np.isnan(times[..., :rows])).any(axis=-1)
        if diverged.all():
            return "diverged: the orbit overflowed"
        return f"diverged in {diverged.sum():,} of {diverged.size:,} cells" if diverged.any() else ""
    return "no values: diverged, or undefined here" if all(np.isnan(each).all() for each in values) else ""
