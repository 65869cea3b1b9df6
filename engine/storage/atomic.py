"""Files that appear whole or not at all."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError, PreyscopeError


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:12]}.part")


@contextlib.contextmanager
def replacing(path: Path, make_folder: bool = False) -> Iterator[BinaryIO]:
    """Whatever was at `path` stays until the new contents are safely on disk. Renaming is atomic on NFS too."""
    if _is_stream(path):
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    draft = _draft(target)
    try:
        if make_folder:
            target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise PreyscopeError(f"cannot write {path} ({error.strerror}); make room or choose another place") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def check_writable(path: Path) -> None:
    """So that a bad path is found before the computing, not after it."""
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder; give a file name")
        if not _is_stream(path):
            draft = _draft(path.resolve())
            draft.touch()
            draft.unlink()
    except OSError as error:
        fix = "create the folder first" if isinstance(error, FileNotFoundError) else "choose another path"
        raise InputError(f"cannot write {path} ({error.strerror}); {fix}") from None
