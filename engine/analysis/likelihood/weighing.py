"""This module steps many copies of a model, and weighs each by the probability of what was counted.

A filter has to stop after every step, so a kernel cannot keep anything from one to the next. Whatever would be the same
at every step is therefore computed beforehand, and so is whatever depends on the census alone, such as ln(count!).

A batch is a set of runs (orbits) of one system, a program describes one step as expression graphs, and a kernel is its
machine code. A `shared` input has one value for all the runs.
"""

import functools
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...compiler import Lanes, LoadedRuns, Program, evaluated
from ...dynamics import Batch, System
from ...models import TIME
from ...models.census import Census
from ...models.model import observed_value
from ...symbolic import ZERO, Expr, Op, Shared, shared, substituted, variable, walk, where
from ...symbolic.graph import is_nan
from ...symbolic.operations import CONDITIONS, LEAVES, REARRANGEMENTS

_LOG_WEIGHT = variable(":log weight")
_COUNTERS = (variable("seed"), variable("replicate"), TIME)  # A random number is a hash of these and its site.


class _Programs(NamedTuple):
    """These are the parts of the work for one system. Each of `later` and `noise` has a program for its constants."""

    of_census: Mapping[str, Expr]  # These terms are computed for every time, and are then shared inputs of these names.
    first: Program  # This weighs the state as it is.
    later: Program  # This takes a step, and weighs the new state.
    later_constants: Program
    noise: Program  # This computes those of a step's random numbers that depend on neither state nor parameters.
    noise_constants: Program


def _outermost(outputs: Sequence[Expr], members: Collection[Expr]) -> list[Expr]:
    """Return the numbers among `members` that are outputs, or that a node outside `members` uses.

    A condition cannot be stored, so the numbers that it compares are returned in its place.
    """
    used = set(outputs)
    for node in reversed(nodes := walk(outputs)):
        if node not in members or (node in used and node.op in CONDITIONS):
            used.update(node.args)
    return [node for node in nodes if node in used and node in members and node.op not in (Op.CONST, *CONDITIONS)]


@functools.lru_cache(maxsize=16)
def _programs(system: System) -> _Programs:
    """Return the programs that weigh a system's runs."""
    observations = system.shape.observations
    terms = (where(is_nan(observed_value(name)), 0, each.log_density) for name, each in observations.items())
    log_weight = sum(terms, ZERO)
    log_weight = where(log_weight < math.inf, log_weight, -math.inf)  # A state that is NaN explains nothing.

    known = set(map(observed_value, observations))
    for node in walk([log_weight]):
        if node.op == Op.CONST or (node.args and known.issuperset(node.args)):
            known.add(node)
    of_census = {f":of census:{number}": node for number, node in enumerate(_outermost([log_weight], known))}
    (log_weight,) = substituted([log_weight], {node: shared(name) for name, node in of_census.items()})

    updates = {**dict(zip(system.state, system.next)), TIME: TIME + 1}
    updates[_LOG_WEIGHT] = substituted([log_weight], updates)[0]
    free = _independent(system, updates.values(), lambda leaf: leaf not in _COUNTERS)
    draws = [node for node in free if any(each.op == Op.SCRAMBLE for each in walk([node]))]
    updates, noise = _with_variables_for(updates, draws, ":noise:")
    first = Program({_LOG_WEIGHT: log_weight}, lanes=Lanes.MANY_RUNS)
    later = _and_constants(system, updates, {*map(shared, of_census), *noise})
    return _Programs(of_census, first, *later, *_and_constants(system, {**noise, TIME: TIME + 1}, ()))


def _independent(system: System, outputs: Collection[Expr], is_cause: Callable[[Expr], bool]) -> list[Expr]:
    """Return the outermost terms of some outputs that are worth storing, and depend on no input that `is_cause`."""
    nodes, dependent = walk(outputs), set()
    for node in nodes:
        is_input = node.op in (Op.VARIABLE, Op.SHARED, Op.ROW)
        # A large table is better left shared than copied for every run.
        if (is_input and is_cause(node)) or not dependent.isdisjoint(node.args) or node.size > system.size:
            dependent.add(node)
    terms = _outermost(list(outputs), set(nodes) - dependent)
    return [node for node in terms if node.op not in (*LEAVES, *REARRANGEMENTS)]


def _with_variables_for(
    updates: Mapping[Expr, Expr], terms: Sequence[Expr], prefix: str
) -> tuple[dict[Expr, Expr], dict[Expr, Expr]]:
    """Return the updates with a new variable in place of each of the terms, and the updates that compute those."""
    names = {node: variable(f"{prefix}{number}", *node.dims) for number, node in enumerate(terms)}
    return dict(zip(updates, substituted(list(updates.values()), names))), {name: node for node, name in names.items()}


def _and_constants(system: System, updates: Mapping[Expr, Expr], changing: Collection[Expr]) -> tuple[Program, Program]:
    """Return the program of a step, and that of its terms which depend on nothing that is updated or is `changing`."""
    terms = _independent(system, updates.values(), lambda leaf: leaf in updates or leaf in changing)
    updates, constants = _with_variables_for(updates, terms, ":constant:")
    return Program(updates, lanes=Lanes.MANY_RUNS), Program(constants)


def _program(system: System, part: str) -> Program:
    return getattr(_programs(system), part)


def _loaded(system: System, batch: Batch, part: str) -> LoadedRuns:
    """Return the runs at t = 0, ready for one of the programs, with its constants computed."""
    programs = _programs(system)
    constants = getattr(programs, f"{part}_constants", Program({}))
    values = dict(batch.values) | {
        node.detail: 0.0 for node in (TIME, _LOG_WEIGHT, *programs.noise.updates, *constants.updates)
    }
    if constants.updates:
        values |= system.kernel(values, _program, f"{part}_constants")(values, batch.runs, 1)
    return LoadedRuns(system.kernel(values, _program, part), values, batch.runs)


def weighed(batch: Batch, census: Census, streams: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Yield each time at which anything was observed, with the runs' log-probabilities of that, and their state.

    The runs are in equal blocks, one for each of the `streams`. Blocks with the same stream must have the same seeds
    and replicates, as the cells of a sweep do, and their random numbers are then computed only once.

    The state is [row, run], with a row for each site, and may have spare columns. The caller may change it before the
    next step is taken.
    """
    system, observed = batch.system.variant(batch.values), batch.system.shape.observations
    programs, size = _programs(system), batch.runs // len(streams)
    columns = {observed_value(name).detail: census.columns[name] for name in observed}
    of_census = {name: evaluated(node, columns) for name, node in programs.of_census.items()}
    first, later = (_loaded(system, batch, part) for part in ("first", "later"))
    _, distinct, sources = np.unique(streams, return_index=True, return_inverse=True)
    draws = [node for node in programs.noise.updates if node is not TIME]
    noise = (
        _loaded(system, batch.take((distinct[:, None] * size + np.arange(size)).ravel()), "noise") if draws else None
    )
    assert programs.later.variables[: len(system.state)] == list(system.state)
    for t, is_observed in enumerate(np.ravel(~np.isnan(list(columns.values())).all(axis=0))):
        if t and noise:
            noise.step(batch.values)
            for node in draws:
                source, target = (each.rows[node.detail].reshape(*node.shape, -1, size) for each in (noise, later))
                source.take(sources, axis=-2, out=target, mode="clip")
        runs = later if t else first
        runs.step(dict(batch.values) | {name: Shared(terms[t : t + 1]) for name, terms in of_census.items()})
        if is_observed:
            yield t, runs.rows[_LOG_WEIGHT.detail], later.table[: system.size]
