"""This module defines expression graphs and the functions that build them.

An `Expr` stands for one number in each run (one orbit of a model), or for an array of numbers along its named
dimensions, such as one for each species of a lattice. Operands broadcast by dimension. Equal expressions are the same
object (hash-consing), so `is` compares them, and a common subexpression is computed once (Aho et al. 2006).

The builders simplify as they go. In particular 0 x and 0 / x are 0 whatever x is, even infinite or NaN.

A choice is a node that `where` makes. A `Subscript(dim, terms, offset)` is an index along `dim`: the offset plus, for
each (dimension, factor) in `terms`, the factor times the index along that dimension. Its `edge` is the boundary
condition, which by default gives 0 past the ends.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, assert_never
from weakref import WeakValueDictionary

import numpy as np

from .dims import Dim, Edge, Subscript
from .operations import DRAWS, ELEMENTWISE, LEAVES, REDUCTIONS, Op


class Expr:
    """An expression is a node of a graph: an operation on its arguments. Arithmetic on it builds further nodes.

    `detail` holds whatever else the operation needs, such as a constant's value, a variable's name or the dimension to
    sum along; `Op` says which. `dims` are sorted by name. Since `==` tests identity, use `equal` to compare values.
    """

    __slots__ = ("__weakref__", "args", "detail", "dims", "op", "shape", "size")

    def __init__(self, op: Op, args: tuple[Expr, ...], detail: Any, dims: tuple[Dim, ...]) -> None:
        self.op = op
        self.args = args
        self.detail = detail
        self.dims = dims
        self.shape = tuple(dim.size for dim in dims)
        self.size = math.prod(self.shape)

    def __add__(self, other: Operand) -> Expr:
        return apply(Op.ADD, self, other)

    def __radd__(self, other: Operand) -> Expr:
        return apply(Op.ADD, other, self)

    def __sub__(self, other: Operand) -> Expr:
        return apply(Op.SUB, self, other)

    def __rsub__(self, other: Operand) -> Expr:
        return apply(Op.SUB, other, self)

    def __mul__(self, other: Operand) -> Expr:
        return apply(Op.MUL, self, other)

    def __rmul__(self, other: Operand) -> Expr:
        return apply(Op.MUL, other, self)

    def __truediv__(self, other: Operand) -> Expr:
        return apply(Op.DIV, self, other)

    def __rtruediv__(self, other: Operand) -> Expr:
        return apply(Op.DIV, other, self)

    def __neg__(self) -> Expr:
        return apply(Op.NEG, self)

    def __abs__(self) -> Expr:
        return apply(Op.ABS, self)

    def __lt__(self, other: Operand) -> Expr:
        return apply(Op.LT, self, other)

    def __gt__(self, other: Operand) -> Expr:
        return apply(Op.LT, other, self)

    def __and__(self, other: Expr) -> Expr:
        return apply(Op.AND, self, other)

    def __or__(self, other: Expr) -> Expr:
        return apply(Op.OR, self, other)

    def __invert__(self) -> Expr:
        return self.args[0] if self.op == Op.NOT else apply(Op.NOT, self)

    def __bool__(self) -> bool:
        raise TypeError("an equation cannot branch on a population: use where(condition, a, b)")


Operand: TypeAlias = Expr | float

# This holds every live node, by its operation, arguments, detail and dimensions.
_interned: WeakValueDictionary[Any, Expr] = WeakValueDictionary()
# These operations are done at once when all their arguments are constants.
_CONSTANT_FOLDING: dict[Op, Callable[..., float]] = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.NEG: float.__neg__,
    Op.ABS: math.fabs,
}
_VALUE_AT_ZERO = {Op.EXP: 1, Op.EXPM1: 0, Op.TANH: 0, Op.LOG1P: 0, **dict.fromkeys(DRAWS, 0)}


def _node(op: Op, args: tuple[Expr, ...] = (), detail: Any = None, dims: Iterable[Dim] = ()) -> Expr:
    """Return the one node with these contents, creating it if it does not exist yet. Nothing is simplified."""
    ordered = tuple(sorted(set(dims)))
    return _interned.setdefault((op, args, repr(detail), ordered), Expr(op, args, detail, ordered))


def as_expr(value: Operand) -> Expr:
    """Return a number as a constant node, or an expression unchanged."""
    # Adding 0 turns -0 into +0, so that there is only one constant zero.
    return value if isinstance(value, Expr) else _node(Op.CONST, detail=float(value) + 0.0)


ZERO = as_expr(0)
ONE = as_expr(1)


def variable(name: str, *dims: Dim) -> Expr:
    """Return the named input, which has its own value in each run."""
    return _node(Op.VARIABLE, detail=name, dims=dims)


def shared(name: str, *dims: Dim) -> Expr:
    """Return the named input table, which all the runs that are computed together have in common."""
    return _node(Op.SHARED, detail=name, dims=dims)


@dataclass(frozen=True)
class Shared:
    """This wraps the value of a `shared` input, to mark it as a table that has no axis of runs."""

    table: np.ndarray


class SharedRows(NamedTuple):
    """This names a shared table whose first axis has `length` rows, of which one is chosen as the program runs."""

    name: str
    length: int


def row_of(table: SharedRows, number: Expr, *dims: Dim) -> Expr:
    """Return the row of a table that has this number, such as the time. `dims` are the table's other axes."""
    return _node(Op.ROW, (number,), table, dims)


def index(dim: Dim) -> Expr:
    """Return the values 0, 1, 2 ... along `dim`."""
    return _node(Op.INDEX, dims=[dim])


def apply(op: Op, *operands: Operand) -> Expr:
    """Return an elementwise operation on the operands, simplified where they are constants, 0 or 1.

    Zeros fold away, so setting the predators to 0 removes all of their terms from a model's graph.
    """
    args = tuple(map(as_expr, operands))
    first, last = args[0], args[-1]
    if op in _CONSTANT_FOLDING and all(arg.op == Op.CONST for arg in args):
        return as_expr(_CONSTANT_FOLDING[op](*(arg.detail for arg in args)))
    if first is ZERO and op in _VALUE_AT_ZERO:
        return as_expr(_VALUE_AT_ZERO[op])
    if (op == Op.MUL and ZERO in args) or (op == Op.DIV and first is ZERO) or (op == Op.BINOMIAL and args[1] is ZERO):
        return ZERO
    if (op in (Op.ADD, Op.SUB) and last is ZERO) or (op in (Op.MUL, Op.DIV) and last is ONE):
        return first
    if (op == Op.ADD and first is ZERO) or (op == Op.MUL and first is ONE):
        return last
    # A product with the indicator of a condition becomes a choice.
    if op == Op.MUL and first.op == Op.WHERE and first.args[1:] == (ONE, ZERO):
        return where(first.args[0], last, ZERO)
    return _node(op, args, dims=(dim for arg in args for dim in arg.dims))


def fma(a: Operand, b: Operand, c: Operand) -> Expr:
    """Return the fused multiply-add a b + c, which is rounded once and has the same bits on every processor."""
    a, b, c = map(as_expr, (a, b, c))
    return a * b + c if ZERO in (a, b, c) or ONE in (a, b) else apply(Op.FMA, a, b, c)


def where(condition: Expr, yes: Operand, no: Operand) -> Expr:
    """Return `yes` where the condition holds and `no` elsewhere. A constant condition holds unless it is 0."""
    yes, no = as_expr(yes), as_expr(no)
    if condition.op == Op.CONST:
        return no if condition is ZERO else yes
    if yes.op == Op.WHERE and yes.args[0] is condition:
        yes = yes.args[1]
    return yes if yes is no else apply(Op.WHERE, condition, yes, no)


def equal(a: Operand, b: Operand) -> Expr:
    """Return the condition that two values are equal, which fails if either is NaN."""
    return apply(Op.EQ, a, b)


def is_nan(x: Expr) -> Expr:
    """Return the condition that `x` is NaN, the only value that differs from itself."""
    return ~equal(x, x)


def tests_for_nan(condition: Expr) -> bool:
    """Return whether a condition is one that `is_nan` made.

    This identifies the choices that replace 0/0 by 0 for an absent population, which need special care in derivatives.
    """
    return condition.op == Op.NOT and condition.args[0].op == Op.EQ and len(set(condition.args[0].args)) == 1


def maximum(a: Operand, b: Operand) -> Expr:
    """Return the greater of two values. NaN in `a` stays NaN, so that a lower bound `b` cannot hide an overflow."""
    return where(as_expr(a) < b, b, a)


def minimum(a: Operand, b: Operand) -> Expr:
    """Return the lesser of two values. NaN in `a` stays NaN."""
    return where(as_expr(b) < a, b, a)


def exp(x: Operand) -> Expr:
    return apply(Op.EXP, x)


def log(x: Operand) -> Expr:
    return apply(Op.LOG, x)


def _reduce(op: Op, x: Expr, dims: Iterable[Dim]) -> Expr:
    """Return `x` reduced by `op` along each of `dims` in turn. Any reduction of the constant 0 is 0."""
    for dim in dims:
        x = x if x is ZERO else _node(op, (x,), dim, set(x.dims) - {dim})
    return x


def total(x: Expr, *dims: Dim) -> Expr:
    """Return the sum along `dims`. Its terms are always added in one order, so it always rounds in the same way."""
    return _reduce(Op.TOTAL, x, dims)


def dot(a: Expr, b: Expr, dim: Dim) -> Expr:
    """Return the sum of a b along `dim`, accumulated by fused multiply-adds."""
    if ZERO in (a, b) or ONE in (a, b):
        return total(a * b, dim)
    return _node(Op.DOT, (a, b), dim, {*a.dims, *b.dims} - {dim})


def polynomial(coefficients: Expr, x: Expr, dim: Dim) -> Expr:
    """Return the sum along `dim` of the coefficients times 1, x, x^2 ..., which is evaluated by Horner's rule."""
    if coefficients is ZERO:
        return ZERO
    return _node(Op.POLYNOMIAL, (coefficients, x), dim, {*coefficients.dims, *x.dims} - {dim})


def moments(weights: Expr, x: Expr, over: Dim, order: Dim) -> Expr:
    """Return the sum along `over` of weights times x^k, for each k = 0, 1, 2 ... along `order`."""
    if weights is ZERO:
        return ZERO
    return _node(Op.MOMENTS, (weights, x), (over, order), {*weights.dims, *x.dims, order} - {over})


def constant_max(x: Expr, *dims: Dim) -> Expr:
    """Return the maximum of non-negative values along `dims`. Its derivative is 0, so use it only as a scale."""
    return _reduce(Op.CONSTANT_MAX, x, dims)


def constant_min(x: Expr, *dims: Dim) -> Expr:
    """Return the minimum along `dims`. Its derivative is taken as 0, so use it only as a scale."""
    return _reduce(Op.CONSTANT_MIN, x, dims)


def max_along(x: Expr, *dims: Dim) -> Expr:
    """Return the maximum of any values along `dims`. Unlike `constant_max`, it has its true derivative."""
    return _reduce(Op.MAX_ALONG, x, dims)


def read(x: Expr, *subscripts: Subscript) -> Expr:
    """Return `x` at other indices, as in x[i + 1]. All the subscripts apply at once, so two may swap dimensions."""
    if x is ZERO:
        return x
    needed = [subscript for subscript in subscripts if _has_effect(subscript, x)]
    replaced_dims = {subscript.dim for subscript in needed}
    new_dims = {along for subscript in needed for along, _ in subscript.terms}
    dims = (set(x.dims) - replaced_dims) | new_dims
    return _node(Op.READ, (x,), tuple(needed), dims) if needed else x


def _has_effect(subscript: Subscript, x: Expr) -> bool:
    """Return whether reading `x` at the subscript can give anything other than `x` itself."""
    if subscript.is_shift and subscript.offset == 0:
        return False
    can_read_zero = subscript.edge is Edge.ZERO and not subscript.stays_inside
    return subscript.dim in x.dims or can_read_zero


def spread(x: Expr, *dims: Dim) -> Expr:
    """Return `x` broadcast along those of `dims` that it lacks."""
    return x if set(dims) <= set(x.dims) else _node(Op.SPREAD, (x,), dims=(*x.dims, *dims))


def shift(x: Expr, dim: Dim, by: int) -> Expr:
    """Return x[i + by] for each index i along `dim`, with 0 beyond the ends."""
    return read(x, Subscript(dim, ((dim, 1),), by))


def pick(x: Expr, dim: Dim, position: int) -> Expr:
    """Return the element of `x` at one position along `dim`, counted from 0."""
    return read(x, Subscript(dim, (), position))


def powers(first: Expr, ratio: Expr, dim: Dim) -> Expr:
    """Return the geometric sequence first, first * ratio, first * ratio^2 ... along `dim`."""
    return ZERO if first is ZERO else _node(Op.POWERS, (first, ratio), dim, (*first.dims, *ratio.dims, dim))


def formula(name: str, *operands: Operand) -> Expr:
    """Return an operator or function of a model file's formulas, such as "^", applied to scalar operands.

    The node keeps the name so that a Python function can be printed as a model file. It cannot be computed.
    """
    return _node(Op.FORMULA, tuple(map(as_expr, operands)), name)


def call(callee: Any, arguments: Sequence[Expr]) -> Expr:
    """Return the results of the Python function that a `Callee` identifies. The arguments must have no dimensions.

    This lets a graph use a model function that cannot be run on `Expr` objects. The results lie along `callee.dim`.
    """
    return _node(Op.CALL, tuple(arguments), callee, [callee.dim])


def orthogonal(frame: Sequence[Expr], weights: Sequence[Expr], direction: Dim) -> list[Expr]:
    """Return the vectors of `frame`, each made orthogonal to those before it, but not normalised (Gram-Schmidt).

    `direction` numbers the vectors, of which there are as many as each has components. They are given and returned in
    parts, one for each population. `weights` holds each part's weights in the inner product, and the dimensions of a
    weight say which components its part has.

    This keeps tangent vectors from all turning to the most unstable direction when Lyapunov exponents are computed.
    """
    # One node holds all the parts, flattened and stacked along a dimension of rows. Each part is read back from it.
    row = Dim("row", direction.size)
    detail = direction, row, tuple(weight.dims for weight in weights)
    stacked = _node(Op.ORTHOGONAL, (*frame, *weights), detail, [direction, row])
    first_row, parts = 0, []
    for weight in weights:
        strides = tuple((dim, math.prod(weight.shape[axis + 1 :])) for axis, dim in enumerate(weight.dims))
        parts.append(read(stacked, Subscript(row, strides, first_row)))
        first_row += weight.size
    return parts


def with_args(node: Expr, *args: Expr) -> Expr:
    """Return the node's operation applied to other arguments, simplified as it would be if it were built afresh."""
    match node.op:
        case Op.READ:
            return read(args[0], *node.detail)
        case Op.ROW:
            return row_of(node.detail, args[0], *node.dims)
        case Op.SPREAD:
            return args[0] if args[0] is ZERO else spread(args[0], *node.dims)
        case Op.POWERS:
            return powers(args[0], args[1], node.detail)
        case Op.WHERE:
            return where(*args)
        case Op.FMA:
            return fma(*args)
        case Op.DOT:
            return dot(args[0], args[1], node.detail)
        case Op.MOMENTS:
            return moments(args[0], args[1], *node.detail)
        case Op.POLYNOMIAL:
            return polynomial(args[0], args[1], node.detail)
        case Op.CALL:
            return call(node.detail, args)
        case Op.FORMULA:
            return formula(node.detail, *args)
        case Op.ORTHOGONAL:
            raise NotImplementedError("a graph cannot be rewritten once it has been orthogonalised")
    if node.op in REDUCTIONS:
        return _reduce(node.op, args[0], [node.detail])
    if node.op in ELEMENTWISE:
        return apply(node.op, *args)
    if node.op in LEAVES:
        return node
    assert_never(node.op)
