"""This module holds the text of a model while the user edits it in the app.

A scene is all that the user has chosen to see. If its model has a file of the user's own, the draft is that file's
text. Otherwise it is a copy, which gets a file when it is saved.
"""

import contextlib
import re
from dataclasses import dataclass
from pathlib import Path

from ....engine import InputError
from ....engine.models import Model, UserModel, examples, parse_model
from ....engine.models.files.as_file import as_file
from ....engine.models.python.loader import function_file, load_function, loaded_from
from ....engine.storage.atomic import replacing
from ....engine.support.textfile import read_text
from .scene import Scene


@dataclass
class Draft:
    """A draft is the text of a model, which may differ from what was last saved."""

    text: str
    saved_text: str
    saved_model: Model  # The figure goes back to this model if the changes are discarded.
    path: Path | None = None  # A copy has none.
    function: str = ""  # If the text is Python, this names its model as FILE.py:NAME.

    @classmethod
    def of(cls, scene: Scene) -> "Draft":
        """Return a draft of the scene's model, or raise `InputError` if that has no text."""
        model = scene.experiment.model
        function = loaded_from(model) or ""
        path = function_file(function) if function else scene.source.model_file
        if path and path.is_file() and path not in examples().values():
            return cls(text := read_text(path), text, model, path, function)
        if isinstance(model, UserModel) and model.file.python:
            raise InputError("this model is a Python function; open its file, as in preyscope open FILE.py:NAME")
        text = model.text if isinstance(model, UserModel) else as_file(model, f"my-{model.name}")
        return cls(text, text, model)

    @property
    def title(self) -> str:
        """This is the name of the draft's file, with a star if there are changes to save."""
        return f"{self.path.name if self.path else f'a copy of {self.saved_model.name}'}{'*' * self.is_changed}"

    @property
    def is_changed(self) -> bool:
        return self.text != self.saved_text

    def model(self) -> Model | None:
        """Return the model that the text defines, or raise `InputError`.

        Python is run only once it is saved, since a half-typed program might do harm. Until then, return None.
        """
        if self.function:
            return None if self.is_changed else load_function(self.function)
        if self.path:
            return parse_model(self.text, self.path.parent, self.path.stem)
        return parse_model(self.text, Path(), f"my-{self.saved_model.name}") if self.is_changed else self.saved_model

    def text_on_disk(self) -> str:
        """Return what the file holds now. If there is none, or it cannot be read, return what was last saved."""
        with contextlib.suppress(InputError):
            return read_text(self.path) if self.path else self.saved_text
        return self.saved_text

    def save(self, path: Path) -> None:
        """Write the text to a file, which becomes the draft's own."""
        with replacing(path) as file:
            file.write(self.text.encode())
        self.path, self.saved_text = path, self.text
        with contextlib.suppress(InputError):  # A text with a mistake is saved too, so that no work is lost.
            self.saved_model = self.model() or self.saved_model


def line_of(error: InputError) -> int | None:
    """Return the number of the line that an error in a model's text names, if it names one."""
    match = re.search(r"\bline (\d+)", " ".join(error.places) or error.cause)
    return int(match[1]) if match else None
