"""The controls of the live pane: which run, how fast, and seen how."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from ....engine import Experiment
from ....engine.jobs.trace import followed
from ....engine.models import Role, Shape
from ....engine.parameters import Value
from ...plots.live import LiveView, views_of
from ..commands.display import after

SPEEDS = (1, 2, 5, 10, 20, 50, 100, 1000, 10_000, 100_000)  # steps a second
_MOST_LINES = 24
_MOST_SPECIES_OFFERED = 500
_MOST_SECONDS_OWED = 2  # a longer gap between frames is not made up for


class Moment(Enum):
    START = auto()
    ENTRY = auto()  # of the predators
    RECORDED = auto()


@dataclass(frozen=True, eq=False)
class PlaybackTarget:
    """Which run to play, and from where."""

    experiment: Experiment
    cell: Mapping[str, Value]
    moment: Moment

    @cached_property
    def values(self) -> dict[str, Value]:
        return {**self.experiment.values, **self.cell}

    @cached_property
    def shape(self) -> Shape:
        return Shape.at(self.experiment.model, self.values)

    def is_same_run(self, other: "PlaybackTarget") -> bool:
        return self.experiment.model is other.experiment.model and self.values == other.values


@dataclass(frozen=True)
class Shot:
    """What one frame is to show."""

    playback_target: PlaybackTarget
    steps: int  # since the cue
    view: LiveView
    species: tuple[str, ...]
    log: bool


class Playback:
    """It only counts steps. A `Projector` takes them, on another thread."""

    def __init__(self, playback_target: PlaybackTarget, clock: Callable[[], float] = time.monotonic) -> None:
        self.playback_target = playback_target
        self.paused, self.speed, self.view = False, 20, views_of(playback_target.shape)[0]
        self.species: list[str] = []  # none, to follow those that matter
        self.log = False
        self._clock = clock
        self._steps = 0.0
        self._counted_until: float | None = None  # None until the cue's first frame is on show

    def play(self, playback_target: PlaybackTarget) -> None:
        if playback_target.shape.labels != self.playback_target.shape.labels:
            self.species = []
        views = views_of(playback_target.shape)
        if self.view not in views or views[0] is not views_of(self.playback_target.shape)[0]:
            self.view = views[0]
        self.playback_target, self._steps, self._counted_until = playback_target, 0.0, None

    def restart(self, moment: Moment) -> None:
        self.play(replace(self.playback_target, moment=moment))

    @property
    def is_on_show(self) -> bool:
        return self._counted_until is not None

    def started(self) -> None:
        """A frame is on show, so time runs."""
        if not self.is_on_show:
            self._counted_until = self._clock()

    def shot(self) -> Shot:
        self._count()
        return Shot(self.playback_target, int(self._steps), self.view, tuple(self.species), self.log)

    def toggle_pause(self) -> None:
        self._count()
        self.paused = not self.paused

    def single_step(self) -> None:
        self.paused, self._steps = True, int(self._steps) + 1

    def change_speed(self, direction: int) -> None:
        self._count()
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + direction, 0), len(SPEEDS) - 1)]

    def choose(self, species: list[str]) -> None:
        """Labels, or the name of a lattice. The view becomes one that can show them."""
        self.species = species
        for lattice in (each for each in self.playback_target.shape.shown if each.dims and each.name in species):
            self.view = LiveView.GRID if len(lattice.dims) == 2 else LiveView.SPECIES
        if self.view not in views_of(self.playback_target.shape):
            self.view = LiveView.TRACES

    def next_view(self) -> None:
        self.view = after(views_of(self.playback_target.shape), self.view)

    def species_options(self, shown: Sequence[str]) -> dict[str, list[str]]:
        """Other species to trace, each under a line that tells of them."""
        shape = self.playback_target.shape
        groups = {
            "all species": shape.labels,
            "the prey": shape.labels_of(Role.PREY),
            "the predators": shape.labels_of(Role.PREDATOR),
        }
        options: dict[str, list[str]] = {"the most plentiful, as they change": []}
        options |= {name: list(labels) for name, labels in groups.items() if 0 < len(labels) <= 2 * _MOST_LINES}
        options["totals"] = shape.totals
        lattices = [each.name for each in shape.shown if each.dims]
        options |= {f"the lattice {name}, as a picture": [name] for name in lattices if len(lattices) > 1}
        for label in followed(shape)[: -len(Role)][:_MOST_SPECIES_OFFERED]:
            if label in shown:
                options[f"{label}: hide"] = [other for other in shown if other != label]
            else:
                options[f"{label}: add"] = [*shown, label]
            options[f"{label}: alone"] = [label]
        return options

    def _count(self) -> None:
        if self._counted_until is not None:
            before, self._counted_until = self._counted_until, self._clock()
            if not self.paused:
                self._steps += min(self._counted_until - before, _MOST_SECONDS_OWED) * self.speed
