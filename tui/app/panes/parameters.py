"""This module holds the parameters pane, a form that is made from the parameters that the model declares.

It shows and edits a scene, which is all that the user has chosen to see.

`scene.shown` is the experiment that is being drawn. Each of its parameters is either fixed at a value or swept along an
axis, which is a range if it has a `span` and otherwise a list.
"""

from dataclasses import dataclass

from textual import events
from textual.app import ComposeResult
from textual.content import Content
from textual.message import Message
from textual.widgets import Input, OptionList, Static

from ....engine import Experiment, InputError
from ....engine.parameters import Parameter
from ...plots.views import plane
from ...shared.zooming import readable_decimals
from ...text.formats import exact
from ...workspace.commands import form
from ...workspace.state.scene import Scene
from ..refillable_list import RefillableList
from .base import Pane, PaneId

_LONGEST_END = 14  # A range's end with more characters than this is shown cut short.


class ParametersPane(Pane):
    """This pane has a line for each parameter, and an editor that checks the text as it is typed."""

    @dataclass
    class Edited(Message):
        """This message carries the scene that results from an accepted edit."""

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
        """This is the highlighted parameter."""
        return self._rows[self.view.highlighted or 0]

    def show(self, scene: Scene) -> None:
        """List the scene's parameters, redrawing only the changed lines if the parameters are the same as before."""
        self._scene, experiment = scene, scene.shown
        rows = form.listed(experiment)
        width = max(len(parameter.name) for parameter in rows)
        lines = [_line(experiment, parameter.name, width, self.size.width) for parameter in rows]
        if rows == self._rows:
            for index, line in enumerate(lines):
                if line.plain != str(self.view.get_option_at_index(index).prompt):
                    self.view.replace_option_prompt_at_index(index, line)
        else:
            selected = self.parameter if self._rows else None
            self._rows = rows
            self.view.set_options(lines)
            self.view.highlighted = rows.index(selected) if selected in rows else 0
        self.set_titles(experiment.model.name)
        self._show_hint()

    def on_resize(self) -> None:
        self.show(self._scene)

    def _show_hint(self, error: str = "") -> None:
        """Show a hint under the list: the `error`, or what may be typed in the editor, or the parameter's meaning."""
        parameter = self.parameter
        text = (
            f"{parameter.allowed}; or an axis, LO:HI:COUNT[:log] or A, B, C; LO:HI to vary it; or a formula"
            if self.editor.display
            else parameter.meaning
        )
        # An update lays out the whole screen again, so it is made only if the text has changed.
        if (error or text) != str(self.hint.content):
            self.hint.update(Content.styled(error, "bold $error") if error else Content(text))

    def on_option_list_option_highlighted(self) -> None:
        self._show_hint()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        """Edit the parameter that was clicked, unless the list has changed since the click."""
        if self.view.is_current(event):
            self.edit()

    def edit(self, typed: str = "") -> None:
        """Open the editor on the highlighted parameter, starting from the `typed` text or else its current value."""
        experiment, name = self._scene.shown, self.parameter.name
        axis = experiment.swept.get(name)
        self.editor.select_on_focus = not typed
        self.editor.value = typed or (axis.text if axis else _fixed_text(experiment, name))
        self.editor.cursor_position = len(self.editor.value)
        self.editor.display = True
        self.screen.set_focus(self.editor)
        self._show_hint()

    def _edited_scene(self) -> Scene | None:
        """Return the scene with the editor's text applied. If the text is not valid, show why and return None."""
        try:
            scene = form.typed(self._scene, self.parameter, self.editor.value)
        except InputError as error:
            obvious = ("sweep", "set", "vary", self.parameter.name)  # The user can see which parameter is being edited.
            self._show_hint(
                ": ".join([*(location for location in error.places if location not in obvious), error.cause])
            )
            return None
        self._show_hint()
        return scene

    def on_input_changed(self) -> None:
        """Check the text at each keystroke, so that a mistake shows at once."""
        if self.editor.display and self.editor.value.strip():
            self._edited_scene()

    def on_input_submitted(self) -> None:
        """Accept the edit and close the editor, if its text is valid."""
        if scene := self._edited_scene():
            self.screen.set_focus(self.view)
            self.post_message(self.Edited(scene))

    def on_input_blurred(self) -> None:
        """Hide the editor when it loses the focus."""
        self.editor.display = False
        self._show_hint()

    def on_key(self, event: events.Key) -> None:
        """Abandon the edit on Escape, or on the up or down arrow."""
        if self.editor.has_focus and event.key in ("escape", "up", "down"):
            event.stop()
            self.screen.set_focus(self.view)


def _fixed_text(experiment: Experiment, name: str) -> str:
    """Return the formula of a tied parameter, or the value of a fixed one."""
    return experiment.ties.texts.get(name) or exact(experiment.values[name])


def _ends_text(first: float, last: float) -> str:
    """Return a range's ends as "LO:HI". An end such as 40/33, which a pan may give, is cut short."""
    decimals = readable_decimals(abs(last - first) or 1)
    is_long = [len(exact(end)) > _LONGEST_END for end in (first, last)]
    return ":".join(
        f"{exact(round(end, decimals))}…" if cut else exact(end) for end, cut in zip((first, last), is_long)
    )


def _line(experiment: Experiment, name: str, name_width: int, room: int) -> Content:
    """Return a parameter's line: a symbol for its part in the figure, its name, and its value or axis.

    The symbol is x or y for the figure's axes, ~ for an axis that is averaged over, v for a varied
    parameter, = for a tied one, and + for any other axis. A value is in angle brackets if the preset offers
    alternatives. The name is padded to `name_width`, so that the values line up, as far as the pane's width `room`
    allows.
    """
    if axis := experiment.swept.get(name):
        symbols = dict(zip(plane(experiment), "xy")) | dict.fromkeys(experiment.average, "~")
        symbols |= dict.fromkeys(experiment.vary, "v")
        symbol, value = symbols.get(name, "+"), axis.text.replace(" ", "")
        if axis.span:
            value = f"{_ends_text(*axis.span)}:{axis.count}{':log' if axis.log else ''}"
    else:
        symbol, value = "=" if name in experiment.ties else " ", _fixed_text(experiment, name)
        if name in experiment.choices:
            value = f"<{value}>"
    name_width = max(0, min(name_width, room - len(value) - 3))
    return Content.assemble((symbol, "bold $accent"), f" {name:<{name_width}} {value}")
