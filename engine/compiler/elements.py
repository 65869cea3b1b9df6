"""The code for one element of an expression, in one block of runs."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from ..symbolic import Expr
from ..symbolic.graph import CONDITIONS
from .lanes import Code, Index, Lane
from .loops import Buffer, Place, flat, located
from .maths import OPERATIONS, POLYNOMIALS

# What a reduction starts from, and how it takes in its arguments at one more place.
FOLDS: dict[str, tuple[float, Callable[..., Lane]]] = {
    "total": (0.0, operator.add),
    "dot": (0.0, lambda so_far, a, b: a.fma(b, so_far)),
    "polynomial": (0.0, lambda so_far, coefficient, x: so_far.fma(x, coefficient)),
    "largest": (0.0, Lane.at_least),
    "greatest": (-math.inf, Lane.at_least),
    "smallest": (math.inf, Lane.at_most),
}


class Elements:
    """`pointers` are those of the shared tables, and of the functions that are called."""

    def __init__(self, code: Code, pointers: Mapping[Any, str], outlined: bool) -> None:
        self.code, self.pointers, self._outlined = code, pointers, outlined
        self.buffers: dict[Expr, Buffer] = {}  # of the nodes that are in memory

    def key(self, node: Expr, at: Place) -> tuple[Any, ...]:
        return node, self, *(at[dim] for dim in node.dims)

    def value(self, node: Expr, at: Place) -> Lane:
        """One at hand already, or else loaded, or else computed."""
        key = self.key(node, at)
        if (value := self.code.known.get(key)) is None:
            if node in self.buffers:
                kept = self.buffers[node][at]
                value = kept > 0.0 if node.op in CONDITIONS else kept
            else:
                value = self.computed(node, at)
            self.code.known[key] = value
        return value

    def remember(self, node: Expr, at: Place, value: Lane) -> None:
        self.code.known[self.key(node, at)] = value

    def computed(self, node: Expr, at: Place) -> Lane:
        code = self.code
        match node.op:
            case "const":
                return code.number(node.detail)
            case "index":
                place = at[node.dims[0]]
                return (
                    code.number(place)
                    if isinstance(place, int)
                    else code.broadcast(code.let(f"sitofp i64 {place} to double"))
                )
            case "shared":
                address = code.address("double", self.pointers[node], flat(code, node.dims, at))
                return code.broadcast(code.let(f"load double, ptr {address}"))
            case "spread":
                return self.value(node.args[0], at)
            case "read":
                return self._read(node, at)
            case "powers":  # this and the folds come here only along an unrolled dimension
                first, ratio = node.args
                if at[node.detail] == 0:
                    return self.value(first, at)
                before = {**at, node.detail: code.offset(-1, at[node.detail])}
                return self.value(node, before) * self.value(ratio, at)
            case op if op in FOLDS:
                so_far = self.folded(node, None, at, 0)
                for count in range(1, node.detail.size):
                    so_far = self.folded(node, so_far, at, count)
                return so_far
            case op if op in POLYNOMIALS and self._outlined:
                return code.outlined(op, OPERATIONS[op], self.value(node.args[0], at))
        return OPERATIONS[node.op](*(self.value(arg, at) for arg in node.args))

    def folded(self, node: Expr, so_far: Lane | None, at: Place, count: Index) -> Lane:
        """A reduction that has taken in `count` places, with one more. Horner's rule runs backwards."""
        place = self.code.offset(node.detail.size - 1, count, -1) if node.op == "polynomial" else count
        terms = [self.value(arg, {**at, node.detail: place}) for arg in node.args]
        if so_far is None:
            return terms[0] * terms[1] if node.op == "dot" else terms[0]
        return FOLDS[node.op][1](so_far, *terms)

    def _read(self, node: Expr, at: Place) -> Lane:
        code = self.code
        beyond = code.number(-0.0)  # LLVM may drop an addition of -0, but not of +0
        found = {each.dim: located(code, each, at) for each in node.detail}
        if any(counts is False for _, counts in found.values()):
            return beyond
        value = self.value(node.args[0], {**at, **{dim: place for dim, (place, _) in found.items()}})
        for _, counts in found.values():
            if counts is not True:
                value = code.lane(f"select i1 {counts}, {code.doubles} {value}, {code.doubles} {beyond}")
        return value
