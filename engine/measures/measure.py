"""What a measure is, and the orbits that it is taken from."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..dynamics import Batch, advance

if TYPE_CHECKING:
    from ..experiment import Experiment

T = TypeVar("T")
_ALIGNING_STEPS = 1000


@dataclass(frozen=True)
class Column:
    name: str  # one that starts with ":" is for the measure's own use
    labels: tuple[str, ...] = ()  # for a category, stored as its place here
    whole: bool = False


class Orbits:
    """A batch on its way through the protocol. Each stage is computed when a measure first asks for it."""

    def __init__(self, entered: Batch, experiment: Experiment) -> None:
        self.entered = entered  # as the predators enter
        self.experiment = experiment
        self.steps = int(entered["steps"])
        self.diverged = np.zeros(entered.runs, bool)
        self.lead = np.minimum(entered.each("transient"), _ALIGNING_STEPS).astype(np.int64)
        self._shared: dict[Any, Any] = {}

    @cached_property
    def approach(self) -> Batch:
        """`lead` steps before the recorded ones."""
        return advance(self.entered, self.entered.each("transient") - self.lead)

    @cached_property
    def start(self) -> Batch:
        return advance(self.approach, self.lead)

    def checked(self, batch: Batch) -> Batch:
        """Note the runs that have overflowed by this point."""
        self.diverged |= batch.diverged
        return batch

    def once(self, work: Callable[[Orbits], T]) -> T:
        """Work that several measures share."""
        if work not in self._shared:
            self._shared[work] = work(self)
        return self._shared[work]


class Measure(ABC):
    name: str
    meaning: str
    survives_overflow = False  # otherwise its values are undefined for a run that diverged
    averages = True

    @abstractmethod
    def columns(self, experiment: Experiment) -> list[Column]: ...

    @abstractmethod
    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Each column as [run], or as [row, run]. Missing columns and rows are undefined."""

    def rows(self, experiment: Experiment) -> int:
        """The most rows for a cell, or 0 for one value per cell. A row whose first column is NaN is unused."""
        return 0

    def check(self, experiment: Experiment) -> None:  # noqa: B027
        """Raise `InputError` if the measure makes no sense for the experiment."""


class Comparison(Measure):
    """A measure with columns that depend on all cells together."""

    averages = False

    @abstractmethod
    def compare(self, cells: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        """The visible columns [cell], from what `compute` gave for the cells known so far."""
