"""Wires the workspace, the panes and the keys together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from textual import events
from textual.app import App
from textual.filter import LineFilter
from textual.widgets import Input

from ...engine.execution import Executor
from ..shared.executors import WorkerOptions
from ..shared.settings import Choices
from ..terminal.look import Look
from ..terminal.queries import NO_PIXELS
from ..workspace.commands import navigation
from ..workspace.commands.appearance import Appearance
from ..workspace.playback.controls import Moment, PlaybackTarget
from ..workspace.state.memory import Memory
from ..workspace.state.scene import Scene
from ..workspace.state.workspace import Change, Workspace
from ..workspace.workers.computer import Computer
from ..workspace.workers.model_file import ModelWatcher
from . import actions, layout
from .driver import Driver
from .long_runs import LongRuns
from .panes.base import Pane, PaneId
from .panes.figure import FigurePane
from .panes.figure_view import FigureView
from .panes.parameters import ParametersPane
from .panes.picker import PickerPane
from .screen import MainScreen
from .terminal import THEMES, Fitted
from .user import User, in_background

_SECONDS_BETWEEN_CHORES = 0.5
_SECONDS_BEFORE_FOLLOWING = 0.4
_SECONDS_FOR_AN_ANSWER = 2


@dataclass(frozen=True)
class Start:
    """What else the command line tells the app."""

    look: Choices = field(default_factory=Choices)
    workers: WorkerOptions = field(default_factory=WorkerOptions)  # for runs in the background
    was_asked_for: bool = True  # the first scene; otherwise it is the usual one
    needs_pixels: bool = False  # so that their absence is worth a word
    warnings: Sequence[str] = ()


_PLAIN_START = Start()


class Preyscope(App[None], inherit_bindings=False):
    """Keys and the panes' messages change the workspace, and its changes are passed on to the panes."""

    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False  # ours comes from the list of actions
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (layout.MEDIUM, "-medium"), (layout.WIDE, "-wide")]
    VERTICAL_BREAKPOINTS = [(0, "-short"), (layout.TALL, "-tall")]

    def __init__(self, scene: Scene, executor: Executor, detected: Look, start: Start = _PLAIN_START) -> None:
        look = start.look.applied_to(detected)
        self._fitted = Fitted(look)
        super().__init__(driver_class=Driver)
        self.workspace, self.computer, self.user = Workspace(scene, look, self._changed), Computer(executor), User(self)
        self.main = MainScreen(scene, self._playback_target(Moment.ENTRY), look, self.computer)
        self._start, self._memory = start, Memory(self.workspace, first_counts=start.was_asked_for)
        self._appearance = Appearance(self.workspace, detected, start.look)
        runs = LongRuns(self.workspace, self.user, self.computer, start.workers)
        self.keymap = actions.keymap(
            self.workspace, self.user, self.main, runs, self._appearance, self._memory, executor
        )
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

    @property
    def _terminal(self) -> Driver | None:
        """Tests have none."""
        return self._driver if isinstance(self._driver, Driver) else None

    def on_mount(self) -> None:
        self._hint()
        self.call_after_refresh(self._list_entries, reveal=self._start.was_asked_for)
        self.set_interval(_SECONDS_BETWEEN_CHORES, partial(self.user.perform, self._chores))
        for warning in self._start.warnings:
            self.user.warn(warning)
        if self._start.needs_pixels:
            self.set_timer(_SECONDS_FOR_AN_ANSWER, self._miss_pixels)
        if self._terminal:
            self._terminal.low_bandwidth = self.workspace.look.low_bandwidth
            self.run_worker(self._terminal.send_pixels())

    def on_unmount(self) -> None:
        self.computer.cancel()
        if keep := self._memory.unkept():
            keep()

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
                main.live.play(self._playback_target(Moment.ENTRY))
                main.go_to(main.figure)
                self.call_after_refresh(self._list_entries)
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
                if self._terminal:
                    self._terminal.low_bandwidth = workspace.look.low_bandwidth
        if change is not Change.CURSOR:
            self._hint()

    def _show_scene(self) -> None:
        self.main.show(self.workspace.scene)
        for warning in self.workspace.new_warnings:
            self.user.warn(warning)

    def _playback_target(self, moment: Moment) -> PlaybackTarget:
        return PlaybackTarget(self.workspace.scene.shown, self.workspace.cell, moment)

    def _follow(self, moment: Moment | None = None) -> None:
        """The live pane plays the run at the cursor."""
        playing = self.main.live.playback.playback_target
        playback_target = self._playback_target(moment or playing.moment)
        if not playback_target.is_same_run(playing):
            self.main.live.play(playback_target)

    def _hint(self, width: int | None = None) -> None:
        self.main.show_hints(self.keymap.hints(self.main.pane, width or self.size.width))

    def _list_entries(self, reveal: bool = True) -> None:
        if reveal:
            self._memory.note_opened()
        self.main.picker.reload(self.workspace.scene.name if reveal else "", self._memory.recent)

    def _chores(self) -> None:
        if keep := self._memory.unkept():
            in_background(keep)
        if path := self._watcher.reload():
            self.user.tell(f"Reloaded {path.name}")

    # From the panes to the workspace

    def on_figure_pane_painted(self, message: FigurePane.Painted) -> None:
        if message.rendered.scene is self.workspace.scene:
            self.main.figure.show_rendered(message.rendered, message.frame)
            self.workspace.see(message.rendered)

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
        if self._terminal:
            self._terminal.resized(event.size, lambda: self.screen.refresh())
        self._hint(event.size.width)

    # Pixels

    def on_driver_answered(self, message: Driver.Answered) -> None:
        self._appearance.terminal_has(message.graphics)

    def _miss_pixels(self) -> None:
        if self._appearance.lacks_pixels:
            self.user.warn(NO_PIXELS)

    def on_figure_view_drawn(self, message: FigureView.Drawn) -> None:
        if self._terminal:
            self._terminal.show(message.sheet)

    def on_app_focus(self) -> None:
        if self._terminal and not self.workspace.look.low_bandwidth:
            self._terminal.send_again()  # xterm forgets all but its last 16 pictures when its window is uncovered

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
