"""This module holds an array that spills to a temporary file if it is large, so that memory use stays bounded."""

import mmap
import os
import tempfile
import threading

import numpy as np

from ..errors import PreyscopeError

MOST_BYTES_IN_MEMORY = 24 << 20
_MOST_BYTES_WAITING = 16 << 20  # Writes to a file are held back until they amount to this much.
_BYTES_AT_ONCE = 4 << 20  # They are then written to one stretch of the file at a time, of about this size.


class SpillingArray:
    """This is a 2-D array of floats that starts as zeros, held in memory or mapped from an unnamed temporary file.

    Read it through `array`, and write to it with `put`. Its last column is 1 in the rows that have been written.
    """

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
                if hasattr(os, "posix_fallocate"):  # A full disk then gives an error now, and not a crash later.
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
        """This is the whole array, with any writes that were held back applied first."""
        if self._waiting:
            self._flush()
        return self._array

    def put(self, rows: np.ndarray, values: np.ndarray) -> None:
        """Write `values` into the first columns of these `rows`, which must be sorted, and mark them as written."""
        if not self._map:
            self._write(rows, values)
            return
        # The rows of one call are scattered over the whole file, so several calls are gathered and written together.
        with self._lock:
            self._waiting.append((rows, values))
            is_full = sum(rows.nbytes + values.nbytes for rows, values in self._waiting) > _MOST_BYTES_WAITING
        if is_full:
            self._flush()

    def _write(self, rows: np.ndarray, values: np.ndarray) -> None:
        """Store the values at once, and set the last column to mark their rows as written."""
        self._array[rows, : values.shape[1]] = values
        self._array[rows, -1] = 1

    def _flush(self) -> None:
        """Apply the writes that were held back, in one pass through the file.

        The pages of each stretch are released before the next is written, so little of the file is in memory at once.
        """
        rows_at_once = max(1, _BYTES_AT_ONCE // self._array.strides[0])
        with self._lock:
            edges = np.arange(0, len(self._array) + rows_at_once, rows_at_once)
            # `splits` is [write, edge], and gives the number of each write's rows that lie before each edge.
            splits = np.array([np.searchsorted(rows, edges) for rows, _ in self._waiting]).reshape(-1, len(edges))
            for stretch in np.flatnonzero(np.diff(splits).any(axis=0)):
                for (rows, values), (first, last) in zip(self._waiting, splits[:, stretch : stretch + 2]):
                    self._write(rows[first:last], values[first:last])
                self.release()
            self._waiting = []

    def release(self) -> None:
        """Hand the mapped pages back to the system, to free memory. Their contents stay in the file."""
        if self._map:
            self._map.madvise(mmap.MADV_DONTNEED)
