"""Cycles whose turns are equally long, and how to tell one from another."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np

from ...dynamics.bounding_box import SMALLEST_SCALE
from ...dynamics.tangent import generic_vectors
from ...support.arrays import ArrayRecord
from ..numerics import tolerances

_MARK_BITS = 36
_MOST_NEIGHBOURS = 16  # that each is compared with; only a continuum of cycles has more
_direction = functools.cache(generic_vectors)


@dataclass(frozen=True)
class PeriodicOrbits(ArrayRecord):
    """The last axis of every array is the cycle."""

    contiguous = True

    run: np.ndarray
    time: np.ndarray  # of the first point
    points: np.ndarray  # [species, step, cycle]
    local_scale: np.ndarray  # [species, cycle]
    uncertainty: np.ndarray  # how well it is known, in units
    multipliers: np.ndarray  # [rank, cycle], of a turn; none until it has been `with_multipliers`

    @classmethod
    def from_points(cls, run: np.ndarray, time: np.ndarray, points: np.ndarray, scale: np.ndarray) -> PeriodicOrbits:
        """`scale` is [species, run]."""
        local_scale = np.maximum(
            np.abs(points).max(axis=1), np.maximum(tolerances.ORBIT_LEAST_SCALE * scale[:, run], SMALLEST_SCALE)
        )
        return cls(
            run,
            time,
            points,
            local_scale,
            np.full(len(run), tolerances.ORBIT_LEAST_UNCERTAINTY),
            np.empty((0, len(run)), complex),
        )

    def __len__(self) -> int:
        return len(self.run)

    @property
    def iterate_period(self) -> int:
        return self.points.shape[1]

    def with_multipliers(self, multipliers: np.ndarray) -> PeriodicOrbits:
        """Newton's method divides the rounding by how far the multipliers [cycle, rank] are from 1."""
        gaps = np.sort(np.fmin(1, np.abs(multipliers - 1)), axis=1)[:, :2].prod(axis=1)
        return replace(
            self,
            uncertainty=np.clip(
                tolerances.ORBIT_ROUNDING / gaps, tolerances.ORBIT_LEAST_UNCERTAINTY, tolerances.ORBIT_MOST_UNCERTAINTY
            ),
            multipliers=multipliers.T,
        )

    @property
    def are_neutral(self) -> np.ndarray:
        return self.uncertainty == tolerances.ORBIT_MOST_UNCERTAINTY

    @property
    def spectral_radius(self) -> np.ndarray:
        return np.abs(self.multipliers[0])

    def starting_at(self, first: np.ndarray) -> PeriodicOrbits:
        steps = (np.arange(self.iterate_period)[None, :, None] + first) % self.iterate_period
        points = np.take_along_axis(self.points, steps, axis=1)
        return replace(self, time=(self.time + first) % self.iterate_period, points=points)

    def starting_at_least_point(self) -> PeriodicOrbits:
        """Each starts where its first population is least. The others decide between equals."""
        tied = np.ones((self.iterate_period, len(self)), bool)
        for sizes, local_scale in zip(self.points, self.local_scale):
            least = np.where(tied, sizes, np.inf).min(axis=0)
            tied &= sizes <= least + tolerances.ORBIT_TIED_POINTS * np.maximum(
                np.abs(least), tolerances.ORBIT_LEAST_SCALE * local_scale
            )
        return self.starting_at(tied.argmax(axis=0))

    def least_periods(self, forcing_period: int = 1) -> np.ndarray:
        """The fewest steps, in whole seasons, after which each one's points repeat."""
        least = np.full(len(self), self.iterate_period)
        for lag in reversed(range(forcing_period, self.iterate_period, forcing_period)):
            if self.iterate_period % lag == 0:
                near = np.flatnonzero(self._agree(self.points[:, :1], self.points[:, lag : lag + 1]))
                some = self.take(near)
                least[near[some._agree(some.points[:, :-lag], some.points[:, lag:])]] = lag
        return least

    def first_equal_indices(self) -> np.ndarray:
        """For each, the place of the first one that is the same cycle in the same run."""
        heights = self._heights()
        aligned, key = self.starting_at(heights.argmax(axis=0)), heights.sum(axis=0) / self.iterate_period
        order, original = np.lexsort([key, self.run]), np.arange(len(self))
        gap = 1
        while gap < min(len(order), _MOST_NEIGHBOURS):
            a, b = order[:-gap], order[gap:]
            uncertainty = np.maximum(self.uncertainty[a], self.uncertainty[b])
            near = np.flatnonzero(
                (self.run[a] == self.run[b]) & (key[b] - key[a] <= 4 * len(self.local_scale) * uncertainty)
            )
            if not len(near):
                break
            a, b = a[near], b[near]
            apart = np.abs(aligned.points[..., a] - aligned.points[..., b]).max(axis=1)
            same = (apart <= uncertainty[near] * self.local_scale[:, a]).all(axis=0)
            original[b[same]] = a[same]
            order, gap = (order[original[order] == order], 1) if same.any() else (order, gap + 1)
        while (original[original] != original).any():
            original = original[original]
        first = np.arange(len(self))
        np.minimum.at(first, original, np.arange(len(self)))
        return first[original]

    def coincide_with(self, others: PeriodicOrbits, tolerance: np.ndarray) -> np.ndarray:
        """Whether each is within `tolerance` [species, cycle] of its fellow at every point, from any start."""
        gaps = (
            np.abs(self.points - np.roll(others.points, lag, axis=1)).max(axis=1) for lag in range(self.iterate_period)
        )
        return np.any(np.array([(gap < tolerance).all(axis=0) for gap in gaps]), axis=0)

    def distinct(self) -> PeriodicOrbits:
        return self.take(self.first_equal_indices() == np.arange(len(self)))

    def excluding(self, known: PeriodicOrbits) -> PeriodicOrbits:
        """Those that are not among the known, each once."""
        known = known.take(np.isin(known.run, self.run))
        first = (
            replace(known, multipliers=known.multipliers[: len(self.multipliers)]).joined(self).first_equal_indices()
        )
        return self.take(first[len(known) :] == np.arange(len(known), len(first)))

    def roughly_excluding(self, known: PeriodicOrbits) -> PeriodicOrbits:
        """Quickly, without most of those that are known or repeated. They agree in a sum over their points."""
        known = known.take(np.isin(known.run, self.run))
        _, first = np.unique(np.concatenate([known._marks(), self._marks()]), return_index=True)
        return self.take(np.sort(first[first >= len(known)]) - len(known))

    def _marks(self) -> np.ndarray:
        size = np.sin(np.log(self.local_scale).sum(axis=0))  # or cycles of one shape would be taken for one another
        heights = self._heights() + 0.3 + 0.1 * size
        mean = (1 / (1 + heights * heights)).sum(axis=0) / self.iterate_period
        return (self.run << _MARK_BITS) + (mean * 2.0**_MARK_BITS).astype(np.int64)

    def _heights(self) -> np.ndarray:
        """[step, cycle], in a direction that no symmetry singles out."""
        return (self.points * (_direction(len(self.local_scale)) / self.local_scale)[:, None]).sum(axis=0)

    def _agree(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        return (np.abs(points - others).max(axis=1) <= self.uncertainty * self.local_scale).all(axis=0)
