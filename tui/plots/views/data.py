"""A result as the views read it: whole or still filling in."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ....engine import Experiment
from ....engine.measures.base import Field, Measure, Reader, Row
from ....engine.models import Role
from ....engine.parameters import Axis
from ....engine.storage.table import RunTable
from ...text.formats import short
from ..figure import Ink, Scale, extent

_MOST_POINTS = 3_000_000  # of orbits, in one picture
MOST_PANELS, MOST_CURVES = 128, 1000  # A column has at most this many panels, and this many curves in each.


class Data:
    """`experiment` says how to draw. It computes the same cells as the result's own, whose view may differ."""

    def __init__(self, result: RunTable, experiment: Experiment, most_points: int = _MOST_POINTS) -> None:
        self.result, self.experiment, self.view = result, experiment, experiment.view
        self.axes = {axis.name: axis for axis in experiment.kept_axes}
        self.known = result.known()
        self.most_points = most_points
        self._numbers: dict[str, np.ndarray] = {}

    def field(self, column: str) -> Field:
        return self.result.experiment.layout.derived.get(column) or self.result.field(column)

    def measures(self, row: Row) -> list[Measure]:
        return [measure for measure in self.experiment.layout.measures if measure.row is row]

    def fields(self, measure: Measure) -> dict[str, Field]:
        return self.result.experiment.layout.of(measure)

    def reader(self, measure: Measure) -> Reader:
        return lambda name: self.numbers(self.fields(measure)[name].key if name in self.fields(measure) else name)

    def weights(self, column: str) -> np.ndarray | None:
        """What each row of the column counts for, if they differ."""
        measure = self.field(column).measure
        return self.reader(measure)(measure.tag) if measure.row is Row.BIN else None

    def numbers(self, column: str, series: int = 1) -> np.ndarray:
        """Of a long orbit, no more rows than its share of a picture that has so many series."""
        field = self.field(column)
        if field.column in field.measure.derived:
            return field.measure.derive(column, self.reader(field.measure))
        if column not in self._numbers:
            share = max(32, self.most_points // (series * self.known.size))
            values = self.result.numbers(column, share if field.measure.row is Row.STEP else None)
            if self.view.where and column != self.view.where:
                values[self.numbers(self.view.where) == 0] = np.nan
            self._numbers[column] = values
        return self._numbers[column]

    def section(self, values: np.ndarray, at: Mapping[str, int], *free: str) -> np.ndarray:
        """At fixed places on some axes, with the `free` ones first in the order given."""
        rest = [name for name in self.axes if name not in at]
        part = values[tuple(at.get(name, slice(None)) for name in self.axes)]
        return np.moveaxis(part, [rest.index(name) for name in free], range(len(free)))

    def combinations(self, names: Iterable[str], most: int = MOST_PANELS) -> Iterator[dict[str, int]]:
        """Yield each combination of places along these axes, up to `most` of them."""
        names = list(names)
        places = itertools.product(*(range(self.axes[name].count) for name in names))
        return (dict(zip(names, each)) for each in itertools.islice(places, most))

    def omitted(self, names: Iterable[str], most: int = MOST_PANELS, what: str = "panels") -> str:
        """Return a note that `combinations` leaves some out, or "" if it does not."""
        count = math.prod(self.axes[name].count for name in names)
        return f"only the first {most:,} of {count:,} {what} are drawn" if count > most else ""

    def caption(self, at: Mapping[str, int]) -> str:
        return " ".join(f"{name}={spelled(self.axes[name].value(place))}" for name, place in at.items())

    def vertical(self, page: str, arrays: list[np.ndarray], label: str = "") -> Scale:
        scale = extent(label or page, arrays, key=page, log=self.view.is_logarithmic(page))
        low, high = self.limits(page, scale.low, scale.high)
        return replace(scale, low=low, high=high)

    def limits(self, page: str, low: float, high: float) -> tuple[float, float]:
        """The view's, as far as its scale can have them; or else those given."""
        wanted = self.view.limits.get(page, (low, high))
        if self.view.is_logarithmic(page) and wanted[0] <= 0:
            return (low, wanted[1]) if low < wanted[1] else (low, high)
        return wanted

    def ink(self, column: str, columns: list[str]) -> Ink:
        """Prey in cool colours and predators in warm ones, where the columns are species."""
        roles = {name: self._roles.get(self.field(name).column.subject) for name in columns}
        role = roles[column]
        if role is None or None in roles.values():
            return Ink("any", columns.index(column), len(columns))
        kin = [name for name in columns if roles[name] is role]
        return Ink(role, kin.index(column), len(kin))

    @cached_property
    def _roles(self) -> dict[str, Role]:
        roles = {role.total: role for role in Role}
        for shape in self.experiment.shapes:
            for role in Role:
                roles |= dict.fromkeys(shape.labels_of(role), role)
        return roles


def spelled(value: float | str) -> str:
    return value if isinstance(value, str) else short(value, 7)


def along(axis: Axis) -> Scale:
    """A range to scale, with half a cell beyond each end; a list at even spacing."""
    if not axis.span or axis.count == 1 or axis.span[0] == axis.span[1]:
        names = tuple(map(spelled, axis.values.tolist()))
        return Scale(axis.name, -0.5, axis.count - 0.5, names, np.arange(axis.count, dtype=float))
    low, high = sorted(axis.span)
    return Scale(axis.name, low, high, cells=axis.values, key=axis.name, log=axis.log).widened(0.5 / (axis.count - 1))
