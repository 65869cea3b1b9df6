"""This module lists the pages of an experiment, and chooses the axes on which they are drawn.

A page is what one figure shows. It is a string that names one column of the result by its key, or several as in "a, b"
or "mean_*". An axis is a swept parameter, and a cell is one combination of the axes' values. A measure is one analysis,
and its `row` says whether it gives one value for a cell, the steps or bins of an orbit, or points to mark. A lattice is
a population with many sites. The experiment's `view` holds the user's wishes about drawing.

The view's `show` lists the pages that it asks for. Its `panels` names an axis that gets a plot for each value, and its
`envelope` one that is drawn as a minimum, mean and maximum. An axis has a `span` if it is a range and not a list.
`layout.of(measure)` describes a measure's columns, by the measure's own names for them, and `shared_handle(label)` is
that name for a population's values. A column's `subject` is the population or axis that it describes, and it is
`shared` if it holds that subject's own values. A measure's `tag` is the column that gives each row's time or kind.
"""

import math
from collections.abc import Sequence

from ....engine import Experiment
from ....engine.experiment import ViewKind
from ....engine.experiment.view import PAGES, columns_of
from ....engine.measures.base import Measure, Row, shared_handle
from ....engine.measures.extinction import STILL_ALIVE
from ....engine.models import Population

_MAX_PAGES = 24  # A measure has at most this many pages of heatmaps, or of single populations of an orbit.
# A page with more columns than the first of these draws only about the second number of them.
_MAX_COLUMNS = 4096
_SAMPLED_COLUMNS = 256
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


def plane(experiment: Experiment) -> tuple[str, str]:
    """Return the names of the axes that run across and up. Either is "" if there is no axis for it.

    The view's choice comes first. Otherwise ranges are preferred to lists, in the model's usual order if they are its
    usual pair. Axes that the view uses for panels or for an envelope are not candidates. Samples have none.
    """
    view, axes = experiment.view, experiment.kept_axes
    names = [axis.name for axis in axes if axis.name not in (view.panels, view.envelope)]
    if not names or experiment.is_sampled:
        return "", ""
    ranges = [axis.name for axis in axes if axis.span and axis.name in names]
    if set(experiment.model.plane) == set(ranges):
        ranges = list(experiment.model.plane)
    # The axis that was asked to run up runs across only if it is alone.
    x = view.x if view.x in names else min([*ranges, *reversed(names)], key=lambda name: name == view.y)
    if view.kind not in (None, ViewKind.HEATMAP):
        return x, ""
    if view.y in names and view.y != x:
        return x, view.y
    others = [name for name in (names if view.kind is ViewKind.HEATMAP else ranges) if name != x]
    return x, others[0] if others else ""


def function_axis(experiment: Experiment) -> str:
    """Return the axis along which spectra and the like make a heatmap, or "" if each cell is to have a curve."""
    x, kind = plane(experiment)[0], experiment.view.kind
    is_range = bool(x) and experiment.axis(x).span is not None
    return x if kind is ViewKind.HEATMAP or (is_range and kind not in (ViewKind.SERIES, ViewKind.CURVES)) else ""


def pages(experiment: Experiment) -> list[str]:
    """Return every page in order: first those that the view names, and then pages for the rest of what was measured."""
    if experiment.is_sampled and experiment.view.kind is not ViewKind.TABLE:
        return _sample_pages(experiment)
    x, y = plane(experiment)
    names = [*filter(None, [_overview_page(experiment)]), *experiment.view.show]
    names = [name for name in names if name not in experiment.changing]
    has_table = False
    is_table = experiment.view.kind is ViewKind.TABLE
    for measure in experiment.layout.measures:
        has_survival_curve = (
            experiment.is_replicated and not is_table and STILL_ALIVE in (each.name for each in measure.derived)
        )
        names += [STILL_ALIVE] if has_survival_curve and not y else []
        if measure.row is Row.FUNCTION:
            names += (
                [experiment.layout.of(measure)[measure.tag].key] if is_table else _function_pages(experiment, measure)
            )
        elif measure.row is Row.STEP and (lattices := drawn_lattices(experiment)):
            names += lattices
        elif measure.row.traces_orbit:
            names += _orbit_pages(experiment, measure, x)
        elif measure.row is Row.CELL and (not x or is_table):
            if not has_table:  # One table holds all the measures that have a single row per cell.
                names.append(_visible_keys(experiment, measure)[0])
            has_table = True
        elif measure.row in (Row.SHARE, Row.STRATEGY):
            names += _listing_pages(experiment, measure, x, y)
        elif y:
            names += _map_pages(experiment, measure)
        elif measure.row is Row.CELL:
            names += _curve_pages(experiment, measure)
        elif x:
            names += _population_keys(experiment, measure)
        else:
            names.append(experiment.layout.of(measure)[measure.tag].key)
    return list(dict.fromkeys(names))


def _sample_pages(experiment: Experiment) -> list[str]:
    """Return a page for each column that the view names, that an objective or the test reads, or that is measured."""
    layout = experiment.layout
    names = [name for page in experiment.view.show for name in columns_of(page, [*layout.keys, *experiment.changing])]
    names += [name for key, each in experiment.formulas.items() if key != "where" for name in each.names]
    for measure in layout.measures:
        keys = _visible_keys(experiment, measure) if measure.row is Row.CELL else _population_keys(experiment, measure)
        names += (keys or _visible_keys(experiment, measure))[:_MAX_PAGES]
    return [name for name in dict.fromkeys(names) if name in layout.fields or name in experiment.changing]


def drawn_lattices(experiment: Experiment) -> dict[str, Population]:
    """Return the lattices whose recorded orbit is drawn as a heatmap of their sites, keyed by page.

    That is done if the view asks for it. It is also the default for a model with a grid, if no axis runs across.
    """
    # A shape is the model with its sizes fixed, and a sweep may have several. `shown` lists what can be drawn of it.
    shape = max(experiment.shapes, key=lambda shape: shape.size)
    is_usual = not (experiment.view.kind or plane(experiment)[0] or experiment.is_beside_data) and shape.has_grid
    is_recorded = any(measure.row is Row.STEP for measure in experiment.layout.measures)
    if not (is_recorded and (is_usual or experiment.view.kind is ViewKind.SITES)):
        return {}
    lattices = [population for population in shape.shown if population.dims]
    recorded = set(experiment.recorded)
    return {f"{lattice.name}*": lattice for lattice in lattices if recorded.issuperset(lattice.labels)}


def site_keys(experiment: Experiment, labels: Sequence[str]) -> list[str]:
    """Return the keys of the orbit's columns for these sites. An earlier measure may have taken the plain names."""
    measure = next(measure for measure in experiment.layout.measures if measure.row is Row.STEP)
    fields = experiment.layout.of(measure)
    return [fields[shared_handle(label)].key for label in labels]


def _visible_keys(experiment: Experiment, measure: Measure) -> list[str]:
    """Return the keys of the measure's columns, except those that it stores only for its own use."""
    return [field.key for field in experiment.layout.of(measure).values() if not field.column.hidden]


def _population_keys(experiment: Experiment, measure: Measure) -> list[str]:
    """Return the keys of the measure's columns that hold the values of populations, and not of swept parameters."""
    fields = experiment.layout.of(measure).values()
    return [
        field.key
        for field in fields
        if field.column.is_named_by_subject and field.column.subject not in experiment.swept
    ]


def _orbit_pages(experiment: Experiment, measure: Measure, x: str) -> list[str]:
    """Return a page for each population. Unless they are bifurcation diagrams, a page of them all comes first.

    Beside data, that page has only those that were counted.
    """
    keys = _population_keys(experiment, measure)[:_MAX_PAGES]
    if experiment.data and experiment.is_beside_data and measure.row is Row.STEP:
        counted = [key for key in keys if experiment.data.columns_for(experiment.layout.field(key).column.subject)]
        return [", ".join(counted or keys), *keys]
    return keys if x and not experiment.view.of_one_orbit else [", ".join(keys), *keys]


def _function_pages(experiment: Experiment, measure: Measure) -> list[str]:
    """Return a page for each population. With nothing swept, a page of them all comes first."""
    keys = _population_keys(experiment, measure)[:_MAX_PAGES]
    return keys if experiment.kept_axes else [", ".join(keys), *keys]


def thinned(experiment: Experiment, columns: list[str]) -> list[str]:
    """Return the columns or, if they are too many to draw, those of an even sample of each lattice's sites."""
    if len(columns) <= _MAX_COLUMNS:
        return columns
    left_out = set()
    for labels in experiment.lattices.values():
        # Multiples of the golden ratio spread the sample over a grid, where a fixed stride could follow one line.
        count = math.ceil(len(labels) * _SAMPLED_COLUMNS / len(columns))
        left_out |= {*labels} - {labels[int(k * _GOLDEN_RATIO % 1 * len(labels))] for k in range(count)}
    return [key for key in columns if experiment.layout.field(key).column.subject not in left_out]


def sample_note(shown: int, count: int) -> str:
    """Return a note that only some of the columns are drawn, or "" if all are."""
    return f"only {shown:,} of {count:,} columns are drawn, spread over the sites" if shown < count else ""


def populations_left_out(experiment: Experiment, page: str) -> str:
    """Return a note for the page that stands for all of an orbit's populations, if it has room for only some."""
    for measure in experiment.layout.measures:
        keys = _population_keys(experiment, measure) if measure.row in (Row.STEP, Row.BIN, Row.FUNCTION) else []
        if len(keys) > _MAX_PAGES and page == ", ".join(keys[:_MAX_PAGES]):
            return f"only the first {_MAX_PAGES} of {len(keys):,} populations are drawn"
    return ""


def _map_pages(experiment: Experiment, measure: Measure) -> list[str]:
    """Return a page for each column that the measure offers as a heatmap."""
    fields = experiment.layout.derived | experiment.layout.of(measure)
    return [fields[name].key for name in measure.map_pages(experiment.setup)[:_MAX_PAGES]]


def _listing_pages(experiment: Experiment, measure: Measure, x: str, y: str) -> list[str]:
    """Return the pages of a measure whose rows are no states: its figures if there is an axis, and then its table."""
    fields = experiment.layout.of(measure)
    table = fields[measure.tag].key
    if not x or experiment.view.kind is ViewKind.TABLE or experiment.view.of_one_orbit:
        return [table]
    bands = [fields["share"].key] if measure.row is Row.SHARE and not y else []
    return [*bands, *_map_pages(experiment, measure), *([] if y else [table])]


def _curve_pages(experiment: Experiment, measure: Measure) -> list[str]:
    """Return the pages of a measure that is drawn as curves: any that group its columns, and then single columns.

    A measure's `groups` are patterns such as "mean_*". A `joint` measure asks for all its columns on one page first.
    """
    keys = _visible_keys(experiment, measure)
    if measure.joint and not experiment.view.show:
        return [", ".join(keys), *keys]
    grouped = set(columns_of(",".join(measure.groups), keys))
    return [*measure.groups, *(key for key in keys if key not in grouped)]


def _overview_page(experiment: Experiment) -> str:
    """Return the page that draws all the entries of the view's `show` at once, or "" if the view asks for none."""
    return ", ".join(experiment.view.show) if experiment.view.panels == PAGES else ""


def side_by_side(experiment: Experiment, page: str) -> list[str]:
    """Return the pages whose panels this page draws together. That is only itself, unless it is the overview."""
    return list(experiment.view.show) if page == _overview_page(experiment) else [page]
