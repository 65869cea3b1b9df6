"""Where each column lies in a run's row of numbers."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from .column import Column
from .measure import Measure
from .setup import Setup

ERROR_SUFFIX = "_se"


class Field(NamedTuple):
    """A column in its place."""

    key: str  # the column's name, or "measure.column" where that is taken already
    measure: Measure
    column: Column
    rows: int  # 0 for one value per cell
    start: int
    error_of: str = ""  # For a standard error, this is the key of the column whose runs it is computed from.

    @property
    def part(self) -> slice:
        return slice(self.start, self.start + max(1, self.rows))


class Layout:
    """The measures' columns, side by side. `taken` are the names that the swept parameters have.

    `fields` are the columns that are stored for each run, and `keys` name those of them that users see. A random
    model also has `errors`, the standard errors of those columns, which are computed from the replicates when read.
    """

    def __init__(self, measures: Sequence[Measure], setup: Setup, taken: Collection[str]) -> None:
        self.measures = measures
        self.fields: dict[str, Field] = {}
        self.derived: dict[str, Field] = {}  # these take no room
        self.width = 0
        self.segments = 1  # the runs into which a cell's rows are cut
        self.segmented: list[Measure] = []  # the measures that need more than the first
        self._by_measure: dict[Measure, dict[str, Field]] = {}
        for measure in measures:
            self._place(measure, setup, taken)
        self.keys = [key for key, field in self.fields.items() if not field.column.hidden]
        self.drawable = [*self.keys, *self.derived]
        self.errors: dict[str, Field] = {}
        self.error_keys: dict[str, str] = {}  # This gives the key of a column's standard error, by the column's own.
        if "replicates" in setup.model.defaults:
            self._add_errors(taken)

    def _place(self, measure: Measure, setup: Setup, taken: Collection[str]) -> None:
        rows, own = measure.rows(setup), self._by_measure.setdefault(measure, {})
        for column in measure.columns(setup):
            key = _free_key(column.name, measure, self.fields, taken)
            own[column.handle] = self.fields[key] = Field(key, measure, column, column.rows or rows, self.width)
            self.width += max(1, column.rows or rows)
        for column in measure.derived:
            self.derived[column.name] = Field(column.name, measure, column, 0, 0)
        if (length := measure.length(setup)) > rows:
            self.segmented.append(measure)
            self.segments = max(self.segments, math.ceil(length / rows))

    def _add_errors(self, taken: Collection[str]) -> None:
        """Name the standard errors. They come last, so a population called x_se keeps its name beside one called x."""
        for key in self.keys:
            field = self.fields[key]
            if field.measure.averages and not field.column.labels and not field.column.same_in_every_run:
                error_key = _free_key(key + ERROR_SUFFIX, field.measure, self.fields, self.errors, taken)
                self.errors[error_key] = field._replace(key=error_key, error_of=key)
                self.error_keys[key] = error_key

    def of(self, measure: Measure) -> dict[str, Field]:
        """By the columns' handles."""
        return self._by_measure[measure]

    def field(self, key: str) -> Field:
        return self.derived.get(key) or self.errors.get(key) or self.fields[key]


def _free_key(name: str, measure: Measure, *taken: Collection[str]) -> str:
    """Return the name if it is free, and otherwise "measure.name", with underscores added until that is free."""
    key = name
    while any(key in names for names in taken):
        key = key + "_" if "." in key else f"{measure.name}.{key}"
    return key
