"""This module draws pictures off the UI thread, at a limited rate."""

import ctypes
import threading
import time
from collections.abc import Callable

from ....engine.compiler import Cancelled, halt_flag


class Painter:
    """A painter runs drawing tasks on a thread of its own, and skips any that a later one has replaced.

    Each task returns the seconds to rest before the next task, unless that one is urgent. An exception from a task is
    passed to `fail`.
    """

    def __init__(self, fail: Callable[[Exception], object]) -> None:
        self._fail = fail
        self._task: Callable[[], float] | None = None
        self._not_before = 0.0
        self._urgent = self._closed = False
        self._halt: ctypes.c_bool | None = None  # This is the thread's flag, which stops the task that is running.
        self._changed = threading.Condition()
        threading.Thread(target=self._serve, daemon=True).start()

    def submit(self, task: Callable[[], float], urgent: bool) -> None:
        """Make `task` the next to run, in place of any that is waiting. An urgent task cuts short the rest period."""
        with self._changed:
            self._task, self._urgent = task, self._urgent or urgent
            self._changed.notify()

    def drop(self) -> None:
        """Forget any task that is waiting, and make the one that is running stop soon."""
        with self._changed:
            self._task, self._not_before = None, 0.0
            if self._halt is not None:
                self._halt.value = True

    def close(self) -> None:
        """Drop the tasks, and end the thread."""
        self.drop()
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _is_due(self) -> bool:
        """Return whether a task is waiting and may start now."""
        return self._task is not None and (self._urgent or time.monotonic() >= self._not_before)

    def _serve(self) -> None:
        """Run each task when it is due, until the painter is closed. This is the body of the thread."""
        self._halt = halt = halt_flag()
        while True:
            with self._changed:
                while not (self._closed or self._is_due()):
                    self._changed.wait(self._not_before - time.monotonic() if self._task else None)
                if self._closed or not self._task:
                    return
                task, self._task, self._urgent = self._task, None, False
                halt.value = False
            try:
                self._not_before = task() + time.monotonic()
            except Cancelled:
                pass
            except Exception as error:
                self._fail(error)
