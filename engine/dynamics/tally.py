"""Sums, minima and maxima over the steps of an orbit, in memory that does not grow with the steps.

Steps are tallied in blocks. A run that ends a block exactly where it began would give the same block
again and again, so that block is reused: the additions are the same, and so are the bits.
"""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..compiler import Program
from ..symbolic import Dim, Expr, maximum, minimum, spread, variable
from .batch import Batch
from .keys import Prefix
from .system import System


@dataclass(frozen=True)
class Reducer:
    """A way to combine many values into one: in a kernel, and between blocks."""

    identity: float
    in_kernel: Callable[[Expr, Expr], Expr]
    in_numpy: np.ufunc


SUM = Reducer(0.0, operator.add, np.add)
MIN = Reducer(math.inf, minimum, np.minimum)
MAX = Reducer(-math.inf, maximum, np.maximum)

# What to tally, by name: a fold, and an expression of the system's next state.
Quantities: TypeAlias = Callable[[System], Mapping[str, tuple[Reducer, Expr]]]


def species_quantities(system: System) -> dict[str, tuple[Reducer, Expr]]:
    """The sum, the least and the greatest of each species and output."""
    quantities = {}
    state = {each: spread(new, *each.dims) for each, new in zip(system.populations, system.next)}
    for each, new in (state | system.shown).items():
        for prefix, reducer in ((Prefix.SUM, SUM), (Prefix.MIN, MIN), (Prefix.MAX, MAX)):
            quantities[prefix + each.name] = reducer, new
    return quantities


def _tally_program(system: System, quantities: Quantities, dims: tuple[tuple[Dim, ...], ...]) -> Program:
    """`dims` are those in the whole system, which a kernel without predators must keep."""
    updates = {}
    for (name, (reducer, expr)), own in zip(quantities(system).items(), dims):
        so_far = variable(name, *own)
        updates[so_far] = reducer.in_kernel(so_far, expr)
    return system.program(updates)


def _block_length(steps: int) -> int:
    """A multiple of most short periods, and long enough that there are few blocks."""
    return 240 if steps <= 20_000 else 5040 * math.ceil(steps / 320_000)


def tally(batch: Batch, steps: int, quantities: Quantities) -> Batch:
    """The batch after `steps`, with each quantity among its values."""
    wanted = quantities(batch.system)
    dims = tuple(expr.dims for _, expr in wanted.values())
    empty = {name: reducer.identity for name, (reducer, _) in wanted.items()}
    totals = {name: np.full((*expr.shape, batch.runs), empty[name]) for name, (_, expr) in wanted.items()}
    length = _block_length(steps)
    moving = np.arange(batch.runs)
    for done in range(0, steps, length):
        if steps - done < length:
            length, moving = steps - done, np.arange(batch.runs)
        if len(moving):
            before = batch.take(moving).with_changes(empty)
            changes = before.changes_skipping_dead_predators(length, _tally_program, quantities, dims)
            batch = batch.put(moving, changes)
            if batch.skips_cycles:
                after = before.with_changes(changes)
                moving = moving[(after.stacked() != before.stacked()).any(axis=0) & ~after.diverged]
        for name, (reducer, _) in wanted.items():
            reducer.in_numpy(totals[name], batch[name], out=totals[name])
    return batch.with_changes(totals)
