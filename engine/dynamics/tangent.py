"""Carrying tangent vectors along orbits.

Vectors are rescaled only by powers of two, which is exact. The powers are counted, so one logarithm at
the very end gives their growth. The derivative of a population that was set to 0 is 0.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..compiler import Kernel, Program
from ..symbolic import ONE, ZERO, Dim, Expr, Op, apply, derivative, log, variable, where
from ..symbolic.graph import fma, orthogonal
from .advance import next_slice
from .batch import Batch
from .keys import CLOCK, LOG2_SCALE, Prefix
from .system import System

_LENGTH = variable(":length")
# A column of zeros is given this power of two, so that it never sets the scale of its matrix.
_POWER_OF_A_ZERO_COLUMN = -1e9


def jacobian_times(system: System, vectors: Sequence[Expr]) -> list[Expr]:
    """The Jacobian times the vectors. For a few species it is cheaper to work out its entries first."""
    if system.size > 3 or any(x.dims for x in system.state):
        return derivative(system.next, dict(zip(system.state, vectors)), flat_guards=True)
    rows = zip(*(derivative(system.next, {x: ONE}, flat_guards=True) for x in system.state))
    return [functools.reduce(lambda so_far, pair: fma(*pair, so_far), zip(row, vectors), ZERO) for row in rows]


def _rescaled(system: System, vectors: Sequence[Expr]) -> tuple[list[Expr], Expr]:
    """With their largest entry near 1, and the power of two that was taken out."""
    power = apply(Op.BINADE, system.max_over_species(map(abs, vectors)))
    return [v * apply(Op.TWO_TO, -power) for v in vectors], power


def _tangent_program(system: System, whole_frame: bool = False, rescale_every_step: bool = False) -> Program:
    dims = [Dim("direction", system.size)] if whole_frame else []
    vectors, log2_scale = system.companion_variables(Prefix.TANGENT, *dims), variable(LOG2_SCALE, *dims)
    moved, power = jacobian_times(system, vectors), ZERO
    if rescale_every_step:
        moved, power = _rescaled(system, moved)
    if whole_frame:
        moved = orthogonal(moved, [weight * weight for weight in system.companion_variables(Prefix.WEIGHT)], *dims)
    if rescale_every_step:
        return system.program({**dict(zip(vectors, moved)), log2_scale: log2_scale + power})
    rescaled, power = _rescaled(system, vectors)
    upkeep = Program({**dict(zip(vectors, rescaled)), log2_scale: log2_scale + power})
    return system.program(dict(zip(vectors, moved)), now_and_then=upkeep)


def advance_tangents(
    batch: Batch, steps: int | np.ndarray, whole_frame: bool = False, rescale_every_step: bool = False
) -> Batch:
    """The batch after `steps`, with one vector for each run, or a frame that is kept orthogonal.

    They are rescaled every few steps, or `rescale_every_step` at each, which is slower but survives huge derivatives.
    """
    left = np.broadcast_to(steps, batch.runs).astype(np.int64)
    while left.any():
        count, chosen = next_slice(left, int(left.max()))
        batch = batch.put(chosen, batch.take(chosen).changes(count, _tangent_program, whole_frame, rescale_every_step))
        left[chosen] -= count
    return batch


def _stopping_tangent_program(system: System) -> Program:
    """One vector, in runs that each stop after their own number of steps."""
    free = _tangent_program(system)
    updates = {x: where(CLOCK < _LENGTH, new, x) for x, new in free.updates.items()}
    return Program({**updates, CLOCK: CLOCK + 1}, now_and_then=free.now_and_then)


def jacobian_product(batch: Batch, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The state after each run's `steps`; its derivative [row, column, run]; and the power of two left out of that."""
    size, runs = batch.system.size, batch.runs
    state, columns, log2_scale = np.empty((size, runs)), np.empty((size, size, runs)), np.empty((size, runs))
    classes = np.frexp(steps)[1] // 2  # a run waits for the longest in its class, at most four times its own
    for each in np.unique(classes):
        chosen = np.flatnonzero(classes == each)
        each_column = np.tile(chosen, size)
        copies = with_tangents(batch.take(each_column), np.repeat(np.eye(size), len(chosen), axis=1))
        copies = copies.with_changes({CLOCK.detail: 0.0, _LENGTH.detail: steps[each_column]})
        ended = copies.with_changes(copies.changes(int(steps[chosen].max()), _stopping_tangent_program))
        state[:, chosen] = ended.stacked()[:, : len(chosen)]
        columns[..., chosen] = ended.stacked(Prefix.TANGENT).reshape(
            size, size, -1
        )  # the kernel has left each normalised
        log2_scale[:, chosen] = ended[LOG2_SCALE].reshape(size, -1)
    powers = np.where(columns.any(axis=0), log2_scale, _POWER_OF_A_ZERO_COLUMN)
    power = powers.max(axis=0)
    return state, times_power_of_two(columns, powers - power), power


def with_tangents(batch: Batch, vectors: np.ndarray) -> Batch:
    """`vectors` is [..., species, run]."""
    vectors = np.broadcast_to(vectors, (*vectors.shape[:-1], batch.runs))
    return batch.with_changes(
        {**batch.unstacked(vectors, Prefix.TANGENT), LOG2_SCALE: np.zeros_like(vectors[..., 0, :])}
    )


def generic_vectors(*shape: int) -> np.ndarray:
    """Fixed vectors [*shape, 1] that lie in no special subspace."""
    return (np.random.PCG64(0).random_raw((*shape, 1)) >> np.uint64(11)) * 2.0**-53 + 0.25


def normalised(x: np.ndarray, axes: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """`x` with its largest entry near 1, and the power of two that was taken out."""
    power = np.frexp(np.abs(x).max(axes, keepdims=True))[1]
    return np.ldexp(x, -power), power.squeeze(axes).astype(float)


def times_power_of_two(x: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Exactly, but for a power so great that the product could not be squared."""
    return x * np.ldexp(1.0, np.clip(power, -2000, 400).astype(np.int32))


def sum_in_order(terms: np.ndarray) -> np.ndarray:
    """The sum over species of [..., species, run]. The order of numpy's own would depend on the shape."""
    return np.add.accumulate(terms, axis=-2)[..., -1, :]


@functools.cache
def _logarithm() -> Kernel:
    """numpy's logarithm differs in the last bit from one processor to another."""
    return Kernel(Program({variable("x"): log(variable("x"))}))


def log_length(batch: Batch) -> np.ndarray:
    """Of each vector, with all that rescaling has taken out of it."""
    vectors, power = normalised(batch.stacked(Prefix.TANGENT) * batch.stacked(Prefix.WEIGHT), (-2,))
    squared = sum_in_order(vectors**2)
    logs = _logarithm()({"x": squared.ravel()}, squared.size, 1)["x"].reshape(squared.shape)
    return logs / 2 + (batch[LOG2_SCALE] + power) * math.log(2)
