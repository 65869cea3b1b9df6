"""This module draws a panel's layers in characters, for terminals that do not show images.

A pixel here is a part of a character: a braille dot, a quarter block, a half block or the whole character. A `Look`
says what the terminal can show, and its `Glyphs` say whether the font has braille, only block characters or only ASCII.
A symbol is the ASCII character that stands for a series or a value. The layers are defined in `figure`.

A panel is one plot, made of layers. `Heat` is a heatmap, `Columns` is a bifurcation diagram and `Cloud` is a scatter
plot. A `PixelGrid` finds the pixels that a layer covers. For a heatmap it gives levels, which are each pixel's position
along the colour scale or its category. `look.graphics` is set if the terminal is showing images.
"""

from dataclasses import replace

import numpy as np

from ..terminal.look import Colours, Glyphs, Look
from . import palette
from .binning import PixelGrid, heat_colours, heat_symbols, pixel_of
from .canvas import Canvas
from .downsampling import BLANK
from .figure import (
    BAND_OPACITY,
    Band,
    Cloud,
    Columns,
    Curve,
    Dots,
    Heat,
    Line,
    LineStyle,
    Marks,
    Panel,
    Rule,
    SeriesStyle,
)
from .palette import DEFAULT

# Each of these arrays is [row, column] within a character, and gives the bits that a pixel sets in the character's bit
# pattern. A pattern is an offset from `_BLANK_BRAILLE`, or an index into `_BLOCKS`.
_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_QUARTER_BITS = np.array([[1, 2], [4, 8]])
_HALF_BITS = np.array([[3], [12]])
_WHOLE_BITS = np.array([[1]])
_BITS = {Glyphs.BRAILLE: _BRAILLE_BITS, Glyphs.BLOCKS: _HALF_BITS, Glyphs.ASCII: _WHOLE_BITS}
_BLANK_BRAILLE = 0x2800
_RULE_HEIGHT = 0.625  # A reference line lies this far up its characters, in the middle of braille's second row of dots.
_BLOCKS = np.array([ord(block) for block in " ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█"])
# These are the lengths of a dash and of a gap, in pixels.
_DASHES = {LineStyle.SOLID: (1, 0), LineStyle.BROKEN: (4, 3), LineStyle.DOTTED: (1, 3), LineStyle.LONG_DASHES: (9, 3)}


def aligned_with_rule(panel: Panel, rows: int) -> Panel:
    """Return the panel with its y scale stretched a little, so that a horizontal reference line lies where it is drawn.

    That is at one height within a character. A value on the line would otherwise be drawn above it or below it.
    """
    rules = [layer.at for layer in panel.layers if isinstance(layer, Rule) and not layer.vertical]
    if not (rules and panel.y.low < rules[0] < panel.y.high) or panel.y.log:
        return panel
    below, above = rules[0] - panel.y.low, panel.y.high - rules[0]
    heights = (np.arange(rows) + _RULE_HEIGHT) / rows
    lengths = np.maximum(below / heights, above / (1 - heights))
    length, height = float(lengths.min()), float(heights[lengths.argmin()])
    return replace(panel, y=replace(panel.y, low=rules[0] - height * length, high=rules[0] + (1 - height) * length))


def uses_symbols(look: Look) -> bool:
    """Return whether values are told apart by ASCII symbols, as the terminal lacks colour or block characters."""
    return not look.graphics and (look.glyphs is Glyphs.ASCII or look.colours is Colours.NONE)


class Raster:
    """A raster draws layers on a canvas that is a panel's plot area. `Bitmap` does the same in real pixels."""

    def __init__(self, canvas: Canvas, panel: Panel, look: Look) -> None:
        self.canvas, self.x, self.y, self.look = canvas, panel.x, panel.y, look
        styles = {layer.style for layer in panel.layers if isinstance(layer, Columns | Cloud | Line)}
        self._has_several_series = len(styles) > 1
        # Without colour, only different symbols can tell series apart.
        self.glyphs = Glyphs.ASCII if look.colours is Colours.NONE and self._has_several_series else look.glyphs
        self._grid = self._grid_for(_BITS[self.glyphs])
        self._lit = np.zeros((self._grid.height, self._grid.width), bool)  # These pixels have been turned on so far.
        self._rule_row: int | None = None  # This row of characters has a horizontal reference line.

    def heat(self, layer: Heat) -> None:
        """Fill the area with a heatmap, in symbols or in coloured block characters.

        A character has only two colours. They are those of its lowest and highest pixels, and each of its other pixels
        takes the one that is nearer in value.
        """
        if uses_symbols(self.look):
            levels = self._grid_for(_WHOLE_BITS).heat(layer)
            colours = heat_colours(layer, levels, self.look)
            self.canvas.cells[...] = heat_symbols(layer, levels), palette.contrasting(colours), colours
            return
        # A font with no braille seldom has quarter blocks.
        bits = _QUARTER_BITS if self.look.glyphs is Glyphs.BRAILLE else _HALF_BITS
        levels = self._grid_for(bits).heat(layer)
        values = self._by_character(levels.values)
        low, high = values.min(axis=(1, 3)), values.max(axis=(1, 3))
        backgrounds = heat_colours(layer, replace(levels, values=low), self.look)
        foregrounds = heat_colours(layer, replace(levels, values=high), self.look)
        is_nearer_high = 2 * values > (low + high)[:, None, :, None]
        patterns = np.where(foregrounds == backgrounds, 0, _bit_patterns(is_nearer_high, bits))
        self.canvas.cells[...] = _BLOCKS[patterns], foregrounds, backgrounds

    def density(self, layer: Columns | Cloud) -> None:
        """Draw points coloured by their density. Among several series, each keeps its colour and fades where sparse."""
        visited, strength = self._grid.density(layer)
        strength = self._by_character(strength).max(axis=(1, 3))
        # Symbols show the density themselves, and so do the colours of blocks, which are too coarse to stipple.
        is_stippled = self.glyphs is Glyphs.BRAILLE or (self.glyphs is Glyphs.BLOCKS and uses_symbols(self.look))
        touched = self._turn_on(self._grid.stippled(layer) if is_stippled else visited, layer.style)
        if self._has_several_series:
            self.canvas.foregrounds[touched] = palette.faded(self.canvas.foregrounds, strength, self.look)[touched]
            return
        self.canvas.foregrounds[touched] = palette.density(strength, self.look)[touched]
        if self.glyphs is Glyphs.ASCII:
            self.canvas.glyphs[touched] = palette.ramp_symbols(strength)[touched]

    def dots(self, layer: Dots) -> None:
        """Draw dots in place of any earlier ones in their characters, each of which can have only one colour."""
        levels = self._grid_for(_WHOLE_BITS).dots(layer)
        touched = levels.values != BLANK
        if uses_symbols(self.look):
            self.canvas.glyphs[touched] = heat_symbols(layer, levels)[touched]
        else:
            self._lit[...] = False
            self._turn_on(self._grid.points(layer), SeriesStyle())
        self.canvas.foregrounds[touched] = heat_colours(layer, levels, self.look)[touched]

    def line(self, layer: Line) -> None:
        """Draw a line, or only its points if it zigzags so much that pixels coarser than braille would smear it."""
        points_only = not layer.joined or (self.glyphs is not Glyphs.BRAILLE and self._grid.zigzags(layer))
        self._turn_on(self._grid.points(layer) if points_only else self._grid.line(layer), layer.style)
        if self.glyphs is Glyphs.BLOCKS and self._rule_row is not None:
            # No block lies in the middle of a character, where the reference line does.
            glyphs = self.canvas.glyphs[self._rule_row]
            glyphs[glyphs == ord("▀")] = ord("━")

    def band(self, layer: Band) -> None:
        """Tint the background between a band's edges. If colours cannot be mixed, fill it with dots instead.

        A band within another then has colons, so that it still looks deeper.
        """
        inside, canvas = self._grid_for(_WHOLE_BITS).band(layer), self.canvas
        colour = palette.colour(layer.style, self.look)
        if self.look.colours in (Colours.NONE, Colours.SIXTEEN):
            canvas.glyphs[inside] = np.where(canvas.glyphs[inside] == ord(" "), ord("."), ord(":"))
            canvas.foregrounds[inside] = colour
        else:
            canvas.backgrounds[inside] = palette.tinted(canvas.backgrounds[inside], colour, BAND_OPACITY, self.look)

    def curve(self, layer: Curve) -> None:
        """Draw a curve in its line style, on top of the earlier layers."""
        if uses_symbols(self.look):
            # A broken curve needs no gaps, since its symbol is in lower case.
            dashes = (1, 1) if layer.style.line_style is LineStyle.DOTTED else _DASHES[LineStyle.SOLID]
            self._write_symbols(self._grid_for(_WHOLE_BITS).line(layer, dashes), layer.style)
        else:
            self._draw_on_top(self._grid.line(layer, _DASHES[layer.style.line_style]), layer.style)

    def marks(self, layer: Marks) -> None:
        """Draw marks on top of the earlier layers, as symbols if they are large and as single pixels if possible."""
        if layer.large or uses_symbols(self.look):
            self._write_symbols(self._grid_for(_WHOLE_BITS).points(layer), layer.style)
        else:
            self._draw_on_top(self._grid.points(layer), layer.style)

    def rule(self, layer: Rule) -> None:
        """Draw a reference line. A vertical one gets its label at the top, on whichever side has room."""
        canvas, grey = self.canvas, palette.muted(self.look)
        if not layer.vertical:
            if (row := int(pixel_of(self.y, layer.at, canvas.height))) >= 0:
                self._rule_row = row = canvas.height - 1 - row
                canvas.write(0, row, ("⠂" if self.glyphs is Glyphs.BRAILLE else "┄") * canvas.width, grey)
        elif (column := int(pixel_of(self.x, layer.at, canvas.width))) >= 0:
            canvas.glyphs[:, column], canvas.foregrounds[:, column] = ord("│"), DEFAULT
            if column + 1 + len(layer.label) <= canvas.width:
                canvas.write(column + 1, 0, layer.label)
            elif len(layer.label) <= column:
                canvas.write(column - len(layer.label), 0, layer.label)

    def _grid_for(self, bits: np.ndarray) -> PixelGrid:
        """Return the grid that divides each character of the canvas into as many pixels as `bits` has entries."""
        down, across = bits.shape
        return PixelGrid(self.x, self.y, self.canvas.width * across, self.canvas.height * down)

    def _by_character(self, pixels: np.ndarray) -> np.ndarray:
        """Return an image reshaped to [character's row, row within it, character's column, column within it]."""
        return pixels.reshape(self.canvas.height, len(pixels) // self.canvas.height, self.canvas.width, -1)

    def _write_symbols(self, characters: np.ndarray, style: SeriesStyle) -> None:
        """Write the style's symbol in every character of the mask."""
        self.canvas.glyphs[characters] = ord(palette.symbol(style))
        self._colour_with_contrast(characters, style)

    def _draw_on_top(self, pixels: np.ndarray, style: SeriesStyle) -> None:
        """Draw the pixels alone in the characters that they touch, since a character has one foreground colour."""
        self._lit[...] = False
        self._colour_with_contrast(self._turn_on(pixels, style), style)

    def _colour_with_contrast(self, characters: np.ndarray, style: SeriesStyle) -> None:
        """Give the characters of the mask the style's colour, and fade any background that would hide that colour."""
        canvas, colour = self.canvas, palette.colour(style, self.look)
        canvas.foregrounds[characters] = colour
        canvas.backgrounds[characters] = palette.legible_backgrounds(colour, canvas.backgrounds[characters], self.look)

    def _turn_on(self, pixels: np.ndarray, style: SeriesStyle) -> np.ndarray:
        """Add the pixels to those that are on, redraw their characters in the style, and return the mask of those."""
        touched = self._by_character(pixels).sum(axis=(1, 3)) > 0
        self._lit |= pixels
        patterns = _bit_patterns(self._by_character(self._lit), _BITS[self.glyphs])[touched]
        if self.glyphs is Glyphs.ASCII:
            self.canvas.glyphs[touched] = ord(palette.symbol(style))
        elif self.glyphs is Glyphs.BRAILLE:
            self.canvas.glyphs[touched] = _BLANK_BRAILLE + patterns
        else:
            self.canvas.glyphs[touched] = _BLOCKS[patterns]
        self.canvas.foregrounds[touched] = palette.colour(style, self.look)
        return touched


def _bit_patterns(lit: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """Return for each character the sum of the `bits` of its pixels that are on. `lit` comes from `_by_character`."""
    return (lit * bits[:, None, :]).sum(axis=(1, 3))
