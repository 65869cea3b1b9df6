"""Where the user's files live. The XDG variables move them."""

import os
from pathlib import Path

import platformdirs

from ..errors import InputError, quoted


def typed_path(given: object) -> Path:
    text = str(given).strip()
    if "\0" in text or len(text) > 4000 or any(len(part.encode(errors="replace")) > 255 for part in text.split("/")):
        raise InputError(f"{quoted(text)} cannot be the name of a file")
    return Path(os.path.expanduser(text))


def output_path(given: object) -> Path:
    """`Path` would drop a last slash, and make a file of what was meant as a folder."""
    if str(given).strip().rpartition("/")[2] in ("", ".", ".."):
        raise InputError(f"{quoted(str(given))} is not the name of a file; give one like out.csv or results/out.csv")
    return typed_path(given)


def cache_folder() -> Path:
    return platformdirs.user_cache_path("preyscope")


def data_folder() -> Path:
    return platformdirs.user_data_path("preyscope")


def config_folder() -> Path:
    return platformdirs.user_config_path("preyscope")
