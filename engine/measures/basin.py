"""Basins of attraction: which attractor each starting point reaches.

Only an orbit whose regime is settled, and which draws in its neighbours, has reached an attractor. Attractors
are told apart by their period and by three looks at each variable: its least, its greatest and a mean.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..analysis.attractors import lyapunov
from ..analysis.attractors.period_detection import CycleStatus
from ..analysis.numerics import tolerances
from ..dynamics import Batch, System
from ..dynamics.bounding_box import SMALLEST_SCALE
from ..dynamics.keys import Prefix
from ..dynamics.tally import SUM, Reducer, species_quantities, tally
from ..dynamics.tangent import generic_vectors
from ..errors import InputError
from ..models import Role
from ..support import limits
from ..symbolic import Expr
from .base import Caveat, CellMap, Column, Comparison, Orbits, Reader, Setup
from .exponents import lyapunov_problem
from .period import UNSETTLED, UNSTABLE, period_verdict
from .populations import ALIVE
from .regime import REGIMES, RegimeKind, alive_codes_of, classify_regimes, neutral_growth_bound

_MOST_ATTRACTORS = 99
# Saved runs hold places in this list, so a new name goes at the end.
ATTRACTORS = ("diverged", "unsettled", "other", *map(str, range(1, _MOST_ATTRACTORS + 1)), "unstable", "neutral")
_DIVERGED, _UNSETTLED, _ATTRACTED, _FIRST, _UNSTABLE, _NEUTRAL = map(
    ATTRACTORS.index, ("diverged", "unsettled", "other", "1", "unstable", "neutral")
)
_LOOKS = 3
_CENTRE, _MIX = ":centre:", ":mix:"


@dataclass(frozen=True)
class _AttractorSignature:
    """Of each run's attractor."""

    fate: np.ndarray
    looks: np.ndarray  # [look, species, run]
    tolerance: np.ndarray  # [species, run]


class Basin(Comparison):
    name = "basin"
    meaning = "the attractor that each start reaches, and its share of the starts"
    survives_overflow = True

    def columns(self, setup: Setup) -> list[Column]:
        size = setup.size
        names = [":fate", ":period", ":regime", ":alive", ":tolerance"]
        names += [f":look:{k}" for k in range(_LOOKS * size)] + [f":unit:{k}" for k in range(size)]
        return [Column("attractor", ATTRACTORS), Column("share"), *(Column(name, hidden=True) for name in names)]

    def check(self, setup: Setup) -> None:
        self.refuse_noise(setup, "chance decides where a start leads; try survival or mean, with replicates")
        if not setup.drive.is_periodic:
            fix = "if they do, add forcing = PERIOD to the model"
            raise InputError(f"basin needs equations that repeat in t, or there is no attractor to reach; {fix}")
        starts = setup.model.starting_values
        if not setup.axes or any(axis.name in setup.model.defaults.keys() - starts for axis in setup.axes):
            raise InputError(f"basin compares starting values: sweep only {' and '.join(starts)}")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        kind, end, size = orbits.once(classify_regimes), orbits.once(period_verdict), orbits.entered.system.size
        fate = np.select([kind == RegimeKind.DIVERGED, kind == RegimeKind.UNSTABLE], [_DIVERGED, _UNSTABLE], _UNSETTLED)
        looks, tolerance = np.zeros((_LOOKS, size, len(kind))), np.zeros((size, len(kind)))
        groups = [(np.isin(kind, (RegimeKind.QUASIPERIODIC, RegimeKind.CHAOTIC)), _of_aperiodic)]
        for period in np.unique(end.cycles.period[end.periodic]):
            groups.append((end.periodic & (end.cycles.period == period), _of_cycles))
        for members, signature_of in groups:
            if len(indices := np.flatnonzero(members)):
                seen = signature_of(orbits, indices)
                fate[indices], looks[..., indices], tolerance[:, indices] = seen.fate, seen.looks, seen.tolerance
        return {
            ":fate": fate,
            ":period": np.where(end.periodic, end.cycles.period, 0),
            ":regime": kind,
            ":alive": alive_codes_of(orbits),
            ":tolerance": np.ones(len(kind)),
            **{f":look:{k}": row for k, row in enumerate(looks.reshape(-1, len(kind)))},
            **{f":unit:{k}": row for k, row in enumerate(tolerance)},
        }

    def compare(self, cells: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        looks = np.array([values for name, values in cells.items() if name.startswith(":look:")])
        per_variable = np.array([values for name, values in cells.items() if name.startswith(":unit:")])
        # A run saved in format 1 has one tolerance for all variables, and no units.
        tolerance = np.tile(np.nan_to_num(per_variable, nan=1), (_LOOKS, 1)) * cells[":tolerance"]
        fate, period = cells[":fate"].astype(int), cells[":period"]
        left = np.flatnonzero(fate == _ATTRACTED)
        basins: list[np.ndarray] = []
        while len(left) and len(basins) < _MOST_ATTRACTORS:
            first = left[:1]
            near = (np.abs(looks[:, left] - looks[:, first]) <= tolerance[:, first]).all(axis=0)
            same = near & (period[left] == period[first])
            basins.append(left[same])
            left = left[~same]
        for number, members in enumerate(sorted(basins, key=len, reverse=True), _FIRST):
            fate[members] = number
        return {"attractor": fate.astype(float), "share": np.bincount(fate)[fate] / max(1, len(fate))}

    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        return {UNSETTLED: read(":fate") == _UNSETTLED, UNSTABLE: read(":fate") == _UNSTABLE}

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Each attractor's number is followed by what it is."""
        if not column.labels:
            return super().on_map(column, read, known, setup)
        attractor, names = read("attractor"), list(ATTRACTORS)
        kind, period, alive = (read(name).ravel().tolist() for name in (":regime", ":period", ":alive"))
        hunted = any(shape.of(Role.PREDATOR) for shape in setup.shapes)
        numbers, cells = np.unique(attractor, return_index=True)
        for number, cell in zip(numbers.tolist(), cells.tolist()):
            if _FIRST <= number < _FIRST + _MOST_ATTRACTORS:
                names[int(number)] += f": {_described(kind[cell], period[cell], alive[cell], hunted)}"
        return CellMap(attractor, names)


def _described(kind: float, period: float, alive: float, hunted: bool) -> str:
    if period > 1:
        text = f"period {period:.0f}"
    elif np.isnan(kind):  # from a run saved in format 1
        return "fixed" if period else "aperiodic"
    else:
        text = REGIMES[int(kind)]
    who = "" if np.isnan(alive) else ALIVE[int(alive)]
    return f"{text}, {who} only" if hunted and who in ("prey", "predators") else text


def _looks(batch: Batch, steps: int) -> tuple[np.ndarray, Batch]:
    """[least / greatest / mean, species, run] over the next steps, and the batch after them."""
    end = tally(batch, steps, species_quantities)
    looks = np.stack([end.stacked(Prefix.MIN), end.stacked(Prefix.MAX), end.stacked(Prefix.SUM) / steps])
    return looks, batch.with_changes(end.populations)


def _in_step(system: System) -> dict[str, tuple[Reducer, Expr]]:
    """How each variable moves with a mixture of them all."""
    offsets = [new - centre for new, centre in zip(system.next, system.companion_variables(_CENTRE))]
    mixture = system.sum(offset * share for offset, share in zip(offsets, system.companion_variables(_MIX)))
    return {Prefix.SUM + each.name: (SUM, offset * mixture) for each, offset in zip(system.populations, offsets)}


def _of_cycles(orbits: Orbits, indices: np.ndarray) -> _AttractorSignature:
    """Of one period. Their mean also tells whether variables are in step, which their boxes may not."""
    cycles, batch = orbits.once(period_verdict).cycles, orbits.end.take(indices)
    batch, period = batch.at(cycles.state[:, indices]), int(cycles.period[indices[0]])
    looks, _ = _looks(batch, period)
    local_scale = np.maximum(orbits.box_after.local_scale[:, indices], np.abs(looks).max(axis=0))
    extent = looks[1] - looks[0]
    shares = np.where(
        extent > tolerances.BASIN_LEAST_EXTENT * local_scale, generic_vectors(len(local_scale)) / extent, 0
    )
    batch = batch.with_changes(batch.unstacked(looks[2], _CENTRE) | batch.unstacked(shares, _MIX))
    looks[2] += tally(batch, period, _in_step).stacked(Prefix.SUM) / period
    fate = np.where(cycles.status[indices] == CycleStatus.NEUTRAL, _NEUTRAL, _ATTRACTED)
    return _AttractorSignature(fate, looks, tolerances.SAME_CYCLE * local_scale)


def _of_aperiodic(orbits: Orbits, indices: np.ndarray) -> _AttractorSignature:
    """The second half of the steps must look like the first, and so must a neighbour's."""
    half, local_scale = max(1, orbits.steps // 2), orbits.box_after.local_scale[:, indices]
    early, middle = _looks(orbits.start.take(indices), half)
    late, _ = _looks(middle, half)
    nudge = _nudge(middle, local_scale)
    beside, _ = _looks(middle.at(middle.stacked() + nudge), half)
    chaotic = orbits.once(classify_regimes)[indices] == RegimeKind.CHAOTIC
    tolerance = (
        np.where(chaotic, tolerances.SAME_CHAOTIC_ATTRACTOR, tolerances.SAME_CURVE) * (late[1] - late[0])
        + tolerances.SAME_CYCLE * local_scale
    )
    faded = np.abs(late).max(axis=0) < tolerances.FADED * np.abs(early).max(axis=0)
    steady = ((np.abs(late - early) <= tolerance) | faded).all(axis=(0, 1))
    holds = (np.abs(beside - late) <= 2 * tolerance + 100 * nudge).all(axis=(0, 1))
    fate = np.select([~steady, ~holds, _keeps_volume(orbits, indices)], [_UNSETTLED, _UNSTABLE, _NEUTRAL], _ATTRACTED)
    return _AttractorSignature(fate, np.where(faded, 0, late), 2 * tolerance)


def _nudge(batch: Batch, local_scale: np.ndarray) -> np.ndarray:
    """Off any line or plane that the orbit keeps to. A population that the threshold has removed stays away."""
    absent = local_scale <= SMALLEST_SCALE
    if batch.system.floored:
        local_scale = np.where(
            absent & batch.system.nonnegative_rows[:, None] & (batch.each("threshold") > 0), 0, local_scale
        )
        absent &= ~batch.system.nonnegative_rows[:, None]
    return (
        tolerances.BASIN_NUDGE
        * generic_vectors(len(local_scale))
        * np.where(absent, tolerances.BASIN_ABSENT_SCALE, local_scale)
    )


def _keeps_volume(orbits: Orbits, indices: np.ndarray) -> np.ndarray:
    """A map that shrinks no volume along an orbit, such as a conservative one, draws nothing to it."""
    if not 1 < orbits.entered.system.size <= limits.SPECTRUM_VARIABLES:
        return np.zeros(len(indices), bool)
    exponents, _ = lyapunov.spectrum(lyapunov_problem(orbits).take(indices))
    return np.abs(exponents.sum(axis=0)) * orbits.steps < neutral_growth_bound(orbits.steps)
