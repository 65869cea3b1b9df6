"""This module defines the interface to whatever does the computing: a thread, worker processes or a cluster."""

from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol, Self


class Executor(Protocol):
    """An executor has workers that call functions. Leaving a `with` block shuts it down.

    Cancelling a future also stops a call that has begun, where the workers can be reached.
    """

    compiling: bool = False  # This is true while a worker is waiting for the compiler.

    @property
    @abstractmethod
    def workers(self) -> int:
        """This is the number of workers at present. A cluster may have none yet."""

    @abstractmethod
    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Queue the call `function(*arguments)` for a worker, and return a future for its result."""

    @abstractmethod
    def shutdown(self) -> None:
        """Release the workers. No more calls may be submitted afterwards."""

    def start(self) -> None:
        """Get the workers ready now, and not only when the first calls come.

        The app calls this so that they start up while it is still loading. By default it does nothing.
        """

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.shutdown()
