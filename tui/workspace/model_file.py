"""Following a model file as it is edited."""

from dataclasses import replace
from pathlib import Path

from ...engine import Experiment, InputError
from ...engine.experiment import revised
from ...engine.models import Model, UserModel, files_of, read_model
from .. import edits
from .workspace import Workspace


class ModelWatcher:
    """Keeps the scene's model the same as its file and tables."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._seen: dict[Path, int | None] = {}  # when the file, and each of its tables, was last changed

    def reload(self) -> Path | None:
        """The file, if its model has changed. A mistake in it is raised once, and the last good model stays."""
        scene = self._workspace.scene
        path = scene.source.model_file
        if not path or not self._has_changed(path):
            return None
        old, new = scene.experiment.model, read_model(path)
        self._seen = {each: self._seen.get(each) or _changed_at(each) for each in files_of(path, new)}
        if isinstance(old, UserModel) and old.text == new.text:
            return None
        self._workspace.show(replace(scene.edited_to(_with_model(scene.experiment, new)), edited=scene.edited))
        return path

    def _has_changed(self, path: Path) -> bool:
        before = self._seen
        now = {each: _changed_at(each) for each in (before if path in before else [path])}
        if not now[path]:  # editors remove a file for a moment as they save it
            return False
        self._seen = now
        return now != before


def _changed_at(path: Path) -> int | None:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None


def _with_model(experiment: Experiment, model: Model) -> Experiment:
    """Values that the file changed win over the form's."""
    unchanged = {name for name, value in model.defaults.items() if experiment.model.defaults.get(name) == value}
    try:
        return revised(
            experiment,
            model=model,
            set={name: value for name, value in experiment.settings.items() if name in unchanged},
            sweep={axis.name: axis for axis in experiment.axes if axis.name in model.defaults},
            scout={name: reduced for name, reduced in experiment.scout.items() if name in model.defaults},
        )
    except InputError:  # the figure no longer makes sense for the model
        return edits.first_look(model)
