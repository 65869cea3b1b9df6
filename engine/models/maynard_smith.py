"""This module defines the `maynard-smith` model. `Model` explains the attributes and methods."""

from collections.abc import Sequence

from ..parameters import Parameter, protocol
from ..symbolic import Expr
from .model import Model, Population, Role, Symbols


class MaynardSmith(Model):
    """This is Maynard Smith's map of a logistic prey x and a predator y that depends on it entirely."""

    name = "maynard-smith"
    summary = "Logistic prey and one predator"
    source = "Maynard Smith 1968, as Abernethy & McCartney 2016, eq. 3-4"
    equations = """\
x' = a x - (a - 1) x^2 / b - c x y
y' = a x y / b"""
    plane = ("a",)
    parameters = (
        Parameter("a", "growth rate of the prey", 2.1, span=(1, 3.2)),
        Parameter("b", "prey at equilibrium without predators", 1.0, low=1e-12, span=(0.1, 2)),
        Parameter("c", "rate of predation", 1.0, span=(0, 4)),
        Parameter("x0", "starting prey", 0.5, span=(0, 1.5)),
        Parameter("y0", "starting predators", 0.5, span=(0, 1.5)),
        *protocol(warmup=0, transient=5000, steps=5000, threshold=1e-6),
    )

    def populations(self, k: Symbols) -> Sequence[Population]:
        return [Population("x", Role.PREY), Population("y", Role.PREDATOR)]

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """Return the next prey and predators. `k` gives the parameters as symbols."""
        x, y = state
        next_prey = k.a * x - (k.a - 1) / k.b * x * x - k.c * x * y
        next_predators = k.a / k.b * x * y
        return next_prey, next_predators
