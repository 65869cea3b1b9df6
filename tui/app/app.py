"""This module wires the workspace, the panes and the keys together.

The workspace holds the app's state, chiefly the scene, which is all that the user has chosen to see. The figure pane
draws the scene, and the live pane animates the run under the figure's cursor. The look is the glyphs, colours and theme
with which they are drawn.

A playback target names the run to animate and the `Moment` to start from, such as the predators' entry. The picker
lists the models and figures that can be opened. `Memory` keeps the scene and the recently opened names in a file, for
the next start.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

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
from ..workspace.tour import Step, Tour
from ..workspace.workers.computer import Computer
from ..workspace.workers.model_watcher import ModelWatcher
from . import actions, files, layout
from .driver import Driver
from .editing import Editing
from .long_runs import LongRuns
from .panes.base import Pane, PaneId
from .panes.figure import FigurePane
from .panes.figure_view import FigureView
from .panes.parameters import ParametersPane
from .panes.picker import PickerPane
from .screen import MainScreen
from .terminal import THEMES, LookFilter
from .user import User, in_background

_SECONDS_BETWEEN_FILE_CHECKS = 0.5
_SECONDS_BEFORE_FOLLOWING = 0.4
_SECONDS_FOR_AN_ANSWER = 2  # The terminal has this long to say whether it can show pixels.


@dataclass(frozen=True)
class StartOptions:
    """These are the options, besides the scene, with which the command line starts the app."""

    look: Choices = field(default_factory=Choices)
    workers: WorkerOptions = field(default_factory=WorkerOptions)  # Runs in the background use these options.
    was_asked_for: bool = True  # This is false if the user named nothing to open, and got the default scene.
    needs_pixels: bool = False  # The user asked for pixels, and is warned if the terminal has none.
    warnings: Sequence[str] = ()
    offers_tour: bool = False


_DEFAULT_START = StartOptions()


class Preyscope(App[None], inherit_bindings=False):
    """This is the app. Keys and the panes' messages change the workspace, whose changes are passed on to the panes."""

    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False  # The app has its own palette, made from the list of actions.
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (layout.MEDIUM, "-medium"), (layout.WIDE, "-wide")]
    VERTICAL_BREAKPOINTS = [(0, "-short"), (layout.TALL, "-tall")]

    def __init__(self, scene: Scene, executor: Executor, detected: Look, start: StartOptions = _DEFAULT_START) -> None:
        look = start.look.applied_to(detected)
        self._look_filter = LookFilter(look)
        super().__init__(driver_class=Driver)
        self.workspace, self.computer, self.user = (
            Workspace(scene, look, self._pass_on_change),
            Computer(executor),
            User(self),
        )
        self.main = MainScreen(scene, self._playback_target(Moment.ENTRY), look, self.computer)
        self._start, self._memory = start, Memory(self.workspace, first_counts=start.was_asked_for)
        self._appearance = Appearance(self.workspace, detected, start.look)
        runs = LongRuns(self.workspace, self.user, self.computer, start.workers)
        self._editing, self.tour = (
            Editing(self.workspace, self.user, self.main),
            Tour(self.workspace, start.offers_tour),
        )
        self._tour_step: Step | None = None  # The screen shows this step.
        self.keymap = actions.keymap(
            self.workspace, self.user, self.main, runs, self._appearance, self._memory, self._editing, self.tour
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
        """Return the filter that fits all output to the terminal's glyphs and colours."""
        return [self._look_filter]

    @property
    def _terminal(self) -> Driver | None:
        """This is the driver that can send pixels, or None when the app runs without a terminal, as in tests."""
        return self._driver if isinstance(self._driver, Driver) else None

    @property
    def _is_on_figure(self) -> bool:
        """This is true if keys go to the figure, and not to a dialog or another pane."""
        return self.screen is self.main and self.main.pane is PaneId.FIGURE

    def on_mount(self) -> None:
        """Fill the footer and the picker, show any warnings from startup, and start the background tasks."""
        self._update_footer()
        self._update_tour()
        self.call_after_refresh(self._reload_picker, reveal=self._start.was_asked_for)
        self.set_interval(_SECONDS_BETWEEN_FILE_CHECKS, partial(self.user.perform, self._save_and_reload))
        for warning in self._start.warnings:
            self.user.warn(warning)
        if self.workspace.scene.shown.data:
            self.user.tell("; ".join(self.workspace.scene.shown.notes()))
        if self._start.needs_pixels:
            self.set_timer(_SECONDS_FOR_AN_ANSWER, self._warn_if_no_pixels)
        if self._terminal:
            self._terminal.low_bandwidth = self.workspace.look.low_bandwidth
            self.run_worker(self._terminal.send_pixels())

    def on_unmount(self) -> None:
        """Stop computing, and store the scene for the next start."""
        self.computer.cancel()
        if write := self._memory.pending_write():
            write()

    def _handle_exception(self, error: Exception) -> None:
        """Keep an unhandled error in `failure`, for the command line to explain once the app has closed."""
        self.failure = error
        super()._handle_exception(error)
        self._exit_renderables.clear()  # This drops Textual's traceback. The command line explains the error instead.

    # These methods pass the workspace's changes on to the panes.

    def _pass_on_change(self, change: Change) -> None:
        """Update the panes after a change in the workspace."""
        workspace, main = self.workspace, self.main
        match change:
            case Change.OPENED:
                self._show_scene()
                main.live.play(self._playback_target(Moment.ENTRY))
                main.go_to(main.figure)
                self.call_after_refresh(self._reload_picker)
            case Change.SCENE:
                self._show_scene()
                # The figure has priority over the live pane. Its first picture updates that pane anyway, so this timer
                # matters only if the picture is slow.
                self.set_timer(_SECONDS_BEFORE_FOLLOWING, self._play_run_at_cursor)
            case Change.RENDERED | Change.CURSOR:
                main.figure.show_cursor(workspace.cursor, workspace.pinned_cursor)
                self._play_run_at_cursor(Moment.RECORDED if change is Change.CURSOR else None)
            case Change.LOOK:
                self._look_filter, self.theme = LookFilter(workspace.look), THEMES[workspace.look.theme].name
                main.restyle(workspace.look)
                if self._terminal:
                    self._terminal.low_bandwidth = workspace.look.low_bandwidth
        if change is not Change.CURSOR:
            self._update_footer()
            self._update_tour()

    def _show_scene(self) -> None:
        """Hand the current scene to the panes, and show any warnings that it brought."""
        self.main.show(self.workspace.scene)
        self._editing.notice_changes()
        for warning in self.workspace.new_warnings:
            self.user.warn(warning)

    def _playback_target(self, moment: Moment) -> PlaybackTarget:
        """Return what the live pane needs to play the run at the cursor from `moment`."""
        workspace, scene = self.workspace, self.workspace.scene
        pinned = PlaybackTarget(scene.beside.shown, workspace.pinned_cell, moment) if scene.pinned else None
        return PlaybackTarget(scene.shown, workspace.cell, moment, pinned=pinned)

    def _play_run_at_cursor(self, moment: Moment | None = None) -> None:
        """Make the live pane play the run at the cursor, unless it already does.

        The run starts from `moment`, or by default from the same moment as the last one.
        """
        playing = self.main.live.playback.playback_target
        playback_target = self._playback_target(moment or playing.moment)
        if not playback_target.is_same_run(playing):
            self.main.live.play(playback_target)

    def _update_footer(self, width: int | None = None) -> None:
        """Fill the footer with as many hints for the focused pane's keys as fit."""
        self.main.show_hints(self.keymap.hints(self.main.pane, width or self.size.width))

    def _update_tour(self) -> None:
        """Show the tour's step, if it has moved on."""
        if self._is_on_figure:
            self.tour.arrive_at_figure()
        if (step := self.tour.step) is not self._tour_step:
            self._tour_step = step
            self.main.show_tour(self.tour.heading, step.text if step else "")

    def _reload_picker(self, reveal: bool = True) -> None:
        """Refill the picker. With `reveal`, also record the scene as recently opened, and highlight its entry."""
        if reveal:
            self._memory.note_opened()
        source = self.workspace.scene.source
        name = source.path.name if source.path and Path(source.path.name).exists() else source.name
        self.main.picker.reload(name if reveal else "", self._memory.recent)

    def _save_and_reload(self) -> None:
        """Store the scene if it has changed, and reload the model file if it has been edited. A timer calls this."""
        if write := self._memory.pending_write():
            in_background(write)
        self._editing.notice_changes()
        if path := self._watcher.reload():
            self.user.tell(f"Reloaded {path.name}")

    # These methods pass the panes' messages on to the workspace.

    def on_figure_pane_painted(self, message: FigurePane.Painted) -> None:
        """Show a finished picture, unless the scene has changed since it was begun."""
        if message.rendered.scene is self.workspace.scene:
            self.main.figure.show_rendered(message.rendered, message.frame)
            self.workspace.accept_rendered(message.rendered)

    def on_figure_view_pointed(self, message: FigureView.Pointed) -> None:
        self.workspace.place_cursor(message.cursor)

    async def on_figure_view_boxed(self, box: FigureView.Boxed) -> None:
        """Zoom to the box that the user dragged."""
        await self.user.perform(lambda: navigation.zoom_to(self.workspace, box.corner, box.opposite, box.tall))

    async def on_figure_view_wheeled(self, message: FigureView.Wheeled) -> None:
        """Zoom around the mouse pointer."""
        await self.user.perform(lambda: navigation.zoom(self.workspace, message.factor, centred=False))

    def on_parameters_pane_edited(self, message: ParametersPane.Edited) -> None:
        self.workspace.show(message.scene)

    def on_editor_pane_typed(self) -> None:
        """Have the figure follow the text. That cancels the reading of any earlier text."""
        self.run_worker(self._editing.apply_text(), group="editing", exclusive=True)

    async def on_picker_pane_chosen(self, message: PickerPane.Chosen) -> None:
        await self.user.perform(lambda: files.open_entry(self.workspace, self.user, message.entry))

    def on_pane_failed(self, message: Pane.Failed) -> None:
        self.user.show_error(message.error)

    def on_descendant_focus(self) -> None:
        self._update_footer()
        self._update_tour()

    def on_main_screen_uncovered(self) -> None:
        self._update_tour()

    def on_resize(self, event: events.Resize) -> None:
        """Lay out the panes, the pixels and the footer for the terminal's new size."""
        self.main.fit(*event.size)
        if self._terminal:
            self._terminal.resized(event.size, lambda: self.screen.refresh())
        self._update_footer(event.size.width)

    # These methods deal with pixel graphics.

    def on_driver_answered(self, message: Driver.Answered) -> None:
        """Update the look, now that the terminal has said which pixel graphics it has."""
        self._appearance.set_graphics(message.graphics)

    def _warn_if_no_pixels(self) -> None:
        """Warn the user if pixels were asked for and the terminal has not reported any."""
        if self._appearance.lacks_pixels:
            self.user.warn(NO_PIXELS)

    def on_figure_view_drawn(self, message: FigureView.Drawn) -> None:
        """Hand the figure's pixels to the driver, which sends them to the terminal."""
        if self._terminal:
            self._terminal.show(message.sheet)

    def on_app_focus(self) -> None:
        """Send the pixels again when the terminal's window regains the focus."""
        if self._terminal and not self.workspace.look.low_bandwidth:
            self._terminal.send_again()  # When its window is uncovered, xterm forgets all but its last 16 pictures.

    # These methods deal with keys.

    async def on_event(self, event: events.Event) -> None:
        """Run the action of a key, or pass any other event on to Textual.

        Keys come in bursts over a slow link, so each must take its effect before the next is given to a widget.
        """
        if not isinstance(event, events.Key) or event.is_forwarded:
            await super().on_event(event)
            return
        character = event.character if event.is_printable else None
        key = character if character and not character.isspace() else event.key
        if not self.tour.handle_key(key, self._is_on_figure):
            action = self._action_for(key)
            if action or not character:  # A letter that is typed into a field is not the key that the tour asks for.
                self.tour.advance_on(key)
            await (self.user.perform(action) if action else super().on_event(event))
        self._update_tour()

    def _action_for(self, key: str) -> Callable[[], object] | None:
        """Return the function that a key runs, or None if the key should go to a widget.

        A dialog or a text field takes every key but Ctrl+C. In the parameters pane, a digit starts typing a value.
        """
        if key != "ctrl+c" and (self.screen is not self.main or isinstance(self.focused, Input)):
            return None
        if self.main.pane is PaneId.PARAMETERS and key in "0123456789":
            return lambda: self.main.parameters.edit(key)
        action = self.keymap.action(key, self.main.pane)
        return action.run if action else None
