"""The app's state."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from enum import Enum, auto

from ....engine import Experiment
from ....engine.parameters import Value
from ...terminal.look import Look
from .cursor import Cursor, Side
from .history import History
from .rendered_figure import RenderedFigure
from .scene import Scene


class Change(Enum):
    OPENED = auto()  # a scene that has nothing to do with the last
    SCENE = auto()
    SIGHT = auto()  # a new picture, with the cursor put on it
    CURSOR = auto()  # by the user
    LOOK = auto()


class Workspace:
    """The scene with its history, the latest sight of it, the cursor on that, and how it all looks.

    Only the UI thread uses it. Each change is told to `on_change`, once it has been made.
    """

    def __init__(self, scene: Scene, look: Look, on_change: Callable[[Change], None] = lambda change: None) -> None:
        self.scene, self.look, self.history = scene, look, History()
        self.new_warnings: list[str] = []  # those that the last change of scene brought
        self.rendered: RenderedFigure | None = None  # it may still be of an earlier scene
        self.cursor = Cursor(0, 0, 0)
        self.point: dict[str, Value] = scene.cell_near({})  # where the cursor last was, on each axis it has been on
        self._cursor_placed = False  # until the user moves it, it sits at the current values or in the middle
        self._on_change = on_change

    @property
    def cell(self) -> dict[str, Value]:
        """The swept parameters' values at the cursor."""
        drawn = self.rendered.data.experiment if self.rendered and self.rendered.scene is self.scene else None
        return self.scene.cell_near(self.point, drawn)

    @property
    def is_complete(self) -> bool:
        """Whether the picture is of the scene, with all its cells."""
        return self.rendered is not None and self.rendered.scene is self.scene and self.rendered.share == 1

    # The scene

    def open(self, scene: Scene, point: Mapping[str, Value] = {}) -> None:
        self.point, self._cursor_placed = dict(point), False
        self._leave_for(scene, Change.OPENED)

    def show(self, scene: Scene) -> None:
        self._leave_for(scene, Change.SCENE)

    def change(self, experiment: Experiment, quietly: bool = False) -> None:
        """`quietly`, it is still the preset: one of its own choices was made."""
        if experiment != self.scene.experiment:
            scene = self.scene.edited_to(experiment)
            self.show(replace(scene, edited=False) if quietly else scene)

    def undo(self) -> None:
        self._arrive_at(self.history.undo(self.scene), Change.SCENE, [])

    def redo(self) -> None:
        self._arrive_at(self.history.redo(self.scene), Change.SCENE, [])

    def _leave_for(self, scene: Scene, change: Change) -> None:
        warnings = set(scene.shown.warnings()) - set(self.scene.shown.warnings())
        if scene is not self.scene:
            self.history.leave(self.scene)
        self._arrive_at(scene, change, sorted(warnings))

    def _arrive_at(self, scene: Scene, change: Change, warnings: list[str]) -> None:
        self.scene, self.new_warnings = scene, warnings
        self.point = self.cell | self.point
        self._on_change(change)

    # The cursor

    def see(self, rendered: RenderedFigure) -> None:
        """Take up a new picture of the scene."""
        before, self.rendered = self.rendered, rendered
        if before and before.scene.source != rendered.scene.source:
            self._cursor_placed = False
        if before and self._cursor_placed:
            cursor = self.cursor.carried(before.figure, rendered.figure, self.point)
        else:
            cursor = Cursor.on(rendered.figure, self.point)
        if cursor.panel not in rendered.picture.areas:
            cursor = replace(cursor, panel=min(rendered.picture.areas))
        self._put_cursor(cursor, rendered, Change.SIGHT)

    def place_cursor(self, cursor: Cursor) -> None:
        if self.rendered:
            self._cursor_placed = True
            self._put_cursor(cursor, self.rendered, Change.CURSOR)

    def move_cursor(self, across: int, up: int, fine: bool = False) -> None:
        if self.rendered and self.cursor.panel in self.rendered.picture.areas:
            self.place_cursor(self.cursor.moved(self.rendered.picture, across, up, fine))

    def next_panel(self) -> None:
        if self.rendered:
            self.place_cursor(self.cursor.in_next_panel(self.rendered.figure))

    def carry_cursor(self, side: Side, to: float) -> None:
        """Along with a pan. It shows there once the new picture comes."""
        self.cursor, self._cursor_placed = self.cursor.put(side, to), True

    def _put_cursor(self, cursor: Cursor, rendered: RenderedFigure, change: Change) -> None:
        self.cursor = cursor
        self.point |= cursor.cell(rendered.figure, rendered.data)
        self._on_change(change)

    # The look

    def set_look(self, look: Look) -> None:
        self.look = look
        self._on_change(Change.LOOK)
