"""This module measures Lyapunov exponents and the Kaplan-Yorke dimension.

The method is that of Benettin et al. (1980), in `analysis/attractors/lyapunov.py`: tangent vectors are carried along
each run (orbit), and their growth is averaged over the recorded steps. So a long chaotic transient cannot be told from
lasting chaos, and few steps give a poor estimate. An exponent is -inf where a derivative is exactly 0, and NaN where
rounding has lost it.

Several measures share the results of the functions here, by calling them through `orbits.once`.

`orbits` holds a batch of runs at each stage: `start` is after the transient, and `end` is after the recorded steps.
`once` remembers a function's result, and `has` says whether it is already known. `read` returns one of the measure's
columns over all cells, which are the points of the sweep.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..analysis.attractors import lyapunov
from ..analysis.attractors.lyapunov import LogGrowth, LyapunovProblem
from ..analysis.numerics import tolerances
from ..dynamics import Batch
from ..dynamics.keys import Prefix
from ..errors import InputError
from ..support import limits
from .absence import absent_populations, holding_at_zero, with_removals_final
from .base import Caveat, Column, Measure, Orbits, Reader, ScaleFree, Setup, Style

# An exponent over fewer steps than this gets a warning.
_FEW_STEPS = 100
# Growth by e to this power over the recorded steps is more than the error of an exponent of 0.
_CLEAR_LOG_GROWTH = 10
# An orbit has shrunk far below its start once its largest variable is below this share of the largest starting value.
_SHRUNK = 1e-6
_BYTES_PER_TANGENT_ENTRY = 100  # This was measured, and includes the copies that are made on the way.
_LOST = Caveat(
    "short of an exponent",
    "it is left empty",
    "a derivative is too small for double precision, and rounding has lost it",
)
_INVADABLE = Caveat(
    "open to invasion",
    "start it above 0, unless it did and has underflowed, to see where the orbit goes",
    "a positive exponent is the growth rate of an absent population, and is no sign of chaos",
)


def lyapunov_problem(orbits: Orbits) -> LyapunovProblem:
    """Return the set-up that the largest exponent and the whole spectrum are both computed from.

    Tangent vectors start in the last steps of the transient, where they align with their lasting directions, and their
    growth is measured over the recorded steps. In their lengths, each variable counts relative to its own size. That is
    its size before the transient (`entered`) or its peak just after it (`box_before`), whichever is greater.
    """
    peak, first = orbits.box_before.peak, np.abs(orbits.entered.stacked())
    # If all have shrunk far below their starts, a variable that started at 0 must not get a far smaller scale.
    has_shrunk = peak.max(axis=0) < _SHRUNK * first.max(axis=0)
    scale = np.where(has_shrunk & (first == 0) & (peak > 0), first.max(axis=0), np.fmax(peak, first))
    start = with_removals_final(orbits, orbits.alignment_start)
    return LyapunovProblem.from_scale(start, orbits.alignment_steps, orbits.steps, scale)


def resident_problem(orbits: Orbits, indices: np.ndarray) -> LyapunovProblem:
    """Return the set-up for the exponents of the residents, which are the populations that are present, at `indices`.

    The exponent of an absent population is its rate of invasion. It says nothing of the attractor, and is -inf here.
    """
    problem = lyapunov_problem(orbits).take(indices)
    return replace(problem, batch=holding_at_zero(problem.batch, orbits.once(absent_populations)[:, indices]))


def leading_log_growth(orbits: Orbits) -> LogGrowth:
    """Return the logarithm of one tangent vector's growth over the recorded steps, which gives the largest exponent."""
    log_growth = lyapunov.largest_log_growth(lyapunov_problem(orbits))
    _set_end(orbits, log_growth.end)
    return log_growth


def is_led_by_invader(orbits: Orbits) -> np.ndarray:
    """Return a mask of the runs whose largest exponent is an absent population's, and so is its rate of invasion.

    The tangent vector then ends with a part in that population, which is otherwise lost beside the residents' parts.
    """
    end = orbits.once(leading_log_growth).end
    if end.has_threshold_above_0.all():
        return np.zeros(end.runs, bool)
    parts = np.abs(end.stacked(Prefix.TANGENT) * end.stacked(Prefix.WEIGHT))
    has_part = parts > tolerances.INVADER_TANGENT_SHARE * parts.max(axis=0)
    return (has_part & (orbits.box_after.peak == 0) & orbits.once(absent_populations)).any(axis=0)


def resident_log_growth(orbits: Orbits) -> LogGrowth:
    """Return the logarithm of a tangent vector's growth among the populations that are present."""
    log_growth = orbits.once(leading_log_growth)
    total, first_half = log_growth.total.copy(), log_growth.first_half.copy()
    if len(indices := np.flatnonzero(orbits.once(is_led_by_invader))):
        residents = lyapunov.largest_log_growth(resident_problem(orbits, indices))
        total[indices], first_half[indices] = residents.total, residents.first_half
    return replace(log_growth, total=total, first_half=first_half)


def log_growth_of(orbits: Orbits, indices: np.ndarray) -> np.ndarray:
    """Return the logarithm of a tangent vector's growth over the recorded steps, for the runs at `indices`.

    Unless it is already known for all runs, it is computed for these alone.
    """
    if orbits.has(leading_log_growth):
        return orbits.once(leading_log_growth).total[indices]
    return lyapunov.largest_log_growth(lyapunov_problem(orbits).take(indices)).total


def whole_spectrum(orbits: Orbits) -> np.ndarray:
    """Return all the Lyapunov exponents of each run, as [rank, run]."""
    exponents, end = lyapunov.spectrum(lyapunov_problem(orbits))
    _set_end(orbits, end)
    return exponents


def resident_spectrum(orbits: Orbits) -> np.ndarray:
    """Return the exponents [rank, run] of the populations that are present, followed by -inf for any that are not."""
    exponents = orbits.once(whole_spectrum).copy()
    if len(indices := np.flatnonzero(orbits.once(absent_populations).any(axis=0))):
        exponents[:, indices], _ = lyapunov.spectrum(resident_problem(orbits, indices))
    return exponents


def _least_positive_exponent(steps: int) -> float:
    """Return the least exponent that counts as positive. More steps show a smaller one."""
    return min(tolerances.ZERO_EXPONENT, _CLEAR_LOG_GROWTH / steps)


def _exponent_column(name: str, setup: Setup) -> Column:
    """Return the column of an exponent, whose resolution keeps that of a closed curve from counting as positive."""
    return Column(name, style=Style.SIGNED, resolution=_least_positive_exponent(setup.steps))


def _set_end(orbits: Orbits, end: Batch) -> None:
    """Give `orbits` the state after the recorded steps, and any overflows, so that it need not take the steps again."""
    orbits.end = orbits.checked(orbits.start.with_changes(end.populations))


class FromExponents(Measure):
    """This is the base of the measures that rest on Lyapunov exponents, and so warn if the steps are few."""

    step_cost_factor = 2.0
    describes_dynamics = True
    instead = "persistence, variability or oscillation"  # These measures serve a model that has no derivative.

    def check(self, setup: Setup) -> None:
        self.refuse_jumps(setup, self.instead)

    def warnings(self, setup: Setup) -> Iterator[str]:
        if setup.steps < _FEW_STEPS:
            yield f"an exponent over {setup.steps} step(s) says little about the long run; raise steps"


class _Exponents(FromExponents, ScaleFree):
    """This is the base of the measures that report exponents, with caveats for any that may mislead."""

    _hidden = (Column(":lost", hidden=True), Column(":invadable", hidden=True))

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        """Return the notices that an exponent is lost or is a rate of invasion, each with a mask of its runs."""
        return {_LOST: read(":lost") == 1, _INVADABLE: read(":invadable") == 1}


class Lyapunov(_Exponents):
    """This measure gives the largest Lyapunov exponent, which is positive for a chaotic orbit."""

    name = "lyapunov"

    def columns(self, setup: Setup) -> list[Column]:
        return [_exponent_column("lyapunov", setup), *self._hidden]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        exponent = orbits.once(leading_log_growth).total / orbits.steps
        is_invadable = (exponent > _least_positive_exponent(orbits.steps)) & orbits.once(is_led_by_invader)
        return {"lyapunov": exponent, ":lost": np.isnan(exponent), ":invadable": is_invadable}

    def scale_free(self, rescaled: Orbits) -> Mapping[str, np.ndarray | bool]:
        return dict.fromkeys(("lyapunov", ":lost", ":invadable"), True)


class Spectrum(_Exponents):
    """This measure gives one Lyapunov exponent for each variable, and the dimension that they imply."""

    name = "spectrum"
    instead = "power, which is the spectrum of frequencies"
    groups = {"lyapunov_*": "exponents"}

    def columns(self, setup: Setup) -> list[Column]:
        exponents = [_exponent_column(f"lyapunov_{k + 1}", setup) for k in range(setup.size)]
        return [*exponents, Column("kaplan_yorke"), *self._hidden]

    def check(self, setup: Setup) -> None:
        super().check(setup)
        if setup.size > limits.SPECTRUM_VARIABLES:
            cause = f"spectrum, which is all the Lyapunov exponents, has a limit of {limits.SPECTRUM_VARIABLES} species"
            raise InputError(f"{cause}; use lyapunov, or power for a spectrum of frequencies")

    def note(self, setup: Setup) -> str:
        return "spectrum gives the Lyapunov exponents; for a spectrum of frequencies, measure power"

    def working_bytes(self, setup: Setup) -> float:
        """Return the memory that one run needs for its square matrix of tangent vectors."""
        return _BYTES_PER_TANGENT_ENTRY * setup.size**2

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        exponents, residents = orbits.once(whole_spectrum), orbits.once(resident_spectrum)
        least = _least_positive_exponent(orbits.steps)
        positive, of_residents = ((values > least).sum(axis=0) for values in (exponents, residents))
        hidden = {":lost": np.isnan(exponents.sum(axis=0)), ":invadable": positive > of_residents}
        columns = {f"lyapunov_{rank}": row for rank, row in enumerate(exponents, 1)}
        return {**columns, "kaplan_yorke": kaplan_yorke(residents), **hidden}

    def scale_free(self, rescaled: Orbits) -> Mapping[str, np.ndarray | bool]:
        exponents = (f"lyapunov_{k + 1}" for k in range(rescaled.entered.system.size))
        return dict.fromkeys([*exponents, ":lost", ":invadable"], True)


def kaplan_yorke(exponents: np.ndarray) -> np.ndarray:
    """Return each run's Lyapunov dimension (Kaplan and Yorke 1979), from exponents [rank, run] in falling order.

    The dimension is j + (the sum of the first j exponents) / |exponent j + 1|, for the largest j whose sum is not
    negative. An exponent within the error of a finite run counts as 0, or a closed curve would have dimension 0 or 1 by
    chance.
    """
    exponents = np.where(np.abs(exponents) < tolerances.ZERO_EXPONENT, 0.0, exponents)
    zero_row = np.zeros_like(exponents[:1])
    partial_sums = np.concatenate([zero_row, np.cumsum(exponents, axis=0)])
    j = (partial_sums[1:] >= 0).sum(axis=0, keepdims=True)
    # If no sum is negative, a next exponent of -inf makes the dimension equal to the number of variables.
    next_exponent = np.take_along_axis(np.concatenate([exponents, zero_row - np.inf]), j, axis=0)
    fraction = np.take_along_axis(partial_sums, j, axis=0) / np.abs(next_exponent)
    return (j + fraction)[0]
