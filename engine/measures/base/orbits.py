"""The runs that measures are taken from."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ...dynamics import Batch, advance
from ...dynamics.survey import Survey, survey
from .setup import Setup

T = TypeVar("T")
SEGMENT = ":segment"  # among a batch's values: which part of a long measure a run is for
_ALIGNING_STEPS = 1000


class Orbits:
    """A batch on its way through the protocol. Each stage is computed when a measure first asks for it."""

    def __init__(self, entered: Batch, setup: Setup) -> None:
        self.entered = entered  # as the predators enter
        self.setup = setup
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
        """Just before the first recorded step."""
        return advance(self.approach, self.lead)

    @cached_property
    def end(self) -> Batch:
        """After the last recorded step. A measure that gets there by its own way may set it."""
        return advance(self.start, self.steps)

    @cached_property
    def before(self) -> Survey:
        """Of the first recorded steps."""
        return survey(self.start)

    @cached_property
    def after(self) -> Survey:
        """Of the steps that would follow the recorded ones."""
        return survey(self.end)

    def checked(self, batch: Batch) -> Batch:
        """Note the runs that have overflowed by this point."""
        self.diverged |= batch.diverged
        return batch

    def once(self, work: Callable[[Orbits], T]) -> T:
        """`work(self)`, computed for the first measure that asks and remembered for the others."""
        if work not in self._shared:
            self._shared[work] = work(self)
        return self._shared[work]

    def has(self, work: Callable[[Orbits], Any]) -> bool:
        """Whether `once` would cost nothing."""
        return work in self._shared
