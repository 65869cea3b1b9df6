"""This module holds the base class of the panes, and the widgets that they are built from.

The widgets repaint as little as they can, since the terminal may be at the end of a slow link.
"""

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

_CRAMPED_HEIGHT = 12  # A pane with fewer rows than this hides its hint or search field.
_MARK_STYLE = Style(reverse=True, bold=True)


class PaneId(StrEnum):
    """A pane's id names it in the layout, the keymap and the style sheet."""

    PICKER = "picker"
    PARAMETERS = "parameters"
    FIGURE = "figure"
    LIVE = "live"
    ABOUT = "about"
    EDITOR = "editor"


class Pane(Vertical):
    """A pane is a part of the screen with a border and a title. Other threads may only post messages to it."""

    @dataclass
    class Failed(Message):
        """This message says that work for the pane raised an error on another thread."""

        error: Exception

    def __init__(self, kind: PaneId) -> None:
        super().__init__(id=kind.value)
        self.kind = kind
        self._titles = "", ""

    @property
    def is_covered(self) -> bool:
        """This is true while a dialog is open. Any change to a pane then costs a whole screen of output."""
        return not self.screen.is_active

    def put(self, region: Region | None) -> None:
        """Move the pane to `region` of the screen, or hide it if that is None."""
        self.display = region is not None
        if region:
            self.styles.offset, self.styles.width, self.styles.height = region.offset, region.width, region.height
            self.set_class(region.height < _CRAMPED_HEIGHT, "-cramped")

    def set_titles(self, title: str, subtitle: str = "") -> None:
        """Set the titles in the border, as plain text and never as markup.

        Setting a title repaints the pane, so it is done only if one has changed.
        """
        if (title, subtitle) != self._titles:
            self._titles = title, subtitle
            self.border_title, self.border_subtitle = Content(title), Content(subtitle)

    def fail(self, error: Exception) -> None:
        """Report an error to the pane and the app. Any thread may call this."""
        self.post_message(self.Failed(error))


class FrameView(Widget, can_focus=True):
    """This widget shows frames (pictures drawn in characters), and repaints only the lines that have changed."""

    ALLOW_SELECT = False

    class Resized(Message):
        """This message says that the widget needs a new frame, because it was resized or shown again."""

    def __init__(self) -> None:
        super().__init__()
        self._frame: Frame | None = None
        self._marks: dict[tuple[int, int], str] = {}

    def on_resize(self) -> None:
        self.post_message(self.Resized())

    def on_show(self) -> None:
        self.post_message(self.Resized())

    def show(self, frame: Frame) -> None:
        """Show a new frame, repainting the rows that differ from the last one."""
        before, self._frame = self._frame, frame
        if before and before.canvas.cells.shape == frame.canvas.cells.shape:
            changed = (before.canvas.cells != frame.canvas.cells).any(axis=(0, 2))
            self._repaint(np.flatnonzero(changed).tolist())
        else:
            self.refresh()

    def mark(self, marks: dict[tuple[int, int], str]) -> None:
        """Replace the marks, which are characters drawn over the frame in reverse video, keyed by column and row."""
        changed = {row for (_, row), _ in marks.items() ^ self._marks.items()}
        self._marks = marks
        self._repaint(sorted(changed))

    def _repaint(self, rows: list[int]) -> None:
        """Ask Textual to repaint only these rows."""
        if rows:
            self.refresh(*(Region(0, row, self.size.width, 1) for row in rows))

    def render_line(self, y: int) -> Strip:
        """Return row `y` of the frame, with its marks, fitted to the widget's width."""
        if not self._frame or y >= len(self._frame.strips):
            return Strip.blank(self.size.width, Style())
        strip = self._frame.strips[y]
        for (column, row), glyph in self._marks.items():
            if row == y and column < strip.cell_length:
                strip = Strip.join(
                    [strip.crop(0, column), Strip([Segment(glyph, _MARK_STYLE)]), strip.crop(column + 1)]
                )
        return strip.adjust_cell_length(self.size.width, Style())


class TextLine(Widget):
    """This widget is one line with a text at each end. Changing it does not make Textual lay out the screen again."""

    ALLOW_SELECT = False
    left = right = ""

    def update(self, left: str | None = None, right: str | None = None) -> None:
        """Set the text at either end. An end that is not given keeps its text."""
        new = self.left if left is None else left, self.right if right is None else right
        if new != (self.left, self.right):
            self.left, self.right = new
            self.refresh()

    def render_line(self, y: int) -> Strip:
        """Return the line, with the left text cut short if it would run into the right one."""
        right = f" {self.right}" if self.right else ""
        room = max(0, self.size.width - cell_len(right))
        left = self.left if cell_len(self.left) <= room else set_cell_size(self.left, max(0, room - 1)) + "…"
        style = self.rich_style
        return Strip([Segment(set_cell_size(left, room), style), Segment(right, style + Style(bold=True))])
