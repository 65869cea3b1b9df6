"""Where the search for cycles begins. A run's seeds depend on that run alone, and not on the others in its batch."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...dynamics import Batch
from ...dynamics.tangent import generic
from ...support import limits
from ..numerics.iterates import image, season_of, turning
from .fixed_point_guesses import Hints
from .periodic_orbits import Loops

_STEPS_ITERATED = (0, 1, 2, 40, 0, 4, 1, 17, 0, 3, 8, 64)
_OUT_OF_REACH = 1e3  # times the cell's scale
_DRAWS, _GOLDEN = 4093, 0.6180339887498949


@dataclass(frozen=True)
class Seeds:
    """The last axis of every array is the seed."""

    run: np.ndarray
    time: np.ndarray
    points: np.ndarray  # [species, seed], or [species, step, seed] for guesses at whole cycles

    def take(self, chosen: np.ndarray | slice) -> Seeds:
        return Seeds(self.run[chosen], self.time[chosen], self.points[..., chosen])

    def joined(self, others: Seeds) -> Seeds:
        return Seeds(*(np.concatenate(pair, axis=-1) for pair in zip(vars(self).values(), vars(others).values())))


class Stock:
    """The cycles known so far, from which to pick."""

    def __init__(self, known: Iterable[Loops], runs: int) -> None:
        known = list(known)
        run = np.concatenate([each.run for each in known])
        order = np.argsort(run, kind="stable")
        turn = np.concatenate([np.full(len(each), each.turn) for each in known])
        self.counts = np.bincount(run, minlength=runs)
        self._first, self._turn = (np.cumsum(turn) - turn)[order], turn[order]
        self._time = np.concatenate([each.time for each in known])[order]
        self._points = np.concatenate([each.points.swapaxes(1, 2).reshape(len(each.unit), -1) for each in known], 1)

    def pieces(self, run: np.ndarray, draws: np.ndarray, time: np.ndarray, season: int) -> np.ndarray:
        """[species, ..., seed] at times [..., seed]. Two draws choose one of the run's cycles, and a season of it."""
        cycle = (np.cumsum(self.counts) - self.counts)[run] + (draws[0] * self.counts[run]).astype(int)
        turn = self._turn[cycle]
        offset = (draws[1] * (turn // season)).astype(int) * season - self._time[cycle]
        return self._points[:, self._first[cycle] + (offset + time) % turn]


class Sower:
    """Each method takes the number of seeds for each run, and `salt`, to give others than the last time."""

    def __init__(self, batch: Batch, hints: Hints, fixed: Loops, scale: np.ndarray) -> None:
        self._batch, self._hints, self._scale, self._season = batch, hints, scale, season_of(batch)
        self._floored = batch.system.floored_rows[:, None]
        self._fixed = Stock([fixed.take(np.any(fixed.points, axis=(0, 1)))], batch.runs)

    def general(self, counts: np.ndarray, salt: int) -> Seeds:
        """At the orbit's scale and around each fixed point, and then some steps on. The orbit's own state is one."""
        hints, floored = self._hints, self._floored
        run, index = _numbered(counts, salt)
        spread, time = _draws(len(floored), index), index // 3 % self._season
        state = np.where(floored, 1.1 * spread, 2.4 * spread - 1.2) * hints.scale[:, run]
        near = np.flatnonzero((index % 5 % 2 == 0) & (self._fixed.counts[run] > 0))
        centre = self._fixed.pieces(run[near], _draws(2, index[near], _CHOICE), time[near], self._season)
        reach = np.where(centre == 0, self._scale[:, run[near]], 1.5 * np.abs(centre))
        state[:, near] = np.where(floored, 2 * spread[:, near] * centre, centre + (2 * spread[:, near] - 1) * reach)
        steps = np.take(_STEPS_ITERATED, index, mode="wrap")
        later = image(turning(self._batch.take(run), steps, time), state)
        stays = ((np.abs(later) < _OUT_OF_REACH * self._scale[:, run]) & ~(floored & (later < 0))).all(axis=0)
        seeds = Seeds(run, np.where(stays, time + steps, time) % self._season, np.where(stays, later, state))
        runs = np.flatnonzero(counts)
        return seeds.joined(Seeds(runs, hints.time[runs].astype(int) % self._season, hints.settled[:, runs]))

    def beside(self, stock: Stock, counts: np.ndarray, salt: int) -> Seeds:
        """Near the points of known cycles, which crowd just where further ones do."""
        run, index = _numbered(counts * (stock.counts > 0), salt)
        time = index // 2 % self._season
        points = stock.pieces(run, _draws(2, index, _CHOICE), time, self._season)
        return Seeds(run, time, self._shaken(points[:, None], run, index)[:, 0])

    def spliced(self, stock: Stock, counts: np.ndarray, salt: int, turn: int) -> Seeds:
        """A piece of one known cycle and then a piece of another, as a long cycle shadows short ones in turn."""
        run, index = _numbered(counts * (stock.counts > 0), salt)
        draws, step = _draws(5, index, _CHOICE), np.arange(turn)[:, None]
        first, second = (stock.pieces(run, each, step, self._season) for each in (draws[:2], draws[2:4]))
        points = np.where(step <= draws[4] * (turn - 1), first, second)
        return Seeds(run, np.zeros(len(run), int), self._shaken(points, run, index))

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
    return generic(_REACH + 1, _DRAWS)[..., 0] - 0.25


def _draws(count: int, index: np.ndarray, first: int = 0) -> np.ndarray:
    """[draw, seed] from 0 to 1, as if at random."""
    lap, place = np.divmod(index, _DRAWS)
    draws = _table()[first : first + count].take(place, axis=1) + lap * _GOLDEN
    return draws - np.floor(draws)
