"""This module reads what a model file declares, and checks all that does not depend on the meaning of its formulas.

A model file is TOML. It has settings at the top, such as `threshold`, and then sections such as [parameters], [state]
and [next]. Each line of a section is an entry. A lattice is a line or a grid of sites, and an index such as `i`,
declared under [lattices], runs along one of its directions. docs/reference/model-files.md describes the format.

[state] gives the variables with their starting values and any past ones, and [next] gives their equations. [let] names
intermediate terms, [tables] holds constant arrays, and [outputs] holds further quantities to measure. [observed] gives
the distribution of each column of a census. The setting `traits` lists the variables that are neither prey nor
predator.
"""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...errors import InputError, lookup, printable, quoted, within
from ...parameters import PROTOCOL, Parameter
from ...support import limits
from ...support.numbers import format_number, parse_number
from ...support.textfile import check_format, parse_toml
from ...symbolic import Edge
from ..model import past_of, present_of
from .python_table import PythonCall
from .syntax import Tree, parse_formula
from .vocabulary import FUNCTIONS, RESERVED

# This is the newest version of the file format that preyscope reads.
NEWEST_FORMAT = 3
# The files that preyscope writes itself use nothing that is newer than this version.
FORMAT = 2
_SETTINGS = ("name", "description", "threshold", "predators", "traits", "forcing", *PROTOCOL, "replicates")
_DECLARING_SECTIONS = ("parameters", "lattices", "tables", "functions", "state", "let", "outputs")
_TOP_LEVEL_KEYS = ("format", *_SETTINGS, *_DECLARING_SECTIONS, "next", "observed", "copies", "python")
# A file may not declare these names, because formulas, experiments or tables of results already use them.
_TAKEN_NAMES = (*RESERVED, "t", *PROTOCOL, "threshold", "replicate", "replicates", "record")
_NAME = re.compile(r"[^\W\d_]\w{0,39}")
# This splits a key into a name, any indices in square brackets, and any arguments in round ones.
_KEY_PARTS = re.compile(r"\s*([^\[(]*?)\s*(?:\[([^\]]*)\]|\(([^)]*)\))?\s*", re.DOTALL)
# This finds the time in the key of a past value, such as x[t-1], N[i][t-1] or N[i,t-1].
_PAST_TIME = re.compile(r"\[\s*t\s*[-\u2212]\s*(\d{1,9})\s*\]|,\s*t\s*[-\u2212]\s*(\d{1,9})\s*(?=\])")
_MAX_INDICES = {"tables": 3, "state": 2, "let": 4, "outputs": 2, "next": 2}
# Longer keys and lines are cut, so that a huge one neither slows the reading nor floods a message.
_MAX_KEY_LENGTH = 400
_MAX_SHOWN_KEY_LENGTH = 60
_MAX_LINE_LENGTH = 4000


@dataclass(frozen=True, eq=False)
class Entry:
    """An entry is one line of a section, such as "N[i]" = "0.1*i".

    `location` tells an error message where the line is. `brackets` holds the names of the entry's indices, or of a
    function's arguments. `given` is the unchecked TOML value after the equals sign. A past value is named as its
    variable in the graph is, so x[t-1] is "x:1".
    """

    location: str
    name: str
    brackets: tuple[str, ...]
    given: Any
    comment: str = ""

    @property
    def head(self) -> str:
        """This is the name with its indices, such as A[i,j]."""
        name, _, delay = self.name.partition(":")
        return name + (f"[{','.join(self.brackets)}]" if self.brackets else "") + (delay and f"[t-{delay}]")

    @property
    def indices(self) -> tuple[str, ...]:
        """These are the indices of [lattices] in the brackets, without the t of a table that is read by time."""
        return tuple(name for name in self.brackets if name != "t")


class _SourceLine(NamedTuple):
    """A source line holds the number of the line that defines a key, and the comment at the end of that line."""

    number: int
    comment: str


class ModelFile:
    """A model file holds the parsed TOML in `document`, and each section as a dictionary of its entries by name.

    `history` has the past values under [state]. `section_of` gives the section that declares each name. Making a
    `ModelFile` raises `InputError` for a name that is malformed or repeated, and for a variable with no equation. A
    formula is parsed only when it is asked for.
    """

    def __init__(self, text: str) -> None:
        self._lines = _source_lines(text)
        self.document = {lookup(key, _TOP_LEVEL_KEYS, "key"): value for key, value in parse_toml(text).items()}
        check_format(self.document.get("format", FORMAT), NEWEST_FORMAT)
        self.section_of: dict[str, str] = {}
        self.history: dict[str, Entry] = {}
        self.parameters = self._read_declarations("parameters")
        self.lattices = self._read_declarations("lattices")
        self.tables = self._read_declarations("tables")
        self.functions = self._read_declarations("functions")
        self.state = self._read_declarations("state")
        self.let = self._read_declarations("let")
        self.outputs = self._read_declarations("outputs")
        if not 1 <= len(self.state) <= limits.MODEL_VARIABLES:
            raise InputError(f"[state] needs from 1 to {limits.MODEL_VARIABLES} variables, such as x = 0.1")
        for entry in self.history.values():
            with within(entry.location):
                self._check_spelling(entry)
        self.python = self._read_python_call() if "python" in self.document else None
        self.next = {} if self.python else self._read_equations()
        self.observed = {entry.name: entry for entry in self._entries("observed")}
        if len(self.observed) < len(self.document.get("observed", ())):
            raise InputError("two keys differ only in their spaces or underscores; keep one", "observed")
        self.predators = self._read_variable_list("predators")
        self.traits = self._read_variable_list("traits")
        if in_both := set(self.predators) & set(self.traits):
            raise InputError(f"{min(in_both)} is a predator too; keep it in one list", self._location("", "traits"))
        self._trees: dict[str, Tree] = {}

    def setting(self, parameter: Parameter) -> Any:
        """Return the value that the top of the file gives to a parameter such as `steps`, or else its default."""
        with self.within_setting(parameter.name):
            given = self.document.get(parameter.name, parameter.default)
            # This copy has the same range but a neutral name, since the error's location already names the setting.
            unnamed = Parameter("value", "", 0, parameter.low, parameter.high, whole=parameter.whole)
            return unnamed.parse(given)

    @contextmanager
    def within_setting(self, name: str) -> Iterator[None]:
        """Add the location of a top-level setting to any `InputError` that the `with` block raises."""
        with within(self._location("", name)):
            yield

    def formula(self, given: object) -> Tree:
        """Return the syntax tree of a TOML value, which must be a formula or a number. Each text is parsed once."""
        if isinstance(given, bool) or not isinstance(given, str | int | float):
            raise InputError(f'{quoted(given)} is not a formula; write one in quotes, like "r*x"')
        if (text := str(given)) not in self._trees:
            self._trees[text] = parse_formula(text, self.section_of, [*FUNCTIONS, *self.functions])
        return self._trees[text]

    def start_names(self) -> dict[str, str]:
        """Return, for each state variable, the name of the parameter that holds its starting value.

        For x it is x0, unless the file declares that name. It is then the first of x_0, x__0 and so on that is free.
        """
        starts = {name: f"{name}0" for name in self.state if f"{name}0" not in self.section_of}
        for name in self.state:
            if name not in starts:
                start = f"{name}_0"
                while start in self.section_of or start in starts.values():
                    start = start.removesuffix("0") + "_0"
                starts[name] = start
        return starts

    def _location(self, section: str, key: str) -> str:
        """Return where a key is, such as "line 7, [next] x", for an error. A top-level setting's section is ""."""
        location = f"[{section}] {printable(key)[:_MAX_SHOWN_KEY_LENGTH]}" if section else printable(key)
        line = self._lines.get((section, key))
        return f"line {line.number}, {location}" if line else location

    def _entries(self, section: str) -> Iterator[Entry]:
        """Yield the entries of a section in the file's order, checking each key. A missing section has none."""
        entries = self.document.get(section, {})
        if not isinstance(entries, dict):
            raise InputError(f"{section} must be a table: a line [{section}], then a line for each name")
        if len(entries) > limits.MODEL_ENTRIES:
            raise InputError(f"[{section}] is over the limit of {limits.MODEL_ENTRIES:,} entries")
        for key, given in entries.items():
            location = self._location(section, key)
            with within(location):
                # A column's heading is matched whatever its spacing, so it can go by a name without any.
                name, brackets = self._split_key(section, "_".join(key.split()) if section == "observed" else key)
            line = self._lines.get((section, key))
            yield Entry(location, name, brackets, given, line.comment if line else "")

    def _split_key(self, section: str, key: str) -> tuple[str, tuple[str, ...]]:
        """Return the name in a key such as A[i,j] or f(v), and the names in its brackets.

        Raise `InputError` if a name is malformed, or if the brackets do not suit the section.
        """
        if section == "state" and (past := _PAST_TIME.search(key[:_MAX_KEY_LENGTH])):
            if not 1 <= (delay := int(past[1] or past[2])) <= limits.DELAY:
                raise InputError(f"a past value is from [t-1] to [t-{limits.DELAY}]; write one of those")
            name, brackets = self._split_key("next", key[: past.start()] + key[past.end() :])
            return past_of(name, delay), brackets
        parts = _KEY_PARTS.fullmatch(key[:_MAX_KEY_LENGTH])
        name, indices, arguments = parts.groups() if parts else (key, None, None)
        words = (indices or arguments or "").split(",")
        brackets = tuple(word.strip() for word in words if word.strip())
        if section != "tables" and any(re.match(r"t\b", word) for word in brackets if indices):
            raise InputError('only a table has the index t, and a past value such as "x[t-1]" goes under [state]')
        for word in (name, *brackets):
            if not (word.isidentifier() and _NAME.fullmatch(word)):
                raise InputError("a name is a letter and then up to 39 letters, digits or _")
        if len(set(brackets)) < len(brackets):
            raise InputError("a name is repeated in the brackets; give each its own")
        if section == "functions":
            if arguments is None:
                raise InputError(f'a function names its arguments; write it like "{name}(v)" = "v*(1 - v)"')
        elif arguments is not None:
            raise InputError("a function goes under [functions]; for a lattice, use square brackets")
        elif len(brackets) > _MAX_INDICES.get(section, 0):
            raise InputError(_too_many_indices(section))
        elif unknown := [index for index in brackets if index != "t" and self.section_of.get(index) != "lattices"]:
            raise InputError(f"{unknown[0]} is not an index; under [lattices], add {unknown[0]} = {{ size = 10 }}")
        return name, brackets

    def _read_declarations(self, section: str) -> dict[str, Entry]:
        """Return a section's entries by name, and record them in `section_of`. Each name must be new to the file."""
        entries = {}
        for entry in self._entries(section):
            if entry.name != present_of(entry.name):
                if self.history.setdefault(entry.name, entry) is not entry:
                    raise InputError(f"{entry.head} is given twice; keep one", entry.location)
                continue
            if entry.name in _TAKEN_NAMES or entry.name in self.section_of:
                raise InputError(f"the name {entry.name} is already in use; choose another", entry.location)
            self.section_of[entry.name] = section
            entries[entry.name] = entry
        return entries

    def _read_equations(self) -> dict[str, Entry]:
        """Return the entries of [next] by name, after checking that each variable of [state] has exactly one."""
        equations: dict[str, Entry] = {}
        for entry in self._entries("next"):
            with within(entry.location):
                self._check_spelling(entry)
                if equations.setdefault(entry.name, entry) is not entry:
                    raise InputError(f"{entry.name} has an equation already; keep one")
        if missing := [entry.head for name, entry in self.state.items() if name not in equations]:
            key = f'"{missing[0]}"' if "[" in missing[0] else missing[0]
            raise InputError(f'[next] has no equation for {missing[0]}; add {key} = "..."')
        return equations

    def _check_spelling(self, entry: Entry) -> None:
        """Raise `InputError` unless an equation or a past value is of a variable of [state], with as many indices."""
        name = present_of(entry.name)
        declaration = self.state[lookup(name, self.state, "variable")]
        if declaration.name != name or len(declaration.brackets) != len(entry.brackets):
            raise InputError(f"[state] spells it {declaration.head}")

    def _read_python_call(self) -> PythonCall:
        """Return the [python] section, which names a compiled Python function that replaces all the equations."""
        if self.lattices or self.let or self.outputs or "next" in self.document:
            raise InputError("[python] stands for all the equations; remove it, to give your own")
        return PythonCall.read(self.document["python"], [*self.state, *self.parameters])

    def _read_variable_list(self, key: str) -> list[str]:
        """Return the state variables that a setting such as `predators` lists. Indices, as in P[i], are ignored."""
        with self.within_setting(key):
            given = self.document.get(key, [])
            names = given if isinstance(given, list) else [given]
            without_indices = [name.partition("[")[0] if isinstance(name, str) else name for name in names]
            return [lookup(name, self.state, "variable") for name in without_indices]


def finite_number(entry: Entry) -> float:
    """Return an entry's value as a number, or raise `InputError` at its line if it is not a finite one."""
    with within(entry.location):
        if math.isinf(number := parse_number(entry.given)):
            raise InputError(f"must be a finite number, not {format_number(number)}")
    return number


def size_and_edge(lattice: Entry) -> tuple[object, Edge | None]:
    """Return the size and the boundary condition of an entry such as i = { size = "n", edge = "zero" } or i = 10.

    The size is not evaluated yet, since it may be a formula. The edge is None if the entry gives none.
    """
    given: Mapping[str, Any] = lattice.given if isinstance(lattice.given, dict) else {"size": lattice.given}
    given = {lookup(key, ("size", "edge"), "key"): value for key, value in given.items()}
    if "size" not in given:
        raise InputError(f'has no size; write {lattice.name} = {{ size = 10, edge = "periodic" }}')
    if "edge" not in given:
        return given["size"], None
    return given["size"], Edge(lookup(given["edge"], [edge.value for edge in Edge], "edge"))


def _too_many_indices(section: str) -> str:
    """Return the error message for an entry that has more indices than its section allows."""
    if section in _MAX_INDICES:
        return f"an entry of [{section}] has at most {_MAX_INDICES[section]} indices; use fewer"
    if section == "observed":
        return 'an entry of [observed] is one column of the data; write a line for each site, like N1 = "poisson(N[1])"'
    return f"an entry of [{section}] has no indices; a number for each site goes under [tables]"


def _source_lines(text: str) -> dict[tuple[str, str], _SourceLine]:
    """Return the line number and the comment of each key, by (section, key), since the TOML parser keeps neither.

    This is only a rough scan. It takes all that follows a # as the comment, which is right after a plain number.
    """
    lines: dict[tuple[str, str], _SourceLine] = {}
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*\[\s*([A-Za-z]\w*)", line):
            section = heading[1].lower()
        else:
            key, _, value = line[:_MAX_LINE_LENGTH].partition("=")
            comment = printable(value.partition("#")[2]).strip()
            lines.setdefault((section, key.strip(" \t\"'")), _SourceLine(number, comment))
    return lines
