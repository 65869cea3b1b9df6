"""This module finds the things in a folder that can be opened: models, experiments, saved runs, tables and pictures.

It only glances at each file, and never runs one. A file that looks right may still turn out to have a mistake.
"""

import contextlib
import functools
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from ....engine import InputError
from ....engine.storage.export import companion
from ....engine.support.textfile import decode
from ...shared import picture_file, table_file
from ...shared.sources import Origin

_MOST_NAMES = 2000  # At most this many names of a folder are looked at, so that a huge one cannot hold up the app.
_MOST_FOUND = 100
_GLANCE_BYTES = 65_536
_EXPERIMENT = re.compile(r"^\s*model\s*=", re.MULTILINE | re.IGNORECASE)
_MODEL = re.compile(r"^\s*\[\s*(next|state)\s*\]", re.MULTILINE | re.IGNORECASE)
_FUNCTION = re.compile(r"^@(?:[\w.]+\.)?model\(.*?^def (\w+)", re.MULTILINE | re.DOTALL)


def openable(folder: Path) -> list[tuple[Origin, str]]:
    """Return the kind and the name of each target in a folder, with the models first. Of many, the newest are kept."""
    stamped = []
    with contextlib.suppress(OSError):
        for path in itertools.islice(folder.iterdir(), _MOST_NAMES):
            with contextlib.suppress(OSError):  # It may be a broken link, or have been removed just now.
                stamped.append((path.stat().st_mtime_ns, path))
    visible = ((path, stamp) for stamp, path in sorted(stamped, reverse=True) if not path.name.startswith("."))
    found = itertools.islice((target for each in visible for target in _targets_in(*each)), _MOST_FOUND)
    return sorted(found, key=lambda target: (not target[0].is_model, target[1].lower()))


def _targets_in(path: Path, stamp: int) -> Iterator[tuple[Origin, str]]:
    """Yield the kind and the name of each target in a file or folder that was last changed at `stamp`."""
    with contextlib.suppress(OSError):
        if (path / "run.json").is_file():
            yield Origin.SAVED_RUN, path.name
        elif path.suffix.lower() == ".csv":
            yield from [(Origin.TABLE, path.name)] if companion(path).is_file() else []
        elif path.is_file() and not (path.name.lower().endswith(".csv.toml") and path.with_suffix("").is_file()):
            yield from _contents(path, stamp)


@functools.lru_cache(maxsize=_MOST_NAMES)
def _contents(path: Path, stamp: int) -> list[tuple[Origin, str]]:
    """Return the targets that a file's contents show it to have. `stamp` makes a changed file be read again."""
    with contextlib.suppress(InputError):
        match path.suffix.lower():
            case ".toml" if _EXPERIMENT.search(_beginning(path)):
                return [(Origin.EXPERIMENT_FILE, path.name)]
            case ".toml" if _MODEL.search(_beginning(path)):
                return [(Origin.MODEL_FILE, path.name)]
            case ".py" if "preyscope" in (text := _beginning(path)):
                return [(Origin.PYTHON_FUNCTION, f"{path.name}:{name}") for name in _FUNCTION.findall(text)]
            case ".npz" if table_file.text_in_archive(path):
                return [(Origin.TABLE, path.name)]
            case suffix if suffix in picture_file.SUFFIXES and picture_file.seems_ours(path):
                return [(Origin.PICTURE, path.name)]
    return []


def _beginning(path: Path) -> str:
    """Return the first part of a text file."""
    with path.open("rb") as file:
        return decode(file.read(_GLANCE_BYTES))
