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
from ...dynamics.advance import ANCHOR, anchored
from ...dynamics.survey import Survey
from ...dynamics.tangent import WEIGHT, carry, generic, jacobian_product, log_length, times_two_to, with_vectors
from ...symbolic import apply, equal, maximum, variable, where
from ..numerics.linear import Linearised, spectral_radius
from ..numerics.newton import newton_step
from .time_invariance import least_period, repeats, rounding

SHORT_PERIOD = 64
_MOST_SPECIES_TO_REFINE = 64
_MOST_SEASONS = 32
_ITERATIONS = 6
_STRONG_PULL = 0.99
_NEUTRAL = 1e-9  # multipliers this near the unit circle are on it
# Distances, as shares of each variable's unit.
_NEAR_IF_SHORT, _NEAR_IF_LONG, _CLOSE_ENOUGH = 1e-3, 1e-5, 0.01
_TOO_FAR = 2  # for a move of Newton's method; a fading variable moves by 1
_AT_REST, _NO_DISTANCE, _REFINED = 1e-12, 1e-13, 1e-9
_PERHAPS_THE_SAME = (1e-6, 1e-9, 1e-12)


class Hold(IntEnum):
    """What a cycle is to an orbit."""

    NONE = 0
    PERHAPS = 1  # it is stable and near, but may not be where the orbit is going
    ATTRACTS = 2
    NEUTRAL = 3  # the orbit rests on it, and so would its neighbours on theirs
    REPELS = 4  # the orbit rests on it all the same


@dataclass(frozen=True)
class Cycles:
    """One for each run."""

    hold: np.ndarray
    period: np.ndarray
    state: np.ndarray  # [species, run]: a point on it
    radius: np.ndarray  # the largest modulus of a multiplier

    @classmethod
    def none(cls, batch: Batch) -> "Cycles":
        return cls(np.full(batch.runs, Hold.NONE), np.ones(batch.runs, np.int64), batch.stacked(), np.ones(batch.runs))

    @property
    def found(self) -> np.ndarray:
        return self.hold > Hold.PERHAPS

    def adopt(self, places: np.ndarray, others: "Cycles", wanted: np.ndarray) -> None:
        """In place: the wanted ones of `others`, which are for the runs at `places`."""
        for mine, theirs in zip(vars(self).values(), vars(others).values()):
            mine[..., places[wanted]] = theirs[..., wanted]


def find_cycles(batch: Batch, before: Survey, now: Survey, longest: int, steps: int) -> tuple[Cycles, np.ndarray]:
    """With periods up to `longest`. Also each orbit's nearest return within a short period, as a share of its unit.

    `before` is from earlier on the orbit. A variable that has shrunk since may be fading away, and then never
    returns to where it was by its own measure. Equations with no period must leave the cycle alone for `steps`.
    """
    cycles, fading = Cycles.none(batch), now.peak < 0.9 * before.peak
    season = batch.system.drive.forcing_period
    short, longest = _short_period(season), max(longest, min(_MOST_SEASONS * season, steps // 2))
    finite = np.isfinite(now.unit).all(axis=0)
    unit = np.maximum(np.abs(batch.stacked()), now.finest)  # or every step of a crash would pass for a return
    reach = np.where(fading, before.unit, unit)

    def attempt(places: np.ndarray, lag: np.ndarray, unit: np.ndarray = unit) -> None:
        if len(places):
            tried = _confirmed(batch.take(places), lag, unit[:, places], fading[:, places])
            cycles.adopt(places, tried, tried.hold > cycles.hold[places])

    lag, short_gap = _nearest_return(batch, reach, short, _NO_DISTANCE)
    near = finite & (short_gap < _NEAR_IF_SHORT)
    attempt(np.flatnonzero(near), lag[near])
    # A slow spiral need not return nearly, but it is small.
    small = ((now.extent <= 2 * _CLOSE_ENOUGH * now.unit) | fading).all(axis=0)
    places = np.flatnonzero(small & ~cycles.found & ~(near & (lag == season)))
    attempt(places, np.full(len(places), season))
    if longest > short and len(places := np.flatnonzero(finite & ~cycles.found)):
        lag, gap = _nearest_return(batch.take(places), reach[:, places], longest, _NO_DISTANCE)
        near = (gap < _NEAR_IF_LONG) & (lag > short)
        attempt(places[near], lag[near])
    # On a neutral cycle rounding adds up, and soon outweighs a variable that passes through 0.
    unmoved = (before.distance(now) <= _REFINED * now.unit).all(axis=0)
    if len(places := np.flatnonzero(unmoved & ~cycles.found)):
        lag, _ = _nearest_return(batch.take(places), now.unit[:, places], short, _NO_DISTANCE)
        attempt(places[lag > season], lag[lag > season], now.unit)
    _shorten(cycles, batch, unit, fading)
    if batch.system.drive.acts:
        _keep_repeating(cycles, batch, now.unit, steps)
    return cycles, short_gap


def _short_period(season: int) -> int:
    return season * max(4, SHORT_PERIOD // season)


def _keep_repeating(cycles: Cycles, batch: Batch, unit: np.ndarray, steps: int) -> None:
    """In place: only the cycles along which the equations repeat, each cut to the least period of its states."""
    drive = batch.system.drive
    for period in np.unique(cycles.period[cycles.hold > Hold.NONE]).tolist():
        places = np.flatnonzero((cycles.hold > Hold.NONE) & (cycles.period == period))
        on_cycle = batch.take(places).at(cycles.state[:, places])
        holds = repeats(on_cycle, period, period if drive.is_periodic else max(period, steps), unit[:, places])
        cycles.hold[places[~holds]] = Hold.NONE
        if drive.period and len(places := places[holds]):
            on_cycle = on_cycle.take(np.flatnonzero(holds))
            least = least_period(on_cycle, cycles.period[places], unit[:, places], _PERHAPS_THE_SAME[0])
            cycles.radius[places] **= least / period
            cycles.period[places] = least


def _returning(system: System) -> Program:
    """A later return has to be twice as near to count, so that of equals the first is kept."""
    clock, lag, least, floor = map(variable, (":clock", ":lag", ":gap", ":floor"))
    triples = zip(system.next, system.beside(ANCHOR), system.beside(WEIGHT))
    gap = maximum(system.largest(abs(new - anchor) * weight for new, anchor, weight in triples), floor)
    nearer = gap + gap < least
    if season := system.drive.period:
        nearer &= equal(apply("floor", (clock + 1) / season) * season, clock + 1)
    return system.program({clock: clock + 1, lag: where(nearer, clock + 1, lag), least: where(nearer, gap, least)})


def _nearest_return(batch: Batch, unit: np.ndarray, steps: int, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """After how many steps each run is nearest to where it is now, and how near. All within `floor` are equal."""
    inputs = {**batch.unstacked(1 / unit, WEIGHT), ":clock": 0.0, ":lag": 1.0, ":gap": math.inf, ":floor": floor}
    changes = anchored(batch).with_changes(inputs).changes(steps, _returning)
    return changes[":lag"].astype(np.int64), changes[":gap"]


def _shorten(cycles: Cycles, batch: Batch, unit: np.ndarray, fading: np.ndarray) -> None:
    """In place, to their least periods. A long cycle's points may be very close, so a divisor is confirmed too."""
    places = np.flatnonzero(cycles.found & (cycles.period > 1))
    for tolerance in _PERHAPS_THE_SAME:
        doubtful = []
        for group in (places[cycles.period[places] <= SHORT_PERIOD], places[cycles.period[places] > SHORT_PERIOD]):
            if not len(group):
                continue
            on_cycle, period = batch.take(group).at(cycles.state[:, group]), cycles.period[group]
            lag, gap = _nearest_return(on_cycle, unit[:, group], int(period.max()), tolerance)
            if len(divides := np.flatnonzero((gap <= 2 * tolerance) & (lag < period) & (period % lag == 0))):
                group = group[divides]
                tried = _confirmed(on_cycle.take(divides), lag[divides], unit[:, group], fading[:, group])
                stands = tried.found | (tried.hold == Hold.PERHAPS)
                tried.hold[:] = cycles.hold[group]
                cycles.adopt(group, tried, stands)
                doubtful.append(group[~stands])
        places = np.concatenate([np.empty(0, int), *doubtful])


def _turn(batch: Batch, lag: np.ndarray, unit: np.ndarray) -> Linearised:
    """The map taken `lag` times."""
    image, matrix, power = jacobian_product(batch, lag)
    return Linearised(image, times_two_to(matrix, power).transpose(2, 0, 1), unit)


def _largest_share(distance: np.ndarray, unit: np.ndarray) -> np.ndarray:
    return np.max(np.abs(distance) / unit, axis=0)


def _confirmed(batch: Batch, lag: np.ndarray, unit: np.ndarray, fading: np.ndarray) -> Cycles:
    """What each orbit's candidate period turns out to be."""
    if batch.system.size > _MOST_SPECIES_TO_REFINE or not batch.system.drive.is_periodic:
        return _at_rest(batch, lag, unit)
    here, turn = batch.stacked(), _turn(batch, lag, unit)
    resting, radius = _largest_share(turn.image - here, unit) <= _AT_REST, spectral_radius(turn.jacobian)
    hold = np.where(resting, _hold_at_rest(radius), Hold.NONE)
    cycles = Cycles(hold, lag.copy(), here.copy(), radius)
    # One that seems at rest may yet be some way from a cycle that pulls weakly. For one that is on its way, its own
    # multipliers need only be near a stable cycle's.
    places = np.flatnonzero(np.where(resting, (hold == Hold.ATTRACTS) & (radius > _STRONG_PULL), radius < 1.5))
    state, matrix = _refined(batch.take(places), lag[places], turn.take(places))
    away, unit, radius = here[:, places] - state, unit[:, places], spectral_radius(matrix)
    close = ((np.abs(away) <= _CLOSE_ENOUGH * unit) | (fading[:, places] & (state == 0))).all(axis=0)
    # What the multipliers leave unexplained of the next turn must be small beside their pull.
    unexplained = turn.image[:, places] - state - np.einsum("rij,jr->ir", matrix, away)
    pull = (1 - radius) * _largest_share(away, unit)
    drawn_in = resting[places] | (_largest_share(unexplained, unit) <= pull / 4)
    refined = Cycles(np.where(drawn_in, Hold.ATTRACTS, Hold.PERHAPS), lag[places], state, radius)
    cycles.adopt(places, refined, close & (radius < 1 - _NEUTRAL))
    return cycles


def _hold_at_rest(radius: np.ndarray) -> np.ndarray:
    cases = [radius < 1 - _NEUTRAL, radius <= 1 + _NEUTRAL, radius > 1]
    return np.select(cases, [Hold.ATTRACTS, Hold.NEUTRAL, Hold.REPELS], Hold.NONE)


def _refined(batch: Batch, lag: np.ndarray, turn: Linearised) -> tuple[np.ndarray, np.ndarray]:
    """The cycle's point and its matrix, by Newton's method; NaN where that does not arrive."""
    state = batch.stacked()
    found, matrix = np.full(state.shape, np.nan), np.full(turn.jacobian.shape, np.nan)
    searching = np.arange(batch.runs)
    for _ in range(_ITERATIONS):
        moved = newton_step(state, turn)
        move = _largest_share(moved - state, turn.unit)
        arrived = move <= _REFINED
        found[:, searching[arrived]], matrix[searching[arrived]] = moved[:, arrived], turn.jacobian[arrived]
        going = ~arrived & (move < _TOO_FAR)
        searching, state = searching[going], moved[:, going]
        if not len(searching):
            break
        turn = _turn(batch.take(searching).at(state), lag[searching], turn.unit[:, going])
    return np.where(np.abs(found) <= _REFINED * np.abs(batch.stacked()), 0.0, found), matrix


def _at_rest(batch: Batch, lag: np.ndarray, unit: np.ndarray) -> Cycles:
    """Only an orbit at rest counts, and one vector's growth is its stability.

    This is for too many species to form a matrix, and for equations whose matrix may differ from turn to turn.
    """
    here, steps = batch.stacked(), 2048
    tolerance = rounding(batch) if batch.system.drive.time else _AT_REST
    resting = _largest_share(advance(batch, lag).stacked() - here, unit) <= tolerance
    weights = np.maximum(unit.max(axis=0) / unit, 1).clip(max=1e30)
    start = with_vectors(batch.with_changes(batch.unstacked(weights, WEIGHT)), generic(len(here)) / weights)
    middle = carry(start, np.where(resting, steps // 2, 0))
    growth = log_length(carry(middle, np.where(resting, steps // 2, 0))) - log_length(middle)
    radius = np.where(np.abs(growth) < 2, 1, np.exp(np.nan_to_num(growth, nan=-np.inf) * lag / (steps // 2)))
    return Cycles(np.where(resting, _hold_at_rest(radius), Hold.NONE), lag.copy(), here, radius)
