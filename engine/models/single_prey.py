"""This module defines the `single-prey` model. `Model` explains the attributes and methods."""

from collections.abc import Sequence

from ..parameters import Parameter, protocol
from ..symbolic import Expr
from .ecology import grow
from .model import Model, Population, Role, Symbols


class SinglePrey(Model):
    """This is one species alone, which grows by the Ricker, logistic or tent map."""

    name = "single-prey"
    summary = "One prey species and no predator"
    source = "Mullan, Glass & McCartney 2013, eq. 4-5"
    equations = """\
ricker    N' = N exp(r (1 - N))
logistic  N' = N + r N (1 - N)
tent      N' = N + r min(N, 1 - N)"""
    plane = ("r",)
    parameters = (
        Parameter.choice("growth", "the growth law", "ricker", "logistic", "tent"),
        Parameter("r", "growth rate", 2.8, span=(0, 4.2)),
        Parameter("N0", "starting population", 0.5, span=(0, 1.5)),
        *protocol(warmup=0, transient=5000, steps=1000, threshold=1e-6),
    )

    def populations(self, k: Symbols) -> Sequence[Population]:
        return [Population("N", Role.PREY)]

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """Return the next population. `k.growth` is the name of the growth law, and `k.r` is a symbol."""
        (N,) = state
        return [grow(k.growth, N, k.r)]
