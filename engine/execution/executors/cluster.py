"""This module computes tiles, the units of work of a sweep, on an existing Dask cluster. Dask is optional.

A tile is a group of orbits. The "numerics" is a number that rises whenever a release changes the bits of any result.
"""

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
_RECOUNT_SECONDS = 2  # The scheduler is asked for its number of workers no more often than this.
_LONGEST_REASON = 160  # A message quotes at most this many characters of an error from Dask.


def _release() -> str:
    """Return this process's version of preyscope and of its arithmetic, which client and workers must share."""
    return f"{version()} (numerics {NUMERICS})"


def _call_if_same_release(release: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call the function on a worker, unless the worker's release differs from the client's `release`.

    This is checked for every tile, because workers may join at any time.
    """
    if release != _release():
        raise PreyscopeError(
            f"a Dask worker has preyscope {_release()}, but this is {release}; install the same on all"
        )
    return function(*arguments)


def _silence_logs() -> None:
    """Turn off the logs of Dask and its libraries, which print tracebacks when a scheduler is lost.

    Some of Dask's child loggers have levels of their own, so each of them is set too.
    """
    children = [name for name in logging.root.manager.loggerDict if name.startswith("distributed.")]
    for name in ("distributed", "tornado", "asyncio", *children):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)


class Cluster(Executor):
    """This executor sends calls to a Dask scheduler. Dask itself gives a lost worker's calls to another."""

    def __init__(self, scheduler: str) -> None:
        """Connect to `scheduler`, which is an address or the path of a Dask scheduler file."""
        try:
            import distributed
        except ImportError:
            raise PreyscopeError("--scheduler needs Dask; from the source folder: pip install '.[cluster]'") from None
        _silence_logs()
        self._killed_worker_error = distributed.KilledWorker
        warnings.filterwarnings("ignore", module="distributed")
        is_file = Path(scheduler).is_file()
        if not is_file and ":" not in scheduler:
            raise InputError(f"--scheduler {scheduler} is neither a scheduler file nor an address like tcp://HOST:8786")
        self.scheduler = scheduler
        where: dict[str, Any] = {"scheduler_file" if is_file else "address": scheduler}
        try:
            self._client: Any = distributed.Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise self._scheduler_error(error, "check the address, and that `dask scheduler` is running") from None
        self._workers, self._counted_at = 0, -1.0

    @property
    def workers(self) -> int:
        """This is the number of worker threads in the cluster, as counted within the last few seconds."""
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            try:
                self._workers = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._scheduler_error(error, "restart it, then resume the run") from None
            self._counted_at = time.monotonic()
        return self._workers

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Send a call to the cluster, and return a standard future that mirrors Dask's own.

        Dask's errors arrive as a `PreyscopeError` that says what to do. Cancelling the future cancels Dask's too.
        """
        local: Future[Any] = Future()
        try:
            remote = self._client.submit(_call_if_same_release, _release(), function, *arguments, pure=False)
        except Exception as error:
            raise self._scheduler_error(error, "restart it, then resume the run") from None

        def deliver(_: object) -> None:
            """Copy the outcome of Dask's future to the local one."""
            with contextlib.suppress(InvalidStateError):  # The local future may have been cancelled meanwhile.
                try:
                    local.set_result(remote.result())
                except PreyscopeError as error:
                    local.set_exception(error)
                except BaseException as error:  # Dask's CancelledError is not an Exception.
                    local.set_exception(self._task_error(error))

        def withdraw(_: object) -> None:
            """Pass a cancellation on to Dask, from another thread so that a lost scheduler cannot block this one."""
            if local.cancelled():
                threading.Thread(target=self._ignoring_errors, args=(remote.cancel,), daemon=True).start()

        remote.add_done_callback(deliver)
        local.add_done_callback(withdraw)
        return local

    def shutdown(self) -> None:
        """Close the connection. The cluster itself keeps running."""
        self._ignoring_errors(lambda: self._client.close(timeout=1))

    @staticmethod
    def _ignoring_errors(action: Callable[[], object]) -> None:
        """Call `action` and ignore any error, because the cluster may be gone already."""
        with contextlib.suppress(Exception):
            action()

    def _task_error(self, error: BaseException) -> PreyscopeError:
        """Return an error that tells the user why a tile did not come back, and what to do about it."""
        if isinstance(error, self._killed_worker_error):
            fix = (
                "see the workers' logs; if memory is short give each more, and if they reached their time limit "
                "raise distributed.scheduler.allowed-failures; then resume the run"
            )
            return PreyscopeError(f"every Dask worker that took one tile died; {fix}")
        if isinstance(error, ImportError | AttributeError):
            return self._scheduler_error(error, "check that all its nodes run this preyscope")
        if self._client.status != "running" or "Cancelled" in type(error).__name__ or isinstance(error, OSError):
            return self._scheduler_error(ConnectionError("the connection was lost"), "restart it, then resume the run")
        return PreyscopeError(f"a Dask worker failed on a tile ({type(error).__name__}: {error}); see its log")

    def _scheduler_error(self, error: BaseException, fix: str) -> PreyscopeError:
        """Return an error that says the scheduler cannot be used, with the first line of `error` and then the `fix`."""
        reason = (str(error).splitlines() or [type(error).__name__])[0][:_LONGEST_REASON]
        return PreyscopeError(f"cannot use the Dask scheduler at {self.scheduler} ({reason}); {fix}")
