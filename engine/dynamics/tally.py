"""This module takes sums, minima and maxima over the steps of orbits, in memory that does not grow with the steps.

Steps are tallied in blocks. A run (one orbit of the batch) that ends a block exactly where it began would give the same
block again and again, so that block's result is reused. The additions are the same, and so are the bits. A program
describes one step as expression graphs, and is compiled to a kernel that repeats it.

An output is a further quantity that the model computes from its state. `system.next` holds each population's value
after a step, and `system.shown` does so for the populations and outputs that users see. `spread` broadcasts an
expression over the dimensions of a lattice of species.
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

# Both block lengths have many divisors, so an orbit with a short period usually ends a block where it began.
_SHORT_BLOCK = 240
_LONG_BLOCK = 5040
_MOST_STEPS_IN_SHORT_BLOCKS = 20_000
# A block grows by `_LONG_BLOCK` each time the steps grow by this many, so that there are at most 64 long blocks.
_STEPS_PER_BLOCK_INCREMENT = 320_000


@dataclass(frozen=True)
class Reducer:
    """A reducer combines many values into one, both within a kernel and between blocks in numpy."""

    identity: float
    in_kernel: Callable[[Expr, Expr], Expr]
    in_numpy: np.ufunc


SUM = Reducer(0.0, operator.add, np.add)
MIN = Reducer(math.inf, minimum, np.minimum)
MAX = Reducer(-math.inf, maximum, np.maximum)

# A function of this type says what to tally. By name, it gives a reducer and the expression to reduce at each step.
Quantities: TypeAlias = Callable[[System], Mapping[str, tuple[Reducer, Expr]]]


def species_quantities(system: System) -> dict[str, tuple[Reducer, Expr]]:
    """Return the quantities for `tally` that give the sum, minimum and maximum of each species and output."""
    quantities = {}
    state = {population: spread(new, *population.dims) for population, new in zip(system.populations, system.next)}
    for population, new in (state | system.shown).items():
        for prefix, reducer in ((Prefix.SUM, SUM), (Prefix.MIN, MIN), (Prefix.MAX, MAX)):
            quantities[prefix + population.name] = reducer, new
    return quantities


def _tally_program(system: System, quantities: Quantities, dims: tuple[tuple[Dim, ...], ...]) -> Program:
    """Return a program that takes a step, and combines each quantity with its running result.

    `dims` gives each quantity's dimensions in the full system. A system without predators must keep them, although its
    own expression may be a plain 0.
    """
    updates = {}
    for (name, (reducer, expr)), quantity_dims in zip(quantities(system).items(), dims):
        so_far = variable(name, *quantity_dims)
        updates[so_far] = reducer.in_kernel(so_far, expr)
    return system.program(updates)


def _block_length(steps: int) -> int:
    """Return the steps in a block: a multiple of most short periods, and enough that there are few blocks."""
    if steps <= _MOST_STEPS_IN_SHORT_BLOCKS:
        return _SHORT_BLOCK
    return _LONG_BLOCK * math.ceil(steps / _STEPS_PER_BLOCK_INCREMENT)


def tally(batch: Batch, steps: int, quantities: Quantities) -> Batch:
    """Return the batch after `steps`, with each quantity's sum, minimum or maximum over them among its values."""
    wanted = quantities(batch.system)
    dims = tuple(expr.dims for _, expr in wanted.values())
    identities = {name: reducer.identity for name, (reducer, _) in wanted.items()}
    totals = {name: np.full((*expr.shape, batch.runs), identities[name]) for name, (_, expr) in wanted.items()}
    length = _block_length(steps)
    # Only these runs are stepped. The others keep their last block's result in the batch, and it is counted again.
    moving = np.arange(batch.runs)
    for done in range(0, steps, length):
        if steps - done < length:
            # The last block is shorter, so no run can reuse an earlier one.
            length, moving = steps - done, np.arange(batch.runs)
        if len(moving):
            before = batch.take(moving).with_changes(identities)
            changes = before.changes_skipping_dead_predators(length, _tally_program, quantities, dims)
            batch = batch.put(moving, changes)
            if batch.skips_cycles:
                after = before.with_changes(changes)
                has_moved = (after.stacked() != before.stacked()).any(axis=0)
                moving = moving[has_moved & ~after.diverged]
        for name, (reducer, _) in wanted.items():
            reducer.in_numpy(totals[name], batch[name], out=totals[name])
    return batch.with_changes(totals)
