"""This module defines the `mutating-prey` model. docs/reference/models.md explains how its paper was read.

In the methods, `k` gives the parameters as symbols, except for sizes and choices, which are plain values.

A `Dim` is a line of species. `index` numbers its sites from 0, and `total` sums along it. `effort` divides the predator
among the prey, which gives f_j P. `grow` gives B_j, and `mutate` then gives N_j'. The threshold is a parameter below
which any population is set to 0 after each step.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ..parameters import AUTO, Parameter, protocol
from ..symbolic import Dim, Expr, index, maximum, total, where
from .ecology import alpha_parameter, effort, grow, mutate
from .model import Model, Population, Role, Symbols, single_type_start

# This is what floor = auto means for each growth law. The paper's eq. 5 floors the predator's gain from each prey at 0,
# but its logistic results match flooring only the sum.
_PAPERS_FLOOR = {"logistic": "total", "ricker": "each"}


class MutatingPrey(Model):
    """This is one predator on a line of prey types, which differ in growth rate and mutate into their neighbours."""

    name = "mutating-prey"
    summary = "One predator on a lattice of mutating prey"
    source = "Mullan, Abernethy, Glass & McCartney 2016, eq. 3-5 and 8-10"
    equations = """\
r_j = r_max j / n,  f_j = N_j^alpha / sum N_k^alpha
logistic  B_j = N_j + r_j N_j (1 - N_j) - c f_j N_j P
ricker    B_j = N_j exp(r_j (1 - N_j) - c f_j P)
N_j' = (1 - 2p) B_j + p (B_j-1 + B_j+1)
P'   = P sum f_j (c N_j - P), floored at 0"""
    plane = ("c", "p")
    lattices = ("N",)
    aliases = {"P1_0": "P0"}
    parameters = (
        Parameter("c", "effectiveness of the predator", 2.0, span=(0, 10)),
        Parameter("p", "share of offspring that mutate to each neighbour", 0.25, high=0.5, span=(0, 0.5)),
        alpha_parameter(0.0),
        Parameter.choice("growth", "the prey's growth law", "logistic", "ricker"),
        Parameter.choice(
            "floor",
            "floor the predator's total gain, or each prey's term; auto is total for logistic, each for Ricker",
            *(AUTO, "total", "each"),
        ),
        Parameter.species("prey", "number of prey types", 10),
        Parameter("r_max", "growth rate of the last prey type", 3.0, span=(0, 4)),
        Parameter("N0", "starting population of the first prey type", 0.5, span=(0, 1.5)),
        Parameter("P0", "population with which the predator enters", 0.5, span=(0, 1.5)),
        *protocol(warmup=1000, transient=9000, steps=1000, threshold=1e-16),
    )

    def populations(self, k: Symbols) -> Sequence[Population]:
        return [Population("N", Role.PREY, (Dim("prey", k.prey),)), Population("P1", Role.PREDATOR)]

    def start(self, population: Population, values: Mapping[str, Any]) -> Any:
        """Return the starting sizes. Only the first prey type is present, at N0, and the predator enters at P0."""
        return single_type_start(1, population.size, values["N0"]) if population.dims else values["P0"]

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """Return the next prey types and predator. The engine's threshold floors the predator's total gain at 0."""
        N, P = state
        prey = Dim("prey", k.prey)
        r = k.r_max * (index(prey) + 1) / prey.size
        hunters = effort(P, N, k.alpha, prey)
        gain = k.c * N - P
        floor = _PAPERS_FLOOR[k.growth] if k.floor == AUTO else k.floor
        gain = maximum(gain, 0) if floor == "each" else where(N > 0, gain, 0)
        offspring = grow(k.growth, N, r, k.c * hunters)
        return mutate(offspring, k.p, prey), total(hunters * gain, prey)
