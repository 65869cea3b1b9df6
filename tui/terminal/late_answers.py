"""This module waits for a terminal's answers to our queries, so that they do not land at the shell's prompt later.

Answers and keys share one stream, so keys that are typed before an answer must be read to reach it. They are put back
with TIOCSTI, which some systems forbid.

The queries ask whether the terminal can show images. `Answers` records the replies and says how long to wait for the
rest. `Sequences` splits the input into whole escape sequences and plain text. `terminal` is a file descriptor.
"""

import contextlib
import fcntl
import os
import re
import select
import termios
import time

from .queries import Answers
from .sequences import ESC, Sequences

# This matches the arrows, the editing keys and the function keys. Any other sequence is a report from the terminal.
_KEY = re.compile(r"\x1b(\[[\d;]*[A-DFH~]|O[A-Z])")
_MOST_WAITING = 4096  # A terminal's input queue holds this many bytes.


def listen(terminal: int, answers: Answers, sequences: Sequences) -> bytes:
    """Read until every question is answered or overdue, and return the keys that were typed meanwhile.

    The terminal must be in cbreak or raw mode. It is read a byte at a time, so that later keys stay in its queue.
    """
    typed = ""
    with contextlib.suppress(OSError):  # The terminal has hung up.
        while (wait := answers.seconds_to_wait(time.monotonic())) and select.select([terminal], [], [], wait)[0]:
            if not (byte := os.read(terminal, 1)):
                break
            for piece in sequences.take(byte.decode("latin-1"), time.monotonic()):
                if answers.record_answer(piece):
                    answers.extend_wait(time.monotonic())
                elif not piece.startswith(ESC) or _KEY.fullmatch(piece):
                    typed += piece
        if typed and select.select([terminal], [], [], 0)[0]:  # These keys would overtake those that are put back.
            typed += os.read(terminal, _MOST_WAITING).decode("latin-1")
    return typed.encode("latin-1", "ignore")


def give_back(terminal: int, typed: bytes) -> bool:
    """Put keys back in the terminal's input queue for the shell, and return whether the system allowed it."""
    try:
        for byte in typed:
            fcntl.ioctl(terminal, termios.TIOCSTI, bytes([byte]))
    except (OSError, AttributeError):  # Some systems do not define TIOCSTI.
        return False
    return True
