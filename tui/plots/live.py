"""This module makes the figures of the live pane, which plays one run (one orbit of the model) step by step.

An `OrbitHistory` holds the run's latest steps as `rows`, which is [step, label], and its `trace` is the run's present
state. A model's shape is the model with its sizes fixed. A label names one species, site or total, and a role is prey
or predator. A lattice is a population with many sites, which form either a line or a two-dimensional grid.

`shape.shown` lists the populations and the outputs, which are quantities computed from the state. `history_sites` gives
the sites of a population that the history keeps. The dominant species are those that have lately been largest. A panel
is one plot, a `Scale` is one of its axes, and a `Ramp` is a continuous colour scale.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ...engine.jobs.trace import OrbitHistory, history_sites
from ...engine.models import Population, Role, Shape
from . import phase_plane
from .dominant_species import dominant_species
from .figure import Cloud, Figure, Layer, Line, Marks, Panel, Ramp, Rule, Scale, SeriesStyle, fitted_scale
from .sites import grid_panel, history_panel, labelled_scale, line_panel, ramp_for
from .views.census import phase_marks, series_marks

_COBWEB_STEPS = 40
_MIN_STEPS = 12  # A time series shows at least this many steps, however narrow it is.
_MIN_FILLED_SHARE = 0.4  # A scale is kept while the data fill more than this share of it.
_SPARE_SHARE = 0.05  # A new scale gets this much extra room at each end, so that it lasts.
_MAX_SPECIES_ROWS = 40  # Up to this many species can share one heatmap with a line of sites among them.
_MAX_LINE_PANELS = 3


class LiveView(StrEnum):
    """These are the ways in which a run can be drawn as it is played."""

    TRACES = "traces"  # The populations are drawn as time series.
    COBWEB = "cobweb"
    PHASE = "phase"
    NULLCLINES = "nullclines"  # This is the phase portrait with the curves on which a population does not change.
    SPECIES = "species"  # Each species or site is a row of a heatmap against time.
    GRID = "grid"  # Each two-dimensional lattice is drawn as it is now.


def views_of(shape: Shape) -> list[LiveView]:
    """Return the views that suit a model, with the most informative first."""
    if _lattices(shape, 2):
        return [LiveView.GRID, LiveView.TRACES, LiveView.PHASE, *([LiveView.SPECIES] if _lattices(shape, 1) else [])]
    if phase_plane.is_autonomous(shape, 1):
        return [LiveView.TRACES, LiveView.COBWEB]
    if phase_plane.is_autonomous(shape, 2):
        others = [LiveView.SPECIES] if len(shape.labels) > 2 else []
        return [LiveView.TRACES, LiveView.PHASE, LiveView.NULLCLINES, *others]
    if len(shape.labels) <= 2:
        return [LiveView.TRACES, LiveView.PHASE]
    if shape.is_spatial:
        return [LiveView.SPECIES, LiveView.TRACES, LiveView.PHASE]
    return [LiveView.TRACES, LiveView.PHASE, LiveView.SPECIES]


def _lattices(shape: Shape, dimensions: int) -> list[Population]:
    """Return the populations that have several sites, arranged in this many dimensions."""
    return [population for population in shape.shown if len(population.dims) == dimensions and population.size > 1]


@dataclass(frozen=True)
class Framing:
    """A framing says what to draw of a run, and in how much room."""

    view: LiveView
    species: tuple[str, ...]  # The user chose these. If there are none, the dominant species are drawn.
    log: bool
    width: int  # This is in characters.
    max_per_role: int  # At most this many dominant species of each role are drawn.


class LiveFigures:
    """This makes the successive figures of one run. It remembers its scales and species, so they do not jitter."""

    def __init__(self, shape: Shape) -> None:
        roles = {
            population.labels[site]: population.role
            for population in shape.shown
            for site in history_sites(shape, population)
        }
        self._shape, self._roles = shape, roles | {role.total: role for role in Role}
        self._last_scales: dict[str, Scale] = {}
        self.species: list[str] = []  # These were chosen for the last figure.

    def figure(self, history: OrbitHistory, framing: Framing) -> Figure:
        """Return the figure of the run's latest steps, in the view that the framing asks for."""
        census = history.trace.census
        steps = census.steps + 1 if census else max(_MIN_STEPS, framing.width // 2)
        counted = dict.fromkeys(census.labels.values()) if census else ()
        chosen = [label for label in framing.species or counted if label in self._roles]
        self.species = chosen or dominant_species(history, steps, framing.max_per_role, self.species)
        with np.errstate(all="ignore"):
            match framing.view:
                case LiveView.TRACES:
                    panels = self._time_series_panels(history, steps, framing.log)
                case LiveView.COBWEB:
                    panels = [_cobweb_panel(history)]
                case LiveView.PHASE:
                    panels = [_phase_panel(history, self.species, framing.log)]
                case LiveView.NULLCLINES:
                    panels = [self._nullcline_panel(history, framing.log)]
                case LiveView.SPECIES:
                    panels = self._species_panels(history, framing)
                case LiveView.GRID:
                    panels = self._grid_panels(history, framing)
        if not np.isfinite(history.rows[-1]).all():
            panels[0] = replace(panels[0], title="diverged")
        is_stacked = len(panels) > 1 and framing.view is not LiveView.GRID
        return Figure(panels, stacked=1 / len(panels) if is_stacked else 0)

    def _steady_scale(self, name: str, values: Sequence[np.ndarray], log: bool) -> Scale:
        """Return the scale last used under this name if it still suits the values, or else a new, roomy one."""
        last, wanted = self._last_scales.get(name), fitted_scale("", values, log=log)
        if last and last.log == log:
            low, high = last.fraction(np.array([wanted.low, wanted.high]))
            if low >= 0 and high <= 1 and high - low > _MIN_FILLED_SHARE:
                return last
        roomy = wanted.widened(_SPARE_SHARE)
        self._last_scales[name] = replace(roomy, extent=(roomy.low, roomy.high))  # Later values may fill all of it.
        return self._last_scales[name]

    def _time_series_panels(self, history: OrbitHistory, steps: int, log: bool) -> list[Panel]:
        """Return time series in separate panels for the prey, the predators, and the traits and outputs."""
        times, time_scale, panels = history.times[-steps:].astype(float), _time_scale(history, steps), []
        if census := history.trace.census:
            times, time_scale = census.time_at(times), fitted_scale(census.time_name, [census.times])
        for role in (*Role, None):
            if labels := [label for label in self.species if self._roles[label] is role]:
                styles = {
                    label: SeriesStyle(role or "any", rank, max(2, len(labels))) for rank, label in enumerate(labels)
                }
                lines = [Line(times, history.column(label)[-steps:], style) for label, style in styles.items()]
                points = series_marks(census, styles)
                scale = self._steady_scale(f"={role}", [each.y for each in (*lines, *points.values())], log)
                is_only_panel = len(labels) == len(self.species)
                entry = _predator_entry_rule(history, labelled=role is Role.PREDATOR or is_only_panel)
                legend = styles | {name: marks.style for name, marks in points.items()}
                panels.append(Panel(time_scale, scale, [*entry, *lines, *points.values()], legend))
        return panels

    def _nullcline_panel(self, history: OrbitHistory, log: bool) -> Panel:
        """Return the phase portrait of a map's two variables, with their nullclines."""
        names = self._shape.state_labels
        orbit = [history.column(name) for name in names]
        x, y = (
            replace(self._steady_scale(name, [sizes, phase_plane.window([sizes])], log), label=name)
            for name, sizes in zip(names, orbit)
        )
        legend, guides = phase_plane.nullclines(history.trace.image, names, names, not np.less(orbit, 0).any())
        return replace(_phase_panel(history, names, log), x=x, y=y, legend=legend, guides=guides)

    def _species_panels(self, history: OrbitHistory, framing: Framing) -> list[Panel]:
        """Return heatmaps against time: one for each line of sites, or a single one for all species if they are few."""
        shape, steps = self._shape, max(10, framing.width - 6)
        first = round(_time_scale(history, steps).low + 0.5)
        times, lines = range(first, first + steps), _lattices(shape, 1)
        if not lines or (len(lines) == 1 and len(shape.labels) <= _MAX_SPECIES_ROWS):
            panels = [self._all_species_panel(history, times, framing)]
        else:
            panels = [
                self._line_panel(history, line, times, framing)
                for line in _chosen_lattices(lines, framing)[:_MAX_LINE_PANELS]
            ]
        return [
            replace(panel, layers=[*panel.layers, *_predator_entry_rule(history, panel is panels[-1])])
            for panel in panels
        ]

    def _all_species_panel(self, history: OrbitHistory, times: range, framing: Framing) -> Panel:
        """Return a heatmap against time that has a row for each species."""
        labels = _labels_without_totals(history)
        sizes = history.rows[-len(times) :, : len(labels)].T
        return history_panel("population", sizes, labelled_scale(labels), times, self._ramp("", sizes, framing))

    def _line_panel(self, history: OrbitHistory, line: Population, times: range, framing: Framing) -> Panel:
        """Return a space-time heatmap of a line of sites. Of a very long line, only a sample of sites is drawn."""
        sites, column = history_sites(self._shape, line), history.trace.labels.index(line.labels[0])
        sizes = history.rows[-len(times) :, column : column + len(sites)].T
        numbers = range(1, line.size + 1, sites.step)
        return line_panel(line.name, sizes, numbers, times, self._ramp(line.name, sizes, framing))

    def _grid_panels(self, history: OrbitHistory, framing: Framing) -> list[Panel]:
        """Return a heatmap of each two-dimensional lattice as it is now. The first has the time as its title."""
        sizes, grids = history.trace.sizes(), _chosen_lattices(_lattices(self._shape, 2), framing)
        panels = [
            grid_panel(population.name, sizes[population], self._ramp(population.name, sizes[population], framing))
            for population in grids
        ]
        return [replace(panels[0], title=f"t={history.trace.t:,}"), *panels[1:]]

    def _ramp(self, name: str, sizes: np.ndarray, framing: Framing) -> Ramp:
        """Return a colour scale for the population sizes that stays steady from one figure to the next."""
        return ramp_for(sizes, self._steady_scale(name, [sizes], framing.log))


def _labels_without_totals(history: OrbitHistory) -> list[str]:
    """Return the labels of the history's columns, except the totals of the roles, which come last."""
    return history.trace.labels[: -len(Role)]


def _chosen_lattices(lattices: list[Population], framing: Framing) -> list[Population]:
    """Return the lattices that the user chose, or all of them if the user chose none."""
    return [population for population in lattices if population.name in framing.species] or lattices


def _time_scale(history: OrbitHistory, steps: int) -> Scale:
    """Return a time scale that is `steps` long. It starts where the history does, and scrolls once it is full."""
    first = max(float(history.times[0]), history.trace.t + 1 - steps)
    return Scale("t", first - 0.5, first + steps - 0.5)


def _predator_entry_rule(history: OrbitHistory, labelled: bool = True) -> list[Layer]:
    """Return a vertical line at the end of the prey-only warmup, when predators enter, or no layer if there is none."""
    trace = history.trace
    if trace.warmup and trace.shape.of(Role.PREDATOR):
        return [Rule(trace.warmup + 0.5, vertical=True, label="predators enter" if labelled else "")]
    return []


def _phase_panel(history: OrbitHistory, species: Sequence[str], log: bool) -> Panel:
    """Return a phase portrait of the first and last of `species`, with the present state marked.

    If those are the same, the model's first two labels are used. A model with only one gets a return map instead, which
    plots each value against the one before.
    """
    x_label, y_label = species[0], species[-1]
    if x_label == y_label and len(labels := _labels_without_totals(history)) > 1:
        x_label, y_label = labels[:2]
    x, y = history.column(x_label), history.column(y_label)
    points = phase_marks(history.trace.census, x_label, y_label).values()
    if x_label == y_label:
        x, y, y_label = x[:-1], y[1:], f"next {y_label}"
    layers: list[Layer] = [Cloud(x, y, SeriesStyle()), Marks(x[-1:], y[-1:], SeriesStyle(Role.PREDATOR), large=True)]
    x_scale = fitted_scale(x_label, [x, *(marks.x for marks in points)], log=log)
    return Panel(x_scale, fitted_scale(y_label, [y, *(marks.y for marks in points)], log=log), [*points, *layers])


def _cobweb_panel(history: OrbitHistory) -> Panel:
    """Return the cobweb diagram of a scalar map: its graph, the diagonal, and the latest steps between the two."""
    name, orbit, step = history.trace.labels[0], history.rows[:, 0], history.trace.image
    scale, path = phase_plane.cobweb_scale(step, name, [orbit]), phase_plane.cobweb(orbit[-_COBWEB_STEPS:])
    legend, guides = phase_plane.graph(step, not (orbit < 0).any())
    legend = {"map": legend["map"], "orbit": path.style}
    # The prime stands for the next value, in less room than words would take from a small pane.
    return Panel(scale, replace(scale, label=f"{name}'"), [path], legend, guides=guides)
