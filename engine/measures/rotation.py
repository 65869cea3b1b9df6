"""The rotation number of a planar orbit."""

from collections.abc import Mapping

import numpy as np

from ..dynamics import System
from ..dynamics.tally import SUM, Fold, tally
from ..errors import InputError
from ..measuring import Column, Measure, Orbits, Setup
from ..symbolic import Expr, variable, where
from .period import periods
from .populations import species_tally


def _bearing(x: Expr, y: Expr) -> Expr:
    """Rises with the angle from 0 to 1 in a turn, and needs no arctangent."""
    x, y = x - variable(":centre:0"), y - variable(":centre:1")
    along = x / (abs(x) + abs(y))
    return where(y < 0, 3 + along, 1 - along) * 0.25


def _turning(system: System) -> dict[str, tuple[Fold, Expr]]:
    turn = _bearing(*system.next) - _bearing(*system.state)
    return {":turns": (SUM, where(turn < 0, turn + 1, turn))}


class Rotation(Measure):
    """Anticlockwise turns per step about the orbit's mean, which must lie inside the curve that it traces."""

    name = "rotation"
    meaning = "the rotation number of a planar orbit, 0-1; empty at a fixed point"

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("rotation")]

    def check(self, setup: Setup) -> None:
        if any(shape.size != 2 or len(shape.populations) != 2 for shape in setup.shapes):
            raise InputError("rotation needs a model of two populations; try period")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        centre = orbits.once(species_tally).stacked(":sum:") / orbits.steps
        start = orbits.start.but({":centre:0": centre[0], ":centre:1": centre[1]})
        rotation = tally(start, orbits.steps, _turning)[":turns"] / orbits.steps
        period = orbits.once(periods)[0]
        locked = np.where(period > 1, np.round(rotation * period) / period, np.nan)
        return {"rotation": np.where(np.isnan(period), rotation, locked)}
