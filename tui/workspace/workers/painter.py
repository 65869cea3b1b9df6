"""Pictures are drawn off the UI thread, and handed over ready to show."""

import threading
import time
from collections.abc import Callable


class Painter:
    """Runs the latest task given to it. A task returns how long to rest before the next that is not urgent."""

    def __init__(self, fail: Callable[[Exception], object]) -> None:
        self._fail = fail
        self._task: Callable[[], float] | None = None
        self._not_before = 0.0
        self._urgent = self._closed = False
        self._changed = threading.Condition()
        threading.Thread(target=self._serve, daemon=True).start()

    def submit(self, task: Callable[[], float], urgent: bool) -> None:
        with self._changed:
            self._task, self._urgent = task, self._urgent or urgent
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _is_due(self) -> bool:
        return self._task is not None and (self._urgent or time.monotonic() >= self._not_before)

    def _serve(self) -> None:
        while True:
            with self._changed:
                while not (self._closed or self._is_due()):
                    self._changed.wait(self._not_before - time.monotonic() if self._task else None)
                if self._closed or not self._task:
                    return
                task, self._task, self._urgent = self._task, None, False
            try:
                self._not_before = task() + time.monotonic()
            except Exception as error:
                self._fail(error)
