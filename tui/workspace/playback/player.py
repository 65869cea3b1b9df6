"""Steps the live run, off the UI thread."""

import ctypes
import threading
from dataclasses import dataclass

from ....engine.compiler import Cancelled, halt_flag
from ....engine.jobs.trace import OrbitHistory, Trace
from ...plots.figure import Figure
from ...plots.live import Framing, LiveFigures
from .controls import Moment, PlaybackTarget, Shot

_STEPS_BEFORE_ENTRY, _STEPS_AFTER_ENTRY, _RECORDED_STEPS = 16, 4, 100  # on show in a cue's first frame


@dataclass
class _Reel:
    """A cue's run, so many steps after its first frame."""

    playback_target: PlaybackTarget
    history: OrbitHistory
    figures: LiveFigures
    steps: int = 0


@dataclass(frozen=True)
class Still:
    """What a shot came out as."""

    history: OrbitHistory
    species: list[str]  # that are traced
    figure: Figure


class Projector:
    """Turns shots into figures. `take` runs on one thread, and `await_cue` on any."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._wanted: PlaybackTarget | None = None
        self._halt: ctypes.c_bool | None = None
        self._reel: _Reel | None = None

    def await_playback_target(self, playback_target: PlaybackTarget) -> None:
        """Work on any other is dropped, even in mid-kernel."""
        with self._lock:
            self._wanted = playback_target
            if self._halt is not None:
                self._halt.value = True

    def take(self, shot: Shot, width: int, most_lines: int) -> Still | None:
        """None if another cue has come."""
        with self._lock:
            if shot.playback_target is not self._wanted:
                return None
            self._halt = halt_flag()
            self._halt.value = False
        try:
            if not self._reel or self._reel.playback_target is not shot.playback_target:
                self._reel = _Reel(
                    shot.playback_target, _first_history(shot.playback_target), LiveFigures(shot.playback_target.shape)
                )
            reel = self._reel
            reel.history, reel.steps = reel.history.extended(shot.steps - reel.steps), shot.steps
            figure = reel.figures.figure(reel.history, Framing(shot.view, shot.species, shot.log, width, most_lines))
            return Still(reel.history, reel.figures.species, figure)
        except Cancelled:
            return None


def _first_history(playback_target: PlaybackTarget) -> OrbitHistory:
    trace = Trace.start(playback_target.experiment, playback_target.cell)
    match playback_target.moment:
        case Moment.START:
            first = last = 0
        case Moment.ENTRY:
            first, last = trace.warmup - _STEPS_BEFORE_ENTRY, trace.warmup + _STEPS_AFTER_ENTRY
        case Moment.RECORDED:
            first, last = trace.first_recorded - trace.longest_history // 2, trace.first_recorded + _RECORDED_STEPS
    trace = trace.at(max(0, first))
    return OrbitHistory.behind(trace).extended(last - trace.t)
