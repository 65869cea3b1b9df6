"""This package is the `preyscope` command line, and `main` is its entry point.

`arguments` parses the words, `request` holds the result, and each command is a function that takes that request. A
command's module is imported only when it is used, so that --help does not wait for numpy or the engine.
"""

import contextlib
import gc
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence

from . import streams
from .arguments import parse


@contextlib.contextmanager
def _first_imports() -> Iterator[None]:
    """Keep the garbage collector away from the objects that importing the engine makes, none of which is garbage.

    This shortens both the start and the exit. It does nothing in a program that has already imported the engine.
    """
    if "preyscope.engine" in sys.modules:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _run_command(arguments: Namespace) -> int | None:
    """Import and call the command that was asked for. Return its exit status, where None means success."""
    with _first_imports():
        from .messages import plain_warnings
        from .request import Request

    with plain_warnings():
        request = Request.of(arguments)
    match arguments.command:
        case "open":
            from .open import open_app as command
        case "run":
            from .compute import run as command
        case "figure":
            from .figure import figure as command
        case "resume":
            from .compute import resume as command
        case "export":
            from .compute import export as command
        case "sensitivity" | "optimise" | "boundary" | "fit":
            from .search import run_search as command
        case "verify":
            from .verify import verify as command
        case "completion":
            from .completion import print_script as command
        case listing:
            from .listings import LISTINGS

            command = LISTINGS[listing or "version"]
    with plain_warnings():
        return command(request)


def _explain_failure(error: Exception) -> tuple[int, str]:
    """Return the exit status and the message, even where the engine itself cannot be imported."""
    try:
        from ..text.failures import explain
    except ModuleNotFoundError as missing:
        return 1, f"the module {missing.name} is missing; install preyscope again, with its dependencies"
    except ImportError as refusal:
        return 1, " ".join(str(refusal).split())
    return explain(error)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command line, and return its exit status. A failure is printed as one line, with no traceback.

    The status is 0 for success, 1 for a failure, 2 for bad input and 130 for an interrupt.
    """
    # OpenBLAS starts a thread for each core, which only slows the start on a large server.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    streams.prepare()
    try:
        arguments = parse(argv)
        # Slurm ends a job with SIGTERM, which should stop a run as cleanly as Ctrl+C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        status = _run_command(arguments)
        sys.stdout.flush()
        return status or 0
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # The reader has stopped early, as in `--csv - | head`, which is no failure.
        # Python flushes standard output at exit, and would otherwise complain of the pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        status, message = _explain_failure(error)
        print(f"preyscope: {message}", file=sys.stderr)
        return status
