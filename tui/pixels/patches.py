"""The pieces in which a picture is sent."""

import itertools
from dataclasses import dataclass

import numpy as np

from ..plots.canvas import Box
from ..terminal import image_encoding
from ..terminal.look import Graphics, Protocol

MOST_ROWS, MOST_COLUMNS = 400, 1000  # of a screen
_TILE = 8, 2  # columns and rows


@dataclass(frozen=True)
class Patch:
    """Characters of the screen, and their pixels. It can be encoded on any thread."""

    box: Box
    pixels: np.ndarray
    graphics: Graphics

    def encoded(self) -> str:
        box = self.box
        move = f"\x1b[{box.top + 1};{box.left + 1}H"
        if self.graphics.protocol is Protocol.SIXEL:
            return move + image_encoding.sixel_at_cursor(self.pixels, self.graphics)
        number = 1 + box.top * MOST_COLUMNS + box.left
        if (self.pixels == image_encoding.CLEAR).all():
            return image_encoding.kitty_delete(number)
        return move + image_encoding.kitty(self.pixels, box.width, box.height, number)


def kitty_tiles(due: np.ndarray) -> list[Box]:
    """It is given many small pictures, so that one can be replaced alone."""
    rows, columns = np.nonzero(due)
    corners = sorted(set(zip((rows // _TILE[1]).tolist(), (columns // _TILE[0]).tolist())))
    return [Box(column, row, 1, 1).times(*_TILE) for row, column in corners]


def sixel_boxes(due: np.ndarray, graphics: Graphics) -> list[Box]:
    return [part for box in _rectangles(due) for part in sixel_parts(box, graphics)]


def _rectangles(mask: np.ndarray) -> list[Box]:
    """Each run of a row, joined to the same run in the rows below it."""
    by_foot: dict[tuple[int, int, int], Box] = {}
    for row in np.flatnonzero(mask.any(axis=1)).tolist():
        edges = np.flatnonzero(np.diff(mask[row], prepend=False, append=False)).tolist()
        for left, right in zip(edges[::2], edges[1::2]):
            above = by_foot.pop((row, left, right), Box(left, row, 0, 0))
            by_foot[row + 1, left, right] = Box(left, above.top, right - left, above.height + 1)
    return list(by_foot.values())


def sixel_parts(box: Box, graphics: Graphics) -> list[Box]:
    """Each within the size that any terminal takes."""
    across, down = image_encoding.LARGEST_SIXEL // graphics.width, image_encoding.LARGEST_SIXEL // graphics.height
    corners = itertools.product(range(0, box.height, down), range(0, box.width, across))
    return [
        Box(box.left + left, box.top + top, min(across, box.width - left), min(down, box.height - top))
        for top, left in corners
    ]
