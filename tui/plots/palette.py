"""This module chooses colours, and the ASCII symbols that stand in for them where a terminal has no colour.

A colour is an integer. It is 0xRRGGBB, or `ANSI` plus the number of one of the terminal's own sixteen colours, or
`DEFAULT` for the terminal's default. A `Look` says what the terminal can show and whether its theme is light. A ramp is
a continuous colour scale, and a category is a named outcome such as "chaotic" or "flip".

The ramp follows viridis (van der Walt and Smith), and categories use Okabe and Ito's colours. Both stay distinct for
colour-blind readers. Every category has a symbol as well.

A `SeriesStyle` stands for series number `rank` of the `count` in its `family`, which is "prey", "predator" or "any".
For a category with a colour of its own, `family` is its name. Other categories are of the family "category", or "alone"
if they lack prey or predators.
"""

import functools

import numpy as np

from ..terminal.look import Colours, Look, Theme
from .figure import LineStyle, SeriesStyle

DEFAULT = -1
ANSI = 1 << 24
_RAMP_SYMBOLS = ".:-=+*#%@"
_DIVERGING_SYMBOLS = "=-:._o*#@"  # The middle symbol stands for 0.
_GRADIENT_STEPS = 64
_SIGN_JUMP = 0.1  # A diverging ramp skips this share of its colours on each side of the middle.
_LUMA_WEIGHTS = {16: 0.3, 8: 0.59, 0: 0.11}  # These weigh red, green and blue, keyed by their bit shifts.
_MIN_CONTRAST = 80  # Colours closer than this, in luma-weighted distance out of 255, are hard to tell apart.
_DARK_LUMA = 130  # A colour whose luma is below this, out of 255, needs white text.
_DARK_ANSI_COLOURS = (0, 1, 4, 5, 8)
_ANSI_BLACK = 0
_ANSI_WHITE = 15

_VIRIDIS = (0x440154, 0x472D7B, 0x3B528B, 0x2C728E, 0x21918C, 0x28AE80, 0x5EC962, 0xADDC30, 0xFDE725)
_BLUE_TO_ORANGE = (0x123C7A, 0x2F74B5, 0x8FBFE0, 0xF2F0EB, 0xFDB863, 0xE0700A, 0x8C3104)
# Each gradient is given by evenly spaced anchor colours. A family's series are spread along its gradient.
_GRADIENTS = {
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
# Series of the family "any" get these colours, if there are enough for them all.
_DISTINCT_COLOURS = {
    Theme.DARK: (0x56B4E9, 0xE69F00, 0x2BC295, 0xCC79A7, 0xF0E442, 0xE8643C, 0x6F7FF0, 0xCFCFCF, 0xB5D46A, 0xA9744F),
    Theme.LIGHT: (0x0072B2, 0xD55E00, 0x009E73, 0xB5508E, 0xA88F00, 0x8C2D04, 0x332288, 0x555555, 0x44AACC, 0x6B7F1A),
}
# Areas of the family "category" get these colours on either theme. They are Okabe and Ito's, and Tol's wine.
_AREA_COLOURS = (0x0072B2, 0xE69F00, 0x009E73, 0xCC79A7, 0xF0E442, 0xD55E00, 0x56B4E9, 0x882255)
_MUTED_AREA_COLOURS = (0xC5D5DF, 0x98AEBD, 0x6F8A9C, 0xB9B08F)  # These are for the family "alone".
_ANSI_SERIES_COLOURS = {
    "category": (4, 3, 2, 13, 11, 1, 10, 5),
    "alone": (14, 6, 12, 9),
    "any": (14, 11, 10, 13, 9, 12, 6, 3, 2, 5, 1),
    "prey": (14, 12, 10, 6),
    "predator": (11, 9, 13, 3),
}
_SERIES_SYMBOLS = {"any": "*o+x#%@&=$~", "prey": "*+x#%=~:;'", "predator": "o@&$OQ0DBG"}
_SERIES_SYMBOLS |= {"category": "*o+x#%@&", "alone": ":;-="}

# Each category has an RGB colour, an ANSI colour for terminals that have only sixteen, and a symbol.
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
    "other, no coexistence": (0x4A5A68, 8, ","),
    "no period": (0xFFE9DC, 15, "^"),
    "unchanged": (0x484848, 8, "."),
    "another change": (0x882255, 5, "&"),
    "stable": (0x009E73, 2, "S"),
    "saddle": (0xE69F00, 3, "X"),
    "unstable": (0x9B6BF2, 12, "U"),
    "marginal": (0x9A9A9A, 7, "M"),
    "yes": (0xE0700A, 3, "+"),
    "no": (0x2F74B5, 4, "-"),
    "undecided": (0xDDDDDD, 15, "?"),
    "never absent": (0x8C7853, 5, "~"),
    "residents diverge": (0x9A9A9A, 7, "!"),
    "no attractor": (0x9A9A9A, 7, "0"),
    "1 attractor": (0x0072B2, 4, "1"),
    "2 attractors": (0x56B4E9, 14, "2"),
    "3 attractors": (0xF0E442, 11, "3"),
    "4 attractors": (0xE69F00, 3, "4"),
    "5 or more": (0xD55E00, 1, "5"),
    "orbit": (0xE8E8E8, 15, "o"),
    "start": (0xFF4D4D, 9, "@"),
    "diagonal": (0x9A9A9A, 7, "/"),
    "approach": (0xB0894A, 3, "."),
    "pinned": (0x8A8A8A, 7, "."),
    "zero": (0xE6007E, 13, "0"),
    "fails": (0x484848, 8, "_"),
    "mean": (0xFFB000, 11, "="),
    "css": (0x00B881, 10, "S"),
    "branching": (0xFF4D4D, 9, "B"),
    "repellor": (0x9B6BF2, 12, "R"),
    "garden-of-eden": (0xFFB000, 11, "E"),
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
# These replace the categories' colours that would be too pale on a white background.
_LIGHT_THEME_COLOURS = {
    "undecided": 0xB0B0B0,
    "fails": 0xD8D8D8,
    "unchanged": 0xEEEEEE,
    "mean": 0x000000,
    "orbit": 0x222222,
    "start": 0xC80000,
    "approach": 0xE6B566,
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
    """Return whether the name is that of a category with a colour and a symbol of its own."""
    return name in _CATEGORIES


@functools.cache
def _gradient(anchors: tuple[int, ...]) -> np.ndarray:
    """Return a table of colours interpolated linearly in RGB between evenly spaced anchor colours."""
    positions = np.linspace(0, len(anchors) - 1, _GRADIENT_STEPS + 1)
    anchor_channels = [[anchor >> shift & 255 for anchor in anchors] for shift in (16, 8, 0)]
    channels = [np.interp(positions, range(len(anchors)), channel) for channel in anchor_channels]
    red, green, blue = np.rint(channels).astype(int)
    return red << 16 | green << 8 | blue


def _look_up(table: np.ndarray, fraction: np.ndarray | float) -> np.ndarray:
    """Return the entry nearest to each fraction, from 0 to 1, of the way through a table. NaN gives the first."""
    return table[np.rint(np.nan_to_num(fraction) * (len(table) - 1)).astype(int)]


def ramp(fraction: np.ndarray, diverging: bool, look: Look) -> np.ndarray:
    """Return a heatmap's colour at each fraction from 0 to 1. A diverging ramp runs from blue to orange.

    Only its very middle is neutral, so that the sign of a small value still shows.
    """
    if diverging:
        offset = np.rint((np.asarray(fraction) - 0.5) * _GRADIENT_STEPS) / _GRADIENT_STEPS
        fraction = 0.5 + _SIGN_JUMP * np.sign(offset) + (1 - 2 * _SIGN_JUMP) * offset
    if look.colours is Colours.SIXTEEN:
        return _look_up(ANSI + np.array((4, 12, 14, 7, 11, 3, 1) if diverging else (5, 4, 6, 2, 10, 11)), fraction)
    return _look_up(_gradient(_BLUE_TO_ORANGE if diverging else _VIRIDIS), fraction)


def ramp_symbols(fraction: np.ndarray, diverging: bool = False) -> np.ndarray:
    """Return the code point of the symbol that stands for each fraction, from 0 to 1, of the way along a ramp."""
    return _look_up(np.array(list(map(ord, _DIVERGING_SYMBOLS if diverging else _RAMP_SYMBOLS))), fraction)


def density(fraction: np.ndarray, look: Look) -> np.ndarray:
    """Return the colour for each density of points, from 0 for rarely visited to 1 for most often visited."""
    if look.colours is Colours.SIXTEEN:
        return _look_up(ANSI + np.array((6, 4, 0) if look.light else (12, 14, 15)), fraction)
    return _look_up(_gradient(_GRADIENTS[look.theme]["density"])[::8], fraction)


def faded(colours: np.ndarray, strength: np.ndarray, look: Look) -> np.ndarray:
    """Return the colours mixed with white on a light theme, or with black on a dark one, where `strength` is low.

    As `strength` goes from 0 to 1, the share of the colour goes from 55% to 100% in four levels. The sixteen ANSI
    colours cannot be mixed, and come back unchanged.
    """
    if look.colours is Colours.SIXTEEN:
        return colours
    return _mixed(colours, 0xFFFFFF if look.light else 0, 0.55 + 0.15 * np.rint(3 * strength))


def tinted(backgrounds: np.ndarray, tint: int, opacity: float, look: Look) -> np.ndarray:
    """Return the colours as they look through a tint of this opacity. The default colour is the app's background."""
    behind = np.where(backgrounds == DEFAULT, background(look), backgrounds)
    return _mixed(behind, tint, 1 - opacity)


def _mixed(colours: np.ndarray, other: int, share: np.ndarray | float) -> np.ndarray:
    """Return the colours mixed with another, of which they make up `share`."""
    channels = ((colours >> shift & 255) * share + (other >> shift & 255) * (1 - share) for shift in (16, 8, 0))
    red, green, blue = (channel.astype(int) for channel in channels)
    return red << 16 | green << 8 | blue


def background(look: Look) -> int:
    """Return the background colour of a picture in real pixels, which is the same as the app's."""
    return 0xFFFFFF if look.light else 0x121212


def muted(look: Look) -> int:
    """Return the grey that is used for axes and reference lines."""
    if look.colours is Colours.SIXTEEN:
        return DEFAULT
    return 0x707070 if look.light else 0x9A9A9A


def colour(style: SeriesStyle, look: Look) -> int:
    """Return the colour of a category, or of a series according to its family and its rank in that family."""
    if style.family in _CATEGORIES and style.count == 1:
        rgb, ansi, _ = _CATEGORIES[style.family]
        if look.colours is Colours.SIXTEEN:
            return ANSI + (_ANSI_BLACK if look.light and style.family == "orbit" else ansi)
        return _LIGHT_THEME_COLOURS.get(style.family, rgb) if look.light else rgb
    if areas := {"category": _AREA_COLOURS, "alone": _MUTED_AREA_COLOURS}.get(style.family):
        is_ansi = look.colours is Colours.SIXTEEN
        return ANSI + _ANSI_SERIES_COLOURS[style.family][style.rank] if is_ansi else areas[style.rank]
    if look.colours is Colours.SIXTEEN:
        number = _ANSI_SERIES_COLOURS[style.family][style.rank % len(_ANSI_SERIES_COLOURS[style.family])]
        # ANSI colours 8 to 15 are bright versions of 0 to 7, and are too pale for a light background.
        return ANSI + (number % 8 if look.light else number)
    if style.family == "any" and style.count <= len(_DISTINCT_COLOURS[look.theme]):
        return _DISTINCT_COLOURS[look.theme][style.rank]
    position = style.rank / (style.count - 1) if style.count > 1 else 0.45
    return int(_look_up(_gradient(_GRADIENTS[look.theme][style.family]), position))


def symbol(style: SeriesStyle) -> str:
    """Return the ASCII symbol of a category or a series. A category's is in lower case unless its line is solid."""
    if style.family in _CATEGORIES and style.count == 1:
        _, _, character = _CATEGORIES[style.family]
        return character if style.line_style is LineStyle.SOLID else character.lower()
    return _SERIES_SYMBOLS[style.family][style.rank % len(_SERIES_SYMBOLS[style.family])]


def legible_backgrounds(foreground: int, backgrounds: np.ndarray, look: Look) -> np.ndarray:
    """Return the background colours, faded or cleared wherever they are too close to `foreground` for it to show."""
    if look.colours is Colours.SIXTEEN:
        return np.where(backgrounds == foreground, DEFAULT, backgrounds)
    differences = [
        weight * ((backgrounds >> shift & 255) - (foreground >> shift & 255)) ** 2
        for shift, weight in _LUMA_WEIGHTS.items()
    ]
    is_lost = (backgrounds != DEFAULT) & (sum(differences) < _MIN_CONTRAST**2)
    return np.where(is_lost, faded(backgrounds, np.zeros(backgrounds.shape), look), backgrounds)


def contrasting(colours: np.ndarray) -> np.ndarray:
    """Return black or white for each colour, whichever is legible as text on it."""
    brightness = sum(weight * (colours >> shift & 255) for shift, weight in _LUMA_WEIGHTS.items())
    on_rgb = np.where(brightness < _DARK_LUMA, 0xFFFFFF, 0x000000)
    on_ansi = ANSI + np.where(np.isin(colours - ANSI, _DARK_ANSI_COLOURS), _ANSI_WHITE, _ANSI_BLACK)
    return np.where(colours >= ANSI, on_ansi, on_rgb)
