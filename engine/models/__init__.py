"""This package holds the models, and finds the one that a user has named.

Each built-in model is a subclass of `Model` in a module of its own. Users write theirs as TOML model files, which
`files` reads, or as Python functions, which `python` turns into the text of such a file.

A model file may name CSV files of numbers, which are its tables. An experiment file is a TOML file that names a model
and says what to compute with it. FILE.py:NAME names a function in a user's Python file.
"""

from pathlib import Path

from ..errors import InputError, lookup, quoted, within
from ..support.folders import data_folder, typed_path
from ..support.textfile import read_text
from .community import Community
from .files.user_model import UserModel, parse_model
from .maynard_smith import MaynardSmith
from .model import TIME, TOTALS, Drive, Model, Population, Role, Symbols
from .mutant import Mutant1, Mutant2, Mutant3
from .mutating_prey import MutatingPrey
from .neubert_kot import NeubertKot
from .python import ModelFunction
from .python.loader import names_function
from .shape import Shape
from .single_prey import SinglePrey
from .twin_lattice import TwinLattice

__all__ = [
    "BUILT_IN", "TIME", "TOTALS", "Drive", "Model", "Population", "Role", "Shape", "Symbols", "UserModel", "examples",
    "files_of", "find_model", "model_files", "model_path", "parse_model", "read_model", "user_model_folder",
]  # fmt: skip

BUILT_IN: dict[str, Model] = {
    model.name: model()
    for model in (
        SinglePrey,
        NeubertKot,
        MaynardSmith,
        Mutant1,
        Mutant2,
        Mutant3,
        MutatingPrey,
        TwinLattice,
        Community,
    )
}


def user_model_folder() -> Path:
    """Return the folder whose model files can be chosen by name, without a path."""
    return data_folder() / "models"


def _files_in(folder: Path) -> dict[str, Path]:
    """Return the path of each TOML file in a folder, by its name without the extension."""
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def examples() -> dict[str, Path]:
    """Return the paths of the example model files that come with preyscope, by name."""
    return _files_in(Path(__file__).parent / "examples")


def model_files() -> dict[str, Path]:
    """Return the paths of the examples and the user's model files, by name. A user's file hides an example."""
    return examples() | _files_in(user_model_folder())


def read_model(path: Path) -> UserModel:
    """Return the model in a model file. Any tables that it names are read relative to the file's folder."""
    with within(path):
        return parse_model(read_text(path), path.parent, path.stem)


def model_path(given: object) -> Path | None:
    """Return the file that a model's name or path stands for, or None if `given` needs no file.

    A built-in model's name, a `Model` and the text of a model file need none. FILE.py:NAME is refused, because `given`
    may have come from an experiment file, and opening one must never run code.
    """
    if isinstance(given, Model) or (isinstance(given, str) and (given in BUILT_IN or "\n" in given.strip())):
        return None
    if names_function(given):
        fix = "give it as --model on the command line, or import it and pass the function"
        raise InputError(f"{quoted(given)} is code, which runs only when you name it yourself; {fix}")
    if callable(given):
        raise InputError(f"{quoted(given)} is not a model; put @model(state=..., parameters=...) above the function")
    if isinstance(given, Path) or (isinstance(given, str) and given.strip().lower().endswith(".toml")):
        return typed_path(given)
    files = model_files()
    name = lookup(given, {**BUILT_IN, **files}, "model")
    return None if name in BUILT_IN else files[name]


def files_of(path: Path, model: UserModel | None = None) -> list[Path]:
    """Return every file that loading a model reads: its own, and its tables. Pass `model` if it is already read."""
    return [path, *(path.parent / typed_path(name) for name in (model or read_model(path)).table_files)]


def find_model(given: object) -> Model:
    """Return the model for a name, an `@model` function, a model file's path or text, or a `Model` itself.

    A string of several lines counts as a file's text, and the tables that it names are read from the current folder.
    """
    if isinstance(given, ModelFunction):
        return given.as_model()
    if isinstance(given, Model):
        return given
    if path := model_path(given):
        return read_model(path)
    if isinstance(given, str) and "\n" in given.strip():
        with within("model"):
            return parse_model(given)
    return BUILT_IN[lookup(given, BUILT_IN, "model")]
