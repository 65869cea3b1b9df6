"""This module finds the experiment that an exported table came from, so that the table can be opened again.

A CSV file has it in a companion file beside it, such as out.csv.toml, and an NPZ file has it inside. The table's own
numbers are not read, since the experiment gives them again.
"""

import zipfile
import zlib
from pathlib import Path

import numpy as np

from ...engine import Experiment, InputError, load
from ...engine.errors import within
from ...engine.storage.export import EXPERIMENT_ARRAY, companion
from ...engine.support import limits
from .picture_file import carried_experiment

SUFFIXES = (".csv", ".npz")


def read_table(path: Path) -> Experiment:
    """Return the experiment of a table that preyscope wrote, or raise `InputError`."""
    with within(path):
        if path.suffix.lower() == ".npz":
            return carried_experiment(text_in_archive(path), path)
        if not companion(path).is_file():
            cause = f"an exported table needs {companion(path).name} beside it, which says how it was computed"
            fix = "if these are your own counts, give a model and --data; if they are parameter sets, --cases"
            raise InputError(f"{cause}; {fix}" if path.exists() else "there is no such file; check the path")
    return load(companion(path))


def text_in_archive(path: Path) -> str:
    """Return the text of the experiment in an NPZ file, without reading its other arrays."""
    try:
        with zipfile.ZipFile(path) as archive:
            member = archive.getinfo(f"{EXPERIMENT_ARRAY}.npy")
            if member.file_size > 4 * limits.FILE_BYTES:  # numpy stores a character in four bytes.
                raise ValueError
            with archive.open(member) as file:
                return str(np.lib.format.read_array(file, allow_pickle=False))
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, MemoryError, RuntimeError):
        cause = "this archive carries no experiment, so it is damaged or was written by another program"
        raise InputError(f"{cause}; use one that --npz wrote") from None
