"""This module defines a sheet, which is a pixel image together with its position on the terminal's screen.

A `Box` is a rectangle. Boxes on the screen are measured in characters, and `Graphics` gives the width and height of one
character in pixels. The plot's cursor is kept apart from the image, so that moving it does not redraw the figure.
"""

from dataclasses import dataclass

import numpy as np

from ..plots.canvas import Box
from ..terminal import image_encoding
from ..terminal.look import Graphics

_BLACK = 0x000000
_WHITE = 0xFFFFFF
_MIN_CROSSHAIR_RADIUS = 4  # This is in pixels.
_CROSSHAIR_GAP = 2  # Each arm of the crosshair leaves this many pixels clear beside the centre.


@dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet is an image that covers a box of the screen, with an optional cursor that is drawn as a crosshair."""

    box: Box
    pixels: np.ndarray  # This is [row, column], and holds colours as 0xRRGGBB.
    graphics: Graphics
    cursor: tuple[int, int] | None = None  # This is a row and a column of `pixels`.

    def cut(self, box: Box) -> np.ndarray:
        """Return the pixels in any box of the screen, with the crosshair. Those outside the image are transparent.

        This lets one part of the picture be sent to the terminal without the rest.
        """
        width, height = self.graphics.width, self.graphics.height
        part = np.full((box.height * height, box.width * width), image_encoding.CLEAR, np.int32)
        if shared := box.overlap(self.box):
            source = shared.within(self.box).times(width, height)
            target = shared.within(box).times(width, height)
            part[target.slices] = self.pixels[source.slices]
        part_in_image = box.within(self.box).times(width, height)
        part_bounds = Box(0, 0, part_in_image.width, part_in_image.height)
        for bar, colour in self._crosshair():
            if visible := bar.within(part_in_image).overlap(part_bounds):
                part[visible.slices] = colour
        return part

    @property
    def under_cursor(self) -> Box | None:
        """This is the box of characters that the crosshair and its outline touch, or None if there is no cursor.

        When the cursor moves, only this box at the old and the new position has to be sent to the terminal again.
        """
        if not self.cursor:
            return None
        row, column = self.cursor
        radius = self._crosshair_radius + 1
        top, bottom = (self.box.top + (row + offset) // self.graphics.height for offset in (-radius, radius))
        left, right = (self.box.left + (column + offset) // self.graphics.width for offset in (-radius, radius))
        return Box(left, top, right - left + 1, bottom - top + 1).overlap(self.box)

    @property
    def _crosshair_radius(self) -> int:
        """This is the distance in pixels from the crosshair's centre to the tip of an arm. It grows with the font."""
        return max(_MIN_CROSSHAIR_RADIUS, self.graphics.height // 2)

    def _crosshair(self) -> list[tuple[Box, int]]:
        """Return the rectangles of pixels that make up the crosshair, with their colours, in drawing order.

        The arms are white with a black outline, so they show on any colour. The centre is left open, so the point
        under the cursor stays visible.
        """
        if not self.cursor:
            return []
        row, column = self.cursor
        length = self._crosshair_radius - _CROSSHAIR_GAP
        starts = -self._crosshair_radius, _CROSSHAIR_GAP + 1
        arms = [Box(column + start, row, length, 1) for start in starts]
        arms += [Box(column, row + start, 1, length) for start in starts]
        outlines = [Box(arm.left - 1, arm.top - 1, arm.width + 2, arm.height + 2) for arm in arms]
        return [*((outline, _BLACK) for outline in outlines), *((arm, _WHITE) for arm in arms)]
