"""What a model file declares, checked as far as that can be done without the meaning of its formulas."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, lookup, printable, quoted, within
from ...parameters import PROTOCOL, Parameter
from ...support import limits
from ...support.numbers import format_number, parse_number
from ...support.textfile import check_format, parse_toml
from ...symbolic import Edge
from .python_table import PythonCall
from .syntax import Tree, parse_formula
from .vocabulary import FUNCTIONS, RESERVED

FORMAT = 2
_SETTINGS = ("name", "description", "threshold", "predators", "traits", "forcing", *PROTOCOL, "replicates")
_DECLARING = ("parameters", "lattices", "tables", "functions", "state", "let", "outputs")
_KEYS = ("format", *_SETTINGS, *_DECLARING, "next", "copies", "python")
# Names that an experiment or a table of results already gives a meaning.
_TAKEN = (*RESERVED, "t", *PROTOCOL, "threshold", "replicate", "replicates", "record")
_NAME = re.compile(r"[^\W\d_]\w{0,39}")
_HEAD = re.compile(r"\s*([^\[(]*?)\s*(?:\[([^\]]*)\]|\(([^)]*)\))?\s*", re.DOTALL)
_MOST_INDICES = {"tables": 3, "state": 2, "let": 4, "outputs": 2, "next": 2}


@dataclass(frozen=True, eq=False)
class Entry:
    """One line of the file, such as "N[i]" = "0.1*i"."""

    place: str  # for an error
    name: str
    brackets: tuple[str, ...]  # its indices, or a function's arguments
    given: Any
    comment: str = ""

    @property
    def head(self) -> str:
        return f"{self.name}[{','.join(self.brackets)}]" if self.brackets else self.name


class ModelFile:
    """docs/own-models.md describes it. Each table is held as its entries, by name."""

    def __init__(self, text: str) -> None:
        self._lines = _lines(text)
        self.document = {lookup(key, _KEYS, "key"): value for key, value in parse_toml(text).items()}
        check_format(self.document.get("format", FORMAT), FORMAT)
        self.names: dict[str, str] = {}  # with the table that declares each
        declared = [self._declared(table) for table in _DECLARING]
        self.parameters, self.lattices, self.tables, self.functions, self.state, self.let, self.outputs = declared
        if not 1 <= len(self.state) <= limits.MODEL_VARIABLES:
            raise InputError(f"[state] needs from 1 to {limits.MODEL_VARIABLES} variables, such as x = 0.1")
        self.python = self._python_call() if "python" in self.document else None
        self.next = {} if self.python else self._equations()
        self.predators, self.traits = self._listed("predators"), self._listed("traits")
        if both := set(self.predators) & set(self.traits):
            raise InputError(f"{min(both)} is a predator too; keep it in one list", self._place("", "traits"))
        self._trees: dict[str, Tree] = {}

    def setting(self, parameter: Parameter) -> Any:
        """The file's value for it, or else its default."""
        with self.at(parameter.name):
            given = self.document.get(parameter.name, parameter.default)
            return Parameter("value", "", 0, parameter.low, parameter.high, whole=parameter.whole).parse(given)

    @contextmanager
    def at(self, setting: str) -> Iterator[None]:
        with within(self._place("", setting)):
            yield

    def formula(self, given: object) -> Tree:
        if isinstance(given, bool) or not isinstance(given, str | int | float):
            raise InputError(f'{quoted(given)} is not a formula; write one in quotes, like "r*x"')
        if (text := str(given)) not in self._trees:
            self._trees[text] = parse_formula(text, self.names, [*FUNCTIONS, *self.functions])
        return self._trees[text]

    def start_names(self) -> dict[str, str]:
        """By variable: x0 where the file leaves that name free, and else x_0."""
        starts = {name: f"{name}0" for name in self.state if f"{name}0" not in self.names}
        for name in self.state:
            start = f"{name}_0"
            while name not in starts and (start in self.names or start in starts.values()):
                start = start.removesuffix("0") + "_0"
            starts.setdefault(name, start)
        return starts

    def _place(self, table: str, key: str) -> str:
        place = f"[{table}] {printable(key)[:60]}" if table else printable(key)
        return f"line {self._lines[table, key][0]}, {place}" if (table, key) in self._lines else place

    def _entries(self, table: str) -> Iterator[Entry]:
        entries = self.document.get(table, {})
        if not isinstance(entries, dict):
            raise InputError(f"{table} must be a table: a line [{table}], then a line for each name")
        if len(entries) > limits.MODEL_ENTRIES:
            raise InputError(f"[{table}] is over the limit of {limits.MODEL_ENTRIES:,} entries")
        for key, given in entries.items():
            place = self._place(table, key)
            with within(place):
                name, brackets = self._head(table, key)
            _, comment = self._lines.get((table, key), (0, ""))
            yield Entry(place, name, brackets, given, comment)

    def _head(self, table: str, key: str) -> tuple[str, tuple[str, ...]]:
        head = _HEAD.fullmatch(key[:400])
        name, indices, arguments = head.groups() if head else (key, None, None)
        brackets = tuple(each.strip() for each in (indices or arguments or "").split(",") if each.strip())
        for each in (name, *brackets):
            if not (each.isidentifier() and _NAME.fullmatch(each)):
                raise InputError("a name is a letter and then up to 39 letters, digits or _")
        if len(set(brackets)) < len(brackets):
            raise InputError("a name is repeated in the brackets; give each its own")
        if table == "functions":
            if arguments is None:
                raise InputError(f'a function names its arguments; write it like "{name}(v)" = "v*(1 - v)"')
        elif arguments is not None:
            raise InputError("a function goes under [functions]; for a lattice, use square brackets")
        elif len(brackets) > _MOST_INDICES.get(table, 0):
            raise InputError(_too_many_indices(table))
        elif stray := [each for each in brackets if self.names.get(each) != "lattices"]:
            raise InputError(f"{stray[0]} is not an index; under [lattices], add {stray[0]} = {{ size = 10 }}")
        return name, brackets

    def _declared(self, table: str) -> dict[str, Entry]:
        entries = {}
        for entry in self._entries(table):
            if entry.name in _TAKEN or entry.name in self.names:
                raise InputError(f"the name {entry.name} is already in use; choose another", entry.place)
            self.names[entry.name], entries[entry.name] = table, entry
        return entries

    def _equations(self) -> dict[str, Entry]:
        equations: dict[str, Entry] = {}
        for entry in self._entries("next"):
            with within(entry.place):
                start = self.state[lookup(entry.name, self.state, "variable")]
                if start.name != entry.name or len(start.brackets) != len(entry.brackets):
                    raise InputError(f"[state] spells it {start.head}")
                if equations.setdefault(entry.name, entry) is not entry:
                    raise InputError(f"{entry.name} has an equation already; keep one")
        if missing := [entry.head for name, entry in self.state.items() if name not in equations]:
            key = f'"{missing[0]}"' if "[" in missing[0] else missing[0]
            raise InputError(f'[next] has no equation for {missing[0]}; add {key} = "..."')
        return equations

    def _python_call(self) -> PythonCall:
        if self.lattices or self.let or self.outputs or "next" in self.document:
            raise InputError("[python] stands for all the equations; remove it, to give your own")
        return PythonCall.read(self.document["python"], [*self.state, *self.parameters])

    def _listed(self, key: str) -> list[str]:
        with self.at(key):
            listed = self.document.get(key, [])
            names = listed if isinstance(listed, list) else [listed]
            bare = [name.partition("[")[0] if isinstance(name, str) else name for name in names]
            return [lookup(name, self.state, "variable") for name in bare]


def finite_number(entry: Entry) -> float:
    with within(entry.place):
        if math.isinf(number := parse_number(entry.given)):
            raise InputError(f"must be a finite number, not {format_number(number)}")
    return number


def size_and_edge(lattice: Entry) -> tuple[object, Edge | None]:
    """As they are given: i = { size = "n", edge = "zero" }, or only i = 10."""
    given: Mapping[str, Any] = lattice.given if isinstance(lattice.given, dict) else {"size": lattice.given}
    given = {lookup(key, ("size", "edge"), "key"): value for key, value in given.items()}
    if "size" not in given:
        raise InputError(f'has no size; write {lattice.name} = {{ size = 10, edge = "periodic" }}')
    return given["size"], Edge(lookup(given["edge"], [x.value for x in Edge], "edge")) if "edge" in given else None


def _too_many_indices(table: str) -> str:
    if table in _MOST_INDICES:
        return f"an entry of [{table}] has at most {_MOST_INDICES[table]} indices; use fewer"
    return f"an entry of [{table}] has no indices; a number for each site goes under [tables]"


def _lines(text: str) -> dict[tuple[str, str], tuple[int, str]]:
    """By table and key: its line's number, and any comment after a plain value."""
    found: dict[tuple[str, str], tuple[int, str]] = {}
    table = ""
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*\[\s*([A-Za-z]\w*)", line):
            table = heading[1].lower()
        else:
            key, _, value = line[:4000].partition("=")
            found.setdefault((table, key.strip(" \t\"'")), (number, printable(value.partition("#")[2]).strip()))
    return found
