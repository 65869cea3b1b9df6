"""A whole model file as expression graphs, once its sizes and delays are settled."""

import itertools
import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from ...errors import InputError, within
from ...support import limits
from ...support.numbers import parse_number
from ...symbolic import Dim, Expr, apply, as_expr, index, shared, substituted, variable, walk
from ...symbolic.random_numbers import scrambled
from ..model import TIME, Drive, Population, Role, past_of, present_of
from ..random_tables import MOST_DRAWS_PER_LANE
from .declarations import Entry, ModelFile, finite_number, size_and_edge
from .semantics import Draw, Meanings
from .tables import Tables
from .terms import Index, Term, renamed, storage, stored

_SEED, _REPLICATE = variable("seed"), variable("replicate")
_HALF_A_SEED = 2.0**27  # a whole one may be too long for a counter


class Equations:
    """`whole` has the values of the parameters that give a size, a site or a delay."""

    def __init__(self, file: ModelFile, tables: Tables, whole: Mapping[str, int]) -> None:
        self._file, self._meanings = file, Meanings(file)
        self.is_random = False
        self.numbers: dict[str, np.ndarray] = {}  # of the tables that were given as numbers
        self.draws: list[Expr] = []  # the inputs that a replicate draws once, for the other tables
        for name in file.parameters:
            self._meanings.terms[name] = Term(name, as_expr(whole[name]) if name in whole else variable(name))
        self._read_lattices()
        self._read_tables(tables)
        for entry in file.state.values():
            self._define_input(entry, variable(entry.name, *self._dims(entry)))
        for entry in file.let.values():
            self._define(entry, self._meanings.of(entry, self._noise(entry)))
        self.next = self._read_next()
        self.outputs = self._read_outputs()
        self.starts = {name: self._start(entry) for name, entry in file.state.items() if has_formula(entry)}
        self.populations = self._read_populations()
        self.drive = self._read_drive()
        self._check_size()

    def _indices(self, entry: Entry) -> list[Index]:
        return [self._meanings.indices[name] for name in entry.brackets]

    def _dims(self, entry: Entry) -> tuple[Dim, ...]:
        return storage(self._indices(entry))

    def _define(self, entry: Entry, value: Expr) -> None:
        indices = self._indices(entry)
        self._meanings.terms[entry.name] = Term(entry.name, value, indices, [each.dim for each in indices])

    def _define_input(self, entry: Entry, array: Expr) -> None:
        self._meanings.terms[entry.name] = Term(entry.name, array, self._indices(entry), array.dims)

    def _stored(self, entry: Entry, declared: Entry, when: Expr | None = TIME) -> Expr:
        value = self._meanings.of(entry, self._noise(entry, when))
        with within(entry.place):
            return stored(entry.name, value, self._indices(entry), self._indices(declared))

    def _read_lattices(self) -> None:
        for number, entry in enumerate(self._file.lattices.values()):
            with within(entry.place):
                size, edge = size_and_edge(entry)
                dim = Dim(f"index {number:04}", self._meanings.whole_number(size, "a size", limits.STATE_NUMBERS))
            self._meanings.declare_index(Index(entry.name, dim, edge))

    def _read_tables(self, tables: Tables) -> None:
        formulas = []
        given = filter(tables.has_numbers, self._file.tables.values())
        numbers = tables.numbers({entry: tuple(dim.size for dim in self._dims(entry)) for entry in given})
        for entry in self._file.tables.values():
            if entry.name in numbers:
                self.numbers[f":table:{entry.name}"] = numbers[entry.name]
                self._define_input(entry, shared(f":table:{entry.name}", *self._dims(entry)))
            else:
                self._define(entry, self._meanings.of(entry, self._drawn_once))
                formulas.append(entry)
        if sum(node.size for node in self.draws) > MOST_DRAWS_PER_LANE:
            sharing = {node: shared(node.detail, *node.dims) for node in self.draws}
            self.draws = list(sharing.values())
            for entry in formulas:
                self._define(entry, *substituted([self._meanings.terms[entry.name].value], sharing))
        for entry in formulas:
            self._check_constant(entry, self._meanings.terms[entry.name].value, "a table")

    def _read_next(self) -> dict[str, Expr]:
        file = self._file
        if not file.python:
            return {name: self._stored(file.next[name], entry) for name, entry in file.state.items()}
        scales = {name: finite_number(entry) for name, entry in file.parameters.items()} | file.start_names()
        return dict(zip(file.state, file.python.results(len(file.state), scales)))

    def _read_outputs(self) -> dict[Population, Expr]:
        outputs = {}
        for entry in self._file.outputs.values():
            indices, value = self._indices(entry), self._meanings.of(entry, self._noise(entry))
            self._define(entry, value)
            outputs[Population(entry.name, None, self._dims(entry))] = stored(entry.name, value, indices, indices)
        return outputs

    def _start(self, entry: Entry) -> Expr:
        value = self._stored(entry, entry, when=None)
        self._check_constant(entry, value, "a starting value")
        return value

    def _check_constant(self, entry: Entry, value: Expr, what: str) -> None:
        for node in walk([value]):
            if node is TIME or (node.op == "variable" and present_of(node.detail) in self._file.state):
                fix = "use parameters, tables, indices and random numbers"
                raise InputError(f"{what} cannot depend on t or the state; {fix}", entry.place)

    def _read_populations(self) -> list[Population]:
        """With the past of each after all the rest, and its equation."""
        file = self._file
        roles = dict.fromkeys(file.predators, Role.PREDATOR) | dict.fromkeys(file.traits)
        present = [Population(name, roles.get(name, Role.PREY), self._dims(x)) for name, x in file.state.items()]
        past = []
        for each in present:
            for steps in range(1, self._meanings.delays.get(each.name, 0) + 1):
                past.append(Population(past_of(each.name, steps), each.role, each.dims, is_past=True))
                self.next[past[-1].name] = variable(past_of(each.name, steps - 1), *each.dims)
        return [*present, *past]

    def _read_drive(self) -> Drive:
        nodes = walk(self.next.values())
        noise = any(node.op == "scramble" for node in nodes)
        time = TIME in self.next.values() or any(TIME in node.args and node.op != "scramble" for node in nodes)
        if "forcing" not in self._file.document:
            return Drive(noise, time)
        with self._file.at("forcing"):
            period = self._meanings.whole_number(self._file.document["forcing"], "the period", limits.FORCING)
        return Drive(noise, time, period if time else 0)

    def _check_size(self) -> None:
        for what, members in (("state", self.populations), ("outputs", self.outputs)):
            if (count := sum(each.size for each in members)) > limits.STATE_NUMBERS:
                limit = f"the limit of {limits.STATE_NUMBERS:,}; use fewer sites or shorter delays"
                raise InputError(f"{count:,} numbers in the {what} is over {limit}")
        if sum(each.is_past for each in self.populations) > 2 * limits.DELAY:
            raise InputError(f"the delays add up to more than the limit of {2 * limits.DELAY}; use shorter ones")
        if len(walk([*self.next.values(), *self.outputs.values(), *self.starts.values()])) > limits.MODEL_OPERATIONS:
            raise InputError(f"the equations are over the limit of {limits.MODEL_OPERATIONS:,} operations")

    # Chance

    def _noise(self, entry: Entry, when: Expr | None = TIME) -> Draw:
        """Each use has a stream named after its entry, so that editing one equation leaves the others' draws alone."""
        uses = itertools.count()

        def draw(sites: Sequence[Index]) -> Expr:
            self.is_random = True
            high = apply("floor", _SEED / _HALF_A_SEED)
            stream = [high, _SEED - high * _HALF_A_SEED, _REPLICATE, zlib.crc32(entry.name.encode())]
            moment = [2 * next(uses)] if when is None else [2 * next(uses) + 1, when]
            return scrambled(0.5, [*stream, *moment, *(index(each.dim) for each in sites)])

        return draw

    def _drawn_once(self, sites: Sequence[Index]) -> Expr:
        self.is_random = True
        self.draws.append(variable(f":drawn:{len(self.draws)}", *storage(sites)))
        return renamed(self.draws[-1], storage(sites), [each.dim for each in sites])


def has_formula(start: Entry) -> bool:
    """Whether a variable's start is computed, and not a number that can be set as it stands."""
    if not isinstance(start.given, str):
        return False
    try:
        parse_number(start.given)
    except InputError:
        return any(each.isalpha() or each in "*^(" for each in start.given)
    return False
