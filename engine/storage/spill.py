"""An array that lives in a temporary file once it is large, so that memory stays flat."""

import mmap
import os
import tempfile
import threading

import numpy as np

from ..errors import PreyscopeError

MOST_BYTES_IN_MEMORY = 24 << 20
_MOST_BYTES_WAITING, _BYTES_AT_ONCE = 16 << 20, 4 << 20


class Spill:
    """A table of zeros, in memory or mapped from a file that has no name. Read `array`; write with `put`."""

    def __init__(self, rows: int, width: int) -> None:
        self.bytes = size = 8 * rows * width
        self._map, self._lock = None, threading.Lock()
        self._waiting: list[tuple[np.ndarray, np.ndarray]] = []
        if size <= MOST_BYTES_IN_MEMORY:
            self._array = np.zeros((rows, width))
            return
        try:
            with tempfile.TemporaryFile() as file:
                file.truncate(size)
                if hasattr(os, "posix_fallocate"):  # a full disk is then an error now, not a crash later
                    os.posix_fallocate(file.fileno(), 0, size)
                self._map = mmap.mmap(file.fileno(), size)
        except OSError as error:
            raise PreyscopeError(
                f"the result needs {size / 1e6:,.0f} MB in {tempfile.gettempdir()} ({error.strerror}); "
                "set TMPDIR to a folder with room"
            ) from None
        self._map.madvise(mmap.MADV_RANDOM)
        self._array = np.frombuffer(self._map).reshape(rows, width)

    @property
    def array(self) -> np.ndarray:
        if self._waiting:
            self._flush()
        return self._array

    def put(self, rows: np.ndarray, values: np.ndarray) -> None:
        """Into the first columns of the `rows`, which must be in order. The last column then holds 1."""
        if not self._map:
            self._write(rows, values)
            return
        # Each tile is spread over the whole file, so several are written at once.
        with self._lock:
            self._waiting.append((rows, values))
            is_full = sum(rows.nbytes + values.nbytes for rows, values in self._waiting) > _MOST_BYTES_WAITING
        if is_full:
            self._flush()

    def _write(self, rows: np.ndarray, values: np.ndarray) -> None:
        self._array[rows, : values.shape[1]] = values
        self._array[rows, -1] = 1

    def _flush(self) -> None:
        stride = max(1, _BYTES_AT_ONCE // self._array.strides[0])
        with self._lock:
            edges = np.arange(0, len(self._array) + stride, stride)
            places = np.array([np.searchsorted(rows, edges) for rows, _ in self._waiting]).reshape(-1, len(edges))
            for part in np.flatnonzero(np.diff(places).any(axis=0)):
                for (rows, values), (first, last) in zip(self._waiting, places[:, part : part + 2]):
                    self._write(rows[first:last], values[first:last])
                self.release()
            self._waiting = []

    def release(self) -> None:
        """Hand the pages that were touched back to the system. Their contents stay."""
        if self._map:
            self._map.madvise(mmap.MADV_DONTNEED)
