"""This module holds the text of a model while the user edits it in the app.

A scene is all that the user has chosen to see. If its model has a file of the user's own, the draft is that file's
text. Otherwise it is a copy, which gets a file when it is saved. Changes that are not saved are backed up in the data
folder, so that they outlast a dropped connection.
"""

import contextlib
import hashlib
import json
import re
import threading
from dataclasses import dataclass
from pathlib import Path

from ....engine import InputError, PreyscopeError
from ....engine.models import Model, UserModel, examples, parse_model
from ....engine.models.files.as_file import as_file
from ....engine.models.python.loader import function_file, loaded_from
from ....engine.storage.atomic import replacing
from ....engine.support.folders import data_folder
from ....engine.support.textfile import read_text
from .scene import Scene

FORMAT = 1
_backing_up = threading.Lock()


@dataclass
class Draft:
    """A draft is the text of a model, which may differ from what was last saved."""

    text: str
    saved_text: str
    first_model: Model  # This model was on show when the draft was opened.
    path: Path | None = None  # A copy has none.

    @classmethod
    def of(cls, scene: Scene) -> "Draft":
        """Return a draft of the scene's model, with any changes that were backed up, or raise `InputError`."""
        model = scene.experiment.model
        path = function_file(function) if (function := loaded_from(model)) else scene.source.model_file
        if path and path.is_file() and path not in examples().values():
            draft = cls(text := read_text(path), text, model, path.resolve())
        elif isinstance(model, UserModel) and model.file.python:
            raise InputError("this model is a Python function; open its file, as in preyscope open FILE.py:NAME")
        else:
            text = model.text if isinstance(model, UserModel) else as_file(model, f"my-{model.name}")
            draft = cls(text, text, model)
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            if (backup := json.loads(draft.backup_file.read_bytes()))["format"] == FORMAT:
                draft.text, draft.saved_text = str(backup["text"]), str(backup["saved_text"])
        return draft

    @property
    def title(self) -> str:
        """This is the name of the draft's file, with a star if there are changes to save."""
        return f"{self.path.name if self.path else f'a copy of {self.first_model.name}'}{'*' * self.is_changed}"

    @property
    def is_changed(self) -> bool:
        return self.text != self.saved_text

    @property
    def is_python(self) -> bool:
        return self.path is not None and self.path.suffix.lower() == ".py"

    def model_of(self, text: str) -> Model:
        """Return the model that a version of a TOML draft's text defines, or raise `InputError`."""
        if self.path:
            return parse_model(text, self.path.parent, self.path.stem)
        return self.first_model if text == self.saved_text else parse_model(text, Path(), f"my-{self.first_model.name}")

    def text_on_disk(self) -> str:
        """Return what the file holds now. If there is none, or it cannot be read, return what was last saved."""
        with contextlib.suppress(InputError):
            return read_text(self.path) if self.path else self.saved_text
        return self.saved_text

    def save(self, path: Path) -> None:
        """Write the text to a file, even if it has a mistake. The file becomes the draft's own."""
        with replacing(path) as file:
            file.write(self.text.encode())
        with _backing_up, contextlib.suppress(OSError):
            old_backup, self.path, self.saved_text = self.backup_file, path.resolve(), self.text
            for backup in (old_backup, self.backup_file):
                backup.unlink(missing_ok=True)

    @property
    def backup_file(self) -> Path:
        """This file holds the changes. It is named after the draft's own file, or after the text that was copied."""
        digest = hashlib.sha256(str(self.path or self.saved_text).encode(errors="replace")).hexdigest()
        return data_folder() / "drafts" / f"{digest[:16]}.json"

    def back_up(self) -> None:
        """Store the changes, or remove the backup if there are none. Any thread may call this, and it never fails."""
        with _backing_up, contextlib.suppress(OSError, PreyscopeError):
            if not self.is_changed:
                self.backup_file.unlink(missing_ok=True)
                return
            with replacing(self.backup_file, make_folder=True) as file:
                file.write(json.dumps({"format": FORMAT, "text": self.text, "saved_text": self.saved_text}).encode())


def line_of(error: InputError) -> int | None:
    """Return the number of the line that an error in a model's text names, if it names one."""
    match = re.search(r"\bline (\d+)", " ".join(error.places) or error.cause)
    return int(match[1]) if match else None
