"""Cycles in Arnold tongues that are too narrow to hold a station.

Beside a tongue, the orbit nearly comes round. With the parameter set free, and the point kept from sliding along its
closed curve, Newton's method moves into the tongue though it be far narrower than a step.
"""

import math

import numpy as np

from ...dynamics import Batch
from ..numerics.iterates import image, points_from, season_of, turning
from ..numerics.linear import Linearised, eigenvalues, linearise
from ..orbits.fixed_point_guesses import Hints
from .extended_system import pinned
from .path import Line

_SETTLING = 256  # steps
_NEARLY = 0.5  # of the way to the orbit's next point round the curve
_APART = 1e-6  # of the scale
_TOO_NEUTRAL = 1e-6  # a multiplier so near 1 allows only steps that are too short to reach an edge


def in_tongues(batch: Batch, hints: Hints, line: Line, ends: np.ndarray, turn: int) -> tuple[np.ndarray, np.ndarray]:
    """For each run, a point of a cycle at time 0, and its place between the `ends` [end, run]; or NaN."""
    season, middle = season_of(batch), ends.mean(axis=0)
    halfway, time = batch.with_changes(line.values(middle)), hints.time % season
    start = image(turning(halfway, season * math.ceil(_SETTLING / season + 1) - time, time), hints.settled)
    later = points_from(turning(halfway, turn), start, turn + 1)[:, season::season]
    chords = (later - start[:, None]) / hints.scale[:, None]
    lengths = np.linalg.norm(chords, axis=0)
    spacing = lengths[:-1].min(axis=0)
    runs = np.flatnonzero((lengths[-1] < _NEARLY * spacing) & (spacing > _APART))
    along = chords[:, lengths[:-1, runs].argmin(axis=0), runs] / spacing[runs]
    own, start, scale = turning(batch.take(runs), turn), start[:, runs], hints.scale[:, runs]

    def where(chosen: np.ndarray, place: np.ndarray) -> Batch:
        return own.take(chosen).with_changes(line.values(place[0]))

    def slid(trials: Batch, state: np.ndarray, at: Linearised, chosen: np.ndarray) -> np.ndarray:
        return ((state - start[:, chosen]) / scale[:, chosen] * along[:, chosen]).sum(axis=0, keepdims=True)

    state, place = np.full(hints.scale.shape, np.nan), np.full(batch.runs, np.nan)
    if len(runs):
        reach = np.array(2 * line.steps_per_stretch)
        state[:, runs], (place[runs],) = pinned(where, slid, start, middle[None, runs], scale, reach)
        values = eigenvalues(linearise(where(np.arange(len(runs)), place[None, runs]), state[:, runs]).jacobian)
        place[runs[np.abs(values - 1).min(axis=1) < _TOO_NEUTRAL]] = np.nan
    return state, np.where((ends[0] < place) & (place < ends[1]), place, np.nan)
