"""This module decides where each measure's columns are stored, and the keys by which users read them.

Each run (one orbit) has one flat array of numbers, with the columns of all measures side by side. A cell is one point
of the sweep. A measure may give several rows for a cell, such as one for each step, and each row takes a number.

A measure is a quantity that is computed at every cell, and `Setup` describes the experiment to it. A column's handle is
the measure's own fixed name for it, while its key may be changed to avoid a clash. Replicates are the random repeats of
a cell.
"""

import math
from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

from .column import Column
from .draws import FAULT_COLUMN
from .measure import Measure
from .setup import Setup

ERROR_SUFFIX = "_se"
_MANY_COLUMNS = 1000


class Field(NamedTuple):
    """A field is a column together with its key in the result and its position among a run's numbers."""

    key: str  # This is the column's name, or "measure.column" if that name is already taken.
    measure: Measure
    column: Column
    rows: int  # This is 0 if the column has a single value for each cell.
    start: int
    error_of: str = ""  # For a standard error, this is the key of the column whose runs it is computed from.

    @property
    def part(self) -> slice:
        """This is the slice of a run's numbers that holds the column."""
        return slice(self.start, self.start + max(1, self.rows))


class _Part(NamedTuple):
    """This is what one measure asks to have stored for each run."""

    measure: Measure
    columns: list[Column]
    rows: int
    length: int


class Layout:
    """A layout puts the measures' columns side by side. Their keys avoid `taken`, the swept parameters' names.

    `fields` are the columns that are stored for each run, and `keys` name those of them that users see. A random model
    also has `errors`, the standard errors of those columns, which are computed from the replicates when read.
    """

    def __init__(self, parts: Sequence[_Part], taken: Collection[str], has_errors: bool) -> None:
        self.measures = [part.measure for part in parts]
        self.fields: dict[str, Field] = {}
        self.derived: dict[str, Field] = {}  # These are computed when drawn, so they take no storage.
        self.width = 0  # This counts the numbers that are stored for each run.
        # A cell with too many rows for one run is cut into this many segments, each computed as a run of its own.
        self.segments = 1
        self.segmented: list[Measure] = []  # These measures need more than the first segment.
        self._by_measure: dict[Measure, dict[str, Field]] = {}
        for part in parts:
            self._add_fields(part, taken)
        self.keys = [key for key, field in self.fields.items() if not field.column.hidden]
        self.drawable = [*self.keys, *self.derived]
        self.errors: dict[str, Field] = {}
        self.error_keys: dict[str, str] = {}  # This gives the key of a column's standard error, by the column's own.
        if has_errors:
            self._add_errors(taken)

    def _add_fields(self, part: _Part, taken: Collection[str]) -> None:
        """Append a measure's columns to the layout, and note how many segments its rows need."""
        measure, columns, rows, length = part
        by_handle = self._by_measure.setdefault(measure, {})
        for column in columns:
            if (key := column.name) in self.fields or key in taken:
                key = _free_key(key, measure, self.fields, taken)
            field = Field(key, measure, column, 0 if column.per_cell else column.rows or rows, self.width)
            by_handle[column.handle] = self.fields[key] = field
            self.width += field.rows or 1
        for column in measure.derived:
            self.derived[column.name] = Field(column.name, measure, column, 0, 0)
        if length > rows:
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
        """Return a measure's stored fields, by the handles that the measure itself uses for its columns."""
        return self._by_measure[measure]

    def field(self, key: str) -> Field:
        """Return the derived column, standard error or stored column that has this key."""
        return self.derived.get(key) or self.errors.get(key) or self.fields[key]


# A large lattice has tens of thousands of columns, which would take too long to lay out again at every edit.
_recent_layouts: deque[tuple[object, Layout]] = deque(maxlen=4)


def layout_for(measures: Sequence[Measure], setup: Setup, taken: Collection[str]) -> Layout:
    """Return the layout of the measures' columns, whose keys avoid the names in `taken`."""
    parts = [_Part(each, each.columns(setup), each.rows(setup), each.length(setup)) for each in measures]
    if any(shape.drive.can_fail for shape in setup.shapes):
        parts[0] = parts[0]._replace(columns=[*parts[0].columns, FAULT_COLUMN])
    arguments = parts, taken, "replicates" in setup.model.defaults
    for earlier, layout in tuple(_recent_layouts):
        if earlier == arguments:
            return layout
    if len((layout := Layout(*arguments)).fields) > _MANY_COLUMNS:
        _recent_layouts.append((arguments, layout))
    return layout


def _free_key(name: str, measure: Measure, *taken: Collection[str]) -> str:
    """Return the name if it is free, and otherwise "measure.name", with underscores added until that is free."""
    key = name
    while any(key in names for names in taken):
        key = key + "_" if "." in key else f"{measure.name}.{key}"
    return key
