"""This module holds the editor pane, which shows a model's text and marks the line that has a mistake."""

from dataclasses import dataclass

from rich.style import Style
from rich.text import Text
from textual.app import ComposeResult
from textual.content import Content
from textual.message import Message
from textual.widgets import Static, TextArea

from .base import Pane, PaneId

_MISTAKE = Style(color="red", bold=True, underline=True)


class _MarkedText(TextArea):
    """This text area underlines one line."""

    marked: int | None = None  # This is the line's index.

    def get_line(self, line_index: int) -> Text:
        line = super().get_line(line_index)
        if line_index == self.marked:
            line.stylize(_MISTAKE)
        return line

    def mark(self, index: int | None) -> None:
        """Mark the line with this index, or no line."""
        if index != self.marked:
            self.marked = index
            self.notify_style_update()  # This makes the text area forget the lines that it has drawn.
            self.refresh()


class EditorPane(Pane):
    """This pane holds the text, and beneath it a remark or the explanation of a mistake."""

    @dataclass
    class Typed(Message):
        """This message says that the text has changed."""

    def __init__(self) -> None:
        super().__init__(PaneId.EDITOR)
        self.view = _MarkedText(show_line_numbers=True, compact=True, highlight_cursor_line=False)
        self.view.cursor_blink = False
        self._remark = Static(id="remark")

    def compose(self) -> ComposeResult:
        yield from (self.view, self._remark)

    def load(self, text: str) -> None:
        """Replace the text, and put the cursor at the end of the first equation."""
        self.view.load_text(text)
        lines = text.split("\n")
        heading = next((number for number, line in enumerate(lines) if line.lstrip().lower().startswith("[next]")), -1)
        row = min(heading + 1, len(lines) - 1)
        end = max(lines[row].rfind('"'), lines[row].rfind("'"))
        self.view.move_cursor((row, len(lines[row]) if end < 0 else end))
        self.call_after_refresh(self.view.scroll_cursor_visible, center=True)

    def say(self, remark: str, is_mistake: bool = False, line: int | None = None) -> None:
        """Show a remark beneath the text. A mistake may have the number of its line."""
        self._remark.update(Content.styled(remark, "bold $error" if is_mistake else ""))
        self.view.mark(line and line - 1)
        self.call_after_refresh(self.view.scroll_cursor_visible)  # A longer remark takes rows from the text.

    def on_text_area_changed(self) -> None:
        self.post_message(self.Typed())
