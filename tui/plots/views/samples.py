"""This module draws a result whose cells are samples or cases, and so lie on no grid.

A page names one column, or a parameter. A scatter plot shows any two parameters or columns, coloured by the page's.
Marginal plots show the page's column against each parameter in turn, in small panels. Samples that fail the
experiment's `where` are grey. A column with several rows for a cell, such as an orbit, has a dot for each row.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ....engine import Experiment
from ....engine.experiment import ViewKind
from ....engine.measures.base import Style
from ....engine.storage.selection import parameters_on
from ....engine.support.arrays import rank_within_run
from ..categories import category_legend, category_styles, codes_present
from ..figure import Curve, Dots, Figure, Layer, Panel, Ramp, Rule, Scale, SeriesStyle
from .data import Data, spelled
from .heatmap import fitted_ramp

MAX_DOTS = 50_000  # At most this many samples that pass are drawn, and as many that fail. The first are an even sample.
FAILING = SeriesStyle("fails")
_MEAN = SeriesStyle("mean")
_BINS = 12  # Means and shares are taken in this many bins of each parameter.
_LEAST_IN_A_BIN = 8
_JITTER = 0.7  # The dots of a category are spread over this share of its row.
_GOLDEN_RATIO = 0.6180339887498949


def sample_kind(experiment: Experiment) -> ViewKind:
    """Return the kind that was asked for. Otherwise two parameters, or a chosen x or y, give a scatter plot."""
    view = experiment.view
    if view.kind and view.kind in (ViewKind.SCATTER, ViewKind.MARGINAL, ViewKind.TABLE):
        return view.kind
    return ViewKind.SCATTER if view.x or view.y or len(_parameters(experiment)) == 2 else ViewKind.MARGINAL


def scatter_axes(experiment: Experiment, page: str) -> tuple[str, str]:
    """Return what runs across and up a scatter plot: the view's choice, or else the first parameters."""
    view, known = experiment.view, [*experiment.changing, *experiment.layout.drawable]
    spare = (name for name in [*_parameters(experiment), page] if name not in (view.x, view.y))
    x, y = (name if name in known else next(spare, page) for name in (view.x, view.y))
    return x, y


def _parameters(experiment: Experiment) -> list[str]:
    """Return the parameters that change independently between the cells."""
    return [name for name in experiment.changing if name not in experiment.ties]


@dataclass(frozen=True)
class _Quantity:
    """A quantity is a parameter or a column at the cells that are drawn. Words are held as indices into `labels`."""

    name: str
    values: np.ndarray  # This is [cell, row].
    labels: tuple[str, ...] = ()
    span: tuple[float, float] | None = None
    log: bool = False

    @property
    def positions(self) -> np.ndarray:
        """These are the values as they are drawn. The categories that occur get a row each, with their dots spread."""
        if not self.labels:
            return self.values
        offsets = (np.arange(len(self.values))[:, None] * _GOLDEN_RATIO % 1 - 0.5) * _JITTER
        return np.searchsorted(codes_present(self.values), self.values) + offsets + 0 * self.values

    def scale(self, data: Data) -> Scale:
        """Return the scale along which the quantity is drawn."""
        if self.labels:
            names = tuple(self.labels[code] for code in codes_present(self.values)) or ("",)
            return Scale(self.name, -0.5, len(names) - 0.5, names)
        if self.span:
            low, high = data.view.limits.get(self.name, self.span)
            key = self.name if self.name in data.experiment.vary else ""
            return Scale(self.name, low, high, key=key, log=self.log and low > 0)
        return data.value_scale(self.name, [self.values])


class _Sample:
    """This holds the cells that are drawn, with those that fail `where` first, and reads quantities at them."""

    def __init__(self, data: Data, keeps_shares: bool, at: Mapping[str, int] = {}) -> None:
        """Choose among the cells at the indices `at`. Unless it `keeps_shares`, rare ones that pass are favoured."""
        self.data, is_chosen = data, np.zeros(data.known.shape, bool)
        is_chosen[tuple(at.get(name, slice(None)) for name in data.axes)] = True
        known, passes = (data.known & is_chosen).ravel(), data.passing.cells.ravel()
        # Cells are taken in the order of their samples, which is the last axis.
        order = np.arange(known.size).reshape(-1, data.known.shape[-1]).T.ravel()
        order, total = order[known[order]][: MAX_DOTS if keeps_shares else None], int(known.sum())
        failing, passing = (order[mask[order]][:MAX_DOTS] for mask in (~passes, passes))
        self.cells, self.failing = np.concatenate([failing, passing]), len(failing)
        self.omitted = f"only {len(self.cells):,} of {total:,} samples are drawn" if len(self.cells) < total else ""
        self._parameters = parameters_on(data.result, self.cells)

    def quantity(self, name: str) -> _Quantity:
        """Return a parameter or a column at the cells."""
        data = self.data
        if name not in self._parameters:
            field = data.field(name)
            values = data.numbers(name, hides_failing=bool(field.rows)).reshape(data.known.size, -1)[self.cells]
            return _Quantity(name, values, field.column.labels)
        values, varied = self._parameters[name], data.experiment.vary.get(name)
        if values.dtype == object or np.isinf(values).any():
            labels, codes = np.unique([spelled(value) for value in values.tolist()], return_inverse=True)
            return _Quantity(name, codes[:, None] * 1.0, tuple(labels.tolist()))
        span = (varied.low, varied.high) if varied and varied.is_continuous else None
        return _Quantity(name, values[:, None], span=span, log=bool(varied and varied.log))

    def panel(self, x: _Quantity, y: _Quantity, colour: _Quantity | None) -> Panel:
        """Return a panel of one quantity against another, with the passing dots coloured by a third or all alike."""
        x_scale, y_scale = x.scale(self.data), y.scale(self.data)
        arrays = [x.positions, y.positions, colour.values if colour else np.zeros((len(self.cells), 1))]
        rows = min((array.shape[1] for array in arrays if array.shape[1] > 1), default=1)
        across, up, values = (np.broadcast_to(array[:, :rows], (len(self.cells), rows)) for array in arrays)
        colours = self._colours(colour, values[self.failing :])
        legend = {}
        if colour and not isinstance(colours, Ramp):
            legend = category_legend(colour.labels, values[self.failing :], colours)
        # A dot that has no value to colour it is grey too.
        is_failing = np.arange(len(self.cells))[:, None] < self.failing
        is_grey = is_failing | np.isnan(values)
        coloured = Dots(across[~is_grey], up[~is_grey], values[~is_grey], colours)
        if x.values.shape[1] == y.values.shape[1] == 1:  # A cell's rows share a place, so its spare rows need no dot.
            is_grey = is_grey.all(axis=1, keepdims=True) & (np.arange(rows) == 0)
        layers: list[Layer] = [Dots(across[is_grey], up[is_grey], np.zeros(is_grey.sum()), [FAILING]), coloured]
        if (is_grey & np.isfinite(across + up)).any():
            legend["fails" if self.failing else "no value"] = FAILING
        if y.name in self.data.experiment.layout.fields and self.data.field(y.name).column.style is Style.SIGNED:
            layers.insert(0, Rule(0, vertical=False))
        locate, place = self._locators(x_scale, y_scale, across, up)
        quantity = colour.name if colour else ""
        return Panel(x_scale, y_scale, layers, legend, "", quantity, locate, omitted=self.omitted, place=place)

    def _colours(self, colour: _Quantity | None, values: np.ndarray) -> Ramp | list[SeriesStyle]:
        """Return a ramp for numbers, or a style for each category."""
        if not colour:
            return [SeriesStyle()]
        if colour.labels:
            return category_styles([(colour.labels, values)])[0]
        if colour.name in self._parameters:
            scale = colour.scale(self.data)
            return Ramp(scale.low, scale.high, log=scale.log)
        return fitted_ramp(self.data, colour.name, self.data.numbers(colour.name))

    def _locators(
        self, x_scale: Scale, y_scale: Scale, across: np.ndarray, up: np.ndarray
    ) -> tuple[Callable[[float, float], dict[str, int]], Callable[[Mapping[str, int]], tuple[float, float] | None]]:
        """Return a function that finds the cell whose dot is nearest to a point, and one that finds a cell's dot."""
        axes, shape = list(self.data.axes), self.data.known.shape

        def locate(px: float, py: float) -> dict[str, int]:
            """Return the indices of the nearest dot's cell. While any sample passes, only those can be picked."""
            first = self.failing if self.failing < len(self.cells) else 0
            with np.errstate(all="ignore"):
                dx, dy = x_scale.fraction(across[first:]) - x_scale.fraction(px), y_scale.fraction(up[first:])
                # A panel is about twice as wide as it is high. A dot with no height is found by its x alone.
                distance = np.nan_to_num(2 * dx, nan=9) ** 2 + np.nan_to_num(dy - y_scale.fraction(py), nan=9) ** 2
            cell = self.cells[first + distance.argmin() // distance.shape[1]] if distance.size else 0
            return dict(zip(axes, map(int, np.unravel_index(cell, shape))))

        def place(indices: Mapping[str, int]) -> tuple[float, float] | None:
            """Return where a cell's first dot is, if it is drawn."""
            cell = np.ravel_multi_index(tuple(indices.get(name, 0) for name in axes), shape, mode="clip")
            found = np.flatnonzero((self.cells == cell) & np.isfinite(across[:, 0] + up[:, 0]))
            return (float(across[found[0], 0]), float(up[found[0], 0])) if len(found) else None

        return locate, place


def sample_figure(data: Data, page: str) -> Figure:
    """Return the scatter plot or the marginal plots of a page."""
    kind = sample_kind(data.experiment)
    names = [page, *(scatter_axes(data.experiment, page) if kind is ViewKind.SCATTER else ())]
    panels = list(_scatter_panels(data, *names) if kind is ViewKind.SCATTER else _marginal_panels(data, page))
    columns = [name for name in names if name in data.experiment.layout.drawable]
    return Figure(panels, kind, columns=columns, shares_y=kind is ViewKind.MARGINAL and len(panels) > 1)


def _scatter_panels(data: Data, colour: str, x: str, y: str) -> Iterator[Panel]:
    """Yield a scatter plot for each value of the swept parameters that it does not show, lest they hide each other."""
    others = [name for name in data.axes if name in data.experiment.sweep and name not in (colour, x, y)]
    for at in data.combinations(others):
        sample = _Sample(data, keeps_shares=False, at=at)
        panel = sample.panel(*map(sample.quantity, (x, y, colour)))
        yield replace(panel, title=data.caption(at), omitted=panel.omitted or data.omitted(others))


def _marginal_panels(data: Data, page: str) -> Iterator[Panel]:
    """Yield a panel for each parameter. Numbers get a line through their means, and categories are stacked."""
    sample = _Sample(data, keeps_shares=True)
    shown = sample.quantity(page)
    for name in _parameters(data.experiment):
        parameter = sample.quantity(name)
        if shown.labels:
            yield sample.panel(parameter, _stacked(sample, parameter, shown), shown)
            continue
        panel = sample.panel(parameter, shown, None)
        if isinstance(dots := panel.layers[-1], Dots) and not parameter.labels and shown.values.shape[1] == 1:
            mean = _binned_mean(dots, panel.x)
            panel = replace(panel, layers=[*panel.layers, mean], legend=panel.legend | {"mean": _MEAN})
        yield panel


def _bins_of(positions: np.ndarray, scale: Scale) -> np.ndarray:
    """Return the bin of each position along a scale. Each named value has a bin of its own."""
    count = len(scale.names) or _BINS
    return np.nan_to_num(scale.fraction(positions) * count).clip(0, count - 1).astype(int)


def _stacked(sample: _Sample, parameter: _Quantity, category: _Quantity) -> _Quantity:
    """Return heights from 0 to 1 that sort the dots in each bin by category, so that they show the shares."""
    bins = _bins_of(parameter.positions[:, 0], parameter.scale(sample.data))
    codes = np.where(np.arange(len(bins)) < sample.failing, np.nan, category.values[:, 0])
    order = np.lexsort((np.arange(len(bins)) * _GOLDEN_RATIO % 1, codes, bins))
    heights = np.empty(len(bins))
    heights[order] = (rank_within_run(bins[order]) + 0.5) / np.bincount(bins)[bins[order]]
    return _Quantity(f"share by {category.name}", heights[:, None], span=(0, 1))


def _binned_mean(dots: Dots, scale: Scale) -> Curve:
    """Return the mean height of the dots in bins along a scale. It leaves out a bin that has too few."""
    is_finite = np.isfinite(dots.y)
    bins = _bins_of(dots.x[is_finite], scale)
    counts = np.bincount(bins, minlength=_BINS)
    is_full = counts >= _LEAST_IN_A_BIN
    x, y = (np.bincount(bins, values[is_finite], _BINS)[is_full] / counts[is_full] for values in (dots.x, dots.y))
    return Curve(x, y, _MEAN)
