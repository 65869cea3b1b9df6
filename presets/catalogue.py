"""Finds the presets: a folder for each paper, one for what lies beyond them, and the user's own.

A file is an experiment file. One for a figure with several panels has a table [panel.a] for each, whose
entries are laid over the rest of the file. `label`, at the top and in each panel, is the few words for a list.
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

OWN, _BEYOND = "mine", "beyond"
_HERE = Path(__file__).parent


@dataclass(frozen=True)
class Preset:
    """An experiment file that has been read, but not yet checked."""

    id: str
    document: dict[str, Any]
    path: Path | None = None  # of the user's own
    figure: str = ""  # of a panel: its figure's name and label
    brief: str = ""

    @property
    def paper(self) -> str:
        return self.id.partition("/")[0]

    @property
    def label(self) -> str:
        """What tells it from its neighbours."""
        return self.brief or self.about("title")

    def about(self, key: str) -> str:
        about = self.document.get("about")
        return "".join(filter(str.isprintable, str(about.get(key, "")))) if isinstance(about, dict) else ""

    def experiment(self) -> Experiment:
        if self.path:
            return load(self.path)
        with within(self.id):
            arguments = dict(self.document)
            model = arguments.pop("model")
            return Experiment(examples().get(model, model), **arguments)  # even if the user has one of that name


@functools.cache
def collections() -> dict[str, dict[str, str]]:
    """The name and citation of each folder."""
    return tomllib.loads((_HERE / "papers.toml").read_text("utf-8"))


def papers() -> dict[str, dict[str, str]]:
    return {name: about for name, about in collections().items() if name != _BEYOND}


def _laid_over(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    """Tables are merged, and other entries replaced."""
    merged = dict(base)
    for key, value in top.items():
        merged[key] = base.get(key, {}) | value if isinstance(value, dict) else value
    return merged


def _in_order(name: str) -> list[Any]:
    """Figures by their number, then the rest."""
    return [not name.startswith("fig"), *(int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name))]


@functools.cache
def _published(paper: str) -> dict[str, Preset]:
    found: dict[str, Preset] = {}
    for path in sorted((_HERE / paper).glob("*.toml"), key=lambda path: _in_order(path.stem)):
        document = tomllib.loads(path.read_text("utf-8"))
        document = _laid_over({"about": {"citation": collections()[paper]["citation"]}}, document)
        label, panels = document.pop("label", ""), document.pop("panel", {})
        for suffix, changes in (panels or {"": {"label": label}}).items():
            name, brief = f"{paper}/{path.stem}{suffix}", changes.pop("label")
            figure = f"{path.stem} {label}" if panels else ""
            found[name] = Preset(name, _laid_over(document, changes), figure=figure, brief=brief)
    return found


def _own() -> dict[str, Preset]:
    found: dict[str, Preset] = {}
    for path in sorted((data_folder() / "presets").glob("*.toml")):
        try:
            document = parse_toml(read_text(path))
        except InputError:
            document = {}  # it is listed all the same, and opening it gives the error
        found[f"{OWN}/{path.stem}"] = Preset(f"{OWN}/{path.stem}", document, path)
    return found


def catalogue(near: str = "") -> dict[str, Preset]:
    """All presets; or to save reading them all, those of the paper that has the id `near`."""
    paper = near.partition("/")[0]
    if paper in collections() and near in _published(paper):
        return _published(paper)
    return {name: preset for each in collections() for name, preset in _published(each).items()} | _own()


def find(name: str) -> Preset:
    known = catalogue(name)
    panels = [each for each in known if re.fullmatch(re.escape(name.strip().lower()) + r"([a-z]|\.\d)", each)]
    if panels and name not in known:
        raise InputError(f"{name} has panels; choose one of {', '.join(panels)}")
    return known[lookup(name, known, "preset")]


def own_path(name: str) -> Path:
    if not re.fullmatch(r"\w[\w.-]{0,59}", name):
        raise InputError("a preset's name is up to 60 letters, digits, '-', '_' and '.'")
    return data_folder() / "presets" / f"{name}.toml"


def save_own(name: str, experiment: Experiment) -> str:
    """Returns its id."""
    with replacing(own_path(name), make_folder=True) as file:
        file.write(dumps(experiment).encode())
    return f"{OWN}/{name}"
