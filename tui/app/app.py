"""Holds the panes together."""

import asyncio
import contextlib
import inspect
import threading
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, TypeVar

from textual import events
from textual.app import App, ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.filter import LineFilter
from textual.screen import Screen
from textual.widgets import Input, Static

from ...engine import Experiment, Result
from ...engine.parameters import Value
from ...engine.sweep import Executor
from ..failures import explain
from ..look import Look
from . import actions, files
from .computing import Computer
from .panes.about import AboutPane
from .panes.base import Pane
from .panes.figure import FigurePane
from .panes.live import LivePane
from .panes.parameters import ParametersPane
from .panes.picker import PickerPane
from .player import Cue
from .scene import History, Scene
from .terminal import THEMES, Fitted

T = TypeVar("T")
_SMALLEST = 80, 24
_SECONDS_BETWEEN_LOOKS_AT_A_MODEL_FILE = 0.5
_SECONDS_BEFORE_FOLLOWING = 0.4


class Preyscope(App[None], inherit_bindings=False):
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False  # ours comes from the list of actions
    AUTO_FOCUS = "FigureView"
    ALLOW_IN_MAXIMIZED_VIEW = "#footer, #too-small"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (110, "-medium"), (170, "-wide")]
    VERTICAL_BREAKPOINTS = [(0, "-short"), (32, "-tall")]

    def __init__(
        self,
        scene: Scene,
        executor: Executor,
        look: Look,
        low_bandwidth: bool = False,
        worker_options: Sequence[str] = (),
    ) -> None:
        self.look, self._fitted = look, Fitted(look)
        super().__init__()
        self.scene, self.history, self.computer = scene, History(), Computer(executor)
        self.low_bandwidth, self.worker_options = low_bandwidth, worker_options
        self.point: dict[str, Value] = {}  # where the cursor last was, on every axis that it has been on
        self.failure: Exception | None = None
        self.picker, self.parameters = PickerPane(), ParametersPane()
        self.figure, self.live, self.about = FigurePane(), LivePane(), AboutPane()
        self._footer, self._too_small = Static(id="footer"), Static(id="too-small")
        self._finishing: list[asyncio.Future[Result | None]] = []
        self._model_stamp: object = None
        self._opening: Awaitable[None] | None = None  # a dialog
        self.animation_level = "none"
        for theme in THEMES:
            self.register_theme(theme)
        self.theme = THEMES[look.light].name

    @property
    def _main(self) -> Screen[Any]:
        return self.screen_stack[0]

    def compose(self) -> ComposeResult:
        with Horizontal(id="panes"):
            yield Vertical(self.picker, self.parameters, id="side")
            yield Vertical(self.figure, Horizontal(self.live, self.about, id="lower"), id="main")
        yield from (self._footer, self._too_small)

    def on_mount(self) -> None:
        self.call_after_refresh(self.picker.reload, self.scene.name)
        self._present(opening=True)
        self.set_interval(_SECONDS_BETWEEN_LOOKS_AT_A_MODEL_FILE, self._watch_model_file)

    def on_unmount(self) -> None:
        self.computer.cancel()

    # The scene

    @property
    def cell(self) -> dict[str, Value]:
        """The swept parameters' values at the cursor."""
        return self.scene.cell_near(self.point)

    def open(self, scene: Scene) -> None:
        self.point = {}
        self.show(scene, opening=True)
        self.go_to("figure")

    def change(self, experiment: Experiment, quietly: bool = False) -> None:
        """`quietly`, it is still the preset: one of its own choices was made."""
        if experiment != self.scene.experiment:
            self.show(replace(self.scene.with_experiment(experiment), edited=not quietly))

    def show(self, scene: Scene, opening: bool = False) -> None:
        warnings = set(scene.shown.warnings()) - set(self.scene.shown.warnings())
        if scene is not self.scene:
            self.history.leave(self.scene)
        self.scene = scene
        self._present(opening)
        for warning in sorted(warnings):
            self.notify(warning, severity="warning", markup=False)

    def undo(self) -> None:
        self.scene = self.history.undo(self.scene)
        self._present()

    def redo(self) -> None:
        self.scene = self.history.redo(self.scene)
        self._present()

    def _present(self, opening: bool = False) -> None:
        self._stop_waiting(None)
        self.figure.show(self.scene)
        self.parameters.show(self.scene)
        self.point = self.cell | self.point
        if opening:
            self.live.play(Cue(self.scene.shown, self.cell, "entry"))
        else:  # the first picture comes before the trace, and then calls for it itself
            self.set_timer(_SECONDS_BEFORE_FOLLOWING, self._follow)
        if self.about.size.area:
            self.about.refresh_text()
        self._hint()

    def cursor_moved(self, cell: dict[str, Value], by_user: bool) -> None:
        self.point |= cell
        self._follow("recorded" if by_user else "")
        if not by_user:
            self._hint()

    def _follow(self, moment: str = "") -> None:
        if old := self.live.cue:
            cue = Cue(self.scene.shown, self.cell, moment or old.moment)
            if cue.run != old.run:
                self.live.play(cue)

    def _watch_model_file(self) -> None:
        with contextlib.suppress(OSError):  # editors remove a file for a moment as they save it
            if (path := self.scene.model_file) and (stamp := (path, path.stat().st_mtime_ns)) != self._model_stamp:
                self._model_stamp = stamp
                self.attempt(files.reload_model)

    async def finished(self, otherwise: str) -> Result | None:
        """The figure's result once it is complete; None if the scene changes first."""
        if self.figure.result and self.figure.result.share == 1:
            return self.figure.result
        self.tell(otherwise)
        self._finishing.append(asyncio.get_running_loop().create_future())
        return await self._finishing[-1]

    def figure_finished(self) -> None:
        self._stop_waiting(self.figure.result)

    def _stop_waiting(self, result: Result | None) -> None:
        while self._finishing:
            self._finishing.pop().set_result(result)

    # Actions

    async def on_event(self, event: events.Event) -> None:
        """Keys come in bursts over a slow link, so each takes its effect before the next is given to a widget."""
        if not isinstance(event, events.Key) or event.is_forwarded or not (action := self._action_for(event)):
            await super().on_event(event)
            return
        self.attempt(action)
        for _ in range(3):  # an action that opens a dialog starts on the next turns of the loop
            await asyncio.sleep(0)
        if opening := self._opening:
            self._opening = None
            await opening

    def _action_for(self, event: events.Key) -> Callable[["Preyscope"], object] | None:
        key = (event.is_printable and (event.character or "").strip()) or event.key
        if key != "ctrl+c" and (self.screen is not self._main or isinstance(self.focused, Input)):
            return None
        if self.pane == "parameters" and key in "0123456789":
            return lambda app: app.parameters.edit(key)
        action = actions.for_key(self, key)
        return action.run if action else None

    def attempt(self, action: Callable[["Preyscope"], object]) -> None:
        """Whatever goes wrong is told in a line, and the scene stays as it was."""

        async def conclude(rest: Awaitable[Any]) -> None:
            try:
                await rest
            except Exception as error:
                self.complain(error)

        try:
            if inspect.isawaitable(rest := action(self)):
                self.run_worker(conclude(rest))
        except Exception as error:
            self.complain(error)

    async def ask(self, dialog: Screen[T]) -> T | None:
        answer: asyncio.Future[T | None] = asyncio.get_running_loop().create_future()
        self._opening = self.push_screen(dialog, lambda value: None if answer.done() else answer.set_result(value))
        return await answer

    async def in_background(self, work: Callable[[], T]) -> T:
        """On a thread that, unlike Textual's own, does not hold up quitting."""
        outcome: Future[T] = Future()

        def run() -> None:
            outcome.set_running_or_notify_cancel()
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        return await asyncio.wrap_future(outcome)

    def tell(self, text: str, seconds: float = 5) -> None:
        self.clear_notifications()
        self.notify(text, timeout=seconds, markup=False)

    def complain(self, error: Exception) -> None:
        self.clear_notifications()
        self.notify(explain(error)[1], severity="error", timeout=8, markup=False)

    def _handle_exception(self, error: Exception) -> None:
        self.failure = error
        super()._handle_exception(error)
        self._exit_renderables.clear()  # Textual's traceback; the command line explains it instead

    # The screen

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [self._fitted]

    def set_look(self, look: Look) -> None:
        self.look, self._fitted = look, Fitted(look)
        self.theme = THEMES[look.light].name
        for widget in self._main.walk_children(with_self=True):
            widget.refresh()
        self._hint()
        self.figure.repaint()
        self.live.update()

    def on_resize(self, event: events.Resize) -> None:
        width, height = event.size
        self.set_class(width < _SMALLEST[0] or height < _SMALLEST[1], "-too-small")
        self._too_small.update(
            f"The terminal is too small: {width}x{height}.\npreyscope needs {_SMALLEST[0]}x{_SMALLEST[1]}."
        )
        if self.screen_stack:
            self._hint(width)

    @property
    def pane(self) -> str:
        """The one with the focus."""
        around = self._main.focused.ancestors if self._main.focused else []
        return next((str(each.id) for each in around if isinstance(each, Pane)), "figure")

    def on_descendant_focus(self) -> None:
        lower = self._main.query_one("#lower")
        if lower.has_class("-picking") != (self.pane == "picker"):
            lower.toggle_class("-picking")
            self.about.refresh_text()
        self._hint()

    def _hint(self, width: int | None = None) -> None:
        hints = [hint.partition(" ") for hint in actions.hints(self, width or self.size.width)]
        text = Content(" ").join(Content.assemble((f" {key}", "bold $accent"), f" {word}") for key, _, word in hints)
        if text.plain != str(self._footer.content):
            self._footer.update(text, layout=False)

    def search(self) -> None:
        self._main.minimize()
        self.picker.start_search()

    def go_to(self, pane: str) -> None:
        if self._main.maximized not in (None, getattr(self, pane)):
            self._main.minimize()
        self._main.set_focus(getattr(self, pane).view)

    def toggle_maximised(self) -> None:
        if self._main.maximized:
            self._main.minimize()
        else:
            self._main.maximize(getattr(self, self.pane), container=False)
