"""A preset's description, and its model's equations and source."""

from textual.app import ComposeResult
from textual.content import Content
from textual.widgets import Static

from ....engine import Experiment, InputError
from ...shared.summaries import reductions
from ...workspace.picker.entries import Entry
from ...workspace.state.scene import Scene
from .base import Pane, PaneId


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
    """It is often hidden, so an entry is opened only once its text can be seen."""

    def __init__(self) -> None:
        super().__init__(PaneId.ABOUT)
        self._text = Static()
        self._subject: Scene | Entry | None = None

    def compose(self) -> ComposeResult:
        yield self._text

    def tell_of(self, subject: Scene | Entry) -> None:
        self._subject = subject
        if self.size.area:
            self._fill()

    def on_resize(self) -> None:
        self._fill()

    def on_show(self) -> None:
        self._fill()

    def _fill(self) -> None:
        if not (subject := self._subject):
            return
        try:
            experiment = (subject.scene() if isinstance(subject, Entry) else subject).experiment
            title, text = experiment.about.get("title", ""), describe(experiment)
        except (InputError, KeyError) as error:  # a file of the user's is wrong, or gone
            title, text = "", Content(str(error))
        self.name_as(" · ".join(filter(None, [subject.source.name, title])))
        self._text.update(text)
