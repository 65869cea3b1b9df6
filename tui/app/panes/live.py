"""The live pane: the run at the cursor, step by step."""

import time
from dataclasses import dataclass, replace

from textual.app import ComposeResult
from textual.message import Message

from ....engine.jobs.trace import OrbitHistory
from ...plots.canvas import Canvas
from ...plots.draw import draw
from ...plots.raster import by_glyph
from ...terminal.look import Look
from ...workspace.playback.controls import Moment, Playback, PlaybackTarget
from ...workspace.playback.player import Projector, Still
from ...workspace.workers.painter import Painter
from ..frame import Frame
from .base import Pane, PaneId, Screenlet

_FRAME_SECONDS, _LEAST_REST = 0.05, 0.01
_MOST_LINES = 4
_HEAD_START = 0.06  # seconds for the key's own effect to reach the screen before a new run is sought


class LivePane(Pane):
    """It asks another thread for one frame at a time, so frames never pile up behind a slow terminal."""

    @dataclass
    class Filmed(Message, bubble=False):
        playback_target: PlaybackTarget
        still: Still
        frame: Frame

    def __init__(self, playback_target: PlaybackTarget, look: Look) -> None:
        super().__init__(PaneId.LIVE)
        self.view, self.playback = Screenlet(), Playback(playback_target)
        self.history: OrbitHistory | None = None  # the steps on show
        self.species: list[str] = []  # and those that are traced
        self._look, self._projector, self._painter = _in_characters(look), Projector(), Painter(self.fail)

    def compose(self) -> ComposeResult:
        yield self.view

    def on_mount(self) -> None:
        self.view.show(_notice("compiling the model..."))
        self._recue()

    def on_unmount(self) -> None:
        self._painter.close()

    def on_screenlet_resized(self) -> None:
        self._update()

    def uncovered(self) -> None:
        self._update()

    def play(self, playback_target: PlaybackTarget) -> None:
        self.playback.play(playback_target)
        self._recue()

    def restart(self, moment: Moment) -> None:
        self.playback.restart(moment)
        self._recue()

    def toggle_pause(self) -> None:
        self.playback.toggle_pause()
        self._update()

    def single_step(self) -> None:
        self.playback.single_step()
        self._update()

    def change_speed(self, direction: int) -> None:
        self.playback.change_speed(direction)
        self._update()

    def next_view(self) -> None:
        self.playback.next_view()
        self._update()

    def toggle_log(self) -> None:
        self.playback.log = not self.playback.log
        self._update()

    def trace(self, species: list[str]) -> None:
        self.playback.choose(species)
        self._update()

    def restyle(self, look: Look) -> None:
        self._look = _in_characters(look)
        self._update()

    def on_live_pane_filmed(self, message: Filmed) -> None:
        if message.playback_target is self.playback.playback_target:
            self.history, self.species = message.still.history, message.still.species
            self.view.show(message.frame)
            self.playback.started()
            if not (self.playback.paused or self.is_covered):
                self._ask_for_frame(urgent=False)

    def on_pane_failed(self) -> None:
        """The app tells the cause."""
        self.view.show(_notice("this run cannot be played"))

    def _recue(self) -> None:
        self._projector.await_playback_target(self.playback.playback_target)
        self.set_timer(_HEAD_START, self._update)

    def _update(self) -> None:
        playback = self.playback
        where = " at the cursor" if playback.playback_target.cell else ""
        state = "paused" if playback.paused else f"{playback.speed:,} steps/s"
        view = f"{playback.view} (log)" if playback.log else playback.view
        full = f"Live {view}{where} · {state}"
        self.name_as(*((full,) if len(full) + 4 <= self.size.width else (f"Live {view}", state)))
        self._ask_for_frame(urgent=not self._look.low_bandwidth)

    def _ask_for_frame(self, urgent: bool) -> None:
        size, look, projector, post = self.view.size, self._look, self._projector, self.post_message
        if not size.area:  # hidden: a resize wakes it
            return
        shot, period = self.playback.shot(), max(_FRAME_SECONDS, 1 / self.playback.speed)

        def film() -> float:
            began = time.monotonic()
            if not (still := projector.take(shot, size.width, _most_lines(size.height, look))):
                return 0
            frame = Frame.of(draw(still.figure, size.width, size.height, look).canvas)
            post(LivePane.Filmed(shot.playback_target, still, frame))
            seconds = max(period, frame.seconds_on_a_slow_line) if look.low_bandwidth else period
            return max(_LEAST_REST, seconds - (time.monotonic() - began))

        self._painter.submit(film, urgent)


def _in_characters(look: Look) -> Look:
    """Pixels would be too much to send for every frame."""
    return replace(look, graphics=None)


def _most_lines(height: int, look: Look) -> int:
    """Of one role, that can be told apart in a pane so high."""
    rows_for_a_line = 10 if by_glyph(look) else 5
    return min(_MOST_LINES, max(1, height // rows_for_a_line))


def _notice(text: str) -> Frame:
    canvas = Canvas.blank(len(text) + 1, 1)
    canvas.write(1, 0, text)
    return Frame.of(canvas)
