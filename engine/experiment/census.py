"""This module reads an experiment's `data`, and matches its columns with the model.

The data are a CSV file, a table of lists such as a saved run holds, or a pandas DataFrame. A column belongs to the
model if its heading spells a key under [observed], or the label of a population, an output or a total. A shape is the
model with its sizes fixed.
"""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

from ..errors import InputError, PreyscopeWarning, printable, quoted, within
from ..models import TOTALS, Model, Shape
from ..models.census import MISSING, Census
from ..models.files.spreadsheets.census import YEAR, census_of, matcher, records_of
from ..models.files.spreadsheets.records import Records, listing, without_units
from ..support.folders import typed_path
from ..support.textfile import read_csv_text


def parse_census(given: Any, shape: Shape) -> Census:
    """Return the census that `given` holds or names, with the label that each of its columns is drawn with."""
    observed = {name: observation.label for name, observation in shape.observations.items()}
    labels = observed | {label: label for label in (*shape.labels, *TOTALS) if label not in observed}
    if isinstance(given, Census):
        if labels.keys() >= given.columns.keys():
            return replace(given, labels={name: labels[name] for name in given.columns})
        given = given.document()
    if isinstance(given, str | os.PathLike):
        path = os.fspath(given)
        with within(path):
            text = read_csv_text(typed_path(path))
            sole_name = shape.labels[0] if len(shape.labels) == 1 and not observed else ""
            census, remarks = census_of(records_of(text, list(labels), sole_name), text)
        for remark in remarks:
            warnings.warn(printable(f"{path}: {remark}"), PreyscopeWarning, stacklevel=2)
        census = replace(census, path=str(typed_path(path).absolute()))
    else:
        census, _ = census_of(_records_of_table(given, list(labels)))
    return replace(census, labels={name: labels[name] for name in census.columns})


def mismatched_starts(census: Census, model: Model) -> Iterator[str]:
    """Yield a warning for each of the model's tables whose years may not be those of the census."""
    year = math.floor(census.times[0] + 0.01)
    for name, first in model.table_starts.items():
        if YEAR.fullmatch(str(year)) and (found := YEAR.search(first)) and int(found[0]) != year:
            yield f"the table {name} starts in {first} and the data in {year}, but both are taken as t = 0; trim one"
        elif YEAR.fullmatch(first) and (step := census.times[1] - census.times[0]) > 1.5:
            yield f"the data are {step:g} years apart, so each row of the table {name} must be too; or add rows of NA"


def _records_of_table(table: Any, names: Sequence[str]) -> Records:
    """Return a table of lists, or a DataFrame, as the records that a file of it would have."""
    if hasattr(table, "reset_index"):
        table = table.reset_index().to_dict("list")  # The index may hold the times, even if it has no name.
    is_table = isinstance(table, Mapping) and all(map(_is_column, table.values()))
    if not is_table:
        raise InputError(f"{quoted(table)} is not a census; give the path of a CSV file, or a list for each column")
    cells = {str(heading): [_as_text(value) for value in column] for heading, column in table.items()}
    if len(lengths := {len(column) for column in cells.values()}) != 1 or 0 in lengths:
        raise InputError(f"its lists are empty or differ in length; give each a value for every time, or {MISSING}")
    name_of = matcher(names)
    headings = {name: heading for heading in cells if (name := name_of(heading) or name_of(without_units(heading)))}
    if not headings:
        raise InputError(
            f"has no column that names one of the model's {listing(names)}; rename one of {listing(list(cells))}"
        )
    others = [column for column in cells.items() if column[0] not in headings.values()]
    columns = {name: cells[heading] for name, heading in headings.items()}
    return Records(columns, range(1, lengths.pop() + 1), others, ",", headings)


def _is_column(values: object) -> bool:
    return (
        isinstance(values, Iterable) and not isinstance(values, str | Mapping | Set) and getattr(values, "ndim", 1) == 1
    )


def _as_text(value: object) -> str:
    """Return a value as a cell of a file. A number is written so that it reads back exactly, and in one way only."""
    if isinstance(value, float):
        return f"{value:.17e}"
    return MISSING if value is None or str(value) in ("<NA>", "NaT") else str(value).strip()
