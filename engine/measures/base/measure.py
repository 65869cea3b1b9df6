"""What a measure declares. Tables, saved runs, figures and the app work from this alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, TypeAlias

import numpy as np

from ...errors import InputError
from ...models import Role
from ...parameters import Axis
from .column import Column
from .markers import Markers
from .orbits import Orbits
from .setup import Setup

Reader: TypeAlias = Callable[[str], np.ndarray]  # one of a measure's columns, by its handle, over all cells


class Row(Enum):
    """What one row of a measure stands for, which decides its usual view."""

    CELL = auto()  # the whole cell: a heatmap, curves or a table
    STEP = auto()  # the populations at one time: a bifurcation diagram, a phase portrait or a series
    BIN = auto()  # a region of the populations, with a weight: drawn as steps are
    POINT = auto()  # a special point of the populations: marked over other figures
    BIFURCATION = auto()  # a place between the cells at which something changes: marked over other figures

    @property
    def traces_orbit(self) -> bool:
        return self in (Row.STEP, Row.BIN)

    @property
    def is_overlay(self) -> bool:
        return self in (Row.POINT, Row.BIFURCATION)


@dataclass(frozen=True)
class CellMap:
    """One number for each cell, for a heatmap. With `names`, each is a place among them."""

    values: np.ndarray
    names: Sequence[str] | None = None
    title: str = ""


@dataclass(frozen=True)
class Caveat:
    """A way in which a run's answer is undecided or incomplete."""

    state: str  # as in "3 cells are ..."
    remedy: str  # short enough for a readout
    reason: str


class Measure(ABC):
    """Something that can be found out about every cell. Only `columns` and `compute` have to be written."""

    name: str
    meaning: str
    row = Row.CELL
    tag = ""  # of several rows, the column that gives each one's time, weight or kind
    options: tuple[str, ...] = ()  # those that it reads from the setup
    survives_overflow = False  # otherwise its values are undefined for a run that diverged
    averages = True
    cost = 0.0  # roughly, in instructions for a run, of work beside the steps
    overlaps = False  # whether several cells may give the same row, which `repeated` then tells

    @abstractmethod
    def columns(self, setup: Setup) -> list[Column]: ...

    @abstractmethod
    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Each column by its handle, as [run] or as [row, run]. Missing columns and rows are undefined."""

    def rows(self, setup: Setup) -> int:
        """The most rows that `compute` gives, or 0 for one value. A row whose first column is NaN is unused."""
        return 0

    def length(self, setup: Setup) -> int:
        """The most rows for a cell. Where that is more than `rows`, the cell is computed in segments."""
        return self.rows(setup)

    def least_tile(self, setup: Setup) -> int:
        """The runs below which a tile would be mostly this measure's overhead."""
        return 1

    def working_bytes(self, setup: Setup) -> float:
        """Return the memory that one run takes while it is computed, if that is far more than its state."""
        return 0

    def repeated(self, read: Reader, setup: Setup) -> np.ndarray:
        """[*cell, row]: the rows that are hidden, since another cell gives them too."""
        raise NotImplementedError

    def check(self, setup: Setup) -> None:  # noqa: B027
        """Raise `InputError` if the measure makes no sense here."""

    def refuse_noise(self, setup: Setup, reason: str) -> None:
        if setup.drive.noise:
            raise InputError(f"{self.name} needs equations without noise, as {reason}")

    def warnings(self, setup: Setup) -> Iterable[str]:
        return ()

    def caveats(self, read: Reader) -> Mapping[Caveat, np.ndarray]:
        """The runs that the user should be told of. `read` gives the first row of each."""
        return {}

    # How it is shown.

    groups: Mapping[str, str] = {}  # pages of curves that stand for many columns, each with its axis's label
    joint = False  # whether its columns are drawn together first, and then each alone
    companions: tuple[str, ...] = ()  # measures that cost nothing more, and that the app adds with it
    lasting = False  # whether it stays on a figure when the app changes the measure
    maps_the_interior = False  # whether its heatmap tells only of points at which all species live
    derived: tuple[Column, ...] = ()  # columns that are only drawn, from `derive`

    def derive(self, name: str, read: Reader) -> np.ndarray:
        raise NotImplementedError(name)

    def suited_options(self, setup: Setup) -> dict[str, Any]:
        """The options to change for it to make a good figure, when it is chosen in the app."""
        return {}

    def map_pages(self, setup: Setup) -> list[str]:
        """The columns worth a heatmap. The predators' come first, as they vary most."""
        shown = [column for column in self.columns(setup) if not column.hidden]
        return [column.name for column in sorted(shown, key=lambda column: column.subject != Role.PREDATOR.total)]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """What a heatmap of the column shows. `known` marks the cells that have been computed."""
        return CellMap(read(column.handle), column.labels or None)

    # How an overlay is drawn.

    line_styles: tuple[str, ...] = ()  # the names of its solid, broken and dotted curves
    isolated_kinds: tuple[str, ...] = ()  # those that are single points of a plane, where the rest trace curves

    def markers(self, read: Reader, setup: Setup) -> Markers:
        return Markers(read, read(self.tag))

    def searched(self, setup: Setup, axis: Axis) -> np.ndarray:
        """The cells of an axis through which the other axes are searched for crossings."""
        return np.arange(axis.count)


class Comparison(Measure):
    """A measure with columns that depend on all cells together."""

    averages = False

    @abstractmethod
    def compare(self, cells: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        """The visible columns [cell], from what `compute` gave for the cells known so far."""
