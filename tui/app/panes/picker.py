"""The presets and models, grouped and searchable."""

from collections.abc import Iterator
from dataclasses import dataclass

from textual import events
from textual.app import ComposeResult
from textual.content import Content
from textual.widgets import Input, OptionList
from textual.widgets.option_list import Option

from ....engine.models import BUILT_IN, find_model, model_files
from ....presets.catalogue import catalogue, papers
from ... import edits
from ..scene import Scene
from .base import Pane


@dataclass(frozen=True)
class Entry:
    id: str
    group: str
    label: str
    words: str  # what a search looks through

    def scene(self) -> Scene:
        if "/" in self.id:
            return Scene(catalogue(self.id)[self.id].experiment(), self.id)
        path = None if self.id in BUILT_IN else model_files()[self.id]
        return Scene(edits.first_look(find_model(path or self.id)), self.id, model_file=path)


def _entries() -> Iterator[Entry]:
    for name, model in BUILT_IN.items():
        yield Entry(name, "Models", name, f"{name} {model.summary}")
    for name in model_files():
        if name not in BUILT_IN:
            yield Entry(name, "Model files", name, name)
    for preset in catalogue().values():
        group = papers().get(preset.paper, {}).get("name", "Your presets")
        label = f"{preset.id.partition('/')[2]} {preset.about('title')}"
        words = f"{preset.id} {group} {label} {preset.about('description')} {preset.document.get('model', '')}"
        yield Entry(preset.id, group, label, words)


class PickerPane(Pane):
    def __init__(self) -> None:
        super().__init__(id="picker")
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
        self._all = list(_entries())
        self._list(select)

    def _list(self, select: str = "") -> None:
        wanted = self.search.value.lower().split()
        found = [entry for entry in self._all if all(word in entry.words.lower() for word in wanted)]
        self._rows, options = [], []
        for before, entry in zip([None, *found], found):
            if not before or before.group != entry.group:
                self._rows.append(None)
                options.append(Option(Content(entry.group), disabled=True))
            self._rows.append(entry)
            options.append(Option(Content(f" {entry.label}")))
        self.view.set_options(options or [Option("nothing matches", disabled=True)])
        exact = select or next((x.id for x in found if wanted and x.id.lower().endswith(wanted[-1])), "")
        places = [place for place, entry in enumerate(self._rows) if entry]
        chosen = [place for place, entry in enumerate(self._rows) if entry and entry.id == exact]
        self.view.highlighted = next(iter(chosen or places), None)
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
            if event.key == "escape":
                self.search.value = ""
                self.view.focus()
            else:
                (self.view.action_cursor_up if event.key == "up" else self.view.action_cursor_down)()

    def on_input_blurred(self) -> None:
        self.search.can_focus = False

    def on_input_changed(self) -> None:
        self._list("" if self.search.value else self.preyscope.scene.name)

    def on_input_submitted(self) -> None:
        self.open()

    def on_option_list_option_selected(self) -> None:
        self.open()

    def on_option_list_option_highlighted(self) -> None:
        self.preyscope.about.refresh_text()

    def open(self) -> None:
        if entry := self.highlighted:
            self.preyscope.attempt(lambda app: app.open(entry.scene()))
            self.search.value = ""
