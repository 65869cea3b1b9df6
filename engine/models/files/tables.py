"""This module gives the numbers of [tables], and writes the copies of its files that a model's text carries."""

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
_MOST_SPELLED_OUT = 2500
_HEADING = "\n# The numbers that the files of [tables] held. Delete from here on to read the files again.\n"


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
        self._read: dict[Entry, Table] = {}
        self.files = table_files(file)
        self.warnings: list[str] = []

    def has_numbers(self, entry: Entry) -> bool:
        """Return whether the entry is an array or a file, and not a formula."""
        return isinstance(entry.given, list) or _is_file(entry.given)

    def numbers(self, shapes: Mapping[Entry, tuple[int, ...]]) -> dict[str, np.ndarray]:
        """Return the numbers of these tables, by name. The first call reads the files and matches them by name."""
        is_first = not self._arrays
        for entry, shape in shapes.items():
            with within(entry.place):
                self._load(entry, shape)
        if is_first and self._read:
            matched, mismatches = match_by_name(self._read, [entry for entry in shapes if entry not in self._read])
            self._arrays |= matched
            for entry, table in self._read.items():
                self.warnings += [f"{printable(entry.given)} ({entry.head}): {each}" for each in table.warnings]
            self.warnings += mismatches
        return dict(self._arrays)

    def appendix(self) -> str:
        """Return the text that makes the model independent of the files that were read for it."""
        copies = {entry.name: _copy(self._arrays[entry.name]) for entry in self._read}
        return _HEADING + "".join(f"[copies.{_key(name)}]\n{copy}" for name, copy in copies.items()) if copies else ""

    def _load(self, entry: Entry, shape: tuple[int, ...]) -> None:
        """Read a table if it has not been read yet, and check its shape."""
        if math.prod(shape) > limits.TERM_NUMBERS:
            raise InputError(f"{_spelled(shape)} is over the limit of {limits.TERM_NUMBERS:,} numbers; use fewer")
        hint = ""
        if entry.name not in self._arrays:
            if isinstance(entry.given, list):
                self._arrays[entry.name] = _from_lists(entry.given)
            elif entry.name in self._copies:
                self._arrays[entry.name] = _from_copy(self._copies[entry.name])
            else:
                self._read[entry] = table = self._from_file(entry.given, shape)
                self._arrays[entry.name], hint = table.numbers, table.hint and f" ({table.hint})"
        if (found := self._arrays[entry.name].shape) != shape:
            source = entry.given if isinstance(entry.given, str) else "the array"
            fix = f"change the {'file' if isinstance(entry.given, str) else 'array'}, or the size of its indices"
            raise InputError(f"{source} has {_spelled(found)}, but {entry.head} needs {_spelled(shape)}; {fix}{hint}")

    def _from_file(self, name: str, shape: tuple[int, ...]) -> Table:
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
    """Return the names of the files under [tables], whether or not they exist."""
    return [entry.given for entry in file.tables.values() if _is_file(entry.given)]


def _is_file(given: object) -> bool:
    return isinstance(given, str) and bool(_FILE_NAME.fullmatch(given))


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).rpartition(" = ")[0]


def _spelled(shape: tuple[int, ...]) -> str:
    if len(shape) < 2:
        return f"{math.prod(shape)} number(s)" if shape else "one number"
    return " x ".join(map(str, shape)) + " numbers"


def _from_lists(given: list[Any]) -> np.ndarray:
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


def _copy(array: np.ndarray) -> str:
    if array.size > _MOST_SPELLED_OUT:
        packed = base64.b64encode(array.astype("<f8").tobytes()).decode()
        return f"shape = {list(array.shape)}\nnumbers = '{PACKED}{packed}'\n"
    return f"shape = {list(array.shape)}\nnumbers = {array.ravel().tolist()}\n"


def _from_copy(copy: Any) -> np.ndarray:
    try:
        numbers = copy["numbers"]
        if isinstance(numbers, str):
            numbers = np.frombuffer(base64.b64decode(numbers.removeprefix(PACKED)), "<f8")
        return np.array(numbers, float).reshape(copy["shape"])
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError("its numbers under [copies] are damaged; restore them, or delete them") from None
