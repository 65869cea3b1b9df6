"""Figures of one run as it goes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ...engine.jobs.trace import OrbitHistory, followed_sites
from ...engine.models import Population, Role, Shape
from .dominant_species import leading
from .figure import Cloud, Figure, Ink, Layer, Line, Marks, Panel, Ramp, Rule, Scale, extent
from .sites import by_name, grid_panel, history_panel, line_panel, ramp_for

_COBWEB_STEPS, _LEAST_STEPS = 40, 12
_LEAST_FILLED = 0.4  # of a scale that is kept
_MOST_ROWS, _MOST_LINES = 40, 3  # of species in one picture, and of such pictures


class LiveView(StrEnum):
    TRACES = "traces"
    COBWEB = "cobweb"
    PHASE = "phase"
    SPECIES = "species"  # each against time, as a heatmap
    GRID = "grid"


def views_of(shape: Shape) -> list[LiveView]:
    """The most telling first."""
    if _lattices(shape, 2):
        return [LiveView.GRID, LiveView.TRACES, LiveView.PHASE, *([LiveView.SPECIES] if _lattices(shape, 1) else [])]
    if shape.size == 1 and not shape.drive.acts:
        return [LiveView.TRACES, LiveView.COBWEB]
    if len(shape.labels) <= 2:
        return [LiveView.TRACES, LiveView.PHASE]
    if shape.is_spatial:
        return [LiveView.SPECIES, LiveView.TRACES, LiveView.PHASE]
    return [LiveView.TRACES, LiveView.PHASE, LiveView.SPECIES]


def _lattices(shape: Shape, dimensions: int) -> list[Population]:
    return [each for each in shape.shown if len(each.dims) == dimensions and each.size > 1]


@dataclass(frozen=True)
class Framing:
    """What to draw of a run, and in how much room."""

    view: LiveView
    species: tuple[str, ...]  # none to follow those that matter
    log: bool
    width: int
    most_lines: int  # of one role, when following


class LiveFigures:
    """Those of one run. It remembers its last scales and species, so that the picture does not jitter."""

    def __init__(self, shape: Shape) -> None:
        roles = {each.labels[site]: each.role for each in shape.shown for site in followed_sites(shape, each)}
        self._shape, self._roles = shape, roles | {role.total: role for role in Role}
        self._held: dict[str, Scale] = {}
        self.species: list[str] = []  # in the last figure

    def figure(self, history: OrbitHistory, framing: Framing) -> Figure:
        steps = max(_LEAST_STEPS, framing.width // 2)
        chosen = [label for label in framing.species if label in self._roles]
        self.species = chosen or leading(history, steps, framing.most_lines, self.species)
        with np.errstate(all="ignore"):
            match framing.view:
                case LiveView.TRACES:
                    panels = self._traces(history, steps, framing.log)
                case LiveView.COBWEB:
                    panels = [_cobweb(history)]
                case LiveView.PHASE:
                    panels = [_phase(history, self.species, framing.log)]
                case LiveView.SPECIES:
                    panels = self._by_species(history, framing)
                case LiveView.GRID:
                    panels = self._grids(history, framing)
        if not np.isfinite(history.rows[-1]).all():
            panels[0] = replace(panels[0], title="diverged")
        is_stacked = len(panels) > 1 and framing.view is not LiveView.GRID
        return Figure(panels, stacked=1 / len(panels) if is_stacked else 0)

    def _steady(self, name: str, values: Sequence[np.ndarray], log: bool) -> Scale:
        """The last scale of that name, while it still fits."""
        held, wanted = self._held.get(name), extent("", values, log=log)
        if held and held.log == log:
            low, high = held.fraction(np.array([wanted.low, wanted.high]))
            if low >= 0 and high <= 1 and high - low > _LEAST_FILLED:
                return held
        self._held[name] = wanted.widened(0.05)
        return self._held[name]

    def _traces(self, history: OrbitHistory, steps: int, log: bool) -> list[Panel]:
        """Prey, predators, and then traits and outputs, each on a scale of their own."""
        times, panels = history.times[-steps:].astype(float), []
        for role in (*Role, None):
            if labels := [label for label in self.species if self._roles[label] is role]:
                inks = {label: Ink(role or "any", rank, max(2, len(labels))) for rank, label in enumerate(labels)}
                lines = [Line(times, history.column(label)[-steps:], ink) for label, ink in inks.items()]
                scale = self._steady(f"={role}", [line.y for line in lines], log)
                entry = _entry(history, labelled=role is Role.PREDATOR or len(labels) == len(self.species))
                panels.append(Panel(_time(history, steps), scale, [*entry, *lines], inks))
        return panels

    def _by_species(self, history: OrbitHistory, framing: Framing) -> list[Panel]:
        """A panel for each line of sites; or where there are few species, one for them all."""
        shape, steps = self._shape, max(10, framing.width - 6)
        first = round(_time(history, steps).low + 0.5)
        times, lines = range(first, first + steps), _lattices(shape, 1)
        if not lines or (len(lines) == 1 and len(shape.labels) <= _MOST_ROWS):
            panels = [self._all_species(history, times, framing)]
        else:
            panels = [self._line(history, line, times, framing) for line in _chosen(lines, framing)[:_MOST_LINES]]
        return [replace(panel, layers=[*panel.layers, *_entry(history, panel is panels[-1])]) for panel in panels]

    def _all_species(self, history: OrbitHistory, times: range, framing: Framing) -> Panel:
        labels = history.trace.labels[: -len(Role)]
        sizes = history.rows[-len(times) :, : len(labels)].T
        return history_panel("population", sizes, by_name(labels), times, self._ramp("", sizes, framing))

    def _line(self, history: OrbitHistory, line: Population, times: range, framing: Framing) -> Panel:
        sites, column = followed_sites(self._shape, line), history.trace.labels.index(line.labels[0])
        sizes = history.rows[-len(times) :, column : column + len(sites)].T
        numbers = range(1, line.size + 1, sites.step)
        return line_panel(line.name, sizes, numbers, times, self._ramp(line.name, sizes, framing))

    def _grids(self, history: OrbitHistory, framing: Framing) -> list[Panel]:
        sizes, grids = history.trace.sizes(), _chosen(_lattices(self._shape, 2), framing)
        panels = [grid_panel(each.name, sizes[each], self._ramp(each.name, sizes[each], framing)) for each in grids]
        return [replace(panels[0], title=f"t={history.trace.t:,}"), *panels[1:]]

    def _ramp(self, name: str, sizes: np.ndarray, framing: Framing) -> Ramp:
        return ramp_for(sizes, self._steady(name, [sizes], framing.log))


def _chosen(lattices: list[Population], framing: Framing) -> list[Population]:
    return [each for each in lattices if each.name in framing.species] or lattices


def _time(history: OrbitHistory, steps: int) -> Scale:
    first = max(float(history.times[0]), history.trace.t + 1 - steps)
    return Scale("t", first - 0.5, first + steps - 0.5)


def _entry(history: OrbitHistory, labelled: bool = True) -> list[Layer]:
    trace = history.trace
    if trace.warmup and trace.shape.of(Role.PREDATOR):
        return [Rule(trace.warmup + 0.5, vertical=True, label="predators enter" if labelled else "")]
    return []


def _phase(history: OrbitHistory, species: Sequence[str], log: bool) -> Panel:
    """Of a single species, each size against the one before."""
    across, up = species[0], species[-1]
    if across == up and len(labels := history.trace.labels[: -len(Role)]) > 1:
        across, up = labels[:2]
    x, y = history.column(across), history.column(up)
    if across == up:
        x, y, up = x[:-1], y[1:], f"next {up}"
    layers: list[Layer] = [Cloud(x, y, Ink()), Marks(x[-1:], y[-1:], Ink(Role.PREDATOR), large=True)]
    return Panel(extent(across, [x], log=log), extent(up, [y], log=log), layers)


def _cobweb(history: OrbitHistory) -> Panel:
    name, orbit = history.trace.labels[0], history.rows[:, 0]
    scale = extent(name, [np.array([0.0, 1.0]), 1.1 * orbit])
    x = np.linspace(max(scale.low, 0) if history.trace.fresh.system.floored else scale.low, scale.high, 256)
    corners = np.repeat(orbit[-_COBWEB_STEPS:], 2)
    lines = {
        "diagonal": Line(x, x, Ink("any", 7, 8)),
        "orbit": Line(corners[:-1], corners[1:], Ink("any", 1, 8)),
        "map": Line(x, history.trace.image(x), Ink("any", 0, 8)),
    }
    legend = {key: line.ink for key, line in lines.items()}
    return Panel(scale, replace(scale, label=f"next {name}"), [*lines.values()], legend)
