"""The figure: it fills in as tiles arrive, and carries the cursor."""

import time
from dataclasses import replace

from textual import events
from textual.app import ComposeResult

from ....engine import Result
from ....engine.parameters import Value
from ...describing import reductions
from ...plots import views
from ...plots.draw import Picture, draw
from ...plots.figure import Panel, Table
from .. import navigation
from ..cursor import Cursor
from ..painter import Frame, Painter
from ..scene import Scene
from .base import Pane, Screenlet, TextLine

_SECONDS_BETWEEN_PICTURES = 0.12


class FigurePane(Pane):
    def __init__(self) -> None:
        super().__init__(id="figure")
        self.view, self.caption, self.line = FigureView(self), TextLine(id="caption"), TextLine(id="readout")
        self.picture: Picture | None = None
        self.data: views.Data | None = None
        self.cursor = Cursor(0, 0, 0)
        self.moved = False  # until it is, the cursor sits at the current values or in the middle
        self.result: Result | None = None  # the scene's own; the picture may still be the last scene's
        self.painted: tuple[Scene, float] | None = None  # and how much of its result was known
        self._painter = Painter(self._failed)
        self._reported = 0.0

    def compose(self) -> ComposeResult:
        yield from (self.caption, self.view, self.line)

    def on_unmount(self) -> None:
        self._painter.close()

    @property
    def panel(self) -> Panel | None:
        return self.picture.figure.panels[self.cursor.panel] if self.picture else None

    @property
    def cell(self) -> dict[str, Value]:
        return self.cursor.cell(self.picture.figure, self.data) if self.picture and self.data else {}

    def on_resize(self) -> None:
        self._entitle(self.preyscope.scene)

    def _entitle(self, scene: Scene) -> None:
        """In full where there is room."""
        experiment, pages, room = scene.experiment, scene.pages, self.size.width - 4
        page = f"{scene.page} ({pages.index(scene.page) + 1}/{len(pages)})" if len(pages) > 1 else ""
        name, title = scene.name + "*" * scene.edited, experiment.about.get("title", "") * (not scene.edited)
        titles = [" · ".join(filter(None, parts)) for parts in ((name, title, page), (name, page))]
        sizes = [f"scout: {reductions(experiment, brief)}" for brief in (False, True)]
        size = "paper size" if scene.quality == "paper" else sizes[len(sizes[0]) > room]
        self.name_as(titles[len(titles[0]) > room], size if experiment.scout else "")
        self.caption.update(experiment.model.summary if scene.edited else experiment.about.get("description", ""))

    def show(self, scene: Scene) -> None:
        self._entitle(scene)
        self.line.update(right="0%")
        self.result = None
        self.preyscope.computer.start(scene, lambda result, text: self._report(scene, result, text), self._failed)

    def _report(self, scene: Scene, result: Result, text: str) -> None:
        """On the computer's thread."""
        if (
            result is not self.result
            or result.share == 1
            or time.monotonic() - self._reported > 0.05
            or len(result.done) < 4
        ):
            self._reported = time.monotonic()
            self.call_later(self._progressed, scene, result, text)

    def _failed(self, error: Exception) -> None:
        self.call_later(self.line.update, None, "failed")
        self.call_later(self.preyscope.complain, error)

    def _progressed(self, scene: Scene, result: Result, text: str) -> None:
        if scene is self.preyscope.scene:
            self.result = result
            self.line.update(right=text)
            if self.painted is None or self.painted[0] is not scene or self.painted[1] != result.share:
                first = self.painted is None or self.painted[0] is not scene
                self.repaint(urgent=(first or result.share == 1) and not self.preyscope.low_bandwidth)
            if result.share == 1:
                self.preyscope.figure_finished()

    def repaint(self, urgent: bool = True) -> None:
        """The old picture stays until the new result has its coarsest cells."""
        app, result, size, panel = self.preyscope, self.result, self.view.size, self.cursor.panel
        scene, look = app.scene, app.look
        if not result or not any(start == 0 for start, _ in result.done) or not size.area:
            return

        def paint() -> float:
            began, share = time.monotonic(), result.share
            data = views.Data(result, scene.shown)
            picture = draw(views.figure(data, scene.page), size.width, size.height, look, panel)
            frame = Frame.of(picture.canvas)
            self.call_later(self._painted, scene, share, data, picture, frame)
            rest = max(_SECONDS_BETWEEN_PICTURES, 6 * (time.monotonic() - began))
            return max(rest, frame.seconds_on_a_slow_line) if app.low_bandwidth else rest

        self._painter.submit(paint, urgent)

    def _painted(self, scene: Scene, share: float, data: views.Data, picture: Picture, frame: Frame) -> None:
        if scene is not self.preyscope.scene:
            return
        if self.painted and self.painted[0].name != scene.name:
            self.moved = False
        earlier = (self.cursor, self.picture.figure) if self.picture and self.moved else None
        cursor = Cursor.on(picture.figure, self.preyscope.point, earlier)
        self.picture, self.data, self.painted = picture, data, (scene, share)
        self.view.show(frame)
        self.place(
            cursor if cursor.panel in picture.areas else replace(cursor, panel=min(picture.areas)), by_user=False
        )
        self.preyscope.cursor_moved(self.cell, by_user=False)

    def place(self, cursor: Cursor, by_user: bool = True) -> None:
        picture, data = self.picture, self.data
        if not picture or not data:
            return
        self.cursor = cursor
        self.line.update(left=cursor.readout(picture.figure, data))
        if cursor.panel not in picture.areas:
            self.repaint()
        else:
            column, row = cursor.position(picture)
            layers = picture.figure.panels[cursor.panel].layers
            marks = {(column, row): ">" if layers and isinstance(layers[0], Table) else "+"}
            if picture.figure.stacked:
                marks[column, picture.areas[1 - cursor.panel].top] = "▼"
            self.view.mark(marks)
        if by_user:
            self.moved = True
            self.preyscope.cursor_moved(self.cell, by_user=True)

    def move(self, across: int, up: int) -> None:
        if self.picture and self.cursor.panel in self.picture.areas:
            self.place(self.cursor.moved(self.picture, across, up))

    def next_panel(self) -> None:
        if self.picture:
            panels = self.picture.figure.panels
            number = (self.cursor.panel + 1) % len(panels)
            up = float(panels[self.cursor.panel].y.fraction(self.cursor.y))
            self.place(Cursor(number, self.cursor.x, panels[number].y.value(up)))


class FigureView(Screenlet):
    """A click places the cursor, a drag zooms to its box, and the wheel zooms about the pointer."""

    def __init__(self, pane: FigurePane) -> None:
        super().__init__()
        self._pane = pane
        self._pressed: tuple[Cursor, int, int] | None = None

    def on_resize(self) -> None:
        self._pane.repaint()

    def _under(self, event: events.MouseEvent, panel: int | None = None) -> Cursor | None:
        return Cursor.at(self._pane.picture, event.x, event.y, panel) if self._pane.picture else None

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if cursor := self._under(event):
            self._pressed = cursor, event.x, event.y
            self.capture_mouse()
            self._pane.place(cursor)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._pressed:
            (left, right), (top, bottom) = sorted((self._pressed[1], event.x)), sorted((self._pressed[2], event.y))
            sides = {(x, y): "│" for x in (left, right) for y in range(top, bottom)}
            edges = {(x, y): "─" for x in range(left, right) for y in (top, bottom)}
            corners = {(x, y): "+" for x in (left, right) for y in (top, bottom)}
            self.mark({(x, y): glyph for (x, y), glyph in (sides | edges | corners).items() if x >= 0 and y >= 0})

    def on_mouse_up(self, event: events.MouseUp) -> None:
        pressed, self._pressed = self._pressed, None
        self.release_mouse()
        if pressed and (end := self._under(event, pressed[0].panel)):
            start, wide, tall = pressed[0], abs(event.x - pressed[1]) > 1, abs(event.y - pressed[2]) > 0
            self._pane.place(Cursor(start.panel, (start.x + end.x) / 2, (start.y + end.y) / 2) if wide else start)
            if wide:
                self._pane.preyscope.attempt(lambda app: navigation.zoom_to(app, start, end, tall))

    def _wheel(self, event: events.MouseEvent, factor: float) -> None:
        if cursor := self._under(event):
            self._pane.place(cursor)
            self._pane.preyscope.attempt(lambda app: navigation.zoom(app, factor, centred=False))

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._wheel(event, 0.7)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._wheel(event, 1 / 0.7)
