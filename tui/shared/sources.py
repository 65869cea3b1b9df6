"""This module finds the experiment that a command's TARGET names, and records where an experiment came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from ...engine import Experiment, InputError, load
from ...engine.errors import lookup, printable, quoted, within
from ...engine.experiment.file import files_read
from ...engine.models import BUILT_IN, find_model, model_files, model_path
from ...engine.models.python.loader import function_file, names_function
from ...engine.storage.saved_run import SavedRun, runs_folder
from ...engine.support.folders import typed_path
from ...engine.support.textfile import parse_toml, read_text
from ...presets.catalogue import catalogue, find
from . import table_file
from .model_names import files_named, named_model
from .picture_file import SUFFIXES, Arrangement, is_picture, read_picture


class Origin(Enum):
    """These are the kinds of thing that an experiment can be opened from."""

    PRESET = auto()
    EXPERIMENT_FILE = auto()
    SAVED_RUN = auto()
    BUILT_IN_MODEL = auto()
    MODEL_FILE = auto()
    PYTHON_FUNCTION = auto()
    PICTURE = auto()
    TABLE = auto()

    @property
    def is_model(self) -> bool:
        """This is true if the source has only a model, and says nothing of what to compute with it."""
        return self in (Origin.BUILT_IN_MODEL, Origin.MODEL_FILE, Origin.PYTHON_FUNCTION)


@dataclass(frozen=True)
class Source:
    """A source says where an experiment came from, so that it can be named, reloaded or opened again later."""

    origin: Origin
    name: str  # This is the name that is shown to the user.
    path: Path | None = None  # This is the file or folder. A preset or a built-in model has none.
    model_path: Path | None = None  # An experiment file may name this file as its model.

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
        """This is the path of the TOML file that has the model, or None if there is no such file."""
        return self.path if self.origin is Origin.MODEL_FILE else self.model_path


@dataclass(frozen=True)
class Target:
    """A target is what a command's TARGET names: a preset, a model, an experiment file, a saved run or an export."""

    experiment: Experiment
    source: Source
    saved: SavedRun | None = None
    files: Sequence[Path] = ()  # It was read from these files, so no output may overwrite them.
    model: str = ""  # If the target is only a model, this names it as --model would.


def find_target(given: str) -> Target:
    """Return the one experiment that `given` names. A picture of several needs a letter, as in FIGURE.png:b."""
    first, *others = find_targets(given)[0]
    if others:
        fix = f"name one by its letter, as in {first.source.name}, or draw them all with: preyscope figure {given}"
        raise InputError(printable(f"{given} has {len(others) + 1} experiments; {fix}"))
    return first


def find_targets(given: str) -> tuple[list[Target], Arrangement]:
    """Return the experiments that `given` names, which are several only in a picture, and how it arranges them."""
    name, _, letter = given.rpartition(":")
    if not (name.lower().endswith(SUFFIXES) and not typed_path(given).exists()):
        name, letter = given, ""
    path = typed_path(name)
    if path.is_dir() or not is_picture(path):
        return [_find_other(given)], Arrangement()
    contents = read_picture(path)
    is_lone = len(contents.experiments) == 1
    # A sheet of very many plots has no letters, so its experiments go by their numbers.
    marks = [letters or str(number) for number, letters in enumerate(contents.letters, 1)]
    targets = [
        Target(each, Source(Origin.PICTURE, printable(path.name + ("" if is_lone else f":{tag}")), path), files=[path])
        for each, tag in zip(contents.experiments, (mark if mark.isdigit() else mark[0] for mark in marks))
    ]
    if not letter:
        return targets, contents.arrangement
    if is_lone and letter not in contents.letters[0]:
        raise InputError(printable(f"{name} has only one experiment; leave out :{letter}"))
    panels = {each: target for mark, target in zip(marks, targets) for each in ([mark] if mark.isdigit() else mark)}
    with within(name):
        return [panels[lookup(letter, panels, "panel")]], Arrangement()


def _find_other(given: str) -> Target:
    """Return the preset, saved run, file or model that `given` names, trying them in that order.

    Raise `InputError` if it is none of them. A stray NAME=VALUE gets advice on the option to use.
    """
    path = typed_path(given)
    if given not in catalogue(given):
        if path.is_dir() or (runs_folder() / given / "run.json").exists():
            saved = SavedRun.find(given)
            return Target(saved.experiment(), Source.of_run(saved), saved)
        if path.suffix.lower() in table_file.SUFFIXES:
            # The companion is left out of the files, since it is written only together with its table.
            return Target(table_file.read_table(path), Source(Origin.TABLE, printable(path.name), path), files=[path])
        is_file = path.exists() or path.suffix.lower() == ".toml"
        if names_function(given) or (_is_model_file(path) if is_file else given in {*BUILT_IN, *model_files()}):
            experiment = Experiment(named_model(given), measures="total")
            return Target(experiment, Source.of_model(given), files=files_named(given), model=given)
        if is_file:
            experiment, files = load(path), files_read(path)
            model = next((file for file in files[1:] if file.suffix.lower() == ".toml"), None)
            return Target(experiment, Source(Origin.EXPERIMENT_FILE, printable(path.name), path, model), files=files)
        if "=" in given:
            raise InputError(f"{quoted(given)} has no option before it; give each value its own, as in --set {given}")
    preset = find(given)
    return Target(
        preset.experiment(), Source(Origin.PRESET, preset.id), files=files_read(preset.path) if preset.path else ()
    )


def _is_model_file(path: Path) -> bool:
    """Return whether a TOML file is a model and not an experiment. A pipe is not read, as it can be read only once."""
    if not (path.is_file() and path.suffix.lower() == ".toml"):
        return False
    with within(path):
        keys = {key.strip().lower() for key in parse_toml(read_text(path))}
    return "model" not in keys and not keys.isdisjoint({"next", "state", "parameters"})
