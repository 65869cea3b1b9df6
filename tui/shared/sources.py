"""This module finds the experiment that a command's TARGET names, and records where an experiment came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from ...engine import Experiment, InputError, load
from ...engine.errors import printable, quoted
from ...engine.experiment.file import files_read
from ...engine.models import BUILT_IN, find_model, model_path
from ...engine.models.python.loader import function_file, names_function
from ...engine.storage.saved_run import SavedRun, runs_folder
from ...engine.support.folders import typed_path
from ...presets.catalogue import catalogue, find
from .model_names import named_model


class Origin(Enum):
    """These are the kinds of thing that an experiment can be opened from."""

    PRESET = auto()
    EXPERIMENT_FILE = auto()
    SAVED_RUN = auto()
    BUILT_IN_MODEL = auto()
    MODEL_FILE = auto()
    PYTHON_FUNCTION = auto()


@dataclass(frozen=True)
class Source:
    """A source says where an experiment came from, so that it can be named, reloaded or opened again later."""

    origin: Origin
    name: str  # This is the name that is shown to the user.
    path: Path | None = None  # This is the file or folder. A preset or a built-in model has none.

    @classmethod
    def of_model(cls, given: str) -> "Source":
        """Return the source for a model's name, the path of its file, or FILE.py:NAME."""
        if names_function(given):
            return cls(Origin.PYTHON_FUNCTION, named_model(given).name, function_file(given))
        path = model_path(given)
        return cls(Origin.MODEL_FILE if path else Origin.BUILT_IN_MODEL, find_model(given).name, path)

    @classmethod
    def of_run(cls, saved: SavedRun) -> "Source":
        """Return the source for a saved run, which is a folder that holds an experiment and its results so far."""
        return cls(Origin.SAVED_RUN, saved.name, saved.folder)

    @property
    def model_file(self) -> Path | None:
        """This is the path of the TOML model file, or None if the source is anything else."""
        return self.path if self.origin is Origin.MODEL_FILE else None


@dataclass(frozen=True)
class Target:
    """A target is what a command's TARGET names: a preset, an experiment file or a saved run."""

    experiment: Experiment
    source: Source
    saved: SavedRun | None = None
    files: Sequence[Path] = ()  # It was read from these files, so no output may overwrite them.


def find_target(given: str) -> Target:
    """Return the preset, saved run or experiment file that `given` names, trying them in that order.

    Raise `InputError` if it is none of them. A model or a stray NAME=VALUE gets advice on the option to use.
    """
    path = typed_path(given)
    if names_function(given):
        raise InputError(f"{printable(given)} is a model; give it as --model {printable(given)}")
    if given not in catalogue(given):
        if path.is_dir() or (runs_folder() / given / "run.json").exists():
            saved = SavedRun.find(given)
            return Target(saved.experiment(), Source.of_run(saved), saved)
        if path.exists() or path.suffix.lower() == ".toml":
            return Target(
                load(path), Source(Origin.EXPERIMENT_FILE, printable(path.name), path), files=files_read(path)
            )
        if "=" in given:
            raise InputError(f"{quoted(given)} has no option before it; give each value its own, as in --set {given}")
        if given in BUILT_IN:
            raise InputError(f"{given} is a model; give it as --model {given}")
    preset = find(given)
    return Target(
        preset.experiment(), Source(Origin.PRESET, preset.id), files=files_read(preset.path) if preset.path else ()
    )
