"""Asking the terminal about pixels while a command computes."""

import contextlib
import os
import select
import sys
import termios
import threading
import time
import tty

from ..look import Graphics
from ..pixels.asking import Answers, question
from ..sequences import Sequences

_SECONDS_OF_DELAY = 0.15  # the most that a picture is held up
_SECONDS_OF_LISTENING = 1.5  # for a slow link's answer, which would otherwise land at the shell's prompt
_SECONDS_BETWEEN_LOOKS = 0.01


class Enquiry:
    """It listens on a thread, from when it is made until it is answered or closed."""

    def __init__(self) -> None:
        self._answers, self._began, self._closed = Answers(), time.monotonic(), threading.Event()
        self._thread = threading.Thread(target=self._converse, daemon=True)
        self._thread.start()

    def graphics(self) -> Graphics | None:
        self._thread.join(max(0.0, self._began + _SECONDS_OF_DELAY - time.monotonic()))
        self.close()
        return self._answers.graphics(sys.stdout.fileno())

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _converse(self) -> None:
        with contextlib.suppress(OSError, termios.error), open("/dev/tty", "r+b", buffering=0) as file:
            terminal = file.fileno()
            if os.tcgetpgrp(terminal) != os.getpgrp() or not (asked := question()):  # a background job would be stopped
                return
            before = termios.tcgetattr(terminal)
            try:
                tty.setcbreak(terminal, termios.TCSANOW)
                if not select.select([terminal], [], [], 0)[0]:  # what has been typed ahead belongs to the shell
                    file.write(f"{asked}\r\x1b[K".encode())  # some terminals print what they do not know
                    self._listen(terminal)
            finally:
                termios.tcsetattr(terminal, termios.TCSANOW, before)

    def _listen(self, terminal: int) -> None:
        sequences, until = Sequences(), self._began + _SECONDS_OF_LISTENING
        while not (self._answers.complete or self._closed.is_set()) and time.monotonic() < until:
            if select.select([terminal], [], [], _SECONDS_BETWEEN_LOOKS)[0]:
                for piece in sequences.take(os.read(terminal, 1).decode("latin-1"), time.monotonic()):
                    self._answers.hear(piece)
