"""Random numbers that a replicate draws once, such as a community's rates."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..parameters import Parameter
from ..symbolic import Expr, Shared

MOST_DRAWS_PER_LANE = 420  # past this, a batch is of one replicate, and its runs share the draws


def chance(replicates: int, of: str) -> tuple[Parameter, Parameter]:
    """The parameters that every random model has."""
    return (
        Parameter("replicates", f"{of} to average", replicates, 1, 10**6, whole=True),
        Parameter("seed", f"chooses the {of}", 0, 0, 2**53, (0, 9), whole=True),
    )


def drawn(inputs: Sequence[Expr], values: Mapping[str, Any]) -> dict[str, Any]:
    """Each input's numbers, uniform on [0, 1). They take them in turn from the stream of a seed and a replicate."""
    keys = np.stack(np.broadcast_arrays(values["seed"], values["replicate"]), axis=-1).reshape(-1, 2)
    distinct, which = np.unique(keys.astype(np.int64), axis=0, return_inverse=True)
    sizes = [node.size for node in inputs]
    streams = [np.split(stream(*key, sum(sizes)), np.cumsum(sizes)[:-1]) for key in distinct.tolist()]
    found: dict[str, Any] = {}
    for node, parts in zip(inputs, zip(*streams)):
        if node.op == "shared":
            found[node.detail] = Shared(parts[0])
        else:
            found[node.detail] = np.stack(parts, axis=-1).reshape(*node.shape, -1)[..., which.ravel()]
    return found


@functools.lru_cache(maxsize=1)
def stream(seed: int, replicate: int, count: int) -> np.ndarray:
    """numpy keeps PCG64's raw stream, unlike its distributions, for good."""
    return (np.random.PCG64([seed, replicate]).random_raw(count) >> np.uint64(11)) * 2.0**-53
