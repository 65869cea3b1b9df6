"""This module defines a program, which describes one step of a map as expression graphs, and plans its compilation.

A kernel is a program's machine code. It repeats the step for several runs (orbits) at once, in SIMD vectors. A small
program is unrolled into straight-line code, and a large one gets loops along the dimensions of its arrays. The costs
and limits that decide this are heuristics of our own, and they affect only speed.

A node of a graph is an operation `op` on its `args`, and is an array of `size` elements along its `dims`. Its `detail`
is the dimension that a reduction runs along, or identifies the function of a call. For ORTHOGONAL (Gram-Schmidt) and
MOMENTS (sums of weighted powers), detail[0] is the dimension of the vectors or of the terms. For READ, as in x[i + 1],
`detail` holds the subscripts: one with no `terms` is a fixed index, and one that `is_shift` has the form i + constant.
"""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import assert_never

from ..symbolic import Dim, Expr, Op, shared, walk
from ..symbolic.calls import Callee
from ..symbolic.operations import CONDITIONS, DRAWS, ELEMENTARY_FUNCTIONS, LEAVES, REARRANGEMENTS, REDUCTIONS

# A dimension up to this size is short enough to unroll inside the loops of a large program.
_MAX_SHORT_DIM = 16
# A large program with more elementary functions than this calls them, instead of repeating their code.
_MAX_INLINED_FUNCTIONS = 100
# A program is not unrolled if its variables and tables have more elements than this.
_MAX_UNROLLED_INPUTS = 600
# Past this many instructions, compile time and the instruction cache favour loops.
_MAX_UNROLLED_COST = 4000
# A sum of more terms than this to a single number is taken in so many parts. Part k has the terms k, k + 8, k + 16 and
# so on, so that a vector of sites can add them all at once. Unlike the limits above, these two decide a result's bits.
_MAX_TERMS_IN_ORDER = 512
PARTIAL_SUMS = 8


def has_partial_sums(node: Expr) -> bool:
    """Return whether a node is a long sum, maximum or minimum that is taken in `PARTIAL_SUMS` parts."""
    is_reorderable = node.op in REDUCTIONS and node.op != Op.POLYNOMIAL
    return is_reorderable and not node.dims and node.detail.size > _MAX_TERMS_IN_ORDER


def cost_of(node: Expr) -> int:
    """Return roughly how many instructions it takes to compute all the elements of a node from its arguments."""
    if node.op in LEAVES or node.op in REARRANGEMENTS:
        return 0
    if node.op in REDUCTIONS:
        return node.size * node.detail.size
    if node.op in CONDITIONS:
        return node.size
    match node.op:
        case Op.NEG:
            # A change of sign is usually absorbed into the next instruction.
            return 0
        case Op.ADD | Op.SUB | Op.MUL | Op.FMA | Op.ABS | Op.WHERE | Op.FLOOR | Op.BINADE | Op.TWO_TO | Op.POWERS:
            return node.size
        case Op.DIV | Op.ROW:
            return 4 * node.size
        case Op.SQRT | Op.QUOTIENT | Op.ROUND_IF_NEAR | Op.EXPM1:
            return 8 * node.size
        case Op.EXP:
            return 19 * node.size
        case Op.SCRAMBLE:
            return 20 * node.size
        case Op.LOG:
            return 40 * node.size
        case Op.SIN | Op.COS | Op.TANH | Op.ATAN | Op.LOG1P:
            return 45 * node.size
        case Op.POISSON | Op.BINOMIAL | Op.GAMMA:
            return 300 * node.size
        case Op.CALL:
            # This is a guess, since the function is unknown.
            return 500 * node.size
        case Op.ORTHOGONAL:
            vectors = node.detail[0].size
            return node.size * (vectors + 4)
        case Op.MOMENTS:
            terms = node.detail[0].size
            return node.size * terms * 3 // 2
        case Op.FORMULA:
            raise ValueError(f"{node.detail} is only for printing; parse the formula to compute with it")
        case _:
            assert_never(node.op)


class Lanes(Enum):
    """This is a kernel's layout: whether its SIMD vectors hold runs, and how many, or the sites of one run."""

    RUNS = "runs"
    MANY_RUNS = "wide"  # A vector spans several registers, which suits very many runs.
    ONE_RUN = "narrow"  # A vector is a single number.
    SITES = "sites"  # A vector holds neighbouring sites of one run, and the runs are stepped one after another.


@dataclass(frozen=True, eq=False)
class Program:
    """A program is one step of a map: the new value of each variable that changes. A kernel repeats it."""

    updates: Mapping[Expr, Expr]
    """This maps variables to their values after the step. All the updates are applied simultaneously."""
    record: tuple[Expr, ...] = ()
    """These values are written out at every step. They are computed from the variables before the updates."""
    skippable: Mapping[Dim, Expr] = field(default_factory=dict)
    """These are the populations whose extinct species never return, by dimension. Loops along that dimension may skip
    a species that is extinct in all the runs of a SIMD vector."""
    occasional_step: "Program | None" = None
    """This second program is run after every few steps and after the last. It suits work that need not be done at
    each step, such as rescaling tangent vectors."""
    lanes: Lanes = Lanes.RUNS
    """This says what the SIMD vectors hold. It affects only speed."""

    def with_lanes(self, lanes: Lanes) -> "Program":
        """Return the same program, to be compiled with other contents in its vectors."""
        return replace(
            self, lanes=lanes, occasional_step=self.occasional_step and self.occasional_step.with_lanes(lanes)
        )

    @property
    def along_sites(self) -> bool:
        return self.lanes is Lanes.SITES

    @cached_property
    def outputs(self) -> list[Expr]:
        """These are the expressions that a step computes: the variables' new values, and then the recorded ones."""
        return [*self.updates.values(), *self.record]

    @cached_property
    def nodes(self) -> list[Expr]:
        """These are the updated variables and all the nodes that a step needs, each after its arguments."""
        return walk([*self.updates, *self.outputs])

    @cached_property
    def variables(self) -> list[Expr]:
        """These are the variables that this program or its `occasional_step` program reads or updates."""
        in_step = [node for node in self.nodes if node.op == Op.VARIABLE]
        return list(dict.fromkeys(in_step + self.occasional_step.variables)) if self.occasional_step else in_step

    @cached_property
    def carried(self) -> set[Expr]:
        """These are the variables that are updated, here or by `occasional_step`, and so are returned by the kernel."""
        return {*self.updates, *(self.occasional_step.updates if self.occasional_step else ())}

    @cached_property
    def tables(self) -> list[Expr]:
        """These are the input tables that all runs have in common. One that is read by rows is listed as one row."""
        by_rows = dict.fromkeys(shared(node.detail.name, *node.dims) for node in self.nodes if node.op == Op.ROW)
        return [*(node for node in self.nodes if node.op == Op.SHARED), *by_rows]

    @cached_property
    def callees(self) -> list[Callee]:
        """These identify the Python functions that the program calls, each once."""
        return list(dict.fromkeys(node.detail for node in self.nodes if node.op == Op.CALL))

    @cached_property
    def changing(self) -> set[Expr]:
        """These are the nodes that differ from step to step. The rest are computed once, before the first step."""
        changing = set(self.carried)
        for node in self.nodes:
            if not changing.isdisjoint(node.args):
                changing.add(node)
        return changing

    @cached_property
    def common(self) -> set[Expr]:
        """These are the nodes that depend on no variable, and so are the same in every run and at every step."""
        common: set[Expr] = set()
        for node in self.nodes:
            if node.op not in (Op.VARIABLE, Op.CALL, Op.ORTHOGONAL) and common.issuperset(node.args):
                common.add(node)
        return common

    @cached_property
    def cost(self) -> int:
        """This is roughly the number of instructions in one step."""
        return sum(map(cost_of, self.changing))

    @cached_property
    def frame_dim(self) -> Dim | None:
        """This is the dimension that numbers the vectors which the program orthogonalises, or None if it does not."""
        return next((node.detail[0] for node in self.nodes if node.op == Op.ORTHOGONAL), None)

    @cached_property
    def has_lattice(self) -> bool:
        """This is true if any variable is an array of species, and not just a set of tangent vectors."""
        return any(dim != self.frame_dim for node in self.variables for dim in node.dims)

    @cached_property
    def has_draws(self) -> bool:
        """This is true if a step draws from a distribution whose sampler has a loop."""
        return any(node.op in DRAWS for node in self.changing)

    @cached_property
    def unrolled(self) -> bool:
        """This is true if the step is written as straight-line code, with no loops along its dimensions.

        A small program still gets loops if it has shared tables and can skip extinct species, as in a food web.
        """
        setup_cost = sum(cost_of(node) for node in self.nodes if node not in self.changing)
        inputs = sum(node.size for node in (*self.variables, *self.tables))
        is_small = max(self.cost, setup_cost) <= _MAX_UNROLLED_COST and inputs <= _MAX_UNROLLED_INPUTS
        needs_loops = self.along_sites or any(map(has_partial_sums, self.nodes))
        return is_small and not (needs_loops or (self.tables and self.skippable))

    @property
    def skips_extinct(self) -> bool:
        """This is true if the loops pass over the extinct species of the `skippable` populations.

        Unrolled code has no loops to shorten, and orthogonalising vectors needs every species, extinct or not.
        """
        return bool(self.skippable) and not (self.unrolled or self.along_sites or self.frame_dim)

    @cached_property
    def uses_subroutines(self) -> bool:
        """This is true if there are so many elementary functions, such as exp, that each is called and not inlined."""
        functions = sum(node.op in ELEMENTARY_FUNCTIONS for node in self.nodes)
        return not self.unrolled and functions > _MAX_INLINED_FUNCTIONS

    @cached_property
    def dims(self) -> list[Dim]:
        """These are all the dimensions that the program loops along, from the shortest to the longest."""
        # A sum may run along a dimension that none of its terms has.
        summed = {node.detail for node in self.nodes if node.op in REDUCTIONS}
        return sorted({dim for node in self.nodes for dim in node.dims} | summed, key=lambda dim: (dim.size, dim))

    @cached_property
    def recomputes_matrices(self) -> bool:
        """This is true if two-dimensional values are computed again wherever they are needed, instead of being stored.

        That pays in a large program with one short dimension and one long one. The short one is unrolled, so a row of
        the matrix fits in registers.
        """
        # Recomputing does not pay if an element is also needed at other indices, unless by a short, unrolled shift.
        reads_neighbours = any(
            not subscript.is_shift or subscript.dim.size > _MAX_SHORT_DIM
            for node in self.nodes
            if node.op == Op.READ and len(node.args[0].dims) > 1
            for subscript in node.detail
            if subscript.terms
        )
        is_short_by_long = len(self.dims) == 2 and self.dims[0].size <= _MAX_SHORT_DIM < self.dims[1].size
        return is_short_by_long and not (self.unrolled or self.along_sites or self.skippable or reads_neighbours)

    @cached_property
    def unrolled_dims(self) -> frozenset[Dim]:
        """These are the dimensions whose loops are unrolled: all in a small program, and short ones in some others."""
        if self.unrolled or self.recomputes_matrices:
            return frozenset(self.dims if self.unrolled else self.dims[:1])
        if self.frame_dim and self.cost <= _MAX_UNROLLED_COST * self.frame_dim.size:
            return frozenset(dim for dim in self.dims if dim.size <= _MAX_SHORT_DIM) - {self.frame_dim}
        return frozenset()

    @cached_property
    def fingerprint(self) -> str:
        """This is a hash that is equal for programs with the same operations in the same order.

        It names a kernel in the cache, and a saved run is resumed only if it matches, so its recipe must not change.
        """
        number = {node: position for position, node in enumerate(self.nodes)}

        def numbered(nodes: Iterable[Expr]) -> list[int]:
            """Return each node's position in `self.nodes`, which identifies it in any process."""
            return [number[node] for node in nodes]

        graph = [(node.op.value, node.detail, node.dims, numbered(node.args)) for node in self.nodes]
        roles = [numbered(self.updates), numbered(self.outputs), numbered(self.skippable.values())]
        second_program = self.occasional_step and self.occasional_step.fingerprint
        layout = [] if self.lanes is Lanes.RUNS else [self.lanes.value]
        identity = (graph, roles, second_program, self.unrolled, *layout)
        return hashlib.sha256(repr(identity).encode()).hexdigest()
