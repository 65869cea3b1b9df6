"""The numbers of [tables], and the copies of its files that a model's text carries."""

import base64
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ... import limits
from ...errors import InputError, within
from ...folders import typed_path
from ...numbers import parse_number
from ...textfile import PACKED, read_text
from .declarations import Entry, ModelFile
from .spreadsheet import read_numbers

_FILE_NAME = re.compile(r".*\.[A-Za-z]{2,4}\s*", re.DOTALL)  # as no formula ends
_MOST_SPELLED_OUT = 2500
_HEADING = "\n# The numbers that the files of [tables] held. Delete from here on to read the files again.\n"


class Tables:
    """A file is read from `folder`, unless the text has a copy of it under [copies]."""

    def __init__(self, file: ModelFile, folder: Path) -> None:
        self._folder = folder
        self._copies = file.document.get("copies", {})
        if not isinstance(self._copies, dict):
            raise InputError("copies is written by preyscope; delete it")
        self._arrays: dict[str, np.ndarray] = {}
        self._read: dict[str, np.ndarray] = {}
        self.files = [entry.given for entry in file.tables.values() if _is_file(entry.given)]

    def has_numbers(self, entry: Entry) -> bool:
        """Or else a formula."""
        return isinstance(entry.given, list) or _is_file(entry.given)

    def numbers(self, entry: Entry, shape: tuple[int, ...]) -> np.ndarray:
        with within(entry.place):
            if math.prod(shape) > limits.TERM_NUMBERS:
                raise InputError(f"{_spelled(shape)} is over the limit of {limits.TERM_NUMBERS:,} numbers; use fewer")
            if entry.name not in self._arrays:
                self._arrays[entry.name] = self._array(entry, shape)
            array = self._arrays[entry.name]
            if array.shape != shape:
                source = entry.given if isinstance(entry.given, str) else "the array"
                fix = f"change the {'file' if isinstance(entry.given, str) else 'array'}, or the size of its indices"
                raise InputError(
                    f"{source} has {_spelled(array.shape)}, but {entry.head} needs {_spelled(shape)}; {fix}"
                )
            return array

    def appendix(self) -> str:
        """What makes the text independent of the files that were read for it."""
        copies = {name: _copy(array) for name, array in self._read.items()}
        return _HEADING + "".join(f"[copies.{_key(name)}]\n{copy}" for name, copy in copies.items()) if copies else ""

    def _array(self, entry: Entry, shape: tuple[int, ...]) -> np.ndarray:
        if isinstance(entry.given, list):
            return _from_lists(entry.given)
        if entry.name in self._copies:
            return _from_copy(self._copies[entry.name])
        if not 1 <= len(shape) <= 2:
            raise InputError("a file holds a table with one index or two; give it those")
        with within(entry.given):
            if entry.given.strip().lower().endswith((".xls", ".xlsx", ".xlsm", ".ods")):
                raise InputError("is a workbook; save the sheet as CSV")
            self._read[entry.name] = read_numbers(read_text(self._folder / typed_path(entry.given)), shape)
        return self._read[entry.name]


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
