"""This module holds the app's state, which keys change and panes show.

A scene is all that the user has chosen to see, and a rendered figure is one picture of it. The look is how things are
drawn on this terminal: the glyphs, the colours and the theme.

A cell is one value of each swept parameter. A picture is refined if it was computed with more cells than the scene asks
for. A figure has one or more panels, and the picture's `areas` holds those that fit on the screen.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from enum import Enum, auto

from ....engine import Experiment
from ....engine.parameters import Value
from ...shared import edits
from ...terminal.look import Look
from .cursor import Cursor, Side
from .history import History
from .rendered_figure import RenderedFigure
from .scene import Scene


class Change(Enum):
    """A change says which part of the workspace is new, so that the app knows which panes to update."""

    OPENED = auto()  # A scene was opened that is unrelated to the last.
    SCENE = auto()  # The scene was edited, zoomed, undone or redone.
    RENDERED = auto()  # A new picture arrived, and the cursor was put on it.
    CURSOR = auto()  # The user moved the cursor.
    LOOK = auto()  # The glyphs, colours, theme or bandwidth mode changed.


class Workspace:
    """The workspace holds the scene, its history, its latest picture, the cursor on that picture, and the look.

    Only the UI thread uses it. It calls `on_change` after each change.
    """

    def __init__(self, scene: Scene, look: Look, on_change: Callable[[Change], None] = lambda change: None) -> None:
        self.scene, self.look, self.history = scene, look, History()
        self.new_warnings: list[str] = []  # These are the warnings that the last change of scene brought.
        self.rendered: RenderedFigure | None = None  # This may still be a picture of an earlier scene.
        self.cursor = Cursor(0, 0, 0)
        # This holds the cursor's last value of every parameter that it has been on, even one that is no longer swept.
        self.point: dict[str, Value] = scene.cell_near({})
        self._cursor_placed = False  # Until the user moves the cursor, it sits at the current values or in the middle.
        self._indices: dict[str, int] = {}  # These are the cursor's last indices along the axes.
        self._on_change = on_change

    @property
    def cell(self) -> dict[str, Value]:
        """These are the swept parameters' values at the cursor, among the refined cells if the picture has those."""
        drawn = self.rendered.data.experiment if self.rendered and self.rendered.scene is self.scene else None
        return self.scene.cell_near(self.point, drawn)

    @property
    def pinned_cell(self) -> dict[str, Value]:
        """These are the values at the cursor of the parameters that the pinned scene sweeps."""
        is_current = self.rendered and self.rendered.scene is self.scene
        drawn = self.rendered.pinned.data.experiment if is_current and self.rendered and self.rendered.pinned else None
        return self.scene.beside.cell_near(self.point, drawn)

    @property
    def pinned_cursor(self) -> Cursor | None:
        """This is the cursor carried over to the pinned figure, if the picture has one."""
        if not (self.rendered and (pinned := self.rendered.pinned)):
            return None
        cursor = self.cursor.carried(self.rendered.figure, pinned.figure, self.point)
        return self._on_same_sample(cursor, pinned) if pinned.data.experiment.is_sampled else cursor

    @property
    def is_complete(self) -> bool:
        """This is true if the picture shows the current scene with all its cells computed."""
        return self.rendered is not None and self.rendered.scene is self.scene and self.rendered.share == 1

    # These methods change the scene.

    def open(self, scene: Scene, point: Mapping[str, Value] = {}) -> None:
        """Go to an unrelated scene, with the cursor at the parameter values in `point`.

        A pinned figure stays. A model that is opened beside it gets the same sweep, if it has those parameters.
        """
        if (pinned := self.scene.pinned) and not scene.pinned:
            if scene.source.origin.is_model:
                alike = edits.with_model(self.scene.experiment, scene.experiment.model, to_compare=True)
                scene = replace(scene, experiment=alike.replace(about={}), page_wanted=self.scene.page)
            scene, point = replace(scene, pinned=pinned), point or self.point
        self.point, self._cursor_placed = dict(point), False
        self._push_scene(scene, Change.OPENED)

    def show(self, scene: Scene, is_amendment: bool = False) -> None:
        """Go to a scene that was derived from the current one, keeping the cursor.

        With `is_amendment`, it replaces the current one, and adds no step to undo.
        """
        self._push_scene(scene, Change.SCENE, is_amendment)

    def change(self, experiment: Experiment, quietly: bool = False) -> None:
        """Go to the current scene with another experiment, if that differs.

        With `quietly`, the scene is not marked as edited. That is for changes that leave it the same preset, such as
        picking one of the values that the preset offers.
        """
        if experiment != self.scene.experiment:
            scene = self.scene.edited_to(experiment)
            self.show(replace(scene, edited=False) if quietly else scene)

    def undo(self) -> None:
        self._set_scene(self.history.undo(self.scene), Change.SCENE, [])

    def redo(self) -> None:
        self._set_scene(self.history.redo(self.scene), Change.SCENE, [])

    def _push_scene(self, scene: Scene, change: Change, is_amendment: bool = False) -> None:
        """Go to `scene` as a step that can be undone, noting the warnings that the current scene did not have."""
        warnings = set(scene.shown.warnings()) - set(self.scene.shown.warnings())
        if scene is not self.scene and not is_amendment:
            self.history.leave(self.scene)
        self._set_scene(scene, change, sorted(warnings))

    def _set_scene(self, scene: Scene, change: Change, warnings: list[str]) -> None:
        """Make `scene` the current one, give the cursor a value on any new axis, and report the change."""
        self.scene, self.new_warnings = scene, warnings
        self.point = self.cell | self.point
        self._on_change(change)

    # These methods move the cursor.

    def accept_rendered(self, rendered: RenderedFigure) -> None:
        """Accept a new picture of the scene, and put the cursor on it."""
        before, self.rendered = self.rendered, rendered
        if before and before.scene.source != rendered.scene.source:
            self._cursor_placed = False
        if before and self._cursor_placed:
            cursor = self.cursor.carried(before.figure, rendered.figure, self.point)
        else:
            cursor = Cursor.on(rendered.figure, self.point)
        if cursor.panel not in rendered.picture.areas:
            cursor = replace(cursor, panel=min(rendered.picture.areas))
        if rendered.data.experiment.is_sampled and self._cursor_placed:
            cursor = self._on_same_sample(cursor, rendered)
        self._put_cursor(cursor, rendered, Change.RENDERED)

    def place_cursor(self, cursor: Cursor) -> None:
        """Put the cursor where the user pointed, if there is a picture."""
        if self.rendered:
            self._cursor_placed = True
            self._put_cursor(cursor, self.rendered, Change.CURSOR)

    def move_cursor(self, across: int, up: int, fine: bool = False) -> None:
        """Move the cursor by about one character in the given directions, or by one cell if `fine` is set."""
        if self.rendered and self.cursor.panel in self.rendered.picture.areas:
            self.place_cursor(self.cursor.moved(self.rendered.picture, across, up, fine))

    def next_panel(self) -> None:
        """Move the cursor to the figure's next panel."""
        if self.rendered:
            cursor = self.cursor.in_next_panel(self.rendered.figure)
            self.place_cursor(self._on_same_sample(cursor, self.rendered) if self.scene.shown.is_sampled else cursor)

    def _on_same_sample(self, cursor: Cursor, rendered: RenderedFigure) -> Cursor:
        """Return the cursor moved within its panel to the sample that it was last on, if that is drawn."""
        point = rendered.figure.panels[cursor.panel].place(self._indices)
        return Cursor(cursor.panel, *point) if point else cursor

    def carry_cursor(self, side: Side, to: float) -> None:
        """Set one coordinate of the cursor, so that it moves with a pan. It shows there when the new picture comes."""
        self.cursor, self._cursor_placed = self.cursor.put(side, to), True

    def _put_cursor(self, cursor: Cursor, rendered: RenderedFigure, change: Change) -> None:
        """Set the cursor, remember the parameter values under it, and report the change."""
        self.cursor, self._indices = cursor, rendered.figure.panels[cursor.panel].locate(cursor.x, cursor.y)
        self.point |= {name: rendered.data.axes[name].value(index) for name, index in self._indices.items()}
        self.point |= cursor.cell(rendered.figure, rendered.data)
        self._on_change(change)

    # This method changes the look.

    def set_look(self, look: Look) -> None:
        self.look = look
        self._on_change(Change.LOOK)
