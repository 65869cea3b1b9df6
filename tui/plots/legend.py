"""This module builds a panel's legend for a terminal, as short spans of coloured text.

The legend must look like the plot, so it depends on the `Look`, which says what the terminal can show. A symbol is the
ASCII character that stands for a series or a value. `uses_symbols` is true where the plot relies on symbols, and not on
colour alone. A `Ramp` is a continuous colour scale. The layers are defined in `figure`.

A panel is one plot, made of layers. `Heat` is a heatmap, `Columns` is a bifurcation diagram and `Cloud` is a scatter
plot. A style's `family` is "prey", "predator", "any" or a category such as "flip". `look.graphics` is set if plots are
drawn as images in real pixels.
"""

import itertools
import math
from typing import TypeAlias

import numpy as np

from ..terminal.look import Colours, Glyphs, Look
from ..text.formats import short
from . import palette
from .figure import Cloud, Columns, Curve, Dots, Heat, Line, LineStyle, Marks, Panel, Ramp, SeriesStyle
from .palette import DEFAULT
from .raster import uses_symbols

Span: TypeAlias = tuple[str, int, int]  # A span is a text with its foreground and background colours.
Entry: TypeAlias = list[Span]  # An entry is one item of the legend, which is kept on one line.
_BAR_FRACTIONS = np.linspace(0, 1, 9)  # A colour bar has a character for each of these positions along its ramp.
_MAX_NAMED_SPECIES = 4  # If there are more prey or predators than this, only the first and the last are named.
_MAX_SWATCHES = 10  # At most this many of their colours are shown between the two names.
_LINE_SAMPLES = {LineStyle.SOLID: "━━", LineStyle.BROKEN: "╸╸", LineStyle.DOTTED: "··", LineStyle.LONG_DASHES: "━╸"}


def entries(panel: Panel, look: Look) -> list[Entry]:
    """Return the legend's entries: the panel's constant value or colour bar, any density bar, and the named series."""
    items: list[Entry] = []
    if panel.constant:  # This is a note such as "0 everywhere". `quantity` names what a heatmap's colours stand for.
        items.append([_plain(f"{panel.quantity}: {panel.constant}" if panel.quantity else panel.constant)])
    for layer in panel.layers:
        if not panel.constant and isinstance(layer, Heat | Dots) and isinstance(layer.colours, Ramp):
            items.append(
                _colour_bar(panel.quantity if panel.colour_text is None else panel.colour_text, layer.colours, look)
            )
    # A single series that is coloured by density gets a density bar in place of a colour of its own.
    density_styles = {layer.style for layer in panel.layers if isinstance(layer, Columns | Cloud)}
    has_lines = any(isinstance(layer, Line) for layer in panel.layers)  # Then each series has one colour.
    if (
        len(density_styles) == 1
        and not (has_lines and len(panel.legend) > 1)
        and (look.glyphs is Glyphs.ASCII or look.colours is not Colours.NONE)
    ):
        items.append(_density_bar(look))
    named = [(name, style) for name, style in panel.legend.items() if density_styles != {style} or has_lines]
    for family, group in itertools.groupby(named, lambda entry: entry[1].family):
        names, styles = zip(*group)
        if family in ("prey", "predator") and len(names) > _MAX_NAMED_SPECIES:
            swatches = [_swatch(style, panel, look) for style in styles[:: math.ceil(len(styles) / _MAX_SWATCHES)]]
            items.append([_plain(f"{names[0]} "), *swatches, _plain(f" {names[-1]}")])
        else:
            items += [[_swatch(style, panel, look), _plain(f" {name}")] for name, style in zip(names, styles)]
    return items


def _plain(text: str) -> Span:
    """Return the text in the terminal's default colours."""
    return text, DEFAULT, DEFAULT


def _solid_block(colour: int, look: Look) -> Span:
    """Return one character filled with the colour. ASCII has no full block, so there it is a coloured space."""
    return (" ", DEFAULT, colour) if look.glyphs is Glyphs.ASCII else ("█", colour, DEFAULT)


def _heatmap_sample(symbol: str, colour: int, look: Look) -> Span:
    """Return one character as a heatmap would draw it: the symbol on the colour, or the colour alone."""
    if uses_symbols(look):
        return symbol, int(palette.contrasting(np.array(colour))), colour
    return _solid_block(colour, look)


def _swatch(style: SeriesStyle, panel: Panel, look: Look) -> Span:
    """Return a sample of what the panel draws in this style: a block of colour, a line, a point or a symbol."""
    symbol, colour = palette.symbol(style), palette.colour(style, look)
    if any(isinstance(layer, Curve) and layer.style == style for layer in panel.layers):
        return symbol if uses_symbols(look) else _LINE_SAMPLES[style.line_style], colour, DEFAULT
    marks = [layer for layer in panel.layers if isinstance(layer, Marks) and layer.style == style]
    if not marks and any(isinstance(layer, Heat) for layer in panel.layers):
        return _heatmap_sample(symbol, colour, look)
    if any(isinstance(layer, Dots) for layer in panel.layers):
        return symbol if uses_symbols(look) else "•", colour, DEFAULT
    if look.graphics and marks:
        is_hollow = marks[-1].large and style.line_style is not LineStyle.SOLID
        return "○" if is_hollow else "●", colour, DEFAULT
    if look.graphics:
        return "━", colour, DEFAULT
    if uses_symbols(look) or (marks and marks[-1].large):
        return symbol, colour, DEFAULT
    return "•" if marks else "━", colour, DEFAULT


def _density_bar(look: Look) -> Entry:
    """Return the key to the colours or symbols that show how often an orbit visits a point."""
    levels = _BAR_FRACTIONS[::2]
    colours = palette.density(levels, look).tolist()
    bar = [_solid_block(colour, look) for colour in colours]
    if uses_symbols(look):
        bar = [(chr(symbol), colour, DEFAULT) for symbol, colour in zip(palette.ramp_symbols(levels), colours)]
    return [_plain("rare "), *bar, _plain(" often")]


def _colour_bar(quantity: str, ramp: Ramp, look: Look) -> Entry:
    """Return a heatmap's colour bar, between its end values written with enough digits to tell them apart."""
    symbols = palette.ramp_symbols(_BAR_FRACTIONS, ramp.diverging)
    colours = palette.ramp(_BAR_FRACTIONS, ramp.diverging, look)
    bar = [_heatmap_sample(chr(symbol), int(colour), look) for symbol, colour in zip(symbols, colours)]
    if ramp.diverging:
        middle = len(bar) // 2
        bar[middle] = "0", int(palette.contrasting(colours[middle])), int(colours[middle])
        if look.colours is Colours.NONE:
            bar[middle] = _plain(f"({chr(symbols[middle])} 0)")
    digits = next((n for n in range(3, 12) if short(ramp.low, n) != short(ramp.high, n)), 12)
    quantity = f"{quantity} (log)" if ramp.log else quantity
    return [_plain(f"{quantity} "), _plain(f"{short(ramp.low, digits)} "), *bar, _plain(f" {short(ramp.high, digits)}")]


def length(entry: Entry) -> int:
    return sum(len(text) for text, _, _ in entry)


def wrap(items: list[Entry], width: int, indent: int, most_lines: int | None = None) -> list[list[Span]]:
    """Return the entries wrapped into lines of `width` columns. The first line starts at column `indent`.

    If they need more than `most_lines`, the last ones give way to a count of those that are left out.
    """
    lines, kept = _wrapped(items, width, indent), len(items)
    while most_lines is not None and len(lines) > most_lines and kept > 1:
        kept -= 1
        lines = _wrapped([*items[:kept], [_plain(f"+{len(items) - kept} more")]], width, indent)
    return lines[:most_lines]


def _wrapped(items: list[Entry], width: int, indent: int) -> list[list[Span]]:
    lines: list[list[Span]] = [[]]
    used = indent
    # An entry that is too wide for any line is broken after its first span, which is a colour bar's name.
    for entry in (
        part for item in items for part in ([item[:1], item[1:]] if length(item) > width and item[2:] else [item])
    ):
        if used and used + length(entry) > width:
            lines.append([])
            used = 0
        lines[-1] += [*entry, _plain("  ")]
        used += length(entry) + 2
    return lines
