"""The description of a computation. Making one checks it, but traces and computes nothing."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

from ..errors import InputError, PreyscopeWarning, lookup, within
from ..measures import MEASURES, usual_measure
from ..measures.base import ERROR_SUFFIX, OPTIONS, Layout, Setup
from ..models import TOTALS, Model, UserModel, find_model
from ..parameters import Axis, Parameter, Value, format_value, parse_list
from ..support import limits
from . import entries
from .shapes import extreme_shapes, labels_of
from .view import View

_ABOUT = ("title", "description", "citation", "notes")
_BINS = Parameter("bins", "", 400, 1, 2000, whole=True)
_EFFORT = Parameter("effort", "", 1, 1, limits.EFFORT, whole=True)
_KEEP = Parameter("keep", "", 1, 1, limits.STEPS, whole=True)
_STEPS_OF_A_GLANCE = 1000
_SECONDS_TO_COMPILE = 0.25  # the kernels of one size, roughly


class Quality(StrEnum):
    SCOUT = "scout"
    PAPER = "paper"


class Direction(StrEnum):
    UP = "up"
    DOWN = "down"


@dataclass(frozen=True)
class Follow:
    """An axis along which each cell starts where the one before it ended."""

    axis: str
    direction: Direction

    def __str__(self) -> str:
        return f"{self.axis}:{self.direction}"


class Description:
    """What an experiment holds, read from its arguments and checked.

    An argument may be as a file has it, or the typed value that is held for it, such as an `Axis`.
    """

    def __init__(
        self,
        model: Any,
        *,
        set: Mapping[str, Any] | None = None,
        sweep: Mapping[str, Any] | None = None,
        measures: Sequence[str] | str | None = None,
        linked: Mapping[str, Mapping[str, Any]] | None = None,
        average: Sequence[str] | str | None = None,
        follow: Follow | str | None = None,
        variables: Sequence[str] | str | None = None,
        keep: Any = None,
        bins: Any = None,
        window: Mapping[str, Any] | None = None,
        view: Mapping[str, Any] | None = None,
        about: Mapping[str, str] | None = None,
        choices: Mapping[str, Any] | None = None,
        scout: Mapping[str, Any] | None = None,
        periods: Any = None,
        effort: Any = None,
    ) -> None:
        self.model: Model = find_model(model)
        self._read_cells(set, sweep, linked, average, follow)
        self._read_measures(measures, keep)
        self._read_options(variables, bins, window, periods, effort)
        self._lay_out()
        with within("view"):
            self.view = View.parse(view, [axis.name for axis in self.kept_axes], self.layout.drawable)
        with within("about"):
            self.about = {key: entries.text(value) for key, value in entries.table(about, _ABOUT).items()}
        with within("choices"):
            self.choices = {
                each.name: parse_list(each, given) for each, given in entries.by_parameter(self.model, choices)
            }
        with within("scout"):
            self.scout = {
                each.name: self._reduction(each, given) for each, given in entries.by_parameter(self.model, scout)
            }
        if not isinstance(model, Model):  # Its files have just been read. A copy of the experiment does not warn again.
            for warning in self.model.warnings:
                warnings.warn(warning, PreyscopeWarning, stacklevel=2)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self):
            raise AttributeError(f"an experiment never changes; use replace to get one with another {name}")
        super().__setattr__(name, value)

    # Copies

    def arguments(self) -> dict[str, Any]:
        """Those that make this experiment, as typed values."""
        return {
            "model": self.model,
            "measures": list(self.measures),
            "average": list(self.average),
            "follow": self.follow,
            "variables": list(self.variables),
            "keep": self.keep,
            "bins": self.bins if self.bins != _BINS.default else None,
            "periods": entries.periods_text(self.periods) or None,
            "effort": self.effort,
            "about": dict(self.about),
            "set": dict(self.settings),
            "sweep": {axis.name: axis for axis in self.axes},
            "linked": {name: {axis.name: axis for axis in others} for name, others in self.linked.items()},
            "window": {name: list(ends) for name, ends in self.window.items()},
            "view": self.view.document(),
            "choices": {name: list(values) for name, values in self.choices.items()},
            "scout": dict(self.scout),
        }

    def document(self) -> dict[str, Any]:
        """The arguments that make this experiment, as plain data."""
        plain = self.arguments() | {
            "model": self.model.text if isinstance(self.model, UserModel) else self.model.name,
            "follow": str(self.follow) if self.follow else None,
            "sweep": _plain(self.axes),
            "linked": {name: _plain(others) for name, others in self.linked.items()},
        }
        return {key: value for key, value in plain.items() if value}

    def with_changes(self, **changes: Any) -> Self:
        """A copy with other arguments, each replaced as a whole."""
        return type(self)(**self.arguments() | changes)

    def complete(self) -> Self:
        """With every default written out, so that it means the same under any later defaults."""
        return self.with_changes(set=self.values)

    def at(self, quality: str) -> Self:
        """At the size "paper", or reduced as its `scout` table says."""
        if entries.member(quality, Quality, "quality") is Quality.PAPER or not self.scout:
            return self
        settings, sweep = dict(self.settings), {axis.name: axis for axis in self.axes}
        for name, reduced in self.scout.items():
            if name not in sweep:
                settings[name] = reduced
            else:
                sweep[name] = sweep[name].with_count(reduced) if sweep[name].span else reduced
        return self.with_changes(set=settings, sweep=sweep, scout=None)

    # Identity

    def computation(self) -> str:
        """Equal for experiments whose cells are the same numbers, however they are shown or measured."""
        document = self.document()
        parts = [document.get(key) for key in ("model", "average", "follow", "linked")]
        fixed = {name: value for name, value in self.values.items() if name not in self.swept}
        return json.dumps([*parts, fixed, [[axis.name, axis.text] for axis in self.axes]], sort_keys=True)

    def measuring(self) -> tuple[Any, ...]:
        """What, beyond the measures' names, decides their columns."""
        # A saved run is known by a hash of this, so an option that it lacks must add nothing.
        effort = [["effort", self.effort]] if self.effort else []
        return list(self.variables), self.keep, self.bins, sorted(self.window.items()), *self.periods, *effort

    def identity(self) -> tuple[Any, ...]:
        """Return all that decides the numbers and nothing about how they are shown. A saved run holds a hash of it."""
        return self.computation(), self.measures, self.measuring()

    def __eq__(self, other: object) -> bool:
        # Equal documents may list their axes in different orders.
        return isinstance(other, Description) and self.axes == other.axes and self.document() == other.document()

    def __hash__(self) -> int:
        return hash((self.model.name, self.axes, self.measures))

    def __repr__(self) -> str:
        return "Experiment(" + ", ".join(f"{key}={value!r}" for key, value in self.document().items()) + ")"

    def __reduce__(self) -> tuple[Any, ...]:
        own = {"model": self.model} if isinstance(self.model, UserModel) else {}  # it may have code, beside its text
        return _from_document, (type(self), self.document() | own)

    # Questions

    def axis(self, name: str) -> Axis:
        by_name = {axis.name: axis for axis in self.axes}
        return by_name[lookup(name, by_name, "axis")]

    def along(self, axis: Axis) -> tuple[Axis, ...]:
        """An axis, and the parameters that move with it."""
        return (axis, *self.linked.get(axis.name, ()))

    def most(self, name: str) -> int:
        """The greatest value that a whole-number parameter takes."""
        axis = self.swept.get(name)
        return int(max(map(int, axis.span or axis.listed)) if axis else self.values[name])

    @property
    def kept_axes(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.name not in self.average]

    @property
    def averaged(self) -> bool:
        return bool(self.average) or self.replicates > 1

    @property
    def recorded(self) -> Sequence[str]:
        """The variables of the measures that follow an orbit."""
        return self.variables or self.labels

    @property
    def runs(self) -> int:
        """One for each cell, replicate and segment."""
        return math.prod(axis.count for axis in self.axes) * self.replicates * self.layout.segments

    def unused_options(self) -> list[str]:
        """Those that were given, but that none of its measures reads."""
        read = {option for measure in self.layout.measures for option in measure.options}
        return [option.name for option in OPTIONS if self.arguments()[option.name] and option.name not in read]

    def warnings(self) -> Iterator[str]:
        """Yield a message for each thing that is allowed, but may not be what was meant."""
        yield from self.model.warnings
        for parameter in self.parameters:
            yield from self._warnings_of(parameter)
        for key, error_key in self.layout.error_keys.items():
            if self.replicates > 1 and error_key != (usual := key + ERROR_SUFFIX):
                yield f"the standard error of {key} is the column {error_key}, because the name {usual} is taken"
        sizes = math.prod(axis.count for axis in self.axes if self.model.parameter(axis.name).is_size)
        if sizes * _SECONDS_TO_COMPILE > 15:
            minutes = math.ceil(sizes * _SECONDS_TO_COMPILE / 60)
            yield f"the {sizes:,} sizes are each compiled the first time, in about {minutes} min of one core"
        yield from dict.fromkeys(text for measure in self.layout.measures for text in measure.warnings(self.setup))

    def _warnings_of(self, parameter: Parameter) -> Iterator[str]:
        axis = self.swept.get(parameter.name)
        values = (axis.span or axis.listed) if axis else [self.values[parameter.name]]
        if parameter.warn_above:
            bound, consequence = parameter.warn_above
            if any(not isinstance(value, str) and value > bound for value in values):
                yield f"{parameter.name} is above {bound}: {consequence}"
        chosen = axis or values[0] != parameter.default
        if parameter.name not in self.model.defaults and parameter.name.removesuffix("_0") not in self.labels:
            yield f"{parameter.name} has no effect, as there is no {parameter.name.removesuffix('_0')}"
        if chosen and not parameter.applies(self.values) and self.swept.keys().isdisjoint(parameter.only_when):
            reason = " and ".join(f"{name} is {format_value(self.values[name])}" for name in parameter.only_when)
            yield f"{parameter.name} has no effect while {reason}"

    # Reading the arguments

    def _read_cells(self, fixed: object, sweep: object, linked: object, average: object, follow: object) -> None:
        with within("sweep"):
            self.axes = tuple(
                Axis.parse(parameter, given) for parameter, given in entries.by_parameter(self.model, sweep)
            )
        with within("linked"):
            self.linked = {
                each.name: self._linked(each.name, given) for each, given in entries.by_parameter(self.model, linked)
            }
        together = [self.along(axis) for axis in self.axes]
        self.swept: dict[str, Axis] = entries.distinct((axis.name, axis) for group in together for axis in group)
        if "replicates" in self.swept:
            raise InputError("replicates cannot be an axis; sweep seed instead", "sweep")
        with within("set"):
            given = {each.name: each.parse(value) for each, value in entries.by_parameter(self.model, fixed)}
        self.settings: dict[str, Value] = {name: value for name, value in given.items() if name not in self.swept}
        starts = [name for name in (*self.settings, *self.swept) if name not in self.model.defaults]
        self.parameters = (*self.model.parameters, *map(self.model.parameter, starts))
        self.values: dict[str, Value] = {each.name: each.default for each in self.parameters} | self.settings
        self.replicates = int(self.values.get("replicates", 1))
        with within("average"):
            self.average = tuple(dict.fromkeys(self.axis(name).name for name in entries.names(average)))
        with within("follow"):
            self.follow = self._followed(follow) if follow else None
        if (cells := math.prod(axis.count for axis in self.axes) * self.replicates) > limits.CELLS:
            raise InputError(f"{cells:,} runs is over the limit of {limits.CELLS:,}; use fewer points", "sweep")
        if len(self.axes) > limits.AXES:
            raise InputError(f"{len(self.axes)} axes is over the limit of {limits.AXES}; fix some", "sweep")
        self.shapes = extreme_shapes(self.model, self.values, together)
        self.labels = labels_of(self.shapes)

    def _read_measures(self, measures: object, keep: object) -> None:
        with within("measures"):
            named = [lookup(name, MEASURES, "measure") for name in entries.names(measures)]
        if not named:
            usual = usual_measure(self.model, self.axes, self.shapes, self.replicates > 1)
            named = [usual.name]
            if keep is None and "keep" in usual.options and "steps" not in {*self.swept, *self.settings}:
                keep = 1 if any(shape.has_grid for shape in self.shapes) else _STEPS_OF_A_GLANCE
        self.measures = tuple(dict.fromkeys(named))
        self.keep = None if keep is None else int(_KEEP.parse(keep))

    def _read_options(self, variables: object, bins: object, window: object, periods: object, effort: object) -> None:
        with within("variables"):
            known = [*self.labels, *TOTALS]
            self.variables = tuple(dict.fromkeys(lookup(name, known, "variable") for name in entries.names(variables)))
        self.bins = int(_BINS.default if bins is None else _BINS.parse(bins))
        with within("window"):
            self.window = {name: entries.interval(ends) for name, ends in entries.table(window, self.recorded).items()}
        with within("periods"):
            self.periods = entries.periods(periods)
        self.effort = None if effort is None else int(_EFFORT.parse(effort))

    def _lay_out(self) -> None:
        self.setup = Setup(
            model=self.model,
            axes=self.axes,
            linked=self.linked,
            shapes=self.shapes,
            labels=self.labels,
            steps=self.most("steps"),
            averaged=self.averaged,
            measures=self.measures,
            variables=self.recorded,
            keep=self.keep,
            bins=self.bins,
            window=self.window,
            periods=self.periods,
            effort=self.effort,
        )
        measures = [MEASURES[name] for name in self.measures]
        for measure in measures:
            measure.check(self.setup)
            if self.averaged and not measure.averages:
                raise InputError(f"{measure.name} cannot be averaged; average no axis, and set replicates to 1")
        self.layout = Layout(measures, self.setup, self.swept)
        if (values := self.runs * self.layout.width) > limits.RESULT_VALUES:
            fix = "record fewer steps or variables, or use fewer points"
            raise InputError(f"a result of {values:,} numbers is over the limit of {limits.RESULT_VALUES:,}; {fix}")

    def _linked(self, name: str, given: object) -> tuple[Axis, ...]:
        others = tuple(Axis.parse(parameter, values) for parameter, values in entries.by_parameter(self.model, given))
        if any(other.count != self.axis(name).count for other in others):
            raise InputError(f"each parameter linked to {name} needs {self.axis(name).count} values, as {name} has")
        return others

    def _followed(self, given: object) -> Follow:
        if isinstance(given, Follow):
            name, direction = given.axis, given.direction
        else:
            name, _, direction = entries.text(given).partition(":")
        axis = self.axis(name)
        if self.model.parameter(axis.name).batch_key or axis.name in self.average:
            raise InputError(f"{axis.name} cannot be followed: choose a rate that is not averaged away")
        return Follow(axis.name, entries.member(direction or Direction.UP, Direction, "direction"))

    def _reduction(self, parameter: Parameter, given: object) -> Any:
        """A range's number of points, a list's values, or a fixed value."""
        axis = self.swept.get(parameter.name)
        if not axis:
            return parameter.parse(given)
        if axis.name in self.linked or axis not in self.axes:
            raise InputError(f"{axis.name} is linked to other parameters, so it cannot be reduced")
        if not axis.span:
            return list(parse_list(parameter, given))
        return Axis.over(parameter, *axis.span, given, log=axis.log).count


def _plain(axes: Sequence[Axis]) -> dict[str, str | list[Value]]:
    return {axis.name: axis.plain() for axis in axes}


def _from_document(kind: type[Description], document: dict[str, Any]) -> Description:
    return kind(**document)
