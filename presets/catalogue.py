"""This module finds the presets, which are ready-made experiments with ids such as "abernethy2016/fig1c".

They come in collections: a folder for each paper, the folder "beyond" for experiments that are in no paper, and the
user's own, whose ids start with "mine/".

Each file is an experiment file. A file for a figure with several panels has a table such as [panel.a] for each, whose
entries override the rest of the file, and each panel is a preset. The key `label`, at the top and in each panel, gives
a few words to show in a list.

An experiment is a model with its parameter values, the sweep and the quantities to compute. The bundled presets are
those that ship with preyscope.
"""

import functools
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..engine import Experiment, InputError, load
from ..engine.errors import lookup, within
from ..engine.experiment import dumps
from ..engine.models import examples
from ..engine.storage.atomic import replacing
from ..engine.support.folders import data_folder
from ..engine.support.textfile import parse_toml, read_text

OWN = "mine"  # This is the collection of the user's own presets.
_BEYOND = "beyond"
_HERE = Path(__file__).parent


@dataclass(frozen=True)
class Preset:
    """A preset is an experiment file that has been read but not yet checked, so that listing presets is cheap."""

    id: str
    document: dict[str, Any]
    path: Path | None = None  # Only the user's own presets have a path.
    figure: str = ""  # For a panel, this is the name and label of the figure that it belongs to.
    brief: str = ""  # This is the `label` that the file gives it, if any.

    @property
    def paper(self) -> str:
        """This is the name of the preset's collection, which is the part of its id before the slash."""
        return self.id.partition("/")[0]

    @property
    def label(self) -> str:
        """These few words tell the preset from its neighbours in a list."""
        return self.brief or self.about("title")

    def about(self, key: str) -> str:
        """Return the printable text of an entry in the file's [about] table, such as "title", or "" if it has none."""
        about = self.document.get("about")
        return "".join(filter(str.isprintable, str(about.get(key, "")))) if isinstance(about, dict) else ""

    def experiment(self) -> Experiment:
        """Return the preset's experiment, or raise `InputError` if its file has a mistake."""
        if self.path:
            return load(self.path)
        with within(self.id):
            arguments = dict(self.document)
            model = arguments.pop("model")
            # A bundled preset uses the bundled example model, even if the user has a model of the same name.
            return Experiment(examples().get(model, model), **arguments)


@functools.cache
def collections() -> dict[str, dict[str, str]]:
    """Return the name and citation of each bundled collection, keyed by its folder."""
    return tomllib.loads((_HERE / "papers.toml").read_text("utf-8"))


def papers() -> dict[str, dict[str, str]]:
    """Return the name and citation of each collection that reproduces a paper, keyed by its folder."""
    return {name: about for name, about in collections().items() if name != _BEYOND}


def _merged(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    """Return `base` with the entries of `top` laid over it. Tables are merged one level deep, and the rest replaced."""
    merged = dict(base)
    for key, value in top.items():
        merged[key] = base.get(key, {}) | value if isinstance(value, dict) else value
    return merged


def _sort_key(name: str) -> list[Any]:
    """Return a key that sorts figures before other files, and numbers by value, so that fig2 precedes fig10."""
    return [not name.startswith("fig"), *(int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name))]


@functools.cache
def _bundled_presets(paper: str) -> dict[str, Preset]:
    """Return one collection's presets by id: one for each panel of a file, or for the file if it has no panels."""
    presets: dict[str, Preset] = {}
    for path in sorted((_HERE / paper).glob("*.toml"), key=lambda path: _sort_key(path.stem)):
        document = tomllib.loads(path.read_text("utf-8"))
        document = _merged({"about": {"citation": collections()[paper]["citation"]}}, document)
        label, panels = document.pop("label", ""), document.pop("panel", {})
        for suffix, changes in (panels or {"": {"label": label}}).items():
            name, brief = f"{paper}/{path.stem}{suffix}", changes.pop("label")
            figure = f"{path.stem} {label}" if panels else ""
            presets[name] = Preset(name, _merged(document, changes), figure=figure, brief=brief)
    return presets


def _user_presets() -> dict[str, Preset]:
    """Return the presets that the user has saved in the data folder, by id."""
    presets: dict[str, Preset] = {}
    for path in sorted((data_folder() / "presets").glob("*.toml")):
        try:
            document = parse_toml(read_text(path))
        except InputError:
            document = {}  # An unreadable preset is still listed, and opening it gives the error.
        presets[f"{OWN}/{path.stem}"] = Preset(f"{OWN}/{path.stem}", document, path)
    return presets


def catalogue(near: str = "") -> dict[str, Preset]:
    """Return all presets by id.

    If `near` is the id of a bundled preset, return only its collection. That saves reading every file to find one.
    """
    paper = near.partition("/")[0]
    if paper in collections() and near in _bundled_presets(paper):
        return _bundled_presets(paper)
    bundled = {name: preset for folder in collections() for name, preset in _bundled_presets(folder).items()}
    return bundled | _user_presets()


def find(name: str) -> Preset:
    """Return the preset with this id, or raise `InputError`. For a figure that has panels, the error lists them."""
    known = catalogue(name)
    panel_pattern = re.escape(name.strip().lower()) + r"([a-z]|\.\d)"
    panels = [preset_id for preset_id in known if re.fullmatch(panel_pattern, preset_id)]
    if panels and name not in known:
        raise InputError(f"{name} has panels; choose one of {', '.join(panels)}")
    return known[lookup(name, known, "preset")]


def own_path(name: str) -> Path:
    """Return the file for the user's own preset of this name, or raise `InputError` if the name is not allowed."""
    if not re.fullmatch(r"\w[\w.-]{0,59}", name):
        raise InputError("a preset's name is up to 60 letters, digits, '-', '_' and '.'")
    return data_folder() / "presets" / f"{name}.toml"


def save_own(name: str, experiment: Experiment) -> str:
    """Save an experiment as one of the user's own presets, replacing any of that name, and return its id."""
    with replacing(own_path(name), make_folder=True) as file:
        file.write(dumps(experiment).encode())
    return f"{OWN}/{name}"
