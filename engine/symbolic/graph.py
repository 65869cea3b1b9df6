"""Expression graphs over named dimensions.

An `Expr` is one number per run, or one for each species along its `dims`; operands broadcast by
dimension. Equal expressions are the same object, so shared terms are computed once.
"""

from __future__ import annotations

import math
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from .dims import Dim, Edge, Subscript
from .operations import Op


class Expr:
    """A node of a graph: an operation on its arguments. `detail` is a constant's value, a name, or a dimension."""

    __slots__ = ("__weakref__", "args", "detail", "dims", "op", "shape", "size")

    def __init__(self, op: Op, args: tuple[Expr, ...], detail: Any, dims: tuple[Dim, ...]) -> None:
        self.op = op
        self.args = args
        self.detail = detail
        self.dims = dims
        self.shape = tuple(dim.size for dim in dims)
        self.size = math.prod(self.shape)

    def __add__(self, other: Operand) -> Expr:
        return apply("add", self, other)

    def __radd__(self, other: Operand) -> Expr:
        return apply("add", other, self)

    def __sub__(self, other: Operand) -> Expr:
        return apply("sub", self, other)

    def __rsub__(self, other: Operand) -> Expr:
        return apply("sub", other, self)

    def __mul__(self, other: Operand) -> Expr:
        return apply("mul", self, other)

    def __rmul__(self, other: Operand) -> Expr:
        return apply("mul", other, self)

    def __truediv__(self, other: Operand) -> Expr:
        return apply("div", self, other)

    def __rtruediv__(self, other: Operand) -> Expr:
        return apply("div", other, self)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __abs__(self) -> Expr:
        return apply("abs", self)

    def __lt__(self, other: Operand) -> Expr:
        return apply("lt", self, other)

    def __gt__(self, other: Operand) -> Expr:
        return apply("lt", other, self)

    def __and__(self, other: Expr) -> Expr:
        return apply("and", self, other)

    def __or__(self, other: Expr) -> Expr:
        return apply("or", self, other)

    def __invert__(self) -> Expr:
        return self.args[0] if self.op == "not" else apply("not", self)

    def __bool__(self) -> bool:
        raise TypeError("an equation cannot branch on a population: use where(condition, a, b)")


Operand: TypeAlias = Expr | float

CONDITIONS = frozenset({"lt", "eq", "and", "or", "not"})
REDUCTIONS = frozenset({"total", "dot", "polynomial", "largest", "smallest", "greatest"})
REARRANGEMENTS = frozenset({"read", "spread"})  # they move values, and compute nothing

_known: WeakValueDictionary[Any, Expr] = WeakValueDictionary()
_ARITHMETIC: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "neg": float.__neg__,
    "abs": math.fabs,
}
_AT_ZERO = {"exp": 1, "tanh": 0}


def _node(op: str, args: tuple[Expr, ...] = (), detail: Any = None, dims: Iterable[Dim] = ()) -> Expr:
    ordered = tuple(sorted(set(dims)))
    return _known.setdefault((op, args, repr(detail), ordered), Expr(Op(op), args, detail, ordered))


def as_expr(value: Operand) -> Expr:
    return value if isinstance(value, Expr) else _node("const", detail=float(value) + 0.0)


ZERO = as_expr(0)
ONE = as_expr(1)


def variable(name: str, *dims: Dim) -> Expr:
    """An input with its own value in each run."""
    return _node("variable", detail=name, dims=dims)


def shared(name: str, *dims: Dim) -> Expr:
    """An input that all runs of a batch have in common."""
    return _node("shared", detail=name, dims=dims)


@dataclass(frozen=True)
class Shared:
    """The value of a `shared` input: a table that has no axis of runs."""

    table: np.ndarray


def index(dim: Dim) -> Expr:
    """0, 1, 2 ... along `dim`."""
    return _node("index", dims=[dim])


def apply(op: str, *operands: Operand) -> Expr:
    """An operation on each element. Zeros fold away, which is how absent predators come to cost nothing."""
    args = tuple(map(as_expr, operands))
    first, last = args[0], args[-1]
    if op in _ARITHMETIC and all(arg.op == "const" for arg in args):
        return as_expr(_ARITHMETIC[op](*(arg.detail for arg in args)))
    if first is ZERO and op in _AT_ZERO:
        return as_expr(_AT_ZERO[op])
    if (op == "mul" and ZERO in args) or (op == "div" and first is ZERO):
        return ZERO
    if (op in ("add", "sub") and last is ZERO) or (op in ("mul", "div") and last is ONE):
        return first
    if (op == "add" and first is ZERO) or (op == "mul" and first is ONE):
        return last
    if op == "mul" and first.op == "where" and first.args[1:] == (ONE, ZERO):
        return where(first.args[0], last, ZERO)
    return _node(op, args, dims=(dim for arg in args for dim in arg.dims))


def fma(a: Operand, b: Operand, c: Operand) -> Expr:
    """a b + c, rounded once. It has the same bits on every processor."""
    a, b, c = map(as_expr, (a, b, c))
    return a * b + c if ZERO in (a, b, c) or ONE in (a, b) else apply("fma", a, b, c)


def where(condition: Expr, yes: Operand, no: Operand) -> Expr:
    yes, no = as_expr(yes), as_expr(no)
    if condition.op == "const":
        return no if condition is ZERO else yes
    if yes.op == "where" and yes.args[0] is condition:
        yes = yes.args[1]
    return yes if yes is no else apply("where", condition, yes, no)


def equal(a: Operand, b: Operand) -> Expr:
    return apply("eq", a, b)


def is_nan(x: Expr) -> Expr:
    return ~equal(x, x)


def tests_for_nan(condition: Expr) -> bool:
    """Return whether a condition is one that `is_nan` made."""
    return condition.op == "not" and condition.args[0].op == "eq" and len(set(condition.args[0].args)) == 1


def maximum(a: Operand, b: Operand) -> Expr:
    """NaN in `a` stays NaN, so that a floor cannot hide an overflow."""
    return where(as_expr(a) < b, b, a)


def minimum(a: Operand, b: Operand) -> Expr:
    return where(as_expr(b) < a, b, a)


def exp(x: Operand) -> Expr:
    return apply("exp", x)


def log(x: Operand) -> Expr:
    return apply("log", x)


def _reduce(op: str, x: Expr, dims: Iterable[Dim]) -> Expr:
    for dim in dims:
        x = x if x is ZERO else _node(op, (x,), dim, set(x.dims) - {dim})
    return x


def total(x: Expr, *dims: Dim) -> Expr:
    """The sum along `dims`, always taken in index order."""
    return _reduce("total", x, dims)


def dot(a: Expr, b: Expr, dim: Dim) -> Expr:
    """The sum of a b along `dim`, with each product fused into it."""
    if ZERO in (a, b) or ONE in (a, b):
        return total(a * b, dim)
    return _node("dot", (a, b), dim, {*a.dims, *b.dims} - {dim})


def polynomial(coefficients: Expr, x: Expr, dim: Dim) -> Expr:
    """The sum along `dim` of coefficients times 1, x, x^2 ..., by Horner's rule."""
    if coefficients is ZERO:
        return ZERO
    return _node("polynomial", (coefficients, x), dim, {*coefficients.dims, *x.dims} - {dim})


def moments(weights: Expr, x: Expr, over: Dim, order: Dim) -> Expr:
    """Along `order`, the sums along `over` of weights times 1, x, x^2 ..."""
    if weights is ZERO:
        return ZERO
    return _node("moments", (weights, x), (over, order), {*weights.dims, *x.dims, order} - {over})


def constant_max(x: Expr, *dims: Dim) -> Expr:
    """The largest of non-negative values. It counts as a constant in derivatives: use it only as a scale."""
    return _reduce("largest", x, dims)


def constant_min(x: Expr, *dims: Dim) -> Expr:
    return _reduce("smallest", x, dims)


def max_along(x: Expr, *dims: Dim) -> Expr:
    """The largest of any values, with its derivative."""
    return _reduce("greatest", x, dims)


def read(x: Expr, *subscripts: Subscript) -> Expr:
    """`x` at other places. All the subscripts apply at once, so two may swap their dimensions."""
    if x is ZERO:
        return x
    needed = [
        each
        for each in subscripts
        if not (each.is_shift and each.offset == 0)
        and (each.dim in x.dims or (each.edge is Edge.ZERO and not each.stays_inside))
    ]
    dims = set(x.dims) - {each.dim for each in needed} | {along for each in needed for along, _ in each.terms}
    return _node("read", (x,), tuple(needed), dims) if needed else x


def spread(x: Expr, *dims: Dim) -> Expr:
    """The same value at every place along any of `dims` that it lacks."""
    return x if set(dims) <= set(x.dims) else _node("spread", (x,), dims=(*x.dims, *dims))


def shift(x: Expr, dim: Dim, by: int) -> Expr:
    """The value `by` places further along `dim`; 0 beyond the ends."""
    return read(x, Subscript(dim, ((dim, 1),), by))


def pick(x: Expr, dim: Dim, place: int) -> Expr:
    return read(x, Subscript(dim, (), place))


def powers(first: Expr, ratio: Expr, dim: Dim) -> Expr:
    """first, first * ratio, first * ratio^2 ... along `dim`."""
    return ZERO if first is ZERO else _node("powers", (first, ratio), dim, (*first.dims, *ratio.dims, dim))


def call(callee: Any, arguments: Sequence[Expr]) -> Expr:
    """The results of a `Callee`, for arguments that have no dimensions."""
    return _node("call", tuple(arguments), callee, [callee.dim])


def orthogonal(frame: Sequence[Expr], weights: Sequence[Expr], direction: Dim) -> list[Expr]:
    """Vectors along `direction`, each made orthogonal to those before it.

    They are given in parts, with each part's weights in an inner product, which say what sites it has.
    """
    row, first, parts = Dim("row", direction.size), 0, []
    detail = direction, row, tuple(weight.dims for weight in weights)
    whole = _node("orthogonal", (*frame, *weights), detail, [direction, row])
    for weight in weights:
        strides = tuple((dim, math.prod(weight.shape[place + 1 :])) for place, dim in enumerate(weight.dims))
        parts.append(read(whole, Subscript(row, strides, first)))
        first += weight.size
    return parts


def walk(roots: Iterable[Expr]) -> list[Expr]:
    """Every node that `roots` depend on, each after its arguments."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return order


def substituted(roots: Sequence[Expr], changes: Mapping[Expr, Expr]) -> list[Expr]:
    """With some nodes replaced, all at once. A condition that is replaced by 1 or 0 leaves only one branch."""
    new: dict[Expr, Expr] = {}
    for node in walk(roots):
        args = tuple(new[arg] for arg in node.args)
        new[node] = changes[node] if node in changes else node if args == node.args else with_args(node, *args)
    return [new[root] for root in roots]


def rewritten(roots: Sequence[Expr], rule: Callable[[Expr, Counter[Expr]], Expr]) -> list[Expr]:
    """With `rule` applied to each node, once its arguments have been. It is told how many users a node has."""
    nodes = walk(roots)
    before, uses = Counter([*roots, *(arg for node in nodes for arg in node.args)]), Counter[Expr]()
    new: dict[Expr, Expr] = {}
    for node in nodes:
        args = tuple(new[arg] for arg in node.args)
        new[node] = rule(node if args == node.args else with_args(node, *args), uses)
        uses[new[node]] += before[node]
    return [new[root] for root in roots]


def with_args(node: Expr, *args: Expr) -> Expr:
    """The same operation on other arguments."""
    match node.op:
        case "read":
            return read(args[0], *node.detail)
        case "spread":
            return args[0] if args[0] is ZERO else spread(args[0], *node.dims)
        case "powers":
            return powers(args[0], args[1], node.detail)
        case "where":
            return where(*args)
        case "fma":
            return fma(*args)
        case "dot":
            return dot(args[0], args[1], node.detail)
        case "moments":
            return moments(args[0], args[1], *node.detail)
        case "polynomial":
            return polynomial(args[0], args[1], node.detail)
        case "call":
            return call(node.detail, args)
        case op if op in REDUCTIONS:
            return _reduce(op, args[0], [node.detail])
    return apply(node.op, *args)
