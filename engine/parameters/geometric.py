"""Values that are evenly spaced in the logarithm.

They are worked out in decimal arithmetic. So a decade is 1e-05 as typed, and a cell has the same bits on any processor,
which numpy's `power` does not promise.
"""

import decimal
import functools
import itertools
import math
import operator

import numpy as np

_BLOCK = 4096  # places that are each rounded once; a longer axis multiplies two tables of them
_PRECISE = decimal.Context(prec=40)


def geometric(first: float, last: float, count: int, places: np.ndarray) -> np.ndarray:
    values, factors = _tables(first, last, count)
    stride = len(factors)
    return np.where((places == count - 1) & (count > 1), last, values[places // stride] * factors[places % stride])


@functools.lru_cache(maxsize=32)
def _tables(first: float, last: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The value at every so many places, and the factors from there to the places between."""
    stride = math.ceil(count / _BLOCK)
    with decimal.localcontext(_PRECISE):
        start = decimal.Decimal(repr(first))
        ratio = ((decimal.Decimal(repr(last)) / start).ln() / max(1, count - 1)).exp()
        return _series(start, ratio**stride, math.ceil(count / stride)), _series(decimal.Decimal(1), ratio, stride)


def _series(start: decimal.Decimal, ratio: decimal.Decimal, count: int) -> np.ndarray:
    return np.array(list(itertools.accumulate([ratio] * (count - 1), operator.mul, initial=start)), float)


def most_whole_points(first: float, last: float) -> int:
    """So many are sure to round to different whole numbers."""
    low, high = sorted((first, last))
    return 1 + math.floor(math.log(high / low) / math.log1p(1 / low) + 1e-9)
