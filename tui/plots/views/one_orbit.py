"""This module draws single orbits, as phase portraits, cobweb diagrams or time series.

There is a panel for each cell, which is one combination of values of the swept parameters, and `at` holds that cell's
indices. An orbit is stored either as its steps or as the bins of a histogram, which have weights.

`data.section` takes one cell's part of a column. A measure is the analysis that stored the orbit, and its tag is the
column of times or of weights. A page is the string that names the columns of a figure. A panel is one plot, whose
`locate` gives the cell under the cursor, and a `Cloud` is a scatter plot coloured by density.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ....engine import Experiment, PreyscopeError
from ....engine.experiment.view import PlotStyle
from ....engine.jobs.trace import Trace
from ....engine.measures.base import Row
from ...text.formats import short
from .. import phase_plane
from ..figure import Cloud, Layer, Line, Marks, Panel, SeriesStyle
from ..phase_plane import APPROACH, ORBIT
from .census import dated, marks_beside, phase_marks
from .data import Data
from .overlays import point_marks
from .table import cell_text

_FEW_POINTS = 24  # An orbit that ends on at most this many distinct points has them drawn large.
_FINAL_STEPS = 1000  # The distinct points are counted among this many last steps.
_ONE_POINT = 1e-4  # A portrait is not enlarged to show an orbit that stays within this share of its size.
# Unless the view says, an orbit is joined if it has at most this many steps, and they are short beside its range.
_MOST_STEPS_JOINED = 150
_SHORT_STEP = 0.25
_COBWEB_STEPS = 40  # A cobweb shows this many of the recorded steps, and as many of those that led to them.
_MOST_READINGS = 3
_START = SeriesStyle("start")


def has_known_map(experiment: Experiment, variables: int) -> bool:
    """Return whether each cell has one fixed map of so many variables, so that the map itself can be drawn."""
    return not experiment.averaged and all(phase_plane.is_autonomous(shape, variables) for shape in experiment.shapes)


def can_have_nullclines(experiment: Experiment, columns: list[str]) -> bool:
    """Return whether a phase portrait of these columns shows the whole state of a map."""
    shown = {experiment.layout.field(column).column.subject for column in columns}
    return has_known_map(experiment, 2) and shown == set(experiment.shapes[0].state_labels)


def phase(data: Data, x: str, y: str) -> Iterator[Panel]:
    """Yield a phase portrait of the columns `x` and `y` for each cell, with any fixed points and cycles marked."""
    populations = [data.field(column).column.subject for column in (x, y)]
    has_nullclines = data.view.nullclines and can_have_nullclines(data.experiment, [x, y])
    for at in data.combinations(data.axes):
        xs, ys, layers, points = _orbit_in_plane(data, x, y, at)
        # Large marks come last, so that they are drawn on top.
        points += sorted(point_marks(data, at, *populations), key=lambda named: named[1].large)
        points += phase_marks(data.experiment.data, *populations).items()
        layers += [marks for _, marks in points]
        across, up = [xs, *(marks.x for _, marks in points)], [ys, *(marks.y for _, marks in points)]
        legend, guides, note = {}, None, ""
        if has_nullclines:
            across, up = [*across, phase_plane.window([xs])], [*up, phase_plane.window([ys])]
            if trace := _trace_at(data, at):
                is_positive = not ((xs < 0).any() or (ys < 0).any())
                legend, guides = phase_plane.nullclines(trace.image, trace.shape.state_labels, populations, is_positive)
            else:
                note = "no nullclines without the model's Python function"
        x_scale, y_scale = (data.value_scale(*each, tolerance=_ONE_POINT) for each in ((x, across), (y, up)))
        # A point at 0 has no place on a logarithmic scale.
        drawn = [
            (name, marks)
            for name, marks in points
            if np.isfinite(x_scale.fraction(marks.x) + y_scale.fraction(marks.y)).any()
        ]
        yield Panel(
            x_scale,
            y_scale,
            layers,
            legend | {name: marks.style for name, marks in drawn},
            _title(data, at, note),
            locate=lambda px, py, at=at: at,
            omitted=data.omitted(at),
            guides=guides,
        )


def _orbit_in_plane(
    data: Data, x: str, y: str, at: Mapping[str, int]
) -> tuple[np.ndarray, np.ndarray, list[Layer], list[tuple[str, Marks]]]:
    """Return an orbit's values across and up, the layers that draw it, and if it is joined a mark at its start."""
    xs, ys = (data.section(data.numbers(column, 2), at) for column in (x, y))
    if (weights := data.weights(x)) is not None:
        weights = data.section(weights, at)
        xs, ys, weights = (array[weights > 0] for array in (xs, ys, weights))
    layers: list[Layer] = [Cloud(xs, ys, ORBIT, weights)]
    if _has_few_distinct(xs[-_FINAL_STEPS:]) and _has_few_distinct(ys[-_FINAL_STEPS:]):
        layers.append(Marks(xs[-_FEW_POINTS:], ys[-_FEW_POINTS:], ORBIT, large=True))
    drawn = np.flatnonzero(np.isfinite(xs + ys))
    is_joined = data.view.style is PlotStyle.LINES if data.view.style else _moves_gradually(xs[drawn], ys[drawn])
    if weights is not None or not is_joined or not len(drawn):
        return xs, ys, layers, []
    tag = data.tag_key(data.field(x).measure)
    name, times = dated(data, tag, data.section(data.numbers(tag, 2), at)[drawn[:1]])
    start = Marks(xs[drawn[:1]], ys[drawn[:1]], _START, large=True)
    return xs, ys, [Line(xs, ys, ORBIT), *layers], [(f"start ({name}={short(times[0], 12)})", start)]


def _has_few_distinct(values: np.ndarray) -> bool:
    """Return whether there are few distinct values, after rounding to a millionth of the largest magnitude."""
    scale = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
    return len(np.unique(np.round(values / scale, 6))) <= _FEW_POINTS


def _moves_gradually(xs: np.ndarray, ys: np.ndarray) -> bool:
    """Return whether an orbit is short and takes small steps, so that lines between them help the eye."""
    moving = [each for each in (xs, ys) if len(each) > 2 and np.ptp(each) > _ONE_POINT * np.abs(each).max()]
    steps = [np.median(np.abs(np.diff(each))) / np.ptp(each) for each in moving]
    return len(xs) <= _MOST_STEPS_JOINED and bool(steps) and bool(max(steps) < _SHORT_STEP)


def _trace_at(data: Data, at: Mapping[str, int]) -> Trace | None:
    """Return a cell's orbit at its start, or None if the model is a Python function that this process does not have."""
    try:
        return Trace.start(data.experiment, data.experiment.cell_at(at))
    except PreyscopeError:
        return None


def _title(data: Data, at: Mapping[str, int], note: str = "") -> str:
    """Return a panel's title: its cell, and the first few numbers or verdicts that were measured there."""
    layout, readings = data.experiment.layout, []
    for measure in data.measures(Row.CELL) if data.section(data.known, at) else ():
        keys = [field.key for field in layout.of(measure).values() if not field.column.hidden]
        for key in keys[: 1 if layout.field(keys[0]).column.labels else 2] if keys else ():
            column, value = layout.field(key).column, float(data.section(data.numbers(key), at))
            text = cell_text(data, key, value, 3)
            if column.resolution and np.isfinite(value):  # An exponent has no more decimals than its steps can give.
                text = f"{round(value, 3) + 0:.3f}"
            readings += [] if text == "-" else [text if column.labels else f"{key}={text}"]
    return ", ".join(filter(None, [data.caption(at), *readings[:_MOST_READINGS], note]))


def cobwebs(data: Data, column: str) -> Iterator[Panel]:
    """Yield a cobweb diagram for each cell, with its recorded steps and the first steps from its start."""
    name = data.field(column).column.subject
    for at in data.combinations(data.axes):
        orbit, trace = data.section(data.numbers(column), at), _trace_at(data, at)
        lines = {"orbit": phase_plane.cobweb(orbit[: _COBWEB_STEPS + 1])}
        # Along a followed axis, a cell does not begin at the model's start.
        if trace and not data.experiment.follow and (steps := min(_COBWEB_STEPS, trace.first_recorded)):
            first_steps = np.append(trace.now()[0], trace.take(steps)[0][:, 0])
            lines = {"first steps": phase_plane.cobweb(first_steps, APPROACH), **lines}
        values = [orbit, *(line.y for line in lines.values())]
        scale, legend, guides = data.value_scale(column, values), {}, None
        if trace:
            fitted = phase_plane.cobweb_scale(trace.image, name, values, scale.log)
            scale = data.value_scale(column, [np.array(fitted.extent or ())])
            legend, guides = phase_plane.graph(trace.image, not (orbit < 0).any())
        points = dict(point_marks(data, at, name, name))
        layers: list[Layer] = [*lines.values(), Cloud(orbit[:-1][:_COBWEB_STEPS], orbit[1:][:_COBWEB_STEPS], ORBIT)]
        yield Panel(
            scale,
            replace(scale, label=f"next {scale.label}"),
            [*layers, *points.values()],
            legend | {key: layer.style for key, layer in (lines | points).items()},
            _title(data, at, "" if trace else "no graph without the model's Python function"),
            locate=lambda px, py, at=at: at,
            omitted=data.omitted(at),
            guides=guides,
        )


def series(data: Data, page: str, columns: list[str]) -> Iterator[Panel]:
    """Yield a panel for each cell, with the columns against time, or the first one's histogram if it has bins."""
    measure = data.field(columns[0]).measure
    x = tag = data.tag_key(measure)
    if measure.row is Row.BIN:
        # A histogram has the population across and the bins' weights up.
        x, columns, page = columns[0], [tag], tag
    for at in data.combinations(data.axes):
        xs, *all_ys = (data.section(data.numbers(column, len(columns)), at) for column in (x, *columns))
        styles = data.series_styles(columns)
        (label, xs), points = (
            ((x, xs), {}) if measure.row is Row.BIN else (dated(data, x, xs), marks_beside(data, styles))
        )
        layers: list[Layer] = [
            *(Line(xs, ys, style, name=key) for ys, (key, style) in zip(all_ys, styles.items())),
            *points.values(),
        ]
        heights = [*all_ys, *(marks.y for marks in points.values())]
        legend = styles if len(styles) > 1 or points else {}
        yield Panel(
            data.value_scale(label, [xs, *(marks.x for marks in points.values())]),
            data.value_scale(page, heights, columns[0] if len(columns) == 1 else "populations"),
            layers,
            legend | {name: marks.style for name, marks in points.items()},
            _title(data, at),
            locate=lambda px, py, at=at: at,
            omitted=data.omitted(at),
        )
