"""Where the user's files live. The XDG variables move them."""

from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    return platformdirs.user_cache_path("preyscope")


def data_folder() -> Path:
    return platformdirs.user_data_path("preyscope")
