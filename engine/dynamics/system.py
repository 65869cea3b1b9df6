"""This module defines `System`, which holds a model's equations as expression graphs and compiles kernels from them.

A shape is a model with its sizes and choices fixed. A program describes one step as graphs, and a kernel is its machine
code, which steps many runs (orbits) at once. A population may be a lattice, with a species at each site. Its role is
prey or predator, or none for a trait. If the model has a threshold, a prey or predator that falls below it is set to 0.
The name of a graph's variable is its `detail`.

An output is a further quantity that the model computes from its state. `k` gives the parameters as symbols, and `drive`
says whether noise or the time enters the equations. `spread` broadcasts an expression over a lattice's dimensions, and
`total` sums it over them.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..compiler import Kernel, Program
from ..models import TIME, Population, Role, Shape
from ..symbolic import ZERO, Dim, Expr, Op, constant_max, maximum, spread, substituted, total, variable, walk, where
from ..symbolic.passes.absence import with_absence_guarded
from ..symbolic.passes.factoring import factored
from ..symbolic.passes.fusing import fused
from ..symbolic.passes.separating import separated
from ..symbolic.piecewise import comparisons, from_inside, may_be_nonsmooth
from ..symbolic.ratios import with_ratios_ended
from ..symbolic.switches import outcome, switches
from ..symbolic.wrapping import modulus_of

# A program writer takes a `System` and then any hashable options, and returns a program for that system.
ProgramWriter: TypeAlias = Callable[..., Program]
# A rewrite takes each population's expression after a step, and the state's variables. It returns other expressions.
Rewrite: TypeAlias = Callable[[Sequence[Expr], Sequence[Expr]], list[Expr]]

# This is the sum of every population so far. After an overflow it stays infinite or NaN, whatever the state does.
OVERFLOW_SENTINEL = variable(":witness")


class Assumptions(NamedTuple):
    """Assumptions hold in all the runs that a kernel is to step. They save work, and change no result."""

    # Each pair is a condition on the parameters, and the value, 0 or 1, that it has in every run.
    outcomes: tuple[tuple[Expr, Expr], ...] = ()
    # Unless the threshold is above 0, a species at 0 still has a derivative, which a kernel must compute.
    threshold_above_0: bool = True


_DEFAULT_ASSUMPTIONS = Assumptions()


class System:
    """A system is a shape's equations as graphs, with the kernels that have been compiled from them.

    `state`, `before_threshold` and `next` each hold an expression for every population: its size now, its size after a
    step, and that size once the threshold has been applied. `has_threshold` says whether the model has a threshold.
    """

    def __init__(
        self,
        shape: Shape,
        predators: bool = True,
        given: Assumptions = _DEFAULT_ASSUMPTIONS,
        rewrites: tuple[Rewrite, ...] = (),
    ) -> None:
        """Build the equations of a shape, with the `rewrites` applied to them in turn.

        `equations` holds the result. The other expressions are simplified by the assumptions that are `given`, and if
        `predators` is false, by replacing every predator with 0.
        """
        self.shape, self.model, self.k = shape, shape.model, shape.k
        self.populations, self.size, self.drive = shape.populations, shape.size, shape.drive
        self.state = [variable(population.name, *population.dims) for population in self.populations]
        self.has_threshold = "threshold" in self.model.defaults
        present = [predators or population.role is not Role.PREDATOR for population in self.populations]
        absent = {size: ZERO for size, is_present in zip(self.state, present) if not is_present}
        self.equations = functools.reduce(lambda new, rewrite: rewrite(new, self.state), rewrites, _equations(shape))
        stepped = substituted(self.equations, absent | dict(given.outcomes))
        self.predators_stay_dead = all(size is ZERO for size, is_present in zip(stepped, present) if not is_present)
        self.before_threshold = [
            spread(size, *population.dims) if is_present and size is not ZERO else ZERO
            for size, population, is_present in zip(stepped, self.populations, present)
        ]
        self.next = [
            where(size < self.k.threshold, 0, size)
            if self.has_threshold and population.role and not population.is_past
            else size
            for size, population in zip(self.before_threshold, self.populations)
        ]
        if not (self.has_threshold and given.threshold_above_0):
            sizes = [size for size, population in zip(self.state, self.populations) if population.role]
            self.next = with_ratios_ended(self.next, self.state, sizes)
        # A kernel may skip the dead species of these lattices, since nothing can revive them.
        skips_dead = self.model.extinction_is_final(self.k) and self.has_threshold and given.threshold_above_0
        self.mortal = {size.dims[0]: size for size in self.state if size.dims and skips_dead}
        self._predators, self._given, self._rewrites = predators, given, rewrites
        self._rewritten: dict[Rewrite, System] = {}
        self._kernels: dict[Any, Kernel] = {}
        self._variants: dict[Assumptions, System] = {given: self}

    @functools.cached_property
    def without_predators(self) -> System:
        """This is the system with every predator fixed at 0, which is cheaper to step."""
        return type(self)(self.shape, False, rewrites=self._rewrites) if self.shape.of(Role.PREDATOR) else self

    def rewritten(self, rewrite: Rewrite) -> System:
        """Return the system with `rewrite` applied to its equations, or this one if that would change nothing."""
        if rewrite not in self._rewritten:
            other = type(self)(self.shape, self._predators, rewrites=tuple(dict.fromkeys([*self._rewrites, rewrite])))
            self._rewritten[rewrite] = self if other.equations == self.equations else other
        return self._rewritten[rewrite]

    @functools.cached_property
    def before_threshold_from_inside(self) -> list[Expr]:
        """This has the values of `before_threshold`. At a boundary, its derivatives are those from inside the range."""
        return from_inside(self.before_threshold, self.state)

    @functools.cached_property
    def next_from_inside(self) -> list[Expr]:
        """This has the values of `next`. At a boundary, its derivatives are those from inside the range.

        A threshold above 0 makes them all 0 for an absent population, so the plain equations then serve.
        """
        if not self.nonnegative_rows.all():
            return from_inside(self.next, self.state)
        if self._given.threshold_above_0:
            return self.next
        return [where(self.k.threshold > 0, *pair) for pair in zip(self.next, from_inside(self.next, self.state))]

    @functools.cached_property
    def may_be_nonsmooth(self) -> bool:
        """This is true if the equations may fail to be smooth somewhere, even without the threshold."""
        return may_be_nonsmooth(self.before_threshold, self.state)

    @functools.cached_property
    def may_branch(self) -> bool:
        """This is true if the equations choose between formulas by the state, or may do so in a compiled function."""
        return bool(comparisons(self.equations, self.state)) or not self.is_traced

    @functools.cached_property
    def is_traced(self) -> bool:
        """This is true if the equations are all in the graph, with no call to a compiled Python function.

        The derivatives of such a call are only finite differences, and nothing is known of its corners.
        """
        return not any(node.op == Op.CALL for node in walk(self.before_threshold))

    @functools.cached_property
    def wrapped_rows(self) -> np.ndarray:
        """This is a mask of the state's components that wrap round, as an angle does, because they end in a `%`."""
        wraps = [modulus_of(new, self.state) is not None for new in _equations(self.shape)]
        return np.repeat(wraps, [population.size for population in self.populations])

    @functools.cached_property
    def shown(self) -> dict[Population, Expr]:
        """This gives an expression for each population and output that users see, at every site, after a step."""
        outputs = self.model.outputs(self.k)
        # An absent predator stays a variable that holds 0. As the constant 0 it would turn an output of 0/0 into 0.
        next_state = {
            size: new
            for size, new, population in zip(self.state, self.next, self.populations)
            if self._predators or population.role is not Role.PREDATOR
        }
        next_outputs = substituted(list(outputs.values()), {**next_state, TIME: TIME + 1})
        values = dict(zip([*self.populations, *outputs], [*self.next, *next_outputs]))
        return {population: spread(values[population], *population.dims) for population in self.shape.shown}

    @functools.cached_property
    def timed(self) -> bool:
        """This is true if the time is carried along. An orbit that then returns to a state need not repeat itself."""
        return self.shape.drive.is_driven or TIME in walk(self.model.outputs(self.k).values())

    @functools.cached_property
    def nonnegative_rows(self) -> np.ndarray:
        """This is a mask of the state's components that the threshold keeps from being negative."""
        return self.shape.rows_of(*Role) & self.has_threshold

    @property
    def labels(self) -> list[str]:
        """These name every species and output that users see, such as N1, N2 and P."""
        return self.shape.labels

    def names(self, role: Role) -> list[str]:
        """Return the names of the populations that have this role, including those that hold delayed values."""
        return [population.name for population in self.populations if population.role is role]

    def companion_variables(self, prefix: str, *dims: Dim) -> list[Expr]:
        """Return a further variable for each population, such as a running sum, named by `prefix` and its name.

        Each has its population's dimensions, and `dims` as well.
        """
        return [variable(prefix + population.name, *dims, *population.dims) for population in self.populations]

    def sum(self, parts: Iterable[Expr]) -> Expr:
        """Return the sum over all species of `parts`, which holds one expression for each population."""
        return sum((total(part, *population.dims) for part, population in zip(parts, self.populations)), ZERO)

    def max_over_species(self, parts: Iterable[Expr]) -> Expr:
        """Return the maximum over all species of `parts`, which holds one non-negative expression for each population.

        Use it only as a scale, since the maximum along a lattice counts as a constant in derivatives.
        """
        maxima = [
            constant_max(part, *population.dims)
            for part, population in zip(parts, self.populations)
            if part is not ZERO
        ]
        return functools.reduce(maximum, maxima or [ZERO])

    def program(self, updates: Mapping[Expr, Expr], record: Iterable[Expr] = (), **more: Any) -> Program:
        """Return a program that takes one step of the model, and applies `updates` to further variables.

        The expressions in `record` are written out at every step, and `more` is passed on to `Program`.
        """
        model_updates = {**dict(zip(self.state, self.next)), OVERFLOW_SENTINEL: OVERFLOW_SENTINEL + self.sum(self.next)}
        if self.timed:
            model_updates[TIME] = TIME + 1
        return Program({**model_updates, **updates}, tuple(record), self.mortal, **more)

    def kernel(self, values: Mapping[str, Any], write: ProgramWriter, *options: Hashable) -> Kernel:
        """Return the kernel of the program `write(system, *options)` for runs with these values, compiling it once."""
        system = self.variant(values)
        if (write, options) not in system._kernels:
            system._kernels[write, options] = Kernel(write(system, *options))
        return system._kernels[write, options]

    def variant(self, values: Mapping[str, Any]) -> System:
        """Return this system simplified by whatever holds in all the runs that have these parameter values."""
        outcomes = tuple(
            (condition, value) for condition in self._switches if (value := outcome(condition, values)) is not None
        )
        given = Assumptions(outcomes, not self.has_threshold or bool(np.all(values["threshold"] > 0)))
        if given not in self._variants:
            self._variants[given] = type(self)(self.shape, self._predators, given, self._rewrites)
        return self._variants[given]

    @functools.cached_property
    def _switches(self) -> list[Expr]:
        """These are the conditions on the parameters alone that choose between branches of the equations."""
        return switches(self.before_threshold, self.model.defaults)


@functools.lru_cache(maxsize=8)
def _equations(shape: Shape) -> list[Expr]:
    """Return an expression for each population after a step, before the threshold, rearranged for speed.

    Guards keep an absent population from making a product or quotient NaN. Every kernel starts from these expressions
    and rearranges nothing, so all kernels give the same bits.
    """
    state = [variable(population.name, *population.dims) for population in shape.populations]
    rearranged = fused(factored(separated(shape.model.step(shape.k, state))), state)
    prey_and_predators = [size for size, population in zip(state, shape.populations) if population.role]
    predators = [size for size, population in zip(state, shape.populations) if population.role is Role.PREDATOR]
    return with_absence_guarded(rearranged, prey_and_predators, predators)


@functools.lru_cache(maxsize=64)
def system_for(shape: Shape) -> System:
    """Return the system of a shape. Recent systems are cached, so that their kernels are reused."""
    return System(shape)
