from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..dynamics import advance
from ..dynamics.record import record
from .measure import Column, Measure, Orbits

if TYPE_CHECKING:
    from ..experiment import Experiment

_SEGMENT_VALUES = 1 << 18


class Orbit(Measure):
    """A long orbit is cut into segments, each a cell of its own, so that no tile is large."""

    name = "orbit"
    meaning = "the populations at every recorded step"
    survives_overflow = True

    def columns(self, experiment: Experiment) -> list[Column]:
        return [Column("t", whole=True), *map(Column, experiment.recorded)]

    def rows(self, experiment: Experiment) -> int:
        return min(experiment.orbit_length, max(16, _SEGMENT_VALUES // len(experiment.recorded)))

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        labels, rows = orbits.experiment.recorded, self.rows(orbits.experiment)
        skipped = (orbits.start.each(":segment") * rows).astype(np.int64)
        start = advance(orbits.start, skipped)
        values = np.concatenate([chunk for chunk, _ in record(start, min(rows, orbits.steps), labels)])
        overflowed = np.isinf(values).any(axis=1) | np.isnan(values).all(axis=1) | start.diverged
        taken = skipped + np.arange(1, len(values) + 1)[:, None]
        unused = taken > min(orbits.steps, orbits.experiment.orbit_length)
        values[np.broadcast_to((np.logical_or.accumulate(overflowed) | unused)[:, None], values.shape)] = np.nan
        t = np.where(unused, np.nan, start["warmup"] + start["transient"] + taken)
        return {"t": t, **dict(zip(labels, values.swapaxes(0, 1)))}
