"""This module holds the dialog of the menu of questions, which explains its highlighted entry beneath the list."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from textual import events
from textual.app import ComposeResult
from textual.content import Content
from textual.widgets import OptionList, Static
from textual.widgets.option_list import Option

from .dialogs import Dialog, text_field
from .refillable_list import RefillableList

_TEXT_WIDTH = 44


@dataclass(eq=False)
class MenuEntry:
    """An entry is one line of the menu. Its owner fills in what it learns while the menu is open."""

    topic: str
    name: str  # This is the measure, search, column or kind of view. Typing it finds the entry.
    text: str
    explanation: str
    remark: str = ""  # This says what else choosing it will do.
    cost: str = ""
    refusal: str = ""  # This says why it does not apply, if it does not.


class MenuDialog(Dialog[MenuEntry]):
    """This dialog lists entries under their topics. Typing narrows the list, and the answer is the chosen entry.

    `on_highlight` is called with each entry that is highlighted. `prepare` must fill in an entry's `refusal` at once.
    """

    def __init__(
        self,
        entries: Sequence[MenuEntry],
        on_highlight: Callable[[MenuEntry], object],
        prepare: Callable[[MenuEntry], object],
    ) -> None:
        super().__init__("What do you want to know?", "Enter chooses, Esc closes")
        self._entries, self._report_highlight, self._prepare = entries, on_highlight, prepare
        self._rows: list[MenuEntry | str] = []  # A string is the heading of a topic.
        self._field, self._list, self._detail = text_field(placeholder="type to search"), RefillableList(), Static()
        self._list.can_focus = False
        self.box.add_class("menu")

    def compose(self) -> ComposeResult:
        with self.box:
            yield from (self._field, self._list, self._detail)

    def on_mount(self) -> None:
        self.on_input_changed()

    @property
    def highlighted(self) -> MenuEntry | None:
        """This is the highlighted entry, if any matches."""
        row = None if self._list.highlighted is None else self._rows[self._list.highlighted]
        return row if isinstance(row, MenuEntry) else None

    def on_input_changed(self) -> None:
        """List the entries that have every word typed, with the best match first, or else all under their topics."""
        self._rows = []
        if words := self._field.value.lower().split():
            ranks = {entry: _rank(entry, words) for entry in self._entries}
            self._rows += sorted((entry for entry in ranks if ranks[entry] is not None), key=lambda x: ranks[x] or 0)
        else:
            for topic, entries in itertools.groupby(self._entries, lambda entry: entry.topic):
                self._rows += [topic, *entries]
        self._list.set_options(Option(_line(row), disabled=isinstance(row, str)) for row in self._rows)
        self._list.highlighted = next((n for n, row in enumerate(self._rows) if isinstance(row, MenuEntry)), None)
        self.update(None)

    def update(self, changed: MenuEntry | None) -> None:
        """Show what has been learnt of an entry, and explain the highlighted one afresh."""
        if changed and changed.refusal and changed in self._rows:
            self._list.replace_option_prompt_at_index(self._rows.index(changed), _line(changed))
        if changed in (None, entry := self.highlighted):
            self._detail.update(_detail(entry) if entry else "Nothing matches.", layout=False)

    def on_option_list_option_highlighted(self) -> None:
        self.update(None)
        if entry := self.highlighted:
            self._report_highlight(entry)
            if self._list.highlighted == 1:  # The first heading should be seen above its first entry.
                self._list.scroll_home(animate=False)

    def on_key(self, event: events.Key) -> None:
        self._list.move_by(event)

    def on_input_submitted(self) -> None:
        """Answer with the highlighted entry. If it does not apply, the menu stays open on the reason."""
        if entry := self.highlighted:
            self._prepare(entry)
            self.update(entry)
            if not entry.refusal:
                self.action_answer(entry)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self._list.is_current(event):
            self.on_input_submitted()


def _rank(entry: MenuEntry, words: list[str]) -> int | None:
    """Return how well an entry matches the words, where 0 is best, or None if it lacks one of them."""
    name, line = entry.name.lower(), f"{entry.text} {entry.name}".lower()
    matches = [
        " ".join(words) == name,
        all(word in line for word in words),
        all(word in f"{line} {entry.explanation.lower()}" for word in words),
    ]
    return matches.index(True) if any(matches) else None


def _line(row: MenuEntry | str) -> Content:
    """Return a row of the list. An entry that does not apply is pale, and says so for terminals that cannot show it."""
    if isinstance(row, str):
        return Content(row)
    text = f"  {row.text[:_TEXT_WIDTH]:<{_TEXT_WIDTH}} {'(does not apply)' if row.refusal else row.name}"
    return Content.styled(text, "dim" if row.refusal else "")


def _detail(entry: MenuEntry) -> Content:
    """Return an entry's explanation, with its cost or with the reason why it does not apply."""
    if entry.refusal:  # The reason comes first, in case there is no room for both.
        return Content.assemble((f"This does not apply: {entry.refusal}.", "$error"), "\n", entry.explanation)
    return Content.assemble((entry.cost and f"{entry.cost}\n", "$accent"), f"{entry.explanation} {entry.remark}")
