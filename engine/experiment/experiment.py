from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from .. import limits
from ..dynamics import System, system_for
from ..errors import InputError, lookup, within
from ..measures import MEASURES
from ..models import TOTALS, Model, Shape, UserModel, find_model
from ..parameters import Axis, Parameter, Value, format_value, parse_list
from . import entries
from .grid import Grid
from .layout import Layout
from .view import View

QUALITIES = ("scout", "paper")
_ABOUT = ("title", "description", "citation", "notes")
_BINS = Parameter("bins", "", 400, 1, 2000, whole=True)
_KEEP = Parameter("keep", "", 1, 1, limits.STEPS, whole=True)
_STEPS_OF_A_GLANCE = 1000


class Experiment:
    """A model, fixed values, swept axes, measures and a view. It is checked when made, and never changes.

    The arguments are the keys of an experiment file; docs/experiments.md describes them.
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
        follow: str | None = None,
        variables: Sequence[str] | str | None = None,
        keep: Any = None,
        bins: Any = None,
        window: Mapping[str, Any] | None = None,
        view: Mapping[str, Any] | None = None,
        about: Mapping[str, str] | None = None,
        choices: Mapping[str, Any] | None = None,
        scout: Mapping[str, Any] | None = None,
    ) -> None:
        self.model: Model = find_model(model)
        with within("sweep"):
            self.axes = tuple(Axis.parse(parameter, given) for parameter, given in self._by_parameter(sweep))
        with within("linked"):
            self.linked = {each.name: self._linked(each.name, given) for each, given in self._by_parameter(linked)}
        swept = entries.distinct((each.name, each) for axis in self.axes for each in self.along(axis))
        if "replicates" in swept:
            raise InputError("sweep: replicates cannot be an axis; sweep seed instead")
        self.swept: dict[str, Axis] = swept
        with within("set"):
            given = {each.name: each.parse(value) for each, value in self._by_parameter(set)}
        self.settings: dict[str, Value] = {name: value for name, value in given.items() if name not in swept}
        self.keep = None if keep is None else int(_KEEP.parse(keep))
        with within("measures"):
            named = [lookup(name, MEASURES, "measure") for name in entries.names(measures)]
            self.measures = tuple(dict.fromkeys(named)) or self._default_measures()
        self.values: dict[str, Value] = {**self.model.defaults, **self.settings}
        self.replicates = int(self.values.get("replicates", 1))
        with within("average"):
            self.average = tuple(dict.fromkeys(self.axis(name).name for name in entries.names(average)))
        with within("follow"):
            self.follow = self._followed(follow)
        self._check_cells()
        with within("variables"):
            known = [*self.labels, *TOTALS]
            self.variables = tuple(dict.fromkeys(lookup(x, known, "variable") for x in entries.names(variables)))
        self.bins = int(_BINS.default if bins is None else _BINS.parse(bins))
        with within("window"):
            self.window = {x: entries.interval(ends) for x, ends in entries.table(window, self.recorded).items()}
        self._check_measures()
        with within("view"):
            self.view = View.parse(view, [axis.name for axis in self.kept_axes], self.layout.keys)
        with within("about"):
            self.about = {key: entries.text(value) for key, value in entries.table(about, _ABOUT).items()}
        with within("choices"):
            self.choices = {each.name: parse_list(each, given) for each, given in self._by_parameter(choices)}
        with within("scout"):
            self.scout = {each.name: self._reduction(each, given) for each, given in self._by_parameter(scout)}

    def document(self) -> dict[str, Any]:
        """The arguments that make this experiment, as plain data."""
        plain = {
            "model": self.model.text if isinstance(self.model, UserModel) else self.model.name,
            "measures": list(self.measures),
            "average": list(self.average),
            "follow": ":".join(self.follow) if self.follow[0] else None,
            "variables": list(self.variables),
            "keep": self.keep,
            "bins": self.bins if self.bins != _BINS.default else None,
            "about": dict(self.about),
            "set": dict(self.settings),
            "sweep": {axis.name: _plain(axis) for axis in self.axes},
            "linked": {name: {x.name: _plain(x) for x in others} for name, others in self.linked.items()},
            "window": {name: list(ends) for name, ends in self.window.items()},
            "view": self.view.document(),
            "choices": {name: list(values) for name, values in self.choices.items()},
            "scout": dict(self.scout),
        }
        return {key: value for key, value in plain.items() if value}

    def computation(self) -> str:
        """Equal for experiments whose cells are the same numbers, however they are shown or measured."""
        document = self.document()
        parts = [document.get(key) for key in ("model", "average", "follow", "linked")]
        fixed = {name: value for name, value in self.values.items() if name not in self.swept}
        return json.dumps([*parts, fixed, [[axis.name, axis.text] for axis in self.axes]], sort_keys=True)

    def measuring(self) -> tuple[Any, ...]:
        """What, beyond the measures' names, decides their columns."""
        return list(self.variables), self.keep, self.bins, sorted(self.window.items())

    def replace(self, **changes: Any) -> Experiment:
        """A copy with other arguments."""
        return Experiment(**{**self.document(), **changes})

    def complete(self) -> Experiment:
        """With every default written out, so that it means the same under any later defaults."""
        return self.replace(set=self.values)

    def at(self, quality: str) -> Experiment:
        """At the size "paper", or reduced as its `scout` table says."""
        if lookup(quality, QUALITIES, "quality") == "paper" or not self.scout:
            return self
        document = {"set": {}, "sweep": {}, **self.document(), "scout": None}
        for name, reduced in self.scout.items():
            if axis := self.swept.get(name):
                document["sweep"][name] = f"{axis.text.rpartition(':')[0]}:{reduced}" if axis.span else reduced
            else:
                document["set"][name] = reduced
        return Experiment(**document)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Experiment) and (self.document(), self.axes) == (
            other.document(),
            other.axes,
        )

    def __hash__(self) -> int:
        return hash((self.model.name, self.axes, self.measures))

    def __repr__(self) -> str:
        return "Experiment(" + ", ".join(f"{key}={value!r}" for key, value in self.document().items()) + ")"

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_document, (self.document(),)

    def axis(self, name: str) -> Axis:
        by_name = {axis.name: axis for axis in self.axes}
        return by_name[lookup(name, by_name, "axis")]

    def along(self, axis: Axis) -> tuple[Axis, ...]:
        """An axis, and the parameters that move with it."""
        return (axis, *self.linked.get(axis.name, ()))

    def most(self, name: str) -> int:
        axis = self.swept.get(name)
        return int(max(map(int, axis.span or axis.listed)) if axis else self.values[name])

    def system(self, values: Mapping[str, Any]) -> System:
        """The shape of the equations at these values. Of an array, the first stands for all."""
        return system_for(Shape.at(self.model, values))

    @property
    def kept_axes(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.name not in self.average]

    @property
    def averaged(self) -> bool:
        return bool(self.average) or self.replicates > 1

    @property
    def recorded(self) -> Sequence[str]:
        """The variables of `orbit` and `density`."""
        return self.variables or self.labels

    @property
    def orbit_length(self) -> int:
        return min(self.most("steps"), self.keep or limits.STEPS)

    @cached_property
    def structural(self) -> list[str]:
        """The swept parameters that change the shape of the equations."""
        return [name for name in self.swept if self.model.parameter(name).batch_key]

    @cached_property
    def systems(self) -> list[System]:
        return list(dict.fromkeys(map(self.system, self._shapes())))

    @cached_property
    def labels(self) -> list[str]:
        """Every species that any cell has, prey first in a lattice."""
        populations = [[x.labels for x in system.populations] for system in self.systems]
        by_place = itertools.zip_longest(*populations, fillvalue=[])
        return list({label: None for same_place in by_place for each in same_place for label in each})

    @cached_property
    def grid(self) -> Grid:
        return Grid(self)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self)

    def warnings(self) -> Iterator[str]:
        """What is allowed, but may not be what was meant."""
        for parameter in self.model.parameters:
            axis = self.swept.get(parameter.name)
            values = (axis.span or axis.listed) if axis else [self.values[parameter.name]]
            if parameter.warn_above and any(not isinstance(x, str) and x > parameter.warn_above[0] for x in values):
                yield f"{parameter.name} is above {parameter.warn_above[0]}: {parameter.warn_above[1]}"
            chosen = axis or values[0] != parameter.default
            if chosen and not parameter.applies(self.values) and self.swept.keys().isdisjoint(parameter.only_when):
                reason = " and ".join(f"{name} is {format_value(self.values[name])}" for name in parameter.only_when)
                yield f"{parameter.name} has no effect while {reason}"
        if {"lyapunov", "spectrum", "regime"} & {*self.measures} and self.most("steps") < 100:
            yield f"an exponent over {self.most('steps')} step(s) says little about the long run; raise steps"

    def _by_parameter(self, given: object) -> list[tuple[Parameter, Any]]:
        found = entries.distinct((self.model.parameter(key).name, x) for key, x in entries.table(given).items())
        return [(self.model.parameter(name), value) for name, value in found.items()]

    def _linked(self, name: str, given: object) -> tuple[Axis, ...]:
        others = tuple(Axis.parse(parameter, values) for parameter, values in self._by_parameter(given))
        if any(other.count != self.axis(name).count for other in others):
            raise InputError(f"each parameter linked to {name} needs {self.axis(name).count} values, as {name} has")
        return others

    def _followed(self, given: object) -> tuple[str, str]:
        if not given:
            return "", ""
        name, _, direction = entries.text(given).partition(":")
        axis = self.axis(name)
        if self.model.parameter(axis.name).batch_key or axis.name in self.average:
            raise InputError(f"{axis.name} cannot be followed: choose a rate that is not averaged away")
        return axis.name, lookup(direction or "up", ("up", "down"), "direction")

    def _default_measures(self) -> tuple[str, ...]:
        if "replicates" in self.model.defaults:
            return ("survival",)
        if sum(axis.span is not None for axis in self.axes) > 1:
            return ("survival",) if "prey" in self.model.defaults else ("regime",)
        if "steps" not in {**self.swept, **self.settings}:
            self.keep = self.keep or _STEPS_OF_A_GLANCE
        return ("orbit",)

    def _reduction(self, parameter: Parameter, given: object) -> Any:
        """A range's number of points, a list's values, or a fixed value."""
        axis = self.swept.get(parameter.name)
        if axis and (axis.name in self.linked or axis not in self.axes):
            raise InputError(f"{axis.name} is linked to other parameters, so it cannot be reduced")
        if axis and axis.span:
            return Axis.parse(parameter, f"{axis.text.rpartition(':')[0]}:{given}").count
        return list(parse_list(parameter, given)) if axis else parameter.parse(given)

    def _shapes(self) -> Iterator[dict[str, Value]]:
        """A cell's values for each shape that the equations take."""
        options: list[list[dict[str, Value]]] = []
        for axis in self.axes:
            together = self.along(axis)
            shaping = [(x, form) for x in together if (form := self.model.parameter(x.name).form)]
            forms = zip(*(map(form, x.values.tolist()) for x, form in shaping))
            places = {form: place for place, form in enumerate(forms)}.values() or [axis.count - 1, 0]
            options.append([{x.name: x.value(place) for x in together} for place in places])
        if math.prod(len(each) for each in options if len(each) > 2) > limits.STRUCTURES:
            raise InputError(f"sweep: over the limit of {limits.STRUCTURES:,} sizes of model; use fewer")
        for chosen in itertools.product(*options):
            yield {**self.values, **{name: value for part in chosen for name, value in part.items()}}

    def _check_cells(self) -> None:
        cells = math.prod(axis.count for axis in self.axes) * self.replicates
        if cells > limits.CELLS:
            raise InputError(f"sweep: {cells:,} runs is over the limit of {limits.CELLS:,}; use fewer points")
        if len(self.axes) > limits.AXES:
            raise InputError(f"sweep: {len(self.axes)} axes is over the limit of {limits.AXES}; fix some")
        for values in self._shapes():
            self.model.check(values)

    def _check_measures(self) -> None:
        for measure in (MEASURES[name] for name in self.measures):
            measure.check(self)
            if self.averaged and not measure.averages:
                raise InputError(f"{measure.name} cannot be averaged; average no axis, and set replicates to 1")
        if (values := self.grid.size * self.layout.width) > limits.RESULT_VALUES:
            fix = "record fewer steps or variables, or use fewer points"
            raise InputError(f"a result of {values:,} numbers is over the limit of {limits.RESULT_VALUES:,}; {fix}")


def _plain(axis: Axis) -> str | list[Value]:
    return axis.text if axis.span else list(axis.listed)


def _from_document(document: dict[str, Any]) -> Experiment:
    return Experiment(**document)
