"""This module works out which pixels each layer of a panel covers.

A pixel is one of the terminal's real pixels for `bitmap`, and a part of a character, such as a braille dot, for
`raster`. The layers are defined in `figure`. A cell is one combination of values of the swept parameters.

A panel is one plot, and a `Scale` is one of its axes, whose `fraction` maps a value to the range from 0 to 1. A
resampled heatmap is held as `Levels`. Each of their `values` is a position from 0 to 1 along a `Ramp` (a continuous
colour scale), or an index into their `categories`, or `BLANK`. A `Look` says what the terminal can show.
"""

from dataclasses import dataclass

import numpy as np

from ..terminal.look import Look
from . import palette
from .downsampling import BLANK, Levels, nearest_cells, resample
from .figure import Band, Cloud, Columns, Curve, Dots, Heat, Line, Marks, Ramp, Scale, SeriesStyle

_MAX_OVERSHOOT = 4  # A line's points are kept within this many panel lengths of the panel.
# A pixel of a bifurcation diagram is faintest at this share of what it would get if its column were filled evenly.
_FAINTEST_DENSITY = 0.2
_DITHERING = (np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]]) + 0.5) / 16
_SHARE_AT_MEAN_DENSITY = 0.5  # Stippling keeps this share of the pixels where an area has its mean density.


def pixel_of(scale: Scale, values: np.ndarray | float, pixels: int) -> np.ndarray:
    """Return the index of each value's pixel on a scale that is `pixels` long, or -1 if the value is off the scale."""
    with np.errstate(all="ignore"):
        position = scale.fraction(values) * pixels
        is_inside = (position >= 0) & (position <= pixels)
        return np.where(is_inside, np.minimum(position, pixels - 1), -1).astype(np.int64)


def clipped_fraction(scale: Scale, values: np.ndarray) -> np.ndarray:
    """Return where values lie from 0 to 1 along a scale, with far outliers pulled in to bound a line's length."""
    return np.clip(scale.fraction(values), -_MAX_OVERSHOOT, 1 + _MAX_OVERSHOOT)


@dataclass(frozen=True)
class PixelGrid:
    """This is a panel's plot area divided into pixels. The images that it returns are [row from the top, column]."""

    x: Scale
    y: Scale
    width: int
    height: int

    def heat(self, layer: Heat) -> Levels:
        """Return the heatmap resampled to one value for each pixel."""
        return resample(layer, self.x, self.y, self.width, self.height)

    def density(self, layer: Columns | Cloud) -> tuple[np.ndarray, np.ndarray]:
        """Return a mask of the pixels that hold points, and each pixel's density on a logarithmic scale from 0 to 1.

        In a bifurcation diagram (`Columns`), a pixel is compared with the total of its own column. In a scatter plot
        (`Cloud`), it is compared with the fullest pixel.
        """
        if isinstance(layer, Columns):
            counts = self._diagram_counts(layer)
            visited = counts > 0
            column_totals = counts.sum(axis=0)[np.nonzero(visited)[1]]
            share = counts[visited] / column_totals
            faintest = _FAINTEST_DENSITY / self.height
        else:
            counts = self._count(self._column_of(layer.x), self._row_of(layer.y), layer.weights)
            visited = counts > 0
            share = counts[visited] / counts.max()
            faintest = share.min(initial=0.5)
        strength = np.zeros(counts.shape, np.float32)
        strength[visited] = np.clip(1 - np.log(share) / np.log(faintest), 0, 1)
        return visited, strength

    def stippled(self, layer: Columns | Cloud) -> np.ndarray:
        """Return the pixels that hold points, thinned within solid areas so that their share shows the density.

        The method is ordered dithering with a Bayer matrix. A pixel on an area's edge or in a thin line always stays.
        """
        is_diagram = isinstance(layer, Columns)
        if is_diagram:
            counts = self._diagram_counts(layer)
        else:
            counts = self._count(self._column_of(layer.x), self._row_of(layer.y), layer.weights)
        visited, over = counts > 0, 0 if is_diagram else None
        around = np.pad(visited, 1, mode="edge")
        is_inside = around[:-2, 1:-1] & around[2:, 1:-1] & (is_diagram | (around[1:-1, :-2] & around[1:-1, 2:]))
        mean = counts.sum(axis=over) / np.maximum(1, visited.sum(axis=over))
        thresholds = np.tile(_DITHERING, (self.height // 4 + 1, self.width // 4 + 1))[: self.height, : self.width]
        return visited & (~is_inside | (_SHARE_AT_MEAN_DENSITY * counts >= thresholds * mean))

    def dots(self, layer: Dots) -> Levels:
        """Return a level for each pixel that holds dots: their mean along a ramp, or the category of one of them.

        Showing one at random, and not the commonest, keeps the shares of the categories true over a crowded area.
        """
        columns, rows = self._column_of(layer.x), self._row_of(layer.y)
        if isinstance(layer.colours, Ramp):
            counts, sums = (
                self._count(columns, rows, weights) for weights in (None, layer.colours.fraction(layer.values))
            )
            return Levels(np.where(counts > 0, sums / np.maximum(counts, 1), BLANK), np.zeros(0, int))
        inside, values = (columns >= 0) & (rows >= 0), np.full((self.height, self.width), float(BLANK))
        values[self.height - 1 - rows[inside], columns[inside]] = layer.values[inside]
        return Levels(values, np.arange(len(layer.colours)))

    def points(self, layer: Marks | Line | Dots | Cloud) -> np.ndarray:
        """Return a mask of the pixels that hold any of the layer's points."""
        return self._count(self._column_of(layer.x), self._row_of(layer.y)) > 0

    def line(self, layer: Line | Curve, dashes: tuple[int, int] = (1, 0)) -> np.ndarray:
        """Return a mask of the pixels on the line through the layer's points.

        Each segment is sampled at steps of less than a pixel, as by a digital differential analyser. `dashes` holds
        the lengths in pixels of a dash and of the gap after it.
        """
        x, y = self._pixel_coordinates(layer)
        dx, dy = np.diff(x, append=np.nan), np.diff(y, append=np.nan)
        is_joined = np.isfinite(dx + dy)
        dx, dy = np.where(is_joined, dx, 0), np.where(is_joined, dy, 0)
        lengths = np.maximum(np.abs(dx), np.abs(dy))
        sample_counts = lengths.astype(int) + 1
        # Each sample has the index of its segment, and the fraction of the way along that segment at which it lies.
        segment = np.repeat(np.arange(len(x)), sample_counts)
        first_sample = np.repeat(np.cumsum(sample_counts) - sample_counts, sample_counts)
        fraction = (np.arange(len(segment)) - first_sample) / sample_counts[segment]
        columns = pixel_of(Scale("", 0, self.width), x[segment] + fraction * dx[segment], self.width)
        rows = pixel_of(Scale("", 0, self.height), y[segment] + fraction * dy[segment], self.height)
        dash, gap = dashes
        if gap:
            distance = (np.cumsum(lengths) - lengths)[segment] + fraction * lengths[segment]
            columns[distance % (dash + gap) > dash - 0.5] = -1
        return self._count(columns, rows) > 0

    def band(self, layer: Band) -> np.ndarray:
        """Return a mask of the pixels between a band's two edges, in the columns that both of them cross."""
        # A logarithmic scale cannot show 0, so an edge is drawn along the border wherever it lies beyond it.
        least, greatest = self.y.value(1e-9), self.y.value(1 - 1e-9)
        low, high = (np.clip(edge, least, greatest) for edge in (layer.low, layer.high))
        is_outside = (layer.high < least) | (layer.low > greatest)
        edges = (self.line(Line(layer.x, np.where(is_outside, np.nan, y), layer.style)) for y in (low, high))
        outline = np.logical_or(*edges)
        return np.logical_or.accumulate(outline) & np.logical_or.accumulate(outline[::-1])[::-1]

    def zigzags(self, layer: Line) -> bool:
        """Return whether the line reverses so often that joining its points would give a smear.

        This heuristic of our own asks whether more than one point in eight is a reversal of over two pixels in all.
        """
        _, y = self._pixel_coordinates(layer)
        rises = np.diff(y)
        reversals = (rises[1:] * rises[:-1] < 0) & (np.abs(rises[1:]) + np.abs(rises[:-1]) > 2)
        return 8 * reversals.sum() > len(reversals)

    def _pixel_coordinates(self, layer: Line | Curve) -> tuple[np.ndarray, np.ndarray]:
        """Return the x and y of the layer's points in pixels from the bottom left corner, without rounding."""
        with np.errstate(all="ignore"):
            x, y = clipped_fraction(self.x, layer.x), clipped_fraction(self.y, layer.y)
        return x * self.width, y * self.height

    def _column_of(self, x: np.ndarray) -> np.ndarray:
        """Return the column of pixels that holds each x, or -1 if it is off the scale."""
        return pixel_of(self.x, x, self.width)

    def _row_of(self, y: np.ndarray) -> np.ndarray:
        """Return the row of pixels that holds each y, counted from the bottom, or -1 if it is off the scale."""
        return pixel_of(self.y, y, self.height)

    def _diagram_counts(self, layer: Columns) -> np.ndarray:
        """Return the number of a bifurcation diagram's points in each pixel, or their total weight."""
        columns, rows = self._column_of(layer.x), self._row_of(layer.y)
        counts = self._count(np.broadcast_to(columns[:, None], rows.shape), rows, layer.weights)
        if len(columns):
            # A column of pixels that holds no cell copies the nearest cell's column, so that the diagram has no gaps.
            empty = np.setdiff1d(np.arange(self.width), columns)
            nearest = nearest_cells(layer.x, self.x, self.width)[empty]
            counts[:, empty] = counts[:, columns[nearest]]
        return counts

    def _count(self, columns: np.ndarray, rows: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Return the histogram of points over the pixels. `rows` count from the bottom, and -1 leaves a point out."""
        inside = (columns >= 0) & (rows >= 0)
        weight = None if weights is None else np.nan_to_num(weights[inside])
        counts = np.bincount(rows[inside] * self.width + columns[inside], weight, self.width * self.height)
        return counts.reshape(self.height, self.width)[::-1]


def heat_colours(layer: Heat | Dots, levels: Levels, look: Look) -> np.ndarray:
    """Return the colour of each pixel of a resampled heatmap. A blank pixel gets the terminal's default colour."""
    values = np.maximum(levels.values, 0)
    if isinstance(layer.colours, Ramp):
        colours = palette.ramp(values, layer.colours.diverging, look)
    else:
        table = np.array([palette.colour(style, look) for style in layer.colours or [SeriesStyle()]])
        colours = table[levels.categories][values.astype(int)]
    return np.where(levels.values == BLANK, palette.DEFAULT, colours)


def heat_symbols(layer: Heat | Dots, levels: Levels) -> np.ndarray:
    """Return the code point of an ASCII symbol for each pixel of a resampled heatmap, so that it needs no colour."""
    values = np.maximum(levels.values, 0)
    if isinstance(layer.colours, Ramp):
        symbols = palette.ramp_symbols(values, layer.colours.diverging)
    else:
        table = np.array([ord(palette.symbol(style)) for style in layer.colours or [SeriesStyle()]])
        symbols = table[levels.categories][values.astype(int)]
    return np.where(levels.values == BLANK, ord(" "), symbols)
