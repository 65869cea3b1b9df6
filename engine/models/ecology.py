"""This module holds the terms that several built-in models share: growth, hunting effort and mutation.

The functions build symbolic expressions, which are compiled later. A `Dim` is a line of species, such as a lattice of
prey types, and `total` sums along one. A predator gives prey j the share N_j^alpha / sum_k N_k^alpha of its effort, so
alpha says how strongly it focuses on the most plentiful prey. docs/reference/models.md gives the equations and their
sources.

`index` numbers the sites of a line from 0. `constant_max` and `constant_min` are the extremes along one, and count as
constants when the map is differentiated.
"""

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
from ..symbolic.power import integer_power

_SMALLEST_DIVISOR = 1e-300  # The reciprocal of a much smaller number would overflow.
# A whole alpha is applied by repeated squaring, in code that allows for one of these numbers of binary digits.
_SHORT_EXPONENT_BITS = 3
_LONG_EXPONENT_BITS = 7


def grow(law: str, N: Expr, r: Expr, pressure: Operand = 0.0) -> Expr:
    """Return the prey's next generation under the "ricker", "logistic" or "tent" law, less the losses to hunting.

    `pressure` is the rate of predation per prey. See Mullan, Glass and McCartney (2013), eq. 2.1, 3.1, 4 and 5.
    """
    if law == "ricker":
        return N * exp(r * (1 - N) - pressure)
    increase = r * N * (1 - N) if law == "logistic" else r * minimum(N, 1 - N)
    return N + increase - N * pressure


def neighbours(x: Expr, lattice: Dim) -> Expr:
    """Return x_(j-1) + x_(j+1) at each site j of the lattice, taking x as 0 beyond the ends."""
    return shift(x, lattice, -1) + shift(x, lattice, 1)


def mutate(offspring: Expr, p: Expr, lattice: Dim) -> Expr:
    """Return the populations after each type has sent a share `p` of its offspring to each neighbouring type.

    A type at an end of the lattice has only one neighbour. Negative offspring are first set to 0, so that they cannot
    reduce a neighbour.
    """
    offspring = maximum(offspring, 0)
    neighbour_count = where(index(lattice) > 0, 1, 0) + where(index(lattice) < lattice.size - 1, 1, 0)
    return (1 - neighbour_count * p) * offspring + p * neighbours(offspring, lattice)


def ratio(numerator: Operand, denominator: Expr) -> Expr:
    """Return the quotient, or 0 if the denominator is not safely above 0, as when all prey are dead."""
    return where(denominator > _SMALLEST_DIVISOR, numerator / denominator, 0)


def alpha_parameter(default: Value, meaning: str = "", **options: Any) -> Parameter:
    """Return the declaration of alpha, the exponent in the hunting effort. `options` are passed to `Parameter`.

    `meaning` is its help text, and `span` is the range worth sweeping first. `structure_of` sorts its values by the
    formula that they need, so that a model's equations see `_alpha_structure(alpha)` in place of the number.
    """
    meaning = meaning or "focus on the most plentiful prey: 0 is even effort, inf the largest only"
    return Parameter("alpha", meaning, default, span=(0, 10), infinite=True, structure_of=_alpha_structure, **options)


def _alpha_structure(alpha: Value) -> str | int:
    """Return which formula `effort` needs for this alpha. Values with the same answer share compiled code.

    Alpha = 0, 1 and inf have formulas of their own. Any other small whole alpha needs only multiplications, and the
    answer is then the number of binary digits to allow for. The rest are "real", and need exp and log. The word "auto"
    is returned as it is, and the model then uses a rule of its own in place of `effort`.
    """
    if isinstance(alpha, str):
        return AUTO
    if alpha in (0, 1, math.inf):
        return {0: "even", 1: "linear", math.inf: "largest"}[alpha]
    if alpha % 1 or alpha >= 2**_LONG_EXPONENT_BITS:
        return "real"
    return _SHORT_EXPONENT_BITS if alpha < 2**_SHORT_EXPONENT_BITS else _LONG_EXPONENT_BITS


def effort(hunters: Operand, N: Expr, structure: str | int, prey: Dim) -> Expr:
    """Return the part of `hunters` that hunts each prey, when they are divided in proportion to N^alpha.

    `structure` comes from `_alpha_structure`. At alpha = inf all go to the largest prey, or to the first of them in a
    tie. The value at a dead prey is meaningless, so the caller must mask it or multiply it by N.
    """
    if structure == "even":
        return ratio(hunters, total(where(N > 0, 1, 0), prey))
    if structure == "largest":
        is_largest = equal(N, constant_max(N, prey))
        first_largest = constant_min(where(is_largest, index(prey), prey.size), prey)
        return where(equal(index(prey), first_largest), hunters, 0)
    preference = _preference(N, structure, prey)
    return preference * ratio(hunters, total(preference, prey))


def effort_by_rank(hunters: Expr, N: Expr, prey: Dim, predators: Dim) -> Expr:
    """Return `effort` for each pair of predator and prey, where the predator types have alpha = 0, 1, 2 and so on.

    `powers(ONE, x, predators)` is the sequence 1, x, x^2 and so on, with a term for each predator type.
    """
    preference = powers(ONE, _relative_to_largest(N, prey), predators)
    return preference * ratio(hunters, total(where(N > 0, preference, 0), prey))


def _preference(N: Expr, structure: str | int, prey: Dim) -> Expr:
    """Return N^alpha for each prey, up to a common factor that keeps any alpha from overflowing."""
    alpha = variable("alpha")
    if structure == "linear":
        return N
    if isinstance(structure, int):
        return integer_power(_relative_to_largest(N, prey), alpha, structure)
    return where(N > 0, exp(alpha * log(N / constant_max(N, prey))), 0)


def _relative_to_largest(N: Expr, prey: Dim) -> Expr:
    """Return each prey's population as a share of the largest, so that its powers cannot overflow."""
    return N * (1 / maximum(constant_max(N, prey), _SMALLEST_DIVISOR))
