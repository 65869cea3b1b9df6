"""Colours and glyphs. A colour is 0xRRGGBB, ANSI + one of the terminal's own sixteen, or DEFAULT.

The ramp follows viridis (van der Walt and Smith), and categories use Okabe and Ito's colours: both stay
distinct for colour-blind readers. Every category has its own glyph as well.
"""

import functools

import numpy as np

from ..terminal.look import Colours, Look, Theme
from .figure import Ink, Stroke

DEFAULT, ANSI = -1, 1 << 24
SHADES = ".:-=+*#%@"
SIGNED_SHADES = "=-:._o*#@"  # 0 is the middle one
_LEVELS = 64
_BRIGHTNESS = {16: 0.3, 8: 0.59, 0: 0.11}  # of red, green and blue, by their shifts
_LEAST_CONTRAST = 80  # of 255

_VIRIDIS = (0x440154, 0x472D7B, 0x3B528B, 0x2C728E, 0x21918C, 0x28AE80, 0x5EC962, 0xADDC30, 0xFDE725)
_BLUE_TO_ORANGE = (0x123C7A, 0x2F74B5, 0x8FBFE0, 0xF2F0EB, 0xFDB863, 0xE0700A, 0x8C3104)
_FAMILIES = {
    Theme.DARK: {
        "prey": (0x4C7FE0, 0x35B6C9, 0x7BE0A0),
        "predator": (0xF7D64A, 0xF08A24, 0xE0529C),
        "any": _VIRIDIS[2:],
        "density": (0x3F6FB5, 0x35B6C9, 0x9BE38A, 0xFDF3A0),
    },
    Theme.LIGHT: {
        "prey": (0x23308F, 0x0F7FA8, 0x189A58),
        "predator": (0xB88A00, 0xD0500A, 0xA3206E),
        "any": _VIRIDIS[:7],
        "density": (0x7FB5DC, 0x2C8CB0, 0x2A4B8F, 0x26004A),
    },
}
_DISTINCT = {
    Theme.DARK: (0x56B4E9, 0xE69F00, 0x2BC295, 0xCC79A7, 0xF0E442, 0xE8643C, 0x6F7FF0, 0xCFCFCF, 0xB5D46A, 0xA9744F),
    Theme.LIGHT: (0x0072B2, 0xD55E00, 0x009E73, 0xB5508E, 0xA88F00, 0x8C2D04, 0x332288, 0x555555, 0x44AACC, 0x6B7F1A),
}
_SIXTEEN = {"any": (14, 11, 10, 13, 9, 12, 6, 3, 2, 5, 1), "prey": (14, 12, 10, 6), "predator": (11, 9, 13, 3)}
_SERIES_GLYPHS = {"any": "*o+x#%@&=$~", "prey": "*+x#%=~:;'", "predator": "o@&$OQ0DBG"}

# Colour, one of the sixteen, glyph.
_CATEGORIES = {
    "extinct": (0x3A3350, 8, "."),
    "fixed": (0x0072B2, 4, "-"),
    "fixed, prey only": (0x56B4E9, 14, ":"),
    "fixed, predators only": (0xCC79A7, 5, "="),
    "periodic": (0xF0E442, 11, "o"),
    "quasiperiodic": (0x009E73, 2, "%"),
    "chaotic": (0xD55E00, 1, "#"),
    "hyperchaotic": (0xFFC9A8, 13, "@"),
    "diverged": (0x9A9A9A, 7, "!"),
    "noisy": (0x7BE0A0, 10, "*"),
    "driven": (0x8C7853, 3, "~"),
    "none": (0x3A3350, 8, "."),
    "prey": (0x56B4E9, 14, ":"),
    "predators": (0xCC79A7, 5, "="),
    "both": (0xE69F00, 3, "#"),
    "unsettled": (0xDDDDDD, 15, "?"),
    "neutral": (0x8C7853, 3, "~"),
    "other": (0x6B6B6B, 0, "_"),
    "stable": (0x009E73, 2, "S"),
    "saddle": (0xE69F00, 3, "X"),
    "unstable": (0x9B6BF2, 12, "U"),
    "marginal": (0x9A9A9A, 7, "M"),
    "flip": (0xFFFFFF, 15, "F"),
    "fold": (0xF0E442, 11, "L"),
    "transcritical": (0x8FD3FF, 14, "T"),
    "pitchfork": (0x7BE0A0, 10, "P"),
    "neimark-sacker": (0xFF4D4D, 9, "N"),
    "resonance-1:1": (0xB5D46A, 10, "1"),
    "resonance-1:2": (0x4DFFF0, 14, "2"),
    "resonance-1:3": (0xFF8AF0, 13, "3"),
    "resonance-1:4": (0xFFD9A0, 11, "4"),
    "chenciner": (0xFFA8A8, 15, "C"),
    "generalized-flip": (0xC9B8FF, 15, "G"),
    "cusp": (0xFFB000, 15, "V"),
    "fold-flip": (0xA0C0FF, 15, "Z"),
}
_ON_LIGHT = {
    "flip": 0x000000,
    "fold": 0x8F7A00,
    "transcritical": 0x1B3FA0,
    "pitchfork": 0x0A7A3C,
    "neimark-sacker": 0xC80000,
    "resonance-1:1": 0x5A7A00,
    "resonance-1:2": 0x007A85,
    "resonance-1:3": 0xB0189C,
    "resonance-1:4": 0x7A4A00,
    "chenciner": 0x7A1F2F,
    "generalized-flip": 0x5A2FC0,
    "cusp": 0xC05A00,
    "fold-flip": 0x2F4F6F,
}


def is_category(name: str) -> bool:
    return name in _CATEGORIES


@functools.cache
def _blend(anchors: tuple[int, ...]) -> np.ndarray:
    places = np.linspace(0, len(anchors) - 1, _LEVELS + 1)
    channels = [np.interp(places, range(len(anchors)), [a >> shift & 255 for a in anchors]) for shift in (16, 8, 0)]
    red, green, blue = np.rint(channels).astype(int)
    return red << 16 | green << 8 | blue


def _along(table: np.ndarray, fraction: np.ndarray | float) -> np.ndarray:
    return table[np.rint(np.nan_to_num(fraction) * (len(table) - 1)).astype(int)]


def ramp(fraction: np.ndarray, diverging: bool, look: Look) -> np.ndarray:
    if look.colours is Colours.SIXTEEN:
        return _along(ANSI + np.array((4, 12, 14, 7, 11, 3, 1) if diverging else (5, 4, 6, 2, 10, 11)), fraction)
    return _along(_blend(_BLUE_TO_ORANGE if diverging else _VIRIDIS), fraction)


def shade(fraction: np.ndarray, diverging: bool = False) -> np.ndarray:
    return _along(np.array(list(map(ord, SIGNED_SHADES if diverging else SHADES))), fraction)


def density(fraction: np.ndarray, look: Look) -> np.ndarray:
    if look.colours is Colours.SIXTEEN:
        return _along(ANSI + np.array((6, 4, 0) if look.light else (12, 14, 15)), fraction)
    return _along(_blend(_FAMILIES[look.theme]["density"])[::8], fraction)


def faded(colours: np.ndarray, strength: np.ndarray, look: Look) -> np.ndarray:
    """Towards the ground where `strength`, 0-1, is low."""
    if look.colours is Colours.SIXTEEN:
        return colours
    share, ground = 0.55 + 0.15 * np.rint(3 * strength), 255 if look.light else 0
    red, green, blue = (((colours >> shift & 255) * share + ground * (1 - share)).astype(int) for shift in (16, 8, 0))
    return red << 16 | green << 8 | blue


def ground(look: Look) -> int:
    """Behind a picture in pixels. It is the app's own."""
    return 0xFFFFFF if look.light else 0x121212


def muted(look: Look) -> int:
    if look.colours is Colours.SIXTEEN:
        return DEFAULT
    return 0x707070 if look.light else 0x9A9A9A


def colour(ink: Ink, look: Look) -> int:
    if ink.family in _CATEGORIES and ink.count == 1:
        true, sixteen, _ = _CATEGORIES[ink.family]
        if look.colours is Colours.SIXTEEN:
            return ANSI + sixteen
        return _ON_LIGHT.get(ink.family, true) if look.light else true
    if look.colours is Colours.SIXTEEN:
        number = _SIXTEEN[ink.family][ink.rank % len(_SIXTEEN[ink.family])]
        return ANSI + (number % 8 if look.light else number)
    if ink.family == "any" and ink.count <= len(_DISTINCT[look.theme]):
        return _DISTINCT[look.theme][ink.rank]
    place = ink.rank / (ink.count - 1) if ink.count > 1 else 0.45
    return int(_along(_blend(_FAMILIES[look.theme][ink.family]), place))


def glyph(ink: Ink) -> str:
    if ink.family in _CATEGORIES and ink.count == 1:
        _, _, character = _CATEGORIES[ink.family]
        return character if ink.stroke is Stroke.SOLID else character.lower()
    return _SERIES_GLYPHS[ink.family][ink.rank % len(_SERIES_GLYPHS[ink.family])]


def behind(ink: int, grounds: np.ndarray, look: Look) -> np.ndarray:
    """The grounds, but faded where the ink would be lost on them."""
    if look.colours is Colours.SIXTEEN:
        return np.where(grounds == ink, DEFAULT, grounds)
    gaps = [weight * ((grounds >> shift & 255) - (ink >> shift & 255)) ** 2 for shift, weight in _BRIGHTNESS.items()]
    is_lost = (grounds != DEFAULT) & (sum(gaps) < _LEAST_CONTRAST**2)
    return np.where(is_lost, faded(grounds, np.zeros(grounds.shape), look), grounds)


def contrasting(colours: np.ndarray) -> np.ndarray:
    """Black or white, to write on these."""
    brightness = sum(weight * (colours >> shift & 255) for shift, weight in _BRIGHTNESS.items())
    dark = np.isin(colours - ANSI, (0, 1, 4, 5, 8))
    return np.where(colours >= ANSI, ANSI + np.where(dark, 15, 0), np.where(brightness < 130, 0xFFFFFF, 0))
