"""This module builds the tree of files, models and preset figures that the picker pane offers to open.

A preset is a ready-made experiment, usually one panel of a paper's figure, with an id such as "abernethy2016/fig2".
Opening an entry gives a scene, which is all that the user has chosen to see.
"""

import itertools
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from ....engine.errors import PreyscopeWarning, printable
from ....engine.models import BUILT_IN, examples, find_model, model_files
from ....presets.catalogue import Preset, catalogue, collections
from ...shared import edits
from ...shared.sources import Origin, Source
from ..state.opening import scene_of_target
from ..state.scene import Scene
from .folder import openable

FOLDER = "This folder"
MODELS = "Models"
RECENT = "Recent"


@dataclass(frozen=True)
class Entry:
    """An entry is a leaf of the tree: one model, preset or file that can be opened."""

    source: Source
    label: str  # This is the text that tells the entry from its neighbours.
    words: str  # This is the text that a search looks through.
    given: str = ""  # For something in the current folder, this names it as a command line would.

    @property
    def id(self) -> str:
        return self.source.name

    @property
    def runs_code(self) -> bool:
        """This is true if loading the entry runs a Python file, which must wait until the user opens it."""
        return self.source.origin is Origin.PYTHON_FUNCTION

    def scene(self) -> Scene:
        """Load the entry, and return the scene to show: a preset's or a file's figure, or a model's default one."""
        if self.given:
            scene, notes = scene_of_target(self.given)
            for note in notes:
                warnings.warn(note, PreyscopeWarning, stacklevel=1)
            return scene
        if self.source.origin is Origin.PRESET:
            return Scene(catalogue(self.id)[self.id].experiment(), self.source)
        return Scene(edits.default_experiment(find_model(self.source.path or self.id)), self.source)


@dataclass(frozen=True)
class Branch:
    """A branch is a heading in the tree, such as a paper or a figure that has several panels."""

    label: str
    children: Sequence["Node"]

    def leaves(self) -> Iterator[Entry]:
        """Yield every entry under this branch, at any depth."""
        for child in self.children:
            yield from child.leaves() if isinstance(child, Branch) else [child]


Node: TypeAlias = Branch | Entry


def branches(recent: Sequence[str] = ()) -> list[Branch]:
    """Return the top-level branches that are not empty: this folder, the models, the `recent` ids and the papers."""
    models, figures = Branch(MODELS, list(_models())), list(_papers())
    by_id = {entry.id: entry for branch in (models, *figures) for entry in branch.leaves()}
    latest = Branch(RECENT, [replace(by_id[name], label=_full_label(by_id[name])) for name in recent if name in by_id])
    return [branch for branch in (Branch(FOLDER, list(_in_folder())), models, latest, *figures) if branch.children]


def _in_folder() -> Iterator[Entry]:
    """Yield an entry for each thing in the current folder that can be opened."""
    for origin, name in openable(Path()):
        label = printable(name)
        yield Entry(Source(origin, label), label, f"{label} {origin.name.replace('_', ' ')}", os.path.abspath(name))


def _models() -> Iterator[Node]:
    """Yield the built-in models, a branch of the example model files, and then the user's own model files."""
    for name, model in BUILT_IN.items():
        yield Entry(Source(Origin.BUILT_IN_MODEL, name), name, f"{name} {model.summary}")
    files = {name: path for name, path in model_files().items() if name not in BUILT_IN}
    entries = {path: Entry(Source(Origin.MODEL_FILE, name, path), name, name) for name, path in files.items()}
    yield Branch("example files", [entries.pop(path) for path in examples().values() if path in entries])
    yield from entries.values()


def _papers() -> Iterator[Branch]:
    """Yield a branch for each paper's presets, in which the panels of one figure share a branch."""
    for paper, presets in itertools.groupby(catalogue().values(), lambda preset: preset.paper):
        name = collections().get(paper, {}).get("name", "Your presets")
        children: list[Node] = []
        for figure, panels in itertools.groupby(presets, lambda preset: preset.figure):
            entries = [_preset_entry(preset, name) for preset in panels]
            children += [Branch(figure, entries)] if figure else entries
        yield Branch(name, children)


def _preset_entry(preset: Preset, paper: str) -> Entry:
    """Return the entry for a preset, which a search can find by its id, paper, description or model."""
    about = " ".join([preset.figure, preset.label, preset.about("title"), preset.about("description")])
    words = f"{preset.id} {paper} {about} {preset.document.get('model', '')}"
    return Entry(Source(Origin.PRESET, preset.id), f"{preset.id.partition('/')[2]} {preset.label}", words)


def _full_label(entry: Entry) -> str:
    """Return the entry's label with its full id, for the list of recent entries, where no paper heads it."""
    return f"{entry.id} {entry.label.partition(' ')[2]}".strip()
