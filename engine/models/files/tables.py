"""This module reads the constant arrays that a model file lists under [tables], from TOML arrays or CSV files.

The numbers of each CSV file are then appended to the model's text, under [copies]. A saved run carries that text, so it
does not depend on the files afterwards.

An `Entry` is one line of [tables], such as "A[i,j]" = "links.csv". Its `head` is the name with its indices, and `given`
is the value after the equals sign. A saved run is a file that holds a computation's results and its description.
"""

import base64
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ...errors import InputError, printable, quoted, within
from ...support import limits
from ...support.folders import typed_path
from ...support.numbers import parse_number
from ...support.textfile import PACKED, read_text
from .declarations import Entry, ModelFile
from .spreadsheets.matching import match_by_name
from .spreadsheets.reader import Table, read_table

_FILE_NAME = re.compile(r".*\.[A-Za-z]{2,4}\s*", re.DOTALL)  # No formula ends in a point and a few letters.
_MAX_PLAIN_NUMBERS = 2500  # A larger copy is written in base64, which is much quicker to parse.
_COPIES_HEADING = "\n# The numbers that the files of [tables] held. Delete from here on to read the files again.\n"


class Tables:
    """This class gives the numbers of a model's tables.

    A file is read from `folder`, unless the text has a copy of it under [copies]. With no folder, no file is read.
    """

    def __init__(self, file: ModelFile, folder: Path | None) -> None:
        self._folder = folder
        self._copies = file.document.get("copies", {})
        if not isinstance(self._copies, dict):
            raise InputError("copies is written by preyscope; delete it")
        self._arrays: dict[str, np.ndarray] = {}
        self._csv_tables: dict[Entry, Table] = {}
        self.files = table_files(file)
        self.warnings: list[str] = []

    def has_numbers(self, entry: Entry) -> bool:
        """Return whether the entry is an array or a file, and not a formula."""
        return isinstance(entry.given, list) or _is_file(entry.given)

    def numbers(self, shapes: Mapping[Entry, tuple[int, ...]]) -> dict[str, np.ndarray]:
        """Return the array of each entry by name, after checking that it has the shape that `shapes` gives.

        The first call reads the files, and puts rows and columns that have the same names in the same order.
        """
        is_first = not self._arrays
        for entry, shape in shapes.items():
            with within(entry.location):
                self._load(entry, shape)
        if is_first and self._csv_tables:
            unnamed = [entry for entry in shapes if entry not in self._csv_tables]
            matched, mismatches = match_by_name(self._csv_tables, unnamed)
            self._arrays |= matched
            for entry, table in self._csv_tables.items():
                self.warnings += [f"{printable(entry.given)} ({entry.head}): {text}" for text in table.warnings]
            self.warnings += mismatches
        return dict(self._arrays)

    def appendix(self) -> str:
        """Return the [copies] of the files that were read, as text to append to the model's own."""
        names = [entry.name for entry in self._csv_tables]
        sections = [f"[copies.{_toml_key(name)}]\n{_format_copy(self._arrays[name])}" for name in names]
        return _COPIES_HEADING + "".join(sections) if sections else ""

    def _load(self, entry: Entry, shape: tuple[int, ...]) -> None:
        """Read a table if it has not been read yet, and check its shape."""
        if math.prod(shape) > limits.TERM_NUMBERS:
            cause = f"{_describe_shape(shape)} is over the limit of {limits.TERM_NUMBERS:,} numbers"
            raise InputError(f"{cause}; use fewer")
        hint = ""
        if entry.name not in self._arrays:
            if isinstance(entry.given, list):
                self._arrays[entry.name] = _from_lists(entry.given)
            elif entry.name in self._copies:
                self._arrays[entry.name] = _from_copy(self._copies[entry.name])
            else:
                self._csv_tables[entry] = table = self._from_file(entry.given, shape)
                self._arrays[entry.name] = table.numbers
                hint = f" ({table.hint})" if table.hint else ""
        if (actual := self._arrays[entry.name].shape) != shape:
            source = entry.given if isinstance(entry.given, str) else "the array"
            fix = f"change the {'file' if isinstance(entry.given, str) else 'array'}, or the size of its indices"
            cause = f"{source} has {_describe_shape(actual)}, but {entry.head} needs {_describe_shape(shape)}"
            raise InputError(f"{cause}; {fix}{hint}")

    def _from_file(self, name: str, shape: tuple[int, ...]) -> Table:
        """Read a CSV file. The expected `shape` helps to tell its row and column names from its numbers."""
        if self._folder is None:
            cause = f"the numbers of {quoted(name)} are missing from [copies], and a saved run reads no other file"
            raise InputError(f"{cause}; restore them, or run the model file again")
        if not 1 <= len(shape) <= 2:
            raise InputError("a file holds a table with one index or two; give it those")
        with within(name):
            if name.strip().lower().endswith((".xls", ".xlsx", ".xlsm", ".ods")):
                raise InputError("is a workbook; save the sheet as CSV")
            return read_table(read_text(self._folder / typed_path(name)), shape)


def table_files(file: ModelFile) -> list[str]:
    """Return the names of the files under [tables], whether or not they exist.

    No file is opened, so the app can watch them for changes even while the model fails to load.
    """
    return [entry.given for entry in file.tables.values() if _is_file(entry.given)]


def _is_file(given: object) -> bool:
    """Return whether the value of an entry under [tables] is the name of a file, and not a formula or an array."""
    return isinstance(given, str) and bool(_FILE_NAME.fullmatch(given))


def _toml_key(name: str) -> str:
    """Return a name as a TOML key, in quotes if it needs them."""
    return tomli_w.dumps({name: 0}).rpartition(" = ")[0]


def _describe_shape(shape: tuple[int, ...]) -> str:
    """Return an array's shape in words, such as "3 x 4 numbers", for an error message."""
    if len(shape) < 2:
        return f"{math.prod(shape)} number(s)" if shape else "one number"
    return " x ".join(map(str, shape)) + " numbers"


def _from_lists(given: list[Any]) -> np.ndarray:
    """Return a TOML array as a numpy array. Its rows must have equal lengths, and its numbers must be finite."""
    try:
        cells = np.array(given, object)
    except ValueError:
        cells = None
    if cells is None or any(isinstance(cell, list) for cell in cells.ravel()):
        raise InputError("the rows of the array differ in length; give each the same")
    numbers = np.array([parse_number(cell) for cell in cells.ravel()], float).reshape(cells.shape)
    if np.isinf(numbers).any():
        raise InputError("must hold finite numbers, not inf")
    return numbers


def _format_copy(array: np.ndarray) -> str:
    """Return the TOML lines that hold an array's shape and exact numbers under [copies]."""
    if array.size > _MAX_PLAIN_NUMBERS:
        packed = base64.b64encode(array.astype("<f8").tobytes()).decode()
        return f"shape = {list(array.shape)}\nnumbers = '{PACKED}{packed}'\n"
    return f"shape = {list(array.shape)}\nnumbers = {array.ravel().tolist()}\n"


def _from_copy(copy: Any) -> np.ndarray:
    """Return the array that `_format_copy` wrote, from its parsed section under [copies]."""
    try:
        numbers = copy["numbers"]
        if isinstance(numbers, str):
            numbers = np.frombuffer(base64.b64decode(numbers.removeprefix(PACKED)), "<f8")
        return np.array(numbers, float).reshape(copy["shape"])
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError("its numbers under [copies] are damaged; restore them, or delete them") from None
