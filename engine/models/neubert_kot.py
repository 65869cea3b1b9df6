"""This module defines the `neubert-kot` model. `Model` explains the attributes and methods."""

from collections.abc import Sequence

from ..parameters import Parameter, protocol
from ..symbolic import Expr, exp
from .model import Model, Population, Role, Symbols


class NeubertKot(Model):
    """This is Neubert and Kot's map of a Ricker prey N and a predator P that depends on it entirely."""

    name = "neubert-kot"
    summary = "Ricker prey and one predator"
    source = "Neubert & Kot 1992, as Mullan, Glass & McCartney 2013, eq. 1.1-1.2"
    equations = """\
N' = N exp(r (1 - N - P))
P' = c N P"""
    plane = ("c", "r")
    parameters = (
        Parameter("r", "growth rate of the prey", 1.5, span=(0, 4)),
        Parameter("c", "effectiveness of the predator", 2.1, span=(0, 4)),
        Parameter("N0", "starting prey", 0.5, span=(0, 1.5)),
        Parameter("P0", "starting predators", 0.5, span=(0, 1.5)),
        *protocol(warmup=0, transient=5000, steps=5000, threshold=1e-6),
    )

    def populations(self, k: Symbols) -> Sequence[Population]:
        return [Population("N", Role.PREY), Population("P", Role.PREDATOR)]

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """Return the next prey and predators. `k` gives the parameters as symbols."""
        N, P = state
        return N * exp(k.r * (1 - N - P)), k.c * N * P
