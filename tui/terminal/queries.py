"""This module asks a terminal whether it can show images, and interprets its answers.

`question` gives the escape sequences to send. The terminal replies with escape sequences on its input, which `Answers`
collects. The callers do the reading and writing. The two image protocols are sixel and kitty's.
"""

import contextlib
import fcntl
import os
import re
import struct
import subprocess
import termios
from collections.abc import Mapping
from dataclasses import dataclass

from .look import Graphics, Protocol

NO_PIXELS = "this terminal does not say that it takes pixels (sixel or kitty's), so figures are in characters"
# This asks whether a one-pixel image, numbered 31, would be accepted in kitty's protocol.
_KITTY = "\x1b_Gi=31,s=1,v=1,a=q,t=d,f=24;AAAA\x1b\\"
_CELL_SIZE = "\x1b[16t"  # This asks for the size of a character cell, in pixels.
_SIXEL_COLOURS = "\x1b[?1;1;0S"  # This asks how many colours a sixel image may have.
_NAME = "\x1b[>0q"  # This is XTVERSION, which asks for the terminal's name and version.
# Every terminal answers this request for its device attributes, so it goes last and marks the end.
ATTRIBUTES = "\x1b[c"
_SIXEL_ATTRIBUTE = "4"
_NEVER_ASKED = ("dumb", "linux", "vt100", "vt220")
_LEAST_COLOURS = 16  # Sixel is not used with fewer colours than this.
_MOST_COLOURS = 256
_LARGEST_CELL = 200  # A character that is said to be wider or taller than this many pixels is not believed.
_SECONDS_FOR_TMUX = 0.1
_SECONDS_TO_ANSWER = 2.5  # A terminal that has said nothing for this long is taken never to answer.
_MOST_SECONDS_TO_ANSWER = 6.0  # An answer that is arriving in pieces may take this long in all.
_IMAGES_IN_TMUX = 9  # Versions 3.4 to 3.6 drop the oldest image when a tenth arrives.
_FIRST_XTERM_WITH_DECSDM_RIGHT = 369


def question(environment: Mapping[str, str] = os.environ) -> str:
    """Return the queries to send, or nothing where no pixels could get through."""
    term = environment.get("TERM", "dumb")
    if term in _NEVER_ASKED or "STY" in environment:  # GNU screen sets STY.
        return ""
    about_sixel = _NAME + _CELL_SIZE + _SIXEL_COLOURS + ATTRIBUTES
    if "TMUX" in environment or term.startswith(("tmux", "screen")):  # These take kitty's query for a title.
        return about_sixel if "TMUX" in environment and "sixel" in _ask_tmux("client_termfeatures") else ""
    return _KITTY + about_sixel


def _ask_tmux(variable: str) -> str:
    """Return one of tmux's format variables. Its answers to queries say nothing of the terminal around it."""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        command = ["tmux", "display-message", "-p", f"#{{{variable}}}"]
        return subprocess.run(command, capture_output=True, timeout=_SECONDS_FOR_TMUX).stdout.decode(errors="replace")
    return ""


@dataclass
class Answers:
    """This holds what the terminal has said so far, and how long the rest is worth waiting for."""

    complete: bool = False  # This is true once the terminal has answered `ATTRIBUTES`, the last query.
    sixel: bool = False
    kitty: bool = False
    colours: int = _MOST_COLOURS
    cell: tuple[int, int] = (0, 0)  # This is the width and height of a character, in pixels.
    name: str = ""
    _unanswered: int = 0  # This many requests for `ATTRIBUTES` still await a reply.
    _asked_at: float = 0.0
    _deadline: float = 0.0

    def expect(self, now: float) -> None:
        """Note that queries which end with `ATTRIBUTES` are being sent.

        A terminal that has never answered gets no new deadline, so that the app's exit does not wait for it in vain.
        """
        is_overdue = self._unanswered and now > self._deadline
        is_mute = is_overdue and not self.complete
        self._unanswered = 1 if is_overdue else self._unanswered + 1
        if not is_mute:
            self._asked_at, self._deadline = now, now + _SECONDS_TO_ANSWER

    def extend_wait(self, now: float) -> None:
        """Allow more time, because part of the answer has just come."""
        self._deadline = min(now + _SECONDS_TO_ANSWER, self._asked_at + _MOST_SECONDS_TO_ANSWER)

    def seconds_to_wait(self, now: float) -> float:
        """Return how much longer an answer may be expected, which is 0 once all have come."""
        return max(0.0, self._deadline - now) if self._unanswered else 0.0

    def record_answer(self, sequence: str) -> bool:
        """Record what an escape sequence from the terminal says, and return whether it answered one of our queries."""
        if sequence.startswith("\x1b_G"):
            self.kitty |= sequence.startswith("\x1b_Gi=31;OK")
        elif sequence.startswith("\x1bP>|"):
            self.name = sequence[4:-2]
        elif size := re.fullmatch(r"\x1b\[6;(\d{1,9});(\d{1,9})t", sequence):
            self.cell = int(size[2]), int(size[1])
        elif colours := re.fullmatch(r"\x1b\[\?1;0;(\d{1,9})S", sequence):
            self.colours = min(_MOST_COLOURS, int(colours[1]))
        elif attributes := re.fullmatch(r"\x1b\[\?([\d;]*)c", sequence):
            self.complete, self.sixel = True, _SIXEL_ATTRIBUTE in attributes[1].split(";")[1:]
            self._unanswered = max(0, self._unanswered - 1)
        else:
            return False
        return True

    def graphics(self, terminal: int, environment: Mapping[str, str] = os.environ) -> Graphics | None:
        """Return how the terminal takes pixels, or None if it takes none or the size of a character is unknown.

        `terminal` is a file descriptor. In the result, `by_default` says whether to use pixels without being asked, and
        `most_images` is how many images tmux keeps. DECSDM is the mode that decides where a sixel image is drawn.
        """
        width, height = self.cell if all(self.cell) else _cell_size(terminal)
        if not (0 < width <= _LARGEST_CELL and 0 < height <= _LARGEST_CELL):
            return None
        if not (self.kitty or (self.sixel and self.colours >= _LEAST_COLOURS)):
            return None
        # The environment may be inherited from another terminal, so the terminal's own word comes first.
        in_tmux = self.name.startswith("tmux") if self.name else "TMUX" in environment
        name = _ask_tmux("client_termtype") if in_tmux and "TMUX" in environment else self.name
        # In xterm.js, text does not replace an image, and a deleted image leaves a checkerboard.
        is_xterm_js = name.startswith("xterm.js") if name else environment.get("TERM_PROGRAM") == "vscode"
        if self.kitty:
            return Graphics(Protocol.KITTY, width, height, by_default=not is_xterm_js)
        xterm = re.match(r"XTerm\((\d{1,9})\)", name or environment.get("XTERM_VERSION", ""))
        return Graphics(
            Protocol.SIXEL,
            width,
            height,
            self.colours,
            by_default=not is_xterm_js,
            most_images=_IMAGES_IN_TMUX if in_tmux else None,
            inverts_decsdm=bool(xterm and int(xterm[1]) < _FIRST_XTERM_WITH_DECSDM_RIGHT),
        )


def _cell_size(terminal: int) -> tuple[int, int]:
    """Return the width and height of a character in pixels, or (0, 0) if they are unknown.

    They come from the window size that the operating system holds for the terminal, which SSH keeps up to date.
    """
    try:
        rows, columns, width, height = struct.unpack("4H", fcntl.ioctl(terminal, termios.TIOCGWINSZ, bytes(8)))
        return width // columns, height // rows
    except (OSError, ZeroDivisionError):
        return 0, 0
