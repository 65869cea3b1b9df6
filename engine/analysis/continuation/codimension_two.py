"""Points of codimension two, where a curve of bifurcations meets a second condition.

Each is sought by Newton's method from the bifurcations nearby, so several cells may find the same one.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum

import numpy as np

from ...dynamics import Batch
from ..numerics.linear import Linearised, eigenvalues, without
from .bifurcations import Found, at_least_points
from .classification import Crossing
from .extended_system import pinned
from .normal_forms import reduction
from .path import Line

_NOTHING = 1e-7  # of the scale: a branch that meets the boundary is not pinned exactly onto it
_REACH = 2.5  # in cells or in steps, whichever are longer


class Meeting(IntEnum):
    """They follow on from `Crossing`. Saved runs hold these numbers, so a new kind of either goes at the end."""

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
    Meeting.RESONANCE_1_1: (2, 1, (Crossing.NEIMARK_SACKER, Crossing.FOLD)),
    Meeting.RESONANCE_1_2: (-2, 1, (Crossing.NEIMARK_SACKER, Crossing.FLIP)),
    Meeting.RESONANCE_1_3: (-1, 1, (Crossing.NEIMARK_SACKER,)),
    Meeting.RESONANCE_1_4: (0, 1, (Crossing.NEIMARK_SACKER,)),
    Meeting.FOLD_FLIP: (0, -1, (Crossing.FLIP, Crossing.FOLD)),
}
# Those at which a curve's coefficient is 0.
_VANISHING = {
    Meeting.CHENCINER: Crossing.NEIMARK_SACKER,
    Meeting.GENERALIZED_FLIP: Crossing.FLIP,
    Meeting.CUSP: Crossing.FOLD,
}


def meetings(batch: Batch, lines: Sequence[Line], starts: Found, has_coefficient: np.ndarray) -> Found:
    """`batch` is of the cells, and the starts have places along both lines."""
    parts = []
    for kind in Meeting:
        if kind in _PAIRS:
            chosen = np.isin(starts.kind, _PAIRS[kind][2])
        else:
            chosen = (starts.kind == _VANISHING[kind]) & has_coefficient
        parts.append(_sought(batch, lines, starts.take(chosen), kind))
    found = parts[0].joined(*parts[1:])
    return at_least_points(found, _at(found.of(batch), lines, found.place), _NOTHING)


def _at(batch: Batch, lines: Sequence[Line], places: np.ndarray) -> Batch:
    return batch.with_changes({name: x for line, place in zip(lines, places) for name, x in line.values(place).items()})


def _sought(batch: Batch, lines: Sequence[Line], starts: Found, kind: Meeting) -> Found:
    if not len(starts):
        return starts
    own = starts.of(batch)

    def where(chosen: np.ndarray, places: np.ndarray) -> Batch:
        return _at(own.take(chosen), lines, places)

    def tests(trials: Batch, state: np.ndarray, at: Linearised, chosen: np.ndarray) -> np.ndarray:
        if kind in _PAIRS:
            return _remainder(trials, state, at, kind)
        found = reduction(trials, state, starts.scale[:, chosen], _VANISHING[kind])
        return np.array([np.abs(found.eigenvalue) - 1, found.coefficient])

    reach = _REACH * np.array([[max(1, line.steps_per_cell)] for line in lines])
    state, places = pinned(where, tests, starts.state, starts.place, starts.scale, reach)
    inside = np.all(np.array([line.holds(place) for line, place in zip(lines, places)]), axis=0)
    found = replace(starts, kind=np.full(len(starts), kind), state=state, place=places).take(inside)
    if kind in _VANISHING and len(found):  # a Neimark-Sacker curve may go on as one of real eigenvalues
        there = reduction(where(np.flatnonzero(inside), found.place), found.state, found.scale, _VANISHING[kind])
        return found.take(there.is_alone)
    return found


def _remainder(batch: Batch, state: np.ndarray, at: Linearised, kind: Meeting) -> np.ndarray:
    """Of the characteristic polynomial, by the pair's own. Unlike an eigenvalue, it is smooth where two collide."""
    total, product, _ = _PAIRS[kind]
    absent = (state == 0).T & batch.system.floored_rows & (kind is not Meeting.FOLD_FLIP)
    slope, constant = np.zeros(batch.runs, complex), np.ones(batch.runs, complex)
    for value in eigenvalues(without(at.jacobian, absent)).T:  # times (z - value), with z^2 = total z - product
        slope, constant = constant + slope * (total - value), -slope * product - constant * value
    return np.real(np.array([slope, constant]))
