"""Taking steps that nobody records.

A state that repeats bit for bit repeats for ever, so whole turns of its cycle can be skipped without
changing the outcome, unless the equations depend on the time or on chance. Runs advance in growing
slices; after each, those that remain are packed together.
"""

import math
from dataclasses import replace

import numpy as np

from ..compiler import Program
from ..models import Role
from ..symbolic import ZERO, equal, minimum, variable, where
from .batch import Batch
from .keys import CLOCK, Prefix
from .system import System

_RETURN = variable(":return")
_FIRST_SLICE = 32
_LONGEST_EARLY_SLICE = 2048


def with_anchor(batch: Batch) -> Batch:
    return batch.with_changes({Prefix.ANCHOR + name: size for name, size in batch.populations.items()})


def _return_detecting_program(system: System) -> Program:
    """It looks only every few steps, so what it finds may be a multiple of the period."""
    pairs = zip(system.state, system.companion_variables(Prefix.ANCHOR), system.next)
    gaps = [ZERO if new is ZERO else abs(size - anchor) for size, anchor, new in pairs]
    look = Program({_RETURN: where(equal(system.sum(gaps), 0), minimum(_RETURN, CLOCK), _RETURN)})
    return system.program({CLOCK: CLOCK + 1}, now_and_then=look)


def _step_program(system: System) -> Program:
    return system.program({})


def advance_detecting_return(batch: Batch, steps: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The populations after `steps`, and a time at which each run was back exactly at its start (or inf)."""
    if batch.system.timed:
        return batch.changes_skipping_dead_predators(steps, _step_program), np.full(batch.runs, math.inf)
    changes = (
        with_anchor(batch)
        .with_changes({CLOCK.detail: 0.0, _RETURN.detail: math.inf})
        .changes_skipping_dead_predators(steps, _return_detecting_program)
    )
    del changes[CLOCK.detail]
    return changes, changes.pop(_RETURN.detail)


def next_slice(left: np.ndarray, longest: int) -> tuple[int, np.ndarray]:
    """A number of steps, and the runs that have that many left. Unequal counts finish in a few rounds."""
    most, least = int(left.max()), int(left[left > 0].min())
    power_of_two = 1 << (most.bit_length() - 1)
    steps = min(longest, least if 2 * least > most else power_of_two)
    return steps, np.flatnonzero(left >= steps)


def advance(batch: Batch, steps: int | np.ndarray) -> Batch:
    """The batch after `steps`, which may differ from run to run."""
    left = np.broadcast_to(steps, batch.runs).astype(np.int64)
    longest, taken = _FIRST_SLICE, 0
    while left.any():
        count, chosen = next_slice(left, longest)
        part = batch.take(chosen)
        changes, period = advance_detecting_return(part, count)
        batch = batch.put(chosen, changes)
        left[chosen] -= count
        if batch.shortcuts:
            cycling = np.isfinite(period)
            left[chosen[cycling]] %= period[cycling].astype(np.int64)
            left[chosen[part.with_changes(changes).diverged]] = 0
        taken += count
        longest = min(2 * longest, max(_LONGEST_EARLY_SLICE, taken // 4))
    return batch


def without_predators(batch: Batch) -> Batch:
    absent = {name: np.zeros_like(batch[name]) for name in batch.system.names(Role.PREDATOR)}
    return replace(batch.with_changes(absent), system=batch.system.without_predators)


def warm_up(batch: Batch) -> Batch:
    """The batch as the predators enter. Runs that differ only in their predators share one warmup."""
    steps = batch.each("warmup")
    if not steps.any():
        return batch
    alone = without_predators(batch)
    first, twin = _twins(alone) if batch.shortcuts else (np.arange(batch.runs), np.arange(batch.runs))
    warmed = advance(alone.take(first), steps[first]).take(twin).populations
    return batch.with_changes(
        {name: size for name, size in warmed.items() if name not in batch.system.names(Role.PREDATOR)}
    )


def _twins(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """One run of each kind whose warmups are the same bit for bit, and for every run its place among those."""
    names = [node.detail for node in batch.system.program({}).variables]
    inputs = [batch[name].reshape(-1, batch.runs) for name in names if isinstance(batch[name], np.ndarray)]
    rows = np.ascontiguousarray(np.concatenate([batch.each("warmup")[None], *inputs]).T, dtype=float)
    as_bytes = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    _, first, twin = np.unique(as_bytes, return_index=True, return_inverse=True)
    return first, twin
