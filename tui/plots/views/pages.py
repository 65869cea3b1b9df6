"""What there is to show of an experiment, and on which axes."""

from ....engine import Experiment
from ....engine.experiment.view import PAGES, SURVIVORS

_MOST_PAGES = 24  # for one measure
_TOGETHER = {"mean": ["mean_*"], "range": ["min_*, max_*"], "spectrum": ["lyapunov_*", "kaplan_yorke"]}


def plane(experiment: Experiment) -> tuple[str, str]:
    """The axes that run across and up. Either may be empty."""
    view, axes = experiment.view, experiment.kept_axes
    names = [axis.name for axis in axes if axis.name not in (view.panels, view.envelope)]
    ranges = [axis.name for axis in axes if axis.span and axis.name in names]
    usual = list(experiment.model.plane)
    if set(usual) == set(ranges):
        ranges = usual
    preferred = sorted([*ranges, *names[::-1]], key=lambda name: name == view.y)  # it runs across if it is alone
    x = view.x if view.x in names else next(iter(preferred), "")
    others = [name for name in (names if view.kind == "heatmap" else ranges) if name != x]
    y = view.y if view.y in names and view.y != x else next(iter(others), "")
    return x, y if view.kind in ("", "heatmap") and x else ""


def pages(experiment: Experiment) -> list[str]:
    """Those that the view names, then the rest of what was measured."""
    x, y = plane(experiment)
    found = [*filter(None, [_overview(experiment)]), *experiment.view.show]
    tabled = False
    for measure in experiment.measures:
        keys = [field.key for field in experiment.layout.of(measure).values() if field.visible]
        species = len(experiment.labels)
        if measure in ("orbit", "density"):
            found += _orbit_pages(experiment, [key for key in keys if key not in ("t", "density")], x)
        elif measure == "bifurcations":
            found += keys[:1] if y else keys[-species:]
        elif measure == "equilibrium":
            found += ["stability", "spectral_radius"] if y else keys[:species] if x else ["stability"]
        elif not x or experiment.view.kind == "table":  # one table holds them all
            found += [] if tabled else keys[:1]
            tabled = True
        elif y:
            found += [SURVIVORS] * (measure == "survival" and _lone_predator(experiment))
            found += sorted(keys, key=lambda key: not key.startswith("predator_"))[:_MOST_PAGES]  # they vary most
        elif measure in ("survival", "total") and not experiment.view.show:
            found += [", ".join(keys), *keys]
        else:
            found += _TOGETHER.get(measure, keys)
    return list(dict.fromkeys(found))


def _orbit_pages(experiment: Experiment, keys: list[str], x: str) -> list[str]:
    if x and experiment.view.kind not in ("phase", "series"):
        return keys[:_MOST_PAGES]
    return [", ".join(keys[:_MOST_PAGES]), *keys[:_MOST_PAGES]]


def _lone_predator(experiment: Experiment) -> bool:
    hunters = [each for system in experiment.systems for each in system.populations if each.role == "predator"]
    return not experiment.averaged and all(each.dim is None for each in hunters)


def _overview(experiment: Experiment) -> str:
    """The page that has a panel for each entry of `show`, if the view asks for one."""
    return ", ".join(experiment.view.show) if experiment.view.panels == PAGES else ""


def together(experiment: Experiment, page: str) -> list[str]:
    """The pages that this one draws side by side."""
    return list(experiment.view.show) if page == _overview(experiment) else [page]
