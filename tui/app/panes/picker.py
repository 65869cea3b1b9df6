"""This module holds the picker pane, which lists the models and figures as a tree that can be searched.

The tree's branches are headings, and its leaves are entries that can be opened. A row is identified by its path, which
is the labels from the root down to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from textual import events
from textual.app import ComposeResult
from textual.content import Content
from textual.message import Message
from textual.widgets import Input, OptionList
from textual.widgets.option_list import Option

from ...workspace.picker.entries import Entry, branches
from ...workspace.picker.outline import LabelPath, Outline, Row
from ..refillable_list import RefillableList
from .base import Pane, PaneId

_ROWS_BELOW_HIGHLIGHT = 6  # Scrolling keeps up to this many rows in view below the highlighted one.


class PickerPane(Pane):
    """This pane shows the rows of an `Outline` under a search field.

    The outline holds the tree and knows which branches are unfolded. It gives the rows that match a search.
    """

    @dataclass
    class Chosen(Message):
        """This message says that the user has chosen an entry to open."""

        entry: Entry

    class Highlighted(Message):
        """This message says that the highlight has moved to another row."""

    def __init__(self) -> None:
        super().__init__(PaneId.PICKER)
        self.search = Input(placeholder="/ to search", compact=True, select_on_focus=True, id="search")
        self.search.cursor_blink = self.search.can_focus = False
        self.view = RefillableList()
        self._outline = Outline()
        self._rows: list[Row] = []
        self._recent: Sequence[str] = ()
        self._path_before_search: LabelPath | None = None  # The highlight returns to this row after a search.

    def compose(self) -> ComposeResult:
        yield from (self.search, self.view)

    def on_mount(self) -> None:
        self.set_titles("Models & figures")

    def on_resize(self) -> None:
        self.call_after_refresh(self._scroll_to_highlighted_row)

    @property
    def highlighted(self) -> Entry | None:
        """This is the highlighted entry, if any. For a figure that has panels, it is the first panel."""
        row = self._row
        return row and (row.entry or row.first_panel)

    @property
    def _row(self) -> Row | None:
        """This is the highlighted row, if there is one."""
        return self._rows[self.view.highlighted] if self._rows and self.view.highlighted is not None else None

    def reload(self, select: str = "", recent: Sequence[str] | None = None) -> None:
        """Read the folder, models and presets again, and highlight the entry whose id is `select`, if that is given.

        `recent` replaces the ids that are listed as recently opened.
        """
        self._recent = self._recent if recent is None else recent
        self._outline.branches = branches(self._recent)
        self._refill(self._outline.reveal(select) if select else self._row and self._row.path)

    def unfold(self) -> None:
        """Unfold the highlighted branch, or move into it if it is unfolded already."""
        if (row := self._row) and not row.entry:
            if row.is_open:
                self.view.action_cursor_down()
            else:
                self._toggle(row)

    def fold(self) -> None:
        """Fold the highlighted branch if it is open, and otherwise move up to the branch that holds this row."""
        if (row := self._row) and row.is_open and not self.search.value:
            self._toggle(row)
        elif row:
            self._refill(row.path[:-1] or row.path)

    def take(self) -> Entry | None:
        """Return the highlighted entry, and end any search.

        On a branch, return None, and fold or unfold it unless a search is under way.
        """
        if not (row := self._row):
            return None
        if row.entry:
            self._path_before_search, self.search.value = row.path, ""
        elif not self.search.value:
            self._toggle(row)
        return row.entry

    def start_search(self) -> None:
        """Give the search field the focus, which it cannot take at other times."""
        self.search.can_focus = True
        self.screen.set_focus(self.search)

    def _toggle(self, row: Row) -> None:
        """Fold or unfold a branch, and keep it highlighted."""
        self._outline.toggle(row)
        self._refill(row.path)

    def _refill(self, select: LabelPath | None = None) -> None:
        """Refill the list from the outline and the search, and highlight the row `select`, or else the best match."""
        search = self.search.value.strip()
        if not search:
            select = self._path_before_search = select or self._path_before_search
        self._rows = rows = self._outline.rows(search)
        options = [Option(Content.styled(row.text, "" if row.entry else "bold")) for row in rows]
        self.view.set_options(options or [Option("nothing matches", disabled=True)])
        chosen = [index for index, row in enumerate(rows) if row.path == select] or _best_matches(rows, search)
        self.view.highlighted = chosen[0] if chosen else None
        self.call_after_refresh(self._scroll_to_highlighted_row)

    def _scroll_to_highlighted_row(self) -> None:
        """Scroll just far enough to show the highlighted row and a few after it, so that the top stays in sight."""
        height = self.view.size.height
        rows_needed = (self.view.highlighted or 0) + 1 + min(_ROWS_BELOW_HIGHLIGHT, height // 2)
        self.view.scroll_to(y=rows_needed - height, animate=False)

    def on_click(self, event: events.Click) -> None:
        if event.widget is self.search:
            self.start_search()

    def on_key(self, event: events.Key) -> None:
        """Let the arrows move through the list during a search, and let Escape end the search."""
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
        """Stop the search field from taking the focus until the next search."""
        self.search.can_focus = False

    def on_input_changed(self) -> None:
        self._refill()

    def on_input_submitted(self) -> None:
        self._choose()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        """Act on the row that was clicked, unless the list has changed since the click."""
        if self.view.is_current(event):
            self._choose()

    def on_option_list_option_highlighted(self) -> None:
        self.post_message(self.Highlighted())

    def _choose(self) -> None:
        """Ask the app to open the highlighted entry, or fold or unfold the highlighted branch."""
        if entry := self.take():
            self.post_message(self.Chosen(entry))


def _best_matches(rows: Sequence[Row], search: str) -> list[int]:
    """Return the indices of the rows to highlight, best first.

    With no search, that is every row in order. Otherwise, an entry whose id ends in the last word typed comes before
    those that only mention it.
    """
    if not search:
        return list(range(len(rows)))
    last_word = search.lower().split()[-1]
    ids = {index: row.entry.id.lower() for index, row in enumerate(rows) if row.entry}
    return sorted(ids, key=lambda index: not ids[index].endswith(last_word))
