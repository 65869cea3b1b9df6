"""What the panes are made of."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual.containers import Vertical
from textual.content import Content
from textual.geometry import Region
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from ..frame import Frame

_CRAMPED = 12  # rows, below which a pane leaves out what it can
_MARK = Style(reverse=True, bold=True)


class PaneId(StrEnum):
    PICKER = "picker"
    PARAMETERS = "parameters"
    FIGURE = "figure"
    LIVE = "live"
    ABOUT = "about"


class Pane(Vertical):
    """A part of the screen with a border and a title. Its other threads may only post messages to it."""

    @dataclass
    class Failed(Message):
        error: Exception

    def __init__(self, kind: PaneId) -> None:
        super().__init__(id=kind.value)
        self.kind = kind
        self._titles = "", ""

    @property
    def is_covered(self) -> bool:
        """By a dialog. Any change to a pane then costs a whole screen of output."""
        return not self.screen.is_active

    def put(self, place: Region | None) -> None:
        """With no place, it is hidden."""
        self.display = place is not None
        if place:
            self.styles.offset, self.styles.width, self.styles.height = place.offset, place.width, place.height
            self.set_class(place.height < _CRAMPED, "-cramped")

    def name_as(self, title: str, subtitle: str = "") -> None:
        """Never as markup. Setting a title repaints the pane, so only when it changes."""
        if (title, subtitle) != self._titles:
            self._titles = title, subtitle
            self.border_title, self.border_subtitle = Content(title), Content(subtitle)

    def fail(self, error: Exception) -> None:
        """From any thread."""
        self.post_message(self.Failed(error))


class Screenlet(Widget, can_focus=True):
    """Shows frames, and sends only the lines that changed."""

    ALLOW_SELECT = False

    class Resized(Message):
        """Or shown again: it needs a new frame."""

    def __init__(self) -> None:
        super().__init__()
        self._frame: Frame | None = None
        self._marks: dict[tuple[int, int], str] = {}

    def on_resize(self) -> None:
        self.post_message(self.Resized())

    def on_show(self) -> None:
        self.post_message(self.Resized())

    def show(self, frame: Frame) -> None:
        before, self._frame = self._frame, frame
        if before and before.canvas.cells.shape == frame.canvas.cells.shape:
            changed = (before.canvas.cells != frame.canvas.cells).any(axis=(0, 2))
            self._repaint(np.flatnonzero(changed).tolist())
        else:
            self.refresh()

    def mark(self, marks: dict[tuple[int, int], str]) -> None:
        """Characters to show in reverse, by column and row."""
        changed = {row for (_, row), _ in marks.items() ^ self._marks.items()}
        self._marks = marks
        self._repaint(sorted(changed))

    def _repaint(self, rows: list[int]) -> None:
        if rows:
            self.refresh(*(Region(0, row, self.size.width, 1) for row in rows))

    def render_line(self, y: int) -> Strip:
        if not self._frame or y >= len(self._frame.strips):
            return Strip.blank(self.size.width, Style())
        strip = self._frame.strips[y]
        for (column, row), glyph in self._marks.items():
            if row == y and column < strip.cell_length:
                strip = Strip.join([strip.crop(0, column), Strip([Segment(glyph, _MARK)]), strip.crop(column + 1)])
        return strip.adjust_cell_length(self.size.width, Style())


class TextLine(Widget):
    """One line, with something at each end. Changing it costs no layout."""

    ALLOW_SELECT = False
    left = right = ""

    def update(self, left: str | None = None, right: str | None = None) -> None:
        new = self.left if left is None else left, self.right if right is None else right
        if new != (self.left, self.right):
            self.left, self.right = new
            self.refresh()

    def render_line(self, y: int) -> Strip:
        right = f" {self.right}" if self.right else ""
        room = max(0, self.size.width - cell_len(right))
        left = self.left if cell_len(self.left) <= room else set_cell_size(self.left, max(0, room - 1)) + "…"
        style = self.rich_style
        return Strip([Segment(set_cell_size(left, room), style), Segment(right, style + Style(bold=True))])
