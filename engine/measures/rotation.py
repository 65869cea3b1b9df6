"""This module measures the rotation number of an orbit in the plane.

The method is to average the anticlockwise angle, in revolutions, through which each step moves about the orbit's mean.
On a cycle of period q, the result is rounded to a multiple of 1/q. It estimates the rotation number of a circle map
(Katok and Hasselblatt 1995), and so means little unless the orbit traces a closed curve with the mean inside it. A run
is one orbit.

`tally` sums expressions over the steps of the runs, and gives a variable such as ":aspect" the value that the runs hold
under that name. `system.state` and `system.next` are the point before and after a step. `orbits.start` holds the runs
after the transient, and `orbits.once(f)` computes `f(orbits)` once for all measures.
"""

from collections.abc import Mapping

import numpy as np

from ..dynamics import System
from ..dynamics.keys import Prefix
from ..dynamics.tally import SUM, Reducer, tally
from ..errors import InputError
from ..symbolic import Expr, variable, where
from .base import Column, Measure, Orbits, Setup
from .period import period_verdict
from .populations import species_tally


def _pseudo_angle(x: Expr, y: Expr) -> Expr:
    """Return an expression that rises from 0 to 1 as the point (x, y) goes once anticlockwise round the centre.

    It stands in for the angle and needs no arctangent. It counts whole revolutions correctly, which is all that a long
    average needs. ":aspect" stretches x, so that the orbit is as wide as it is high.
    """
    x, y = (x - variable(":centre:0")) * variable(":aspect"), y - variable(":centre:1")
    pseudo_cosine = x / (abs(x) + abs(y))
    return where(y < 0, 3 + pseudo_cosine, 1 - pseudo_cosine) * 0.25


def _angle_quantities(system: System) -> dict[str, tuple[Reducer, Expr]]:
    """Return the quantity for `tally` that sums each step's anticlockwise angle, from 0 to 1 revolution."""
    angle = _pseudo_angle(*system.next) - _pseudo_angle(*system.state)
    return {":turns": (SUM, where(angle < 0, angle + 1, angle))}


class Rotation(Measure):
    """This measure gives the mean number of anticlockwise revolutions per step about the orbit's mean."""

    name = "rotation"
    meaning = "the rotation number of a planar orbit, 0-1; empty at a fixed point"

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("rotation")]

    def check(self, setup: Setup) -> None:
        self.refuse_noise(setup, "a step back would count as almost a whole turn; try density")
        if any(shape.size != 2 or len(shape.populations) != 2 for shape in setup.shapes):
            raise InputError("rotation needs a model of two populations; try period")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Return each run's rotation number, which is an exact fraction on a cycle and NaN at a fixed point."""
        tallied = orbits.once(species_tally)
        centre = tallied.stacked(Prefix.SUM) / orbits.steps
        width, height = tallied.stacked(Prefix.MAX) - tallied.stacked(Prefix.MIN)
        aspect = np.where((width > 0) & (height > 0), height / width, 1)
        start = orbits.start.with_changes({":centre:0": centre[0], ":centre:1": centre[1], ":aspect": aspect})
        rotation = tally(start, orbits.steps, _angle_quantities)[":turns"] / orbits.steps
        cycles = orbits.once(period_verdict).cycles
        locked = np.where(cycles.period > 1, np.round(rotation * cycles.period) / cycles.period, np.nan)
        return {"rotation": np.where(cycles.found, locked, rotation)}
