"""Files that appear whole or not at all."""

import contextlib
import os
import re
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError, PreyscopeError

DRAFT_NAME = re.compile(r"\..+\.[0-9a-f]{12}\.part")
_DESCRIPTORS = re.compile(r"/dev/fd|/proc/\d+(/task/\d+)?/fd")
_MOST_LINKS = 40


def is_stream(path: Path) -> bool:
    """A pipe, a device, or an open descriptor such as /dev/stdout, even one that leads to a file."""
    link = path.absolute()
    for _ in range(_MOST_LINKS):
        if _DESCRIPTORS.fullmatch(os.path.realpath(link.parent)):
            return True
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    return path.exists() and not path.is_file() and not path.is_dir()


def same_file(a: Path, b: Path) -> bool:
    """By any spelling or link, whether or not it exists yet."""
    try:
        return a.samefile(b)
    except OSError:
        return os.path.realpath(a) == os.path.realpath(b)


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:12]}.part")


def _refuse_read_only(path: Path) -> None:
    """Renaming over it would work, but its owner has said not to."""
    if path.is_file() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise InputError(f"cannot write {path}: it is read-only; choose another name, or chmod u+w it")


def _inherit(draft: BinaryIO, target: Path) -> None:
    """The mode and the group of the file that it is to replace."""
    with contextlib.suppress(OSError):
        old = target.stat()
        os.fchmod(draft.fileno(), stat.S_IMODE(old.st_mode))
        os.fchown(draft.fileno(), -1, old.st_gid)


@contextlib.contextmanager
def replacing(path: Path, make_folder: bool = False) -> Iterator[BinaryIO]:
    """Whatever was at `path` stays until the new contents are safely on disk. Renaming is atomic on NFS too."""
    if is_stream(path):
        with path.open("ab") as file:  # the shell has emptied it already, if it was meant to be
            yield file
        return
    _refuse_read_only(path)
    target = Path(os.path.realpath(path))
    draft = _draft(target)
    try:
        if make_folder:
            target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            _inherit(file, target)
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
        if not is_stream(path):
            _refuse_read_only(path)
            draft = _draft(Path(os.path.realpath(path)))
            draft.touch()
            draft.unlink()
    except OSError as error:
        fix = "create the folder first" if isinstance(error, FileNotFoundError) else "choose another path"
        raise InputError(f"cannot write {path} ({error.strerror}); {fix}") from None
