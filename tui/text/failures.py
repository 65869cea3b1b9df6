"""This module turns any exception into a one-line message, so that users never see a traceback."""

import contextlib
import traceback

from ...engine import InputError, PreyscopeError
from ...engine.errors import printable
from ...engine.support.folders import cache_folder


def explain(error: BaseException) -> tuple[int, str]:
    """Return the exit status for an exception, which is 2 for bad input and otherwise 1, and its message.

    An unexpected exception is a bug, so its traceback is written to a log in the cache folder for the user to report.
    """
    if isinstance(error, InputError):
        status, message = 2, str(error)
    elif isinstance(error, PreyscopeError):
        status, message = 1, str(error)
    elif isinstance(error, MemoryError):
        status, message = 1, "out of memory; use fewer species, points or workers"
    elif isinstance(error, OSError):
        status, message = 1, f"{error.filename or 'the system'}: {error.strerror or error}"
    else:
        status, message = 1, f"internal error ({type(error).__name__}: {error})"
        with contextlib.suppress(OSError):
            cache_folder().mkdir(parents=True, exist_ok=True)
            log = cache_folder() / "last-error.log"
            log.write_text("".join(traceback.format_exception(error)), "utf-8")
            message += f"; please report it, with {log}"
    return status, printable(message)
