"""A grid of coloured characters."""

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
    left: int
    top: int
    width: int
    height: int

    def holds(self, column: float, row: float) -> bool:
        return 0 <= column - self.left < self.width and 0 <= row - self.top < self.height

    def within(self, other: Box) -> Box:
        """Counted from the other's corner."""
        return Box(self.left - other.left, self.top - other.top, self.width, self.height)

    def overlap(self, other: Box) -> Box | None:
        left, top = max(self.left, other.left), max(self.top, other.top)
        right = min(self.left + self.width, other.left + other.width)
        bottom = min(self.top + self.height, other.top + other.height)
        return Box(left, top, right - left, bottom - top) if left < right and top < bottom else None

    def times(self, across: int, down: int) -> Box:
        return Box(self.left * across, self.top * down, self.width * across, self.height * down)

    @property
    def slices(self) -> tuple[slice, slice]:
        """Of an array [row, column]."""
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)


class Canvas:
    """`cells` is [glyph / ink / ground, row, column]: code points, and the colours of `palette`."""

    def __init__(self, cells: np.ndarray) -> None:
        self.cells = cells
        self.glyphs, self.inks, self.grounds = cells
        self.height, self.width = self.glyphs.shape

    @classmethod
    def blank(cls, width: int, height: int) -> Canvas:
        cells = np.full((3, max(0, height), max(0, width)), DEFAULT)
        cells[0] = ord(" ")
        return cls(cells)

    def part(self, box: Box) -> Canvas:
        """What is drawn there is drawn here."""
        return Canvas(self.cells[:, *box.slices])

    def write(self, column: int, row: int, text: str, ink: int = DEFAULT, ground: int | None = None) -> int:
        """Returns the column after the text."""
        column = max(0, column)
        if 0 <= row < self.height:
            codes = [ord(x if cell_len(x) == 1 else "?") for x in text[: max(0, self.width - column)]]
            where = row, slice(column, column + len(codes))
            self.glyphs[where], self.inks[where] = codes, ink
            if ground is not None:
                self.grounds[where] = ground
        return column + len(text)

    def segments(self, row: int, coloured: bool = True) -> list[Segment]:
        """Runs of one style. A space takes any ink, which makes the runs long and the output small."""
        glyphs, inks, grounds = self.cells[:, row]
        text = glyphs.astype("<u4").tobytes().decode("utf-32-le")
        if not coloured or not text:
            return [Segment(text, _style(DEFAULT, DEFAULT))]
        last_inked = np.maximum.accumulate(np.where(glyphs != ord(" "), np.arange(self.width), 0))
        inks = inks[last_inked]
        changes = (inks[1:] != inks[:-1]) | (grounds[1:] != grounds[:-1])
        starts = [0, *(np.flatnonzero(changes) + 1).tolist()]
        runs = zip(starts, [*starts[1:], self.width], inks[starts].tolist(), grounds[starts].tolist())
        return [Segment(text[start:stop], _style(ink, ground)) for start, stop, ink, ground in runs]

    def text(self) -> str:
        return "\n".join(self.segments(row, coloured=False)[0].text.rstrip() for row in range(self.height))


def _colour(code: int) -> Color | None:
    if code == DEFAULT:
        return None
    return Color.from_ansi(code - ANSI) if code >= ANSI else Color.from_rgb(code >> 16, code >> 8 & 255, code & 255)


@functools.lru_cache(maxsize=8192)
def _style(ink: int, ground: int) -> Style:
    return Style(color=_colour(ink), bgcolor=_colour(ground))
