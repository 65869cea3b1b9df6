"""Executors that can interrupt a job once it has started.

Workers are plain subprocesses on pipes. Unlike multiprocessing's, they never import the user's script,
can start under a terminal app, and end when the parent does, however it ends.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from ..compiler import halt_flag
from ..errors import PreyscopeError
from .worker import HALT

_ATTEMPTS = 3
_NICENESS = 10  # keys, and other people's work on a shared server, come first
_COMMAND = [sys.executable, "-P", "-c", "from preyscope.engine.sweep.worker import main; main()"]


class _Job(Future[Any]):
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        super().__init__()
        self.call = function, arguments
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
        self.workers = workers
        self.compiling = False
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        job = _Job(fn, args)
        self._jobs.put(job)
        self.start(len(self._threads) + 1)
        return job

    def start(self, workers: int) -> None:
        """Workers start as jobs need them, or sooner if asked."""
        while len(self._threads) < min(workers, self.workers):
            self._threads.append(threading.Thread(target=self._serve, daemon=True))
            self._threads[-1].start()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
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

    def _run(self, job: _Job) -> Any:
        raise NotImplementedError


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
            return job.call[0](*job.call[1])
        finally:
            with job.lock:
                job.interrupt = None


class Pool(_Threads):
    def __init__(self, workers: int) -> None:
        super().__init__(workers)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._closed = False

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closed = True
        super().shutdown()
        for process in list(self._processes.values()):
            process.kill()
        for process in list(self._processes.values()):
            process.wait()

    def _serve(self) -> None:
        with contextlib.suppress(OSError, PreyscopeError):  # the first job reports it
            self._process()
        super()._serve()
        self._discard()

    def _process(self) -> subprocess.Popen[bytes]:
        if self._closed:
            raise PreyscopeError("the workers have been shut down")
        if threading.get_ident() not in self._processes:
            environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
            process = self._processes[threading.get_ident()] = subprocess.Popen(
                _COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
            )
            with contextlib.suppress(OSError):  # from here, so that even its imports give way
                os.setpriority(os.PRIO_PROCESS, process.pid, os.nice(0) + _NICENESS)
        return self._processes[threading.get_ident()]

    def _discard(self) -> None:
        if process := self._processes.pop(threading.get_ident(), None):
            with contextlib.suppress(OSError), process:
                process.kill()

    def _run(self, job: _Job) -> Any:
        for _ in range(_ATTEMPTS):
            try:
                kind, content = self._converse(self._process(), job)
            except (EOFError, OSError, pickle.UnpicklingError):
                self._discard()
                continue
            if kind == "error":
                raise content
            return content
        raise PreyscopeError(f"a worker died {_ATTEMPTS} times on one tile; if memory is short, use fewer --workers")

    def _converse(self, process: subprocess.Popen[bytes], job: _Job) -> tuple[str, Any]:
        requests, replies = process.stdin, process.stdout
        assert requests and replies

        def send(message: object) -> None:
            with contextlib.suppress(OSError):  # a dead worker shows in the reply
                requests.write(pickle.dumps(message))
                requests.flush()

        try:
            with job.lock:
                send(job.call)
                job.interrupt = lambda: send(HALT)
                if job.unwanted:
                    send(HALT)
            while (reply := pickle.load(replies))[0] == "compiling":
                self.compiling = reply[1]
            return reply
        finally:
            with job.lock:
                job.interrupt, self.compiling = None, False
