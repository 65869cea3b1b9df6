"""From an experiment's cells to batches of runs."""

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


class Plan:
    """What computing an experiment takes. Making one traces the equations, so the UI thread never does."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.grid = experiment, Grid(experiment)
        model = experiment.model
        self.shapes = every_shape(model, experiment.values, [experiment.along(axis) for axis in experiment.axes])
        self.shares_draws = any(model.shares_draws(shape.k) for shape in self.shapes)
        # The extremes bound the rest, which are traced only where they are computed.
        steps = [system_for(shape).program({}) for shape in experiment.shapes]
        self.cost = max(step.cost for step in steps)  # instructions in one step of a run, at most
        self.inputs = max(sum(node.size for node in step.variables) for step in steps)  # numbers in a run, at most
        self.most_runs_in_a_tile = _TILE_VALUES / (experiment.layout.width + self.inputs)

    def numerics(self) -> str:
        """Changes with the engine's arithmetic, and with the order of operations in the model's equations."""
        equations = "".join(system_for(shape).program({}).fingerprint for shape in self.shapes)
        return f"{NUMERICS}-{hashlib.sha256(equations.encode()).hexdigest()[:12]}"

    def batches(self, cells: np.ndarray, shortcuts: bool = True) -> Iterator[tuple[np.ndarray, Batch]]:
        """Places in `cells` that can be stepped together, each with those runs at their starting values."""
        experiment = self.experiment
        *places, replicate, segment = np.unravel_index(cells, self.grid.shape)
        varying = {"replicate": replicate.astype(float), SEGMENT: segment.astype(float)}
        for axis, place in zip(experiment.axes, places):
            varying |= {each.name: each.at(place) for each in experiment.along(axis)}
        for chosen in _alike(self._distinctions(varying)):
            values = {**experiment.values, **{name: _common(each[chosen]) for name, each in varying.items()}}
            yield chosen, Batch.fresh(system_for(Shape.at(experiment.model, values)), values, len(chosen), shortcuts)

    def _distinctions(self, varying: Mapping[str, np.ndarray]) -> list[np.ndarray]:
        """Arrays over the runs. Two runs can share a batch if they are equal in all."""
        distinctions = [varying[SEGMENT] > 0]
        for name in self.experiment.swept:
            if key := self.experiment.model.parameter(name).batch_key:
                numbers: dict[Any, int] = {}
                distinctions.append(
                    np.array([numbers.setdefault(key(x), len(numbers)) for x in varying[name].tolist()])
                )
        if self.shares_draws:
            distinctions += [varying[name] for name in ("replicate", "seed") if name in varying]
        return distinctions


def _alike(distinctions: list[np.ndarray]) -> list[np.ndarray]:
    """The groups of places at which all the arrays are equal."""
    count = len(distinctions[0])
    group = np.zeros(count, np.int64)
    for each in distinctions:
        group = _ranks(group * count + _ranks(each))
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def _ranks(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1]


def _common(values: np.ndarray) -> Any:
    """One value where all are the same, which words always are within a batch."""
    return values.item(0) if (values == values[0]).all() else values.astype(float)
