"""The presets and models, grouped and searchable."""

from dataclasses import dataclass
from itertools import groupby

from textual import events
from textual.app import ComposeResult
from textual.content import Content
from textual.message import Message
from textual.widgets import Input, OptionList
from textual.widgets.option_list import Option

from ...workspace.entries import Entry, entries
from .base import Pane, PaneId


class PickerPane(Pane):
    """A list of entries under headings, which a search narrows."""

    @dataclass
    class Chosen(Message):
        entry: Entry

    class Highlighted(Message):
        pass

    def __init__(self) -> None:
        super().__init__(PaneId.PICKER)
        self.current = ""  # the id of what is on show
        self.search = Input(placeholder="/ to search", compact=True, select_on_focus=True)
        self.search.cursor_blink = self.search.can_focus = False
        self.view = OptionList(compact=True)
        self._all: list[Entry] = []
        self._rows: list[Entry | None] = []  # None for a heading

    def compose(self) -> ComposeResult:
        yield from (self.search, self.view)

    def on_mount(self) -> None:
        self.name_as("Models & figures")

    @property
    def highlighted(self) -> Entry | None:
        return None if self.view.highlighted is None else self._rows[self.view.highlighted]

    def reload(self, select: str = "") -> None:
        self._all = list(entries())
        self._list(select)

    def _list(self, select: str = "") -> None:
        wanted = self.search.value.lower().split()
        found = [entry for entry in self._all if all(word in entry.words.lower() for word in wanted)]
        self._rows, options = [], []
        for group, members in groupby(found, lambda entry: entry.group):
            self._rows.append(None)
            options.append(Option(Content(group), disabled=True))
            for entry in members:
                self._rows.append(entry)
                options.append(Option(Content(f" {entry.label}")))
        self.view.set_options(options or [Option("nothing matches", disabled=True)])
        if wanted and not select:  # one whose id was typed comes before those that only mention it
            select = next((entry.id for entry in found if entry.id.lower().endswith(wanted[-1])), "")
        best = min(found, key=lambda entry: entry.id != select, default=None)
        self.view.highlighted = self._rows.index(best) if best else None
        self.call_after_refresh(self._centre)

    def _centre(self) -> None:
        self.view.scroll_to(y=(self.view.highlighted or 0) - self.view.size.height // 2, animate=False)

    def start_search(self) -> None:
        self.search.can_focus = True
        self.screen.set_focus(self.search)

    def jump(self, direction: int) -> None:
        """To the next group, or the one before."""
        firsts = [place + 1 for place, entry in enumerate(self._rows) if not entry]
        here = self.view.highlighted or 0
        beyond = [place for place in firsts if (place - here) * direction > 0]
        if beyond:
            self.view.highlighted = min(beyond, key=lambda place: abs(place - here))
            self.view.scroll_to(y=self.view.highlighted - 1, animate=False)

    def on_click(self, event: events.Click) -> None:
        if event.widget is self.search:
            self.start_search()

    def on_key(self, event: events.Key) -> None:
        if self.search.has_focus and event.key in ("up", "down", "escape"):
            event.stop()
            match event.key:
                case "up":
                    self.view.action_cursor_up()
                case "down":
                    self.view.action_cursor_down()
                case "escape":
                    self.search.value = ""
                    self.view.focus()

    def on_input_blurred(self) -> None:
        self.search.can_focus = False

    def on_input_changed(self) -> None:
        self._list("" if self.search.value else self.current)

    def on_input_submitted(self) -> None:
        self._choose()

    def on_option_list_option_selected(self) -> None:
        self._choose()

    def on_option_list_option_highlighted(self) -> None:
        self.post_message(self.Highlighted())

    def _choose(self) -> None:
        if entry := self.take():
            self.post_message(self.Chosen(entry))

    def take(self) -> Entry | None:
        """The highlighted entry. That ends a search."""
        if entry := self.highlighted:
            self.current, self.search.value = entry.id, ""
        return entry
