"""This module lets actions talk to the user, through dialogs and notices, and reports the actions that fail.

An action is the function that a key runs. The app takes no further key until the action has ended or has begun to wait
for something slow, so keys that arrive in a burst take effect in order.
"""

import asyncio
import inspect
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from textual.app import App
from textual.screen import Screen

from ..text.failures import explain

T = TypeVar("T")


class User:
    """This is an action's only access to the user. An action must wait only through `ask` and `wait`."""

    def __init__(self, app: App[Any]) -> None:
        self._app = app
        self._action_yielded = asyncio.Event()

    async def perform(self, action: Callable[[], object]) -> None:
        """Run an action, and return when it has ended or has begun to wait. Show any error as a notice."""
        try:
            outcome = action()
        except Exception as error:
            self.show_error(error)
            return
        if inspect.isawaitable(outcome):
            self._action_yielded = yielded = asyncio.Event()
            self._app.run_worker(self._finish(outcome, yielded))
            await yielded.wait()

    async def _finish(self, outcome: Awaitable[Any], yielded: asyncio.Event) -> None:
        """Await an asynchronous action, show any error that it raises, and then set `yielded` to release `perform`."""
        try:
            await outcome
        except Exception as error:
            self.show_error(error)
        finally:
            yielded.set()

    async def ask(self, dialog: Screen[T]) -> T | None:
        """Show a dialog, and return its answer, or None if it is cancelled."""
        return await self.wait(await self.open(dialog))

    async def open(self, dialog: Screen[T]) -> asyncio.Future[T | None]:
        """Show a dialog, and return at once a future for its answer."""
        answer: asyncio.Future[T | None] = asyncio.get_running_loop().create_future()
        await self._app.push_screen(dialog, lambda value: None if answer.done() else answer.set_result(value))
        return answer

    async def wait(self, slow: Awaitable[T]) -> T:
        """Return the result of `slow`, letting the app take keys in the meantime."""
        self._action_yielded.set()
        return await slow

    def tell(self, text: str, seconds: float = 5) -> None:
        """Show a notice, in place of any earlier ones."""
        self._app.clear_notifications()
        self._app.notify(text, timeout=seconds, markup=False)

    def warn(self, text: str) -> None:
        """Show a warning, beside any earlier notices."""
        self._app.notify(text, severity="warning", markup=False)

    def show_error(self, error: Exception) -> None:
        """Show the explanation of an error, in place of any earlier notices."""
        _, message = explain(error)
        self._app.clear_notifications()
        self._app.notify(message, severity="error", timeout=8, markup=False)

    def copy(self, text: str) -> None:
        """Put the text on the clipboard, if the terminal allows that."""
        self._app.copy_to_clipboard(text)

    def suspended(self) -> AbstractContextManager[None]:
        """Return a context in which the app is suspended, so that another program can use the terminal."""
        return self._app.suspend()

    def leave(self) -> None:
        """Quit the app."""
        self._app.exit()

    @property
    def width(self) -> int:
        """This is the width of the terminal, in characters."""
        return self._app.size.width


def in_background(work: Callable[[], T]) -> asyncio.Future[T]:
    """Run `work` on a daemon thread, and return a future for its result.

    Unlike Textual's own worker threads, this one does not hold up quitting.
    """
    outcome: Future[T] = Future()

    def run() -> None:
        """Do the work on the new thread, and put its result or its error in the future."""
        outcome.set_running_or_notify_cancel()
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return asyncio.wrap_future(outcome)
