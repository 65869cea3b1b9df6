"""Figures of one run as it goes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum

import numpy as np

from ...engine.models import Role, Shape
from ...engine.trace import Trail
from .figure import Cloud, Figure, Heat, Ink, Layer, Line, Marks, Panel, Ramp, Rule, Scale, extent

_COBWEB_STEPS = 40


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


class LiveFigures:
    """Those of one run. It remembers the last scale, so that the picture does not jitter."""

    def __init__(self, shape: Shape) -> None:
        self._inks: dict[str, Ink] = {}
        for role in Role:
            kin = shape.labels_of(role)
            self._inks |= {label: Ink(role, rank, len(kin)) for rank, label in enumerate(kin)}
            self._inks[role.total] = Ink(role)
        self._held: Scale | None = None

    def figure(self, trail: Trail, view: LiveView, species: Sequence[str], width: int) -> Figure:
        species = [label for label in species if label in self._inks] or trail.trace.labels[:1]
        with np.errstate(all="ignore"):
            match view:
                case LiveView.TRACES:
                    panel = self._traces(trail, species, steps=max(24, width // 2))
                case LiveView.COBWEB:
                    panel = _cobweb(trail)
                case LiveView.PHASE:
                    panel = _phase(trail, species)
                case LiveView.SPECIES:
                    panel = self._by_species(trail, steps=max(10, width - 6))
        return Figure([panel if np.isfinite(trail.rows[-1]).all() else replace(panel, title="diverged")])

    def _steady(self, wanted: Scale) -> Scale:
        """The last scale, while it still fits."""
        held, span = self._held, wanted.high - wanted.low
        if held and held.low <= wanted.low and wanted.high <= held.high and held.high - held.low < 2.5 * span:
            return held
        self._held = replace(wanted, low=wanted.low - 0.05 * span, high=wanted.high + 0.05 * span)
        return self._held

    def _traces(self, trail: Trail, species: Sequence[str], steps: int) -> Panel:
        times, values = trail.times[-steps:].astype(float), [trail.column(label)[-steps:] for label in species]
        inks = {label: self._inks[label] for label in species}
        lines = [Line(times, each, ink) for each, ink in zip(values, inks.values())]
        return Panel(_time(trail, steps), self._steady(extent("", values)), [*lines, *_entry(trail)], inks)

    def _by_species(self, trail: Trail, steps: int) -> Panel:
        names = tuple(trail.trace.shape.labels)
        values, across = trail.rows[-steps:, : len(names)].T, _time(trail, steps)
        grid = np.full((len(names), steps), np.nan)
        grid[:, : values.shape[1]] = np.where(values != 0, values, np.nan)  # the absent are left blank
        size = self._steady(extent("", [values]))
        across = replace(across, cells=across.low + 0.5 + np.arange(steps))
        up = Scale("", -0.5, len(names) - 0.5, names, np.arange(len(names), dtype=float))
        ramp = Ramp(max(size.low, _least(trail)), size.high)
        return Panel(across, up, [Heat(grid, ramp), *_entry(trail)], quantity="population")


def _least(trail: Trail) -> float:
    """That a population can be."""
    return 0.0 if trail.trace.fresh.system.floored else -math.inf


def _time(trail: Trail, steps: int) -> Scale:
    first = max(float(trail.times[0]), trail.trace.t + 1 - steps)
    return Scale("t", first - 0.5, first + steps - 0.5)


def _entry(trail: Trail) -> list[Layer]:
    trace = trail.trace
    if trace.warmup and trace.shape.of(Role.PREDATOR):
        return [Rule(trace.warmup + 0.5, vertical=True, label=" predators enter ")]
    return []


def _phase(trail: Trail, species: Sequence[str]) -> Panel:
    across, up = (species[0], species[-1]) if len(species) > 1 else trail.trace.labels[:2]
    x, y = trail.column(across), trail.column(up)
    layers: list[Layer] = [Cloud(x, y, Ink()), Marks(x[-1:], y[-1:], Ink(Role.PREDATOR), large=True)]
    return Panel(extent(across, [x]), extent(up, [y]), layers)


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
