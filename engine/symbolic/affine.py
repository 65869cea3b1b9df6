"""Recognising an expression that is a number plus multiples of its inputs, such as 2 i - 1."""

import math
from dataclasses import dataclass, field

from .graph import Expr, walk


@dataclass(frozen=True)
class Affine:
    offset: float
    factors: dict[Expr, float] = field(default_factory=dict)  # by index or variable

    def times(self, factor: float) -> "Affine":
        return Affine(self.offset * factor, {leaf: own * factor for leaf, own in self.factors.items() if factor})

    def plus(self, other: "Affine") -> "Affine":
        sums = {leaf: self.factors.get(leaf, 0) + other.factors.get(leaf, 0) for leaf in self.factors | other.factors}
        return Affine(self.offset + other.offset, {leaf: factor for leaf, factor in sums.items() if factor})

    @property
    def is_whole(self) -> bool:
        return all(abs(x) < 2**31 and x % 1 == 0 for x in (self.offset, *self.factors.values()))


def affine(x: Expr) -> Affine | None:
    found: dict[Expr, Affine] = {}
    for node in walk([x]):
        if not (form := _combined(node, [found[arg] for arg in node.args])):
            return None
        found[node] = form
    return found[x]


def _combined(node: Expr, args: list[Affine]) -> Affine | None:
    match node.op, *args:
        case ("const",):
            return Affine(node.detail)
        case ("index" | "variable",):
            return Affine(0.0, {node: 1.0})
        case "neg", a:
            return a.times(-1)
        case "add" | "sub", a, b:
            return a.plus(b if node.op == "add" else b.times(-1))
        case "mul", a, b if not (a.factors and b.factors):
            return a.times(b.offset) if a.factors else b.times(a.offset)
        case "div", a, b if b.offset and not b.factors:
            return Affine(a.offset / b.offset, {leaf: factor / b.offset for leaf, factor in a.factors.items()})
        case "floor", a if math.isfinite(a.offset) and not a.factors:
            return Affine(float(math.floor(a.offset)))
    return None
