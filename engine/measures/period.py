"""The period, which shows the Arnold tongues."""

import math
from collections.abc import Mapping

import numpy as np

from ..compiler import Program
from ..dynamics import Batch, System, advance
from ..dynamics.advance import ANCHOR, anchored
from ..measuring import CellMap, Column, Measure, Orbits, Reader, Setup
from ..symbolic import minimum, variable, where

_WINDOW, _TOLERANCE = 2048, 1e-6
_MOST_ON_A_MAP = 7


def _near_returns(system: System) -> Program:
    clock, first, count = variable(":clock"), variable(":first"), variable(":count")
    gaps = [abs(new - anchor) for new, anchor in zip(system.next, system.beside(ANCHOR))]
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
    late = anchored(late).but({":clock": 0.0, ":first": math.inf, ":count": 0.0})
    end = orbits.checked(late.but(late.changes(window, _near_returns)))
    regular = (end[":count"] >= 2) & (end[":count"] == window // end[":first"])
    return np.where(regular, end[":first"], np.nan), end


class Period(Measure):
    name = "period"
    meaning = f"the period, up to {_WINDOW // 2}; empty if there is none"

    def columns(self, setup: Setup) -> list[Column]:
        return [Column("period", whole=True)]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        return {"period": orbits.once(periods)[0]}

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """The commonest periods each have a colour."""
        period = read("period")
        if setup.averaged:
            return CellMap(period)
        found, counts = np.unique(period[~np.isnan(period)], return_counts=True)
        commonest = np.sort(found[np.argsort(-counts, kind="stable")[:_MOST_ON_A_MAP]])
        names = ["none", "other", *(f"period {each:.0f}" for each in commonest)]
        places = np.select(
            [~known, np.isnan(period), ~np.isin(period, commonest)],
            [np.nan, names.index("none"), names.index("other")],
            2 + np.searchsorted(commonest, period),
        )
        return CellMap(places, names)
