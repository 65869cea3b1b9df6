"""This module reads a user's own parameter sets, the cases, from a CSV file or from columns of values.

An experiment keeps the numbers and not the file's name, so a saved run or an exported table needs no other file.
"""

import base64
import contextlib
import functools
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, PreyscopeWarning, printable, quoted, within
from ..models import Model
from ..models.files.spreadsheets.numerals import is_word, parse_cells
from ..models.files.spreadsheets.records import Records, read_records
from ..parameters import AUTO, Parameter
from ..parameters.samples import Tabulated
from ..spelling import suggestion
from ..support import limits
from ..support.folders import typed_path
from ..support.textfile import PACKED, read_csv_text
from . import entries

_MOST_PLAIN_VALUES = 2500  # More values than this are written in base64, which is much quicker to parse.


def parse_cases(model: Model, given: Any) -> dict[str, Tabulated]:
    """Return an axis for each parameter of the cases, from a CSV file's path, a table of columns or a DataFrame."""
    if isinstance(given, str | PathLike):
        with within(given):
            return parse_cases(model, _read_file(model, typed_path(given) if isinstance(given, str) else Path(given)))
    if hasattr(given, "columns") and hasattr(given, "items"):
        others = [str(name) for name in given.columns if not _parameter_named(model, name)]
        given = {name: np.asarray(column) for name, column in given.items() if str(name) not in others}
        if not given:
            raise InputError(f"no column names a parameter of {model.name}; rename them")
        _warn(_passing_over(others, list(given), model))
    axes = {parameter.name: _column(parameter, column) for parameter, column in entries.by_parameter(model, given)}
    if len(counts := {axis.count for axis in axes.values()}) > 1 or 0 in counts:
        raise InputError("every parameter needs one value for each case; give them lists of one length")
    if (size := sum(axis.count for axis in axes.values())) > limits.CASE_VALUES:
        raise InputError(f"{size:,} values is over the limit of {limits.CASE_VALUES:,}; split the cases into parts")
    return axes


def plain_cases(axes: Mapping[str, Tabulated]) -> dict[str, Any]:
    """Return the cases as an experiment file holds them: a list for each parameter, or its numbers in base64."""
    if sum(axis.count for axis in axes.values()) <= _MOST_PLAIN_VALUES:
        return {name: axis.values.tolist() for name, axis in axes.items()}
    return {name: PACKED + base64.b64encode(axis.numbers.astype("<f8").data).decode() for name, axis in axes.items()}


def _column(parameter: Parameter, given: object) -> Tabulated:
    """Return the checked values of one parameter, from a sequence, from base64, or from an axis that has them."""
    if isinstance(given, str) and given.startswith(PACKED):
        try:
            numbers = np.frombuffer(base64.b64decode(given.removeprefix(PACKED)), "<f8")
            given = Tabulated(parameter.name, len(numbers), numbers=numbers, choices=parameter.choices).values
        except (ValueError, IndexError):
            raise InputError("its packed numbers are damaged; give the cases again", parameter.name) from None
    elif isinstance(given, Tabulated):
        given = given.values
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{quoted(given)} is not a list; give a value for each case, like [0.1, 0.2]", parameter.name)
    if isinstance(given, list) and all(type(value) is float for value in given):
        given = np.array(given)
    is_numeric = isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "fiu"
    if is_numeric and not parameter.choices and parameter.allows(numbers := np.array(given, float) + 0.0).all():
        return Tabulated(parameter.name, len(numbers), numbers=numbers)
    values = []
    for number, value in enumerate(given.tolist() if isinstance(given, np.ndarray) else given, 1):
        with within(f"case {number}"):
            values.append(parameter.parse(value))
    codes = {AUTO: np.nan, **{choice: code for code, choice in enumerate(parameter.choices)}}
    numbers = np.array([codes.get(value, value) for value in values], float)
    return Tabulated(parameter.name, len(numbers), numbers=numbers, choices=parameter.choices)


def _read_file(model: Model, path: Path) -> dict[str, np.ndarray]:
    """Return the columns of a CSV file whose headings name parameters, and warn of those that are passed over."""
    wanted = f"a parameter of {model.name}, such as {model.parameters[0].name}"
    records = read_records(read_csv_text(path), functools.partial(_parameter_named, model), wanted)
    columns, remarks = _values_in(records, model)
    others = [heading for heading, _ in records.others if heading]
    _warn(f"{path}: {remark}" for remark in [*remarks, *_passing_over(others, list(columns), model)])
    return columns


def _parameter_named(model: Model, heading: object) -> str | None:
    """Return the parameter that a heading names, if there is one."""
    with contextlib.suppress(InputError):
        return model.parameter(heading).name


def _passing_over(others: Sequence[str], used: Sequence[str], model: Model) -> Iterator[str]:
    """Yield a remark on the columns that name no parameter, if there are any, with a guess at a misspelt one."""
    unused = [name for name in model.defaults if name not in used]
    near = [name for other in others if (name := suggestion(other, unused))]
    if others:
        guess = f"; did you mean {near[0]!r}?" if near else ""
        yield f"the columns {', '.join(used)} are used, and {', '.join(map(quoted, others))} passed over{guess}"


def _warn(remarks: Iterable[str]) -> None:
    """Give each remark as a warning."""
    for remark in remarks:
        warnings.warn(printable(remark), PreyscopeWarning, stacklevel=2)


def _values_in(records: Records, model: Model) -> tuple[dict[str, np.ndarray], list[str]]:
    """Return each column's values, which are numbers or else a parameter's own words, and any warnings."""
    names, words = list(records.columns), {}
    rows = [list(row) for row in zip(*records.columns.values())]
    for k, parameter in enumerate(map(model.parameter, names)):
        for index, row in enumerate(rows):
            if not row[k]:
                raise InputError(
                    "is empty; give it a value, or delete the line", f"line {records.lines[index]}", names[k]
                )
            if is_word(row[k]) or "inf" in row[k].lower():
                with within(f"line {records.lines[index]}"):
                    words[index, k], row[k] = parameter.parse(row[k]), "0"
    numbers, remarks = parse_cells(rows, records.lines, records.delimiter, names)
    values = numbers.astype(object) if words else numbers
    for at, word in words.items():
        values[at] = word
    return dict(zip(names, values.T)), remarks
