"""A map's derivative, and linear algebra on many small matrices [run, row, column]."""

from typing import NamedTuple

import numpy as np

from ...compiler import Program
from ...dynamics import Batch, System
from ...dynamics.bounding_box import SMALLEST_SCALE, local_scale_of
from ...symbolic import Dim, derivative
from ...symbolic.rounding import rounding_bounds
from . import tolerances
from .iterates import apply_iterate

_COLUMN, _BOUND = ":column:", ":bound:"
_POWER = 128  # of a matrix, whose size then bounds its eigenvalues


class Linearised(NamedTuple):
    """A map at a point for each run."""

    image: np.ndarray  # [species, run]
    jacobian: np.ndarray
    local_scale: np.ndarray  # [species, run]: each variable's own scale there

    def take(self, chosen: np.ndarray) -> "Linearised":
        return Linearised(self.image[:, chosen], self.jacobian[chosen], self.local_scale[:, chosen])


def _jacobian_program(system: System) -> Program:
    basis = system.companion_variables(_COLUMN, Dim("direction", system.size))
    columns = derivative(system.smooth, dict(zip(system.state, basis)))
    bounds = rounding_bounds(system.smooth, system.state)
    return Program(
        dict(zip([*system.state, *basis, *system.companion_variables(_BOUND)], [*system.smooth, *columns, *bounds]))
    )


def linearise(batch: Batch, state: np.ndarray, scale_at: np.ndarray | None = None) -> Linearised:
    """The map or its turn, without the threshold, at each run's `state`. Units are those at `scale_at`, if given."""
    size = len(state)
    if not batch.runs:
        return Linearised(state, np.empty((0, size, size)), state)
    inputs = batch.unstacked(state) | batch.unstacked(state, _BOUND) | batch.unstacked(np.eye(size)[..., None], _COLUMN)
    batch = apply_iterate(batch.with_changes(inputs), _jacobian_program)
    local_scale = local_scale_of(state if scale_at is None else scale_at, batch.stacked(_BOUND))
    return Linearised(batch.stacked(), batch.stacked(_COLUMN).T, local_scale)


def in_scaled_variables(matrix: np.ndarray, local_scale: np.ndarray) -> np.ndarray:
    """For variables that are measured in `local_scale` [species, run]."""
    return matrix * (local_scale.T[:, None, :] / local_scale.T[:, :, None])


def without_species(matrix: np.ndarray, absent: np.ndarray) -> np.ndarray:
    """With 0 in the rows and columns of the absent species [run, species]."""
    return np.where(absent[:, :, None] | absent[:, None, :], 0, matrix)


def solve(matrix: np.ndarray, right: np.ndarray, local_scale: np.ndarray) -> np.ndarray:
    """x [species, run] such that matrix x = right. It is not finite where the matrix is singular."""
    if len(right) == 1:
        return right / matrix[:, 0, 0]
    if len(right) == 2:  # Cramer's rule needs no scaling, and is ten times as fast as LAPACK
        (a, b), (c, d) = matrix.transpose(1, 2, 0)
        return np.array([d * right[0] - b * right[1], a * right[1] - c * right[0]]) / (a * d - b * c)
    local_scale = np.where(local_scale > SMALLEST_SCALE, local_scale, 1.0)
    matrix, found = (
        in_scaled_variables(matrix, local_scale),
        np.full(right.shape, np.nan, np.result_type(matrix, right)),
    )
    regular = np.isfinite(np.linalg.slogdet(matrix).logabsdet)
    found[:, regular] = np.linalg.solve(matrix[regular], (right / local_scale).T[regular, :, None])[..., 0].T
    return found * local_scale


def eigenvalues(matrix: np.ndarray) -> np.ndarray:
    """[run, rank], by falling modulus; NaN where the matrix has NaN."""
    found = np.full(matrix.shape[:2], np.nan, complex)
    defined = ~np.isnan(matrix).any(axis=(1, 2))
    found[defined] = _eigenvalues(np.clip(matrix[defined], -tolerances.INFINITE_SLOPE, tolerances.INFINITE_SLOPE))
    found = np.where(np.abs(np.imag(found)) < tolerances.SPURIOUS_IMAGINARY_PART * np.abs(found), np.real(found), found)
    infinite = (np.abs(found) > tolerances.INFINITE_SLOPE**0.25) & np.any(np.isinf(matrix), axis=(1, 2), keepdims=True)[
        :, 0
    ]
    found[infinite] = np.copysign(np.inf, np.real(found)[infinite])
    return np.take_along_axis(found, np.lexsort([-np.imag(found), -np.abs(found)]), axis=1)


def spectral_radius(matrix: np.ndarray) -> np.ndarray:
    """Where it is plainly below 1, it may be only a close bound from above, which is far quicker to find."""
    radius = np.where(np.isnan(matrix).any(axis=(1, 2)), np.nan, np.inf)
    wanted = np.isfinite(matrix).all(axis=(1, 2))
    if matrix.shape[1] > 2:
        power = np.linalg.matrix_power(matrix[wanted], _POWER)
        radius[wanted] = np.abs(power).sum(axis=(1, 2)) ** (1 / _POWER)
        wanted &= ~(radius < 0.95)
    radius[wanted] = np.abs(_eigenvalues(matrix[wanted])).max(axis=1, initial=0)
    return radius


def _eigenvalues(matrix: np.ndarray) -> np.ndarray:
    if matrix.shape[1] == 1:
        return matrix[:, 0]
    if matrix.shape[1] > 2:
        return np.linalg.eigvals(matrix)
    (a, b), (c, d) = matrix.transpose(1, 2, 0)
    # As the diagonal plus and minus a correction, which is exactly 0 for a triangular matrix.
    half = (a - d) / 2
    root = np.sqrt((half * half + b * c).astype(complex))
    divisor = half + np.where(half < 0, -root, root)
    correction = np.divide(b * c, divisor, out=np.zeros_like(divisor), where=divisor != 0)
    first = a + correction
    return np.stack([first, np.where(np.imag(root) != 0, first.conj(), d - correction)], axis=1)
