"""This module defines the grid of coloured characters on which figures are drawn, and rectangles within a grid."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from rich.cells import cell_len
from rich.color import Color
from rich.segment import Segment
from rich.style import Style

from .palette import ANSI, DEFAULT


@dataclass(frozen=True)
class Box:
    """A box is a rectangle of characters or of pixels, with rows counted from the top."""

    left: int
    top: int
    width: int
    height: int

    def holds(self, column: float, row: float) -> bool:
        """Return whether the point lies inside the box.

        This tells which plot a position on the screen belongs to.
        """
        return 0 <= column - self.left < self.width and 0 <= row - self.top < self.height

    def within(self, other: Box) -> Box:
        """Return this box with its position measured from the top left corner of `other`.

        This turns a position on the screen into a position in an image that covers `other`.
        """
        return Box(self.left - other.left, self.top - other.top, self.width, self.height)

    def overlap(self, other: Box) -> Box | None:
        """Return the intersection of the two boxes, or None if it is empty.

        This clips a box, such as a part of the cursor's crosshair, to the image in which it is to be drawn.
        """
        left, top = max(self.left, other.left), max(self.top, other.top)
        right = min(self.left + self.width, other.left + other.width)
        bottom = min(self.top + self.height, other.top + other.height)
        return Box(left, top, right - left, bottom - top) if left < right and top < bottom else None

    def times(self, across: int, down: int) -> Box:
        """Return the box with its position and size scaled by these factors, as from characters to pixels."""
        return Box(self.left * across, self.top * down, self.width * across, self.height * down)

    @property
    def slices(self) -> tuple[slice, slice]:
        """These are the slices that select the box from an array [row, column]."""
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)


class Canvas:
    """A canvas is a grid of characters, each with a foreground and a background colour.

    `cells` is [3, row, column]. Its three planes are `glyphs`, which are the characters' Unicode code points,
    `foregrounds` and `backgrounds`. Colours are integers, as defined in `palette`.
    """

    def __init__(self, cells: np.ndarray) -> None:
        self.cells = cells
        self.glyphs, self.foregrounds, self.backgrounds = cells
        self.height, self.width = self.glyphs.shape

    @classmethod
    def blank(cls, width: int, height: int) -> Canvas:
        """Return a canvas of spaces in the terminal's default colours."""
        cells = np.full((3, max(0, height), max(0, width)), DEFAULT)
        cells[0] = ord(" ")
        return cls(cells)

    def part(self, box: Box) -> Canvas:
        """Return a view of one box of the canvas. Drawing on the view draws on this canvas."""
        return Canvas(self.cells[:, *box.slices])

    def write(self, column: int, row: int, text: str, foreground: int = DEFAULT, background: int | None = None) -> int:
        """Write text from this position, clipped to the canvas, and return the column just after the whole text.

        A character that is not exactly one column wide becomes "?". With no `background`, the old one is kept.
        """
        column = max(0, column)
        if 0 <= row < self.height:
            visible = text[: max(0, self.width - column)]
            codes = [ord(character if cell_len(character) == 1 else "?") for character in visible]
            where = row, slice(column, column + len(codes))
            self.glyphs[where], self.foregrounds[where] = codes, foreground
            if background is not None:
                self.backgrounds[where] = background
        return column + len(text)

    def segments(self, row: int, coloured: bool = True) -> list[Segment]:
        """Return one row as rich's segments, each of which is a stretch of text in one pair of colours.

        rich is the library through which coloured text reaches the terminal.
        """
        glyphs, foregrounds, backgrounds = self.cells[:, row]
        text = glyphs.astype("<u4").tobytes().decode("utf-32-le")
        if not coloured or not text:
            return [Segment(text, _rich_style(DEFAULT, DEFAULT))]
        # A space shows no foreground, so it takes that of the character before. This makes for fewer segments.
        last_visible = np.maximum.accumulate(np.where(glyphs != ord(" "), np.arange(self.width), 0))
        foregrounds = foregrounds[last_visible]
        changes = (foregrounds[1:] != foregrounds[:-1]) | (backgrounds[1:] != backgrounds[:-1])
        starts = [0, *(np.flatnonzero(changes) + 1).tolist()]
        stretches = zip(starts, [*starts[1:], self.width], foregrounds[starts].tolist(), backgrounds[starts].tolist())
        return [
            Segment(text[start:stop], _rich_style(foreground, background))
            for start, stop, foreground, background in stretches
        ]

    def text(self) -> str:
        """Return the canvas as lines of plain text, with no colours or trailing spaces."""
        return "\n".join(self.segments(row, coloured=False)[0].text.rstrip() for row in range(self.height))


def _rich_colour(code: int) -> Color | None:
    """Return rich's colour for one of `palette`'s integers, or None for the terminal's default."""
    if code == DEFAULT:
        return None
    return Color.from_ansi(code - ANSI) if code >= ANSI else Color.from_rgb(code >> 16, code >> 8 & 255, code & 255)


@functools.lru_cache(maxsize=8192)
def _rich_style(foreground: int, background: int) -> Style:
    """Return rich's style for a pair of colours. It is cached, since a picture repeats few pairs many times."""
    return Style(color=_rich_colour(foreground), bgcolor=_rich_colour(background))
