"""A preset's description, and its model's equations and source."""

from textual.app import ComposeResult
from textual.content import Content
from textual.widgets import Static

from ....engine import Experiment, InputError
from ...describing import reductions
from .base import Pane


def describe(experiment: Experiment) -> Content:
    about, model = experiment.about, experiment.model
    parts = [
        Content(about.get("description", "")),
        Content.assemble((f"{model.name}: ", "bold"), f"{model.summary} ({model.source})"),
        Content.styled(model.equations, "$accent"),
        Content(about.get("notes", "").strip()),
        Content(f"Scout size: {reductions(experiment)}." if experiment.scout else ""),
        Content(about.get("citation", "")),
    ]
    return Content("\n").join(part for part in parts if part)


class AboutPane(Pane):
    """It tells of the picker's entry while that has the focus, and otherwise of the figure."""

    def __init__(self) -> None:
        super().__init__(id="about")
        self._text = Static()

    def compose(self) -> ComposeResult:
        yield self._text

    def on_resize(self) -> None:
        self.refresh_text()

    def refresh_text(self) -> None:
        app = self.preyscope
        entry = app.picker.highlighted if app.pane == "picker" else None
        try:
            scene = entry.scene() if entry else app.scene
            title, text = scene.experiment.about.get("title", ""), describe(scene.experiment)
        except (InputError, KeyError) as error:  # a file of the user's is wrong, or gone
            title, text = "", Content(str(error))
        self.name_as(" · ".join(filter(None, [entry.id if entry else app.scene.name, title])))
        self._text.update(text)
