"""A panel's layers in the terminal's own pixels."""

import itertools
import math
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..terminal.look import Look
from . import palette
from .binning import Grid, heat_colours, pixel_of
from .figure import Cloud, Columns, Curve, Heat, Line, Marks, Panel, Rule, Scale, Stroke

Offsets: TypeAlias = list[tuple[int, int]]  # rows and columns from a pixel
_FEW_PIXELS = 0.01  # of the area: so few are drawn larger, or they would be hard to see
_WIDEST_BIN = 24
_DASHES = {Stroke.SOLID: (1, 0), Stroke.BROKEN: (4, 4), Stroke.DOTTED: (0, 3)}  # in widths of the pen


class Bitmap:
    """Draws on `pixels`, which are [row, column] of colours. It has the methods of `Raster`."""

    def __init__(self, pixels: np.ndarray, panel: Panel, look: Look) -> None:
        assert look.graphics
        self._pixels, self._look = pixels, look
        self._grid = Grid(panel.x, panel.y, *pixels.shape[::-1])
        self._pen = max(1, round(look.graphics.height / 10))  # the width of a line, which grows with the font
        self._overlaid = len({layer.ink for layer in panel.layers if isinstance(layer, Columns | Cloud | Line)}) > 1

    def heat(self, layer: Heat) -> None:
        """It is coloured at its own size where that is smaller, and then stretched."""
        grid = self._grid
        height, width = np.minimum(layer.values.shape, (grid.height, grid.width)).tolist()
        colours = heat_colours(layer, replace(grid, width=width, height=height).heat(layer), self._look)
        colours = np.where(colours == palette.DEFAULT, palette.ground(self._look), colours).astype(np.int32)
        self._pixels[...] = colours.repeat(_shares(grid.width, width), 1).repeat(_shares(grid.height, height), 0)

    def shaded(self, layer: Columns | Cloud) -> None:
        grid = self._grid
        visited, strength = grid.shaded(layer)
        across = down = self._pen if visited.mean() < _FEW_PIXELS else 1
        # A bin fills its own place, or the gaps between bins would show as stripes.
        if layer.weights is not None and visited.any():
            down = max(down, _spacing(grid.y, layer.y, grid.height))
            across = max(across, _spacing(grid.x, layer.x, grid.width)) if isinstance(layer, Cloud) else 1
        if self._overlaid:
            colours = palette.faded(np.array(palette.colour(layer.ink, self._look)), strength[visited], self._look)
        else:
            colours = palette.density(strength[visited], self._look)
        self._stamp(visited, _block(across, down), colours)

    def line(self, layer: Line) -> None:
        self._stamp(self._grid.line(layer), _block(self._pen, self._pen), palette.colour(layer.ink, self._look))

    def curve(self, layer: Curve) -> None:
        drawn, skipped = (self._pen * each for each in _DASHES[layer.ink.stroke])
        pen = (self._pen + 1) // 2 if layer.fine else self._pen
        pixels = self._grid.line(layer, (max(1, drawn), skipped))
        self._stamp(pixels, _block(pen + 2, pen + 2), palette.ground(self._look))  # so that it shows on any colour
        self._stamp(pixels, _block(pen, pen), palette.colour(layer.ink, self._look))

    def marks(self, layer: Marks) -> None:
        points, colour = self._grid.points(layer), palette.colour(layer.ink, self._look)
        if layer.large:
            self._stamp(points, _disc(2 * self._pen + 1), palette.ground(self._look))
        self._stamp(points, _disc(2 * self._pen) if layer.large else _block(self._pen, self._pen), colour)
        if layer.large and layer.ink.stroke is not Stroke.SOLID:
            self._stamp(points, _disc(self._pen), palette.ground(self._look))

    def rule(self, layer: Rule) -> None:
        grid, colour = self._grid, palette.muted(self._look)
        if layer.vertical and (column := int(pixel_of(grid.x, layer.at, grid.width))) >= 0:
            self._pixels[:, column] = colour
        elif not layer.vertical and (row := int(pixel_of(grid.y, layer.at, grid.height))) >= 0:
            self._pixels[-1 - row, ::3] = colour

    def _stamp(self, places: np.ndarray, shape: Offsets, colours: np.ndarray | int) -> None:
        rows, columns = np.nonzero(places)
        height, width = places.shape
        for down, across in shape:
            self._pixels[np.clip(rows + down, 0, height - 1), np.clip(columns + across, 0, width - 1)] = colours


def _shares(pixels: int, cells: int) -> np.ndarray:
    """The pixels of each cell."""
    return np.diff(np.rint(np.linspace(0, pixels, cells + 1))).astype(int)


def _block(across: int, down: int) -> Offsets:
    return list(itertools.product(range(-(down // 2), (down + 1) // 2), range(-(across // 2), (across + 1) // 2)))


def _disc(radius: int) -> Offsets:
    return [offset for offset in _block(2 * radius + 1, 2 * radius + 1) if math.hypot(*offset) < radius + 0.5]


def _spacing(scale: Scale, middles: np.ndarray, pixels: int) -> int:
    """The pixels that a bin spans. Each row of `middles` has bins of its own, and the widest count."""
    gaps = np.diff(np.sort(scale.fraction(np.atleast_2d(middles)))) * pixels
    least = gaps.min(axis=1, initial=np.inf, where=gaps > 0)
    return min(_WIDEST_BIN, math.ceil(least.max(initial=1, where=np.isfinite(least))))
