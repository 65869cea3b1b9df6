"""One run, a few steps at a time, for watching."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..dynamics import Batch, advance, system_for
from ..dynamics.advance import without_predators
from ..dynamics.record import record
from ..experiment import Experiment
from ..models import TOTALS, Population, Role, Shape
from ..parameters import Value

_LONGEST_TRAIL, _TRAIL_VALUES = 1500, 400_000
_MOST_FOLLOWED, _MOST_OF_ONE = 2500, 500  # numbers in a model, and in a population of a larger one


def followed_sites(shape: Shape, population: Population) -> range:
    """Those whose past is kept: in a large model, evenly spaced ones of a line, and none of a grid."""
    if len(shape.labels) <= _MOST_FOLLOWED or population.size <= _MOST_OF_ONE:
        return range(population.size)
    return range(0, population.size if len(population.dims) == 1 else 0, math.ceil(population.size / _MOST_OF_ONE))


@functools.lru_cache(maxsize=8)
def followed(shape: Shape) -> list[str]:
    """Their labels, and those of the totals."""
    return [*(each.labels[site] for each in shape.shown for site in followed_sites(shape, each)), *TOTALS]


@dataclass(frozen=True)
class Trace:
    """The run at time `t`. Its steps are the very ones that a sweep takes for a cell with these values."""

    fresh: Batch  # at its starting values, from which the predators enter
    batch: Batch
    t: int

    @classmethod
    def start(cls, experiment: Experiment, cell: Mapping[str, Value]) -> "Trace":
        values = {"replicate": 0, **experiment.values, **cell}
        fresh = Batch.fresh(system_for(Shape.at(experiment.model, values)), values, 1)
        return cls(fresh, without_predators(fresh) if values["warmup"] else fresh, 0)

    @property
    def warmup(self) -> int:
        return int(self.fresh["warmup"])

    @property
    def first_recorded(self) -> int:
        return self.warmup + int(self.fresh["transient"]) + 1

    @property
    def shape(self) -> Shape:
        return self.fresh.system.shape

    @property
    def longest_history(self) -> int:
        return max(150, min(_LONGEST_TRAIL, _TRAIL_VALUES // len(self.labels)))

    @property
    def labels(self) -> list[str]:
        return followed(self.shape)

    def sizes(self) -> dict[Population, np.ndarray]:
        """Each population and output now, at every site."""
        batch = self.batch.with_outputs()
        return {each: batch[each.name][..., 0] for each in self.shape.shown}

    def now(self) -> np.ndarray:
        """The value of each label."""
        sizes = self.sizes()
        totals = [sum(float(sizes[each].sum()) for each in self.shape.of(role)) for role in Role]
        return np.concatenate([*(x.ravel()[followed_sites(self.shape, each)] for each, x in sizes.items()), totals])

    def at(self, t: int) -> "Trace":
        """At a later time."""
        trace = self
        for steps in self._legs(t - self.t):
            trace = trace._moved(advance(trace.batch, steps), steps)
        return trace

    def take(self, count: int) -> tuple[np.ndarray, "Trace"]:
        """[step, label] for the next steps, and the run after them."""
        trace, rows = self, [np.empty((0, len(self.labels)))]
        for steps in self._legs(count):
            end = trace.batch
            for chunk, end in record(trace.batch, steps, self.labels):  # noqa: B007
                rows.append(chunk[..., 0])
            trace = trace._moved(end, steps)
        return np.concatenate(rows), trace

    def image(self, sizes: np.ndarray) -> np.ndarray:
        """Where one step takes each of `sizes`, for a model of one population."""
        batch = self.fresh.take(np.zeros(len(sizes), int))
        return advance(batch.with_changes(batch.unstacked(sizes[None])), 1).stacked()[0]

    def _legs(self, steps: int) -> list[int]:
        """The steps before the predators enter, and after."""
        alone = min(steps, max(0, self.warmup - self.t))
        return [leg for leg in (alone, steps - alone) if leg > 0]

    def _moved(self, batch: Batch, steps: int) -> "Trace":
        if self.t + steps == self.warmup:
            predators = self.fresh.system.names(Role.PREDATOR)
            batch = self.fresh.with_changes({name: x for name, x in batch.populations.items() if name not in predators})
        return Trace(self.fresh, batch, self.t + steps)


@dataclass(frozen=True, eq=False)
class OrbitHistory:
    """A trace with its latest steps. It never changes, so any thread may read it."""

    trace: Trace
    rows: np.ndarray  # [step, label], up to the trace's own time

    @classmethod
    def behind(cls, trace: Trace) -> "OrbitHistory":
        return cls(trace, trace.now()[None])

    @property
    def times(self) -> np.ndarray:
        return np.arange(self.trace.t + 1 - len(self.rows), self.trace.t + 1)

    def column(self, label: str) -> np.ndarray:
        return self.rows[:, self.trace.labels.index(label)]

    def extended(self, steps: int) -> "OrbitHistory":
        most = self.trace.longest_history
        rows, trace = self.trace.at(self.trace.t + max(0, steps - most)).take(min(steps, most))
        return OrbitHistory(trace, np.concatenate([self.rows, rows])[-most:])
