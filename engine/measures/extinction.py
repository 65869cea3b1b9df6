"""When the prey, and the predators, die out."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..compiler import Program
from ..dynamics import Batch, System
from ..dynamics.advance import next_slice, without_predators
from ..dynamics.keys import CLOCK
from ..dynamics.system import OVERFLOW_SENTINEL
from ..models import Role
from ..symbolic import ZERO, equal, substituted, total, variable, where
from .base import Caveat, Column, Measure, Orbits, Reader, Setup
from .populations import omitted_from_mean

_LAST = variable(":last")
_FIRST_SLICE = 64
_CENSORED = Caveat("censored", "their mean time is of the runs that died out", "some of their runs live on")


class Extinction(Measure):
    """The time counts from the start, as an orbit's `t` does. Only runs that end without a role are stepped again."""

    name = "extinction"
    meaning = "the time from which no prey is alive, and no predator; empty if some live on"
    joint = True
    survives_overflow = True  # prey often grow without bound once their predator is gone

    def columns(self, setup: Setup) -> list[Column]:
        return [Column(f"{role}_extinct_at", whole=True, subject=role.total, brief=role) for role in Role]

    def warnings(self, setup: Setup) -> Iterator[str]:
        if "threshold" not in setup.model.defaults:
            yield "the model has no threshold, so only a population of exactly 0 is extinct; add threshold = 1e-6 to it"

    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        return {_CENSORED: np.any([omitted_from_mean(read(f"{role}_extinct_at")) for role in Role], axis=0)}

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        end, columns = orbits.checked(orbits.end), {}
        for role in filter(end.system.shape.of, Role):
            times = columns[f"{role}_extinct_at"] = np.full(end.runs, np.nan)
            is_final = _stays_dead(end.system, role)
            indices = np.flatnonzero(np.where(end.diverged, is_final, ~_is_alive(end, role)))
            if len(indices) and not is_final:  # it may be only between two broods
                indices = indices[~orbits.box_after.peak[end.system.shape.rows_of(role)][:, indices].any(axis=0)]
            if len(indices):
                times[indices] = _last_alive(orbits.entered.take(indices), role, orbits.steps) + 1
        return columns


def _is_alive(batch: Batch, role: Role) -> np.ndarray:
    return np.any([batch[x.name].reshape(-1, batch.runs).any(axis=0) for x in batch.system.shape.of(role)], axis=0)


def _stays_dead(system: System, role: Role) -> bool:
    own = [index for index, each in enumerate(system.populations) if each.role is role]
    following = substituted([system.next[index] for index in own], {system.state[index]: ZERO for index in own})
    return all(size is ZERO for size in following) and len(own) == len(system.shape.of(role))


def _last_alive(entered: Batch, role: Role, steps: int) -> np.ndarray:
    """-1 if it never was."""
    warmup = entered.each("warmup")
    last = _watched(entered, role, warmup, entered.each("transient") + steps)
    if role is Role.PREY and len(early := np.flatnonzero((last < 0) & (warmup > 0))):
        part = entered.take(early)
        alone = without_predators(Batch.fresh(part.system, part.values, part.runs))
        last[early] = _watched(alone, role, np.zeros(len(early)), warmup[early] - 1)
    return last


def _last_alive_program(system: System, role: Role) -> Program:
    sizes = sum((total(abs(new), *each.dims) for each, new in system.shown.items() if each.role is role), ZERO)
    is_gone = equal(sizes, 0) & (abs(OVERFLOW_SENTINEL) < math.inf)
    if _stays_dead(system, role):  # whatever a later overflow makes of it
        is_gone |= _LAST < CLOCK
    return system.program({CLOCK: CLOCK + 1, _LAST: where(is_gone, _LAST, CLOCK + 1)})


def _watched(batch: Batch, role: Role, now: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The last time, up to `steps` after `now`, at which any of the role is alive; -1 if none, NaN on overflow."""
    batch = batch.with_changes({CLOCK.detail: now, _LAST.detail: np.where(_is_alive(batch, role), now, -1.0)})
    left, longest, is_final = steps.astype(np.int64), _FIRST_SLICE, _stays_dead(batch.system, role)
    while left.any():
        count, chosen = next_slice(left, longest)
        batch = batch.put(chosen, batch.take(chosen).changes(count, _last_alive_program, role))
        left[chosen] -= count
        left[batch.diverged | (~_is_alive(batch, role) & is_final)] = 0
        longest *= 2
    last = batch[_LAST.detail]
    return np.where(batch.diverged & (last == batch[CLOCK.detail]), np.nan, last)
