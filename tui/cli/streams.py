"""Standard output and standard error, whatever state the caller left them in."""

import errno
import io
import os
import sys
from typing import Any


class _Closed(io.RawIOBase):
    def writable(self) -> bool:
        return True

    def write(self, data: Any, /) -> int:
        raise OSError(errno.EBADF, "it is closed; redirect it to a file, or to /dev/null", "standard output")


def prepare() -> None:
    for descriptor in range(3):  # or a file that is opened later would take a closed one's place
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    if sys.stdout is None:
        closed: Any = _Closed()
        sys.stdout = io.TextIOWrapper(closed, write_through=True)
    if sys.stderr is None:
        sys.stderr = os.fdopen(2, "w", closefd=False)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
