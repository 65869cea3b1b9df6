"""This module wraps the peers, which are the programs that we are compared with.

Each takes the values of two parameters as an array [cell, 2], and returns one answer for each cell.
"""

import functools
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from preyscope.engine.models.random_tables import stream

Peer = Callable[[np.ndarray], np.ndarray]


@functools.cache
def _fortran_program(processor: str) -> str:
    """Compile peer.f90 for a processor, and return the path of the program."""
    program = f"{tempfile.mkdtemp()}/peer"
    source = Path(__file__).with_name("peer.f90")
    try:
        subprocess.run(["gfortran", "-O3", f"-march={processor}", source, "-o", program], check=True)
    except FileNotFoundError:
        raise SystemExit("the benchmark needs gfortran") from None
    return program


def fortran(job: str, processor: str = "native") -> Peer:
    """Return a peer that runs the named job of the Fortran program."""

    def answers(cells: np.ndarray) -> np.ndarray:
        text = "".join(f"{a!r} {b!r}\n" for a, b in cells.tolist())
        return np.array(
            subprocess.check_output([_fortran_program(processor), job], input=text, text=True).split(), float
        )

    return answers


@functools.cache
def _mutant_3() -> Any:
    """Return the model `mutant-3`, with its Jacobian, as a pynamicalsys system."""
    import numba
    from pynamicalsys import DiscreteDynamicalSystem

    @numba.njit
    def mapping(u: np.ndarray, k: np.ndarray) -> np.ndarray:
        (x, y), (c, r), p = u, k, 1e-3
        brood = r * x * (1 - x)
        x, y = (1 - p) * brood - c * x * y, p * brood + r / 2 * (1 + x) * y * (1 - y)
        return np.array([x if x >= 1e-6 else 0.0, y if y >= 1e-6 else 0.0])

    @numba.njit
    def jacobian(u: np.ndarray, k: np.ndarray, *_: Any) -> np.ndarray:
        (x, y), (c, r), p = u, k, 1e-3
        slope, matrix = r * (1 - 2 * x), np.empty((2, 2))
        matrix[0, 0], matrix[0, 1] = (1 - p) * slope - c * y, -c * x
        matrix[1, 0], matrix[1, 1] = p * slope + r / 2 * y * (1 - y), r / 2 * (1 + x) * (1 - 2 * y)
        return matrix

    return DiscreteDynamicalSystem(mapping=mapping, jacobian=jacobian, system_dimension=2, number_of_parameters=2)


def pynamicalsys_spectrum(method: str) -> Peer:
    """Return a peer that gives the second Lyapunov exponent of `mutant-3`, which needs the whole spectrum."""

    def answers(cells: np.ndarray) -> np.ndarray:
        spectra = [_mutant_3().lyapunov([0.1, 0.0], 1_100_000, k, method, transient_time=100_000) for k in cells]
        return np.min(spectra, axis=1)

    return answers


def pynamicalsys_bifurcation(cells: np.ndarray) -> np.ndarray:
    """Return the greatest x in each column of a bifurcation diagram of `mutant-3`. The cells share one c."""
    _, columns = _mutant_3().bifurcation_diagram([0.1, 0.0], 1, cells[:, 1].copy(), 101_000, cells[0, :1], 100_000)
    return columns.max(axis=1)


def numpy_community(cells: np.ndarray) -> np.ndarray:
    """Return the share of predators that survive in the first replicate of `community`, using BLAS products."""
    unit, found = stream(0, 0, 201 * 200).reshape(201, 200), []
    for max_c, max_r in cells:
        r, c = max_r * unit[0], max_c / 200 * unit[1:]
        N, P = np.full(200, 0.5), np.full(200, 0.5)
        for _ in range(5000):
            N, P = N * np.exp(r * (1 - N) - P @ c), P * (c @ N)
            N[N < 1e-6] = 0
            P[P < 1e-6] = 0
        found.append(np.mean(P > 0))
    return np.array(found)
