"""Basins of attraction: which attractor each starting point reaches.

An attractor is recognised by its period and its bounding box, and if aperiodic by its mean as well. A
start counts as settled only if it is periodic, or if both halves of its recorded steps look alike.
"""

from collections.abc import Mapping

import numpy as np

from ..dynamics import Batch
from ..dynamics.tally import tally
from ..errors import InputError
from ..measuring import Column, Comparison, Orbits, Setup
from .exponents import ZERO_EXPONENT, largest
from .period import periods
from .populations import by_species

_MOST_ATTRACTORS = 99
ATTRACTORS = ("diverged", "unsettled", "other", *map(str, range(1, _MOST_ATTRACTORS + 1)))
_DIVERGED, _UNSETTLED, _OTHER, _FIRST = range(4)
# How far two looks at one attractor may differ: absolutely for a cycle, else as a share of its extent.
_CYCLE_TOLERANCE, _CURVE_TOLERANCE, _CHAOS_TOLERANCE = 1e-4, 0.005, 0.1


def _looks(batch: Batch, steps: int) -> tuple[np.ndarray, Batch]:
    """[min / max / mean, species, run] over the next steps, and the batch after them."""
    end = tally(batch, steps, by_species)
    return np.stack([end.stacked(":min:"), end.stacked(":max:"), end.stacked(":sum:") / steps]), end


class Basin(Comparison):
    name = "basin"
    meaning = "the attractor that each start reaches, and its share of the starts"
    survives_overflow = True

    def columns(self, setup: Setup) -> list[Column]:
        looks = [f":look:{k}" for k in range(3 * len(setup.labels))]
        hidden = [Column(name, hidden=True) for name in (":fate", ":period", ":tolerance", *looks)]
        return [Column("attractor", ATTRACTORS), Column("share"), *hidden]

    def check(self, setup: Setup) -> None:
        model = setup.model
        starts = [name for name in model.defaults if name.endswith("0") or name in model.aliases.values()]
        if not setup.axes or any(axis.name not in starts for axis in setup.axes):
            raise InputError(f"basin compares starting values: sweep only {' and '.join(starts)}")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        half = max(1, orbits.steps // 2)
        early, middle = _looks(orbits.start, half)
        late, _ = _looks(middle, half)
        period, end = orbits.once(periods)
        exponent = orbits.once(largest)[0][0]
        cycle, _ = _looks(end, int(np.nanmax([1, *period])))
        cycle[2] = 0  # a mean would depend on the phase
        periodic = np.isfinite(period)
        share = np.where(exponent > ZERO_EXPONENT, _CHAOS_TOLERANCE, _CURVE_TOLERANCE)
        tolerance = share * (late[1] - late[0]).max(axis=0)
        steady = (np.abs(late - early).max(axis=(0, 1)) < tolerance) & (exponent > -ZERO_EXPONENT)
        looks = np.where(periodic, cycle, late).reshape(-1, end.runs)
        return {
            ":fate": np.select([orbits.diverged, periodic | steady], [_DIVERGED, _OTHER], _UNSETTLED),
            ":period": np.nan_to_num(period),
            ":tolerance": np.where(periodic, _CYCLE_TOLERANCE, 2 * tolerance),
            **{f":look:{k}": row for k, row in enumerate(looks)},
        }

    def compare(self, cells: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        looks = np.array([values for name, values in cells.items() if name.startswith(":look:")])
        fate, period = cells[":fate"].astype(int), cells[":period"]
        left = np.flatnonzero(fate == _OTHER)
        basins: list[np.ndarray] = []
        while len(left) and len(basins) < _MOST_ATTRACTORS:
            first = left[0]
            near = np.abs(looks[:, left] - looks[:, [first]]).max(axis=0) <= cells[":tolerance"][first]
            same = near & (period[left] == period[first])
            basins.append(left[same])
            left = left[~same]
        for number, members in enumerate(sorted(basins, key=len, reverse=True), _FIRST):
            fate[members] = number
        return {"attractor": fate.astype(float), "share": np.bincount(fate)[fate] / max(1, len(fate))}
