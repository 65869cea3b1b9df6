"""A result as CSV."""

from typing import BinaryIO

import numpy as np

from ..measures.base import Column
from ..parameters import format_value
from .lines import blocks, coordinates, headings_of, swept_names
from .table import RunTable

_LINES_AT_ONCE = 1 << 14


def write_csv(table: RunTable, file: BinaryIO) -> None:
    """Cells not yet known are left out."""
    experiment, headings = table.experiment, headings_of(table)
    header = list(dict.fromkeys([*swept_names(table), *headings.values()]))
    file.write((",".join(header) + "\n").encode())
    for cells, values in blocks(table):
        for first in range(0, len(cells), _LINES_AT_ONCE):
            lines = slice(first, first + _LINES_AT_ONCE)
            texts = _coordinates(table, cells[lines])
            for key, numbers in values.items():
                text, heading = _texts(table.field(key).column, numbers[lines], experiment.averaged), headings[key]
                # Measures share the state's columns, and a bifurcation lies between the cells of its axes.
                texts[heading] = np.where(text == "", texts[heading], text) if heading in texts else text
            rows = map(",".join, zip(*(texts[heading].tolist() for heading in header)))
            file.write("".join((row or '""') + "\n" for row in rows).encode())


def _coordinates(table: RunTable, cells: np.ndarray) -> dict[str, np.ndarray]:
    distinct, which = np.unique(cells, return_inverse=True)
    return {
        name: np.array([format_value(x) for x in values.tolist()], object)[which]
        for name, values in coordinates(table, distinct).items()
    }


def _texts(column: Column, numbers: np.ndarray, averaged: bool) -> np.ndarray:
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
