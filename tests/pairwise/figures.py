"""These functions check that the numbers behind every page of a figure and its readout are the result's own."""

import math
import re
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from preyscope.engine.experiment import ViewKind
from preyscope.engine.measures.base import Row
from preyscope.engine.result import table_of
from preyscope.tui.plots import views
from preyscope.tui.plots.figure import Cloud, Columns, Dots, Heat, Line, Marks, Ramp
from preyscope.tui.workspace.state.cursor import Cursor

from .tables import error_columns


def check_figures(result, experiment, checked):
    """`experiment` is the result's own, but for its view. Views that lead to a figure in `checked` are passed over."""
    data = views.Data(table_of(result), experiment)
    for page in views.pages(experiment):
        if (choices := (page, views.kind_of(experiment, page), views.plane(experiment))) in checked:
            continue
        checked.add(choices)
        figure = views.figure(data, page)
        is_function = figure.kind in (ViewKind.SERIES, ViewKind.HEATMAP) and figure.panels[0].reading
        (_check_functions if is_function else CHECKS[figure.kind])(result, figure)
        if figure.kind is not ViewKind.TABLE:
            _check_readouts(result, figure, data)


def _is_shown_as(value, text, digits):
    """Return whether a text is the value, to so many significant digits."""
    if isinstance(value, str):
        return text == (value or "-")
    if np.isnan(value):
        return text == "-"
    return text != "-" and (
        float(text) == value or abs(float(text) - value) <= 0.51 * 10.0 ** (1 - digits) * abs(value)
    )


def _cell(result, places):
    return tuple(places[name] for name in result.axes)


def _field(result, key):
    return result.experiment.layout.field(key)


def _points(x, y):
    x, y = (each.ravel() for each in np.broadcast_arrays(x, y))
    defined = ~np.isnan(x) & ~np.isnan(y)
    return Counter(zip(x[defined].tolist(), y[defined].tolist()))


def _drawn(figure, kinds):
    points = Counter()
    for layer in (layer for panel in figure.panels for layer in panel.layers if isinstance(layer, kinds)):
        points += _points(layer.x[:, None] if isinstance(layer, Columns) else layer.x, layer.y)
    return points


def _along(result, scale, like):
    """Return each cell's place along a panel's axis, in a shape that broadcasts to that of `like`."""
    shape = [-1 if name == scale.label else 1 for name in result.axes]
    return scale.cells.reshape(*shape, *[1] * (like.ndim - len(shape)))


def _own_values(result, measure, subject):
    fields = result.experiment.layout.of(measure).values()
    return next((result[x.key] for x in fields if x.column.shared and x.column.subject == subject), None)


def _check_marks(result, figure, x, y):
    """Every fixed point and cycle in the table must be marked, and nothing where the table has no special points."""
    marked, subject = set(_drawn(figure, Marks)), _field(result, y).column.subject
    for measure in result.experiment.layout.measures:
        if measure.row is Row.POINT and (up := _own_values(result, measure, subject)) is not None:
            is_axis = x.label in result.axes
            across = (
                _along(result, x, up)
                if is_axis
                else _own_values(result, measure, _field(result, x.label).column.subject)
            )
            is_judged = result[result.experiment.layout.of(measure)[measure.tag].key] != ""
            assert set(_points(across, np.where(is_judged, up, np.nan))) <= marked, measure.name


def _check_along_axis(result, figure):
    x, expected = figure.panels[0].x, Counter()
    for key in figure.columns:
        if key not in result.columns:  # A selection gradient is only drawn.
            return
        if not _field(result, key).measure.row.is_overlay:
            expected += _points(_along(result, x, result[key]), result[key])
    if figure.stacked:  # The panels beneath a diagram are checked as pages of their own.
        figure = replace(figure, panels=figure.panels[:1])
    assert _drawn(figure, Line | Columns) == expected
    if _field(result, figure.columns[0]).column.shared:
        _check_marks(result, figure, x, figure.columns[0])


def _check_cobweb(result, figure):
    orbit = result[figure.columns[0]][..., :41]
    assert _drawn(figure, Cloud) == _points(orbit[..., :-1], orbit[..., 1:])


def _check_phase(result, figure):
    x, y = figure.panels[0].x, figure.panels[0].y
    measure, up = _field(result, x.label).measure, result[y.label]
    if measure.row is Row.BIN:  # Empty bins are not drawn.
        up = np.where(result[result.experiment.layout.of(measure)[measure.tag].key] > 0, up, np.nan)
    assert _drawn(figure, Cloud) == _points(result[x.label], up)
    _check_marks(result, figure, x, y.label)


def _check_series(result, figure):
    x, y = figure.panels[0].x, figure.panels[0].y
    if (census := result.experiment.data) and x.label == census.time_name:
        (measure,) = (each for each in result.experiment.layout.measures if each.row is Row.STEP)
        years = 2001 + result[result.experiment.layout.of(measure)[measure.tag].key]
        assert _drawn(figure, Line) == sum((_points(years, result[key]) for key in figure.columns), Counter())
        return
    keys = [y.label] if _field(result, x.label).measure.row is Row.BIN else figure.columns
    assert _drawn(figure, Line) == sum((_points(result[x.label], result[key]) for key in keys), Counter())


def _check_functions(result, figure):
    """Check the quantiles of an orbit, a survival curve, or a spectrum or autocorrelation, against the result."""
    experiment, first = result.experiment, _field(result, figure.columns[0])
    if first.measure.row is Row.STEP:
        runs = runs_of(result, figure.columns)
        with warnings.catch_warnings(action="ignore"):
            medians = [np.nanmedian(runs[key], axis=-1) for key in figure.columns]
        drawn = [layer.y for panel in figure.panels for layer in panel.layers if isinstance(layer, Line)]
        np.testing.assert_allclose(drawn, np.stack(medians, axis=-2).reshape(len(drawn), -1), rtol=1e-12, atol=1e-15)
        return
    if first.rows:
        functions = {_field(result, key).column.name: result[key] for key in figure.columns}
    for panel in figure.panels:
        is_picture = figure.kind is ViewKind.HEATMAP
        for x in panel.x.cells if is_picture else [panel.x.value(0.4)]:
            y = panel.y.value(0.4)
            cell, reading = _cell(result, panel.locate(x, y)), panel.reading(x, y)
            point, values = float(re.match(r"\w+=(\S+)", reading)[1]), reading.partition(": ")[2].split(", ")
            for name, text in map(str.split, values):
                if first.rows:
                    expected = functions[name][cell][np.abs(first.measure.points(experiment.setup) - point).argmin()]
                else:
                    fields = experiment.layout.of(first.measure)
                    keys = [fields[handle].key for handle in (f"{name}_extinct_at", f":unknown:{name}")]
                    times, unknown = (runs[cell] for runs in runs_of(result, keys).values())
                    expected = np.mean(~(times[unknown != 1] <= point)) if (unknown != 1).any() else np.nan
                assert _is_shown_as(expected, text, 4), reading


def runs_of(result, keys):
    """Return columns as [*cell, (row,) run], straight from the stored numbers."""
    table = table_of(result)
    stored = table._table.array[table._runs_of(np.arange(math.prod(result.shape)))]
    parts = {key: stored[..., table.field(key).part].swapaxes(1, 2) for key in keys}
    return {key: x.reshape(*result.shape, *x.shape[1 if table.field(key).rows else 2 :]) for key, x in parts.items()}


def _check_heatmap(result, figure):
    seen = set()
    for panel in figure.panels:
        (heat,) = (layer for layer in panel.layers if isinstance(layer, Heat))
        names = {ink: name for name, ink in panel.legend.items()}
        for (row, column), shown in np.ndenumerate(heat.values):
            cell = _cell(result, panel.locate(panel.x.cells[column], panel.y.cells[row]))
            seen.add(cell)
            if panel.quantity not in result.columns or _field(result, panel.quantity).measure.row.is_between_cells:
                continue  # The first is not in the table, and the second is a blank for curves to be drawn on.
            values = np.atleast_1d(result[panel.quantity][cell]).tolist()
            if panel.quantity == "attractor_count":
                assert shown == min(values[0], 5) or np.isnan(result["coexistence_share"][cell]), cell
            elif np.isnan(shown):
                assert len(values) > 1 or _is_shown_as(values[0], "-", 1), (panel.quantity, cell)
            elif isinstance(heat.colours, Ramp):
                assert shown in values, (panel.quantity, cell)
            else:
                _check_category(names[heat.colours[int(shown)]], values)
    assert seen == set(np.ndindex(result.shape))


def _check_category(name, values):
    """A legend's name starts with the table's value, as in "fixed, prey only", or is "period" and that value."""
    word = re.split("[,:]", name.removeprefix("period ").replace("no period", "none"))[0]
    texts = {x if isinstance(x, str) else "none" if np.isnan(x) else f"{x:.0f}" for x in values}
    assert word in texts or word == "other" or (word == "none" and len(values) > 1), (name, values)


def _check_table(result, figure):
    experiment, table = result.experiment, figure.panels[0].table
    wanted = _field(result, figure.columns[0])
    fields = [experiment.layout.fields[key] for key in experiment.layout.keys]
    fields = [x for x in fields if (x.rows and x.measure is wanted.measure if wanted.rows else not x.rows)]
    rows = list(zip(*table.rows))[1:] if table.header[0] == "" else table.rows  # One cell's table is turned.
    first = result[fields[0].key]
    places = [at for at, x in np.ndenumerate(first) if not wanted.rows or not _is_shown_as(x, "-", 1)]
    assert len(rows) + table.more == len(places)
    errors = error_columns(result) if experiment.replicates > 1 else {}
    for at, row in zip(places, rows):
        for field, text in zip(fields, row[-len(fields) :]):
            text, _, error = text.partition(" +-")
            assert _is_shown_as(np.asarray(result[field.key])[at], text, 3 if error else 6), field.key
            has_error = field.key in errors and text != "-"
            assert _is_shown_as(result[errors[field.key]][at], error, 1) if has_error else not error


def _check_bands(result, figure):
    """In each cell the bands must be as high as the shares. Attractors with no colour of their own are merged."""
    for panel in figure.panels:
        (heat,) = panel.layers
        for column, stack in zip(panel.x.cells, heat.values.T):
            shares = result[figure.columns[0]][_cell(result, panel.locate(column, 0))]
            heights = np.unique(stack, return_counts=True)[1] / len(stack)
            assert not np.isnan(stack).any() and len(heights) <= (shares > 0).sum()
            if "other" not in panel.legend:
                np.testing.assert_allclose(np.sort(heights), np.sort(shares[shares > 0]), atol=1 / len(stack))


def _check_sites(result, figure):
    first = _field(result, figure.columns[0])
    assert first.measure.row is Row.STEP
    largest = max(result.experiment.shapes, key=lambda shape: shape.size)
    lattice = next(each for each in largest.shown if first.column.subject in each.labels)
    for panel in figure.panels:
        cell, sizes = _cell(result, panel.locate(0, 0)), panel.layers[0].values
        for label, drawn in zip(lattice.labels, sizes):
            values = _own_values(result, first.measure, label)[cell][: len(drawn)]
            np.testing.assert_allclose(np.nan_to_num(drawn), np.nan_to_num(values), rtol=1e-13, err_msg=label)


def _check_readouts(result, figure, data):
    """Check that each value in the cursor's readout, such as "lyapunov=0.42", is that of the cell under the cursor."""
    single = [key for key in result.experiment.layout.keys if not _field(result, key).rows]
    for number, panel in enumerate(figure.panels):
        for x in [panel.x.low] if panel.x.cells is None else panel.x.cells[:4]:
            for y in [panel.y.high] if panel.y.cells is None else panel.y.cells[:4]:
                cell = _cell(result, panel.locate(x, y))
                readout = Cursor(number, x, y).readout(figure, data)
                readings = re.findall(r"((?:next )?[\w.-]+)=(\S+(?: absent| diverge)?)", readout)
                assert len(dict(readings)) == len(readings), readout
                for name, value in result.experiment.cell_at(dict(zip(result.axes, cell))).items():
                    assert name not in result.experiment.changing or _is_shown_as(value, dict(readings)[name], 2)
                for key, text in readings:
                    assert key not in single or _is_shown_as(np.asarray(result[key])[cell], text, 4), readout


def _check_samples(result, figure):
    """Every sample that has a number must have a dot at its parameter and that number, which leads back to it."""
    for panel in figure.panels:
        if panel.x.label in result.experiment.swept and not panel.y.names and panel.y.label in result:
            heights = np.asarray(result[panel.y.label], float).reshape(*result.shape, -1)
            cells = [dict(zip(result.axes, cell)) for cell in np.ndindex(result.shape)]
            across = np.reshape([result.experiment.cell_at(at)[panel.x.label] for at in cells], (*result.shape, 1))
            if not panel.title:  # A panel with a title has only one value of a swept parameter.
                assert _drawn(replace(figure, panels=[panel]), Dots).keys() == _points(across, heights).keys()
            if (point := panel.place(cells[-1])) and heights.shape[-1] == 1:
                assert panel.place(panel.locate(*point)) == pytest.approx(point)


CHECKS = {
    ViewKind.SCATTER: _check_samples,
    ViewKind.MARGINAL: _check_samples,
    ViewKind.HEATMAP: _check_heatmap,
    ViewKind.BIFURCATION: _check_along_axis,
    ViewKind.CURVES: _check_along_axis,
    ViewKind.BANDS: _check_bands,
    ViewKind.PHASE: _check_phase,
    ViewKind.COBWEB: _check_cobweb,
    ViewKind.SERIES: _check_series,
    ViewKind.SITES: _check_sites,
    ViewKind.TABLE: _check_table,
}
