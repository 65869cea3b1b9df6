"""Executors that can interrupt a job once it has started.

Workers are plain subprocesses on pipes. Unlike multiprocessing's, they never import the user's script,
can start under a terminal app, and end when the parent does, however it ends.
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

_ATTEMPTS, _SECONDS_TO_DIE = 3, 2
_NICENESS = 10  # keys, and other people's work on a shared server, come first
_COMMAND = [sys.executable, "-P", "-c", "from preyscope.engine.execution.executors.worker import main; main()"]


class _Job(Future[Any]):
    """A call, which `cancel` reaches even while it runs."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        super().__init__()
        self.function, self.arguments = function, arguments
        self.interrupt: Callable[[], None] | None = None
        self.unwanted = False
        self.lock = threading.Lock()

    def cancel(self) -> bool:
        with self.lock:
            self.unwanted = True
            if self.interrupt:
                self.interrupt()
        return super().cancel()


class _Threads(Executor):
    """A thread for each worker takes jobs from one queue."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []

    @property
    def workers(self) -> int:
        return self._workers

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        job = _Job(function, arguments)
        self._jobs.put(job)
        self._start(len(self._threads) + 1)
        return job

    def start(self) -> None:
        self._start(self.workers)

    def _start(self, workers: int) -> None:
        while len(self._threads) < min(workers, self.workers):
            self._threads.append(threading.Thread(target=self._serve, daemon=True))
            self._threads[-1].start()

    def shutdown(self) -> None:
        for _ in self._threads:
            self._jobs.put(None)

    def _serve(self) -> None:
        while job := self._jobs.get():
            if job.set_running_or_notify_cancel():
                try:
                    job.set_result(self._run(job))
                except Exception as error:
                    job.set_exception(error)
                del job  # or its result would be kept until the next one

    @abstractmethod
    def _run(self, job: _Job) -> Any: ...


class InProcess(_Threads):
    """One worker, with no process to start. It is a thread so that Ctrl+C still reaches the caller."""

    def __init__(self) -> None:
        super().__init__(1)

    def _run(self, job: _Job) -> Any:
        halt = halt_flag()
        with job.lock:
            halt.value = job.unwanted
            job.interrupt = lambda: setattr(halt, "value", True)
        try:
            return job.function(*job.arguments)
        finally:
            with job.lock:
                job.interrupt = None


class _Worker:
    """A process, and what it has written to standard error."""

    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        self.process = subprocess.Popen(
            _COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._errors, env=environment
        )
        with contextlib.suppress(OSError):  # from here, so that even its imports give way
            os.setpriority(os.PRIO_PROCESS, self.process.pid, os.nice(0) + _NICENESS)

    def cause_of_death(self) -> str:
        try:
            status = self.process.wait(_SECONDS_TO_DIE)
        except subprocess.TimeoutExpired:
            return "it stopped making sense"
        if status == -signal.SIGKILL:
            return "it was killed; if memory is short, use fewer --workers"
        if status == -signal.SIGILL:
            return "this processor cannot run its code; unset PREYSCOPE_CPU"
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2][:200]
        return last_words or (f"{signal.strsignal(-status)}" if status < 0 else f"it ended with status {status}")

    def close(self) -> None:
        with contextlib.suppress(OSError), self._errors, self.process:
            self.process.kill()


class Pool(_Threads):
    """Worker processes on this machine. One that dies is replaced, and its job is tried again."""

    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._by_thread: dict[int, _Worker] = {}
        self._closed = False

    def shutdown(self) -> None:
        self._closed = True
        super().shutdown()
        processes = [worker.process for worker in list(self._by_thread.values())]
        for process in processes:
            process.kill()
        for process in processes:
            process.wait()

    def _serve(self) -> None:
        with contextlib.suppress(OSError, PreyscopeError):  # the first job reports it
            self._worker()
        super()._serve()
        self._discard()

    def _worker(self) -> _Worker:
        if self._closed:
            raise PreyscopeError("the workers have been shut down")
        if threading.get_ident() not in self._by_thread:
            self._by_thread[threading.get_ident()] = _Worker()
        return self._by_thread[threading.get_ident()]

    def _discard(self) -> None:
        if worker := self._by_thread.pop(threading.get_ident(), None):
            worker.close()

    def _run(self, job: _Job) -> Any:
        cause = ""
        for _ in range(_ATTEMPTS):
            try:
                worker = self._worker()
            except OSError as error:
                raise PreyscopeError(f"cannot start a worker ({error.strerror}); use fewer --workers") from None
            try:
                kind, content = self._converse(worker.process, job)
            except (EOFError, OSError, pickle.UnpicklingError):
                cause = worker.cause_of_death()
                self._discard()
                continue
            if kind is Reply.ERROR:
                raise content
            return content
        raise PreyscopeError(f"a worker died {_ATTEMPTS} times on one tile: {cause}")

    def _converse(self, process: subprocess.Popen[bytes], job: _Job) -> tuple[Reply, Any]:
        requests, replies = process.stdin, process.stdout
        assert requests and replies

        def send(message: object) -> None:
            with contextlib.suppress(OSError):  # a dead worker shows in the reply
                requests.write(pickle.dumps(message))
                requests.flush()

        try:
            with job.lock:
                send((job.function, job.arguments))
                job.interrupt = lambda: send(HALT)
                if job.unwanted:
                    send(HALT)
            while True:
                kind, content = pickle.load(replies)
                if kind is not Reply.COMPILING:
                    return kind, content
                self.compiling = content
        finally:
            with job.lock:
                job.interrupt, self.compiling = None, False
