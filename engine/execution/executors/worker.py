"""A worker process. It reads jobs from standard input, and ends as soon as that closes."""

import os
import pickle
import queue
import signal
import sys
import threading
from enum import Enum, auto
from typing import Any

from ...compiler import halt_flag, native

HALT = None  # in place of a job: stop the one that is running


class Reply(Enum):
    RESULT = auto()
    ERROR = auto()
    COMPILING = auto()  # with True as it begins and False as it ends; the job goes on


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl+C means
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    halt = halt_flag()

    def listen() -> None:
        try:
            while True:
                message = pickle.load(sys.stdin.buffer)
                halt.value = message is HALT
                if not halt.value:
                    jobs.put(message)
        finally:
            os._exit(0)

    def reply(kind: Reply, content: object) -> None:
        pickle.dump((kind, content), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    native.on_compile.append(lambda busy: reply(Reply.COMPILING, busy))
    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, arguments = jobs.get()
        try:
            outcome = Reply.RESULT, function(*arguments)
        except Exception as error:
            outcome = Reply.ERROR, error
        reply(*outcome)
