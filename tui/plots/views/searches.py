"""This module shows the result of a search, as a table or as a figure.

Sobol's indices are bars. An optimum, a fit or a boundary is a curve if the search was made along a swept range, and is
otherwise only a table. The cells of a search are the values of its swept parameters, or its cases.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....engine import SearchResult
from ....engine.experiment import Search, View
from ....engine.parameters import Axis
from ...text.formats import short
from ..figure import Band, Curve, Figure, Heat, Layer, Line, Marks, Panel, Scale, SeriesStyle, Table, fitted_scale
from .data import MAX_PANELS, axis_scale, spelled
from .table import transposed

_BAR_CHARACTERS = 24
_BAR_CELLS = 400  # In a figure, a bar is drawn as a heatmap with this many cells across.
_ROWS_OF_A_BAR = 5  # Each parameter has this many rows of cells, the first and last of which are a gap.
_MAX_ROWS = 200
_ALONE, _TOGETHER = SeriesStyle("any", 0, 2), SeriesStyle("any", 1, 2)
_BECOMES = {"true": SeriesStyle("any", 0, 2), "false": SeriesStyle("any", 1, 2)}
_BAND = SeriesStyle("any", 2, 3)
BAR_KEY = "# is the effect of the parameter alone, and + its effect together with others"


def search_table(result: SearchResult) -> Table:
    """Return the result as text. Parameters are ranked by their total index, and a single optimum is transposed."""
    experiment, count = result.experiment, len(result[result.columns[0]])
    if experiment.search is Search.SENSITIVITY:
        return _ranking(result)
    if experiment.search is Search.FIT and not experiment.kept_axes[1:]:
        return _estimates(result)
    if not count:
        return Table(["the test does not change"], [])
    # A boundary is known to about eight digits.
    digits = {name: 8 if name in experiment.vary else 2 if name == "bracket" else 6 for name in result}
    texts = [[_text(value, digits[name]) for value in result[name][:_MAX_ROWS].tolist()] for name in result]
    rows = [list(row) for row in zip(*texts)]
    is_single = experiment.search is Search.OPTIMISE and count == 1
    return transposed(result.columns, rows) if is_single else Table(result.columns, rows, more=count - len(rows))


def _text(value: float | str, digits: int) -> str:
    """Return a word as it is, or a number to so many digits."""
    return value or "-" if isinstance(value, str) else short(value, digits)


def _estimates(result: SearchResult) -> Table:
    """Return the table of a single fit, which gives the log-likelihood and the AIC once."""
    rows = [
        [name, *(short(x, 4) for x in values), remark]
        for name, *values, remark in zip(
            *(result[key].tolist() for key in ("parameter", "estimate", "low", "high", "remark"))
        )
    ]
    rows += [[key, f"{result[key][0]:.2f}", "", "", ""] for key in ("log_likelihood", "aic")]
    return Table(["parameter", "estimate", "low", "high", ""], rows)


def _ranked(result: SearchResult) -> np.ndarray:
    """Return the rows of Sobol's indices as [cell, parameter], with each cell's greatest total index first."""
    rows = np.arange(len(result["total"])).reshape(-1, len(result.experiment.vary))
    return np.take_along_axis(rows, np.argsort(-result["total"][rows], axis=1, kind="stable"), axis=1)


def most_important(result: SearchResult) -> list[str]:
    """Return the names of the parameters in the first cell, with the greatest total index first."""
    return [list(result.experiment.vary)[row] for row in _ranked(result)[0]]


def _ranking(result: SearchResult) -> Table:
    """Return the table of Sobol's indices with their errors, and a bar for each parameter."""
    coordinates, rows = result.columns[:-4], []
    order = _ranked(result).ravel()
    longest = np.nanmax(result["total"], initial=0.01)
    for row in order[:_MAX_ROWS]:
        first, total = (float(result[name][row]) for name in ("first_order", "total"))
        alone, whole = (round(_BAR_CHARACTERS * np.nan_to_num(np.clip(x, 0, total) / longest)) for x in (first, total))
        errors = (float(result[name][row]) for name in ("first_order_se", "total_se"))
        indices = [
            "-" if np.isnan(x) else f"{round(x, 3) + 0:6.3f} +-{error:.3f}" for x, error in zip((first, total), errors)
        ]
        rows.append(
            [*(spelled(result[name].item(row)) for name in coordinates), *indices, "#" * alone + "+" * (whole - alone)]
        )
    return Table([*coordinates, "first order", "total", ""], rows, more=len(order) - len(rows))


def curve_axis(result: SearchResult) -> Axis | None:
    """Return the swept range along which the result is a curve, if the cells are those of one range."""
    axes = [axis for axis in result.experiment.kept_axes if axis.name in result.experiment.sweep]
    is_line = len(axes) == 1 and not result.experiment.cases and axes[0].span and axes[0].count > 1
    return axes[0] if is_line else None


def table_figure(result: SearchResult) -> Figure:
    """Return the table of a search as a figure."""
    return Figure([Panel(Scale("", 0, 1), Scale("", 0, 1), [search_table(result)])])


def search_figure(result: SearchResult) -> Figure:
    """Return the figure of a search, which is its table if there is nothing to draw."""
    kind, axis = result.experiment.search, curve_axis(result)
    if kind is Search.SENSITIVITY:
        return Figure([_index_curves(result, axis)] if axis else list(_bars(result)))
    if not axis:
        return table_figure(result)
    if kind is Search.FIT:
        return Figure(list(_fit_curves(result, axis)))
    return Figure(list(_optimum_curves(result, axis)) if kind is Search.OPTIMISE else [_boundary_curve(result, axis)])


def labelled(figure: Figure, view: View) -> Figure:
    """Return a search's figure with the view's labels. That of the y axis goes to the panels like the first."""
    first, panels = figure.panels[0].y.label, []
    for panel in figure.panels:
        y = replace(panel.y, text=view.ylabel) if panel.y.label == first else panel.y
        panels.append(replace(panel, x=replace(panel.x, text=view.xlabel), y=y))
    return replace(figure, panels=panels)


def _bars(result: SearchResult) -> Iterator[Panel]:
    """Yield a panel for each cell, with a bar for each parameter and a line of two standard errors about its end."""
    length = max(0.01, 1.05 * float(np.nanmax(np.fmin(result["total"] + 2 * result["total_se"], 1.5), initial=0)))
    across = (np.arange(_BAR_CELLS) + 0.5) * length / _BAR_CELLS
    for ranked in _ranked(result)[:MAX_PANELS]:
        rows = ranked[::-1]
        first, total, error = (result[name][rows, None] for name in ("first_order", "total", "total_se"))
        values = np.where(across < total, np.where(across < first, 0, 1), np.nan).repeat(_ROWS_OF_A_BAR, axis=0)
        values[::_ROWS_OF_A_BAR] = values[_ROWS_OF_A_BAR - 1 :: _ROWS_OF_A_BAR] = np.nan
        up = (np.arange(len(values)) + 0.5) / _ROWS_OF_A_BAR - 0.5
        ends = total + np.minimum(error, 1) * [-2, 2, np.nan]
        whiskers = Curve(ends.ravel(), np.arange(len(rows)).repeat(3) * 1.0, SeriesStyle("mean"))
        x = Scale(f"share of the variance of {result.experiment.formulas['of'].text}", 0, length, cells=across)
        y = Scale("", -0.5, len(rows) - 0.5, tuple(result[result.columns[-5]][rows].tolist()), up)
        title = " ".join(f"{name}={spelled(result[name].item(rows[0]))}" for name in result.columns[:-5])
        legend = {"alone": _ALONE, "with others": _TOGETHER, "2 standard errors": whiskers.style}
        yield Panel(x, y, [Heat(values, [_ALONE, _TOGETHER]), whiskers], legend, title)


def _index_curves(result: SearchResult, axis: Axis) -> Panel:
    """Return a curve of each parameter's total index along the axis."""
    names, totals = list(result.experiment.vary), result["total"].reshape(axis.count, -1)
    legend = {name: SeriesStyle("any", rank, len(names)) for rank, name in enumerate(names)}
    layers: list[Layer] = [Line(axis.values, total, style) for total, style in zip(totals.T, legend.values())]
    return Panel(axis_scale(axis), fitted_scale("total index", [totals, np.zeros(1)]), layers, legend)


def _optimum_curves(result: SearchResult, axis: Axis) -> Iterator[Panel]:
    """Yield a panel for the objective along the axis, and one for the best value of each parameter."""
    formula = result.experiment.formulas.get("max") or result.experiment.formulas["min"]
    shown = {formula.text: (result["objective"], False)}
    shown |= {f"best {name}": (result[name], each.log) for name, each in result.experiment.vary.items()}
    for label, (values, log) in shown.items():
        if values.dtype.kind == "f":
            scale = fitted_scale(label, [values], log=log)
            yield Panel(axis_scale(axis), scale, [Line(axis.values, values, SeriesStyle())])


def _fit_curves(result: SearchResult, axis: Axis) -> Iterator[Panel]:
    """Yield a panel for the log-likelihood along the axis, and one for each estimate within its interval."""
    tops, estimates, lows, highs = (
        result[key].reshape(axis.count, -1).T for key in ("log_likelihood", "estimate", "low", "high")
    )
    yield Panel(axis_scale(axis), fitted_scale("log_likelihood", [tops]), [Line(axis.values, tops[0], SeriesStyle())])
    for (name, each), estimate, low, high in zip(result.experiment.vary.items(), estimates, lows, highs):
        layers: list[Layer] = [Band(axis.values, low, high, SeriesStyle()), Line(axis.values, estimate, SeriesStyle())]
        yield Panel(axis_scale(axis), fitted_scale(name, [estimate, low, high], log=each.log), layers)


def _boundary_curve(result: SearchResult, axis: Axis) -> Panel:
    """Return the boundary in the plane of the axis and the varied parameter, with a bar over each band.

    The edges of neighbouring cells are joined if both cells have as many of that direction, and neither is a band.
    """
    (varied,) = result.experiment.vary.values()
    x, y, width = result[axis.name], result[varied.name], result["bracket"]
    is_band = (result["edge"] == "ragged") | (width > (varied.high - varied.low) / 100)
    ends = (y[:, None] + width[:, None] * [-0.5, 0.5, np.nan])[is_band]
    layers: list[Layer] = [Curve(x[is_band].repeat(3), ends.ravel(), _BAND)]
    layers.append(Marks(x[is_band], y[is_band], _BAND))  # A band may be too narrow to show as a line.
    legend = {"ragged or undecided": _BAND} if is_band.any() else {}
    for becomes, style in _BECOMES.items():
        if (is_line := (result["becomes"] == becomes) & ~is_band).any():
            heights = [y[is_line & (x == value)] for value in axis.values]
            for count in set(map(len, heights)) - {0}:
                branches = np.transpose([each if len(each) == count else np.full(count, np.nan) for each in heights])
                layers += [Curve(axis.values, branch, style) for branch in branches]
            layers.append(Marks(x[is_line], y[is_line], style))
            legend[f"the test is {becomes} above"] = style
    y_scale = Scale(varied.name, varied.low, varied.high, log=varied.log)
    return Panel(axis_scale(axis), y_scale, layers, legend)
