"""Asking a terminal whether it takes pixels."""

import contextlib
import fcntl
import os
import re
import struct
import subprocess
import termios
from collections.abc import Mapping
from dataclasses import dataclass

from ..look import Graphics, Protocol

NO_PIXELS = "this terminal does not say that it takes pixels (sixel or kitty's), so figures are in characters"
_KITTY = "\x1b_Gi=31,s=1,v=1,a=q,t=d,f=24;AAAA\x1b\\"
_CELL_SIZE, _SIXEL_COLOURS = "\x1b[16t", "\x1b[?1;1;0S"
_ATTRIBUTES = "\x1b[c"  # every terminal answers this, so it goes last and marks the end
_SIXEL_ATTRIBUTE = "4"
_NEVER_ASKED = ("dumb", "linux", "vt100", "vt220")
_LEAST_COLOURS, _MOST_COLOURS = 16, 256
_LARGEST_CELL = 200  # pixels each way
_SECONDS_FOR_TMUX = 0.1


def question(environment: Mapping[str, str] = os.environ) -> str:
    """Nothing, where no pixels could get through."""
    term = environment.get("TERM", "dumb")
    if term in _NEVER_ASKED or "STY" in environment:
        return ""
    if "TMUX" in environment or term.startswith(("tmux", "screen")):  # it takes kitty's question for a title
        return _CELL_SIZE + _SIXEL_COLOURS + _ATTRIBUTES if "TMUX" in environment and _tmux_passes_sixel() else ""
    return _KITTY + _CELL_SIZE + _SIXEL_COLOURS + _ATTRIBUTES


def _tmux_passes_sixel() -> bool:
    """It answers for itself alone, so it must be asked about the terminal around it too."""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        command = ["tmux", "display-message", "-p", "#{client_termfeatures}"]
        return b"sixel" in subprocess.run(command, capture_output=True, timeout=_SECONDS_FOR_TMUX).stdout
    return False


@dataclass
class Answers:
    """What the terminal has said so far."""

    complete: bool = False
    sixel: bool = False
    kitty: bool = False
    colours: int = _MOST_COLOURS
    cell: tuple[int, int] = (0, 0)

    def hear(self, sequence: str) -> bool:
        """Whether it was an answer."""
        if sequence.startswith("\x1b_G"):
            self.kitty |= sequence.startswith("\x1b_Gi=31;OK")
        elif size := re.fullmatch(r"\x1b\[6;(\d{1,9});(\d{1,9})t", sequence):
            self.cell = int(size[2]), int(size[1])
        elif colours := re.fullmatch(r"\x1b\[\?1;0;(\d{1,9})S", sequence):
            self.colours = min(_MOST_COLOURS, int(colours[1]))
        elif attributes := re.fullmatch(r"\x1b\[\?([\d;]*)c", sequence):
            self.complete, self.sixel = True, _SIXEL_ATTRIBUTE in attributes[1].split(";")[1:]
        else:
            return False
        return True

    def graphics(self, terminal: int) -> Graphics | None:
        """None too if the size of a character is unknown, as a picture could then not be fitted to its frame."""
        width, height = self.cell if all(self.cell) else _cell_size(terminal)
        if not (0 < width <= _LARGEST_CELL and 0 < height <= _LARGEST_CELL):
            return None
        if self.kitty:
            return Graphics(Protocol.KITTY, width, height)
        if self.sixel and self.colours >= _LEAST_COLOURS:
            return Graphics(Protocol.SIXEL, width, height, self.colours)
        return None


def _cell_size(terminal: int) -> tuple[int, int]:
    """As the kernel has it, which SSH keeps up to date."""
    try:
        rows, columns, width, height = struct.unpack("4H", fcntl.ioctl(terminal, termios.TIOCGWINSZ, bytes(8)))
        return width // columns, height // rows
    except (OSError, ZeroDivisionError):
        return 0, 0
