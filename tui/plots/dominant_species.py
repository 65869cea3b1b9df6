"""This module chooses which species to plot while a run is played, when the model has too many to plot them all.

A model's shape is the model with its sizes fixed. It lists a label, such as "N3", for each species or site. A role is
prey or predator, and each role also has a label for its total. Traits and outputs have no role.

A run is one orbit. Its history holds the latest steps as `rows`, which is [step, label], and its `trace` is the present
state. An output is a quantity that the model computes from its state. Extinction is final in a model if no mutation or
migration can bring a species back.
"""

from collections.abc import Sequence

import numpy as np

from ...engine.jobs.trace import OrbitHistory
from ...engine.models import Role

_MAX_TO_DRAW_ALL = 4  # A model with at most this many labels has them all drawn.
_MAX_INDIVIDUAL_SPECIES = 16  # Above this size, a model in which extinction is final is drawn as its totals.
_HYSTERESIS = 1.5  # A species must be this many times larger than one that is being drawn in order to replace it.


def dominant_species(history: OrbitHistory, steps: int, max_per_role: int, previous: Sequence[str]) -> list[str]:
    """Return the labels to plot: for each role, the living species that peak highest in the last `steps` steps.

    The `previous` choice is favoured, so that the picture does not flicker. A role of several species that have all
    died out is shown by its total. A few scalar traits and outputs are added at the end.
    """
    shape = history.trace.shape
    if len(shape.labels) <= _MAX_TO_DRAW_ALL:
        return list(shape.labels)
    others = [variable.name for variable in shape.of(None) if not variable.dims][: max_per_role - 1]
    if shape.has_grid or (shape.size > _MAX_INDIVIDUAL_SPECIES and shape.model.extinction_is_final(shape.k)):
        return [*shape.totals, *others]  # Among so many sites or species, no single one is of special interest.
    recent_peaks = np.nan_to_num(np.abs(history.rows[-steps:]).max(axis=0), posinf=0)
    peaks = dict(zip(history.trace.labels, recent_peaks.tolist()))
    peaks |= {label: _HYSTERESIS * peaks[label] for label in previous if label in peaks}
    chosen: list[str] = []
    for role in Role:
        if not shape.of(role):
            continue
        labels = shape.labels_of(role)
        living = [label for label in labels if peaks.get(label)]
        largest = set(sorted(living, key=lambda label: -peaks[label])[:max_per_role])
        fallback = labels if len(labels) == 1 else [role.total]
        chosen += [label for label in labels if label in largest] or fallback
    return [*chosen, *others] or history.trace.labels[:max_per_role]
