"""The figure's picture, with its cursor and the mouse."""

from dataclasses import dataclass

from textual import events
from textual.geometry import Offset
from textual.message import Message

from ...pixels.sheet import Sheet
from ...plots.canvas import Box
from ...plots.draw import Picture
from ...workspace.state.cursor import Cursor
from .base import Screenlet

_WHEEL_ZOOM = 0.7


class FigureView(Screenlet):
    """A click places the cursor, a drag zooms to its box, and the wheel zooms about the pointer."""

    @dataclass
    class Pointed(Message):
        cursor: Cursor

    @dataclass
    class Boxed(Message):
        corner: Cursor
        opposite: Cursor
        tall: bool  # otherwise only its width counts

    @dataclass
    class Wheeled(Message):
        factor: float

    @dataclass
    class Drawn(Message):
        """Its pixels, which Textual knows nothing of."""

        sheet: Sheet

    def __init__(self) -> None:
        super().__init__()
        self.picture: Picture | None = None
        self._pressed: tuple[Cursor, Offset] | None = None

    def mark_cursor(self, cursor: Cursor) -> None:
        if not (picture := self.picture):
            return
        column, row = cursor.position(picture)
        marks = {(column, row): ">" if picture.figure.panels[cursor.panel].table else "+"}
        if picture.pixels is not None and picture.look.graphics:
            box = Box(*self.content_region.offset, picture.canvas.width, picture.canvas.height)
            across, down = cursor.on_its_cell(picture.figure).position(picture, picture.grain)
            self.post_message(self.Drawn(Sheet(box, picture.pixels, picture.look.graphics, (down, across))))
            marks = {}
        if picture.figure.stacked:
            marks[column, picture.areas[1 - cursor.panel].top] = "▼"
        self.mark(marks)

    def _under(self, event: events.MouseEvent, panel: int | None = None) -> Cursor | None:
        """Some terminals tell where the pointer is within a character."""
        column, row = (x if x % 1 else x + 0.5 for x in (event.pointer_x, event.pointer_y))
        return Cursor.at(self.picture, column, row, panel) if self.picture else None

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if cursor := self._under(event):
            self._pressed = cursor, event.offset
            self.capture_mouse()
            self.post_message(self.Pointed(cursor))

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._pressed:
            _, origin = self._pressed
            self.mark(_outline(origin, event.offset))

    def on_mouse_up(self, event: events.MouseUp) -> None:
        pressed, self._pressed = self._pressed, None
        self.release_mouse()
        if not pressed:
            return
        start, origin = pressed
        end = self._under(event, start.panel)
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
        if cursor := self._under(event):
            self.post_message(self.Pointed(cursor))
            self.post_message(self.Wheeled(factor))


def _outline(corner: Offset, opposite: Offset) -> dict[tuple[int, int], str]:
    left, right = sorted((corner.x, opposite.x))
    top, bottom = sorted((corner.y, opposite.y))
    sides = {(x, y): "│" for x in (left, right) for y in range(top, bottom)}
    edges = {(x, y): "─" for x in range(left, right) for y in (top, bottom)}
    corners = {(x, y): "+" for x in (left, right) for y in (top, bottom)}
    return {(x, y): glyph for (x, y), glyph in (sides | edges | corners).items() if x >= 0 and y >= 0}
