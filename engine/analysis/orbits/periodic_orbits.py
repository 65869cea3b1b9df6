"""Cycles whose turns are equally long, and how to tell one from another."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np

from ...dynamics.survey import NOTHING
from ...dynamics.tangent import generic

SHARP = 1e-5  # cycles this near at every point are one, as a share of each variable's unit
_BLURRED = 3e-3  # and this near, at a multiple root
_ROUNDING = 6e-13  # of a turn, generously
_LEAST_UNIT = 1e-9  # of the cell's scale, for a variable that is 0 but for rounding
_MARK_BITS = 36
_MOST_NEIGHBOURS = 16  # that each is compared with; only a continuum of cycles has more
_direction = functools.cache(generic)


@dataclass(frozen=True)
class Loops:
    """The last axis of every array is the cycle."""

    run: np.ndarray
    time: np.ndarray  # of the first point
    points: np.ndarray  # [species, step, cycle]
    unit: np.ndarray  # [species, cycle]
    blur: np.ndarray  # how well it is known, in units
    multipliers: np.ndarray  # [rank, cycle], of a turn; none until it has been `judged`

    @classmethod
    def of(cls, run: np.ndarray, time: np.ndarray, points: np.ndarray, scale: np.ndarray) -> Loops:
        """`scale` is [species, run]."""
        unit = np.maximum(np.abs(points).max(axis=1), np.maximum(_LEAST_UNIT * scale[:, run], NOTHING))
        return cls(run, time, points, unit, np.full(len(run), SHARP), np.empty((0, len(run)), complex))

    def __len__(self) -> int:
        return len(self.run)

    @property
    def turn(self) -> int:
        return self.points.shape[1]

    def take(self, chosen: np.ndarray) -> Loops:
        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Loops(*(each.take(places, axis=-1) for each in vars(self).values()))

    def joined(self, others: Loops) -> Loops:
        return Loops(*(np.concatenate(pair, axis=-1) for pair in zip(vars(self).values(), vars(others).values())))

    def judged(self, multipliers: np.ndarray) -> Loops:
        """Newton's method divides the rounding by how far the multipliers [cycle, rank] are from 1."""
        gaps = np.sort(np.fmin(1, np.abs(multipliers - 1)), axis=1)[:, :2].prod(axis=1)
        return replace(self, blur=np.clip(_ROUNDING / gaps, SHARP, _BLURRED), multipliers=multipliers.T)

    @property
    def are_neutral(self) -> np.ndarray:
        return self.blur == _BLURRED

    @property
    def radius(self) -> np.ndarray:
        return np.abs(self.multipliers[0])

    def starting_at(self, first: np.ndarray) -> Loops:
        steps = (np.arange(self.turn)[None, :, None] + first) % self.turn
        points = np.take_along_axis(self.points, steps, axis=1)
        return replace(self, time=(self.time + first) % self.turn, points=points)

    def from_least(self) -> Loops:
        """Each starts where its first population is least. The others decide between equals."""
        tied = np.ones((self.turn, len(self)), bool)
        for sizes, unit in zip(self.points, self.unit):
            least = np.where(tied, sizes, np.inf).min(axis=0)
            tied &= sizes <= least + 1e-12 * np.maximum(np.abs(least), _LEAST_UNIT * unit)
        return self.starting_at(tied.argmax(axis=0))

    def periods(self, season: int = 1) -> np.ndarray:
        """The fewest steps, in whole seasons, after which each one's points repeat."""
        least = np.full(len(self), self.turn)
        for lag in reversed(range(season, self.turn, season)):
            if self.turn % lag == 0:
                near = np.flatnonzero(self._agree(self.points[:, :1], self.points[:, lag : lag + 1]))
                some = self.take(near)
                least[near[some._agree(some.points[:, :-lag], some.points[:, lag:])]] = lag
        return least

    def originals(self) -> np.ndarray:
        """For each, the place of the first one that is the same cycle in the same run."""
        heights = self._heights()
        aligned, key = self.starting_at(heights.argmax(axis=0)), heights.sum(axis=0) / self.turn
        order, original = np.lexsort([key, self.run]), np.arange(len(self))
        gap = 1
        while gap < min(len(order), _MOST_NEIGHBOURS):
            a, b = order[:-gap], order[gap:]
            blur = np.maximum(self.blur[a], self.blur[b])
            near = np.flatnonzero((self.run[a] == self.run[b]) & (key[b] - key[a] <= 4 * len(self.unit) * blur))
            if not len(near):
                break
            a, b = a[near], b[near]
            apart = np.abs(aligned.points[..., a] - aligned.points[..., b]).max(axis=1)
            same = (apart <= blur[near] * self.unit[:, a]).all(axis=0)
            original[b[same]] = a[same]
            order, gap = (order[original[order] == order], 1) if same.any() else (order, gap + 1)
        while (original[original] != original).any():
            original = original[original]
        first = np.arange(len(self))
        np.minimum.at(first, original, np.arange(len(self)))
        return first[original]

    def meet(self, others: Loops, tolerance: np.ndarray) -> np.ndarray:
        """Whether each is within `tolerance` [species, cycle] of its fellow at every point, from any start."""
        gaps = (np.abs(self.points - np.roll(others.points, lag, axis=1)).max(axis=1) for lag in range(self.turn))
        return np.any(np.array([(gap < tolerance).all(axis=0) for gap in gaps]), axis=0)

    def distinct(self) -> Loops:
        return self.take(self.originals() == np.arange(len(self)))

    def beyond(self, known: Loops) -> Loops:
        """Those that are not among the known, each once."""
        known = known.take(np.isin(known.run, self.run))
        first = replace(known, multipliers=known.multipliers[: len(self.multipliers)]).joined(self).originals()
        return self.take(first[len(known) :] == np.arange(len(known), len(first)))

    def unlike(self, known: Loops) -> Loops:
        """Quickly, without most of those that are known or repeated. They agree in a sum over their points."""
        known = known.take(np.isin(known.run, self.run))
        _, first = np.unique(np.concatenate([known._marks(), self._marks()]), return_index=True)
        return self.take(np.sort(first[first >= len(known)]) - len(known))

    def _marks(self) -> np.ndarray:
        size = np.sin(np.log(self.unit).sum(axis=0))  # or cycles of one shape would be taken for one another
        heights = self._heights() + 0.3 + 0.1 * size
        mean = (1 / (1 + heights * heights)).sum(axis=0) / self.turn
        return (self.run << _MARK_BITS) + (mean * 2.0**_MARK_BITS).astype(np.int64)

    def _heights(self) -> np.ndarray:
        """[step, cycle], in a direction that no symmetry singles out."""
        return (self.points * (_direction(len(self.unit)) / self.unit)[:, None]).sum(axis=0)

    def _agree(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        return (np.abs(points - others).max(axis=1) <= self.blur * self.unit).all(axis=0)
