"""This module describes what a terminal can show, and guesses it from the environment variables.

A `Look` holds the characters, colours, background and image protocol that figures are drawn with. The module also
reduces text to ASCII, for terminals that have nothing else.
"""

import os
import sys
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

PIXEL_PLACEHOLDER = "\uf8fe"  # This private-use character is a placeholder that marks where pixels are to show.
PIXELS = "pixels"  # The user may choose this word in place of one of the `Glyphs`, to draw figures as images.
_PLAIN_TERMINALS = ("dumb", "vt100", "vt220")
_TRUE_COLOUR_TERMINALS = ("direct", "kitty", "alacritty", "wezterm", "foot", "ghostty")
# This table for `str.translate` turns every control character but the newline into "?".
_CONTROLS = dict.fromkeys({*range(32), *range(127, 160)} - {ord("\n")}, "?")
_ASCII_SUBSTITUTES = {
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
    PIXEL_PLACEHOLDER: PIXEL_PLACEHOLDER,
}


class Glyphs(StrEnum):
    """These are the kinds of characters that figures can be drawn with, from the finest to the most portable."""

    BRAILLE = "braille"
    BLOCKS = "blocks"
    ASCII = "ascii"


class Colours(StrEnum):
    """These are the numbers of colours that a terminal may have. `TRUE` is 24-bit colour."""

    TRUE = "true"
    EIGHT_BIT = "256"
    SIXTEEN = "16"
    NONE = "none"


class Theme(StrEnum):
    """A theme says whether the terminal's background is dark or light."""

    DARK = "dark"
    LIGHT = "light"


class Protocol(StrEnum):
    """These are the two protocols by which a terminal can be sent images."""

    SIXEL = "sixel"
    KITTY = "kitty"


@dataclass(frozen=True)
class Graphics:
    """This says how a terminal takes images. `width` and `height` are the size of one character, in pixels."""

    protocol: Protocol
    width: int
    height: int
    colours: int = 256  # One sixel picture may have this many.
    by_default: bool = True  # If this is false, pixels are used only when the user chooses them.
    most_images: int | None = None  # tmux stores images to redraw the screen from, and keeps only this many.
    inverts_decsdm: bool = False  # Older versions of xterm have sixel display mode the wrong way round.


@dataclass(frozen=True)
class Look:
    """A look holds all the settings that decide how figures and text are drawn in a terminal."""

    glyphs: Glyphs = Glyphs.BRAILLE
    colours: Colours = Colours.TRUE
    theme: Theme = Theme.DARK
    low_bandwidth: bool = False  # If this is true, the screen is redrawn less often, to suit a slow link.
    # This is set only while figures are drawn in pixels. `glyphs` then applies to everything else.
    graphics: Graphics | None = None

    @classmethod
    def detect(cls, environment: Mapping[str, str] | None = None) -> "Look":
        """Return the look that the environment variables suggest. It has no graphics, as those need a query."""
        environment = _original_environment() if environment is None else environment
        # COLORFGBG ends with the background's ANSI colour, and 7 and 15 are the two whites.
        light_background = environment.get("COLORFGBG", "").rpartition(";")[2] in ("7", "15")
        return cls(
            _detect_glyphs(environment), _detect_colours(environment), Theme.LIGHT if light_background else Theme.DARK
        )

    @property
    def light(self) -> bool:
        """This is true if the terminal's background is light, so that figures need darker colours."""
        return self.theme is Theme.LIGHT

    def fitted(self, text: str) -> str:
        """Return text that is safe to print: control characters become "?", and it is ASCII if the glyphs are."""
        text = text.translate(_CONTROLS)
        return to_ascii(text) if self.glyphs is Glyphs.ASCII else text


def _detect_glyphs(environment: Mapping[str, str]) -> Glyphs:
    """Return the finest kind of characters that the locale and the terminal's type allow."""
    term = environment.get("TERM", "")
    if not _is_utf8(environment) or term in _PLAIN_TERMINALS:
        return Glyphs.ASCII
    return Glyphs.BLOCKS if term == "linux" else Glyphs.BRAILLE  # The Linux console's font has no braille.


def _detect_colours(environment: Mapping[str, str]) -> Colours:
    """Return how many colours the terminal has, judging by NO_COLOR, COLORTERM and TERM."""
    term = environment.get("TERM", "")
    if environment.get("NO_COLOR") or term in _PLAIN_TERMINALS:
        return Colours.NONE
    if environment.get("COLORTERM") in ("truecolor", "24bit") or any(name in term for name in _TRUE_COLOUR_TERMINALS):
        # GNU screen, which sets STY, inherits COLORTERM but does not pass 24-bit colour through.
        return Colours.EIGHT_BIT if "STY" in environment else Colours.TRUE
    return Colours.EIGHT_BIT if "256" in term else Colours.SIXTEEN


def _is_utf8(environment: Mapping[str, str]) -> bool:
    """Return whether the locale's encoding is UTF-8."""
    locale = environment.get("LC_ALL") or environment.get("LC_CTYPE") or environment.get("LANG", "")
    return "utf8" in locale.lower().replace("-", "")


def _original_environment() -> dict[str, str]:
    """Return the environment as the user gave it.

    When Python finds the C locale, it sets LC_CTYPE to a UTF-8 one. That would hide a terminal which has only ASCII, so
    it is undone here.
    """
    environment = dict(os.environ)
    try:
        started_with = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
        given = [entry.partition("=")[2] for entry in started_with if entry.startswith("LC_CTYPE=")]
        environment["LC_CTYPE"] = given[0] if given else ""
    except OSError:
        # There is no /proc here. But Python turns on its UTF-8 mode when it finds the C locale, which gives it away.
        if sys.flags.utf8_mode and "PYTHONUTF8" not in environment:
            environment.pop("LC_CTYPE", None)
    return environment


def to_ascii(text: str) -> str:
    """Return the text in ASCII, taking up the same number of columns so that layouts stay aligned."""
    return text if text.isascii() else "".join(map(_ascii_substitute, text))


def _ascii_substitute(character: str) -> str:
    """Return the ASCII that best replaces a character, and is as wide: 0, 1 or 2 columns."""
    name = unicodedata.name(character, "")
    if character.isascii() or character in _ASCII_SUBSTITUTES:
        return _ASCII_SUBSTITUTES.get(character, character)
    if name.startswith("BOX DRAWINGS"):
        return _box_drawing_substitute(name)
    if unicodedata.combining(character):
        return ""
    if unicodedata.east_asian_width(character) in "WF":
        return "??"
    if (unaccented := unicodedata.normalize("NFD", character)[0]).isascii():
        return unaccented
    return " " if "BLOCK" in name else "?"


def _box_drawing_substitute(name: str) -> str:
    """Return "+", "|", "=" or "-" for the box-drawing character with this Unicode name."""
    if " AND " in name:
        return "+"
    if not any(word in name for word in ("HORIZONTAL", "LEFT", "RIGHT")):
        return "|"
    return "=" if "HEAVY" in name or "DOUBLE" in name else "-"
