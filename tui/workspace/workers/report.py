"""This module writes a short analysis of one cell: its attractors, invaders, fixed points and nearest bifurcations.

A cell is one value of each swept parameter. Each section of the report builds a small experiment at that cell, has it
computed, and puts the result into words. For a periodically forced map, the cycles whose periods divide the forcing
period take the place of fixed points.

A measure is something that the engine computes, and its result is a table with a row for each thing found, such as a
fixed point. `shared_handle` names the column that holds a population's or a parameter's own values. A caveat says why
an answer is undecided or incomplete. An axis is a swept parameter, whose `span` is the two ends of its range, and
`along` gives it with any parameters that are linked to move in step with it.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ....engine import Experiment, InputError
from ....engine.experiment import revised
from ....engine.measures import MEASURES
from ....engine.measures.base import Row, shared_handle
from ....engine.measures.normal_form import NOT_SMOOTH
from ....engine.models import Role, Shape
from ....engine.parameters import Axis, Value
from ....engine.storage.table import RunTable
from ...plots.views import Data
from ...shared import edits
from ...shared.meanings import regime_words
from ...text.formats import exact, short
from ..state.cursor import significant_digits
from .cell_ecology import FoundAttractor, attractors_of, fluctuation_lines, invasion_lines, risk_lines

Entry: TypeAlias = dict[str, Any]  # An entry is one row of a measure, keyed by the handles (names) of its columns.
_DIGITS = 4
_PARAMETER_DIGITS = 6
_MOST_DIGITS = 10  # A value that the user gave keeps this many, as may one that is near a critical value.
_EXPONENT_DECIMALS = 3  # An exponent is an average over the steps, which seldom fixes more decimals than this.
# These say what each kind of bifurcation does, in whichever direction it is crossed.
_CHANGES = {
    "flip": "the period doubles or halves",
    "fold": "two states appear or vanish",
    "transcritical": "two states swap their stability",
    "pitchfork": "one state splits, or three merge",
    "neimark-sacker": "a state turns stable or unstable by oscillating",
}
_MAX_FIXED_POINTS = 8
_MAX_NUMBERS_IN_A_LINE = 6
_MAX_FOLLOWED_PERIOD = 32  # An attractor with a longer period is not followed to its bifurcations.
_CELLS_EACH_WAY = 16  # The search for bifurcations sweeps this many values on each side of the cell.


@dataclass(frozen=True)
class Report:
    """A report describes one cell of an experiment.

    `compute` returns the result of any experiment that the report needs. A section that does not apply to the model
    says why.
    """

    experiment: Experiment
    cell: Mapping[str, Value]
    compute: Callable[[Experiment], RunTable]

    @property
    def heading(self) -> str:
        """This is the model's name, with the values of the swept parameters and of those that it usually sweeps."""
        values = self._values
        names = dict.fromkeys([*self.cell, *self.experiment.model.plane])
        # A swept value needs only the digits that tell it from its neighbours. One that was typed keeps them all.
        digits = {name: max(_PARAMETER_DIGITS, significant_digits(self.experiment, name)) for name in self.cell}
        words = [f"{name}={_format_parameter(values[name], digits.get(name, _MOST_DIGITS))}" for name in names]
        return " ".join([self.experiment.model.name, *words])

    def sections(self) -> Iterator[str]:
        """Yield the text of each section, computing it only when it is asked for."""
        yield _section("What happens from this start", self._attractor)
        yield _section("Fluctuations", lambda: fluctuation_lines(self._at_cell(["total"]), self.compute))
        if self._shape.drive.noise:
            yield _section("Risk of extinction", lambda: risk_lines(self._with_replicates(), self.compute))
        yield _section("Invasion", lambda: invasion_lines(self._at_cell(["total"]), self.compute))
        yield _section("What happens from other starts (attractors)", self._other_attractors)
        yield _section(
            "Cycles of one season" if self._forcing_period > 1 else "Steady states (fixed points)", self._fixed_points
        )
        for axis in self._axes():
            ends = " to ".join(map(_format_parameter, sorted(axis.span or ())))
            yield _section(
                f"Nearest changes (bifurcations) along {axis.name}, from {ends}",
                lambda x=axis: self._nearest_bifurcations(x),
            )

    def attractors(self) -> tuple[list[FoundAttractor], list[str]]:
        """Return the attractors that a sample of starts reaches at the cell, and lines that qualify the list."""
        return attractors_of(self._at_cell(["total"]), self.compute)

    def _other_attractors(self) -> Iterator[str]:
        """Yield a line for each attractor, with its share of the starts."""
        found, remarks = self.attractors()
        yield from (attractor.text for attractor in found)
        yield from remarks

    @property
    def _values(self) -> dict[str, Value]:
        """These are the values of all the parameters at the cell."""
        return self.experiment.values_at(self.cell)

    @cached_property
    def _shape(self) -> Shape:
        """This is the model with its structural parameters, such as the number of species, set as at the cell."""
        return Shape.at(self.experiment.model, self._values)

    @property
    def _forcing_period(self) -> int:
        """This is the period of the model's forcing, which is 1 for an unforced model."""
        return self._shape.drive.forcing_period

    def _at_cell(self, measures: Sequence[str], **changes: Any) -> Experiment:
        """Return an experiment that takes `measures` of a single run at the cell, with any other `changes`.

        The figure's choice of recorded variables, its view and its reduced (scout) size are dropped.
        """
        fixed = edits.single_orbit_values(self.experiment, self.cell)
        # A window that was chosen for a histogram is no range of starts.
        is_for_histogram = "density" in self.experiment.measures and "attractors" not in self.experiment.measures
        window = {} if is_for_histogram else self.experiment.window
        changes = {"variables": [], "window": window, "view": {}, "scout": {}, **edits.NO_FORMULAS, **changes}
        return revised(self.experiment, fixed, measures=measures, **changes)

    def _with_replicates(self) -> Experiment:
        """Return an experiment at the cell that has the figure's own steps, and enough replicates for a rough risk."""
        replicates = max(self.experiment.replicates, edits.REPLICATES_FOR_A_RISK)
        return revised(self._at_cell(["total"]), {"steps": self._values["steps"], "replicates": replicates})

    @cached_property
    def _orbit(self) -> RunTable:
        """This is the result that describes the attractor: its regime, Lyapunov exponent, populations and period."""
        has_few = len(self._shape.labels) <= _MAX_NUMBERS_IN_A_LINE
        measures = [*([] if self._shape.drive.jumps else ["regime", "lyapunov"]), "range" if has_few else "total"]
        return self.compute(self._at_cell(measures if self._shape.drive.noise else [*measures, "period"]))

    @property
    def _period(self) -> int:
        """This is the attractor's period, or 0 if none was found."""
        return int(np.nan_to_num(self._orbit["period"])) if "period" in self._orbit else 0

    def _attractor(self) -> Iterator[str]:
        """Yield the lines that give the kind of attractor, the sizes of its populations, and any caveat."""
        orbit, has_predators = self._orbit, self._shape.labels_of(Role.PREDATOR)
        if self._shape.drive.jumps:
            yield "noisy, with random draws that leave it no Lyapunov exponent"
        else:
            regime, alive = str(orbit["regime"]), str(orbit["alive"]) if has_predators else ""
            yield regime_words(regime, alive) if regime else ""
            words = [regime, *([f"period {self._period}"] if self._period > 1 else [])]
            if not math.isnan(exponent := float(orbit["lyapunov"])):
                words.append(f"Lyapunov exponent {round(exponent, _EXPONENT_DECIMALS) + 0:.{_EXPONENT_DECIMALS}f}")
            yield ", ".join(words)
        sizes = {name: short(float(orbit[name])) for name in ("prey_total", "predator_total") if name in orbit}
        for label in (label for label in self._shape.labels if f"min_{label}" in orbit):
            ends = [short(float(orbit[f"{end}_{label}"])) for end in ("min", "max")]
            sizes[label] = " to ".join(dict.fromkeys(ends))  # A constant population is written once.
        yield ", ".join(f"{name} {size}" for name, size in sizes.items() if size != "-")
        yield orbit.caveat
        if self.experiment.data and self._shape.drive.noise:
            yield "beside data, kinds of attractor, fixed points and bifurcations are those of the model without noise"

    def _fixed_points(self) -> Iterator[str]:
        """Yield the lines that give each fixed point and its eigenvalues, with the stable points first."""
        measure, noun = ("cycles", "multiplier") if self._shape.drive.time else ("equilibrium", "eigenvalue")
        result = self.compute(self._at_cell([measure], periods=_divisors(self._forcing_period)))
        points = sorted(_entries(result, measure), key=lambda point: point["stability"] != "stable")
        for point in points[:_MAX_FIXED_POINTS]:
            kind = " ".join(filter(None, [point["stability"], point.get("type")])).replace("saddle node", "saddle")
            yield f"{kind or 'undecided'} at {self._format_state(point)}"
            ranks = range(1, self._shape.size + 1)
            values = [complex(point[f"{noun}_{k}_re"], point[f"{noun}_{k}_im"]) for k in ranks]
            texts = [_format_eigenvalue(z) for z in values if not z.imag < 0]  # A conjugate pair is written once.
            plural = "s" if len(values) > 1 else ""
            if not np.isnan(values).all():
                yield f"  {noun}{plural} {_join_first_few(texts)}"
        if len(points) > _MAX_FIXED_POINTS:
            yield f"and {len(points) - _MAX_FIXED_POINTS} more, which the measure {measure} lists"
        yield result.caveat if points else "none was found"

    def _axes(self) -> list[Axis]:
        """Return the ranges of continuous parameters along which to look for bifurcations.

        They are the figure's own, or if it has none, the model's usual ones.
        """
        experiment, values = self.experiment, self._values
        usual = [edits.usual_axis(experiment.model.parameter(name), values[name], 2) for name in experiment.model.plane]
        swept = [axis for axis in experiment.kept_axes if all(linked.span for linked in experiment.along(axis))]
        for axes in (swept, usual):
            if continuous := [axis for axis in axes if edits.is_continuous(experiment, axis)]:
                return continuous
        return []

    def _nearest_bifurcations(self, axis: Axis) -> Iterator[str]:
        """Yield the lines that describe the nearest bifurcation on each side of the cell along `axis`.

        Each side is searched outward from the cell itself, so that the attractor's own cycle is among those followed.
        """
        here, column = float(self._values[axis.name]), shared_handle(axis.name)
        nearest, caveats = [], {}

        def distance(entry: Entry) -> float:
            """Return how far a bifurcation is from the cell."""
            return abs(entry[column] - here)

        for end in (0, 1):
            if (sweep := self._sweep_to_end(axis, end)) is None:
                continue
            result = self.compute(sweep)
            caveats |= {
                f"{caveat.state}: {caveat.reason}": None for caveat in result.caveats() if caveat is not NOT_SMOOTH
            }
            nearest += sorted(_entries(result, "normal-form"), key=distance)[:1]
        for entry in sorted(nearest, key=distance):
            value, period = entry[column], int(entry["cycle_period"])
            words = [entry["bifurcation"], entry["criticality"], _format_coefficient(entry)]
            change = _CHANGES.get(entry["bifurcation"], "the behaviour changes")
            yield f"at {axis.name}={_apart_from(here, value, _PARAMETER_DIGITS)}, {change}"
            yield f"  {', '.join(filter(None, words))}"
            orbit = f"{period}-cycle through" if period > 1 else "fixed point at"
            yield f"  of the {orbit} {self._format_state(entry)}"
        if not nearest:
            yield f"none was found, at period {', '.join(map(str, self._periods))}"
        yield from caveats

    @property
    def _periods(self) -> list[int]:
        """These are the periods of the cycles to follow.

        They are the divisors of the forcing period, the periods that the experiment asks for, the attractor's period,
        and half of that, from which it may have doubled.
        """
        periods = {*_divisors(self._forcing_period), *self.experiment.periods}
        if self._period <= _MAX_FOLLOWED_PERIOD:
            periods.add(self._period)
            if self._period % 2 == 0:
                periods.add(self._period // 2)
        return sorted(periods - {0})

    def _sweep_to_end(self, axis: Axis, end: int) -> Experiment | None:
        """Return the experiment that finds bifurcations between the cell and one end (0 or 1) of `axis`.

        Parameters that are linked to the axis move with it. Return None if the cell is already at that end.
        """
        experiment, values = self.experiment, self._values
        moving = experiment.along(axis) if axis in experiment.axes else [axis]
        ranges = {
            parameter_axis.name: Axis.over(
                experiment.model.parameter(parameter_axis.name),
                values[parameter_axis.name],
                parameter_axis.span[end],
                _CELLS_EACH_WAY,
                log=parameter_axis.log,
            )
            for parameter_axis in moving
            if parameter_axis.span
        }
        if (main_range := ranges.pop(axis.name)).value(0) == main_range.value(main_range.count - 1):
            return None
        base = self._at_cell(["total"])
        fixed = {name: value for name, value in base.arguments()["set"].items() if name not in (axis.name, *ranges)}
        linked = {axis.name: ranges} if ranges else {}
        return base.replace(
            set=fixed, sweep={axis.name: main_range}, linked=linked, measures=["normal-form"], periods=self._periods
        )

    def _format_state(self, entry: Entry) -> str:
        """Return the populations at a fixed point or bifurcation as text. A long list leaves out the zeros."""
        sizes = {label: entry[shared_handle(label)] for label in self._shape.labels}
        if len(sizes) <= _MAX_NUMBERS_IN_A_LINE:
            return ", ".join(f"{label}={short(size, _DIGITS)}" for label, size in sizes.items())
        present = [f"{label}={short(size)}" for label, size in sizes.items() if size]
        if not present:
            return "0"
        return _join_first_few(present) + (", the rest 0" if len(present) < len(sizes) else "")


def _section(title: str, lines: Callable[[], Iterable[str]]) -> str:
    """Return a title over its indented lines, or over the reason why they cannot be computed."""
    try:
        body = list(filter(None, lines()))
    except InputError as error:
        body = [f"not available: {error.cause}"]
    return "\n  ".join([title, *body])


def _entries(result: RunTable, name: str) -> list[Entry]:
    """Return the rows of the measure `name` that a figure would show, leaving out unused rows and hidden columns."""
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
    return [divisor for divisor in range(1, number + 1) if not number % divisor]


def _format_parameter(value: Value, digits: int = _MOST_DIGITS) -> str:
    """Return a parameter's value as text, rounded enough to hide floating-point noise."""
    return exact(value if isinstance(value, str) else float(f"{value:.{digits}g}"))


def _join_first_few(texts: Iterable[str]) -> str:
    """Return the first few texts joined by commas, with a count of those left out."""
    texts = list(texts)
    more = f" and {len(texts) - _MAX_NUMBERS_IN_A_LINE} more" if len(texts) > _MAX_NUMBERS_IN_A_LINE else ""
    return ", ".join(texts[:_MAX_NUMBERS_IN_A_LINE]) + more


def _format_eigenvalue(value: complex) -> str:
    """Return an eigenvalue as text. A complex one is written as a conjugate pair, with its modulus."""
    if not value.imag > 0:
        return _apart_from(math.copysign(1, value.real), value.real)
    return f"{short(value.real, _DIGITS)} +- {short(value.imag, _DIGITS)}i (modulus {_apart_from(1, abs(value))})"


def _apart_from(mark: float, value: float, digits: int = _DIGITS) -> str:
    """Return a value to so many digits, or to as many more as show on which side of the mark it lies."""
    enough = (n for n in range(digits, _MOST_DIGITS) if short(value, n) != short(mark, n))
    return short(value, next(enough, _MOST_DIGITS))


def _format_coefficient(entry: Entry) -> str:
    """Return the words that give a bifurcation's normal-form coefficient, or say that it has none."""
    if not math.isnan(entry["coefficient"]):
        return f"coefficient {short(entry['coefficient'], 3)}"
    return "no coefficient" if entry["criticality"] else "no coefficient, as the map may not be smooth there"
