"""Forward-mode differentiation: a model's Jacobian comes from its own equations."""

import math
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


def derivative(outputs: Sequence[Expr], directions: Mapping[Expr, Expr], flat_guards: bool = False) -> list[Expr]:
    """Return how fast `outputs` change as each variable moves at the rate that `directions` gives it.

    Where a guard has turned 0/0 into 0 (see absence.py), the rate is undefined in any direction that brings the absent
    population back. With `flat_guards` it is 0 instead, which suits an orbit on which that population stays absent.
    """
    rates: dict[Expr, Expr] = {}
    for node in walk(outputs):
        inner = [rates[arg] for arg in node.args]
        moving = any(rate is not ZERO for rate in inner)
        rates[node] = chain(node, inner) if moving else directions.get(node, ZERO)
        if moving and not flat_guards and node.op == "where" and tests_for_nan(node.args[0]):
            rates[node] = where(node.args[0], _rate_at_guard(node.args[1], rates), inner[2])
    return [rates[output] for output in outputs]


def _rate_at_guard(stand_in: Expr, rates: Mapping[Expr, Expr]) -> Expr:
    """Return the rate of where(factor == 0, value, ...), which is known only if the factor stays 0."""
    if stand_in.op != "where" or stand_in.args[0].op != "eq":
        return rates[stand_in]
    is_zero, value, otherwise = stand_in.args
    factor_stays = equal(rates[is_zero.args[0]], 0)
    return where(is_zero, where(factor_stays, rates[value], math.nan), _rate_at_guard(otherwise, rates))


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
