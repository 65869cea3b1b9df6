"""This module steps the live pane's run and makes its figures, off the UI thread.

A playback target says which run to play, and from which moment. A `Trace` is that run at one time, and an
`OrbitHistory` is a trace with its latest steps.
"""

import ctypes
import threading
from dataclasses import dataclass, replace

from ....engine.compiler import Cancelled, halt_flag
from ....engine.jobs.trace import OrbitHistory, Trace
from ...plots.figure import Figure
from ...plots.live import Framing, LiveFigures, views_of
from ...plots.sharing import matched_in_order
from .controls import FrameRequest, Moment, PlaybackTarget

# A target's first frame shows these steps around the predators' entry, or this many of the recorded steps.
_STEPS_BEFORE_ENTRY = 16
_STEPS_AFTER_ENTRY = 4
_RECORDED_STEPS = 100


@dataclass
class _RunInProgress:
    """This is the run of one playback target, as it stands `steps` steps after its first frame."""

    history: OrbitHistory
    figures: LiveFigures
    steps: int = 0

    def figure_after(self, steps: int, framing: Framing) -> Figure:
        """Step the run on and return its figure, in its usual view if the one that is asked for does not suit it."""
        self.history, self.steps = self.history.extended(steps - self.steps), steps
        views = views_of(self.history.trace.shape)
        return self.figures.figure(self.history, framing if framing.view in views else replace(framing, view=views[0]))


@dataclass(frozen=True)
class PlayedFigure:
    """A played figure answers a frame request. It holds the figure to draw, and the steps and species in it."""

    history: OrbitHistory
    species: list[str]  # These are the labels of the species that are traced.
    figure: Figure
    pinned: Figure | None = None  # This shows the pinned run after as many steps, on the same scales.


class Player:
    """The player turns frame requests into figures.

    Only one thread may call `figure_for`, but any thread may call `switch_to`.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._wanted: PlaybackTarget | None = None
        self._halt: ctypes.c_bool | None = None
        self._target: PlaybackTarget | None = None  # These runs are in progress for this target.
        self._runs: list[_RunInProgress] = []

    def switch_to(self, playback_target: PlaybackTarget) -> None:
        """Serve only this target from now on. Work on any other is interrupted, even inside compiled code."""
        with self._lock:
            self._wanted = playback_target
            if self._halt is not None:
                self._halt.value = True

    def figure_for(self, request: FrameRequest, width: int, max_per_role: int) -> PlayedFigure | None:
        """Step the run as far as the request asks and return its figure, or None if the target has changed.

        `width` is the pane's width in characters. If the request names no species, up to `max_per_role` of the prey,
        and as many of the predators, are traced.
        """
        with self._lock:
            if request.playback_target is not self._wanted:
                return None
            self._halt = halt_flag()
            self._halt.value = False
        try:
            target = request.playback_target
            if self._target is not target:
                sides = [target, *([replace(target.pinned, moment=target.moment)] if target.pinned else [])]
                self._runs = [_RunInProgress(_first_history(side), LiveFigures(side.shape)) for side in sides]
                self._target = target
            framing = Framing(request.view, request.species, request.log, width, max_per_role)
            figures = [run.figure_after(request.steps, framing) for run in self._runs]
            figures = matched_in_order(*figures) if target.pinned else figures
            return PlayedFigure(self._runs[0].history, self._runs[0].figures.species, *figures)
        except Cancelled:
            return None


def _first_history(playback_target: PlaybackTarget) -> OrbitHistory:
    """Run the target up to its starting moment, and return the steps that its first frame shows.

    The prey run alone for `warmup` steps, and then the predators enter. `first_recorded` is the time at which a sweep
    would begin to measure, and `longest_history` is the number of past steps that are kept.
    """
    trace = Trace.start(playback_target.experiment, playback_target.cell, playback_target.start)
    match playback_target.moment:
        case Moment.START:
            first = last = 0
        case _ if trace.census:
            first, last = 0, trace.census.steps
        case Moment.ENTRY:
            first, last = trace.warmup - _STEPS_BEFORE_ENTRY, trace.warmup + _STEPS_AFTER_ENTRY
        case Moment.RECORDED:
            first, last = trace.first_recorded - trace.longest_history // 2, trace.first_recorded + _RECORDED_STEPS
    trace = trace.at(max(0, first))
    return OrbitHistory.behind(trace).extended(last - trace.t)
