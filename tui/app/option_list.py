"""An option list that is safe to refill while clicks are on their way to it."""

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
        self._version += 1
        return super().set_options(options)

    def render_line(self, y: int) -> Strip:
        return super().render_line(y).apply_meta({"version": self._version})

    def is_current(self, selection: OptionList.OptionSelected) -> bool:
        """Return whether the selected option is still the highlighted one. Selections wait in a queue too."""
        return selection.option is self.highlighted_option

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self._pressed = event.style.meta.get("version")

    def on_click(self, event: events.Click) -> None:
        if event.chain == 1:
            self._first_clicked = self._pressed
        if {event.style.meta.get("version"), self._pressed, self._first_clicked} != {self._version}:
            event.prevent_default()
