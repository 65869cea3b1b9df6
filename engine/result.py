"""What `run` returns."""

import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from .errors import InputError, lookup
from .storage.export import save_csv
from .storage.frames import data_frame, dataset
from .storage.table import RunTable
from .support.folders import output_path


class Result(RunTable):
    """`result["lyapunov"]` is an array with one dimension for each of `result.axes`, in order.

    A measure with several rows for a cell, such as `orbit`, has one dimension more. Undefined numbers are
    NaN. Categories are strings, empty where undefined.
    """

    @property
    def axes(self) -> dict[str, np.ndarray]:
        """The values along each axis that was not averaged away."""
        return {axis.name: axis.values for axis in self.experiment.kept_axes}

    @property
    def caveat(self) -> str:
        """A line that counts the cells whose answers are undecided or incomplete, and says what to try; or ""."""
        cells, parts = math.prod(self.shape), []
        for doubt, count in self.doubts().items():
            which = "the result is" if cells == 1 else f"{count:,} of {cells:,} cells {'is' if count == 1 else 'are'}"
            parts.append(f"{which} {doubt.state} ({doubt.reason}): {doubt.remedy}")
        return "; ".join(parts)

    def __contains__(self, column: object) -> bool:
        try:
            return bool(lookup(column, self.columns, "column"))
        except InputError:
            return False

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.array(lookup(column, self.columns, "column"))

    def __repr__(self) -> str:
        return f"<Result of {self.experiment.model.name}: shape {self.shape}, columns {', '.join(self.columns)}>"

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table, and beside it the experiment file that reproduces it."""
        save_csv(self, output_path(os.fspath(path)))

    def to_pandas(self) -> Any:
        """A DataFrame with the CSV's rows and columns."""
        return data_frame(self)

    def to_xarray(self) -> Any:
        """A Dataset with a variable for each column, over the axes."""
        return dataset(self)
