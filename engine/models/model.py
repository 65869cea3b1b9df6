"""What a model is."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import lookup
from ..parameters import AUTO, Parameter, Value
from ..symbolic import Dim, Expr, variable


class Role(StrEnum):
    PREY = "prey"
    PREDATOR = "predator"

    @property
    def total(self) -> str:
        """The label of the sum over all species that have this role."""
        return f"{self}_total"


TOTALS = tuple(role.total for role in Role)


@dataclass(frozen=True)
class Population:
    """One species, or a lattice of them along `dim`."""

    name: str
    role: Role
    dim: Dim | None = None

    @property
    def dims(self) -> tuple[Dim, ...]:
        return (self.dim,) if self.dim else ()

    @property
    def size(self) -> int:
        return self.dim.size if self.dim else 1

    @property
    def labels(self) -> list[str]:
        return [f"{self.name}{j + 1}" for j in range(self.dim.size)] if self.dim else [self.name]


class Symbols:
    """The parameters as equations see them: `k.r` is a symbol, and `k.growth` is that parameter's form."""

    def __init__(self, forms: Mapping[str, Any]) -> None:
        self._forms = forms

    def __getattr__(self, name: str) -> Any:
        return self._forms[name] if name in self._forms else variable(name)


class Model(ABC):
    """A map: its parameters, its populations, and the equations that take them one step on."""

    name: str
    summary: str
    source: str
    equations: str  # for people to read
    parameters: tuple[Parameter, ...]
    aliases: Mapping[str, str] = {}
    lattices: tuple[str, ...] = ()  # populations whose types may each be given a start, as in N5_0
    plane: tuple[str, ...] = ()  # the parameters to sweep for a first look, x then y
    extinction_is_final = False  # true where nothing mutates, so that kernels may skip dead species

    @abstractmethod
    def populations(self, k: Symbols) -> Sequence[Population]:
        """They may depend on choices and sizes. A greater size may only add species."""

    @abstractmethod
    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """The populations one step later, before the threshold is applied."""

    @property
    def starting_values(self) -> list[str]:
        """The parameters that only say where an orbit starts."""
        return [name for name in self.defaults if name.endswith("0") or name in self.aliases.values()]

    def start(self, population: Population, values: Mapping[str, Any]) -> Any:
        """Starting sizes, which broadcast to [species, run]. A value is a number, or an array over runs."""
        return values[f"{population.name}0"]

    def draws(self, k: Symbols, values: Mapping[str, Any]) -> dict[str, Any]:
        """A random model's further inputs, given `seed` and `replicate`."""
        return {}

    def shares_draws(self, k: Symbols) -> bool:
        """Whether a batch of runs must all be of one replicate."""
        return False

    def check(self, values: Mapping[str, Value]) -> None:  # noqa: B027
        """Raise `InputError` where choices and whole numbers are each allowed, but not together."""

    @cached_property
    def defaults(self) -> dict[str, Value]:
        return {parameter.name: parameter.default for parameter in self.parameters}

    def parameter(self, name: object) -> Parameter:
        if isinstance(name, str) and name.strip() not in self.defaults:
            short = {f"{start[:-1]}_0": start for start in self.starting_values if start.endswith("0")}
            aliases = {**short, **self.aliases}
            name = aliases.get(name.strip()) or aliases.get(name.strip().upper(), name)
            if own_start := self._start_of_one_type(name.strip()):
                return own_start
        found = lookup(name, self.defaults, f"{self.name} parameter")
        return next(parameter for parameter in self.parameters if parameter.name == found)

    def _start_of_one_type(self, name: str) -> Parameter | None:
        for lattice in self.lattices:
            if place := re.fullmatch(rf"{lattice}([1-9]\d{{0,8}})_0", name, re.IGNORECASE):
                label = lattice + place[1]
                meaning = f"starting population of {label}; auto is the model's own"
                return Parameter(f"{label}_0", meaning, AUTO, span=(0, 1.5), form=_is_auto)
        return None


def _is_auto(value: Value) -> bool:
    return value == AUTO


def only_at(place: Any, dim: Dim, size: Any) -> np.ndarray:
    """A lattice that is empty but for number `place`, counted from 1."""
    return np.where(np.arange(1, dim.size + 1)[:, None] == place, size, 0.0)
