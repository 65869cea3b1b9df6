"""The runs that measures are taken from."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ...dynamics import Batch, advance
from ...dynamics.bounding_box import ScaledBox, bounding_box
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
        self.alignment_steps = np.minimum(entered.each("transient"), _ALIGNING_STEPS).astype(np.int64)
        self._shared: dict[Any, Any] = {}

    @cached_property
    def alignment_start(self) -> Batch:
        """`alignment_steps` steps before the recorded ones."""
        return advance(self.entered, self.entered.each("transient") - self.alignment_steps)

    @cached_property
    def start(self) -> Batch:
        """Just before the first recorded step."""
        return advance(self.alignment_start, self.alignment_steps)

    @cached_property
    def end(self) -> Batch:
        """After the last recorded step. A measure that gets there by its own way may set it."""
        return advance(self.start, self.steps)

    @cached_property
    def box_before(self) -> ScaledBox:
        """Of the first recorded steps."""
        return bounding_box(self.start)

    @cached_property
    def box_after(self) -> ScaledBox:
        """Of the steps that would follow the recorded ones."""
        return bounding_box(self.end)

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
