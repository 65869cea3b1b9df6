"""This module keeps the last scene and the recently opened names from one start of the app to the next.

A scene is all that the user has chosen to see. It is stored in a JSON file, along with the parameter values at the
cursor.
"""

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
_MAX_RECENT = 6
_DAMAGED_FILE_ERRORS = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError, PreyscopeError)


class Memory:
    """The memory reads and writes the file. That is only a convenience, so a failure to do either is ignored."""

    def __init__(self, workspace: Workspace, first_counts: bool) -> None:
        """Read the file, if there is one.

        Unless `first_counts` is set, the scene that the app opens on is not stored until the user changes it. So merely
        starting the app does not overwrite the last scene.
        """
        self._workspace = workspace
        self._path = data_folder() / "last-scene.json"
        self._last_written: tuple[Scene, dict[str, Value]] | None = None
        self._default_scene = None if first_counts else workspace.scene
        self._previous_document: Any = None  # This is the stored scene as it was when the app started.
        self.recent: list[str] = []
        with contextlib.suppress(*_DAMAGED_FILE_ERRORS):
            document = json.loads(self._path.read_bytes())
            if document["format"] == FORMAT:
                self._previous_document, self.recent = document["scene"], [str(name) for name in document["recent"]]

    @property
    def has_last(self) -> bool:
        """This is true if an earlier start of the app left a scene to restore."""
        return self._previous_document is not None

    def note_opened(self) -> None:
        """Put the current scene's name first in the list of those recently opened."""
        name = self._workspace.scene.name
        self.recent = [name, *(other for other in self.recent if other != name)][:_MAX_RECENT]

    def restore(self) -> None:
        """Open the scene that was left last time, with the cursor where it was. Raise InputError if it is damaged."""
        try:
            scene, point = _scene_from_document(self._previous_document), dict(self._previous_document["point"])
            scene.cell_near(point)  # This raises if the stored cursor is damaged.
        except _DAMAGED_FILE_ERRORS:
            raise InputError(f"the last scene cannot be brought back, as {self._path} is damaged") from None
        self._workspace.open(scene, point)

    def pending_write(self) -> Callable[[], None] | None:
        """Return a function that writes the scene and cursor to the file, or None if there is nothing new.

        The function holds its own copy of the state, so any thread may call it.
        """
        scene, point, recent = self._workspace.scene, dict(self._workspace.point), list(self.recent)
        is_written = self._last_written and scene is self._last_written[0] and point == self._last_written[1]
        if scene is self._default_scene or is_written:
            return None
        self._last_written = scene, point

        def write() -> None:
            """Replace the file atomically with the copied state, ignoring any failure."""
            document = {"format": FORMAT, "recent": recent, "scene": _scene_to_document(scene) | {"point": point}}
            with contextlib.suppress(OSError, PreyscopeError), replacing(self._path, make_folder=True) as file:
                file.write(json.dumps(document).encode())

        return write


def _scene_to_document(scene: Scene) -> dict[str, Any]:
    """Return a scene as a dictionary that can be written as JSON.

    "wider" holds the experiments from before each zoom or pan, and "quality" the size at which the scene is computed.
    "page" names the figure on show, and "saved" the folder of a saved run that has its results. "pinned" holds
    any scene that is being compared with this one.
    """
    source = scene.source
    return {
        "experiment": dumps(scene.experiment),
        "wider": [dumps(earlier.experiment) for earlier in scene.earlier_zooms],
        "source": [source.origin.name, source.name, str(source.path.absolute()) if source.path else None],
        **({"model_file": str(source.model_path.absolute())} if source.model_path else {}),
        "quality": scene.quality,
        "page": scene.page,
        "edited": scene.edited,
        "saved": str(scene.saved.folder.absolute()) if scene.saved else None,
        **({"pinned": _scene_to_document(scene.pinned), "difference": scene.shows_difference} if scene.pinned else {}),
    }


def _scene_from_document(document: Mapping[str, Any]) -> Scene:
    """Return the scene that `_scene_to_document` stored in `document`."""
    origin, name, path = document["source"]
    paths = (Path(each) if each else None for each in (path, document.get("model_file")))
    source = Source(Origin[origin], str(name), *paths)
    experiment, quality = loads(document["experiment"]), Quality(document["quality"])
    scene = Scene(experiment, source, quality, str(document["page"]), edited=bool(document["edited"]))
    if "pinned" in document:
        scene = replace(scene, pinned=_scene_from_document(document["pinned"]), shows_difference=document["difference"])
    earlier_zooms = tuple(replace(scene, experiment=loads(text)) for text in document["wider"])
    saved = None
    with contextlib.suppress(PreyscopeError):  # The saved run may have been deleted since.
        saved = SavedRun.find(document["saved"]) if document["saved"] else None
    return replace(
        scene, earlier_zooms=earlier_zooms, opened=earlier_zooms[0].experiment if earlier_zooms else None, saved=saved
    )
