"""The leading coefficient of each bifurcation's normal form, on its centre manifold.

The formulas are Kuznetsov's (Elements of Applied Bifurcation Theory): A q = l q and p A = l p, with q of length 1 and
p q = 1. The algebra is done in each variable's own unit, so the user's units change no verdict.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...dynamics import Batch
from ..numerics import tolerances
from ..numerics.linear import in_scaled_variables, linearise, solve
from .classification import BifurcationType
from .multilinear_forms import is_smooth, multilinear_forms


class Criticality(IntEnum):
    """Saved runs hold these numbers."""

    NONE = -1
    SUPERCRITICAL = 0
    SUBCRITICAL = 1
    DEGENERATE = 2


@dataclass(frozen=True)
class CentreManifoldReduction:
    """A map along its critical direction, for each run."""

    eigenvalue: np.ndarray
    coefficient: np.ndarray
    noise: np.ndarray  # below which the coefficient has no sign
    has_generic_spectrum: np.ndarray  # with no other eigenvalue on the unit circle, and no strong resonance


def normal_forms(batch: Batch, state: np.ndarray, scale: np.ndarray, kind: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each bifurcation's coefficient, which is NaN where it has none, and its criticality."""
    coefficient, criticality = np.full(batch.runs, np.nan), np.full(batch.runs, Criticality.NONE)
    smooth = is_smooth(batch, state, scale)
    for each in map(BifurcationType, np.unique(kind[smooth])):
        indices = np.flatnonzero(smooth & (kind == each))
        found = reduce_to_centre_manifold(batch.take(indices), state[:, indices], scale[:, indices], each)
        coefficient[indices] = np.where(
            found.has_generic_spectrum & np.isfinite(found.coefficient), found.coefficient, np.nan
        )
        outward = found.coefficient * (-1 if each is BifurcationType.FLIP else 1)
        cases = [~found.has_generic_spectrum | (np.abs(found.coefficient) <= found.noise), outward < 0, outward > 0]
        verdicts = [Criticality.DEGENERATE, Criticality.SUPERCRITICAL, Criticality.SUBCRITICAL]
        known = 1 if each in (BifurcationType.FOLD, BifurcationType.TRANSCRITICAL) else 3  # the sign is only that of q
        criticality[indices] = np.select(cases[:known], verdicts[:known], Criticality.NONE)
    return coefficient, criticality


def reduce_to_centre_manifold(
    batch: Batch, state: np.ndarray, scale: np.ndarray, kind: BifurcationType
) -> CentreManifoldReduction:
    """For the eigenvalue that is nearest to making a bifurcation of that kind."""
    at = linearise(batch, state)
    local_scale = np.maximum(at.local_scale, scale)
    matrix = in_scaled_variables(at.jacobian, local_scale)
    defined = np.all(np.isfinite(matrix), axis=(1, 2))
    matrix = np.where(defined[:, None, None], matrix, 0)
    value, q, p, has_generic_spectrum = _critical(matrix, kind)
    if kind is not BifurcationType.NEIMARK_SACKER:
        q, p = _oriented(q, p, (state == 0) & batch.system.nonnegative_rows[:, None])

    def form(u: np.ndarray, v: np.ndarray, w: np.ndarray) -> list[np.ndarray]:
        return [
            each / local_scale
            for each in multilinear_forms(batch, state, u * local_scale, v * local_scale, w * local_scale)
        ]

    def forced(by: np.ndarray, rate: np.ndarray) -> np.ndarray:
        """The centre manifold's bend. Beside an eigenvalue of 1, it is taken across the critical direction."""
        system = rate[:, None, None] * np.eye(len(state)) - matrix
        if kind is BifurcationType.PITCHFORK:
            system, by = system + np.einsum("ir,jr->rij", q, p), by - q * (p * by).sum(axis=0)
        return solve(system, by, np.ones_like(local_scale))

    square, mean, cube = form(q, q, q.conj())
    if kind in (BifurcationType.FOLD, BifurcationType.TRANSCRITICAL):
        terms, order = np.array([square / 2]), 1
    else:
        through_mean = form(q, forced(mean, np.ones_like(value)), np.real(q))[0]
        through_square = form(q.conj(), forced(square, value**2), np.real(q))[0]
        factor = value.conj() / 2 if kind is BifurcationType.NEIMARK_SACKER else 1 / 6
        terms, order = factor * np.array([cube, 2 * through_mean, through_square]), 2
    size = np.linalg.norm(q * local_scale, axis=0) ** order
    noise = tolerances.COEFFICIENT_CANCELLED * np.abs(p * terms).sum(
        axis=(0, 1)
    ) + tolerances.COEFFICIENT_NEGLIGIBLE * state.any(axis=0)
    coefficient = np.where(defined, (p * terms).sum(axis=(0, 1)).real, np.nan)
    return CentreManifoldReduction(value, coefficient / size, noise / size, has_generic_spectrum | ~defined)


def _critical(matrix: np.ndarray, kind: BifurcationType) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The eigenvalue, its right and left eigenvectors [species, run], and whether it is alone."""
    runs = np.arange(len(matrix))
    (values, right), (again, left) = np.linalg.eig(matrix), np.linalg.eig(matrix.swapaxes(1, 2))
    off_circle = np.abs(np.abs(values) - 1)
    if kind is BifurcationType.NEIMARK_SACKER:
        rank = np.where(np.imag(values) > 0, off_circle, np.inf).argmin(axis=1)
    else:
        rank = np.abs(values - (-1 if kind is BifurcationType.FLIP else 1)).argmin(axis=1)
    value = values[runs, rank].astype(complex)
    q, p = right[runs, :, rank].T, left[runs, :, np.abs(again - value[:, None]).argmin(axis=1)].T
    critical = (off_circle < tolerances.CRITICAL_MODULUS) | (
        np.abs(values - value[:, None]) < tolerances.REPEATED_EIGENVALUE
    )
    if kind is not BifurcationType.NEIMARK_SACKER:
        q, p = np.real(q), np.real(p)
        return value, q, p / (p * q).sum(axis=0), critical.sum(axis=1) == 1
    critical |= np.abs(values - value[:, None].conj()) < tolerances.REPEATED_EIGENVALUE
    resonant = (np.abs(value[:, None] ** np.arange(1, 5) - 1) < tolerances.STRONG_RESONANCE).any(axis=1)
    return value, q, p / (p * q).sum(axis=0), (critical.sum(axis=1) == 2) & ~resonant


def _oriented(q: np.ndarray, p: np.ndarray, absent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """So that q is positive in an absent species that it moves, or else in the first that it does."""
    leading = ((np.abs(q) > tolerances.EIGENVECTOR_NOISE) * (1 + absent)).argmax(axis=0)
    sign = np.sign(q[leading, np.arange(q.shape[1])])
    return q * sign, p * sign
