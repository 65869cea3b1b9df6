"""The bifurcations of fixed points and cycles along an axis, each found once.

They are sought at the stations along the axis, and followed to the stations either side.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...dynamics import Batch
from ..numerics.iterates import points_from, season_of, turning
from ..orbits.fixed_point_guesses import Hints
from ..orbits.fixed_points import fixed_points
from ..orbits.periodic_orbits import Loops
from ..orbits.search import Effort, search
from .branches import Continuation, Halt
from .classification import Crossing, crossings
from .extended_system import onto_folds
from .path import Line
from .tongues import in_tongues

_MOST_FOLLOWED, _FEWEST_IN_A_TONGUE = 256, 3
_SAME_PLACE, _SAME_STATE = 0.25, 1e-3  # in steps, and as a share of the scale
_SAME_FOLD = 1e-7  # in steps


@dataclass(frozen=True)
class Found:
    """Points of fixed points or cycles, at places along one line or two. The last axis of every array is the point."""

    run: np.ndarray
    kind: np.ndarray
    place: np.ndarray
    state: np.ndarray
    scale: np.ndarray
    period: np.ndarray
    turn: np.ndarray
    time: np.ndarray

    def __len__(self) -> int:
        return len(self.run)

    def take(self, chosen: np.ndarray) -> Found:
        return Found(*(each[..., chosen] for each in vars(self).values()))

    def joined(self, *others: Found) -> Found:
        return Found(*(np.concatenate(x, axis=-1) for x in zip(*(vars(each).values() for each in (self, *others)))))

    def of(self, batch: Batch) -> Batch:
        """A run for each point, with its turn, from the cells' batch."""
        own = batch.take(self.run)
        return turning(own, self.turn, self.time) if (self.turn > 1).any() else own


def bifurcations(
    batch: Batch, hints: Hints, line: Line, periods: Sequence[int], effort: Effort
) -> tuple[Found, np.ndarray]:
    """Each cell answers for the branches at its own stations. With them come the runs that may have more cycles."""
    batch = replace(batch, system=batch.system.seamless) if periods else batch
    owner, number = line.stations_of(line.cell_of(batch.each(line.axis.name)))
    stations = batch.take(owner).with_changes(line.values(line.station(number)))
    starts, left_out = _starts(stations, hints.take(owner), periods, effort)
    narrow = starts.take(np.empty(0, int)).joined(
        *_in_narrow_tongues(stations, hints.take(owner), line, number, periods)
    )
    # Every point sets out both ways, where there is a station to go to.
    starts = replace(starts, place=line.station(number[starts.run]))
    onward, back = starts.take(number[starts.run] <= line.stretches), starts.take(number[starts.run] >= 0)
    ways = [(narrow, 0), (narrow, 1), (onward, 1), (back, -1)]
    target = np.concatenate([line.station(number[each.run] + way) for each, way in ways])
    starts = narrow.joined(narrow, onward, back)
    found, branch = _follow(batch, line, replace(starts, run=owner[starts.run]), target)
    found = found.take(~np.isin(branch, _not_enclosed(found, branch, len(narrow))))
    found = found.take(line.holds(found.place))
    found = replace(found, place=np.clip(found.place, 0, line.length))
    cut_short = np.bincount(owner, left_out, batch.runs) > 0
    return _distinct(
        at_least_points(found, found.of(batch).with_changes(line.values(found.place))), batch, line
    ), cut_short


def _some(
    run: np.ndarray, state: np.ndarray, scale: np.ndarray, period: int, turn: int, time: np.ndarray | int
) -> Found:
    """Of no kind, and at no place, as yet."""
    period_, turn_, time_, nothing = (np.broadcast_to(each, len(run)) for each in (period, turn, time, 0))
    return Found(run, nothing, nothing, state, scale[:, run], period_, turn_, time_)


def _starts(batch: Batch, hints: Hints, periods: Sequence[int], effort: Effort) -> tuple[Found, np.ndarray]:
    if not batch.runs:
        return _some(np.empty(0, int), hints.scale, hints.scale, 1, 1, 0), np.empty(0, bool)
    if periods:
        catch = search(batch, hints, periods, effort)
        first, *rest = (_some(x.run, x.points[:, 0], catch.scale, p, x.turn, x.time) for p, x in catch.cycles.items())
        return first.joined(*rest), catch.left_out
    points, scale = fixed_points(batch, hints, _MOST_FOLLOWED), hints.scale.copy()
    np.maximum.at(scale.T, points.run, np.abs(points.state.T))
    return _some(points.run, points.state, scale, 1, 1, 0), np.zeros(batch.runs, bool)


def _in_narrow_tongues(
    batch: Batch, hints: Hints, line: Line, number: np.ndarray, periods: Sequence[int]
) -> list[Found]:
    """Between each station and the next."""
    parts, season = [], season_of(batch)
    runs = np.flatnonzero((number >= 0) & (number <= line.stretches))
    ends = line.station(number[runs] + np.arange(2)[:, None])
    for period in (each for each in periods if each % season == 0 and each >= _FEWEST_IN_A_TONGUE * season):
        state, place = in_tongues(batch.take(runs), hints.take(runs), line, ends, period)
        parts.append(replace(_some(runs, state, hints.scale, period, period, 0), place=place).take(~np.isnan(place)))
    return parts


def _not_enclosed(found: Found, branch: np.ndarray, pairs: int) -> np.ndarray:
    """Of the first branches, which set out in pairs from tongues, those that a station tells of as well.

    A narrow tongue ends on both sides, in folds that no other branch reaches.
    """
    folds = np.flatnonzero(found.kind == Crossing.FOLD)
    own, others = folds[branch[folds] < 2 * pairs], folds[branch[folds] >= 2 * pairs]
    alike = np.abs(found.place[own, None] - found.place[others]) < _SAME_FOLD
    is_shared = (alike & (found.run[own, None] == found.run[others])).any(axis=1)
    ends = np.bincount(branch[own[~is_shared]], minlength=2 * pairs).reshape(2, pairs)
    return np.flatnonzero(~np.tile(ends.all(axis=0), 2))


def _follow(batch: Batch, line: Line, starts: Found, target: np.ndarray) -> tuple[Found, np.ndarray]:
    """The bifurcations, and the start that led to each.

    A branch that gets back to the station before has been followed from there already. So going back, only one that
    ends on the way counts, and not for crossing another, which tells of that itself.
    """
    continuation = Continuation(starts.of(batch), line.values, starts.scale)
    if not (halts := list(continuation.halts(starts.state, starts.place, target))):
        return starts.take(np.empty(0, int)), np.empty(0, int)
    halt = onto_folds(continuation, Halt.of_all(halts))
    before, floored = halt.before, batch.system.floored_rows
    kind = crossings(continuation.at(before.number, before.place), halt, starts.scale[:, before.number])
    counts = target > starts.place
    counts[before.number[np.isnan(halt.after.state).any(axis=0) | (halt.after.state[floored] < 0).any(axis=0)]] = True
    meets = np.isin(kind, (Crossing.TRANSCRITICAL, Crossing.PITCHFORK))
    wanted = (kind != Crossing.NONE) & ~(meets & (before.target < before.place)) & counts[before.number]
    found = replace(starts.take(before.number), kind=kind, place=before.place, state=before.state)
    return found.take(wanted), before.number[wanted]


def loops_of(found: Found, batch: Batch) -> list[tuple[np.ndarray, Loops]]:
    """For each length of turn, the places in `found` and their cycles. `batch` has a run for each point."""
    groups = []
    for turn in np.unique(found.turn).tolist():
        places = np.flatnonzero(found.turn == turn)
        points = points_from(turning(batch.take(places), turn, found.time[places]), found.state[:, places], turn)
        groups.append((places, Loops.of(places, found.time[places], points, found.scale)))
    return groups


def at_least_points(found: Found, batch: Batch, nothing: float = 0) -> Found:
    """Each at its cycle's least point, without those that leave the populations' range or have a shorter period."""
    state, time, kept = found.state.copy(), found.time.copy(), np.ones(len(found), bool)
    for places, loops in loops_of(found, batch):
        negative = loops.points.min(axis=1) < -_SAME_STATE * found.scale[:, places]
        kept[places] = ~negative[batch.system.floored_rows].any(axis=0)
        kept[places] &= replace(loops, blur=10 * loops.blur).periods(season_of(batch)) == loops.turn
        least = loops.from_least()
        vanishes = np.abs(loops.points).max(axis=1) < nothing * found.scale[:, places]
        state[:, places], time[places] = np.where(vanishes, 0, least.points[:, 0]), least.time
    return replace(found, state=state, time=time).take(kept)


def _distinct(found: Found, batch: Batch, line: Line) -> Found:
    """Two branches tell of the point where they meet. The one with more absent populations has it exactly."""
    found = found.take(np.lexsort([found.kind == Crossing.FOLD, (found.state != 0).sum(axis=0), found.run]))
    family = np.where(np.isin(found.kind, (Crossing.FLIP, Crossing.NEIMARK_SACKER)), found.kind, Crossing.FOLD)
    repeated = np.zeros(len(found), bool)
    for places, loops in loops_of(found, found.of(batch).with_changes(line.values(found.place))):
        some, kin = found.take(places), family[places]
        for gap in range(1, int(np.bincount(some.run).max())):
            a, b = slice(None, -gap), slice(gap, None)
            near = (
                (some.run[a] == some.run[b])
                & (kin[a] == kin[b])
                & (np.abs(some.place[a] - some.place[b]) < _SAME_PLACE)
            )
            first = np.flatnonzero(near)
            same = loops.take(first).meet(loops.take(first + gap), _SAME_STATE * some.scale[:, first])
            repeated[places[first[same] + gap]] = True
    found = found.take(~repeated)
    return found.take(np.lexsort([found.place, found.run]))
