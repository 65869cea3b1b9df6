"""The operations that make all their elements at once, in memory."""

import math

from ..symbolic import Expr
from .elements import Elements
from .loops import Buffer, Loops, flat

_PARALLEL = 2.0**-90  # a squared length that shrinks by this much in a projection is only rounding error


def called(block: Elements, loops: Loops, node: Expr) -> Buffer:
    code = block.code
    arguments, results = code.allocate(len(node.args)), code.allocate(node.size)
    for place, arg in enumerate(node.args):
        code.store(code.address(code.doubles, arguments, place), block.value(arg, {}))
    code.do(f"call void {block.pointers[node.detail]}(ptr {arguments}, ptr {results}, i64 {code.width})")
    return Buffer(code, results, node.dims)


def orthogonal(block: Elements, loops: Loops, node: Expr) -> Buffer:
    """By modified Gram-Schmidt, left unnormalised to spare the square roots. A dependent vector becomes 0."""
    code, (direction, row, _) = block.code, node.detail
    frame, weights = _stacked(block, loops, node)
    removed, overlaps = loops.buffer([direction]), loops.buffer([direction])  # the first, of each squared length
    for vector in loops.over([direction]):
        removed[vector] = code.number(-0.0)
    for pivot in loops.over([direction]):
        own, following = pivot[direction], code.offset(1, pivot[direction])
        for vector in loops.over([direction], start=own):
            overlaps[vector] = code.number(-0.0)
        for at in loops.over([row], pivot):
            weighted = frame[at] * weights[at]
            for other in loops.over([direction], at, start=own):
                overlaps[other] = frame[other].fma(weighted, overlaps[other])
        is_independent = overlaps[pivot] > removed[pivot] * _PARALLEL
        inverse = is_independent.choose(code.number(-1.0) / overlaps[pivot], 0.0)
        for vector in loops.over([direction], start=following):
            share = overlaps[vector] * inverse
            removed[vector] = share.fma(-overlaps[vector], removed[vector])
            for at in loops.over([row], vector):
                frame[at] = share.fma(frame[{**at, direction: own}], frame[at])
        for at in loops.over([row], pivot):
            frame[at] = is_independent.choose(frame[at], 0.0)
    return frame


def _stacked(block: Elements, loops: Loops, node: Expr) -> tuple[Buffer, Buffer]:
    """The populations' parts of the vectors, and of the weights, one after another."""
    code, (direction, row, sites) = block.code, node.detail
    frame, weights, first = loops.buffer(node.dims), loops.buffer([row]), 0
    for dims, part, weight in zip(sites, node.args, node.args[len(sites) :]):
        for at in loops.over(dims):
            own = {row: code.offset(first, flat(code, dims, at))}
            weights[own] = block.value(weight, at)
            for each in loops.over([direction], at):
                frame[{**each, **own}] = block.value(part, each)
        first += math.prod(dim.size for dim in dims)
    return frame, weights


WHOLE = {"call": called, "orthogonal": orthogonal}
