"""This module locates codimension-two points, at which a curve of bifurcations meets a second condition.

The method is Newton's, on the fixed-point equations extended by two test functions, with two parameters free; see
Kuznetsov (2004). The parameters are *positions* on two parameter paths (see `path.py`). The strong resonances and the
fold-flip prescribe a pair of eigenvalues. The cusp, the generalized flip and the Chenciner point prescribe one critical
eigenvalue and a normal-form coefficient of 0.

The method starts from every bifurcation of a suitable kind, so several *cells* of a sweep (sets of parameter values)
may find the same point. It misses a point that has no such start nearby, or at which the extended system is singular.
Other codimension-two points, such as those with three or four critical eigenvalues, are not sought.

A *batch* holds copies of the map, called *runs*, each with its own parameters. For a periodic point, `batch_for`
replaces the map by the iterate f^n that fixes the point. A population is *absent* if it is exactly 0 and is one that
the model keeps from being negative (`nonnegative_rows`).
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...dynamics import Batch
from ..numerics import tolerances
from ..numerics.linear import Linearised, eigenvalues, without_species
from .bifurcations import PathPoints, canonical_points
from .classification import BifurcationType
from .extended_system import solve_extended_system
from .normal_forms import reduce_to_centre_manifold
from .path import ParameterPath

# Newton's method may move this far from its start, in cells or in full continuation steps, whichever are longer.
_REACH = 2.5


class CodimensionTwoType(IntEnum):
    """These numbers follow on from `BifurcationType`. Saved runs hold them, so a new kind of either goes at the end."""

    RESONANCE_1_1 = 5
    RESONANCE_1_2 = 6
    RESONANCE_1_3 = 7
    RESONANCE_1_4 = 8
    CHENCINER = 9
    GENERALIZED_FLIP = 10
    CUSP = 11
    FOLD_FLIP = 12


class _EigenvaluePair(NamedTuple):
    """Two eigenvalues with this sum and product define a kind of point, which lies on these bifurcation curves."""

    sum: int
    product: int
    curves: tuple[BifurcationType, ...]


_EIGENVALUE_PAIRS = {
    CodimensionTwoType.RESONANCE_1_1: _EigenvaluePair(2, 1, (BifurcationType.NEIMARK_SACKER, BifurcationType.FOLD)),
    CodimensionTwoType.RESONANCE_1_2: _EigenvaluePair(-2, 1, (BifurcationType.NEIMARK_SACKER, BifurcationType.FLIP)),
    CodimensionTwoType.RESONANCE_1_3: _EigenvaluePair(-1, 1, (BifurcationType.NEIMARK_SACKER,)),
    CodimensionTwoType.RESONANCE_1_4: _EigenvaluePair(0, 1, (BifurcationType.NEIMARK_SACKER,)),
    CodimensionTwoType.FOLD_FLIP: _EigenvaluePair(0, -1, (BifurcationType.FLIP, BifurcationType.FOLD)),
}
# At each of these points, the normal-form coefficient of the given bifurcation is 0.
_DEGENERATE_BIFURCATIONS = {
    CodimensionTwoType.CHENCINER: BifurcationType.NEIMARK_SACKER,
    CodimensionTwoType.GENERALIZED_FLIP: BifurcationType.FLIP,
    CodimensionTwoType.CUSP: BifurcationType.FOLD,
}


def codimension_two_points(
    batch: Batch, paths: Sequence[ParameterPath], starts: PathPoints, has_coefficient: np.ndarray
) -> PathPoints:
    """Return the codimension-two points near the bifurcations `starts`. A point may appear more than once.

    `batch` holds the map for each cell, and `starts.position` is [path, point]. `has_coefficient` says which starts
    have a normal-form coefficient, as only those can lead to a zero of it. A periodic orbit is reported at its least
    point, so that copies of it look alike.
    """
    parts = []
    for kind in CodimensionTwoType:
        if kind in _EIGENVALUE_PAIRS:
            suitable = np.isin(starts.kind, _EIGENVALUE_PAIRS[kind].curves)
        else:
            suitable = (starts.kind == _DEGENERATE_BIFURCATIONS[kind]) & has_coefficient
        parts.append(_locate(batch, paths, starts.take(suitable), kind))
    points = parts[0].joined(*parts[1:])
    at_points = _at_positions(points.batch_for(batch), paths, points.position)
    return canonical_points(points, at_points, tolerances.CODIMENSION_TWO_VANISHED)


def _at_positions(batch: Batch, paths: Sequence[ParameterPath], positions: np.ndarray) -> Batch:
    """Return the batch with the parameters that the paths have at `positions` [path, run]."""
    return batch.with_changes(
        {name: x for path, position in zip(paths, positions) for name, x in path.parameters_at(position).items()}
    )


def _locate(batch: Batch, paths: Sequence[ParameterPath], starts: PathPoints, kind: CodimensionTwoType) -> PathPoints:
    """Return the points of one kind that Newton's method reaches from `starts`, within the range of both paths."""
    if not len(starts):
        return starts
    start_batch = starts.batch_for(batch)

    def batch_at(indices: np.ndarray, positions: np.ndarray) -> Batch:
        """Return the maps of the starts with these indices, at the given positions."""
        return _at_positions(start_batch.take(indices), paths, positions)

    def test_functions(trials: Batch, state: np.ndarray, linearised: Linearised, indices: np.ndarray) -> np.ndarray:
        """Return two values [test, run] that are both 0 at a point of this kind.

        `trials` holds the maps at the positions being tried, `linearised` their Jacobians at `state`, and `indices` the
        start that each run came from.
        """
        if kind in _EIGENVALUE_PAIRS:
            return _characteristic_remainder(trials, state, linearised, kind)
        reduction = reduce_to_centre_manifold(trials, state, starts.scale[:, indices], _DEGENERATE_BIFURCATIONS[kind])
        return np.array([np.abs(reduction.eigenvalue) - 1, reduction.coefficient])

    reach = _REACH * np.array([[max(1, path.steps_per_cell)] for path in paths])
    state, positions = solve_extended_system(
        batch_at, test_functions, starts.state, starts.position, starts.scale, reach
    )
    inside = np.all(np.array([path.contains(position) for path, position in zip(paths, positions)]), axis=0)
    points = replace(starts, kind=np.full(len(starts), kind), state=state, position=positions).take(inside)
    if kind in _DEGENERATE_BIFURCATIONS and len(points):
        # The tests can also vanish elsewhere, as where a Neimark-Sacker curve goes on with real eigenvalues.
        at_points = batch_at(np.flatnonzero(inside), points.position)
        reduction = reduce_to_centre_manifold(at_points, points.state, points.scale, _DEGENERATE_BIFURCATIONS[kind])
        return points.take(reduction.has_generic_spectrum)
    return points


def _characteristic_remainder(
    batch: Batch, state: np.ndarray, linearised: Linearised, kind: CodimensionTwoType
) -> np.ndarray:
    """Return the remainder a z + b of the characteristic polynomial divided by z^2 - s z + p, as the rows a and b.

    It is 0 when two eigenvalues have the sum s and the product p that define `kind`. Unlike the eigenvalues, it is
    smooth where two of them collide. Absent populations are left out of the Jacobian, except for a fold-flip.
    """
    pair = _EIGENVALUE_PAIRS[kind]
    absent = (state == 0).T & batch.system.nonnegative_rows & (kind is not CodimensionTwoType.FOLD_FLIP)
    a, b = np.zeros(batch.runs, complex), np.ones(batch.runs, complex)
    for eigenvalue in eigenvalues(without_species(linearised.jacobian, absent)).T:
        # This multiplies a z + b by (z - eigenvalue), and replaces z^2 by s z - p.
        a, b = b + a * (pair.sum - eigenvalue), -a * pair.product - b * eigenvalue
    return np.real(np.array([a, b]))
