"""This module finds the bifurcations of fixed points and periodic orbits along a parameter path.

Fixed points or orbits are sought afresh at each *restart point*, one of many positions spread along the path (see
`path.py`). Each is continued to the restart points on either side (`branches.py`), the events on the way are classified
(`classification.py`), and repeats are dropped. Kuznetsov (2004) describes the bifurcations; the restarts are a scheme
of our own. They need no branch switching, and let each *cell*, or set of parameter values in a sweep, be computed
independently. A *batch* holds copies of one map side by side, called *runs*, each with its own state and parameters.

A branch is missed if the search overlooks it, or if it lies wholly between two restart points. Narrow Arnold tongues
often do, so they have a search of their own (`tongues.py`).

A *position* is the continuation parameter, counted in the longest steps that continuation takes. Restart points are
numbered along the path from -1 to `path.intervals + 1`. A *bracket* holds branches just before an event and just after
it. The `hints` come from a simulated orbit of each run, and give starting states and each variable's typical size, or
*scale*. `nonnegative_rows` marks the populations that the model's extinction threshold keeps from being negative.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...dynamics import Batch
from ...support.arrays import ArrayRecord
from ...symbolic.wrapping import with_seam_tolerance
from ..numerics import tolerances
from ..numerics.iterates import as_iterate, forcing_period_of, orbit_points
from ..numerics.sides import slopes_along
from ..orbits.effort import SearchEffort
from ..orbits.fixed_point_guesses import SearchHints
from ..orbits.fixed_points import fixed_points
from ..orbits.periodic_orbits import PeriodicOrbits
from ..orbits.search import find_periodic_orbits
from .branches import Bracket, Continuation
from .classification import BifurcationType, classify_bifurcations
from .extended_system import refine_folds
from .path import ParameterPath
from .tongues import find_in_tongues

# At most this many fixed points are followed from one restart point.
_MAX_FIXED_POINTS = 256
# Branches are followed in groups whose orbits and Jacobians have about this many numbers.
_VALUES_AT_ONCE = 1 << 21
# An orbit in a tongue needs at least this many points, one per forcing period, to outline a closed curve.
_MIN_TONGUE_PERIOD = 3
# Two bifurcations can be the same one only if they are within this much of a full continuation step.
_SAME_POSITION = 0.25
# An orbit is poorly conditioned at a bifurcation, so the test for a shorter period is this many times looser there.
_UNCERTAINTY_AT_BIFURCATION = 10


@dataclass(frozen=True)
class PathPoints(ArrayRecord):
    """These are fixed or periodic points on parameter paths. The last axis of every array is the point."""

    # This is the index of each point's run in the batch that was searched.
    run: np.ndarray
    # This is a `BifurcationType` or a `CodimensionTwoType`, once the point has been classified.
    kind: np.ndarray
    # The position is [point] on one path, or [path, point] on several.
    position: np.ndarray
    # The state, and each variable's typical size, are [species, point].
    state: np.ndarray
    scale: np.ndarray
    period: np.ndarray
    # The state is a fixed point of the iterate f^n with this n, the least common multiple of the period and the
    # forcing period.
    iterate_period: np.ndarray
    # The orbit is at `state` at this time, which matters under a forcing.
    time: np.ndarray

    def __len__(self) -> int:
        return len(self.run)

    def batch_for(self, batch: Batch) -> Batch:
        """Return each point's run of `batch`, with its map f replaced by the iterate f^n that fixes the point.

        The methods for fixed points then serve for periodic points too. The parameters are unchanged.
        """
        runs = batch.take(self.run)
        return as_iterate(runs, self.iterate_period, self.time) if (self.iterate_period > 1).any() else runs


def find_bifurcations(
    batch: Batch, hints: SearchHints, path: ParameterPath, periods: Sequence[int], effort: SearchEffort
) -> tuple[PathPoints, np.ndarray, np.ndarray]:
    """Return the bifurcations along `path`, and two masks of the runs whose lists leave something out.

    In the first, the search may have missed periodic orbits. In the second, a branch has met a corner of the map.

    `batch` has a run for each cell, which reports on the branches through its own restart points. Orbits of the given
    `periods` are followed, or fixed points if there are none.
    """
    # A periodic point may lie exactly where a modulo wraps round, and rounding must not decide its side.
    batch = batch.rewritten(with_seam_tolerance) if periods else batch
    owner, restart_number = path.restart_points_of(path.cell_of(batch.per_run(path.axis.name)))
    restart_batch = batch.take(owner).with_changes(path.parameters_at(path.restart_point(restart_number)))
    starts, incomplete = _search_restart_points(restart_batch, hints.take(owner), periods, effort)
    tongue_parts = _search_narrow_tongues(restart_batch, hints.take(owner), path, restart_number, periods)
    in_tongues = starts.take(np.empty(0, int)).joined(*tongue_parts)

    # Every point is followed both ways, wherever there is a restart point to go to. A point in a tongue lies between
    # its own restart point and the next.
    starts = replace(starts, position=path.restart_point(restart_number[starts.run]))
    # An orbit may stay on a kink all along the path, and then no eigenvalue shows where its stability changes.
    starts_on_kink = _lies_on_kink(starts, starts.batch_for(restart_batch))
    stays_on_kink = np.bincount(owner[starts.run], starts_on_kink, batch.runs) > 0
    forward = starts.take(restart_number[starts.run] <= path.intervals)
    backward = starts.take(restart_number[starts.run] >= 0)
    groups = [(in_tongues, 0), (in_tongues, 1), (forward, 1), (backward, -1)]
    target = np.concatenate([path.restart_point(restart_number[group.run] + offset) for group, offset in groups])
    starts = in_tongues.joined(in_tongues, forward, backward)
    points, branch = _follow_in_groups(batch, path, replace(starts, run=owner[starts.run]), target)

    points = points.take(~np.isin(branch, _redundant_tongue_branches(points, branch, len(in_tongues))))
    points = points.take(path.contains(points.position))
    on_kink = _lies_on_kink(points, _batch_on_path(points, batch, path))
    collides = on_kink | (points.kind == BifurcationType.BORDER_COLLISION)
    meets_corner, points = stays_on_kink | (np.bincount(points.run, collides, batch.runs) > 0), points.take(~collides)
    points = replace(points, position=np.clip(points.position, 0, path.length))
    points = canonical_points(points, _batch_on_path(points, batch, path))
    return _without_repeats(points, batch, path), np.bincount(owner, incomplete, batch.runs) > 0, meets_corner


def _batch_on_path(points: PathPoints, batch: Batch, path: ParameterPath) -> Batch:
    """Return a run for each point, with the parameters that the path has at its position."""
    return points.batch_for(batch).with_changes(path.parameters_at(points.position))


def _starting_points(
    run: np.ndarray, state: np.ndarray, scale: np.ndarray, period: int, iterate_period: int, time: np.ndarray | int
) -> PathPoints:
    """Return points from which to start branches. `scale` is [species, run], and is indexed by `run`.

    Their `kind` and `position` are placeholders of 0, which the caller must fill in.
    """
    periods, iterate_periods, times, zeros = (np.broadcast_to(x, len(run)) for x in (period, iterate_period, time, 0))
    return PathPoints(run, zeros, zeros, state, scale[:, run], periods, iterate_periods, times)


def _search_restart_points(
    batch: Batch, hints: SearchHints, periods: Sequence[int], effort: SearchEffort
) -> tuple[PathPoints, np.ndarray]:
    """Return a point of each orbit of the given `periods`, or the fixed points if no period is given.

    `batch` has a run for each restart point. The second result says which runs' searches may have missed orbits.
    """
    if not batch.runs:
        return _starting_points(np.empty(0, int), hints.scale, hints.scale, 1, 1, 0), np.empty(0, bool)
    if periods:
        search = find_periodic_orbits(batch, hints, periods, effort)
        first, *rest = (
            _starting_points(orbits.run, orbits.points[:, 0], search.scale, period, orbits.iterate_period, orbits.time)
            for period, orbits in search.by_period.items()
        )
        return first.joined(*rest), search.incomplete
    points, scale = fixed_points(batch, hints, _MAX_FIXED_POINTS), hints.scale.copy()
    # Each run's scale is raised to cover its fixed points.
    np.maximum.at(scale.T, points.run, np.abs(points.state.T))
    return _starting_points(points.run, points.state, scale, 1, 1, 0), np.zeros(batch.runs, bool)


def _search_narrow_tongues(
    batch: Batch, hints: SearchHints, path: ParameterPath, restart_number: np.ndarray, periods: Sequence[int]
) -> list[PathPoints]:
    """Return, period by period, points of orbits in Arnold tongues between each run's restart point and the next.

    Only a period that is a multiple of the forcing period, and long enough to outline a closed curve, is sought.
    """
    parts, forcing_period = [], forcing_period_of(batch)
    runs = np.flatnonzero((restart_number >= 0) & (restart_number <= path.intervals))
    ends = path.restart_point(restart_number[runs] + np.arange(2)[:, None])
    for period in periods:
        if period % forcing_period == 0 and period >= _MIN_TONGUE_PERIOD * forcing_period:
            state, position = find_in_tongues(batch.take(runs), hints.take(runs), path, ends, period)
            points = replace(_starting_points(runs, state, hints.scale, period, period, 0), position=position)
            parts.append(points.take(~np.isnan(position)))
    return parts


def _redundant_tongue_branches(points: PathPoints, branch: np.ndarray, tongue_count: int) -> np.ndarray:
    """Return the indices of the branches that started in tongues but whose bifurcations should be dropped.

    `branch` says which branch led to each of `points`. The first `tongue_count` branches go backward from the tongues,
    and the next `tongue_count` go forward. A pair is kept only if both end in folds that no branch from a restart
    point reached. Otherwise the tongue is taken to hold a restart point, which reports its bifurcations already.
    """
    folds = np.flatnonzero(points.kind == BifurcationType.FOLD)
    from_tongue = branch[folds] < 2 * tongue_count
    tongue_folds, other_folds = folds[from_tongue], folds[~from_tongue]
    distance = np.abs(points.position[tongue_folds, None] - points.position[other_folds])
    same_run = points.run[tongue_folds, None] == points.run[other_folds]
    is_shared = ((distance < tolerances.SAME_FOLD_POSITION) & same_run).any(axis=1)
    unshared_counts = np.bincount(branch[tongue_folds[~is_shared]], minlength=2 * tongue_count)
    is_enclosed = unshared_counts.reshape(2, tongue_count).all(axis=0)
    return np.flatnonzero(~np.tile(is_enclosed, 2))


def _follow_in_groups(
    batch: Batch, path: ParameterPath, starts: PathPoints, target: np.ndarray
) -> tuple[PathPoints, np.ndarray]:
    """Return the same as `_follow_branches`, but follow so few at a time that they take little memory."""
    size, longest = batch.system.size, int(starts.iterate_period.max(initial=1))
    count, found, branches = _VALUES_AT_ONCE // (size * (size + longest)), [], []
    for first in range(0, max(1, len(starts)), count):
        group = slice(first, first + count)
        points, branch = _follow_branches(batch, path, starts.take(group), target[group])
        found.append(points)
        branches.append(first + branch)
    return found[0].joined(*found[1:]), np.concatenate(branches)


def _follow_branches(
    batch: Batch, path: ParameterPath, starts: PathPoints, target: np.ndarray
) -> tuple[PathPoints, np.ndarray]:
    """Continue each start to its `target`, and return the bifurcations met and the index of the start behind each.

    A branch that gets back to the previous restart point has been followed forward from there already. So a backward
    branch counts only if it ends on the way. Even then its transcritical and pitchfork points are left out, since the
    branch that it crosses there reports them.
    """
    continuation = Continuation(starts.batch_for(batch), path.parameters_at, starts.scale)
    if not (brackets := list(continuation.brackets(starts.state, starts.position, target))):
        return starts.take(np.empty(0, int)), np.empty(0, int)
    bracket = refine_folds(continuation, Bracket.concatenate(brackets))
    before, after, branch = bracket.before, bracket.after, bracket.before.start_index
    kind = classify_bifurcations(continuation.batch_at(branch, before.position), bracket, starts.scale[:, branch])

    has_ended = np.isnan(after.state).any(axis=0) | (after.state[batch.system.nonnegative_rows] < 0).any(axis=0)
    branch_counts = target > starts.position
    branch_counts[branch[has_ended]] = True
    is_branch_point = np.isin(kind, (BifurcationType.TRANSCRITICAL, BifurcationType.PITCHFORK))
    is_backward = before.target < before.position
    wanted = (kind != BifurcationType.NONE) & ~(is_branch_point & is_backward) & branch_counts[branch]
    points = replace(starts.take(branch), kind=kind, position=before.position, state=before.state)
    return points.take(wanted), branch[wanted]


def _orbits_through(points: PathPoints, batch: Batch) -> list[tuple[np.ndarray, PeriodicOrbits]]:
    """Return the whole orbit through each point, grouped by iterate period, as (indices into `points`, orbits).

    `batch` has a run for each point, with that point's parameters.
    """
    groups = []
    for iterate_period in np.unique(points.iterate_period).tolist():
        indices = np.flatnonzero(points.iterate_period == iterate_period)
        iterate = as_iterate(batch.take(indices), iterate_period, points.time[indices])
        states = orbit_points(iterate, points.state[:, indices], iterate_period)
        groups.append((indices, PeriodicOrbits.from_points(indices, points.time[indices], states, points.scale)))
    return groups


def _lies_on_kink(points: PathPoints, batch: Batch) -> np.ndarray:
    """Return whether each point's orbit passes through a kink or a jump of the populations that are present.

    `batch` has a run for each point, with that point's parameters.
    """
    on_kink = np.zeros(len(points), bool)
    for indices, orbits in _orbits_through(points, batch) if batch.system.may_branch else ():
        slopes = slopes_along(batch.take(indices), orbits.time, orbits.points, points.scale[:, indices])
        on_kink[indices] = ~slopes.is_smooth_without_absent.reshape(-1, len(indices)).all(axis=0)
    return on_kink


def canonical_points(points: PathPoints, batch: Batch, negligible: float = 0) -> PathPoints:
    """Return each point moved round its orbit to where the first population is least, so that equal orbits look alike.

    An orbit is dropped if it has a negative population, or a shorter period than it should. A population that stays
    below the share `negligible` of its scale is set to 0. `batch` has a run for each point.
    """
    state, time, kept = points.state.copy(), points.time.copy(), np.ones(len(points), bool)
    for indices, orbits in _orbits_through(points, batch):
        scale = points.scale[:, indices]
        negative = orbits.points.min(axis=1) < -tolerances.SAME_BIFURCATION_STATE * scale
        loosened = replace(orbits, uncertainty=_UNCERTAINTY_AT_BIFURCATION * orbits.uncertainty)
        has_full_period = loosened.least_periods(forcing_period_of(batch)) == orbits.iterate_period
        kept[indices] = ~negative[batch.system.nonnegative_rows].any(axis=0) & has_full_period
        rotated = orbits.starting_at_least_point()
        vanishes = np.abs(orbits.points).max(axis=1) < negligible * scale
        state[:, indices], time[indices] = np.where(vanishes, 0, rotated.points[:, 0]), rotated.time
    return replace(points, state=state, time=time).take(kept)


def _without_repeats(points: PathPoints, batch: Batch, path: ParameterPath) -> PathPoints:
    """Return each run's bifurcations once each, in order of position.

    Two branches that meet both report the point. The report with more absent populations is kept, because its zeros
    are exact, and after that one that is not a fold.
    """
    present_count = (points.state != 0).sum(axis=0)
    points = points.take(np.lexsort([points.kind == BifurcationType.FOLD, present_count, points.run]))
    # The kinds with an eigenvalue of 1 form one family, as two branches may classify the same point differently.
    is_own_family = np.isin(points.kind, (BifurcationType.FLIP, BifurcationType.NEIMARK_SACKER))
    families = np.where(is_own_family, points.kind, BifurcationType.FOLD)
    repeated = np.zeros(len(points), bool)
    for indices, orbits in _orbits_through(points, _batch_on_path(points, batch, path)):
        group, family = points.take(indices), families[indices]
        # A run's points are adjacent, so comparing each with the one `offset` later covers all its pairs.
        for offset in range(1, int(np.bincount(group.run).max())):
            earlier, later = slice(None, -offset), slice(offset, None)
            candidates = np.flatnonzero(
                (group.run[earlier] == group.run[later])
                & (family[earlier] == family[later])
                & (np.abs(group.position[earlier] - group.position[later]) < _SAME_POSITION)
            )
            tolerance = tolerances.SAME_BIFURCATION_STATE * group.scale[:, candidates]
            same = orbits.take(candidates).matches_up_to_shift(orbits.take(candidates + offset), tolerance)
            repeated[indices[candidates[same] + offset]] = True
    points = points.take(~repeated)
    return points.take(np.lexsort([points.position, points.run]))
