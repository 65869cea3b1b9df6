"""Figures of one run as it goes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ...engine.models import Role, Shape
from ...engine.trace import Trail
from .figure import Cloud, Figure, Heat, Ink, Layer, Line, Marks, Panel, Ramp, Rule, Scale, extent
from .leading import leading

_COBWEB_STEPS, _LEAST_STEPS = 40, 12
_LEAST_FILLED = 0.4  # of a scale that is kept


class LiveView(StrEnum):
    TRACES = "traces"
    COBWEB = "cobweb"
    PHASE = "phase"
    SPECIES = "species"  # each against time, as a heatmap


def views_of(shape: Shape) -> list[LiveView]:
    if shape.size == 1:
        return [LiveView.TRACES, LiveView.COBWEB]
    if shape.size == 2:
        return [LiveView.TRACES, LiveView.PHASE]
    return [LiveView.TRACES, LiveView.PHASE, LiveView.SPECIES]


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
        self._roles = {label: role for role in Role for label in (*shape.labels_of(role), role.total)}
        self._held: dict[str, Scale] = {}
        self.species: list[str] = []  # in the last figure

    def figure(self, trail: Trail, framing: Framing) -> Figure:
        steps = max(_LEAST_STEPS, framing.width // 2)
        chosen = [label for label in framing.species if label in self._roles]
        self.species = chosen or leading(trail, steps, framing.most_lines, self.species)
        with np.errstate(all="ignore"):
            match framing.view:
                case LiveView.TRACES:
                    panels = self._traces(trail, steps, framing.log)
                case LiveView.COBWEB:
                    panels = [_cobweb(trail)]
                case LiveView.PHASE:
                    panels = [_phase(trail, self.species, framing.log)]
                case LiveView.SPECIES:
                    panels = [self._by_species(trail, max(10, framing.width - 6), framing.log)]
        if not np.isfinite(trail.rows[-1]).all():
            panels[0] = replace(panels[0], title="diverged")
        return Figure(panels, stacked=0.5 if len(panels) > 1 else 0)

    def _steady(self, name: str, values: Sequence[np.ndarray], log: bool) -> Scale:
        """The last scale of that name, while it still fits."""
        held, wanted = self._held.get(name), extent("", values, log=log)
        if held and held.log == log:
            low, high = held.fraction(np.array([wanted.low, wanted.high]))
            if low >= 0 and high <= 1 and high - low > _LEAST_FILLED:
                return held
        self._held[name] = wanted.widened(0.05)
        return self._held[name]

    def _traces(self, trail: Trail, steps: int, log: bool) -> list[Panel]:
        """Prey above and predators below, each on a scale of their own."""
        times, panels = trail.times[-steps:].astype(float), []
        for role in Role:
            if labels := [label for label in self.species if self._roles[label] is role]:
                inks = {label: Ink(role, rank, max(2, len(labels))) for rank, label in enumerate(labels)}
                lines = [Line(times, trail.column(label)[-steps:], ink) for label, ink in inks.items()]
                scale = self._steady(role, [line.y for line in lines], log)
                entry = _entry(trail, labelled=role is Role.PREDATOR or len(labels) == len(self.species))
                panels.append(Panel(_time(trail, steps), scale, [*entry, *lines], inks))
        return panels

    def _by_species(self, trail: Trail, steps: int, log: bool) -> Panel:
        names = tuple(trail.trace.shape.labels)
        values, across = trail.rows[-steps:, : len(names)].T, _time(trail, steps)
        grid = np.full((len(names), steps), np.nan)
        grid[:, : values.shape[1]] = np.where(values != 0, values, np.nan)  # the absent are left blank
        size = self._steady("all", [values], log)
        across = replace(across, cells=across.low + 0.5 + np.arange(steps))
        up = Scale("", -0.5, len(names) - 0.5, names, np.arange(len(names), dtype=float))
        ramp = Ramp(max(size.low, _least(trail)), size.high, log=log)
        return Panel(across, up, [Heat(grid, ramp), *_entry(trail)], quantity="population")


def _least(trail: Trail) -> float:
    """That a population can be."""
    return 0.0 if trail.trace.fresh.system.floored else -math.inf


def _time(trail: Trail, steps: int) -> Scale:
    first = max(float(trail.times[0]), trail.trace.t + 1 - steps)
    return Scale("t", first - 0.5, first + steps - 0.5)


def _entry(trail: Trail, labelled: bool = True) -> list[Layer]:
    trace = trail.trace
    if trace.warmup and trace.shape.of(Role.PREDATOR):
        return [Rule(trace.warmup + 0.5, vertical=True, label="predators enter" if labelled else "")]
    return []


def _phase(trail: Trail, species: Sequence[str], log: bool) -> Panel:
    across, up = (species[0], species[-1]) if len(species) > 1 else trail.trace.labels[:2]
    x, y = trail.column(across), trail.column(up)
    layers: list[Layer] = [Cloud(x, y, Ink()), Marks(x[-1:], y[-1:], Ink(Role.PREDATOR), large=True)]
    return Panel(extent(across, [x], log=log), extent(up, [y], log=log), layers)


def _cobweb(trail: Trail) -> Panel:
    name, orbit = trail.trace.labels[0], trail.rows[:, 0]
    scale = extent(name, [np.array([0.0, 1.0]), 1.1 * orbit])
    x = np.linspace(max(scale.low, _least(trail)), scale.high, 256)
    corners = np.repeat(orbit[-_COBWEB_STEPS:], 2)
    lines = {
        "diagonal": Line(x, x, Ink("any", 7, 8)),
        "orbit": Line(corners[:-1], corners[1:], Ink("any", 1, 8)),
        "map": Line(x, trail.trace.image(x), Ink("any", 0, 8)),
    }
    legend = {key: line.ink for key, line in lines.items()}
    return Panel(scale, replace(scale, label=f"next {name}"), [*lines.values()], legend)
