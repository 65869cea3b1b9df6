"""This module gives the views their access to a result, which may be complete or still being computed.

An axis is a swept parameter, and a cell is one combination of the axes' values. A measure is one analysis, which gives
some of the result's columns. A column has one value for each cell, or several rows, such as the steps of an orbit. Its
key is its name in the result, and its `Field` describes it. A page is a string that names the columns of one figure.

The views are the modules beside this one, which build figures. `self.view` holds the user's drawing options, and its
`where` names a column whose zeros hide their cells. The experiment's `kept_axes` are those that are not averaged away,
and its `shapes` are the variants of the model, such as with different numbers of species, that the sweep spans.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ....engine import Experiment
from ....engine.compiler import stop_if_halted
from ....engine.measures.base import Field, Measure, Reader, Row
from ....engine.models import Role
from ....engine.parameters import Axis
from ....engine.storage.selection import Selection, passing_rows, select
from ....engine.storage.table import RunTable
from ...text.formats import short
from ..figure import Scale, SeriesStyle, fitted_scale

_MAX_POINTS = 3_000_000  # One figure reads about this many points of orbits at most.
MAX_PANELS = 128  # A column is drawn in at most this many panels.
MAX_CURVES = 1000  # A panel overlays at most this many combinations of the other axes' values.
_MIN_ROWS = 32  # At least this many steps of each orbit are read, however many cells there are.


class Data:
    """This is a result together with the experiment that says how to draw it. It caches the columns that it reads.

    `experiment` has the same cells as the result's own experiment, but its `view` (the drawing options) may differ.
    """

    def __init__(self, result: RunTable, experiment: Experiment, most_points: int = _MAX_POINTS) -> None:
        self.result, self.experiment, self.view = result.with_formulas(experiment), experiment, experiment.view
        self.axes = {axis.name: axis for axis in experiment.kept_axes}
        self.known = result.known()  # This mask is true for the cells that have been computed.
        self.most_points = most_points
        self._numbers: dict[tuple[str, bool], np.ndarray] = {}

    def field(self, column: str) -> Field:
        """Return the description of a column, which is either stored or derived from others for drawing."""
        return self.result.experiment.layout.field(column)

    def measures(self, row: Row) -> list[Measure]:
        """Return the experiment's measures whose rows are of this type, such as steps or bifurcations."""
        return [measure for measure in self.experiment.layout.measures if measure.row is row]

    def fields(self, measure: Measure) -> dict[str, Field]:
        """Return the descriptions of a measure's columns, by the names that the measure itself uses for them."""
        return self.result.experiment.layout.of(measure)

    def reader(self, measure: Measure) -> Reader:
        """Return a function that reads a column over all cells, given the measure's own name for it or else its key."""
        return lambda name: self.numbers(self.fields(measure)[name].key if name in self.fields(measure) else name)

    def tag_key(self, measure: Measure) -> str:
        """Return the key of the measure's tag, which is the column that gives each row's time, weight or kind."""
        return self.fields(measure)[measure.tag].key

    def weights(self, column: str) -> np.ndarray | None:
        """Return the weight of each row if the column's rows are a histogram's bins, or else None."""
        measure = self.field(column).measure
        return self.reader(measure)(measure.tag) if measure.row is Row.BIN else None

    @cached_property
    def passing(self) -> Selection:
        """This says which cells pass the experiment's `where`. Without a test they all do, and no lines are counted."""
        return select(self.result) if self.experiment.where else Selection(np.ones(self.known.shape, bool), 0, 0)

    def numbers(self, column: str, series: int = 1, hides_failing: bool = True) -> np.ndarray:
        """Return a column as [*axes] or [*axes, row], with NaN in the cells that the view's `where` hides.

        It is NaN too where a row fails the experiment's `where`, unless `hides_failing` is false.
        A long orbit is cut short, so that a figure with this number of `series` stays within about `most_points`.
        """
        stop_if_halted()
        field = self.field(column)
        if field.column in field.measure.derived:
            return field.measure.derive(column, self.reader(field.measure))
        if (column, hides_failing) not in self._numbers:
            max_rows = max(_MIN_ROWS, self.most_points // (series * self.known.size))
            values = self.result.numbers(column, max_rows if field.measure.row is Row.STEP else None)
            if self.view.where and not self._decides_where(field):
                values[self.numbers(self.view.where) == 0] = np.nan
            if self.experiment.where and hides_failing and not field.column.hidden:
                values[~(self._passing_rows(field, values.shape) if field.rows else self.passing.cells)] = np.nan
            self._numbers[column, hides_failing] = values
        return self._numbers[column, hides_failing]

    def position(self, index: tuple[int, ...]) -> np.ndarray:
        """Return the position among all the cells of the one with these indices, as an array of one."""
        return np.array([np.ravel_multi_index(index, self.result.shape) if index else 0])

    def value(self, column: str, index: tuple[int, ...], is_on_show: bool) -> float:
        """Return one cell's value. A stored column that is not on show is read for that cell alone, to save time."""
        if is_on_show or column not in self.experiment.layout.fields:
            return float(self.numbers(column, hides_failing=False)[index])
        return float(self.result.read(column, self.position(index))[0, 0])

    def hidden_cells(self, field: Field) -> np.ndarray:
        """Return a mask of the cells in which the view's `where` or the experiment's hides a column."""
        hidden = ~self.passing.cells
        if self.view.where and not (self._decides_where(field) or self.field(self.view.where).rows):
            hidden |= self.numbers(self.view.where) == 0
        return hidden

    def _decides_where(self, field: Field) -> bool:
        """Return whether a column is the view's `where`, or may be one of those that it is derived from."""
        where = self.field(self.view.where)
        return field.key == where.key or (
            where.key in self.experiment.layout.derived and field.measure is where.measure
        )

    def _passing_rows(self, field: Field, shape: tuple[int, ...]) -> np.ndarray:
        """Return a mask of this shape, [*axes, row], of the rows of a column that pass the experiment's `where`."""
        mask = np.empty((self.known.size, shape[-1]), bool)
        for cells in self.result.chunks(field.rows):
            for segment, first in enumerate(range(0, shape[-1], field.rows)):
                rows = passing_rows(self.result, cells, field.measure, segment)
                mask[cells, first : first + field.rows] = rows[:, : shape[-1] - first]
        return mask.reshape(shape)

    def section(self, values: np.ndarray, at: Mapping[str, int], *free: str) -> np.ndarray:
        """Return the slice of an array over cells at the indices `at`, with the `free` axes moved first, in order.

        `at` maps the names of some axes to an index along each. This picks out the values for one panel or one curve.
        """
        rest = [name for name in self.axes if name not in at]
        part = values[tuple(at.get(name, slice(None)) for name in self.axes)]
        return np.moveaxis(part, [rest.index(name) for name in free], range(len(free)))

    def combinations(self, names: Iterable[str], most: int = MAX_PANELS) -> Iterator[dict[str, int]]:
        """Yield each combination of indices along these axes, up to `most` of them.

        Each is a dict from an axis's name to an index, and gets a panel or a curve of its own in a figure.
        """
        names = list(names)
        combinations = itertools.product(*(range(self.axes[name].count) for name in names))
        return (dict(zip(names, indices)) for indices in itertools.islice(combinations, most))

    def omitted(self, names: Iterable[str], most: int = MAX_PANELS, what: str = "panels") -> str:
        """Return a note that `combinations` leaves some out, or "" if it does not."""
        count = math.prod(self.axes[name].count for name in names)
        return f"only the first {most:,} of {count:,} {what} are drawn" if count > most else ""

    def caption(self, at: Mapping[str, int]) -> str:
        """Return the values of the axes at these indices, as text such as "r=2.5 b=0.4"."""
        return " ".join(f"{name}={spelled(self.axes[name].value(index))}" for name, index in at.items())

    def value_scale(self, page: str, arrays: list[np.ndarray], label: str = "", **fitting: float) -> Scale:
        """Return a scale for a page's values. It is fitted to the arrays, unless the view sets limits for the page."""
        scale = fitted_scale(label or page, arrays, page, self.experiment.is_logarithmic(page), **fitting)
        low, high = self.limits(page, scale.low, scale.high)
        # The user's own range, as limits or as a histogram's window, is not widened to match another panel.
        is_chosen = page in self.view.limits or (
            page in self.experiment.window and "density" in self.experiment.measures
        )
        return replace(scale, low=low, high=high, extent=None if is_chosen else scale.extent)

    def limits(self, page: str, low: float, high: float) -> tuple[float, float]:
        """Return the limits that the view sets for a page, or else `low` and `high`.

        A logarithmic scale cannot start at or below 0. It then starts at `low`, and keeps the view's upper limit only
        if that is above `low`.
        """
        wanted = self.view.limits.get(page, (low, high))
        if self.experiment.is_logarithmic(page) and wanted[0] <= 0:
            return (low, wanted[1]) if low < wanted[1] else (low, high)
        return wanted

    def series_styles(self, columns: list[str]) -> dict[str, SeriesStyle]:
        """Return the style of each column. If all are species, prey get cool colours and predators warm ones."""
        roles = {name: self._roles.get(self.field(name).column.subject) for name in columns}
        if None in roles.values():
            return {name: SeriesStyle("any", rank, len(columns)) for rank, name in enumerate(columns)}
        styles = {}
        for role in Role:
            names = [name for name in columns if roles[name] is role]
            styles |= {name: SeriesStyle(role, rank, len(names)) for rank, name in enumerate(names)}
        return {name: styles[name] for name in columns}

    @cached_property
    def _roles(self) -> dict[str, Role]:
        """This maps the label of each species and of each total to its role, which is prey or predator."""
        roles = {role.total: role for role in Role}
        for shape in self.experiment.shapes:
            for role in Role:
                roles |= dict.fromkeys(shape.labels_of(role), role)
        return roles


def spelled(value: float | str) -> str:
    """Return a parameter's value as text, with up to seven significant digits if it is a number."""
    return value if isinstance(value, str) else short(value, 7)


def axis_scale(axis: Axis) -> Scale:
    """Return the scale for a swept axis, with half a cell to spare at each end.

    A range is drawn to scale. A list of values, or a range with only one value, is drawn evenly spaced and labelled.
    """
    if not axis.span or axis.count == 1 or axis.span[0] == axis.span[1]:
        names = tuple(map(spelled, axis.values.tolist()))
        return Scale(axis.name, -0.5, axis.count - 0.5, names, np.arange(axis.count, dtype=float))
    low, high = sorted(axis.span)
    scale = Scale(axis.name, low, high, cells=axis.values, key=axis.name, log=axis.log)
    return scale.widened(0.5 / (axis.count - 1))
