"""A short analysis of one cell: its attractor, its fixed points, and the nearest bifurcations."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ....engine import Experiment, InputError
from ....engine.experiment import revised
from ....engine.measures import MEASURES
from ....engine.measures.base import Row, own_values
from ....engine.measures.normal_form import NOT_SMOOTH
from ....engine.models import Role, Shape
from ....engine.parameters import Axis, Value
from ....engine.storage.table import RunTable
from ...plots.views import Data
from ...shared import edits
from ...text.formats import exact, short

Entry: TypeAlias = dict[str, Any]  # one row of a measure, by its columns' handles
_DIGITS, _DIGITS_OF_A_PLACE = 7, 10
_MOST_POINTS, _MOST_NUMBERS, _LONGEST_FOLLOWED = 8, 6, 32
_CELLS_EACH_WAY = 16


@dataclass(frozen=True)
class Report:
    """`compute` gives an experiment's result. A part that does not apply to the model says why."""

    experiment: Experiment
    cell: Mapping[str, Value]
    compute: Callable[[Experiment], RunTable]

    @property
    def heading(self) -> str:
        values = {**self.experiment.values, **self.cell}
        names = dict.fromkeys([*self.cell, *self.experiment.model.plane])
        return " ".join([self.experiment.model.name, *(f"{name}={_tidy(values[name])}" for name in names)])

    def sections(self) -> Iterator[str]:
        """Each is computed when it is asked for."""
        yield _section("Attractor", self._attractor)
        yield _section("Cycles of one season" if self._season > 1 else "Fixed points", self._fixed_points)
        for axis in self._axes():
            ends = " to ".join(map(_tidy, sorted(axis.span or ())))
            yield _section(f"Nearest bifurcations along {axis.name}, from {ends}", lambda x=axis: self._nearest(x))

    @cached_property
    def _shape(self) -> Shape:
        return Shape.at(self.experiment.model, {**self.experiment.values, **self.cell})

    @property
    def _season(self) -> int:
        return self._shape.drive.forcing_period

    def _at_cell(self, measures: Sequence[str], **changes: Any) -> Experiment:
        fixed = edits.one_run(self.experiment, self.cell)
        return revised(self.experiment, fixed, measures=measures, variables=[], view={}, scout={}, **changes)

    @cached_property
    def _orbit(self) -> RunTable:
        has_few = len(self._shape.labels) <= _MOST_NUMBERS
        measures = ["regime", "lyapunov", "range" if has_few else "total"]
        return self.compute(self._at_cell(measures if self._shape.drive.noise else [*measures, "period"]))

    @property
    def _period(self) -> int:
        """The attractor's, or 0."""
        return int(np.nan_to_num(self._orbit["period"])) if "period" in self._orbit else 0

    def _attractor(self) -> Iterator[str]:
        orbit, has_predators = self._orbit, self._shape.labels_of(Role.PREDATOR)
        words = [str(orbit["regime"]), *([f"period {self._period}"] if self._period > 1 else [])]
        if not math.isnan(exponent := float(orbit["lyapunov"])):
            words.append(f"Lyapunov exponent {short(exponent)}")
        yield ", ".join(words) + (f"; alive: {orbit['alive']}" if has_predators and str(orbit["alive"]) else "")
        sizes = {name: short(float(orbit[name])) for name in ("prey_total", "predator_total") if name in orbit}
        for label in (label for label in self._shape.labels if f"min_{label}" in orbit):
            sizes[label] = " to ".join(dict.fromkeys(short(float(orbit[f"{end}_{label}"])) for end in ("min", "max")))
        yield ", ".join(f"{name} {size}" for name, size in sizes.items() if size != "-")
        yield orbit.caveat

    def _fixed_points(self) -> Iterator[str]:
        measure, numbers = ("cycles", "multiplier") if self._shape.drive.time else ("equilibrium", "eigenvalue")
        result = self.compute(self._at_cell([measure], periods=_divisors(self._season)))
        points = sorted(_entries(result, measure), key=lambda point: point["stability"] != "stable")
        for point in points[:_MOST_POINTS]:
            kind = " ".join(filter(None, [point["stability"], point.get("type")])).replace("saddle node", "saddle")
            yield f"{kind or 'undecided'} at {self._state(point)}"
            ranks = range(1, self._shape.size + 1)
            values = [complex(point[f"{numbers}_{k}_re"], point[f"{numbers}_{k}_im"]) for k in ranks]
            yield f"  {numbers}{'s' * (len(values) > 1)} {_few(_complex(z) for z in values if not z.imag < 0)}"
        if len(points) > _MOST_POINTS:
            yield f"and {len(points) - _MOST_POINTS} more, which the measure {measure} lists"
        yield result.caveat if points else "none was found"

    def _axes(self) -> list[Axis]:
        """The figure's own ranges, or else the model's usual ones."""
        experiment, values = self.experiment, {**self.experiment.values, **self.cell}
        usual = [edits.usual_axis(experiment.model.parameter(name), values[name], 2) for name in experiment.model.plane]
        own = [axis for axis in experiment.kept_axes if all(each.span for each in experiment.along(axis))]
        for axes in (own, usual):
            if smooth := [axis for axis in axes if axis.span and experiment.model.parameter(axis.name).is_rate]:
                return smooth
        return []

    def _nearest(self, axis: Axis) -> Iterator[str]:
        """Each way is searched from the cell itself, so that the attractor's own cycle is followed."""
        here, found, caveats = float({**self.experiment.values, **self.cell}[axis.name]), [], {}
        for end in (0, 1):
            if (sweep := self._from_here(axis, end)) is None:
                continue
            result = self.compute(sweep)
            caveats |= {
                f"{caveat.state}: {caveat.reason}": None for caveat in result.caveats() if caveat is not NOT_SMOOTH
            }
            found += sorted(_entries(result, "normal-form"), key=lambda x: abs(x[own_values(axis.name)] - here))[:1]
        for entry in sorted(found, key=lambda x: abs(x[own_values(axis.name)] - here)):
            place, period = entry[own_values(axis.name)], int(entry["cycle_period"])
            words = [entry["bifurcation"], entry["criticality"], _coefficient(entry)]
            yield f"{axis.name}={short(place, _DIGITS_OF_A_PLACE)}: {', '.join(filter(None, words))}"
            yield f"  of the {f'{period}-cycle through' if period > 1 else 'fixed point at'} {self._state(entry)}"
        if not found:
            yield f"none was found, at period {', '.join(map(str, self._periods))}"
        yield from caveats

    @property
    def _periods(self) -> list[int]:
        """With the attractor's, and the one that it may have doubled from."""
        own = [self._period, self._period // 2 * (1 - self._period % 2)] if self._period <= _LONGEST_FOLLOWED else []
        return sorted({*_divisors(self._season), *own, *self.experiment.periods} - {0})

    def _from_here(self, axis: Axis, end: int) -> Experiment | None:
        experiment, values = self.experiment, {**self.experiment.values, **self.cell}
        moving = experiment.along(axis) if axis in experiment.axes else [axis]
        ways = {
            each.name: Axis.over(
                experiment.model.parameter(each.name), values[each.name], each.span[end], _CELLS_EACH_WAY, log=each.log
            )
            for each in moving
            if each.span
        }
        if (way := ways.pop(axis.name)).value(0) == way.value(way.count - 1):
            return None
        base = self._at_cell(["total"])
        fixed = {name: value for name, value in base.settings.items() if name not in (axis.name, *ways)}
        linked = {axis.name: ways} if ways else {}
        return base.replace(
            set=fixed, sweep={axis.name: way}, linked=linked, measures=["normal-form"], periods=self._periods
        )

    def _state(self, entry: Entry) -> str:
        sizes = {label: entry[own_values(label)] for label in self._shape.labels}
        if len(sizes) <= _MOST_NUMBERS:
            return ", ".join(f"{label}={short(size, _DIGITS)}" for label, size in sizes.items())
        present = [f"{label}={short(size)}" for label, size in sizes.items() if size]
        return (_few(present) + (", the rest 0" if len(present) < len(sizes) else "")) if present else "0"


def _section(title: str, lines: Callable[[], Iterable[str]]) -> str:
    try:
        body = list(filter(None, lines()))
    except InputError as error:
        body = [f"not available: {error.cause}"]
    return "\n  ".join([title, *body])


def _entries(result: RunTable, name: str) -> list[Entry]:
    """The rows that a figure would show."""
    data, measure = Data(result, result.experiment), MEASURES[name]
    read, columns = data.reader(measure), {}
    used = ~np.isnan(read(next(iter(data.fields(measure)))))
    if measure.row is Row.BIFURCATION:
        used &= ~np.isnan(measure.markers(read, result.experiment.setup).kind)
    for handle, field in data.fields(measure).items():
        if not field.column.hidden:
            columns[handle] = result[field.key][used].tolist()
    return [dict(zip(columns, values)) for values in zip(*columns.values())]


def _divisors(number: int) -> list[int]:
    return [each for each in range(1, number + 1) if not number % each]


def _tidy(value: Value) -> str:
    return exact(value if isinstance(value, str) else float(f"{value:.{_DIGITS_OF_A_PLACE}g}"))


def _few(texts: Iterable[str]) -> str:
    texts = list(texts)
    more = f" and {len(texts) - _MOST_NUMBERS} more" if len(texts) > _MOST_NUMBERS else ""
    return ", ".join(texts[:_MOST_NUMBERS]) + more


def _complex(value: complex) -> str:
    if not value.imag > 0:
        return short(value.real, _DIGITS)
    return f"{short(value.real, _DIGITS)} +- {short(value.imag, _DIGITS)}i (modulus {short(abs(value), _DIGITS)})"


def _coefficient(entry: Entry) -> str:
    if not math.isnan(entry["coefficient"]):
        return f"coefficient {short(entry['coefficient'], _DIGITS)}"
    return "no coefficient" if entry["criticality"] else "no coefficient, as the map may not be smooth there"
