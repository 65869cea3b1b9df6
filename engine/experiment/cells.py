"""This module reads and checks which cells an experiment has: its model, its fixed values and its swept axes.

A cell is one value of each axis. An axis is a range between the two ends in its `span`, or else its `listed` values.
The samples of the varied parameters are one more axis, and so are a user's own cases. Such an axis is a `Numbering`.
Replicates repeat a cell with other random numbers. A shape is the model with its structural parameters, such as the
number of species, settled. `labels` name the model's species and outputs, such as N1 and P.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError, lookup, within
from ..formulas import Formula, Ties, parse_setting
from ..models import Model, Shape, find_model
from ..parameters import PROTOCOL, Axis, Numbering, Parameter, Value, format_value
from ..parameters.samples import Sampled
from ..parameters.sobol import uniform
from ..spelling import normalized
from ..support import limits
from . import entries
from .cases import parse_cases
from .census import parse_census
from .shapes import extreme_shapes, labels_of

DEFAULT_SAMPLES = 1024
_SAMPLES = Parameter("samples", "", DEFAULT_SAMPLES, 1, limits.AXIS_POINTS, whole=True)
_SAMPLE_SEED = Parameter("sample_seed", "", 0, 0, 2**53, whole=True)
_CELLS_TRIED = 1024  # Tied parameters are checked at once in this many cells, and in the rest as they are computed.


class Direction(StrEnum):
    """A direction says whether a followed axis is visited in order of rising or of falling values."""

    UP = "up"
    DOWN = "down"


@dataclass(frozen=True)
class Follow:
    """This names an axis along which each cell starts from the final state of the one before, to show hysteresis."""

    axis: str
    direction: Direction

    def __str__(self) -> str:
        return f"{self.axis}:{self.direction}"


class Cells:
    """This is the part of an experiment's description that does not depend on what is measured or how it is shown."""

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        """Read those of an experiment's arguments that decide which cells there are, and check them against the limits.

        `axes` are the dimensions of the grid. `sweep` has those that are parameters, and `swept` has every parameter
        that changes along one: swept, linked, varied or of the cases. `settings` are the fixed values that were given,
        and `values` adds to those every default, and each tied parameter's value in the first cell.
        """
        self.model: Model = find_model(arguments["model"])
        with within("sweep"):
            given = entries.by_parameter(self.model, arguments.get("sweep"))
            self.sweep = {parameter.name: Axis.parse(parameter, values) for parameter, values in given}
        self._read_parameter_sets(arguments)
        self.axes: tuple[Axis, ...] = (*self.sweep.values(), *self._numbered)
        with within("linked"):
            self.linked = {
                parameter.name: self._parse_linked(parameter.name, given)
                for parameter, given in entries.by_parameter(self.model, arguments.get("linked"))
            }
        self.swept: dict[str, Axis] = entries.distinct((x.name, x) for axis in self.axes for x in self.along(axis))
        if "replicates" in self.swept:
            raise InputError("replicates cannot be an axis; sweep seed instead", "sweep")
        self._read_settings(arguments)
        self.replicates = int(self.values.get("replicates", 1))
        with within("average"):
            self.average = tuple(dict.fromkeys(self.axis(x).name for x in entries.names(arguments.get("average"))))
        with within("follow"):
            self.follow = self._parse_follow(arguments["follow"]) if arguments.get("follow") else None
        if (runs := math.prod(axis.count for axis in self.axes) * self.replicates) > limits.CELLS:
            raise InputError(f"{runs:,} runs is over the limit of {limits.CELLS:,}; use fewer points", "sweep")
        if len(self.axes) > limits.AXES:
            raise InputError(f"{len(self.axes)} axes is over the limit of {limits.AXES}; fix or vary some", "sweep")
        self.axis_groups = [(*self.along(axis), *self._whole_ties_along(axis)) for axis in self.axes]
        self.shapes = extreme_shapes(self.model, self.values, self.axis_groups)
        self.labels = labels_of(self.shapes)
        self._refuse_running_past_tables()

    def _read_parameter_sets(self, arguments: Mapping[str, Any]) -> None:
        """Read the cases and the varied parameters, and make an axis that numbers each of the two that is given."""
        with within("cases"):
            self.cases = parse_cases(self.model, arguments.get("cases"))
        with within("vary"):
            self.vary = entries.ranges(self.model, arguments.get("vary"))
        samples, seed = arguments.get("samples"), arguments.get("sample_seed")
        self.samples = None if samples is None else int(_SAMPLES.parse(samples))
        self.sample_seed = 0 if seed is None else int(_SAMPLE_SEED.parse(seed))
        if self.samples and not self.vary:
            raise InputError("there is nothing to sample; give some ranges, as in --vary r=1:4", "samples")
        sampled = [
            Sampled(name, self.samples or DEFAULT_SAMPLES, range=each, dimension=dimension, seed=self.sample_seed)
            for dimension, (name, each) in enumerate(self.vary.items())
        ]
        self._numbered: dict[Axis, tuple[Axis, ...]] = {}
        for name, members in (("case", tuple(self.cases.values())), ("sample", tuple(sampled))):
            while name in self.model.defaults:
                name += "_"
            if members:
                self._numbered[Numbering(name, members[0].count)] = members

    def _read_settings(self, arguments: Mapping[str, Any]) -> None:
        """Read the fixed values and the ties, and check the tied parameters in cells that are spread over the grid."""
        with within("set"):
            given = {
                parameter.name: parse_setting(self.model, parameter, value)
                for parameter, value in entries.by_parameter(self.model, arguments.get("set"))
            }
            given = {name: value for name, value in given.items() if name not in self.swept}
            self.settings: dict[str, Value] = {name: x for name, x in given.items() if not isinstance(x, Formula)}
            # The only parameters without a listed default are the starting values of single species.
            starting_values = [name for name in (*given, *self.swept) if name not in self.model.defaults]
            self.parameters = (*self.model.parameters, *map(self.model.parameter, starting_values))
            self.ties = Ties({name: x for name, x in given.items() if isinstance(x, Formula)}, self.parameters)
        defaults = {parameter.name: parameter.default for parameter in self.parameters}
        self._read_census(arguments, defaults | self.settings)
        if self.data and self.is_beside_data:
            defaults |= {"warmup": 0, "transient": 0, "steps": self.data.steps}
        values = defaults | self.settings
        if self.ties.formulas:
            tried = {
                x.name: x.at(_spread_indices(axis, k)) for k, axis in enumerate(self.axes) for x in self.along(axis)
            }
            self.ties.checked(values | tried)
            values |= self.ties.checked(values | {name: axis.value(0) for name, axis in self.swept.items()})
        self.values: dict[str, Value] = values

    def _read_census(self, arguments: Mapping[str, Any], values: Mapping[str, Value]) -> None:
        """Read the `data`. If single orbits are recorded, they are `is_beside_data`, and by default span its times."""
        given = arguments.get("data")
        first_cell = {name: axis.value(0) for name, axis in self.swept.items()} if given is not None else {}
        with within("data"):
            self.data = None if given is None else parse_census(given, Shape.at(self.model, {**values, **first_cell}))
        with within("measures"):
            measures = [normalized(name) for name in entries.names(arguments.get("measures"))]
        has_range = any(axis.span or isinstance(axis, Numbering) for axis in self.axes)
        self.is_beside_data = bool(self.data) and not has_range and ("orbit" in measures or not measures)

    def _whole_ties_along(self, axis: Axis) -> Iterator[Axis]:
        """Yield the values along an axis of each tied whole number that follows it, as sizes and lengths may.

        The model's shapes and the longest run are found from these, which needs each to follow one axis only.
        """
        moving = {member.name: member for member in self.along(axis)}
        for name in self.ties.following(moving):
            if self.model.parameter(name).whole:
                if others := sorted((self.ties.sources[name] & self.swept.keys()) - moving.keys()):
                    raise InputError(f"a whole number can follow only one axis; fix {others[0]}", "set", name)
                tied = self.ties.checked(self.values | self.cell_at({}) | {k: x.values for k, x in moving.items()})
                yield Axis(name, axis.count, listed=tuple(tied[name].astype(int).tolist()))

    def _refuse_running_past_tables(self) -> None:
        """Raise `InputError` if a table that the model reads by time ends before the longest run does."""
        for end in filter(None, (shape.table_end for shape in self.shapes)):
            lengths = {name: self.greatest_value(name) for name in PROTOCOL}
            if sum(lengths.values()) > end.steps:
                taken = " + ".join(f"{name} {length:,}" for name, length in lengths.items() if length)
                cause = f"{end.name} has {end.rows:,} rows, enough for {end.steps:,} steps, but the run takes {taken}"
                shorter = "".join(f"--{name} 0 " for name in ("warmup", "transient") if lengths[name])
                repeat = f"write {end.name}[t % {end.rows}] to repeat them"
                shorten = f"give {shorter}--steps {end.steps}, " if end.steps else ""
                raise InputError(f"{cause}; {shorten}add rows, or {repeat}")

    def __setattr__(self, name: str, value: Any) -> None:
        """Let each attribute be assigned once, so that nothing changes after `__init__`."""
        if name in vars(self):
            raise AttributeError(f"an experiment never changes; use replace to get one with another {name}")
        super().__setattr__(name, value)

    def axis(self, name: str) -> Axis:
        """Return the axis with this name, or raise `InputError` if there is none."""
        by_name = {axis.name: axis for axis in self.axes}
        return by_name[lookup(name, by_name, "axis")]

    def along(self, axis: Axis) -> tuple[Axis, ...]:
        """Return the parameters that change along an axis: its own and those linked to it, or those that it numbers."""
        return self._numbered[axis] if isinstance(axis, Numbering) else (axis, *self.linked.get(axis.name, ()))

    def cell_at(self, indices: Mapping[str, int]) -> dict[str, Value]:
        """Return the values of the parameters in `swept` at an index along each axis, which is 0 if none is given."""
        return {x.name: x.value(indices.get(axis.name, 0)) for axis in self.axes for x in self.along(axis)}

    def values_at(self, cell: Mapping[str, Value]) -> dict[str, Value]:
        """Return the value of every parameter, tied ones included, where those in `cell` have the given values."""
        values = {**self.values, **cell}
        return values | self.ties.evaluated(values, self.ties.following(cell))

    def greatest_value(self, name: str) -> int:
        """Return the greatest value that a whole-number parameter takes, whether it is swept or fixed."""
        return max(self.extreme_values(name))

    @property
    def most_steps(self) -> int:
        """This is the most steps that a run can take, with its warmup and its transient."""
        return sum(map(self.greatest_value, PROTOCOL))

    def extreme_values(self, name: str) -> list[int]:
        """Return values of a whole-number parameter that include its least and its greatest."""
        axis = next((member for group in self.axis_groups for member in group if member.name == name), None)
        return list(map(int, axis.extremes if axis else [self.values[name]]))

    @property
    def kept_axes(self) -> list[Axis]:
        """These are the axes that are not averaged away, and so are the dimensions of the result."""
        return [axis for axis in self.axes if axis.name not in self.average]

    @property
    def is_sampled(self) -> bool:
        """This is true if the result has an axis of samples or of cases, so that it is no grid of parameters."""
        return any(isinstance(axis, Numbering) for axis in self.kept_axes)

    @property
    def changing(self) -> list[str]:
        """These name the parameters that differ between the result's cells, with the tied ones last."""
        names = [member.name for axis in self.kept_axes for member in self.along(axis)]
        averaged = self.ties.following(self.swept.keys() - names)
        return [*names, *(name for name in self.ties.following(names) if name not in averaged)]

    @property
    def averaged(self) -> bool:
        """This is true if a value in the result is an average of several runs, over an axis or over replicates."""
        return bool(self.average) or self.replicates > 1

    @property
    def is_replicated(self) -> bool:
        """This is true if a value in the result is an average of runs that have different random numbers."""
        return self.replicates > 1 or "seed" in self.average

    @property
    def species_names(self) -> list[str]:
        """These name each variable of the state, and each site of those that are lattices."""
        names = (each.name for shape in self.shapes for each in shape.populations if not each.is_past)
        return list(dict.fromkeys([*names, *(label for shape in self.shapes for label in shape.state_labels)]))

    @cached_property
    def lattices(self) -> dict[str, Sequence[str]]:
        """This gives the labels of each lattice's sites by its name, unless that name is a label itself."""
        shown = [each for shape in self.shapes for each in shape.shown]
        sites: dict[str, Sequence[str]] = {}
        for lattice in (each for each in shown if each.dims):
            earlier = sites.get(lattice.name)
            sites[lattice.name] = list(dict.fromkeys([*earlier, *lattice.labels])) if earlier else lattice.labels
        return {name: labels for name, labels in sites.items() if name not in self.labels}

    def _warnings_of(self, parameter: Parameter) -> Iterator[str]:
        """Yield a warning if the parameter exceeds its advised bound, or if it was given but has no effect."""
        axis = self.swept.get(parameter.name)
        values = axis.extremes if axis else [self.values[parameter.name]]
        if parameter.warn_above:
            bound, consequence = parameter.warn_above
            if any(not isinstance(value, str) and value > bound for value in values):
                yield f"{parameter.name} is above {bound}: {consequence}"
        is_given = axis or parameter.name in self.ties or values[0] != parameter.default
        # A name such as "X_0" is the starting value of the species X, which the model may lack at these sizes.
        if parameter.name not in self.model.defaults and parameter.name.removesuffix("_0") not in self.labels:
            yield f"{parameter.name} has no effect, as there is no {parameter.name.removesuffix('_0')}"
        # `only_when` names the parameters that decide whether this one matters. If one is swept, it may in some cells.
        if is_given and not parameter.applies(self.values) and self.swept.keys().isdisjoint(parameter.only_when):
            reason = " and ".join(f"{name} is {format_value(self.values[name])}" for name in parameter.only_when)
            yield f"{parameter.name} has no effect while {reason}"

    def _parse_linked(self, name: str, given: object) -> tuple[Axis, ...]:
        """Return the axes of the parameters that move with the axis `name`. Each must have as many values as it has."""
        others = tuple(Axis.parse(parameter, values) for parameter, values in entries.by_parameter(self.model, given))
        count = self.sweep[lookup(name, self.sweep, "axis")].count
        if any(other.count != count for other in others):
            raise InputError(f"each parameter linked to {name} needs {count} values, as {name} has")
        return others

    def _parse_follow(self, given: object) -> Follow:
        """Return the followed axis, from a `Follow` or a text such as "r" or "r:down".

        The state is carried from cell to cell, so the axis must not be averaged, and its parameter must not be one that
        splits runs into separate batches (the sets of runs that are stepped together), as a number of species does.
        """
        if isinstance(given, Follow):
            name, direction = given.axis, given.direction
        else:
            name, _, direction = entries.text(given).partition(":")
        axis = self.axis(name)
        has_whole_tie = any(self.model.parameter(name).whole for name in self.ties.following([axis.name]))
        if isinstance(axis, Numbering) or has_whole_tie:
            raise InputError(f"{axis.name} cannot be followed: choose a swept rate, to which no whole number is tied")
        if self.model.parameter(axis.name).batch_key or axis.name in self.average:
            raise InputError(f"{axis.name} cannot be followed: choose a rate that is not averaged away")
        return Follow(axis.name, entries.member(direction or Direction.UP, Direction, "direction"))


def _spread_indices(axis: Axis, dimension: int) -> np.ndarray:
    """Return indices along the axis with this number, which with those of the others give the corners and then more."""
    corners = (np.arange(_CELLS_TRIED) >> dimension & 1) * (axis.count - 1)
    return np.concatenate([corners, (uniform(np.arange(_CELLS_TRIED), dimension, "") * axis.count).astype(int)])
