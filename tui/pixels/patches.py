"""This module cuts a pixel image into patches, which are the rectangles in which it is sent to the terminal.

Sending only the patches that have changed keeps the output small. There are two protocols for sending them. A sixel
image paints over whatever is on the screen. A kitty image is an object with an id, which can be replaced or deleted.
Boxes and masks here are measured in characters of the screen, and masks are [row, column].

`Graphics` gives the terminal's protocol, and the width and height of one character in pixels.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ..plots.canvas import Box
from ..terminal import image_encoding
from ..terminal.look import Graphics, Protocol

# Pixels can be shown on a screen of up to this size.
MAX_ROWS = 400
MAX_COLUMNS = 1000

# For kitty, the screen is divided into a fixed grid of images of this size.
_KITTY_IMAGE_COLUMNS = 8
_KITTY_IMAGE_ROWS = 2


@dataclass(frozen=True)
class Patch:
    """A patch is a box of the screen with a copy of the pixels to show there, so any thread can encode it."""

    box: Box
    pixels: np.ndarray
    graphics: Graphics

    def encoded(self) -> str:
        """Return the escape sequences that draw the patch. For kitty, a transparent patch deletes the image there."""
        box = self.box
        move = f"\x1b[{box.top + 1};{box.left + 1}H"
        if self.graphics.protocol is Protocol.SIXEL:
            return move + image_encoding.sixel_at_cursor(self.pixels, self.graphics)
        # The id depends only on the position, so that a new image replaces the old one there.
        image_id = 1 + box.top * MAX_COLUMNS + box.left
        if (self.pixels == image_encoding.CLEAR).all():
            return image_encoding.kitty_delete(image_id)
        return move + image_encoding.kitty(self.pixels, box.width, box.height, image_id)


def kitty_boxes(to_send: np.ndarray) -> list[Box]:
    """Return the boxes of a fixed grid that hold any character of the mask `to_send`.

    A picture goes to kitty as many small images, so that one of them can be replaced without sending the rest.
    """
    rows, columns = np.nonzero(to_send)
    grid_rows, grid_columns = (rows // _KITTY_IMAGE_ROWS).tolist(), (columns // _KITTY_IMAGE_COLUMNS).tolist()
    positions = sorted(set(zip(grid_rows, grid_columns)))
    return [Box(column, row, 1, 1).times(_KITTY_IMAGE_COLUMNS, _KITTY_IMAGE_ROWS) for row, column in positions]


def sixel_boxes(to_send: np.ndarray, graphics: Graphics) -> list[Box]:
    """Return boxes that cover exactly the mask `to_send`, since a sixel image would paint over any text beside it."""
    return [part for box in _rectangles(to_send) for part in sixel_parts(box, graphics)]


def _rectangles(mask: np.ndarray) -> list[Box]:
    """Return disjoint rectangles that cover exactly the true entries of a mask.

    Each horizontal stretch of true entries extends the rectangle just above it if that spans the same columns, and
    otherwise starts a new one.
    """
    # A rectangle's key is the row just below it, and its left and right edges.
    rectangles: dict[tuple[int, int, int], Box] = {}
    for row in np.flatnonzero(mask.any(axis=1)).tolist():
        edges = np.flatnonzero(np.diff(mask[row], prepend=False, append=False)).tolist()
        for left, right in zip(edges[::2], edges[1::2]):
            above = rectangles.pop((row, left, right), Box(left, row, 0, 0))
            rectangles[row + 1, left, right] = Box(left, above.top, right - left, above.height + 1)
    return list(rectangles.values())


def sixel_parts(box: Box, graphics: Graphics) -> list[Box]:
    """Return the box split into parts, each small enough for any terminal to accept as one sixel image."""
    max_width = image_encoding.LARGEST_SIXEL // graphics.width
    max_height = image_encoding.LARGEST_SIXEL // graphics.height
    corners = itertools.product(range(0, box.height, max_height), range(0, box.width, max_width))
    return [
        Box(box.left + left, box.top + top, min(max_width, box.width - left), min(max_height, box.height - top))
        for top, left in corners
    ]
