"""This module writes a result as CSV.

A cell is one value of each swept axis. Each line has a cell's parameter values and then the measures' columns.
`lines.py` decides which lines there are, and this module turns their numbers into text.

A measure is a quantity that is computed from the orbits, such as a Lyapunov exponent. Each of its columns has a unique
key in the table, and a heading in the file. `cells` holds the index of each line's cell. A column of categories stores
whole numbers that index its `labels`.
"""

from typing import BinaryIO

import numpy as np

from ..measures.base import Column
from ..parameters import format_value
from .lines import blocks, coordinates, headings_of, swept_names
from .table import RunTable

_LINES_AT_ONCE = 1 << 14


def write_csv(table: RunTable, file: BinaryIO) -> None:
    """Write the header and the lines of the table to a binary file. Cells that are not yet computed are left out."""
    experiment, headings = table.experiment, headings_of(table)
    header = list(dict.fromkeys([*swept_names(table), *headings.values()]))
    file.write((",".join(header) + "\n").encode())
    for cells, values in blocks(table):
        for first in range(0, len(cells), _LINES_AT_ONCE):
            lines = slice(first, first + _LINES_AT_ONCE)
            texts = _coordinate_texts(table, cells[lines])
            for key, numbers in values.items():
                text, heading = (
                    _column_texts(table.field(key).column, numbers[lines], experiment.averaged),
                    headings[key],
                )
                # Several columns may share a heading, and a defined value then replaces the earlier one. Measures
                # share the headings of the populations, and a bifurcation gives its own value of a swept parameter.
                texts[heading] = np.where(text == "", texts[heading], text) if heading in texts else text
            rows = map(",".join, zip(*(texts[heading].tolist() for heading in header)))
            # A line with one empty field is written as "", because readers skip blank lines.
            file.write("".join((row or '""') + "\n" for row in rows).encode())


def _coordinate_texts(table: RunTable, cells: np.ndarray) -> dict[str, np.ndarray]:
    """Return each swept parameter's values at these cells as text. A cell that repeats is formatted only once."""
    distinct, inverse = np.unique(cells, return_inverse=True)
    return {
        name: np.array([format_value(x) for x in values.tolist()], object)[inverse]
        for name, values in coordinates(table, distinct).items()
    }


def _column_texts(column: Column, numbers: np.ndarray, averaged: bool) -> np.ndarray:
    """Return a column's numbers as text: a category's label, a whole number, or a float that reads back exactly.

    NaN becomes an empty string. `averaged` says that the numbers are means, which need not be whole any more.
    """
    defined = ~np.isnan(numbers)
    values = numbers[defined]
    texts = np.full(len(numbers), "", object)
    if column.labels:
        texts[defined] = np.array(column.labels, object)[values.astype(int)]
    elif column.stays_whole(averaged):
        texts[defined] = list(map(format_value, values.tolist()))
    else:
        texts[defined] = list(map(repr, values.tolist()))
    return texts
