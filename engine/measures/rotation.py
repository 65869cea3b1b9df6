"""The rotation number of a planar orbit."""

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


def _bearing(x: Expr, y: Expr) -> Expr:
    """Rises with the angle from 0 to 1 in a turn, and needs no arctangent."""
    x, y = (x - variable(":centre:0")) * variable(":aspect"), y - variable(":centre:1")
    along = x / (abs(x) + abs(y))
    return where(y < 0, 3 + along, 1 - along) * 0.25


def _angle_quantities(system: System) -> dict[str, tuple[Reducer, Expr]]:
    angle = _bearing(*system.next) - _bearing(*system.state)
    return {":turns": (SUM, where(angle < 0, angle + 1, angle))}


class Rotation(Measure):
    """Anticlockwise turns per step about the orbit's mean, which must lie inside the curve that it traces."""

    name = "rotation"
    meaning = "the rotation number of a planar orbit, 0-1; empty at a fixed point"

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("rotation")]

    def check(self, setup: Setup) -> None:
        self.refuse_noise(setup, "a step back would count as almost a whole turn; try density")
        if any(shape.size != 2 or len(shape.populations) != 2 for shape in setup.shapes):
            raise InputError("rotation needs a model of two populations; try period")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        seen = orbits.once(species_tally)
        centre, (width, height) = (
            seen.stacked(Prefix.SUM) / orbits.steps,
            seen.stacked(Prefix.MAX) - seen.stacked(Prefix.MIN),
        )
        aspect = np.where((width > 0) & (height > 0), height / width, 1)
        start = orbits.start.with_changes({":centre:0": centre[0], ":centre:1": centre[1], ":aspect": aspect})
        rotation = tally(start, orbits.steps, _angle_quantities)[":turns"] / orbits.steps
        cycles = orbits.once(period_verdict).cycles
        locked = np.where(cycles.period > 1, np.round(rotation * cycles.period) / cycles.period, np.nan)
        return {"rotation": np.where(cycles.found, locked, rotation)}
