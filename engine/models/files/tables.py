"""This module reads the CSV files that a model file names, under [tables] or as starting values.

The numbers of each CSV file are then appended to the model's text, under [copies]. A saved run carries that text, so it
does not depend on the files afterwards.

An `Entry` is one line of the model file, such as "A[i,j]" = "links.csv". Its `head` is the name with its indices, and
`given` is the value after the equals sign. A saved run is a file that holds a computation's results and its
description.
"""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ...errors import InputError, printable, quoted, within
from ...support.folders import typed_path
from ...support.textfile import PACKED, read_csv_text
from .arrays import check_shape, check_size
from .declarations import Entry, ModelFile
from .sources import Source, file_name, parse_source
from .spreadsheets.matching import match_by_name
from .spreadsheets.named_columns import read_column, read_edges
from .spreadsheets.reader import Table, read_table
from .spreadsheets.times import read_by_time

_MAX_PLAIN_NUMBERS = 2500  # A larger copy is written in base64, which is much quicker to parse.
_COPIES_HEADING = "\n# The numbers that the files of [tables] held. Delete from here on to read the files again.\n"


class Tables:
    """This class gives the numbers in a model's files.

    A file is read from `folder`, unless the text has a copy of it under [copies]. With no folder, no file is read.
    """

    def __init__(self, file: ModelFile, folder: Path | None) -> None:
        self._folder = folder
        self._copies = file.document.get("copies", {})
        if not isinstance(self._copies, dict):
            raise InputError("copies is written by preyscope; delete it")
        self._arrays: dict[str, np.ndarray] = {}
        self._csv_tables: dict[Entry, Table] = {}
        self._written_out = [entry for entry in constant_entries(file) if isinstance(entry.given, list)]
        self.files = table_files(file)
        self.warnings: list[str] = []

    def numbers(self, sites: Mapping[Entry, tuple[int, ...]]) -> dict[Entry, np.ndarray]:
        """Return each entry's array, after checking it against the sizes of its indices in `sites`.

        The first call reads the files, and puts rows and columns that have the same names in the same order.
        """
        is_first = not self._arrays
        # An edge list comes last, since another table may list its species.
        for entry in sorted(sites, key=_is_edge_list):
            with within(entry.location):
                self._load(entry, sites[entry])
        if is_first and self._csv_tables:
            self._csv_tables = {entry: self._csv_tables[entry] for entry in sites if entry in self._csv_tables}
            unnamed = [*self._written_out, *(entry for entry in sites if entry not in self._csv_tables)]
            matched, mismatches = match_by_name(self._csv_tables, unnamed)
            self._arrays |= matched
            for entry, table in self._csv_tables.items():
                self.warnings += [f"{printable(file_name(entry))} ({entry.head}): {text}" for text in table.warnings]
            self.warnings += mismatches
        return {entry: self._arrays[entry.name] for entry in sites}

    def first_times(self) -> dict[str, str]:
        """Return the first time of each table, as it is written in the file, if that was read and has times."""
        return {entry.name: table.first_time for entry, table in self._csv_tables.items() if table.first_time}

    def appendix(self) -> str:
        """Return the [copies] of the files that were read, as text to append to the model's own."""
        names = [entry.name for entry in self._csv_tables]
        sections = [f"[copies.{_toml_key(name)}]\n{_format_copy(self._arrays[name])}" for name in names]
        return _COPIES_HEADING + "".join(sections) if sections else ""

    def _load(self, entry: Entry, sites: tuple[int, ...]) -> None:
        """Read a table if it has not been read yet, and check its shape."""
        check_size(sites)
        source, hint = parse_source(entry), ""
        if entry.name not in self._arrays:
            if entry.name in self._copies:
                self._arrays[entry.name] = _from_copy(self._copies[entry.name])
            else:
                self._csv_tables[entry] = table = self._from_file(entry, source, sites)
                self._arrays[entry.name], hint = table.numbers, table.hint
        check_shape(entry, self._arrays[entry.name].shape, sites, source.file, hint)
        check_size(self._arrays[entry.name].shape)

    def _from_file(self, entry: Entry, source: Source, sites: tuple[int, ...]) -> Table:
        """Read a CSV file. The expected sizes help to tell its row and column names from its numbers."""
        if self._folder is None:
            cause = (
                f"the numbers of {quoted(source.file)} are missing from [copies], and a saved run reads no other file"
            )
            raise InputError(f"{cause}; restore them, or run the model file again")
        if not 1 <= len(entry.brackets) <= 2:
            raise InputError("a file holds a table with one index or two; give it those")
        with within(source.file):
            text = read_csv_text(self._folder / typed_path(source.file))
            if source.column:
                return read_column(text, source.column, is_by_time=not sites)
            if source.edges:
                return read_edges(text, source.edges, source.weight, sites, self._species_along(entry))
            if "t" in entry.brackets:
                return read_by_time(text, entry.brackets.index("t"), sites)
            return read_table(text, sites)

    def _species_along(self, entry: Entry) -> list[Sequence[str]]:
        """Return, for each of an entry's indices, the names along it in the first table that has some, or else none."""
        along: dict[str, Sequence[str]] = {}
        for other, table in self._csv_tables.items():
            along = {index: names for index, names in zip(other.brackets, table.names) if names} | along
        return [along.get(index, []) for index in entry.brackets]


def constant_entries(file: ModelFile) -> list[Entry]:
    """Return the entries that may name a file: the tables, the starting values and the past values."""
    return [*file.tables.values(), *file.state.values(), *file.history.values()]


def table_files(file: ModelFile) -> list[str]:
    """Return the names of the files that a model file names, whether or not they exist.

    No file is opened, so the app can watch them for changes even while the model fails to load.
    """
    return list(dict.fromkeys(filter(None, map(file_name, constant_entries(file)))))


def _is_edge_list(entry: Entry) -> bool:
    with within(entry.location):
        return bool(parse_source(entry).edges)


def _toml_key(name: str) -> str:
    """Return a name as a TOML key, in quotes if it needs them."""
    return tomli_w.dumps({name: 0}).rpartition(" = ")[0]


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
