"""This module numbers an experiment's runs, and decides the order in which they are computed.

A cell is one value of each axis, and a run is one orbit of a cell. Every run has a position in the order, and a tile,
the unit of work, is a range of positions.

The order goes from coarse to fine by bit reversal, as in the van der Corput sequence; see Niederreiter (1992). The
lowest bit of a position is the highest bit of the index along a range, so 8 points are visited as 0, 4, 2, 6, 1, 5, 3,
7. With several ranges, their bits are interleaved. Any first part of the order is thus spread evenly over the sweep: a
picture shows its outline early, and the time so far predicts the time left.

A range is padded to a power of two, so some positions hold no run. Listed axes and a followed axis are not thinned in
this way. The order is part of the saved-run format, and must not change.

An axis is a swept parameter, whose values are either a range, which has a `span`, or a list. A replicate repeats a cell
with other random numbers. A flat index numbers the entries of an array in row-major order, as `np.ravel` does.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..experiment import Experiment
from ..parameters import Numbering


@dataclass(frozen=True)
class _Digit:
    """A position is a mixed-radix number, and this is one of its digits.

    The digit's value is below `radix`. That value times `weight` is added to the index along `dimension`.
    """

    dimension: int
    radix: int
    weight: int = 1


class Grid:
    """A grid is the array of all an experiment's runs, with the order in which they are computed.

    Its dimensions are the axes as given, then the replicate, and then the segment, which is a part of a long recorded
    orbit that is computed as a run of its own. `kept` lists the dimensions that the result has, and `averaged` those
    that it averages over. `size` counts the runs, and `positions` includes the padding too.
    """

    def __init__(self, experiment: Experiment) -> None:
        self._axes = experiment.axes
        names = [axis.name for axis in self._axes]
        replicate, segment = len(names), len(names) + 1
        self.shape = (*(axis.count for axis in self._axes), experiment.replicates, experiment.layout.segments)
        self.size = math.prod(self.shape)
        self.kept = [dimension for dimension, name in enumerate(names) if name not in experiment.average]
        self.averaged = [dimension for dimension in range(replicate + 1) if dimension not in self.kept]
        # Along a followed axis each cell starts where the one before ended, so a tile must hold whole lines of that
        # axis. `line` is the number of positions in one.
        self.followed = names.index(experiment.follow.axis) if experiment.follow else None
        self.line = 1 if self.followed is None else self.shape[self.followed]
        # The digits are listed from the fastest changing to the slowest. Those of the averaged axes come after those
        # of the kept ones, so every point of a picture has a first value before any average is refined.
        self._digits = [] if self.followed is None else [_Digit(self.followed, self.line)]
        for group in (self.kept, self.averaged):
            reordered = [dimension for dimension in group if dimension not in (self.followed, replicate)]
            self._digits += self._coarse_to_fine(reordered)
        self._digits += [_Digit(dimension, self.shape[dimension]) for dimension in (replicate, segment)]
        self.positions = math.prod(digit.radix for digit in self._digits)

    def _coarse_to_fine(self, dimensions: list[int]) -> list[_Digit]:
        """Return the digits for these dimensions, with the fastest changing first.

        A listed axis is a single digit, so all its values appear at once. A range has a digit for each bit of its
        index. The bits that stride the largest fraction of their axis come first, which refines all ranges together.
        Samples and cases come last and in their own order, since a first part of the samples is even already.
        """
        lists, bits, numbered = [], [], []
        for dimension in dimensions:
            axis = self._axes[dimension]
            if axis.span:
                bits += [_Digit(dimension, 2, 1 << bit) for bit in range((axis.count - 1).bit_length())]
            else:
                (numbered if isinstance(axis, Numbering) else lists).append(_Digit(dimension, axis.count))
        return lists + sorted(bits, key=lambda digit: -digit.weight / self.shape[digit.dimension]) + numbered

    def positions_of(self, runs: np.ndarray) -> np.ndarray:
        """Return the position of each of these runs, which are given as flat indices into `shape`."""
        offsets, place = [np.zeros(count, np.int64) for count in self.shape], 1
        for digit in self._digits:
            offsets[digit.dimension] += np.arange(self.shape[digit.dimension]) // digit.weight % digit.radix * place
            place *= digit.radix
        return np.sum([each[index] for each, index in zip(offsets, np.unravel_index(runs, self.shape))], axis=0)

    def cells(self, start: int, stop: int, copied: np.ndarray | None = None) -> np.ndarray:
        """Return the runs at the positions from `start` up to `stop`, as sorted flat indices into `shape`.

        Positions in the padding hold no run, so there may be fewer runs than positions. The positions in `copied` are
        left out too.
        """
        rest = np.arange(start, stop) if copied is None else np.delete(np.arange(start, stop), copied - start)
        indices = np.zeros((len(self.shape), len(rest)), np.int64)
        for digit in self._digits:
            rest, value = np.divmod(rest, digit.radix)
            indices[digit.dimension] += value * digit.weight
        inside = (indices < np.array(self.shape)[:, None]).all(axis=0)
        return np.sort(np.ravel_multi_index(tuple(indices[:, inside]), self.shape))
