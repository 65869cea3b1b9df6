"""This module writes the code for the operations that produce all their elements at once, in memory.

They are a call to a user's Python function, and Gram-Schmidt orthogonalisation. Each value is a SIMD vector with one
number for each run (orbit) of a block. The functions here write LLVM instructions rather than compute values; indexing
a `Buffer` writes a load or a store.

A node is an operation in an expression graph, and `at` maps dimensions to the indices of one element. `block.value`
writes the code for a node's element, and `block.pointers` holds the address of each called function, by the call's
`detail`. A `for` over `loops.over(dims, at)` writes a loop along `dims`, and adds its indices to `at`. `code.allocate`
reserves an array of vectors, `code.offset` adds indices, and `flat_index` is an element's row-major position. a.fma(b,
c) is a b + c, and flags.choose(yes, no) selects in each run.
"""

import math

from ..symbolic import Expr, Op
from .buffers import Buffer
from .elements import ElementWriter
from .indices import flat_index
from .loops import LoopWriter

# If projections shrink a vector's squared length by this factor, what is left of it is only rounding error.
_DEPENDENCE_TOLERANCE = 2.0**-90


def _write_call(block: ElementWriter, loops: LoopWriter, node: Expr) -> Buffer:
    """Write a call to a compiled Python function (see foreign.py), and return the buffer that holds its results."""
    code = block.code
    arguments, results = code.allocate(len(node.args)), code.allocate(node.size)
    for position, arg in enumerate(node.args):
        code.store(code.address(code.doubles, arguments, position), block.value(arg, {}))
    code.do(f"call void {block.pointers[node.detail]}(ptr {arguments}, ptr {results}, i64 {code.width})")
    return Buffer(code, results, node.dims)


def _write_gram_schmidt(block: ElementWriter, loops: LoopWriter, node: Expr) -> Buffer:
    """Write modified Gram-Schmidt in a weighted inner product, and return the buffer of orthogonal vectors.

    The vectors are left unnormalised, which saves the square roots. The method loses orthogonality in proportion to the
    vectors' condition number (Golub and Van Loan 2013). A vector that depends on those before it, to within rounding,
    becomes 0. `direction` numbers the vectors, and `row` their components.

    The vectors are tangent vectors, for Lyapunov exponents. `frame` is the matrix of them, and is changed in place.
    """
    code, (direction, row, _) = block.code, node.detail
    frame, weights = _stacked(block, loops, node)
    # `removed` is how much of each vector's squared length the projections have taken away so far.
    removed = loops.buffer([direction])
    # `overlaps` is each vector's inner product with the pivot, the vector that is being projected out of the rest.
    overlaps = loops.buffer([direction])
    for vector in loops.over([direction]):
        removed[vector] = code.number(-0.0)
    for pivot in loops.over([direction]):
        pivot_index, following = pivot[direction], code.offset(1, pivot[direction])
        for vector in loops.over([direction], start=pivot_index):
            overlaps[vector] = code.number(-0.0)
        for at in loops.over([row], pivot):
            weighted = frame[at] * weights[at]
            for other in loops.over([direction], at, start=pivot_index):
                overlaps[other] = frame[other].fma(weighted, overlaps[other])
        is_independent = overlaps[pivot] > removed[pivot] * _DEPENDENCE_TOLERANCE
        minus_inverse = is_independent.choose(code.number(-1.0) / overlaps[pivot], 0.0)
        for vector in loops.over([direction], start=following):
            coefficient = overlaps[vector] * minus_inverse
            removed[vector] = coefficient.fma(-overlaps[vector], removed[vector])
            for at in loops.over([row], vector):
                frame[at] = coefficient.fma(frame[{**at, direction: pivot_index}], frame[at])
        for at in loops.over([row], pivot):
            frame[at] = is_independent.choose(frame[at], 0.0)
    return frame


def _stacked(block: ElementWriter, loops: LoopWriter, node: Expr) -> tuple[Buffer, Buffer]:
    """Copy the vectors of an orthogonalisation into one matrix, and its weights into one column, and return both.

    The node's arguments are each population's part of the vectors, followed by each population's weights.
    """
    code, (direction, row, part_dims) = block.code, node.detail
    frame, weights, first_row = loops.buffer(node.dims), loops.buffer([row]), 0
    for dims, part, weight in zip(part_dims, node.args, node.args[len(part_dims) :]):
        for at in loops.over(dims):
            stacked_at = {row: code.offset(first_row, flat_index(code, dims, at))}
            weights[stacked_at] = block.value(weight, at)
            for in_vector in loops.over([direction], at):
                frame[{**in_vector, **stacked_at}] = block.value(part, in_vector)
        first_row += math.prod(dim.size for dim in dims)
    return frame, weights


# Each of these writes the code for a node, and returns the buffer that holds its elements.
ARRAY_OPERATIONS = {Op.CALL: _write_call, Op.ORTHOGONAL: _write_gram_schmidt}
