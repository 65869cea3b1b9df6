"""A panel's layers in characters."""

from dataclasses import replace

import numpy as np

from ..terminal.look import Colours, Glyphs, Look
from . import palette
from .binning import Grid, heat_colours, heat_glyphs, pixel_of
from .canvas import Canvas
from .figure import Cloud, Columns, Curve, Heat, Ink, Line, Marks, Panel, Rule, Stroke
from .palette import DEFAULT

# What each dot or quarter of a character adds to its number.
_BRAILLE = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_QUARTERS, _HALVES = np.array([[1, 2], [4, 8]]), np.array([[3], [12]])
_BLOCKS = np.array([ord(x) for x in " ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█"])
_PARTS = {Glyphs.BRAILLE: _BRAILLE, Glyphs.BLOCKS: _HALVES, Glyphs.ASCII: np.array([[1]])}
_DASHES = {Stroke.SOLID: (1, 0), Stroke.BROKEN: (4, 3), Stroke.DOTTED: (1, 3)}


def by_glyph(look: Look) -> bool:
    """Whether a heatmap is drawn with a glyph for each value, and not in colour alone."""
    return not look.graphics and (look.glyphs is Glyphs.ASCII or look.colours is Colours.NONE)


class Raster:
    """Draws on the plot area. A pixel is a braille dot, or a quarter, a half or the whole of a character."""

    def __init__(self, canvas: Canvas, panel: Panel, look: Look) -> None:
        self.canvas, self.x, self.y, self.look = canvas, panel.x, panel.y, look
        self.inks = {layer.ink for layer in panel.layers if isinstance(layer, Columns | Cloud | Line)}
        # Without colour, only different glyphs can tell series apart.
        self.glyphs = Glyphs.ASCII if look.colours is Colours.NONE and len(self.inks) > 1 else look.glyphs
        self._grid = self._grid_of(_PARTS[self.glyphs])
        self._lit = np.zeros((self._grid.height, self._grid.width), bool)

    def heat(self, layer: Heat) -> None:
        if by_glyph(self.look):
            levels = self._grid_of(_PARTS[Glyphs.ASCII]).heat(layer)
            colours = heat_colours(layer, levels, self.look)
            self.canvas.cells[...] = heat_glyphs(layer, levels), palette.contrasting(colours), colours
            return
        # A font with no braille seldom has quarters. A character has only two colours: those of its extremes.
        parts = _QUARTERS if self.look.glyphs is Glyphs.BRAILLE else _HALVES
        levels = self._grid_of(parts).heat(layer)
        values = self._by_character(levels.values)
        low, high = values.min(axis=(1, 3)), values.max(axis=(1, 3))
        grounds, inks = (heat_colours(layer, replace(levels, values=each), self.look) for each in (low, high))
        inked = 2 * values > (low + high)[:, None, :, None]
        self.canvas.cells[...] = _BLOCKS[np.where(inks == grounds, 0, _numbered(inked, parts))], inks, grounds

    def shaded(self, layer: Columns | Cloud) -> None:
        visited, strength = self._grid.shaded(layer)
        strength = self._by_character(strength).max(axis=(1, 3))
        touched = self._light(visited, layer.ink)
        if len(self.inks) > 1:
            self.canvas.inks[touched] = palette.faded(self.canvas.inks, strength, self.look)[touched]
            return
        self.canvas.inks[touched] = palette.density(strength, self.look)[touched]
        if self.glyphs is Glyphs.ASCII:
            self.canvas.glyphs[touched] = palette.shade(strength)[touched]

    def line(self, layer: Line) -> None:
        apart = self.glyphs is not Glyphs.BRAILLE and self._grid.zigzags(layer)
        self._light(self._grid.points(layer) if apart else self._grid.line(layer), layer.ink)

    def curve(self, layer: Curve) -> None:
        if by_glyph(self.look):  # a small letter is enough to show a broken one
            dashes = (1, 1) if layer.ink.stroke is Stroke.DOTTED else _DASHES[Stroke.SOLID]
            self._letter(self._grid_of(_PARTS[Glyphs.ASCII]).line(layer, dashes), layer.ink)
        else:
            self._overlay(self._grid.line(layer, _DASHES[layer.ink.stroke]), layer.ink)

    def marks(self, layer: Marks) -> None:
        if layer.large or by_glyph(self.look):
            self._letter(self._grid_of(_PARTS[Glyphs.ASCII]).points(layer), layer.ink)
        else:
            self._overlay(self._grid.points(layer), layer.ink)

    def rule(self, layer: Rule) -> None:
        canvas, ink = self.canvas, palette.muted(self.look)
        if not layer.vertical:
            if (row := int(pixel_of(self.y, layer.at, canvas.height))) >= 0:
                canvas.write(0, canvas.height - 1 - row, "┄" * canvas.width, ink)
        elif (column := int(pixel_of(self.x, layer.at, canvas.width))) >= 0:
            canvas.glyphs[:, column], canvas.inks[:, column] = ord("│"), DEFAULT
            if column + 1 + len(layer.label) <= canvas.width:
                canvas.write(column + 1, 0, layer.label)
            elif len(layer.label) <= column:
                canvas.write(column - len(layer.label), 0, layer.label)

    def _grid_of(self, parts: np.ndarray) -> Grid:
        down, across = parts.shape
        return Grid(self.x, self.y, self.canvas.width * across, self.canvas.height * down)

    def _by_character(self, pixels: np.ndarray) -> np.ndarray:
        """[row, down, column, across]"""
        return pixels.reshape(self.canvas.height, len(pixels) // self.canvas.height, self.canvas.width, -1)

    def _letter(self, characters: np.ndarray, ink: Ink) -> None:
        self.canvas.glyphs[characters] = ord(palette.glyph(ink))
        self._stand_out(characters, ink)

    def _overlay(self, pixels: np.ndarray, ink: Ink) -> None:
        """A character has one ink, so what was lit in it before goes."""
        self._lit[...] = False
        self._stand_out(self._light(pixels, ink), ink)

    def _stand_out(self, characters: np.ndarray, ink: Ink) -> None:
        self.canvas.inks[characters] = colour = palette.colour(ink, self.look)
        self.canvas.grounds[characters] = palette.behind(colour, self.canvas.grounds[characters], self.look)

    def _light(self, pixels: np.ndarray, ink: Ink) -> np.ndarray:
        """Returns the characters that it touched."""
        touched = self._by_character(pixels).sum(axis=(1, 3)) > 0
        self._lit |= pixels
        numbers = _numbered(self._by_character(self._lit), _PARTS[self.glyphs])[touched]
        if self.glyphs is Glyphs.ASCII:
            self.canvas.glyphs[touched] = ord(palette.glyph(ink))
        else:
            self.canvas.glyphs[touched] = 0x2800 + numbers if self.glyphs is Glyphs.BRAILLE else _BLOCKS[numbers]
        self.canvas.inks[touched] = palette.colour(ink, self.look)
        return touched


def _numbered(lit: np.ndarray, parts: np.ndarray) -> np.ndarray:
    return (lit * parts[:, None, :]).sum(axis=(1, 3))
