"""This module defines three models of a prey x, a share p of whose offspring are mutants y that prey on it.

The paper wraps each equation in max(..., 0). That is left out here, because the engine sets any population below the
`threshold` parameter to 0 after every step. In the methods, `k` gives the parameters as symbols.
"""

from collections.abc import Sequence

from ..parameters import Parameter, protocol
from ..symbolic import Expr
from .model import Model, Population, Role, Symbols


class Mutant(Model):
    """This base class holds the parameters and populations that the three models share."""

    plane = ("c", "r")
    parameters = (
        Parameter("r", "growth rate", 3.6, span=(0, 5)),
        Parameter("c", "rate of predation", 0.65, span=(0, 10)),
        Parameter("p", "share of the prey's offspring born as predators", 0.001, high=1, span=(0, 0.5)),
        Parameter("x0", "starting prey", 0.1, span=(0, 1)),
        Parameter("y0", "starting predators", 0.0, span=(0, 1)),
        *protocol(warmup=0, transient=100_000, steps=1_000_000, threshold=1e-6),
    )

    def populations(self, k: Symbols) -> Sequence[Population]:
        return [Population("x", Role.PREY), Population("y", Role.PREDATOR)]


class Mutant1(Mutant):
    """This model has a mutant that shares its parent's resources, and reproduces only by eating the parent."""

    name = "mutant-1"
    summary = "A mutant that competes with its parent and lives only by eating it"
    source = "Abernethy & McCartney 2016, eq. 7-8"
    equations = """\
x' = (1 - p) r x (1 - x - y) - c x y
y' = p r x (1 - x - y) + r x y"""

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """Return the next prey and mutants. `brood` is the prey's offspring, before a share p of them mutate."""
        x, y = state
        brood = k.r * x * (1 - x - y)
        return (1 - k.p) * brood - k.c * x * y, k.p * brood + k.r * x * y


class Mutant2(Mutant):
    """This model has a mutant that shares its parent's resources and eats the parent, but can also live without it."""

    name = "mutant-2"
    summary = "A mutant that competes with its parent, eats it, and can live alone"
    source = "Abernethy & McCartney 2016, eq. 9-10"
    equations = """\
x' = (1 - p) r x (1 - x - y) - c x y
y' = p r x (1 - x - y) + (2 r / 3) (1 + x) y (1 - x - y)"""

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """Return the next prey and mutants. `room` is the part of the carrying capacity that neither has taken."""
        x, y = state
        room = 1 - x - y
        brood = k.r * x * room
        return (1 - k.p) * brood - k.c * x * y, k.p * brood + 2 * k.r / 3 * (1 + x) * y * room


class Mutant3(Mutant):
    """This model has a mutant with resources of its own, which grows faster by eating its parent."""

    name = "mutant-3"
    summary = "A mutant in a niche of its own that eats its parent"
    source = "Abernethy & McCartney 2016, eq. 11-12"
    equations = """\
x' = (1 - p) r x (1 - x) - c x y
y' = p r x (1 - x) + (r / 2) (1 + x) y (1 - y)"""

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """Return the next prey and mutants. `brood` is the prey's offspring, before a share p of them mutate."""
        x, y = state
        brood = k.r * x * (1 - x)
        return (1 - k.p) * brood - k.c * x * y, k.p * brood + k.r / 2 * (1 + x) * (y * (1 - y))
