"""A model's equations as expression graphs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeAlias

from ..compiler import Kernel, Program
from ..models import Role, Shape
from ..symbolic import ZERO, Dim, Expr, largest, maximum, total, variable, where

Writer: TypeAlias = Callable[..., Program]  # takes a System, then any hashable options

# The sum of every population so far. After an overflow it stays infinite or NaN, whatever the state does.
WITNESS = variable(":witness")


class System:
    """A shape's equations, traced, with the kernels that have been compiled from them.

    `state`, `smooth` and `next` each hold an expression for every population: its size now, its size after a
    step, and that size once the threshold has been applied.
    """

    def __init__(self, shape: Shape, predators: bool = True) -> None:
        self.shape, self.model, self.k = shape, shape.model, shape.k
        self.populations, self.size = shape.populations, shape.size
        self.state = [variable(each.name, *each.dims) for each in self.populations]
        self.floored = "threshold" in self.model.defaults
        present = [predators or each.role is Role.PREY for each in self.populations]
        born = self.model.step(self.k, [size if here else ZERO for size, here in zip(self.state, present)])
        self.predators_stay_dead = all(size is ZERO for size, here in zip(born, present) if not here)
        self.smooth = [size if here else ZERO for size, here in zip(born, present)]
        self.next = [where(x < self.k.threshold, 0, x) for x in self.smooth] if self.floored else self.smooth
        self._kernels: dict[Any, Kernel] = {}

    @functools.cached_property
    def without_predators(self) -> System:
        return System(self.shape, predators=False) if self.shape.of(Role.PREDATOR) else self

    @property
    def labels(self) -> list[str]:
        return self.shape.labels

    def names(self, role: Role) -> list[str]:
        return [each.name for each in self.shape.of(role)]

    def beside(self, prefix: str, *dims: Dim) -> list[Expr]:
        """A further variable for each population, of the same size, and along `dims` as well."""
        return [variable(prefix + each.name, *dims, *each.dims) for each in self.populations]

    def sum(self, parts: Iterable[Expr]) -> Expr:
        """The sum over all species of one expression for each population."""
        return sum((total(part, *each.dims) for part, each in zip(parts, self.populations)), ZERO)

    def largest(self, parts: Iterable[Expr]) -> Expr:
        tops = [largest(part, *each.dims) for part, each in zip(parts, self.populations) if part is not ZERO]
        return functools.reduce(maximum, tops or [ZERO])

    def program(self, updates: Mapping[Expr, Expr], record: Iterable[Expr] = (), **more: Any) -> Program:
        """One step of the model, with further variables carried along."""
        witness = WITNESS + self.sum(self.next)
        mortal = {x.dims[0]: x for x in self.state if x.dims and self.model.extinction_is_final}
        return Program({**dict(zip(self.state, self.next)), WITNESS: witness, **updates}, tuple(record), mortal, **more)

    def kernel(self, write: Writer, *options: Hashable) -> Kernel:
        """Of the program that `write` makes for this system. It is compiled once."""
        if (write, options) not in self._kernels:
            self._kernels[write, options] = Kernel(write(self, *options))
        return self._kernels[write, options]


@functools.lru_cache(maxsize=64)
def system_for(shape: Shape) -> System:
    return System(shape)
