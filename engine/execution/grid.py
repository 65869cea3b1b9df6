"""An experiment's cells, and the order in which they are computed.

Cells are visited from coarse to fine, so that any first part of the order is an even sample of the
whole: a picture shows its shape early, and the time so far predicts the time left. A tile is a range of
positions in that order.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..experiment import Experiment


@dataclass(frozen=True)
class _Digit:
    """One digit of a position, which adds `weight` times its value to the place along one dimension."""

    dimension: int
    radix: int
    weight: int = 1


class Grid:
    """Its dimensions are the axes as given, then two more: the replicate, and the segment of a long measure."""

    def __init__(self, experiment: Experiment) -> None:
        self._axes = experiment.axes
        names = [axis.name for axis in self._axes]
        replicate, segment = len(names), len(names) + 1
        self.shape = (*(axis.count for axis in self._axes), experiment.replicates, experiment.layout.segments)
        self.size = math.prod(self.shape)
        self.kept = [place for place, name in enumerate(names) if name not in experiment.average]
        self.averaged = [place for place in range(replicate + 1) if place not in self.kept]
        # A followed axis is computed in order, so a tile takes whole lines of it.
        self.followed = names.index(experiment.follow.axis) if experiment.follow else None
        self.line = 1 if self.followed is None else self.shape[self.followed]
        self._digits = [] if self.followed is None else [_Digit(self.followed, self.line)]  # the fastest first
        for group in (self.kept, self.averaged):
            self._digits += self._coarse_to_fine([place for place in group if place not in (self.followed, replicate)])
        self._digits += [_Digit(place, self.shape[place]) for place in (replicate, segment)]
        self.positions = math.prod(digit.radix for digit in self._digits)

    def _coarse_to_fine(self, places: list[int]) -> list[_Digit]:
        """Lists run whole. Ranges then go bit by bit, the longest strides first."""
        lists, bits = [], []
        for place in places:
            axis = self._axes[place]
            if axis.span:
                bits += [_Digit(place, 2, 1 << bit) for bit in range((axis.count - 1).bit_length())]
            else:
                lists.append(_Digit(place, axis.count))
        return lists + sorted(bits, key=lambda digit: -digit.weight / self.shape[digit.dimension])

    def cells(self, start: int, stop: int) -> np.ndarray:
        """The cells at these positions, as sorted flat indices. Some positions hold none."""
        rest = np.arange(start, stop)
        places = np.zeros((len(self.shape), len(rest)), np.int64)
        for digit in self._digits:
            rest, value = np.divmod(rest, digit.radix)
            places[digit.dimension] += value * digit.weight
        inside = (places < np.array(self.shape)[:, None]).all(axis=0)
        return np.sort(np.ravel_multi_index(tuple(places[:, inside]), self.shape))
