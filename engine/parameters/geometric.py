"""This module computes the values of a logarithmic axis, which form a geometric progression.

They are worked out in decimal arithmetic. That makes a power of ten exactly the 1e-05 that a user would type, and gives
the same bits on any processor, which numpy's `power` does not promise.

An axis is the sequence of values that a parameter takes in a sweep.
"""

import decimal
import functools
import itertools
import math
import operator

import numpy as np

# An axis of up to this many points is tabulated in full, so each value is rounded only once. A longer axis takes each
# value as a product of entries from two tables.
_TABLE_SIZE = 4096
_DECIMAL_CONTEXT = decimal.Context(prec=40)
_ROUNDING_SLACK = 1e-9  # This keeps a quotient that should be whole from being floored to the number below.


def geometric(first: float, last: float, count: int, indices: np.ndarray) -> np.ndarray:
    """Return the terms at `indices` of the geometric progression of `count` terms from `first` to exactly `last`."""
    values, factors = _tables(first, last, count)
    stride = len(factors)
    is_last = (indices == count - 1) & (count > 1)
    return np.where(is_last, last, values[indices // stride] * factors[indices % stride])


@functools.lru_cache(maxsize=32)
def _tables(first: float, last: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return every `stride`-th term of the progression, and the `stride` factors that give the terms in between."""
    stride = math.ceil(count / _TABLE_SIZE)
    with decimal.localcontext(_DECIMAL_CONTEXT):
        start = decimal.Decimal(repr(first))
        ratio = ((decimal.Decimal(repr(last)) / start).ln() / max(1, count - 1)).exp()
        return _progression(start, ratio**stride, math.ceil(count / stride)), _progression(
            decimal.Decimal(1), ratio, stride
        )


def _progression(start: decimal.Decimal, ratio: decimal.Decimal, count: int) -> np.ndarray:
    """Return start, start * ratio, start * ratio^2 and so on, as `count` terms that are each rounded to a float."""
    return np.array(list(itertools.accumulate([ratio] * (count - 1), operator.mul, initial=start)), float)


def most_whole_points(first: float, last: float) -> int:
    """Return the most points that a logarithmic axis can have and be sure that they round to distinct whole numbers.

    The gap is smallest at the low end, where it is at least 1 if the ratio between points is at least 1 + 1 / low.
    """
    low, high = sorted((first, last))
    return 1 + math.floor(math.log(high / low) / math.log1p(1 / low) + _ROUNDING_SLACK)
