"""This module defines `Model`, the base class of every map, and the types in which a model describes itself.

A model's `step` is called on symbols, not on numbers, and the expressions that it returns are compiled into a kernel
(the machine code that steps orbits). A run is one orbit, and a batch is a group of runs that are stepped together. A
structural parameter, such as a number of species or a growth law, changes the equations themselves. Its structure is
the part of its value that they depend on (see `Parameter.structure_of`).

A lattice is a population with a species or a patch at each site of a line or a grid, and a `Dim` is one of its
directions. A replicate is one realisation of a random model, and its draws are the random numbers that it takes once,
such as its rates. The warmup is the steps before the predators enter. The threshold is a parameter below which a
population is set to 0 after each step.
"""

import functools
import itertools
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..errors import lookup
from ..parameters import AUTO, Parameter, Value
from ..symbolic import Dim, Expr, variable

_SITE_NUMBER = r"[1-9]\d{0,8}"  # This pattern matches the number of a lattice site, counted from 1.


class Role(StrEnum):
    """A role says whether a population is prey or predator. Predators are absent during the warmup."""

    PREY = "prey"
    PREDATOR = "predator"

    @property
    def total(self) -> str:
        """This is the label of the sum over all species that have this role, such as "prey_total"."""
        return f"{self}_total"


TOTALS = tuple(role.total for role in Role)


# This symbol is the time of the state that a step starts from, so it is 0 in the first step.
TIME = variable(":t")


@dataclass(frozen=True)
class Population:
    """A population is a named variable of a model: one species, or a line or grid of them along `dims`.

    One with no role is a trait or an output. The threshold that sets small populations to 0 does not apply to it.
    """

    name: str
    role: Role | None
    dims: tuple[Dim, ...] = ()
    # This marks an earlier value of another population, which a delay needs. It is in the state, but is never shown.
    is_past: bool = False

    @property
    def size(self) -> int:
        """This is the number of species or sites in the population."""
        return math.prod(dim.size for dim in self.dims)

    @property
    def labels(self) -> Sequence[str]:
        """These name its species: N for one alone, N1 to N10 along a line, or N1_1 to N10_10 on a grid."""
        return _labels(self.name, tuple(dim.size for dim in self.dims))


def past_of(name: str, steps: int) -> str:
    """Return the name of the variable that holds a population as it was `steps` ago, such as "N:1"."""
    return f"{name}:{steps}" if steps else name


def present_of(name: str) -> str:
    """Return the name of the population that a delayed variable belongs to, such as "N" for "N:1"."""
    return name.partition(":")[0]


@functools.lru_cache(maxsize=16)
def _labels(name: str, sizes: tuple[int, ...]) -> tuple[str, ...]:
    """Return a label for each site of a lattice with these sizes, in row-major order and numbered from 1."""
    numbers = [[str(number) for number in range(1, size + 1)] for size in sizes]
    return tuple(name + "_".join(site) for site in itertools.product(*numbers))


@dataclass(frozen=True)
class Drive:
    """A drive says what the equations depend on besides the state and the parameters: noise, the time, or neither."""

    noise: bool = False
    time: bool = False
    period: int = 0  # This is the period of the equations in time, or 0 if the model declares none.
    # This is true if the next state jumps as the present one changes, as a count that is drawn does. It has no slope.
    jumps: bool = False
    can_fail: bool = False  # This is true if a draw could be given an impossible argument, such as a negative mean.

    @property
    def forcing_period(self) -> int:
        """This is the number of steps after which the equations repeat, which is 1 if the model declares no forcing."""
        return self.period or 1

    @property
    def is_driven(self) -> bool:
        """This is true if the map is noisy or depends on the time, and false if it is deterministic and autonomous."""
        return self.noise or self.time

    @property
    def is_periodic(self) -> bool:
        """This is true if the equations repeat exactly: they have no noise, and are autonomous or have a period.

        Only then does it make sense to look for periodic orbits or basins of attraction.
        """
        return not self.noise and (bool(self.period) or not self.time)


class TableEnd(NamedTuple):
    """This says that a model's table has so many `rows`, one for each time, and so is enough for so many `steps`."""

    name: str
    rows: int
    steps: int


class Observation(NamedTuple):
    """An observation says how one column of a census depends on the state."""

    distribution: str
    log_density: Expr  # This is an expression in the state, the parameters, and the column's `observed_value`.
    label: str  # This names the population or the output that the column is expected to be near.


def observed_value(column: str) -> Expr:
    """Return the symbol for the value that a column of a census has at the present time."""
    return variable(f":observed:{column}")


class Symbols:
    """This gives a model's equations their parameters, by attribute or by key. It is always passed as `k`.

    An ordinary parameter, such as `k.r`, is a symbol. A structural one, such as `k.growth`, is its structure: a plain
    value that Python code can branch on.
    """

    def __init__(self, structures: Mapping[str, Any]) -> None:
        self._structures = structures

    def __getitem__(self, name: str) -> Any:
        return self._structures[name] if name in self._structures else variable(name)

    __getattr__ = __getitem__


class Model(ABC):
    """A model is a map: its parameters, its populations, and the equations that advance them by one step."""

    name: str
    summary: str
    source: str
    equations: str  # This text is only shown to people. `step` defines what is computed.
    parameters: tuple[Parameter, ...]
    aliases: Mapping[str, str] = {}  # This maps other accepted names to the parameters' own.
    lattices: tuple[str, ...] = ()  # Each site of these populations may be given its own start, as in N5_0.
    least_start = 0.0  # This is the lowest start that such a site may be given.
    plane: tuple[str, ...] = ()  # These are the parameters to sweep for a first look, x and then y.
    warnings: tuple[str, ...] = ()  # These say what in the model's files may have been misread.
    table_starts: Mapping[str, str] = {}  # This has the first time of each table whose file gives its times.

    @abstractmethod
    def populations(self, k: Symbols) -> Sequence[Population]:
        """Return the populations that make up the state, in order.

        They may depend on choices and sizes, but a greater size may only add species. That lets an experiment find all
        its columns from the least and greatest sizes of a sweep.
        """

    @abstractmethod
    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """Return the populations one step later, before those below the threshold are set to 0.

        `state` and the result both have an expression for each of `populations`, in order.
        """

    def outputs(self, k: Symbols) -> Mapping[Population, Expr]:
        """Return further quantities to measure and draw, as expressions in variables named after the populations."""
        return {}

    def drive(self, k: Symbols) -> Drive:
        """Return whether the equations depend on noise or on the time. By default they depend on neither."""
        return Drive()

    def observations(self, k: Symbols) -> Mapping[str, Observation]:
        """Return how each column of a census depends on the state, by the column's name."""
        return {}

    @property
    def skeleton(self) -> "Model":
        """This is the deterministic skeleton, which is the model with its typical value in place of each draw."""
        return self

    def table_end(self, k: Symbols) -> TableEnd | None:
        """Return where the first of the tables that are read by time ends, or None if a run may go on for ever."""
        return None

    def extinction_is_final(self, k: Symbols) -> bool:
        """Return True if nothing mutates or migrates to revive a dead species, so that kernels may skip it."""
        return False

    def start_formulas(self, k: Symbols) -> Mapping[str, Expr]:
        """Return formulas in the parameters for starting sizes and past values, by name. `start` gives the rest."""
        return {}

    @property
    def starting_values(self) -> list[str]:
        """These are the names of the parameters that only say where an orbit starts.

        They are the ones that may be swept to map basins of attraction.
        """
        return [name for name in self.defaults if name.endswith("0") or name in self.aliases.values()]

    def meaning_of(self, name: str) -> str:
        """Return what a parameter or a variable stands for, in the model's own words, or "" if it does not say."""
        return next((parameter.meaning for parameter in self.parameters if parameter.name == name), "")

    def brief_meaning_of(self, name: str) -> str:
        """Return a name's meaning up to any colon or semicolon, since what follows that says how to set it."""
        return re.split("[:;] ", self.meaning_of(name))[0].rstrip(". ")

    def start(self, population: Population, values: Mapping[str, Any]) -> Any:
        """Return a population's starting sizes, in a form that broadcasts to [species, run].

        Each of the parameters' `values` is a number or an array over runs. By default, population N starts at N0.
        """
        return values[f"{population.name}0"]

    def inputs(self, k: Symbols, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return what the equations read besides parameters and state, by name: tables, or a replicate's draws."""
        return {}

    def has_random_tables(self, k: Symbols) -> bool:
        """Return whether a model file draws numbers under [tables], once for each replicate."""
        return False

    def shares_draws(self, k: Symbols) -> bool:
        """Return whether a batch shares one copy of the random draws, so that its runs must be of one replicate."""
        return False

    def check(self, values: Mapping[str, Value]) -> None:  # noqa: B027
        """Raise `InputError` if choices and whole numbers that are each allowed cannot be used together."""

    @cached_property
    def defaults(self) -> dict[str, Value]:
        """This maps the name of each declared parameter to its default value."""
        return {parameter.name: parameter.default for parameter in self.parameters}

    @property
    def is_ensemble(self) -> bool:
        """This is true if the model is run as several random replicates by default.

        Such a model is by default summarised by how many species survive, and not shown as a single orbit.
        """
        return int(self.defaults.get("replicates", 1)) > 1

    def parameter(self, name: object) -> Parameter:
        """Return the parameter that a user's name stands for, or raise `InputError` with a suggestion.

        Besides the declared names, it accepts `aliases`, N_0 for N0, and the start of one lattice site, such as N5_0.
        """
        if isinstance(name, str) and name.strip() not in self.defaults:
            underscored = {f"{start[:-1]}_0": start for start in self.starting_values if start.endswith("0")}
            aliases = {**underscored, **self.aliases}
            name = aliases.get(name.strip()) or aliases.get(name.strip().upper(), name)
            if site_start := self._site_start_parameter(name.strip()):
                return site_start
        declared_name = lookup(name, self.defaults, f"{self.name} parameter")
        return next(parameter for parameter in self.parameters if parameter.name == declared_name)

    def _site_start_parameter(self, name: str) -> Parameter | None:
        """Return a parameter for the start of one lattice site if `name` is like N5_0 or N2_3_0, and else None."""
        # Letter case is ignored, but a lattice whose name matches in case is tried first.
        for lattice in sorted(self.lattices, key=lambda lattice: not name.startswith(lattice)):
            if match := re.fullmatch(rf"{lattice}({_SITE_NUMBER}(_{_SITE_NUMBER})?)_0", name, re.IGNORECASE):
                label = lattice + match[1]
                meaning = f"starting population of {label}; auto is the model's own"
                return Parameter(f"{label}_0", meaning, AUTO, self.least_start, span=(0, 1.5), structure_of=is_auto)
        return None


def is_auto(value: Value) -> bool:
    """Return whether a value is "auto", which leaves a starting value to the model.

    It serves as that parameter's `structure_of`, so runs that give a number are kept apart from those that do not.
    """
    return value == AUTO


def single_type_start(number: Any, types: int, size: Any) -> np.ndarray:
    """Return starting sizes [type, run] for a lattice that is empty except for `size` at type `number`.

    Types are counted from 1. `number` and `size` may each be a scalar or an array over runs.
    """
    return np.where(np.arange(1, types + 1)[:, None] == number, size, 0.0)
