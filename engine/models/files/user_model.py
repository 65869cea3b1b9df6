"""A model from the user's own TOML file."""

import functools
import math
import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError, printable, within
from ...parameters import AUTO, Parameter, Value, protocol
from ...support import limits
from ...symbolic import Expr, Shared, substituted, variable, walk
from ...symbolic.calls import FUNCTIONS
from ..model import TOTALS, Drive, Model, Population, Symbols, is_auto
from ..random_tables import chance, drawn
from .declarations import Entry, ModelFile, finite_number
from .equations import Equations, has_formula
from .mortality import extinction_is_final
from .semantics import MustBeWhole
from .tables import Tables

_MOST_REMEMBERED = 32
# A model is kept under its whole text and its warnings, since files with the same numbers may have different names.
_latest: dict[tuple[str, tuple[str, ...]], "UserModel"] = {}


class UserModel(Model):
    """The whole file is checked as it is read. Its `text` then needs no other file."""

    source = "A model file"
    least_start = -math.inf

    def __init__(self, text: str, folder: Path | None = Path()) -> None:
        self.file = file = ModelFile(text)
        self.name = printable(file.document.get("name", "my-model"))
        self.summary = printable(file.document.get("description", "Your own equations"))
        self.equations = "\n".join(map(printable, _written_out(file)))
        self._tables = Tables(file, folder)
        self._sized = functools.lru_cache(maxsize=8)(self._equations_of_size)
        self._whole: dict[str, Parameter] = {}
        usual = self._at_defaults()
        self.text, self.table_files = text + self._tables.appendix(), self._tables.files
        self.warnings = tuple(self._tables.warnings)
        self._starts = file.start_names()
        self.aliases = {f"{name}_0": start for name, start in self._starts.items()}
        self.lattices = tuple(name for name, entry in file.state.items() if entry.brackets)
        self.parameters = (
            *(self._whole.get(name) or _rate(entry) for name, entry in file.parameters.items()),
            *(_start(self._starts[name], entry) for name, entry in file.state.items()),
            *(self._chance() if usual.is_random else ()),
            *self._protocol(),
        )
        self._only_in_starts = _inputs(usual.starts.values()) - _inputs(usual.next.values()) - self._whole.keys()
        self.plane = tuple(name for name in file.parameters if name not in {*self._whole, *self._only_in_starts})[:1]

    def __reduce__(self) -> tuple[Any, ...]:
        if self.file.python and (function := self.file.python.function):
            import cloudpickle  # a worker imports neither the user's script nor their notebook

            return _with_function, (self.text, self.file.python.digest, cloudpickle.dumps(function))
        return parse_model, (self.text,)

    def populations(self, k: Symbols) -> Sequence[Population]:
        return self._at(k).populations

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        if self.file.python:
            self.file.python.require()
        equations = self._at(k)
        given = {variable(each.name, *each.dims): size for each, size in zip(equations.populations, state)}
        return substituted([equations.next[each.name] for each in equations.populations], given)

    def outputs(self, k: Symbols) -> Mapping[Population, Expr]:
        return self._at(k).outputs

    def drive(self, k: Symbols) -> Drive:
        return self._at(k).drive

    def extinction_is_final(self, k: Symbols) -> bool:
        equations = self._at(k)
        return extinction_is_final(equations.populations, equations.next, list(equations.outputs.values()))

    @property
    def starting_values(self) -> list[str]:
        return [*(name for name in self.file.parameters if name in self._only_in_starts), *self._starts.values()]

    def start_formulas(self, k: Symbols) -> Mapping[str, Expr]:
        return {name: start for name, start in self._at(k).starts.items() if k[self._starts[name]]}  # is it auto?

    def start(self, population: Population, values: Mapping[str, Any]) -> Any:
        return values[self._starts[population.name]]

    def inputs(self, k: Symbols, values: Mapping[str, Any]) -> dict[str, Any]:
        equations = self._at(k)
        tables = {name: Shared(numbers) for name, numbers in equations.numbers.items()}
        return tables | (drawn(equations.draws, values) if equations.draws else {})

    def shares_draws(self, k: Symbols) -> bool:
        return any(node.op == "shared" for node in self._at(k).draws)

    def check(self, values: Mapping[str, Value]) -> None:
        self._sized(*(int(values[name]) for name in self._whole))

    def _at(self, k: Symbols) -> Equations:
        return self._sized(*(k[name] for name in self._whole))

    def _equations_of_size(self, *values: int) -> Equations:
        equations = self._equations(dict(zip(self._whole, values)))
        _check_labels(self.file, [*equations.populations, *equations.outputs])
        return equations

    def _equations(self, whole: Mapping[str, int]) -> Equations:
        return Equations(self.file, self._tables, whole)

    def _at_defaults(self) -> Equations:
        """Reading them shows which parameters must be whole numbers."""
        for entry in self.file.functions.values():
            with within(entry.place):
                self.file.formula(entry.given)
        while True:
            try:
                return self._sized(*(int(each.default) for each in self._whole.values()))
            except MustBeWhole as found:
                self._whole |= {name: _whole(self.file.parameters[name]) for name in sorted(found.names)}

    def _chance(self) -> tuple[Parameter, ...]:
        replicates, seed = chance(1, "random runs")
        own = self.file.parameters.get("seed")
        if own or "seed" in self.file.names:
            place = [own.place] if own else []
            raise InputError("a random model has a seed already, which --set seed=1 changes; remove this one", *place)
        return replace(replicates, default=self.file.setting(replicates)), seed

    def _protocol(self) -> list[Parameter]:
        threshold = 0.0 if "threshold" in self.file.document else None
        usual = protocol(warmup=0, transient=10_000, steps=10_000, threshold=threshold)
        return [replace(each, default=self.file.setting(each)) for each in usual]


def _rate(entry: Entry) -> Parameter:
    return Parameter(entry.name, entry.comment or "a parameter of your model", finite_number(entry), -math.inf)


def _whole(entry: Entry) -> Parameter:
    value, most = finite_number(entry), limits.STATE_NUMBERS
    if not value.is_integer() or abs(value) > most:
        cause = f"gives a size, a site or a delay, so it must be a whole number up to {most:,}, not {value:g}"
        raise InputError(cause, entry.place)
    meaning = entry.comment or "a size or a delay of your model"
    span = min(value, 1), max(value, 2)
    return Parameter(
        entry.name, meaning, int(value), -most if value < 0 else 0, most, span, whole=True, structure_of=int
    )


def _start(name: str, entry: Entry) -> Parameter:
    if has_formula(entry):
        return Parameter(
            name, f"starting {entry.name}; auto is the file's formula", AUTO, -math.inf, structure_of=is_auto
        )
    return Parameter(name, f"starting {entry.name}", finite_number(entry), -math.inf)


def _inputs(values: Iterable[Expr]) -> set[str]:
    return {node.detail for node in walk(values) if node.op == "variable"}


def _check_labels(file: ModelFile, members: Sequence[Population]) -> None:
    """No two columns may have one name, as N1 and the first site of N would."""
    lattices = [each for each in members if each.dims and not each.is_past]
    others: dict[str, Sequence[str]] = {name: [name] for name in (*file.parameters, *file.state, *file.outputs)}
    others |= {each.name: each.labels for each in lattices}
    for lattice in lattices:
        for name, labels in others.items():
            is_like = name.startswith(lattice.name) and name[len(lattice.name) :][:1].isdecimal()
            if is_like and (both := set(labels) & set(lattice.labels)):
                raise InputError(f"{min(both)} is also the name of a site of {lattice.name}; rename {name}")
    if totals := [entry for name, entry in file.outputs.items() if name in TOTALS]:
        raise InputError(f"the name {totals[0].name} is already in use; choose another", totals[0].place)


def _written_out(file: ModelFile) -> Iterator[str]:
    if file.python:
        new = ", ".join(f"{name}'" for name in file.state)
        yield f"{new} = {file.python.name}({', '.join(file.python.arguments)}), a Python function"
    for entry in file.functions.values():
        yield f"{entry.name}({', '.join(entry.brackets)}) = {entry.given}"
    for entry in file.let.values():
        yield f"{entry.head} = {entry.given}"
    for entry in file.next.values():
        yield f"{entry.head}' = {entry.given}"
    for entry in file.outputs.values():
        yield f"{entry.head} = {entry.given}"


def _with_function(text: str, digest: str, function: bytes) -> UserModel:
    FUNCTIONS.setdefault(digest, pickle.loads(function))
    return parse_model(text)


def parse_model(text: str, folder: Path | None = Path()) -> UserModel:
    """Read a model's text. The same text and tables give the same object, and so the same kernels.

    The files of its tables are read from `folder`. If that is None, no file is read, and each must have a copy under
    [copies].
    """
    if not (model := _latest.get((text, ()))):
        model = UserModel(text, folder)
        model = _latest.setdefault((model.text, model.warnings), model)
        for old in list(_latest)[:-_MOST_REMEMBERED]:
            _latest.pop(old, None)
    return model
