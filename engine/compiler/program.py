"""What a kernel computes: variables, and their values one step later."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ..symbolic import Dim, Expr, walk
from ..symbolic.calls import Callee
from ..symbolic.graph import REARRANGEMENTS, REDUCTIONS
from .maths import COSTS, POLYNOMIALS

LEAVES = ("const", "index", "variable", "shared")
_SHORT = 16
_MOST_INLINED = 100
_MOST_UNROLLED_INPUTS = 600
_MOST_UNROLLED = 4000  # instructions; past this, compile time and the instruction cache favour loops


def cost_of(node: Expr) -> int:
    """Roughly its instructions."""
    if node.op in LEAVES or node.op in REARRANGEMENTS:
        return 0
    if node.op == "orthogonal":
        return node.size * (node.detail[0].size + 4)
    if node.op == "moments":
        return node.size * node.detail[0].size * 3 // 2
    return COSTS.get(node.op, 1) * node.size * (node.detail.size if node.op in REDUCTIONS else 1)


@dataclass(frozen=True, eq=False)
class Program:
    """One step: the new value of each variable that changes. A kernel repeats it."""

    updates: Mapping[Expr, Expr]  # applied simultaneously
    record: tuple[Expr, ...] = ()  # written out at every step
    # Populations whose extinction is final. Loops along their dimension skip species dead in every lane.
    mortal: Mapping[Dim, Expr] = field(default_factory=dict)
    now_and_then: "Program | None" = None  # upkeep that every few steps is often enough for

    @cached_property
    def outputs(self) -> list[Expr]:
        return [*self.updates.values(), *self.record]

    @cached_property
    def nodes(self) -> list[Expr]:
        return walk([*self.updates, *self.outputs])

    @cached_property
    def variables(self) -> list[Expr]:
        own = [node for node in self.nodes if node.op == "variable"]
        return list(dict.fromkeys(own + self.now_and_then.variables)) if self.now_and_then else own

    @cached_property
    def carried(self) -> set[Expr]:
        return {*self.updates, *(self.now_and_then.updates if self.now_and_then else ())}

    @cached_property
    def tables(self) -> list[Expr]:
        return [node for node in self.nodes if node.op == "shared"]

    @cached_property
    def callees(self) -> list[Callee]:
        return list(dict.fromkeys(node.detail for node in self.nodes if node.op == "call"))

    @cached_property
    def changing(self) -> set[Expr]:
        """The nodes that differ from step to step. The rest are computed once."""
        found = set(self.carried)
        for node in self.nodes:
            if not found.isdisjoint(node.args):
                found.add(node)
        return found

    @cached_property
    def cost(self) -> int:
        """Roughly the instructions in one step."""
        return sum(map(cost_of, self.changing))

    @cached_property
    def frame(self) -> Dim | None:
        """The direction of any vectors that it makes orthogonal. That needs every species, dead or not."""
        return next((node.detail[0] for node in self.nodes if node.op == "orthogonal"), None)

    @cached_property
    def has_lattice(self) -> bool:
        return any(dim != self.frame for node in self.variables for dim in node.dims)

    @cached_property
    def unrolled(self) -> bool:
        once = sum(cost_of(node) for node in self.nodes if node not in self.changing)
        inputs = sum(node.size for node in (*self.variables, *self.tables))
        is_small = max(self.cost, once) <= _MOST_UNROLLED and inputs <= _MOST_UNROLLED_INPUTS
        return is_small and not (self.tables and self.mortal)

    @cached_property
    def outlined(self) -> bool:
        """Whether it has so many exponentials and the like that each is better a call than a copy."""
        return not self.unrolled and sum(node.op in POLYNOMIALS for node in self.nodes) > _MOST_INLINED

    @cached_property
    def dims(self) -> list[Dim]:
        """From the shortest."""
        summed = {node.detail for node in self.nodes if node.op in REDUCTIONS}  # no term need vary along it
        return sorted({dim for node in self.nodes for dim in node.dims} | summed, key=lambda dim: (dim.size, dim))

    @cached_property
    def is_lopsided(self) -> bool:
        """With a short dimension and a long one. Its tables are then computed again wherever they are needed."""
        looks_along = any(  # that does not pay for a neighbour's
            not each.is_shift or each.dim.size > _SHORT
            for node in self.nodes
            if node.op == "read" and len(node.args[0].dims) > 1
            for each in node.detail
            if each.terms
        )
        fits = len(self.dims) == 2 and self.dims[0].size <= _SHORT < self.dims[1].size
        return fits and not (self.unrolled or self.mortal or looks_along)

    @cached_property
    def unrolled_dims(self) -> frozenset[Dim]:
        """In a large program, short dimensions are unrolled inside the loops along long ones."""
        if self.unrolled or self.is_lopsided:
            return frozenset(self.dims if self.unrolled else self.dims[:1])
        if self.frame and self.cost <= _MOST_UNROLLED * self.frame.size:
            return frozenset(dim for dim in self.dims if dim.size <= _SHORT) - {self.frame}
        return frozenset()

    @cached_property
    def fingerprint(self) -> str:
        """Equal for programs that are the same operations in the same order."""
        number = {node: place for place, node in enumerate(self.nodes)}

        def numbered(nodes: Iterable[Expr]) -> list[int]:
            return [number[node] for node in nodes]

        graph = [(node.op.value, node.detail, node.dims, numbered(node.args)) for node in self.nodes]
        roles = [numbered(self.updates), numbered(self.outputs), numbered(self.mortal.values())]
        upkeep = self.now_and_then and self.now_and_then.fingerprint
        return hashlib.sha256(repr((graph, roles, upkeep, self.unrolled)).encode()).hexdigest()
