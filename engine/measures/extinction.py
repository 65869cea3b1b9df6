"""This module measures whether the prey, and the predators, last to the end of a run, and when they die out if not.

A role is either the prey or the predators, and is extinct when all its species are exactly 0. The method is direct
simulation: each run (orbit) that ends without a role is stepped again, to find the last time at which that role was
alive. The times are right-censored, so a mean over replicates leaves out the runs that live on, and is too low.

A run has a warmup without predators, then a transient, and then the recorded steps. A batch is a set of runs, and a
program describes one step of them as expression graphs.

A model's threshold is the size below which a population is set to 0. Delayed values are the past sizes that a model
with delays keeps in its state. `system.next` and `system.shown` give the populations after a step. `CLOCK` holds the
time, and `OVERFLOW_SENTINEL` stays infinite or NaN once a run has overflowed. `orbits.end` is the batch after the
recorded steps, and `orbits.box_after` bounds about 64 steps beyond them.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..compiler import Program
from ..dynamics import Batch, System
from ..dynamics.advance import advance, step_until, without_predators
from ..dynamics.keys import CLOCK
from ..dynamics.overflow import at_overflow
from ..dynamics.record import role_total
from ..dynamics.system import OVERFLOW_SENTINEL
from ..models import Role
from ..symbolic import ZERO, Expr, equal, substituted, variable, where
from .base import Caveat, Column, Measure, Orbits, Reader, Setup, Style
from .populations import PARTIAL, missing_threshold, omitted_from_mean

# This holds the latest time at which the role was alive, or -1.
_LAST_ALIVE = variable(":last")
_CENSORED = Caveat("censored", "their mean time is of the runs that died out", "some of their runs live on")
_RUNAWAY_SIZE = 1e300  # A total that is above this at an overflow has caused it.
STILL_ALIVE = "still_alive"
_PREY_PERSIST = ":prey persist"


def unknown_handle(role: Role) -> str:
    """Return the handle of the hidden column that is 1 if a run overflowed in a way that hides the role's fate."""
    return f":unknown:{role}"


class _OfDyingOut(Measure):
    """This is the base of the measures that ask whether each role has died out."""

    joint = True
    survives_overflow = True  # Prey often grow without bound once their predator is gone.

    def warnings(self, setup: Setup) -> Iterator[str]:
        return missing_threshold(setup)


class Persistence(_OfDyingOut):
    """This measure gives 1 for a role that has any species alive at the last step, and otherwise 0."""

    name = "persistence"
    groups = {"prey_persistence, predator_persistence": "persistence"}

    def columns(self, setup: Setup) -> list[Column]:
        return [
            Column(f"{role}_persistence", whole=True, subject=role.total, style=Style.FRACTION, brief=role)
            for role in Role
        ]

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        return {PARTIAL: np.any([omitted_from_mean(read(f"{role}_persistence")) for role in Role], axis=0)}

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        return {f"{role}_persistence": persists for role, persists in orbits.once(_persistence).items()}


class Extinction(_OfDyingOut):
    """This measure gives each role's time of extinction, counted from the start of the warmup as an orbit's `t` is."""

    name = "extinction"
    derived = (Column(STILL_ALIVE, style=Style.FRACTION),)

    def columns(self, setup: Setup) -> list[Column]:
        times = [Column(f"{role}_extinct_at", whole=True, subject=role.total, brief=role) for role in Role]
        return [*times, *(Column(name, hidden=True) for name in (*map(unknown_handle, Role), _PREY_PERSIST))]

    def derive(self, name: str, read: Reader) -> np.ndarray:
        """Return the share of runs in which the prey are alive at the end. The figure reads each run's own time."""
        return read(_PREY_PERSIST)

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        """Return a notice for the user, with a mask of the runs that live on while other replicates died out."""
        return {_CENSORED: np.any([omitted_from_mean(read(f"{role}_extinct_at")) for role in Role], axis=0)}

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Return each role's time of extinction in each run, or NaN where the role is not known to have died out."""
        end, columns = orbits.checked(orbits.end), {}
        for role in filter(end.system.shape.of, Role):
            times = columns[f"{role}_extinct_at"] = np.full(end.runs, np.nan)
            is_final = _stays_dead(end.system, role)
            # An overflow hides the final state, but a role that cannot come back may have died out before it.
            indices = np.flatnonzero(np.where(end.diverged, is_final, ~_is_alive(end, role)))
            if len(indices) and not is_final:
                # The role may be only between two generations, so it must stay at 0 in the steps that follow too.
                later_peak = orbits.box_after.peak[end.system.shape.rows_of(role)]
                indices = indices[~later_peak[:, indices].any(axis=0)]
            if len(indices):
                times[indices] = _last_time_alive(orbits.entered.take(indices), role, orbits.steps) + 1
            columns[unknown_handle(role)] = np.isnan(orbits.once(_persistence)[role])
        return {**columns, _PREY_PERSIST: orbits.once(_persistence).get(Role.PREY, np.full(end.runs, np.nan))}


def _persistence(orbits: Orbits) -> dict[Role, np.ndarray]:
    """Return, for each role that the model has, 1 in the runs in which it is alive at the end, and 0 in the others.

    After an overflow, a role that had died for good is still extinct. One that grew to infinity, with the other role
    gone, is alive. Any other is NaN.
    """
    end = orbits.checked(orbits.end)
    persists = {role: _lives_on(end, role).astype(float) for role in Role if end.system.shape.of(role)}
    if len(indices := np.flatnonzero(end.diverged)):
        runs = orbits.entered.take(indices)
        totals = dict(zip(Role, at_overflow(runs, runs.per_run("transient") + orbits.steps, _role_totals).values()))
        is_gone = {role: (totals[role] == 0) & _stays_dead(end.system, role) for role in Role}
        for role, other in zip(Role, reversed(Role)):
            if role in persists:
                has_run_away = (totals[role] > _RUNAWAY_SIZE) & is_gone[other]
                persists[role][indices] = np.select([is_gone[role], has_run_away], [0, 1], np.nan)
    return persists


def _lives_on(end: Batch, role: Role) -> np.ndarray:
    """Return a mask of the runs in which the role is alive, or is between generations and returns from its past."""
    is_alive = _is_alive(end, role)
    if len(indices := np.flatnonzero(end.alive(role) & ~is_alive & ~end.diverged)):
        # After this many steps, all of the past that is not 0 has been born since.
        is_alive[indices] = advance(end.take(indices), len(end.system.names(role))).alive(role)
    return is_alive


def _role_totals(system: System) -> dict[str, Expr]:
    return {f":total:{role}": role_total(system.shown, role) for role in Role}


def _is_alive(batch: Batch, role: Role) -> np.ndarray:
    """Return a mask of the runs in which any species of the role is not 0 now. Delayed values do not count."""
    members = batch.system.shape.of(role)
    return np.any([batch[member.name].reshape(-1, batch.runs).any(axis=0) for member in members], axis=0)


def _stays_dead(system: System, role: Role) -> bool:
    """Return whether the equations prove that the role, once it is 0, stays 0.

    A role with delayed values never qualifies, since its past may bring it back.
    """
    members = [index for index, population in enumerate(system.populations) if population.role is role]
    after_zero = substituted(
        [system.next[index] for index in members], {system.state[index]: ZERO for index in members}
    )
    has_delays = len(members) != len(system.shape.of(role))
    return all(size is ZERO for size in after_zero) and not has_delays


def _last_time_alive(entered: Batch, role: Role, steps: int) -> np.ndarray:
    """Return the last time at which the role is alive in each run: -1 if it never is, or NaN if it overflows alive.

    `entered` is the batch after the warmup, and `steps` is the number of recorded steps. If the prey are never alive
    after the warmup, the warmup itself is stepped again to find when they died.
    """
    warmup = entered.per_run("warmup")
    last = _track_last_alive(entered, role, warmup, entered.per_run("transient") + steps)
    if role is Role.PREY and len(died_in_warmup := np.flatnonzero((last < 0) & (warmup > 0))):
        part = entered.take(died_in_warmup)
        prey_only = without_predators(Batch.fresh(part.system, part.values, part.runs))
        last[died_in_warmup] = _track_last_alive(
            prey_only, role, np.zeros(len(died_in_warmup)), warmup[died_in_warmup] - 1
        )
    return last


def _last_alive_program(system: System, role: Role) -> Program:
    """Return a program that takes a step, and sets `_LAST_ALIVE` to the new time unless the role is then extinct."""
    sizes = {population: abs(new) for population, new in system.shown.items()}
    is_gone = equal(role_total(sizes, role), 0) & (abs(OVERFLOW_SENTINEL) < math.inf)
    if _stays_dead(system, role):
        # A role that has died for good stays extinct, even if a later overflow turns it into NaN.
        is_gone |= _LAST_ALIVE < CLOCK
    return system.program({CLOCK: CLOCK + 1, _LAST_ALIVE: where(is_gone, _LAST_ALIVE, CLOCK + 1)})


def _track_last_alive(batch: Batch, role: Role, now: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Step each run from the time `now`, and return the last time within `steps` at which the role is alive.

    The time is -1 if the role is never alive, and NaN if the run overflows while it still is.
    """
    batch = batch.with_changes({CLOCK.detail: now, _LAST_ALIVE.detail: np.where(_is_alive(batch, role), now, -1.0)})
    is_final = _stays_dead(batch.system, role)
    batch = step_until(batch, steps, lambda x: x.diverged | (~_is_alive(x, role) & is_final), _last_alive_program, role)
    last = batch[_LAST_ALIVE.detail]
    return np.where(batch.diverged & (last == batch[CLOCK.detail]), np.nan, last)
