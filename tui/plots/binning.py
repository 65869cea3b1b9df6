"""Where a panel's layers fall on a grid of pixels, be those a screen's own or parts of characters."""

from dataclasses import dataclass

import numpy as np

from ..terminal.look import Look
from . import palette
from .downsampling import BLANK, Levels, nearest, shrunk
from .figure import Cloud, Columns, Curve, Heat, Ink, Line, Marks, Ramp, Scale


def pixel_of(scale: Scale, values: np.ndarray | float, pixels: int) -> np.ndarray:
    """-1 outside the scale."""
    with np.errstate(all="ignore"):
        along = scale.fraction(values) * pixels
        return np.where((along >= 0) & (along <= pixels), np.minimum(along, pixels - 1), -1).astype(np.int64)


@dataclass(frozen=True)
class Grid:
    """Its arrays are [row from the top, column]."""

    x: Scale
    y: Scale
    width: int
    height: int

    def heat(self, layer: Heat) -> Levels:
        return shrunk(layer, self.x, self.y, self.width, self.height)

    def shaded(self, layer: Columns | Cloud) -> tuple[np.ndarray, np.ndarray]:
        """The pixels that are visited, and how often: from 0 to 1, on a logarithmic scale."""
        if isinstance(layer, Columns):
            counts = self._columns(layer)
            visited = counts > 0
            share, faintest = counts[visited] / counts.sum(axis=0)[np.nonzero(visited)[1]], 0.2 / self.height
        else:
            counts = self._count(self._across(layer.x), self._up(layer.y), layer.weights)
            visited = counts > 0
            share = counts[visited] / counts.max()
            faintest = share.min(initial=0.5)
        strength = np.zeros(counts.shape, np.float32)
        strength[visited] = np.clip(1 - np.log(share) / np.log(faintest), 0, 1)
        return visited, strength

    def points(self, layer: Marks | Line) -> np.ndarray:
        return self._count(self._across(layer.x), self._up(layer.y)) > 0

    def line(self, layer: Line | Curve, dashes: tuple[int, int] = (1, 0)) -> np.ndarray:
        """`dashes` are the pixels that are drawn and then left out, in turn."""
        x, y = self._along(layer)
        across, up = np.diff(x, append=np.nan), np.diff(y, append=np.nan)
        joined = np.isfinite(across + up)
        across, up = np.where(joined, across, 0), np.where(joined, up, 0)
        # Each piece of the line is walked a pixel at a time.
        lengths = np.maximum(np.abs(across), np.abs(up)).astype(int) + 1
        piece = np.repeat(np.arange(len(x)), lengths)
        along = (np.arange(len(piece)) - np.repeat(np.cumsum(lengths) - lengths, lengths)) / lengths[piece]
        columns = pixel_of(Scale("", 0, self.width), x[piece] + along * across[piece], self.width)
        rows = pixel_of(Scale("", 0, self.height), y[piece] + along * up[piece], self.height)
        if dashes[1]:
            spans = np.maximum(np.abs(across), np.abs(up))
            walked = (np.cumsum(spans) - spans)[piece] + along * spans[piece]
            columns[walked % sum(dashes) > dashes[0] - 0.5] = -1
        return self._count(columns, rows) > 0

    def zigzags(self, layer: Line) -> bool:
        """Whether it keeps turning by more than a pixel, so that joined up it would be a smear."""
        rises = np.diff(self._along(layer)[1])
        turns = (rises[1:] * rises[:-1] < 0) & (np.abs(rises[1:]) + np.abs(rises[:-1]) > 2)
        return 8 * turns.sum() > len(turns)

    def _along(self, layer: Line | Curve) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(all="ignore"):
            x, y = np.clip(self.x.fraction(layer.x), -4, 5), np.clip(self.y.fraction(layer.y), -4, 5)
        return x * self.width, y * self.height

    def _across(self, values: np.ndarray) -> np.ndarray:
        return pixel_of(self.x, values, self.width)

    def _up(self, values: np.ndarray) -> np.ndarray:
        return pixel_of(self.y, values, self.height)

    def _columns(self, layer: Columns) -> np.ndarray:
        own, rows = self._across(layer.x), self._up(layer.y)
        counts = self._count(np.broadcast_to(own[:, None], rows.shape), rows, layer.weights)
        if len(own):  # a column of pixels with no cell of its own borrows the nearest cell's
            bare = np.setdiff1d(np.arange(self.width), own)
            counts[:, bare] = counts[:, own[nearest(layer.x, self.x, self.width)[bare]]]
        return counts

    def _count(self, columns: np.ndarray, rows: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        seen = (columns >= 0) & (rows >= 0)
        weight = None if weights is None else np.nan_to_num(weights[seen])
        counts = np.bincount(rows[seen] * self.width + columns[seen], weight, self.width * self.height)
        return counts.reshape(self.height, self.width)[::-1]


def heat_colours(layer: Heat, levels: Levels, look: Look) -> np.ndarray:
    values = np.maximum(levels.values, 0)
    if isinstance(layer.colours, Ramp):
        colours = palette.ramp(values, layer.colours.diverging, look)
    else:
        table = np.array([palette.colour(ink, look) for ink in layer.colours or [Ink()]])
        colours = table[levels.categories][values.astype(int)]
    return np.where(levels.values == BLANK, palette.DEFAULT, colours)


def heat_glyphs(layer: Heat, levels: Levels) -> np.ndarray:
    values = np.maximum(levels.values, 0)
    if isinstance(layer.colours, Ramp):
        glyphs = palette.shade(values, layer.colours.diverging)
    else:
        table = np.array([ord(palette.glyph(ink)) for ink in layer.colours or [Ink()]])
        glyphs = table[levels.categories][values.astype(int)]
    return np.where(levels.values == BLANK, ord(" "), glyphs)
