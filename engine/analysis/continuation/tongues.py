"""This module finds periodic orbits in Arnold tongues that are too narrow for a search at fixed parameters to hit.

Ott (2002) describes the tongues; the search is a heuristic of our own. Beside a tongue of period n, an orbit on the
invariant closed curve nearly returns after n steps. From such a near return, Newton's method solves f^n(x) = x with
the parameter free, and with a phase condition that keeps x from sliding along the curve. It moves into the tongue even
if that is far narrower than a continuation step.

It misses a tongue unless the orbit settles quickly on an attracting curve nearby, and it finds at most one orbit of
each period in an interval. A *position* is the continuation parameter (see `path.py`), and a *run* is one copy of the
map in a batch. `as_iterate` marks a batch so that the numerical methods apply f^n in place of f, starting at a given
time. The forcing period is 1 for an unforced map. The `hints` come from a simulated orbit of each run: `settled` is its
state after the transient, `time` is the time of that state, and `scale` is each variable's typical size.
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

# The orbit is given at least this many steps to settle on its curve.
_TRANSIENT_STEPS = 256
# A return is near if it misses the start by less than this share of the distance to the nearest other point.
_NEAR_RETURN = 0.5
# Newton's method may move the position by this many of the path's intervals.
_REACH = 2


def find_in_tongues(
    batch: Batch, hints: SearchHints, path: ParameterPath, ends: np.ndarray, iterate_period: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return a point [species, run] of an orbit of period `iterate_period`, at time 0, and its position on the path.

    Each run is searched between its two `ends` [end, run], starting from the state `hints.settled`. The position is NaN
    where no orbit is found there.
    """
    forcing_period, middle = forcing_period_of(batch), ends.mean(axis=0)
    at_middle, time = batch.with_changes(path.parameters_at(middle)), hints.time % forcing_period
    # The transient ends at a whole number of forcing periods, which is the same as time 0.
    transient = forcing_period * math.ceil(_TRANSIENT_STEPS / forcing_period + 1) - time
    start = image(as_iterate(at_middle, transient, time), hints.settled)

    # Chords join the start to the orbit's later points, one per forcing period. The last is the gap at the return,
    # and the shortest of the others approximates the tangent to the curve.
    orbit = orbit_points(as_iterate(at_middle, iterate_period), start, iterate_period + 1)
    chords = (orbit[:, forcing_period::forcing_period] - start[:, None]) / hints.scale[:, None]
    lengths = np.linalg.norm(chords, axis=0)
    spacing = lengths[:-1].min(axis=0)
    runs = np.flatnonzero((lengths[-1] < _NEAR_RETURN * spacing) & (spacing > tolerances.TONGUE_LEAST_SPACING))
    tangent = chords[:, lengths[:-1, runs].argmin(axis=0), runs] / spacing[runs]
    iterate, start, scale = as_iterate(batch.take(runs), iterate_period), start[:, runs], hints.scale[:, runs]

    def batch_at(indices: np.ndarray, position: np.ndarray) -> Batch:
        """Return f^n for the near returns with these indices, at the given positions."""
        return iterate.take(indices).with_changes(path.parameters_at(position[0]))

    def phase_condition(trials: Batch, state: np.ndarray, linearised: Linearised, indices: np.ndarray) -> np.ndarray:
        """Return how far each state has slid from its start along the curve's tangent.

        `indices` says which near return each state belongs to. The solver passes the maps (`trials`) and their
        linearisations to every test function, but this one needs neither.
        """
        offset = (state - start[:, indices]) / scale[:, indices]
        return (offset * tangent[:, indices]).sum(axis=0, keepdims=True)

    state, position = np.full(hints.scale.shape, np.nan), np.full(batch.runs, np.nan)
    if len(runs):
        reach = np.array(_REACH * path.steps_per_interval)
        state[:, runs], (position[runs],) = solve_extended_system(
            batch_at, phase_condition, start, middle[None, runs], scale, reach
        )
        at_solutions = batch_at(np.arange(len(runs)), position[None, runs])
        multipliers = eigenvalues(linearise(at_solutions, state[:, runs]).jacobian)
        # An orbit with a multiplier of almost exactly 1 is too poorly conditioned to be continued.
        is_neutral = np.abs(multipliers - 1).min(axis=1) < tolerances.TONGUE_NEUTRAL_MULTIPLIER
        position[runs[is_neutral]] = np.nan
    return state, np.where((ends[0] < position) & (position < ends[1]), position, np.nan)
