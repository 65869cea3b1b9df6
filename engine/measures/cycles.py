"""The period and the rotation number, which show the Arnold tongues."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..compiler import Program
from ..dynamics import Batch, System, advance
from ..dynamics.tally import Fold, tally
from ..errors import InputError
from ..symbolic import Expr, minimum, variable, where
from .measure import Column, Measure, Orbits
from .populations import species_tally

if TYPE_CHECKING:
    from ..experiment import Experiment

_WINDOW, _TOLERANCE = 2048, 1e-6


def _near_returns(system: System) -> Program:
    clock, first, count = variable(":clock"), variable(":first"), variable(":count")
    gaps = [abs(new - variable(f":anchor:{x.detail}", *x.dims)) for x, new in zip(system.state, system.next)]
    near = system.largest(gaps) < _TOLERANCE
    return system.program(
        {
            clock: clock + 1,
            first: where(near, minimum(first, clock + 1), first),
            count: count + where(near, 1, 0),
        }
    )


def periods(orbits: Orbits) -> tuple[np.ndarray, Batch]:
    """The period within the last steps (or NaN), and the batch at the end.

    The orbit must come back to within the tolerance at least twice, and at every multiple of the period.
    """
    window = min(orbits.steps, _WINDOW)
    late = advance(orbits.start, orbits.steps - window)
    anchors = {f":anchor:{name}": size for name, size in late.populations.items()}
    late = late.but({**anchors, ":clock": 0.0, ":first": math.inf, ":count": 0.0})
    end = orbits.checked(late.but(late.changes(window, _near_returns)))
    regular = (end[":count"] >= 2) & (end[":count"] == window // end[":first"])
    return np.where(regular, end[":first"], np.nan), end


class Period(Measure):
    name = "period"
    meaning = f"the period, up to {_WINDOW // 2}; empty if there is none"

    def columns(self, experiment: Experiment) -> list[Column]:
        return [Column("period", whole=True)]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        return {"period": orbits.once(periods)[0]}


def _bearing(x: Expr, y: Expr) -> Expr:
    """Rises with the angle from 0 to 1 in a turn, and needs no arctangent."""
    x, y = x - variable(":centre:0"), y - variable(":centre:1")
    along = x / (abs(x) + abs(y))
    return where(y < 0, 3 + along, 1 - along) * 0.25


def _turning(system: System) -> dict[str, tuple[Fold, Expr]]:
    turn = _bearing(*system.next) - _bearing(*system.state)
    return {":turns": ("sum", where(turn < 0, turn + 1, turn))}


class Rotation(Measure):
    """Anticlockwise turns per step about the orbit's mean, which must lie inside the curve that it traces."""

    name = "rotation"
    meaning = "the rotation number of a planar orbit, 0-1; empty at a fixed point"

    def columns(self, experiment: Experiment) -> list[Column]:
        return [Column("rotation")]

    def check(self, experiment: Experiment) -> None:
        if any(system.size != 2 or len(system.state) != 2 for system in experiment.systems):
            raise InputError("rotation needs a model of two populations; try period")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        centre = orbits.once(species_tally).stacked(":sum:") / orbits.steps
        start = orbits.start.but({":centre:0": centre[0], ":centre:1": centre[1]})
        rotation = tally(start, orbits.steps, _turning)[":turns"] / orbits.steps
        period = orbits.once(periods)[0]
        locked = np.where(period > 1, np.round(rotation * period) / period, np.nan)
        return {"rotation": np.where(np.isnan(period), rotation, locked)}
