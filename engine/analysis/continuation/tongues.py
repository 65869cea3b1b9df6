"""Cycles in Arnold tongues that are too narrow to hold a station.

Beside a tongue, the orbit nearly comes round. With the parameter set free, and the point kept from sliding along its
closed curve, Newton's method moves into the tongue though it be far narrower than a step.
"""

import math

import numpy as np

from ...dynamics import Batch
from ..numerics import tolerances
from ..numerics.iterates import as_iterate, forcing_period_of, image, orbit_points
from ..numerics.linear import Linearised, eigenvalues, linearise
from ..orbits.fixed_point_guesses import SearchHints
from .extended_system import solve_extended_system
from .path import ParameterPath

_SETTLING = 256  # steps
_NEARLY = 0.5  # of the way to the orbit's next point round the curve


def find_in_tongues(
    batch: Batch, hints: SearchHints, path: ParameterPath, ends: np.ndarray, iterate_period: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each run, a point of a cycle at time 0, and its place between the `ends` [end, run]; or NaN."""
    forcing_period, middle = forcing_period_of(batch), ends.mean(axis=0)
    halfway, time = batch.with_changes(path.parameters_at(middle)), hints.time % forcing_period
    start = image(
        as_iterate(halfway, forcing_period * math.ceil(_SETTLING / forcing_period + 1) - time, time), hints.settled
    )
    later = orbit_points(as_iterate(halfway, iterate_period), start, iterate_period + 1)[
        :, forcing_period::forcing_period
    ]
    chords = (later - start[:, None]) / hints.scale[:, None]
    lengths = np.linalg.norm(chords, axis=0)
    spacing = lengths[:-1].min(axis=0)
    runs = np.flatnonzero((lengths[-1] < _NEARLY * spacing) & (spacing > tolerances.TONGUE_LEAST_SPACING))
    along = chords[:, lengths[:-1, runs].argmin(axis=0), runs] / spacing[runs]
    own, start, scale = as_iterate(batch.take(runs), iterate_period), start[:, runs], hints.scale[:, runs]

    def batch_at(chosen: np.ndarray, position: np.ndarray) -> Batch:
        return own.take(chosen).with_changes(path.parameters_at(position[0]))

    def slid(trials: Batch, state: np.ndarray, at: Linearised, chosen: np.ndarray) -> np.ndarray:
        return ((state - start[:, chosen]) / scale[:, chosen] * along[:, chosen]).sum(axis=0, keepdims=True)

    state, position = np.full(hints.scale.shape, np.nan), np.full(batch.runs, np.nan)
    if len(runs):
        reach = np.array(2 * path.steps_per_interval)
        state[:, runs], (position[runs],) = solve_extended_system(
            batch_at, slid, start, middle[None, runs], scale, reach
        )
        values = eigenvalues(linearise(batch_at(np.arange(len(runs)), position[None, runs]), state[:, runs]).jacobian)
        position[runs[np.abs(values - 1).min(axis=1) < tolerances.TONGUE_NEUTRAL_MULTIPLIER]] = np.nan
    return state, np.where((ends[0] < position) & (position < ends[1]), position, np.nan)
