"""This module defines the `twin-lattice` model. docs/reference/models.md explains its scenarios and its paper.

In the code, `k` gives the parameters as symbols, except for sizes and choices, which are plain values. The names h,
phi, Phi and G are those of `TwinLattice.equations`.

A `Dim` is a line of species. `index` numbers its sites from 0, and `total` sums along it. `effort` divides a predator
among the prey in proportion to N^alpha, which gives h. `effort_by_rank` does so for each predator type, with alpha = 0,
1, 2 and so on. `ratio` is a quotient that is 0 where the denominator vanishes.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError
from ..parameters import AUTO, Parameter, Value, protocol
from ..support import limits
from ..symbolic import Dim, Expr, index, total, variable
from .ecology import alpha_parameter, effort, effort_by_rank, mutate, neighbours, ratio
from .model import Model, Population, Role, Symbols, single_type_start

_MUTATING_SCENARIOS = ("one-mutating", "all-mutating")  # In these, the predators mutate.
_LATTICE_SCENARIOS = (*_MUTATING_SCENARIOS, "all-fixed")  # These have a lattice of predator types.
_WITH_PREDATORS = {"scenario": ("one-fixed", *_LATTICE_SCENARIOS)}
_MUTATION_WARNING = (0.5, "each type then gives away more offspring than it has")


class TwinLattice(Model):
    """This is a line of predator types that differ in hunting strategy, on a line of competing prey types.

    The prey mutate into their neighbours. The `scenario` says which predators enter, and whether they mutate too.
    """

    name = "twin-lattice"
    summary = "A lattice of predator strategies on a lattice of competing prey"
    source = "Abernethy, McCartney & Glass 2018, eq. 1-14"
    equations = """\
r_j = 1 + r_max j / n,  b = competition / 30,  a = 1 - 2b
h_ij = P_i N_j^alpha_i / sum N_k^alpha_i,  phi_j = sum_i h_ij
Phi_j = c sum_i h_ij^2 / phi_j
B_j = r_j N_j (1 - a N_j - b N_j-1 - b N_j+1) (1 - Phi_j)
G_i = sum_j c N_j (h_ij^2 / phi_j) (1 - c h_ij)
N_j' = (1 - 2p) B_j + p (B_j-1 + B_j+1)
P_i' = (1 - 2q) G_i + q (G_i-1 + G_i+1)"""
    plane = ("c", "p")
    lattices = ("N", "P")
    aliases = {"P0": "p1"}
    parameters = (
        Parameter("c", "kill rate and efficiency of the predators", 2.0, span=(0.025, 6), only_when=_WITH_PREDATORS),
        Parameter(
            "p",
            "share of the prey's offspring that mutate to each neighbour",
            0.25,
            high=1,
            span=(0.0025, 0.5),
            warn_above=_MUTATION_WARNING,
        ),
        Parameter.choice(
            "scenario",
            "which predators enter, and whether they mutate",
            *("all-mutating", "all-fixed", "one-mutating", "one-fixed", "none"),
        ),
        Parameter(
            "competition",
            "type of competition: 0 is within a prey type only, 10 as much with each neighbour",
            0.0,
            high=10,
        ),
        alpha_parameter(0.0, only_when={"scenario": ("one-fixed",)}),
        Parameter(
            "q",
            "the predators' mutation rate; auto is p",
            AUTO,
            high=1,
            span=(0, 0.5),
            only_when={"scenario": _MUTATING_SCENARIOS},
            warn_above=_MUTATION_WARNING,
            structure_of=lambda q: q == AUTO,
        ),
        Parameter(
            "invader",
            "the predator type that enters; 1 is the least focused",
            1,
            low=1,
            high=limits.SPECIES,
            span=(1, 10),
            whole=True,
            only_when={"scenario": ("one-mutating",)},
        ),
        Parameter("p1", "total population with which predators enter", 0.1, span=(0, 0.5), only_when=_WITH_PREDATORS),
        Parameter.species("prey", "number of prey types", 10),
        Parameter.species(
            "predators", "number of types, with alpha = 0, 1, 2 ...", 10, only_when={"scenario": _LATTICE_SCENARIOS}
        ),
        Parameter("r_max", "the last prey type's growth rate, less 1", 3.0, span=(0, 3.5)),
        Parameter("N0", "starting population of the first prey type", 0.5, span=(0, 1)),
        *protocol(warmup=10_000, transient=90_000, steps=10_000, threshold=1e-6),
    )

    def populations(self, k: Symbols) -> Sequence[Population]:
        """Return the lattice of prey, with a lattice of predators, one predator or none, as the scenario says."""
        prey = Population("N", Role.PREY, (Dim("prey", k.prey),))
        if k.scenario in _LATTICE_SCENARIOS:
            return [prey, Population("P", Role.PREDATOR, (Dim("predators", k.predators),))]
        return [prey] if k.scenario == "none" else [prey, Population("P1", Role.PREDATOR)]

    def start(self, population: Population, values: Mapping[str, Any]) -> Any:
        """Return the starting sizes. Only the first prey type is present, and the predators that enter share p1."""
        if not population.dims:
            return values["p1"]
        if population.role is Role.PREY:
            return single_type_start(1, population.size, values["N0"])
        if values["scenario"] == "one-mutating":
            return single_type_start(values["invader"], population.size, values["p1"])
        return values["p1"] / population.size

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
        """Return the next prey and, if the scenario has any, the next predators."""
        N = state[0]
        prey = Dim("prey", k.prey)
        r = 1 + k.r_max * (index(prey) + 1) / prey.size
        b = k.competition / 30
        brood = r * N * (1 - (1 - 2 * b) * N - b * neighbours(N, prey))
        if k.scenario == "none":
            return [mutate(brood, k.p, prey)]
        hunt = _lone_hunt if k.scenario == "one-fixed" else _shared_hunt
        killed, P = hunt(k, N, state[1], prey)
        return mutate(brood * (1 - killed), k.p, prey), P

    def check(self, values: Mapping[str, Value]) -> None:
        """Raise `InputError` if the invading predator type does not exist, or if the two lattices are too large."""
        prey, predators, invader = (int(values[name]) for name in ("prey", "predators", "invader"))
        if values["scenario"] == "one-mutating" and invader > predators:
            raise InputError(f"invader: there is no type {invader}; it must be from 1 to predators ({predators})")
        if values["scenario"] in _LATTICE_SCENARIOS and prey * predators > limits.LATTICE_PAIRS:
            raise InputError(f"prey x predators is over the limit of {limits.LATTICE_PAIRS:,}; use fewer")


def _lone_hunt(k: Symbols, N: Expr, P: Expr, prey: Dim) -> tuple[Expr, Expr]:
    """Return the share of each prey that a single predator kills, and that predator's next population.

    This is `_shared_hunt` with phi_j = h_j, so the division cancels.
    """
    killed = effort(k.c * P, N, k.alpha, prey)
    return killed, total(killed * (1 - killed) * N, prey)


def _shared_hunt(k: Symbols, N: Expr, P: Expr, prey: Dim) -> tuple[Expr, Expr]:
    """Return Phi_j, the share of each prey that a lattice of predators kills, and the next predators.

    Here `h` stands for c h_ij, which absorbs every factor of c in the equations. `offspring` is G_i.
    """
    predators = Dim("predators", k.predators)
    h = effort_by_rank(k.c * P, N, prey, predators)
    inverse_phi = ratio(1, total(h, predators))
    offspring = total(h * h * (1 - h) * (N * inverse_phi), prey)
    if k.scenario in _MUTATING_SCENARIOS:
        # Since q is a structural parameter, `k.q` tells only whether it is auto. Its value is the variable "q".
        follows_p = k.q
        offspring = mutate(offspring, k.p if follows_p else variable("q"), predators)
    return total(h * h, predators) * inverse_phi, offspring
