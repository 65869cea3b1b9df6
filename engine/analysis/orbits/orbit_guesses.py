"""This module makes the initial guesses from which `search.py` looks for periodic orbits.

There are three kinds, all heuristics of our own: points scattered through the state space, points near the orbits that
are already known, and whole orbits spliced from two known ones. The last two rest on the fact that the long orbits of a
chaotic set shadow its short ones (Cvitanovic et al., ChaosBook). They are little help in finding an isolated orbit far
from all the others, which is missed unless a scattered guess leads to it.

A batch is many runs of one model side by side, each with its own parameters. The guesses look random, but each is a
fixed function of its run's data and its own serial number. So a run's guesses do not depend on the rest of its batch.
An orbit's iterate period is the number of steps after which both it and any periodic forcing have repeated.

`as_iterate` marks a batch so that the numerical methods apply f^n in place of f, starting at a given time. The `hints`
come from a simulated orbit of each run, and give starting states and each variable's typical size, or *scale*.
`hints.settled` is the state after that orbit's transient, at `hints.time`. A *salt* is an integer that acts as a seed,
so that each round of the search gets different guesses.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...dynamics import Batch
from ...dynamics.tangent import generic_vectors
from ...support import limits
from ...support.arrays import ArrayRecord
from ..numerics.iterates import as_iterate, forcing_period_of, image
from .fixed_point_guesses import SearchHints
from .periodic_orbits import PeriodicOrbits

# Scattered guesses are moved on by these numbers of steps in rotation, which brings some of them near an attractor.
_ITERATED_STEPS = (0, 1, 2, 40, 0, 4, 1, 17, 0, 3, 8, 64)
# A guess that those steps take beyond this multiple of the scale has escaped, and is used as it was before them.
_ESCAPED_SIZE = 1e3

# The table of pseudo-random numbers has a column for each serial number, up to this prime.
_TABLE_COLUMNS = 4093
# Beyond that, the columns are used again, shifted each time by the fractional part of the golden ratio.
_GOLDEN_SHIFT = 0.6180339887498949
# The table has a row for each species, then five rows for choosing among known orbits, and then a row for the
# amplitude of a perturbation.
_FIRST_CHOICE_ROW = limits.EQUILIBRIUM_VARIABLES
_AMPLITUDE_ROW = _FIRST_CHOICE_ROW + 5
# Each unit of salt moves the serial numbers on by this prime.
_SERIALS_PER_SALT = 7919


@dataclass(frozen=True)
class Guesses(ArrayRecord):
    """These are initial guesses for periodic orbits. The last axis of every array is the guess."""

    # This is the index of the run that each guess belongs to.
    run: np.ndarray
    # This is the time of each guess's first point, which gives the phase of any forcing.
    time: np.ndarray
    # The points are [species, guess] for single points, or [species, step, guess] for guesses at whole orbits.
    points: np.ndarray


class KnownOrbits:
    """This is a pool of the periodic orbits found so far, of any periods, from which points can be sampled."""

    def __init__(self, known: Iterable[PeriodicOrbits], runs: int) -> None:
        """Pool the groups of orbits in `known`, which belong to a batch of `runs` runs."""
        groups = list(known)
        run = np.concatenate([orbits.run for orbits in groups])
        by_run = np.argsort(run, kind="stable")
        iterate_period = np.concatenate([np.full(len(orbits), orbits.iterate_period) for orbits in groups])
        # This is the number of orbits that each run has.
        self.counts = np.bincount(run, minlength=runs)
        # The points are [species, point], with each orbit's points next to one another.
        self._points = np.concatenate(
            [orbits.points.swapaxes(1, 2).reshape(len(orbits.local_scale), -1) for orbits in groups], axis=1
        )
        # These have an entry for each orbit, sorted by run.
        self._first_point = (np.cumsum(iterate_period) - iterate_period)[by_run]
        self._iterate_period = iterate_period[by_run]
        self._time = np.concatenate([orbits.time for orbits in groups])[by_run]

    def sample_points(self, run: np.ndarray, draws: np.ndarray, time: np.ndarray, forcing_period: int) -> np.ndarray:
        """Return the points [species, ..., guess] at the times [..., guess] of one known orbit for each guess.

        `draws` is [2, guess], from 0 to 1. The first draw chooses one of the orbits of the guess's `run`. The second
        shifts that orbit by a whole number of forcing periods, so that its points keep their phase in the forcing.
        """
        first_orbit_of_run = np.cumsum(self.counts) - self.counts
        orbit = first_orbit_of_run[run] + (draws[0] * self.counts[run]).astype(int)
        iterate_period = self._iterate_period[orbit]
        shift = (draws[1] * (iterate_period // forcing_period)).astype(int) * forcing_period
        step = (shift - self._time[orbit] + time) % iterate_period
        return self._points[:, self._first_point[orbit] + step]


class GuessGenerator:
    """A guess generator makes the three kinds of initial guess for the runs of one batch.

    Each public method takes `counts`, the number of guesses wanted for each run, and an integer `salt`. Another salt
    gives other guesses. The kinds that can be very many are yielded in parts of at most `length` guesses.
    """

    def __init__(self, batch: Batch, hints: SearchHints, fixed: PeriodicOrbits, scale: np.ndarray) -> None:
        """Prepare to make guesses. `fixed` holds the fixed points, and `scale` [species, run] the typical sizes."""
        self._batch = batch
        self._hints = hints
        self._scale = scale
        self._forcing_period = forcing_period_of(batch)
        self._nonnegative = batch.system.nonnegative_rows[:, None]
        # The origin is left out, as it gives no size to scatter guesses by.
        is_not_origin = np.any(fixed.points, axis=(0, 1))
        self._fixed_points = KnownOrbits([fixed.take(is_not_origin)], batch.runs)

    def scattered(self, counts: np.ndarray, salt: int) -> Guesses:
        """Return single points scattered at the simulated orbit's scale and around the fixed points.

        Most are then moved on by some steps of the map. Each run that wants any guesses also gets the state that its
        simulated orbit reached.
        """
        hints, nonnegative, forcing_period = self._hints, self._nonnegative, self._forcing_period
        run, serial = _runs_and_serials(counts, salt, np.arange(counts.sum()))
        uniform = _uniform_draws(len(nonnegative), serial)
        time = serial // 3 % forcing_period
        # A guess lies between 0 and 1.1 times the scale, or within 1.2 times the scale of 0 if it may be negative.
        state = np.where(nonnegative, 1.1 * uniform, 2.4 * uniform - 1.2) * hints.scale[:, run]

        # Three guesses in five lie instead in a box that is centred on a fixed point.
        centred = np.flatnonzero((serial % 5 % 2 == 0) & (self._fixed_points.counts[run] > 0))
        choices = _uniform_draws(2, serial[centred], _FIRST_CHOICE_ROW)
        centre = self._fixed_points.sample_points(run[centred], choices, time[centred], forcing_period)
        half_width = np.where(centre == 0, self._scale[:, run[centred]], 1.5 * np.abs(centre))
        up_to_twice_centre = 2 * uniform[:, centred] * centre
        either_side_of_centre = centre + (2 * uniform[:, centred] - 1) * half_width
        state[:, centred] = np.where(nonnegative, up_to_twice_centre, either_side_of_centre)

        steps = np.take(_ITERATED_STEPS, serial, mode="wrap")
        later = image(as_iterate(self._batch.take(run), steps, time), state)
        is_bounded = np.abs(later) < _ESCAPED_SIZE * self._scale[:, run]
        stays_in_range = (is_bounded & ~(nonnegative & (later < 0))).all(axis=0)
        time = np.where(stays_in_range, time + steps, time) % forcing_period
        guesses = Guesses(run, time, np.where(stays_in_range, later, state))

        wanted = np.flatnonzero(counts)
        from_orbit = Guesses(wanted, hints.time[wanted].astype(int) % forcing_period, hints.settled[:, wanted])
        return guesses.joined(from_orbit)

    def near_known(self, known_orbits: KnownOrbits, counts: np.ndarray, salt: int, length: int) -> Iterator[Guesses]:
        """Yield single points near the points of known orbits, since further orbits tend to crowd where those do."""
        for run, serial in _in_parts(counts * (known_orbits.counts > 0), salt, length):
            time = serial // 2 % self._forcing_period
            choices = _uniform_draws(2, serial, _FIRST_CHOICE_ROW)
            points = known_orbits.sample_points(run, choices, time, self._forcing_period)
            yield Guesses(run, time, self._perturb(points[:, None], run, serial)[:, 0])

    def spliced(
        self, known_orbits: KnownOrbits, counts: np.ndarray, salt: int, length: int, iterate_period: int
    ) -> Iterator[Guesses]:
        """Yield guesses at whole orbits of `iterate_period` points, which follow one known orbit and then another.

        A long orbit often shadows short ones in turn. The guess jumps at the joins, so it needs multiple shooting.
        """
        step = np.arange(iterate_period)[:, None]
        for run, serial in _in_parts(counts * (known_orbits.counts > 0), salt, length):
            choices = _uniform_draws(5, serial, _FIRST_CHOICE_ROW)
            first = known_orbits.sample_points(run, choices[:2], step, self._forcing_period)
            second = known_orbits.sample_points(run, choices[2:4], step, self._forcing_period)
            join = choices[4] * (iterate_period - 1)
            points = np.where(step <= join, first, second)
            yield Guesses(run, np.zeros(len(run), int), self._perturb(points, run, serial))

    def _perturb(self, points: np.ndarray, run: np.ndarray, serial: np.ndarray) -> np.ndarray:
        """Return the points [species, step, guess] moved by a random amount, whose sign alternates from step to step.

        A variable that cannot be negative changes by a share of itself, and any other by a share of its scale. The
        share is at most a half, and usually far less. An absent species is introduced in every other guess, so that
        both the boundary and the interior are searched.
        """
        amplitude = _uniform_draws(1, serial, _AMPLITUDE_ROW) ** 3
        share = (_uniform_draws(len(points), serial) - 0.5) * amplitude
        displacement = share * self._scale[:, run]
        sign = (-1) ** np.arange(points.shape[1])[:, None]
        introduced = np.where(points.any(axis=1), 0, np.abs(displacement) * (serial % 2))
        multiplied = points * (1 + share[:, None] * sign) + introduced[:, None]
        shifted = points + displacement[:, None] * sign
        return np.where(self._nonnegative[:, None], multiplied, shifted)


def _runs_and_serials(counts: np.ndarray, salt: int, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the run and the serial number of some guesses, which are numbered through all the runs' `counts`.

    The serial number selects the guess's pseudo-random numbers. It counts up within each run, from a start that
    depends on the salt alone.
    """
    ends = np.cumsum(counts)
    run = np.searchsorted(ends, numbers, side="right")
    return run, numbers - (ends - counts)[run] + _SERIALS_PER_SALT * salt


def _in_parts(counts: np.ndarray, salt: int, length: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the runs and the serial numbers of all the guesses, at most `length` at a time."""
    total = int(counts.sum())
    for first in range(0, total, length):
        yield _runs_and_serials(counts, salt, np.arange(first, min(total, first + length)))


@functools.cache
def _random_table() -> np.ndarray:
    """Return a table [row, column] of pseudo-random numbers from 0 to 1, which is the same in every process."""
    # The entries of the generic vectors are uniform from 0.25 to 1.25.
    return generic_vectors(_AMPLITUDE_ROW + 1, _TABLE_COLUMNS)[..., 0] - 0.25


def _uniform_draws(count: int, serial: np.ndarray, first_row: int = 0) -> np.ndarray:
    """Return `count` pseudo-random numbers from 0 to 1 for each serial number, as [draw, guess].

    They come from the table's rows from `first_row` on, so draws for different purposes use different rows.
    """
    reuses, column = np.divmod(serial, _TABLE_COLUMNS)
    draws = _random_table()[first_row : first_row + count].take(column, axis=1) + reuses * _GOLDEN_SHIFT
    return draws - np.floor(draws)
