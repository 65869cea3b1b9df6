"""This module supplies the random numbers that a replicate draws once, such as a community's rates.

A replicate is one random realisation of a model. Its numbers depend only on the seed and the replicate's number, so
every point of a sweep uses the same ones. Noise that is drawn afresh at each step is computed elsewhere.

A run is one orbit, and many runs are stepped together. An input is a named array that the equations read. An ordinary
input has a value for each run, and a shared one has a single value for all of them.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..parameters import Parameter
from ..symbolic import Expr, Op, Shared

# Each run carries its own copy of up to this many draws. A model with more is stepped in batches (groups of runs) that
# are all of one replicate, so that they can share one copy.
MOST_DRAWS_PER_LANE = 420


def chance(replicates: int, of: str) -> tuple[Parameter, Parameter]:
    """Return the parameters `replicates` and `seed`, which every random model has.

    `replicates` is the default number, and `of` names them in the help text, as in "random communities".
    """
    return (
        Parameter("replicates", f"{of} to average", replicates, 1, 10**6, whole=True),
        Parameter("seed", f"chooses the {of}", 0, 0, 2**53, (0, 9), whole=True),
    )


def drawn(inputs: Sequence[Expr], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return numbers uniform on [0, 1) for each of the symbolic `inputs`, by its name.

    `values` gives each run's seed and replicate, and the inputs take consecutive parts of that pair's stream. An
    ordinary input gets an array [*its shape, run]. A shared input gets one table, as its runs are all of one replicate.
    """
    pairs = np.stack(np.broadcast_arrays(values["seed"], values["replicate"]), axis=-1).reshape(-1, 2)
    distinct_pairs, pair_of_run = np.unique(pairs.astype(np.int64), axis=0, return_inverse=True)
    sizes = [node.size for node in inputs]
    boundaries = np.cumsum(sizes)[:-1]
    streams = [np.split(stream(*pair, sum(sizes)), boundaries) for pair in distinct_pairs.tolist()]
    draws: dict[str, Any] = {}
    for node, parts in zip(inputs, zip(*streams)):
        if node.op == Op.SHARED:
            draws[node.detail] = Shared(parts[0])
        else:
            by_pair = np.stack(parts, axis=-1).reshape(*node.shape, -1)
            draws[node.detail] = by_pair[..., pair_of_run.ravel()]
    return draws


@functools.lru_cache(maxsize=1)
def stream(seed: int, replicate: int, count: int) -> np.ndarray:
    """Return the first `count` numbers, uniform on [0, 1), for a seed and a replicate.

    They are made from PCG64's raw output, because numpy keeps that the same across versions but may change its
    distributions. Each number takes the top 53 of 64 bits, which is all that a double holds.
    """
    raw = np.random.PCG64([seed, replicate]).random_raw(count)
    return (raw >> np.uint64(11)) * 2.0**-53
