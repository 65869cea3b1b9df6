"""Sums, minima and maxima over the steps of an orbit, in memory that does not grow with the steps.

Steps are tallied in blocks. A run that ends a block exactly where it began would give the same block
again and again, so that block is reused: the additions are the same, and so are the bits.
"""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Literal, TypeAlias

import numpy as np

from ..compiler import Program
from ..symbolic import Expr, maximum, minimum, variable
from .batch import Batch
from .system import System

Fold: TypeAlias = Literal["sum", "min", "max"]
# What to tally, by name: a fold, and an expression of the system's next state.
Quantities: TypeAlias = Callable[[System], Mapping[str, tuple[Fold, Expr]]]

_FOLDS = {
    "sum": (0.0, operator.add, np.add),
    "min": (math.inf, minimum, np.minimum),
    "max": (-math.inf, maximum, np.maximum),
}


def _tallying(system: System, quantities: Quantities, dims: tuple[tuple[str, tuple], ...]) -> Program:
    wanted = quantities(system)
    carried = {name: variable(name, *shape) for name, shape in dims}
    return system.program({x: _FOLDS[wanted[name][0]][1](x, wanted[name][1]) for name, x in carried.items()})


def _block_length(steps: int) -> int:
    """A multiple of most short periods, and long enough that there are few blocks."""
    return 240 if steps <= 20_000 else 5040 * math.ceil(steps / 320_000)


def tally(batch: Batch, steps: int, quantities: Quantities) -> Batch:
    """The batch after `steps`, with each quantity among its values."""
    wanted = quantities(batch.system)
    dims = tuple((name, expr.dims) for name, (_, expr) in wanted.items())
    empty = {name: _FOLDS[fold][0] for name, (fold, _) in wanted.items()}
    totals = {name: np.full((*expr.shape, batch.runs), empty[name]) for name, (_, expr) in wanted.items()}
    length = _block_length(steps)
    moving = np.arange(batch.runs)
    for done in range(0, steps, length):
        if steps - done < length:
            length, moving = steps - done, np.arange(batch.runs)
        if len(moving):
            before = batch.take(moving).but(empty)
            changes = before.changes_by_fate(length, _tallying, quantities, dims)
            batch = batch.put(moving, changes)
            if batch.shortcuts:
                after = before.but(changes)
                moving = moving[(after.stacked() != before.stacked()).any(axis=0) & ~after.diverged]
        for name, (fold, _) in wanted.items():
            _FOLDS[fold][2](totals[name], batch[name], out=totals[name])
    return batch.but(totals)
