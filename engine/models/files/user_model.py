"""This module presents a user's TOML model file as a `Model`, so that the engine treats it like a built-in one.

A structural parameter is one that gives a size, a site, a delay or the forcing period. It must be a whole number, and
each of its values needs expression graphs (`Equations`) of its own. The methods' argument `k` holds the parameters as
the equations see them: the value of each structural parameter, and a symbol for each of the others.

A lattice is a variable with a value at each of many sites, such as N[i].

An entry is one line of a section of the file, such as [state]. [tables] holds constant arrays, which may be random or
come from CSV files. A run is one orbit, and a replicate is one realisation of a random model. A run has `warmup` steps
before the predators enter, `transient` steps that are discarded, and `steps` that are recorded. A population below
`threshold` is set to 0. `file.python` is set if a compiled Python function stands in for the equations.
"""

import functools
import math
import pickle
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError, printable, within
from ...parameters import AUTO, Parameter, Value, protocol
from ...support import limits
from ...symbolic import Expr, Op, Shared, substituted, variable, walk
from ...symbolic.calls import FUNCTIONS
from ..model import TOTALS, Drive, Model, Observation, Population, Symbols, TableEnd, is_auto
from ..random_tables import chance, drawn
from .declarations import Entry, ModelFile, finite_number
from .equations import Equations, is_computed
from .extinction import extinction_is_final
from .semantics import StructuralParametersFound
from .tables import Tables

_MOST_DEFAULT_STEPS = 1_000_000
_MAX_CACHED_MODELS = 32
_MAX_CACHED_EQUATIONS = 8
# A model is kept under its whole text, its warnings and `file_name`, since different files may have the same numbers.
_recent_models: dict[tuple[str, tuple[str, ...], str], "UserModel"] = {}


class UserModel(Model):
    """A user model is defined by the text of a model file, all of which is checked when the model is made.

    Its `text` is that text with copies of the numbers in its CSV files added, so it needs no other file.
    """

    source = "A model file"
    least_start = -math.inf

    def __init__(self, text: str, folder: Path | None = Path(), file_name: str = "") -> None:
        """Read and check a model's text. CSV files are read from `folder`, or are not read at all if it is None.

        A model whose text gives no name takes `file_name`. That stays out of the text, by which results are identified.
        """
        self.file = file = ModelFile(text)
        self.file_name = "" if "name" in file.document else printable(file_name)
        self.name = printable(file.document.get("name", self.file_name or "my-model"))
        self.summary = printable(file.document.get("description", "Your own equations"))
        self.equations = "\n".join(map(printable, _equation_lines(file)))
        self._tables = Tables(file, folder)
        self._cached_equations = functools.lru_cache(maxsize=_MAX_CACHED_EQUATIONS)(self._build_equations)
        self._structural: dict[str, Parameter] = {}
        at_defaults = self._build_default_equations()
        self.text = text + self._tables.appendix()
        self.table_starts = self._tables.first_times()
        self.table_files = self._tables.files
        self.warnings = (*self._tables.warnings, *self._unused_history(at_defaults))
        self._start_names = file.start_names()
        self.aliases = {f"{name}_0": start for name, start in self._start_names.items()}
        self.lattices = tuple(name for name, entry in file.state.items() if entry.brackets)
        self.parameters = (
            *(self._structural.get(name) or _ordinary_parameter(entry) for name, entry in file.parameters.items()),
            *(_start_parameter(self._start_names[name], entry) for name, entry in file.state.items()),
            *(self._random_parameters() if at_defaults.is_random else ()),
            *self._protocol_parameters(at_defaults.table_end),
        )
        used_in_starts = _input_names(at_defaults.starts.values())
        densities = (observation.log_density for observation in at_defaults.observations.values())
        used_in_step = _input_names([*at_defaults.next.values(), *densities])
        self._only_in_starts = used_in_starts - used_in_step - self._structural.keys()
        # A first look at the model sweeps the first parameter that is neither structural nor only a starting value.
        unsuitable = {*self._structural, *self._only_in_starts}
        self.plane = tuple(name for name in file.parameters if name not in unsuitable)[:1]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the model as its text, together with its compiled Python function if it has one."""
        if self.file.python and (function := self.file.python.function):
            # cloudpickle sends the function's code, since a worker imports neither the user's script nor notebook.
            import cloudpickle

            return _with_function, (self.text, self.file.python.digest, cloudpickle.dumps(function))
        return parse_model, (self.text, Path(), self.file_name)

    def populations(self, k: Symbols) -> Sequence[Population]:
        """Return the variables of [state], followed by the past values that any delays need."""
        return self._equations_for(k).populations

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """Return each population's next value, by substituting `state` for the variables in the file's equations."""
        if self.file.python:
            self.file.python.require()
        equations = self._equations_for(k)
        populations = equations.populations
        variables = [variable(population.name, *population.dims) for population in populations]
        next_state = [equations.next[population.name] for population in populations]
        return substituted(next_state, dict(zip(variables, state)))

    def outputs(self, k: Symbols) -> Mapping[Population, Expr]:
        """Return the quantities of [outputs], which are measured like populations but are no part of the state."""
        return self._equations_for(k).outputs

    def drive(self, k: Symbols) -> Drive:
        """Return whether the step depends on noise or on time, and any forcing period."""
        return self._equations_for(k).drive

    def observations(self, k: Symbols) -> Mapping[str, Observation]:
        """Return the entries of [observed]."""
        return self._equations_for(k).observations

    @functools.cached_property
    def skeleton(self) -> "UserModel":  # pyright: ignore[reportIncompatibleMethodOverride]
        """This is the model with the same parameters, whose equations have a typical value in place of each draw."""
        other = object.__new__(UserModel)  # `copy` would use `__reduce__`, which gives this very model back.
        build = functools.partial(self._build_equations, has_noise=False)
        vars(other).update(vars(self), _cached_equations=functools.lru_cache(_MAX_CACHED_EQUATIONS)(build))
        return other

    def table_end(self, k: Symbols) -> TableEnd | None:
        """Return where the first of the tables that are read by time ends, if any does."""
        return self._equations_for(k).table_end

    def extinction_is_final(self, k: Symbols) -> bool:
        """Return whether a lattice's extinct species stay extinct and affect nothing, so that they can be skipped."""
        equations = self._equations_for(k)
        return extinction_is_final(equations.populations, equations.next, list(equations.outputs.values()))

    @property
    def starting_values(self) -> list[str]:
        """These are the parameters that only set the start: those used only in formulas of [state], and x0 for x."""
        return [*(name for name in self.file.parameters if name in self._only_in_starts), *self._start_names.values()]

    def start_formulas(self, k: Symbols) -> Mapping[str, Expr]:
        """Return the formulas of [state] by variable, leaving out any that the user has replaced with a number."""
        equations = self._equations_for(k)
        # For the starting value of such a variable, `k` holds whether it is still "auto".
        return {
            population.name: start
            for population in equations.populations
            if (start := equations.starts.get(population.name)) is not None
            and (population.is_past or k[self._start_names[population.name]])
        }

    def meaning_of(self, name: str) -> str:
        """Return the comment beside a parameter or a variable, unless that is about the variable's starting value."""
        if entry := self.file.state.get(name):
            return "" if is_computed(entry) or re.search("start|initial", entry.comment.lower()) else entry.comment
        return self.file.parameters[name].comment if name in self.file.parameters else super().meaning_of(name)

    def start(self, population: Population, values: Mapping[str, Any]) -> Any:
        """Return a population's starting value, which is the value of a parameter such as x0."""
        return values[self._start_names[population.name]]

    def inputs(self, k: Symbols, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the inputs that [tables] needs: its arrays, and its random numbers for the seed and replicate."""
        equations = self._equations_for(k)
        tables = {name: Shared(array) for name, array in equations.table_arrays.items()}
        return tables | (drawn(equations.draws, values) if equations.draws else {})

    def has_random_tables(self, k: Symbols) -> bool:
        """Return whether [tables] has any draw."""
        return bool(self._equations_for(k).draws)

    def shares_draws(self, k: Symbols) -> bool:
        """Return whether runs that are stepped together share their random tables, and so must be of one replicate."""
        return any(node.op == Op.SHARED for node in self._equations_for(k).draws)

    def check(self, values: Mapping[str, Value]) -> None:
        """Raise `InputError` if the equations cannot be built with these values of the structural parameters."""
        self._cached_equations(*(int(values[name]) for name in self._structural))

    def _equations_for(self, k: Symbols) -> Equations:
        """Return the equations for the values that the structural parameters have in `k`."""
        return self._cached_equations(*(k[name] for name in self._structural))

    def _build_equations(self, *values: int, has_noise: bool = True) -> Equations:
        """Build and check the equations, given a value for each structural parameter in the order of `_structural`."""
        equations = Equations(self.file, self._tables, dict(zip(self._structural, values)), has_noise)
        _check_column_names(self.file, [*equations.populations, *equations.outputs])
        return equations

    def _build_default_equations(self) -> Equations:
        """Return the equations at the default parameters, and fill `_structural` on the way.

        A file does not say which parameters are structural. Building stops when it meets one, so it is repeated with
        that parameter as a constant until it succeeds.
        """
        # Every function is parsed here, so that a syntax error is reported even in one that is never called.
        for entry in self.file.functions.values():
            with within(entry.location):
                self.file.formula(entry.given)
        while True:
            try:
                return self._cached_equations(*(int(parameter.default) for parameter in self._structural.values()))
            except StructuralParametersFound as signal:
                for name in sorted(signal.names):
                    self._structural[name] = _structural_parameter(self.file.parameters[name])

    def _random_parameters(self) -> tuple[Parameter, ...]:
        """Return the parameters `replicates` and `seed`, which a model has if it uses random numbers."""
        replicates, seed = chance(1, "random runs")
        if "seed" in self.file.section_of:
            entry = self.file.parameters.get("seed")
            location = [entry.location] if entry else []
            cause = "a random model has a seed already, which --set seed=1 changes; remove this one"
            raise InputError(cause, *location)
        return replace(replicates, default=self.file.setting(replicates)), seed

    def _protocol_parameters(self, end: TableEnd | None) -> list[Parameter]:
        """Return `warmup`, `transient`, `steps` and, if the file has one, `threshold`, with the file's defaults.

        If a table that is read by time has an `end`, a run by default records every step up to there.
        """
        threshold = 0.0 if "threshold" in self.file.document else None
        standard = protocol(warmup=0, transient=0 if end else 10_000, steps=10_000, threshold=threshold)
        parameters = {each.name: replace(each, default=self.file.setting(each)) for each in standard}
        if end and "steps" not in self.file.document:
            left = end.steps - sum(int(parameters[name].default) for name in ("warmup", "transient"))
            parameters["steps"] = replace(parameters["steps"], default=min(max(1, left), _MOST_DEFAULT_STEPS))
        return list(parameters.values())

    def _unused_history(self, equations: Equations) -> Iterator[str]:
        """Yield a warning for each past value that is further back than the equations can ever look."""
        for name, entry in self.file.history.items():
            if name not in equations.next and not self._structural:
                yield f"{entry.head} has no effect, as no equation looks so far back"


def _ordinary_parameter(entry: Entry) -> Parameter:
    """Return the parameter for an entry of [parameters] that may be any real number. Its comment describes it."""
    return Parameter(entry.name, entry.comment or "a parameter of your model", finite_number(entry), -math.inf)


def _structural_parameter(entry: Entry) -> Parameter:
    """Return the parameter for an entry of [parameters] that is structural. It may be negative if its default is."""
    value = finite_number(entry)
    high = limits.STATE_NUMBERS
    if not value.is_integer() or abs(value) > high:
        cause = f"gives a size, a site or a delay, so it must be a whole number up to {high:,}, not {value:g}"
        raise InputError(cause, entry.location)
    meaning = entry.comment or "a size or a delay of your model"
    low = -high if value < 0 else 0
    sweep_range = min(value, 1), max(value, 2)
    return Parameter(entry.name, meaning, int(value), low, high, sweep_range, whole=True, structure_of=int)


def _start_parameter(name: str, entry: Entry) -> Parameter:
    """Return the parameter, such as x0, that holds the starting value of an entry of [state].

    If the entry is a formula, the default is "auto", which stands for that formula.
    """
    if is_computed(entry):
        meaning = f"starting {entry.name}; auto is the file's formula"
        return Parameter(name, meaning, AUTO, -math.inf, structure_of=is_auto)
    return Parameter(name, f"starting {entry.name}", finite_number(entry), -math.inf)


def _input_names(values: Iterable[Expr]) -> set[str]:
    """Return the names of the parameters and variables that these expressions depend on."""
    return {node.detail for node in walk(values) if node.op == Op.VARIABLE}


def _check_column_names(file: ModelFile, members: Sequence[Population]) -> None:
    """Raise `InputError` if two columns of results would have one name, as N1 and the first site of N would.

    `members` holds the state variables and the outputs. An output may not be called prey_total or predator_total.
    """
    lattices = [member for member in members if member.dims and not member.is_past]
    columns: dict[str, Sequence[str]] = {name: [name] for name in (*file.parameters, *file.state, *file.outputs)}
    columns |= {lattice.name: lattice.labels for lattice in lattices}
    for lattice in lattices:
        for name, labels in columns.items():
            # Only a name that is the lattice's and then a digit can clash, which saves comparing long lists.
            may_clash = name.startswith(lattice.name) and name.removeprefix(lattice.name)[:1].isdecimal()
            if may_clash and (clashes := set(labels) & set(lattice.labels)):
                raise InputError(f"{min(clashes)} is also the name of a site of {lattice.name}; rename {name}")
    for name, entry in file.outputs.items():
        if name in TOTALS:
            raise InputError(f"the name {name} is already in use; choose another", entry.location)


def _equation_lines(file: ModelFile) -> Iterator[str]:
    """Yield the file's equations as lines for people to read. A prime marks a variable's next value."""
    if file.python:
        next_state = ", ".join(f"{name}'" for name in file.state)
        yield f"{next_state} = {file.python.name}({', '.join(file.python.arguments)}), a Python function"
    for entry in file.functions.values():
        yield f"{entry.name}({', '.join(entry.brackets)}) = {entry.given}"
    for entry in file.let.values():
        yield f"{entry.head} = {entry.given}"
    for entry in file.next.values():
        yield f"{entry.head}' = {entry.given}"
    for entry in file.outputs.values():
        yield f"{entry.head} = {entry.given}"
    for entry in file.observed.values():
        yield f"{entry.head} is observed as {entry.given}"


def _with_function(text: str, digest: str, function: bytes) -> UserModel:
    """Rebuild a pickled model, after registering its compiled Python function under the hash that its text gives.

    Users' pickles refer to this function and to `parse_model` by name, so neither may be renamed or moved.
    """
    FUNCTIONS.setdefault(digest, pickle.loads(function))
    return parse_model(text)


def parse_model(text: str, folder: Path | None = Path(), file_name: str = "") -> UserModel:
    """Return the model that a text defines, which is called `file_name` unless the text names it.

    Recent models are cached, so the same text and tables give the same object, and its compiled code is reused. The
    files of its tables are read from `folder`. If that is None, no file is read, and each must have a copy under
    [copies].
    """
    if not (model := _recent_models.get((text, (), file_name))):
        model = UserModel(text, folder, file_name)
        model = _recent_models.setdefault((model.text, model.warnings, model.file_name), model)
        for old_key in list(_recent_models)[:-_MAX_CACHED_MODELS]:
            _recent_models.pop(old_key, None)
    return model
