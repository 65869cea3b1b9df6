"""The figure, which fills in as tiles arrive."""

import asyncio
import time
from dataclasses import dataclass

from textual.app import ComposeResult
from textual.message import Message

from ....engine.experiment import Quality
from ....engine.storage.table import RunTable
from ...shared.summaries import points, reductions
from ...terminal.look import Look
from ...workspace.state.cursor import Cursor
from ...workspace.state.rendered_figure import RenderedFigure
from ...workspace.state.scene import Scene
from ...workspace.workers.computer import Computer
from ...workspace.workers.painter import Painter
from ...workspace.workers.refinement import finer_counts, refined
from ..frame import Frame
from .base import Pane, PaneId, TextLine
from .figure_view import FigureView

_SECONDS_BETWEEN_PICTURES = 0.12
_SECONDS_OF_A_PAUSE = 1.0
_REST_PER_SECOND_OF_PAINTING = 6


class FigurePane(Pane):
    """It has its scene computed on one thread, and painted on another."""

    @dataclass
    class Progressed(Message, bubble=False):
        scene: Scene
        result: RunTable
        text: str

    @dataclass
    class Refined(Message, bubble=False):
        scene: Scene
        result: RunTable

    @dataclass
    class Painted(Message):
        rendered: RenderedFigure
        frame: Frame

    def __init__(self, scene: Scene, look: Look, computer: Computer) -> None:
        super().__init__(PaneId.FIGURE)
        self.view, self.caption, self.line = FigureView(), TextLine(id="caption"), TextLine(id="readout")
        self._scene, self._look, self._computer = scene, look, computer
        self._result: RunTable | None = None  # the scene's own
        self._finer: RunTable | None = None  # the same with more points, which is drawn instead
        self._counts: dict[str, int] = {}  # the points of the latest such
        self._rendered: RenderedFigure | None = None  # it may still be of the last scene
        self._painted: float | None = None  # the share of its cells when a picture was last asked for
        self._progress = ""
        self._panel = 0  # the cursor's, which must be among those on show
        self._painter = Painter(self.fail)
        self._finishing: list[asyncio.Future[RunTable | None]] = []

    def compose(self) -> ComposeResult:
        yield from (self.caption, self.view, self.line)

    def on_unmount(self) -> None:
        self._painter.close()

    def on_resize(self) -> None:
        self._entitle()

    def on_screenlet_resized(self) -> None:
        self._repaint()

    def on_pane_failed(self) -> None:
        self.line.update(right="failed")

    def show(self, scene: Scene) -> None:
        self._scene, self._result, self._finer, self._painted = scene, None, None, None
        self._stop_waiting()
        self._entitle()
        self.line.update(right="0%")
        post = self.post_message
        self._computer.start(scene, lambda result, text: post(FigurePane.Progressed(scene, result, text)), self.fail)

    def restyle(self, look: Look) -> None:
        self._look = look
        self._repaint()

    def show_rendered(self, rendered: RenderedFigure, frame: Frame) -> None:
        self._rendered, self.view.picture = rendered, rendered.picture
        self.view.show(frame)
        if rendered.share == 1:
            self.line.update(right=self._progress)
            self._entitle()
            self.refine_soon()

    def show_cursor(self, cursor: Cursor) -> None:
        if not (rendered := self._rendered):
            return
        self._panel = cursor.panel
        self.line.update(left=cursor.readout(rendered.figure, rendered.data))
        if cursor.panel in rendered.picture.areas:
            self.view.mark_cursor(cursor)
        else:
            self._repaint()

    def finished(self, scene: Scene, as_drawn: bool) -> asyncio.Future[RunTable | None]:
        """That scene's result once it is complete; None if another is shown first. `as_drawn`, it may be refined."""
        finishing = asyncio.get_running_loop().create_future()
        if scene is not self._scene:
            finishing.set_result(None)
        elif self._result and self._result.share == 1:
            finishing.set_result((as_drawn and self._finer) or self._result)
        else:
            self._finishing.append(finishing)
        return finishing

    def on_figure_pane_progressed(self, message: Progressed) -> None:
        if message.scene is not self._scene:
            return
        self._result, share = message.result, message.result.share
        if share < 1 and self.is_covered:
            return
        self._progress = message.text
        if share < 1 or (self._rendered and self._rendered.scene is self._scene and self._rendered.share == 1):
            self.line.update(right=message.text)  # 100% waits for its picture, on which the keys act
        if share == 1 and not self._finer and (finer := refined(self._scene, self._counts)):
            known = self._computer.known(finer)  # as after a change of page, or an undo
            self._finer = known if known and known.share == 1 else None
        if share != self._painted:
            self._repaint(urgent=(self._painted is None or share == 1) and not self._look.low_bandwidth)
        if share == 1:
            self._stop_waiting()

    def refine_soon(self) -> None:
        """If a finished picture is still on show after a pause."""
        if (rendered := self._rendered) and rendered.share == 1:
            self.set_timer(_SECONDS_OF_A_PAUSE, lambda: self._refine(rendered))

    def _refine(self, rendered: RenderedFigure) -> None:
        scene, post = self._scene, self.post_message
        is_on_show = rendered is self._rendered and rendered.scene is scene and not self.is_covered
        if is_on_show and (finer := refined(scene, finer_counts(rendered))):
            self._computer.refine(finer, lambda result: post(FigurePane.Refined(scene, result)))

    def on_figure_pane_refined(self, message: Refined) -> None:
        if message.scene is self._scene:
            before, self._finer = self._scene.shown.axes, message.result
            self._counts = {x.name: x.count for x in message.result.experiment.axes if x not in before}
            self._repaint()

    def _stop_waiting(self) -> None:
        while self._finishing:
            self._finishing.pop().set_result(self._result)

    def _repaint(self, urgent: bool = True) -> None:
        """The old picture stays until the new result has its coarsest cells."""
        scene, result, look, panel = self._scene, self._finer or self._result, self._look, self._panel
        size, post = self.view.size, self.post_message
        if not result or not any(start == 0 for start, _ in result.done) or not size.area:
            return
        self._painted = result.share

        def paint() -> float:
            began = time.monotonic()
            rendered = RenderedFigure.of(scene, result, size, look, panel)
            frame = Frame.of(rendered.picture.canvas)
            post(FigurePane.Painted(rendered, frame))
            rest = max(_SECONDS_BETWEEN_PICTURES, _REST_PER_SECOND_OF_PAINTING * (time.monotonic() - began))
            return max(rest, frame.seconds_on_a_slow_line) if look.low_bandwidth else rest

        self._painter.submit(paint, urgent)

    def _entitle(self) -> None:
        scene, room = self._scene, self.size.width - 4
        self.name_as(_title(scene, room), _size(scene, room, self._finer))
        experiment = scene.experiment
        self.caption.update(experiment.model.summary if scene.edited else experiment.about.get("description", ""))


def _title(scene: Scene, room: int) -> str:
    pages = scene.pages
    page = f"{scene.page} ({pages.index(scene.page) + 1}/{len(pages)})" if len(pages) > 1 else ""
    name = f"{scene.name}*" if scene.edited else scene.name
    title = "" if scene.edited else scene.experiment.about.get("title", "")
    full = " · ".join(filter(None, [name, title, page]))
    return full if len(full) <= room else " · ".join(filter(None, [name, page]))


def _size(scene: Scene, room: int, finer: RunTable | None) -> str:
    drawn = f"refined to {points(finer.experiment)}" if finer else ""
    if not scene.experiment.scout:
        return drawn
    if scene.quality is Quality.PAPER:
        return "paper size"
    sizes = [f"scout: {reductions(scene.experiment, brief)}" for brief in (False, True)]
    texts = [" · ".join(filter(None, [size, drawn])) for size in (*sizes, "scout")]
    return next((text for text in texts if len(text) <= room), texts[-1])
