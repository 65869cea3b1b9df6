"""This module reads the numbers in the cells of a CSV file, whichever decimal mark they have.

A number such as 1,200 or 1.200 has two readings. The other numbers of the file and its delimiter decide between them
where they can. Otherwise the file is refused, or is read with a warning if one reading is much the likelier.
"""

import math
import re
from collections.abc import Sequence

import numpy as np

from ...errors import InputError, quoted
from ...numbers import parse_number

ERROR_CODE = re.compile(r"#(?:[A-Z/0]+[!?]|N/A\b|NV\b)")  # A spreadsheet writes #DIV/0! or #N/A in place of a number.
_MISSING = re.compile(r"[-+]?(inf|infinity|nan|na|n/a)", re.IGNORECASE)
_NUMERAL = re.compile(
    r"[-+\u2212\u2013]? ?[.,]?\d[\d.,'\u2019_ \u00a0\u2009\u202f]*([eE][-+\u2212]?\d+)?(/ ?\d[\d.,]*)? ?%?"
)
_DOTTED_DATE = re.compile(r"\d{1,2}\.\d{1,2}\.(\d\d|\d{4})|\d{4}\.\d\d\.\d\d")
_ONE_MARK = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_SEVERAL_MARKS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,]\d{2,3})*[.,]\d{3}[.,]\d+")
_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}(['\u2019 ]\d{3})+(\.\d*)?")
_REMOVE_MARKS = "save the numbers with no such marks"


def is_word(cell: str) -> bool:
    """Return whether a cell is text, and not a number, an empty cell, or a mark for a missing number."""
    if not cell or _MISSING.fullmatch(cell) or ERROR_CODE.fullmatch(cell):
        return False
    return not _NUMERAL.fullmatch(cell) or bool(_DOTTED_DATE.fullmatch(cell))


def parse_cells(rows: Sequence[Sequence[str]], lines: Sequence[int], delimiter: str) -> tuple[np.ndarray, list[str]]:
    """Return the numbers in rows of equal length, and any warnings. An error names its row by `lines`."""
    cells = [cell for row in rows for cell in row]
    with_commas = [cell for cell in cells if "," in cell and not is_word(cell)]
    warnings = _check_commas(with_commas, cells, delimiter) if with_commas else _check_points(cells, delimiter)
    numbers = np.empty((len(rows), len(rows[0])))
    for row, line, own in zip(rows, lines, numbers):
        texts = [cell.replace(",", ".") for cell in row] if with_commas else row
        try:
            own[:] = list(map(float, texts))
        except ValueError:
            own[:] = math.nan
        for place in np.flatnonzero(~np.isfinite(own)).tolist():
            own[place] = _number(texts[place], row[place], f"line {line}, number {place + 1}")
    return numbers + 0.0, warnings


def _check_commas(marked: Sequence[str], cells: Sequence[str], delimiter: str) -> list[str]:
    """Refuse commas that may be thousands marks. Between semicolons, a comma is usually a decimal mark."""
    if any("." in cell and not is_word(cell) for cell in cells):
        raise _ambiguous(marked[0], "comma")
    if not all(map(_ONE_MARK.fullmatch, marked)):
        return []
    if delimiter != ";" or _signs_of_thousands(marked, cells) == 2:
        raise _ambiguous(marked[0], "comma")
    return [_read_as_decimal(marked[0], "comma")]


def _check_points(cells: Sequence[str], delimiter: str) -> list[str]:
    """Refuse points that may be thousands marks. A point is usually a decimal mark, except between semicolons."""
    if not all(_ONE_MARK.fullmatch(cell) for cell in cells if "." in cell):
        return []
    marked = [cell for cell in cells if "." in cell]
    if not marked:
        return []
    signs = _signs_of_thousands(marked, cells)
    if signs == 2 and delimiter != ",":
        raise _ambiguous(marked[0], "point")
    doubtful = delimiter == ";" or signs >= (2 if delimiter == "," else 1)
    return [_read_as_decimal(marked[0], "point")] if doubtful else []


def _signs_of_thousands(marked: Sequence[str], cells: Sequence[str]) -> int:
    """Count, up to 2, the signs that the marks in numbers such as 1.200 are thousands marks.

    One sign is a whole number in the hundreds. The other is a final zero beside any whole number, since a program
    that pads 1.2 to 1.200 also pads 5 to 5.000. A whole number over 999 with no mark rules thousands marks out.
    """
    digits = [len(whole) for cell in cells if (whole := cell.lstrip("-+\u2212").lstrip("0")).isdecimal()]
    if not digits or max(digits) > 3:
        return 0
    return (max(digits) == 3) + any(cell.endswith("0") for cell in marked)


def _ambiguous(cell: str, mark: str) -> InputError:
    cause = f"the {mark} in {quoted(cell)} is ambiguous, as it may be a thousands mark"
    return InputError(f"{cause}; {_REMOVE_MARKS}, or write a decimal with a fourth digit, like 1.2000")


def _read_as_decimal(cell: str, mark: str) -> str:
    reading = f"{quoted(cell)} is read as {cell.replace(',', '.').rstrip('0').rstrip('.')}"
    return f"{reading}, but its {mark} may be a thousands mark; if so, {_REMOVE_MARKS}, and if not, write {cell}0"


def _number(text: str, written: str, place: str) -> float:
    if not text:
        raise InputError("is empty; write 0 where there is nothing", place)
    if _SEVERAL_MARKS.fullmatch(written):
        raise InputError(f"{quoted(written)} has thousands marks; {_REMOVE_MARKS}", place)
    try:
        # Inside a cell, an apostrophe or a space between digits can only be a thousands mark.
        number = parse_number(re.sub("['\u2019 ]", "", text) if _GROUPED.fullmatch(text) else text)
    except InputError:
        number = math.inf
    if math.isinf(number):
        raise InputError(f"{quoted(written)} is not a finite number; write one like 0.25 or 1e-6", place)
    return number
