"""This module holds the record of a set of periodic orbits, and the tests that tell one orbit from another.

A search finds the same orbit many times, starting at different points and with different rounding errors. Two orbits
are the same if, after a cyclic shift, their points agree to within an uncertainty that grows as a multiplier nears 1.
The tests are heuristics of our own. They merge distinct orbits that are closer than that, as happens just after a
bifurcation. To avoid comparing every pair, they project each point on one fixed direction, and sort or hash the orbits
by a mean over those projections, which does not depend on the starting point.

A run is one set of parameters, and orbits of different runs are never the same. An orbit's iterate period is the n for
which it was found as a fixed point of f^n. It is a multiple of the orbit's least period and of any forcing period.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from ...dynamics.bounding_box import SMALLEST_SCALE
from ...dynamics.tangent import generic_vectors
from ...support.arrays import ArrayRecord
from ..numerics import tolerances
from .stability import Stability

# An orbit's hash has this many bits for its points, and the index of its run in the bits above them.
_HASH_BITS = 36
# An orbit is compared with those fewer than this many places away in sorted order. Only a continuum is more crowded.
_MAX_NEIGHBOURS = 16
_POINTS_COMPARED_FIRST = 4
# The mean projections of equal orbits differ by less than this multiple of their uncertainty, for each species.
_PROJECTION_MARGIN = 4
# This returns a fixed direction [species, 1] that no symmetry of a model singles out.
_generic_direction = functools.cache(generic_vectors)


@dataclass(frozen=True)
class PeriodicOrbits(ArrayRecord):
    """These are periodic orbits that all have the same iterate period. The last axis of every array is the orbit."""

    # This makes `take`, which selects orbits, return arrays in C order, as arithmetic across orbits is then quicker.
    contiguous = True

    # This is the index of the run that each orbit belongs to.
    run: np.ndarray
    # This is the time of each orbit's first point, which gives the phase of any forcing.
    time: np.ndarray
    # The points are [species, step, orbit].
    points: np.ndarray
    # This is each variable's greatest size along the orbit, as [species, orbit]. It is never 0.
    local_scale: np.ndarray
    # This is how far the points may be from the true orbit, as a share of the local scale.
    uncertainty: np.ndarray
    # This holds the multipliers, which are NaN until `with_stability` supplies them.
    stability: Stability

    @classmethod
    def from_points(cls, run: np.ndarray, time: np.ndarray, points: np.ndarray, scale: np.ndarray) -> PeriodicOrbits:
        """Return orbits with the given points, the least uncertainty, and no multipliers yet.

        `scale` [species, run] is each variable's typical size in each run of the batch. It puts a floor under the
        local scale of a variable that is 0 along the orbit.
        """
        least_scale = np.maximum(tolerances.ORBIT_LEAST_SCALE * scale[:, run], SMALLEST_SCALE)
        local_scale = np.maximum(np.abs(points).max(axis=1), least_scale)
        uncertainty = np.full(len(run), tolerances.ORBIT_LEAST_UNCERTAINTY)
        return cls(run, time, points, local_scale, uncertainty, Stability.of(np.full((len(run), len(points)), np.nan)))

    def __len__(self) -> int:
        return len(self.run)

    @property
    def iterate_period(self) -> int:
        """This is the number of points that are stored for each orbit."""
        return self.points.shape[1]

    def with_stability(self, stability: Stability) -> PeriodicOrbits:
        """Return the orbits with their multipliers, and with the uncertainty that those imply.

        Newton's method solves with I - J, so it magnifies rounding errors when a multiplier is near 1. The estimate
        divides by the two smallest distances from 1, which allows for a double multiplier, and is kept within limits.
        """
        distances_from_one = np.sort(np.fmin(1, np.abs(stability.eigenvalues.T - 1)), axis=1)
        error = tolerances.ORBIT_ROUNDING / distances_from_one[:, :2].prod(axis=1)
        uncertainty = np.clip(error, tolerances.ORBIT_LEAST_UNCERTAINTY, tolerances.ORBIT_MOST_UNCERTAINTY)
        return replace(self, uncertainty=uncertainty, stability=stability)

    @property
    def are_neutral(self) -> np.ndarray:
        """This says whether each orbit has a multiplier so near 1 that its uncertainty is at the upper limit.

        The search takes many such orbits in one run as the sign of a continuum, and stops.
        """
        return self.uncertainty == tolerances.ORBIT_MOST_UNCERTAINTY

    @property
    def spectral_radius(self) -> np.ndarray:
        """This is the greatest modulus of each orbit's multipliers. The orbit is stable if it is below 1."""
        return self.stability.spectral_radius

    def starting_at(self, first: np.ndarray) -> PeriodicOrbits:
        """Return the same orbits, each shifted cyclically so that it starts at its point with the index `first`."""
        steps = (np.arange(self.iterate_period)[None, :, None] + first) % self.iterate_period
        points = np.take_along_axis(self.points, steps, axis=1)
        return replace(self, time=(self.time + first) % self.iterate_period, points=points)

    def starting_at_least_point(self) -> PeriodicOrbits:
        """Return the same orbits, each starting where its first variable is least. Later variables break any tie.

        An orbit is then reported in the same way, whichever of its points the search happened to find.
        """
        is_candidate = np.ones((self.iterate_period, len(self)), bool)
        for values, local_scale in zip(self.points, self.local_scale):
            least = np.where(is_candidate, values, np.inf).min(axis=0)
            size = np.maximum(np.abs(least), tolerances.ORBIT_LEAST_SCALE * local_scale)
            is_candidate &= values <= least + tolerances.ORBIT_TIED_POINTS * size
        return self.starting_at(is_candidate.argmax(axis=0))

    def least_periods(self, forcing_period: int = 1) -> np.ndarray:
        """Return, for each orbit, the least multiple of `forcing_period` after which its points repeat."""
        least = np.full(len(self), self.iterate_period)
        for lag in reversed(range(forcing_period, self.iterate_period, forcing_period)):
            if self.iterate_period % lag == 0:
                # A test of the first point alone is cheap, and rules out most orbits.
                returning = np.flatnonzero(self._agree(self.points[:, :1], self.points[:, lag : lag + 1]))
                candidates = self.take(returning)
                repeats = candidates._agree(candidates.points[:, :-lag], candidates.points[:, lag:])
                least[returning[repeats]] = lag
        return least

    def first_equal_indices(self) -> np.ndarray:
        """Return, for each orbit, the index of the first orbit that is the same as it, which may be its own index.

        Sorting by run and by mean projection brings equal orbits close together. Each is then compared with the orbit
        one place on, two places on, and so on, with both shifted to start at their greatest projection.
        """
        projections = self._projections()
        aligned = self.starting_at(projections.argmax(axis=0))
        few_points = aligned.points[:, :: math.ceil(self.iterate_period / _POINTS_COMPARED_FIRST)].copy()
        mean_projection = projections.sum(axis=0) / self.iterate_period
        order = np.lexsort([mean_projection, self.run])
        # Each orbit points to one that it has been found to equal, or else to itself.
        representative = np.arange(len(self))
        offset = 1
        while offset < min(len(order), _MAX_NEIGHBOURS):
            lower, upper = order[:-offset], order[offset:]
            uncertainty = np.maximum(self.uncertainty[lower], self.uncertainty[upper])
            margin = _PROJECTION_MARGIN * len(self.local_scale) * uncertainty
            is_close = mean_projection[upper] - mean_projection[lower] <= margin
            close = np.flatnonzero((self.run[lower] == self.run[upper]) & is_close)
            if not len(close):
                break
            lower, upper = lower[close], upper[close]
            tolerance = uncertainty[close] * self.local_scale[:, lower]
            is_same = np.ones(len(close), bool)
            # Long orbits all have about the same mean, so a few of their points are compared before the rest.
            for points in (few_points, aligned.points):
                distance = np.abs(points[..., lower[is_same]] - points[..., upper[is_same]]).max(axis=1)
                is_same[is_same] = (distance <= tolerance[:, is_same]).all(axis=0)
            representative[upper[is_same]] = lower[is_same]
            if is_same.any():
                # Dropping the duplicates gives the rest new neighbours, so the comparison starts again.
                order = order[representative[order] == order]
                offset = 1
            else:
                offset += 1
        # Following the pointers to their ends gives each group of equal orbits a single representative.
        while (representative[representative] != representative).any():
            representative = representative[representative]
        first_of_group = np.arange(len(self))
        np.minimum.at(first_of_group, representative, np.arange(len(self)))
        return first_of_group[representative]

    def matches_up_to_shift(self, others: PeriodicOrbits, tolerance: np.ndarray) -> np.ndarray:
        """Return whether each orbit matches the one with the same index in `others`, after some cyclic shift.

        Every point must agree to within `tolerance`, which is [species, orbit]. This serves at a bifurcation, where
        orbits are known too roughly for their own uncertainty to be the tolerance.
        """
        matches_by_shift = []
        for shift in range(self.iterate_period):
            distance = np.abs(self.points - np.roll(others.points, shift, axis=1)).max(axis=1)
            matches_by_shift.append((distance < tolerance).all(axis=0))
        return np.any(np.array(matches_by_shift), axis=0)

    def distinct(self) -> PeriodicOrbits:
        """Return the orbits without duplicates, keeping the first copy of each."""
        return self.take(self.first_equal_indices() == np.arange(len(self)))

    def excluding(self, known: PeriodicOrbits) -> PeriodicOrbits:
        """Return the orbits that are not among the `known` ones, without duplicates."""
        known = known.take(np.isin(known.run, self.run))
        first = known.joined(self).first_equal_indices()
        return self.take(first[len(known) :] == np.arange(len(known), len(first)))

    def roughly_excluding(self, known: PeriodicOrbits) -> PeriodicOrbits:
        """Return the orbits whose hash is not that of a `known` orbit or of an earlier one of these.

        This quickly drops most duplicates, before costly work is spent on them. It misses copies whose errors change
        their hash, so `excluding` must follow. Very rarely, it drops a new orbit whose hash collides with another's.
        """
        known = known.take(np.isin(known.run, self.run))
        _, first = np.unique(np.concatenate([known._hashes(), self._hashes()]), return_index=True)
        return self.take(np.sort(first[first >= len(known)]) - len(known))

    def _hashes(self) -> np.ndarray:
        """Return an integer for each orbit, which depends on its run and its points but not on which point is first."""
        # The projections are relative to the local scale. Without this term, orbits that differ only in size would
        # have the same hash.
        size_term = np.sin(np.log(self.local_scale).sum(axis=0))
        # The constants are arbitrary. The offset keeps an orbit apart from its mirror image.
        shifted = self._projections() + 0.3 + 0.1 * size_term
        # This mean lies between 0 and 1, and is nonlinear so that orbits with the same centre still differ.
        mean = (1 / (1 + shifted * shifted)).sum(axis=0) / self.iterate_period
        return (self.run << _HASH_BITS) + (mean * 2.0**_HASH_BITS).astype(np.int64)

    def _projections(self) -> np.ndarray:
        """Return the projection [step, orbit] on a generic direction of each point, divided by its local scale."""
        weights = _generic_direction(len(self.local_scale)) / self.local_scale
        return (self.points * weights[:, None]).sum(axis=0)

    def _agree(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return whether two sets of points [species, step, orbit] agree throughout, to each orbit's uncertainty."""
        distance = np.abs(points - others).max(axis=1)
        return (distance <= self.uncertainty * self.local_scale).all(axis=0)
