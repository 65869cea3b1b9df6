"""The models and figures, as a tree that can be searched."""

from collections.abc import Sequence
from dataclasses import dataclass

from textual import events
from textual.app import ComposeResult
from textual.content import Content
from textual.message import Message
from textual.widgets import Input, OptionList
from textual.widgets.option_list import Option

from ...workspace.picker.entries import Entry, branches
from ...workspace.picker.outline import OrbitHistory, Outline, Row
from ..option_list import RefillableList
from .base import Pane, PaneId


class PickerPane(Pane):
    """It shows an `Outline`."""

    @dataclass
    class Chosen(Message):
        entry: Entry

    class Highlighted(Message):
        pass

    def __init__(self) -> None:
        super().__init__(PaneId.PICKER)
        self.search = Input(placeholder="/ to search", compact=True, select_on_focus=True, id="search")
        self.search.cursor_blink = self.search.can_focus = False
        self.view = RefillableList()
        self._outline = Outline()
        self._rows: list[Row] = []
        self._recent: Sequence[str] = ()
        self._resting_place: OrbitHistory | None = None  # the row to go back to after a search

    def compose(self) -> ComposeResult:
        yield from (self.search, self.view)

    def on_mount(self) -> None:
        self.name_as("Models & figures")

    def on_resize(self) -> None:
        self.call_after_refresh(self._scroll)

    @property
    def highlighted(self) -> Entry | None:
        """For a figure that has panels, the first."""
        row = self._row
        return row and (row.entry or row.first_panel)

    @property
    def _row(self) -> Row | None:
        return self._rows[self.view.highlighted] if self._rows and self.view.highlighted is not None else None

    def reload(self, select: str = "", recent: Sequence[str] | None = None) -> None:
        self._recent = self._recent if recent is None else recent
        self._outline.branches = branches(self._recent)
        self._list(self._outline.reveal(select) if select else None)

    def unfold(self) -> None:
        """Or go into a branch that is unfolded already."""
        if (row := self._row) and not row.entry:
            if row.is_open:
                self.view.action_cursor_down()
            else:
                self._toggle(row)

    def fold(self) -> None:
        """Or go up to the branch that holds this row."""
        if (row := self._row) and row.is_open and not self.search.value:
            self._toggle(row)
        elif row:
            self._list(row.history[:-1] or row.history)

    def take(self) -> Entry | None:
        """The highlighted entry, which ends a search. A branch is folded or unfolded instead."""
        if not (row := self._row):
            return None
        if row.entry:
            self._resting_place, self.search.value = row.history, ""
        elif not self.search.value:
            self._toggle(row)
        return row.entry

    def start_search(self) -> None:
        self.search.can_focus = True
        self.screen.set_focus(self.search)

    def _toggle(self, row: Row) -> None:
        self._outline.toggle(row)
        self._list(row.history)

    def _list(self, select: OrbitHistory | None = None) -> None:
        search = self.search.value.strip()
        if not search:
            select = self._resting_place = select or self._resting_place
        self._rows = rows = self._outline.rows(search)
        options = [Option(Content.styled(row.text, "" if row.entry else "bold")) for row in rows]
        self.view.set_options(options or [Option("nothing matches", disabled=True)])
        chosen = [place for place, row in enumerate(rows) if row.history == select] or _best_matches(rows, search)
        self.view.highlighted = chosen[0] if chosen else None
        self.call_after_refresh(self._scroll)

    def _scroll(self) -> None:
        """As little as shows the highlighted row and a few after it, so that the models stay in sight."""
        height = self.view.size.height
        self.view.scroll_to(y=(self.view.highlighted or 0) + 1 + min(6, height // 2) - height, animate=False)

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
        self._list()

    def on_input_submitted(self) -> None:
        self._choose()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.view.is_current(event):
            self._choose()

    def on_option_list_option_highlighted(self) -> None:
        self.post_message(self.Highlighted())

    def _choose(self) -> None:
        if entry := self.take():
            self.post_message(self.Chosen(entry))


def _best_matches(rows: Sequence[Row], search: str) -> list[int]:
    """An entry whose id was typed comes before those that only mention it."""
    if not search:
        return list(range(len(rows)))
    last_word = search.lower().split()[-1]
    ids = {place: row.entry.id.lower() for place, row in enumerate(rows) if row.entry}
    return sorted(ids, key=lambda place: not ids[place].endswith(last_word))
