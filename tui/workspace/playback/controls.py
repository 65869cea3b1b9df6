"""This module holds the controls of the live pane, which animates one run: which run, how fast, and in which view.

The run is the orbit at one cell, which is one value of each swept parameter.

A model's populations each have a role, prey or predator. A population with `dims` is a lattice of species, along a line
or on a grid, and each species has a label such as N3.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

from ....engine import Experiment
from ....engine.jobs.trace import followed
from ....engine.models import Role, Shape
from ....engine.parameters import Value
from ...plots.live import LiveView, views_of
from ..commands.display import next_in_cycle

SPEEDS = (1, 2, 5, 10, 20, 50, 100, 1000, 10_000, 100_000)  # These are in steps a second.
_MAX_SPECIES_IN_A_GROUP = 48  # The menu does not offer to trace a larger group all at once.
_MAX_SPECIES_OFFERED = 500
_MAX_CATCH_UP_SECONDS = 2  # A longer gap between frames is not made up for.


class Moment(Enum):
    """A moment is a point in a run from which playback can start."""

    START = auto()  # This is t = 0.
    ENTRY = auto()  # The predators enter here, after the prey's warmup.
    RECORDED = auto()  # The measured steps begin here, after the transient.


@dataclass(frozen=True, eq=False)
class PlaybackTarget:
    """A playback target says which run to play, and from which moment."""

    experiment: Experiment
    cell: Mapping[str, Value]
    moment: Moment
    # These sizes, by label, replace the run's own start.
    start: Mapping[str, float] = field(default_factory=dict)
    pinned: "PlaybackTarget | None" = None  # This run of a pinned figure is played in step, from the same moment.

    @cached_property
    def values(self) -> dict[str, Value]:
        """These are the values of all the parameters in this run."""
        return self.experiment.values_at(self.cell)

    @cached_property
    def shape(self) -> Shape:
        """This is the model with its structural parameters, such as the number of species, set as in this run."""
        return Shape.at(self.experiment.model, self.values)

    def is_same_run(self, other: "PlaybackTarget") -> bool:
        """Return whether the other target has the same model, parameters and data, whatever its moment and start."""
        if (self.pinned or other.pinned) and not (
            self.pinned and other.pinned and self.pinned.is_same_run(other.pinned)
        ):
            return False
        own_data, other_data = (each.data and each.data.document() for each in (self.experiment, other.experiment))
        return (
            self.experiment.model is other.experiment.model and self.values == other.values and own_data == other_data
        )


@dataclass(frozen=True)
class FrameRequest:
    """A frame request says what one frame is to show. It never changes, so it can be handed to another thread."""

    playback_target: PlaybackTarget
    steps: int  # This counts the steps since the target's first frame.
    view: LiveView
    species: tuple[str, ...]
    log: bool


class PlaybackControls:
    """The controls hold the user's settings, and count by the clock how many steps should have been played.

    They take no steps themselves. A `Player` does that, on another thread.
    """

    def __init__(self, playback_target: PlaybackTarget, clock: Callable[[], float] = time.monotonic) -> None:
        self.playback_target = playback_target
        self.paused, self.speed, self.view = False, 20, views_of(playback_target.shape)[0]
        self.species: list[str] = []  # While this is empty, the most plentiful species are traced.
        self.log = False
        self._clock = clock
        self._steps = 0.0
        # This is the clock's time at the last count. It is None until the target's first frame is on show.
        self._counted_until: float | None = None

    def play(self, playback_target: PlaybackTarget) -> None:
        """Start playing another target, keeping the chosen species and view if they still suit its model."""
        if playback_target.shape.labels != self.playback_target.shape.labels:
            self.species = []
        views = views_of(playback_target.shape)
        if self.view not in views or views[0] is not views_of(self.playback_target.shape)[0]:
            self.view = views[0]
        self.playback_target, self._steps, self._counted_until = playback_target, 0.0, None

    def restart(self, moment: Moment) -> None:
        """Play the same run again from `moment`."""
        self.play(replace(self.playback_target, moment=moment))

    @property
    def is_on_show(self) -> bool:
        """This is true once the target's first frame has been shown."""
        return self._counted_until is not None

    def started(self) -> None:
        """Start the clock, unless it is running already. The pane calls this whenever it shows a frame."""
        if not self.is_on_show:
            self._counted_until = self._clock()

    def frame_request(self) -> FrameRequest:
        """Return the request for the frame that is due now."""
        self._count_steps()
        return FrameRequest(self.playback_target, int(self._steps), self.view, tuple(self.species), self.log)

    def toggle_pause(self) -> None:
        """Pause or resume, after counting the steps that were due up to now."""
        self._count_steps()
        self.paused = not self.paused

    def single_step(self) -> None:
        """Pause, and advance by one step."""
        self.paused, self._steps = True, int(self._steps) + 1

    def change_speed(self, direction: int) -> None:
        """Go to the next faster (`direction` 1) or slower (-1) speed, if there is one."""
        self._count_steps()
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + direction, 0), len(SPEEDS) - 1)]

    def choose(self, species: list[str]) -> None:
        """Trace `species`, which holds their labels or a lattice's name, and switch to a view that can show them."""
        self.species = species
        populations = self.playback_target.shape.shown
        for lattice in (population for population in populations if population.dims and population.name in species):
            self.view = LiveView.GRID if len(lattice.dims) == 2 else LiveView.SPECIES
        if self.view not in views_of(self.playback_target.shape):
            self.view = LiveView.TRACES

    def next_view(self) -> None:
        """Switch to the next of the views that suit the model, such as traces, a phase plane or a cobweb."""
        self.view = next_in_cycle(views_of(self.playback_target.shape), self.view)

    def species_options(self, shown: Sequence[str]) -> dict[str, list[str]]:
        """Return the menu of species to trace, as the list that each line chooses.

        `shown` holds the species that are traced now, to which a line may add one or from which it may hide one.
        """
        shape = self.playback_target.shape
        groups = {
            "all species": shape.labels,
            "the prey": shape.labels_of(Role.PREY),
            "the predators": shape.labels_of(Role.PREDATOR),
        }
        options: dict[str, list[str]] = {"the most plentiful, as they change": []}
        options |= {name: list(labels) for name, labels in groups.items() if 0 < len(labels) <= _MAX_SPECIES_IN_A_GROUP}
        options["totals"] = shape.totals
        lattices = [population.name for population in shape.shown if population.dims]
        options |= {f"the lattice {name}, as a picture": [name] for name in lattices if len(lattices) > 1}
        single_species = followed(shape)[: -len(Role)]  # The list ends with a total for each role.
        for label in single_species[:_MAX_SPECIES_OFFERED]:
            if label in shown:
                options[f"{label}: hide"] = [other for other in shown if other != label]
            else:
                options[f"{label}: add"] = [*shown, label]
            options[f"{label}: alone"] = [label]
        return options

    def _count_steps(self) -> None:
        """Add the steps that have fallen due since the last count, unless playback is paused."""
        if self._counted_until is not None:
            before, self._counted_until = self._counted_until, self._clock()
            if not self.paused:
                self._steps += min(self._counted_until - before, _MAX_CATCH_UP_SECONDS) * self.speed
