"""A model from the user's own TOML file."""

import functools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from .. import limits
from ..errors import InputError, lookup, printable, quoted, within
from ..numbers import format_number, parse_number
from ..parameters import Parameter, protocol
from ..symbolic import Expr, variable, walk
from ..textfile import check_format, parse_toml
from .formula import RESERVED, parse_formula
from .model import Model, Population, Role, Symbols

FORMAT = 1
_KEYS = ("format", "name", "description", "threshold", "predators", "parameters", "state", "let", "next")
# Names that an experiment or a table of results already gives a meaning.
_TAKEN = (*RESERVED, "t", "warmup", "transient", "steps", "threshold", "replicate", "replicates", "record")


class UserModel(Model):
    """The whole file is checked as it is read. docs/own-models.md describes it."""

    source = "A model file"

    def __init__(self, text: str) -> None:
        self.text = text
        file = {lookup(key, _KEYS, "key"): value for key, value in parse_toml(text).items()}
        check_format(file.get("format", FORMAT), FORMAT)
        self.name = printable(file.get("name", "my-model"))
        self.summary = printable(file.get("description", "Your own equations"))
        self._names: list[str] = []
        rates, state = self._numbers(file, "parameters"), self._numbers(file, "state")
        if not 1 <= len(state) <= limits.MODEL_VARIABLES:
            raise InputError(f"[state] needs from 1 to {limits.MODEL_VARIABLES} variables, such as x = 0.1")
        self._let, self._next = self._table(file, "let"), self._table(file, "next")
        for name in self._let:
            with self._at("let", name):
                self._declare(name)
        self._starts = self._name_starts(list(state))
        self.aliases = {f"{name}_0": start for name, start in self._starts.items()}
        with self._at("", "predators"):
            listed = file.get("predators", [])
            hunters = [lookup(name, state, "variable") for name in (listed if isinstance(listed, list) else [listed])]
        with self._at("", "threshold"):
            threshold = float(Parameter("value", "", 0.0).parse(file["threshold"])) if "threshold" in file else None
        self._populations = [Population(name, Role.PREDATOR if name in hunters else Role.PREY) for name in state]
        self._rates = list(rates)
        self.plane = tuple(rates)[:1]
        self.parameters = (
            *(Parameter(name, "a parameter of your model", value, -math.inf) for name, value in rates.items()),
            *(Parameter(self._starts[name], f"starting {name}", value, -math.inf) for name, value in state.items()),
            *protocol(warmup=0, transient=10_000, steps=10_000, threshold=threshold),
        )
        self._check_equations()
        lines = [f"{name} = {formula}" for name, formula in self._let.items()]
        lines += [f"{name}' = {formula}" for name, formula in self._next.items()]
        self.equations = "\n".join(map(printable, lines))

    def populations(self, k: Symbols) -> Sequence[Population]:
        return self._populations

    @property
    def starting_values(self) -> list[str]:
        return list(self._starts.values())

    def start(self, population: Population, values: Mapping[str, Any]) -> Any:
        return values[self._starts[population.name]]

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        names = {name: variable(name) for name in self._rates}
        names |= {population.name: size for population, size in zip(self._populations, state)}
        for name, formula in self._let.items():
            names[name] = self._parse("let", name, formula, names)
        return [self._parse("next", each.name, self._next[each.name], names) for each in self._populations]

    def _name_starts(self, state: list[str]) -> dict[str, str]:
        """x0 where the file leaves that name free, and else x_0."""
        starts = {name: f"{name}0" for name in state if f"{name}0" not in self._names}
        for name in state:
            start = f"{name}_0"
            while name not in starts and (start in self._names or start in starts.values()):
                start = start.removesuffix("0") + "_0"
            starts.setdefault(name, start)
        return starts

    def _parse(self, table: str, name: str, formula: object, names: Mapping[str, Expr]) -> Expr:
        with self._at(table, name):
            if isinstance(formula, bool) or not isinstance(formula, str | int | float):
                raise InputError(f'{quoted(formula)} is not a formula; write one in quotes, like "r*x"')
            return parse_formula(str(formula), names)

    def _check_equations(self) -> None:
        state = [population.name for population in self._populations]
        for name in self._next:
            with self._at("next", name):
                if (meant := lookup(name, state, "variable")) != name:
                    raise InputError(f"[state] spells it {meant}")
        if missing := [name for name in state if name not in self._next]:
            raise InputError(f'[next] has no equation for {missing[0]}; add {missing[0]} = "..."')
        if len(walk(self.step(Symbols({}), [variable(name) for name in state]))) > limits.MODEL_OPERATIONS:
            raise InputError(f"the equations are over the limit of {limits.MODEL_OPERATIONS:,} operations")

    def _table(self, file: Mapping[str, Any], table: str) -> dict[str, Any]:
        entries = file.get(table, {})
        if not isinstance(entries, dict):
            raise InputError(f"{table} must be a table: a line [{table}], then a line for each name")
        if len(entries) > limits.MODEL_ENTRIES:
            raise InputError(f"[{table}] is over the limit of {limits.MODEL_ENTRIES} entries")
        return entries

    def _numbers(self, file: Mapping[str, Any], table: str) -> dict[str, float]:
        numbers: dict[str, float] = {}
        for name, given in self._table(file, table).items():
            with self._at(table, name):
                self._declare(name)
                numbers[name] = parse_number(given)
                if math.isinf(numbers[name]):
                    raise InputError(f"must be a finite number, not {format_number(numbers[name])}")
        return numbers

    def _declare(self, name: str) -> None:
        if not (name.isidentifier() and re.fullmatch(r"[^\W\d_]\w{0,39}", name)):
            raise InputError("a name is a letter and then up to 39 letters, digits or _")
        if name in _TAKEN or name in self._names:
            raise InputError(f"the name {name} is already in use; choose another")
        self._names.append(name)

    @contextmanager
    def _at(self, table: str, key: str) -> Iterator[None]:
        """Say on which line a mistake lies."""
        try:
            yield
        except InputError:
            place = f"[{table}] {printable(key)}" if table else printable(key)
            line = _line_of(self.text, table, key)
            with within(f"line {line}, {place}" if line else place):
                raise


def _line_of(text: str, table: str, key: str) -> int | None:
    current = ""
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*\[\s*(\w+)", line):
            current = heading[1].lower()
        elif current == table and line.partition("=")[0].strip(" \t\"'") == key:
            return number
    return None


@functools.lru_cache(maxsize=32)
def parse_model(text: str) -> UserModel:
    """The same text gives the same object, and so the same kernels."""
    return UserModel(text)
