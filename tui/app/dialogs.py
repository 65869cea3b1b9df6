"""This module holds the dialogs, which are small screens that each ask or show one thing. Escape closes any of them."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Input, OptionList, Static

from ...engine import PreyscopeError
from .refillable_list import RefillableList

T = TypeVar("T")


class Dialog(ModalScreen[T]):
    """A dialog is a box in the middle of the screen. Its answer is a T, or None if it is cancelled."""

    BINDINGS = [("escape", "answer")]

    def __init__(self, title: str, hint: str) -> None:
        super().__init__()
        self.box = Vertical(classes="dialog")
        self.box.border_title, self.box.border_subtitle = Content(title), Content(hint)

    def on_mount(self) -> None:
        """Give the focus to the dialog's text field or scrolling text, if it has one."""
        # The focus is set at once, so that keys that were typed ahead reach the dialog.
        self.set_focus(next(iter(self.query("Input, VerticalScroll")), None))

    def action_answer(self, answer: T | None = None) -> None:
        """Close the dialog with this answer. Keys that come in a burst may answer twice, and only the first counts."""
        if self.is_active:
            self.dismiss(answer)


def text_field(value: str = "", placeholder: str = "") -> Input:
    """Return a one-line text field whose cursor does not blink."""
    field = Input(value, placeholder, compact=True)
    field.cursor_blink = False
    return field


class InputDialog(Dialog[str]):
    """This dialog asks for a line of text. `check` raises PreyscopeError to refuse it, and the reason is shown."""

    def __init__(self, title: str, explanation: str, value: str, check: Callable[[str], object]) -> None:
        super().__init__(title, "Enter accepts, Esc cancels")
        self._note, self._field, self._check = Static(Content(explanation)), text_field(value), check

    def compose(self) -> ComposeResult:
        with self.box:
            yield from (self._field, self._note)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        """Answer with the text if it passes the check, and otherwise show why it does not."""
        try:
            self._check(event.value.strip())
        except PreyscopeError as error:
            self._note.update(Content.styled(str(error), "bold $error"))
        else:
            self.action_answer(event.value.strip())


class KeyDialog(Dialog[str]):
    """This dialog asks a question that one key answers. `answers` maps each key to its meaning."""

    def __init__(self, title: str, question: str, answers: Mapping[str, str]) -> None:
        super().__init__(title, "Esc cancels")
        self._text = Static()
        self.set_question(question, answers)

    def set_question(self, question: str, answers: Mapping[str, str]) -> None:
        """Set the question and its answers, which may be done while the dialog is open."""
        self._answers = answers
        options = [Content.assemble((key, "bold $accent"), f"  {meaning}") for key, meaning in answers.items()]
        self._text.update(Content("\n").join([Content(question), Content(), *options]))

    def compose(self) -> ComposeResult:
        with self.box:
            yield self._text

    def on_key(self, event: events.Key) -> None:
        """Answer with the key, in lower case, if it is one of those offered."""
        if event.key.lower() in self._answers:
            event.stop()
            self.action_answer(event.key.lower())


class ListDialog(Dialog[T]):
    """This dialog offers a list of labels, which typing narrows. Its answer is the chosen label's value."""

    def __init__(self, title: str, options: Mapping[str, T]) -> None:
        super().__init__(title, "Enter chooses, Esc closes")
        self._options, self._matches = options, list(options)
        self._field, self._list = text_field(placeholder="type to search"), RefillableList()
        self._list.can_focus = False

    def compose(self) -> ComposeResult:
        with self.box:
            yield from (self._field, self._list)

    def on_mount(self) -> None:
        self.on_input_changed()

    def on_input_changed(self) -> None:
        """List the labels that contain every word typed, and highlight the first."""
        words = self._field.value.lower().split()
        matches = [label for label in self._options if all(word in label.lower() for word in words)]
        if words:  # Labels that have the first search word as one of their first two words come first.
            matches.sort(key=lambda label: words[0] not in label.lower().split()[:2])
        self._matches = matches
        self._list.set_options(map(Content, self._matches))
        self._list.highlighted = 0 if self._matches else None

    def on_key(self, event: events.Key) -> None:
        """Let the arrow and page keys move through the list while the search field keeps the focus."""
        self._list.move_by(event)

    def on_input_submitted(self) -> None:
        """Answer with the highlighted option, if there is one."""
        if self._list.highlighted is not None:
            self.action_answer(self._options[self._matches[self._list.highlighted]])

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        """Answer with the option that was clicked, unless the list has changed since the click."""
        if self._list.is_current(event):
            self.on_input_submitted()


class TextDialog(Dialog[str]):
    """This dialog shows text that can be scrolled.

    A `bare` one has no side borders, so that the terminal's own selection copies only the text. `keys` says what
    some keys do, and the dialog's answer is the one of those that is pressed.
    """

    BINDINGS = [("escape,q,enter,question_mark", "answer")]

    def __init__(self, title: str, text: Content, bare: bool = False, keys: Mapping[str, str] = {}) -> None:
        offers = [f"{key if len(key) == 1 else key.capitalize()} {meaning}" for key, meaning in keys.items()]
        super().__init__(title, ", ".join([*offers, "arrows scroll, Esc closes"]))
        self._text, self._keys = Static(text), keys
        self.box.set_class(bare, "bare")

    def on_key(self, event: events.Key) -> None:
        """Answer with the key, if it is one of those offered."""
        if event.key in self._keys:
            event.stop()
            event.prevent_default()
            self.action_answer(event.key)

    def show(self, text: Content, hint: str) -> None:
        """Replace the text, and the hint in the bottom border."""
        self._text.update(text)
        self.box.border_subtitle = Content(hint)

    def compose(self) -> ComposeResult:
        with self.box, VerticalScroll():
            yield self._text
