"""Lyapunov exponents, from tangent vectors carried along the orbit (Benettin's method).

Vectors are rescaled only by powers of two, which is exact. The powers are counted, so one logarithm at
the very end gives the exponent. The derivative of a population that was set to 0 is 0, and a vector
that vanishes has an exponent of -inf.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..compiler import Kernel, Program
from ..symbolic import ONE, ZERO, Dim, Expr, apply, derivative, index, log, pick, variable, where
from .advance import advance, next_slice, probe
from .batch import Batch
from .system import System

_V, _DOUBLINGS = ":tangent:", ":doublings"
_PARALLEL = 2.0**-90  # a squared length that shrinks by this much in a projection is only rounding error
_ROUNDING_ERROR = math.log(2.0**-48)
_PROBES = (96, 2048)  # steps spent looking for an exact cycle
_LEAST_STEPS_TO_SHORTEN = 20_000
_MOST_SPECIES_TO_SHORTEN = 32


def _moved(system: System, vectors: list[Expr]) -> list[Expr]:
    """The Jacobian times the vectors. For a few species it is cheaper to work out its entries first."""
    if system.size > 3 or any(x.dims for x in system.state):
        return derivative(system.next, dict(zip(system.state, vectors)))
    rows = zip(*(derivative(system.next, {x: ONE}) for x in system.state))
    return [sum((entry * v for entry, v in zip(row, vectors)), ZERO) for row in rows]


def _carrying(system: System, vectors: list[Expr], moved: list[Expr], *dims: Dim) -> Program:
    doublings, power = variable(_DOUBLINGS, *dims), apply("binade", system.largest(map(abs, vectors)))
    rescale = {v: v * apply("two_to", -power) for v in vectors} | {doublings: doublings + power}
    return system.program(dict(zip(vectors, moved)), now_and_then=Program(rescale))


def _one_vector(system: System) -> Program:
    vector = system.beside(_V)
    return _carrying(system, vector, _moved(system, vector))


def _whole_frame(system: System) -> Program:
    """A QR step by modified Gram-Schmidt, left unnormalised to spare the square roots."""
    direction = Dim("direction", system.size)
    vectors = system.beside(_V, direction)
    frame = _moved(system, vectors)

    def dot(a: Sequence[Expr], b: Sequence[Expr]) -> Expr:
        return system.sum(x * y for x, y in zip(a, b))

    negligible = _PARALLEL * dot(frame, frame)
    for k in range(direction.size - 1):
        pivot = [pick(v, direction, k) for v in frame]
        overlap = dot(frame, pivot)
        own = pick(overlap, direction, k)
        share = overlap * where(own > pick(negligible, direction, k), 1 / own, 0)
        frame = [where(index(direction) > k, v - share * q, v) for v, q in zip(frame, pivot)]
    independent = dot(frame, frame) > negligible
    return _carrying(system, vectors, [where(independent, v, 0) for v in frame], direction)


@functools.cache
def _logarithm() -> Kernel:
    """numpy's logarithm differs in the last bit from one processor to another."""
    return Kernel(Program({variable("x"): log(variable("x"))}))


def _log_length(batch: Batch) -> np.ndarray:
    vectors, power = _normalised(batch.stacked(_V), (-2,))
    squared = functools.reduce(np.add, np.moveaxis(vectors**2, -2, 0))  # np.sum's order depends on the shape
    logs = _logarithm()({"x": squared.ravel()}, squared.size, 1)["x"].reshape(squared.shape)
    return logs / 2 + (batch[_DOUBLINGS] + power) * math.log(2)


def _exponent(growth: np.ndarray, steps: int) -> np.ndarray:
    """An orbit may settle one bit away from a superstable point, where its derivative is only rounding error."""
    return np.where(growth / steps < _ROUNDING_ERROR, -np.inf, growth / steps)


def _normalised(x: np.ndarray, axes: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """`x` with its largest entry near 1, and the power of two that was taken out."""
    power = np.frexp(np.abs(x).max(axes, keepdims=True))[1]
    return np.ldexp(x, -power), power.squeeze(axes).astype(float)


def _generic(*shape: int) -> np.ndarray:
    """Fixed vectors that lie in no special subspace."""
    return (np.random.PCG64(0).random_raw((*shape, 1)) >> np.uint64(11)) * 2.0**-53 + 0.25


def _with_vectors(batch: Batch, vectors: np.ndarray) -> Batch:
    vectors = np.broadcast_to(vectors, (*vectors.shape[:-1], batch.runs))
    return batch.but({**batch.unstacked(vectors, _V), _DOUBLINGS: np.zeros_like(vectors[..., 0, :])})


def _aligned(batch: Batch, lead: np.ndarray, start: np.ndarray, whole_frame: bool) -> Batch:
    """The last of the transient turns the vectors to their lasting directions; any that vanish start again."""
    batch = _carry(_with_vectors(batch, start), lead, whole_frame)
    vectors = batch.stacked(_V)
    vanished = ~(np.abs(vectors).max(-2, keepdims=True) > 0)
    return _with_vectors(batch, np.where(vanished, _generic(*vectors.shape[:-1]), vectors))


def _carry(batch: Batch, steps: int | np.ndarray, whole_frame: bool = False) -> Batch:
    left = np.broadcast_to(steps, batch.runs).astype(np.int64)
    while left.any():
        count, chosen = next_slice(left, int(left.max()))
        batch = batch.put(chosen, batch.take(chosen).changes(count, _whole_frame if whole_frame else _one_vector))
        left[chosen] -= count
    return batch


def spectrum(batch: Batch, lead: np.ndarray, steps: int, window: int) -> tuple[np.ndarray, Batch, Batch]:
    """All exponents [rank, run] over `steps` after `lead`; the batch `window` steps from the end; the end."""
    start = _aligned(batch, lead, np.eye(batch.system.size)[..., None], whole_frame=True)
    late = _carry(start, steps - window, whole_frame=True)
    end = _carry(late, window, whole_frame=True)
    return -np.sort(-_exponent(_log_length(end) - _log_length(start), steps), axis=0), late, end


def largest_exponent(batch: Batch, lead: np.ndarray, steps: int, window: int) -> tuple[np.ndarray, Batch, Batch]:
    """As `spectrum`, for the largest alone."""
    late = end = start = _aligned(batch, lead, _generic(batch.system.size), whole_frame=False)
    period = _exact_periods(start, steps)
    growth = np.full(batch.runs, np.nan)
    if len(cycling := np.flatnonzero(np.isfinite(period))):
        part, turn = start.take(cycling), period[cycling].astype(np.int64)
        ended = _around_cycle(part, turn, steps)
        growth[cycling] = _log_length(ended)
        late = late.put(cycling, advance(part, (steps - window) % turn).populations)
        end = end.put(cycling, ended.populations)
    if len(stepped := np.flatnonzero(np.isnan(growth) & ~start.diverged)):
        part = _carry(start.take(stepped), steps - window)
        ended = _carry(part, window)
        growth[stepped] = _log_length(ended)
        late, end = late.put(stepped, part.populations), end.put(stepped, ended.populations)
    return _exponent(growth - _log_length(start), steps), late, end


def _exact_periods(batch: Batch, steps: int) -> np.ndarray:
    """inf where there is none, or where using it would not pay."""
    period = np.full(batch.runs, np.inf)
    size = batch.system.size
    if batch.shortcuts and steps >= _LEAST_STEPS_TO_SHORTEN and size <= _MOST_SPECIES_TO_SHORTEN:
        for length in _PROBES:
            if len(unknown := np.flatnonzero(np.isinf(period))):
                period[unknown] = probe(batch.take(unknown), length)[1]
    return np.where(2 * size * period < steps, period, np.inf)


def _product(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of matrices [row, column, run], normalised. BLAS would round differently from machine to machine."""
    return _normalised(functools.reduce(np.add, (a[:, k, None] * b[k] for k in range(len(b)))), (0, 1))


def _around_cycle(batch: Batch, period: np.ndarray, steps: int) -> Batch:
    """`_carry` on an exact cycle: the same product of Jacobians, with the whole turns taken by squaring."""
    size, runs = batch.system.size, batch.runs
    basis = np.repeat(np.eye(size), runs, axis=1)
    turned = _carry(_with_vectors(batch.take(np.tile(np.arange(runs), size)), basis), np.tile(period, size))
    columns, powers = _normalised(turned.stacked(_V).reshape(size, size, runs), (0,))
    powers = np.where(columns.any(axis=0), powers + turned[_DOUBLINGS].reshape(size, runs), -1e9)
    power = powers.max(axis=0)
    matrix = np.ldexp(columns, np.maximum(powers - power, -2000).astype(int))
    vector, doublings = batch.stacked(_V)[:, None], np.zeros(runs)
    turns = steps // period
    while turns.any():
        moved, gained = _product(matrix, vector)
        odd = turns % 2 == 1
        vector, doublings = np.where(odd, moved, vector), np.where(odd, doublings + power + gained, doublings)
        matrix, gained = _product(matrix, matrix)
        power, turns = 2 * power + gained, turns // 2
    # Squaring can lose a weak direction to underflow. NaN has that run stepped instead.
    lost = ~vector.any(axis=(0, 1)) & matrix.any(axis=(0, 1))
    ended = _with_vectors(batch, vector[:, 0]).but({_DOUBLINGS: np.where(lost, np.nan, doublings)})
    return _carry(ended, steps % period)
