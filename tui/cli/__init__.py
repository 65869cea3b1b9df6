"""The command line. Commands are imported only when used, which keeps --help instant."""

import importlib
import os
import signal
import sys
from collections.abc import Sequence

from .arguments import parse


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 failed, 2 bad input, 130 interrupted."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads only slow the start on a large server
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="replace")
    try:
        arguments = parse(argv)
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # how Slurm ends a job
        module, function = arguments.handler.split(":")
        status = getattr(importlib.import_module(f"{__name__}.{module}"), function)(arguments)
        sys.stdout.flush()
        return status or 0
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as in `--csv - | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        from ..failures import explain

        status, message = explain(error)
        print(f"preyscope: {message}", file=sys.stderr)
        return status
