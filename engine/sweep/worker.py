"""A worker process. It reads jobs from standard input, and ends as soon as that closes."""

import os
import pickle
import queue
import signal
import sys
import threading
from typing import Any

from ..compiler import halt_flag, native

HALT = "halt"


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
                halt.value = message == HALT
                if not halt.value:
                    jobs.put(message)
        finally:
            os._exit(0)

    def reply(kind: str, content: object) -> None:
        pickle.dump((kind, content), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    native.on_compile.append(lambda busy: reply("compiling", busy))
    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, arguments = jobs.get()
        try:
            outcome = "result", function(*arguments)
        except Exception as error:
            outcome = "error", error
        reply(*outcome)
