"""Points of codimension two, where a curve of bifurcations meets a second condition.

Each is sought by Newton's method from the bifurcations nearby, so several cells may find the same one.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum

import numpy as np

from ...dynamics import Batch
from ..numerics import tolerances
from ..numerics.linear import Linearised, eigenvalues, without_species
from .bifurcations import PathPoints, canonical_points
from .classification import BifurcationType
from .extended_system import solve_extended_system
from .normal_forms import reduce_to_centre_manifold
from .path import ParameterPath

_REACH = 2.5  # in cells or in steps, whichever are longer


class CodimensionTwoType(IntEnum):
    """They follow on from `BifurcationType`. Saved runs hold these numbers, so a new kind of either goes at the end."""

    RESONANCE_1_1 = 5
    RESONANCE_1_2 = 6
    RESONANCE_1_3 = 7
    RESONANCE_1_4 = 8
    CHENCINER = 9
    GENERALIZED_FLIP = 10
    CUSP = 11
    FOLD_FLIP = 12


# Those that two eigenvalues make: their sum and their product, and the curves on which they lie.
_PAIRS = {
    CodimensionTwoType.RESONANCE_1_1: (2, 1, (BifurcationType.NEIMARK_SACKER, BifurcationType.FOLD)),
    CodimensionTwoType.RESONANCE_1_2: (-2, 1, (BifurcationType.NEIMARK_SACKER, BifurcationType.FLIP)),
    CodimensionTwoType.RESONANCE_1_3: (-1, 1, (BifurcationType.NEIMARK_SACKER,)),
    CodimensionTwoType.RESONANCE_1_4: (0, 1, (BifurcationType.NEIMARK_SACKER,)),
    CodimensionTwoType.FOLD_FLIP: (0, -1, (BifurcationType.FLIP, BifurcationType.FOLD)),
}
# Those at which a curve's coefficient is 0.
_VANISHING = {
    CodimensionTwoType.CHENCINER: BifurcationType.NEIMARK_SACKER,
    CodimensionTwoType.GENERALIZED_FLIP: BifurcationType.FLIP,
    CodimensionTwoType.CUSP: BifurcationType.FOLD,
}


def codimension_two_points(
    batch: Batch, paths: Sequence[ParameterPath], starts: PathPoints, has_coefficient: np.ndarray
) -> PathPoints:
    """`batch` is of the cells, and the starts have places along both lines."""
    parts = []
    for kind in CodimensionTwoType:
        if kind in _PAIRS:
            chosen = np.isin(starts.kind, _PAIRS[kind][2])
        else:
            chosen = (starts.kind == _VANISHING[kind]) & has_coefficient
        parts.append(_sought(batch, paths, starts.take(chosen), kind))
    found = parts[0].joined(*parts[1:])
    return canonical_points(
        found, _at(found.batch_for(batch), paths, found.position), tolerances.CODIMENSION_TWO_VANISHED
    )


def _at(batch: Batch, paths: Sequence[ParameterPath], positions: np.ndarray) -> Batch:
    return batch.with_changes(
        {name: x for path, position in zip(paths, positions) for name, x in path.parameters_at(position).items()}
    )


def _sought(batch: Batch, paths: Sequence[ParameterPath], starts: PathPoints, kind: CodimensionTwoType) -> PathPoints:
    if not len(starts):
        return starts
    own = starts.batch_for(batch)

    def batch_at(chosen: np.ndarray, positions: np.ndarray) -> Batch:
        return _at(own.take(chosen), paths, positions)

    def tests(trials: Batch, state: np.ndarray, at: Linearised, chosen: np.ndarray) -> np.ndarray:
        if kind in _PAIRS:
            return _remainder(trials, state, at, kind)
        found = reduce_to_centre_manifold(trials, state, starts.scale[:, chosen], _VANISHING[kind])
        return np.array([np.abs(found.eigenvalue) - 1, found.coefficient])

    reach = _REACH * np.array([[max(1, path.steps_per_cell)] for path in paths])
    state, positions = solve_extended_system(batch_at, tests, starts.state, starts.position, starts.scale, reach)
    inside = np.all(np.array([path.contains(position) for path, position in zip(paths, positions)]), axis=0)
    found = replace(starts, kind=np.full(len(starts), kind), state=state, position=positions).take(inside)
    if kind in _VANISHING and len(found):  # a Neimark-Sacker curve may go on as one of real eigenvalues
        there = reduce_to_centre_manifold(
            batch_at(np.flatnonzero(inside), found.position), found.state, found.scale, _VANISHING[kind]
        )
        return found.take(there.has_generic_spectrum)
    return found


def _remainder(batch: Batch, state: np.ndarray, at: Linearised, kind: CodimensionTwoType) -> np.ndarray:
    """Of the characteristic polynomial, by the pair's own. Unlike an eigenvalue, it is smooth where two collide."""
    total, product, _ = _PAIRS[kind]
    absent = (state == 0).T & batch.system.nonnegative_rows & (kind is not CodimensionTwoType.FOLD_FLIP)
    slope, constant = np.zeros(batch.runs, complex), np.ones(batch.runs, complex)
    for value in eigenvalues(without_species(at.jacobian, absent)).T:  # times (z - value), with z^2 = total z - product
        slope, constant = constant + slope * (total - value), -slope * product - constant * value
    return np.real(np.array([slope, constant]))
