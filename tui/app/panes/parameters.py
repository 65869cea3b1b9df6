"""The parameter form, made from what the model declares."""

import re

from textual import events
from textual.app import ComposeResult
from textual.content import Content
from textual.widgets import Input, OptionList, Static

from ....engine import InputError
from ....engine.experiment import revised, with_view
from ....engine.parameters import Axis, Parameter
from ... import edits
from ...plots.views import plane
from ...wording import exact
from ..nudging import nudged
from ..scene import Scene
from .base import Pane


class ParametersPane(Pane):
    def __init__(self) -> None:
        super().__init__(id="parameters")
        self.view = OptionList(compact=True)
        self.editor = Input(compact=True)
        self.editor.cursor_blink = self.editor.display = False
        self.hint = Static(id="hint")
        self._rows: list[Parameter] = []

    def compose(self) -> ComposeResult:
        yield from (self.view, self.editor, self.hint)

    @property
    def parameter(self) -> Parameter:
        return self._rows[self.view.highlighted or 0]

    def show(self, scene: Scene) -> None:
        experiment = scene.shown
        rows = [
            each
            for each in experiment.model.parameters
            if each.name in experiment.swept
            or each.applies(experiment.values)
            or each.only_when.keys() & experiment.swept
        ]
        roles = dict(zip(plane(experiment), "xy")) | dict.fromkeys(experiment.average, "~")
        width = max(len(each.name) for each in rows)
        lines = []
        for each in rows:
            axis = experiment.swept.get(each.name)
            value = axis.text.replace(" ", "") if axis else exact(experiment.values[each.name])
            if axis and axis.span:
                value = f"{exact(axis.span[0])}:{exact(axis.span[1])}:{axis.count}"
            role = roles.get(each.name, "+") if axis else " "
            value = f"<{value}>" if each.name in experiment.choices and not axis else value
            lines.append(Content.assemble((role, "bold $accent"), f" {each.name:<{width}} {value}"))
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

    def _explain(self, error: str = "") -> None:
        parameter = self.parameter
        text = f"{parameter.allowed}; or an axis, LO:HI:COUNT or A, B, C" if self.editor.display else parameter.meaning
        if (error or text) != str(self.hint.content):  # an update lays out the whole screen again
            self.hint.update(Content.styled(error, "bold $error") if error else Content(text))

    def on_option_list_option_highlighted(self) -> None:
        self._explain()

    def on_option_list_option_selected(self) -> None:
        self.edit()

    def edit(self, typed: str = "") -> None:
        experiment, name = self.preyscope.scene.shown, self.parameter.name
        axis = experiment.swept.get(name)
        self.editor.select_on_focus = not typed
        self.editor.value = typed or (axis.text if axis else exact(experiment.values[name]))
        self.editor.cursor_position = len(self.editor.value)
        self.editor.display = True
        self.screen.set_focus(self.editor)
        self._explain()

    def _typed(self) -> Scene:
        scene, parameter, text = self.preyscope.scene, self.parameter, self.editor.value
        if not any(mark in text for mark in ":,") or re.fullmatch(r"\s*\d+,\d+\s*", text):  # perhaps a decimal comma
            return scene.with_experiment(edits.reshaped(scene.experiment, {parameter.name: parameter.parse(text)}))
        axis, before = Axis.parse(parameter, text), scene.shown.swept.get(parameter.name)
        if axis.span and before and before.span and before.count == axis.count and not parameter.whole:
            count = scene.experiment.swept[axis.name].count  # only the ends changed, so both sizes keep their points
            swept = {axis.name: axis.with_count(count)}
            return scene.with_experiment(revised(scene.experiment, {}, swept, scout=scene.experiment.scout))
        return scene.with_experiment(edits.reshaped(scene.experiment, {}, {parameter.name: axis}))

    def _checked(self) -> Scene | None:
        try:
            scene = self._typed()
        except InputError as error:
            self._explain(str(error).removeprefix("sweep: ").removeprefix(f"{self.parameter.name}: "))
            return None
        self._explain()
        return scene

    def on_input_changed(self) -> None:
        if self.editor.display and self.editor.value.strip():
            self._checked()

    def on_input_submitted(self) -> None:
        if scene := self._checked():
            self.screen.set_focus(self.view)
            self.preyscope.show(scene)

    def on_input_blurred(self) -> None:
        self.editor.display = False
        self._explain()

    def on_key(self, event: events.Key) -> None:
        if self.editor.has_focus and event.key in ("escape", "up", "down"):
            event.stop()
            self.screen.set_focus(self.view)

    def nudge(self, direction: int, fine: bool = False) -> None:
        app, parameter = self.preyscope, self.parameter
        if parameter.name in app.scene.shown.swept:
            raise InputError(f"{parameter.name} is an axis: Enter edits its range, and a fixes it at the cursor")
        offered = app.scene.experiment.choices.get(parameter.name, ())
        value = nudged(parameter, app.scene.shown.values[parameter.name], direction, offered, fine)
        app.change(
            revised(app.scene.experiment, {parameter.name: value}),
            quietly=value in offered and not app.scene.edited,
        )

    def reset(self) -> None:
        app = self.preyscope
        app.change(edits.reshaped(app.scene.experiment, {self.parameter.name: self.parameter.default}))

    def toggle_axis(self) -> None:
        app, name = self.preyscope, self.parameter.name
        if name in app.scene.shown.swept:
            app.change(edits.reshaped(app.scene.experiment, {name: app.point[name]}))
        else:
            self.make_axis("y" if plane(app.scene.shown)[0] else "x")

    def make_axis(self, which: str) -> None:
        """The axis that it displaces is fixed at the cursor; or if both were axes, they change places."""
        app, parameter = self.preyscope, self.parameter
        experiment, name = app.scene.experiment, parameter.name
        axes = dict(zip("xy", plane(experiment)))
        other = "y" if which == "x" else "x"
        displaced = axes[which] if axes[which] != name else ""
        if axes[other] == name:
            axes[other], displaced = displaced, ""
        axes[which] = name
        value = app.point.get(name, app.scene.shown.values[name])
        count = edits.POINTS_ON_A_PLANE if axes[other] else edits.POINTS_ON_A_LINE
        swept = {} if name in experiment.swept else {name: edits.usual_axis(parameter, value, count)}
        experiment = edits.reshaped(experiment, {displaced: app.point[displaced]} if displaced else {}, swept)
        app.point[name] = value
        app.change(with_view(experiment, experiment.view.document() | axes))
