"""This module checks for the parts of Unix that preyscope needs. Importing it fails clearly if any is missing.

The engine imports it before anything else, and everything else imports the engine, so no other module needs to check.
"""

import importlib

_NEEDED = {
    "fcntl": ("flock", "ioctl"),
    "termios": (),
    "tty": (),
    "mmap": ("MADV_RANDOM", "MADV_DONTNEED"),
    "os": ("nice", "setpriority", "fchmod", "fchown", "tcgetpgrp"),
    "signal": ("SIGHUP", "SIGQUIT", "SIGKILL"),
}


def _first_missing() -> str | None:
    """Return the name of the first needed module or attribute that this Python lacks, or None if it has them all."""
    for name, attributes in _NEEDED.items():
        try:
            module = importlib.import_module(name)
        except ImportError:
            return name
        for attribute in attributes:
            if not hasattr(module, attribute):
                return f"{name}.{attribute}"
    return None


if _missing := _first_missing():
    raise ImportError(
        f"this Python has no {_missing}, and preyscope needs a Unix system such as Linux; "
        "on Windows, install and run it inside WSL (`wsl --install`)"
    )
