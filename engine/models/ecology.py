"""The terms that several models share: growth, hunting effort and mutation."""

import math
from typing import Any

from ..parameters import AUTO, Parameter, Value
from ..symbolic import (
    ONE,
    Dim,
    Expr,
    Operand,
    constant_max,
    constant_min,
    equal,
    exp,
    index,
    log,
    maximum,
    minimum,
    powers,
    shift,
    total,
    variable,
    where,
)
from ..symbolic.power import whole_power

_TINY = 1e-300


def grow(law: str, N: Expr, r: Expr, pressure: Operand = 0.0) -> Expr:
    """Offspring that escape a hunting `pressure` (mullan2013 eq. 2.1, 3.1, 4 and 5)."""
    if law == "ricker":
        return N * exp(r * (1 - N) - pressure)
    increase = r * N * (1 - N) if law == "logistic" else r * minimum(N, 1 - N)
    return N + increase - N * pressure


def neighbours(x: Expr, lattice: Dim) -> Expr:
    return shift(x, lattice, -1) + shift(x, lattice, 1)


def mutate(offspring: Expr, p: Expr, lattice: Dim) -> Expr:
    """A share p goes to each neighbour. Offspring are floored first, so no neighbour gets a negative brood."""
    offspring = maximum(offspring, 0)
    exits = where(index(lattice) > 0, 1, 0) + where(index(lattice) < lattice.size - 1, 1, 0)
    return (1 - exits * p) * offspring + p * neighbours(offspring, lattice)


def ratio(top: Operand, bottom: Expr) -> Expr:
    """top / bottom, and 0 where there is nothing to divide among."""
    return where(bottom > _TINY, top / bottom, 0)


def focus(default: Value, meaning: str = "", **more: Any) -> Parameter:
    meaning = meaning or "focus on the most plentiful prey: 0 is even effort, inf the largest only"
    return Parameter("alpha", meaning, default, span=(0, 10), infinite=True, structure_of=_focus_form, **more)


def _focus_form(alpha: Value) -> str | int:
    """A whole alpha needs only multiplications: its form is the number of binary digits to allow for."""
    if isinstance(alpha, str):
        return AUTO
    if alpha in (0, 1, math.inf):
        return {0: "even", 1: "linear", math.inf: "largest"}[alpha]
    if alpha % 1 or alpha >= 2**7:
        return "real"
    return 3 if alpha < 2**3 else 7


def effort(hunters: Operand, N: Expr, form: str | int, prey: Dim) -> Expr:
    """`hunters` spread over the living prey in proportion to N^alpha. At a dead prey it means nothing."""
    if form == "even":
        return ratio(hunters, total(where(N > 0, 1, 0), prey))
    if form == "largest":
        first = constant_min(where(equal(N, constant_max(N, prey)), index(prey), prey.size), prey)
        return where(equal(index(prey), first), hunters, 0)
    appeal = _appeal(N, form, prey)
    return appeal * ratio(hunters, total(appeal, prey))


def effort_by_rank(hunters: Expr, N: Expr, prey: Dim, predators: Dim) -> Expr:
    """`effort` for predators with alpha = 0, 1, 2 ..."""
    appeal = powers(ONE, _relative(N, prey), predators)
    return appeal * ratio(hunters, total(where(N > 0, appeal, 0), prey))


def _appeal(N: Expr, form: str | int, prey: Dim) -> Expr:
    """N^alpha, up to a common factor that keeps any alpha from overflowing."""
    alpha = variable("alpha")
    if form == "linear":
        return N
    if isinstance(form, int):
        return whole_power(_relative(N, prey), alpha, form)
    return where(N > 0, exp(alpha * log(N / constant_max(N, prey))), 0)


def _relative(N: Expr, prey: Dim) -> Expr:
    return N * (1 / maximum(constant_max(N, prey), _TINY))
