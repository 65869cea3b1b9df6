"""This module follows a model file and its tables as they are edited, so that the figure updates on each save.

The scene, which is all that the user has chosen to see, keeps its settings and axes where the new model allows.

A model file is a TOML file of equations or a Python file, and its tables are the CSV files that it reads numbers from.
"""

import contextlib
from dataclasses import replace
from pathlib import Path

from ....engine import InputError
from ....engine.models import read_model
from ....engine.models.files.declarations import ModelFile
from ....engine.models.files.tables import table_files
from ....engine.models.python.loader import function_file, load_function, loaded_from
from ....engine.support.folders import typed_path
from ....engine.support.textfile import read_text
from ...shared import edits
from ...shared.sources import Origin, Source
from ..state.workspace import Workspace

_Stamp = tuple[int, ...] | None  # It changes whenever a file does, and is None while the file does not exist.


class ModelWatcher:
    """The watcher keeps the scene's model the same as its file and tables."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._source: Source | None = None
        self._function: str | None = None  # If the model is a Python function, this names it as FILE.py:NAME.
        self._path: Path | None = None
        self._seen: dict[Path, _Stamp] = {}  # This holds the model file and each table that it names.
        self._was_missing = self._has_failed = False

    def reload(self) -> Path | None:
        """Read the model file again if it or a table has changed, and show the scene with the new model.

        Return the file's path if the model has changed or a mistake in it has been mended, and otherwise None. A
        mistake is raised once, and the last good model stays.
        """
        scene = self._workspace.scene
        if scene.source != self._source:
            # A Python file is run again only if the user has named it since the app was started.
            is_python = scene.source.origin is Origin.PYTHON_FUNCTION
            self._source, self._function = scene.source, loaded_from(scene.experiment.model) if is_python else None
        path = function_file(self._function) if self._function else scene.source.model_file
        if path != self._path:
            self._path, self._seen, self._was_missing, self._has_failed = path, {}, False, False
        if not path or not self._has_changed(path):
            return None
        # The files are stamped before they are read, so that a change during the reading is noticed next time.
        self._seen = {path: _stamp(path)}
        self._seen |= {table: _stamp(table) for table in ([] if self._function else _tables_named_in(path))}
        had_failed, self._has_failed = self._has_failed, True
        new = load_function(self._function) if self._function else read_model(path)
        self._has_failed = False
        if edits.is_same_model(scene.experiment.model, new):
            return path if had_failed else None
        self._workspace.show(replace(scene.edited_to(edits.with_model(scene.experiment, new)), edited=scene.edited))
        return path

    def _has_changed(self, path: Path) -> bool:
        """Return whether the model file or one of its tables has changed since it was last read."""
        was_missing, self._was_missing = self._was_missing, _stamp(path) is None
        if self._was_missing and not was_missing:  # Editors remove a file for a moment as they save it.
            return False
        return not self._seen or any(_stamp(file) != stamp for file, stamp in self._seen.items())


def _tables_named_in(path: Path) -> list[Path]:
    """Return the files that a model file names, even if they are missing or its formulas have mistakes."""
    with contextlib.suppress(InputError):
        return [path.parent / typed_path(name) for name in table_files(ModelFile(read_text(path)))]
    return []


def _stamp(path: Path) -> _Stamp:
    """Return a value that changes whenever the file does, or None if the file cannot be found."""
    try:
        status = path.stat()
    except OSError:
        return None
    # A file that is moved or copied into place may keep its time of modification.
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
