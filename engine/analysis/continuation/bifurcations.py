"""The bifurcations of fixed points and cycles along an axis, each found once.

They are sought at the stations along the axis, and followed to the stations either side.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...dynamics import Batch
from ...support.arrays import ArrayRecord
from ..numerics import tolerances
from ..numerics.iterates import as_iterate, forcing_period_of, orbit_points
from ..orbits.fixed_point_guesses import SearchHints
from ..orbits.fixed_points import fixed_points
from ..orbits.periodic_orbits import PeriodicOrbits
from ..orbits.search import SearchEffort, find_periodic_orbits
from .branches import Bracket, Continuation
from .classification import BifurcationType, classify_bifurcations
from .extended_system import refine_folds
from .path import ParameterPath
from .tongues import find_in_tongues

_MOST_FOLLOWED, _FEWEST_IN_A_TONGUE = 256, 3
_SAME_PLACE = 0.25  # in steps


@dataclass(frozen=True)
class PathPoints(ArrayRecord):
    """Points of fixed points or cycles, at places along one line or two. The last axis of every array is the point."""

    run: np.ndarray
    kind: np.ndarray
    position: np.ndarray
    state: np.ndarray
    scale: np.ndarray
    period: np.ndarray
    iterate_period: np.ndarray
    time: np.ndarray

    def __len__(self) -> int:
        return len(self.run)

    def batch_for(self, batch: Batch) -> Batch:
        """A run for each point, with its turn, from the cells' batch."""
        own = batch.take(self.run)
        return as_iterate(own, self.iterate_period, self.time) if (self.iterate_period > 1).any() else own


def find_bifurcations(
    batch: Batch, hints: SearchHints, path: ParameterPath, periods: Sequence[int], effort: SearchEffort
) -> tuple[PathPoints, np.ndarray]:
    """Each cell answers for the branches at its own stations. With them come the runs that may have more cycles."""
    batch = replace(batch, system=batch.system.with_seam_tolerance) if periods else batch
    owner, number = path.restart_points_of(path.cell_of(batch.each(path.axis.name)))
    restart_batch = batch.take(owner).with_changes(path.parameters_at(path.restart_point(number)))
    starts, incomplete = _starts(restart_batch, hints.take(owner), periods, effort)
    narrow = starts.take(np.empty(0, int)).joined(
        *_in_narrow_tongues(restart_batch, hints.take(owner), path, number, periods)
    )
    # Every point sets out both ways, where there is a station to go to.
    starts = replace(starts, position=path.restart_point(number[starts.run]))
    onward, back = starts.take(number[starts.run] <= path.intervals), starts.take(number[starts.run] >= 0)
    ways = [(narrow, 0), (narrow, 1), (onward, 1), (back, -1)]
    target = np.concatenate([path.restart_point(number[each.run] + way) for each, way in ways])
    starts = narrow.joined(narrow, onward, back)
    found, branch = _follow(batch, path, replace(starts, run=owner[starts.run]), target)
    found = found.take(~np.isin(branch, _not_enclosed(found, branch, len(narrow))))
    found = found.take(path.contains(found.position))
    found = replace(found, position=np.clip(found.position, 0, path.length))
    cut_short = np.bincount(owner, incomplete, batch.runs) > 0
    return _distinct(
        canonical_points(found, found.batch_for(batch).with_changes(path.parameters_at(found.position))), batch, path
    ), cut_short


def _some(
    run: np.ndarray, state: np.ndarray, scale: np.ndarray, period: int, iterate_period: int, time: np.ndarray | int
) -> PathPoints:
    """Of no kind, and at no place, as yet."""
    period_, turn_, time_, negligible = (np.broadcast_to(each, len(run)) for each in (period, iterate_period, time, 0))
    return PathPoints(run, negligible, negligible, state, scale[:, run], period_, turn_, time_)


def _starts(
    batch: Batch, hints: SearchHints, periods: Sequence[int], effort: SearchEffort
) -> tuple[PathPoints, np.ndarray]:
    if not batch.runs:
        return _some(np.empty(0, int), hints.scale, hints.scale, 1, 1, 0), np.empty(0, bool)
    if periods:
        result = find_periodic_orbits(batch, hints, periods, effort)
        first, *rest = (
            _some(x.run, x.points[:, 0], result.scale, p, x.iterate_period, x.time) for p, x in result.by_period.items()
        )
        return first.joined(*rest), result.incomplete
    points, scale = fixed_points(batch, hints, _MOST_FOLLOWED), hints.scale.copy()
    np.maximum.at(scale.T, points.run, np.abs(points.state.T))
    return _some(points.run, points.state, scale, 1, 1, 0), np.zeros(batch.runs, bool)


def _in_narrow_tongues(
    batch: Batch, hints: SearchHints, path: ParameterPath, number: np.ndarray, periods: Sequence[int]
) -> list[PathPoints]:
    """Between each station and the next."""
    parts, forcing_period = [], forcing_period_of(batch)
    runs = np.flatnonzero((number >= 0) & (number <= path.intervals))
    ends = path.restart_point(number[runs] + np.arange(2)[:, None])
    for period in (
        each for each in periods if each % forcing_period == 0 and each >= _FEWEST_IN_A_TONGUE * forcing_period
    ):
        state, position = find_in_tongues(batch.take(runs), hints.take(runs), path, ends, period)
        parts.append(
            replace(_some(runs, state, hints.scale, period, period, 0), position=position).take(~np.isnan(position))
        )
    return parts


def _not_enclosed(found: PathPoints, branch: np.ndarray, pairs: int) -> np.ndarray:
    """Of the first branches, which set out in pairs from tongues, those that a station tells of as well.

    A narrow tongue ends on both sides, in folds that no other branch reaches.
    """
    folds = np.flatnonzero(found.kind == BifurcationType.FOLD)
    own, others = folds[branch[folds] < 2 * pairs], folds[branch[folds] >= 2 * pairs]
    alike = np.abs(found.position[own, None] - found.position[others]) < tolerances.SAME_FOLD_POSITION
    is_shared = (alike & (found.run[own, None] == found.run[others])).any(axis=1)
    ends = np.bincount(branch[own[~is_shared]], minlength=2 * pairs).reshape(2, pairs)
    return np.flatnonzero(~np.tile(ends.all(axis=0), 2))


def _follow(batch: Batch, path: ParameterPath, starts: PathPoints, target: np.ndarray) -> tuple[PathPoints, np.ndarray]:
    """The bifurcations, and the start that led to each.

    A branch that gets back to the station before has been followed from there already. So going back, only one that
    ends on the way counts, and not for crossing another, which tells of that itself.
    """
    continuation = Continuation(starts.batch_for(batch), path.parameters_at, starts.scale)
    if not (brackets := list(continuation.brackets(starts.state, starts.position, target))):
        return starts.take(np.empty(0, int)), np.empty(0, int)
    bracket = refine_folds(continuation, Bracket.concatenate(brackets))
    before, floored = bracket.before, batch.system.nonnegative_rows
    kind = classify_bifurcations(
        continuation.batch_at(before.start_index, before.position), bracket, starts.scale[:, before.start_index]
    )
    counts = target > starts.position
    counts[
        before.start_index[np.isnan(bracket.after.state).any(axis=0) | (bracket.after.state[floored] < 0).any(axis=0)]
    ] = True
    meets = np.isin(kind, (BifurcationType.TRANSCRITICAL, BifurcationType.PITCHFORK))
    wanted = (kind != BifurcationType.NONE) & ~(meets & (before.target < before.position)) & counts[before.start_index]
    found = replace(starts.take(before.start_index), kind=kind, position=before.position, state=before.state)
    return found.take(wanted), before.start_index[wanted]


def orbits_of(found: PathPoints, batch: Batch) -> list[tuple[np.ndarray, PeriodicOrbits]]:
    """For each length of turn, the places in `found` and their cycles. `batch` has a run for each point."""
    groups = []
    for iterate_period in np.unique(found.iterate_period).tolist():
        indices = np.flatnonzero(found.iterate_period == iterate_period)
        points = orbit_points(
            as_iterate(batch.take(indices), iterate_period, found.time[indices]),
            found.state[:, indices],
            iterate_period,
        )
        groups.append((indices, PeriodicOrbits.from_points(indices, found.time[indices], points, found.scale)))
    return groups


def canonical_points(found: PathPoints, batch: Batch, negligible: float = 0) -> PathPoints:
    """Each at its cycle's least point, without those that leave the populations' range or have a shorter period."""
    state, time, kept = found.state.copy(), found.time.copy(), np.ones(len(found), bool)
    for indices, orbits in orbits_of(found, batch):
        negative = orbits.points.min(axis=1) < -tolerances.SAME_BIFURCATION_STATE * found.scale[:, indices]
        kept[indices] = ~negative[batch.system.nonnegative_rows].any(axis=0)
        kept[indices] &= (
            replace(orbits, uncertainty=10 * orbits.uncertainty).least_periods(forcing_period_of(batch))
            == orbits.iterate_period
        )
        least = orbits.starting_at_least_point()
        vanishes = np.abs(orbits.points).max(axis=1) < negligible * found.scale[:, indices]
        state[:, indices], time[indices] = np.where(vanishes, 0, least.points[:, 0]), least.time
    return replace(found, state=state, time=time).take(kept)


def _distinct(found: PathPoints, batch: Batch, path: ParameterPath) -> PathPoints:
    """Two branches tell of the point where they meet. The one with more absent populations has it exactly."""
    found = found.take(np.lexsort([found.kind == BifurcationType.FOLD, (found.state != 0).sum(axis=0), found.run]))
    family = np.where(
        np.isin(found.kind, (BifurcationType.FLIP, BifurcationType.NEIMARK_SACKER)), found.kind, BifurcationType.FOLD
    )
    repeated = np.zeros(len(found), bool)
    for indices, orbits in orbits_of(found, found.batch_for(batch).with_changes(path.parameters_at(found.position))):
        some, kin = found.take(indices), family[indices]
        for gap in range(1, int(np.bincount(some.run).max())):
            a, b = slice(None, -gap), slice(gap, None)
            near = (
                (some.run[a] == some.run[b])
                & (kin[a] == kin[b])
                & (np.abs(some.position[a] - some.position[b]) < _SAME_PLACE)
            )
            first = np.flatnonzero(near)
            same = orbits.take(first).coincide_with(
                orbits.take(first + gap), tolerances.SAME_BIFURCATION_STATE * some.scale[:, first]
            )
            repeated[indices[first[same] + gap]] = True
    found = found.take(~repeated)
    return found.take(np.lexsort([found.position, found.run]))
