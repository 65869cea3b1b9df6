"""This module finds the names and the numbers in a table, as spreadsheets, R and pandas save one.

The first row and the first column may each hold names. Text shows that they do. Where they hold numbers or a mixture,
they are taken as names only if they look like names and the rest then has the shape that the model needs.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ...errors import InputError, quoted
from .cells import Row, Sheet, are_years, is_count, split_cells, without_empty_columns
from .edge_lists import EDGE_LIST_ADVICE, has_edge_headings, is_edge_list, text_columns
from .names import pair_names, shared_name
from .numerals import is_word, parse_cells
from .totals import find_totals

_HEADING_OF_NAMES = re.compile(
    r"((site|patch|plot|station|species|sp|taxon|node|name|label|year|date|age|stage|class|group)s?[\W_]*)?"
    r"(id|no|number|code|name|class|index)?\W*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    """A table holds its numbers and, for each of their axes, its names. An axis with no names has an empty list.

    If the numbers lack the shape that was wanted, `hint` may say why.
    """

    numbers: np.ndarray
    names: tuple[Sequence[str], ...]
    warnings: Sequence[str] = ()
    hint: str = ""


class _Names(IntEnum):
    """These are the degrees of certainty that the first row, or the first column, holds names."""

    NO = 0
    DOUBTFUL = 1  # They are names if the shape requires it, and the user is told.
    POSSIBLE = 2  # They are names if the shape requires it.
    LIKELY = 3  # They are names unless the shape forbids it.
    CERTAIN = 4

    @property
    def choices(self) -> tuple[bool, ...]:
        """Return the readings to try, with the likelier first."""
        likelier = self >= _Names.LIKELY
        return (likelier,) if self in (_Names.NO, _Names.CERTAIN) else (likelier, not likelier)


def read_table(text: str, wanted: tuple[int, ...]) -> Table:
    """Read a list or a matrix. The result may have another shape than `wanted`, which the caller must check."""
    sheet = split_cells(text, may_be_one_column=len(wanted) == 1)
    hashed = _rows_that_start_with_a_hash(sheet)
    if not hashed:
        return _read(sheet, wanted)
    first, fix = hashed[0], "to make it a comment, put a space after the #"
    whole = _read(replace(sheet, rows=sorted([*sheet.rows, *hashed], key=lambda row: row.line)), wanted)
    if whole.numbers.shape == wanted:
        return whole
    if len(sheet.rows) > 1 and not any(re.match(r"#\d+$", row.cells[0]) for row in hashed):
        rest = _read(sheet, wanted)
        if rest.numbers.shape == wanted:
            warning = f"line {first.line} is passed over, but {quoted(first.cells[0])} may be the name of a row; {fix}"
            return replace(rest, warnings=[warning, *rest.warnings])
    return replace(whole, hint=f"line {first.line} counts as a row named {quoted(first.cells[0])}; {fix}")


def _rows_that_start_with_a_hash(sheet: Sheet) -> list[Row]:
    """Return the supposed comments that are a name and its numbers, like the other rows."""
    last = sheet.rows[-1].cells if sheet.rows else ()
    if len(sheet.rows) > 1 and not any(is_word(row.cells[0]) for row in sheet.rows[1:]):
        return []  # The rows have no names, so a line like #1,2,3 is a row that was commented out.
    if len(sheet.rows) == 1 and not any(map(is_word, last)):
        return []
    widths = {sum(map(bool, last)), len(last), len(last) + (len(sheet.rows) == 1)}
    rows = []
    for row in sheet.comments:
        values = [cell for cell in row.cells[1:] if cell]
        is_as_wide = not last or len(values) + 1 in widths
        if re.match(r"#[^\s#]", row.cells[0]) and values and is_as_wide and not any(map(is_word, values)):
            rows.append(row)
    return rows


def _read(sheet: Sheet, wanted: tuple[int, ...]) -> Table:
    rows = without_empty_columns(_without_titles(without_empty_columns(sheet.rows)))
    if not rows:
        raise InputError("holds no numbers; save the sheet as CSV")
    try:
        table = _table(sheet, rows, wanted)
    except InputError:
        _refuse_other_layouts(rows, wanted)
        raise
    if table.numbers.shape != wanted:
        _refuse_other_layouts(rows, wanted)
    return table


def _refuse_other_layouts(rows: Sequence[Row], wanted: tuple[int, ...]) -> None:
    if is_edge_list(rows, wanted):
        raise InputError(f"is an edge list, with a line for each link; {EDGE_LIST_ADVICE}") from None
    columns = text_columns(rows) if len(rows) > 2 else []
    if 0 < len(columns) < len(rows[-1].cells) and columns != [[row.cells[0] for row in rows[1:]]]:
        fix = "keep one column of names, and put it before the numbers"
        raise InputError(f"has a column of text among its numbers, with {quoted(columns[-1][0])}; {fix}") from None


def _without_titles(rows: Sequence[Row]) -> Sequence[Row]:
    """Drop the leading rows that hold one piece of text. The heading of a single column is kept."""
    is_wide = bool(rows) and sum(map(bool, rows[-1].cells)) > 1
    start = 0
    while len(rows) - start > 2:
        (first, *others), below = rows[start].cells, rows[start + 1].cells
        if is_wide:
            # A title may also stand over the column names, as "Predators" does.
            spans = sum(map(bool, others)) == 1 and len(below) > 2 and all(map(is_word, below[1:]))
            is_title = (is_word(first) and not any(others)) or (not first and spans)
        else:
            is_title = is_word(first) and not any(others) and is_word(below[0]) and not below[0][0].isdecimal()
        if not is_title:
            break
        start += 1
    return rows[start:]


def _table(sheet: Sheet, rows: Sequence[Row], wanted: tuple[int, ...]) -> Table:
    rows = _with_corner(rows)
    top, side = _judge(rows)

    def fits(named_top: bool, named_side: bool) -> bool:
        shape = len(rows) - named_top, len(rows[-1].cells) - named_side
        return shape == wanted or (1 in shape and (math.prod(shape),) == wanted)

    readings = list(itertools.product(top.choices, side.choices))
    named_top, named_side = next((each for each in readings if fits(*each)), readings[0])
    body = rows[named_top:]
    if not body or len(body[0].cells) <= named_side:
        raise InputError("holds names but no numbers; save the sheet with its values")
    _check_lengths(body, named_side, sheet.delimiter)
    cells = [row.cells[named_side:] for row in body]
    numbers, warnings = parse_cells(cells, [row.line for row in body], sheet.delimiter)
    row_names = [row.cells[0] for row in body] if named_side else []
    column_names = rows[0].cells[named_side:] if named_top else _names_in_a_comment(sheet, rows[0], row_names)
    if len(column_names) != numbers.shape[1]:
        column_names = []

    line = f"line {rows[0].line}"
    for place, certainty, is_named in ((line, top, named_top), ("the first column", side, named_side)):
        if is_named and certainty is _Names.DOUBTFUL:
            fix = "if it holds values, change the size of the index, and if not, write the names as text"
            warnings.append(f"{place} is taken as names, though it holds numbers; {fix}")
    corner = rows[0].cells[0]
    if not named_top and named_side and (top is _Names.LIKELY or (not corner and top is _Names.POSSIBLE)):
        fix = "if it holds names, change the size of the index, and if not, add a line of column names above it"
        warnings.append(f"{line} is read as numbers, but may hold the names of the columns; {fix}")
    if not named_side and wanted in ((2, 2), (3, 3)) and has_edge_headings(column_names) and _are_node_numbers(numbers):
        warnings.append(f"it is read as a matrix, but may be an edge list; if so, {EDGE_LIST_ADVICE}")

    totals = [*find_totals(numbers, row_names, "row"), *find_totals(numbers.T, column_names, "column")]
    warnings += [f"{each}, but is read as data; delete it, or else give it a name of its own" for each in totals]
    hint = f"{totals[0]}; delete it" if totals else _hint(fits(True, named_side), fits(named_top, True), line)
    if len(wanted) == 1 and 1 in numbers.shape:
        return Table(numbers.ravel(), (row_names if numbers.shape[1] == 1 else column_names,), warnings, hint)
    return Table(numbers, (row_names, column_names), warnings, hint)


def _hint(fits_without_top: bool, fits_without_side: bool, line: str) -> str:
    if fits_without_top or fits_without_side:
        return f"if {line if fits_without_top else 'the first column'} holds names, write them as text"
    return ""


def _are_node_numbers(numbers: np.ndarray) -> bool:
    ends = numbers[:, :2]
    return bool((ends % 1 == 0).all() and ends.min() >= 0 and 1 < ends.max() <= ends.size)


def _with_corner(rows: Sequence[Row]) -> Sequence[Row]:
    """Add the empty cell before the column names, which R's write.table leaves out."""
    first, others = rows[0], rows[1:]
    if not others or any(len(row.cells) != len(first.cells) + 1 for row in others):
        return rows
    words = sum(map(is_word, first.cells))
    is_heading = 2 * words > len(first.cells) or (first.starts_quoted and first.ends_quoted)
    if is_heading or (not is_word(first.cells[0]) and all(is_word(row.cells[0]) for row in others)):
        return [replace(first, cells=["", *first.cells]), *others]
    return rows


def _judge(rows: Sequence[Row]) -> tuple[_Names, _Names]:
    """Return how certain it is that the first row holds names, and that the first column does."""
    (corner, *top), side = rows[0].cells, [row.cells[0] for row in rows[1:]]
    if not top:
        return _judge_one_heading(corner, side), _Names.NO
    if not side:
        return _by_words(top) if is_word(corner) else _Names.NO, _by_words([corner])
    on_top, on_side = _by_words(top), _by_words(side)
    if not is_word(corner) and corner:
        # The corner is a number, so it belongs with the names or with the values, and is not a heading.
        on_top = on_top if on_top >= _Names.LIKELY else _Names.NO
        on_side = on_side if on_side >= _Names.LIKELY else _Names.NO
    elif len(set(top)) == len(top) == len(side) > 1 and (top == side or len(pair_names(top, side)) == len(top) > 2):
        on_top, on_side = max(on_top, _Names.LIKELY), max(on_side, _Names.LIKELY)
    on_top = max(on_top, _by_numbers(corner, top, on_side, rows[1].cells[1:]))
    on_side = max(on_side, _by_numbers(corner, side, on_top, [row.cells[-1] for row in rows[1:]]))
    # R puts names in quotes, and never numbers.
    if all(row.starts_quoted and not row.ends_quoted and "," not in row.cells[0] for row in rows[1:]):
        on_side = max(on_side, _Names.POSSIBLE)
    if rows[0].ends_quoted and not any(row.ends_quoted for row in rows[1:]) and "," not in top[-1]:
        on_top = max(on_top, _Names.LIKELY)
    return on_top, on_side


def _judge_one_heading(first: str, below: Sequence[str]) -> _Names:
    """Judge the first cell of a file that has a single column."""
    if first == "0" and all("." in cell for cell in below):  # pandas gives this heading to a Series.
        return _Names.DOUBTFUL
    return _by_words([first])


def _by_words(cells: Sequence[str]) -> _Names:
    """Judge by the share of the cells that are text. Text that starts with a digit may be a mistyped number."""
    words = [cell for cell in cells if is_word(cell)]
    if len(words) == len(cells) and not all(word[0].isdecimal() for word in words):
        return _Names.CERTAIN
    if 2 * len(words) >= len(cells):
        return _Names.LIKELY
    return _Names.POSSIBLE if words else _Names.NO


def _by_numbers(corner: str, cells: Sequence[str], other_edge: _Names, values: Sequence[str]) -> _Names:
    """Judge the cells beside or below the corner as names that are numbers. `values` is a sample of the data."""
    if corner and not is_word(corner):
        whole = [corner, *cells]
        if are_years(whole):
            return _Names.POSSIBLE
        if is_count(whole):
            # A short count may occur by chance among whole numbers that are as large.
            are_like_data = all(each.isdecimal() for each in values) and not set(values) <= {"0", "1"}
            return _Names.DOUBTFUL if are_like_data and len(whole) <= 3 else _Names.POSSIBLE
        return _Names.NO
    if len(set(cells)) < len(cells):
        return _Names.NO
    is_heading = bool(_HEADING_OF_NAMES.fullmatch(corner))
    if not corner and (is_count(cells) or list(cells) == ["0"]):
        return _Names.CERTAIN
    if are_years(cells) and (is_heading or len(cells) > 1):
        return _Names.LIKELY if is_heading and other_edge >= _Names.LIKELY and len(cells) > 1 else _Names.POSSIBLE
    if is_heading or is_count(cells):
        return _Names.POSSIBLE
    if list(cells) == ["0"] and "." in "".join(values):  # pandas gives this heading to a Series.
        return _Names.DOUBTFUL
    # Text in the corner that belongs to no other names is the first of these names.
    return _Names.POSSIBLE if other_edge is _Names.NO and all(cell.isdecimal() for cell in cells) else _Names.NO


def _names_in_a_comment(sheet: Sheet, first: Row, row_names: Sequence[str]) -> Sequence[str]:
    """Return the column names from a comment just above the table, if they include the name of a row."""
    for row in sheet.comments:
        if row.line == first.line - 1 and row_names:
            names = row.cells[-len(row_names) :]
            if len(row.cells) - len(names) < 2 and shared_name(row_names, names):
                return names
    return []


def _check_lengths(body: Sequence[Row], named_side: bool, delimiter: str) -> None:
    ragged = next((row for row in body if len(row.cells) != len(body[0].cells)), None)
    if not ragged:
        return
    own, usual = len(ragged.cells) - named_side, len(body[0].cells) - named_side
    fix = "fill every cell, with 0 where there is nothing"
    if delimiter in (",", " ") and any(_split_thousands(max(ragged, body[0], key=lambda row: len(row.cells)).cells)):
        fix += ", and save the numbers with no thousands marks"
    raise InputError(f"has {own} number(s), but line {body[0].line} has {usual}; {fix}", f"line {ragged.line}")


def _split_thousands(cells: Sequence[str]) -> Iterator[bool]:
    """Yield, for each two neighbouring cells, whether they could be the halves of a number like 1,200."""
    return (bool(re.fullmatch(r"-?\d{1,3},\d{3}(\.\d+)?", f"{a},{b}")) for a, b in itertools.pairwise(cells))
