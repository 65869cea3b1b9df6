"""This module holds the widget that shows the figure's picture, draws the cursor on it, and handles the mouse.

A `Picture` is a figure laid out on the terminal's characters, with a plot area for each panel. Its `grain` is the
number of pixels across and down one character. A `Cursor` is a panel and a point in that panel's units. A `Sheet` holds
the pixels to show, with their place on the screen and the cursor's position among them.
"""

from dataclasses import dataclass

from textual import events
from textual.geometry import Offset
from textual.message import Message

from ...pixels.sheet import Sheet
from ...plots.canvas import Box
from ...plots.draw import Picture
from ...workspace.state.cursor import Cursor
from .base import FrameView

_WHEEL_ZOOM = 0.7  # One notch of the wheel multiplies or divides the ranges by this.


class FigureView(FrameView):
    """This widget shows a figure and lets the user explore it with the mouse.

    A click places the cursor, a drag zooms to its box, and the wheel zooms around the pointer.
    """

    @dataclass
    class Pointed(Message):
        """This message asks for the cursor to be put where the mouse pointed."""

        cursor: Cursor

    @dataclass
    class Boxed(Message):
        """This message asks for a zoom to the box that was dragged."""

        corner: Cursor
        opposite: Cursor
        tall: bool  # This is false if the drag stayed in one row. Only the box's width counts then.

    @dataclass
    class Wheeled(Message):
        """This message asks for the ranges to be multiplied by `factor` around the cursor."""

        factor: float

    @dataclass
    class Drawn(Message):
        """This message carries the picture's pixels, which the app must send itself because Textual cannot."""

        sheet: Sheet

    def __init__(self) -> None:
        super().__init__()
        self.picture: Picture | None = None
        self.pinned_picture: Picture | None = None  # This is the pinned figure's part of the same canvas.
        self._is_on_pinned = False  # This is true if the mouse last pointed at the pinned figure.
        self._pressed: tuple[Cursor, Offset] | None = None

    def mark_cursor(self, cursor: Cursor, pinned: Cursor | None) -> None:
        """Draw the cursor on the picture, in pixels if the picture has them, and otherwise as a character."""
        if not (picture := self.picture):
            return
        column, row = cursor.position(picture)
        marks = {(column, row): ">" if picture.figure.panels[cursor.panel].table else "+"}
        if picture.pixels is not None and picture.look.graphics:
            box = Box(*self.content_region.offset, picture.canvas.width, picture.canvas.height)
            across, down = cursor.snapped_to_cell(picture.figure).position(picture, picture.grain)
            self.post_message(self.Drawn(Sheet(box, picture.pixels, picture.look.graphics, (down, across))))
            marks = {}
        if picture.figure.stacked:  # The panels share their x axis, so the others get a pointer at the same x.
            marks |= {(column, area.top): "▼" for number, area in picture.areas.items() if number != cursor.panel}
        if pinned and (other := self.pinned_picture) and pinned.panel in other.areas:
            marks[pinned.position(other)] = ">" if other.figure.panels[pinned.panel].table else "+"
        self.mark(marks)

    def _point_under_mouse(self, event: events.MouseEvent, panel: int | None = None) -> Cursor | None:
        """Return the point of the figure under the mouse, or None.

        With `panel`, return the nearest point in that one. Some terminals report where the pointer is within a
        character. For the others, the character's centre is used.
        """
        column, row = (x if x % 1 else x + 0.5 for x in (event.pointer_x, event.pointer_y))
        if not self.picture:
            return None
        if panel is None:
            self._is_on_pinned = bool(self.pinned_picture and not Cursor.at(self.picture, column, row))
        if self._is_on_pinned and (other := self.pinned_picture):
            cursor = Cursor.at(other, column, row, panel)
            return cursor and cursor.carried(other.figure, self.picture.figure, {})
        return Cursor.at(self.picture, column, row, panel)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        """Put the cursor under the pointer, and begin a possible drag."""
        if cursor := self._point_under_mouse(event):
            self._pressed = cursor, event.offset
            self.capture_mouse()
            self.post_message(self.Pointed(cursor))

    def on_mouse_move(self, event: events.MouseMove) -> None:
        """Draw the outline of the box while it is being dragged."""
        if self._pressed:
            _, origin = self._pressed
            self.mark(_outline(origin, event.offset))

    def on_mouse_up(self, event: events.MouseUp) -> None:
        """End a drag by zooming to its box. A drag of at most one column counts as a click."""
        pressed, self._pressed = self._pressed, None
        self.release_mouse()
        if not pressed:
            return
        start, origin = pressed
        end = self._point_under_mouse(event, start.panel)
        if end and abs(event.x - origin.x) > 1:
            self.post_message(self.Pointed(Cursor(start.panel, (start.x + end.x) / 2, (start.y + end.y) / 2)))
            self.post_message(self.Boxed(start, end, tall=event.y != origin.y))
        elif end:
            self.post_message(self.Pointed(start))

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._wheel(event, _WHEEL_ZOOM)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._wheel(event, 1 / _WHEEL_ZOOM)

    def _wheel(self, event: events.MouseEvent, factor: float) -> None:
        """Put the cursor under the pointer, and ask for a zoom by `factor` around it."""
        if cursor := self._point_under_mouse(event):
            self.post_message(self.Pointed(cursor))
            self.post_message(self.Wheeled(factor))


def _outline(corner: Offset, opposite: Offset) -> dict[tuple[int, int], str]:
    """Return the characters that outline the box between two corners, keyed by column and row."""
    left, right = sorted((corner.x, opposite.x))
    top, bottom = sorted((corner.y, opposite.y))
    sides = {(x, y): "│" for x in (left, right) for y in range(top, bottom)}
    edges = {(x, y): "─" for x in range(left, right) for y in (top, bottom)}
    corners = {(x, y): "+" for x in (left, right) for y in (top, bottom)}
    return {(x, y): glyph for (x, y), glyph in (sides | edges | corners).items() if x >= 0 and y >= 0}
