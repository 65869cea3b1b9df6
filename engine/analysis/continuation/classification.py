"""Naming what has happened to a branch of fixed points."""

from enum import IntEnum

import numpy as np

from ...dynamics import Batch
from ..numerics import tolerances
from ..numerics.linear import in_scaled_variables, linearise
from .branches import Bracket

_DISTANCES = 10.0 ** np.arange(-12, 4)  # at which the map's bend is looked for, in units
_CORRECTIONS = 4


class BifurcationType(IntEnum):
    """Saved runs hold these numbers, so a new kind goes at the end."""

    NONE = -1
    FLIP = 0
    FOLD = 1
    TRANSCRITICAL = 2
    NEIMARK_SACKER = 3
    PITCHFORK = 4


def classify_bifurcations(batch: Batch, bracket: Bracket, scale: np.ndarray) -> np.ndarray:
    """There is none where the map has a corner, or is degenerate. A pitchfork is named only by its trunk."""
    before, after = bracket.before, bracket.after
    goes_on = np.isfinite(after.state.sum(axis=0))
    changed = goes_on & (after.stability_signature != before.stability_signature).any(axis=0)
    rank = np.minimum(np.minimum(before.unstable_count, after.unstable_count), len(before.state) - 1)
    crossing = np.take_along_axis(before.eigenvalues, rank[None], axis=0)[0]
    circling = (
        changed
        & (np.abs(np.abs(crossing) - 1) < tolerances.NEIMARK_SACKER_MODULUS)
        & (np.abs(np.imag(crossing)) > tolerances.REAL_CROSSING)
    )
    flipping = changed & (np.abs(crossing + 1) < 2 * tolerances.REAL_CROSSING)
    kind = np.select([circling, flipping], [BifurcationType.NEIMARK_SACKER, BifurcationType.FLIP], BifurcationType.NONE)
    from_one = np.abs(before.eigenvalues - 1).min(axis=0)
    if len(
        indices := np.flatnonzero(
            (kind == BifurcationType.NONE) & (from_one < tolerances.FOLD_EIGENVALUE) & (changed | ~goes_on)
        )
    ):
        local_scale = np.maximum(before.local_scale, scale)[:, indices]
        even, odd, at_edge = _bend(batch.take(indices), before.state[:, indices], local_scale, from_one[indices])
        cubic, on = np.abs(even) < 0.3 * np.abs(odd), goes_on[indices]
        cases = [(even == 0) & (odd == 0), cubic & on, on, ~cubic & ~at_edge]
        kinds = [BifurcationType.NONE, BifurcationType.PITCHFORK, BifurcationType.TRANSCRITICAL, BifurcationType.FOLD]
        kind[indices] = np.select(cases, kinds, BifurcationType.NONE)
    return kind


def _bend(batch: Batch, state: np.ndarray, local_scale: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, ...]:
    """The even and odd parts of how the map moves points along its neutral direction; 0 if all of it is fixed.

    This is the Lyapunov-Schmidt reduction, taken at the least distance at which it stands out from `error`,
    that of the eigenvalue. It is quadratic at a fold or a transcritical point, and cubic at a pitchfork.
    Last comes whether the map is defined on one side only: there a branch ends without turning back.
    """
    size, count = state.shape
    at = linearise(batch, state)
    left, values, right = np.linalg.svd(np.nan_to_num(in_scaled_variables(at.jacobian, local_scale)) - np.eye(size))
    kept = (np.arange(size) < size - 1) & (values > tolerances.LEAST_SINGULAR_VALUE)
    inverse = np.einsum("rki,rk,rjk->rij", right, np.where(kept, 1 / values, 0), left)
    offsets = np.multiply.outer(np.concatenate([_DISTANCES, -_DISTANCES]), right[:, -1].T)  # [distance, species, run]
    copies = batch.repeated(len(offsets))
    moves = np.zeros_like(offsets)
    for _ in range(_CORRECTIONS):
        offsets = offsets - np.einsum("rij,djr->dir", inverse, moves)
        points = state + offsets * local_scale
        images = linearise(copies, np.concatenate(points, axis=1)).image.reshape(size, -1, count).swapaxes(0, 1)
        moves = (images - points - (at.image - state)) / local_scale
    ahead, behind = np.split(np.einsum("ri,dir->dr", left[:, :, -1], moves), 2)
    at_edge = np.isnan(ahead + behind)
    ahead, behind = np.where(np.isnan(ahead), behind, ahead), np.where(np.isnan(behind), ahead, behind)
    noise = (
        tolerances.DISPLACEMENT_NOISE * (at.local_scale / local_scale).max(axis=0)
        + np.maximum(tolerances.LEAST_NONLINEARITY, tolerances.EIGENVALUE_ERROR_MARGIN * error) * _DISTANCES[:, None]
    )
    clear = np.maximum(np.abs(ahead), np.abs(behind)) > noise
    nearest = clear.argmax(axis=0), np.arange(count)
    even, odd = (ahead + behind)[nearest], (ahead - behind)[nearest]
    # In a Jordan block, the error of the direction itself passes for an odd bend.
    is_chained = np.abs((left[:, :, -1] * right[:, -1]).sum(axis=1)) < tolerances.JORDAN_BLOCK_OVERLAP
    found = clear.any(axis=0) & ~(is_chained & (np.abs(even) < np.abs(odd)))
    return np.where(found, even, 0), np.where(found, odd, 0), at_edge[nearest]
