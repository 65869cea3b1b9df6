"""What the terminal can show."""

import os
import sys
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

_PLAIN_TERMINALS = ("dumb", "vt100", "vt220")
_TRUE_COLOUR_TERMINALS = ("direct", "kitty", "alacritty", "wezterm", "foot", "ghostty")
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


@dataclass(frozen=True)
class Look:
    """How to draw."""

    glyphs: Glyphs = Glyphs.BRAILLE
    colours: Colours = Colours.TRUE
    theme: Theme = Theme.DARK
    low_bandwidth: bool = False

    @classmethod
    def detect(cls, environment: Mapping[str, str] = os.environ) -> "Look":
        pale_ground = environment.get("COLORFGBG", "").rpartition(";")[2] in ("7", "15")
        return cls(_glyphs(environment), _colours(environment), Theme.LIGHT if pale_ground else Theme.DARK)

    @property
    def light(self) -> bool:
        return self.theme is Theme.LIGHT

    def fitted(self, text: str) -> str:
        """In characters that the terminal has."""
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
    character_type = environment.get("LC_CTYPE")
    if sys.flags.utf8_mode and character_type in ("C.UTF-8", "C.utf8", "UTF-8"):
        character_type = None  # Python put that there itself, on finding the C locale
    locale = environment.get("LC_ALL") or character_type or environment.get("LANG", "")
    return "utf8" in locale.lower().replace("-", "")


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
