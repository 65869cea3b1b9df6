"""Following fixed points and cycles as parameters move, to the places where their stability changes or they end."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import TypeAlias

import numpy as np

from ...compiler import Program
from ...dynamics import Batch, System
from ...support.arrays import ArrayRecord
from ...symbolic import derivative, variable
from ..numerics import tolerances
from ..numerics.iterates import apply_iterate, has_shorter_period
from ..numerics.linear import Linearised, eigenvalues, linearise, solve, without_species
from ..numerics.newton import is_fixed, newton
from ..orbits.fixed_points import is_multiple_root

PathValues: TypeAlias = Callable[[np.ndarray], Mapping[str, np.ndarray]]  # the parameters at each place

_RATE, _PUSH = ":rate:", ":push:"
_FAR_FROM_ONE = 0.5
_MOST_STEPS = 1000
_ITERATIONS = 8


@dataclass(frozen=True)
class Branches(ArrayRecord):
    """Fixed points on their way along a path. The last axis of every array is the branch."""

    start_index: np.ndarray  # its place among those that set out
    position: np.ndarray
    target: np.ndarray
    state: np.ndarray  # [species, branch]
    slope: np.ndarray  # of the state along the path
    secant: np.ndarray  # the slope over the last step that was long enough to trust
    eigenvalues: np.ndarray  # [rank, branch]
    local_scale: np.ndarray  # [species, branch]
    step: np.ndarray

    def where(self, condition: np.ndarray, others: "Branches") -> "Branches":
        """These where the condition holds, and elsewhere the others."""
        return Branches(*(np.where(condition, getattr(self, x.name), getattr(others, x.name)) for x in fields(self)))

    @property
    def unstable_count(self) -> np.ndarray:
        return (np.abs(self.eigenvalues) > tolerances.UNSTABLE_MODULUS).sum(axis=0)

    @property
    def stability_signature(self) -> np.ndarray:
        """It changes just where an eigenvalue crosses the unit circle, even as another crosses back."""
        real = np.where(np.imag(self.eigenvalues) == 0, np.real(self.eigenvalues), 0)
        return np.array(
            [
                self.unstable_count,
                (real > tolerances.UNSTABLE_MODULUS).sum(axis=0) % 2,
                (real < -tolerances.UNSTABLE_MODULUS).sum(axis=0) % 2,
            ]
        )


@dataclass(frozen=True)
class Bracket:
    """Branches just before something happens to them, and just after; there they are NaN if they have ended."""

    before: Branches
    after: Branches

    @classmethod
    def concatenate(cls, brackets: Sequence["Bracket"]) -> "Bracket":
        """Return one bracket that holds the branches of all the given ones, of which there must be at least one."""
        before, after = [bracket.before for bracket in brackets], [bracket.after for bracket in brackets]
        return cls(before[0].joined(*before[1:]), after[0].joined(*after[1:]))


class Continuation:
    """Steps by a predictor and Newton's method, halving the step to close in on each change."""

    def __init__(self, batch: Batch, path: PathValues, scale: np.ndarray) -> None:
        """`batch` and `scale` have a run for each branch."""
        self._batch, self._path, self.scale = batch, path, scale

    def batch_at(self, start_index: np.ndarray, position: np.ndarray) -> Batch:
        return self._batch.take(start_index).with_changes(self._path(position))

    def brackets(self, state: np.ndarray, position: np.ndarray, target: np.ndarray) -> Iterator[Bracket]:
        """All on the way from each place to its target. A branch also ends where a population would be negative."""
        blank = np.full_like(state, np.nan)
        branches = Branches(
            np.arange(len(position)), position, target, state, blank, blank, blank, blank, np.ones(len(position))
        )
        branches = self._settled(branches, position, state, allow_growing_steps=True)
        on_a_line = np.any(
            np.abs(branches.eigenvalues - 1) < tolerances.CONTINUUM_EIGENVALUE, axis=0
        )  # it has no way of its own
        branches = replace(branches, secant=branches.slope).take(~on_a_line)
        waiting = branches.take(np.empty(0, int))  # a hop costs as much for a few as for many
        for _ in range(_MOST_STEPS):
            branches = branches.take(np.isfinite(branches.state).all(axis=0) & (branches.position != branches.target))
            if len(waiting.position) > 4 * len(branches.position):
                after = self._hopped(waiting)
                yield Bracket(waiting, after)
                branches, waiting = branches.joined(self._continuing(after)), waiting.take(np.empty(0, int))
            elif not len(branches.position):
                return
            else:
                branches = self._stepped(branches)
                if (stuck := branches.step < tolerances.SHORTEST_CONTINUATION_STEP).any():
                    branches, waiting = branches.take(~stuck), waiting.joined(branches.take(stuck))
        if len(waiting.position):
            yield Bracket(waiting, self._hopped(waiting))

    def _settled(
        self, branches: Branches, position: np.ndarray, guess: np.ndarray, allow_growing_steps: bool = False
    ) -> Branches:
        """At other places, from guesses at their states there."""
        batch, iterations = (
            self.batch_at(branches.start_index, position),
            4 * _ITERATIONS if allow_growing_steps else _ITERATIONS,
        )
        # Beside another branch, correcting a guess that is good to rounding would only add noise, as would its slope.
        coasting = is_fixed(batch, guess)
        state = np.where(
            coasting, guess, newton(batch, np.where(coasting, np.nan, guess), iterations, allow_growing_steps)
        )
        at = linearise(batch, state)
        state[:, has_shorter_period(batch, state, tolerances.BRANCH_NOISE * at.local_scale)] = (
            np.nan
        )  # it has fallen onto a shorter cycle
        values = eigenvalues(at.jacobian)
        slope = _slope(at, state, self._parameter_derivative(batch, position, state))
        slope = np.where(coasting & is_multiple_root(values) & np.isfinite(branches.slope), branches.slope, slope)
        return replace(
            branches, position=position, state=state, slope=slope, eigenvalues=values.T, local_scale=at.local_scale
        )

    def _parameter_derivative(self, batch: Batch, position: np.ndarray, state: np.ndarray) -> np.ndarray:
        """How fast the state's image moves along the path."""
        here, beside = self._path(position), self._path(position + tolerances.HOP)
        rates = {_RATE + name: (beside[name] - here[name]) / tolerances.HOP for name in here}
        inputs = batch.unstacked(state) | batch.unstacked(np.zeros_like(state), _PUSH) | rates
        return (
            apply_iterate(batch.with_changes(inputs), _parameter_derivative_program, tuple(here)).stacked(_PUSH)
            if batch.runs
            else state
        )

    def _stepped(self, branches: Branches) -> Branches:
        """One step on where that is safe and changes nothing, and else in place with half the step."""
        left = branches.target - branches.position
        length = np.minimum(branches.step, np.abs(left))
        by = np.copysign(length, left)
        position = np.where(length == np.abs(left), branches.target, branches.position + by)
        trial = self._settled(branches, position, branches.state + by * branches.slope)
        # Landing on another branch shows as a move that the slopes at its two ends do not account for.
        move, local_scale = trial.state - branches.state, np.maximum(branches.local_scale, trial.local_scale)
        unexplained = np.max(np.abs(move - by * (branches.slope + trial.slope) / 2) / local_scale, axis=0)
        safe = unexplained <= 0.2 * np.max(np.abs(move) / local_scale, axis=0) + tolerances.BRANCH_NOISE
        safe &= (trial.stability_signature == branches.stability_signature).all(axis=0)
        secant = np.where(length >= tolerances.TRUSTED_SECANT_STEP, move / by, branches.secant)
        trial = replace(trial, step=np.minimum(1, 1.5 * length), secant=secant)
        arrived = replace(trial, step=np.ones(len(position))).where(position == branches.target, trial)
        return arrived.where(safe, replace(branches, step=length / 3))

    def _hopped(self, branches: Branches) -> Branches:
        """Just past whatever has stopped them. NaN for one that has no fixed point nearby."""
        after = self._hopped_by(branches, tolerances.HOP)
        for hop in tolerances.SHORTER_HOPS:  # a long cycle's flip may come very soon after its birth
            failed = np.isnan(after.state).any(axis=0) & (np.abs(branches.eigenvalues - 1).min(axis=0) > _FAR_FROM_ONE)
            if failed.any():
                after = self._hopped_by(branches, hop).where(failed, after)
        return after

    def _hopped_by(self, branches: Branches, hop: float) -> Branches:
        by = np.copysign(hop, branches.target - branches.position)
        slope = branches.secant if hop == tolerances.HOP else branches.slope
        after = self._settled(branches, branches.position + by, branches.state + by * slope, allow_growing_steps=True)
        reach = tolerances.HOP_REACH * np.maximum(
            branches.local_scale, self.scale[:, branches.start_index]
        ) + 10 * np.abs(by * slope)
        near = (np.abs(after.state - branches.state) <= reach).all(axis=0)
        return replace(after, state=np.where(near, after.state, np.nan), step=np.full(len(by), 10 * hop))

    def _continuing(self, after: Branches) -> Branches:
        """Those that have neither passed their targets nor left the populations' range."""
        passed = np.abs(after.target - after.position) <= after.step / 10
        negative = (after.state[self._batch.system.nonnegative_rows] < 0).any(axis=0)
        return after.take(~passed & ~negative)


def _parameter_derivative_program(system: System, names: tuple[str, ...]) -> Program:
    pushes = system.companion_variables(_PUSH)
    rates = dict(zip(system.state, pushes)) | {variable(name): variable(_RATE + name) for name in names}
    return Program(dict(zip([*system.state, *pushes], [*system.smooth, *derivative(system.smooth, rates)])))


def _slope(at: Linearised, state: np.ndarray, push: np.ndarray) -> np.ndarray:
    """A population that is absent, and is not pushed, stays so."""
    absent = ((state == 0) & (push == 0) & (at.image == 0)).T
    fed = np.any(np.where(absent[:, None, :], 0, at.jacobian) != 0, axis=2)
    return solve(np.eye(len(state)) - without_species(at.jacobian, absent & ~fed), push, at.local_scale)
