"""What `run` returns."""

from os import PathLike
from pathlib import Path

import numpy as np

from .errors import lookup
from .storage.export import save_csv
from .storage.table import RunTable


class Result(RunTable):
    """`result["lyapunov"]` is an array with one dimension for each of `result.axes`, in order.

    A measure with several rows for a cell, such as `orbit`, has one dimension more. Undefined numbers are
    NaN. Categories are strings, empty where undefined.
    """

    @property
    def axes(self) -> dict[str, np.ndarray]:
        """The values along each axis that was not averaged away."""
        return {axis.name: axis.values for axis in self.experiment.kept_axes}

    def __getitem__(self, column: str) -> np.ndarray:
        return self.array(lookup(column, self.columns, "column"))

    def __repr__(self) -> str:
        return f"<Result of {self.experiment.model.name}: shape {self.shape}, columns {', '.join(self.columns)}>"

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the table, and beside it the experiment file that reproduces it."""
        save_csv(self, Path(path))
