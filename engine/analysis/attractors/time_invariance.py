"""This module tests whether equations that depend on the time, or on chance, repeat themselves along an orbit.

A state that returns is on a periodic orbit only if the equations repeat too; see Elaydi (2005) for periodic difference
equations. The test is a heuristic of our own, and does not trust even a declared forcing period. Each step is taken
twice from one state: at its own time, and at a later time, which also draws other random numbers. Noise whose
amplitude is 0 therefore makes no difference. The test misses a change that comes after the steps that it checks.

A *batch* holds many orbits, called *runs*. A variable's *local scale* is its size along the orbit. `TIME` is the t of
the model's equations, and a batch holds its value under the name `TIME.detail`. `tally` steps a batch and accumulates
quantities over the steps, and `stacked` gathers the state, or such results, into an array [species, run].
"""

import numpy as np

from ...dynamics import Batch, System, advance
from ...dynamics.bounding_box import BOX_STEPS
from ...dynamics.tally import MAX, Reducer, tally
from ...models import TIME
from ...symbolic import Expr, spread, substituted, variable
from ..numerics import tolerances

_LAG = variable(":lag")
# This prefix names the greatest difference that the lag has made to each population's step.
_GAP = ":gap:"
# This is added to the time in the bound on rounding, since a step has rounding errors even at time 0.
_ROUNDING_TIME_OFFSET = 1000


def time_rounding(batch: Batch) -> np.ndarray:
    """Return a bound on the rounding error of a step at each run's time, as a share of the local scale.

    It grows with the time, as the error of a term such as sin(2 pi t / 12) does.
    """
    return tolerances.ROUNDING_PER_TIME_STEP * (batch[TIME.detail] + _ROUNDING_TIME_OFFSET)


def _gap_quantities(system: System) -> dict[str, tuple[Reducer, Expr]]:
    """Return the quantities for `tally` to accumulate: the maximum of |f(x, t) - f(x, t + lag)| for each population.

    `system.next` holds the expressions for f(x, t). A population may be an array of species, and `spread` broadcasts
    its gap to that shape.
    """
    lagged_next = substituted(system.next, {TIME: TIME + _LAG})
    return {
        _GAP + population.name: (MAX, spread(abs(new - lagged), *population.dims))
        for population, new, lagged in zip(system.populations, system.next, lagged_next)
    }


def equations_repeat(batch: Batch, lag: np.ndarray | int, steps: int, local_scale: np.ndarray) -> np.ndarray:
    """Return whether shifting the time by `lag` changes none of each orbit's next `steps`, beyond rounding.

    Most runs that differ show it at once, so a short stretch is checked first, even if `steps` is shorter still.
    """
    batch = batch.with_changes({_LAG.detail: np.broadcast_to(lag, batch.runs).astype(float)})
    repeats = np.ones(batch.runs, bool)
    for length in sorted({BOX_STEPS, max(BOX_STEPS, steps)}):
        if len(indices := np.flatnonzero(repeats)):
            end = tally(batch.take(indices), length, _gap_quantities)
            repeats[indices] = (end.stacked(_GAP) <= time_rounding(end) * local_scale[:, indices]).all(axis=0)
    return repeats


def least_period(on_cycle: Batch, period: np.ndarray, local_scale: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the least period of forced orbits that are known to repeat after `period`, a multiple of the forcing's.

    An orbit may repeat sooner than its forcing, as a constant one does. Each prime factor is divided out for as long as
    the state still returns, to the share `tolerance` of its local scale, and the equations repeat along the orbit.
    """
    least = period.copy()
    for prime in _prime_factors(period):
        while len(indices := np.flatnonzero(least % prime == 0)):
            batch, shorter = on_cycle.take(indices), least[indices] // prime
            gap = np.abs(advance(batch, shorter).stacked() - batch.stacked())
            repeats = (gap <= tolerance * local_scale[:, indices]).all(axis=0)
            indices, shorter = indices[repeats], shorter[repeats]
            if len(indices):
                steps = int(period[indices].max())
                repeats = equations_repeat(on_cycle.take(indices), shorter, steps, local_scale[:, indices])
                least[indices[repeats]] = shorter[repeats]
            if not repeats.any():
                break
    return least


def _prime_factors(numbers: np.ndarray) -> list[int]:
    """Return the primes that divide any of the numbers, in rising order, by trial division."""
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
