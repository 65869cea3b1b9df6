"""A picture in pixels, in its place on the screen."""

from dataclasses import dataclass

import numpy as np

from ..plots.canvas import Box
from ..terminal import image_encoding
from ..terminal.look import Graphics


@dataclass(frozen=True, eq=False)
class Sheet:
    """Pixels over a box of the screen, with the cursor at a row and column of them."""

    box: Box
    pixels: np.ndarray
    graphics: Graphics
    cursor: tuple[int, int] | None = None

    def cut(self, box: Box) -> np.ndarray:
        """The pixels of any box of the screen."""
        width, height = self.graphics.width, self.graphics.height
        part = np.full((box.height * height, box.width * width), image_encoding.CLEAR, np.int32)
        if shared := box.overlap(self.box):
            source, target = (shared.within(each).times(width, height) for each in (self.box, box))
            part[target.slices] = self.pixels[source.slices]
        corner, own = box.within(self.box).times(width, height), Box(0, 0, *part.shape[::-1])
        for bar, colour in self._crosshair():
            if seen := bar.within(corner).overlap(own):
                part[seen.slices] = colour
        return part

    @property
    def under_cursor(self) -> Box | None:
        """The characters that its crosshair touches."""
        if not self.cursor:
            return None
        (row, column), reach = self.cursor, self._reach + 1
        top, bottom = (self.box.top + (row + x) // self.graphics.height for x in (-reach, reach))
        left, right = (self.box.left + (column + x) // self.graphics.width for x in (-reach, reach))
        return Box(left, top, right - left + 1, bottom - top + 1).overlap(self.box)

    @property
    def _reach(self) -> int:
        return max(4, self.graphics.height // 2)

    def _crosshair(self) -> list[tuple[Box, int]]:
        """White on black, to show on any colour, with a gap for the cell that it points at."""
        if not self.cursor:
            return []
        (row, column), length = self.cursor, self._reach - 2
        arms = [Box(column + start, row, length, 1) for start in (-self._reach, 3)]
        arms += [Box(column, row + start, 1, length) for start in (-self._reach, 3)]
        edges = [Box(arm.left - 1, arm.top - 1, arm.width + 2, arm.height + 2) for arm in arms]
        return [*((edge, 0x000000) for edge in edges), *((arm, 0xFFFFFF) for arm in arms)]
