"""Which species tell a run's story."""

from collections.abc import Sequence

import numpy as np

from ...engine.jobs.trace import OrbitHistory
from ...engine.models import Role

_FEW = 4  # so few species are all drawn
_CROWD = 16
_INCUMBENCY = 1.5  # how much larger a species must be to take another's place


def leading(history: OrbitHistory, steps: int, most: int, present: Sequence[str]) -> list[str]:
    """Of each role, the living species that peak highest in the last steps. Those `present` are slow to give way."""
    shape = history.trace.shape
    if len(shape.labels) <= _FEW:
        return list(shape.labels)
    others = [each.name for each in shape.of(None) if not each.dims][: most - 1]  # where there is room for them
    if shape.has_grid or (shape.size > _CROWD and shape.model.extinction_is_final(shape.k)):
        return [*shape.totals, *others]  # a crowd, in which no species is anybody in particular
    peaks = dict(zip(history.trace.labels, np.nan_to_num(np.abs(history.rows[-steps:]).max(axis=0), posinf=0).tolist()))
    peaks |= {label: _INCUMBENCY * peaks[label] for label in present if label in peaks}
    chosen: list[str] = []
    for kin, role in ((shape.labels_of(role), role) for role in Role if shape.of(role)):
        best = set(sorted((label for label in kin if peaks.get(label)), key=lambda label: -peaks[label])[:most])
        chosen += [label for label in kin if label in best] or (kin if len(kin) == 1 else [role.total])
    return [*chosen, *others] or history.trace.labels[:most]
