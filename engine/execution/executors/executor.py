"""What a sweep needs of whatever computes its tiles."""

from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol, Self


class Executor(Protocol):
    """Workers that call functions. Cancelling a future also stops its call, where the workers can be reached."""

    compiling: bool = False  # whether a worker is waiting for the compiler

    @property
    @abstractmethod
    def workers(self) -> int:
        """How many there are now. A cluster may have none yet."""

    @abstractmethod
    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]: ...

    @abstractmethod
    def shutdown(self) -> None: ...

    def start(self) -> None:
        """Get the workers ready now, and not only when the first calls come."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.shutdown()
