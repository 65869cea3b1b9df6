"""Forward-mode differentiation: a model's Jacobian comes from its own equations."""

from collections.abc import Mapping, Sequence

from .calls import slope
from .graph import (
    CONDITIONS,
    ZERO,
    Expr,
    apply,
    dot,
    equal,
    exp,
    fma,
    index,
    moments,
    polynomial,
    powers,
    shift,
    tests_for_nan,
    total,
    walk,
    where,
    with_args,
)


def derivative(outputs: Sequence[Expr], directions: Mapping[Expr, Expr]) -> list[Expr]:
    """How fast `outputs` change as each variable moves at the rate that `directions` gives it."""
    rates: dict[Expr, Expr] = {}
    for node in walk(outputs):
        inner = [rates[arg] for arg in node.args]
        moving = any(rate is not ZERO for rate in inner)
        rates[node] = chain(node, inner) if moving else directions.get(node, ZERO)
    return [rates[output] for output in outputs]


def chain(node: Expr, rates: list[Expr]) -> Expr:
    """How fast a node changes, given how fast its arguments do."""
    a, b, da, db = node.args[0], node.args[-1], rates[0], rates[-1]
    match node.op:
        case "add" | "sub" | "neg":
            return -db if node.op == "sub" and da is ZERO else apply(node.op, *rates)
        case "mul":
            return fma(da, b, a * db)
        case "fma":
            return fma(da, node.args[1], fma(a, rates[1], db))
        case "dot":
            return dot(da, b, node.detail) + dot(a, db, node.detail)
        case "moments":
            _, order = node.detail
            return fma(index(order), shift(moments(a * db, b, *node.detail), order, -1), moments(da, b, *node.detail))
        case "polynomial":
            lowered = shift(index(node.detail) * a, node.detail, 1)
            return fma(polynomial(lowered, b, node.detail), db, polynomial(da, b, node.detail))
        case "div":
            return fma(-node, db, da) / b
        case "where" if tests_for_nan(a):  # A value that stands in for NaN says nothing about the slope there.
            return rates[2]
        case "where":
            return where(a, rates[1], rates[2])
        case "abs":
            return where(a < 0, -da, da)
        case "exp":
            return node * da
        case "log":
            return da / a
        case "sqrt":
            return where(equal(node, 0), 0, da / (2 * node))  # or a dead population would make every rate NaN
        case "sin":
            return apply("cos", a) * da
        case "cos":
            return -apply("sin", a) * da
        case "tanh":
            small = exp(-2 * abs(a))  # 1 - tanh^2 would round to 0 from 19 on
            return 4 * small / ((1 + small) * (1 + small)) * da
        case "atan":
            return da / (1 + a * a)
        case "total" | "read" | "spread":
            return with_args(node, da)
        case "greatest":  # of equals, their mean
            is_top = equal(a, node)
            return total(where(is_top, da, 0), node.detail) / total(where(is_top, 1, 0), node.detail)
        case "powers":
            return fma(index(node.detail) * shift(node, node.detail, -1), db, powers(da, b, node.detail))
        case "call":
            return sum((slope(node, place) * rate for place, rate in enumerate(rates) if rate is not ZERO), ZERO)
        case op if op in CONDITIONS or op in ("floor", "largest", "smallest", "scramble"):
            return ZERO
    raise NotImplementedError(f"no derivative for {node.op}")
