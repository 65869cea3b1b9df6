"""The panes in their places, with the focus and the footer."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.screen import Screen
from textual.widgets import Static

from ..look import Look
from ..workspace.computing import Computer
from ..workspace.playback import Cue
from ..workspace.scene import Scene
from .panes.about import AboutPane
from .panes.base import Pane, PaneId
from .panes.figure import FigurePane
from .panes.live import LivePane
from .panes.parameters import ParametersPane
from .panes.picker import PickerPane

_LEAST_WIDTH, _LEAST_HEIGHT = 80, 24


class MainScreen(Screen[None]):
    """What is behind any dialog."""

    AUTO_FOCUS = "FigureView"
    ALLOW_IN_MAXIMIZED_VIEW = "#footer, #too-small"

    def __init__(self, scene: Scene, cue: Cue, look: Look, computer: Computer) -> None:
        super().__init__()
        self.picker, self.parameters, self.about = PickerPane(), ParametersPane(scene), AboutPane()
        self.figure, self.live = FigurePane(scene, look, computer), LivePane(cue, look)
        self._scene = scene
        self._lower = Horizontal(self.live, self.about, id="lower")
        self._footer, self._too_small = Static(id="footer"), Static(id="too-small")

    def compose(self) -> ComposeResult:
        with Horizontal(id="panes"):
            yield Vertical(self.picker, self.parameters, id="side")
            yield Vertical(self.figure, self._lower, id="main")
        yield from (self._footer, self._too_small)

    def on_mount(self) -> None:
        self.call_after_refresh(self.picker.reload, self._scene.name)
        self.show(self._scene)

    def show(self, scene: Scene) -> None:
        self._scene, self.picker.current = scene, scene.name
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

    # The focus

    @property
    def pane(self) -> PaneId:
        """The one with the focus."""
        return self._focused_pane.kind

    @property
    def _focused_pane(self) -> Pane:
        around = self.focused.ancestors if self.focused else []
        return next((each for each in around if isinstance(each, Pane)), self.figure)

    def go_to(self, pane: FigurePane | ParametersPane) -> None:
        if self.maximized not in (None, pane):
            self.minimize()
        self.set_focus(pane.view)

    def search(self) -> None:
        self.minimize()
        self.picker.start_search()

    def toggle_maximised(self) -> None:
        if self.maximized:
            self.minimize()
        else:
            self.maximize(self._focused_pane, container=False)

    def on_descendant_focus(self) -> None:
        if self._lower.has_class("-picking") != (self.pane is PaneId.PICKER):
            self._lower.toggle_class("-picking")
            self._fill_about()

    def on_picker_pane_highlighted(self) -> None:
        self._fill_about()

    def _fill_about(self) -> None:
        """It tells of the picker's entry while that has the focus, and otherwise of the figure."""
        entry = self.picker.highlighted if self.pane is PaneId.PICKER else None
        self.about.tell_of(entry or self._scene)
