"""This module measures the orbit itself: the populations at every recorded step.

The method is direct iteration. Rounding errors grow along a chaotic orbit, so its late steps show typical behaviour and
not the exact orbit of its start (Ott 2002).

A cell is one point of the sweep, and each of its steps takes a row. A long orbit is cut into segments, each computed as
a run of its own, so that no single piece of work is large.

The recorded steps follow a warmup, in which the prey live alone, and a transient. `orbits.start` holds the runs at the
end of the transient, with each one's segment number under `SEGMENT`. `setup` describes the experiment and its options.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..dynamics import advance
from ..dynamics.record import present, record
from .base import SEGMENT, Column, Measure, Orbits, Row, Setup, shared_columns, shared_handle

# A segment holds about this many numbers, but never fewer than this many steps.
_SEGMENT_VALUES = 1 << 18
_LEAST_SEGMENT_STEPS = 16
# The app keeps this many steps for a phase portrait, and this many for each column of a bifurcation diagram.
STEPS_FOR_A_PORTRAIT = 20_000
STEPS_FOR_A_COLUMN = 200


class Orbit(Measure):
    """This measure gives the time and the chosen variables at the first `keep` recorded steps, or at all of them.

    With `include_start`, a row for the state just before the first recorded step comes first.
    """

    name = "orbit"
    row, tag = Row.STEP, "t"
    options = ("variables", "keep", "include_start", "data")
    survives_overflow = True

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("t", whole=True, same_in_every_run=True), *shared_columns(setup.variables)]

    def rows(self, setup: Setup) -> int:
        """Return the number of steps in one segment."""
        return min(self.length(setup), max(_LEAST_SEGMENT_STEPS, _SEGMENT_VALUES // len(setup.variables)))

    def length(self, setup: Setup) -> int:
        """Return the number of rows that a cell has, over all its segments."""
        return min(setup.steps, setup.keep or setup.steps) + setup.include_start

    def suited_options(self, setup: Setup) -> dict[str, Any]:
        """Return how many steps the app should keep: a few for each cell of a sweep, or many for a lone orbit."""
        return {"keep": setup.keep or (STEPS_FOR_A_COLUMN if setup.axes else STEPS_FOR_A_PORTRAIT)}

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Return the time and the variables over each run's segment, as [step, run].

        The variables are NaN from an overflow onwards, and every column is NaN in rows past the end of the orbit.
        """
        setup = orbits.setup
        labels, rows = setup.variables, self.rows(setup)
        # This is the step of each run's first row, where the state before the first recorded step is step 0.
        first_step = (orbits.start.per_run(SEGMENT) * rows).astype(np.int64) + (0 if setup.include_start else 1)
        start = advance(orbits.start, np.maximum(first_step - 1, 0))
        # A batch never mixes first segments with later ones.
        chunks = [] if first_step.all() else [present(start, labels)]
        for chunk, end in record(start, min(rows - len(chunks), orbits.steps), labels):
            chunks.append(chunk)
            orbits.diverged |= end.diverged
        values = np.concatenate(chunks)
        overflowed = np.isinf(values).any(axis=1) | np.isnan(values).all(axis=1) | start.diverged
        step_number = first_step + np.arange(len(values))[:, None]
        unused = step_number > min(orbits.steps, setup.keep or orbits.steps)
        undefined = np.logical_or.accumulate(overflowed) | unused
        values = np.where(undefined[:, None], np.nan, values)
        t = np.where(unused, np.nan, start["warmup"] + start["transient"] + step_number)
        return {"t": t, **dict(zip(map(shared_handle, labels), values.swapaxes(0, 1)))}
