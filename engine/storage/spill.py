"""An array that lives in a temporary file once it is large, so that memory stays flat."""

import mmap
import os
import tempfile

import numpy as np

from ..errors import PreyscopeError

MOST_BYTES_IN_MEMORY = 24 << 20


class Spill:
    """A table of zeros, in memory or mapped from a file that has no name. Read `array`; write with `put`."""

    def __init__(self, rows: int, width: int) -> None:
        size = 8 * rows * width
        self._map = None
        if size <= MOST_BYTES_IN_MEMORY:
            self.array = np.zeros((rows, width))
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
        self.array = np.frombuffer(self._map).reshape(rows, width)

    def put(self, rows: np.ndarray, columns: slice | int, values: np.ndarray) -> None:
        chunk = 4096 if self._map else max(1, len(rows))
        for first in range(0, len(rows), chunk):
            self.array[rows[first : first + chunk], columns] = values[first : first + chunk]
            self.release()

    def release(self) -> None:
        """Hand the pages that were touched back to the system. Their contents stay."""
        if self._map:
            self._map.madvise(mmap.MADV_DONTNEED)
