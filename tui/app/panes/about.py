"""This module holds the about pane, which shows a preset's description with its model's equations and source.

A preset is a ready-made experiment, such as a paper's figure. A scene is all that the user has chosen to see. An entry
is a model or preset in the picker, the list of things to open, and loading it gives a scene.
"""

import warnings

from textual.app import ComposeResult
from textual.content import Content
from textual.widgets import Static

from ....engine import Experiment, InputError
from ...shared.summaries import reductions
from ...workspace.picker.entries import Entry
from ...workspace.state.scene import Scene
from .base import Pane, PaneId


def describe(experiment: Experiment) -> Content:
    """Return the experiment's description, model, equations, notes, reduced (scout) size and citation, as text."""
    about, model = experiment.about, experiment.model
    parts = [
        Content(about.get("description", "")),
        Content.assemble((f"{model.name}: ", "bold"), f"{model.summary} ({model.source})"),
        Content.styled(model.equations, "$accent"),
        Content(about.get("notes", "").strip()),
        Content(f"A quick look (scout size) has {reductions(experiment)}." if experiment.scout else ""),
        Content(about.get("citation", "")),
    ]
    return Content("\n").join(part for part in parts if part)


class AboutPane(Pane):
    """This pane describes the scene on show, or an entry of the picker.

    It is often hidden, so an entry is loaded only once its text can be seen.
    """

    def __init__(self) -> None:
        super().__init__(PaneId.ABOUT)
        self._text = Static()
        self._subject: Scene | Entry | None = None

    def compose(self) -> ComposeResult:
        yield self._text

    def set_subject(self, subject: Scene | Entry) -> None:
        """Make `subject` the thing to describe, and show its text now if the pane is visible."""
        self._subject = subject
        if self.size.area:
            self._fill()

    def on_resize(self) -> None:
        self._fill()

    def on_show(self) -> None:
        self._fill()

    def _fill(self) -> None:
        """Load the subject, and show its description, or the reason why it cannot be loaded."""
        if not (subject := self._subject):
            return
        if isinstance(subject, Entry) and subject.runs_code:
            self.set_titles(subject.source.name)
            self._text.update("This model is a Python function. Opening it runs its file.")
            return
        try:
            with warnings.catch_warnings(action="ignore"):  # They are shown if the entry is opened.
                experiment = (subject.scene() if isinstance(subject, Entry) else subject).experiment
            title, text = experiment.about.get("title", ""), describe(experiment)
        except (InputError, KeyError) as error:  # One of the user's files has a mistake, or has been removed.
            title, text = "", Content(str(error))
        self.set_titles(" · ".join(filter(None, [subject.source.name, title])))
        self._text.update(text)
