"""This module finds the names and the numbers in a table, as spreadsheets, R and pandas save one.

The first row and the first column may each hold names. Text shows that they do. Where they hold numbers or a mixture,
they are taken as names only if they look like names and the rest then has the shape that the model needs, which
is called `wanted`. The rules for this are heuristics of our own. Throughout, `top` refers to the first row, `side` to
the first column, and the corner is the cell that they share.

A `Sheet` is the file split into rows of cells, with the lines that start with # kept apart as its `comments`. A word
(`is_word`) is a cell of text, and a count (`is_count`) is the cells 1, 2, 3 and so on, or the same from 0. An edge list
gives a network as one line for each link. The index that messages mention is the model's, such as i in N[i].
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ....errors import InputError, quoted
from .cells import Row, Sheet, are_years, is_count, split_cells, without_empty_columns
from .edge_lists import EDGE_LIST_ADVICE, has_edge_headings, is_edge_list, text_columns
from .names import pair_names, shared_name
from .numerals import is_word, parse_cells
from .totals import find_totals

# This matches a heading that announces names, such as site, plot_id or Species name, and also an empty cell.
_HEADING_OF_NAMES = re.compile(
    r"((site|patch|plot|station|species|sp|taxon|node|name|label|year|date|age|stage|class|group)s?[\W_]*)?"
    r"(id|no|number|code|name|class|index)?\W*",
    re.IGNORECASE,
)
COLUMN_ADVICE = 'to read one column of it, write { file = "...", column = "..." }'


@dataclass(frozen=True)
class Table:
    """A table holds its numbers and, for each of their axes, its names. An axis with no names has an empty list.

    If the numbers lack the shape that was wanted, `hint` may say why.
    """

    numbers: np.ndarray
    names: tuple[Sequence[str], ...]
    warnings: Sequence[str] = ()
    hint: str = ""
    # This is true if the names are ordered as an edge list first mentions them.
    is_in_order_of_appearance: bool = False
    first_time: str = ""  # If the rows are times and the file says which, this is the first.


class _Certainty(IntEnum):
    """These are the degrees of certainty that the first row, or the first column, holds names."""

    NO = 0  # They are values.
    DOUBTFUL = 1  # They are names if the shape requires it, and the user is told.
    POSSIBLE = 2  # They are names if the shape requires it.
    LIKELY = 3  # They are names unless the shape forbids it.
    CERTAIN = 4  # They are names, whatever the shape.

    @property
    def choices(self) -> tuple[bool, ...]:
        """These are the readings to try, with the likelier first. True means that the cells are names."""
        likelier = self >= _Certainty.LIKELY
        return (likelier,) if self in (_Certainty.NO, _Certainty.CERTAIN) else (likelier, not likelier)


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
    """Return the table in a sheet's rows, after dropping any titles, empty columns and row numbers."""
    rows = without_empty_columns(_without_titles(without_empty_columns(sheet.rows)))
    if not rows:
        raise InputError("holds no numbers; save the sheet as CSV")
    rows = _with_corner(rows)
    if _has_row_numbers_before_names(rows, wanted):
        rows = [replace(row, cells=row.cells[1:]) for row in rows]
        top = side = _Certainty.CERTAIN
    else:
        top, side = _judge(rows)
    try:
        table = _table(sheet, rows, wanted, top, side)
    except InputError:
        _refuse_other_layouts(rows, wanted)
        raise
    if table.numbers.shape != wanted:
        _refuse_other_layouts(rows, wanted)
    return table


def _refuse_other_layouts(rows: Sequence[Row], wanted: tuple[int, ...]) -> None:
    """Raise a more helpful error if rows that gave no table are an edge list, or have a stray column of text."""
    if is_edge_list(rows, wanted):
        raise InputError(f"is an edge list, with a line for each link; {EDGE_LIST_ADVICE}") from None
    columns = text_columns(rows) if len(rows) > 2 else []
    if 0 < len(columns) < len(rows[-1].cells) and columns != [[row.cells[0] for row in rows[1:]]]:
        fix = "keep one column of names, and put it before the numbers"
        fix += f"; {COLUMN_ADVICE}" if len(wanted) == 1 else ""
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


def _table(sheet: Sheet, rows: Sequence[Row], wanted: tuple[int, ...], top: _Certainty, side: _Certainty) -> Table:
    """Return the table, given how certain it is that the first row (`top`) and the first column (`side`) hold names.

    The likeliest reading that gives the wanted shape is taken, or else the likeliest of all. A doubtful reading adds a
    warning.
    """

    def fits(named_top: bool, named_side: bool) -> bool:
        """Return whether the numbers have the wanted shape once the names are set aside."""
        shape = len(rows) - named_top, len(rows[-1].cells) - named_side
        return shape == wanted or (1 in shape and (math.prod(shape),) == wanted)

    readings = list(itertools.product(top.choices, side.choices))
    named_top, named_side = next((reading for reading in readings if fits(*reading)), readings[0])
    body = rows[named_top:]
    if not body or len(body[0].cells) <= named_side:
        raise InputError("holds names but no numbers; save the sheet with its values")
    _check_lengths(body, named_side, sheet.delimiter)
    cells = [row.cells[named_side:] for row in body]
    numbers, warnings = parse_cells(cells, [row.line for row in body], sheet.delimiter)
    warnings += sheet.warnings
    row_names = [row.cells[0] for row in body] if named_side else []
    column_names = rows[0].cells[named_side:] if named_top else _names_in_a_comment(sheet, rows[0], row_names)
    if len(column_names) != numbers.shape[1]:
        column_names = []

    line = f"line {rows[0].line}"
    for where, certainty, is_named in ((line, top, named_top), ("the first column", side, named_side)):
        if is_named and certainty is _Certainty.DOUBTFUL:
            fix = "if it holds values, change the size of the index, and if not, write the names as text"
            warnings.append(f"{where} is taken as names, though it holds numbers; {fix}")
    corner = rows[0].cells[0]
    if not named_top and named_side and (top is _Certainty.LIKELY or (not corner and top is _Certainty.POSSIBLE)):
        fix = "if it holds names, change the size of the index, and if not, add a line of column names above it"
        warnings.append(f"{line} is read as numbers, but may hold the names of the columns; {fix}")
    if not named_side and wanted in ((2, 2), (3, 3)) and has_edge_headings(column_names) and _are_node_numbers(numbers):
        warnings.append(f"it is read as a matrix, but may be an edge list; if so, {EDGE_LIST_ADVICE}")

    totals = [*find_totals(numbers, row_names, "row"), *find_totals(numbers.T, column_names, "column")]
    warnings += [f"{total}, but is read as data; delete it, or else give it a name of its own" for total in totals]
    # One number alone, as in the line a,1, is no more likely to be a name than those below it or beside it are.
    hint = ""
    if totals:
        hint = f"{totals[0]}; delete it"
    elif not named_top and numbers.shape[1] > 1 and fits(True, named_side):
        hint = f"if {line} holds names, write them as text"
    elif not named_side and numbers.shape[0] > 1 and fits(named_top, True):
        hint = "if the first column holds names, write them as text"
    if len(wanted) == 1 and min(numbers.shape) > 1 and not totals and column_names:
        hint = "; ".join(filter(None, [hint, COLUMN_ADVICE]))
    if len(wanted) == 1 and 1 in numbers.shape:
        return Table(numbers.ravel(), (row_names if numbers.shape[1] == 1 else column_names,), warnings, hint)
    return Table(numbers, (row_names, column_names), warnings, hint)


def _are_node_numbers(numbers: np.ndarray) -> bool:
    """Return whether the first two columns could number the two ends of each link."""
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


def _has_row_numbers_before_names(rows: Sequence[Row], wanted: tuple[int, ...]) -> bool:
    """Return whether R or pandas wrote row numbers before a column of names, as in ,site,K over 0,a,0.5."""
    heading, body = rows[0].cells, [row.cells for row in rows[1:]]
    if not body or heading[0] or len(heading) < 3:
        return False
    if not all(len(cells) > 1 and cells[0].isdecimal() for cells in body):
        return False
    names = [cells[1] for cells in body]
    if _by_words(names) >= _Certainty.LIKELY:
        return True
    # Names that are numbers, as in ,site,K over 0,104,0.5, are recognised only if there is one column too many.
    rest_fits = (len(body), len(heading) - 2) == (wanted if len(wanted) == 2 else (*wanted, 1))
    return rest_fits and (announces_names(heading[1]) or are_years(names))


def _judge(rows: Sequence[Row]) -> tuple[_Certainty, _Certainty]:
    """Return how certain it is that the first row holds names, and that the first column does.

    The corner is the first cell of the file. `top` holds the cells beside it, and `side` holds those below it.
    """
    (corner, *top), side = rows[0].cells, [row.cells[0] for row in rows[1:]]
    if not top:  # The file is one column, such as K over 0.5.
        # pandas writes 0 over a Series. Among decimals such as 4.0, a value of zero would be written 0.0.
        is_series = corner == "0" and all("." in cell for cell in side)
        return _Certainty.DOUBTFUL if is_series else _by_words([corner]), _Certainty.NO
    if not side:  # The file is one row, such as K,0.5,1.5.
        return _by_words(top) if is_word(corner) else _Certainty.NO, _by_words([corner])
    on_top, on_side = _by_words(top), _by_words(side)
    if _is_number(corner):
        # A little text after a number, as in 1,2,x,4, is a mistyped value and does not make a line of names.
        on_top = on_top if on_top >= _Certainty.LIKELY else _Certainty.NO
        on_side = on_side if on_side >= _Certainty.LIKELY else _Certainty.NO
    elif _are_the_same_names(top, side):
        on_top, on_side = max(on_top, _Certainty.LIKELY), max(on_side, _Certainty.LIKELY)
    on_top = max(on_top, _by_numbers(corner, top, on_side, rows[1].cells[1:]))
    on_side = max(on_side, _by_numbers(corner, side, on_top, [row.cells[-1] for row in rows[1:]]))
    if _only_the_side_is_quoted(rows):
        on_side = max(on_side, _Certainty.POSSIBLE)
    if _only_the_top_is_quoted(rows):
        on_top = max(on_top, _Certainty.LIKELY)
    return on_top, on_side


def _by_words(cells: Sequence[str]) -> _Certainty:
    """Judge by the share of the cells that are text. Text that starts with a digit may be a mistyped number."""
    words = [cell for cell in cells if is_word(cell)]
    if len(words) == len(cells) and not all(word[0].isdecimal() for word in words):  # An example is leaf,mite,2nd.
        return _Certainty.CERTAIN
    if 2 * len(words) >= len(cells):  # Examples are leaf,mite,12 and 1st,2nd,3rd.
        return _Certainty.LIKELY
    return _Certainty.POSSIBLE if words else _Certainty.NO


def _by_numbers(corner: str, cells: Sequence[str], other_edge: _Certainty, values: Sequence[str]) -> _Certainty:
    """Judge the cells beside or below the corner as names that are numbers. The first rule that applies decides.

    `other_edge` is the certainty for the first column if `cells` are the first row, and the reverse. `values` is a
    sample of the data. The examples show a first row, but the rules hold for a first column too.
    """
    if _is_number(corner):
        return _by_numbers_without_heading([corner, *cells], values)
    # Numbers that repeat, as in site,5,5,7, are values.
    if len(set(cells)) < len(cells):
        return _Certainty.NO
    # A count after an empty corner, as in ,0,1,2, is what pandas and R write.
    if not corner and (is_count(cells) or list(cells) == ["0"]):
        return _Certainty.CERTAIN
    # Years after any text, as in Lough Neagh,2001,2002, may be names. After site, above named rows, they probably are.
    if len(cells) > 1 and are_years(cells):
        is_likely = announces_names(corner) and other_edge >= _Certainty.LIKELY
        return _Certainty.LIKELY if is_likely else _Certainty.POSSIBLE
    # Any numbers may be names in site,104,230, and a count may be after any text, as in lake,1,2,3.
    if announces_names(corner) or is_count(cells):
        return _Certainty.POSSIBLE
    # The line lake,0 may be the heading of a pandas Series whose index is called lake.
    if list(cells) == ["0"] and any("." in value for value in values):
        return _Certainty.DOUBTFUL
    # In control,10,20 above rows that have no names, the corner heads nothing, so it may be the first of three names.
    if other_edge is _Certainty.NO and all(cell.isdecimal() for cell in cells):
        return _Certainty.POSSIBLE
    return _Certainty.NO


def _by_numbers_without_heading(cells: Sequence[str], values: Sequence[str]) -> _Certainty:
    """Judge a whole row or column that starts with a number. Only years and counts, such as 1,2,3, may be names."""
    if are_years(cells):
        return _Certainty.POSSIBLE
    if not is_count(cells):
        return _Certainty.NO
    # A short count may occur by chance among other whole numbers, as in 1,2,3 over 4,9,6.
    are_like_data = all(value.isdecimal() for value in values) and not set(values) <= {"0", "1"}
    return _Certainty.DOUBTFUL if are_like_data and len(cells) <= 3 else _Certainty.POSSIBLE


def _is_number(cell: str) -> bool:
    """Return whether a cell holds a number, or a mark for a missing one such as NA."""
    return bool(cell) and not is_word(cell)


def announces_names(heading: str) -> bool:
    """Return whether a heading, such as site or an empty cell, suggests that the cells after it are names."""
    return bool(_HEADING_OF_NAMES.fullmatch(heading))


def _are_the_same_names(top: Sequence[str], side: Sequence[str]) -> bool:
    """Return whether the first column repeats the first row, as 10, 20 and 40 down the side repeat mm,10,20,40.

    Two numbers may recur by chance, so they must be in the same order. Three or more may be in any order.
    """
    if not len(set(top)) == len(top) == len(side) > 1:
        return False
    return top == side or len(pair_names(top, side)) == len(top) > 2


def _only_the_side_is_quoted(rows: Sequence[Row]) -> bool:
    """Return whether the rows are like "20",0.5, as R quotes names only. Quotes around "1,5" just guard its comma."""
    return all(row.starts_quoted and not row.ends_quoted and "," not in row.cells[0] for row in rows[1:])


def _only_the_top_is_quoted(rows: Sequence[Row]) -> bool:
    """Return whether the first row is like "10","20" and the others are like 0.5,1.5, as R quotes names only."""
    return rows[0].ends_quoted and not any(row.ends_quoted for row in rows[1:]) and "," not in rows[0].cells[-1]


def _names_in_a_comment(sheet: Sheet, first: Row, row_names: Sequence[str]) -> Sequence[str]:
    """Return the column names from a comment just above the table, if they include the name of a row."""
    for row in sheet.comments:
        if row.line == first.line - 1 and row_names:
            names = row.cells[-len(row_names) :]
            if len(row.cells) - len(names) < 2 and shared_name(row_names, names):
                return names
    return []


def _check_lengths(body: Sequence[Row], named_side: bool, delimiter: str) -> None:
    """Raise `InputError` at the first row of numbers whose length differs from that of the top one."""
    ragged = next((row for row in body if len(row.cells) != len(body[0].cells)), None)
    if not ragged:
        return
    count, usual = len(ragged.cells) - named_side, len(body[0].cells) - named_side
    fix = "fill every cell, with 0 where there is nothing"
    longer = max(ragged, body[0], key=lambda row: len(row.cells))
    if delimiter in (",", " ") and any(_split_thousands(longer.cells)):
        fix += ", and save the numbers with no thousands marks"
    raise InputError(f"has {count} number(s), but line {body[0].line} has {usual}; {fix}", f"line {ragged.line}")


def _split_thousands(cells: Sequence[str]) -> Iterator[bool]:
    """Yield, for each two neighbouring cells, whether they could be the halves of a number like 1,200."""
    return (bool(re.fullmatch(r"-?\d{1,3},\d{3}(\.\d+)?", f"{a},{b}")) for a, b in itertools.pairwise(cells))
