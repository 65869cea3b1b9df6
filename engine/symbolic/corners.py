"""Where an expression is not smooth: at a choice, an absolute value, a root of 0, a whole number or a tie."""

from collections.abc import Sequence

from .graph import ZERO, Expr, apply, maximum, minimum, rewritten, tests_for_nan, total, walk, where
from .rounding import rounding_bounds

_NEAR = 1e-7  # as a share of what the state's sizes make of a term


def corners(outputs: Sequence[Expr], state: Sequence[Expr], sizes: Sequence[Expr]) -> Expr:
    """Above 0 if the state is at a corner of any output. One in a branch that is not taken does not count."""
    nodes = walk(outputs)
    bounds = dict(zip(nodes, rounding_bounds(nodes, state, sizes)))
    flags: dict[Expr, Expr] = {}
    for node in nodes:
        inner = [flags[arg] for arg in node.args]
        if node.op == "where" and tests_for_nan(node.args[0]):  # A guard for an absent population is no corner.
            flags[node] = inner[2]
            continue
        if node.op == "where":
            inner = [inner[0], where(node.args[0], inner[1], inner[2])]
        if (bound := sum((bounds[arg] for arg in node.args), ZERO)) is not ZERO:
            inner.append(_own(node, _NEAR * bound))
        # A value that is read from another site may be any site's.
        gone = [set(flag.dims) - set(() if node.op == "read" else node.dims) for flag in inner]
        flags[node] = sum((total(flag, *sorted(dims)) for flag, dims in zip(inner, gone)), ZERO)
    return sum((total(flags[output], *flags[output].dims) for output in outputs), ZERO)


def with_slack(outputs: Sequence[Expr], state: Sequence[Expr], slack: float) -> list[Expr]:
    """Where a term of the state is rounded down, one within `slack` below a whole number counts as that number."""
    moving = set(state)

    def rule(node: Expr, _: object) -> Expr:
        is_seam = node.op == "floor" and not moving.isdisjoint(walk(node.args))
        return apply("floor", node.args[0] + slack) if is_seam else node

    return rewritten(outputs, rule)


def _own(node: Expr, near: Expr) -> Expr:
    a = node.args[0]
    match node.op:
        case "lt" | "eq":
            return _within(a - node.args[1], near)
        case "abs" | "sqrt":
            return _within(a, near)
        case "floor":
            part = a - apply("floor", a)
            return _within(minimum(part, 1 - part), near)
        case "greatest":
            return maximum(total(_within(node - a, near), node.detail) - 1, 0)
    return ZERO


def _within(gap: Expr, near: Expr) -> Expr:
    return where(near < abs(gap), 0, 1)
