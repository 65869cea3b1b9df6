"""This module splits the text of a CSV file into rows of cells. It does not decide which cells are names.

`is_word` tells a cell of text from one that is a number, is empty, or marks a missing number.
"""

import csv
import io
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....errors import InputError, quoted
from .numerals import ERROR_CODE, TWO_COLUMNS_ADVICE, is_word

_DELIMITERS = "\t;,"  # These are in order of preference.
# Excel lets the first line declare the delimiter, as "sep=;" does.
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*$', re.MULTILINE)
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?(\d*,\d+([eE][-+]?\d+)?|\d+)")
_YEAR = re.compile(r"(1[89]|2[01])\d\d")
_GROUPED_BY_SPACES = re.compile(r"[-+\u2212]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?")
_NUMBER_AFTER_DELIMITER = re.compile(r"[,;\t]\s*[-+.]?\d")  # This finds the ",0" in a,0.5.
_ROW_NAMED_WITH_HASH = re.compile(r"#\S.*[,;\t][-+.,\deE]+")  # This matches #1,0.5 but not # 1,0.5.
# The csv module refuses a cell of over 131,072 characters. A comment is cut shorter, so that its length is no error.
_MAX_COMMENT_LENGTH = 100_000
_NUMBERED_ROWS_ADVICE = f"{TWO_COLUMNS_ADVICE}, and if it has one, write decimal points"


@dataclass(frozen=True)
class Row:
    """A row holds its line number, its cells, and whether its first and its last cell were in quotes."""

    line: int
    cells: Sequence[str]
    starts_quoted: bool = False
    ends_quoted: bool = False


@dataclass(frozen=True)
class Sheet:
    """A sheet holds the rows that are not empty. Those that start with # are kept apart, in `comments`.

    The delimiter is empty if the file has a single column.
    """

    delimiter: str
    rows: Sequence[Row]
    comments: Sequence[Row]
    warnings: Sequence[str] = ()


def split_cells(text: str, may_be_one_column: bool) -> Sheet:
    """Split a text at its delimiter, which is a comma, a semicolon, a tab or a space.

    With `may_be_one_column`, lines such as 1,5 are taken as single numbers with a decimal comma.
    """
    declared = _SEPARATOR_LINE.match(text)
    lines = (text[declared.end() :] if declared else text).split("\n")
    comments = {k: line for k, line in enumerate(lines) if line.startswith("#") and not ERROR_CODE.match(line)}
    others = ["" if k in comments else line for k, line in enumerate(lines)]
    delimiter = declared[1] if declared else _delimiter("\n".join(_lines_with_cells(others, list(comments.values()))))
    warnings = []
    if may_be_one_column and _is_one_column(others, delimiter):
        delimiter, warnings = "", _check_for_numbered_rows(others)
    comment_rows = [row for k, line in comments.items() for row in _rows([line[:_MAX_COMMENT_LENGTH]], delimiter, k)]
    return Sheet(delimiter, _rows(others, delimiter, 0), comment_rows, warnings)


def without_empty_columns(rows: Sequence[Row]) -> list[Row]:
    """Return the rows without the columns in which no row has anything.

    A spreadsheet saves such columns for the margins and gaps around a table.
    """
    width = max((len(row.cells) for row in rows), default=0)
    used = [k for k in range(width) if any(k < len(row.cells) and row.cells[k] for row in rows)]
    if len(used) == width:
        return list(rows)
    return [replace(row, cells=[row.cells[k] for k in used if k < len(row.cells)]) for row in rows]


def is_count(cells: Sequence[str]) -> bool:
    """Return whether the cells are 1, 2, 3 and so on, or 0, 1, 2 and so on.

    Such cells may only number the rows or columns, and so may not be data.
    """
    return len(cells) > 1 and any(all(cell == str(k) for k, cell in enumerate(cells, first)) for first in (0, 1))


def are_years(cells: Sequence[str]) -> bool:
    """Return whether the cells are years that rise, or fall, by at most ten at a time.

    Such cells may be the names of rows or columns, and so may not be data.
    """
    if not all(map(_YEAR.fullmatch, cells)):
        return False
    steps = [int(after) - int(before) for before, after in itertools.pairwise(cells)]
    return all(0 < step <= 10 for step in steps) or all(0 < -step <= 10 for step in steps)


def _rows(lines: Sequence[str], delimiter: str, lines_before: int) -> list[Row]:
    """Split lines into rows of stripped cells, leaving out empty rows. Line numbers start after `lines_before`."""
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter or ";", skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            line, stripped = lines[reader.line_num - 1].strip(), [cell.strip() for cell in cells]
            if any(stripped):
                rows.append(Row(lines_before + reader.line_num, stripped, line.startswith('"'), line.endswith('"')))
    except csv.Error as error:
        location = f"line {lines_before + reader.line_num}"
        raise InputError(f"is not CSV ({error}); save the sheet as CSV", location) from None
    return rows


def _lines_with_cells(lines: Sequence[str], comments: Sequence[str]) -> Sequence[str]:
    """Return the lines in which to look for the delimiter.

    If the rows are named #1, #2 and so on, nothing but a heading is left in `lines`, so those rows are added.
    """
    if sum(map(bool, lines)) > 1 or any(map(_NUMBER_AFTER_DELIMITER.search, lines)):
        return lines
    return [*lines, *filter(_ROW_NAMED_WITH_HASH.fullmatch, comments)]


def _delimiter(text: str) -> str:
    """Return the delimiter. One that most lines have is preferred to one that is only in a name or a title."""
    unquoted = re.sub(r'"[^"]*"', "x", text)
    lines = [line.strip(" ") for line in unquoted.split("\n") if line.strip()]

    def is_on_most_lines(character: str) -> bool:
        """Return whether the character occurs outside quotes on more than half of the lines that are not empty."""
        return 2 * sum(character in line for line in lines) > len(lines)

    common = filter(is_on_most_lines, _DELIMITERS)
    for candidate in (*common, *_DELIMITERS):
        if candidate in unquoted:
            return candidate
    # A heading may have spaces in it, so spaces separate cells only between numbers or on most lines.
    return " " if re.search(r"\d +[-+.\d]", unquoted) or is_on_most_lines(" ") else ""


def _headings_and_values(lines: Sequence[str]) -> tuple[list[str], list[str]]:
    """Divide the lines of a single column into the text at the top and the rest. Empty lines are left out."""
    lines = [line.strip() for line in lines if line.strip()]
    start = next((k for k, line in enumerate(lines) if not is_word(line) or "," in line), len(lines))
    return lines[:start], lines[start:]


def _is_one_column(lines: Sequence[str], delimiter: str) -> bool:
    """Return whether the supposed delimiters lie inside numbers. A file of one column has no others to tell by."""
    headings, values = _headings_and_values(lines)
    if len(headings) + len(values) < 2 or delimiter not in (",", " "):
        return False
    if delimiter == " ":
        grouped = [value for value in values if " " in value]
        if len(values) > 1 and grouped and all(map(_GROUPED_BY_SPACES.fullmatch, grouped)):
            cause = f"the space in {quoted(grouped[0])} may be a thousands mark, or may separate two cells"
            raise InputError(f"{cause}; save the numbers with no such marks, and with commas between cells")
        return bool(values) and not grouped
    # The line ",0" is the heading that pandas gives to a Series.
    return bool(values) and all(map(_DECIMAL_COMMA.fullmatch, values)) and values[0] != ",0"


def _check_for_numbered_rows(lines: Sequence[str]) -> list[str]:
    """Warn of a column like 101,50 and 102,60, whose lines may each be a site's number or a year, and then a value.

    If there is no heading and the lines count from 0 or 1, or are years, that is the likelier reading, so the file is
    refused.
    """
    headings, values = _headings_and_values(lines)
    if not all("," in value for value in values):
        return []
    whole_parts = [value.partition(",")[0] for value in values]
    if not headings and (is_count(whole_parts) or are_years(whole_parts)):
        raise InputError(f"may be numbered rows, or numbers with decimal commas; {_NUMBERED_ROWS_ADVICE}")
    if not (_are_consecutive(whole_parts) or are_years(whole_parts)):
        return []
    reading = f"{quoted(values[0])} is read as one number with a decimal comma"
    return [f"{reading}, but the file may have numbered rows; {_NUMBERED_ROWS_ADVICE}"]


def _are_consecutive(cells: Sequence[str]) -> bool:
    """Return whether the cells are consecutive whole numbers in any order, as 103, 101, 102 are."""
    if len(cells) < 2 or not all(cell.isdecimal() for cell in cells):
        return False
    return all(after - before == 1 for before, after in itertools.pairwise(sorted(map(float, cells))))
