"""This module writes the LLVM code that computes one array element of an expression, for one block of runs.

A block is the runs (orbits) that share a SIMD vector, and a `Lane` is such a vector in the code being written. An
element is computed by recursion into its arguments, which stops at values that are in registers or memory already.

A node of the expression graph is an array along its `dims`, and `at` gives an element's index along each. An index is
an int along an unrolled dimension, and the name of a run-time value in a real loop. A node's `detail` is a constant's
value, a read's subscripts, or the dimension that a reduction or a sequence of powers runs along. A shared table is an
input that all runs have in common. `code.known` caches the values that the code has computed, code.offset(a, i, s) is
the index a + i s, and `flat_index` is an element's row-major position.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, assert_never

from ..symbolic import Expr, Op, shared
from ..symbolic.operations import CONDITIONS, DRAWS, ELEMENTARY_FUNCTIONS, ELEMENTWISE, REDUCTIONS
from .buffers import Buffer, PlainBuffer
from .indices import Indices, as_number, flat_index, subscript_index
from .lanes import Code, Index, Lane
from .maths import implementation
from .sampling import SAMPLERS


class Reducer(NamedTuple):
    """A reducer computes a reduction: it starts at `initial`, and `combine(so_far, *arguments)` adds an element."""

    initial: float
    combine: Callable[..., Lane]


def reducer(op: Op) -> Reducer:
    """Return the way to compute a reduction, such as a sum, one element at a time."""
    if op not in REDUCTIONS:
        raise ValueError(f"{op} is not a reduction")
    match op:
        case Op.TOTAL:
            return Reducer(0.0, operator.add)
        case Op.DOT:
            return Reducer(0.0, lambda so_far, a, b: a.fma(b, so_far))
        case Op.POLYNOMIAL:
            return Reducer(0.0, lambda so_far, coefficient, x: so_far.fma(x, coefficient))
        case Op.CONSTANT_MAX:
            return Reducer(0.0, Lane.at_least)
        case Op.MAX_ALONG:
            return Reducer(-math.inf, Lane.at_least)
        case Op.CONSTANT_MIN:
            return Reducer(math.inf, Lane.at_most)
        case _:
            assert_never(op)


def merged(node: Expr, partial_results: Iterable[Lane]) -> Lane:
    """Return a long reduction from its `PARTIAL_SUMS` partial results, which are combined in order."""
    return functools.reduce(reducer(Op.TOTAL if node.op == Op.DOT else node.op).combine, partial_results)


class ElementWriter:
    """An element writer writes the code for the elements of nodes in one block of runs, and reuses what it can.

    `pointers` names the address of each shared table and each called function. With `uses_subroutines`, an elementary
    function such as exp is a call to one copy of its code. `buffers` holds the nodes whose values are in memory.
    """

    def __init__(self, code: Code, pointers: Mapping[Any, str], uses_subroutines: bool) -> None:
        self.code = code
        self.pointers = pointers
        self._uses_subroutines = uses_subroutines
        self.buffers: dict[Expr, Buffer] = {}

    def key(self, node: Expr, at: Indices) -> tuple[Any, ...]:
        """Return the key in `code.known` of this block's value for one element of a node."""
        return node, self, *(at[dim] for dim in node.dims)

    def value(self, node: Expr, at: Indices) -> Lane:
        """Return a node's element `at`: from a register if it is known, or else from memory, or else newly computed."""
        key = self.key(node, at)
        if (value := self.code.known.get(key)) is None:
            if node in self.buffers:
                stored = self.buffers[node][at]
                # A condition is stored as 1 or 0.
                value = stored > 0.0 if node.op in CONDITIONS else stored
            else:
                value = self.compute(node, at)
            self.code.known[key] = value
        return value

    def remember(self, node: Expr, at: Indices, value: Lane) -> None:
        """Record that `value` is the node's element `at`, so that later code reuses it."""
        self.code.known[self.key(node, at)] = value

    def compute(self, node: Expr, at: Indices) -> Lane:
        """Write the node's own operation for the element `at`, and return the result."""
        code = self.code
        if node.op in ELEMENTARY_FUNCTIONS and self._uses_subroutines:
            return code.call_subroutine(node.op, implementation(node.op), self.value(node.args[0], at))
        if node.op in DRAWS:
            return code.call_subroutine(node.op, SAMPLERS[node.op], *(self.value(arg, at) for arg in node.args))
        if node.op in ELEMENTWISE:
            return implementation(node.op)(*(self.value(arg, at) for arg in node.args))
        # Reductions and powers come here only along an unrolled dimension. Otherwise looped.py gives them a loop.
        if node.op in REDUCTIONS:
            so_far = self.accumulate(node, None, at, 0)
            for count in range(1, node.detail.size):
                so_far = self.accumulate(node, so_far, at, count)
            return so_far
        match node.op:
            case Op.POWERS:
                first, ratio = node.args
                if at[node.detail] == 0:
                    return self.value(first, at)
                previous = {**at, node.detail: code.offset(-1, at[node.detail])}
                return self.value(node, previous) * self.value(ratio, at)
            case Op.CONST:
                return code.number(node.detail)
            case Op.INDEX:
                return as_number(code, at[node.dims[0]])
            case Op.SHARED:
                return PlainBuffer(code, self.pointers[node], node.dims)[at]
            case Op.ROW:
                first = self.pointers[shared(node.detail.name, *node.dims)]
                number = self.value(node.args[0], at)
                inside = (number > 0.0).choose(number.at_most(node.detail.length - 1), 0.0)
                return code.gather(first, inside * node.size + as_number(code, flat_index(code, node.dims, at)))
            case Op.SPREAD:
                return self.value(node.args[0], at)
            case Op.READ:
                return self._read(node, at)
            case Op.VARIABLE | Op.MOMENTS | Op.ORTHOGONAL | Op.CALL:
                raise ValueError(f"all the elements of a {node.op} node must be stored before one is used")
            case Op.FORMULA:
                raise ValueError(f"{node.detail} is only for printing; parse the formula to compute with it")
            case _:
                assert_never(node.op)

    def accumulate(self, node: Expr, so_far: Lane | None, at: Indices, count: Index) -> Lane:
        """Return a reduction's partial result with one more term, where `so_far` covers the first `count` terms.

        `so_far` may be None for the first term. A polynomial takes its terms from the last, by Horner's rule.
        """
        index = self.code.offset(node.detail.size - 1, count, -1) if node.op == Op.POLYNOMIAL else count
        terms = [self.value(arg, {**at, node.detail: index}) for arg in node.args]
        if so_far is None:
            return terms[0] * terms[1] if node.op == Op.DOT else terms[0]
        return reducer(node.op).combine(so_far, *terms)

    def _read(self, node: Expr, at: Indices) -> Lane:
        """Return an element of a subscripted array such as x[i + 1], which is 0 past an edge that is not wrapped."""
        code = self.code
        # The zero is negative because LLVM may drop an addition of -0, but not one of +0.
        zero = code.number(-0.0)
        sources = {subscript.dim: subscript_index(code, subscript, at) for subscript in node.detail}
        if any(is_inside is False for _, is_inside in sources.values()):
            return zero
        source_indices = {dim: index for dim, (index, _) in sources.items()}
        value = self.value(node.args[0], {**at, **source_indices})
        for _, is_inside in sources.values():
            if isinstance(is_inside, Lane):
                value = is_inside.choose(value, zero)
            elif is_inside is not True:
                value = code.lane(f"select i1 {is_inside}, {code.doubles} {value}, {code.doubles} {zero}")
        return value
