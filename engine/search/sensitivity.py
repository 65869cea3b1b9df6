"""This module estimates Sobol's indices, which divide the variance of a formula among the varied parameters.

A parameter's first-order index is the share of the variance that it explains alone. Its total index is the share that
would be left if all the others were known, so it includes interactions. The parameters are taken to be independent and
uniform over their ranges. The indices describe those ranges, and change with them.

The design and the estimators are those that Saltelli et al. (2010) recommend. Two samples A and B are evaluated, and
then A with each parameter in turn taken from B. The points are scrambled Sobol points in independent groups, and the
standard errors are from the jackknife over the groups (Efron and Tibshirani 1993). They are too small if the variance
comes from extreme values so rare that the sample has none of them.

In a random model, the seed is one more factor, so that the indices are not those of one set of random numbers.
Arrays of values are [cell, group, sample, matrix], where the matrices are A, B, and then the mixed ones.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..analysis.numerics.jackknife import jackknife_error
from ..errors import InputError
from ..experiment import Experiment
from ..parameters import sobol
from ..support.numbers import percent
from .evaluator import Evaluator
from .result import SearchResult, in_cells, joined

_GROUPS = 16
# Unless the user gives the size, each group starts with this many samples and is doubled until the errors are small.
_FIRST_SAMPLES = 32
_MOST_SAMPLES = 4096
_SMALL_ERROR = 0.003
_BUDGET = 2.5e11  # Doubling also stops before the search would pass this many instructions.
_MOST_POINTS_AT_ONCE = 1 << 17
_LARGE_ERROR = 0.05  # An index with a greater standard error tells little.
_CLEAR_ERRORS = 3  # Two indices are ranked if they differ by this many standard errors of their difference.
_NEGLIGIBLE = 0.05  # The order of parameters whose total indices are below this is of no interest.
_SAME_VALUE = 1e-12  # Values within this share of each other differ only by rounding.


class _Sums(NamedTuple):
    """These are the sums from which the indices follow, each as [cell, group, factor] or broadcasting to that.

    Values are measured from a centre and in a unit that are fixed for each cell, which keeps the sums accurate.
    """

    defined: np.ndarray
    value: np.ndarray
    square: np.ndarray
    triples: np.ndarray  # This counts the samples at which A, B and the mixed matrix all have a value.
    of_b: np.ndarray
    change: np.ndarray  # A change is the mixed matrix's value less that of A.
    product: np.ndarray
    pairs: np.ndarray
    change_squared: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "_Sums":
        """Return the sums over the samples, leaving out each term that needs a value which is NaN."""
        both, b, change = values[..., :2], values[..., 1:2], values[..., 2:] - values[..., :1]
        is_triple = ~np.isnan(change + b)
        moments = (np.nansum(x, axis=(2, 3))[..., None] for x in (~np.isnan(both), both, both**2))
        terms = (is_triple, is_triple * b, is_triple * change, b * change, ~np.isnan(change), change**2)
        return cls(*moments, *(np.nansum(term, axis=2) for term in terms))

    def indices(self) -> np.ndarray:
        """Return the first-order and the total indices, along a new first dimension."""
        variance = self.square / self.defined - (self.value / self.defined) ** 2
        covariance = self.product / self.triples - self.of_b * self.change / self.triples**2
        return np.stack([covariance, self.change_squared / (2 * self.pairs)]) / variance


class _Estimate(NamedTuple):
    """An estimate has the indices [order, cell, factor], and the same with each group left out in turn."""

    indices: np.ndarray
    leaving_one_out: np.ndarray  # This is [order, cell, group, factor].

    @classmethod
    def of(cls, sums: _Sums) -> "_Estimate":
        """Return the estimate from the sums of all the groups."""
        totals = _Sums(*(part.sum(axis=1, keepdims=True) for part in sums))
        with np.errstate(all="ignore"):
            return cls(totals.indices()[:, :, 0], _Sums(*map(np.subtract, totals, sums)).indices())

    @property
    def errors(self) -> np.ndarray:
        """These are the standard errors of the indices. One is infinite if a single group has all the variance."""
        errors = jackknife_error(self.leaving_one_out, axis=2)
        return np.where(np.isnan(errors) & ~np.isnan(self.indices), np.inf, errors)


def check(experiment: Experiment) -> None:
    """Raise `InputError` unless the experiment has a formula to analyse, and no test that would drop samples."""
    if "of" not in experiment.formulas:
        raise InputError(f"sensitivity needs a formula of the columns, as in --of mean_{experiment.labels[0]}")
    if experiment.where:
        raise InputError("Sobol's indices need the whole of every range; leave out --where, or give its test as --of")


def search(evaluator: Evaluator) -> SearchResult:
    """Return a row for each cell and varied parameter, with its indices and their standard errors."""
    experiment, factors = evaluator.experiment, len(evaluator.ranges) + evaluator.is_random
    sizes = _group_sizes(evaluator, factors + 2)
    sampler = _Sampler(evaluator, factors, sizes[-1])
    for size in sizes:
        # A constant formula has undefined errors, so sampling goes on, in case it changes in a small region.
        if (_Estimate.of(sampler.extended_to(size)).errors < _SMALL_ERROR).all():
            break
    estimate = _Estimate.of(sampler.sums)
    if not (has_values := np.any(sampler.sums.defined, axis=(1, 2))).any():
        cause = f"{experiment.formulas['of'].text} has no value in any of {evaluator.points:,} runs"
        raise InputError(f"{cause}, as when they all diverge; narrow the ranges, or look at --measure regime")

    names = [each.name for each in evaluator.ranges]
    (first, total), (first_error, total_error) = (x[..., : len(names)] for x in (estimate.indices, estimate.errors))
    found = {"first_order": first, "first_order_se": first_error, "total": total, "total_se": total_error}
    columns = joined(
        evaluator.coordinates(np.arange(evaluator.cells).repeat(len(names))),
        {"parameter": np.tile(names, evaluator.cells), **{name: x.ravel() + 0.0 for name, x in found.items()}},
    )
    samples = _GROUPS * sampler.size
    notes = [*_findings(evaluator, estimate), f"{samples:,} samples took {evaluator.points:,} parameter sets"]
    caveats = [*sampler.caveats(), *_caveats_on_errors(estimate, names, samples, has_values)]
    return SearchResult(experiment.with_changes(samples=samples), columns, notes, caveats)


def _group_sizes(evaluator: Evaluator, matrices: int) -> list[int]:
    """Return the sizes of a group after which the errors are looked at. A size that the user gives is the only one."""
    if samples := evaluator.experiment.samples:
        return [max(2, math.ceil(samples / _GROUPS))]
    affordable = _BUDGET / (evaluator.cost * evaluator.cells * _GROUPS * matrices)
    doublings = math.log2(min(max(affordable, _FIRST_SAMPLES), _MOST_SAMPLES) / _FIRST_SAMPLES)
    return [_FIRST_SAMPLES << doubling for doubling in range(int(doublings) + 1)]


class _Sampler:
    """A sampler evaluates more and more of the design, and keeps only its sums."""

    def __init__(self, evaluator: Evaluator, factors: int, greatest_size: int) -> None:
        self._evaluator, self._factors, self._greatest_size = evaluator, factors, greatest_size
        self.size = self._undefined = self._undecided = 0
        self.sums = _Sums(*np.zeros((len(_Sums._fields), 1, 1, 1)))
        self._centre, self._unit = np.full((2, evaluator.cells, 1, 1, 1), np.nan)

    def extended_to(self, size: int) -> _Sums:
        """Return the sums over `size` samples of each group.

        The samples are added in the same blocks whatever the sizes asked for, so that the sums have the same bits.
        """
        points_per_sample = self._evaluator.cells * _GROUPS * (self._factors + 2)
        longest_block = 1 << max(0, (_MOST_POINTS_AT_ONCE // points_per_sample).bit_length() - 1)
        while self.size < size:
            stop = min(size, self.size + min(max(self.size, _FIRST_SAMPLES), longest_block))
            self._evaluator.stage(self.size / self._greatest_size, stop / self._greatest_size)
            values = self._standardised(self._values(np.arange(self.size, stop)))
            with np.errstate(all="ignore"):
                self.sums, self.size = _Sums(*map(np.add, self.sums, _Sums.of(values))), stop
        return self.sums

    def _values(self, indices: np.ndarray) -> np.ndarray:
        """Return the formula's values at the samples with these indices, with NaN where it has no finite one."""
        evaluator, factors, seed = self._evaluator, self._factors, self._evaluator.experiment.sample_seed
        points = [
            [sobol.uniform(indices, k, f"{seed} {group}") for k in range(2 * factors)] for group in range(_GROUPS)
        ]
        a, b = np.split(np.transpose(points, (0, 2, 1))[:, :, None], 2, axis=-1)
        is_from_b = np.vstack([np.zeros(factors), np.ones(factors), np.eye(factors)]) > 0
        design = np.where(is_from_b, b, a)
        positions = np.tile(design.reshape(-1, factors), (evaluator.cells, 1))
        seeds = evaluator.seeds(np.floor(positions[:, -1] * 2**sobol.BITS)) if evaluator.is_random else None
        cells = np.arange(evaluator.cells).repeat(len(positions) // evaluator.cells)
        evaluation = evaluator.evaluate(cells, positions[:, : len(evaluator.ranges)], seeds)
        values = np.broadcast_to(evaluator.experiment.formulas["of"](evaluation.values), len(cells))
        self._undefined += int((~np.isfinite(values)).sum())
        self._undecided += int((evaluation.undecided & np.isfinite(values)).sum())
        return np.where(np.isfinite(values), values, np.nan).reshape(evaluator.cells, *design.shape[:-1])

    def _standardised(self, values: np.ndarray) -> np.ndarray:
        """Return the values measured from each cell's first median, in units of its first range that is not 0."""
        for cell in np.flatnonzero(np.isnan(self._unit).ravel()):
            if len(defined := values[cell][~np.isnan(values[cell])]):
                self._centre[cell] = np.where(np.isnan(self._centre[cell]), np.median(defined), self._centre[cell])
                if (width := np.abs(defined - self._centre[cell].item()).max()) > _SAME_VALUE * np.abs(defined).max():
                    self._unit[cell] = width
        with np.errstate(all="ignore"):
            return np.where(np.isnan(self._unit), 0 * values, (values - self._centre) / self._unit)

    def caveats(self) -> Iterator[str]:
        """Yield what was done with the runs that gave no value, and with those that were undecided."""
        points = self._evaluator.points
        if self._undefined:
            yield (
                f"{percent(self._undefined / points)} of the runs diverged or gave the formula no finite value, and "
                "were left out, so the indices describe only the rest, and only roughly: narrow the ranges, or "
                'ask what decides it with --of "regime == diverged"'
            )
        if self._undecided:
            share = percent(self._undecided / points)
            yield f"{share} of the runs were undecided, and were counted as they stood: raise transient or steps"


def _findings(evaluator: Evaluator, estimate: _Estimate) -> Iterator[str]:
    """Yield what the indices say in words, if there is a single cell."""
    (first, total), count = estimate.indices[:, 0], len(evaluator.ranges)
    if evaluator.cells > 1 or not (estimate.errors < _LARGE_ERROR).all():
        return
    negligible = [each.name for each, index in zip(evaluator.ranges, total) if index < _NEGLIGIBLE / 5]
    if negligible:
        yield f"{', '.join(negligible)} {'matters' if len(negligible) == 1 else 'each matter'} less than 1% in all"
    names = [each.name for each in evaluator.ranges]
    if lesser := [group for rank, group in _unranked_groups(estimate, names, 0) if rank >= 2]:
        yield f"the errors are too large to rank {_listed(lesser)}"
    if evaluator.is_random:
        yield f"chance has a total index of {total[count]:.2f}, which more replicates would lower"
    else:
        together, error = 1 - first.sum(), jackknife_error(estimate.leaving_one_out[0, 0].sum(axis=1), axis=0)
        if together > max(_NEGLIGIBLE, _CLEAR_ERRORS * float(error)):
            yield f"{together:.0%} +-{error:.0%} of the variance comes from parameters acting together"


def _caveats_on_errors(estimate: _Estimate, names: list[str], samples: int, has_values: np.ndarray) -> Iterator[str]:
    """Yield a caveat if the formula is constant, if the errors are large, or if they leave two parameters unranked."""
    total, more = estimate.indices[1, :, : len(names)], f"try --samples {4 * samples}"
    is_empty = np.all(np.isnan(total), axis=1)
    if (is_constant := is_empty & has_values).any():
        yield f"{in_cells(is_constant)}the formula never changed, so it has no variance to divide: widen the ranges"
    if (is_rough := np.any(estimate.errors[..., : len(names)] > _LARGE_ERROR, axis=(0, 2))).any():
        cause = "the errors are too large to rank the parameters"
        yield f"{in_cells(is_rough)}{cause}: {more}, or take the logarithm of a formula with rare extreme values"
    is_unranked = np.zeros(len(total), bool)
    for cell in np.flatnonzero(~is_empty & ~is_rough).tolist():
        # Only a tie for the first two places can change which parameters the user looks at next.
        leaders = [group for rank, group in _unranked_groups(estimate, names, cell) if rank < 2]
        if leaders and len(total) == 1:
            yield f"the errors are too large to rank {_listed(leaders)}: they may be equal, or else {more}"
        is_unranked[cell] = bool(leaders)
    if is_unranked.any() and len(total) > 1:
        yield f"{in_cells(is_unranked)}the errors are too large to rank the leading parameters: {more}"


def _unranked_groups(estimate: _Estimate, names: list[str], cell: int) -> Iterator[tuple[int, list[str]]]:
    """Yield each run of parameters whose total indices lie within error of their neighbours', with its first rank."""
    total, left_out = estimate.indices[1, cell, : len(names)], estimate.leaving_one_out[1, cell]
    order = np.argsort(-total, kind="stable")
    high, low = order[:-1], order[1:]
    errors = jackknife_error(left_out[:, high] - left_out[:, low], axis=0)
    is_ranked = (total[high] - total[low] > _CLEAR_ERRORS * errors) | (total[high] < _NEGLIGIBLE)
    for ranks in np.split(np.arange(len(order)), np.flatnonzero(is_ranked) + 1):
        if len(ranks) > 1:
            yield int(ranks[0]), [names[index] for index in order[ranks]]


def _listed(groups: list[list[str]]) -> str:
    """Return groups of names as in "a, b and c, or d and e"."""
    return ", or ".join(f"{', '.join(group[:-1])} and {group[-1]}" for group in groups)
