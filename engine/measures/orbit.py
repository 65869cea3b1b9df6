"""The populations themselves, step by step."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..dynamics import advance
from ..dynamics.record import record
from .base import SEGMENT, Column, Measure, Orbits, Row, Setup, own_values, shared_columns

_SEGMENT_VALUES = 1 << 18
STEPS_FOR_A_PORTRAIT, STEPS_FOR_A_COLUMN = 20_000, 200  # a phase portrait, and a column of a bifurcation diagram


class Orbit(Measure):
    """A long orbit is cut into segments, each a cell of its own, so that no tile is large."""

    name = "orbit"
    meaning = "the populations at every recorded step"
    row, tag = Row.STEP, "t"
    options = ("variables", "keep")
    survives_overflow = True

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("t", whole=True, same_in_every_run=True), *shared_columns(setup.variables)]

    def rows(self, setup: Setup) -> int:
        return min(self.length(setup), max(16, _SEGMENT_VALUES // len(setup.variables)))

    def length(self, setup: Setup) -> int:
        return min(setup.steps, setup.keep or setup.steps)

    def suited_options(self, setup: Setup) -> dict[str, Any]:
        return {"keep": setup.keep or (STEPS_FOR_A_COLUMN if setup.axes else STEPS_FOR_A_PORTRAIT)}

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        labels, rows = orbits.setup.variables, self.rows(orbits.setup)
        skipped = (orbits.start.each(SEGMENT) * rows).astype(np.int64)
        start = advance(orbits.start, skipped)
        values = np.concatenate([chunk for chunk, _ in record(start, min(rows, orbits.steps), labels)])
        overflowed = np.isinf(values).any(axis=1) | np.isnan(values).all(axis=1) | start.diverged
        taken = skipped + np.arange(1, len(values) + 1)[:, None]
        unused = taken > min(orbits.steps, self.length(orbits.setup))
        undefined = np.logical_or.accumulate(overflowed) | unused
        values = np.where(undefined[:, None], np.nan, values)
        t = np.where(unused, np.nan, start["warmup"] + start["transient"] + taken)
        return {"t": t, **dict(zip(map(own_values, labels), values.swapaxes(0, 1)))}
