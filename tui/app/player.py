"""Plays one run. All of it but the constructor runs on the live pane's own thread."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...engine import Experiment
from ...engine.models import TOTALS, Role
from ...engine.parameters import Value
from ...engine.trace import Trace
from ..plots.figure import Cloud, Figure, Heat, Ink, Layer, Line, Marks, Panel, Ramp, Rule, Scale, extent

_HISTORY, _HISTORY_VALUES = 1500, 400_000
_STEPS_BEFORE_ENTRY = 16
_COBWEB_STEPS = 40


@dataclass(frozen=True)
class Cue:
    """Which run, and from where: "start", "entry" or "recorded"."""

    experiment: Experiment
    cell: Mapping[str, Value]
    moment: str

    @property
    def run(self) -> object:
        return self.experiment.model, {**self.experiment.values, **self.cell}


class Player:
    def __init__(self, cue: Cue) -> None:
        self.cue = cue
        trace = Trace.start(cue.experiment, cue.cell)
        self.labels = trace.labels
        self._most = max(150, min(_HISTORY, _HISTORY_VALUES // len(self.labels)))
        populations = trace.fresh.system.populations
        self._inks = {
            label: Ink(role, rank, len(kin))
            for role in ("prey", "predator")
            for kin in [[label for each in populations if each.role == role for label in each.labels]]
            for rank, label in enumerate(kin)
        } | {f"{role}_total": Ink(role) for role in ("prey", "predator")}
        self._range: Scale | None = None
        first, until = {
            "start": (0, 0),
            "entry": (max(0, trace.warmup - _STEPS_BEFORE_ENTRY), trace.warmup + 4),
            "recorded": (max(0, trace.first_recorded - self._most // 2), trace.first_recorded + 100),
        }[cue.moment]
        self.trace = trace.at(first)
        self.history = self.trace.now()[None]
        self.step(until - first)

    @property
    def times(self) -> np.ndarray:
        return np.arange(self.trace.t + 1 - len(self.history), self.trace.t + 1)

    def step(self, count: int) -> None:
        rows, self.trace = self.trace.at(self.trace.t + max(0, count - self._most)).take(min(count, self._most))
        self.history = np.concatenate([self.history, rows])[-self._most :]

    def figure(self, view: str, species: list[str], width: int) -> Figure:
        species = [label for label in species if label in self.labels] or self.labels[:1]
        draw = {"traces": self._traces, "phase": self._phase, "cobweb": self._cobweb, "species": self._by_species}
        with np.errstate(all="ignore"):
            panel = draw[view](species, max(10, width - 6) if view == "species" else max(24, width // 2))
        if not np.isfinite(self.history[-1]).all():
            panel = replace(panel, title="diverged")
        return Figure([panel])

    def _column(self, label: str) -> np.ndarray:
        return self.history[:, self.labels.index(label)]

    def _time(self, steps: int) -> Scale:
        first = max(float(self.times[0]), self.trace.t + 1 - steps)
        return Scale("t", first - 0.5, first + steps - 0.5)

    def _entry(self) -> list[Layer]:
        enters = self.trace.warmup and self.trace.fresh.system.names(Role.PREDATOR)
        return [Rule(self.trace.warmup + 0.5, vertical=True, label=" predators enter ")] if enters else []

    def _steady(self, wanted: Scale) -> Scale:
        """The last scale while it still fits, so that the picture does not jitter."""
        held, span = self._range, wanted.high - wanted.low
        if not held or not (held.low <= wanted.low and wanted.high <= held.high and held.high - held.low < 2.5 * span):
            held = self._range = replace(wanted, low=wanted.low - 0.05 * span, high=wanted.high + 0.05 * span)
        return held

    def _traces(self, species: list[str], steps: int) -> Panel:
        times, values = self.times[-steps:].astype(float), [self._column(label)[-steps:] for label in species]
        inks = {label: self._inks[label] for label in species}
        lines = [Line(times, each, ink) for each, ink in zip(values, inks.values())]
        return Panel(self._time(steps), self._steady(extent("", values)), [*lines, *self._entry()], inks)

    def _phase(self, species: list[str], steps: int) -> Panel:
        names = (species[0], species[-1]) if len(species) > 1 else self.labels[:2]
        x, y = map(self._column, names)
        layers: list[Layer] = [Cloud(x, y, Ink()), Marks(x[-1:], y[-1:], Ink("predator"), large=True)]
        return Panel(extent(names[0], [x]), extent(names[1], [y]), layers)

    def _cobweb(self, species: list[str], steps: int) -> Panel:
        name, orbit = self.labels[0], self.history[-_COBWEB_STEPS:, 0]
        scale = extent(name, [np.array([0.0, 1.0]), 1.1 * self.history[:, 0]])
        x = np.linspace(max(scale.low, 0 if self.trace.fresh.system.floored else -math.inf), scale.high, 256)
        corners = np.repeat(orbit, 2)
        lines = {"diagonal": (x, x), "orbit": (corners[:-1], corners[1:]), "map": (x, self.trace.image(x))}
        inks = {key: Ink("any", rank, 8) for key, rank in zip(lines, (7, 1, 0))}
        layers: list[Layer] = [Line(across, up, inks[key]) for key, (across, up) in lines.items()]
        return Panel(scale, replace(scale, label=f"next {name}"), layers, inks)

    def _by_species(self, species: list[str], steps: int) -> Panel:
        names = tuple(label for label in self.labels if label not in TOTALS)
        values, across = self.history[-steps:, : len(names)].T, self._time(steps)
        grid = np.full((len(names), steps), np.nan)
        grid[:, : values.shape[1]] = np.where(values != 0, values, np.nan)  # the absent are left blank
        size = self._steady(extent("", [values]))
        across = replace(across, cells=across.low + 0.5 + np.arange(steps))
        up = Scale("", -0.5, len(names) - 0.5, names, np.arange(len(names), dtype=float))
        ramp = Ramp(max(0.0, size.low) if self.trace.fresh.system.floored else size.low, size.high)
        return Panel(across, up, [Heat(grid, ramp), *self._entry()], quantity="population")
