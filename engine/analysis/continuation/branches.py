"""This module follows branches of fixed points along a parameter path, to where their stability changes or they end.

The method is natural-parameter continuation, with a tangent (Euler) predictor and Newton's method as the corrector;
see Allgower and Georg (2003). A periodic orbit is followed as a fixed point of the iterate f^n. A *position* is the
continuation parameter, counted in *full steps*, the longest steps that are taken. A variable's *local scale* is its
size at the point in question, against which its errors are judged. Many branches advance at once, as the runs of a
*batch*: copies of one map, each with its own state and parameters.

It is not pseudo-arclength continuation, so it cannot go round a fold. It does not need to: `bifurcations.py` seeks
fixed points afresh at many restart points, and follows each only as far as the next. The two arms of a fold are then
separate branches that end at the same point. Each stretch of the path can be computed independently of the others, and
the corrector is the ordinary Newton's method for fixed points.

The control of the step is a heuristic of our own. A step is rejected, and divided by three, if the corrector fails, if
it seems to land on another branch, or if the stability changes. A branch thus closes in on each event until its step is
negligible. It then *hops*: it takes one short step without those checks, to get to the other side.

Two changes of stability that undo each other within one step are missed. A branch that has not reached its target
after `_MAX_ROUNDS` rounds is abandoned.

A branch has *stalled* when its step has become negligible. A *program* maps each variable to its value after one step,
and is compiled. `system.before_threshold` is the state after one step, before any population below the extinction
threshold is set to 0. `companion_variables` makes one further variable for each population, named by a prefix. A batch
keeps its values by name: `stacked` gathers the state, or the values under a prefix, into an array [species, run], and
`unstacked` does the reverse.
"""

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
from ..orbits.stability import is_multiple_root

# Such a function takes positions on a path, and returns the parameters' values there by name.
PathValues: TypeAlias = Callable[[np.ndarray], Mapping[str, np.ndarray]]

# These prefixes name the derivatives, with respect to the position, of a parameter and of a population.
_PARAMETER_RATE = ":rate:"
_STATE_RATE = ":push:"

# In one round, either every moving branch tries a step or every stalled branch hops.
_MAX_ROUNDS = 1000
_CORRECTOR_ITERATIONS = 8
# Newton's method converges slowly beside a bifurcation, so it gets more iterations at a start and after a hop.
_PATIENT_CORRECTOR_ITERATIONS = 32
# An accepted step is multiplied by the first of these, up to a full step, and a rejected one is divided by the second.
_STEP_GROWTH = 1.5
_STEP_DIVISOR = 3
# A step is rejected if the slopes at its ends leave more than this share of the move unexplained.
_MAX_UNEXPLAINED_SHARE = 0.2
# Hopping costs as much for a few branches as for many, so the stalled wait until they outnumber the moving by this.
_STALLED_PER_MOVING = 4
# A branch with no eigenvalue this near 1 is not at a fold, so it should go on even though a hop has failed.
_FAR_FROM_ONE = 0.5
# A hop may move the state by this multiple of the predicted move, as a branch can be steep beside a bifurcation.
_HOP_PREDICTION_MARGIN = 10
# The first step after a hop is this many times as long as the hop.
_STEP_PER_HOP = 10


@dataclass(frozen=True)
class Branches(ArrayRecord):
    """These are fixed points that are being followed along a path. The last axis of every array is the branch."""

    contiguous = True

    # This is each branch's index among the starting points that were given to `Continuation.brackets`.
    start_index: np.ndarray
    # Each branch is now at `position`, and is to be followed as far as `target`.
    position: np.ndarray
    target: np.ndarray
    # The fixed point is [species, branch]. It is NaN where the corrector has failed.
    state: np.ndarray
    # This is the derivative of the state with respect to the position.
    slope: np.ndarray
    # This is the mean slope over the last step that was long enough to trust. Unlike `slope`, it stays well
    # conditioned beside an eigenvalue of 1.
    secant: np.ndarray
    # The Jacobian's eigenvalues are [rank, branch], by falling modulus.
    eigenvalues: np.ndarray
    # The local scale is [species, branch].
    local_scale: np.ndarray
    # This is the length of the next step to try, in full steps.
    step: np.ndarray

    def where(self, condition: np.ndarray, others: "Branches") -> "Branches":
        """Return these branches where the condition holds, and the others elsewhere."""
        return Branches(*(np.where(condition, getattr(self, x.name), getattr(others, x.name)) for x in fields(self)))

    @property
    def unstable_count(self) -> np.ndarray:
        """This is the number of each branch's eigenvalues that lie outside the unit circle."""
        return (np.abs(self.eigenvalues) > tolerances.UNSTABLE_MODULUS).sum(axis=0)

    @property
    def stability_signature(self) -> np.ndarray:
        """These three integers [3, branch] change where an eigenvalue crosses the unit circle.

        They are the number of unstable eigenvalues, and the parities of the numbers of real ones above 1 and below -1.
        The parities show a real crossing even if another eigenvalue crosses back in the same step, and do not change
        when a complex pair becomes two real eigenvalues.
        """
        real = np.where(np.imag(self.eigenvalues) == 0, np.real(self.eigenvalues), 0)
        above_one = (real > tolerances.UNSTABLE_MODULUS).sum(axis=0)
        below_minus_one = (real < -tolerances.UNSTABLE_MODULUS).sum(axis=0)
        return np.array([self.unstable_count, above_one % 2, below_minus_one % 2])


@dataclass(frozen=True)
class Bracket:
    """A bracket holds branches just before an event and just after it. `after.state` is NaN for one that has ended."""

    before: Branches
    after: Branches

    @property
    def goes_on(self) -> np.ndarray:
        """This is true for each branch that exists beyond its event."""
        return np.isfinite(self.after.state.sum(axis=0))

    @property
    def stability_changed(self) -> np.ndarray:
        """This is true for each branch that goes on, with an eigenvalue on the other side of the unit circle."""
        return self.goes_on & (self.after.stability_signature != self.before.stability_signature).any(axis=0)

    @classmethod
    def concatenate(cls, brackets: Sequence["Bracket"]) -> "Bracket":
        """Return one bracket that holds the branches of all the given ones, of which there must be at least one."""
        before, after = [bracket.before for bracket in brackets], [bracket.after for bracket in brackets]
        return cls(before[0].joined(*before[1:]), after[0].joined(*after[1:]))


class Continuation:
    """A continuation follows many branches along one path, and brackets each change of stability and each end."""

    def __init__(self, batch: Batch, path: PathValues, scale: np.ndarray) -> None:
        """Take a run of `batch` for each branch, and each variable's typical size as `scale` [species, branch]."""
        self._batch, self._path, self.scale = batch, path, scale

    def batch_at(self, start_index: np.ndarray, position: np.ndarray) -> Batch:
        """Return a run for each of the given branches, with the parameters that the path has at `position`."""
        return self._batch.take(start_index).with_changes(self._path(position))

    def brackets(self, state: np.ndarray, position: np.ndarray, target: np.ndarray) -> Iterator[Bracket]:
        """Follow each fixed point `state` from `position` to `target`, and yield brackets of the events on the way.

        An event is anything that stalls a branch, so the caller must decide which are bifurcations. A branch is not
        followed beyond an event that leaves one of its populations negative.
        """
        unknown, count = np.full_like(state, np.nan), len(position)
        moving = Branches(np.arange(count), position, target, state, unknown, unknown, unknown, unknown, np.ones(count))
        moving = self._correct(moving, position, state, allow_growing_steps=True)
        # A point in a continuum of fixed points has no unique branch through it.
        in_continuum = np.any(np.abs(moving.eigenvalues - 1) < tolerances.CONTINUUM_EIGENVALUE, axis=0)
        moving = replace(moving, secant=moving.slope).take(~in_continuum)
        stalled = moving.take(np.empty(0, int))
        for _ in range(_MAX_ROUNDS):
            moving = moving.take(np.isfinite(moving.state).all(axis=0) & (moving.position != moving.target))
            if len(stalled.position) > _STALLED_PER_MOVING * len(moving.position):
                after = self._hop(stalled)
                yield Bracket(stalled, after)
                moving, stalled = moving.joined(self._still_to_follow(after)), stalled.take(np.empty(0, int))
            elif not len(moving.position):
                return
            else:
                moving = self._try_step(moving)
                if (has_stalled := moving.step < tolerances.SHORTEST_CONTINUATION_STEP).any():
                    moving, stalled = moving.take(~has_stalled), stalled.joined(moving.take(has_stalled))
        if len(stalled.position):
            yield Bracket(stalled, self._hop(stalled))

    def _correct(
        self, branches: Branches, position: np.ndarray, guess: np.ndarray, allow_growing_steps: bool = False
    ) -> Branches:
        """Return the branches at `position`, with `guess` corrected by Newton's method, and new slopes and eigenvalues.

        The state is NaN where the method fails, or where a periodic orbit has collapsed onto one of a shorter period.
        With `allow_growing_steps`, the method gets more iterations, and goes on even if its steps do not shrink.
        """
        batch = self.batch_at(branches.start_index, position)
        iterations = _PATIENT_CORRECTOR_ITERATIONS if allow_growing_steps else _CORRECTOR_ITERATIONS
        # Where two branches cross, Newton's matrix is nearly singular. Correcting a guess that is already good to
        # rounding would only add noise there, and so would recomputing its slope.
        already_fixed = is_fixed(batch, guess)
        corrected = newton(batch, np.where(already_fixed, np.nan, guess), iterations, allow_growing_steps)
        state = np.where(already_fixed, guess, corrected)
        linearised = linearise(batch, state)
        local_scale = linearised.local_scale
        state[:, has_shorter_period(batch, state, tolerances.BRANCH_NOISE * local_scale)] = np.nan
        values = eigenvalues(linearised.jacobian)
        slope = _branch_slope(linearised, state, self._parameter_derivative(batch, position, state))
        keeps_slope = already_fixed & is_multiple_root(values) & np.isfinite(branches.slope)
        slope = np.where(keeps_slope, branches.slope, slope)
        return replace(
            branches, position=position, state=state, slope=slope, eigenvalues=values.T, local_scale=local_scale
        )

    def _parameter_derivative(self, batch: Batch, position: np.ndarray, state: np.ndarray) -> np.ndarray:
        """Return the derivative [species, run] of the image of `state` with respect to the position on the path.

        The parameters' own rates of change are forward differences, and the map is differentiated automatically.
        """
        if not batch.runs:
            return state
        here, ahead = (batch.with_tied(self._path(at)) for at in (position, position + tolerances.HOP))
        rates = {_PARAMETER_RATE + name: (ahead[name] - here[name]) / tolerances.HOP for name in here}
        inputs = batch.unstacked(state) | batch.unstacked(np.zeros_like(state), _STATE_RATE) | rates
        end = apply_iterate(batch.with_changes(inputs), _parameter_derivative_program, tuple(here))
        return end.stacked(_STATE_RATE)

    def _try_step(self, branches: Branches) -> Branches:
        """Return the branches after one predictor-corrector step towards their targets.

        A branch whose step is rejected stays where it is, and will next try a third of that step.
        """
        remaining = branches.target - branches.position
        length = np.minimum(branches.step, np.abs(remaining))
        signed_step = np.copysign(length, remaining)
        position = np.where(length == np.abs(remaining), branches.target, branches.position + signed_step)
        trial = self._correct(branches, position, branches.state + signed_step * branches.slope)

        # A jump to another branch shows as a move that the trapezoidal rule, from the two slopes, does not explain.
        move = trial.state - branches.state
        local_scale = np.maximum(branches.local_scale, trial.local_scale)
        expected_move = signed_step * (branches.slope + trial.slope) / 2
        unexplained = np.max(np.abs(move - expected_move) / local_scale, axis=0)
        move_size = np.max(np.abs(move) / local_scale, axis=0)
        accepted = unexplained <= _MAX_UNEXPLAINED_SHARE * move_size + tolerances.BRANCH_NOISE
        accepted &= (trial.stability_signature == branches.stability_signature).all(axis=0)

        secant = np.where(length >= tolerances.TRUSTED_SECANT_STEP, move / signed_step, branches.secant)
        trial = replace(trial, step=np.minimum(1, _STEP_GROWTH * length), secant=secant)
        # The last step to the target may be tiny, which must not be taken for a stall.
        advanced = replace(trial, step=np.ones(len(position))).where(position == branches.target, trial)
        return advanced.where(accepted, replace(branches, step=length / _STEP_DIVISOR))

    def _hop(self, branches: Branches) -> Branches:
        """Return the branches just past the events that stalled them, with NaN for any with no fixed point nearby."""
        after = self._hop_by(branches, tolerances.HOP)
        # A long cycle may flip very soon after its birth, and the usual hop can then overshoot the end of its branch.
        for hop in tolerances.SHORTER_HOPS:
            far_from_fold = np.abs(branches.eigenvalues - 1).min(axis=0) > _FAR_FROM_ONE
            retry = np.isnan(after.state).any(axis=0) & far_from_fold
            if retry.any():
                after = self._hop_by(branches, hop).where(retry, after)
        return after

    def _hop_by(self, branches: Branches, hop: float) -> Branches:
        """Return the branches `hop` full steps further on, with NaN for any whose corrector fails or lands far away."""
        signed_hop = np.copysign(hop, branches.target - branches.position)
        # The tangent is ill conditioned beside an eigenvalue of 1. Shorter hops are never tried there.
        slope = branches.secant if hop == tolerances.HOP else branches.slope
        predicted_move = signed_hop * slope
        after = self._correct(
            branches, branches.position + signed_hop, branches.state + predicted_move, allow_growing_steps=True
        )
        scale = np.maximum(branches.local_scale, self.scale[:, branches.start_index])
        reach = tolerances.HOP_REACH * scale + _HOP_PREDICTION_MARGIN * np.abs(predicted_move)
        is_near = (np.abs(after.state - branches.state) <= reach).all(axis=0)
        next_step = np.full(len(signed_hop), _STEP_PER_HOP * hop)
        return replace(after, state=np.where(is_near, after.state, np.nan), step=next_step)

    def _still_to_follow(self, after: Branches) -> Branches:
        """Return the hopped branches that are over a hop from their targets and have no negative population.

        A hop leaves `step` at a fixed multiple of its own length, from which that length is recovered. Only populations
        that an extinction threshold keeps from being negative (`nonnegative_rows`) are checked for their sign.
        """
        at_target = np.abs(after.target - after.position) <= after.step / _STEP_PER_HOP
        negative = (after.state[self._batch.system.nonnegative_rows] < 0).any(axis=0)
        return after.take(~at_target & ~negative)


def _parameter_derivative_program(system: System, names: tuple[str, ...]) -> Program:
    """Return a program that steps the state, and its derivative along a path that moves the parameters in `names`."""
    state_rates = system.companion_variables(_STATE_RATE)
    rates = dict(zip(system.state, state_rates)) | {variable(name): variable(_PARAMETER_RATE + name) for name in names}
    return Program(
        dict(
            zip([*system.state, *state_rates], [*system.before_threshold, *derivative(system.before_threshold, rates)])
        )
    )


def _branch_slope(linearised: Linearised, state: np.ndarray, parameter_derivative: np.ndarray) -> np.ndarray:
    """Return the tangent dx/ds to each branch, which solves (I - J) dx/ds = df/ds, where s is the position.

    A population that is absent, and that neither the parameters nor the others can raise, is left out of J. Its slope
    is then exactly 0, even where its own eigenvalue passes through 1.
    """
    absent = ((state == 0) & (parameter_derivative == 0) & (linearised.image == 0)).T
    fed_by_others = np.any(np.where(absent[:, None, :], 0, linearised.jacobian) != 0, axis=2)
    jacobian = without_species(linearised.jacobian, absent & ~fed_by_others)
    return solve(np.eye(len(state)) - jacobian, parameter_derivative, linearised.local_scale)
