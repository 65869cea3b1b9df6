"""What the app keeps from one start to the next: the last scene, and what was opened lately."""

import contextlib
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....engine import InputError, PreyscopeError
from ....engine.experiment import Quality, dumps, loads
from ....engine.parameters import Value
from ....engine.storage.atomic import replacing
from ....engine.storage.saved_run import SavedRun
from ....engine.support.folders import data_folder
from ...shared.sources import Origin, Source
from .scene import Scene
from .workspace import Workspace

FORMAT = 1
_MOST_RECENT = 6
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError, PreyscopeError)


class Memory:
    """Its file is only a convenience, so one that cannot be read or written is passed over."""

    def __init__(self, workspace: Workspace, first_counts: bool) -> None:
        """Unless `first_counts`, the scene that the app opens on is not kept until something is done with it."""
        self._workspace = workspace
        self._path = data_folder() / "last-scene.json"
        self._kept: tuple[Scene, dict[str, Value]] | None = None
        self._unwanted = None if first_counts else workspace.scene
        self._last: Any = None  # as it was when the app started
        self.recent: list[str] = []
        with contextlib.suppress(*_DAMAGE):
            document = json.loads(self._path.read_bytes())
            if document["format"] == FORMAT:
                self._last, self.recent = document["scene"], [str(name) for name in document["recent"]]

    @property
    def has_last(self) -> bool:
        return self._last is not None

    def note_opened(self) -> None:
        name = self._workspace.scene.name
        self.recent = [name, *(other for other in self.recent if other != name)][:_MOST_RECENT]

    def restore(self) -> None:
        try:
            scene, point = _scene(self._last), dict(self._last["point"])
            scene.cell_near(point)
        except _DAMAGE:
            raise InputError(f"the last scene cannot be brought back, as {self._path} is damaged") from None
        self._workspace.open(scene, point)

    def unkept(self) -> Callable[[], None] | None:
        """If the scene or the cursor has changed: what writes them, on any thread."""
        scene, point, recent = self._workspace.scene, dict(self._workspace.point), list(self.recent)
        if scene is self._unwanted or (self._kept and scene is self._kept[0] and point == self._kept[1]):
            return None
        self._kept = scene, point

        def write() -> None:
            document = {"format": FORMAT, "recent": recent, "scene": _document(scene) | {"point": point}}
            with contextlib.suppress(OSError, PreyscopeError), replacing(self._path, make_folder=True) as file:
                file.write(json.dumps(document).encode())

        return write


def _document(scene: Scene) -> dict[str, Any]:
    source = scene.source
    return {
        "experiment": dumps(scene.experiment),
        "wider": [dumps(each.experiment) for each in scene.wider],
        "source": [source.origin.name, source.name, str(source.path.absolute()) if source.path else None],
        "quality": scene.quality,
        "page": scene.page,
        "edited": scene.edited,
        "saved": str(scene.saved.folder.absolute()) if scene.saved else None,
    }


def _scene(document: Mapping[str, Any]) -> Scene:
    origin, name, path = document["source"]
    source = Source(Origin[origin], str(name), Path(path) if path else None)
    experiment, quality = loads(document["experiment"]), Quality(document["quality"])
    scene = Scene(experiment, source, quality, str(document["page"]), edited=bool(document["edited"]))
    wider = tuple(replace(scene, experiment=loads(text)) for text in document["wider"])
    saved = None
    with contextlib.suppress(PreyscopeError):  # it has been deleted since
        saved = SavedRun.find(document["saved"]) if document["saved"] else None
    return replace(scene, wider=wider, opened=wider[0].experiment if wider else None, saved=saved)
