"""This module checks the paths that users type, and locates preyscope's folders, which the XDG variables can move."""

import os
from pathlib import Path

import platformdirs

from ..errors import InputError, quoted

# These are within Linux's limits on a whole path and on one name in it.
_MAX_PATH_LENGTH = 4000
_MAX_NAME_BYTES = 255


def typed_path(given: object) -> Path:
    """Return the path that a user typed, with ~ expanded. Raise `InputError` if no file could have that name."""
    text = str(given).strip()
    has_long_name = any(len(part.encode(errors="replace")) > _MAX_NAME_BYTES for part in text.split("/"))
    if "\0" in text or len(text) > _MAX_PATH_LENGTH or has_long_name:
        raise InputError(f"{quoted(text)} cannot be the name of a file")
    return Path(os.path.expanduser(text))


def output_path(given: object) -> Path:
    """Return the path of a file to write, or raise `InputError` if the text is spelled as a folder.

    The text is checked first, because `Path` would drop a final slash and make a file of what was meant as a folder.
    """
    if str(given).strip().rpartition("/")[2] in ("", ".", ".."):
        raise InputError(f"{quoted(str(given))} is not the name of a file; give one like out.csv or results/out.csv")
    return typed_path(given)


def cache_folder() -> Path:
    """Return the folder for files that can be made again, such as compiled code."""
    return platformdirs.user_cache_path("preyscope")


def data_folder() -> Path:
    """Return the folder that holds the user's own models and presets."""
    return platformdirs.user_data_path("preyscope")


def config_folder() -> Path:
    """Return the folder that holds the user's settings."""
    return platformdirs.user_config_path("preyscope")
