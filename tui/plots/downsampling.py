"""A heatmap's cells as pixels, where many cells may fall in one.

A pixel shows the cell at its middle, so colours are never mixed into ones that mean something else. That alone would
lose a thin stripe, or make a ragged border solid, by chance. So a pixel shows its least or greatest cell instead
wherever nothing like that value is on show next to it.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from .figure import Heat, Ramp, Scale

BLANK = -1.0
_ALIKE_ON_A_RAMP = 0.2
_LEAST_STRIPE = 0.6  # of the cells across a pixel. Fewer are strays, which would cover the picture with specks


@dataclass(frozen=True)
class Levels:
    """[row from the top, column]: a share of the ramp, or a category's place in `categories`; else `BLANK`."""

    values: np.ndarray
    categories: np.ndarray  # the heatmap's own numbers, from the commonest to the rarest


def shrunk(heat: Heat, x: Scale, y: Scale, width: int, height: int) -> Levels:
    if isinstance(heat.colours, Ramp):
        cells = Levels(np.nan_to_num(heat.colours.fraction(heat.values), nan=BLANK), np.zeros(0, int))
        alike = _ALIKE_ON_A_RAMP
    else:
        cells, alike = _by_rarity(heat.values), 0
    shown = cells.values[np.ix_(nearest(y.cells, y, height), nearest(x.cells, x, width))]
    (rows, row_starts), (columns, column_starts) = _groups(y, height), _groups(x, width)
    if (len(rows), len(columns)) != shown.shape:
        grouped, free = cells.values[np.ix_(rows, columns)], np.ones(shown.shape, bool)
        heights, widths = np.diff(row_starts, append=len(rows)), np.diff(column_starts, append=len(columns))

        def by_pixel(fold: np.ufunc, values: np.ndarray) -> np.ndarray:
            return fold.reduceat(fold.reduceat(values, row_starts), column_starts, axis=1)

        for extreme in (by_pixel(np.maximum, grouped), by_pixel(np.minimum, grouped)):
            is_like = np.abs(grouped - extreme.repeat(heights, 0).repeat(widths, 1)) <= alike
            no_stray = by_pixel(np.add, is_like.astype(np.int32)) >= _LEAST_STRIPE * np.minimum.outer(heights, widths)
            _reveal(shown, np.where(no_stray, extreme, shown), alike, free)
    return Levels(shown[::-1], cells.categories)


def nearest(cells: np.ndarray | None, scale: Scale, pixels: int) -> np.ndarray:
    """The cell under the middle of each pixel."""
    assert cells is not None
    order = np.argsort(cells, kind="stable")
    places = scale.fraction(cells[order]) * pixels
    return order[np.searchsorted((places[1:] + places[:-1]) / 2, np.arange(pixels) + 0.5)]


def _by_rarity(values: np.ndarray) -> Levels:
    blank = np.isnan(values)
    numbers = np.where(blank, 0, values).astype(int)
    categories = np.argsort(-np.bincount(numbers[~blank], minlength=1), kind="stable")
    return Levels(np.where(blank, BLANK, np.argsort(categories)[numbers]), categories)


def _groups(scale: Scale, pixels: int) -> tuple[np.ndarray, np.ndarray]:
    """The cells of each pixel in turn, and where each pixel's begin. One that has none takes the nearest."""
    assert scale.cells is not None
    own = np.clip(scale.fraction(scale.cells) * pixels, 0, pixels - 1).astype(int)
    bare = np.setdiff1d(np.arange(pixels), own)
    cells = np.concatenate([np.arange(len(own)), nearest(scale.cells, scale, pixels)[bare]])
    owners = np.concatenate([own, bare])
    order = np.argsort(owners, kind="stable")
    return cells[order], np.searchsorted(owners[order], np.arange(pixels))


def _reveal(shown: np.ndarray, wanted: np.ndarray, alike: float, free: np.ndarray) -> None:
    """In place, in the pixels that are `free`. They take turns, so that one speaks for its neighbours."""
    height, width = shown.shape
    for row, column in ((0, 0), (1, 1), (0, 1), (1, 0)):
        turn = np.s_[row::2, column::2]
        hidden, around = free[turn].copy(), np.pad(shown, 1, mode="edge")
        for down, across in itertools.product(range(3), repeat=2):
            hidden &= np.abs(around[down : down + height, across : across + width][turn] - wanted[turn]) > alike
        shown[turn][hidden], free[turn][hidden] = wanted[turn][hidden], False
