"""This module holds the two local executors, both of which can interrupt a call after it has started.

`InProcess` computes in a thread, and `Pool` in worker processes. The workers are plain subprocesses on pipes. Unlike
multiprocessing's, they never import the user's script, can start under a terminal app, and end when the parent does,
however it ends. A call is interrupted by setting a halt flag, which the compiled kernels check as they step.

A kernel is the machine code that iterates a model's map. Each call usually computes a tile, which is a group of orbits.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from ...compiler import halt_flag
from ...errors import PreyscopeError
from .executor import Executor
from .worker import HALT, Reply

_ATTEMPTS = 3  # A call is given up after this many workers have died on it.
_SECONDS_TO_DIE = 2  # A worker whose reply was unreadable gets this long to exit.
_LONGEST_ERROR_LINE = 200  # A message quotes at most this many characters of a dead worker's output.
_NICENESS = 10  # Workers give way to the keyboard, and to other people's work on a shared server.
# Importing makes many objects and no garbage. So the collector is off meanwhile, and `freeze` exempts them afterwards.
_PROGRAM = """
import gc
gc.disable()
from preyscope.engine.execution.executors.worker import main
gc.freeze()
gc.enable()
main()
"""
_COMMAND = [sys.executable, "-P", "-c", _PROGRAM]


class _Call(Future[Any]):
    """This is the future of one function call. Unlike a standard future, it can be cancelled while it runs.

    While the call runs, its executor sets `interrupt` to a function that stops it. `lock` guards that attribute and
    `cancel_requested`, so that a cancellation is neither lost nor applied to the worker's next call.
    """

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        super().__init__()
        self.function, self.arguments = function, arguments
        self.interrupt: Callable[[], None] | None = None
        self.cancel_requested = False
        self.lock = threading.Lock()

    def cancel(self) -> bool:
        """Interrupt the call if it is running. As for any future, return True only if it had not started."""
        with self.lock:
            self.cancel_requested = True
            if self.interrupt:
                self.interrupt()
        return super().cancel()


class _ThreadedExecutor(Executor):
    """This executor has a thread for each worker, and the threads take calls from one queue."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._calls: queue.SimpleQueue[_Call | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []

    @property
    def workers(self) -> int:
        """This is the number of calls that can run at once, whether or not their threads have started yet."""
        return self._workers

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Queue a call and return its future. Another thread is started if some worker does not have one yet."""
        call = _Call(function, arguments)
        self._calls.put(call)
        self._start_threads(len(self._threads) + 1)
        return call

    def start(self) -> None:
        """Start every worker now, so that the first calls need not wait for them."""
        self._start_threads(self.workers)

    def _start_threads(self, workers: int) -> None:
        """Start threads until there are `workers` of them, or one for every worker if that is fewer."""
        while len(self._threads) < min(workers, self.workers):
            self._threads.append(threading.Thread(target=self._serve, daemon=True))
            self._threads[-1].start()

    def shutdown(self) -> None:
        """Tell each thread to end once the calls that are already queued have been taken."""
        for _ in self._threads:
            self._calls.put(None)

    def _serve(self) -> None:
        """Run calls from the queue and set their futures, until None arrives. This is the body of each thread."""
        while call := self._calls.get():
            if call.set_running_or_notify_cancel():
                try:
                    call.set_result(self._run(call))
                except Exception as error:
                    call.set_exception(error)
                del call  # Otherwise its result would stay in memory until the next call arrived.

    @abstractmethod
    def _run(self, call: _Call) -> Any:
        """Carry out a call on this thread's worker, and return its result or raise its error."""


class InProcess(_ThreadedExecutor):
    """This executor has one worker and starts no process. It uses a thread so that Ctrl+C still reaches the caller."""

    def __init__(self) -> None:
        super().__init__(1)

    def _run(self, call: _Call) -> Any:
        """Call the function in this thread, and let a cancellation set the thread's halt flag meanwhile."""
        halt = halt_flag()
        with call.lock:
            halt.value = call.cancel_requested
            call.interrupt = lambda: setattr(halt, "value", True)
        try:
            return call.function(*call.arguments)
        finally:
            with call.lock:
                call.interrupt = None


class _Worker:
    """This is a worker process, with a temporary file that collects its standard error."""

    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        # There is already a worker for each CPU, so their linear algebra must not start threads of its own.
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        self.process = subprocess.Popen(
            _COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._errors, env=environment
        )
        # The parent lowers the priority, so that it applies even to the worker's imports.
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, self.process.pid, os.nice(0) + _NICENESS)

    def cause_of_death(self) -> str:
        """Return a phrase that tells the user why the worker stopped replying, from its exit status or output."""
        try:
            status = self.process.wait(_SECONDS_TO_DIE)
        except subprocess.TimeoutExpired:
            return "it stopped making sense"
        if status == -signal.SIGKILL:
            return "it was killed; if memory is short, use fewer --workers"
        if status == -signal.SIGILL:
            return "this processor cannot run its code; unset PREYSCOPE_CPU"
        self._errors.seek(0)
        last_line = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2][:_LONGEST_ERROR_LINE]
        return last_line or (f"{signal.strsignal(-status)}" if status < 0 else f"it ended with status {status}")

    def close(self) -> None:
        """Kill the process, wait for it, and close its pipes and its file of errors."""
        with contextlib.suppress(OSError), self._errors, self.process:
            self.process.kill()


class Pool(_ThreadedExecutor):
    """This executor has worker processes on this machine. One that dies is replaced, and its call is tried again."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._by_thread: dict[int, _Worker] = {}
        self._closed = False

    def shutdown(self) -> None:
        """Kill the worker processes, even in the middle of a call, and wait until they have ended."""
        self._closed = True
        super().shutdown()
        processes = [worker.process for worker in list(self._by_thread.values())]
        for process in processes:
            process.kill()
        for process in processes:
            process.wait()

    def _serve(self) -> None:
        """Start this thread's worker process, serve calls with it until shutdown, and then close it."""
        with contextlib.suppress(OSError, PreyscopeError):  # The first call tries again and reports the error.
            self._thread_worker()
        super()._serve()
        self._discard_worker()

    def _thread_worker(self) -> _Worker:
        """Return the worker process that belongs to the calling thread, starting one if it has none."""
        if self._closed:
            raise PreyscopeError("the workers have been shut down")
        if threading.get_ident() not in self._by_thread:
            self._by_thread[threading.get_ident()] = _Worker()
        return self._by_thread[threading.get_ident()]

    def _discard_worker(self) -> None:
        """Close the calling thread's worker process, so that its next call starts a new one."""
        if worker := self._by_thread.pop(threading.get_ident(), None):
            worker.close()

    def _run(self, call: _Call) -> Any:
        """Return the result of a call from this thread's worker process, trying a new process if that one dies."""
        cause = ""
        for _ in range(_ATTEMPTS):
            try:
                worker = self._thread_worker()
            except OSError as error:
                raise PreyscopeError(f"cannot start a worker ({error.strerror}); use fewer --workers") from None
            try:
                kind, content = self._exchange(worker.process, call)
            except (EOFError, OSError, pickle.UnpicklingError):
                cause = worker.cause_of_death()
                self._discard_worker()
                continue
            if kind is Reply.ERROR:
                raise content
            return content
        raise PreyscopeError(f"a worker died {_ATTEMPTS} times on one tile: {cause}")

    def _exchange(self, process: subprocess.Popen[bytes], call: _Call) -> tuple[Reply, Any]:
        """Send a call to a worker process, and return its final reply as (kind, result or exception).

        Meanwhile, a cancellation sends the worker `HALT`, and the worker's notices of compiling update `compiling`.
        """
        requests, replies = process.stdin, process.stdout
        assert requests and replies

        def send(message: object) -> None:
            """Write one pickled message to the worker's standard input."""
            with contextlib.suppress(OSError):  # A dead worker is noticed when its reply is read.
                requests.write(pickle.dumps(message))
                requests.flush()

        try:
            with call.lock:
                send((call.function, call.arguments))
                call.interrupt = lambda: send(HALT)
                if call.cancel_requested:
                    send(HALT)
            while True:
                kind, content = pickle.load(replies)
                if kind is not Reply.COMPILING:
                    return kind, content
                self.compiling = content
        finally:
            with call.lock:
                call.interrupt, self.compiling = None, False
