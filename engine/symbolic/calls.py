"""Calls to a function that the graph cannot see into, and their derivatives by differences."""

from dataclasses import dataclass

from ..support.functions import ForeignFunction, LocalFunction
from .dims import Dim
from .graph import Expr, call, equal, maximum, variable, where

# This holds the functions that the user has named in this process, by digest. Each takes a sequence of numbers.
FUNCTIONS: dict[str, LocalFunction | ForeignFunction] = {}

_STEP = 6e-6  # near the cube root of the rounding error, where a central difference is most accurate
_LEAST_SIZE = 1e-3  # as a share of the argument's scale


@dataclass(frozen=True)
class Callee:
    """The `detail` of a call, whose results lie along `dim`."""

    digest: str
    dim: Dim
    scales: tuple[str | float, ...]  # a usual size for each argument, or the name of an input that holds one


def slope(node: Expr, place: int) -> Expr:
    """Of a call along one of its arguments, to second order. It never looks across 0, where a population ends."""
    x, scale = node.args[place], node.detail.scales[place]
    size = maximum(abs(x), _LEAST_SIZE * abs(variable(scale) if isinstance(scale, str) else scale))
    size = where(equal(size, 0), _LEAST_SIZE, size)
    step = (x + where(x < 0, -_STEP, _STEP) * size) - x  # away from 0, and exact
    has_room = abs(x) > abs(step)
    ahead = _moved(node, place, x + step) - node
    other = _moved(node, place, where(has_room, x - step, x + 2 * step)) - node
    return where(has_room, ahead - other, 4 * ahead - other) / (2 * step)


def _moved(node: Expr, place: int, to: Expr) -> Expr:
    arguments = [to if at == place else arg for at, arg in enumerate(node.args)]
    return call(node.detail, arguments)
