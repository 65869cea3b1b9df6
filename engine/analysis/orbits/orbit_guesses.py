"""Where the search for cycles begins. A run's seeds depend on that run alone, and not on the others in its batch."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...dynamics import Batch
from ...dynamics.tangent import generic_vectors
from ...support import limits
from ...support.arrays import ArrayRecord
from ..numerics.iterates import as_iterate, forcing_period_of, image
from .fixed_point_guesses import SearchHints
from .periodic_orbits import PeriodicOrbits

_STEPS_ITERATED = (0, 1, 2, 40, 0, 4, 1, 17, 0, 3, 8, 64)
_OUT_OF_REACH = 1e3  # times the cell's scale
_DRAWS, _GOLDEN = 4093, 0.6180339887498949


@dataclass(frozen=True)
class Guesses(ArrayRecord):
    """The last axis of every array is the seed."""

    run: np.ndarray
    time: np.ndarray
    points: np.ndarray  # [species, seed], or [species, step, seed] for guesses at whole cycles


class KnownOrbits:
    """The cycles known so far, from which to pick."""

    def __init__(self, known: Iterable[PeriodicOrbits], runs: int) -> None:
        known = list(known)
        run = np.concatenate([each.run for each in known])
        order = np.argsort(run, kind="stable")
        iterate_period = np.concatenate([np.full(len(each), each.iterate_period) for each in known])
        self.counts = np.bincount(run, minlength=runs)
        self._first, self._iterate_period = (np.cumsum(iterate_period) - iterate_period)[order], iterate_period[order]
        self._time = np.concatenate([each.time for each in known])[order]
        self._points = np.concatenate(
            [each.points.swapaxes(1, 2).reshape(len(each.local_scale), -1) for each in known], 1
        )

    def sample_points(self, run: np.ndarray, draws: np.ndarray, time: np.ndarray, forcing_period: int) -> np.ndarray:
        """[species, ..., seed] at times [..., seed]. Two draws choose one of the run's cycles, and a season of it."""
        cycle = (np.cumsum(self.counts) - self.counts)[run] + (draws[0] * self.counts[run]).astype(int)
        iterate_period = self._iterate_period[cycle]
        offset = (draws[1] * (iterate_period // forcing_period)).astype(int) * forcing_period - self._time[cycle]
        return self._points[:, self._first[cycle] + (offset + time) % iterate_period]


class GuessGenerator:
    """Each method takes the number of seeds for each run, and `salt`, to give others than the last time."""

    def __init__(self, batch: Batch, hints: SearchHints, fixed: PeriodicOrbits, scale: np.ndarray) -> None:
        self._batch, self._hints, self._scale, self._forcing_period = batch, hints, scale, forcing_period_of(batch)
        self._floored = batch.system.nonnegative_rows[:, None]
        self._fixed = KnownOrbits([fixed.take(np.any(fixed.points, axis=(0, 1)))], batch.runs)

    def scattered(self, counts: np.ndarray, salt: int) -> Guesses:
        """At the orbit's scale and around each fixed point, and then some steps on. The orbit's own state is one."""
        hints, floored = self._hints, self._floored
        run, index = _numbered(counts, salt)
        spread, time = _draws(len(floored), index), index // 3 % self._forcing_period
        state = np.where(floored, 1.1 * spread, 2.4 * spread - 1.2) * hints.scale[:, run]
        near = np.flatnonzero((index % 5 % 2 == 0) & (self._fixed.counts[run] > 0))
        centre = self._fixed.sample_points(run[near], _draws(2, index[near], _CHOICE), time[near], self._forcing_period)
        reach = np.where(centre == 0, self._scale[:, run[near]], 1.5 * np.abs(centre))
        state[:, near] = np.where(floored, 2 * spread[:, near] * centre, centre + (2 * spread[:, near] - 1) * reach)
        steps = np.take(_STEPS_ITERATED, index, mode="wrap")
        later = image(as_iterate(self._batch.take(run), steps, time), state)
        stays = ((np.abs(later) < _OUT_OF_REACH * self._scale[:, run]) & ~(floored & (later < 0))).all(axis=0)
        guesses = Guesses(
            run, np.where(stays, time + steps, time) % self._forcing_period, np.where(stays, later, state)
        )
        runs = np.flatnonzero(counts)
        return guesses.joined(
            Guesses(runs, hints.time[runs].astype(int) % self._forcing_period, hints.settled[:, runs])
        )

    def near_known(self, known_orbits: KnownOrbits, counts: np.ndarray, salt: int) -> Guesses:
        """Near the points of known cycles, which crowd just where further ones do."""
        run, index = _numbered(counts * (known_orbits.counts > 0), salt)
        time = index // 2 % self._forcing_period
        points = known_orbits.sample_points(run, _draws(2, index, _CHOICE), time, self._forcing_period)
        return Guesses(run, time, self._shaken(points[:, None], run, index)[:, 0])

    def spliced(self, known_orbits: KnownOrbits, counts: np.ndarray, salt: int, iterate_period: int) -> Guesses:
        """A piece of one known cycle and then a piece of another, as a long cycle shadows short ones in turn."""
        run, index = _numbered(counts * (known_orbits.counts > 0), salt)
        draws, step = _draws(5, index, _CHOICE), np.arange(iterate_period)[:, None]
        first, second = (
            known_orbits.sample_points(run, each, step, self._forcing_period) for each in (draws[:2], draws[2:4])
        )
        points = np.where(step <= draws[4] * (iterate_period - 1), first, second)
        return Guesses(run, np.zeros(len(run), int), self._shaken(points, run, index))

    def _shaken(self, points: np.ndarray, run: np.ndarray, index: np.ndarray) -> np.ndarray:
        """[species, step, seed], moved a little or a lot. Every other seed keeps its absent species absent."""
        way = (_draws(len(points), index) - 0.5) * _draws(1, index, _REACH) ** 3
        by, sign = way * self._scale[:, run], (-1) ** np.arange(points.shape[1])[:, None]
        lift = np.where(points.any(axis=1), 0, np.abs(by) * (index % 2))
        stretched = points * (1 + way[:, None] * sign) + lift[:, None]
        return np.where(self._floored[:, None], stretched, points + by[:, None] * sign)


_CHOICE, _REACH = limits.EQUILIBRIUM_VARIABLES, limits.EQUILIBRIUM_VARIABLES + 5  # rows of draws, after the species'


def _numbered(counts: np.ndarray, salt: int) -> tuple[np.ndarray, np.ndarray]:
    """Each seed's run, and its number there."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts - 7919 * salt)[run]


@functools.cache
def _table() -> np.ndarray:
    return generic_vectors(_REACH + 1, _DRAWS)[..., 0] - 0.25


def _draws(count: int, index: np.ndarray, first: int = 0) -> np.ndarray:
    """[draw, seed] from 0 to 1, as if at random."""
    lap, column = np.divmod(index, _DRAWS)
    draws = _table()[first : first + count].take(column, axis=1) + lap * _GOLDEN
    return draws - np.floor(draws)
