"""What the terminal can show."""

import os
import sys
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

GLYPHS = ("braille", "blocks", "ascii")
COLOURS = ("true", "256", "16", "none")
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
}


@dataclass(frozen=True)
class Look:
    glyphs: str = "braille"
    colours: str = "true"
    light: bool = False

    @classmethod
    def detect(cls, environment: Mapping[str, str] = os.environ) -> "Look":
        term = environment.get("TERM", "")
        glyphs = "ascii" if not _is_utf8(environment) or term in ("dumb", "vt100", "vt220") else "braille"
        if glyphs == "braille" and term == "linux":  # the console's font has no braille
            glyphs = "blocks"
        true = environment.get("COLORTERM") in ("truecolor", "24bit") or any(x in term for x in _TRUE_COLOUR_TERMINALS)
        if environment.get("NO_COLOR") or term in ("dumb", "vt100", "vt220"):
            colours = "none"
        elif true and "STY" not in environment:  # GNU screen passes COLORTERM on, but not the colours
            colours = "true"
        else:
            colours = "256" if true or "256" in term else "16"
        return cls(glyphs, colours, environment.get("COLORFGBG", "").rpartition(";")[2] in ("7", "15"))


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
        straight = " AND " not in name
        flat = any(word in name for word in ("HORIZONTAL", "LEFT", "RIGHT"))
        return "+" if not straight else "|" if not flat else "=" if "HEAVY" in name or "DOUBLE" in name else "-"
    if unicodedata.combining(character):
        return ""
    if unicodedata.east_asian_width(character) in "WF":
        return "??"
    plain = unicodedata.normalize("NFD", character)[0]
    return plain if plain.isascii() else "#" if character == "█" else " " if "BLOCK" in name else "?"
