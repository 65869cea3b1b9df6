"""This module calls a compiled program with numpy arrays, and lets another thread cancel it.

A program describes one step of a map, and its kernel is the machine code that repeats that step for many runs (orbits)
at once. The last axis of every array is the runs. lowering.py describes the compiled function's arguments.

A program's `variables` have a value in each run, and those in `carried` are updated by the step. Its `tables` are
inputs that all runs share, whose values come wrapped with the array in `.table`. Each of these inputs has its name in
`detail`. `record` lists the expressions that are written out at every step, and `callees` the Python functions that the
step calls. Scratch memory is the machine code's working space for arrays, and common memory holds the large tables that
it computes once.
"""

import ctypes
import functools
import math
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..symbolic import Expr, variable
from . import foreign, native
from .layouts import LayoutChooser
from .program import Lanes, Program

_POINTER = ctypes.c_void_p
_COUNT = ctypes.c_int64
_SIGNATURE = ctypes.CFUNCTYPE(None, _POINTER, _COUNT, _COUNT, *[_POINTER] * 5)
_CACHE_LINE_BYTES = 64
_thread_state = threading.local()
_COMMON_MEMORIES_KEPT = 3
_NO_MEMORY = np.empty(0)
_RESULT = variable(":result")


class Cancelled(Exception):
    """A kernel raises this when another thread has told it to stop."""


def halt_flag() -> ctypes.c_bool:
    """Return this thread's halt flag, which another thread may set to make its kernels raise `Cancelled`.

    A kernel reads the flag every few steps.
    """
    if not hasattr(_thread_state, "halt"):
        _thread_state.halt = ctypes.c_bool(False)
    return _thread_state.halt


def stop_if_halted() -> None:
    """Raise `Cancelled` if this thread's halt flag is set. Slow work outside a kernel calls this now and then."""
    if halt_flag().value:
        raise Cancelled


def _address(array: np.ndarray) -> int:
    """Return where an array's numbers lie in memory. This is several times as quick as `array.ctypes.data`."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if array.size else 0


def _aligned_empty(size: int) -> np.ndarray:
    """Return an uninitialised array of doubles that starts on a cache line, so that no SIMD vector straddles two."""
    spare = np.empty(size + _CACHE_LINE_BYTES // 8)
    skipped = (-_address(spare) % _CACHE_LINE_BYTES) // spare.itemsize
    return spare[skipped : skipped + size]


class _MachineCode:
    """This is a program compiled in one layout. Creating it compiles the program, or loads it from the cache."""

    def __init__(self, program: Program) -> None:
        # The machine code stays in memory only as long as LLVM's engine is referred to.
        address, (self.scratch_size, self._common_size), self._engine = native.load(program)
        self.function = _SIGNATURE(address)
        self.runs_at_once = 1 if program.along_sites else math.prod(native.block_layout(program))

    def common_memory(self, tables: list[np.ndarray], shared: int) -> np.ndarray:
        """Return the large tables that the code computes from the input `tables`, whose addresses are at `shared`.

        Each thread keeps those of its latest few calls, since a step may cost far less than its tables.
        """
        if not self._common_size:
            return _NO_MEMORY
        recent = vars(_thread_state).setdefault("common_memory", {})
        key = self, *map(id, tables)  # The entry holds the tables too, so that no other array can get their ids.
        if not (entry := recent.pop(key, None)):
            entry, halt = (_aligned_empty(self._common_size), tables), halt_flag()
            self.function(None, 0, 0, None, _address(entry[0]), shared, None, ctypes.addressof(halt))
            stop_if_halted()
        recent[key] = entry
        if len(recent) > _COMMON_MEMORIES_KEPT:
            del recent[next(iter(recent))]
        return entry[0]


class Kernel:
    """A kernel is a program as machine code. Each layout of it is compiled when some runs first need that one."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.callees = [foreign.address(callee) for callee in program.callees]
        self.variable_rows = sum(node.size for node in program.variables)
        self.record_rows = sum(node.size for node in program.record)
        self._layouts = LayoutChooser(program, native.block_layout(program)[0])
        self._compiled: dict[Lanes, _MachineCode] = {}

    def code_for(self, values: Mapping[str, Any], runs: int) -> _MachineCode:
        """Return the machine code that steps these runs the fastest."""
        if (lanes := self._layouts.lanes_for(values, runs)) not in self._compiled:
            program = self.program
            self._compiled[lanes] = _MachineCode(program if lanes is program.lanes else program.with_lanes(lanes))
        return self._compiled[lanes]

    def __call__(self, values: Mapping[str, Any], runs: int, steps: int) -> dict[str, np.ndarray]:
        """Take `steps` steps from `values`, and return the variables that the program updates, by name.

        `values` holds each of the program's inputs by name. A variable's value must broadcast to [*its shape, run]. If
        the program records anything, the result also has an array [step, row, run] under the key "record".
        """
        loaded = LoadedRuns(self, values, runs)
        record = loaded.step(values, steps)
        results = {
            node.detail: loaded.rows[node.detail] for node in self.program.variables if node in self.program.carried
        }
        return {**results, "record": record} if self.record_rows else results


class LoadedRuns:
    """This holds some runs in the form that a kernel steps, so that many short calls need no copying between them.

    `rows` has each of the program's variables by name, as [*its shape, run]. They are parts of `table`, which is
    [row, padded run] in the order of the program's variables. Both may be changed in place.
    """

    def __init__(self, kernel: Kernel, values: Mapping[str, Any], runs: int) -> None:
        self._kernel, self._runs, self._code = kernel, runs, kernel.code_for(values, runs)
        self._padded = padded = math.ceil(runs / self._code.runs_at_once) * self._code.runs_at_once
        self.table = table = _aligned_empty(kernel.variable_rows * padded).reshape(kernel.variable_rows, padded)
        self._scratch = _aligned_empty(self._code.scratch_size)
        self._addresses = _address(table), _address(self._scratch)
        self.rows: dict[str, np.ndarray] = {}
        row = 0
        for node in kernel.program.variables:
            self.rows[node.detail] = rows = table[row : row + node.size].reshape(*node.shape, padded)[..., :runs]
            rows[...] = values[node.detail]
            row += node.size
        # The padding that fills up the last SIMD vector repeats the last run.
        table[:, runs:] = table[:, runs - 1 : runs]

    def step(self, values: Mapping[str, Any], steps: int = 1) -> np.ndarray:
        """Take some steps, with the shared tables among `values`, and return the record [step, row, run]."""
        kernel, halt = self._kernel, halt_flag()
        record = np.zeros((steps if kernel.record_rows else 0, kernel.record_rows, self._padded))
        tables = [values[node.detail].table for node in kernel.program.tables]
        shared = np.array([*(table.ctypes.data for table in tables), *kernel.callees], np.uintp)
        common = self._code.common_memory(tables, _address(shared))
        pointers = (_address(common), _address(shared), _address(record), ctypes.addressof(halt))
        if self._runs:  # A call with no runs would fill the common memory again.
            self._code.function(self._addresses[0], self._padded, steps, self._addresses[1], *pointers)
        stop_if_halted()
        return record[..., : self._runs]


def evaluated(expression: Expr, values: Mapping[str, Any]) -> np.ndarray:
    """Return an expression of single numbers, in the shape to which the values of its variables broadcast.

    NumPy's own elementary functions may differ in their last bits from one processor to another, and these do not.
    """
    shape = np.broadcast_shapes(*map(np.shape, values.values()))
    flat = {name: np.broadcast_to(each, shape).ravel() for name, each in values.items()}
    return _evaluating_kernel(expression)({**flat, _RESULT.detail: 0.0}, math.prod(shape), 1)[_RESULT.detail].reshape(
        shape
    )


@functools.lru_cache(maxsize=64)
def _evaluating_kernel(expression: Expr) -> Kernel:
    return Kernel(Program({_RESULT: expression}))
