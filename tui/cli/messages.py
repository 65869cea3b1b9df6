"""This module prints the commands' messages, warnings and progress.

They all go to standard error, so that standard output holds only the result.
"""

import contextlib
import sys
import time
import warnings
from collections.abc import Iterator

from ...engine.errors import PreyscopeWarning, printable

_SECONDS_BEFORE_BAR = 0.3  # A quicker command shows no progress at all.
_SECONDS_BETWEEN_BARS = 0.1
_SECONDS_BEFORE_LOG_LINE = 2
_SECONDS_BETWEEN_LOG_LINES = 30
_BAR_WIDTH = 30


def say(text: str) -> None:
    """Print a message on standard error, without any character that could control the terminal."""
    print(printable(text), file=sys.stderr)


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Print each warning once, as a plain line without Python's file name and line number."""
    said: set[str] = set()

    def show(message: object, *where: object, **more: object) -> None:
        """Stand in for `warnings.showwarning`, and print the message unless it has been printed already."""
        if (line := f"warning: {message}") not in said:
            said.add(line)
            say(line)

    with warnings.catch_warnings():
        warnings.simplefilter("always", PreyscopeWarning)
        warnings.showwarning = show
        yield


class ProgressLine:
    """This is a progress bar that is redrawn in place on a terminal, or printed as an occasional line in a log."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._next_update = time.monotonic() + (_SECONDS_BEFORE_BAR if self._is_terminal else _SECONDS_BEFORE_LOG_LINE)
        self._drawn = False

    def show(self, share: float, status: str) -> None:
        """Draw the bar with `share` (0 to 1) of it filled and `status` after it, unless it is too soon to do so."""
        if time.monotonic() < self._next_update:
            return
        interval = _SECONDS_BETWEEN_BARS if self._is_terminal else _SECONDS_BETWEEN_LOG_LINES
        self._next_update = time.monotonic() + interval
        filled = "#" * round(_BAR_WIDTH * share)
        bar = f"[{filled.ljust(_BAR_WIDTH, '.')}] {status}"
        print(f"\r{bar}\x1b[K" if self._is_terminal else f"{bar}\n", end="", file=sys.stderr, flush=True)
        self._drawn = self._is_terminal

    def clear(self) -> None:
        """Erase the bar from the terminal, so that a message can be printed in its place."""
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = False
