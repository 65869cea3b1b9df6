"""The command line. Commands are imported only when used, which keeps --help instant."""

import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence

from . import streams
from .arguments import parse


def _carry_out(arguments: Namespace) -> int | None:
    from .messages import warnings_said
    from .request import Request

    request = Request.of(arguments)
    match arguments.command:
        case "open":
            from .open import open_app as command
        case "run":
            from .compute import run as command
        case "resume":
            from .compute import resume as command
        case "export":
            from .compute import export as command
        case "verify":
            from .verify import verify as command
        case "completion":
            from .completion import print_script as command
        case listing:
            from .listings import LISTINGS

            command = LISTINGS[listing or "version"]
    with warnings_said():
        return command(request)


def _explained(error: Exception) -> tuple[int, str]:
    """Return the exit status and the message, even where the engine itself cannot be imported."""
    try:
        from ..text.failures import explain
    except ModuleNotFoundError as missing:
        return 1, f"the module {missing.name} is missing; install preyscope again, with its dependencies"
    except ImportError as refusal:
        return 1, " ".join(str(refusal).split())
    return explain(error)


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 failed, 2 bad input, 130 interrupted."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads only slow the start on a large server
    streams.prepare()
    try:
        arguments = parse(argv)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # how Slurm ends a job
        status = _carry_out(arguments)
        sys.stdout.flush()
        return status or 0
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as in `--csv - | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        status, message = _explained(error)
        print(f"preyscope: {message}", file=sys.stderr)
        return status
