"""This module makes the standard streams safe to use, even if the caller closed them (as with `>&-`)."""

import errno
import io
import os
import sys
from typing import Any


class _ClosedOutput(io.RawIOBase):
    """This stands in for a closed standard output, so that writing a result to it fails with a clear message."""

    def writable(self) -> bool:
        return True

    def write(self, data: Any, /) -> int:
        raise OSError(errno.EBADF, "it is closed; redirect it to a file, or to /dev/null", "standard output")


def prepare() -> None:
    """Replace any closed standard stream, and make characters that an output cannot encode print as "?"."""
    # A closed descriptor is opened on /dev/null, or a file that is opened later would take its number.
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    if sys.stdout is None:
        closed: Any = _ClosedOutput()
        sys.stdout = io.TextIOWrapper(closed, write_through=True)
    if sys.stderr is None:
        sys.stderr = os.fdopen(2, "w", closefd=False)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
