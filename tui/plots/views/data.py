"""A result as the views read it: whole or still filling in."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ....engine import Experiment, Result
from ....engine.experiment.view import SURVIVORS
from ....engine.measures.exponents import ALIVE
from ....engine.parameters import Axis
from ...wording import short
from ..figure import Ink, Scale, extent

_MOST_POINTS = 3_000_000  # of orbits, in one picture


class Data:
    """`experiment` says how to draw. It computes the same cells as the result's own, whose view may differ."""

    def __init__(self, result: Result, experiment: Experiment, most_points: int = _MOST_POINTS) -> None:
        self.result, self.experiment, self.view = result, experiment, experiment.view
        self.axes = {axis.name: axis for axis in experiment.kept_axes}
        self.known = result.known()
        self.most_points = most_points
        self._numbers: dict[str, np.ndarray] = {}

    def measure(self, column: str) -> str:
        return "survival" if column == SURVIVORS else self.result.field(column).measure.name

    def labels(self, column: str) -> tuple[str, ...]:
        return ALIVE if column == SURVIVORS else self.result.field(column).column.labels

    def of(self, measure: str, name: str) -> np.ndarray | None:
        """A measure's column, if it was measured."""
        field = self.result.experiment.layout.of(measure).get(name) if measure in self.experiment.measures else None
        return self.numbers(field.key) if field else None

    def numbers(self, column: str, series: int = 1) -> np.ndarray:
        """Of a long orbit, no more rows than its share of the picture."""
        if column == SURVIVORS:
            prey, predators = (self.numbers(f"{role}_survival") for role in ("prey", "predator"))
            return np.where(np.isnan(prey), np.nan, (prey > 0) + 2.0 * (predators > 0))
        if column not in self._numbers:
            orbit = self.measure(column) == "orbit"
            values = self.result.numbers(
                column, max(32, self.most_points // (series * self.known.size)) if orbit else None
            )
            if self.view.where and column != self.view.where:
                values[self.numbers(self.view.where) == 0] = np.nan
            self._numbers[column] = values
        return self._numbers[column]

    def section(self, values: np.ndarray, at: Mapping[str, int], *free: str) -> np.ndarray:
        """At fixed places on some axes, with the `free` ones first in the order given."""
        rest = [name for name in self.axes if name not in at]
        part = values[tuple(at.get(name, slice(None)) for name in self.axes)]
        return np.moveaxis(part, [rest.index(name) for name in free], range(len(free)))

    def combinations(self, names: Iterable[str], most: int = 64) -> Iterator[dict[str, int]]:
        names = list(names)
        places = itertools.product(*(range(self.axes[name].count) for name in names))
        return (dict(zip(names, each)) for each in itertools.islice(places, most))

    def caption(self, at: Mapping[str, int]) -> str:
        return " ".join(f"{name}={spelled(self.axes[name].value(place))}" for name, place in at.items())

    def vertical(self, page: str, arrays: list[np.ndarray], label: str = "") -> Scale:
        scale = extent(label or page, arrays, key=page)
        low, high = self.view.limits.get(page, (scale.low, scale.high))
        return replace(scale, low=low, high=high)

    def ink(self, column: str, columns: list[str]) -> Ink:
        """Prey in cool colours and predators in warm ones, where the columns are species."""
        roles = {x: each.role for system in self.experiment.systems for each in system.populations for x in each.labels}
        roles |= {"prey": "prey", "predator": "predator"}
        families = [
            roles.get(name) or roles.get(name.partition("_")[2]) or roles.get(name.partition("_")[0])
            for name in columns
        ]
        if None in families:
            return Ink("any", columns.index(column), len(columns))
        family = str(families[columns.index(column)])
        kin = [name for name, own in zip(columns, families) if own == family]
        return Ink(family, kin.index(column), len(kin))


def spelled(value: float | str) -> str:
    return value if isinstance(value, str) else short(value, 7)


def along(axis: Axis) -> Scale:
    """A range to scale, with half a cell beyond each end; a list at even spacing."""
    if not axis.span or axis.count == 1 or axis.span[0] == axis.span[1]:
        names = tuple(map(spelled, axis.values.tolist()))
        return Scale(axis.name, -0.5, axis.count - 0.5, names, np.arange(axis.count, dtype=float))
    low, high = sorted(axis.span)
    half = (high - low) / (axis.count - 1) / 2
    return Scale(axis.name, low - half, high + half, cells=axis.values, key=axis.name)
