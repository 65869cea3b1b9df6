"""This module is the program that each worker process of a `Pool` runs.

A worker reads pickled (function, arguments) pairs from standard input, and writes pickled (`Reply`, content) pairs to
standard output. It ends as soon as its input closes, so it never outlives its parent.
"""

import os
import pickle
import queue
import signal
import sys
import threading
from enum import Enum, auto
from typing import Any

from ...compiler import halt_flag, native

HALT = None  # The parent sends this in place of a call, to stop the one that is running.


class Reply(Enum):
    """These are the kinds of message that a worker sends to its parent."""

    RESULT = auto()
    ERROR = auto()
    COMPILING = auto()  # This comes with True when compiling begins and with False when it ends. The call goes on.


def main() -> None:
    """Carry out the parent's calls one at a time, and reply with the result or the exception of each."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl+C means.
    # Replies get a private copy of standard output. Anything printed goes to standard error, and cannot corrupt them.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
    halt = halt_flag()

    def listen() -> None:
        """Read the parent's messages, even during a call, and end the process when the input closes.

        `HALT` sets the flag that makes compiled kernels stop, and the next call clears it.
        """
        try:
            while True:
                message = pickle.load(sys.stdin.buffer)
                halt.value = message is HALT
                if not halt.value:
                    calls.put(message)
        finally:
            os._exit(0)

    def reply(kind: Reply, content: object) -> None:
        """Send one pickled message to the parent."""
        pickle.dump((kind, content), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    native.on_compile.append(lambda busy: reply(Reply.COMPILING, busy))
    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, arguments = calls.get()
        try:
            outcome = Reply.RESULT, function(*arguments)
        except Exception as error:
            outcome = Reply.ERROR, error
        reply(*outcome)
