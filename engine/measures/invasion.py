"""This module measures whether a rare species can invade, by the method of `analysis/invasion/growth.py`.

A cell is one point of the sweep, and a run is one orbit of it. `orbits.initial` holds the runs at their starting
values. A shape is the model with its sizes and choices fixed. `read` returns one of the measure's columns over all
cells, and a caveat tells the user why a cell has no clear answer.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from ..analysis.invasion.estimate import Estimate
from ..analysis.invasion.growth import rare_growth
from ..analysis.invasion.invader import Invader, carries_trait, stays_absent
from ..analysis.numerics import tolerances
from ..errors import InputError
from ..models import Shape
from ..parameters import Axis
from .base import Caveat, Column, Measure, Orbits, Reader, Setup, Style

# Saved runs hold indices into this list, so a new name goes at the end.
VERDICTS = ("no", "yes", "undecided", "never absent", "residents diverge")
_CAVEATS = {
    "undecided": Caveat(
        "undecided about an invader",
        "raise transient or steps",
        "its growth rate is too near 0, or is still changing too much, for these steps to show the sign",
        is_undecided=True,
    ),
    "never absent": Caveat(
        "never without the invader",
        "set its influx to 0, or name all its stages, as in J+A",
        "mutation, immigration or another stage brings it back, so it has no growth rate when rare",
    ),
    "residents diverge": Caveat("without residents to invade", "bound them", "they overflow without the invader"),
}
# The usual invaders are found from at most this many cells, among this many first values of each axis.
_MOST_CELLS_TRIED = 32
_MOST_VALUES_READ = 100_000


def rate_handle(invader: Invader) -> str:
    """Return the name of the column of an invader's growth rate."""
    return f"invasion_{invader.name}"


def verdict_handle(invader: Invader) -> str:
    """Return the name of the column that says whether an invader can invade."""
    return f"invades_{invader.name}"


def error_handle(invader: Invader) -> str:
    """Return the name of the hidden column of the standard error of an invader's growth rate."""
    return f":error:{invader.name}"


def _shared_error_handle(invader: Invader) -> str:
    """Return the name of the hidden column of the part of that error which more replicates do not reduce."""
    return f":shared-error:{invader.name}"


def invaders_of(setup: Setup) -> list[Invader]:
    """Return the invaders that the user has named, or else each prey and predator that stays 0 once it is 0.

    If a trait is given and just one of those carries the mutant's value of it, that one is the only invader.
    """
    if setup.invaders:
        return [Invader(members) for members in setup.invaders]
    found = [invader for invader, stays in _candidates(setup).items() if stays]
    mutants = [each for each in found if setup.trait and carries_trait(setup.shapes[-1], each, setup.trait[1])]
    return mutants if len(mutants) == 1 else found


@functools.lru_cache(maxsize=16)
def _candidates(setup: Setup) -> dict[Invader, bool]:
    """Return each population of prey or predators as an invader, with whether it stays absent in some cell.

    The cells that are tried have the least and the greatest value of each axis, or each of its choices.
    """
    tried = [
        [{member.name: member.value(k) for member in setup.along[axis.name]} for k in _indices_to_try(setup, axis)]
        for axis in setup.axes
    ]
    found: dict[Invader, bool] = {}
    for cell in itertools.islice(itertools.product(*tried), _MOST_CELLS_TRIED):
        values = {**setup.values, **{name: value for part in cell for name, value in part.items()}}
        values |= setup.ties.evaluated(values)
        shape = Shape.at(setup.model, values)
        for invader in (Invader((each.name,)) for each in shape.shown if each.role):
            found[invader] = found.get(invader) or stays_absent(shape, values, invader)
    return found


def _indices_to_try(setup: Setup, axis: Axis) -> list[int]:
    """Return the indices of a range's ends, or else of each parameter's extremes and words among the first values."""
    indices = {0, axis.count - 1} if axis.span else set()
    for member in () if axis.span else setup.along[axis.name]:
        values = member.at(np.arange(min(axis.count, _MOST_VALUES_READ)))
        if values.dtype == object:
            indices.update({value: index for index, value in enumerate(values.tolist())}.values())
        else:
            indices.update([int(values.argmin()), int(values.argmax())])
    return sorted(indices)


def _verdict_on(rate: Estimate) -> np.ndarray:
    """Return the index into `VERDICTS` of what each growth rate shows."""
    return np.select(
        [rate.sign > 0, rate.sign < 0], [VERDICTS.index("yes"), VERDICTS.index("no")], VERDICTS.index("undecided")
    )


class Invasion(Measure):
    """This measure gives each invader's growth rate when rare, on the attractor that the others reach without it."""

    name = "invasion"
    options = ("invaders",)
    groups = {"invasion_*": "growth rate when rare"}
    # The orbit with the invader present plays no part, so its overflow does not matter.
    survives_overflow = True
    can_follow = False
    label_caveats = _CAVEATS

    def columns(self, setup: Setup) -> list[Column]:
        columns = []
        for invader in invaders_of(setup):
            columns.append(
                Column(
                    rate_handle(invader), style=Style.SIGNED, resolution=tolerances.LEAST_RATE_ERROR, is_outlined=True
                )
            )
            columns += [
                Column(verdict_handle(invader), VERDICTS, is_judged_from_means=True),
                Column(error_handle(invader), hidden=True),
                Column(_shared_error_handle(invader), hidden=True),
            ]
        return columns

    def check(self, setup: Setup) -> None:
        self.refuse_jumps(setup, "persistence from a few individuals, over replicates")
        if not invaders_of(setup):
            cause = "no population stays at 0 once it is 0, so none can be absent and then invade"
            raise InputError(f"{cause}; if some are the stages of one species, join them, as in --invaders J+A")

    def warnings(self, setup: Setup) -> Iterator[str]:
        if not setup.invaders and (others := [each.name for each, stays in _candidates(setup).items() if not stays]):
            cause = "would not stay at 0, as happens with mutation, immigration or several stages"
            yield f"invasion leaves out {', '.join(others)}, which {cause}; name stages together, as in J+A"

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        columns = {}
        for invader in invaders_of(orbits.setup):
            if invader.is_in(orbits.initial.system.shape):
                growth = rare_growth(orbits.initial, invader)
                rate = growth.rate
                cases = {"never absent": growth.has_influx, "residents diverge": growth.residents_diverge}
                verdict = np.select(list(cases.values()), list(map(VERDICTS.index, cases)), _verdict_on(rate))
                columns |= {
                    rate_handle(invader): rate.mean,
                    error_handle(invader): rate.error,
                    _shared_error_handle(invader): growth.shared_error,
                    verdict_handle(invader): verdict,
                }
        return columns

    def judge_means(self, name: str, read: Reader, error_of: Reader, setup: Setup) -> np.ndarray:
        """Return the verdict on a mean rate. Its error is the greater of those within the runs and between them."""
        invader = next(invader for invader in invaders_of(setup) if verdict_handle(invader) == name)
        within = read(error_handle(invader)) / math.sqrt(int(setup.values.get("replicates", 1)))
        within = np.fmax(within, read(_shared_error_handle(invader)))
        rate = Estimate(read(rate_handle(invader)), np.fmax(within, error_of(rate_handle(invader))))
        return np.where(np.isnan(rate.mean), read(name), _verdict_on(rate))

    def map_pages(self, setup: Setup) -> list[str]:
        """Return the rates and then the verdicts. The last invader comes first, as it is usually the predator."""
        return [handle(invader) for handle in (rate_handle, verdict_handle) for invader in invaders_of(setup)[::-1]]
