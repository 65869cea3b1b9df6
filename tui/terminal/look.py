"""What the terminal can show."""

import os
import sys
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

WINDOW = "\uf8fe"  # a character of no font, which stands where pixels are to show
PIXELS = "pixels"  # as a choice of glyphs
_PLAIN_TERMINALS = ("dumb", "vt100", "vt220")
_TRUE_COLOUR_TERMINALS = ("direct", "kitty", "alacritty", "wezterm", "foot", "ghostty")
_CONTROLS = dict.fromkeys({*range(32), *range(127, 160)} - {ord("\n")}, "?")
_STAND_INS = {
    "·": "|",
    "…": "~",
    "×": "x",
    "α": "a",
    "∞": "8",
    "←": "<",
    "→": ">",
    "↑": "^",
    "↓": "v",
    "▶": ">",
    "▼": "v",
    "█": "#",
    "●": "o",
    WINDOW: WINDOW,
}


class Glyphs(StrEnum):
    BRAILLE = "braille"
    BLOCKS = "blocks"
    ASCII = "ascii"


class Colours(StrEnum):
    TRUE = "true"
    EIGHT_BIT = "256"
    SIXTEEN = "16"
    NONE = "none"


class Theme(StrEnum):
    DARK = "dark"
    LIGHT = "light"


class Protocol(StrEnum):
    SIXEL = "sixel"
    KITTY = "kitty"


@dataclass(frozen=True)
class Graphics:
    """How a terminal takes pixels, and how many a character has."""

    protocol: Protocol
    width: int
    height: int
    colours: int = 256  # One sixel picture may have this many.
    by_default: bool = True  # If this is false, pixels are used only when the user chooses them.
    most_images: int | None = None  # tmux stores images to redraw the screen from, and keeps only this many.
    inverts_decsdm: bool = False  # Older versions of xterm have sixel display mode the wrong way round.


@dataclass(frozen=True)
class Look:
    """How to draw."""

    glyphs: Glyphs = Glyphs.BRAILLE
    colours: Colours = Colours.TRUE
    theme: Theme = Theme.DARK
    low_bandwidth: bool = False
    graphics: Graphics | None = None  # while figures are drawn in pixels; `glyphs` are then for the rest

    @classmethod
    def detect(cls, environment: Mapping[str, str] | None = None) -> "Look":
        environment = _as_given() if environment is None else environment
        pale_ground = environment.get("COLORFGBG", "").rpartition(";")[2] in ("7", "15")
        return cls(_glyphs(environment), _colours(environment), Theme.LIGHT if pale_ground else Theme.DARK)

    @property
    def light(self) -> bool:
        return self.theme is Theme.LIGHT

    def fitted(self, text: str) -> str:
        """In characters that the terminal has, and with none that it would obey."""
        text = text.translate(_CONTROLS)
        return to_ascii(text) if self.glyphs is Glyphs.ASCII else text


def _glyphs(environment: Mapping[str, str]) -> Glyphs:
    term = environment.get("TERM", "")
    if not _is_utf8(environment) or term in _PLAIN_TERMINALS:
        return Glyphs.ASCII
    return Glyphs.BLOCKS if term == "linux" else Glyphs.BRAILLE  # the console's font has no braille


def _colours(environment: Mapping[str, str]) -> Colours:
    term = environment.get("TERM", "")
    if environment.get("NO_COLOR") or term in _PLAIN_TERMINALS:
        return Colours.NONE
    if environment.get("COLORTERM") in ("truecolor", "24bit") or any(name in term for name in _TRUE_COLOUR_TERMINALS):
        return Colours.EIGHT_BIT if "STY" in environment else Colours.TRUE  # GNU screen passes on only the variable
    return Colours.EIGHT_BIT if "256" in term else Colours.SIXTEEN


def _is_utf8(environment: Mapping[str, str]) -> bool:
    locale = environment.get("LC_ALL") or environment.get("LC_CTYPE") or environment.get("LANG", "")
    return "utf8" in locale.lower().replace("-", "")


def _as_given() -> dict[str, str]:
    """The environment, without the LC_CTYPE that Python sets itself on finding the C locale."""
    environment = dict(os.environ)
    try:
        started_with = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
        given = [entry.partition("=")[2] for entry in started_with if entry.startswith("LC_CTYPE=")]
        environment["LC_CTYPE"] = given[0] if given else ""
    except OSError:
        if sys.flags.utf8_mode and "PYTHONUTF8" not in environment:  # it turns that mode on at the same time
            environment.pop("LC_CTYPE", None)
    return environment


def to_ascii(text: str) -> str:
    """Of the same width."""
    return text if text.isascii() else "".join(map(_stand_in, text))


def _stand_in(character: str) -> str:
    name = unicodedata.name(character, "")
    if character.isascii() or character in _STAND_INS:
        return _STAND_INS.get(character, character)
    if name.startswith("BOX DRAWINGS"):
        return _line(name)
    if unicodedata.combining(character):
        return ""
    if unicodedata.east_asian_width(character) in "WF":
        return "??"
    if (unaccented := unicodedata.normalize("NFD", character)[0]).isascii():
        return unaccented
    return " " if "BLOCK" in name else "?"


def _line(name: str) -> str:
    """For the box-drawing character with this Unicode name."""
    if " AND " in name:
        return "+"
    if not any(word in name for word in ("HORIZONTAL", "LEFT", "RIGHT")):
        return "|"
    return "=" if "HEAVY" in name or "DOUBLE" in name else "-"
