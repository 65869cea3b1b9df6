"""Small screens that ask one thing. Escape closes any of them."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Input, OptionList, Static

from ...engine import PreyscopeError
from .option_list import RefillableList

T = TypeVar("T")


class Dialog(ModalScreen[T]):
    """A box in the middle of the screen, whose answer is a T."""

    BINDINGS = [("escape", "answer")]

    def __init__(self, title: str, hint: str) -> None:
        super().__init__()
        self.box = Vertical(classes="dialog")
        self.box.border_title, self.box.border_subtitle = Content(title), Content(hint)

    def on_mount(self) -> None:
        self.set_focus(next(iter(self.query("Input, VerticalScroll")), None))  # now, for keys that are typed ahead

    def action_answer(self, answer: T | None = None) -> None:
        """Keys that come in a burst may answer twice. The first counts."""
        if self.is_active:
            self.dismiss(answer)


def _field(value: str = "", placeholder: str = "") -> Input:
    field = Input(value, placeholder, compact=True)
    field.cursor_blink = False
    return field


class Ask(Dialog[str]):
    """A line of text. `check` raises to refuse it, and the reason shows in place."""

    def __init__(self, title: str, explanation: str, value: str, check: Callable[[str], object]) -> None:
        super().__init__(title, "Enter accepts, Esc cancels")
        self._note, self._field, self._check = Static(Content(explanation)), _field(value), check

    def compose(self) -> ComposeResult:
        with self.box:
            yield from (self._field, self._note)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            self._check(event.value.strip())
        except PreyscopeError as error:
            self._note.update(Content.styled(str(error), "bold $error"))
        else:
            self.action_answer(event.value.strip())


class Decide(Dialog[str]):
    """One key out of a few."""

    def __init__(self, title: str, question: str, answers: Mapping[str, str]) -> None:
        super().__init__(title, "Esc cancels")
        self._text = Static()
        self.pose(question, answers)

    def pose(self, question: str, answers: Mapping[str, str]) -> None:
        self._answers = answers
        options = [Content.assemble((key, "bold $accent"), f"  {meaning}") for key, meaning in answers.items()]
        self._text.update(Content("\n").join([Content(question), Content(), *options]))

    def compose(self) -> ComposeResult:
        with self.box:
            yield self._text

    def on_key(self, event: events.Key) -> None:
        if event.key.lower() in self._answers:
            event.stop()
            self.action_answer(event.key.lower())


class Choose(Dialog[T]):
    """One of a list, which typing narrows."""

    def __init__(self, title: str, options: Mapping[str, T]) -> None:
        super().__init__(title, "Enter chooses, Esc closes")
        self._options, self._found = options, list(options)
        self._field, self._list = _field(placeholder="type to search"), RefillableList()
        self._list.can_focus = False

    def compose(self) -> ComposeResult:
        with self.box:
            yield from (self._field, self._list)

    def on_mount(self) -> None:
        self.on_input_changed()

    def on_input_changed(self) -> None:
        words = self._field.value.lower().split()
        found = [label for label in self._options if all(word in label.lower() for word in words)]
        if words:  # those that begin with the word come first
            found.sort(key=lambda label: words[0] not in label.lower().split()[:2])
        self._found = found
        self._list.set_options(map(Content, self._found))
        self._list.highlighted = 0 if self._found else None

    def on_key(self, event: events.Key) -> None:
        moves = {
            "up": self._list.action_cursor_up,
            "down": self._list.action_cursor_down,
            "pageup": self._list.action_page_up,
            "pagedown": self._list.action_page_down,
        }
        if event.key in moves:
            event.stop()
            moves[event.key]()

    def on_input_submitted(self) -> None:
        if self._list.highlighted is not None:
            self.action_answer(self._options[self._found[self._list.highlighted]])

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self._list.is_current(event):
            self.on_input_submitted()


class Read(Dialog[None]):
    """Text. A bare one has no border, so that the terminal's own selection copies just the text."""

    BINDINGS = [("escape,q,enter,question_mark", "answer")]

    def __init__(self, title: str, text: Content, bare: bool = False) -> None:
        super().__init__(title, "arrows scroll, Esc closes")
        self._text = Static(text)
        self.box.set_class(bare, "bare")

    def show(self, text: Content, hint: str) -> None:
        self._text.update(text)
        self.box.border_subtitle = Content(hint)

    def compose(self) -> ComposeResult:
        with self.box, VerticalScroll():
            yield self._text
