"""The key to a panel's colours, as short runs of characters."""

import itertools
from typing import TypeAlias

import numpy as np

from ..look import Look
from ..wording import short
from . import palette
from .figure import Cloud, Columns, Heat, Ink, Marks, Panel, Ramp
from .palette import DEFAULT
from .raster import by_glyph

Run: TypeAlias = tuple[str, int, int]  # text, ink, ground
Entry: TypeAlias = list[Run]
_BAR = np.linspace(0, 1, 9)
_MOST_NAMED = 4  # of one lattice


def entries(panel: Panel, look: Look) -> list[Entry]:
    heat = next((layer for layer in panel.layers if isinstance(layer, Heat)), None)
    marked = {layer.ink: layer.large for layer in panel.layers if isinstance(layer, Marks)}
    found: list[Entry] = []
    if heat and isinstance(heat.colours, Ramp):
        found.append(_colour_bar(panel.quantity, heat.colours, look))
    shaded = {layer.ink for layer in panel.layers if isinstance(layer, Columns | Cloud)}
    if len(shaded) == 1:
        glyphs = map(chr, palette.shade(_BAR[::2])) if look.glyphs == "ascii" else "█████"
        bar = [(glyph, int(ink), DEFAULT) for glyph, ink in zip(glyphs, palette.density(_BAR[::2], look))]
        if look.glyphs == "ascii" or look.colours != "none":
            found.append([_plain("rare "), *bar, _plain(" often")])

    def swatch(ink: Ink) -> Run:
        colour = palette.colour(ink, look)
        if heat and ink not in marked:
            return _filled(palette.glyph(ink), colour, look)
        return (
            palette.glyph(ink) if by_glyph(look) or marked.get(ink) else "━" if ink not in marked else "•",
            colour,
            DEFAULT,
        )

    named = [(name, ink) for name, ink in panel.legend.items() if shaded != {ink}]
    for family, group in itertools.groupby(named, lambda entry: entry[1].family):
        members = list(group)
        if family in ("prey", "predator") and len(members) > _MOST_NAMED:
            swatches = [swatch(ink) for _, ink in members[:: -(-len(members) // 10)]]
            found.append([_plain(f"{members[0][0]} "), *swatches, _plain(f" {members[-1][0]}")])
        else:
            found += [[swatch(ink), _plain(f" {name}")] for name, ink in members]
    return found


def _plain(text: str) -> Run:
    return text, DEFAULT, DEFAULT


def _filled(glyph: str, colour: int, look: Look) -> Run:
    return (glyph, int(palette.contrasting(np.array(colour))), colour) if by_glyph(look) else ("█", colour, DEFAULT)


def _colour_bar(quantity: str, ramp: Ramp, look: Look) -> Entry:
    glyphs, colours = palette.shade(_BAR, ramp.diverging), palette.ramp(_BAR, ramp.diverging, look)
    bar = [_filled(chr(glyph), int(colour), look) for glyph, colour in zip(glyphs, colours)]
    if ramp.diverging:
        bar[4] = "0", int(palette.contrasting(colours[4])), int(colours[4])
        if look.colours == "none":
            bar[4] = _plain(f"({chr(glyphs[4])} 0)")
    digits = next((n for n in range(3, 12) if short(ramp.low, n) != short(ramp.high, n)), 12)
    return [_plain(f"{quantity} {short(ramp.low, digits)} "), *bar, _plain(f" {short(ramp.high, digits)}")]


def wrap(found: list[Entry], width: int, indent: int) -> list[list[Run]]:
    """Into lines, the first of which starts at `indent`."""
    lines: list[list[Run]] = [[]]
    used = indent
    for entry in found:
        length = sum(len(text) for text, _, _ in entry)
        if used and used + length > width:
            lines.append([])
            used = 0
        lines[-1] += [*entry, _plain("  ")]
        used += length + 2
    return lines
