"""This module resamples a heatmap to a grid of pixels, where many of the heatmap's cells may fall in one pixel.

The basis is nearest-neighbour sampling. A pixel shows the cell at its centre, so colours are never mixed into ones that
mean something else. That alone would lose a thin stripe, or make a ragged border solid, by chance. So a heuristic of
our own lets a pixel show its least or greatest cell instead, wherever no similar value is shown next to it. A thin
stripe whose value lies between the extremes of its pixels can still be lost.

A `Scale` is one axis of the plot. Its `cells` are the positions of the heatmap's columns or rows, and its `fraction`
maps a position to the range from 0 to 1. A heatmap holds numbers if its colours are a `Ramp`, which is a continuous
colour scale, and otherwise holds categories.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from .figure import Heat, Ramp, Scale

BLANK = -1.0
_RAMP_TOLERANCE = 0.2  # Two values count as similar if they are within this share of the colour scale.
# A value counts as a stripe if its cells in a pixel number at least this share of the pixel's shorter side. Fewer
# cells are isolated ones, which would cover the picture with specks.
_MIN_STRIPE_SHARE = 0.6


@dataclass(frozen=True)
class Levels:
    """These are a heatmap's values in a form that can be compared and coloured.

    Each is a position from 0 to 1 along the colour scale, or an index into `categories`, or `BLANK` if it is missing.
    """

    values: np.ndarray
    categories: np.ndarray  # These are the heatmap's own category numbers, from the commonest to the rarest.


def resample(heat: Heat, x: Scale, y: Scale, width: int, height: int) -> Levels:
    """Return the level to show in each pixel, as [row from the top, column], keeping thin stripes visible."""
    if isinstance(heat.colours, Ramp):
        cells = Levels(np.nan_to_num(heat.colours.fraction(heat.values), nan=BLANK), np.zeros(0, int))
        tolerance = _RAMP_TOLERANCE
    else:
        cells, tolerance = _ranked_by_rarity(heat.values), 0
    shown = cells.values[np.ix_(nearest_cells(y.cells, y, height), nearest_cells(x.cells, x, width))]
    rows, row_starts = _cells_by_pixel(y, height)
    columns, column_starts = _cells_by_pixel(x, width)
    if (len(rows), len(columns)) != shown.shape:  # Some pixel holds several cells.
        grouped = cells.values[np.ix_(rows, columns)]
        unchanged = np.ones(shown.shape, bool)
        heights, widths = np.diff(row_starts, append=len(rows)), np.diff(column_starts, append=len(columns))

        def by_pixel(reduction: np.ufunc, values: np.ndarray) -> np.ndarray:
            """Return the reduction of `values` over the block of cells in each pixel."""
            return reduction.reduceat(reduction.reduceat(values, row_starts), column_starts, axis=1)

        for extreme in (by_pixel(np.maximum, grouped), by_pixel(np.minimum, grouped)):
            is_similar = np.abs(grouped - extreme.repeat(heights, 0).repeat(widths, 1)) <= tolerance
            similar_count = by_pixel(np.add, is_similar.astype(np.int32))
            is_stripe = similar_count >= _MIN_STRIPE_SHARE * np.minimum.outer(heights, widths)
            _reveal(shown, np.where(is_stripe, extreme, shown), tolerance, unchanged)
    return Levels(shown[::-1], cells.categories)


def nearest_cells(cells: np.ndarray | None, scale: Scale, pixels: int) -> np.ndarray:
    """Return the index of the cell nearest to the centre of each pixel. `cells` holds their positions on the scale."""
    assert cells is not None
    order = np.argsort(cells, kind="stable")
    positions = scale.fraction(cells[order]) * pixels
    boundaries = (positions[1:] + positions[:-1]) / 2
    return order[np.searchsorted(boundaries, np.arange(pixels) + 0.5)]


def _ranked_by_rarity(values: np.ndarray) -> Levels:
    """Return the categories renumbered from the commonest to the rarest, so that a pixel's maximum is its rarest."""
    blank = np.isnan(values)
    numbers = np.where(blank, 0, values).astype(int)
    categories = np.argsort(-np.bincount(numbers[~blank], minlength=1), kind="stable")
    ranks = np.argsort(categories)
    return Levels(np.where(blank, BLANK, ranks[numbers]), categories)


def _cells_by_pixel(scale: Scale, pixels: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of a scale's cells sorted by pixel, and where each pixel's cells start in that list.

    A pixel that holds no cell is given the nearest one, so that no group is empty.
    """
    assert scale.cells is not None
    pixel_of_cell = np.clip(scale.fraction(scale.cells) * pixels, 0, pixels - 1).astype(int)
    empty_pixels = np.setdiff1d(np.arange(pixels), pixel_of_cell)
    cells = np.concatenate([np.arange(len(pixel_of_cell)), nearest_cells(scale.cells, scale, pixels)[empty_pixels]])
    owners = np.concatenate([pixel_of_cell, empty_pixels])
    order = np.argsort(owners, kind="stable")
    return cells[order], np.searchsorted(owners[order], np.arange(pixels))


def _reveal(shown: np.ndarray, wanted: np.ndarray, tolerance: float, unchanged: np.ndarray) -> None:
    """Set a pixel of `shown` to its `wanted` value, in place, if nothing within `tolerance` is shown in or next to it.

    Only pixels in the mask `unchanged` are set, and they are then removed from it. The pixels are visited in four
    interleaved passes, so that once a pixel shows a value, its neighbours need not show it too.
    """
    height, width = shown.shape
    for row, column in ((0, 0), (1, 1), (0, 1), (1, 0)):
        subgrid = np.s_[row::2, column::2]
        hidden, padded = unchanged[subgrid].copy(), np.pad(shown, 1, mode="edge")
        for down, across in itertools.product(range(3), repeat=2):
            neighbours = padded[down : down + height, across : across + width][subgrid]
            hidden &= np.abs(neighbours - wanted[subgrid]) > tolerance
        shown[subgrid][hidden] = wanted[subgrid][hidden]
        unchanged[subgrid][hidden] = False
