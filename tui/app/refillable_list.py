"""This module holds an option list that is safe to refill while clicks are on their way to it."""

from collections.abc import Iterable
from typing import Any, Self

from textual import events
from textual.strip import Strip
from textual.widgets import OptionList


class RefillableList(OptionList):
    """This list ignores a click that was aimed at its earlier options.

    Textual notes the index under the pointer when it queues a click, and looks it up when the click is handled. A
    refill in between would choose another option, or raise IndexError. So every line carries the version of the list
    that it was drawn from.
    """

    def __init__(self) -> None:
        super().__init__(compact=True)
        self._version = 0
        self._pressed: int | None = None  # The button last went down on this version.
        self._first_clicked: int | None = None  # The latest run of clicks began on this version.

    def set_options(self, options: Iterable[Any]) -> Self:
        """Replace the options, and start a new version of the list."""
        self._version += 1
        return super().set_options(options)

    def render_line(self, y: int) -> Strip:
        """Return a line tagged with the list's version, which mouse events on that line then carry."""
        return super().render_line(y).apply_meta({"version": self._version})

    def is_current(self, selection: OptionList.OptionSelected) -> bool:
        """Return whether the selected option is still the highlighted one. Selections wait in a queue too."""
        return selection.option is self.highlighted_option

    def move_by(self, event: events.Key) -> None:
        """Move the highlight if the key is an arrow or a page key. This serves a list that does not have the focus."""
        moves = {
            "up": self.action_cursor_up,
            "down": self.action_cursor_down,
            "pageup": self.action_page_up,
            "pagedown": self.action_page_down,
        }
        if event.key in moves:
            event.stop()
            moves[event.key]()

    def on_mouse_down(self, event: events.MouseDown) -> None:
        """Note which version of the list the button was pressed on."""
        self._pressed = event.style.meta.get("version")

    def on_click(self, event: events.Click) -> None:
        """Ignore the click unless its press, its release and the first click of its series were all on this version."""
        if event.chain == 1:
            self._first_clicked = self._pressed
        if {event.style.meta.get("version"), self._pressed, self._first_clicked} != {self._version}:
            event.prevent_default()
