"""The models and figures that can be opened."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...engine.models import BUILT_IN, find_model, model_files
from ...presets.catalogue import catalogue, papers
from .. import edits
from ..sources import Origin, Source
from .scene import Scene


@dataclass(frozen=True)
class Entry:
    """One line of the picker."""

    source: Source
    group: str
    label: str
    words: str  # what a search looks through

    @property
    def id(self) -> str:
        return self.source.name

    def scene(self) -> Scene:
        if self.source.origin is Origin.PRESET:
            return Scene(catalogue(self.id)[self.id].experiment(), self.source)
        return Scene(edits.first_look(find_model(self.source.path or self.id)), self.source)


def entries() -> Iterator[Entry]:
    for name, model in BUILT_IN.items():
        yield Entry(Source(Origin.BUILT_IN_MODEL, name), "Models", name, f"{name} {model.summary}")
    for name, path in model_files().items():
        if name not in BUILT_IN:
            yield Entry(Source(Origin.MODEL_FILE, name, path), "Model files", name, name)
    for preset in catalogue().values():
        group = papers().get(preset.paper, {}).get("name", "Your presets")
        label = f"{preset.id.partition('/')[2]} {preset.about('title')}"
        words = f"{preset.id} {group} {label} {preset.about('description')} {preset.document.get('model', '')}"
        yield Entry(Source(Origin.PRESET, preset.id), group, label, words)
