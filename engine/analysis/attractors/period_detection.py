"""The cycle that an orbit is on, or is closing in on.

A near return is only a candidate. Newton's method refines it to a cycle, which counts if the orbit rests on
it, or if it is stable and its multipliers account for the orbit's next turn. It is then cut to its least period.
Under a forcing, only whole seasons are candidates, and the equations must be seen to repeat along the cycle.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...compiler import Program
from ...dynamics import Batch, System, advance
from ...dynamics.advance import with_anchor
from ...dynamics.bounding_box import ScaledBox
from ...dynamics.keys import CLOCK, Prefix
from ...dynamics.tangent import (
    advance_tangents,
    generic_vectors,
    jacobian_product,
    log_length,
    times_power_of_two,
    with_tangents,
)
from ...symbolic import Op, apply, equal, maximum, variable, where
from ..numerics import tolerances
from ..numerics.linear import Linearised, spectral_radius
from ..numerics.newton import NewtonUpdate, newton_step, run_newton
from .time_invariance import equations_repeat, least_period, time_rounding

SHORT_PERIOD = 64
_MOST_SPECIES_TO_REFINE = 64
_MOST_SEASONS = 32
_ITERATIONS = 6
_STRONG_PULL = 0.99
# Distances, as shares of each variable's unit.
_CLOSE_ENOUGH = 0.01
_TOO_FAR = 2  # for a move of Newton's method; a fading variable moves by 1


class CycleStatus(IntEnum):
    """What a cycle is to an orbit."""

    NONE = 0
    UNCONFIRMED = 1  # it is stable and near, but may not be where the orbit is going
    ATTRACTING = 2
    NEUTRAL = 3  # the orbit rests on it, and so would its neighbours on theirs
    REPELLING = 4  # the orbit rests on it all the same


@dataclass(frozen=True)
class DetectedCycles:
    """One for each run."""

    status: np.ndarray
    period: np.ndarray
    state: np.ndarray  # [species, run]: a point on it
    spectral_radius: np.ndarray  # the largest modulus of a multiplier

    @classmethod
    def none(cls, batch: Batch) -> "DetectedCycles":
        return cls(
            np.full(batch.runs, CycleStatus.NONE), np.ones(batch.runs, np.int64), batch.stacked(), np.ones(batch.runs)
        )

    @property
    def found(self) -> np.ndarray:
        return self.status > CycleStatus.UNCONFIRMED

    def update_from(self, indices: np.ndarray, others: "DetectedCycles", wanted: np.ndarray) -> None:
        """In place: the wanted ones of `others`, which are for the runs at `indices`."""
        for mine, theirs in zip(vars(self).values(), vars(others).values()):
            mine[..., indices[wanted]] = theirs[..., wanted]


def detect_cycles(
    batch: Batch, before: ScaledBox, now: ScaledBox, longest: int, steps: int
) -> tuple[DetectedCycles, np.ndarray]:
    """With periods up to `longest`. Also each orbit's nearest return within a short period, as a share of its unit.

    `before` is from earlier on the orbit. A variable that has shrunk since may be fading away, and then never
    returns to where it was by its own measure. Equations with no period must leave the cycle alone for `steps`.
    """
    cycles, fading = DetectedCycles.none(batch), now.peak < 0.9 * before.peak
    forcing_period = batch.system.drive.forcing_period
    short, longest = _short_period(forcing_period), max(longest, min(_MOST_SEASONS * forcing_period, steps // 2))
    finite = np.isfinite(now.local_scale).all(axis=0)
    local_scale = np.maximum(
        np.abs(batch.stacked()), now.least_local_scale
    )  # or every step of a crash would pass for a return
    reach = np.where(fading, before.local_scale, local_scale)

    def try_periods(indices: np.ndarray, lag: np.ndarray, local_scale: np.ndarray = local_scale) -> None:
        if len(indices):
            tried = _confirm_candidates(batch.take(indices), lag, local_scale[:, indices], fading[:, indices])
            cycles.update_from(indices, tried, tried.status > cycles.status[indices])

    lag, short_gap = _nearest_return(batch, reach, short, tolerances.EXACT_RETURN)
    near = finite & (short_gap < tolerances.SHORT_RETURN)
    try_periods(np.flatnonzero(near), lag[near])
    # A slow spiral need not return nearly, but it is small.
    small = ((now.extent <= 2 * _CLOSE_ENOUGH * now.local_scale) | fading).all(axis=0)
    indices = np.flatnonzero(small & ~cycles.found & ~(near & (lag == forcing_period)))
    try_periods(indices, np.full(len(indices), forcing_period))
    if longest > short and len(indices := np.flatnonzero(finite & ~cycles.found)):
        lag, gap = _nearest_return(batch.take(indices), reach[:, indices], longest, tolerances.EXACT_RETURN)
        near = (gap < tolerances.LONG_RETURN) & (lag > short)
        try_periods(indices[near], lag[near])
    # On a neutral cycle rounding adds up, and soon outweighs a variable that passes through 0.
    unmoved = (before.distance(now) <= tolerances.REFINED_CYCLE * now.local_scale).all(axis=0)
    if len(indices := np.flatnonzero(unmoved & ~cycles.found)):
        lag, _ = _nearest_return(batch.take(indices), now.local_scale[:, indices], short, tolerances.EXACT_RETURN)
        try_periods(indices[lag > forcing_period], lag[lag > forcing_period], now.local_scale)
    _shorten(cycles, batch, local_scale, fading)
    if batch.system.drive.acts:
        _keep_repeating(cycles, batch, now.local_scale, steps)
    return cycles, short_gap


def _short_period(forcing_period: int) -> int:
    return forcing_period * max(4, SHORT_PERIOD // forcing_period)


def _keep_repeating(cycles: DetectedCycles, batch: Batch, local_scale: np.ndarray, steps: int) -> None:
    """In place: only the cycles along which the equations repeat, each cut to the least period of its states."""
    drive = batch.system.drive
    for period in np.unique(cycles.period[cycles.status > CycleStatus.NONE]).tolist():
        indices = np.flatnonzero((cycles.status > CycleStatus.NONE) & (cycles.period == period))
        on_cycle = batch.take(indices).at(cycles.state[:, indices])
        holds = equations_repeat(
            on_cycle, period, period if drive.is_periodic else max(period, steps), local_scale[:, indices]
        )
        cycles.status[indices[~holds]] = CycleStatus.NONE
        if drive.period and len(indices := indices[holds]):
            on_cycle = on_cycle.take(np.flatnonzero(holds))
            least = least_period(
                on_cycle, cycles.period[indices], local_scale[:, indices], tolerances.SHORTER_PERIOD_RETURNS[0]
            )
            cycles.spectral_radius[indices] **= least / period
            cycles.period[indices] = least


def _nearest_return_program(system: System) -> Program:
    """A later return has to be twice as near to count, so that of equals the first is kept."""
    lag, least, floor = map(variable, (":lag", ":gap", ":floor"))
    triples = zip(system.next, system.companion_variables(Prefix.ANCHOR), system.companion_variables(Prefix.WEIGHT))
    gap = maximum(system.max_over_species(abs(new - anchor) * weight for new, anchor, weight in triples), floor)
    nearer = gap + gap < least
    if forcing_period := system.drive.period:
        nearer &= equal(apply(Op.FLOOR, (CLOCK + 1) / forcing_period) * forcing_period, CLOCK + 1)
    return system.program({CLOCK: CLOCK + 1, lag: where(nearer, CLOCK + 1, lag), least: where(nearer, gap, least)})


def _nearest_return(batch: Batch, local_scale: np.ndarray, steps: int, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """After how many steps each run is nearest to where it is now, and how near. All within `floor` are equal."""
    inputs = {
        **batch.unstacked(1 / local_scale, Prefix.WEIGHT),
        CLOCK.detail: 0.0,
        ":lag": 1.0,
        ":gap": math.inf,
        ":floor": floor,
    }
    changes = with_anchor(batch).with_changes(inputs).changes(steps, _nearest_return_program)
    return changes[":lag"].astype(np.int64), changes[":gap"]


def _shorten(cycles: DetectedCycles, batch: Batch, local_scale: np.ndarray, fading: np.ndarray) -> None:
    """In place, to their least periods. A long cycle's points may be very close, so a divisor is confirmed too."""
    indices = np.flatnonzero(cycles.found & (cycles.period > 1))
    for tolerance in tolerances.SHORTER_PERIOD_RETURNS:
        doubtful = []
        for group in (indices[cycles.period[indices] <= SHORT_PERIOD], indices[cycles.period[indices] > SHORT_PERIOD]):
            if not len(group):
                continue
            on_cycle, period = batch.take(group).at(cycles.state[:, group]), cycles.period[group]
            lag, gap = _nearest_return(on_cycle, local_scale[:, group], int(period.max()), tolerance)
            if len(divides := np.flatnonzero((gap <= 2 * tolerance) & (lag < period) & (period % lag == 0))):
                group = group[divides]
                tried = _confirm_candidates(
                    on_cycle.take(divides), lag[divides], local_scale[:, group], fading[:, group]
                )
                stands = tried.found | (tried.status == CycleStatus.UNCONFIRMED)
                tried.status[:] = cycles.status[group]
                cycles.update_from(group, tried, stands)
                doubtful.append(group[~stands])
        indices = np.concatenate([np.empty(0, int), *doubtful])


def _linearise_iterate(batch: Batch, lag: np.ndarray, local_scale: np.ndarray) -> Linearised:
    """The map taken `lag` times."""
    image, matrix, power = jacobian_product(batch, lag)
    return Linearised(image, times_power_of_two(matrix, power).transpose(2, 0, 1), local_scale)


def _largest_share(distance: np.ndarray, local_scale: np.ndarray) -> np.ndarray:
    return np.max(np.abs(distance) / local_scale, axis=0)


def _confirm_candidates(batch: Batch, lag: np.ndarray, local_scale: np.ndarray, fading: np.ndarray) -> DetectedCycles:
    """What each orbit's candidate period turns out to be."""
    if batch.system.size > _MOST_SPECIES_TO_REFINE or not batch.system.drive.is_periodic:
        return _at_rest(batch, lag, local_scale)
    here, iterate = batch.stacked(), _linearise_iterate(batch, lag, local_scale)
    resting, radius = (
        _largest_share(iterate.image - here, local_scale) <= tolerances.AT_REST,
        spectral_radius(iterate.jacobian),
    )
    status = np.where(resting, _status_at_rest(radius), CycleStatus.NONE)
    cycles = DetectedCycles(status, lag.copy(), here.copy(), radius)
    # One that seems at rest may yet be some way from a cycle that pulls weakly. For one that is on its way, its own
    # multipliers need only be near a stable cycle's.
    indices = np.flatnonzero(
        np.where(resting, (status == CycleStatus.ATTRACTING) & (radius > _STRONG_PULL), radius < 1.5)
    )
    state, matrix = _refine_cycle(batch.take(indices), lag[indices], iterate.take(indices))
    away, local_scale, radius = here[:, indices] - state, local_scale[:, indices], spectral_radius(matrix)
    close = ((np.abs(away) <= _CLOSE_ENOUGH * local_scale) | (fading[:, indices] & (state == 0))).all(axis=0)
    # What the multipliers leave unexplained of the next turn must be small beside their pull.
    unexplained = iterate.image[:, indices] - state - np.einsum("rij,jr->ir", matrix, away)
    pull = (1 - radius) * _largest_share(away, local_scale)
    drawn_in = resting[indices] | (_largest_share(unexplained, local_scale) <= pull / 4)
    refined = DetectedCycles(
        np.where(drawn_in, CycleStatus.ATTRACTING, CycleStatus.UNCONFIRMED), lag[indices], state, radius
    )
    cycles.update_from(indices, refined, close & (radius < 1 - tolerances.NEUTRAL_MODULUS))
    return cycles


def _status_at_rest(radius: np.ndarray) -> np.ndarray:
    cases = [radius < 1 - tolerances.NEUTRAL_MODULUS, radius <= 1 + tolerances.NEUTRAL_MODULUS, radius > 1]
    return np.select(cases, [CycleStatus.ATTRACTING, CycleStatus.NEUTRAL, CycleStatus.REPELLING], CycleStatus.NONE)


def _refine_cycle(batch: Batch, lag: np.ndarray, iterate: Linearised) -> tuple[np.ndarray, np.ndarray]:
    """Return a point of each run's cycle of period `lag` and its monodromy matrix, or NaN where Newton's method fails.

    `iterate` is the map taken `lag` times, linearised at the batch's own state, from which the method starts.
    """
    monodromy = np.full(iterate.jacobian.shape, np.nan)

    def step(active: np.ndarray, state: np.ndarray, iteration: int) -> NewtonUpdate:
        at = iterate
        if iteration:
            at = _linearise_iterate(batch.take(active).at(state), lag[active], iterate.local_scale[:, active])
        moved = newton_step(state, at)
        step_size = _largest_share(moved - state, at.local_scale)
        converged = step_size <= tolerances.REFINED_CYCLE
        monodromy[active[converged]] = at.jacobian[converged]
        return NewtonUpdate(moved, converged, may_continue=step_size < _TOO_FAR)

    start = batch.stacked()
    point = run_newton(step, start, _ITERATIONS)
    return np.where(np.abs(point) <= tolerances.REFINED_CYCLE * np.abs(start), 0.0, point), monodromy


def _at_rest(batch: Batch, lag: np.ndarray, local_scale: np.ndarray) -> DetectedCycles:
    """Only an orbit at rest counts, and one vector's growth is its stability.

    This is for too many species to form a matrix, and for equations whose matrix may differ from turn to turn.
    """
    here, steps = batch.stacked(), 2048
    tolerance = time_rounding(batch) if batch.system.drive.time else tolerances.AT_REST
    resting = _largest_share(advance(batch, lag).stacked() - here, local_scale) <= tolerance
    weights = np.maximum(local_scale.max(axis=0) / local_scale, 1).clip(max=tolerances.GREATEST_TANGENT_WEIGHT)
    start = with_tangents(
        batch.with_changes(batch.unstacked(weights, Prefix.WEIGHT)), generic_vectors(len(here)) / weights
    )
    middle = advance_tangents(start, np.where(resting, steps // 2, 0))
    growth = log_length(advance_tangents(middle, np.where(resting, steps // 2, 0))) - log_length(middle)
    radius = np.where(np.abs(growth) < 2, 1, np.exp(np.nan_to_num(growth, nan=-np.inf) * lag / (steps // 2)))
    return DetectedCycles(np.where(resting, _status_at_rest(radius), CycleStatus.NONE), lag.copy(), here, radius)
