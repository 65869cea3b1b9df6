"""A model's equations as expression graphs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..compiler import Kernel, Program
from ..models import TIME, Population, Role, Shape
from ..symbolic import ZERO, Dim, Expr, constant_max, maximum, spread, substituted, total, variable, walk, where
from ..symbolic.corners import with_slack
from ..symbolic.passes.absence import with_absence_guarded
from ..symbolic.passes.factoring import factored
from ..symbolic.passes.fusing import fused
from ..symbolic.passes.separating import separated
from ..symbolic.switches import outcome, switches

ProgramWriter: TypeAlias = Callable[..., Program]  # takes a System, then any hashable options

# The sum of every population so far. After an overflow it stays infinite or NaN, whatever the state does.
OVERFLOW_SENTINEL = variable(":witness")
# A value within this tolerance of the jump of a `%` is taken to be on it, so that rounding cannot choose the side.
_SEAM_TOLERANCE = 1e-9


class Assumptions(NamedTuple):
    """What holds in all the runs that a kernel is to step. It saves work, and changes no result."""

    outcomes: tuple[tuple[Expr, Expr], ...] = ()  # of conditions on the parameters
    threshold_above_0: bool = True  # or else a species at 0 still has a derivative


_NOTHING_SPECIAL = Assumptions()


class System:
    """A shape's equations, traced, with the kernels that have been compiled from them.

    `state`, `smooth` and `next` each hold an expression for every population: its size now, its size after a
    step, and that size once the threshold has been applied.
    """

    def __init__(
        self, shape: Shape, predators: bool = True, given: Assumptions = _NOTHING_SPECIAL, slack: float = 0
    ) -> None:
        self.shape, self.model, self.k = shape, shape.model, shape.k
        self.populations, self.size, self.drive = shape.populations, shape.size, shape.drive
        self.state = [variable(each.name, *each.dims) for each in self.populations]
        self.floored = "threshold" in self.model.defaults
        present = [predators or each.role is not Role.PREDATOR for each in self.populations]
        absent = {size: ZERO for size, here in zip(self.state, present) if not here}
        born = substituted(_equations(shape), absent | dict(given.outcomes))
        born = with_slack(born, self.state, slack) if slack else born
        self.predators_stay_dead = all(size is ZERO for size, here in zip(born, present) if not here)
        self.smooth = [
            spread(size, *each.dims) if here and size is not ZERO else ZERO
            for size, each, here in zip(born, self.populations, present)
        ]
        self.next = [
            where(size < self.k.threshold, 0, size) if self.floored and each.role and not each.is_past else size
            for size, each in zip(self.smooth, self.populations)
        ]
        self._skips_dead = self.model.extinction_is_final(self.k) and self.floored and given.threshold_above_0
        self._predators, self._slack = predators, slack
        self._kernels: dict[Any, Kernel] = {}
        self._variants: dict[Assumptions, System] = {given: self}

    @functools.cached_property
    def without_predators(self) -> System:
        return System(self.shape, predators=False) if self.shape.of(Role.PREDATOR) else self

    @functools.cached_property
    def with_seam_tolerance(self) -> System:
        """In which a state that is on the seam of a `%`, but for rounding, always falls on the side of 0."""
        has_seams = with_slack(self.smooth, self.state, _SEAM_TOLERANCE) != self.smooth
        return System(self.shape, self._predators, slack=_SEAM_TOLERANCE) if has_seams and not self._slack else self

    @functools.cached_property
    def shown(self) -> dict[Population, Expr]:
        """Each population and output, at every site, after a step."""
        outputs = self.model.outputs(self.k)
        # An absent predator stays a variable that holds 0. As the constant 0 it would turn an output of 0/0 into 0.
        following = {
            size: new
            for size, new, each in zip(self.state, self.next, self.populations)
            if self._predators or each.role is not Role.PREDATOR
        }
        later = substituted(list(outputs.values()), {**following, TIME: TIME + 1})
        values = dict(zip([*self.populations, *outputs], [*self.next, *later]))
        return {each: spread(values[each], *each.dims) for each in self.shape.shown}

    @functools.cached_property
    def timed(self) -> bool:
        """Whether it carries the time along. An orbit that then comes back to a state need not repeat itself."""
        return self.shape.drive.acts or TIME in walk(self.model.outputs(self.k).values())

    @functools.cached_property
    def nonnegative_rows(self) -> np.ndarray:
        """For each number in the state, whether it cannot be negative."""
        return self.shape.rows_of(*Role) & self.floored

    @property
    def labels(self) -> list[str]:
        return self.shape.labels

    def names(self, role: Role) -> list[str]:
        """Of its populations, and of their pasts."""
        return [each.name for each in self.populations if each.role is role]

    def companion_variables(self, prefix: str, *dims: Dim) -> list[Expr]:
        """A further variable for each population, of the same size, and along `dims` as well."""
        return [variable(prefix + each.name, *dims, *each.dims) for each in self.populations]

    def sum(self, parts: Iterable[Expr]) -> Expr:
        """The sum over all species of one expression for each population."""
        return sum((total(part, *each.dims) for part, each in zip(parts, self.populations)), ZERO)

    def max_over_species(self, parts: Iterable[Expr]) -> Expr:
        tops = [constant_max(part, *each.dims) for part, each in zip(parts, self.populations) if part is not ZERO]
        return functools.reduce(maximum, tops or [ZERO])

    def program(self, updates: Mapping[Expr, Expr], record: Iterable[Expr] = (), **more: Any) -> Program:
        """One step of the model, with further variables carried along."""
        own = {**dict(zip(self.state, self.next)), OVERFLOW_SENTINEL: OVERFLOW_SENTINEL + self.sum(self.next)}
        if self.timed:
            own[TIME] = TIME + 1
        mortal = {x.dims[0]: x for x in self.state if x.dims and self._skips_dead}
        return Program({**own, **updates}, tuple(record), mortal, **more)

    def kernel(self, values: Mapping[str, Any], write: ProgramWriter, *options: Hashable) -> Kernel:
        """Of the program that `write` makes for this system, for runs with these values. It is compiled once."""
        system = self._variant(values)
        if (write, options) not in system._kernels:
            system._kernels[write, options] = Kernel(write(system, *options))
        return system._kernels[write, options]

    def _variant(self, values: Mapping[str, Any]) -> System:
        outcomes = tuple((each, found) for each in self._switches if (found := outcome(each, values)) is not None)
        given = Assumptions(outcomes, not self._skips_dead or bool(np.all(values["threshold"] > 0)))
        if given not in self._variants:
            self._variants[given] = System(self.shape, self._predators, given, self._slack)
        return self._variants[given]

    @functools.cached_property
    def _switches(self) -> list[Expr]:
        return switches(self.smooth, self.model.defaults)


@functools.lru_cache(maxsize=8)
def _equations(shape: Shape) -> list[Expr]:
    """Rearranged for speed. Every kernel starts from these, and rearranges nothing, so all have the same bits."""
    state = [variable(each.name, *each.dims) for each in shape.populations]
    rearranged = fused(factored(separated(shape.model.step(shape.k, state))), state)
    populations = [size for size, each in zip(state, shape.populations) if each.role]
    predators = [size for size, each in zip(state, shape.populations) if each.role is Role.PREDATOR]
    return with_absence_guarded(rearranged, populations, predators)


@functools.lru_cache(maxsize=64)
def system_for(shape: Shape) -> System:
    return System(shape)
