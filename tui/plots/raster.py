"""Bins a panel's layers into characters."""

import numpy as np

from ..look import Colours, Glyphs, Look
from . import palette
from .canvas import Canvas
from .figure import Cloud, Columns, Heat, Ink, Line, Marks, Panel, Ramp, Rule, Scale
from .palette import DEFAULT

_BRAILLE = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_PIXELS = {Glyphs.BRAILLE: (2, 4), Glyphs.BLOCKS: (1, 2), Glyphs.ASCII: (1, 1)}  # of a character: across, down
_HALVES = np.array([ord(x) for x in " ▀▄█"])


def by_glyph(look: Look) -> bool:
    """Whether a heatmap is drawn with a glyph for each value, and not in colour alone."""
    return look.glyphs is Glyphs.ASCII or look.colours is Colours.NONE


def _nearest(cells: np.ndarray, scale: Scale, pixels: int) -> np.ndarray:
    """The cell under the middle of each pixel."""
    order = np.argsort(cells, kind="stable")
    places = scale.fraction(cells[order]) * pixels
    return order[np.searchsorted((places[1:] + places[:-1]) / 2, np.arange(pixels) + 0.5)]


def _pixel(scale: Scale, values: np.ndarray, pixels: int) -> np.ndarray:
    """-1 outside the scale."""
    with np.errstate(all="ignore"):
        along = scale.fraction(values) * pixels
        return np.where((along >= 0) & (along <= pixels), np.minimum(along, pixels - 1), -1).astype(np.int64)


class Raster:
    """Draws on the plot area. A pixel is a braille dot, half a character or a whole one."""

    def __init__(self, canvas: Canvas, panel: Panel, look: Look) -> None:
        self.canvas, self.x, self.y, self.look = canvas, panel.x, panel.y, look
        self.inks = {layer.ink for layer in panel.layers if isinstance(layer, Columns | Cloud | Line)}
        # Without colour, only different glyphs can tell series apart.
        self.glyphs = Glyphs.ASCII if look.colours is Colours.NONE and len(self.inks) > 1 else look.glyphs
        self.across, self.down = _PIXELS[self.glyphs]
        self.width, self.height = canvas.width * self.across, canvas.height * self.down
        self._lit = np.zeros((self.height, self.width), bool)

    def heat(self, layer: Heat) -> None:
        assert self.x.cells is not None and self.y.cells is not None
        canvas, halves = self.canvas, 1 if by_glyph(self.look) else 2
        rows = _nearest(self.y.cells, self.y, canvas.height * halves)[::-1]
        values = layer.values[np.ix_(rows, _nearest(self.x.cells, self.x, canvas.width))]
        blank = np.isnan(values)
        if isinstance(layer.colours, Ramp):
            fraction, diverging = layer.colours.fraction(values), layer.colours.diverging
            blank = np.isnan(fraction)
            colours, glyphs = palette.ramp(fraction, diverging, self.look), palette.shade(fraction, diverging)
        else:
            places, inks = np.nan_to_num(values).astype(int), layer.colours or [Ink()]
            colours = np.array([palette.colour(ink, self.look) for ink in inks])[places]
            glyphs = np.array([ord(palette.glyph(ink)) for ink in inks])[places]
        colours[blank], glyphs[blank] = DEFAULT, ord(" ")
        if halves == 1:
            canvas.cells[...] = glyphs, palette.contrasting(colours), colours
            return
        upper, lower = colours[::2], colours[1::2]
        only_lower = upper == DEFAULT
        canvas.glyphs[...] = np.select([upper == lower, only_lower], [ord(" "), ord("▄")], ord("▀"))
        canvas.inks[...], canvas.grounds[...] = np.where(only_lower, lower, upper), np.where(only_lower, upper, lower)

    def columns(self, layer: Columns) -> None:
        if not len(layer.x):
            return
        own, rows = _pixel(self.x, layer.x, self.width), _pixel(self.y, layer.y, self.height)
        counts = self._count(np.broadcast_to(own[:, None], rows.shape), rows, layer.weights)
        # A column of pixels with no cell of its own borrows the nearest cell's.
        bare = np.setdiff1d(np.arange(self.width), own)
        counts[:, bare] = counts[:, own[_nearest(layer.x, self.x, self.width)[bare]]]
        self._shaded(counts / np.maximum(counts.sum(axis=0), 1e-300), layer.ink, faintest=0.2 / self.height)

    def cloud(self, layer: Cloud) -> None:
        columns, rows = _pixel(self.x, layer.x, self.width), _pixel(self.y, layer.y, self.height)
        counts = self._count(columns, rows, layer.weights)
        if counts.any():
            top = counts.max()
            self._shaded(counts / top, layer.ink, faintest=min(0.5, counts[counts > 0].min() / top))

    def line(self, layer: Line) -> None:
        with np.errstate(all="ignore"):
            x = np.clip(self.x.fraction(layer.x) * self.width, -4 * self.width, 5 * self.width)
            y = np.clip(self.y.fraction(layer.y) * self.height, -4 * self.height, 5 * self.height)
        across, up = np.diff(x, append=np.nan), np.diff(y, append=np.nan)
        joined = np.isfinite(across + up)
        across, up = np.where(joined, across, 0), np.where(joined, up, 0)
        # Each piece of the line is walked a pixel at a time.
        lengths = np.maximum(np.abs(across), np.abs(up)).astype(int) + 1
        piece = np.repeat(np.arange(len(x)), lengths)
        along = (np.arange(len(piece)) - np.repeat(np.cumsum(lengths) - lengths, lengths)) / lengths[piece]
        columns = _pixel(Scale("", 0, self.width), x[piece] + along * across[piece], self.width)
        rows = _pixel(Scale("", 0, self.height), y[piece] + along * up[piece], self.height)
        self._light(self._count(columns, rows, None) > 0, layer.ink)

    def marks(self, layer: Marks) -> None:
        canvas = self.canvas
        if layer.large or by_glyph(self.look):
            columns, rows = _pixel(self.x, layer.x, canvas.width), _pixel(self.y, layer.y, canvas.height)
            seen = (columns >= 0) & (rows >= 0)
            where = canvas.height - 1 - rows[seen], columns[seen]
            canvas.glyphs[where] = ord(palette.glyph(layer.ink))
            canvas.inks[where] = palette.colour(layer.ink, self.look)
        else:
            self._lit[...] = False
            columns, rows = _pixel(self.x, layer.x, self.width), _pixel(self.y, layer.y, self.height)
            self._light(self._count(columns, rows, None) > 0, layer.ink)

    def rule(self, layer: Rule) -> None:
        canvas, ink = self.canvas, palette.muted(self.look)
        if not layer.vertical:
            if (row := int(_pixel(self.y, np.array(layer.at), canvas.height))) >= 0:
                canvas.write(0, canvas.height - 1 - row, "┄" * canvas.width, ink)
        elif (column := int(_pixel(self.x, np.array(layer.at), canvas.width))) >= 0:
            canvas.glyphs[:, column], canvas.inks[:, column] = ord("│"), DEFAULT
            fits = column + 1 + len(layer.label) <= canvas.width
            canvas.write(column + 1 if fits else column - len(layer.label), 0, layer.label)

    def _count(self, columns: np.ndarray, rows: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
        seen = (columns >= 0) & (rows >= 0)
        weight = None if weights is None else np.nan_to_num(weights[seen])
        counts = np.bincount(rows[seen] * self.width + columns[seen], weight, self.width * self.height)
        return counts.reshape(self.height, self.width)[::-1].astype(float)

    def _by_character(self, pixels: np.ndarray) -> np.ndarray:
        return pixels.reshape(self.canvas.height, self.down, self.canvas.width, self.across)

    def _shaded(self, share: np.ndarray, ink: Ink, faintest: float) -> None:
        """Shades run from `faintest` to 1 on a logarithmic scale."""
        top = np.maximum(self._by_character(share).max(axis=(1, 3)), faintest)
        strength = np.clip(1 - np.log(top) / np.log(faintest), 0, 1)
        touched = self._light(share > 0, ink)
        if len(self.inks) > 1:
            self.canvas.inks[touched] = palette.faded(self.canvas.inks, strength, self.look)[touched]
            return
        self.canvas.inks[touched] = palette.density(strength, self.look)[touched]
        if self.glyphs is Glyphs.ASCII:
            self.canvas.glyphs[touched] = palette.shade(strength)[touched]

    def _light(self, pixels: np.ndarray, ink: Ink) -> np.ndarray:
        """Returns the characters that it touched."""
        touched = self._by_character(pixels).sum(axis=(1, 3)) > 0
        self._lit |= pixels
        lit = self._by_character(self._lit)
        if self.glyphs is Glyphs.BRAILLE:
            self.canvas.glyphs[touched] = 0x2800 + (lit * _BRAILLE[:, None, :]).sum(axis=(1, 3))[touched]
        elif self.glyphs is Glyphs.BLOCKS:
            self.canvas.glyphs[touched] = _HALVES[lit[:, 0, :, 0] + 2 * lit[:, 1, :, 0]][touched]
        else:
            self.canvas.glyphs[touched] = ord(palette.glyph(ink))
        self.canvas.inks[touched] = palette.colour(ink, self.look)
        return touched
