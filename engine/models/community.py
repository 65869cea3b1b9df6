"""This module defines the `community` model, in which many predators hunt many prey at random rates.

A replicate is one random community, and a cell is one point of a parameter sweep. In the methods, `k` gives the
parameters as symbols, except for sizes and choices, which are plain values (see `Symbols`).

A run is one orbit, and many runs are stepped together. A `Dim` is a line of species, and `total` sums along one.
`effort` divides its first argument among the prey in proportion to N^alpha, and `grow` applies the growth law, less the
losses to hunting.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError
from ..parameters import AUTO, Parameter, Value, protocol
from ..support import limits
from ..symbolic import Dim, Expr, shared, total, variable
from .ecology import alpha_parameter, effort, grow
from .model import Model, Population, Role, Symbols
from .random_tables import MOST_DRAWS_PER_LANE, chance, drawn


class Community(Model):
    """This is a community of prey j and predators i, with random growth rates r_j and predation rates c_ij.

    A replicate draws its rates once, on [0, 1), and every cell scales those draws by its own max_c and max_r.
    """

    name = "community"
    summary = "Many predators on many prey, with random rates"
    source = "Mullan, Glass & McCartney 2013, eq. 2-5; with alpha, Mullan et al. 2016, eq. 2"
    equations = """\
c_ij uniform on [0, max_c],  r_j uniform on [0, max_r]
f_j = 1 / n, or N_j^alpha / sum N_k^alpha
H_j = f_j sum_i c_ij P_i
ricker    N_j' = N_j exp(r_j (1 - N_j) - H_j)
logistic  N_j' = N_j + r_j N_j (1 - N_j) - N_j H_j
tent      N_j' = N_j + r_j min(N_j, 1 - N_j) - N_j H_j
P_i' = P_i sum_j f_j c_ij N_j"""
    plane = ("max_c", "max_r")
    lattices = ("N", "P")
    parameters = (
        Parameter("max_c", "upper bound of the predators' effectiveness", 7.0, span=(0, 14)),
        Parameter("max_r", "upper bound of the prey's growth rates", 3.0, span=(0, 10)),
        Parameter.choice("growth", "the prey's growth law", "ricker", "logistic", "tent"),
        Parameter.species("prey", "number of prey species", 10),
        Parameter.species("predators", "number of predator species", 10),
        alpha_parameter(AUTO, "focus on the most plentiful prey; auto gives each of the starting prey 1/n"),
        *chance(100, "random communities"),
        Parameter("N0", "starting population of each prey", 0.5, span=(0, 1.5)),
        Parameter("P0", "starting population of each predator", 0.5, span=(0, 1.5)),
        *protocol(warmup=0, transient=4999, steps=1, threshold=1e-6),
    )

    def populations(self, k: Symbols) -> Sequence[Population]:
        prey, predators = Dim("prey", k.prey), Dim("predators", k.predators)
        return [Population("N", Role.PREY, (prey,)), Population("P", Role.PREDATOR, (predators,))]

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """Return the next prey and predators. Here c is unscaled, and f is max_c times the hunting effort f_j."""
        N, P = state
        prey, predators = Dim("prey", k.prey), Dim("predators", k.predators)
        unit_r, c = self._unit_rates(k)
        r = k.max_r * unit_r
        effort_is_fixed = k.alpha == AUTO
        f = k.max_c / prey.size if effort_is_fixed else effort(k.max_c, N, k.alpha, prey)
        pressure = f * total(c * P, predators)
        next_prey = grow(k.growth, N, r, pressure)
        next_predators = P * total(c * (f * N), prey)
        return next_prey, next_predators

    def extinction_is_final(self, k: Symbols) -> bool:
        """Return True, since nothing here brings a dead species back, so the compiled step may skip those that die."""
        return True

    def shares_draws(self, k: Symbols) -> bool:
        """Return whether there are so many random rates that runs stepped together must share one copy of them."""
        return k.prey * (1 + k.predators) > MOST_DRAWS_PER_LANE

    def inputs(self, k: Symbols, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the numbers that the symbols of `_unit_rates` stand for, given each run's seed and replicate."""
        return drawn(self._unit_rates(k), values)

    def _unit_rates(self, k: Symbols) -> tuple[Expr, Expr]:
        """Return the symbols for r_j and c_ij before they are scaled by max_r and max_c.

        They are inputs common to all runs that are stepped together if the community is large, and otherwise each run
        has its own.
        """
        prey, predators = Dim("prey", k.prey), Dim("predators", k.predators)
        make_input = shared if self.shares_draws(k) else variable
        return make_input("unit_r", prey), make_input("unit_c", predators, prey)

    def check(self, values: Mapping[str, Value]) -> None:
        """Raise `InputError` if the table of c_ij would be too large."""
        if int(values["prey"]) * int(values["predators"]) > limits.COMMUNITY_PAIRS:
            raise InputError(f"prey x predators is over the limit of {limits.COMMUNITY_PAIRS:,}; use fewer")
