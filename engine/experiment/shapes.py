"""The shapes that a model takes over a sweep."""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ..errors import InputError
from ..models import Model, Shape
from ..parameters import Axis, Value
from ..support import limits

Together: TypeAlias = Sequence[Axis]  # an axis, and those linked to it


def every_shape(model: Model, values: Mapping[str, Value], sweep: Sequence[Together]) -> list[Shape]:
    places = [_one_for_each_form(model, together, together[0].count) for together in sweep]
    return _distinct(model, _cells(values, sweep, places))


def extreme_shapes(model: Model, values: Mapping[str, Value], sweep: Sequence[Together]) -> list[Shape]:
    """For each choice, the least size and the greatest, checked by the model.

    These few have every species between them, so a sweep over a thousand sizes is as quick to describe as any.
    """
    places, counts = [], []
    for together in sweep:
        axis = together[0]
        parameter = model.parameter(axis.name)
        # A range that has more forms than the limit shows it in its first places.
        own = _one_for_each_form(model, together, min(axis.count, limits.STRUCTURES + 1) if axis.span else axis.count)
        counts.append(len(own))
        if parameter.is_size and len(together) == 1:
            own = _of_extremes(axis)
        elif len(own) == 1 and any(model.parameter(each.name).whole for each in together):
            own = [axis.count - 1, 0]  # the shape stays, but the model may refuse either end
        places.append(own)
    if math.prod(count for count in counts if count > 2) > limits.STRUCTURES:
        raise InputError(f"over the limit of {limits.STRUCTURES:,} sizes of model; use fewer", "sweep")
    cells = list(_cells(values, sweep, places))
    for cell in cells:
        model.check(cell)
    return _distinct(model, cells)


def labels_of(shapes: Sequence[Shape]) -> list[str]:
    """Every species and output that any of them has, prey first in a lattice."""
    labels: dict[str, None] = {}
    for same_place in itertools.zip_longest(*(shape.shown for shape in shapes)):
        for population in dict.fromkeys(filter(None, same_place)):
            labels |= dict.fromkeys(population.labels)
    return list(labels)


def _one_for_each_form(model: Model, together: Together, count: int) -> list[int]:
    """Among the first `count` places along an axis, one for each form that it gives the equations."""
    forms: list[Iterable[Hashable]] = []
    for axis in together:
        if form := model.parameter(axis.name).structure_of:
            forms.append(map(form, axis.at(np.arange(count)).tolist()))
    return list({form: place for place, form in enumerate(zip(*forms))}.values()) or [0]


def _of_extremes(axis: Axis) -> list[int]:
    return [0, axis.count - 1] if axis.span else [int(axis.values.argmin()), int(axis.values.argmax())]


def _cells(
    values: Mapping[str, Value], sweep: Sequence[Together], places: Sequence[Sequence[int]]
) -> Iterator[dict[str, Value]]:
    """Every parameter's value, at each combination of the places along the axes."""
    names = [axis.name for together in sweep for axis in together]
    points = [zip(*(axis.at(np.array(own)).tolist() for axis in together)) for together, own in zip(sweep, places)]
    for chosen in itertools.product(*points):
        yield {**values, **dict(zip(names, itertools.chain(*chosen)))}


def _distinct(model: Model, cells: Iterable[Mapping[str, Value]]) -> list[Shape]:
    return list(dict.fromkeys(Shape.at(model, cell) for cell in cells))
