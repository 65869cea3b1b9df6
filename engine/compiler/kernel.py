"""A compiled program, called with numpy arrays whose last axis is the runs."""

import ctypes
import math
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import foreign, native
from .program import Program

_POINTER, _COUNT = ctypes.c_void_p, ctypes.c_int64
_SIGNATURE = ctypes.CFUNCTYPE(None, _POINTER, _COUNT, _COUNT, _POINTER, _POINTER, _POINTER, _POINTER)
_threads = threading.local()


class Cancelled(Exception):
    """The computation was told to stop."""


def halt_flag() -> ctypes.c_bool:
    """This thread's flag. Kernels read it at every step; another thread sets it to raise `Cancelled`."""
    if not hasattr(_threads, "halt"):
        _threads.halt = ctypes.c_bool(False)
    return _threads.halt


def _aligned(size: int) -> np.ndarray:
    """Empty doubles that start at a multiple of 64 bytes."""
    spare = np.empty(size + 8)
    skipped = (-spare.ctypes.data % 64) // spare.itemsize
    return spare[skipped : skipped + size]


class Kernel:
    """A program as machine code."""

    def __init__(self, program: Program) -> None:
        self.program = program
        address, self._scratch, self._owner = native.load(program)
        self._function = _SIGNATURE(address)
        self._callees = [foreign.address(callee) for callee in program.callees]
        self._width = math.prod(native.blocks(program))
        self._height = sum(node.size for node in program.variables)
        self._recorded = sum(node.size for node in program.record)

    def __call__(self, values: Mapping[str, Any], runs: int, steps: int) -> dict[str, np.ndarray]:
        """The updated variables after `steps`, by name, and under "record" an array [step, row, run]."""
        program, halt = self.program, halt_flag()
        padded = math.ceil(runs / self._width) * self._width
        table = _aligned(self._height * padded).reshape(self._height, padded)
        results: dict[str, np.ndarray] = {}
        row = 0
        for node in program.variables:
            rows = table[row : row + node.size].reshape(*node.shape, padded)[..., :runs]
            rows[...] = values[node.detail]
            row += node.size
            if node in program.carried:
                results[node.detail] = rows
        table[:, runs:] = table[:, runs - 1 : runs]  # spare lanes repeat the last run
        record = np.zeros((steps if self._recorded else 0, self._recorded, padded))
        tables = [values[node.detail].table.ctypes.data for node in program.tables]
        shared = np.array([*tables, *self._callees], np.uintp)
        scratch = _aligned(self._scratch)
        pointers = (scratch.ctypes.data, shared.ctypes.data, record.ctypes.data, ctypes.addressof(halt))
        self._function(table.ctypes.data, padded, steps, *pointers)
        if halt.value:
            raise Cancelled
        if self._recorded:
            results["record"] = record[..., :runs]
        return results
