"""A table of numbers, as spreadsheets, R and pandas save one. What has two readings is refused."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, quoted
from ...numbers import parse_number

_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d*,\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_NOT_A_NAME = re.compile(r"[-+\u2212]?[.,]?\d[-+\d.,/%eE ]*|[-+]?inf\w*|nan?|#.*", re.IGNORECASE)


@dataclass(frozen=True)
class _Row:
    line: int
    cells: Sequence[str]


def read_numbers(text: str, wanted: tuple[int, ...]) -> np.ndarray:
    """`wanted` tells whether rows and columns that are only numbered are names. The result may have another shape."""
    delimiter, rows = _rows(text, is_list=len(wanted) == 1)
    if not rows:
        raise InputError("holds no numbers; save the sheet as CSV")
    body = _without_names(rows, wanted)
    if ragged := next((row for row in body if len(row.cells) != len(body[0].cells)), None):
        counts = f"has {len(ragged.cells)} number(s), but line {body[0].line} has {len(body[0].cells)}"
        raise InputError(f"{counts}; fill every cell, with 0 where there is nothing", f"line {ragged.line}")
    numbers = _numbers(body, delimiter)
    return numbers.ravel() if len(wanted) == 1 and 1 in numbers.shape else numbers


def _rows(text: str, is_list: bool) -> tuple[str, list[_Row]]:
    """With their delimiter. Empty rows and columns, titles and comments are left out."""
    told = re.match(r'"?sep=(.)"?\n', text)
    text = re.sub(r'^(#(?![A-Z/]+[!?0A]).*|"?sep=."?)$', "", text, flags=re.MULTILINE)
    unquoted = re.sub(r'"[^"]*"', "x", text)
    delimiter = told[1] if told else _delimiter(unquoted)
    if delimiter == "," and is_list and _is_one_column_with_decimal_commas(unquoted.strip().split("\n")):
        delimiter = ";"
    if delimiter == " " and not re.search(r"\d +[-+.\d]", unquoted):  # a name may have spaces
        delimiter = ";"
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [_Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"is not CSV ({error}); save the sheet as CSV", f"line {reader.line_num}") from None
    rows = [row for row in rows if any(row.cells)]
    while len(rows) > 2 and _is_title(rows[0].cells) and sum(map(bool, rows[-1].cells)) > 1:
        del rows[0]
    width = max((len(row.cells) for row in rows), default=0)
    used = [k for k in range(width) if any(k < len(row.cells) and row.cells[k] for row in rows)]
    if len(used) < width:
        rows = [_Row(row.line, [row.cells[k] for k in used if k < len(row.cells)]) for row in rows]
    return delimiter, rows


def _delimiter(unquoted: str) -> str:
    """One that most lines have comes before one that is only in a name."""
    lines = [line for line in unquoted.split("\n") if line.strip()]
    usual = [each for each in "\t;," if 2 * sum(each in line for line in lines) > len(lines)]
    return next((each for each in (*usual, *"\t;,") if each in unquoted), " ")


def _is_title(cells: Sequence[str]) -> bool:
    return _is_name(cells[0]) and not any(cells[1:])


def _is_one_column_with_decimal_commas(lines: list[str]) -> bool:
    """With one column, a spreadsheet writes no semicolons to tell by."""
    lines = [line.strip() for line in lines if line.strip()]
    values = lines[1:] if _is_name(lines[0]) and "," not in lines[0] else lines
    if len(lines) < 2 or not all(_DECIMAL_COMMA.fullmatch(x) or re.fullmatch(r"-?\d+", x) for x in values):
        return False
    if len(values) == len(lines) and _counts([x.partition(",")[0] for x in values]):
        raise InputError("may be numbered rows, or numbers with decimal commas; add a heading, or use decimal points")
    return True


def _is_name(cell: str) -> bool:
    return bool(cell) and not _NOT_A_NAME.fullmatch(cell)


def _counts(cells: Sequence[str]) -> bool:
    """Whether they are 1, 2, 3 ... or 0, 1, 2 ..."""
    return len(cells) > 1 and any(list(cells) == [str(k + first) for k in range(len(cells))] for first in (0, 1))


def _without_names(rows: list[_Row], wanted: tuple[int, ...]) -> list[_Row]:
    top, side = rows[0].cells, [row.cells[0] for row in rows[1:]]
    if side and all(len(row.cells) == len(top) + 1 for row in rows[1:]) and all(map(_is_name, top)):
        top = ["", *top]  # R leaves out the corner
    corner = top[0]
    named_top = all(map(_is_name, top[1:] or top))
    named_side = all(map(_is_name, side or [corner])) and len(top) > 1
    if not corner:
        named_top, named_side = named_top or _counts(top[1:]), named_side or _counts(side)

    def fits(drop_top: bool, drop_side: bool) -> bool:
        shape = len(rows) - drop_top, len(top) - drop_side
        return shape == wanted or (1 in shape and (math.prod(shape),) == wanted)

    if not fits(named_top, named_side):
        numbered_top = _counts(top) or (_is_name(corner) and _counts(top[1:]))
        numbered_side = _counts([corner, *side]) or (_is_name(corner) and _counts(side))
        for drop_top in {named_top, named_top or numbered_top}:
            for drop_side in {named_side, named_side or numbered_side}:
                if fits(drop_top, drop_side):
                    named_top, named_side = drop_top, drop_side
    if named_top and named_side and list(top[1:]) != side and sorted(top[1:]) == sorted(side):
        raise InputError("its rows and its columns have the same names in different orders; put them in one order")
    body = rows[1:] if named_top else rows
    if not body:
        raise InputError("holds names but no numbers; save the sheet with its values")
    return [_Row(row.line, row.cells[1:]) for row in body] if named_side else body


def _numbers(rows: list[_Row], delimiter: str) -> np.ndarray:
    cells = [cell for row in rows for cell in row.cells]
    with_commas = [cell for cell in cells if "," in cell]
    with_points = [cell for cell in cells if "." in cell] if with_commas else []
    if with_points or (with_commas and delimiter == "," and all(map(_THOUSANDS.fullmatch, with_commas))):
        example = quoted(with_commas[0])
        raise InputError(f"the comma in {example} may be a thousands mark; save the numbers with no such marks")
    numbers = np.empty((len(rows), len(rows[0].cells)))
    for row, own in zip(rows, numbers):
        texts = [cell.replace(",", ".") for cell in row.cells] if with_commas else row.cells
        try:
            own[:] = list(map(float, texts))
        except ValueError:
            own[:] = math.nan
        for place in np.flatnonzero(~np.isfinite(own)).tolist():
            own[place] = _number(texts[place], f"line {row.line}, number {place + 1}")
    return numbers + 0.0


def _number(text: str, place: str) -> float:
    if not text:
        raise InputError("is empty; write 0 where there is nothing", place)
    try:
        number = parse_number(text)
    except InputError:
        number = math.inf
    if math.isinf(number):
        raise InputError(f"{quoted(text)} is not a finite number; write one like 0.25 or 1e-6", place)
    return number
