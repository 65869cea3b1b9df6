"""This module measures averages and extremes of the populations over the recorded steps.

The method is a running sum, minimum or maximum along each run (orbit), which `dynamics/tally.py` keeps. A time average
approaches the attractor's own average only as the steps grow (Ott 2002), and a finite run may miss rare extremes.

A role is either the prey or the predators. A role's types are its species, numbered from 1. A cell is one point of the
sweep, and may have several runs whose values are averaged.

An output is a further quantity that the model computes from its state, and a label names a species or an output. A
lattice is a population of many species along its `dims`, over which `total` sums. `orbits.start` is the batch of runs
after the transient, `orbits.checked` notes those that have overflowed, and `orbits.once(f)` computes `f(orbits)` once
for all measures. `read` returns one of the measure's columns over all cells.
"""

import functools
import itertools
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..analysis.attractors.homogeneity import is_subnormal, outputs_lost_to_underflow, scale_free_outputs
from ..dynamics import Batch, System
from ..dynamics.keys import Prefix
from ..dynamics.tally import SUM, Reducer, species_quantities, tally
from ..errors import InputError
from ..models import Role
from ..symbolic import ZERO, Expr, equal, index, total, where
from .base import Caveat, Column, Measure, Orbits, Reader, ScaleFree, Setup, Style

ALIVE = ("none", "prey", "predators", "both")
SURVIVORS = "survivors"
PARTIAL = Caveat("partial", "their means leave those runs out", "some of their runs diverged")
_UNDERFLOW = Caveat(
    "underflowing",
    "read its size as 0, or give the model a threshold",
    "a population is below 1e-308, where numbers lose their digits",
)
_UNDERFLOW_COLUMN = Column(":underflow", hidden=True)


def alive_code(prey: np.ndarray, predators: np.ndarray) -> np.ndarray:
    """Return indices into `ALIVE`, from masks that say whether any prey is alive and whether any predator is."""
    return np.select([prey & predators, predators, prey], [3.0, 2.0, 1.0], 0.0)


def omitted_from_mean(values: np.ndarray) -> np.ndarray:
    """Return a mask of the runs that are NaN in a cell where others have a value. `values` is [cell, run]."""
    return np.isnan(values) & ~np.isnan(values).all(axis=1, keepdims=True)


def _role_quantities(system: System, counts_types: bool) -> dict[str, tuple[Reducer, Expr]]:
    """Return the quantities for `tally` to sum over the steps: four for each role if it `counts_types`, or else one.

    ":total:" is the role's total size, and ":living:" is the number of its types that are alive. ":rank:" is its mean
    type number, weighted by population, or 0 if it is absent. ":present:" is 1 if its total is positive.
    """
    sums: dict[str, Expr] = {}
    for role in Role:
        members = [
            (new, population)
            for new, population in zip(system.next, system.populations)
            if population in system.shape.of(role)
        ]
        size = weighted_type_sum = living = ZERO
        for number, (new, population) in enumerate(members, 1):
            dims = population.dims
            size += total(new, *dims)
            weighted_type_sum += total(new * (index(dims[0]) + number if dims else number), *dims)
            living += ZERO if new is ZERO else total(where(equal(new, 0), 0, 1), *dims)
        sums[f":total:{role}"] = size
        if counts_types:
            sums[f":living:{role}"] = living
            sums[f":rank:{role}"] = where(size > 0, weighted_type_sum / size, 0)
            sums[f":present:{role}"] = where(size > 0, 1, 0)
    return {name: (SUM, expr) for name, expr in sums.items()}


# A kernel is remembered by its quantities, so each of these functions is made only once.
_TOTALS_ALONE, _WITH_TYPES = (functools.partial(_role_quantities, counts_types=each) for each in (False, True))


def species_tally(orbits: Orbits) -> Batch:
    """Return the batch after the recorded steps, holding the sum, minimum and maximum of each species and output."""
    return orbits.checked(tally(orbits.start, orbits.steps, species_quantities))


def _role_tally(orbits: Orbits) -> Batch:
    """Return the batch after the recorded steps, holding the sums of the `_role_quantities` over them."""
    counts_types = Survival.name in orbits.setup.measures or Expectation.name in orbits.setup.measures
    return orbits.checked(tally(orbits.start, orbits.steps, _WITH_TYPES if counts_types else _TOTALS_ALONE))


@functools.lru_cache(maxsize=8)
def _statistic_columns(statistics: tuple[str, ...], labels: tuple[str, ...]) -> tuple[Column, ...]:
    return tuple(Column(f"{name}_{label}", subject=label) for label in labels for name in statistics)


class BySpecies(ScaleFree):
    """This is the base of the measures that give some statistics of each species and output over the recorded steps."""

    statistics: tuple[str, ...]  # Each of these gives a column for each label, as "mean" gives mean_N.

    def _tallied(self, orbits: Orbits) -> Batch:
        """Return the batch after the recorded steps, holding what `_values` needs."""
        return orbits.once(species_tally)

    @abstractmethod
    def _values(self, end: Batch, steps: int) -> Mapping[str, Sequence[np.ndarray]]:
        """Return each label's `statistics`, from a batch that holds the sums and extremes of `steps` steps."""

    def columns(self, setup: Setup) -> list[Column]:
        return [*_statistic_columns(self.statistics, tuple(setup.labels)), _UNDERFLOW_COLUMN]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Return the statistics. Those of an output are NaN if it depends on digits that underflow has taken."""
        end = self._tallied(orbits)
        lost, columns = outputs_lost_to_underflow(end), {}
        for label, values in self._values(end, orbits.steps).items():
            for name, value in zip(self.statistics, values):
                columns[f"{name}_{label}"] = np.where(lost[label], np.nan, value) if label in lost else value
        return {
            **columns,
            _UNDERFLOW_COLUMN.name: np.any([is_subnormal(end.stacked()).any(axis=0), *lost.values()], axis=0),
        }

    def scale_free(self, rescaled: Orbits) -> Mapping[str, np.ndarray | bool]:
        """Return the columns of the traits, and of those outputs that are ratios, such as a stage's share."""
        labels = scale_free_outputs(rescaled.entered)
        return {f"{name}_{label}": holds for label, holds in labels.items() for name in self.statistics}

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        return {_UNDERFLOW: read(_UNDERFLOW_COLUMN.name) == 1}


class Mean(BySpecies):
    """This measure gives the mean of each species and output over the recorded steps."""

    name = "mean"
    groups = {"mean_*": "mean"}
    statistics = ("mean",)

    def _values(self, end: Batch, steps: int) -> Mapping[str, Sequence[np.ndarray]]:
        return {label: [row / steps] for label, row in end.labelled(Prefix.SUM).items()}


class Range(BySpecies):
    """This measure gives the minimum and the maximum of each species and output over the recorded steps."""

    name = "range"
    groups = {"min_*, max_*": "populations"}
    statistics = ("min", "max")

    def _values(self, end: Batch, steps: int) -> Mapping[str, Sequence[np.ndarray]]:
        lows, highs = end.labelled(Prefix.MIN), end.labelled(Prefix.MAX)
        # An output such as a ratio may be undefined at every step, which leaves its minimum above its maximum.
        return {label: list(np.where(low <= highs[label], [low, highs[label]], np.nan)) for label, low in lows.items()}


class _ByRole(Measure):
    """This is the base of the measures with a column for each role. One pass over the steps gives them all."""

    companions = ("survival", "total", "expectation")

    def columns(self, setup: Setup) -> list[Column]:
        return [Column(f"{role}_{self.name}", subject=role.total) for role in Role]

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        """Return a notice for the user, with a mask of the diverged runs that the mean of a cell leaves out."""
        return {PARTIAL: omitted_from_mean(read(f"{Role.PREY}_{self.name}"))}


class Total(_ByRole):
    """This measure gives each role's total population, averaged over the recorded steps."""

    name = "total"
    joint = True

    def columns(self, setup: Setup) -> list[Column]:
        return [*super().columns(setup), _UNDERFLOW_COLUMN]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        end = orbits.once(_role_tally)
        totals = {f"{role}_total": end[f":total:{role}"] / orbits.steps for role in Role}
        return {**totals, _UNDERFLOW_COLUMN.name: np.any(is_subnormal(np.array([*totals.values()])), axis=0)}

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        return {**super().caveats(read, setup), _UNDERFLOW: read(_UNDERFLOW_COLUMN.name) == 1}


def missing_threshold(setup: Setup) -> Iterator[str]:
    """Yield a warning if a dwindling population would never count as extinct. Drawn counts do reach 0."""
    if "threshold" not in setup.model.defaults and not setup.drive.jumps:
        yield "the model has no threshold, so only a population of exactly 0 is extinct; add threshold = 1e-6 to it"


class Survival(_ByRole):
    """This measure gives the fraction of each role's types that are alive, averaged over the recorded steps."""

    name = "survival"
    joint = True
    derived = (Column(SURVIVORS, ALIVE, style=Style.VERDICT),)

    def columns(self, setup: Setup) -> list[Column]:
        return [Column(f"{role}_survival", subject=role.total, style=Style.FRACTION, brief=role) for role in Role]

    def warnings(self, setup: Setup) -> Iterator[str]:
        return missing_threshold(setup)

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        end = orbits.once(_role_tally)
        types = {role: len(end.system.shape.labels_of(role)) for role in Role}
        return {f"{role}_survival": end[f":living:{role}"] / (orbits.steps * types[role]) for role in Role}

    def derive(self, name: str, read: Reader) -> np.ndarray:
        """Return which roles were alive at any recorded step, as indices into `ALIVE`."""
        prey, predators = read("prey_survival"), read("predator_survival")
        return np.where(np.isnan(prey), np.nan, alive_code(prey > 0, predators > 0))

    def map_pages(self, setup: Setup) -> list[str]:
        """Return the columns worth a heatmap, led by the survivors if nothing is averaged and no predator is a lattice.

        A lone predator is either alive or not, which is clearest as a category.
        """
        predators = [population for shape in setup.shapes for population in shape.of(Role.PREDATOR)]
        is_categorical = not setup.averaged and all(not population.dims for population in predators)
        return [SURVIVORS, *super().map_pages(setup)] if is_categorical else super().map_pages(setup)


class Expectation(_ByRole, ScaleFree):
    """This measure gives each role's mean type number, weighted by population.

    It is eq. 15 of Abernethy, McCartney and Glass (2018), averaged over the steps at which any of the types is alive.
    """

    name = "expectation"

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        """Return no caveats, since a missing value here may mean extinction and need not mean divergence."""
        return {}

    def check(self, setup: Setup) -> None:
        """Raise `InputError` unless each role can be numbered, being one row of types or separate species."""
        for shape, role in itertools.product(setup.shapes, Role):
            members = shape.of(role)
            if any(len(member.dims) > 1 or (member.dims and len(members) > 1) for member in members):
                fix = "give the model an output such as sum(i, i*N[i]) / sum(i, N[i]), and measure its mean"
                raise InputError(f"expectation needs the {role} types to lie along one line; {fix}")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        end = orbits.once(_role_tally)
        means = {role: end[f":rank:{role}"] / end[f":present:{role}"] for role in Role}
        lost = {role: is_subnormal(end[f":total:{role}"] / orbits.steps) for role in Role}
        return {f"{role}_expectation": np.where(lost[role], np.nan, means[role]) for role in Role}

    def scale_free(self, rescaled: Orbits) -> Mapping[str, np.ndarray | bool]:
        return {f"{role}_expectation": True for role in Role}
