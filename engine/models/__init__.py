"""The models: one file each, and the user's own."""

from pathlib import Path

from ..errors import lookup, within
from ..folders import data_folder, typed_path
from ..textfile import read_text
from .community import Community
from .maynard_smith import MaynardSmith
from .model import TOTALS, Model, Population, Role, Symbols
from .mutant import Mutant1, Mutant2, Mutant3
from .mutating_prey import MutatingPrey
from .neubert_kot import NeubertKot
from .shape import Shape
from .single_prey import SinglePrey
from .twin_lattice import TwinLattice
from .user_model import UserModel, parse_model

__all__ = [
    "BUILT_IN", "TOTALS", "Model", "Population", "Role", "Shape", "Symbols", "UserModel", "find_model",
    "model_files", "parse_model", "read_model", "user_model_folder",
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


def model_files() -> dict[str, Path]:
    """The examples and the user's own, by the file's name."""
    folders = (Path(__file__).parent / "examples", user_model_folder())
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.toml"))}


def read_model(path: Path) -> UserModel:
    with within(path):
        return parse_model(read_text(path))


def find_model(given: object) -> Model:
    """From a name, the path of a model file, or such a file's text."""
    if isinstance(given, Model):
        return given
    if isinstance(given, str) and "\n" in given.strip():
        with within("model"):
            return parse_model(given)
    if isinstance(given, Path) or (isinstance(given, str) and given.strip().lower().endswith(".toml")):
        return read_model(typed_path(given))
    if isinstance(given, str) and given in BUILT_IN:
        return BUILT_IN[given]
    files = model_files()
    name = lookup(given, {**BUILT_IN, **files}, "model")
    return BUILT_IN[name] if name in BUILT_IN else read_model(files[name])
