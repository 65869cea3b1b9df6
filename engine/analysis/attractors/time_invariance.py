"""Whether equations that depend on the time, or on chance, repeat themselves along an orbit.

Nothing is assumed of them, not even a declared period. Each step is taken twice from one state: at its own time,
and some steps later, which draws other random numbers too. Noise whose amplitude is 0 thus makes no difference.
"""

import numpy as np

from ...dynamics import Batch, System, advance
from ...dynamics.bounding_box import BOX_STEPS
from ...dynamics.tally import MAX, Reducer, tally
from ...models import TIME
from ...symbolic import Expr, spread, substituted, variable
from ..numerics import tolerances

_LAG, _GAP = variable(":lag"), ":gap:"


def time_rounding(batch: Batch) -> np.ndarray:
    """Of a step at the batch's time, as a share of a variable's unit."""
    return tolerances.ROUNDING_PER_TIME_STEP * (batch[TIME.detail] + 1000)


def _gaps(system: System) -> dict[str, tuple[Reducer, Expr]]:
    later = substituted(system.next, {TIME: TIME + _LAG})
    triples = zip(system.populations, system.next, later)
    return {_GAP + each.name: (MAX, spread(abs(new - other), *each.dims)) for each, new, other in triples}


def equations_repeat(batch: Batch, lag: np.ndarray | int, steps: int, local_scale: np.ndarray) -> np.ndarray:
    """Whether `lag` makes no difference to any of the next `steps`. Most that differ show it at once."""
    batch, same = (
        batch.with_changes({_LAG.detail: np.broadcast_to(lag, batch.runs).astype(float)}),
        np.ones(batch.runs, bool),
    )
    for length in sorted({BOX_STEPS, max(BOX_STEPS, steps)}):
        if len(indices := np.flatnonzero(same)):
            end = tally(batch.take(indices), length, _gaps)
            same[indices] = (end.stacked(_GAP) <= time_rounding(end) * local_scale[:, indices]).all(axis=0)
    return same


def least_period(on_cycle: Batch, period: np.ndarray, local_scale: np.ndarray, tolerance: float) -> np.ndarray:
    """Of orbits that repeat after whole seasons, but may do so sooner, as a constant one does."""
    least = period.copy()
    for prime in _primes_in(period):
        while len(indices := np.flatnonzero(least % prime == 0)):
            batch, shorter, own = on_cycle.take(indices), least[indices] // prime, local_scale[:, indices]
            back = (np.abs(advance(batch, shorter).stacked() - batch.stacked()) <= tolerance * own).all(axis=0)
            indices, shorter = indices[back], shorter[back]
            if len(indices):
                back = equations_repeat(
                    on_cycle.take(indices), shorter, int(period[indices].max()), local_scale[:, indices]
                )
                least[indices[back]] = shorter[back]
            if not back.any():
                break
    return least


def _primes_in(numbers: np.ndarray) -> list[int]:
    primes = set()
    for number in np.unique(numbers).tolist():
        factor = 2
        while number > 1:
            if number % factor:
                factor += 1
            else:
                primes.add(factor)
                number //= factor
    return sorted(primes)
