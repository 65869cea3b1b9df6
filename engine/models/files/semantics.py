"""From a formula's tree to its expression graph."""

import functools
import itertools
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from ...errors import InputError, unknown, within
from ...support import limits
from ...symbolic import Dim, Expr, as_expr, index, variable, walk
from ...symbolic.affine import Affine, affine
from ...symbolic.power import power_of_parameter
from ...symbolic.random_numbers import normal
from ..model import TIME, past_of
from . import vocabulary
from .declarations import Entry, ModelFile
from .syntax import Call, Chain, Name, Prefix, Tree
from .terms import Index, Term

Draw: TypeAlias = Callable[[Sequence[Index]], Expr]  # a new uniform number for each site along the indices
_DEEPEST, _MOST_VISITS = 170, 200_000  # with functions written out
_ORDER = "use only what comes before, in the order parameters, tables, state, let, outputs"


class MustBeWhole(Exception):
    """These parameters give a size, a site or a delay, so the equations depend on their values."""

    def __init__(self, names: set[str]) -> None:
        self.names = names


@dataclass(frozen=True)
class _Scope:
    """What a formula sees beside the file's own names."""

    draw: Draw
    indices: Mapping[str, Index]
    arguments: Mapping[str, Term] = field(default_factory=dict)
    callers: tuple[str, ...] = ()


class Meanings:
    """Those of a file's names, which grow as its entries are read in turn."""

    def __init__(self, file: ModelFile) -> None:
        self.file = file
        self.terms: dict[str, Term] = {}
        self.indices: dict[str, Index] = {}
        self._by_dim: dict[Dim, Index] = {}
        self.delays: dict[str, int] = {}  # the longest of each variable
        self._depth = self._visits = 0

    def declare_index(self, declared: Index) -> None:
        self.indices[declared.name] = self._by_dim[declared.dim] = declared

    def of(self, entry: Entry, draw: Draw) -> Expr:
        """Along the entry's indices."""
        with within(entry.place):
            scope = _Scope(draw, {name: self.indices[name] for name in entry.brackets})
            return self._value(self.file.formula(entry.given), scope)

    def whole_number(self, given: object, what: str, most: int) -> int:
        def no_draw(sites: Sequence[Index]) -> Expr:
            raise InputError(f"{what} cannot be random; give a whole number or a parameter")

        form = self._affine(self._value(self.file.formula(given), _Scope(no_draw, {})))
        if not form or form.factors or not form.is_whole or not 1 <= form.offset <= most:
            found = f", not {form.offset:g}" if form and not form.factors else ""
            raise InputError(f"{what} must be a whole number from 1 to {most:,}{found}")
        return int(form.offset)

    def _value(self, tree: Tree, scope: _Scope) -> Expr:
        self._depth, self._visits = self._depth + 1, self._visits + 1
        if self._depth > _DEEPEST or self._visits > _MOST_VISITS:
            raise InputError("is too long or too deeply nested, with its functions written out; move terms to [let]")
        match tree:
            case Name():
                value = self._named(tree, scope)
            case Call():
                value = self._called(tree, scope)
            case Prefix(sign, operand):
                value = vocabulary.PREFIXES[sign](self._value(operand, scope))
            case Chain(signs, operands):
                value = self._chained(signs, [self._value(each, scope) for each in operands])
            case number:
                value = as_expr(number)
        self._depth -= 1
        if value.size > limits.TERM_NUMBERS:
            raise InputError(
                f"a term of {value.size:,} numbers is over the limit of {limits.TERM_NUMBERS:,}; use fewer"
            )
        return value

    def _chained(self, signs: Sequence[str], values: Sequence[Expr]) -> Expr:
        if signs[0] in vocabulary.TESTS:  # a < b < c is a < b and b < c
            tests = (vocabulary.TESTS[sign](*pair) for sign, pair in zip(signs, itertools.pairwise(values)))
            return vocabulary.as_number(functools.reduce(operator.and_, tests))
        if signs[0] == "^" and values[0].dims and self._is_parameter(values[1]):
            return power_of_parameter(*values)
        result = values[0]
        for sign, value in zip(signs, values[1:]):
            result = vocabulary.OPERATORS[sign](result, value)
        return result

    def _is_parameter(self, node: Expr) -> bool:
        return node.op == "variable" and node.detail in self.file.parameters

    # Names

    def _term(self, name: str, scope: _Scope) -> Term:
        if name in scope.arguments:
            return scope.arguments[name]
        if name in scope.indices:
            return Term(name, index(scope.indices[name].dim) + 1)
        if name in self.terms:
            return self.terms[name]
        if name in self.indices:
            raise InputError(f"{name} has no value here; write sum({name}, ...), or give the entry [{name}]")
        table = self.file.names.get(name)
        if table == "functions" or (not table and name in vocabulary.FUNCTIONS):
            raise InputError(f"{name} is a function; write {name}(...)")
        if table:
            raise InputError(f"unknown name {name!r} at this point: [{table}] gives it later; {_ORDER}")
        if name in vocabulary.CONSTANTS:
            return Term(name, as_expr(vocabulary.CONSTANTS[name]))
        if name == "t":
            return Term(name, TIME)
        raise unknown(name, [*self.terms, *scope.arguments, "pi"], "name")

    def _named(self, tree: Name, scope: _Scope) -> Expr:
        term, places = self._term(tree.name, scope), []
        for subscript in tree.subscripts:
            form = self._affine(self._value(subscript, scope))
            if not form or not form.is_whole or any(x.op != "index" and x is not TIME for x in form.factors):
                fix = "write one like i+1 or t-2, and leave wrapping round to the lattice's edge"
                raise InputError(f"a subscript of {tree.name} is not a whole number plus indices; {fix}")
            if TIME in form.factors:
                term = self._earlier(term, form)
            else:
                places.append(form)
        return term.at(places, self._by_dim)

    def _affine(self, value: Expr) -> Affine | None:
        if names := {node.detail for node in walk([value]) if self._is_parameter(node)}:
            raise MustBeWhole(names)
        return affine(value)

    def _earlier(self, term: Term, time: Affine) -> Term:
        name, steps = term.name, -int(time.offset)
        if name not in self.file.state or term is not self.terms[name]:
            raise InputError(f"{name} has no past, as it is not in [state]; write it with the past of those that are")
        if time.factors != {TIME: 1} or not 0 <= steps <= limits.DELAY:
            raise InputError(f"a past value is {name}[t-1] to {name}[t-{limits.DELAY}]; write one of those")
        self.delays[name] = max(steps, self.delays.get(name, 0))
        return replace(term, value=variable(past_of(name, steps), *term.dims))

    # Functions

    def _called(self, call: Call, scope: _Scope) -> Expr:
        name = call.name
        if name in self.file.functions:
            return self._own_function(call, scope)
        if name in self.file.names or name == "t":
            raise InputError(f"expected an operator after {name}, which is not a function; write {name}*(...)")
        if name in vocabulary.ALONG_AN_INDEX:
            return self._along(call, scope)
        if name not in vocabulary.RANDOM:
            return vocabulary.called(name, [self._value(each, scope) for each in call.arguments])
        if call.arguments:
            raise InputError(f"{name} takes no arguments; shift and scale it, as in 1 + 0.1*{name}()")
        sites = list(scope.indices.values())
        return normal(scope.draw(sites), scope.draw(sites)) if name == "normal" else scope.draw(sites)

    def _along(self, call: Call, scope: _Scope) -> Expr:
        names = [each.name for each in call.arguments[:-1] if isinstance(each, Name) and not each.subscripts]
        if not names or len(names) < len(call.arguments) - 1 or not self.indices.keys() >= set(names):
            example = next(iter(self.indices), "i")
            raise InputError(f"{call.name} takes an index of [lattices] first, as in {call.name}({example}, ...)")
        # An argument that varies along an index must not be caught up in a function's own sum along it.
        taken = {dim for term in scope.arguments.values() for dim in term.value.dims if dim not in term.dims}
        indices = {name: self.indices[name] for name in names}
        for name, each in indices.items():
            while indices[name].dim in taken:
                indices[name] = replace(each, dim=Dim(indices[name].dim.name + "'", each.dim.size))
            self._by_dim[indices[name].dim] = indices[name]
        arguments = {name: term for name, term in scope.arguments.items() if name not in indices}
        value = self._value(
            call.arguments[-1], replace(scope, indices={**scope.indices, **indices}, arguments=arguments)
        )
        for each in reversed(indices.values()):
            value = vocabulary.ALONG_AN_INDEX[call.name](value, each.dim)
        return value

    def _own_function(self, call: Call, scope: _Scope) -> Expr:
        function = self.file.functions[call.name]
        if len(call.arguments) != len(function.brackets):
            raise InputError(f"{call.name} takes {len(function.brackets)} argument(s): {', '.join(function.brackets)}")
        if call.name in scope.callers:
            raise InputError(f"{call.name} calls itself, which would never end; write its steps out")
        arguments = {name: self._argument(name, tree, scope) for name, tree in zip(function.brackets, call.arguments)}
        with within(function.place):
            inside = replace(scope, arguments=arguments, callers=(*scope.callers, call.name))
            return self._value(self.file.formula(function.given), inside)

    def _argument(self, name: str, tree: Tree, scope: _Scope) -> Term:
        """A bare name stands for its whole lattice, and its past."""
        if isinstance(tree, Name) and not tree.subscripts:
            return self._term(tree.name, scope)
        return Term(name, self._value(tree, scope))
