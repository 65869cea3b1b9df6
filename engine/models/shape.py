"""Which populations a model has, known without tracing its equations."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .model import Drive, Model, Population, Role, Symbols, present_of

_LONG_LINE = 40  # sites


@dataclass(frozen=True)
class Shape:
    """A model with its sizes and choices settled. Runs of one shape share their kernels."""

    model: Model
    forms: tuple[tuple[str, Hashable], ...]

    @classmethod
    def at(cls, model: Model, values: Mapping[str, Any]) -> Shape:
        """Of an array of values, the first stands for all."""
        return cls(
            model, tuple((x.name, x.structure_of(_first(values[x.name]))) for x in model.parameters if x.structure_of)
        )

    @cached_property
    def k(self) -> Symbols:
        return Symbols(dict(self.forms))

    @cached_property
    def populations(self) -> list[Population]:
        return list(self.model.populations(self.k))

    @cached_property
    def shown(self) -> list[Population]:
        """What is measured and drawn: the state without its past, and then the outputs."""
        return [*(each for each in self.populations if not each.is_past), *self.model.outputs(self.k)]

    @cached_property
    def labels(self) -> list[str]:
        return [label for each in self.shown for label in each.labels]

    @cached_property
    def drive(self) -> Drive:
        return self.model.drive(self.k)

    @property
    def size(self) -> int:
        """The numbers in its state."""
        return sum(each.size for each in self.populations)

    @property
    def has_grid(self) -> bool:
        return any(len(each.dims) == 2 for each in self.shown)

    @property
    def is_spatial(self) -> bool:
        """Whether it is best seen as a picture of its sites."""
        is_long = any(each.size > _LONG_LINE for each in self.shown)
        return self.has_grid or (is_long and not self.model.extinction_is_final(self.k))

    @property
    def totals(self) -> list[str]:
        """The labels of those worth showing."""
        return [Role.PREY.total, Role.PREDATOR.total] if self.of(Role.PREDATOR) else [Role.PREY.total]

    def start(self, values: Mapping[str, Any], runs: int, computed: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Each population's starting sizes, [*sites, run], of which some have been `computed` from formulas.

        A site's own start wins over the model's. The past of a population is its start.
        """
        found: dict[str, np.ndarray] = {}
        others = {*self.model.defaults, *(each.name for each in self.populations)}
        own = {name.removesuffix("_0"): x for name, x in values.items() if name.endswith("_0") and name not in others}
        for each in self.populations:
            if each.is_past:
                found[each.name] = found[present_of(each.name)]
                continue
            given = computed[each.name].reshape(-1, runs) if each.name in computed else self.model.start(each, values)
            sizes = np.broadcast_to(given, (each.size, runs)).astype(float)
            for label, size in own.items():
                if not isinstance(size, str) and label in each.labels:
                    sizes[each.labels.index(label)] = size
            found[each.name] = sizes.reshape(*(dim.size for dim in each.dims), runs)
        return found

    def of(self, role: Role | None) -> list[Population]:
        return [each for each in self.shown if each.role is role]

    def labels_of(self, role: Role | None) -> list[str]:
        return [label for each in self.of(role) for label in each.labels]

    def rows_of(self, *roles: Role) -> np.ndarray:
        """For each number in the state, whether it is of a population with one of the roles, past or present."""
        return np.repeat([each.role in roles for each in self.populations], [each.size for each in self.populations])


def _first(value: Any) -> Any:
    return value.item(0) if isinstance(value, np.ndarray) else value
