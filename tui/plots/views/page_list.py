"""What there is to show of an experiment, and on which axes."""

from collections.abc import Sequence

from ....engine import Experiment
from ....engine.experiment import ViewKind
from ....engine.experiment.view import PAGES, columns_of
from ....engine.measures.base import Measure, Row, own_values
from ....engine.models import Population

_MOST_PAGES = 24  # for one measure


def plane(experiment: Experiment) -> tuple[str, str]:
    """The axes that run across and up. Either may be empty."""
    view, axes = experiment.view, experiment.kept_axes
    names = [axis.name for axis in axes if axis.name not in (view.panels, view.envelope)]
    if not names:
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


def pages(experiment: Experiment) -> list[str]:
    """Those that the view names, then the rest of what was measured."""
    x, y = plane(experiment)
    found = [*filter(None, [_overview(experiment)]), *experiment.view.show]
    tabled = False
    for measure in experiment.layout.measures:
        if measure.row is Row.STEP and (lattices := drawn_lattices(experiment)):
            found += lattices
        elif measure.row.traces_orbit:
            found += _orbit_pages(experiment, measure, x)
        elif measure.row is Row.CELL and (not x or experiment.view.kind is ViewKind.TABLE):
            if not tabled:  # one table holds them all
                found.append(_keys(experiment, measure)[0])
            tabled = True
        elif y:
            found += _map_pages(experiment, measure)
        elif measure.row is Row.CELL:
            found += _curve_pages(experiment, measure)
        elif x:
            found += _populations(experiment, measure)
        else:
            found.append(experiment.layout.of(measure)[measure.tag].key)
    return list(dict.fromkeys(found))


def drawn_lattices(experiment: Experiment) -> dict[str, Population]:
    """By page, those whose orbit is shown as a picture of their sites. For a grid, that is usual."""
    shape = max(experiment.shapes, key=lambda shape: shape.size)
    is_usual = not (experiment.view.kind or plane(experiment)[0]) and shape.has_grid
    is_recorded = any(measure.row is Row.STEP for measure in experiment.layout.measures)
    if not (is_recorded and (is_usual or experiment.view.kind is ViewKind.SITES)):
        return {}
    recorded = set(experiment.recorded)
    return {f"{each.name}*": each for each in shape.shown if each.dims and recorded.issuperset(each.labels)}


def site_keys(experiment: Experiment, labels: Sequence[str]) -> list[str]:
    """Return the keys of the orbit's columns for these sites. An earlier measure may have taken the plain names."""
    measure = next(measure for measure in experiment.layout.measures if measure.row is Row.STEP)
    fields = experiment.layout.of(measure)
    return [fields[own_values(label)].key for label in labels]


def _keys(experiment: Experiment, measure: Measure) -> list[str]:
    return [field.key for field in experiment.layout.of(measure).values() if not field.column.hidden]


def _populations(experiment: Experiment, measure: Measure) -> list[str]:
    fields = experiment.layout.of(measure).values()
    return [field.key for field in fields if field.column.shared and field.column.subject not in experiment.swept]


def _orbit_pages(experiment: Experiment, measure: Measure, x: str) -> list[str]:
    keys = _populations(experiment, measure)[:_MOST_PAGES]
    return keys if x and not experiment.view.of_one_orbit else [", ".join(keys), *keys]


def populations_left_out(experiment: Experiment, page: str) -> str:
    """Return a note for the page that stands for all of an orbit's populations, if it has room for only some."""
    for measure in experiment.layout.measures:
        keys = _populations(experiment, measure) if measure.row.traces_orbit else []
        if len(keys) > _MOST_PAGES and page == ", ".join(keys[:_MOST_PAGES]):
            return f"only the first {_MOST_PAGES} of {len(keys):,} populations are drawn"
    return ""


def _map_pages(experiment: Experiment, measure: Measure) -> list[str]:
    fields = experiment.layout.derived | experiment.layout.of(measure)
    return [fields[name].key for name in measure.map_pages(experiment.setup)[:_MOST_PAGES]]


def _curve_pages(experiment: Experiment, measure: Measure) -> list[str]:
    keys = _keys(experiment, measure)
    if measure.joint and not experiment.view.show:
        return [", ".join(keys), *keys]
    grouped = set(columns_of(",".join(measure.groups), keys))
    return [*measure.groups, *(key for key in keys if key not in grouped)]


def _overview(experiment: Experiment) -> str:
    """The page that has a panel for each entry of `show`, if the view asks for one."""
    return ", ".join(experiment.view.show) if experiment.view.panels == PAGES else ""


def together(experiment: Experiment, page: str) -> list[str]:
    """The pages that this one draws side by side."""
    return list(experiment.view.show) if page == _overview(experiment) else [page]
