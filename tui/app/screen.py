"""This module holds the main screen, which places the panes, moves the focus among them, and shows the footer.

The panes show a scene, which is all that the user has chosen to see.

The picker lists the models and figures that can be opened, and the live pane animates one run, which the playback
target names. The `Computer` computes the figure in the background. A finished figure is refined, which means computed
again with more points, while the user is idle.
"""

import re
from collections.abc import Sequence
from typing import TypeAlias

from textual.app import ComposeResult
from textual.content import Content
from textual.geometry import Region
from textual.message import Message
from textual.screen import Screen
from textual.widgets import Static

from ..terminal.look import Look
from ..workspace.playback.controls import PlaybackTarget
from ..workspace.state.scene import Scene
from ..workspace.workers.computer import Computer
from . import layout
from .panes.about import AboutPane
from .panes.base import Pane, PaneId
from .panes.editor import EditorPane
from .panes.figure import FigurePane
from .panes.live import LivePane
from .panes.parameters import ParametersPane
from .panes.picker import PickerPane

_MIN_WIDTH = 80
_MIN_HEIGHT = 24
_TOUR_ROWS = 3
FocusablePane: TypeAlias = PickerPane | ParametersPane | FigurePane | LivePane | EditorPane


class MainScreen(Screen[None]):
    """The main screen holds the panes, the tour's bar and the footer. Dialogs open on top of it."""

    AUTO_FOCUS = "FigureView"

    class Uncovered(Message):
        """This message says that the last dialog has closed."""

    def __init__(self, scene: Scene, playback_target: PlaybackTarget, look: Look, computer: Computer) -> None:
        super().__init__()
        self.picker, self.parameters, self.about = PickerPane(), ParametersPane(scene), AboutPane()
        self.figure, self.live = FigurePane(scene, look, computer), LivePane(playback_target, look)
        self.editor, self.is_editing = EditorPane(), False
        self._scene, self._tour_bar = scene, Static(id="tour")
        self._footer, self._too_small = Static(id="footer"), Static(id="too-small")
        self._size_of_screen, self._maximised = (_MIN_WIDTH, _MIN_HEIGHT), False
        self._pane_regions: dict[PaneId, Region] = {}

    def compose(self) -> ComposeResult:
        yield from (*self._panes, self._tour_bar, self._footer, self._too_small)

    @property
    def _panes(self) -> list[Pane]:
        return [self.picker, self.parameters, self.figure, self.live, self.about, self.editor]

    def on_mount(self) -> None:
        self._arrange()
        self.show(self._scene)

    def show(self, scene: Scene) -> None:
        """Hand a new scene to the panes that show it."""
        self._scene = scene
        self.figure.show(scene)
        self.parameters.show(scene)
        self._fill_about()

    def restyle(self, look: Look) -> None:
        """Redraw everything with new glyphs, colours or theme."""
        for widget in self.walk_children(with_self=True):
            widget.refresh()
        self.figure.restyle(look)
        self.live.restyle(look)

    def show_hints(self, hints: Sequence[str]) -> None:
        """Show hints in the footer. Each is a key, a space, and what the key does."""
        pairs = [hint.split(" ", 1) for hint in hints]
        text = Content(" ").join(Content.assemble((f" {key}", "bold $accent"), f" {word}") for key, word in pairs)
        if text.plain != str(self._footer.content):
            self._footer.update(text, layout=False)

    def show_tour(self, heading: str, text: str) -> None:
        """Show a step of the tour above the footer, or with no text hide its bar. Keys stand in square brackets."""
        self.app.set_class(bool(text), "-touring")
        parts = re.split(r"\[(.+?)\]", text)
        self._tour_bar.update(Content.assemble(*((x, "bold $accent" if n % 2 else "") for n, x in enumerate(parts))))
        self._tour_bar.border_title = Content(heading)
        self._arrange()

    def show_editor(self, is_shown: bool) -> None:
        """Open the editor beside the figure and go to it, or close it."""
        self.is_editing = is_shown
        self.go_to(self.editor if is_shown else self.figure)

    def fit(self, width: int, height: int) -> None:
        """Lay out the panes for a terminal of this size, or cover them with a notice if it is too small."""
        self.set_class(width < _MIN_WIDTH or height < _MIN_HEIGHT, "-too-small")
        needed = f"{_MIN_WIDTH}x{_MIN_HEIGHT}"
        self._too_small.update(f"The terminal is too small: {width}x{height}.\npreyscope needs {needed}.")
        self._size_of_screen = max(width, _MIN_WIDTH), max(height, _MIN_HEIGHT)
        self._arrange()

    def _arrange(self, focus: PaneId | None = None) -> None:
        """Move, show or hide the panes to suit the pane `focus`, which by default is the one that has the focus."""
        width, height = self._size_of_screen
        height -= _TOUR_ROWS * self.app.has_class("-touring")
        regions = layout.arrange(width, height, focus or self.pane, self._maximised, self.is_editing)
        for pane in self._panes:
            if (region := regions.get(pane.kind)) != self._pane_regions.get(pane.kind) or not self._pane_regions:
                pane.put(region)
        self._pane_regions = regions

    # These methods deal with the focus.

    @property
    def pane(self) -> PaneId:
        """This is the id of the pane that has the focus."""
        return self._focused_pane.kind

    @property
    def _focused_pane(self) -> Pane:
        """This is the pane that holds the focused widget, or the figure pane if none does."""
        ancestors = self.focused.ancestors if self.focused else []
        return next((widget for widget in ancestors if isinstance(widget, Pane)), self.figure)

    def go_to(self, pane: FocusablePane) -> None:
        """Give `pane` the focus. Any other pane that was maximised is restored."""
        self._maximised &= pane is self._focused_pane
        if pane is self.picker and pane is not self._focused_pane:
            self.picker.reload()  # The folder may have new files.
        self._arrange(pane.kind)  # This comes first, because a hidden pane cannot take the focus.
        self.set_focus(pane.view)

    def cycle_focus(self, direction: int) -> None:
        """Move the focus to the next pane (`direction` 1) or the previous one (-1), going round at the ends."""
        panes: list[FocusablePane] = [self.picker, self.parameters, self.figure, self.live]
        if self.is_editing and self.pane in (PaneId.EDITOR, PaneId.FIGURE):
            panes = [self.editor, self.figure]
        here = [pane.kind for pane in panes].index(self.pane)
        self.go_to(panes[(here + direction) % len(panes)])

    def search(self) -> None:
        """Go to the picker, and start a search of the models and figures."""
        self.go_to(self.picker)
        self.picker.start_search()

    def toggle_maximised(self) -> None:
        """Make the focused pane fill the screen, or restore the usual layout."""
        self._maximised = not self._maximised
        self._arrange()

    def on_descendant_focus(self) -> None:
        """Update the layout and the about pane, both of which depend on the focus."""
        self._arrange()
        self._fill_about()

    def on_screen_resume(self) -> None:
        """Resume the animation and the figure's refinement, which stop while a dialog is open."""
        self.live.uncovered()
        self.figure.refine_soon()
        self.post_message(self.Uncovered())

    def on_picker_pane_highlighted(self) -> None:
        self._fill_about()

    def _fill_about(self) -> None:
        """Make the about pane describe the picker's entry while the picker has the focus, and otherwise the scene."""
        entry = self.picker.highlighted if self.pane is PaneId.PICKER else None
        self.about.set_subject(entry or self._scene)
