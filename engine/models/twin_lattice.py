from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError
from ..parameters import AUTO, Parameter, Value, protocol
from ..support import limits
from ..symbolic import Dim, Expr, index, total, variable
from .ecology import effort, effort_by_rank, focus, mutate, neighbours, ratio
from .model import Model, Population, Role, Symbols, only_at

_MUTATING = ("one-mutating", "all-mutating")
_MANY = (*_MUTATING, "all-fixed")
_HUNTED = {"scenario": ("one-fixed", *_MANY)}
_OVER_HALF = (0.5, "each type then gives away more offspring than it has")


class TwinLattice(Model):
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
        Parameter("c", "kill rate and efficiency of the predators", 2.0, span=(0.025, 6), only_when=_HUNTED),
        Parameter(
            "p",
            "share of the prey's offspring that mutate to each neighbour",
            0.25,
            high=1,
            span=(0.0025, 0.5),
            warn_above=_OVER_HALF,
        ),
        Parameter.choice(
            "scenario",
            "which predators enter, and whether they mutate",
            *("all-mutating", "all-fixed", "one-mutating", "one-fixed", "none"),
        ),
        Parameter("competition", "0 is within a prey type only, 10 as much with each neighbour", 0.0, high=10),
        focus(0.0, only_when={"scenario": ("one-fixed",)}),
        Parameter(
            "q",
            "the predators' mutation rate; auto is p",
            AUTO,
            high=1,
            span=(0, 0.5),
            only_when={"scenario": _MUTATING},
            warn_above=_OVER_HALF,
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
        Parameter("p1", "total population with which predators enter", 0.1, span=(0, 0.5), only_when=_HUNTED),
        Parameter.species("prey", "number of prey types", 10),
        Parameter.species("predators", "number of types, with alpha = 0, 1, 2 ...", 10, only_when={"scenario": _MANY}),
        Parameter("r_max", "the last prey type's growth rate, less 1", 3.0, span=(0, 3.5)),
        Parameter("N0", "starting population of the first prey type", 0.5, span=(0, 1)),
        *protocol(warmup=10_000, transient=90_000, steps=10_000, threshold=1e-6),
    )

    def populations(self, k: Symbols) -> Sequence[Population]:
        prey = Population("N", Role.PREY, (Dim("prey", k.prey),))
        if k.scenario in _MANY:
            return [prey, Population("P", Role.PREDATOR, (Dim("predators", k.predators),))]
        return [prey] if k.scenario == "none" else [prey, Population("P1", Role.PREDATOR)]

    def start(self, population: Population, values: Mapping[str, Any]) -> Any:
        if not population.dims:
            return values["p1"]
        if population.role is Role.PREY:
            return only_at(1, population.size, values["N0"])
        if values["scenario"] == "one-mutating":
            return only_at(values["invader"], population.size, values["p1"])
        return values["p1"] / population.size

    def step(self, k: Symbols, state: Sequence[Expr]) -> Sequence[Expr]:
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
        prey, predators, invader = (int(values[name]) for name in ("prey", "predators", "invader"))
        if values["scenario"] == "one-mutating" and invader > predators:
            raise InputError(f"invader: there is no type {invader}; it must be from 1 to predators ({predators})")
        if values["scenario"] in _MANY and prey * predators > limits.LATTICE_PAIRS:
            raise InputError(f"prey x predators is over the limit of {limits.LATTICE_PAIRS:,}; use fewer")


def _lone_hunt(k: Symbols, N: Expr, P: Expr, prey: Dim) -> tuple[Expr, Expr]:
    """`_shared_hunt` where phi_j = h_j, which leaves nothing to divide."""
    killed = effort(k.c * P, N, k.alpha, prey)
    return killed, total(killed * (1 - killed) * N, prey)


def _shared_hunt(k: Symbols, N: Expr, P: Expr, prey: Dim) -> tuple[Expr, Expr]:
    """The share of each prey that is killed, and the next predators. Here h stands for c h_ij."""
    predators = Dim("predators", k.predators)
    h = effort_by_rank(k.c * P, N, prey, predators)
    per_hunter = ratio(1, total(h, predators))
    offspring = total(h * h * (1 - h) * (N * per_hunter), prey)
    if k.scenario in _MUTATING:
        follows_p = k.q  # the form of q is whether it is auto
        offspring = mutate(offspring, k.p if follows_p else variable("q"), predators)
    return total(h * h, predators) * per_hunter, offspring
