"""The same tiles on a Dask cluster."""

import contextlib
import logging
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from pathlib import Path
from typing import Any

from ...errors import InputError, PreyscopeError
from ...support.version import NUMERICS, version
from .executor import Executor

_CONNECT_SECONDS = 5
_CENSUS_SECONDS = 2


def _release() -> str:
    return f"{version()} (numerics {NUMERICS})"


def _if_same_release(release: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Checked for every tile, as workers may join at any time."""
    if release != _release():
        raise PreyscopeError(
            f"a Dask worker has preyscope {_release()}, but this is {release}; install the same on all"
        )
    return function(*arguments)


def _silence_logs() -> None:
    """They print tracebacks when a scheduler is lost, and some have levels of their own."""
    own = [name for name in logging.root.manager.loggerDict if name.startswith("distributed.")]
    for name in ("distributed", "tornado", "asyncio", *own):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)


class Cluster(Executor):
    """Dask itself gives a lost worker's tiles to another."""

    def __init__(self, scheduler: str) -> None:
        try:
            import distributed
        except ImportError:
            raise PreyscopeError("--scheduler needs Dask; from the source folder: pip install '.[cluster]'") from None
        _silence_logs()
        self._killed = distributed.KilledWorker
        warnings.filterwarnings("ignore", module="distributed")
        is_file = Path(scheduler).is_file()
        if not is_file and ":" not in scheduler:
            raise InputError(f"--scheduler {scheduler} is neither a scheduler file nor an address like tcp://HOST:8786")
        self.scheduler = scheduler
        where: dict[str, Any] = {"scheduler_file" if is_file else "address": scheduler}
        try:
            self._client: Any = distributed.Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise self._failure(error, "check the address, and that `dask scheduler` is running") from None
        self._workers, self._counted = 0, -1.0

    @property
    def workers(self) -> int:
        if time.monotonic() - self._counted > _CENSUS_SECONDS:
            try:
                self._workers = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._failure(error, "restart it, then resume the run") from None
            self._counted = time.monotonic()
        return self._workers

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        local: Future[Any] = Future()
        try:
            remote = self._client.submit(_if_same_release, _release(), function, *arguments, pure=False)
        except Exception as error:
            raise self._failure(error, "restart it, then resume the run") from None

        def deliver(_: object) -> None:
            with contextlib.suppress(InvalidStateError):  # cancelled meanwhile
                try:
                    local.set_result(remote.result())
                except PreyscopeError as error:
                    local.set_exception(error)
                except BaseException as error:  # Dask's CancelledError is not an Exception
                    local.set_exception(self._explained(error))

        def withdraw(_: object) -> None:
            if local.cancelled():
                threading.Thread(target=self._quietly, args=(remote.cancel,), daemon=True).start()

        remote.add_done_callback(deliver)
        local.add_done_callback(withdraw)
        return local

    def shutdown(self) -> None:
        self._quietly(lambda: self._client.close(timeout=1))

    @staticmethod
    def _quietly(action: Callable[[], object]) -> None:
        with contextlib.suppress(Exception):  # the cluster may be gone already
            action()

    def _explained(self, error: BaseException) -> PreyscopeError:
        """Why a tile did not come back."""
        if isinstance(error, self._killed):
            fix = (
                "see the workers' logs; if memory is short give each more, and if they reached their time limit "
                "raise distributed.scheduler.allowed-failures; then resume the run"
            )
            return PreyscopeError(f"every Dask worker that took one tile died; {fix}")
        if isinstance(error, ImportError | AttributeError):
            return self._failure(error, "check that all its nodes run this preyscope")
        if self._client.status != "running" or "Cancelled" in type(error).__name__ or isinstance(error, OSError):
            return self._failure(ConnectionError("the connection was lost"), "restart it, then resume the run")
        return PreyscopeError(f"a Dask worker failed on a tile ({type(error).__name__}: {error}); see its log")

    def _failure(self, error: BaseException, fix: str) -> PreyscopeError:
        reason = (str(error).splitlines() or [type(error).__name__])[0][:160]
        return PreyscopeError(f"cannot use the Dask scheduler at {self.scheduler} ({reason}); {fix}")
