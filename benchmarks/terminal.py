"""This module runs the real program in a pseudo-terminal, for the benchmarks and the tests."""

import contextlib
import fcntl
import os
import re
import select
import struct
import subprocess
import sys
import termios
import time
from collections.abc import Mapping, Sequence
from typing import Self

import pyte

_TERMINAL = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "LANG": "C.UTF-8"}
_CELL = 9, 18  # This is the width and height of a character, in pixels.
_QUESTION = b"\x1b[c"
ANSWERS = {"sixel": "\x1b[?1;0;1024S\x1b[?63;1;4;22c", "kitty": "\x1b_Gi=31;OK\x1b\\\x1b[?62;c", "none": "\x1b[?62;22c"}
PICTURES = re.compile(rb"\x1b[P_][^\x1b]*\x1b\\")
_UNFINISHED = re.compile(rb"\x1b([P_][^\x1b]*\x1b?)?\Z")


class Terminal:
    """A terminal runs one preyscope command, sends it keys and emulates its screen. Leaving it kills the command."""

    def __init__(
        self,
        words: Sequence[str],
        size: tuple[int, int] = (120, 40),
        environment: Mapping[str, str] = {},
        prefix: Sequence[str] = (),
        controlling: bool = True,
        pixels: str = "",
    ) -> None:
        """Start preyscope with `words` as its arguments, in a terminal of `size` columns and rows.

        `pixels` is a key of `ANSWERS`, and decides the answer to a query about images. Without it, there is no answer.
        """
        self._master, slave = os.openpty()
        self._screen = pyte.Screen(*size)
        self.resize(*size)
        ignored = ("LC_", "NO_COLOR", "COLUMNS", "LINES", "STY", "TMUX")
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(ignored)}
        self.started = time.perf_counter()
        self.process = subprocess.Popen(
            [*prefix, sys.executable, "-m", "preyscope.tui", *words],
            stdin=slave,
            stdout=slave,
            stderr=slave,
            env={**inherited, **_TERMINAL, **environment},
            start_new_session=True,
            preexec_fn=(lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0)) if controlling else None,
        )
        os.close(slave)
        self.output = bytearray()
        self._answer = ANSWERS.get(pixels, "")
        self._stream, self._fed = pyte.ByteStream(self._screen), 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        self.hang_up()

    def hang_up(self) -> None:
        """Close the terminal, as a dropped connection does."""
        if self._master >= 0:
            os.close(self._master)
            self._master = -1

    def resize(self, columns: int, rows: int) -> None:
        self._screen.resize(rows, columns)
        fcntl.ioctl(
            self._master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, columns * _CELL[0], rows * _CELL[1])
        )

    def send(self, keys: str) -> float:
        """Type these keys, and return the time at which they were sent."""
        now = time.perf_counter()
        os.write(self._master, keys.encode())
        return now

    def read(self, seconds: float, until: bytes | None = None) -> bytes:
        """Return the output that arrives within `seconds`, answering any query on the way.

        With `until`, return as soon as that pattern has arrived, and raise `TimeoutError` if it does not.
        """
        start, deadline = len(self.output), time.perf_counter() + seconds
        while not (until and re.compile(until, re.DOTALL).search(self.output, start)):
            if (left := deadline - time.perf_counter()) <= 0:
                if until:
                    raise TimeoutError(f"{until!r} never came, on:\n{self.screen}")
                break
            if select.select([self._master], [], [], left)[0]:
                with contextlib.suppress(OSError):  # Reading fails once the app has ended.
                    unseen = max(0, len(self.output) - len(_QUESTION) + 1)
                    self.output += os.read(self._master, 1 << 16)
                    if self._answer and self.output.find(_QUESTION, unseen) >= 0:
                        self.send(self._answer)
        return bytes(self.output[start:])

    @property
    def screen(self) -> str:
        """This is the text now on the screen, without any images."""
        new = _UNFINISHED.sub(b"", bytes(self.output[self._fed :]))
        self._stream.feed(re.sub(rb"\x1b\[\?1;1;0S", b"", PICTURES.sub(b"", new)))
        self._fed += len(new)
        return "\n".join(self._screen.display)

    @property
    def echoes(self) -> bool:
        """This is true if the terminal echoes what is typed, as it should once the program has left."""
        return bool(termios.tcgetattr(self._master)[3] & termios.ECHO)

    def wait_for(self, text: str, seconds: float = 60) -> None:
        """Read until `text` is on the screen, and raise `TimeoutError` if it does not appear in time."""
        deadline = time.perf_counter() + seconds
        while text not in self.screen:
            if time.perf_counter() > deadline:
                raise TimeoutError(f"{text!r} never showed on:\n{self.screen}")
            self.read(0.1)
