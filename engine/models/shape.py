"""Which populations a model has, known without tracing its equations."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..parameters import AUTO
from .model import Model, Population, Role, Symbols


@dataclass(frozen=True)
class Shape:
    """A model with its sizes and choices settled. Runs of one shape share their kernels."""

    model: Model
    forms: tuple[tuple[str, Hashable], ...]

    @classmethod
    def at(cls, model: Model, values: Mapping[str, Any]) -> Shape:
        """Of an array of values, the first stands for all."""
        return cls(model, tuple((x.name, x.form(_first(values[x.name]))) for x in model.parameters if x.form))

    @cached_property
    def k(self) -> Symbols:
        return Symbols(dict(self.forms))

    @cached_property
    def populations(self) -> list[Population]:
        return list(self.model.populations(self.k))

    @cached_property
    def labels(self) -> list[str]:
        return [label for each in self.populations for label in each.labels]

    @property
    def size(self) -> int:
        return sum(each.size for each in self.populations)

    @property
    def totals(self) -> list[str]:
        """The labels of those worth showing."""
        return [Role.PREY.total, Role.PREDATOR.total] if self.of(Role.PREDATOR) else [Role.PREY.total]

    def start(self, values: Mapping[str, Any], runs: int) -> dict[str, np.ndarray]:
        """Each population's starting sizes, [species, run] or [run]. A type's own start wins over the model's."""
        found: dict[str, np.ndarray] = {}
        for each in self.populations:
            sizes = np.broadcast_to(self.model.start(each, values), (each.size, runs)).astype(float)
            for place, label in enumerate(each.labels if self.model.lattices else ()):
                if not isinstance(own := values.get(f"{label}_0", AUTO), str):
                    sizes[place] = own
            found[each.name] = sizes if each.dims else sizes[0]
        return found

    def of(self, role: Role) -> list[Population]:
        return [each for each in self.populations if each.role is role]

    def labels_of(self, role: Role) -> list[str]:
        return [label for each in self.of(role) for label in each.labels]


def _first(value: Any) -> Any:
    return value.item(0) if isinstance(value, np.ndarray) else value
