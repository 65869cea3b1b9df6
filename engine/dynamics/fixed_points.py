"""Fixed points, stable or not, by Newton's method from many starts.

The map is taken without its threshold. The eigenvalues of a boundary point then say whether the
missing species could invade, as in a linear stability analysis.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ..compiler import Program
from ..symbolic import Dim, derivative
from .batch import Batch
from .system import System

_ITERATIONS = 60
_INTERIOR_STARTS = 24
_CONVERGED = 1e-12
SAME_POINT = 1e-6


@dataclass(frozen=True)
class Points:
    """The fixed points of a batch's runs, any number for each."""

    run: np.ndarray  # of the batch
    state: np.ndarray  # [species, point]
    jacobian: np.ndarray  # [point, row, column]


def _linearised(system: System) -> Program:
    direction = Dim("direction", system.size)
    basis = system.beside(":column:", direction)
    columns = derivative(system.smooth, dict(zip(system.state, basis)))
    return Program(dict(zip([*system.state, *basis], [*system.smooth, *columns])))


def linearise(batch: Batch, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The image of each run's `state`, and the Jacobian there [run, row, column]."""
    batch = batch.but(batch.unstacked(state) | batch.unstacked(np.eye(len(state))[..., None], ":column:"))
    batch = batch.but(batch.changes(1, _linearised))
    return batch.stacked(), batch.stacked(":column:").T


def newton(batch: Batch, start: np.ndarray) -> np.ndarray:
    """The fixed point that each run's `start` leads to, or NaN."""
    state, found = start.astype(float), np.full(start.shape, np.nan)
    searching = np.flatnonzero(np.isfinite(state).all(axis=0))
    for _ in range(_ITERATIONS):
        if not len(searching):
            break
        here = state[:, searching]
        image, jacobian = linearise(batch.take(searching), here)
        error, slope = image - here, np.eye(len(state)) - jacobian
        solvable = np.abs(np.linalg.det(slope)) > 1e-300
        move = np.zeros_like(here)
        move[:, solvable] = np.linalg.solve(slope[solvable], error.T[solvable, :, None])[..., 0].T
        scale = 1 + np.abs(here).max(axis=0)
        state[:, searching] = here + move
        arrived = (np.abs(error).max(axis=0) <= _CONVERGED * scale) & (np.abs(move).max(axis=0) <= 1e-8 * scale)
        found[:, searching[arrived]] = state[:, searching[arrived]]
        searching = searching[~arrived & solvable & (scale < 1e12)]
    return found


def on_boundary(state: np.ndarray, tolerance: float = 1e-13) -> np.ndarray:
    return np.where(np.abs(state) < tolerance, 0.0, state)


def _starts(system: System) -> np.ndarray:
    """[species, start] for populations of about 1: a spread inside, and on faces where populations are absent."""
    size, count = system.size, _INTERIOR_STARTS
    golden = 2.0
    for _ in range(40):  # the generalised golden ratio spreads points evenly in any dimension
        golden = (1 + golden) ** (1 / (size + 1))
    spread = (0.5 + np.outer(golden ** -np.arange(1.0, size + 1), np.arange(count))) % 1
    if not system.floored:
        spread = 4 * spread - 2
    inside = spread * np.resize([1.25, 1.25, 1.25, 1.25, 0.2, 8], count)
    owner = np.repeat(np.arange(len(system.state)), [x.size for x in system.state])
    populations, faces = len(system.state), []
    for absences in sorted({1, populations - 1} - {0, populations}):
        for absent in itertools.combinations(range(populations), absences):
            faces.append(np.where(np.isin(owner, absent)[:, None], 0.0, inside[:, :3]))
    return np.concatenate([np.zeros((size, 1)), *faces, inside, np.ones((size, 1))], axis=1)


def fixed_points(fresh: Batch, settled: Batch, most: int) -> Points:
    """Up to `most` for each run, in order of the state. Negative ones count only in a model with no threshold."""
    unit = _starts(fresh.system)
    scale = np.maximum(1.0, np.abs(fresh.stacked()))
    starts = [unit[:, :, None] * scale[:, None], fresh.stacked()[:, None], settled.stacked()[:, None]]
    state = np.concatenate(starts, axis=1)  # [species, start, run]
    every_run = np.tile(np.arange(fresh.runs), state.shape[1])
    state = on_boundary(newton(fresh.take(every_run), state.reshape(len(state), -1))).reshape(state.shape)
    left = (state >= 0).all(axis=0) if fresh.system.floored else np.isfinite(state).all(axis=0)
    runs, points = [np.empty(0, int)], [np.empty((len(state), 0))]
    while len(runs) <= most and left.any():
        first = np.take_along_axis(state, left.argmax(axis=0)[None, None], axis=1)
        runs.append(np.flatnonzero(left.any(axis=0)))
        points.append(first[:, 0, runs[-1]])
        left &= (np.abs(state - first) > SAME_POINT * (1 + np.abs(first))).any(axis=0)
    run, state = np.concatenate(runs), np.concatenate(points, axis=1)
    order = np.lexsort([*state[::-1], run])
    run, state = run[order], state[:, order]
    jacobian = linearise(fresh.take(run), state)[1] if len(run) else np.empty((0, len(state), len(state)))
    return Points(run, state, jacobian)


def eigenvalues(jacobian: np.ndarray) -> np.ndarray:
    """[point, rank], by falling modulus; NaN where the Jacobian is not finite."""
    found = np.full(jacobian.shape[:2], np.nan, complex)
    finite = np.isfinite(jacobian).all(axis=(1, 2))
    found[finite] = np.linalg.eigvals(jacobian[finite])
    return np.take_along_axis(found, np.lexsort([-np.imag(found), -np.abs(found)]), axis=1)
