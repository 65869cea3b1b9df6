"""This module holds the live pane, which animates the run at the figure's cursor, step by step.

A playback target says which run to play, and from which moment. The `PlaybackControls` count the steps that are due. On
the `Painter`'s thread, the `Player` takes those steps and each frame is drawn.
"""

import time
from dataclasses import dataclass, replace

from textual.app import ComposeResult
from textual.message import Message

from ....engine.jobs.trace import OrbitHistory
from ...plots.canvas import Canvas
from ...plots.draw import draw
from ...plots.pair import LEAST_WIDTH_FOR_TWO, draw_pair, overlaid
from ...plots.raster import uses_symbols
from ...terminal.look import Look
from ...workspace.playback.controls import Moment, PlaybackControls, PlaybackTarget
from ...workspace.playback.player import PlayedFigure, Player
from ...workspace.workers.painter import Painter
from ..frame import Frame
from .base import FrameView, Pane, PaneId

_MIN_FRAME_SECONDS = 0.05
_MIN_REST_SECONDS = 0.01
_MAX_LINES = 4
_TITLE_MARGIN = 4  # The border takes this many columns beside a title.
_NEW_RUN_DELAY_SECONDS = 0.06  # This lets a key's own effect reach the screen before a new run is computed.


class LivePane(Pane):
    """This pane asks another thread for one frame at a time, so that frames never pile up behind a slow terminal."""

    @dataclass
    class FrameDrawn(Message, bubble=False):
        """This message brings a finished frame from the drawing thread."""

        playback_target: PlaybackTarget
        played: PlayedFigure
        frame: Frame

    def __init__(self, playback_target: PlaybackTarget, look: Look) -> None:
        super().__init__(PaneId.LIVE)
        self.view, self.playback = FrameView(), PlaybackControls(playback_target)
        self.history: OrbitHistory | None = None  # These are the steps on show.
        self.species: list[str] = []  # These are the labels of the species that are traced.
        self._look, self._player, self._painter = _in_characters(look), Player(), Painter(self.fail)

    def compose(self) -> ComposeResult:
        yield self.view

    def on_mount(self) -> None:
        """Show a notice while the model compiles, and ask for the first frame."""
        self.view.show(_notice("compiling the model..."))
        self._switch_target()

    def on_unmount(self) -> None:
        self._painter.close()

    def on_frame_view_resized(self) -> None:
        self._show_controls_and_frame()

    def uncovered(self) -> None:
        """Resume the animation after a dialog has closed."""
        self._show_controls_and_frame()

    def play(self, playback_target: PlaybackTarget) -> None:
        """Start playing another run."""
        self.playback.play(playback_target)
        self._switch_target()

    def restart(self, moment: Moment) -> None:
        """Play the same run again from `moment`."""
        self.playback.restart(moment)
        self._switch_target()

    def toggle_pause(self) -> None:
        self.playback.toggle_pause()
        self._show_controls_and_frame()

    def single_step(self) -> None:
        """Pause, and show the next step."""
        self.playback.single_step()
        self._show_controls_and_frame()

    def change_speed(self, direction: int) -> None:
        """Play faster (`direction` 1) or slower (-1)."""
        self.playback.change_speed(direction)
        self._show_controls_and_frame()

    def next_view(self) -> None:
        """Switch to the next view of the run, such as traces, a phase plane or a cobweb."""
        self.playback.next_view()
        self._show_controls_and_frame()

    def toggle_log(self) -> None:
        """Switch between a linear and a logarithmic scale of population."""
        self.playback.log = not self.playback.log
        self._show_controls_and_frame()

    def trace(self, species: list[str]) -> None:
        """Show these species, or the most plentiful ones if the list is empty."""
        self.playback.choose(species)
        self._show_controls_and_frame()

    def restyle(self, look: Look) -> None:
        """Redraw with new glyphs, colours or theme."""
        self._look = _in_characters(look)
        self._show_controls_and_frame()

    def on_live_pane_frame_drawn(self, message: FrameDrawn) -> None:
        """Show a frame if it is of the current target, and ask for the next unless paused or behind a dialog."""
        if message.playback_target is self.playback.playback_target:
            self.history, self.species = message.played.history, message.played.species
            self.view.show(message.frame)
            self.playback.started()
            if not (self.playback.paused or self.is_covered):
                self._ask_for_frame(urgent=False)

    def on_pane_failed(self) -> None:
        """Replace the picture with a notice. The app shows the cause of the failure."""
        self.view.show(_notice("this run cannot be played"))

    def _switch_target(self) -> None:
        """Stop the work on the old target, and ask for the new target's first frame after a short delay."""
        self._player.switch_to(self.playback.playback_target)
        self.set_timer(_NEW_RUN_DELAY_SECONDS, self._show_controls_and_frame)

    def _show_controls_and_frame(self) -> None:
        """Show the view and the speed in the pane's title, and ask for a frame that reflects them."""
        playback = self.playback
        target = playback.playback_target
        where = " from another start" if target.start else " at the cursor" if target.cell else ""
        state = "paused" if playback.paused else f"{playback.speed:,} steps/s"
        view = f"{playback.view} (log)" if playback.log else playback.view
        full = f"Live {view}{where} · {state}"
        if len(full) + _TITLE_MARGIN <= self.size.width:
            self.set_titles(full)
        else:
            self.set_titles("Another start" if target.start else f"Live {view}", state)
        self._ask_for_frame(urgent=not self._look.low_bandwidth)

    def _ask_for_frame(self, urgent: bool) -> None:
        """Have the frame that is due now drawn on the painter's thread. An urgent one does not wait its turn."""
        size, look, player, post = self.view.size, self._look, self._player, self.post_message
        if not size.area:  # The pane is hidden. It is resized when it is shown again, which asks for a frame.
            return
        request, period = self.playback.frame_request(), max(_MIN_FRAME_SECONDS, 1 / self.playback.speed)

        def draw_frame() -> float:
            """Step the run, draw it and post the frame. Return the seconds to rest before the next one."""
            began = time.monotonic()
            is_halved = request.playback_target.pinned and size.width >= LEAST_WIDTH_FOR_TWO
            width = size.width // 2 if is_halved else size.width
            if not (played := player.figure_for(request, width, _max_lines_per_role(size.height, look))):
                return 0
            frame = Frame.of(_drawn(played, size.width, size.height, look))
            post(LivePane.FrameDrawn(request.playback_target, played, frame))
            seconds = max(period, frame.seconds_on_a_slow_line) if look.low_bandwidth else period
            return max(_MIN_REST_SECONDS, seconds - (time.monotonic() - began))

        self._painter.submit(draw_frame, urgent)


def _drawn(played: PlayedFigure, width: int, height: int, look: Look) -> Canvas:
    """Return a frame's picture. A pinned run goes beside the other, or behind it if the pane is narrow."""
    figure = played.figure
    if played.pinned:
        if width >= LEAST_WIDTH_FOR_TWO or not (both := overlaid(played.pinned, figure)):
            return draw_pair([played.pinned, figure], ["pinned", "now"], width, height, look)[0].canvas
        figure = both
    return draw(figure, width, height, look).canvas


def _in_characters(look: Look) -> Look:
    """Return the look without pixel graphics, which would be too much to send for every frame."""
    return replace(look, graphics=None)


def _max_lines_per_role(height: int, look: Look) -> int:
    """Return how many lines of prey, or of predators, can be told apart in a pane that has `height` rows.

    A species' role is prey or predator. Lines that are drawn with symbols are coarser, and so need more rows each.
    """
    rows_for_a_line = 10 if uses_symbols(look) else 5
    return min(_MAX_LINES, max(1, height // rows_for_a_line))


def _notice(text: str) -> Frame:
    """Return a frame that shows one line of text."""
    canvas = Canvas.blank(len(text) + 1, 1)
    canvas.write(1, 0, text)
    return Frame.of(canvas)
