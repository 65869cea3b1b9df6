"""The panes in their places, with the focus and the footer."""

from collections.abc import Sequence
from typing import TypeAlias

from textual.app import ComposeResult
from textual.content import Content
from textual.geometry import Region
from textual.screen import Screen
from textual.widgets import Static

from ..terminal.look import Look
from ..workspace.playback.controls import PlaybackTarget
from ..workspace.state.scene import Scene
from ..workspace.workers.computer import Computer
from . import layout
from .panes.about import AboutPane
from .panes.base import Pane, PaneId
from .panes.figure import FigurePane
from .panes.live import LivePane
from .panes.parameters import ParametersPane
from .panes.picker import PickerPane

_LEAST_WIDTH, _LEAST_HEIGHT = 80, 24
Usable: TypeAlias = PickerPane | ParametersPane | FigurePane | LivePane


class MainScreen(Screen[None]):
    """What is behind any dialog."""

    AUTO_FOCUS = "FigureView"

    def __init__(self, scene: Scene, playback_target: PlaybackTarget, look: Look, computer: Computer) -> None:
        super().__init__()
        self.picker, self.parameters, self.about = PickerPane(), ParametersPane(scene), AboutPane()
        self.figure, self.live = FigurePane(scene, look, computer), LivePane(playback_target, look)
        self._scene = scene
        self._footer, self._too_small = Static(id="footer"), Static(id="too-small")
        self._size_of_screen, self._maximised = (_LEAST_WIDTH, _LEAST_HEIGHT), False
        self._places: dict[PaneId, Region] = {}

    def compose(self) -> ComposeResult:
        yield from (*self._panes, self._footer, self._too_small)

    @property
    def _panes(self) -> list[Pane]:
        return [self.picker, self.parameters, self.figure, self.live, self.about]

    def on_mount(self) -> None:
        self._arrange()
        self.show(self._scene)

    def show(self, scene: Scene) -> None:
        self._scene = scene
        self.figure.show(scene)
        self.parameters.show(scene)
        self._fill_about()

    def restyle(self, look: Look) -> None:
        for widget in self.walk_children(with_self=True):
            widget.refresh()
        self.figure.restyle(look)
        self.live.restyle(look)

    def show_hints(self, hints: Sequence[str]) -> None:
        """Each is a key, and then what it does."""
        pairs = [hint.split(" ", 1) for hint in hints]
        text = Content(" ").join(Content.assemble((f" {key}", "bold $accent"), f" {word}") for key, word in pairs)
        if text.plain != str(self._footer.content):
            self._footer.update(text, layout=False)

    def fit(self, width: int, height: int) -> None:
        self.set_class(width < _LEAST_WIDTH or height < _LEAST_HEIGHT, "-too-small")
        needed = f"{_LEAST_WIDTH}x{_LEAST_HEIGHT}"
        self._too_small.update(f"The terminal is too small: {width}x{height}.\npreyscope needs {needed}.")
        self._size_of_screen = max(width, _LEAST_WIDTH), max(height, _LEAST_HEIGHT)
        self._arrange()

    def _arrange(self, focus: PaneId | None = None) -> None:
        places = layout.arrange(*self._size_of_screen, focus or self.pane, self._maximised)
        for pane in self._panes:
            if (place := places.get(pane.kind)) != self._places.get(pane.kind) or not self._places:
                pane.put(place)
        self._places = places

    # The focus

    @property
    def pane(self) -> PaneId:
        """The one with the focus."""
        return self._focused_pane.kind

    @property
    def _focused_pane(self) -> Pane:
        around = self.focused.ancestors if self.focused else []
        return next((each for each in around if isinstance(each, Pane)), self.figure)

    def go_to(self, pane: Usable) -> None:
        self._maximised &= pane is self._focused_pane
        self._arrange(pane.kind)  # first, as what is hidden cannot have the focus
        self.set_focus(pane.view)

    def go_round(self, direction: int) -> None:
        panes: list[Usable] = [self.picker, self.parameters, self.figure, self.live]
        here = [pane.kind for pane in panes].index(self.pane)
        self.go_to(panes[(here + direction) % len(panes)])

    def search(self) -> None:
        self.go_to(self.picker)
        self.picker.start_search()

    def toggle_maximised(self) -> None:
        self._maximised = not self._maximised
        self._arrange()

    def on_descendant_focus(self) -> None:
        self._arrange()
        self._fill_about()

    def on_screen_resume(self) -> None:
        self.live.uncovered()
        self.figure.refine_soon()

    def on_picker_pane_highlighted(self) -> None:
        self._fill_about()

    def _fill_about(self) -> None:
        """It tells of the picker's entry while that has the focus, and otherwise of the figure."""
        entry = self.picker.highlighted if self.pane is PaneId.PICKER else None
        self.about.tell_of(entry or self._scene)
