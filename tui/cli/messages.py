"""Messages and progress, outside the app."""

import contextlib
import sys
import time
import warnings
from collections.abc import Iterator

from ...engine.errors import PreyscopeWarning, printable

_SECONDS_BETWEEN_LOG_LINES = 30


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


@contextlib.contextmanager
def warnings_said() -> Iterator[None]:
    """Print each warning once, as a plain line without Python's file name and line number."""
    said: set[str] = set()

    def show(message: object, *where: object, **more: object) -> None:
        if (line := f"warning: {message}") not in said:
            said.add(line)
            say(line)

    with warnings.catch_warnings():
        warnings.simplefilter("always", PreyscopeWarning)
        warnings.showwarning = show
        yield


class ProgressLine:
    """A bar on a terminal, and a line now and then in a log."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._next = time.monotonic() + (0.3 if self._terminal else 2)
        self._drawn = False

    def show(self, share: float, status: str) -> None:
        if time.monotonic() < self._next:
            return
        self._next = time.monotonic() + (0.1 if self._terminal else _SECONDS_BETWEEN_LOG_LINES)
        bar = f"[{'#' * round(30 * share):.<30}] {status}"
        print(f"\r{bar}\x1b[K" if self._terminal else f"{bar}\n", end="", file=sys.stderr, flush=True)
        self._drawn = self._terminal

    def clear(self) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = False
