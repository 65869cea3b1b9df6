"""What a kernel computes: variables, and their values one step later."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ..symbolic import Dim, Expr, walk
from ..symbolic.calls import Callee
from ..symbolic.graph import REARRANGEMENTS, REDUCTIONS
from .maths import COSTS

_LEAVES = ("const", "index", "variable", "shared")
_DEEPEST_FUSION = 40  # fused nodes are written by recursion
_SHORT = 16
_MOST_UNROLLED_INPUTS = 600
_LARGE = 4096  # elements
_MOST_UNROLLED = 4000  # instructions; past this, compile time and the instruction cache favour loops


def cost_of(node: Expr) -> int:
    """Roughly its instructions."""
    if node.op in _LEAVES or node.op in REARRANGEMENTS:
        return 0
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
    def unrolled(self) -> bool:
        once = sum(cost_of(node) for node in self.nodes if node not in self.changing)
        inputs = sum(node.size for node in (*self.variables, *self.tables))
        is_small = max(self.cost, once) <= _MOST_UNROLLED and inputs <= _MOST_UNROLLED_INPUTS
        return is_small and not (self.tables and self.mortal)

    @cached_property
    def unrolled_dims(self) -> frozenset[Dim]:
        """In a large program, a short dimension is unrolled inside the loops along a long one."""
        summed = {node.detail for node in self.nodes if node.op in REDUCTIONS}  # no term need vary along it
        dims = sorted({dim for node in self.nodes for dim in node.dims} | summed, key=lambda dim: dim.size)
        if self.unrolled:
            return frozenset(dims)
        lopsided = len(dims) == 2 and dims[0].size <= _SHORT < dims[1].size and not self.mortal
        # Its tables are computed again where they are needed, which does not pay for a neighbour's.
        looks_along = any(
            not each.is_shift or each.dim.size > _SHORT
            for node in self.nodes
            if node.op == "read" and len(node.args[0].dims) > 1
            for each in node.detail
            if each.terms
        )
        return frozenset(dims[:1] if lopsided and not looks_along else ())

    @cached_property
    def fingerprint(self) -> str:
        """Equal for programs that are the same operations in the same order."""
        number = {node: place for place, node in enumerate(self.nodes)}

        def numbered(nodes: Iterable[Expr]) -> list[int]:
            return [number[node] for node in nodes]

        graph = [(node.op, node.detail, node.dims, numbered(node.args)) for node in self.nodes]
        roles = [numbered(self.updates), numbered(self.outputs), numbered(self.mortal.values())]
        upkeep = self.now_and_then and self.now_and_then.fingerprint
        return hashlib.sha256(repr((graph, roles, upkeep, self.unrolled)).encode()).hexdigest()

    @cached_property
    def stages(self) -> dict[Expr, set[Expr]]:
        """The nodes worth keeping, in order, each with the kept nodes that it reads.

        All other nodes are fused into the loops of their users.
        """
        users: dict[Expr, list[Expr]] = {node: [] for node in self.nodes}
        for node in self.nodes:
            for arg in dict.fromkeys(node.args):
                users[arg].append(node)
        stages: dict[Expr, set[Expr]] = {}
        reads: dict[Expr, set[Expr]] = {}
        depth: dict[Expr, int] = {}
        for node in self.nodes:
            reads[node] = set()
            for arg in node.args:
                reads[node] |= {arg} if arg in stages else reads[arg]
            depth[node] = 1 + max((depth[arg] for arg in node.args), default=0)
            if node in self.outputs or depth[node] > _DEEPEST_FUSION or self._worth_keeping(node, users[node]):
                stages[node], depth[node] = reads[node], 0
        return stages

    def _worth_keeping(self, node: Expr, users: list[Expr]) -> bool:
        if node.op in _LEAVES or node.op in REARRANGEMENTS:
            return False
        if node.op == "call":
            return True
        if node not in self.changing and node.size > _LARGE and cost_of(node) == node.size:
            return False  # such as a rate times a shared matrix, which would be a matrix for every lane
        if not self.unrolled and len(node.dims) > 1 and self.unrolled_dims:
            return False  # cheaper to compute again in registers than to fetch from a large table
        if node.op in REDUCTIONS or node.op == "powers" or len(users) > 1:
            return True
        user = users[0]
        repeated = user.op == "read" or not set(user.dims) <= set(node.dims)
        return repeated or (user in self.changing and node not in self.changing)
