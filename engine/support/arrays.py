"""This module selects from and joins records of arrays that hold many items side by side.

The numerical code works on many runs, orbits or branches at once. It keeps them in dataclasses whose arrays all have
one entry for each item along their last axis. A run is one set of parameters with its state, and several items, such as
fixed points, may belong to one run.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np


def as_indices(chosen: np.ndarray) -> np.ndarray:
    """Return the indices that `chosen` selects, whether it is a boolean mask or holds indices already."""
    return np.flatnonzero(chosen) if chosen.dtype == bool else chosen


def select(array: np.ndarray, chosen: np.ndarray | slice, contiguous: bool = False) -> np.ndarray:
    """Return the entries along the last axis that a boolean mask, an array of indices or a slice selects.

    NumPy's indexing keeps each item's numbers together in memory. With `contiguous`, the copy is in C order, which is
    quicker for arithmetic across many items. The order in which NumPy adds depends on the layout, so changing a
    caller's choice can change the last bit of a result.
    """
    if contiguous and not isinstance(chosen, slice):
        return array.take(as_indices(chosen), axis=-1)
    return array[..., chosen]


def ordered_sum(values: np.ndarray) -> np.ndarray:
    """Return the sum along the first axis, taken in order. NumPy's own sum rounds differently for a single run."""
    return np.cumsum(values, axis=0)[-1]


def scale_for_squaring(sizes: np.ndarray) -> np.ndarray:
    """Return a power of two near 1 / sqrt(size), by which numbers of each size can be multiplied before squaring.

    The squares then neither overflow nor underflow, even if the numbers later move from that size to about 1.
    """
    return np.ldexp(1.0, -(np.frexp(sizes)[1] // 2))


def keep_freed_memory() -> None:
    """Have glibc keep the memory of freed arrays of up to 16 MB, which it otherwise gives back to the system at once.

    It does so from the first time that it frees a block of that size. Code that makes many temporary arrays of about a
    megabyte would otherwise spend half of its time on page faults.
    """
    np.empty(16_000_000, np.uint8)


def rank_within_run(run: np.ndarray) -> np.ndarray:
    """Return, for each item, how many earlier items belong to the same run. `run` must be sorted.

    For example, the runs [0, 0, 2, 2, 2] give the ranks [0, 1, 0, 1, 2].
    """
    return np.arange(len(run)) - np.searchsorted(run, run)


@dataclass(frozen=True)
class ArrayRecord:
    """An array record is a dataclass whose arrays each have one entry for each item along their last axis."""

    # A subclass sets this to have `take` return arrays in C order; see `select`.
    contiguous: ClassVar[bool] = False

    def take(self, chosen: np.ndarray | slice) -> Self:
        """Return the items that a boolean mask, an array of indices or a slice selects, in that order.

        A field with a `take` method of its own, such as a nested record, is selected from too. Any other field is
        common to all the items, and is kept as it is.
        """
        chosen = chosen if isinstance(chosen, slice) else as_indices(chosen)

        def selected(value: Any) -> Any:
            """Return the part of one field's value that belongs to the chosen items."""
            if isinstance(value, np.ndarray):
                return select(value, chosen, self.contiguous)
            return value.take(chosen) if hasattr(value, "take") else value

        return replace(self, **{field.name: selected(getattr(self, field.name)) for field in fields(self)})

    def joined(self, *others: Self) -> Self:
        """Return these items followed by those of the other records. Every field must be an array or a record."""

        def join(name: str) -> Any:
            """Return one field's values in all the records, end to end."""
            first, *rest = (getattr(record, name) for record in (self, *others))
            return first.joined(*rest) if isinstance(first, ArrayRecord) else np.concatenate([first, *rest], axis=-1)

        return replace(self, **{field.name: join(field.name) for field in fields(self)})
