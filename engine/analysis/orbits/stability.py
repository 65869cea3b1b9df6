"""This module judges the stability of fixed points and periodic orbits, from their eigenvalues or multipliers.

The method is linear stability analysis (Elaydi 2005). The multipliers of an orbit are the eigenvalues of its monodromy
matrix, which is the product of the Jacobians along it. At a boundary they come from the slopes inside the range of the
populations, and so say whether an absent one could invade.

At a kink the map has no Jacobian, and so no eigenvalues. With one variable, the slopes on the two sides still decide
the matter. With more, stability on each side does not imply stability, and it is left undecided.

A batch is many runs of one model side by side, and here each run has one orbit. Orbits are [species, step, run], and
`time` [run] is the time of the first point, which matters if the map is forced. `scale` [species, run] is each
variable's typical size.
"""

from dataclasses import dataclass

import numpy as np

from ...dynamics import Batch
from ...support.arrays import ArrayRecord
from ..numerics import tolerances
from ..numerics.iterates import ITERATE_PERIOD, at_each_step, is_iterate, orbit_points
from ..numerics.linear import by_step, eigenvalues, linearise, monodromy_matrix, without_species
from ..numerics.sides import slopes_along, without_effect_on_eigenvalues


@dataclass(frozen=True)
class Stability(ArrayRecord):
    """This says how disturbances of some fixed points or periodic orbits grow. The last axis is the orbit."""

    # These are [rank, orbit], in order of falling modulus. They are NaN where the map is not smooth.
    eigenvalues: np.ndarray
    # These are their moduli, or as many of them as are known where the map is not smooth. At a kink of a map of one
    # variable, the modulus is the factor by which a disturbance grows.
    moduli: np.ndarray
    is_smooth: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Stability":
        """Return the stability of orbits of a smooth map, whose eigenvalues are [orbit, rank]."""
        return cls(values.T, np.abs(values.T), np.ones(len(values), bool))

    @property
    def spectral_radius(self) -> np.ndarray:
        """This is the greatest modulus. An orbit is stable if it is below 1."""
        return self.moduli[0]

    @property
    def is_marginal(self) -> np.ndarray:
        """This is true where an eigenvalue is on the unit circle, as nearly as it is known."""
        is_on_circle = np.abs(self.moduli - 1) < tolerances.MARGINAL_MODULUS
        return is_on_circle.any(axis=0) | is_multiple_root(self.eigenvalues.T)


def is_multiple_root(values: np.ndarray) -> np.ndarray:
    """Return whether each point has 1 among its eigenvalues [point, rank], so that f(x) - x is singular there."""
    return np.any(np.abs(values - 1) < tolerances.MULTIPLE_ROOT_EIGENVALUE, axis=1)


def stability_of_points(batch: Batch, state: np.ndarray, scale: np.ndarray) -> Stability:
    """Return the stability of each run's `state`, a fixed point of the map or of the iterate that the batch stands for.

    All the runs must have the same iterate period.
    """
    if not (is_iterate(batch) and batch.runs):
        return stability_of_orbits(batch, batch.time, state[:, None], scale)
    points = orbit_points(batch, state, int(batch[ITERATE_PERIOD][0]))
    return stability_of_orbits(batch, batch.time, points, scale)


def stability_of_orbits(batch: Batch, time: np.ndarray, points: np.ndarray, scale: np.ndarray) -> Stability:
    """Return the stability of periodic orbits, some of whose points may lie on boundaries or kinks."""
    size, steps, runs = points.shape
    slopes = slopes_along(batch, time, points, scale)
    is_smooth, absent = np.all(slopes.is_smooth.reshape(steps, runs), axis=0), np.all(points == 0, axis=1)
    jacobians = by_step(slopes.jacobian, steps)
    if steps > 1 and np.isinf(jacobians).any():
        values = _multipliers_with_infinite_slopes(jacobians, absent)
    else:
        values = _multipliers_from(jacobians)
    values[~is_smooth] = np.nan
    moduli = np.abs(values.T)
    if size == 1:
        moduli = np.where(is_smooth, moduli, _growth_at_kinks(slopes.sides.reshape(2, steps, runs)))
    elif len(some := np.flatnonzero(~is_smooth & slopes.is_smooth_without_absent.reshape(steps, runs).all(axis=0))):
        moduli[:, some] = _moduli_without_absent(jacobians[:, some], absent[:, some])
    return Stability(values.T, moduli, is_smooth)


def _moduli_without_absent(jacobians: np.ndarray, absent: np.ndarray) -> np.ndarray:
    """Return NaN for each `absent` population, and then the falling moduli [rank, run] of the others' multipliers.

    Those can show that an orbit is a saddle, although nothing is known of whether the absent ones could invade.
    """
    moduli = np.abs(_multipliers_from(without_species(jacobians, absent.T))).T
    is_absent = np.arange(len(moduli))[::-1, None] < absent.sum(axis=0)
    return np.sort(np.where(is_absent, np.nan, moduli), axis=0)[::-1]


def multipliers(batch: Batch, time: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the multipliers [run, rank] of periodic orbits, taking the map to be smooth along them."""
    size, steps, _ = points.shape
    linearised = linearise(at_each_step(batch, time, steps), points.reshape(size, -1))
    return _multipliers_from(by_step(linearised.jacobian, steps))


def _multipliers_from(jacobians: np.ndarray) -> np.ndarray:
    """Return the eigenvalues [run, rank] of the product of Jacobians [step, run, row, column], by falling modulus.

    In a product, a small eigenvalue is lost in the rounding of the greatest. With two variables it is recovered from
    the steps' determinants, whose product is that of the eigenvalues. With more, it is NaN if it is lost and the
    rounding is large enough to put it on either side of the unit circle.
    """
    steps, _, size, _ = jacobians.shape
    values = eigenvalues(monodromy_matrix(jacobians))
    if steps > 1 and size == 2:
        (a, b), (c, d) = jacobians.transpose(2, 3, 0, 1)
        determinant = (a * d - b * c).prod(axis=0)
        greater, lesser = values[:, 0], values[:, 1]
        is_lost = (np.abs(lesser) < tolerances.MULTIPLIER_FROM_DETERMINANT * np.abs(greater)) & np.isfinite(greater)
        values[is_lost, 1] = determinant[is_lost] / greater[is_lost]
    elif steps > 1 and size > 2:
        noise = tolerances.MULTIPLIER_NOISE * np.abs(values[:, :1])
        values[(noise > 1) & (np.abs(values) < noise)] = np.nan
    return values


def _multipliers_with_infinite_slopes(jacobians: np.ndarray, absent: np.ndarray) -> np.ndarray:
    """Return what `_multipliers_from` does, where the slopes by some `absent` populations may be infinite.

    In the product of the Jacobians, 0 times infinity counts as 0.
    """
    finite = np.isfinite(jacobians).all(axis=(0, 2, 3))
    values = _multipliers_from(jacobians)
    singular, absent = jacobians[:, ~finite], absent[:, ~finite]
    product = np.eye(len(absent))[None]
    for matrices in singular:
        left = np.where(without_effect_on_eigenvalues(matrices, absent), 0, matrices)[..., None]
        right = product[:, None]
        product = np.where((left == 0) | (right == 0), 0, left * right).sum(axis=2)
    values[~finite] = eigenvalues(product)
    return values


def _growth_at_kinks(sides: np.ndarray) -> np.ndarray:
    """Return the factor by which a disturbance of an orbit in one variable grows in each trip round, in the long run.

    `sides` [side, step, run] holds the slopes just above and just below each point. A disturbance changes sides at
    every negative slope, so after two trips at most, it is back on a side on which it has started a trip before. The
    result is for the worse of the two sides. It is NaN if a side has no slope.
    """
    above, below = sides
    first_above, first_below = np.ones(sides.shape[-1]), -np.ones(sides.shape[-1])
    for slope_above, slope_below in zip(above, below):
        first_above, first_below = (x * np.where(x > 0, slope_above, slope_below) for x in (first_above, first_below))
    # These are the slopes of the whole trip, from above and from below.
    upper, lower = first_above, -first_below
    swaps_sides = (upper < 0) & (lower < 0)
    return np.where(swaps_sides, np.sqrt(upper * lower), np.maximum(np.maximum(upper, lower), 0))
