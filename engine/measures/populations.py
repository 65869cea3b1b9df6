"""Averages and extremes of the populations over the recorded steps."""

import itertools
from collections.abc import Mapping

import numpy as np

from ..dynamics import Batch, System
from ..dynamics.keys import Prefix
from ..dynamics.tally import SUM, Reducer, species_quantities, tally
from ..errors import InputError
from ..models import Role
from ..symbolic import ZERO, Expr, equal, index, total, where
from .base import Caveat, Column, Measure, Orbits, Reader, Setup, Style

ALIVE = ("none", "prey", "predators", "both")
SURVIVORS = "survivors"
_PARTIAL = Caveat("partial", "their means leave those runs out", "some of their runs diverged")


def alive_code(prey: np.ndarray, predators: np.ndarray) -> np.ndarray:
    """Places in `ALIVE`, from whether any of each is alive."""
    return np.select([prey & predators, predators, prey], [3.0, 2.0, 1.0], 0.0)


def omitted_from_mean(values: np.ndarray) -> np.ndarray:
    """Of [cell, run]: the runs that have no value, and so no part in a mean that others do give."""
    return np.isnan(values) & ~np.isnan(values).all(axis=1, keepdims=True)


def _by_role(system: System) -> dict[str, tuple[Reducer, Expr]]:
    """For each role: its total, the types alive, their mean number, and whether there are any."""
    sums: dict[str, Expr] = {}
    for role in Role:
        members = [(new, each) for new, each in zip(system.next, system.populations) if each in system.shape.of(role)]
        size = weighted = living = ZERO
        for number, (new, each) in enumerate(members, 1):
            dims = each.dims
            size += total(new, *dims)
            weighted += total(new * (index(dims[0]) + number if dims else number), *dims)
            living += ZERO if new is ZERO else total(where(equal(new, 0), 0, 1), *dims)
        sums[f":total:{role}"], sums[f":living:{role}"] = size, living
        sums[f":rank:{role}"] = where(size > 0, weighted / size, 0)
        sums[f":present:{role}"] = where(size > 0, 1, 0)
    return {name: (SUM, expr) for name, expr in sums.items()}


def species_tally(orbits: Orbits) -> Batch:
    return orbits.checked(tally(orbits.start, orbits.steps, species_quantities))


def _role_tally(orbits: Orbits) -> Batch:
    return orbits.checked(tally(orbits.start, orbits.steps, _by_role))


class Mean(Measure):
    name = "mean"
    meaning = "the mean of each population"
    groups = {"mean_*": "mean"}

    def columns(self, setup: Setup) -> list[Column]:
        return [Column(f"mean_{label}", subject=label) for label in setup.labels]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        end = orbits.once(species_tally)
        return {f"mean_{label}": row / orbits.steps for label, row in end.labelled(Prefix.SUM).items()}


class Range(Measure):
    name = "range"
    meaning = "the least and the greatest size of each population"
    groups = {"min_*, max_*": "populations"}

    def columns(self, setup: Setup) -> list[Column]:
        return [Column(f"{end}_{label}", subject=label) for label in setup.labels for end in ("min", "max")]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        end = orbits.once(species_tally)
        lows, highs, columns = end.labelled(Prefix.MIN), end.labelled(Prefix.MAX), {}
        for label, low in lows.items():
            is_defined = low <= highs[label]  # An output such as a ratio may be undefined at every step.
            columns[f"min_{label}"] = np.where(is_defined, low, np.nan)
            columns[f"max_{label}"] = np.where(is_defined, highs[label], np.nan)
        return columns


class _ByRole(Measure):
    """A column for the prey and one for the predators. One pass over the steps gives all such measures."""

    companions = ("survival", "total", "expectation")

    def columns(self, setup: Setup) -> list[Column]:
        return [Column(f"{role}_{self.name}", subject=role.total) for role in Role]

    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        return {_PARTIAL: omitted_from_mean(read(f"{Role.PREY}_{self.name}"))}


class Total(_ByRole):
    name = "total"
    meaning = "the mean total of the prey, and of the predators"
    joint = True

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        end = orbits.once(_role_tally)
        return {f"{role}_total": end[f":total:{role}"] / orbits.steps for role in Role}


class Survival(_ByRole):
    name = "survival"
    meaning = "the mean fraction of prey types alive, and of predator types"
    joint = True
    derived = (Column(SURVIVORS, ALIVE, style=Style.VERDICT),)

    def columns(self, setup: Setup) -> list[Column]:
        return [Column(f"{role}_survival", subject=role.total, style=Style.FRACTION, brief=role) for role in Role]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        end = orbits.once(_role_tally)
        types = {role: len(end.system.shape.labels_of(role)) for role in Role}
        return {f"{role}_survival": end[f":living:{role}"] / (orbits.steps * types[role]) for role in Role}

    def derive(self, name: str, read: Reader) -> np.ndarray:
        prey, predators = read("prey_survival"), read("predator_survival")
        return np.where(np.isnan(prey), np.nan, alive_code(prey > 0, predators > 0))

    def map_pages(self, setup: Setup) -> list[str]:
        """A lone predator is either alive or not, which is clearest as a category."""
        hunters = [each for shape in setup.shapes for each in shape.of(Role.PREDATOR)]
        lone = not setup.averaged and all(not each.dims for each in hunters)
        return [SURVIVORS, *super().map_pages(setup)] if lone else super().map_pages(setup)


class Expectation(_ByRole):
    """Abernethy, McCartney & Glass (2018), eq. 15, over the steps at which any type is alive."""

    name = "expectation"
    meaning = "the mean type number of the prey and of the predators, weighted by population"

    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        return {}  # it is undefined for the extinct too

    def check(self, setup: Setup) -> None:
        for shape, role in itertools.product(setup.shapes, Role):
            members = shape.of(role)
            if any(len(each.dims) > 1 or (each.dims and len(members) > 1) for each in members):
                fix = "give the model an output such as sum(i, i*N[i]) / sum(i, N[i]), and measure its mean"
                raise InputError(f"expectation needs the {role} types to lie along one line; {fix}")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        end = orbits.once(_role_tally)
        return {f"{role}_expectation": end[f":rank:{role}"] / end[f":present:{role}"] for role in Role}
