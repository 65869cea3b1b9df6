"""This module defines `Measure`, the base class of everything that can be computed over a sweep.

Tables, saved runs, figures and the app work from what a measure declares here. A cell is one point of the sweep, and a
run is one orbit of a cell, which has several if the model is random. A tile is a range of runs that is computed as one
piece. A measure has columns, which it refers to by `Column.handle`, and may give several rows of them for a cell.

`Setup` describes the model, the sweep and the options before anything is computed, and `Orbits` gives the runs of a
tile at each stage of their orbits. In an array's shape, *cell stands for one dimension for each swept axis.
"""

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

# A reader takes the handle of one of a measure's columns, and returns that column over all cells.
Reader: TypeAlias = Callable[[str], np.ndarray]


class Row(Enum):
    """This says what one row of a measure stands for, which decides how it is usually drawn."""

    CELL = auto()  # The row describes the whole cell. It is drawn as a heatmap, as curves or in a table.
    STEP = auto()  # The row is the state at one time. It is drawn in a bifurcation diagram, phase portrait or series.
    BIN = auto()  # The row is a region of state space, with a weight. It is drawn as steps are.
    FUNCTION = auto()  # The row is a function's value at one lag or frequency. It is drawn as a curve or a heatmap.
    POINT = auto()  # The row is a special state, such as a fixed point. It is marked over other figures.
    SHARE = auto()  # The row is one outcome, with its share of the cell's starts. Shares are drawn as stacked bands.
    BIFURCATION = auto()  # The row is a bifurcation that lies between cells. It is marked over other figures.
    STRATEGY = auto()  # The row is a special value of a trait, between cells. It is marked over other figures.

    @property
    def is_between_cells(self) -> bool:
        """This is true if the row has parameter values of its own, so that the measures of its cell do not apply."""
        return self in (Row.BIFURCATION, Row.STRATEGY)

    @property
    def traces_orbit(self) -> bool:
        """This is true if the rows together show where the orbit goes."""
        return self in (Row.STEP, Row.BIN)

    @property
    def is_overlay(self) -> bool:
        """This is true if the rows are marked over another measure's figure."""
        return self is Row.POINT or self.is_between_cells


@dataclass(frozen=True)
class CellMap:
    """A cell map holds one number for each cell, for a heatmap. If it has `names`, the numbers index them."""

    values: np.ndarray
    names: Sequence[str] | None = None
    title: str = ""


@dataclass(frozen=True)
class Caveat:
    """A caveat is a way in which a run's answer is undecided or incomplete, in words for the user."""

    state: str  # This completes "3 cells are ...".
    remedy: str  # This says what to try, briefly enough for the readout at the app's cursor.
    reason: str
    is_undecided: bool = False  # This is true if the answer might be either way, and is not merely incomplete.


class Measure(ABC):
    """A measure is something that can be computed for every cell. A subclass must write `columns` and `compute`."""

    name: str
    row = Row.CELL
    tag = ""  # If there are several rows, this names the column that gives each row's time, weight or kind.
    options: tuple[str, ...] = ()  # These name the options that the measure reads from `Setup`.
    survives_overflow = False  # Unless this is true, the values of a run that diverged are replaced by NaN.
    averages = True  # This says whether the columns may be averaged over runs.
    can_follow = True  # If this is false, the measure starts its orbits afresh even along a followed axis.
    cost = 0.0  # This is roughly the number of instructions that a run needs besides its steps.
    step_cost_factor = 1.0  # The measure's steps take about this many times as long as plain ones.
    describes_dynamics = False  # This is true if the measure says what kind of attractor or bifurcation there is.
    overlaps = False  # If this is true, several cells may give the same row, and `repeated` finds the copies.

    @abstractmethod
    def columns(self, setup: Setup) -> list[Column]:
        """Return the columns that are stored for each run, including hidden ones."""

    @abstractmethod
    def compute(self, orbits: Orbits) -> Mapping[str, np.ndarray]:
        """Return each column by its handle, as [run] or [row, run]. Columns and rows left out are undefined."""

    def rows(self, setup: Setup) -> int:
        """Return the most rows that `compute` gives, or 0 for one value. A row whose first column is NaN is unused."""
        return 0

    def length(self, setup: Setup) -> int:
        """Return the most rows for a cell. If that exceeds `rows`, the cell is cut into several runs, or segments."""
        return self.rows(setup)

    def least_tile(self, setup: Setup) -> int:
        """Return the number of runs below which a tile's time would be mostly this measure's overhead.

        The sweep is cut into tiles with this as a guide to their least size.
        """
        return 1

    def orbits_per_run(self, setup: Setup) -> int:
        """Return how many orbits the measure steps side by side for each run, if it tries several starts."""
        return 1

    def instructions(self, setup: Setup, step: float) -> float:
        """Return roughly the instructions that a run takes if the measure has steps of its own, or else 0.

        `step` is the instructions in one step of the model.
        """
        return 0

    def working_bytes(self, setup: Setup) -> float:
        """Return the memory that one run takes while it is computed, if that is far more than its state."""
        return 0

    def repeated(self, read: Reader, setup: Setup) -> np.ndarray:
        """Return a mask [*cell, row] of the rows to hide because another cell gives them too. See `overlaps`."""
        raise NotImplementedError

    def agrees_between(self, setup: Setup, other: Setup) -> bool:
        """Return whether a cell gets the same numbers in two sweeps that differ only in their ranges."""
        return not self.row.is_between_cells

    def uses_skeleton(self, setup: Setup) -> bool:
        """Return whether the measure is given the model without its noise.

        Data are fitted with noise, but the question of where they lie is one about the deterministic skeleton.
        """
        return self.describes_dynamics and bool(setup.data) and setup.drive.noise

    def check(self, setup: Setup) -> None:  # noqa: B027
        """Raise `InputError` if the measure makes no sense for this experiment."""

    def refuse_noise(self, setup: Setup, reason: str, instead: str) -> None:
        """Raise `InputError` if the model has noise, with the reason and what to try. `check` may call this."""
        if setup.drive.noise:
            instead = "persistence, variability or density" if setup.drive.jumps else instead
            raise InputError(f"{self.name} needs equations without noise, as {reason}; try {instead}")

    def refuse_jumps(self, setup: Setup, instead: str) -> None:
        """Raise `InputError` if the model has no derivative because of what it draws. `instead` is what to try."""
        if any(shape.drive.jumps for shape in setup.shapes):
            cause = f"{self.name} needs the derivative of a step, and this model's draws jump, so they have none"
            raise InputError(f"{cause}; write each draw's mean in its place, or try {instead}")

    def refuse_unless_repeating(self, setup: Setup) -> None:
        """Raise `InputError` unless the equations repeat exactly, as they must for a start to decide an attractor."""
        self.refuse_noise(setup, "chance decides where a start leads", "survival or mean, with replicates")
        if not setup.drive.is_periodic:
            cause = f"{self.name} needs equations that repeat in t, or there is no attractor to reach"
            raise InputError(f"{cause}; if they do, add forcing = PERIOD to the model")

    def warnings(self, setup: Setup) -> Iterable[str]:
        """Return messages about settings that are allowed, but may not give what the user wants."""
        return ()

    def note(self, setup: Setup) -> str:
        """Return what the user must know to read the result, if there is anything, such as how it was sampled."""
        return ""

    def caveats(self, read: Reader, setup: Setup) -> Mapping[Caveat, np.ndarray]:
        """Return a mask of the runs that each caveat applies to. Here `read` gives only each run's first row."""
        return {}

    # Each of these caveats applies to the cells in which a category of the measure has that label.
    label_caveats: Mapping[str, Caveat] = {}

    def judge_means(self, name: str, read: Reader, error_of: Reader, setup: Setup) -> np.ndarray:
        """Return a column that `is_judged_from_means`, given the other columns' means and their standard errors."""
        raise NotImplementedError(name)

    def judge_errors(self, name: str, read: Reader, error_of: Reader) -> np.ndarray:
        """Return the standard error of a column of numbers that `is_judged_from_means`."""
        raise NotImplementedError(name)

    # The rest of the class says how the measure is shown. A page is one of the figures that the user can turn between.

    # Each key is a pattern such as "mean_*", whose columns share a page of curves. Its value labels the vertical axis.
    groups: Mapping[str, str] = {}
    joint = False  # If this is true, the columns are drawn together on the first page, and then each alone.
    companions: tuple[str, ...] = ()  # The app adds these measures along with this one, as they cost nothing more.
    stays_selected = False  # If this is true, the app keeps this measure when the user chooses another.
    maps_the_interior = False  # If this is true, the heatmap describes only states in which all species are alive.
    is_logarithmic = False  # If this is true, its values span many decades, and are by default drawn on a log scale.
    derived: tuple[Column, ...] = ()  # These columns are not stored. `derive` computes them to be drawn.

    def derive(self, name: str, read: Reader) -> np.ndarray:
        """Return the named one of the `derived` columns, computed from the stored columns."""
        raise NotImplementedError(name)

    def suited_options(self, setup: Setup) -> dict[str, Any]:
        """Return the options that the app should change, to get a good figure, when this measure is chosen."""
        return {}

    def map_pages(self, setup: Setup) -> list[str]:
        """Return the names of the columns worth a heatmap. The predators' come first, as they vary most."""
        shown = [column for column in self.columns(setup) if not column.hidden]
        return [column.name for column in sorted(shown, key=lambda column: column.subject != Role.PREDATOR.total)]

    def on_map(self, column: Column, read: Reader, known: np.ndarray, setup: Setup) -> CellMap:
        """Return what a heatmap of the column shows. `known` marks the cells that have been computed."""
        return CellMap(read(column.handle), column.labels or None)

    def points(self, setup: Setup) -> np.ndarray:
        """Return the lags or frequencies, if the measure's rows are the values of a function at those."""
        raise NotImplementedError

    # The following apply only to a measure whose rows are marked over other figures.

    line_styles: tuple[str, ...] = ()  # These say, for the legend, what solid, broken and dotted curves mean.
    # These kinds of row are isolated points of a parameter plane. The other kinds form curves.
    isolated_kinds: tuple[str, ...] = ()

    def markers(self, read: Reader, setup: Setup) -> Markers:
        """Return the points to draw. By default every row is drawn, and its `tag` column gives its kind."""
        return Markers(read, read(self.tag))

    def searched(self, setup: Setup, axis: Axis) -> np.ndarray:
        """Return the indices along `axis` at which the other axes are searched for bifurcations: by default, all.

        Figures use this to know on which lines of a parameter plane the points of a curve can have been found.
        """
        return np.arange(axis.count)


class Comparison(Measure):
    """A comparison is a measure whose columns depend on all cells together, as the numbering of basins does."""

    averages = False

    @abstractmethod
    def compare(self, cells: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        """Return the visible columns, each as [cell], from what `compute` gave for the cells that are known so far."""


class ScaleFree(Measure):
    """This is a measure with columns that stay the same if all the populations are multiplied by one factor.

    If a matrix model overflows or underflows, those are computed again, from orbits that are rescaled on the way.
    """

    @abstractmethod
    def scale_free(self, rescaled: Orbits) -> Mapping[str, np.ndarray | bool]:
        """Return those columns by handle, each with a mask of the runs in which it is free of scale."""
