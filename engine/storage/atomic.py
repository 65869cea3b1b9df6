"""This module writes files so that they appear whole or not at all.

The contents go to a draft, which is a hidden file beside the target, and the draft is then renamed over the target.
Pipes and devices cannot be replaced in this way, so they are written directly.
"""

import contextlib
import os
import re
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError, PreyscopeError

DRAFT_NAME = re.compile(r"\..+\.[0-9a-f]{12}\.part")  # This matches the names that `_draft_path` makes.
_DESCRIPTOR_FOLDERS = re.compile(r"/dev/fd|/proc/\d+(/task/\d+)?/fd")
_MOST_LINKS = 40  # Linux follows no longer a chain of symbolic links than this.
_LONGEST_NAME_IN_A_DRAFT = 100  # A long name is cut, to leave room for the draft's suffix.
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def is_stream(path: Path) -> bool:
    """Say whether the path is a pipe, a device or an open descriptor, and so must be written in place.

    A descriptor such as /dev/stdout counts even if it leads to a plain file, so links are followed one at a time.
    """
    link = path.absolute()
    for _ in range(_MOST_LINKS):
        if _DESCRIPTOR_FOLDERS.fullmatch(os.path.realpath(link.parent)):
            return True
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    return path.exists() and not path.is_file() and not path.is_dir()


def same_file(a: Path, b: Path) -> bool:
    """Say whether two paths name the same file, by any spelling or link, whether or not it exists yet.

    The command line uses this to refuse an output that would overwrite an input or another output.
    """
    try:
        return a.samefile(b)
    except OSError:
        return os.path.realpath(a) == os.path.realpath(b)


def _draft_path(path: Path) -> Path:
    """Return a unique hidden path beside `path`, for its contents to be written to first."""
    return path.with_name(f".{path.name[:_LONGEST_NAME_IN_A_DRAFT]}.{uuid.uuid4().hex[:12]}.part")


def _refuse_read_only(path: Path) -> None:
    """Raise `InputError` for a read-only file. Renaming over it would work, but its owner has asked that it stay."""
    if path.is_file() and not (path.stat().st_mode & _WRITE_BITS and os.access(path, os.W_OK)):
        raise InputError(f"cannot write {path}: it is read-only; choose another name, or chmod u+w it")


def _copy_permissions(draft: BinaryIO, target: Path) -> None:
    """Give the draft the mode and the group of the file that it will replace, where that exists and is allowed."""
    with contextlib.suppress(OSError):
        old = target.stat()
        os.fchmod(draft.fileno(), stat.S_IMODE(old.st_mode))
        os.fchown(draft.fileno(), -1, old.st_gid)


@contextlib.contextmanager
def replacing(path: Path, make_folder: bool = False) -> Iterator[BinaryIO]:
    """Yield a file to write, which replaces `path` if the `with` block ends without an error.

    Whatever was at `path` stays until the new contents are safely on disk. The renaming is atomic on NFS too. A
    symbolic link is kept, and its target is replaced. With `make_folder`, missing folders are created.
    """
    if is_stream(path):
        with path.open("ab") as file:  # If the stream was meant to be emptied, the shell has done that.
            yield file
        return
    _refuse_read_only(path)
    target = Path(os.path.realpath(path))
    draft = _draft_path(target)
    try:
        if make_folder:
            target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            _copy_permissions(file, target)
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
    """Raise `InputError` if `path` cannot be written, so that this is found before the computing and not after."""
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder; give a file name")
        if not is_stream(path):
            _refuse_read_only(path)
            draft = _draft_path(Path(os.path.realpath(path)))
            draft.touch()
            draft.unlink()
    except OSError as error:
        fix = "create the folder first" if isinstance(error, FileNotFoundError) else "choose another path"
        raise InputError(f"cannot write {path} ({error.strerror}); {fix}") from None
