"""This module measures how much the populations fluctuate over the recorded steps, and whether they do so together.

Variances come from one pass, by the shifted-data algorithm (Higham 2002). It sums each population's
deviations from its own first recorded value, and their squares, so a huge mean costs no digits. If that value turns out
to be an outlier, the pass is repeated from the mean. The divisor is the number of steps, and not one less, so that the
answer is exact for a whole number of turns of a cycle.

A run is one orbit. `system.shown` gives each population and output after a step, and a lattice is one with many sites
along its `dims`. `tally` sums expressions over the steps, and returns the batch of runs with the sums among its values.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..analysis.numerics import tolerances
from ..dynamics import Batch, System
from ..dynamics.tally import SUM, Quantities, Reducer, tally
from ..errors import InputError
from ..models import Population, Role, Shape
from ..support.arrays import ordered_sum, scale_for_squaring
from ..symbolic import ZERO, Expr, total, variable
from ..symbolic.graph import fma
from .base import Caveat, Column, Measure, Orbits, Reader, Setup, Style
from .populations import PARTIAL, BySpecies

# Each of these prefixes names a value for every population. A deviation is its size times the scale, plus the offset.
_SCALE, _OFFSET = ":deviation scale:", ":deviation offset:"
_FARTHEST_SHIFT = 100  # A shift this many standard deviations from the mean would cost four digits.
_WITHOUT_MEAN = replace(PARTIAL, reason="some of their runs have a mean of 0, and so no cv")
_NO_CV = Column(":no cv", hidden=True)
_SUM, _SQUARES = ":deviations:", ":squared deviations:"


def _groups(shape: Shape) -> dict[str, list[Population]]:
    """Return what can be in synchrony, by name: each lattice, and each role that has several plain variables."""
    groups = {each.name: [each] for each in shape.shown if each.dims}
    for role in Role:
        if len(members := shape.of(role)) > 1 and not any(each.dims for each in members):
            groups.setdefault(role.value, members)
    return groups


def _deviations(system: System) -> dict[Population, Expr]:
    """Return each population's scaled deviation from its first recorded value."""
    return {
        each: fma(size, variable(_SCALE + each.name, *each.dims), variable(_OFFSET + each.name, *each.dims))
        for each, size in system.shown.items()
    }


def _sums_of(deviations: Mapping[str, Expr]) -> dict[str, tuple[Reducer, Expr]]:
    """Return the quantities for `tally` that sum these deviations and their squares."""
    sums = {_SUM + name: (SUM, deviation) for name, deviation in deviations.items()}
    return sums | {_SQUARES + name: (SUM, deviation * deviation) for name, deviation in deviations.items()}


def _species_quantities(system: System) -> dict[str, tuple[Reducer, Expr]]:
    return _sums_of({each.name: deviation for each, deviation in _deviations(system).items()})


def _group_quantities(system: System) -> dict[str, tuple[Reducer, Expr]]:
    """Return the sums for each species, and those for the total of each group, whose name is put after a "+"."""
    deviations = _deviations(system)
    totals = {
        f"+{name}": sum((total(deviations[each], *each.dims) for each in members), ZERO)
        for name, members in _groups(system.shape).items()
    }
    return _species_quantities(system) | _sums_of(totals)


def _tally_deviations(orbits: Orbits, quantities: Quantities, groups: Sequence[Sequence[Population]] = ()) -> Batch:
    """Return the batch after the recorded steps, with the sums. The members of a group get one scale, to be added."""
    start, shown = orbits.start, orbits.start.system.shape.shown
    unshifted = {prefix + each.name: value for each in shown for prefix, value in ((_SCALE, 1.0), (_OFFSET, 0.0))}
    after_one_step = tally(start.with_changes(unshifted), 1, quantities)
    first = {each: after_one_step[_SUM + each.name] for each in shown}
    sizes = dict(first)
    for members in groups:
        largest = functools.reduce(np.maximum, (abs(first[each]).reshape(-1, start.runs).max(0) for each in members))
        sizes |= {each: np.broadcast_to(largest, first[each].shape) for each in members}
    shifts = {}
    for each in shown:
        shifts[_SCALE + each.name] = scale = scale_for_squaring(sizes[each])
        shifts[_OFFSET + each.name] = -first[each] * scale
    end = orbits.checked(tally(start.with_changes(shifts), orbits.steps, quantities))
    moments = [_moments(end, each.name, orbits.steps) for each in shown]
    is_outlier = np.concatenate([np.abs(mean) > _FARTHEST_SHIFT * deviation for mean, deviation in moments])
    if len(indices := np.flatnonzero(is_outlier.any(axis=0))):
        recentred = {_OFFSET + x.name: end[_OFFSET + x.name] - end[_SUM + x.name] / orbits.steps for x in shown}
        again = tally(start.with_changes(shifts | recentred).take(indices), orbits.steps, quantities)
        end = end.put(indices, {name: again[name] for name in (*recentred, *quantities(start.system))})
    return end


def _moments(end: Batch, name: str, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the standard deviation of the scaled deviations that have this name, each as [site, run]."""
    mean, mean_square = (end[prefix + name].reshape(-1, end.runs) / steps for prefix in (_SUM, _SQUARES))
    variance = mean_square - mean * mean
    return mean, np.where(np.isfinite(variance), np.sqrt(np.maximum(variance, 0)), np.nan)


class Variability(BySpecies):
    """This measure gives each species' and output's standard deviation, and its ratio to the size of the mean."""

    name = "variability"
    groups = {"sd_*": "standard deviation", "cv_*": "coefficient of variation"}
    statistics = ("sd", "cv")

    def columns(self, setup: Setup) -> list[Column]:
        return [*super().columns(setup), _NO_CV]

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        columns = super().compute(orbits)
        undefined = [np.isnan(values) for name, values in columns.items() if name.startswith("cv_")]
        return {**columns, _NO_CV.name: np.sum(undefined, axis=0)}

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        """Return the usual notices, and one for the runs that have fewer coefficients than others in their cell."""
        counts = read(_NO_CV.name)
        return {**super().caveats(read, setup), _WITHOUT_MEAN: counts > np.fmin.reduce(counts, axis=1, keepdims=True)}

    def _tallied(self, orbits: Orbits) -> Batch:
        return _tally_deviations(orbits, _species_quantities)

    def _values(self, end: Batch, steps: int) -> Mapping[str, Sequence[np.ndarray]]:
        values = {}
        for each in end.system.shape.shown:
            scale, offset = (end[prefix + each.name].reshape(-1, end.runs) for prefix in (_SCALE, _OFFSET))
            mean, deviation = _moments(end, each.name, steps)
            relative = np.where(mean == offset, np.nan, deviation / np.abs(mean - offset))
            values |= dict(zip(each.labels, zip(deviation / scale, relative)))
        return values


class Synchrony(Measure):
    """This measure gives the variance of a lattice's total, over the square of the sum of its sites' deviations.

    That is the index of Loreau and de Mazancourt (2008). It is 1 if all the sites move together, 1/n for n independent
    sites of equal variance, and 0 if their total is constant. It is undefined if no site fluctuates.
    """

    name = "synchrony"
    groups = {"synchrony_*": "synchrony"}

    def columns(self, setup: Setup) -> list[Column]:
        names = dict.fromkeys(name for shape in setup.shapes for name in _groups(shape))
        return [Column(f"synchrony_{name}", style=Style.FRACTION, brief=name) for name in names]

    def check(self, setup: Setup) -> None:
        if not self.columns(setup):
            cause = (
                "synchrony compares the sites of a lattice, or several prey or predators, and this model has neither"
            )
            raise InputError(f"{cause}; for how a predator follows its prey, measure oscillation")

    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        groups, columns = _groups(orbits.start.system.shape), {}
        end = _tally_deviations(orbits, _group_quantities, list(groups.values()))
        for name, members in groups.items():
            means, deviations = map(np.concatenate, zip(*(_moments(end, each.name, orbits.steps) for each in members)))
            offsets = np.concatenate([end[_OFFSET + each.name].reshape(-1, end.runs) for each in members])
            summed, size = ordered_sum(deviations), ordered_sum(np.abs(means - offsets))
            index = np.minimum(1, np.square(_moments(end, f"+{name}", orbits.steps)[1][0] / summed))
            columns[f"synchrony_{name}"] = np.where(summed > tolerances.ROUNDING_FLUCTUATION * size, index, np.nan)
        return columns
