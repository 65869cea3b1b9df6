"""This module holds the figure pane, whose picture fills in from coarse to fine as results arrive.

It shows a scene, which is all that the user has chosen to see. A result's `share` is the fraction of it that has been
computed. A scene is at the full "paper" size or at a quick "scout" size. When a scout figure is complete and the user
pauses, it is refined, which means computed again with more points along its axes.

A result's `done` lists the ranges of runs that have been computed, in an order that starts with the coarsest grid. A
page is one of the figures that can be drawn from a result, and a panel is one plot within it.
"""

import asyncio
import time
from dataclasses import dataclass

from textual.app import ComposeResult
from textual.message import Message

from ....engine.experiment import Quality
from ....engine.storage.table import RunTable
from ...shared.captions import captions
from ...shared.meanings import meanings
from ...shared.summaries import points, reductions
from ...terminal.look import Look
from ...workspace.state.cursor import Cursor
from ...workspace.state.rendered_figure import RenderedFigure, share_of
from ...workspace.state.scene import Scene
from ...workspace.workers.computer import Computer
from ...workspace.workers.painter import Painter
from ...workspace.workers.refinement import finer_counts, refined
from ..frame import Frame
from .base import Pane, PaneId, TextLine
from .figure_view import FigureView

_SECONDS_BETWEEN_PICTURES = 0.12
_IDLE_SECONDS_BEFORE_REFINING = 1.0
_REST_PER_SECOND_OF_PAINTING = 6  # Painting rests this many times as long as it works, to leave time for other threads.
_TITLE_MARGIN = 4  # The border takes this many columns beside a title.


class FigurePane(Pane):
    """This pane has its scene computed on one thread, and painted on another."""

    @dataclass
    class Progressed(Message, bubble=False):
        """This message brings the result so far from the computing thread, with a text on its progress."""

        scene: Scene
        results: list[RunTable]
        text: str

    @dataclass
    class Refined(Message, bubble=False):
        """This message brings a complete result that has more points than the scene asks for."""

        scene: Scene
        results: list[RunTable]

    @dataclass
    class Painted(Message):
        """This message brings a finished picture from the painting thread."""

        rendered: RenderedFigure
        frame: Frame

    def __init__(self, scene: Scene, look: Look, computer: Computer) -> None:
        super().__init__(PaneId.FIGURE)
        self.view, self.caption, self.line = FigureView(), TextLine(id="caption"), TextLine(id="readout")
        self.meaning = TextLine()  # This says what the cursor's cell means, or reads out the pinned figure there.
        self._scene, self._look, self._computer = scene, look, computer
        self._results: list[RunTable] = []  # These are the results of the scene's sides, with the points it asks for.
        self._refined_results: list[RunTable] = []  # These have more points, and are drawn instead if there are any.
        self._refined_counts: dict[str, int] = {}  # These are the numbers of points in the latest refinement.
        self._rendered: RenderedFigure | None = None  # This may still be a picture of the previous scene.
        self._painted_share: float | None = None  # This was the result's share when a picture was last asked for.
        self._progress = ""
        self._panel = 0  # This is the cursor's panel, which must be among those on show.
        self._painter = Painter(self.fail)
        self._waiting_futures: list[asyncio.Future[list[RunTable]]] = []

    def compose(self) -> ComposeResult:
        yield from (self.caption, self.view, self.meaning, self.line)

    def on_unmount(self) -> None:
        self._painter.close()

    def on_resize(self) -> None:
        self._update_titles()

    def on_frame_view_resized(self) -> None:
        self._repaint()

    def on_pane_failed(self) -> None:
        self.line.update(right="failed")

    def show(self, scene: Scene) -> None:
        """Start computing a new scene. The old picture stays until there is a new one."""
        self._scene, self._results, self._refined_results, self._painted_share = scene, [], [], None
        self._painter.drop()
        self._resolve_futures()
        self._update_titles()
        self.line.update(right="0%")
        post = self.post_message
        self._computer.start(scene, lambda results, text: post(self.Progressed(scene, results, text)), self.fail)

    def restyle(self, look: Look) -> None:
        """Repaint with new glyphs, colours or theme."""
        self._look = look
        self._repaint()

    def show_rendered(self, rendered: RenderedFigure, frame: Frame) -> None:
        """Put a finished picture on the screen. If its result is complete, say so and schedule a refinement."""
        self._rendered, self.view.picture = rendered, rendered.picture
        self.view.pinned_picture = rendered.pinned and rendered.pinned.picture
        self.view.show(frame)
        if rendered.share == 1:
            self.line.update(right=self._progress)
            self._update_titles()
            self.refine_soon()

    def show_cursor(self, cursor: Cursor, pinned: Cursor | None) -> None:
        """Draw the cursor and read out its values, on any pinned figure too. Repaint if its panel is not on show."""
        if not (rendered := self._rendered):
            return
        self._panel = cursor.panel
        self.line.update(left=cursor.readout(rendered.figure, rendered.data))
        if pinned and rendered.pinned:
            readout = f"pinned: {pinned.readout(rendered.pinned.figure, rendered.pinned.data, with_position=False)}"
            self.meaning.update(left=rendered.remark or readout)
        else:
            indices = rendered.figure.panels[cursor.panel].locate(cursor.x, cursor.y)
            self.meaning.update(left=_fitting(meanings(rendered.data, rendered.figure, indices), self.size.width))
        if cursor.panel in rendered.picture.areas:
            self.view.mark_cursor(cursor, pinned)
        else:
            self._repaint()

    def finished(self, scene: Scene, as_drawn: bool) -> asyncio.Future[list[RunTable]]:
        """Return a future for the complete results of the scene's sides. It gives none if another scene is shown first.

        With `as_drawn`, it gives the refined results if there already are any.
        """
        future = asyncio.get_running_loop().create_future()
        if scene is not self._scene:
            future.set_result([])
        elif self._results and share_of(self._results) == 1:
            future.set_result((as_drawn and self._refined_results) or self._results)
        else:
            self._waiting_futures.append(future)
        return future

    def on_figure_pane_progressed(self, message: Progressed) -> None:
        """Take in the result so far, show its progress, and repaint if more of it is known."""
        if message.scene is not self._scene:
            return
        self._results, share = message.results, share_of(message.results)
        if share < 1 and self.is_covered:
            return
        self._progress = message.text
        rendered = self._rendered
        is_fully_drawn = rendered and rendered.scene is self._scene and rendered.share == 1
        if share < 1 or is_fully_drawn:
            # The keys act on the picture, so "100%" is not shown until the complete picture is.
            self.line.update(right=message.text)
        if share == 1 and not self._refined_results and (finer := refined(self._scene, self._refined_counts)):
            # They may be cached, as they are after a change of page or an undo.
            known = [result for result in map(self._computer.known, finer) if result and result.share == 1]
            self._refined_results = known if len(known) == len(finer) else []
        if share != self._painted_share:
            is_first_or_last = self._painted_share is None or share == 1
            self._repaint(urgent=is_first_or_last and not self._look.low_bandwidth)
        if share == 1:
            self._resolve_futures()

    def refine_soon(self) -> None:
        """Refine the picture after a pause, if it is complete and is still on show by then."""
        if (rendered := self._rendered) and rendered.share == 1:
            self.set_timer(_IDLE_SECONDS_BEFORE_REFINING, lambda: self._refine(rendered))

    def _refine(self, rendered: RenderedFigure) -> None:
        """Start the next step of refinement, if `rendered` is still on show and could use more points."""
        scene, post = self._scene, self.post_message
        is_on_show = rendered is self._rendered and rendered.scene is scene and not self.is_covered
        if is_on_show and (finer := refined(scene, finer_counts(rendered))):
            self._computer.refine(finer, lambda results: post(FigurePane.Refined(scene, results)))

    def on_figure_pane_refined(self, message: Refined) -> None:
        """Draw a refined result, unless the scene has changed since it was asked for."""
        if message.scene is self._scene:
            before, self._refined_results = self._scene.shown.axes, message.results
            self._refined_counts = {
                axis.name: axis.count for axis in message.results[0].experiment.axes if axis not in before
            }
            self._repaint()

    def _resolve_futures(self) -> None:
        """Give the current results, of which there are none after a change of scene, to all who wait."""
        while self._waiting_futures:
            self._waiting_futures.pop().set_result(self._results)

    def _repaint(self, urgent: bool = True) -> None:
        """Have the current result drawn on the painter's thread, at once if it is `urgent`.

        Nothing is drawn until the result has its first, coarsest points, so the old picture stays until then.
        """
        scene, results, look, panel = self._scene, self._refined_results or self._results, self._look, self._panel
        size, post = self.view.size, self.post_message
        if not (results and size.area and all(any(start == 0 for start, _ in each.done) for each in results)):
            return
        self._painted_share = share_of(results)

        def paint() -> float:
            """Draw the result and post the picture. Return the seconds to rest before the next one."""
            began = time.monotonic()
            rendered = RenderedFigure.of(scene, results, size, look, panel)
            frame = Frame.of(rendered.picture.canvas)
            post(FigurePane.Painted(rendered, frame))
            rest = max(_SECONDS_BETWEEN_PICTURES, _REST_PER_SECOND_OF_PAINTING * (time.monotonic() - began))
            return max(rest, frame.seconds_on_a_slow_line) if look.low_bandwidth else rest

        self._painter.submit(paint, urgent)

    def _update_titles(self) -> None:
        """Set the pane's title, the size in its bottom border, and the caption."""
        scene, room = self._scene, self.size.width - _TITLE_MARGIN
        self.set_titles(_title(scene, room), _size_label(scene, room, self._refined_results))
        self.caption.update(_caption(scene, self.size.width))


def _caption(scene: Scene, room: int) -> str:
    """Return the fullest line that fits `room` columns and says what the figure shows."""
    lines = captions(scene.shown, scene.page)
    if scene.shows_difference:
        lines = [f"The change in {line[:1].lower()}{line[1:]}" for line in lines]
    elif not scene.is_altered and scene.page == scene.pages[0] and (own := scene.experiment.about.get("description")):
        lines.insert(0, own)
    return _fitting(lines, room)


def _fitting(lines: list[str], room: int) -> str:
    """Return the first of the lines that fits `room` columns, or else the last."""
    return next((line for line in lines if len(line) <= room), lines[-1])


def _title(scene: Scene, room: int) -> str:
    """Return the scene's name, title and page, leaving out the title if they would not fit in `room` columns."""
    pages = scene.pages
    page = f"{scene.page} ({pages.index(scene.page) + 1}/{len(pages)})" if len(pages) > 1 else ""
    name = f"{scene.name}*" if scene.edited else scene.name
    if follow := scene.experiment.follow:
        name += f" · following {follow.axis} {follow.direction}"
    title = "" if scene.edited else scene.experiment.about.get("title", "")
    full = " · ".join(filter(None, [name, title, page]))
    return full if len(full) <= room else " · ".join(filter(None, [name, page]))


def _size_label(scene: Scene, room: int, finer: list[RunTable]) -> str:
    """Return the text that says at which size the figure was computed, in as much detail as fits `room` columns."""
    drawn = f"refined to {points(finer[0].experiment)}" if finer else ""
    if not scene.experiment.scout:
        return drawn
    if scene.quality is Quality.PAPER:
        return "full size"
    sizes = [f"quick look: {reductions(scene.experiment, brief)}" for brief in (False, True)]
    texts = [" · ".join(filter(None, [size, drawn])) for size in (*sizes, "quick look")]
    return _fitting(texts, room)
