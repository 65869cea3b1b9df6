"""This module searches for the periodic orbits of given periods, stable or not.

The method is multistart Newton. Single shooting (Parker and Chua 1989) takes many initial guesses to rough orbits, and
multiple shooting (Stoer and Bulirsch 2002) refines those that seem new. The schedule is a heuristic of our own. The
search goes in rounds, each of which draws guesses from the orbits found so far, and a run gets more guesses the more
orbits it has. The search for a period ends with a round that finds nothing new, or when the run has spent the
budget that `effort.py` gives it.

So an orbit that is not listed may still exist, even in a run that is not marked incomplete. Long and very unstable
orbits are the likeliest to be missed, and a continuum of orbits is only sampled.

A batch is many runs of one model side by side, each with its own parameters. An orbit is sought as a fixed point of
f^n. This n, its iterate period, is the least common multiple of its period and the forcing period, which is 1 for an
unforced map. The map is taken without its extinction threshold, below which a model sets a population to 0. An orbit is
*feasible* if none of the populations that the threshold applies to (`nonnegative_rows`) is negative on it.

`as_iterate` marks a batch so that the numerical methods apply f^n in place of f, starting at a given time. `drive.time`
says whether the equations depend on the time. The `hints` come from a simulated orbit of each run, and give starting
states and each variable's typical size, or *scale*. An orbit's *uncertainty* is how far its points may be from the true
ones, as a share of its *local scale*, each variable's greatest size along it. It is *neutral* if it has a multiplier of
about 1.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...dynamics import Batch
from ...support.arrays import keep_freed_memory, rank_within_run
from ...symbolic.wrapping import with_seam_tolerance
from ..numerics import tolerances
from ..numerics.iterates import as_iterate, forcing_period_of, image, iterate_period_of, orbit_points
from .effort import SearchEffort, seconds_for_a_guess
from .fixed_point_guesses import SearchHints
from .fixed_points import fixed_points
from .multiple_shooting import multiple_shooting
from .orbit_guesses import Guesses, GuessGenerator, KnownOrbits
from .periodic_orbits import PeriodicOrbits
from .single_shooting import single_shooting
from .stability import Stability, multipliers, stability_of_orbits

_MAX_ROUNDS = 16
_MAX_FIXED_POINTS = 64
# Single shooting seldom finds an orbit with a multiplier beyond this, so spliced guesses are then made too.
_VERY_UNSTABLE_MULTIPLIER = 2e3
# A run with more than this many orbits of one period that have a multiplier of 1 is taken to have a continuum of them.
_MAX_NEUTRAL_ORBITS = 16
# Guesses are solved in chunks of about this many numbers, but never of fewer than this many guesses.
_VALUES_AT_ONCE = 1 << 18
_MIN_GUESSES_AT_ONCE = 16


@dataclass(frozen=True)
class SearchResult:
    """A search result holds the periodic orbits that were found in the runs of a batch."""

    # The orbits of each least period are sorted by run and then by state. Each starts at its least point.
    by_period: Mapping[int, PeriodicOrbits]
    # This is each variable's typical size [species, run], which covers the simulated orbit and the fixed points.
    scale: np.ndarray
    # This says, for each run, whether it is likely to have more orbits than are listed.
    incomplete: np.ndarray


def find_periodic_orbits(
    batch: Batch, hints: SearchHints, periods: Sequence[int], effort: SearchEffort
) -> SearchResult:
    """Return the orbits found in each run whose least period is one of `periods`.

    If a run has more than `effort.max_orbits`, the stable ones are kept first, then the shortest, and then the least
    unstable.
    """
    keep_freed_memory()
    forcing_period = forcing_period_of(batch)
    # An orbit may have a point just where a `%` wraps round. Rounding must not decide which side that point falls on.
    batch = batch.rewritten(with_seam_tolerance)
    iterate_periods = sorted({iterate_period_of(period, forcing_period) for period in periods})
    search = _OrbitSearch(batch, hints, effort, [period for period in iterate_periods if period > 1])
    incomplete = search.run_rounds()
    if 1 in iterate_periods:
        incomplete = incomplete | search.fixed_points_incomplete
    by_period = {}
    for period in sorted(periods):
        orbits = search.known[iterate_period_of(period, forcing_period)]
        orbits = orbits.take(orbits.least_periods() == period)
        orbits = _keep_truly_periodic(batch, orbits).starting_at_least_point()
        if batch.system.may_be_nonsmooth and orbits.iterate_period > forcing_period:
            runs, scale = batch.take(orbits.run), search.scale[:, orbits.run]
            orbits = orbits.with_stability(stability_of_orbits(runs, orbits.time, orbits.points, scale))
        # The first points are sorted in single precision, so that their last bits do not decide the order.
        order = np.lexsort([*orbits.points[::-1, 0].astype(np.float32), orbits.run])
        by_period[period] = orbits.take(order)
    return _limit_orbits(SearchResult(by_period, search.scale, incomplete), effort.max_orbits)


class _OrbitSearch:
    """This is a search in progress. `known` maps each iterate period to the orbits that have been found for it."""

    def __init__(self, batch: Batch, hints: SearchHints, effort: SearchEffort, iterate_periods: list[int]) -> None:
        """Begin by finding the fixed points, which for a forced map are those of one whole forcing period.

        The `iterate_periods` to search for must be sorted.
        """
        forcing_period = forcing_period_of(batch)
        self._batch = batch
        self._effort = effort
        self._iterate_periods = iterate_periods
        self._budget = np.full(batch.runs, effort.budget)  # This is what each run has left.
        self._forcing_period = forcing_period
        stroboscopic = as_iterate(batch, forcing_period)
        fixed = fixed_points(stroboscopic if batch.system.drive.time else batch, hints, _MAX_FIXED_POINTS)
        self.fixed_points_incomplete = fixed.incomplete
        # The scale is each variable's typical size [species, run], enlarged to cover the run's fixed points.
        self.scale = hints.scale.copy()
        np.maximum.at(self.scale.T, fixed.run, np.abs(fixed.state.T))
        points = orbit_points(stroboscopic.take(fixed.run), fixed.state, forcing_period)
        fixed_orbits = PeriodicOrbits.from_points(fixed.run, np.zeros(len(fixed.run), int), points, self.scale)
        fixed_orbits = fixed_orbits.with_stability(fixed.stability)
        # Under a forcing, the later points may be negative, and two orbits may differ only in where they start.
        checked = self._keep_feasible(fixed_orbits).distinct() if forcing_period > 1 else fixed_orbits
        self.known = {forcing_period: checked}
        self._generator = GuessGenerator(batch, hints, fixed_orbits, self.scale)

    def run_rounds(self) -> np.ndarray:
        """Search for orbits of the iterate periods, and return whether each run may have more.

        A run leaves the search for a period when a round finds nothing new, when it has too many orbits, or when its
        budget is spent. It may have more for the last two reasons, or if it was finding new ones in the last round.
        """
        runs, iterate_periods = self._batch.runs, self._iterate_periods
        for iterate_period in iterate_periods:
            self.known.setdefault(iterate_period, self._no_orbits(iterate_period))
        searching = {iterate_period: np.ones(runs, bool) for iterate_period in iterate_periods}
        stopped_early = np.zeros(runs, bool)
        for round_number in range(_MAX_ROUNDS):
            if not any(active.any() for active in searching.values()):
                break
            # The scattered guesses do not depend on the period, so all periods share them.
            searching_any = np.any(list(searching.values()), axis=0)
            scattered = self._generator.scattered(searching_any * self._effort.scattered_guesses, salt=round_number)
            for iterate_period in iterate_periods:
                active = searching[iterate_period] & ((self._budget > 0) | (round_number == 0))
                counts_before = self._orbit_counts(iterate_period)
                if active.any():
                    salt = _MAX_ROUNDS * iterate_period + round_number
                    self._search_once(iterate_period, scattered.take(active[scattered.run]), active, salt)
                has_too_many = self._has_too_many(iterate_period)
                searching[iterate_period] = (self._orbit_counts(iterate_period) > counts_before) & ~has_too_many
                stopped_early |= has_too_many
        return np.any(np.array([stopped_early, self._budget <= 0, *searching.values()]), axis=0)

    def _no_orbits(self, iterate_period: int) -> PeriodicOrbits:
        """Return an empty record of orbits, shaped so that orbits of this iterate period can be joined to it."""
        size = self._batch.system.size
        no_indices = np.empty(0, int)
        empty = PeriodicOrbits.from_points(no_indices, no_indices, np.empty((size, iterate_period, 0)), self.scale)
        return empty.with_stability(Stability.of(np.empty((0, size), complex)))

    def _orbit_counts(self, iterate_period: int) -> np.ndarray:
        """Return the number of known orbits of this iterate period in each run."""
        return np.bincount(self.known[iterate_period].run, minlength=self._batch.runs)

    def _listed_up_to(self, iterate_period: int) -> np.ndarray:
        """Return each run's number of known orbits of this iterate period and of the shorter ones that are sought."""
        return np.sum([self._orbit_counts(period) for period in self._iterate_periods if period <= iterate_period], 0)

    def _has_too_many(self, iterate_period: int) -> np.ndarray:
        """Return whether each run has so many orbits that its search for this iterate period should stop.

        That is so if this period and the shorter ones already have more orbits than can be kept, or if this period
        seems to have a continuum of orbits.
        """
        orbits = self.known[iterate_period]
        neutral_counts = np.bincount(orbits.run, weights=orbits.are_neutral, minlength=self._batch.runs)
        return (self._listed_up_to(iterate_period) > self._effort.max_orbits) | (neutral_counts > _MAX_NEUTRAL_ORBITS)

    def _search_once(self, iterate_period: int, scattered: Guesses, active: np.ndarray, salt: int) -> None:
        """Do one round for one iterate period in the runs that `active` marks, and add the new orbits to `known`.

        The `scattered` points and points near known orbits go through single shooting first. Guesses spliced from
        known orbits go straight to multiple shooting. `salt` makes the guesses differ from those of other rounds.
        """
        known = KnownOrbits((orbits.take(active[orbits.run]) for orbits in self.known.values()), len(active))
        near_counts, spliced_counts = self._spend_on_guesses(iterate_period, active)
        # The guesses are made and solved in chunks, which bounds the memory that their orbits and Jacobians take.
        size = self._batch.system.size
        length = max(_MIN_GUESSES_AT_ONCE, _VALUES_AT_ONCE // (size * (size + iterate_period)))
        near = self._generator.near_known(known, near_counts, salt, length)
        spliced = self._generator.spliced(known, spliced_counts, salt, length, iterate_period)
        # Only the orbits of earlier rounds are ruled out, so that the outcome does not depend on where chunks end.
        earlier = self.known[iterate_period]
        rough = (self._rough_new_orbits(chunk, earlier) for chunk in _chunks(chain([scattered], near), length))
        if found := [self._refined(chunk, earlier) for chunk in _chunks(chain(spliced, rough), length)]:
            self.known[iterate_period] = earlier.joined(found[0].joined(*found[1:]).excluding(earlier))

    def _spend_on_guesses(self, iterate_period: int, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each run's numbers of near and of spliced guesses for a round, and take their cost from its budget.

        Spliced guesses cost more, so they are made only where orbits are very unstable or more effort was asked for.
        """
        effort, size = self._effort, self._batch.system.size
        # Until this period has orbits of its own, the next shorter one suggests how many there are.
        next_shorter = max((period for period in self.known if period < iterate_period), default=iterate_period)
        expected = np.maximum(self._orbit_counts(iterate_period), self._orbit_counts(next_shorter))
        # Once the list is full, only a stable orbit could enter it, and the first few guesses usually find those.
        expected[self._listed_up_to(iterate_period) > effort.max_orbits] = 0
        near, spliced = effort.near_and_spliced_guesses(size, iterate_period, np.minimum(expected, effort.max_orbits))
        near = near * active
        spliced = spliced * (active & (self._expects_very_unstable(iterate_period) | (effort.guess_multiplier > 1)))

        point_seconds, orbit_seconds = seconds_for_a_guess(size, iterate_period)
        self._budget -= active * effort.scattered_guesses * point_seconds
        wanted_seconds = near * point_seconds + spliced * orbit_seconds
        share = np.clip(self._budget / np.where(active, wanted_seconds, 1), 0, 1)
        self._budget -= wanted_seconds
        return (near * share).astype(int), (spliced * share).astype(int)

    def _expects_very_unstable(self, iterate_period: int) -> np.ndarray:
        """Return whether each run's orbits of this iterate period are likely to be too unstable for single shooting.

        Each known shorter orbit votes, by whether its growth per step, kept up for this many steps, would give a very
        large multiplier. The majority decides.
        """
        votes = np.zeros(self._batch.runs)
        for orbits in self.known.values():
            if orbits.iterate_period < iterate_period:
                threshold = _VERY_UNSTABLE_MULTIPLIER ** (orbits.iterate_period / iterate_period)
                votes += np.bincount(orbits.run, np.where(orbits.spectral_radius > threshold, 1, -1), len(votes))
        return votes > 0

    def _rough_new_orbits(self, point_guesses: Guesses, known: PeriodicOrbits) -> Guesses:
        """Return the orbits that single shooting reaches from the points, as guesses for multiple shooting.

        Orbits are dropped if they are infeasible, seem to be among the `known` ones, or have a shorter period.
        """
        run, time, iterate_period = point_guesses.run, point_guesses.time, known.iterate_period
        batch = as_iterate(self._batch.take(run), iterate_period, time)
        roots = single_shooting(batch, point_guesses.points, self.scale[:, run])
        converged = np.flatnonzero(np.isfinite(roots).all(axis=0))
        points = orbit_points(batch.take(converged), roots[:, converged], iterate_period)
        orbits = PeriodicOrbits.from_points(run[converged], time[converged], points, self.scale)
        orbits = self._keep_feasible(orbits, slack=tolerances.ORBIT_NEGATIVE_SLACK)
        orbits = self._keep_full_period(orbits.roughly_excluding(known))
        return Guesses(orbits.run, orbits.time, orbits.points)

    def _refined(self, guesses: Guesses, known: PeriodicOrbits) -> PeriodicOrbits:
        """Return the orbits that multiple shooting reaches from guesses at whole orbits, unless they seem `known`."""
        batch = self._batch
        points = multiple_shooting(batch.take(guesses.run), guesses.time, guesses.points, self.scale[:, guesses.run])
        orbits = PeriodicOrbits.from_points(guesses.run, guesses.time, points, self.scale)
        orbits = self._keep_full_period(self._keep_feasible(orbits)).roughly_excluding(known)
        orbits = orbits.with_stability(Stability.of(multipliers(batch.take(orbits.run), orbits.time, orbits.points)))
        # The multipliers may have raised an orbit's uncertainty, so its period is tested again.
        return self._keep_full_period(orbits)

    def _keep_full_period(self, orbits: PeriodicOrbits) -> PeriodicOrbits:
        """Return the orbits that are not merely repetitions of an orbit with a shorter iterate period."""
        return orbits.take(orbits.least_periods(self._forcing_period) == orbits.iterate_period)

    def _keep_feasible(self, orbits: PeriodicOrbits, slack: float = 0) -> PeriodicOrbits:
        """Return the orbits that are finite, and in which no population is negative that may not be.

        A population may fall below 0 by `slack` times its scale.
        """
        lower_bound = np.where(self._batch.system.nonnegative_rows, -slack, -np.inf)[:, None]
        is_in_range = orbits.points.min(axis=1) >= lower_bound * self.scale[:, orbits.run]
        return orbits.take((is_in_range & np.isfinite(orbits.local_scale)).all(axis=0))


def _chunks(parts: Iterable[Guesses], length: int) -> Iterator[Guesses]:
    """Yield the guesses of all the parts in order, `length` at a time until too few are left."""
    waiting: list[Guesses] = []
    for part in parts:
        waiting.append(part)
        while sum(len(each.run) for each in waiting) >= length:
            joined = waiting[0].joined(*waiting[1:]) if len(waiting) > 1 else waiting[0]
            waiting = [joined.take(slice(length, None))]
            yield joined.take(slice(length))
    if any(len(each.run) for each in waiting):
        yield waiting[0].joined(*waiting[1:])


def _keep_truly_periodic(batch: Batch, orbits: PeriodicOrbits) -> PeriodicOrbits:
    """Return the orbits that close again on a second trip round, which starts one iterate period later.

    This matters only if the equations depend on the time. They may not really repeat with the forcing period that the
    model gives, and an orbit that closes once is then not periodic.
    """
    if not batch.system.drive.time:
        return orbits
    start = orbits.points[:, 0]
    second_trip = as_iterate(batch.take(orbits.run), orbits.iterate_period, orbits.time + orbits.iterate_period)
    distance = np.abs(image(second_trip, start) - start)
    return orbits.take(np.all(distance <= orbits.uncertainty * orbits.local_scale, axis=0))


def _limit_orbits(result: SearchResult, max_orbits: int) -> SearchResult:
    """Return the result with at most `max_orbits` orbits in each run. A run that loses some is marked incomplete.

    The stable orbits are kept first, then the shortest, and then the least unstable.
    """
    groups = result.by_period
    run = np.concatenate([orbits.run for orbits in groups.values()])
    orbit_period = np.concatenate([np.full(len(orbits), period) for period, orbits in groups.items()])
    radius = np.concatenate([orbits.spectral_radius for orbits in groups.values()])
    is_stable = radius < 1
    by_priority = np.lexsort([radius, orbit_period, ~is_stable, run])
    is_kept = np.zeros(len(run), bool)
    is_kept[by_priority] = rank_within_run(run[by_priority]) < max_orbits
    by_period = {period: orbits.take(is_kept[orbit_period == period]) for period, orbits in groups.items()}
    has_too_many = np.bincount(run, minlength=len(result.incomplete)) > max_orbits
    return replace(result, by_period=by_period, incomplete=result.incomplete | has_too_many)
