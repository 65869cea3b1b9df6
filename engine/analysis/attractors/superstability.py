"""Telling a tangent vector that is truly 0 from one that rounding has lost."""

import numpy as np

from ...compiler import Program
from ...dynamics import Batch, System
from ...dynamics.tangent import generic_vectors, jacobian_product, jacobian_times
from ...symbolic import minimum, variable
from ...symbolic.rounding import truly_nonzero
from ..numerics import tolerances

_REACHED, _GENERIC, _FEWEST = ":reached:", ":generic:", variable(":fewest")
_FIRST_SLICE = 8


def _reachability_program(system: System) -> Program:
    """Carries a flag for each species: whether a change at the start can still move it."""
    flags = system.companion_variables(_REACHED)
    reached = truly_nonzero(
        jacobian_times(system, [flag * g for flag, g in zip(flags, system.companion_variables(_GENERIC))])
    )
    return system.program({**dict(zip(flags, reached)), _FEWEST: minimum(_FEWEST, system.sum(reached))})


def _flagged(batch: Batch, flags: np.ndarray) -> Batch:
    size = batch.system.size
    values = batch.unstacked(flags, _REACHED) | batch.unstacked(
        np.repeat(generic_vectors(size), batch.runs, axis=1), _GENERIC
    )
    return batch.with_changes({**values, _FEWEST.detail: np.full(batch.runs, float(size))})


def count_unreachable_species(batch: Batch, steps: int, enough: np.ndarray) -> np.ndarray:
    """The most species that no change could move, at any of the next steps. Each is an exponent of -inf.

    It stops looking at a run once it has found `enough`.
    """
    size = batch.system.size
    batch, looking = _flagged(batch, np.ones((size, batch.runs))), np.flatnonzero(enough > 0)
    taken = 0
    while len(looking) and taken < steps:
        count = min(max(_FIRST_SLICE, taken), steps - taken)
        batch = batch.put(looking, batch.take(looking).changes(count, _reachability_program))
        looking = np.flatnonzero(size - batch[_FEWEST.detail] < enough)
        taken += count
    return size - batch[_FEWEST.detail]


def count_acyclic_species(batch: Batch) -> np.ndarray:
    """How many species lie on no loop of influence at this state. Each is an exponent of -inf.

    An orbit may settle one bit away from a superstable point, so a slope that those bits decide counts as 0.
    """
    size, runs, once = batch.system.size, batch.runs, np.ones(batch.runs, np.int64)
    copies = _flagged(batch.repeated(size), np.repeat(np.eye(size), runs, axis=1))
    influences = (
        copies.with_changes(copies.changes(1, _reachability_program)).stacked(_REACHED).reshape(size, size, runs) > 0
    )
    _, slopes, power = jacobian_product(batch, once)
    _, nudged, nudged_power = jacobian_product(batch.at(batch.stacked() * tolerances.LAST_BITS_FACTOR), once)
    influences &= ~(np.abs(nudged * 2 ** (nudged_power - power) - slopes) > np.abs(slopes) / 2) | (slopes == 0)
    looped = np.ones((size, runs), bool)
    for _ in range(size):
        among = influences & looped[:, None] & looped[None]
        looped = among.any(axis=0) & among.any(axis=1)
    return size - looped.sum(axis=0)
