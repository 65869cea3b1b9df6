"""The second and third derivatives of a map or its turn, exactly, from the graph of its equations."""

import itertools
from typing import NamedTuple

import numpy as np

from ...compiler import Program
from ...dynamics import Batch, System
from ...symbolic import Op, derivative, variable, walk
from ...symbolic.corners import corners
from ..numerics import tolerances
from ..numerics.iterates import apply_iterate

_DIRECTIONS = "uvw"
_PARTS = ("u", "v", "uv", "w", "uw", "vw", "uvw")  # the directions along which each derivative is taken
_SIZE, _CORNERS = ":size:", variable(":corners")


class MultilinearForms(NamedTuple):
    """The multilinear forms B(u, v), B(u, w) and C(u, v, w), as [species, run]."""

    uv: np.ndarray
    uw: np.ndarray
    uvw: np.ndarray


def is_traced(system: System) -> bool:
    """Otherwise its slopes are only differences, and nothing is known of its corners."""
    return not any(node.op == Op.CALL for node in walk(system.smooth))


def _higher_derivative_program(system: System) -> Program:
    """A step of the state, and of its derivatives along three directions."""
    carried = {"": system.state, **{part: system.companion_variables(f":{part}:") for part in _PARTS}}
    stepped = {"": system.smooth}
    for direction in _DIRECTIONS:
        rates = {x: rate for part in stepped for x, rate in zip(carried[part], carried[part + direction])}
        stepped |= {part + direction: derivative(new, rates) for part, new in stepped.items()}
    return Program({x: new for part in stepped for x, new in zip(carried[part], stepped[part])})


def multilinear_forms(batch: Batch, state: np.ndarray, u: np.ndarray, v: np.ndarray, w: np.ndarray) -> MultilinearForms:
    """Complex vectors are taken apart, as the forms are linear in each."""
    splits = [[(1, np.real(x)), (1j, np.imag(x))][: 2 if np.any(np.imag(x)) else 1] for x in (u, v, w)]
    choices = list(itertools.product(*splits))
    copies = batch.repeated(len(choices))
    inputs = copies.unstacked(np.tile(state, len(choices)))
    for part in _PARTS:
        if part in list(_DIRECTIONS):
            vectors = np.concatenate([choice[_DIRECTIONS.index(part)][1] for choice in choices], axis=1)
        else:
            vectors = np.zeros((len(state), 1))
        inputs |= copies.unstacked(vectors, f":{part}:")
    end = apply_iterate(copies.with_changes(inputs), _higher_derivative_program)
    weights = np.array([[weight for weight, _ in choice] for choice in choices], complex)

    def gathered(part: str) -> np.ndarray:
        used = np.array([direction in part for direction in _DIRECTIONS])
        factors = weights[:, used].prod(axis=1) * (weights[:, ~used] == 1).all(axis=1)
        return np.einsum("icr,c->ir", end.stacked(f":{part}:").reshape(len(state), len(choices), -1), factors)

    return MultilinearForms(*map(gathered, MultilinearForms._fields))


def _corner_counting_program(system: System) -> Program:
    sizes = [abs(x) + least for x, least in zip(system.state, system.companion_variables(_SIZE))]
    found = _CORNERS + corners(system.smooth, system.state, sizes)
    return Program({**dict(zip(system.state, system.smooth)), _CORNERS: found})


def is_smooth(batch: Batch, state: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """At each run's `state`, and at every further point of its turn."""
    if not (batch.runs and is_traced(batch.system)):
        return np.zeros(batch.runs, bool)
    inputs = batch.unstacked(tolerances.CORNER_LEAST_SIZE * scale, _SIZE) | {_CORNERS.detail: 0.0}
    return apply_iterate(batch.at(state).with_changes(inputs), _corner_counting_program)[_CORNERS.detail] == 0
