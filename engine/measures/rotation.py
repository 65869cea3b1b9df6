"""This module measures the rotation number of an orbit in the plane.

The method is in `analysis/attractors/rotation.py`. On a cycle of period q, its result is rounded to a multiple of 1/q.

A run is one orbit. `orbits.start` holds the runs after the transient, and `orbits.once(f)` computes `f(orbits)` once
for all measures. `read` returns one of the measure's columns over all cells.
"""

from collections.abc import Mapping

import numpy as np

from ..analysis.attractors.rotation import rotation_number
from ..dynamics.keys import Prefix
from ..errors import InputError
from .absence import absent_populations
from .base import Caveat, Column, Measure, Orbits, Reader, Setup
from .period import period_verdict
from .populations import species_tally

_UNCOUNTED = Caveat(
    "without a rotation number",
    "look at its phase portrait, or raise steps",
    "the orbit does not go steadily round a closed curve in these steps",
)


class Rotation(Measure):
    """This measure gives the mean number of anticlockwise revolutions per step round the orbit's closed curve."""

    name = "rotation"
    describes_dynamics = True

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("rotation"), Column(":uncounted", hidden=True)]

    def check(self, setup: Setup) -> None:
        self.refuse_noise(setup, "a noisy orbit keeps to no closed curve", "density")
        if any(shape.size != 2 or len(shape.populations) != 2 for shape in setup.shapes):
            raise InputError("rotation needs a model of two populations; try period")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Return each run's rotation number, which is an exact fraction on a cycle and NaN at a fixed point."""
        tallied = orbits.once(species_tally)
        centre = tallied.stacked(Prefix.SUM) / orbits.steps
        extent = tallied.stacked(Prefix.MAX) - tallied.stacked(Prefix.MIN)
        rotation = rotation_number(orbits.start, orbits.steps, centre, extent)
        cycles = orbits.once(period_verdict).cycles
        # Without one of its two populations, an orbit lies on a line, and only a cycle has an order to go by.
        rotation[~cycles.found & (orbits.once(absent_populations) | (extent == 0)).any(axis=0)] = np.nan
        locked = np.where(cycles.period > 1, np.round(rotation * cycles.period) / cycles.period, np.nan)
        is_uncounted = np.isnan(rotation) & ~(cycles.found & (cycles.period == 1))
        return {"rotation": np.where(cycles.found, locked, rotation), ":uncounted": is_uncounted}

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        return {_UNCOUNTED: read(":uncounted") == 1}
