"""An experiment's cells, and the order in which they are computed.

Cells are visited from coarse to fine, so that any first part of the order is an even sample of the
whole: a picture shows its shape early, and the time so far predicts the time left. A tile is a range of
positions in that order.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..measures import MEASURES

if TYPE_CHECKING:
    from .experiment import Experiment


class Grid:
    """The axes as given, then two more: the replicate, and the segment of a long orbit."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        axes = experiment.axes
        rows = MEASURES["orbit"].rows(experiment)
        self.segments = math.ceil(experiment.orbit_length / rows) if "orbit" in experiment.measures else 1
        self.shape = (*(axis.count for axis in axes), experiment.replicates, self.segments)
        self.size = math.prod(self.shape)
        self.kept = [place for place, axis in enumerate(axes) if axis.name not in experiment.average]
        self.averaged = [place for place in range(len(axes) + 1) if place not in self.kept]
        # A followed axis is computed in order, so a tile takes whole lines of it.
        self.followed = next((k for k, axis in enumerate(axes) if axis.name == experiment.follow[0]), None)
        self.line = 1 if self.followed is None else self.shape[self.followed]
        self._digits = [] if self.followed is None else [(self.followed, self.line, 1)]
        for group in (self.kept, [*self.averaged, len(axes) + 1]):
            self._digits += self._coarse_to_fine([place for place in group if place != self.followed])
        self.positions = math.prod(radix for _, radix, _ in self._digits)

    def _coarse_to_fine(self, places: list[int]) -> list[tuple[int, int, int]]:
        """(axis, radix, weight) for each digit of a position, the fastest first."""
        axes = self.experiment.axes
        ranges = [place for place in places if place < len(axes) and axes[place].span]
        bits = [(place, 2, 1 << bit) for place in ranges for bit in range((self.shape[place] - 1).bit_length())]
        bits.sort(key=lambda digit: -digit[2] / self.shape[digit[0]])
        whole = [(place, self.shape[place], 1) for place in places if place not in ranges]
        return [each for each in whole if each[0] < len(axes)] + bits + [each for each in whole if each[0] >= len(axes)]

    def cells(self, start: int, stop: int) -> np.ndarray:
        """The cells at these positions, as sorted flat indices. Some positions hold none."""
        rest = np.arange(start, stop)
        places = np.zeros((len(self.shape), len(rest)), np.int64)
        for axis, radix, weight in self._digits:
            rest, digit = np.divmod(rest, radix)
            places[axis] += digit * weight
        inside = (places < np.array(self.shape)[:, None]).all(axis=0)
        return np.sort(np.ravel_multi_index(tuple(places[:, inside]), self.shape))

    def groups(self, cells: np.ndarray) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
        """Places in `cells` that can share a kernel, each with their parameters' values."""
        experiment, model = self.experiment, self.experiment.model
        *places, replicate, segment = np.unravel_index(cells, self.shape)
        varying = {"replicate": replicate.astype(float), ":segment": segment.astype(float)}
        for axis, place in zip(experiment.axes, places):
            varying |= {each.name: each.at(place) for each in experiment.along(axis)}
        kinds: list[Any] = [segment > 0]
        for name in experiment.structural:
            form, numbers = model.parameter(name).batch_key or str, {}
            kinds.append([numbers.setdefault(form(value), len(numbers)) for value in varying[name].tolist()])
        if any(model.shares_draws(system.k) for system in experiment.systems):
            kinds += [replicate, np.broadcast_to(varying.get("seed", 0), len(cells))]
        kind = np.zeros(len(cells), np.int64)
        for each in kinds:
            kind = np.unique(kind * len(cells) + np.unique(each, return_inverse=True)[1], return_inverse=True)[1]
        for chosen in np.split(np.argsort(kind, kind="stable"), np.cumsum(np.bincount(kind))[:-1]):
            yield chosen, {**experiment.values, **{name: _common(x[chosen]) for name, x in varying.items()}}


def _common(values: np.ndarray) -> Any:
    """One value where all are the same, which words always are within a group."""
    return values[:1].tolist()[0] if (values == values[0]).all() else values.astype(float)
