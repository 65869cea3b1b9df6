"""Cycles, stable or not, by Newton's method from many starts.

The search goes in rounds, and ends with one that finds nothing new. The more cycles a run has, the more seeds it gets.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...dynamics import Batch
from ..numerics.iterates import image, points_from, season_of, turn_of, turning
from .fixed_point_guesses import Hints
from .fixed_points import fixed_points
from .multiple_shooting import closed, multipliers
from .orbit_guesses import Seeds, Sower, Stock
from .periodic_orbits import Loops
from .single_shooting import aimed

_ROUNDS = 16
_GENERAL, _BESIDE, _SPLICED = 32, 24, 6  # seeds in a round, before any cycle is known
_SPLICED_FOR_EACH = 3
_STEEP = 2e3  # a multiplier beyond which single points are poor seeds
_VALUES_AT_ONCE = 1 << 18
_MOST_FIXED_POINTS = 64
_A_CONTINUUM = 16  # neutral cycles


@dataclass(frozen=True)
class Effort:
    most: int  # cycles for a run
    breadth: int = 1  # times the usual number of seeds


@dataclass(frozen=True)
class Catch:
    """By period, cycles in order of the run and then of the state. Each starts at its least point."""

    cycles: Mapping[int, Loops]
    scale: np.ndarray  # [species, run]
    left_out: np.ndarray  # [run]: whether there are likely to be more


def search(batch: Batch, hints: Hints, periods: Sequence[int], effort: Effort) -> Catch:
    """Of more than the most, stable cycles are kept first, then the shortest, then the least unstable."""
    batch, season = replace(batch, system=batch.system.seamless), season_of(batch)
    turns = sorted({turn_of(period, season) for period in periods})
    hunt = _Hunt(batch, hints, effort)
    left_out = hunt.in_rounds([turn for turn in turns if turn > 1]) | (hunt.cut_short & (1 in turns))
    cycles = {}
    for period in sorted(periods):
        loops = hunt.known[turn_of(period, season)]
        loops = _repeating(batch, loops.take(loops.periods() == period)).from_least()
        cycles[period] = loops.take(np.lexsort([*loops.points[::-1, 0].astype(np.float32), loops.run]))
    return _cut(Catch(cycles, hunt.scale, left_out), effort.most)


class _Hunt:
    """`known` holds the cycles found so far, by their turns. It starts with the fixed points of one season."""

    def __init__(self, batch: Batch, hints: Hints, effort: Effort) -> None:
        self._batch, self._effort, self._season = batch, effort, season_of(batch)
        forced = turning(batch, self._season)
        fixed = fixed_points(forced if batch.system.drive.time else batch, hints, _MOST_FIXED_POINTS)
        self.scale, self.cut_short = hints.scale.copy(), fixed.left_out
        np.maximum.at(self.scale.T, fixed.run, np.abs(fixed.state.T))
        points = points_from(forced.take(fixed.run), fixed.state, self._season)
        seasonal = Loops.of(fixed.run, np.zeros(len(fixed.run), int), points, self.scale).judged(fixed.eigenvalues)
        self.known = {self._season: self._within_range(seasonal).distinct() if self._season > 1 else seasonal}
        self._sower = Sower(batch, hints, seasonal, self.scale)

    def in_rounds(self, turns: list[int]) -> np.ndarray:
        """Returns the runs in which the search was not done with."""
        size, runs, nothing = self._batch.system.size, self._batch.runs, np.empty(0, int)
        for turn in turns:
            empty = Loops.of(nothing, nothing, np.empty((size, turn, 0)), self.scale)
            self.known.setdefault(turn, empty.judged(np.empty((0, size), complex)))
        going, full = {turn: np.ones(runs, bool) for turn in turns}, np.zeros(runs, bool)
        for number in range(_ROUNDS):
            if not any(each.any() for each in going.values()):
                break
            wanted = np.any(list(going.values()), axis=0)
            general = self._sower.general(wanted * _GENERAL * self._effort.breadth, number)
            for turn in turns:
                before = self._counts(turn)
                if going[turn].any():
                    self._round(turn, general.take(going[turn][general.run]), going[turn], salt=16 * turn + number)
                is_full = sum(self._counts(each) for each in turns if each <= turn) > self._effort.most
                is_full |= np.bincount(self.known[turn].run, self.known[turn].are_neutral, runs) > _A_CONTINUUM
                going[turn], full = (self._counts(turn) > before) & ~is_full, full | is_full
        return np.any(np.array([full, *going.values()]), axis=0)

    def _counts(self, turn: int) -> np.ndarray:
        return np.bincount(self.known[turn].run, minlength=self._batch.runs)

    def _round(self, turn: int, general: Seeds, wanted: np.ndarray, salt: int) -> None:
        shorter = max((each for each in self.known if each < turn), default=turn)
        cycles, breadth = np.maximum(self._counts(turn), self._counts(shorter)), self._effort.breadth
        stock = Stock((each.take(wanted[each.run]) for each in self.known.values()), len(wanted))
        seeds = general.joined(self._sower.beside(stock, wanted * breadth * (_BESIDE + turn * cycles), salt))
        splicing = wanted & (self._are_steep(turn) | (breadth > 1))
        guesses = self._sower.spliced(stock, splicing * breadth * (_SPLICED + _SPLICED_FOR_EACH * cycles), salt, turn)
        for part in self._parts(seeds, turn):
            guesses = guesses.joined(self._candidates(part, turn))
        for part in self._parts(guesses, turn):
            self._add(part)

    def _are_steep(self, turn: int) -> np.ndarray:
        """The runs in which a usual cycle of this turn would be very unstable, to judge by most shorter ones."""
        votes = np.zeros(self._batch.runs)
        for shorter in (each for each in self.known.values() if each.turn < turn):
            is_steep = shorter.radius > _STEEP ** (shorter.turn / turn)
            votes += np.bincount(shorter.run, np.where(is_steep, 1, -1), len(votes))
        return votes > 0

    def _parts(self, seeds: Seeds, turn: int) -> Iterator[Seeds]:
        size = self._batch.system.size
        stride = max(16, _VALUES_AT_ONCE // (size * (size + turn)))
        return (seeds.take(slice(first, first + stride)) for first in range(0, len(seeds.run), stride))

    def _candidates(self, seeds: Seeds, turn: int) -> Seeds:
        """Roughly, the cycles to which single points lead, and which do not seem to be known."""
        batch = turning(self._batch.take(seeds.run), turn, seeds.time)
        roots = aimed(batch, seeds.points, self.scale[:, seeds.run])
        found = np.flatnonzero(np.isfinite(roots).all(axis=0))
        points = points_from(batch.take(found), roots[:, found], turn)
        loops = self._within_range(Loops.of(seeds.run[found], seeds.time[found], points, self.scale), slack=1e-9)
        loops = self._unrepeated(loops.unlike(self.known[turn]))
        return Seeds(loops.run, loops.time, loops.points)

    def _add(self, guesses: Seeds) -> None:
        batch, known = self._batch, self.known[guesses.points.shape[1]]
        roots = closed(batch.take(guesses.run), guesses.time, guesses.points, self.scale[:, guesses.run])
        new = self._unrepeated(self._within_range(Loops.of(guesses.run, guesses.time, roots, self.scale))).unlike(known)
        new = new.judged(multipliers(batch.take(new.run), new.time, new.points))
        self.known[known.turn] = known.joined(self._unrepeated(new).beyond(known))

    def _unrepeated(self, loops: Loops) -> Loops:
        """Those that do not come round sooner."""
        return loops.take(loops.periods(self._season) == loops.turn)

    def _within_range(self, loops: Loops, slack: float = 0) -> Loops:
        least = np.where(self._batch.system.floored_rows, -slack, -np.inf)[:, None] * self.scale[:, loops.run]
        return loops.take(((loops.points.min(axis=1) >= least) & np.isfinite(loops.unit)).all(axis=0))


def _repeating(batch: Batch, loops: Loops) -> Loops:
    """Those along which the equations do repeat as their forcing says."""
    if not batch.system.drive.time:
        return loops
    later = image(turning(batch.take(loops.run), loops.turn, loops.time + loops.turn), loops.points[:, 0])
    return loops.take(np.all(np.abs(later - loops.points[:, 0]) <= loops.blur * loops.unit, axis=0))


def _cut(catch: Catch, most: int) -> Catch:
    run = np.concatenate([each.run for each in catch.cycles.values()])
    period = np.concatenate([np.full(len(each), period) for period, each in catch.cycles.items()])
    radius = np.concatenate([each.radius for each in catch.cycles.values()])
    by_worth = np.lexsort([radius, period, ~(radius < 1), run])
    kept = np.zeros(len(run), bool)
    kept[by_worth] = np.arange(len(run)) - np.searchsorted(run[by_worth], run[by_worth]) < most
    cycles = {each: loops.take(kept[period == each]) for each, loops in catch.cycles.items()}
    left_out = catch.left_out | (np.bincount(run, minlength=len(catch.left_out)) > most)
    return replace(catch, cycles=cycles, left_out=left_out)
