"""Talking to the user: dialogs, notices, and the failures of actions."""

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
    """All that an action may ask of the terminal. An action waits only through `ask` and `wait`."""

    def __init__(self, terminal: App[Any]) -> None:
        self._terminal = terminal
        self._action_rests = asyncio.Event()

    async def perform(self, action: Callable[[], object]) -> None:
        """Returns when the action has ended or has begun to wait. Whatever goes wrong is told in a line."""
        try:
            rest = action()
        except Exception as error:
            self.complain(error)
            return
        if inspect.isawaitable(rest):
            self._action_rests = rests = asyncio.Event()
            self._terminal.run_worker(self._conclude(rest, rests))
            await rests.wait()

    async def _conclude(self, rest: Awaitable[Any], rests: asyncio.Event) -> None:
        try:
            await rest
        except Exception as error:
            self.complain(error)
        finally:
            rests.set()

    async def ask(self, dialog: Screen[T]) -> T | None:
        return await self.wait(await self.open(dialog))

    async def open(self, dialog: Screen[T]) -> asyncio.Future[T | None]:
        """Returns as soon as it shows, with its answer to come."""
        answer: asyncio.Future[T | None] = asyncio.get_running_loop().create_future()
        await self._terminal.push_screen(dialog, lambda value: None if answer.done() else answer.set_result(value))
        return answer

    async def wait(self, slow: Awaitable[T]) -> T:
        """Keys are taken again meanwhile."""
        self._action_rests.set()
        return await slow

    def tell(self, text: str, seconds: float = 5) -> None:
        self._terminal.clear_notifications()
        self._terminal.notify(text, timeout=seconds, markup=False)

    def warn(self, text: str) -> None:
        self._terminal.notify(text, severity="warning", markup=False)

    def complain(self, error: Exception) -> None:
        _, message = explain(error)
        self._terminal.clear_notifications()
        self._terminal.notify(message, severity="error", timeout=8, markup=False)

    def copy(self, text: str) -> None:
        self._terminal.copy_to_clipboard(text)

    def elsewhere(self) -> AbstractContextManager[None]:
        """Within this, another program has the terminal."""
        return self._terminal.suspend()

    def leave(self) -> None:
        self._terminal.exit()

    @property
    def width(self) -> int:
        return self._terminal.size.width


def in_background(work: Callable[[], T]) -> asyncio.Future[T]:
    """On a thread that, unlike Textual's own, does not hold up quitting."""
    outcome: Future[T] = Future()

    def run() -> None:
        outcome.set_running_or_notify_cancel()
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return asyncio.wrap_future(outcome)
