"""This module prepares an experiment for computing, and groups its runs into batches.

A run is one orbit at one set of parameter values. A batch is a set of runs that one compiled kernel steps side by side,
so they must have the same shape: the same values of the parameters that change the equations themselves, such as the
number of species. A tile is a larger unit of work, which may hold several batches.

The grid is the array of all runs. It has a dimension for each axis (swept parameter), one for the replicates, which
differ only in their random numbers, and one for the segments that a long recorded orbit is cut into. A flat index
numbers its entries in row-major order. `system_for(shape).program({})` is one plain step of a shape's equations, as an
expression graph, and its `fingerprint` is a hash of that graph.
"""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..dynamics import Batch, system_for
from ..experiment import Experiment
from ..experiment.shapes import every_shape
from ..measures.base import SEGMENT
from ..models import Shape
from ..support.version import NUMERICS
from .grid import Grid

_TILE_VALUES = 1 << 19  # A tile's result and state together hold at most this many numbers.
_RUN_OVERHEAD_INSTRUCTIONS = 20_000  # Every run costs about this many besides its steps.


class Plan:
    """A plan holds what is needed to compute an experiment: the order of its runs, its shapes and its cost.

    Making one traces the model's equations into a graph, which may be slow, so the UI thread never makes one.
    """

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.grid = experiment, Grid(experiment)
        model = experiment.model
        self.shapes = every_shape(model, experiment.values, experiment.axis_groups)
        # A model with very many random coefficients keeps one table of them for a whole batch.
        self.shares_draws = any(model.shares_draws(shape.k) for shape in self.shapes)
        # `experiment.shapes` holds only the smallest and the largest shape. Those bound the cost of the others, so the
        # others need not be traced until a worker computes them.
        steps = [system_for(shape).program({}) for shape in experiment.shapes]
        # These are upper bounds on the instructions in one step of a run, and on the numbers that the step reads.
        self.cost = max(step.cost for step in steps)
        self.inputs = max(sum(node.size for node in step.variables) for step in steps)
        self.orbits_per_run = max(measure.orbits_per_run(experiment.setup) for measure in experiment.layout.measures)
        self.most_runs_in_a_tile = _TILE_VALUES / (experiment.layout.width + self.inputs)

    @property
    def instructions(self) -> float:
        """This is roughly how many instructions all the runs take if no step is skipped."""
        steps = self.experiment.most_steps
        overhead = _RUN_OVERHEAD_INSTRUCTIONS + sum(measure.cost for measure in self.experiment.layout.measures)
        factor = max(measure.step_cost_factor for measure in self.experiment.layout.measures)
        own = [measure.instructions(self.experiment.setup, self.cost) for measure in self.experiment.layout.measures]
        in_common = 0 if all(own) else self.cost * factor * steps * self.orbits_per_run
        return self.grid.size * (in_common + sum(own) + overhead)

    def numerics(self) -> str:
        """Return a tag that changes with the engine's arithmetic, or with the order of operations in the equations.

        A saved run records it, so that results that would differ in their last bits are never mixed.
        """
        equations = "".join(system_for(shape).program({}).fingerprint for shape in self.shapes)
        return f"{NUMERICS}-{hashlib.sha256(equations.encode()).hexdigest()[:12]}"

    def batches(self, cells: np.ndarray, shortcuts: bool = True) -> Iterator[tuple[np.ndarray, Batch]]:
        """Split the runs `cells` into batches, and yield (indices into `cells`, batch at its starting values) for each.

        `cells` are flat indices into the grid. `shortcuts` lets a batch skip steps whose outcome is already known.
        """
        experiment = self.experiment
        *axis_indices, replicate, segment = np.unravel_index(cells, self.grid.shape)
        varying = {"replicate": replicate.astype(float), SEGMENT: segment.astype(float)}
        for axis, indices in zip(experiment.axes, axis_indices):
            varying |= {member.name: member.at(indices) for member in experiment.along(axis)}
        if following := experiment.ties.following(experiment.swept):
            tied = experiment.ties.checked({**experiment.values, **varying})
            varying |= {name: tied[name] for name in following}
        for chosen in _groups_with_equal_keys(self._grouping_keys(varying)):
            swept = {name: _scalar_if_constant(by_run[chosen]) for name, by_run in varying.items()}
            values = {**experiment.values, **swept}
            system = system_for(Shape.at(experiment.model, values))
            yield chosen, Batch.fresh(system, values, len(chosen), shortcuts, experiment.ties)

    def splits_batches(self, name: str) -> bool:
        """Return whether runs that differ in this parameter may be unable to share a batch."""
        return bool(self.experiment.model.parameter(name).batch_key) or (self.shares_draws and name == "seed")

    def _grouping_keys(self, varying: Mapping[str, np.ndarray]) -> list[np.ndarray]:
        """Return arrays with an element for each run, such that two runs can share a batch if they agree in all.

        `varying` holds each run's swept values, its replicate, and its segment (its part of a long recorded orbit).
        """
        keys = [varying[SEGMENT] > 0]  # Later segments compute fewer measures than the first.
        for name in (member.name for group in self.experiment.axis_groups for member in group):
            # A parameter that limits batching has a function whose result must be the same throughout a batch.
            if batch_key := self.experiment.model.parameter(name).batch_key:
                codes: dict[Any, int] = {}
                keys.append(np.array([codes.setdefault(batch_key(x), len(codes)) for x in varying[name].tolist()]))
        if self.shares_draws:
            keys += [varying[name] for name in ("replicate", "seed") if name in varying]
        return keys


def _groups_with_equal_keys(keys: list[np.ndarray]) -> list[np.ndarray]:
    """Partition the indices of equally long arrays into groups, within each of which every array is constant."""
    count = len(keys[0])
    group = np.zeros(count, np.int64)
    for key in keys:
        # Each pair of a group and a key gets its own number. Ranking those keeps them below `count`.
        group = _ranks(group * count + _ranks(key))
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def _ranks(values: np.ndarray) -> np.ndarray:
    """Return each value's index among the sorted distinct values."""
    return np.unique(values, return_inverse=True)[1]


def _scalar_if_constant(values: np.ndarray) -> Any:
    """Return one value if a batch's runs all have the same, and otherwise their values as floats.

    A parameter whose values are words is always constant within a batch, so words are never converted.
    """
    return values.item(0) if (values == values[0]).all() else values.astype(float)
