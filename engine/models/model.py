"""What a model is."""

import functools
import itertools
import math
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

_SITE = r"[1-9]\d{0,8}"


class Role(StrEnum):
    PREY = "prey"
    PREDATOR = "predator"

    @property
    def total(self) -> str:
        """The label of the sum over all species that have this role."""
        return f"{self}_total"


TOTALS = tuple(role.total for role in Role)


# The time of the old state: 0 in the first step.
TIME = variable(":t")


@dataclass(frozen=True)
class Population:
    """One species, or a line or a grid of them. With no role it is a trait or an output, and is never floored."""

    name: str
    role: Role | None
    dims: tuple[Dim, ...] = ()
    is_past: bool = False  # an earlier value of another, which a delay needs: part of the state, but never shown

    @property
    def size(self) -> int:
        return math.prod(dim.size for dim in self.dims)

    @property
    def labels(self) -> Sequence[str]:
        """N, or N1 to N10, or N1_1 to N10_10."""
        return _labels(self.name, tuple(dim.size for dim in self.dims))


def past_of(name: str, steps: int) -> str:
    """The name of a population as it was so many steps ago."""
    return f"{name}:{steps}" if steps else name


def present_of(name: str) -> str:
    return name.partition(":")[0]


@functools.lru_cache(maxsize=16)
def _labels(name: str, sizes: tuple[int, ...]) -> tuple[str, ...]:
    numbers = [[str(number) for number in range(1, size + 1)] for size in sizes]
    return tuple(name + "_".join(site) for site in itertools.product(*numbers))


@dataclass(frozen=True)
class Drive:
    """What moves the state, beside the state itself."""

    noise: bool = False
    time: bool = False
    period: int = 0  # of the equations in time, if the model gives one

    @property
    def forcing_period(self) -> int:
        """This is the number of steps after which the equations repeat, which is 1 if the model declares no forcing."""
        return self.period or 1

    @property
    def acts(self) -> bool:
        return self.noise or self.time

    @property
    def is_periodic(self) -> bool:
        """Whether the equations come round again, as those that nothing drives do at every step."""
        return not self.noise and (bool(self.period) or not self.time)


class Symbols:
    """The parameters as equations see them: `k.r` is a symbol, and `k.growth` is that parameter's form."""

    def __init__(self, forms: Mapping[str, Any]) -> None:
        self._forms = forms

    def __getitem__(self, name: str) -> Any:
        return self._forms[name] if name in self._forms else variable(name)

    __getattr__ = __getitem__


class Model(ABC):
    """A map: its parameters, its populations, and the equations that take them one step on."""

    name: str
    summary: str
    source: str
    equations: str  # for people to read
    parameters: tuple[Parameter, ...]
    aliases: Mapping[str, str] = {}
    lattices: tuple[str, ...] = ()  # populations whose types may each be given a start, as in N5_0
    least_start = 0.0
    plane: tuple[str, ...] = ()  # the parameters to sweep for a first look, x then y
    warnings: tuple[str, ...] = ()  # These say what in the model's files may have been misread.

    @abstractmethod
    def populations(self, k: Symbols) -> Sequence[Population]:
        """They may depend on choices and sizes. A greater size may only add species."""

    @abstractmethod
    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """The populations one step later, before the threshold is applied."""

    def outputs(self, k: Symbols) -> Mapping[Population, Expr]:
        """Quantities to measure and draw, from the variables that have the populations' names."""
        return {}

    def drive(self, k: Symbols) -> Drive:
        return Drive()

    def extinction_is_final(self, k: Symbols) -> bool:
        """True where nothing mutates or migrates, so that kernels may skip dead species."""
        return False

    def start_formulas(self, k: Symbols) -> Mapping[str, Expr]:
        """By population, the starts that are computed from the parameters. The rest come from `start`."""
        return {}

    @property
    def starting_values(self) -> list[str]:
        """The parameters that only say where an orbit starts."""
        return [name for name in self.defaults if name.endswith("0") or name in self.aliases.values()]

    def start(self, population: Population, values: Mapping[str, Any]) -> Any:
        """Starting sizes, which broadcast to [species, run]. A value is a number, or an array over runs."""
        return values[f"{population.name}0"]

    def inputs(self, k: Symbols, values: Mapping[str, Any]) -> dict[str, Any]:
        """Further inputs: tables, or a random model's numbers for `seed` and `replicate`."""
        return {}

    def shares_draws(self, k: Symbols) -> bool:
        """Whether a batch of runs must all be of one replicate."""
        return False

    def check(self, values: Mapping[str, Value]) -> None:  # noqa: B027
        """Raise `InputError` where choices and whole numbers are each allowed, but not together."""

    @cached_property
    def defaults(self) -> dict[str, Value]:
        return {parameter.name: parameter.default for parameter in self.parameters}

    @property
    def is_ensemble(self) -> bool:
        """Whether it is usually run as many random replicates."""
        return int(self.defaults.get("replicates", 1)) > 1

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
        for lattice in sorted(self.lattices, key=lambda lattice: not name.startswith(lattice)):
            if place := re.fullmatch(rf"{lattice}({_SITE}(_{_SITE})?)_0", name, re.IGNORECASE):
                label = lattice + place[1]
                meaning = f"starting population of {label}; auto is the model's own"
                return Parameter(f"{label}_0", meaning, AUTO, self.least_start, span=(0, 1.5), structure_of=is_auto)
        return None


def is_auto(value: Value) -> bool:
    return value == AUTO


def only_at(place: Any, types: int, size: Any) -> np.ndarray:
    """A lattice that is empty but for number `place`, counted from 1."""
    return np.where(np.arange(1, types + 1)[:, None] == place, size, 0.0)
