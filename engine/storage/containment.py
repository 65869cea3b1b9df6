"""This module keeps the reads and writes of a saved run inside its own folder.

A saved run is a folder that keeps a computation so that it can be resumed. It may have come from someone else, and its
entries may be symbolic links, pipes or devices. Following a link could expose or overwrite another of the user's files,
and reading a pipe could hang. The checks look at an entry as it is now, so they do not guard against another process
that swaps it a moment later.
"""

import os
import stat
from pathlib import Path

from ..errors import InputError


def is_contained(path: Path, folder: Path) -> bool:
    """Say whether an entry of `folder` is absent, or is a plain file or folder that lies within it.

    Only the last part of `path` is tested for being a link, so a caller checks a subfolder before the files in it.
    """
    if os.path.islink(path) and not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
        return False
    try:
        return stat.S_IFMT(path.stat().st_mode) in (stat.S_IFREG, stat.S_IFDIR)
    except OSError:
        return True


def contained(path: Path, folder: Path) -> Path:
    """Return `path` if it is safe to use as an entry of `folder`, and otherwise raise an error that says why not."""
    if not is_contained(path, folder):
        kind = "a link out of the run's folder" if path.is_symlink() else "a pipe or a device"
        raise InputError(f"{path} is {kind}, and a saved run reads only itself; put the run's own copy there")
    return path
