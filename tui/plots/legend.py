"""The key to a panel's colours, as short runs of characters."""

import itertools
import math
from typing import TypeAlias

import numpy as np

from ..terminal.look import Colours, Glyphs, Look
from ..text.formats import short
from . import palette
from .figure import Cloud, Columns, Curve, Heat, Ink, Marks, Panel, Ramp, Stroke
from .palette import DEFAULT
from .raster import by_glyph

Run: TypeAlias = tuple[str, int, int]  # text, ink, ground
Entry: TypeAlias = list[Run]
_BAR = np.linspace(0, 1, 9)
_MOST_NAMED, _MOST_SWATCHES = 4, 10  # of one lattice
_STROKES = {Stroke.SOLID: "━━", Stroke.BROKEN: "╸╸", Stroke.DOTTED: "··"}


def entries(panel: Panel, look: Look) -> list[Entry]:
    found: list[Entry] = []
    if panel.constant:
        found.append([_plain(f"{panel.quantity}: {panel.constant}" if panel.quantity else panel.constant)])
    for layer in panel.layers:
        if not panel.constant and isinstance(layer, Heat) and isinstance(layer.colours, Ramp):
            found.append(_colour_bar(panel.quantity, layer.colours, look))
    shaded = {layer.ink for layer in panel.layers if isinstance(layer, Columns | Cloud)}
    if len(shaded) == 1 and (look.glyphs is Glyphs.ASCII or look.colours is not Colours.NONE):
        found.append(_density_bar(look))
    named = [(name, ink) for name, ink in panel.legend.items() if shaded != {ink}]
    for family, group in itertools.groupby(named, lambda entry: entry[1].family):
        names, inks = zip(*group)
        if family in ("prey", "predator") and len(names) > _MOST_NAMED:
            swatches = [_swatch(ink, panel, look) for ink in inks[:: math.ceil(len(inks) / _MOST_SWATCHES)]]
            found.append([_plain(f"{names[0]} "), *swatches, _plain(f" {names[-1]}")])
        else:
            found += [[_swatch(ink, panel, look), _plain(f" {name}")] for name, ink in zip(names, inks)]
    return found


def _plain(text: str) -> Run:
    return text, DEFAULT, DEFAULT


def _solid(colour: int, look: Look) -> Run:
    return (" ", DEFAULT, colour) if look.glyphs is Glyphs.ASCII else ("█", colour, DEFAULT)


def _filled(glyph: str, colour: int, look: Look) -> Run:
    return (glyph, int(palette.contrasting(np.array(colour))), colour) if by_glyph(look) else _solid(colour, look)


def _swatch(ink: Ink, panel: Panel, look: Look) -> Run:
    """What the panel draws in this ink: a patch, a line, a dot or a letter."""
    glyph, colour = palette.glyph(ink), palette.colour(ink, look)
    if any(isinstance(layer, Curve) and layer.ink == ink for layer in panel.layers):
        return glyph if by_glyph(look) else _STROKES[ink.stroke], colour, DEFAULT
    marks = [layer for layer in panel.layers if isinstance(layer, Marks) and layer.ink == ink]
    if not marks and any(isinstance(layer, Heat) for layer in panel.layers):
        return _filled(glyph, colour, look)
    if look.graphics and marks:
        return "○" if marks[-1].large and ink.stroke is not Stroke.SOLID else "●", colour, DEFAULT
    if look.graphics:
        return "━", colour, DEFAULT
    if by_glyph(look) or (marks and marks[-1].large):
        return glyph, colour, DEFAULT
    return "•" if marks else "━", colour, DEFAULT


def _density_bar(look: Look) -> Entry:
    levels = _BAR[::2]
    inks = palette.density(levels, look).tolist()
    bar = [_solid(ink, look) for ink in inks]
    if by_glyph(look):
        bar = [(chr(glyph), ink, DEFAULT) for glyph, ink in zip(palette.shade(levels), inks)]
    return [_plain("rare "), *bar, _plain(" often")]


def _colour_bar(quantity: str, ramp: Ramp, look: Look) -> Entry:
    glyphs, colours = palette.shade(_BAR, ramp.diverging), palette.ramp(_BAR, ramp.diverging, look)
    bar = [_filled(chr(glyph), int(colour), look) for glyph, colour in zip(glyphs, colours)]
    if ramp.diverging:
        bar[4] = "0", int(palette.contrasting(colours[4])), int(colours[4])
        if look.colours is Colours.NONE:
            bar[4] = _plain(f"({chr(glyphs[4])} 0)")
    digits = next((n for n in range(3, 12) if short(ramp.low, n) != short(ramp.high, n)), 12)
    quantity = f"{quantity} (log)" if ramp.log else quantity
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
