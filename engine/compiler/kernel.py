"""This module calls a compiled program with numpy arrays, and lets another thread cancel it.

A program describes one step of a map, and its kernel is the machine code that repeats that step for many runs (orbits)
at once. The last axis of every array is the runs. lowering.py describes the compiled function's arguments.

A program's `variables` have a value in each run, and those in `carried` are updated by the step. Its `tables` are
inputs that all runs share, whose values come wrapped with the array in `.table`. Each of these inputs has its name in
`detail`. `record` lists the expressions that are written out at every step, and `callees` the Python functions that the
step calls. Scratch memory is the machine code's working space for arrays.
"""

import ctypes
import math
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import foreign, native
from .program import Program

_POINTER = ctypes.c_void_p
_COUNT = ctypes.c_int64
_SIGNATURE = ctypes.CFUNCTYPE(None, _POINTER, _COUNT, _COUNT, _POINTER, _POINTER, _POINTER, _POINTER)
_CACHE_LINE_BYTES = 64
_thread_state = threading.local()


class Cancelled(Exception):
    """A kernel raises this when another thread has told it to stop."""


def halt_flag() -> ctypes.c_bool:
    """Return this thread's halt flag, which another thread may set to make its kernels raise `Cancelled`.

    A kernel reads the flag every few steps.
    """
    if not hasattr(_thread_state, "halt"):
        _thread_state.halt = ctypes.c_bool(False)
    return _thread_state.halt


def _aligned_empty(size: int) -> np.ndarray:
    """Return an uninitialised array of doubles that starts on a cache line, so that no SIMD vector straddles two."""
    spare = np.empty(size + _CACHE_LINE_BYTES // 8)
    skipped = (-spare.ctypes.data % _CACHE_LINE_BYTES) // spare.itemsize
    return spare[skipped : skipped + size]


class Kernel:
    """A kernel is a program as machine code. Creating one compiles the program, or loads it from the cache."""

    def __init__(self, program: Program) -> None:
        self.program = program
        # The machine code stays in memory only as long as LLVM's engine is referred to.
        address, self._scratch_size, self._engine = native.load(program)
        self._function = _SIGNATURE(address)
        self._callees = [foreign.address(callee) for callee in program.callees]
        # The layout is the number of runs in a SIMD vector, and the number of vectors that are stepped together.
        self._runs_at_once = math.prod(native.block_layout(program))
        self._variable_rows = sum(node.size for node in program.variables)
        self._record_rows = sum(node.size for node in program.record)

    def __call__(self, values: Mapping[str, Any], runs: int, steps: int) -> dict[str, np.ndarray]:
        """Take `steps` steps from `values`, and return the variables that the program updates, by name.

        `values` holds each of the program's inputs by name. A variable's value must broadcast to [*its shape, run]. If
        the program records anything, the result also has an array [step, row, run] under the key "record".
        """
        program, halt = self.program, halt_flag()
        padded = math.ceil(runs / self._runs_at_once) * self._runs_at_once
        table = _aligned_empty(self._variable_rows * padded).reshape(self._variable_rows, padded)
        results: dict[str, np.ndarray] = {}
        row = 0
        for node in program.variables:
            rows = table[row : row + node.size].reshape(*node.shape, padded)[..., :runs]
            rows[...] = values[node.detail]
            row += node.size
            if node in program.carried:
                results[node.detail] = rows
        # The padding that fills up the last SIMD vector repeats the last run.
        table[:, runs:] = table[:, runs - 1 : runs]
        record = np.zeros((steps if self._record_rows else 0, self._record_rows, padded))
        tables = [values[node.detail].table.ctypes.data for node in program.tables]
        shared = np.array([*tables, *self._callees], np.uintp)
        scratch = _aligned_empty(self._scratch_size)
        pointers = (scratch.ctypes.data, shared.ctypes.data, record.ctypes.data, ctypes.addressof(halt))
        self._function(table.ctypes.data, padded, steps, *pointers)
        if halt.value:
            raise Cancelled
        if self._record_rows:
            results["record"] = record[..., :runs]
        return results
