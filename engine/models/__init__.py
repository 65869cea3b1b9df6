"""The models: one file each, and the user's own."""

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
    return data_folder() / "models"


def _files_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def examples() -> dict[str, Path]:
    return _files_in(Path(__file__).parent / "examples")


def model_files() -> dict[str, Path]:
    """The examples and the user's own, by the file's name."""
    return examples() | _files_in(user_model_folder())


def read_model(path: Path) -> UserModel:
    with within(path):
        return parse_model(read_text(path), path.parent)


def model_path(given: object) -> Path | None:
    """The file that a model's name or path stands for; None for a built-in model, or a model's text."""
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
    """A model file, and the tables that it names. Give its `model`, if that has been read already."""
    return [path, *(path.parent / typed_path(name) for name in (model or read_model(path)).table_files)]


def find_model(given: object, folder: Path = Path()) -> Model:
    """From a name, a function, the path of a model file, or such a file's text, whose tables lie in `folder`."""
    if isinstance(given, ModelFunction):
        return given.as_model()
    if isinstance(given, Model):
        return given
    if path := model_path(given):
        return read_model(path)
    if isinstance(given, str) and "\n" in given.strip():
        with within("model"):
            return parse_model(given, folder)
    return BUILT_IN[lookup(given, BUILT_IN, "model")]
