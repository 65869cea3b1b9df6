"""This module asks the terminal whether it can show pixel images, while a command computes.

The query is a few escape sequences, and the terminal answers on the same input as the keyboard. The answer must be read
before the program ends, or it would appear at the shell's prompt. Keys that are read on the way are put back.
"""

import contextlib
import os
import select
import signal
import sys
import termios
import threading
import time
import tty

from ...engine.errors import printable
from ..terminal.late_answers import give_back, listen
from ..terminal.look import Graphics
from ..terminal.queries import Answers, question
from ..terminal.sequences import Sequences
from .messages import say

_SECONDS_OF_DELAY = 0.5  # A picture is held up for at most this long.


class GraphicsQuery:
    """A query listens on a thread, from when it is made until the terminal has answered or is overdue."""

    def __init__(self) -> None:
        self._answers, self._began, self._ended = Answers(), time.monotonic(), threading.Event()
        self._lost_keys, self._interrupted = b"", False
        threading.Thread(target=self._query_terminal).start()  # Python waits for it at exit, even if `close` is missed.

    def graphics(self) -> Graphics | None:
        """Return what the terminal offers, or None if its answer is not here in time for the picture."""
        self._ended.wait(max(0.0, self._began + _SECONDS_OF_DELAY - time.monotonic()))
        return self._answers.graphics(sys.stdout.fileno()) if self._answers.complete else None

    def close(self, interrupted: bool) -> None:
        """Wait for the listening to end, and warn of any typed keys that could not be put back for the shell.

        `interrupted` says that Ctrl+C was pressed, so that typed keys are dropped. A Ctrl+C that comes during the wait
        is raised only afterwards, as the wait is short.
        """
        interrupt, self._interrupted = None, interrupted
        while not self._ended.is_set():
            try:
                self._ended.wait()
            except KeyboardInterrupt as error:
                interrupt, self._interrupted = error, True
        if interrupt:
            raise interrupt
        if lost := printable(self._lost_keys.decode(errors="replace").strip()):
            say(f"warning: this was typed while the terminal was being asked about pixels, so type it again: {lost}")

    def _query_terminal(self) -> None:
        """Ask the controlling terminal, if this process is in its foreground. This is the body of the thread."""
        try:
            with contextlib.suppress(OSError, termios.error), open("/dev/tty", "r+b", buffering=0) as file:
                # A background job would be stopped if it touched the terminal.
                if os.tcgetpgrp(file.fileno()) == os.getpgrp() and (queries := question()):
                    self._exchange(file.fileno(), queries)
        finally:
            self._ended.set()

    def _exchange(self, terminal: int, queries: str) -> None:
        """Send the queries and read the answers, with echo and line buffering turned off meanwhile.

        `terminal` is a file descriptor. Afterwards, keys that were typed are put back, and a Ctrl+Z among them is
        obeyed.
        """
        old_settings, typed = termios.tcgetattr(terminal), b""
        try:
            tty.setcbreak(terminal, termios.TCSANOW)
            _defer_suspend(terminal)
            if not select.select([terminal], [], [], 0)[0]:  # What has been typed ahead belongs to the shell.
                os.write(terminal, f"{queries}\r\x1b[K".encode())  # Some terminals print what they do not know.
                self._answers.expect(time.monotonic())
                typed = listen(terminal, self._answers, Sequences())
        finally:
            termios.tcsetattr(terminal, termios.TCSANOW, old_settings)
        # Ctrl+C and Ctrl+Z discard what was typed before them, as they always do.
        _, suspend, typed = typed.rpartition(old_settings[tty.CC][termios.VSUSP])
        if not self._interrupted and not give_back(terminal, typed):
            self._lost_keys = typed
        if suspend:
            os.killpg(os.getpgrp(), signal.SIGTSTP)


def _defer_suspend(terminal: int) -> None:
    """Make Ctrl+Z an ordinary key, since it would hand the terminal to the shell before the answer has come."""
    settings = termios.tcgetattr(terminal)
    settings[tty.CC][termios.VSUSP] = bytes([os.fpathconf(terminal, "PC_VDISABLE")])
    termios.tcsetattr(terminal, termios.TCSANOW, settings)
