"""This module draws a panel's layers in real pixels, for terminals that can show images.

The layers are defined in `figure`. `binning` finds the pixels that each one covers, and this module thickens and
colours them. A `Look` says what the terminal can show.

A panel is one plot, made of layers. `Heat` is a heatmap, `Columns` is a bifurcation diagram and `Cloud` is a scatter
plot. A `PixelGrid` gives a mask of the pixels that a layer covers, or a heatmap's value in each pixel. `look.graphics`
gives the size of one character in pixels.
"""

import itertools
import math
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..terminal.look import Look
from . import palette
from .binning import PixelGrid, heat_colours, pixel_of
from .downsampling import BLANK
from .figure import (
    BAND_OPACITY,
    DOTTED_SHARE,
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
    Scale,
)

Brush: TypeAlias = list[tuple[int, int]]  # A brush is a shape, given as (row, column) offsets from its centre.
_SPARSE_SHARE = 0.01  # Points that cover less than this share of the area are enlarged, or they would be hard to see.
_FEW_POINTS = 300  # A scatter plot with at most this many distinct points has them larger still.
_MAX_BIN_PIXELS = 24
# These are the lengths of a dash and of a gap, in line widths.
_DASHES = {LineStyle.SOLID: (1, 0), LineStyle.BROKEN: (4, 4), LineStyle.DOTTED: (0, 3), LineStyle.LONG_DASHES: (12, 4)}


class Bitmap:
    """A bitmap draws layers on `pixels`, a [row, column] array of colours. `Raster` does the same in characters."""

    def __init__(self, pixels: np.ndarray, panel: Panel, look: Look) -> None:
        assert look.graphics
        self._pixels, self._look = pixels, look
        self._grid = PixelGrid(panel.x, panel.y, *pixels.shape[::-1])
        self._line_width = max(1, round(look.graphics.height / 10))  # Lines get thicker as the font gets larger.
        styles = {layer.style for layer in panel.layers if isinstance(layer, Columns | Cloud | Line)}
        self._has_several_series = len(styles) > 1
        self._dots = sum(len(layer.x) for layer in panel.layers if isinstance(layer, Dots))

    def heat(self, layer: Heat) -> None:
        """Fill the area with a heatmap. To save time, a small one is coloured at its own size and then stretched."""
        grid = self._grid
        height, width = np.minimum(layer.values.shape, (grid.height, grid.width)).tolist()
        levels = replace(grid, width=width, height=height).heat(layer)
        colours = heat_colours(layer, levels, self._look)
        colours = np.where(colours == palette.DEFAULT, palette.background(self._look), colours).astype(np.int32)
        widths, heights = _even_split(grid.width, width), _even_split(grid.height, height)
        self._pixels[...] = colours.repeat(widths, 1).repeat(heights, 0)

    def density(self, layer: Columns | Cloud) -> None:
        """Draw points coloured by their density. Among several series, each keeps its colour and fades where sparse."""
        grid = self._grid
        visited, strength = grid.density(layer)
        width = height = self._line_width if visited.mean() < _SPARSE_SHARE else 1
        if isinstance(layer, Cloud) and visited.sum() <= _FEW_POINTS:
            width = height = 2 * self._line_width
        # Weighted points are a histogram's bins. Each is drawn at its full size, or the gaps would show as stripes.
        if layer.weights is not None and visited.any():
            height = max(height, _bin_pixels(grid.y, layer.y, grid.height))
            width = max(width, _bin_pixels(grid.x, layer.x, grid.width)) if isinstance(layer, Cloud) else 1
        if self._has_several_series:
            colours = palette.faded(np.array(palette.colour(layer.style, self._look)), strength[visited], self._look)
        else:
            colours = palette.density(strength[visited], self._look)
        self._paint(visited, _rectangle(width, height), colours)

    def dots(self, layer: Dots) -> None:
        """Draw dots, which are larger when there are few, so that they cover about the same share of the area."""
        levels = self._grid.dots(layer)
        visited = levels.values != BLANK
        size = round(min(3 * self._line_width, max(1, math.sqrt(DOTTED_SHARE * visited.size / max(1, self._dots)))))
        self._paint(visited, _rectangle(size, size), heat_colours(layer, levels, self._look)[visited])

    def line(self, layer: Line) -> None:
        """Draw a solid line through the layer's points, or else the points alone and a little larger."""
        width = self._line_width + (not layer.joined)
        pixels = self._grid.line(layer) if layer.joined else self._grid.points(layer)
        self._paint(pixels, _rectangle(width, width), palette.colour(layer.style, self._look))

    def band(self, layer: Band) -> None:
        """Tint the area between a band's edges."""
        inside, colour = self._grid.band(layer), palette.colour(layer.style, self._look)
        self._pixels[inside] = palette.tinted(self._pixels[inside], colour, BAND_OPACITY, self._look)

    def curve(self, layer: Curve) -> None:
        """Draw a curve in its line style, outlined in the background colour so that it shows on any other colour."""
        dash, gap = (self._line_width * length for length in _DASHES[layer.style.line_style])
        width = (self._line_width + 1) // 2 if layer.fine else self._line_width
        pixels = self._grid.line(layer, (max(1, dash), gap))
        self._paint(pixels, _rectangle(width + 2, width + 2), palette.background(self._look))
        self._paint(pixels, _rectangle(width, width), palette.colour(layer.style, self._look))

    def marks(self, layer: Marks) -> None:
        """Draw small marks as squares, and large ones as outlined discs, which are hollow unless the style is solid."""
        points, colour = self._grid.points(layer), palette.colour(layer.style, self._look)
        width, background = self._line_width, palette.background(self._look)
        if not layer.large:
            self._paint(points, _rectangle(width, width), colour)
            return
        self._paint(points, _disc(2 * width + 1), background)
        self._paint(points, _disc(2 * width), colour)
        if layer.style.line_style is not LineStyle.SOLID:
            self._paint(points, _disc(width), background)

    def rule(self, layer: Rule) -> None:
        """Draw a grey reference line, which is solid if it is vertical and dotted if it is horizontal."""
        grid, colour = self._grid, palette.muted(self._look)
        if layer.vertical and (column := int(pixel_of(grid.x, layer.at, grid.width))) >= 0:
            self._pixels[:, column] = colour
        elif not layer.vertical and (row := int(pixel_of(grid.y, layer.at, grid.height))) >= 0:
            self._pixels[-1 - row, ::3] = colour

    def _paint(self, mask: np.ndarray, brush: Brush, colours: np.ndarray | int) -> None:
        """Paint the brush's shape around every true pixel of the mask, in one colour or in a colour for each pixel."""
        rows, columns = np.nonzero(mask)
        height, width = mask.shape
        for down, across in brush:
            self._pixels[np.clip(rows + down, 0, height - 1), np.clip(columns + across, 0, width - 1)] = colours


def _even_split(pixels: int, parts: int) -> np.ndarray:
    """Return the lengths of `parts` nearly equal parts that add up to `pixels`."""
    return np.diff(np.rint(np.linspace(0, pixels, parts + 1))).astype(int)


def _rectangle(width: int, height: int) -> Brush:
    """Return the offsets of a rectangle's pixels from its centre."""
    return list(itertools.product(range(-(height // 2), (height + 1) // 2), range(-(width // 2), (width + 1) // 2)))


def _disc(radius: int) -> Brush:
    """Return the offsets of a disc's pixels from its centre."""
    return [offset for offset in _rectangle(2 * radius + 1, 2 * radius + 1) if math.hypot(*offset) < radius + 0.5]


def _bin_pixels(scale: Scale, centres: np.ndarray, pixels: int) -> int:
    """Return how many pixels a histogram's bin spans along a scale, judged by the smallest gap between bin centres.

    Each row of `centres` is a separate histogram, and the one with the widest bins decides.
    """
    gaps = np.diff(np.sort(scale.fraction(np.atleast_2d(centres)))) * pixels
    bin_widths = gaps.min(axis=1, initial=np.inf, where=gaps > 0)
    widest = bin_widths.max(initial=1, where=np.isfinite(bin_widths))
    return min(_MAX_BIN_PIXELS, math.ceil(widest))
