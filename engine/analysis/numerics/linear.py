"""This module computes a map's Jacobian, and does linear algebra on many small matrices at once.

The Jacobian comes from forward-mode automatic differentiation (Griewank and Walther 2008), so it has no truncation
error. For an iterate f^n it is the product of the n steps' Jacobians, which can overflow, and in which the small
eigenvalues are lost in the rounding of the large ones.

Matrices of one or two rows are handled by formulas. Larger ones go to LAPACK, which solves by LU factorisation and
finds eigenvalues by the QR algorithm (Golub and Van Loan 2013). Its last bits can differ between processors. Either
way, a defective double eigenvalue is known only to the square root of rounding.

A run is one set of parameters with its state. Matrices are [run, row, column], and vectors are [species, run]. A
variable's local scale is its size at the point in question or, if it is a difference of larger terms, about theirs.

A batch holds many runs of one model, and may be marked to apply f^n in place of f (see `iterates.py`). A batch keeps
its values by name: `stacked` gathers the state, or the values under a prefix, into an array [species, run], and
`unstacked` does the reverse. A program maps each variable to its value after one step, and is compiled.
`system.before_threshold` is the state after one step, before any population below the extinction threshold is set to 0.
`companion_variables` makes one further variable for each population, named by a prefix.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...compiler import Program
from ...dynamics import Batch, System
from ...dynamics.bounding_box import SMALLEST_SCALE, USUAL_ROUNDINGS, local_scale_of
from ...symbolic import Dim, derivative, maximum
from ...symbolic.rounding import rounding_bounds
from . import tolerances
from .iterates import apply_iterate

# These prefixes name the variables that hold the Jacobian's columns, and the bound on each population's rounding.
_JACOBIAN_COLUMN = ":column:"
_ROUNDING_BOUND = ":bound:"
# The spectral radius is bounded by the norm of this power of the matrix, which takes seven squarings.
_BOUNDING_POWER = 128
# A bound below this shows stability so plainly that the eigenvalues are not computed.
_PLAINLY_STABLE_RADIUS = 0.95
# Smaller matrices are multiplied faster entry by entry, for all the runs at once.
_LEAST_SIZE_FOR_BLAS = 8


class Linearised(NamedTuple):
    """This is a map's value and derivative at one point for each run."""

    # The image of the point is [species, run].
    image: np.ndarray
    # The Jacobian is [run, row, column].
    jacobian: np.ndarray
    # Errors in each variable are measured against its local scale, which is [species, run].
    local_scale: np.ndarray

    def take(self, chosen: np.ndarray) -> "Linearised":
        """Return the linearisations of the runs that a boolean mask or an array of indices selects."""
        return Linearised(self.image[:, chosen], self.jacobian[chosen], self.local_scale[:, chosen])


def _jacobian_program(system: System) -> Program:
    """Return the program that steps the state, multiplies a matrix by the step's Jacobian, and bounds the rounding.

    If the matrix starts as the identity, then after n steps it is the Jacobian of f^n. The bound is the magnitude to
    whose last bit each population is accurate, and `linearise` takes the local scale from it. It is that of the last
    step, except that a variable which an earlier step made by cancellation keeps the error of its terms.
    """
    columns = system.companion_variables(_JACOBIAN_COLUMN, Dim("direction", system.size))
    new_columns = derivative(system.before_threshold_from_inside, dict(zip(system.state, columns)))
    last_bounds = system.companion_variables(_ROUNDING_BOUND)
    sizes = [maximum(abs(x), bound / USUAL_ROUNDINGS) for x, bound in zip(system.state, last_bounds)]
    bounds = rounding_bounds(system.before_threshold, system.state, sizes)
    variables = [*system.state, *columns, *last_bounds]
    return Program(dict(zip(variables, [*system.before_threshold, *new_columns, *bounds])))


def linearise(batch: Batch, state: np.ndarray, scale_at: np.ndarray | None = None) -> Linearised:
    """Return the image and the Jacobian at each run's `state`, for the map or the iterate that the batch stands for.

    The extinction threshold is left out. The local scale takes its sizes from `scale_at` if that is given, and
    otherwise from `state`.
    """
    size = len(state)
    if not batch.runs:
        return Linearised(state, np.empty((0, size, size)), state)
    identity = batch.unstacked(np.eye(size)[..., None], _JACOBIAN_COLUMN)
    inputs = batch.unstacked(state) | batch.unstacked(state, _ROUNDING_BOUND) | identity
    end = apply_iterate(batch.with_changes(inputs), _jacobian_program)
    local_scale = local_scale_of(state if scale_at is None else scale_at, end.stacked(_ROUNDING_BOUND))
    return Linearised(end.stacked(), end.stacked(_JACOBIAN_COLUMN).T, local_scale)


def by_step(jacobian: np.ndarray, steps: int) -> np.ndarray:
    """Return the Jacobians of a batch that `at_each_step` made, arranged as [step, run, row, column]."""
    count, size, _ = jacobian.shape
    return jacobian.T.reshape(size, size, steps, count // steps).transpose(2, 3, 1, 0)


def monodromy_matrix(jacobians: np.ndarray) -> np.ndarray:
    """Return each run's product J_(n-1) ... J_1 J_0 of the Jacobians [step, run, row, column] along its orbit."""
    if jacobians.shape[-1] >= _LEAST_SIZE_FOR_BLAS:
        return functools.reduce(lambda product, later: later @ product, np.ascontiguousarray(jacobians))
    return functools.reduce(lambda product, later: np.einsum("rik,rkj->rij", later, product), jacobians)


def in_scaled_variables(matrix: np.ndarray, local_scale: np.ndarray) -> np.ndarray:
    """Return D^-1 A D, where D = diag(`local_scale`). This is the matrix A with each variable divided by its scale.

    The eigenvalues are unchanged, but the entries no longer depend on the user's units.
    """
    return matrix * (local_scale.T[:, None, :] / local_scale.T[:, :, None])


def without_species(matrix: np.ndarray, absent: np.ndarray) -> np.ndarray:
    """Return the matrices [..., run, row, column] with 0 for the species that `absent` [run, species] marks.

    This keeps the derivatives of a population at 0, which may be infinite or undefined, out of a linear system.
    """
    if not absent.any():
        return matrix
    cleared = matrix.copy(order="K")  # The runs stay side by side in memory, which keeps arithmetic across them quick.
    np.copyto(cleared, 0, where=absent[:, :, None] | absent[:, None, :])
    return cleared


def solve(matrix: np.ndarray, right: np.ndarray, local_scale: np.ndarray) -> np.ndarray:
    """Return the solution x [species, run] of `matrix` x = `right`. It is not finite where the matrix is singular.

    More than two equations are solved in scaled variables, so that the pivots do not depend on the user's units.
    """
    if len(right) == 1:
        return right / matrix[:, 0, 0]
    if len(right) == 2:
        # Cramer's rule needs no scaling, and is ten times as fast as LAPACK.
        (a, b), (c, d) = matrix.transpose(1, 2, 0)
        return np.array([d * right[0] - b * right[1], a * right[1] - c * right[0]]) / (a * d - b * c)
    local_scale = np.where(local_scale > SMALLEST_SCALE, local_scale, 1.0)
    scaled_matrix = in_scaled_variables(matrix, local_scale)
    scaled_right = (right / local_scale).T
    scaled_solution = np.full(right.shape, np.nan, np.result_type(matrix, right))
    invertible = np.isfinite(scaled_matrix).all(axis=(1, 2))
    try:
        solved = np.linalg.solve(scaled_matrix[invertible], scaled_right[invertible, :, None])
    except np.linalg.LinAlgError:  # One singular matrix makes NumPy refuse them all.
        invertible &= np.linalg.slogdet(scaled_matrix).sign != 0
        solved = np.linalg.solve(scaled_matrix[invertible], scaled_right[invertible, :, None])
    scaled_solution[:, invertible] = solved[..., 0].T
    return scaled_solution * local_scale


def eigenvalues(matrix: np.ndarray) -> np.ndarray:
    """Return each matrix's eigenvalues [run, rank] in order of falling modulus, or NaN if the matrix holds a NaN.

    Of a complex pair, the one with the positive imaginary part comes first. An infinite entry is replaced by a huge
    one, and the huge eigenvalues that result are reported as infinite.
    """
    values = np.full(matrix.shape[:2], np.nan, complex)
    defined = ~np.isnan(matrix).any(axis=(1, 2))
    clipped = np.clip(matrix[defined], -tolerances.INFINITE_SLOPE, tolerances.INFINITE_SLOPE)
    values[defined] = _unsorted_eigenvalues(clipped)
    # A long cycle's matrix may be finite and yet beyond that limit. A power of two scales it without rounding.
    largest = np.abs(matrix).max(axis=(1, 2), initial=0)
    if (is_large := np.isfinite(largest) & (largest > tolerances.INFINITE_SLOPE)).any():
        factor = 2.0 ** np.frexp(largest[is_large] / tolerances.INFINITE_SLOPE)[1][:, None]
        values[is_large] = _unsorted_eigenvalues(matrix[is_large] / factor[..., None]) * factor
    is_real = np.abs(np.imag(values)) < tolerances.SPURIOUS_IMAGINARY_PART * np.abs(values)
    values = np.where(is_real, np.real(values), values)
    # A huge entry off the diagonal gives eigenvalues that are only a root of it, so the test uses a root too.
    is_huge = np.abs(values) > tolerances.INFINITE_SLOPE**0.25
    has_infinite_entry = np.any(np.isinf(matrix), axis=(1, 2))
    infinite = is_huge & np.reshape(has_infinite_entry, (-1, 1))
    values[infinite] = np.copysign(np.inf, np.real(values)[infinite])
    order = np.lexsort([-np.imag(values), -np.abs(values)])
    return np.take_along_axis(values, order, axis=1)


def spectral_radius(matrix: np.ndarray) -> np.ndarray:
    """Return the greatest modulus of each matrix's eigenvalues or, if that is plainly below 1, perhaps a bound on it.

    The upper bound is |A^k|^(1/k), which tends to the radius as k grows (Gelfand's formula). It is far quicker to find
    than the eigenvalues, and is enough to show stability. A matrix that holds a NaN gives NaN, and any other that is
    not finite gives infinity.
    """
    radius = np.where(np.isnan(matrix).any(axis=(1, 2)), np.nan, np.inf)
    undecided = np.isfinite(matrix).all(axis=(1, 2))
    if matrix.shape[1] > 2:
        power = np.linalg.matrix_power(matrix[undecided], _BOUNDING_POWER)
        radius[undecided] = np.abs(power).sum(axis=(1, 2)) ** (1 / _BOUNDING_POWER)
        undecided &= ~(radius < _PLAINLY_STABLE_RADIUS)
    radius[undecided] = np.abs(_unsorted_eigenvalues(matrix[undecided])).max(axis=1, initial=0)
    return radius


def _unsorted_eigenvalues(matrix: np.ndarray) -> np.ndarray:
    """Return the eigenvalues [run, eigenvalue] of finite matrices, by formula for up to two rows and else by LAPACK."""
    if matrix.shape[1] == 1:
        return matrix[:, 0]
    if matrix.shape[1] > 2:
        return np.linalg.eigvals(matrix)
    (a, b), (c, d) = matrix.transpose(1, 2, 0)
    # The eigenvalues are written as a + correction and d - correction, so those of a triangular matrix are exact.
    half_difference = (a - d) / 2
    root = np.sqrt((half_difference * half_difference + b * c).astype(complex))
    # The root takes the sign that avoids cancellation (Higham 2002).
    divisor = half_difference + np.where(half_difference < 0, -root, root)
    correction = np.divide(b * c, divisor, out=np.zeros_like(divisor), where=divisor != 0)
    first = a + correction
    second = np.where(np.imag(root) != 0, first.conj(), d - correction)
    return np.stack([first, second], axis=1)
