"""Cycles, stable or not, by Newton's method from many starts.

The search goes in rounds, and ends with one that finds nothing new. The more cycles a run has, the more seeds it gets.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...dynamics import Batch
from ...support.arrays import rank_within_run
from ..numerics import tolerances
from ..numerics.iterates import as_iterate, forcing_period_of, image, iterate_period_of, orbit_points
from .fixed_point_guesses import SearchHints
from .fixed_points import fixed_points
from .multiple_shooting import multiple_shooting, multipliers
from .orbit_guesses import Guesses, GuessGenerator, KnownOrbits
from .periodic_orbits import PeriodicOrbits
from .single_shooting import single_shooting

_ROUNDS = 16
_GENERAL, _BESIDE, _SPLICED = 32, 24, 6  # seeds in a round, before any cycle is known
_SPLICED_FOR_EACH = 3
_STEEP = 2e3  # a multiplier beyond which single points are poor seeds
_VALUES_AT_ONCE = 1 << 18
_MOST_FIXED_POINTS = 64
_A_CONTINUUM = 16  # neutral cycles


@dataclass(frozen=True)
class SearchEffort:
    max_orbits: int  # cycles for a run
    guess_multiplier: int = 1  # times the usual number of seeds


@dataclass(frozen=True)
class SearchResult:
    """By period, cycles in order of the run and then of the state. Each starts at its least point."""

    by_period: Mapping[int, PeriodicOrbits]
    scale: np.ndarray  # [species, run]
    incomplete: np.ndarray  # [run]: whether there are likely to be more


def find_periodic_orbits(
    batch: Batch, hints: SearchHints, periods: Sequence[int], effort: SearchEffort
) -> SearchResult:
    """Of more than the most, stable cycles are kept first, then the shortest, then the least unstable."""
    batch, forcing_period = replace(batch, system=batch.system.with_seam_tolerance), forcing_period_of(batch)
    iterate_periods = sorted({iterate_period_of(period, forcing_period) for period in periods})
    searcher = _OrbitSearch(batch, hints, effort)
    incomplete = searcher.in_rounds([iterate_period for iterate_period in iterate_periods if iterate_period > 1]) | (
        searcher.cut_short & (1 in iterate_periods)
    )
    cycles = {}
    for period in sorted(periods):
        orbits = searcher.known[iterate_period_of(period, forcing_period)]
        orbits = _repeating(batch, orbits.take(orbits.least_periods() == period)).starting_at_least_point()
        cycles[period] = orbits.take(np.lexsort([*orbits.points[::-1, 0].astype(np.float32), orbits.run]))
    return _cut(SearchResult(cycles, searcher.scale, incomplete), effort.max_orbits)


class _OrbitSearch:
    """`known` holds the cycles found so far, by their turns. It starts with the fixed points of one season."""

    def __init__(self, batch: Batch, hints: SearchHints, effort: SearchEffort) -> None:
        self._batch, self._effort, self._forcing_period = batch, effort, forcing_period_of(batch)
        forced = as_iterate(batch, self._forcing_period)
        fixed = fixed_points(forced if batch.system.drive.time else batch, hints, _MOST_FIXED_POINTS)
        self.scale, self.cut_short = hints.scale.copy(), fixed.incomplete
        np.maximum.at(self.scale.T, fixed.run, np.abs(fixed.state.T))
        points = orbit_points(forced.take(fixed.run), fixed.state, self._forcing_period)
        seasonal = PeriodicOrbits.from_points(
            fixed.run, np.zeros(len(fixed.run), int), points, self.scale
        ).with_multipliers(fixed.eigenvalues)
        self.known = {
            self._forcing_period: self._within_range(seasonal).distinct() if self._forcing_period > 1 else seasonal
        }
        self._generator = GuessGenerator(batch, hints, seasonal, self.scale)

    def in_rounds(self, iterate_periods: list[int]) -> np.ndarray:
        """Returns the runs in which the search was not done with."""
        size, runs, nothing = self._batch.system.size, self._batch.runs, np.empty(0, int)
        for iterate_period in iterate_periods:
            empty = PeriodicOrbits.from_points(nothing, nothing, np.empty((size, iterate_period, 0)), self.scale)
            self.known.setdefault(iterate_period, empty.with_multipliers(np.empty((0, size), complex)))
        going, full = {iterate_period: np.ones(runs, bool) for iterate_period in iterate_periods}, np.zeros(runs, bool)
        for number in range(_ROUNDS):
            if not any(each.any() for each in going.values()):
                break
            wanted = np.any(list(going.values()), axis=0)
            scattered = self._generator.scattered(wanted * _GENERAL * self._effort.guess_multiplier, number)
            for iterate_period in iterate_periods:
                before = self._counts(iterate_period)
                if going[iterate_period].any():
                    self._round(
                        iterate_period,
                        scattered.take(going[iterate_period][scattered.run]),
                        going[iterate_period],
                        salt=16 * iterate_period + number,
                    )
                is_full = (
                    sum(self._counts(each) for each in iterate_periods if each <= iterate_period)
                    > self._effort.max_orbits
                )
                is_full |= (
                    np.bincount(self.known[iterate_period].run, self.known[iterate_period].are_neutral, runs)
                    > _A_CONTINUUM
                )
                going[iterate_period], full = (self._counts(iterate_period) > before) & ~is_full, full | is_full
        return np.any(np.array([full, *going.values()]), axis=0)

    def _counts(self, iterate_period: int) -> np.ndarray:
        return np.bincount(self.known[iterate_period].run, minlength=self._batch.runs)

    def _round(self, iterate_period: int, scattered: Guesses, wanted: np.ndarray, salt: int) -> None:
        shorter = max((each for each in self.known if each < iterate_period), default=iterate_period)
        cycles, guess_multiplier = (
            np.maximum(self._counts(iterate_period), self._counts(shorter)),
            self._effort.guess_multiplier,
        )
        known_orbits = KnownOrbits((each.take(wanted[each.run]) for each in self.known.values()), len(wanted))
        point_guesses = scattered.joined(
            self._generator.near_known(
                known_orbits, wanted * guess_multiplier * (_BESIDE + iterate_period * cycles), salt
            )
        )
        splicing = wanted & (self._are_steep(iterate_period) | (guess_multiplier > 1))
        guesses = self._generator.spliced(
            known_orbits, splicing * guess_multiplier * (_SPLICED + _SPLICED_FOR_EACH * cycles), salt, iterate_period
        )
        for part in self._parts(point_guesses, iterate_period):
            guesses = guesses.joined(self._candidates(part, iterate_period))
        for part in self._parts(guesses, iterate_period):
            self._add(part)

    def _are_steep(self, iterate_period: int) -> np.ndarray:
        """The runs in which a usual cycle of this turn would be very unstable, to judge by most shorter ones."""
        votes = np.zeros(self._batch.runs)
        for shorter in (each for each in self.known.values() if each.iterate_period < iterate_period):
            is_steep = shorter.spectral_radius > _STEEP ** (shorter.iterate_period / iterate_period)
            votes += np.bincount(shorter.run, np.where(is_steep, 1, -1), len(votes))
        return votes > 0

    def _parts(self, point_guesses: Guesses, iterate_period: int) -> Iterator[Guesses]:
        size = self._batch.system.size
        stride = max(16, _VALUES_AT_ONCE // (size * (size + iterate_period)))
        return (point_guesses.take(slice(first, first + stride)) for first in range(0, len(point_guesses.run), stride))

    def _candidates(self, point_guesses: Guesses, iterate_period: int) -> Guesses:
        """Roughly, the cycles to which single points lead, and which do not seem to be known."""
        batch = as_iterate(self._batch.take(point_guesses.run), iterate_period, point_guesses.time)
        roots = single_shooting(batch, point_guesses.points, self.scale[:, point_guesses.run])
        found = np.flatnonzero(np.isfinite(roots).all(axis=0))
        points = orbit_points(batch.take(found), roots[:, found], iterate_period)
        orbits = self._within_range(
            PeriodicOrbits.from_points(point_guesses.run[found], point_guesses.time[found], points, self.scale),
            slack=tolerances.ORBIT_NEGATIVE_SLACK,
        )
        orbits = self._unrepeated(orbits.roughly_excluding(self.known[iterate_period]))
        return Guesses(orbits.run, orbits.time, orbits.points)

    def _add(self, guesses: Guesses) -> None:
        batch, known = self._batch, self.known[guesses.points.shape[1]]
        roots = multiple_shooting(batch.take(guesses.run), guesses.time, guesses.points, self.scale[:, guesses.run])
        new = self._unrepeated(
            self._within_range(PeriodicOrbits.from_points(guesses.run, guesses.time, roots, self.scale))
        ).roughly_excluding(known)
        new = new.with_multipliers(multipliers(batch.take(new.run), new.time, new.points))
        self.known[known.iterate_period] = known.joined(self._unrepeated(new).excluding(known))

    def _unrepeated(self, orbits: PeriodicOrbits) -> PeriodicOrbits:
        """Those that do not come round sooner."""
        return orbits.take(orbits.least_periods(self._forcing_period) == orbits.iterate_period)

    def _within_range(self, orbits: PeriodicOrbits, slack: float = 0) -> PeriodicOrbits:
        least = np.where(self._batch.system.nonnegative_rows, -slack, -np.inf)[:, None] * self.scale[:, orbits.run]
        return orbits.take(((orbits.points.min(axis=1) >= least) & np.isfinite(orbits.local_scale)).all(axis=0))


def _repeating(batch: Batch, orbits: PeriodicOrbits) -> PeriodicOrbits:
    """Those along which the equations do repeat as their forcing says."""
    if not batch.system.drive.time:
        return orbits
    later = image(
        as_iterate(batch.take(orbits.run), orbits.iterate_period, orbits.time + orbits.iterate_period),
        orbits.points[:, 0],
    )
    return orbits.take(np.all(np.abs(later - orbits.points[:, 0]) <= orbits.uncertainty * orbits.local_scale, axis=0))


def _cut(result: SearchResult, max_orbits: int) -> SearchResult:
    run = np.concatenate([each.run for each in result.by_period.values()])
    period = np.concatenate([np.full(len(each), period) for period, each in result.by_period.items()])
    radius = np.concatenate([each.spectral_radius for each in result.by_period.values()])
    by_worth = np.lexsort([radius, period, ~(radius < 1), run])
    kept = np.zeros(len(run), bool)
    kept[by_worth] = rank_within_run(run[by_worth]) < max_orbits
    cycles = {each: orbits.take(kept[period == each]) for each, orbits in result.by_period.items()}
    incomplete = result.incomplete | (np.bincount(run, minlength=len(result.incomplete)) > max_orbits)
    return replace(result, by_period=cycles, incomplete=incomplete)
