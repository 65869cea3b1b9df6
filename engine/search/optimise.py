"""This module finds the values of the varied parameters at which a formula is greatest or least.

An even sample of the ranges gives the first population of a differential evolution, which evolution.py describes. The
best point is then compared with its neighbours, to see whether it lies on an edge, a plateau, or a spike or cliff.

A random model is searched with the same random numbers at every point, which is sample-average approximation (Shapiro,
Dentcheva and Ruszczynski 2009). The value so found is biased, because the search also picks out good luck. So the best
point is chosen with more replicates, and is reported from others that played no part in choosing it.

A cost is the formula's value, or its negative if the greatest is sought. It is infinite where there is no value.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..analysis.numerics.jackknife import jackknife_error
from ..errors import InputError
from ..experiment import Experiment
from ..experiment.cells import DEFAULT_SAMPLES
from ..formulas import Formula
from ..measures.base import Comparison
from ..parameters import sobol
from ..storage.table import RunTable
from .evaluator import LONGER, Evaluator
from .evolution import Evolution, Population
from .result import SearchResult, in_cells, joined

# A population has this many members for each parameter, within these limits, unless the user asks for more samples.
_MEMBERS_PER_PARAMETER = 16
_MEMBERS = (32, 128)
# There are at least this many generations, and more if they fit in this many instructions, counting their overhead.
_LEAST_GENERATIONS = 60
_BUDGET = 2.5e11
_GENERATION_OVERHEAD = 6e8

# These tolerances are shares of the spread, which is how far the first sample's best cost lies below its median.
_CONVERGED = 1e-11  # A search has converged when the better half of its members agree to this.
_CONVERGED_IF_RANDOM = 1e-4  # Chance makes a finer answer meaningless.
_STALLED = 1e-7  # It has stalled when its best and its median member gain less than this in `_STALLED_GENERATIONS`.
_STALLED_GENERATIONS = 40
_UNFINISHED = 1e-3  # It was cut short if its last quarter gained this, or this share of the best cost if that is less.
_ABRUPT = 1e-2  # Neighbours that are worse by this show a spike or a cliff.
_NO_CHANGE = 1e-9  # A step that changes the cost by less shows a plateau.

_LEAST_REPLICATES = 8  # A random model is searched with at least this many.
_FINALISTS = 8
_POINTS_ON_THE_LINE = 33
_FINAL_FACTOR = 16  # The finalists get this many times as many replicates.
_FRESH_GROUPS = 32  # The answer gets this many times as many.

_NEIGHBOURS = 32
_NEAR = 1e-4  # The best point's neighbours lie within this share of each range.
_STEP = 1e-2  # The best point is also moved by this share of each range in turn.
_MOST_POINTS_AT_ONCE = 1 << 18


def check(experiment: Experiment) -> None:
    """Raise `InputError` unless the experiment has a formula to make greatest or least."""
    if not {"max", "min"} & experiment.formulas.keys():
        raise InputError(f"optimise needs a formula of the columns, as in --max mean_{experiment.labels[0]} or --min")


def objective_of(experiment: Experiment) -> tuple[Formula, int]:
    """Return the formula to optimise, and the sign that turns its value into a cost."""
    return (experiment.formulas["max"], -1) if "max" in experiment.formulas else (experiment.formulas["min"], 1)


def search(evaluator: Evaluator) -> SearchResult:
    """Return a row for each cell, with the best parameters, the objective, and the measures there."""
    experiment = evaluator.experiment
    replicates = max(experiment.replicates, _LEAST_REPLICATES) if evaluator.is_random else None
    first = _first_sample(evaluator, replicates)
    # This is the poorest of the first population that passes the test, and so is well inside the region that does.
    last_passing = np.maximum(0, (first.population.violation == 0).sum(axis=1) - 1)
    fallback = first.population.positions[np.arange(evaluator.cells), last_passing]
    population, is_unfinished = _evolved(evaluator, first, replicates)
    evaluator.stage(1, 1)
    best, is_constrained = population.ranked(1), np.zeros(evaluator.cells, bool)
    if replicates:
        best, is_constrained = _best_of_finalists(evaluator, population, fallback, replicates)
    best = _moved_to_edges(evaluator, best, first.spread, replicates)
    positions, is_found = best.positions[:, 0], (best.violation[:, 0] == 0) & (best.cost[:, 0] < np.inf)
    surroundings = _Surroundings.of(evaluator, positions, first.spread, replicates)
    measured, caveats = _measured_at(evaluator, positions, is_found, replicates)

    parameters = evaluator.parameters_at(np.arange(evaluator.cells), positions)
    tied = [name for name in experiment.changing if name in experiment.ties]
    parameters |= experiment.ties.evaluated(experiment.values | parameters, tied)
    coordinates = evaluator.coordinates(np.arange(evaluator.cells))
    found = joined({name: x for name, x in parameters.items() if name not in coordinates}, measured)
    columns = joined(coordinates, {name: _blanked(values, is_found) for name, values in found.items()})

    notes = [*surroundings.notes(evaluator, is_found), f"the search tried {evaluator.points:,} parameter sets"]
    if replicates:
        notes.append(f"the model is random, so the answer is from {_FRESH_GROUPS * replicates:,} fresh replicates")
    if (is_constrained := is_constrained & is_found).any():
        cause = "the test limits the best point, and chance blurs where it does"
        caveats.append(f"{in_cells(is_constrained)}{cause}: keep a margin, or raise replicates")
    if not is_found.all():
        wanted = "passes the test" if experiment.where else "gives the formula a value"
        caveats.append(f"{in_cells(~is_found)}no parameter set was found that {wanted}: change the ranges or samples")
    if (is_unfinished := is_unfinished & is_found).any():
        caveats.append(f"{in_cells(is_unfinished)}the search was still improving when it stopped: raise --samples")
    return SearchResult(experiment, columns, notes, [*surroundings.caveats(evaluator, positions, is_found), *caveats])


def _blanked(values: np.ndarray, is_found: np.ndarray) -> np.ndarray:
    """Return a column that is empty in the cells where nothing was found."""
    return np.where(is_found, values, "" if values.dtype.kind in "OU" else np.nan)


def _judged(
    evaluator: Evaluator, cells: np.ndarray, positions: np.ndarray, replicates: int | None, seed: int | None = None
) -> Population:
    """Return the points [cell, member, parameter] with their costs and violations. `seed` numbers a fresh seed."""
    experiment, (formula, sign), size = evaluator.experiment, objective_of(evaluator.experiment), positions.shape[:2]
    points = positions.reshape(-1, positions.shape[-1])
    seeds = None if seed is None else evaluator.seeds(np.full(len(points), seed))
    values = evaluator.evaluate(cells.repeat(size[1]), points, seeds, replicates).values
    cost = np.broadcast_to(sign * formula(values), len(points))
    violation = experiment.where.violation(values) if experiment.where else 0
    violation = np.where(np.isnan(cost), np.inf, violation)
    return Population(positions, np.where(np.isnan(cost), np.inf, cost).reshape(size), violation.reshape(size))


class _FirstSample(NamedTuple):
    """This has the best of the first sample as a population, and the spread of that sample's costs in each cell."""

    population: Population
    spread: np.ndarray


def _first_sample(evaluator: Evaluator, replicates: int | None) -> _FirstSample:
    """Evaluate an even sample of the ranges in every cell, and keep the best points."""
    experiment, dimensions = evaluator.experiment, len(evaluator.ranges)
    members = round(np.clip(_MEMBERS_PER_PARAMETER * dimensions, *_MEMBERS) * max(1, _effort(experiment) ** 0.5))
    indices = np.arange(max(members, experiment.samples or min(DEFAULT_SAMPLES, 256 * dimensions)))
    sample = np.transpose([sobol.uniform(indices, k, str(experiment.sample_seed)) for k in range(dimensions)])
    groups = np.array_split(np.arange(evaluator.cells), 1 + evaluator.cells * len(sample) // _MOST_POINTS_AT_ONCE)
    kept, spreads = [], []
    for number, cells in enumerate(filter(len, groups)):
        evaluator.stage(0.1 * number / len(groups), 0.1 * (number + 1) / len(groups))
        judged = _judged(evaluator, cells, np.broadcast_to(sample, (len(cells), *sample.shape)), replicates)
        kept.append(judged.ranked(members))
        spreads += map(_spread_of, judged.cost)
    parts = zip(*((each.positions, each.cost, each.violation) for each in kept))
    return _FirstSample(Population(*map(np.concatenate, parts)), np.array(spreads))


def _effort(experiment: Experiment) -> float:
    """Return how many times the usual number of samples the user has asked for."""
    return (experiment.samples or DEFAULT_SAMPLES) / DEFAULT_SAMPLES


def _spread_of(costs: np.ndarray) -> float:
    """Return how far the best of some costs is below their median, or else below the worst, or else 0."""
    finite = costs[np.isfinite(costs)]
    return float(np.median(finite) - finite.min() or np.ptp(finite)) if len(finite) else 0.0


def _evolved(evaluator: Evaluator, first: _FirstSample, replicates: int | None) -> tuple[Population, np.ndarray]:
    """Return the population after evolution, and a mask of the cells in which it was cut short."""
    experiment, members = evaluator.experiment, first.population.cost.shape[1]
    generation_cost = (
        evaluator.cost * members * evaluator.cells * (replicates / experiment.replicates if replicates else 1)
    )
    affordable = _BUDGET / (generation_cost + _GENERATION_OVERHEAD)
    generations = int(max(_LEAST_GENERATIONS, affordable) * max(1, _effort(experiment) ** 0.5))
    evolution = Evolution(first.population, partial(_judged, evaluator, replicates=replicates), experiment.sample_seed)
    tolerance = first.spread * (_CONVERGED_IF_RANDOM if replicates else _CONVERGED)
    is_active, history = np.ones(evaluator.cells, bool), []
    with np.errstate(invalid="ignore"):
        for generation in range(generations):
            evaluator.stage(*(0.1 + 0.9 * done / generations for done in (generation, generation + 1)))
            evolution.advance(np.flatnonzero(is_active))
            ranked = evolution.population.ranked(members // 2)
            # The best member and the median one are watched, by their violation until they pass the constraints.
            history.append(np.where(ranked.violation == 0, ranked.cost, ranked.violation)[:, [0, -1]])
            is_active &= ~((ranked.violation[:, -1] == 0) & (ranked.cost[:, -1] - ranked.cost[:, 0] <= tolerance))
            if generation >= _STALLED_GENERATIONS:
                gains = np.abs(history[-1 - _STALLED_GENERATIONS] - history[-1])
                is_active &= np.any(gains > _STALLED * first.spread[:, None], axis=1)
            if not is_active.any():
                break
        before, last = history[len(history) * 3 // 4][:, 0], history[-1][:, 0]
        scale = np.clip(np.abs(last), _UNFINISHED * first.spread, first.spread)
        return evolution.population, is_active & (np.abs(before - last) > _UNFINISHED * scale)


def _best_of_finalists(
    evaluator: Evaluator, population: Population, fallback: np.ndarray, replicates: int
) -> tuple[Population, np.ndarray]:
    """Return each cell's best point under more replicates, and a mask of the cells in which the test decided it.

    The finalists are members of all ranks, their mean, and a line through the best and the `fallback` point. Members
    crowd against a constraint where their own few replicates put it, and the line crosses it wherever it truly is.
    """
    ranked = population.ranked()
    best, members = ranked.positions[:, :1], ranked.positions[:, :: ranked.cost.shape[1] // _FINALISTS]
    line = (best + np.linspace(-1, 1, _POINTS_ON_THE_LINE)[:, None] * (fallback[:, None] - best)).clip(0, 1)
    finalists = np.concatenate([members, ranked.positions.mean(axis=1, keepdims=True), line], axis=1)
    judged = _judged(evaluator, np.arange(evaluator.cells), finalists, _FINAL_FACTOR * replicates, seed=0)
    winner = judged.ranked(1)
    is_constrained = np.any((judged.violation > 0) & (judged.cost < winner.cost), axis=1)
    # A point that passed in the search is still reported if no finalist does, and the fresh replicates then judge it.
    return replace(winner, violation=np.minimum(winner.violation, ranked.violation[:, :1])), is_constrained


def _moved_to_edges(evaluator: Evaluator, best: Population, spread: np.ndarray, replicates: int | None) -> Population:
    """Return the best points with each position that is all but 0 or 1 made exactly so, where that is no worse."""
    on_edges = np.where(np.abs(best.positions - 0.5) > 0.5 - _NEAR, np.rint(best.positions), best.positions)
    both = _judged(
        evaluator, np.arange(evaluator.cells), np.concatenate([best.positions, on_edges], axis=1), replicates
    )
    is_as_good = (both.cost[:, 1] <= both.cost[:, 0] + _NO_CHANGE * spread) & (both.violation[:, 1] == 0)
    return replace(best, positions=np.where(is_as_good[:, None, None], on_edges, best.positions))


def _measured_at(
    evaluator: Evaluator, positions: np.ndarray, is_found: np.ndarray, replicates: int | None
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return the objective and the experiment's columns at each cell's best point, and their caveats."""
    experiment, cells, (formula, _) = (
        evaluator.experiment,
        np.arange(evaluator.cells),
        objective_of(evaluator.experiment),
    )
    layout = experiment.layout
    keys = [
        key
        for key in layout.keys
        if not (layout.fields[key].rows or isinstance(layout.fields[key].measure, Comparison))
    ]
    measures = list(dict.fromkeys(layout.fields[key].measure.name for key in keys))
    seeds = evaluator.seeds(np.ones(len(cells))) if replicates else None
    table = evaluator.table(cells, positions, seeds, replicates and _FRESH_GROUPS * replicates, measures)
    values = evaluator.read(table, list(experiment.formulas.values())).values
    columns = {"objective": np.broadcast_to(formula(values), len(cells))}
    if replicates:
        columns["objective_se"] = _standard_error(formula, table, values)
    caveats = list(_caveats_of_measures(table, is_found))
    if experiment.where and (fails := is_found & ~experiment.where.passes(values)).any():
        caveats.append(f"{in_cells(fails)}the best point fails the test in fresh replicates: raise replicates")
    shown = [key for key in table.columns if not table.field(key).rows]
    return joined(columns, {key: table.array(key) for key in shown}), caveats


def _standard_error(formula: Formula, table: RunTable, means: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return the error of a formula of means at each point, by the jackknife over groups of the replicates.

    A category has no mean, so a formula that reads one has no error.
    """
    if any(table.field(name).column.labels for name in formula.names if name in table.columns):
        return np.full(table.shape[0], np.nan)
    leaving_one_out = {name: means[name][:, None] for name in formula.names}
    for name in formula.names:
        if name in table.experiment.layout.error_keys:
            runs = table.unaveraged(name).reshape(len(means[name]), -1, _FRESH_GROUPS)
            sums, counts = np.nansum(runs, axis=1), (~np.isnan(runs)).sum(axis=1)
            with np.errstate(all="ignore"):
                leaving_one_out[name] = (sums.sum(1, keepdims=True) - sums) / (counts.sum(1, keepdims=True) - counts)
    values = np.broadcast_to(formula(leaving_one_out), (table.shape[0], _FRESH_GROUPS))
    return jackknife_error(values, axis=1)


def _caveats_of_measures(table: RunTable, is_found: np.ndarray) -> Iterator[str]:
    """Yield the caveats that the measures have at the best points."""
    for caveat, mask in table.caveat_masks(np.arange(len(is_found)), table.experiment.layout.measures).items():
        if (mask := mask & is_found).any():
            yield f"{in_cells(mask)}the best point is {caveat.state} ({caveat.reason}): {caveat.remedy}"


class _Surroundings(NamedTuple):
    """This says what the objective does around each cell's best point."""

    is_flat: np.ndarray  # This is [cell, parameter], and marks where a step each way changes nothing.
    is_abrupt: np.ndarray
    is_transient: np.ndarray  # This marks where a longer transient changes the objective, or makes the test fail.
    typical_nearby: np.ndarray  # This is a value that a quarter of the nearest neighbours do no better than.

    @classmethod
    def of(
        cls, evaluator: Evaluator, positions: np.ndarray, spread: np.ndarray, replicates: int | None
    ) -> "_Surroundings":
        """Evaluate the best points [cell, parameter] and their neighbours."""
        dimensions, (_, sign) = positions.shape[1], objective_of(evaluator.experiment)
        is_continuous = np.array([each.is_continuous for each in evaluator.ranges])
        around = np.transpose([2 * sobol.uniform(np.arange(_NEIGHBOURS), k, "") - 1 for k in range(dimensions)])
        steps = np.diag(np.where(is_continuous, _STEP, 1))
        offsets = np.vstack([np.zeros(dimensions), _NEAR * around * is_continuous, steps, -steps])
        cells, points = np.arange(len(positions)), (positions[:, None] + offsets).clip(0, 1)
        judged = later = _judged(evaluator, cells, points, replicates)
        if not replicates and (longer := evaluator.with_longer_transient()):
            later = _judged(longer, cells, points[:, : 1 + _NEIGHBOURS], None)
        with np.errstate(invalid="ignore"):
            change = judged.cost - judged.cost[:, :1]
            is_same = (np.abs(change) <= _NO_CHANGE * spread[:, None]) & (judged.violation == judged.violation[:, :1])
            is_flat = is_same[:, -2 * dimensions :].reshape(-1, 2, dimensions).all(axis=1)
            is_transient = np.all(later.violation[:, : 1 + _NEIGHBOURS] > judged.violation[:, :1], axis=1)
            is_transient |= np.abs(later.cost[:, 0] - judged.cost[:, 0]) > np.maximum(_ABRUPT * spread, math.ulp(0))
            # A neighbour that only fails the test shows no more than that the constraint binds.
            nearby = np.where(np.isfinite(judged.violation) & (judged.violation > 0), judged.cost[:, :1], judged.cost)
            poor = np.sort(nearby[:, 1 : 1 + _NEIGHBOURS], axis=1)[:, _NEIGHBOURS * 3 // 4]
            return cls(
                is_flat,
                poor - judged.cost[:, 0] > _ABRUPT * spread,
                is_transient,
                np.where(np.isinf(poor), np.nan, sign * poor),
            )

    def notes(self, evaluator: Evaluator, is_found: np.ndarray) -> Iterator[str]:
        """Yield a note on the parameters that make no difference at the best point of any cell."""
        flat = [each.name for each, is_flat in zip(evaluator.ranges, self.is_flat[is_found].T) if is_flat.all()]
        if flat and is_found.any():
            yield f"the objective is flat in {', '.join(flat)} at the best point, so other values do as well"

    def caveats(self, evaluator: Evaluator, positions: np.ndarray, is_found: np.ndarray) -> Iterator[str]:
        """Yield a caveat for the best points that lie on an edge, on a spike or a cliff, or on a transient."""
        edges, on_any_edge = [], np.zeros(len(positions), bool)
        for each, position, is_flat in zip(evaluator.ranges, positions.T, self.is_flat.T):
            for end, position_of_end in ((each.low, 0), (each.high, 1)) if not each.listed else ():
                is_at_end = each.at(position) == end if each.whole else np.abs(position - position_of_end) < 10 * _NEAR
                if (on_edge := is_at_end & is_found & ~is_flat).any():
                    edges.append(f"{each.name}={end:g}")
                    on_any_edge |= on_edge
        if edges:
            cause = f"the best point is on the edge of the ranges, at {', '.join(edges)}"
            yield f"{in_cells(on_any_edge)}{cause}: a better one may lie beyond"
        if (is_abrupt := self.is_abrupt & is_found).any():
            value = "no value" if np.isnan(self.typical_nearby[0]) else f"{self.typical_nearby[0]:.4g}"
            example = f", where a change of 0.01% of the ranges can give {value}" if len(positions) == 1 else ""
            cause = f"the objective is ragged or has a cliff at the best point{example}"
            yield f"{in_cells(is_abrupt)}{cause}: keep a margin, or raise steps if the orbit is chaotic"
        if (is_transient := self.is_transient & is_found).any():
            cause = f"the best point's objective or test changes when the transient is {LONGER} times as long"
            yield f"{in_cells(is_transient)}{cause}, so it holds only for runs of this length: raise transient or steps"
