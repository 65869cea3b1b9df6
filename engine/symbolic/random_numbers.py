"""This module builds counter-based random numbers (Salmon et al. 2011).

A draw is a hash of counters that say where and when it is drawn, such as the seed, the replicate, the step and the
species. No generator has a state, so a draw does not depend on the order in which runs are computed. The hash is
SplitMix64 (see compiler/maths.py), which is not cryptographic.

The functions build expression graphs, which are evaluated later. A run is one orbit, and `Op.SCRAMBLE` hashes a key and
one counter into a uniform number, which can be the key for the next counter.
"""

import math
from collections.abc import Iterable

from .graph import Expr, Operand, apply, log
from .operations import Op


def hashed_uniform(key: Operand, counters: Iterable[Operand]) -> Expr:
    """Return a random number that is uniform on (0, 1), by hashing each counter into the key in turn.

    The counters are integers from 0 to below 2^52. Different keys or counters give draws that behave as independent.
    """
    for counter in counters:
        key = apply(Op.SCRAMBLE, key, counter)
    assert isinstance(key, Expr)
    return key


def normal(first: Expr, second: Expr) -> Expr:
    """Return a standard normal number made from two independent uniform ones below 1 (Box and Muller 1958)."""
    radius = apply(Op.SQRT, -2 * log(1 - first))
    return radius * apply(Op.COS, 2 * math.pi * second)
