"""Wires the workspace, the panes and the keys together."""

from collections.abc import Callable, Sequence
from functools import partial

from textual import events
from textual.app import App
from textual.filter import LineFilter
from textual.widgets import Input

from ...engine.sweep import Executor
from ..executors import WorkerOptions
from ..look import Look
from ..workspace import navigation
from ..workspace.computing import Computer
from ..workspace.model_file import ModelWatcher
from ..workspace.playback import Cue, Moment
from ..workspace.scene import Scene
from ..workspace.workspace import Change, Workspace
from . import actions
from .long_runs import LongRuns
from .panes.base import Pane, PaneId
from .panes.figure import FigurePane
from .panes.figure_view import FigureView
from .panes.parameters import ParametersPane
from .panes.picker import PickerPane
from .screen import MainScreen
from .terminal import THEMES, Fitted
from .user import User

_SECONDS_BETWEEN_LOOKS_AT_A_MODEL_FILE = 0.5
_SECONDS_BEFORE_FOLLOWING = 0.4


class Preyscope(App[None], inherit_bindings=False):
    """Keys and the panes' messages change the workspace, and its changes are passed on to the panes."""

    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False  # ours comes from the list of actions
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (110, "-medium"), (170, "-wide")]
    VERTICAL_BREAKPOINTS = [(0, "-short"), (32, "-tall")]

    def __init__(self, scene: Scene, executor: Executor, look: Look, workers: WorkerOptions | None = None) -> None:
        self._fitted = Fitted(look)
        super().__init__()
        self.workspace, self.computer, self.user = Workspace(scene, look, self._changed), Computer(executor), User(self)
        self.main = MainScreen(scene, self._cue(Moment.ENTRY), look, self.computer)
        runs = LongRuns(self.workspace, self.user, self.computer, workers or WorkerOptions())
        self.keymap = actions.keymap(self.workspace, self.user, self.main, runs)
        self.failure: Exception | None = None
        self._watcher = ModelWatcher(self.workspace)
        self.animation_level = "none"
        for theme in THEMES.values():
            self.register_theme(theme)
        self.theme = THEMES[look.theme].name

    def get_default_screen(self) -> MainScreen:
        return self.main

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [self._fitted]

    def on_mount(self) -> None:
        self._hint()
        self.set_interval(_SECONDS_BETWEEN_LOOKS_AT_A_MODEL_FILE, partial(self.user.perform, self._reload_model))

    def on_unmount(self) -> None:
        self.computer.cancel()

    def _handle_exception(self, error: Exception) -> None:
        self.failure = error
        super()._handle_exception(error)
        self._exit_renderables.clear()  # Textual's traceback; the command line explains it instead

    # From the workspace to the panes

    def _changed(self, change: Change) -> None:
        workspace, main = self.workspace, self.main
        match change:
            case Change.OPENED:
                self._show_scene()
                main.live.play(self._cue(Moment.ENTRY))
                main.go_to(main.figure)
            case Change.SCENE:
                self._show_scene()
                # The first picture comes before the trace, and then calls for it itself.
                self.set_timer(_SECONDS_BEFORE_FOLLOWING, self._follow)
            case Change.SIGHT | Change.CURSOR:
                main.figure.show_cursor(workspace.cursor)
                self._follow(Moment.RECORDED if change is Change.CURSOR else None)
            case Change.LOOK:
                self._fitted, self.theme = Fitted(workspace.look), THEMES[workspace.look.theme].name
                main.restyle(workspace.look)
        if change is not Change.CURSOR:
            self._hint()

    def _show_scene(self) -> None:
        self.main.show(self.workspace.scene)
        for warning in self.workspace.new_warnings:
            self.user.warn(warning)

    def _cue(self, moment: Moment) -> Cue:
        return Cue(self.workspace.scene.shown, self.workspace.cell, moment)

    def _follow(self, moment: Moment | None = None) -> None:
        """The live pane plays the run at the cursor."""
        playing = self.main.live.playback.cue
        cue = self._cue(moment or playing.moment)
        if not cue.is_same_run(playing):
            self.main.live.play(cue)

    def _hint(self, width: int | None = None) -> None:
        self.main.show_hints(self.keymap.hints(self.main.pane, width or self.size.width))

    def _reload_model(self) -> None:
        if path := self._watcher.reload():
            self.user.tell(f"Reloaded {path.name}")

    # From the panes to the workspace

    def on_figure_pane_painted(self, message: FigurePane.Painted) -> None:
        if message.sight.scene is self.workspace.scene:
            self.main.figure.show_sight(message.sight, message.frame)
            self.workspace.see(message.sight)

    def on_figure_view_pointed(self, message: FigureView.Pointed) -> None:
        self.workspace.place_cursor(message.cursor)

    async def on_figure_view_boxed(self, box: FigureView.Boxed) -> None:
        await self.user.perform(lambda: navigation.zoom_to(self.workspace, box.corner, box.opposite, box.tall))

    async def on_figure_view_wheeled(self, message: FigureView.Wheeled) -> None:
        await self.user.perform(lambda: navigation.zoom(self.workspace, message.factor, centred=False))

    def on_parameters_pane_edited(self, message: ParametersPane.Edited) -> None:
        self.workspace.show(message.scene)

    async def on_picker_pane_chosen(self, message: PickerPane.Chosen) -> None:
        await self.user.perform(lambda: self.workspace.open(message.entry.scene()))

    def on_pane_failed(self, message: Pane.Failed) -> None:
        self.user.complain(message.error)

    def on_descendant_focus(self) -> None:
        self._hint()

    def on_resize(self, event: events.Resize) -> None:
        self.main.fit(*event.size)
        self._hint(event.size.width)

    # Keys

    async def on_event(self, event: events.Event) -> None:
        """Keys come in bursts over a slow link, so each takes its effect before the next is given to a widget."""
        if isinstance(event, events.Key) and not event.is_forwarded and (action := self._action_for(event)):
            await self.user.perform(action)
        else:
            await super().on_event(event)

    def _action_for(self, event: events.Key) -> Callable[[], object] | None:
        character = event.character if event.is_printable else None
        key = character if character and not character.isspace() else event.key
        if key != "ctrl+c" and (self.screen is not self.main or isinstance(self.focused, Input)):
            return None
        if self.main.pane is PaneId.PARAMETERS and key in "0123456789":
            return lambda: self.main.parameters.edit(key)
        action = self.keymap.action(key, self.main.pane)
        return action.run if action else None
