"""Following fixed points as parameters move, to the places where their stability changes or they end."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import TypeAlias

import numpy as np

from ..compiler import Program
from ..dynamics import Batch, System
from ..symbolic import derivative, variable
from .fixed_points import is_multiple_root
from .linear import Linearised, eigenvalues, linearise, solve, without
from .newton import is_fixed, newton

Path: TypeAlias = Callable[[np.ndarray], Mapping[str, np.ndarray]]  # the parameters at each place

# In places, which are scaled so that 1 is the longest step worth taking.
_SHORTEST_STEP, _HOP, _TRUSTED_STEP = 1e-11, 1e-4, 1e-3
_RATE = ":rate:"
_MOST_STEPS = 1000
_ITERATIONS = 8
_NOISE, _ON_A_LINE = 1e-8, 1e-12
_OUTSIDE = 1 + 1e-12  # an eigenvalue that stays on the circle must not flicker across it


@dataclass(frozen=True)
class Branches:
    """Fixed points on their way along a path. The last axis of every array is the branch."""

    number: np.ndarray  # its place among those that set out
    place: np.ndarray
    target: np.ndarray
    state: np.ndarray  # [species, branch]
    slope: np.ndarray  # of the state along the path
    trend: np.ndarray  # the slope over the last step that was long enough to trust
    eigenvalues: np.ndarray  # [rank, branch]
    unit: np.ndarray  # [species, branch]
    step: np.ndarray

    def take(self, chosen: np.ndarray) -> "Branches":
        return Branches(*(getattr(self, each.name)[..., chosen] for each in fields(self)))

    def where(self, condition: np.ndarray, others: "Branches") -> "Branches":
        """These where the condition holds, and elsewhere the others."""
        return Branches(*(np.where(condition, getattr(self, x.name), getattr(others, x.name)) for x in fields(self)))

    @property
    def outside(self) -> np.ndarray:
        return (np.abs(self.eigenvalues) > _OUTSIDE).sum(axis=0)

    @property
    def signature(self) -> np.ndarray:
        """It changes just where an eigenvalue crosses the unit circle, even as another crosses back."""
        real = np.where(np.imag(self.eigenvalues) == 0, np.real(self.eigenvalues), 0)
        return np.array([self.outside, (real > _OUTSIDE).sum(axis=0) % 2, (real < -_OUTSIDE).sum(axis=0) % 2])


@dataclass(frozen=True)
class Halt:
    """Branches just before something happens to them, and just after; there they are NaN if they have ended."""

    before: Branches
    after: Branches


class Continuation:
    """Steps by a predictor and Newton's method, halving the step to close in on each change."""

    def __init__(self, batch: Batch, path: Path, scale: np.ndarray) -> None:
        """`batch` and `scale` have a run for each branch."""
        self._batch, self._path, self._scale = batch, path, scale

    def at(self, number: np.ndarray, place: np.ndarray) -> Batch:
        return self._batch.take(number).but(self._path(place))

    def halts(self, state: np.ndarray, place: np.ndarray, target: np.ndarray) -> Iterator[Halt]:
        """All on the way from each place to its target. A branch also ends where a population would be negative."""
        blank = np.full_like(state, np.nan)
        branches = Branches(
            np.arange(len(place)), place, target, state, blank, blank, blank, blank, np.ones(len(place))
        )
        branches = self._settled(branches, place, state, _ITERATIONS)
        on_a_line = np.any(np.abs(branches.eigenvalues - 1) < _ON_A_LINE, axis=0)  # it has no way of its own
        branches = replace(branches, trend=branches.slope).take(~on_a_line)
        for _ in range(_MOST_STEPS):
            branches = branches.take(np.isfinite(branches.state).all(axis=0) & (branches.place != branches.target))
            if not len(branches.place):
                return
            branches = self._stepped(branches)
            if (stuck := branches.step < _SHORTEST_STEP).any():
                before = branches.take(stuck)
                after = self._hopped(before)
                yield Halt(before, after)
                branches = _joined(branches.take(~stuck), self._continuing(after))

    def _settled(self, branches: Branches, place: np.ndarray, guess: np.ndarray, iterations: int) -> Branches:
        """At other places, from guesses at their states there."""
        batch = self.at(branches.number, place)
        # Beside another branch, correcting a guess that is good to rounding would only add noise, as would its slope.
        coasting = is_fixed(batch, guess)
        state = np.where(coasting, guess, newton(batch, np.where(coasting, np.nan, guess), iterations))
        at = linearise(batch, state)
        values = eigenvalues(at.jacobian)
        slope = _slope(at, state, self._push(batch, place, state))
        slope = np.where(coasting & is_multiple_root(values) & np.isfinite(branches.slope), branches.slope, slope)
        return replace(branches, place=place, state=state, slope=slope, eigenvalues=values.T, unit=at.unit)

    def _push(self, batch: Batch, place: np.ndarray, state: np.ndarray) -> np.ndarray:
        """How fast the state's image moves along the path."""
        here, beside = self._path(place), self._path(place + _HOP)
        rates = {_RATE + name: (beside[name] - here[name]) / _HOP for name in here}
        batch = batch.but(batch.unstacked(state) | rates)
        return batch.but(batch.changes(1, _pushing, tuple(here))).stacked()

    def _stepped(self, branches: Branches) -> Branches:
        """One step on where that is safe and changes nothing, and else in place with half the step."""
        left = branches.target - branches.place
        length = np.minimum(branches.step, np.abs(left))
        by = np.copysign(length, left)
        place = np.where(length == np.abs(left), branches.target, branches.place + by)
        trial = self._settled(branches, place, branches.state + by * branches.slope, _ITERATIONS)
        # Landing on another branch shows as a move that the slopes at its two ends do not account for.
        move, unit = trial.state - branches.state, np.maximum(branches.unit, trial.unit)
        unexplained = np.max(np.abs(move - by * (branches.slope + trial.slope) / 2) / unit, axis=0)
        safe = unexplained <= 0.2 * np.max(np.abs(move) / unit, axis=0) + _NOISE
        safe &= (trial.signature == branches.signature).all(axis=0)
        trend = np.where(length >= _TRUSTED_STEP, move / by, branches.trend)
        trial = replace(trial, step=np.minimum(1, 1.5 * length), trend=trend)
        arrived = replace(trial, step=np.ones(len(place))).where(place == branches.target, trial)
        return arrived.where(safe, replace(branches, step=length / 3))

    def _hopped(self, branches: Branches) -> Branches:
        """Just past whatever has stopped them. NaN for one that has no fixed point nearby."""
        by = np.copysign(_HOP, branches.target - branches.place)
        after = self._settled(branches, branches.place + by, branches.state + by * branches.trend, 4 * _ITERATIONS)
        reach = 1e-3 * np.maximum(branches.unit, self._scale[:, branches.number]) + 10 * np.abs(by * branches.trend)
        near = (np.abs(after.state - branches.state) <= reach).all(axis=0)
        return replace(after, state=np.where(near, after.state, np.nan), step=np.full(len(by), 10 * _HOP))

    def _continuing(self, after: Branches) -> Branches:
        """Those that have neither passed their targets nor left the populations' range."""
        passed = np.abs(after.target - after.place) <= _HOP
        negative = (after.state[self._batch.system.floored_rows] < 0).any(axis=0)
        return after.take(~passed & ~negative)


def _pushing(system: System, names: tuple[str, ...]) -> Program:
    rates = derivative(system.smooth, {variable(name): variable(_RATE + name) for name in names})
    return Program(dict(zip(system.state, rates)))


def _slope(at: Linearised, state: np.ndarray, push: np.ndarray) -> np.ndarray:
    """A population that is absent, and is not pushed, stays so."""
    absent = ((state == 0) & (push == 0) & (at.image == 0)).T
    fed = np.any(np.where(absent[:, None, :], 0, at.jacobian) != 0, axis=2)
    return solve(np.eye(len(state)) - without(at.jacobian, absent & ~fed), push, at.unit)


def _joined(a: Branches, b: Branches) -> Branches:
    return Branches(*(np.concatenate([getattr(a, x.name), getattr(b, x.name)], axis=-1) for x in fields(a)))
