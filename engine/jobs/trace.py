"""This module steps a single orbit a little at a time, so that the app's live pane can play it.

An orbit has three stages: a warmup with no predators, a transient after they enter, and the recorded steps. A `Batch`
holds the parameters and the state of orbits that are stepped together, and here it holds just one. A `Shape` is the
model with its sizes settled. A population may be an array of sites, each of which has its own label.

A site is one species, or one point of a lattice, and a flat index numbers a population's sites in row-major order. An
output is a quantity that the model computes from its state, and `shape.shown` lists the populations and then the
outputs. The history is the orbit's latest steps, which the pane draws. A sweep is the full computation over many
parameter values. A batch's arrays have the orbits as their last axis, so `[..., 0]` selects the only one.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..dynamics import Batch, advance, system_for
from ..dynamics.advance import without_predators
from ..dynamics.record import record
from ..experiment import Experiment
from ..models import TOTALS, Population, Role, Shape
from ..models.census import Census
from ..parameters import Value

_SHORTEST_HISTORY = 150  # A history keeps from this many steps up to `_LONGEST_HISTORY`.
_LONGEST_HISTORY = 1500
_HISTORY_VALUES = 400_000  # Within those bounds, it holds about this many numbers.
_MOST_SITES_IN_FULL = 2500  # A model with no more sites than this has the history of every one kept.
_MOST_SITES_OF_A_POPULATION = 500  # In a larger model, no population has more of its sites kept than this.


def history_sites(shape: Shape, population: Population) -> range:
    """Return the flat indices of the sites of a population whose history is kept.

    That is all of them, unless both the model and the population are large. Then it is evenly spaced sites of a
    one-dimensional population, and none of a population with more dimensions.
    """
    if len(shape.labels) <= _MOST_SITES_IN_FULL or population.size <= _MOST_SITES_OF_A_POPULATION:
        return range(population.size)
    stride = math.ceil(population.size / _MOST_SITES_OF_A_POPULATION)
    return range(0, population.size if len(population.dims) == 1 else 0, stride)


@functools.lru_cache(maxsize=8)
def followed(shape: Shape) -> list[str]:
    """Return the labels of all the sites whose history is kept, and then those of the totals of prey and predators."""
    return [
        *(population.labels[site] for population in shape.shown for site in history_sites(shape, population)),
        *TOTALS,
    ]


@dataclass(frozen=True)
class Trace:
    """A trace is one orbit at time `t`. It takes exactly the steps that a sweep takes for the same parameter values."""

    fresh: Batch  # This is the orbit at its starting values, which the predators take when they enter.
    batch: Batch  # This is the orbit at time `t`.
    t: int
    census: Census | None = None  # If there is one, the orbit spans its times, and has no warmup.

    @classmethod
    def start(cls, experiment: Experiment, cell: Mapping[str, Value], sizes: Mapping[str, float] = {}) -> "Trace":
        """Return the orbit at time 0, with the parameter values in `cell` overriding the experiment's fixed ones.

        If `sizes` gives every component of the state by its label, the orbit starts from those, and has no warmup.
        """
        values = {"replicate": 0, **experiment.values_at(cell), **({"warmup": 0} if sizes or experiment.data else {})}
        fresh = Batch.fresh(system_for(Shape.at(experiment.model, values)), values, 1)
        if sizes:
            fresh = fresh.at(np.array([[sizes[label]] for label in fresh.system.shape.component_labels]))
        return cls(fresh, without_predators(fresh) if values["warmup"] else fresh, 0, experiment.data)

    @property
    def warmup(self) -> int:
        """This is the number of steps before the predators enter."""
        return int(self.fresh["warmup"])

    @property
    def first_recorded(self) -> int:
        """This is the time of the first step that a sweep would measure, after the warmup and the transient."""
        return self.warmup + int(self.fresh["transient"]) + 1

    @property
    def shape(self) -> Shape:
        """This is the orbit's model with its sizes settled, which lists the populations that there are to draw."""
        return self.fresh.system.shape

    @property
    def longest_history(self) -> int:
        """This is the number of past steps to keep, which is smaller for a model with many sites."""
        usual = max(_SHORTEST_HISTORY, min(_LONGEST_HISTORY, _HISTORY_VALUES // len(self.labels)))
        return max(usual, self.census.steps + 1) if self.census else usual

    @property
    def labels(self) -> list[str]:
        """These name the values in a row of the history: the sites that are kept, and then the totals."""
        return followed(self.shape)

    def sizes(self) -> dict[Population, np.ndarray]:
        """Return the present value of each population and each output of the model, at every site."""
        batch = self.batch.with_outputs()
        return {population: batch[population.name][..., 0] for population in self.shape.shown}

    def now(self) -> np.ndarray:
        """Return the present value of each of `labels`, which makes one row of the history."""
        sizes = self.sizes()
        totals = [sum(float(sizes[population].sum()) for population in self.shape.of(role)) for role in Role]
        kept = [values.ravel()[history_sites(self.shape, population)] for population, values in sizes.items()]
        return np.concatenate([*kept, totals])

    def at(self, t: int) -> "Trace":
        """Return the orbit at the later time `t`, without recording the steps on the way."""
        trace = self
        for steps in self._split_at_warmup(t - self.t):
            trace = trace._advanced_to(advance(trace.batch, steps), steps)
        return trace

    def take(self, count: int) -> tuple[np.ndarray, "Trace"]:
        """Take `count` steps, and return their values as [step, label] together with the trace after them."""
        trace, rows = self, [np.empty((0, len(self.labels)))]
        for steps in self._split_at_warmup(count):
            end = trace.batch
            for chunk, end in record(trace.batch, steps, self.labels):  # noqa: B007
                rows.append(chunk[..., 0])
            trace = trace._advanced_to(end, steps)
        return np.concatenate(rows), trace

    def image(self, states: np.ndarray) -> np.ndarray:
        """Return where one step takes each of the states, which are [component, state], for drawing the map itself."""
        batch = self.fresh.take(np.zeros(states.shape[1], int))  # Each state starts its own copy of the orbit.
        return advance(batch.at(states), 1).stacked()

    def _split_at_warmup(self, steps: int) -> list[int]:
        """Split the next `steps` into the counts before and after the predators enter, leaving out a count of zero."""
        in_warmup = min(steps, max(0, self.warmup - self.t))
        return [count for count in (in_warmup, steps - in_warmup) if count > 0]

    def _advanced_to(self, batch: Batch, steps: int) -> "Trace":
        """Return the trace `steps` later, with the state `batch`. If the warmup ends there, the predators enter."""
        if self.t + steps == self.warmup:
            predators = self.fresh.system.names(Role.PREDATOR)
            batch = self.fresh.with_changes({name: x for name, x in batch.populations.items() if name not in predators})
        return replace(self, batch=batch, t=self.t + steps)


@dataclass(frozen=True, eq=False)
class OrbitHistory:
    """A history is a trace together with its latest steps. It never changes, so any thread may read it."""

    trace: Trace
    rows: np.ndarray  # This is [step, label], and its last row is at the trace's own time.

    @classmethod
    def behind(cls, trace: Trace) -> "OrbitHistory":
        """Return a history that holds only the trace's present state."""
        return cls(trace, trace.now()[None])

    @property
    def times(self) -> np.ndarray:
        """These are the times of the rows."""
        return np.arange(self.trace.t + 1 - len(self.rows), self.trace.t + 1)

    def column(self, label: str) -> np.ndarray:
        """Return the past values of one site or total, with the oldest first."""
        return self.rows[:, self.trace.labels.index(label)]

    def extended(self, steps: int) -> "OrbitHistory":
        """Return the history `steps` later, dropping the oldest rows. Steps that would be dropped are not recorded.

        The orbit stops where a table that its model reads by time ends, or where the census does.
        """
        most = self.trace.longest_history
        for end in filter(None, (self.trace.shape.table_end, self.trace.census)):
            steps = max(0, min(steps, end.steps - self.trace.t))
        unrecorded = max(0, steps - most)
        rows, trace = self.trace.at(self.trace.t + unrecorded).take(min(steps, most))
        return OrbitHistory(trace, np.concatenate([self.rows, rows])[-most:])
