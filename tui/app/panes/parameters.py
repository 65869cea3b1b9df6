"""The parameter form, made from what the model declares."""

from dataclasses import dataclass

from textual import events
from textual.app import ComposeResult
from textual.content import Content
from textual.message import Message
from textual.widgets import Input, OptionList, Static

from ....engine import Experiment, InputError
from ....engine.parameters import Parameter
from ...plots.views import plane
from ...text.formats import exact
from ...workspace.commands import form
from ...workspace.state.scene import Scene
from ..option_list import RefillableList
from .base import Pane, PaneId


class ParametersPane(Pane):
    """A line for each parameter, and an editor that checks what is typed as it is typed."""

    @dataclass
    class Edited(Message):
        scene: Scene

    def __init__(self, scene: Scene) -> None:
        super().__init__(PaneId.PARAMETERS)
        self.view = RefillableList()
        self.editor = Input(compact=True)
        self.editor.cursor_blink = self.editor.display = False
        self.hint = Static(id="hint")
        self._scene = scene
        self._rows: list[Parameter] = []

    def compose(self) -> ComposeResult:
        yield from (self.view, self.editor, self.hint)

    @property
    def parameter(self) -> Parameter:
        return self._rows[self.view.highlighted or 0]

    def show(self, scene: Scene) -> None:
        self._scene, experiment = scene, scene.shown
        rows = form.listed(experiment)
        width = max(len(each.name) for each in rows)
        lines = [_line(experiment, each.name, width, self.size.width) for each in rows]
        if rows == self._rows:
            for place, line in enumerate(lines):
                if line.plain != str(self.view.get_option_at_index(place).prompt):
                    self.view.replace_option_prompt_at_index(place, line)
        else:
            selected = self.parameter if self._rows else None
            self._rows = rows
            self.view.set_options(lines)
            self.view.highlighted = rows.index(selected) if selected in rows else 0
        self.name_as(experiment.model.name)
        self._explain()

    def on_resize(self) -> None:
        self.show(self._scene)

    def _explain(self, error: str = "") -> None:
        parameter = self.parameter
        text = (
            f"{parameter.allowed}; or an axis, LO:HI:COUNT[:log] or A, B, C"
            if self.editor.display
            else parameter.meaning
        )
        if (error or text) != str(self.hint.content):  # an update lays out the whole screen again
            self.hint.update(Content.styled(error, "bold $error") if error else Content(text))

    def on_option_list_option_highlighted(self) -> None:
        self._explain()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.view.is_current(event):
            self.edit()

    def edit(self, typed: str = "") -> None:
        experiment, name = self._scene.shown, self.parameter.name
        axis = experiment.swept.get(name)
        self.editor.select_on_focus = not typed
        self.editor.value = typed or (axis.text if axis else exact(experiment.values[name]))
        self.editor.cursor_position = len(self.editor.value)
        self.editor.display = True
        self.screen.set_focus(self.editor)
        self._explain()

    def _checked(self) -> Scene | None:
        try:
            scene = form.typed(self._scene, self.parameter, self.editor.value)
        except InputError as error:
            unsaid = ("sweep", self.parameter.name)  # the user is looking at the place
            self._explain(": ".join([*(place for place in error.places if place not in unsaid), error.cause]))
            return None
        self._explain()
        return scene

    def on_input_changed(self) -> None:
        if self.editor.display and self.editor.value.strip():
            self._checked()

    def on_input_submitted(self) -> None:
        if scene := self._checked():
            self.screen.set_focus(self.view)
            self.post_message(self.Edited(scene))

    def on_input_blurred(self) -> None:
        self.editor.display = False
        self._explain()

    def on_key(self, event: events.Key) -> None:
        if self.editor.has_focus and event.key in ("escape", "up", "down"):
            event.stop()
            self.screen.set_focus(self.view)


def _line(experiment: Experiment, name: str, width: int, room: int) -> Content:
    """The parameter's part in the figure, its name and its value. The values line up where there is room."""
    if axis := experiment.swept.get(name):
        parts = dict(zip(plane(experiment), "xy")) | dict.fromkeys(experiment.average, "~")
        part, value = parts.get(name, "+"), axis.text.replace(" ", "")
        if axis.span:
            value = f"{exact(axis.span[0])}:{exact(axis.span[1])}:{axis.count}{':log' if axis.log else ''}"
    else:
        part, value = " ", exact(experiment.values[name])
        if name in experiment.choices:
            value = f"<{value}>"
    width = max(0, min(width, room - len(value) - 3))
    return Content.assemble((part, "bold $accent"), f" {name:<{width}} {value}")
